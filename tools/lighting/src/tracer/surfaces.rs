//! The shape, the diffuse colour and the emission of a level's triangles.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use bakehouse_assets::mesh::{AlphaMode, Mesh, Part, Role, Texture};
use bakehouse_geometry::surface::{self, SurfacePoint};
use bakehouse_tool::{Context, Result};
use glam::{DVec2, Vec3};

use super::swatch::Swatch;

/// The cosine of 30°. A vertex with no normal in the file is smooth if all its faces lie that close
/// to their mean.
const SMOOTH: f32 = 0.866;

/// A place that receives light.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    pub point: SurfacePoint,
    /// The shading normal, which may lean away from the point's.
    pub normal: Vec3,
}

#[derive(Clone, Copy)]
pub struct Face {
    /// Of its front; zero if it has no area.
    pub normal: Vec3,
    part: u32,
}

/// A part's material, with its maps decoded.
struct Finish {
    first_triangle: u32,
    color: Option<Map>,
    /// In the blue channel.
    metallic: Option<Map>,
    emissive: Option<Map>,
}

struct Map(Texture, Arc<Swatch>);

/// Triangles are numbered through the parts in turn, as the BVH has them.
pub struct Surfaces {
    pub mesh: Mesh,
    pub faces: Vec<Face>,
    finishes: Vec<Finish>,
    /// For each position; zero on a crease, and empty if no part needs them.
    smooth_normals: Vec<Vec3>,
}

impl Surfaces {
    pub fn new(mesh: Mesh, path: &Path, context: &Context) -> Result<Self> {
        let (mut faces, mut finishes, mut swatches) = (Vec::new(), Vec::new(), HashMap::new());
        for (index, part) in (0..).zip(&mesh.parts) {
            context.check_cancelled()?;
            let material = &mesh.materials[part.material];
            let mut map = |roles: &[Role], is_needed: bool| -> Result<Option<Map>> {
                let fits =
                    |it: &&Texture| roles.contains(&it.role) && it.uv_set < part.uv_sets.len();
                let Some(texture) = material.textures.iter().find(fits).filter(|_| is_needed)
                else {
                    return Ok(None);
                };
                let image = &mesh.images[texture.image];
                if !image.is_readable() {
                    context
                        .warn(format!("{} cannot be read, so its material is plain", image.name));
                    return Ok(None);
                }
                let is_color = matches!(texture.role, Role::BaseColor | Role::Emissive);
                let has_holes =
                    texture.role == Role::BaseColor && material.alpha != AlphaMode::Opaque;
                let key = (texture.image, is_color, has_holes);
                let swatch = match swatches.get(&key) {
                    Some(known) => Arc::clone(known),
                    None => {
                        Arc::new(Swatch::of(&image.bitmap(path, context)?, is_color, has_holes))
                    }
                };
                swatches.insert(key, Arc::clone(&swatch));
                Ok(Some(Map(texture.clone(), swatch)))
            };
            finishes.push(Finish {
                first_triangle: faces.len() as u32,
                color: map(&[Role::BaseColor], true)?,
                metallic: map(&[Role::MetallicRoughness, Role::Metallic], material.metallic > 0.0)?,
                emissive: map(&[Role::Emissive], material.emissive != [0.0; 3])?,
            });
            faces.extend(
                (0..part.triangles.len())
                    .map(|it| Face { normal: front(&mesh, part, it), part: index }),
            );
        }
        Ok(Self { smooth_normals: smooth_normals(&mesh), mesh, faces, finishes })
    }

    /// The triangle's part and finish, and its place in that part.
    #[inline]
    fn find(&self, triangle: u32) -> (&Part, &Finish, usize) {
        let part = self.faces[triangle as usize].part as usize;
        let finish = &self.finishes[part];
        (&self.mesh.parts[part], finish, (triangle - finish.first_triangle) as usize)
    }

    #[inline]
    pub fn corners(&self, triangle: u32) -> [Vec3; 3] {
        let (part, _, index) = self.find(triangle);
        part.triangles[index].map(|it| self.mesh.positions[it as usize].into())
    }

    pub fn area(&self, triangle: u32) -> f32 {
        let [a, b, c] = self.corners(triangle).map(|it| it.as_dvec3());
        ((b - a).cross(c - a).length() / 2.0) as f32
    }

    /// Whether its back shows, and so reflects and emits.
    pub fn is_two_sided(&self, triangle: u32) -> bool {
        self.mesh.materials[self.find(triangle).0.material].double_sided
    }

    pub fn emits(&self, triangle: u32) -> bool {
        self.mesh.materials[self.find(triangle).0.material].emissive != [0.0; 3]
    }

    /// Where rays leave one side of a triangle.
    pub fn point(&self, triangle: u32, barycentrics: [f32; 3], is_back: bool) -> SurfacePoint {
        let front = self.faces[triangle as usize].normal;
        SurfacePoint::on_triangle(
            self.corners(triangle),
            barycentrics,
            if is_back { -front } else { front },
        )
    }

    /// The shading normal of the front.
    pub fn normal(&self, triangle: u32, barycentrics: [f32; 3]) -> Vec3 {
        let ((part, _, index), flat) = (self.find(triangle), self.faces[triangle as usize].normal);
        let normals = match part.normals.get(index) {
            Some(indices) => indices.map(|it| self.mesh.normals[it as usize].into()),
            None if part.is_flat => return flat,
            None => {
                part.triangles[index].map(|it| self.smooth_normals[it as usize].normalize_or(flat))
            }
        };
        blend(normals, barycentrics).try_normalize().filter(|it| it.dot(flat) > 0.0).unwrap_or(flat)
    }

    pub fn site(&self, triangle: u32, barycentrics: [f32; 3], is_back: bool) -> Site {
        let normal = self.normal(triangle, barycentrics);
        Site {
            point: self.point(triangle, barycentrics, is_back),
            normal: if is_back { -normal } else { normal },
        }
    }

    /// The diffuse colour: the base colour, of the share that is not metal.
    pub fn albedo(&self, triangle: u32, barycentrics: [f32; 3]) -> Vec3 {
        let (part, finish, index) = self.find(triangle);
        let material = &self.mesh.materials[part.material];
        let sample = |map| self.sample(map, part, index, barycentrics);
        let mut color = Vec3::from_slice(&material.base_color) * sample(&finish.color);
        if !self.mesh.colors.is_empty() {
            let own =
                part.triangles[index].map(|it| Vec3::from_slice(&self.mesh.colors[it as usize]));
            color *= blend(own, barycentrics);
        }
        (color * (1.0 - material.metallic * sample(&finish.metallic).z))
            .max(Vec3::ZERO)
            .min(Vec3::ONE)
    }

    /// In cd/m².
    pub fn emission(&self, triangle: u32, barycentrics: [f32; 3]) -> Vec3 {
        let (part, finish, index) = self.find(triangle);
        let factor = Vec3::from(self.mesh.materials[part.material].emissive).max(Vec3::ZERO);
        factor * self.sample(&finish.emissive, part, index, barycentrics)
    }

    fn sample(&self, map: &Option<Map>, part: &Part, index: usize, [a, b, c]: [f32; 3]) -> Vec3 {
        let Some(Map(texture, swatch)) = map else { return Vec3::ONE };
        let [p, q, r] = self.mesh.texture_corners(part, texture, index).map(DVec2::from);
        swatch.at(p * f64::from(a) + q * f64::from(b) + r * f64::from(c), texture.wrap)
    }

    /// The share of the area that is metal all over, and so has no diffuse colour.
    pub fn metal_share(&self) -> f64 {
        let (mut metal, mut all) = (0.0, 0.0);
        for triangle in 0..self.faces.len() as u32 {
            let ((part, finish, _), area) = (self.find(triangle), f64::from(self.area(triangle)));
            let is_metal =
                self.mesh.materials[part.material].metallic >= 1.0 && finish.metallic.is_none();
            (metal, all) = (metal + if is_metal { area } else { 0.0 }, all + area);
        }
        metal / all
    }
}

#[inline]
pub fn blend([p, q, r]: [Vec3; 3], [a, b, c]: [f32; 3]) -> Vec3 {
    p * a + q * b + r * c
}

/// Where the file's normals and the winding disagree, the normals say which side is out.
fn front(mesh: &Mesh, part: &Part, triangle: usize) -> Vec3 {
    let corners = part.triangles[triangle].map(|it| mesh.positions[it as usize].into());
    let flat = surface::face_normal(corners).unwrap_or_default();
    let given = part.normals.get(triangle).into_iter().flatten();
    let given: Vec3 = given.map(|&it| Vec3::from(mesh.normals[it as usize])).sum();
    if given.dot(flat) < 0.0 { -flat } else { flat }
}

fn smooth_normals(mesh: &Mesh) -> Vec<Vec3> {
    let bare = || mesh.parts.iter().filter(|part| part.normals.is_empty() && !part.is_flat);
    if bare().next().is_none() {
        return Vec::new();
    }
    let points = surface::vertex_points(mesh).into_iter();
    let mut normals = Vec::from_iter(points.map(|it| it.map_or(Vec3::ZERO, |it| it.normal)));
    for triangle in bare().flat_map(|part| &part.triangles) {
        let corners = triangle.map(|it| mesh.positions[it as usize].into());
        let Some(flat) = surface::face_normal(corners) else { continue };
        for &index in triangle {
            if normals[index as usize].dot(flat) < SMOOTH {
                normals[index as usize] = Vec3::ZERO;
            }
        }
    }
    normals
}
