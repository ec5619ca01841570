//! How the HTML report labels the figures of `vt`.

use bakehouse_tool::{Figure, Unit};

pub const FIGURES: &[Figure] = &[
    Figure::headline("resolution", "Atlas", Unit::Plain),
    Figure::headline("tiles_total", "Tiles", Unit::Plain),
    Figure::headline("seam_step_before", "Seam step before", Unit::Suffix(" ΔE")),
    Figure::headline("seam_step_after", "Seam step after", Unit::Suffix(" ΔE")),
    Figure::detail("sources_total", "Sources", Unit::Plain),
];
