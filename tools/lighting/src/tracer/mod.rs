//! A level, ready for rays: its surfaces, its BVH and its lights.
//!
//! Surfaces are Lambertian. The back of a single-sided one occludes, and is black. Inside, positions
//! are `f32`, measured from the origin of the merged mesh.

mod emissive;
pub mod groups;
mod lamp;
mod light_tree;
mod lights;
pub mod merge;
mod path;
pub mod sampler;
mod sky;
mod surfaces;
mod swatch;

use std::path::Path;

use bakehouse_geometry::bvh::{Bvh, Cutouts};
use bakehouse_scene::Level;
use bakehouse_tool::{Context, Error, Result};
use glam::{DVec3, Vec3};

use emissive::Emissives;
pub use emissive::RayCounts;
use groups::Groups;
pub use lamp::Arrival;
use lights::Lights;
pub use path::Sample;
pub use sampler::Sampler;
pub use surfaces::Site;
use surfaces::Surfaces;

pub struct Tracer {
    pub(crate) surfaces: Surfaces,
    pub(crate) bvh: Bvh,
    pub(crate) lights: Lights,
    has_light: bool,
    /// From the origin.
    bounds: [Vec3; 2],
}

impl Tracer {
    /// With all the lights in their colours.
    pub fn new(level: &Level, context: &Context) -> Result<Self> {
        let groups = Groups::single(&groups::sources(level));
        Self::in_groups(level, &groups, context)
    }

    pub(crate) fn in_groups(level: &Level, groups: &Groups, context: &Context) -> Result<Self> {
        let warn = &|warning| context.warn(warning);
        let origin = merge::origin_of(&level.objects);
        let mesh = merge::merge(&level.objects, origin);
        let Some(first) = level.objects.first().filter(|_| mesh.triangle_count() > 0) else {
            return Err(Error::new("the scene has no triangles to bake"));
        };
        let objects = Vec::from_iter(level.objects.iter().map(|it| (&it.mesh, &*it.path)));
        let cutouts = || Cutouts::read(&objects, context, warn);
        let bvh = Bvh::new(&[&mesh]).with_cutouts(cutouts()?);
        let surfaces = Surfaces::new(mesh, &first.path, context)?;
        let metal = 100.0 * surfaces.metal_share();
        if metal > 50.0 {
            warn(format!(
                "{metal:.0}% of the surface is metal, which has no diffuse colour and bounces no light; \
                 in glTF, `metallicFactor` is 1 unless it is given"
            ));
        }
        let emissives =
            groups::emits(level).then(cutouts).transpose()?.map(|it| Emissives::new(&surfaces, it));
        let has_light = groups.members.iter().any(|it| it.tint != Vec3::ZERO);
        let corners = (0..surfaces.faces.len() as u32).flat_map(|it| surfaces.corners(it));
        let grow = |[low, high]: [Vec3; 2], it: Vec3| [low.min(it), high.max(it)];
        let bounds = corners.fold([Vec3::INFINITY, Vec3::NEG_INFINITY], grow);
        Ok(Self {
            bounds,
            lights: Lights::new(level, origin, groups, emissives),
            surfaces,
            bvh,
            has_light,
        })
    }

    /// The box round the triangles, in world space.
    pub fn bounds(&self) -> [DVec3; 2] {
        self.bounds.map(|it| it.as_dvec3() + DVec3::from(self.surfaces.mesh.origin))
    }

    /// A distance that takes any ray from a surface out of the level.
    pub(crate) fn far(&self) -> f32 {
        2.0 * self.bounds[0].distance(self.bounds[1])
    }

    /// Whether nothing lies between two points, which are measured from the origin.
    pub(crate) fn sees(&self, from: Vec3, to: Vec3) -> bool {
        let (direction, distance) = (to - from).normalize_and_length();
        distance == 0.0 || !self.bvh.any_hit(from, direction, distance)
    }

    pub fn has_light(&self) -> bool {
        self.has_light
    }
}

/// The error for a level that is dark.
pub fn no_light(input: &Path) -> Error {
    Error::new("the scene has no light: no lamp, no sky and no emissive surface is on")
        .in_file(input)
        .with_help(
            "give a sky with --environment FILE, export the lamps (KHR_lights_punctual), or bake a \
         `scene:` that has `lights`",
        )
}
