//! How the HTML report labels the figures of `maps`.

use bakehouse_tool::{Figure, Unit};

pub const FIGURES: &[Figure] = &[
    Figure::headline("resolution", "Resolution", Unit::Plain),
    Figure::headline("missed", "Rays that missed", Unit::Share),
    Figure::detail("distance", "Ray distance", Unit::Plain),
    Figure::detail("overlapping_texels", "Texels that overlap", Unit::Plain),
    Figure::detail("matched_parts", "Parts matched by name", Unit::Plain),
];
