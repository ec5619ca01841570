//! The environment behind the objects: a ball round the camera, coloured at its vertices.

use bakehouse_formats::sh::Lighting;
use glam::{DMat4, DVec3, Vec3};
use rayon::prelude::*;

use super::Surroundings;
use super::load::{BALL_RINGS, UNLIT, ball};
use crate::camera::Camera;
use crate::gpu::Gpu;
use crate::model::{Batch, Geometry, Model, Vertex};
use crate::scene::Material;
use crate::world::Placed;

/// The radius, in distances from the camera to its target. Depth has no far limit.
const FAR: f64 = 1e5;

#[derive(Default)]
pub struct Sky {
    shown: Option<(Lighting, Model)>,
    material: Material,
}

impl Sky {
    pub fn placed(
        &mut self,
        gpu: &Gpu,
        surroundings: &Surroundings,
        camera: &Camera,
    ) -> Placed<'_> {
        let radiance = &surroundings.radiance;
        self.shown.take_if(|(shown, _)| shown != radiance);
        let (_, model) = self.shown.get_or_insert_with(|| {
            let (points, triangles) = ball(BALL_RINGS);
            let light = |point: &Vec3| radiance.evaluate(point.as_dvec3()).as_vec3();
            let vertices: Vec<_> =
                points.par_iter().map(|at| Vertex::colored(*at, light(at))).collect();
            let geometry = Geometry::new(gpu, &vertices, triangles.as_flattened());
            let batches = vec![Batch { geometry, surface: UNLIT, sheet: None }];
            (radiance.clone(), Model { batches, ..Model::default() })
        });
        let (scale, geometry) = (DVec3::splat(FAR * camera.distance), &model.batches[0].geometry);
        let world_from_model =
            DMat4::from_scale_rotation_translation(scale, surroundings.turn, camera.eye());
        Placed {
            world_from_model,
            relit: Some(geometry),
            is_backdrop: true,
            ..Placed::new(model, &self.material, geometry.bounds.transformed(&world_from_model))
        }
    }
}
