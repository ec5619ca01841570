//! Light as the texels of a KTX2 file: half floats, unless it is too bright for them.

use bakehouse_assets::image::{Precision, half};
use bakehouse_formats::gpu_texture::Format;
use bakehouse_tool::Context;
use glam::Vec4;

/// The format and the bytes of each level. `name` is the file's, for the warning.
pub fn encode(levels: &[Vec<Vec4>], name: &str, context: &Context) -> (Format, Vec<Vec<u8>>) {
    let largest = levels.iter().flatten().fold(0.0, |most, it| it.abs().max_element().max(most));
    let numbers = levels.iter().map(|level| level.iter().flat_map(Vec4::to_array));
    if largest <= half::MAX {
        let halves = |number: f32| half::from_f32(number).to_le_bytes();
        return (
            Format::Rgba(Precision::F16),
            numbers.map(|it| it.flat_map(halves).collect()).collect(),
        );
    }
    context.warn(format!(
        "{name} has 32-bit floats, which some GPUs cannot filter, as {largest:.0} is too bright for \
         half floats; for those, bake with --intensity {:.0e} and brighten it again in the engine",
        10f32.powf((half::MAX / largest).log10().floor())
    ));
    (Format::Rgba32F, numbers.map(|it| it.flat_map(f32::to_le_bytes).collect()).collect())
}
