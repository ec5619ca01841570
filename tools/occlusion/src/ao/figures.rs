//! How the HTML report labels the figures of `ao`.

use bakehouse_tool::{Figure, Unit};

pub const FIGURES: &[Figure] = &[
    Figure::headline("open", "Mean openness", Unit::Share),
    Figure::detail("rays", "Rays for each sample", Unit::Plain),
];
