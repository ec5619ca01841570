//! Warnings for floats that do not come through as they are.

use std::path::Path;

use bakehouse_assets::image::{Content, Image, Precision, Samples, Texels, half};
use bakehouse_assets::paths;
use bakehouse_tool::Context;

/// For an image that is about to become texels of `content`.
pub fn warn_of_floats(image: &Image, content: Content, path: &Path, context: &Context) {
    let Samples::F32(samples) = &image.samples else { return };
    let (least, most) = match content {
        Content::Color => (0.0, half::MAX),
        Content::Normal => (-1.0, 1.0),
        Content::Orm => (0.0, 1.0),
        _ => (f32::MIN, f32::MAX),
    };
    let name = paths::shown(path).display();
    // Renderers and filters leave values a little outside.
    if samples.iter().any(|value| !(least - 1e-3..=most + 1e-3).contains(value)) {
        context.warn(match content {
            Content::Data => {
                format!("{name} has values that are NaN or infinite, and are replaced")
            }
            _ => format!("{name} has values outside {least} to {most}, which are clipped"),
        });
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
