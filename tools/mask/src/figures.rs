//! How the HTML report labels the figures of `mask`.

use bakehouse_tool::{Figure, Unit};
use serde_json::Value;

pub const FIGURES: &[Figure] = &[
    Figure::headline("used", "Texels in use", Unit::Share).computed(used_share),
    Figure::headline("seam_step", "Seam step", Unit::Suffix(" ΔE")),
];

/// The share of all the masks' texels that the mesh uses.
fn used_share(data: &Value) -> Option<f64> {
    let (mut used, mut all) = (0.0, 0.0);
    for mask in data["masks"].as_array()? {
        let area = mask["width"].as_f64()? * mask["height"].as_f64()?;
        used += area * mask["used"].as_f64()?;
        all += area;
    }
    (all > 0.0).then_some(used / all)
}
