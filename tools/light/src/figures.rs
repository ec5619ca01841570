//! How the HTML report labels the figures of `light`.

use bakehouse_tool::{Figure, Unit};

pub const FIGURES: &[Figure] = &[
    Figure::headline("flux_lm", "Flux", Unit::Suffix(" lm")),
    Figure::headline("peak_cd", "Peak intensity", Unit::Suffix(" cd")),
    Figure::detail("cone_deg", "Cone", Unit::Suffix("°")),
];
