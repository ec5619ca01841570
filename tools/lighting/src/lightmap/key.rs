//! The key of the memo: all that rays depend on, and so not the colours of the light groups. The
//! texture files are not in it, as the memo records what it reads.

use std::io::Write;

use bakehouse_assets::mesh::{ImageData, Mesh};
use bakehouse_scene::{EmitterShape, Photometry, Sky};
use bakehouse_tool::Tool;
use blake3::Hasher;
use bytemuck::Pod;

use super::stage::Stage;
use super::{Lightmap, Options};

pub fn of(stage: &Stage, options: &Options) -> String {
    let mut key = Key(Hasher::new());
    let Options { size, uv_set, unwrap, padding, bounces, samples, no_denoise, .. } = options;
    key.text(&(Lightmap::VERSION, size, uv_set, unwrap, padding, bounces, samples, no_denoise));
    key.text(&(&stage.receivers, &stage.groups.members));
    for object in &stage.level.objects {
        key.text(&object.transform);
        key.mesh(&object.mesh);
    }
    // Many lamps have one pattern, which is long.
    let mut patterns = Vec::<&Photometry>::new();
    for light in &stage.level.lights {
        key.text(&light.casts_shadows);
        match &light.shape {
            EmitterShape::Sun { direction, angle, lux: _ } => key.text(&(direction, angle)),
            EmitterShape::Point { position, range, radius, candela: _ } => {
                key.text(&(position, range, radius))
            }
            EmitterShape::Spot { position, direction, inner, outer, range, candela: _ } => {
                key.text(&(position, direction, inner, outer, range));
            }
            EmitterShape::Luminaire { position, frame, opening, distribution } => {
                let known = patterns.iter().rev().take(16).position(|it| *it == distribution);
                key.text(&(position, frame, opening, known));
                if known.is_none() {
                    key.text(distribution);
                    patterns.push(distribution);
                }
            }
        }
    }
    match &stage.level.sky {
        Some(Sky::Map(map)) => {
            key.text(&(map.size(), map.direction(glam::Vec2::splat(0.25))));
            key.list(map.pixels());
        }
        other => key.text(other),
    }
    key.0.finalize().to_string()
}

struct Key(Hasher);

impl Key {
    fn text(&mut self, value: &dyn std::fmt::Debug) {
        // A hasher takes any bytes.
        let _ = self.0.write_all(format!("{value:?}\n").as_bytes());
    }

    fn list<T: Pod>(&mut self, values: &[T]) {
        self.text(&values.len());
        self.0.update(bytemuck::cast_slice(values));
    }

    fn mesh(&mut self, mesh: &Mesh) {
        self.text(&(mesh.origin, &mesh.materials));
        self.list(&mesh.positions);
        self.list(&mesh.colors);
        self.list(&mesh.normals);
        self.list(&mesh.uvs);
        for part in &mesh.parts {
            self.text(&(part.material, part.is_flat, part.uv_sets.len(), &part.sources));
            [&part.triangles, &part.normals]
                .into_iter()
                .chain(&part.uv_sets)
                .for_each(|it| self.list(it));
        }
        for image in &mesh.images {
            self.text(&(&image.name, image.derivation));
            for image in std::iter::once(image).chain(image.second.as_deref()) {
                match &image.data {
                    ImageData::Embedded(bytes) => self.list(bytes),
                    ImageData::File(path) => self.text(path),
                    ImageData::Missing(_) => self.text(&()),
                }
            }
        }
    }
}
