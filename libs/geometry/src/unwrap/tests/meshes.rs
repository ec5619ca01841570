//! Shapes, and the faults that real meshes have.

use std::f32::consts::{PI, TAU};

use bakehouse_assets::random::Random;
use glam::{Vec3, vec3};

fn vector(random: &mut Random) -> Vec3 {
    vec3(random.unit(), random.unit(), random.unit()) - 0.5
}

#[derive(Clone, Default)]
pub struct Soup {
    pub positions: Vec<[f32; 3]>,
    pub triangles: Vec<[u32; 3]>,
}

/// A point of the unit circle, which is exactly the same after a whole turn.
fn circle(turns: f32) -> (f32, f32) {
    (turns.fract() * TAU).sin_cos()
}

impl Soup {
    /// A surface over the unit square, with `cells` along each side.
    pub fn grid(cells: u32, point: impl Fn(f32, f32) -> Vec3) -> Self {
        let (mut mesh, side) = (Self::default(), cells as f32);
        for (y, x) in (0..=cells).flat_map(|y| (0..=cells).map(move |x| (y, x))) {
            let (at, above) = (y * (cells + 1) + x, (y + 1) * (cells + 1) + x);
            mesh.positions.push(point(x as f32 / side, y as f32 / side).into());
            if x < cells && y < cells {
                mesh.triangles.extend([[at, at + 1, above + 1], [at, above + 1, above]]);
            }
        }
        mesh
    }

    pub fn sphere(cells: u32) -> Self {
        Self::grid(cells, |u, v| {
            let ((x, z), radius) = (circle(u), (v.min(1.0 - v) * PI).sin());
            vec3(radius * x, -(v * PI).cos(), radius * z)
        })
    }

    pub fn cylinder(cells: u32, height: f32) -> Self {
        Self::grid(cells, |u, v| vec3(circle(u).0, height * v, circle(u).1))
    }

    pub fn cube() -> Self {
        let quads =
            [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
        Self {
            positions: (0..8).map(|it| [0, 1, 2].map(|axis| (it >> axis & 1) as f32)).collect(),
            triangles: quads.iter().flat_map(|&[a, b, c, d]| [[a, b, c], [a, c, d]]).collect(),
        }
    }

    pub fn add(&mut self, other: &Self, place: impl Fn(Vec3) -> Vec3) {
        let first = self.positions.len() as u32;
        self.positions.extend(other.positions.iter().map(|&it| place(it.into()).to_array()));
        self.triangles.extend(other.triangles.iter().map(|it| it.map(|vertex| vertex + first)));
    }

    /// A shape of up to `cells` a side, with some of each fault.
    pub fn ill_formed(random: &mut Random, cells: usize) -> Self {
        let cells = (cells / 2 + random.index(cells / 2)) as u32;
        let mut mesh = match random.index(8) {
            0 => Self::sphere(cells),
            1 => Self::cylinder(cells, 0.01 + 30.0 * random.unit().powi(3)),
            2 => Self::cube(),
            // A torus; a ramp that winds over itself; a Möbius strip; a saddle; a plane.
            3 => Self::grid(cells, |u, v| {
                let ((x, z), (y, out)) = (circle(u), circle(v));
                vec3(x * (2.0 + out), y, z * (2.0 + out))
            }),
            4 => Self::grid(cells, |u, v| {
                vec3(circle(2.5 * u).0, 0.0, circle(2.5 * u).1) * (1.0 + v) + Vec3::Y * 0.1 * u
            }),
            5 => Self::grid(cells, |u, v| {
                let ((x, z), (y, out)) =
                    (circle(u), if u < 1.0 { circle(u / 2.0) } else { (0.0, -1.0) });
                vec3(x, 0.0, z) * (2.0 + out * (v - 0.5)) + Vec3::Y * y * (v - 0.5)
            }),
            6 => Self::grid(cells, |u, v| vec3(u, v, 6.0 * (u - 0.5) * (v - 0.5))),
            _ => Self::grid(cells, |u, v| vec3(u, v * v * v, 0.0)),
        };
        for _ in 0..random.index(5) {
            mesh.damage(random);
        }
        let (scale, offset) = match random.index(6) {
            0 => (1e-25, 0.0),
            1 => (1e22, 0.0),
            2 => (1.0, 3e4),
            _ => (1.0, 0.0),
        };
        mesh.positions.as_flattened_mut().iter_mut().for_each(|it| *it = *it * scale + offset);
        mesh
    }

    fn damage(&mut self, random: &mut Random) {
        let (kind, faces, vertices) =
            (random.index(12), self.triangles.len(), self.positions.len());
        let whole = self.clone();
        match kind {
            0 => return self.triangles.extend(whole.triangles.iter().map(|&[a, b, c]| [a, c, b])),
            1 => return self.add(&whole, |it| it * 1e-7),
            2 => {
                let roughness = random.unit().powi(3);
                let shake =
                    |it: &mut [f32; 3]| *it = (Vec3::from(*it) + vector(random) * roughness).into();
                return self.positions.iter_mut().for_each(shake);
            }
            _ => {}
        }
        for _ in 0..1 + random.index(faces.min(200) / 3) {
            let (face, new) = (random.index(self.triangles.len()), self.positions.len() as u32);
            let [a, b, c] = self.triangles[face];
            let [p, q] = [a, b].map(|it| Vec3::from(self.positions[it as usize]));
            match kind {
                // A duplicate; a flipped face; a repeated vertex; a hole; a face between any vertices.
                3 => self.triangles.push([b, c, a]),
                4 => self.triangles[face] = [a, c, b],
                5 => self.triangles.push([a, b, a]),
                6 => drop(self.triangles.swap_remove(face)),
                7 => self.triangles.push([(); 3].map(|()| random.index(vertices) as u32)),
                // A fin; a face with no area that closes a T-junction; a needle; a spike.
                8 => {
                    self.positions.push((p + vector(random)).into());
                    self.triangles.push([b, a, new]);
                }
                9 | 10 => {
                    self.positions.push(p.lerp(q, if kind == 9 { 0.5 } else { 1e-6 }).into());
                    self.triangles[face] = [a, b, new];
                    self.triangles.extend([[a, new, c], [new, b, c]]);
                }
                _ => self.positions[a as usize] = (p + vector(random) * 3.0).into(),
            }
        }
    }
}
