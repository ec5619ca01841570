//! Vertex and index buffers.

use bakehouse_assets::Result;
use bakehouse_assets::mesh::{Mesh, Part};
use bytemuck::{Pod, Zeroable};
use glam::{DVec3, Vec2, Vec3, Vec4};
use half::f16;
use wgpu::BufferUsages;

use crate::camera::Bounds;
use crate::gpu::Gpu;

/// Small enough for any buffer limit, and for most batches of a scan to lie outside a close view.
pub const MAX_TRIANGLES: usize = 1 << 15;
/// How many vertices at one position are compared for reuse. The pole of a fan can have thousands.
const WELD_DEPTH: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Vertex {
    pub(super) position: [f32; 3],
    /// Zero where the mesh has none.
    normal: [f32; 3],
    pub(super) uv: [f32; 2],
    /// Half floats, as relit vertices can be brighter than white.
    color: [u16; 4],
}

impl Vertex {
    /// With no normal and no texture.
    pub fn colored(position: Vec3, color: Vec3) -> Self {
        Self {
            position: position.into(),
            color: halves(color.extend(1.0).into()),
            ..Self::zeroed()
        }
    }

    pub fn mapped(position: Vec3, normal: Vec3, uv: Vec2) -> Self {
        Self { normal: normal.into(), uv: uv.into(), ..Self::colored(position, Vec3::ONE) }
    }

    /// A point that is drawn as a disk.
    pub fn splat(position: Vec3, normal: Vec3, radius: f32, color: Vec3) -> Self {
        Self { normal: normal.into(), uv: [radius, 0.0], ..Self::colored(position, color) }
    }

    pub const LAYOUT: wgpu::VertexBufferLayout<'static> = wgpu::VertexBufferLayout {
        array_stride: size_of::<Self>() as u64,
        step_mode: wgpu::VertexStepMode::Vertex,
        attributes: &wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3, 2 => Float32x2, 3 => Float16x4],
    };
}

/// Negative light is kept, and cut off at each pixel, where that leaves a smooth edge.
fn halves(color: [f32; 4]) -> [u16; 4] {
    color.map(|value| f16::from_f32(value.clamp(f16::MIN.into(), f16::MAX.into())).to_bits())
}

#[derive(Clone)]
pub struct Geometry {
    pub vertices: wgpu::Buffer,
    /// One for each vertex, only under a normal map. See [`Self::TANGENT_LAYOUT`].
    pub tangents: Option<wgpu::Buffer>,
    /// One for each vertex, only under a lightmap.
    pub lightmap_uvs: Option<wgpu::Buffer>,
    pub indices: wgpu::Buffer,
    pub index_count: u32,
    pub bounds: Bounds,
    /// The least and the greatest UV.
    pub uv_range: [Vec2; 2],
}

impl Geometry {
    /// A tangent and the bitangent's sign; or zeros, where the shader is to work a frame out.
    pub const TANGENT_LAYOUT: wgpu::VertexBufferLayout<'static> = wgpu::VertexBufferLayout {
        array_stride: size_of::<[u16; 4]>() as u64,
        step_mode: wgpu::VertexStepMode::Vertex,
        attributes: &wgpu::vertex_attr_array![4 => Float16x4],
    };

    pub const LIGHTMAP_LAYOUT: wgpu::VertexBufferLayout<'static> = wgpu::VertexBufferLayout {
        array_stride: size_of::<[f32; 2]>() as u64,
        step_mode: wgpu::VertexStepMode::Vertex,
        attributes: &wgpu::vertex_attr_array![5 => Float32x2],
    };

    /// The square from 0 to 1, with its positions as UVs.
    pub fn square(gpu: &Gpu) -> Self {
        let corner = |[u, v]: [f32; 2]| Vertex {
            position: [u, v, 0.0],
            normal: [0.0; 3],
            uv: [u, v],
            color: halves([1.0; 4]),
        };
        Self::new(
            gpu,
            &[[0.0, 0.0], [0.0, 1.0], [1.0, 1.0], [1.0, 0.0]].map(corner),
            &[0, 1, 2, 0, 2, 3],
        )
    }

    pub fn new(gpu: &Gpu, vertices: &[Vertex], indices: &[u32]) -> Self {
        // The wireframe takes the indices as a vertex attribute.
        let usage = BufferUsages::INDEX | BufferUsages::VERTEX | BufferUsages::COPY_SRC;
        Self::indexed_by(gpu, vertices, gpu.buffer(usage, bytemuck::cast_slice(indices)))
    }

    /// The same triangles, of other vertices.
    pub fn with_vertices(&self, gpu: &Gpu, vertices: &[Vertex]) -> Self {
        Self::indexed_by(gpu, vertices, self.indices.clone())
    }

    pub fn bytes(&self) -> u64 {
        let optional = self.tangents.iter().chain(&self.lightmap_uvs);
        [&self.vertices, &self.indices].into_iter().chain(optional).map(|it| it.size()).sum()
    }

    pub fn read_vertices(&self, gpu: &Gpu) -> Result<Vec<Vertex>> {
        gpu.read_copy(&self.vertices)
    }

    pub fn read_triangles(&self, gpu: &Gpu) -> Result<Vec<[u32; 3]>> {
        gpu.read_copy(&self.indices)
    }

    fn indexed_by(gpu: &Gpu, vertices: &[Vertex], indices: wgpu::Buffer) -> Self {
        let positions = vertices.iter().map(|vertex| Vec3::from(vertex.position).as_dvec3());
        let uvs = || vertices.iter().map(|vertex| Vec2::from(vertex.uv));
        // Indirect shadows and the wireframe read vertices in their shaders.
        let usage = BufferUsages::VERTEX | BufferUsages::STORAGE | BufferUsages::COPY_SRC;
        Self {
            vertices: gpu.buffer(usage, bytemuck::cast_slice(vertices)),
            tangents: None,
            lightmap_uvs: None,
            index_count: (indices.size() / size_of::<u32>() as u64) as u32,
            indices,
            bounds: Bounds::of(positions).unwrap_or(Bounds { min: DVec3::ZERO, max: DVec3::ZERO }),
            uv_range: [uvs().fold(Vec2::MAX, Vec2::min), uvs().fold(Vec2::MIN, Vec2::max)],
        }
    }
}

/// Joins a mesh's separately indexed attributes into vertices.
pub struct Builder<'a> {
    mesh: &'a Mesh,
    /// For each position, the latest vertex that has it.
    latest_at: Vec<Option<u32>>,
}

impl<'a> Builder<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        Self { mesh, latest_at: vec![None; mesh.positions.len()] }
    }

    /// `triangles` are indices into `part`, each with its UVs. `tangents` and `lightmap_uvs` have
    /// those of every triangle of the part, or are empty.
    pub fn build(
        &mut self,
        gpu: &Gpu,
        part: &Part,
        (tangents, lightmap_uvs): (&[[Vec4; 3]], &[[u32; 3]]),
        triangles: impl Iterator<Item = (usize, [[f32; 2]; 3])>,
    ) -> Geometry {
        let mesh = self.mesh;
        let (mut vertices, mut indices) = (Vec::<Vertex>::new(), Vec::new());
        // For each vertex: its position, and the vertex before it there.
        let mut links = Vec::<(usize, Option<u32>)>::new();
        let (mut own_tangents, mut own_lightmap_uvs) = (Vec::new(), Vec::new());
        for (triangle, uvs) in triangles {
            for (corner, uv) in uvs.into_iter().enumerate() {
                let position = part.triangles[triangle][corner] as usize;
                let normal = part
                    .normals
                    .get(triangle)
                    .map(|normals| mesh.normals[normals[corner] as usize]);
                let color = mesh.colors.get(position).unwrap_or(&[1.0; 4]);
                let vertex = Vertex {
                    position: mesh.positions[position],
                    normal: normal.unwrap_or_default(),
                    uv,
                    color: halves(color.map(|value| value.clamp(0.0, 1.0))),
                };
                let earlier = std::iter::successors(self.latest_at[position], |&index| {
                    links[index as usize].1
                });
                let tangent = tangents.get(triangle).map(|it| halves(it[corner].into()));
                let lightmap_uv =
                    lightmap_uvs.get(triangle).map(|it| mesh.uvs[it[corner] as usize]);
                let same = earlier.take(WELD_DEPTH).find(|&index| {
                    vertices[index as usize] == vertex
                        && own_tangents.get(index as usize) == tangent.as_ref()
                        && own_lightmap_uvs.get(index as usize) == lightmap_uv.as_ref()
                });
                indices.push(same.unwrap_or_else(|| {
                    let index = vertices.len() as u32;
                    vertices.push(vertex);
                    own_tangents.extend(tangent);
                    own_lightmap_uvs.extend(lightmap_uv);
                    links.push((position, self.latest_at[position].replace(index)));
                    index
                }));
            }
        }
        links.iter().for_each(|(position, _)| self.latest_at[*position] = None);
        let [tangents, lightmap_uvs] =
            [bytemuck::cast_slice(&own_tangents), bytemuck::cast_slice(&own_lightmap_uvs)].map(
                |bytes: &[u8]| (!bytes.is_empty()).then(|| gpu.buffer(BufferUsages::VERTEX, bytes)),
            );
        Geometry { tangents, lightmap_uvs, ..Geometry::new(gpu, &vertices, &indices) }
    }
}
