//! How the HTML report labels the figures of `texture`.

use bakehouse_tool::{Figure, Unit};

pub const FIGURES: &[Figure] = &[
    Figure::headline("resolution", "Resolution", Unit::Plain),
    Figure::headline("format", "Format", Unit::Plain),
    Figure::headline("textures", "Textures", Unit::Plain),
    Figure::detail("levels", "Mip levels", Unit::Plain),
];
