//! `lightmap`, against answers that are known.

mod bounces;
mod direct;
mod files;
mod groups;
mod walls;

use bakehouse_assets::{Disk, mesh};
use glam::{Vec2, Vec3};
use image::Rgb32FImage;
use serde_json::Value;

use crate::project::Project;

/// A corner and two edges, whose cross product is the normal.
type Quad = [Vec3; 3];

/// At y = 0, from −`half` to `half`.
fn floor(half: f32) -> Quad {
    [Vec3::new(-half, 0.0, -half), Vec3::Z * 2.0 * half, Vec3::X * 2.0 * half]
}

/// Facing out.
fn solid(low: [f32; 3], high: [f32; 3]) -> Vec<Quad> {
    let (low, high) = (Vec3::from(low), Vec3::from(high));
    let edge = |axis: usize| Vec3::AXES[axis % 3] * (high - low);
    (0..3)
        .flat_map(|it| [[low, edge(it + 1), edge(it)], [high, -edge(it), -edge(it + 1)]])
        .collect()
}

fn room(low: [f32; 3], high: [f32; 3]) -> Vec<Quad> {
    solid(low, high).into_iter().map(|[corner, u, v]| [corner, v, u]).collect()
}

/// `NAME.obj`, with no UVs. Each group of quads comes with the lines of its material.
fn write_obj(project: &Project, name: &str, groups: &[(&str, &[Quad])]) {
    let (mut text, mut library) = (format!("mtllib {name}.mtl\ns off\n"), String::new());
    for (index, (material, quads)) in groups.iter().enumerate() {
        library += &format!("newmtl m{index}\n{material}\n");
        text += &format!("usemtl m{index}\n");
        for &[a, u, v] in *quads {
            text.extend(
                [a, a + u, a + u + v, a + v].map(|it| format!("v {} {} {}\n", it.x, it.y, it.z)),
            );
            text += "f -4 -3 -2 -1\n";
        }
    }
    project.write(&format!("{name}.obj"), text);
    project.write(&format!("{name}.mtl"), library);
}

/// `scene.yaml`, of `level.obj` and more keys.
fn write_scene(project: &Project, keys: &str) {
    project.write("scene.yaml", format!("scene: {{ objects: [{{ file: level.obj }}], {keys} }}"));
}

#[derive(Clone, Copy, Debug)]
struct Texel {
    place: Vec3,
    normal: Vec3,
    lux: Vec3,
}

/// `out.exr`, on the mesh beside it.
struct Bake {
    data: Value,
    image: Rgb32FImage,
    /// Corners and their UVs, in texels.
    triangles: Vec<([Vec3; 3], [Vec2; 3])>,
}

impl Bake {
    fn of(project: &Project, flags: &str) -> Self {
        let data = project.json(&format!("lightmap scene.yaml -o out.exr {flags}"));
        let image = image::open(project.path("out.exr")).unwrap().into_rgb32f();
        let mesh = mesh::load(&project.path("out.mesh.glb"), &Disk).unwrap();
        let both = mesh.parts.iter().flat_map(|part| part.triangles.iter().zip(&part.uv_sets[1]));
        let triangles = both.map(|(corners, uvs)| {
            let uvs = uvs.map(|it| Vec2::from(mesh.uvs[it as usize]) * image.width() as f32);
            (corners.map(|it| mesh.positions[it as usize].into()), uvs)
        });
        Self { data, triangles: triangles.collect(), image }
    }

    fn number(&self, key: &str) -> f32 {
        self.data[key].as_f64().unwrap() as f32
    }

    /// Those whose centres lie on a triangle, and pass `filter`. There must be some.
    fn texels(&self, filter: impl Fn(&Texel) -> bool) -> Vec<Texel> {
        let mut texels = Vec::new();
        for &([a, b, c], [p, q, r]) in &self.triangles {
            for (x, y, lux) in self.image.enumerate_pixels() {
                let from = Vec2::new(x as f32, y as f32) + 0.5 - p;
                let [u, v] = [from.perp_dot(r - p), (q - p).perp_dot(from)]
                    .map(|it| it / (q - p).perp_dot(r - p));
                if u >= 0.0 && v >= 0.0 && u + v <= 1.0 {
                    let (place, normal) =
                        (a + (b - a) * u + (c - a) * v, (b - a).cross(c - a).normalize());
                    texels.push(Texel { place, normal, lux: lux.0.into() });
                }
            }
        }
        texels.retain(filter);
        assert!(!texels.is_empty());
        texels
    }

    /// The green that a renderer samples at a place in texels.
    fn bilinear(&self, at: Vec2) -> f32 {
        let uv = at / self.image.width() as f32;
        image::imageops::sample_bilinear(&self.image, uv.x, uv.y).unwrap().0[1]
    }
}

fn is_on_floor(texel: &Texel) -> bool {
    texel.normal.y > 0.9 && texel.place.y == 0.0
}

#[track_caller]
fn assert_within(found: f32, expected: f32, share: f32) {
    assert!(
        (found - expected).abs() <= share * expected,
        "{found} is not within {share} of {expected}"
    );
}
