//! How the HTML report labels the figures of `tileset`.

use bakehouse_tool::{Figure, Unit};

pub const FIGURES: &[Figure] = &[
    Figure::headline("tiles_total", "Tiles", Unit::Plain),
    Figure::headline("bytes", "All tiles", Unit::Bytes),
    Figure::headline("root_bytes", "First picture", Unit::Bytes),
    Figure::detail("largest_bytes", "Largest tile", Unit::Bytes),
    Figure::detail("tiles_written", "Tiles written", Unit::Plain),
    Figure::detail("levels", "Levels", Unit::Plain),
    Figure::detail("triangles", "Triangles in the finest tiles", Unit::Plain),
    Figure::detail("sources_decoded", "Textures decoded", Unit::Plain),
    Figure::detail("sources_total", "Textures", Unit::Plain),
];
