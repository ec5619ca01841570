//! How the HTML report labels the figures of `upsample`.

use bakehouse_tool::{Figure, Unit};

pub const FIGURES: &[Figure] = &[
    Figure::headline("resolution", "Resolution", Unit::Plain),
    Figure::headline("method", "Method", Unit::Plain),
    Figure::detail("noise", "Source noise", Unit::Suffix(" levels")),
    Figure::detail("jpeg_quality", "Source JPEG quality", Unit::Plain),
];
