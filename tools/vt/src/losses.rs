//! What an image loses on its way into a layer.

use bakehouse_assets::image::{Content, Image, Precision, Samples};
use bakehouse_assets::mesh::Role;

use crate::Options;
use crate::survey::Map;

/// Warnings that name no file. Those of an image's bands, without repeats, are those of the whole.
pub fn of(image: &Image, map: &Map, options: &Options) -> Vec<String> {
    let (content, mut warnings) = (map.content, Vec::new());
    // A material has no use for the alpha of its other maps.
    let wants_alpha = map.role == Role::Other && !options.ignore_alpha;
    if content != Content::Color && wants_alpha && has_holes(image) {
        let layer = content.name();
        warnings.push(format!("its alpha or no-data is dropped, as the layer `{layer}` has none"));
    }
    if content != Content::Normal && options.clips_at_one() && image.passes(0.0, 1.0) {
        warnings.push("values outside 0 to 1 are clipped".to_owned());
    } else {
        warnings.extend(image.clipping(content));
    }
    if content == Content::Color && options.precision() == Precision::F16 && image.looks_measured()
    {
        let advice = "if these are heights, `--layers data` keeps all 32 bits";
        warnings.push(format!("as colour, it is rounded to half floats; {advice}"));
    } else if content == Content::Data
        && options.uses_blocks()
        && (image.needs_32_bits() || image.passes(0.0, f32::MAX))
    {
        let advice = "`--codec png` keeps all 32 bits";
        warnings.push(format!("BC rounds it to 2 or 3 digits, and has nothing below 0; {advice}"));
    }
    warnings
}

fn has_holes(image: &Image) -> bool {
    let (first, step) = (image.channels.colours(), image.channels.count());
    image.channels.has_alpha()
        && match &image.samples {
            Samples::U8(all) => all[first..].iter().step_by(step).any(|it| *it < u8::MAX),
            Samples::U16(all) => all[first..].iter().step_by(step).any(|it| *it < u16::MAX),
            Samples::F32(all) => all[first..].iter().step_by(step).any(|it| *it < 1.0),
        }
}
