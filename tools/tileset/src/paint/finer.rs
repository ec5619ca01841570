//! The children of a tile as a reader draws them, to look up what shows at a point.

use bakehouse_assets::image::Texels;
use bakehouse_assets::mesh::{AlphaMode, Mesh, Part};
use bakehouse_geometry::bvh::{Bvh, Hit};
use bakehouse_geometry::{adjacency, tangents};
use bakehouse_tool::Result;
use glam::{IVec3, Vec2, Vec3, Vec3A, Vec4};
use rayon::prelude::*;

use super::filter::{Filtered, Kernel};
use crate::geometry::{Attribute, Encoding, Patch, Vertex};
use crate::glb::Pieces;
use crate::look::{COLOR, Class, EMISSIVE, LAYERS, Look, NORMAL, ORM};
use crate::plan::{Node, Sheet};

/// A longer walk is slower than a ray.
const MAX_STEPS: usize = 8;

pub struct Finer {
    /// The point of the grid that its positions are from.
    pub origin: IVec3,
    vertices: Vec<Vertex>,
    triangles: Vec<Triangle>,
    /// Within a chart.
    neighbours: Vec<[u32; 3]>,
    materials: Vec<Material>,
    sheets: Vec<Images>,
    bvh: Bvh,
    may_be_clear: bool,
}

struct Material {
    look: Look,
    /// Among those of all the children.
    sheet: usize,
    has_vertex_colors: bool,
}

struct Triangle {
    vertices: [u32; 3],
    material: u32,
    class: Class,
    first: Vec3A,
    /// Of unit length, or zero.
    normal: Vec3A,
    /// Of the second and the third barycentric.
    gradients: [Vec3A; 2],
    /// Of the first corner, and from there to the others.
    uvs: [Vec2; 3],
    kernel: Kernel,
}

/// A point of a triangle.
#[derive(Clone, Copy)]
pub struct Spot {
    pub triangle: u32,
    barycentrics: Vec3A,
}

impl Triangle {
    /// `texel` is the side of the parent's texels.
    fn new(
        indices: [u32; 3],
        patch: &Patch,
        sheet: Option<&Sheet>,
        origin: IVec3,
        texel: f32,
    ) -> Self {
        let corners = indices.map(|index| &patch.vertices[index as usize]);
        let [a, b, c] = corners.map(|it| (it.position - origin).as_dvec3());
        let across = (b - a).cross(c - a);
        let scale = across.length_squared().max(1.0).recip();
        let gradients =
            [(c - a).cross(across), across.cross(b - a)].map(|it| (it * scale).as_vec3a());
        let [to_b, to_c] = [1, 2].map(|corner| corners[corner].uv - corners[0].uv);
        let slope = |axis: usize| (gradients[0] * to_b[axis] + gradients[1] * to_c[axis]).length();
        let footprint = texel * Vec2::new(slope(0), slope(1));
        Self {
            vertices: indices,
            material: 0,
            class: patch.look.class(),
            first: a.as_vec3a(),
            normal: across.normalize_or_zero().as_vec3a(),
            gradients,
            uvs: [corners[0].uv, to_b, to_c],
            kernel: sheet
                .map_or_else(Kernel::default, |it| Kernel::new(footprint, it.size, it.wrap)),
        }
    }

    #[inline]
    fn barycentrics(&self, point: Vec3A) -> Vec3A {
        let [y, z] = self.gradients.map(|gradient| gradient.dot(point - self.first));
        Vec3A::new(1.0 - y - z, y, z)
    }
}

/// The images of a sheet.
type Images = [Option<Filtered>; LAYERS.len()];

fn decode(sheet: &Sheet, files: &[Option<&[u8]>; LAYERS.len()]) -> Result<Images> {
    let mut images = Images::default();
    for (layer, file) in files.iter().enumerate() {
        let texels = file.map(|it| Texels::decode(it, LAYERS[layer], Vec::new()));
        images[layer] = texels.transpose()?.map(|it| Filtered::new(it, sheet.wrap));
    }
    Ok(images)
}

impl Finer {
    /// For a parent with texels of this side.
    pub fn new(children: &[(&Node, Pieces)], encoding: Encoding, texel: f32) -> Result<Self> {
        let origin = IVec3::from(children[0].0.bounds[0]);
        let (mut vertices, mut triangles, mut materials, mut files) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (node, pieces) in children {
            for patch in node.geometry.decode(pieces.geometry, encoding)? {
                let (first, material) = (vertices.len() as u32, materials.len() as u32);
                let sheet = patch.sheet.map(|sheet| &node.sheets[sheet]);
                triangles.extend(patch.triangles.iter().map(|&indices| Triangle {
                    vertices: indices.map(|index| index + first),
                    material,
                    ..Triangle::new(indices, &patch, sheet, origin, texel)
                }));
                materials.push(Material {
                    look: patch.look,
                    sheet: files.len() + patch.sheet.unwrap_or(0),
                    has_vertex_colors: patch.attributes.contains(&Attribute::Color),
                });
                vertices.extend(patch.vertices);
            }
            files.extend(node.sheets.iter().zip(&pieces.images));
        }
        let sheets = files.into_par_iter().map(|(sheet, files)| decode(sheet, files));
        let sheets = sheets.collect::<Result<Vec<_>>>()?;
        let may_be_clear = vertices.iter().any(|vertex| vertex.color.w < 1.0)
            || materials.iter().any(|material| material.look.base_color[3] < 1.0)
            || sheets.iter().flatten().flatten().any(Filtered::has_alpha);
        let (mut mesh, mut part) = (Mesh::default(), Part::default());
        part.triangles = triangles.iter().map(|triangle| triangle.vertices).collect();
        mesh.positions =
            vertices.iter().map(|it| (it.position - origin).as_vec3().into()).collect();
        let neighbours = adjacency::neighbours(&part.triangles);
        mesh.parts = vec![part];
        Ok(Self {
            origin,
            vertices,
            triangles,
            neighbours,
            materials,
            sheets,
            bvh: Bvh::new(&[&mesh]),
            may_be_clear,
        })
    }

    /// Whether any of it can be less than opaque.
    pub fn may_be_clear(&self) -> bool {
        self.may_be_clear
    }

    /// What one sees who looks against `normal` at `point`, within `reach` of it; or else the nearest
    /// surface. A short walk from the triangle of the texel `before` nearly always ends there.
    #[inline]
    pub fn find(&self, point: Vec3A, normal: Vec3A, class: Class, reach: f32, before: u32) -> Spot {
        let mut triangle = before;
        for _ in 0..MAX_STEPS {
            let Some(own) = self.triangles.get(triangle as usize) else { break };
            let slope = own.normal.dot(normal);
            let distance = own.normal.dot(own.first - point) / slope;
            let barycentrics = own.barycentrics(point + normal * distance);
            if !barycentrics.cmpge(Vec3A::ZERO).all() {
                triangle =
                    self.neighbours[triangle as usize][(barycentrics.min_position() + 1) % 3];
            } else if distance.abs() <= reach && slope > 0.0 && own.class == class {
                return Spot { triangle, barycentrics };
            } else {
                break;
            }
        }
        self.trace(point.into(), normal.normalize().into(), class, reach)
    }

    #[inline(never)]
    fn trace(&self, point: Vec3, normal: Vec3, class: Class, reach: f32) -> Spot {
        let is_fit = |hit: &Hit| {
            let triangle = &self.triangles[hit.triangle as usize];
            triangle.normal.dot(normal.into()) > 0.0 && triangle.class == class
        };
        for reach in [reach, 4.0 * reach] {
            if let Some(hit) =
                self.bvh.closest_hit_where(point + normal * reach, -normal, 2.0 * reach, is_fit)
            {
                return Spot { triangle: hit.triangle, barycentrics: hit.barycentrics.into() };
            }
        }
        let triangle = self.bvh.nearest(point).map_or(0, |it| it.0);
        let inside = self.triangles[triangle as usize].barycentrics(point.into()).max(Vec3A::ZERO);
        Spot { triangle, barycentrics: inside / inside.element_sum() }
    }

    #[inline]
    pub fn at(&self, Spot { triangle, barycentrics }: Spot) -> Shown<'_> {
        let triangle = &self.triangles[triangle as usize];
        let material @ Material { look, .. } = &self.materials[triangle.material as usize];
        Shown { finer: self, triangle, barycentrics, material, look }
    }
}

/// A point of the children, with its material.
pub struct Shown<'a> {
    finer: &'a Finer,
    triangle: &'a Triangle,
    barycentrics: Vec3A,
    material: &'a Material,
    look: &'a Look,
}

impl Shown<'_> {
    fn corners(&self) -> [&Vertex; 3] {
        self.triangle.vertices.map(|index| &self.finer.vertices[index as usize])
    }

    #[inline(always)]
    fn sample(&self, layer: usize) -> Option<Vec4> {
        let images =
            self.finer.sheets.get(self.material.sheet).filter(|_| self.look.layers[layer])?;
        let ([first, to_b, to_c], weights) = (self.triangle.uvs, self.barycentrics);
        Some(
            images[layer]
                .as_ref()?
                .sample(first + to_b * weights.y + to_c * weights.z, &self.triangle.kernel),
        )
    }

    /// Linear. An alpha test passes from one half.
    #[inline]
    pub fn color(&self) -> Vec4 {
        let mut color = Vec4::from(self.look.base_color) * self.sample(COLOR).unwrap_or(Vec4::ONE);
        if self.material.has_vertex_colors {
            let ([a, b, c], weights) = (self.corners().map(|it| it.color), self.barycentrics);
            color *= a + (b - a) * weights.y + (c - a) * weights.z;
        }
        color.with_w(match self.look.alpha {
            AlphaMode::Opaque => 1.0,
            AlphaMode::Blend => color.w,
            AlphaMode::Mask { cutoff } if color.w < cutoff => 0.5 * color.w / cutoff,
            AlphaMode::Mask { cutoff } => 1.0 - 0.5 * (1.0 - color.w) / (1.0 - cutoff).max(1e-3),
        })
    }

    /// The shading normal, on the side that `facing` is.
    pub fn normal(&self, facing: Vec3A) -> Vec3 {
        let normals = self.corners().map(|it| it.normal);
        let frame =
            tangents::frame(normals, self.corners().map(|it| it.tangent), self.barycentrics.into());
        let normal = self.sample(NORMAL).map_or(frame.z_axis, |it| frame * (it.truncate() - 0.5));
        normal.normalize_or(self.triangle.normal.into()) * self.triangle.normal.dot(facing).signum()
    }

    /// Occlusion, roughness and metalness.
    pub fn orm(&self) -> Vec4 {
        Vec4::new(1.0, self.look.roughness, self.look.metallic, 1.0)
            * self.sample(ORM).unwrap_or(Vec4::ONE)
    }

    pub fn emissive(&self) -> Vec3 {
        Vec3::from(self.look.emissive) * self.sample(EMISSIVE).map_or(Vec3::ONE, Vec4::truncate)
    }
}
