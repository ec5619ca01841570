//! How the HTML report labels the figures of `sh`.

use bakehouse_tool::{Figure, Unit};

pub const FIGURES: &[Figure] = &[
    Figure::headline("open", "Open sky", Unit::Share),
    Figure::headline("min", "Darkest value", Unit::Plain),
    Figure::headline("max", "Brightest value", Unit::Plain),
    Figure::detail("rays", "Rays for each vertex", Unit::Plain),
    Figure::detail("bytes", "Packed", Unit::Bytes),
];
