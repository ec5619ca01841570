//! Models to tile, and a site as a reader finds it.

use std::f32::consts::TAU;
use std::fmt::Write;
use std::fs;
use std::io::Cursor;

use bakehouse_assets::Disk;
use bakehouse_assets::image::{Content, Texels};
use bakehouse_assets::mesh::{self, Mesh, Part, Role};
use glam::{DVec3, Vec2, Vec3, Vec4};
use serde_json::Value;

use crate::project::Project;

/// Options that give a small model three levels.
pub const SMALL: &str = "--tile-triangles 256 --tile-size 64";

pub fn png(side: u32, color: impl Fn(Vec2) -> Vec4) -> Vec<u8> {
    let texel = |x: u32, y: u32| color((Vec2::new(x as f32, y as f32) + 0.5) / side as f32);
    let pixel = |x, y| image::Rgba(texel(x, y).to_array().map(|it| (255.0 * it).round() as u8));
    let mut file = Cursor::new(Vec::new());
    image::RgbaImage::from_fn(side, side, pixel)
        .write_to(&mut file, image::ImageFormat::Png)
        .unwrap();
    file.into_inner()
}

/// The point of a ring with radii of 2 and 1, for two numbers that each go round from 0 to 1.
pub fn on_ring(turns: Vec2) -> Vec3 {
    let (around, over) = (Vec2::from_angle(TAU * turns.x), Vec2::from_angle(TAU * turns.y));
    Vec3::new((2.0 + over.x) * around.x, over.y, -(2.0 + over.x) * around.y)
}

/// From the middle of the ring's tube.
pub fn from_core(point: Vec3) -> Vec3 {
    point - 2.0 * point.with_y(0.0).normalize()
}

/// In sRGB.
pub fn ring_color(point: Vec3) -> Vec3 {
    0.5 + point * Vec3::new(0.14, 0.3, 0.14)
}

/// `ring.obj` has 4,096 triangles, and four photos that each show a quarter of it.
pub fn ring() -> Project {
    let (project, [columns, rows]) = (Project::new(), [64, 32]);
    let (mut obj, mut mtl) = ("mtllib ring.mtl\n".to_owned(), String::new());
    for (x, y) in (0..columns).flat_map(|x| (0..rows).map(move |y| (x, y))) {
        let Vec3 { x, y, z } =
            on_ring(Vec2::new(x as f32 / columns as f32, y as f32 / rows as f32));
        writeln!(obj, "v {x} {y} {z}").unwrap();
    }
    // Each photo shows a little more than its quarter.
    let turns =
        |photo: u32, uv: Vec2| (1.25 * uv - 0.125 + Vec2::X * photo as f32) * Vec2::new(0.25, 1.0);
    for photo in 0..4 {
        project.write(
            &format!("{photo}.png"),
            png(128, |uv| ring_color(on_ring(turns(photo, uv))).extend(1.0)),
        );
        writeln!(mtl, "newmtl m{photo}\nKd 1 1 1\nmap_Kd {photo}.png").unwrap();
        writeln!(obj, "usemtl m{photo}").unwrap();
        for (x, y) in (0..columns / 4).flat_map(|x| (0..rows).map(move |y| (x, y))) {
            let mut face = "f".to_owned();
            for (back, (x, y)) in (-4..0).zip([(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)]) {
                let uv =
                    0.1 + 0.8 * Vec2::new(4.0 * x as f32 / columns as f32, y as f32 / rows as f32);
                writeln!(obj, "vt {} {}", uv.x, 1.0 - uv.y).unwrap();
                write!(
                    face,
                    " {}/{back}",
                    (photo * columns / 4 + x) % columns * rows + y % rows + 1
                )
                .unwrap();
            }
            writeln!(obj, "{face}").unwrap();
        }
    }
    project.write("ring.obj", obj);
    project.write("ring.mtl", mtl);
    project
}

/// `wall.obj` is a square of 4 m and two triangles, from zero along +X and +Y.
pub fn wall(project: &Project, repeats: f32, material: &str) {
    let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
    let lines = corners
        .map(|[x, y]| format!("v {} {} 0\nvt {} {}\n", 4.0 * x, 4.0 * y, repeats * x, repeats * y));
    project.write(
        "wall.obj",
        format!("mtllib wall.mtl\nusemtl m\n{}f 1/1 2/2 3/3 4/4\n", lines.concat()),
    );
    project.write("wall.mtl", format!("newmtl m\nKd 1 1 1\n{material}\n"));
}

pub struct Tile {
    pub json: Value,
    pub file: Vec<u8>,
    pub mesh: Mesh,
    pub children: Vec<Tile>,
}

/// A point of a tile.
pub struct Point<'a> {
    pub part: &'a Part,
    pub triangle: usize,
    pub barycentrics: Vec3,
    pub position: Vec3,
}

impl Tile {
    pub fn root(project: &Project, site: &str) -> Self {
        let json: Value =
            serde_json::from_slice(&fs::read(project.path(site).join("tileset.json")).unwrap())
                .unwrap();
        Self::read(project, site, &json["root"])
    }

    fn read(project: &Project, site: &str, json: &Value) -> Self {
        let path = project.path(site).join(json["content"]["uri"].as_str().unwrap());
        let children = json["children"].as_array().into_iter().flatten();
        Self {
            json: json.clone(),
            file: fs::read(&path).unwrap(),
            mesh: mesh::load(&path, &Disk).unwrap(),
            children: children.map(|child| Self::read(project, site, child)).collect(),
        }
    }

    pub fn all(&self) -> Vec<&Self> {
        [self].into_iter().chain(self.children.iter().flat_map(Self::all)).collect()
    }

    pub fn leaves(&self) -> Vec<&Self> {
        self.all().into_iter().filter(|tile| tile.children.is_empty()).collect()
    }

    pub fn error(&self) -> f32 {
        self.json["geometricError"].as_f64().unwrap() as f32
    }

    pub fn document(&self) -> Value {
        let length = u32::from_le_bytes(self.file[12..16].try_into().unwrap()) as usize;
        serde_json::from_slice(&self.file[20..20 + length]).unwrap()
    }

    pub fn position(&self, index: u32) -> DVec3 {
        DVec3::from(self.mesh.origin) + Vec3::from(self.mesh.positions[index as usize]).as_dvec3()
    }

    pub fn triangles(&self) -> impl Iterator<Item = [DVec3; 3]> {
        self.mesh
            .parts
            .iter()
            .flat_map(|part| &part.triangles)
            .map(|it| it.map(|index| self.position(index)))
    }

    /// The middle of each triangle, and a point by one of its corners.
    pub fn points(&self) -> Vec<Point<'_>> {
        let mut points = Vec::new();
        for part in &self.mesh.parts {
            for (triangle, corners) in part.triangles.iter().enumerate() {
                let [a, b, c] = corners.map(|index| self.position(index).as_vec3());
                for barycentrics @ Vec3 { x, y, z } in
                    [Vec3::splat(1.0 / 3.0), Vec3::new(0.02, 0.96, 0.02)]
                {
                    points.push(Point {
                        part,
                        triangle,
                        barycentrics,
                        position: a * x + b * y + c * z,
                    });
                }
            }
        }
        points
    }

    /// For a point, the nearest texel of a map as it is stored, from 0 to 1.
    pub fn map(&self, role: Role) -> impl Fn(&Point) -> Vec4 {
        let decode = |it: &mesh::MeshImage| {
            it.read("tile.glb".as_ref(), &Disk, |bytes| Ok(bytes.to_vec())).unwrap()
        };
        let bitmap = |bytes: Vec<u8>| {
            Texels::decode(&bytes, Content::Color, Vec::new()).unwrap().into_bitmap()
        };
        let images = Vec::from_iter(self.mesh.images.iter().map(decode).map(bitmap));
        move |point| {
            let mut textures = self.mesh.materials[point.part.material].textures.iter();
            let texture = textures.find(|it| it.role == role).unwrap();
            let corners = self.mesh.texture_corners(point.part, texture, point.triangle);
            let image = &images[texture.image];
            let [x, y] = [0, 1].map(|axis| {
                let uv: f64 =
                    (0..3).map(|at| corners[at][axis] * f64::from(point.barycentrics[at])).sum();
                let side = image.size.as_uvec2()[axis];
                texture.wrap[axis].texel((uv * f64::from(side)).floor() as i64, side)
            });
            Vec4::from(image.pixel(x, y).map(f32::from)) / 255.0
        }
    }
}

/// The mean and the greatest of some errors.
pub fn spread(errors: impl IntoIterator<Item = f32>) -> (f32, f32) {
    let errors = Vec::from_iter(errors);
    assert!(!errors.is_empty());
    (errors.iter().sum::<f32>() / errors.len() as f32, errors.into_iter().fold(0.0, f32::max))
}
