//! Warnings for floats that do not come through as they are.

use std::path::Path;

use bakehouse_assets::image::{Content, Image, Precision, Texels};
use bakehouse_assets::paths;
use bakehouse_tool::Context;

/// For an image that is about to become texels of `content`.
pub fn warn_of_floats(image: &Image, content: Content, path: &Path, context: &Context) {
    if let Some(fault) = image.clipping(content) {
        context.warn(format!("{}: {fault}", paths::shown(path).display()));
    }
}

/// For texels that are about to become integers.
pub fn warn_of_clipping(texels: &Texels, context: &Context) {
    let is_outside =
        |y| texels.values(y).iter().any(|it| it.min_element() < 0.0 || it.max_element() > 1.0);
    if texels.format.precision == Precision::F16 && (0..texels.size.height).any(is_outside) {
        context.warn("values outside 0 to 1 are clipped");
    }
}
