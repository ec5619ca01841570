//! What `probes` and `ibl` share: a level, and the light that reaches a free point in it.

use std::path::{Path, PathBuf};

use bakehouse_assets::mesh::Up;
use bakehouse_scene::{Level, Sky};
use bakehouse_tool::{Context, Result, UpOption};
use clap::value_parser;
use glam::{DMat4, DVec3, Vec3};

use crate::tracer::sampler::on_circle;
use crate::tracer::{Sampler, Tracer, no_light};

pub const BOUNCES: u32 = 8;

// A doc comment would become the help of the command.
#[allow(missing_docs)]
#[derive(Clone, Debug, clap::Args)]
pub struct LevelOptions {
    /// A sky in cd/m², such as an equirectangular .hdr or .exr. It replaces the scene's
    #[arg(long, value_name = "FILE")]
    pub(crate) environment: Option<PathBuf>,

    /// How often light is reflected. 0 is direct light
    #[arg(long, value_name = "N", default_value_t = BOUNCES, value_parser = value_parser!(u32).range(..=256))]
    pub(crate) bounces: u32,

    /// Leave out the light that comes straight from lamps and suns, as the engine draws it
    #[arg(long)]
    pub(crate) no_direct: bool,

    #[command(flatten)]
    pub(crate) up: UpOption,
}

pub struct Surroundings {
    pub tracer: Tracer,
    pub sky: Option<Sky>,
    pub bounces: u32,
    pub has_direct: bool,
}

impl Surroundings {
    pub fn load(input: &Path, options: &LevelOptions, context: &Context) -> Result<Self> {
        let mut level = bakehouse_scene::load(input, context)?;
        level.warnings.drain(..).for_each(|warning| context.warn(warning));
        if bakehouse_scene::is_scene_file(input) {
            let unused = [("up", options.up.up != Up::Y)];
            context.warn_of_unused(&unused, "for a scene, whose objects have their own");
        } else {
            let turn = DMat4::from_mat3(options.up.up.rotation());
            level.objects.iter_mut().for_each(|object| object.transform = turn);
            level.lights = level.lights.into_iter().map(|it| it.transformed(&turn)).collect();
        }
        if let Some(file) = &options.environment {
            level.sky = Some(Sky::load(file, context)?).filter(|sky| !sky.is_black());
        }
        let tracer = Tracer::new(&level, context).map_err(|error| error.in_file(input))?;
        if !tracer.has_light() {
            return Err(no_light(input));
        }
        let Level { sky, .. } = level;
        Ok(Self { tracer, sky, bounces: options.bounces, has_direct: !options.no_direct })
    }

    /// The baked lamps that shine on a point: a unit vector to each, and the lux that it gives.
    pub fn lamps(&self, point: DVec3, sampler: &mut Sampler, visit: impl FnMut(Vec3, Vec3)) {
        if self.has_direct {
            self.tracer.direct(point, sampler, visit);
        }
    }

    /// In the tracer's own coordinates.
    pub fn local(&self, point: DVec3) -> Vec3 {
        (point - DVec3::from(self.tracer.surfaces.mesh.origin)).as_vec3()
    }

    /// Whether a point sees so many backs of single-sided faces that it is in or behind a wall.
    pub fn is_behind_faces(&self, point: DVec3) -> bool {
        const RAYS: u32 = 64;
        let Tracer { surfaces, bvh, .. } = &self.tracer;
        let is_hidden = |&way: &Vec3| {
            let hit = bvh.closest_hit(self.local(point), way, f32::INFINITY);
            hit.is_some_and(|hit| {
                surfaces.faces[hit.triangle as usize].normal.dot(way) > 0.0
                    && !surfaces.is_two_sided(hit.triangle)
            })
        };
        4 * sphere(RAYS, 0.0).filter(is_hidden).count() > RAYS as usize
    }
}

/// A Fibonacci spiral of unit vectors, turned about +Y by a share of a full turn.
pub fn sphere(count: u32, turn: f32) -> impl Iterator<Item = Vec3> + Clone {
    (0..count).map(move |index| {
        let turns = index.wrapping_mul(0x9e37_79b9) as f32 / u32::MAX as f32 + turn;
        let y = 1.0 - (2 * index + 1) as f32 / count as f32;
        let flat = on_circle(turns.fract()) * (1.0 - y * y).sqrt();
        Vec3::new(flat.x, y, flat.y)
    })
}
