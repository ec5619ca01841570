//! The samples of the hemisphere: directions as `points` bakes them, each with a radial step.

use std::sync::LazyLock;

use bakehouse_formats::points::{Kernel, Shape};
use bakehouse_geometry::sequence::{GOLDEN, unit};
use glam::{Vec3, Vec4};

use crate::world::World;

/// `shared.wgsl` has the same number.
pub const MAX_SAMPLES: usize = 64;

/// `bakehouse points --shape cosine-hemisphere --method halton --bases 2,5 --count 50 --radial-steps`.
/// These bases repeat their pattern every ten samples, so 20, 30, 40 and 50 are all even.
static BUILT_IN: LazyLock<Kernel> =
    LazyLock::new(|| Kernel::from_json(include_bytes!("halton.json")).expect("it is a kernel"));

/// The scene's kernel, or else the built-in one.
pub fn chosen(world: &World) -> &Kernel {
    given(world).unwrap_or(&BUILT_IN)
}

fn given(world: &World) -> Option<&Kernel> {
    let kernel = world.model(world.scene.occlusion.kernel.as_ref()?)?.kernel.as_ref()?;
    matches!(kernel.shape, Shape::Hemisphere | Shape::CosineHemisphere).then_some(kernel)
}

pub fn warning(world: &World) -> Option<&'static str> {
    world.model(world.scene.occlusion.kernel.as_ref()?)?;
    match given(world) {
        None => {
            Some("the occlusion's `kernel` is not of a hemisphere, so the built-in one is used")
        }
        Some(kernel) => (kernel.points.len() > MAX_SAMPLES)
            .then_some("only the first 64 samples of the occlusion's `kernel` are used"),
    }
}

/// Each direction, with its step as a share of the radius. Zeros follow the last.
pub fn samples(kernel: &Kernel) -> [Vec4; MAX_SAMPLES] {
    std::array::from_fn(|index| {
        // The golden ratio shares no pattern with any kernel's directions.
        let usual = unit((index as u64).wrapping_mul(GOLDEN)) as f32;
        let step = kernel.steps.get(index).copied().unwrap_or(usual);
        kernel.points.get(index).map_or(Vec4::ZERO, |&way| Vec3::from(way).extend(step))
    })
}
