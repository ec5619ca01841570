//! How the HTML report labels the figures of `points`.

use bakehouse_tool::{Figure, Unit};

pub const FIGURES: &[Figure] = &[
    Figure::headline("count", "Points", Unit::Plain),
    Figure::headline("quality", "Spacing quality", Unit::Plain),
    Figure::headline("min_distance", "Least distance", Unit::Plain),
    Figure::detail("radius", "Radius", Unit::Suffix(" m")),
    Figure::detail("area", "Area", Unit::Suffix(" m²")),
];
