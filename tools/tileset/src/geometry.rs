//! The triangles of a tile, and their bytes in its file.

use bakehouse_tool::{Digest, Error, Result};
use foldhash::HashMap;
use glam::{IVec3, Vec2, Vec3, Vec4};
use meshoptimizer_rs::codec::{self, IndexEncoding, VertexEncoding};
use meshoptimizer_rs::{Workspace, optimize_vertex_cache_strip};
use serde::{Deserialize, Serialize};

use crate::look::Look;

/// Enough for a mirror's highlights to run smoothly.
const NORMAL_BITS: u32 = 11;

/// How vertices are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Encoding {
    /// As floats, not compressed.
    Plain,
    /// Compressed, with positions of 16 bits.
    Short,
    /// Compressed, with positions of 24 bits, which a reader unpacks to floats.
    Wide,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Attribute {
    Position,
    Normal,
    Tangent,
    /// Within an atlas.
    Uv,
    /// On an image that may repeat.
    FreeUv,
    Color,
}

/// What an attribute that a patch lacks is left at: zero, or white.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vertex {
    /// On the tileset's grid.
    pub position: IVec3,
    pub normal: Vec3,
    pub uv: Vec2,
    pub tangent: Vec4,
    pub color: Vec4,
}

impl Vertex {
    pub fn at(position: IVec3) -> Self {
        Self { position, normal: Vec3::ZERO, uv: Vec2::ZERO, tangent: Vec4::ZERO, color: Vec4::ONE }
    }

    fn bits(&self) -> [u32; 16] {
        let Self { position, normal: n, uv, tangent: t, color: c } = self;
        let [x, y, z] = position.as_vec3().to_array();
        [x, y, z, n.x, n.y, n.z, uv.x, uv.y, t.x, t.y, t.z, t.w, c.x, c.y, c.z, c.w]
            .map(f32::to_bits)
    }
}

/// Triangles with one material: a primitive of the tile's file.
pub struct Patch {
    pub look: Look,
    /// The tile's set of images that it samples.
    pub sheet: Option<usize>,
    pub attributes: Vec<Attribute>,
    pub vertices: Vec<Vertex>,
    pub triangles: Vec<[u32; 3]>,
}

/// Makes a patch from triangles that share no vertex.
pub struct PatchBuilder {
    patch: Patch,
    known: HashMap<[u32; 16], u32>,
}

impl PatchBuilder {
    pub fn new(look: Look, sheet: Option<usize>, attributes: Vec<Attribute>) -> Self {
        let patch = Patch { look, sheet, attributes, vertices: Vec::new(), triangles: Vec::new() };
        Self { patch, known: HashMap::default() }
    }

    pub fn add(&mut self, corners: [Vertex; 3]) {
        let Patch { vertices, triangles, .. } = &mut self.patch;
        triangles.push(corners.map(|vertex| {
            *self.known.entry(vertex.bits()).or_insert_with(|| {
                vertices.push(vertex);
                vertices.len() as u32 - 1
            })
        }));
    }

    pub fn finish(self) -> Patch {
        self.patch
    }
}

/// All that is needed to make sense of a tile's geometry bytes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Header {
    pub patches: Vec<PatchHeader>,
    pub length: usize,
    pub digest: u128,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PatchHeader {
    pub look: Look,
    pub sheet: Option<usize>,
    pub vertices: usize,
    pub triangles: usize,
    pub bounds: [[i32; 3]; 2],
    pub has_clear_vertices: bool,
    pub attributes: Vec<(Attribute, Stream)>,
    pub indices: Stream,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Stream {
    pub offset: usize,
    pub length: usize,
    /// Bytes in an item, once unpacked.
    pub stride: usize,
}

impl Attribute {
    /// Whether a reader gets floats, and how many numbers.
    pub fn shape(self, encoding: Encoding) -> (bool, usize) {
        let is_plain = encoding == Encoding::Plain;
        match self {
            Self::Position => (encoding != Encoding::Short, 3),
            Self::Normal => (is_plain, 3),
            Self::Tangent => (is_plain, 4),
            Self::Uv => (is_plain, 2),
            Self::FreeUv => (true, 2),
            Self::Color => (false, 4),
        }
    }

    fn stride(self, encoding: Encoding) -> usize {
        let (is_float, count) = self.shape(encoding);
        if is_float { 4 * count } else { 2 * count.next_multiple_of(2) }
    }

    /// The meshopt filter that a reader applies after unpacking.
    pub fn filter(self, encoding: Encoding) -> Option<&'static str> {
        match (self, encoding) {
            (Self::Position, Encoding::Wide) => Some("EXPONENTIAL"),
            (Self::Normal | Self::Tangent, Encoding::Short | Encoding::Wide) => Some("OCTAHEDRAL"),
            _ => None,
        }
    }

    fn get(self, vertex: &Vertex) -> Vec4 {
        match self {
            Self::Position => vertex.position.as_vec3().extend(0.0),
            Self::Normal => vertex.normal.extend(0.0),
            Self::Tangent => vertex.tangent,
            Self::Uv | Self::FreeUv => vertex.uv.extend(0.0).extend(0.0),
            Self::Color => vertex.color,
        }
    }

    fn set(self, vertex: &mut Vertex, value: Vec4) {
        match self {
            Self::Position => vertex.position = value.truncate().as_ivec3(),
            Self::Normal => vertex.normal = value.truncate(),
            Self::Tangent => vertex.tangent = value,
            Self::Uv | Self::FreeUv => vertex.uv = value.truncate().truncate(),
            Self::Color => vertex.color = value,
        }
    }

    /// What 1 is stored as, in 16 bits.
    fn unit(self) -> f32 {
        match self {
            Self::Position => 1.0,
            Self::Normal | Self::Tangent => 32_767.0,
            Self::Uv | Self::FreeUv | Self::Color => 65_535.0,
        }
    }

    fn pack(self, vertices: &[Vertex], encoding: Encoding) -> Result<Vec<u8>> {
        let ((is_float, count), stride) = (self.shape(encoding), self.stride(encoding));
        let values = vertices.iter().map(|vertex| self.get(vertex).to_array());
        let mut bytes = Vec::with_capacity(vertices.len() * stride);
        match self.filter(encoding) {
            // With an exponent of 0, the mantissa is the whole number itself.
            Some(_) if is_float => values.for_each(|value| {
                bytes.extend(value[..count].iter().flat_map(|&it| (it as u32).to_le_bytes()));
            }),
            Some(_) => {
                let (values, space) = (Vec::from_iter(values.flatten()), &mut Workspace::default());
                bytes =
                    codec::encode_filter_oct(vertices.len(), stride, NORMAL_BITS, &values, space)
                        .map_err(failed)?;
            }
            None if is_float => values.for_each(|value| {
                bytes.extend(value[..count].iter().flat_map(|it| it.to_le_bytes()));
            }),
            None => values.for_each(|value| {
                let word = |it: &f32| ((it * self.unit() + 0.5) as u16).to_le_bytes();
                bytes.extend(value[..stride / 2].iter().flat_map(word));
            }),
        }
        Ok(bytes)
    }

    fn unpack(self, mut bytes: Vec<u8>, vertices: &mut [Vertex], encoding: Encoding) -> Result<()> {
        let ((is_float, count), stride) = (self.shape(encoding), self.stride(encoding));
        let is_filtered = self.filter(encoding).is_some();
        if is_filtered && !is_float {
            codec::decode_filter_oct(&mut bytes, vertices.len(), stride, &mut Workspace::default())
                .map_err(failed)?;
        }
        for (vertex, item) in vertices.iter_mut().zip(bytes.chunks_exact(stride)) {
            let number = |index: usize| match (is_float, is_filtered) {
                _ if index >= count => 0.0,
                (true, true) => u32::from_le_bytes(item.as_chunks().0[index]) as f32,
                (true, false) => f32::from_le_bytes(item.as_chunks().0[index]),
                (false, true) => {
                    f32::from(i16::from_le_bytes(item.as_chunks().0[index])) / self.unit()
                }
                (false, false) => {
                    f32::from(u16::from_le_bytes(item.as_chunks().0[index])) / self.unit()
                }
            };
            self.set(vertex, std::array::from_fn(number).into());
        }
        Ok(())
    }
}

fn failed(error: meshoptimizer_rs::Error) -> Error {
    Error::new(format!("cannot pack or unpack a tile's triangles: {error}"))
}

impl Patch {
    /// Orders the triangles in strips, and the vertices by first use, which packs best.
    fn reorder(&mut self) -> Result<()> {
        let (corners, space) = (self.triangles.as_flattened(), &mut Workspace::default());
        let mut corners =
            optimize_vertex_cache_strip(corners, self.vertices.len(), space).map_err(failed)?;
        let (mut places, mut vertices) = (vec![u32::MAX; self.vertices.len()], Vec::new());
        for corner in &mut corners {
            let place = &mut places[*corner as usize];
            if *place == u32::MAX {
                *place = vertices.len() as u32;
                vertices.push(self.vertices[*corner as usize]);
            }
            *corner = *place;
        }
        (self.vertices, self.triangles) = (vertices, corners.as_chunks().0.to_vec());
        Ok(())
    }

    fn encode(mut self, encoding: Encoding, bytes: &mut Vec<u8>) -> Result<PatchHeader> {
        self.reorder()?;
        let (count, is_plain) = (self.vertices.len(), encoding == Encoding::Plain);
        let mut push = |stream: Vec<u8>, stride: usize| {
            let placed = Stream { offset: bytes.len(), length: stream.len(), stride };
            bytes.extend(stream);
            bytes.resize(bytes.len().next_multiple_of(4), 0);
            placed
        };
        // EXT_meshopt_compression knows only the first version.
        let (first, space) =
            (VertexEncoding::new(0, 2).map_err(failed)?, &mut Workspace::default());
        let mut attributes = Vec::new();
        for &attribute in &self.attributes {
            let (raw, stride) =
                (attribute.pack(&self.vertices, encoding)?, attribute.stride(encoding));
            let stream = match is_plain {
                true => raw,
                false => codec::encode_vertex_buffer(&raw, count, stride, first, space)
                    .map_err(failed)?,
            };
            attributes.push((attribute, push(stream, stride)));
        }
        let (corners, stride) = (self.triangles.as_flattened(), if count < 0xFFFF { 2 } else { 4 });
        let indices = match is_plain {
            true => {
                corners.iter().flat_map(|it| it.to_le_bytes().into_iter().take(stride)).collect()
            }
            false => codec::encode_index_buffer(corners, IndexEncoding::DEFAULT, space)
                .map_err(failed)?,
        };
        let positions = || self.vertices.iter().map(|vertex| vertex.position);
        let bounds = [IVec3::min, IVec3::max].map(|pick| positions().reduce(pick));
        Ok(PatchHeader {
            look: self.look,
            sheet: self.sheet,
            vertices: count,
            triangles: self.triangles.len(),
            bounds: bounds.map(|corner| corner.unwrap_or_default().into()),
            has_clear_vertices: self.vertices.iter().any(|vertex| vertex.color.w < 1.0),
            attributes,
            indices: push(indices, stride),
        })
    }
}

impl Header {
    pub fn encode(patches: Vec<Patch>, encoding: Encoding) -> Result<(Self, Vec<u8>)> {
        let mut bytes = Vec::new();
        let patches = patches.into_iter().map(|patch| patch.encode(encoding, &mut bytes));
        let patches = patches.collect::<Result<_>>()?;
        bytes.shrink_to_fit();
        Ok((Self { patches, length: bytes.len(), digest: Digest::of(&bytes).prefix() }, bytes))
    }

    /// The patches as a reader gets them. `bytes` must be those of [`Self::encode`].
    pub fn decode(&self, bytes: &[u8], encoding: Encoding) -> Result<Vec<Patch>> {
        let patch = |header: &PatchHeader| {
            let unpack = |stream: &Stream, count, decode: fn(_, _, &[u8], &mut Workspace) -> _| {
                let stored = &bytes[stream.offset..][..stream.length];
                match encoding {
                    Encoding::Plain => Ok(stored.to_vec()),
                    _ => decode(count, stream.stride, stored, &mut Workspace::default()),
                }
                .map_err(failed)
            };
            let mut vertices = vec![Vertex::at(IVec3::ZERO); header.vertices];
            for (attribute, stream) in &header.attributes {
                let raw = unpack(stream, header.vertices, codec::decode_vertex_buffer)?;
                attribute.unpack(raw, &mut vertices, encoding)?;
            }
            let raw = unpack(&header.indices, 3 * header.triangles, codec::decode_index_buffer)?;
            let index =
                |item: &[u8]| item.iter().rev().fold(0, |sum, &it| sum << 8 | u32::from(it));
            let corners = Vec::from_iter(raw.chunks_exact(header.indices.stride).map(index));
            Ok(Patch {
                look: header.look,
                sheet: header.sheet,
                attributes: header.attributes.iter().map(|it| it.0).collect(),
                vertices,
                triangles: corners.as_chunks().0.to_vec(),
            })
        };
        self.patches.iter().map(patch).collect()
    }

    pub fn triangles(&self) -> usize {
        self.patches.iter().map(|patch| patch.triangles).sum()
    }
}
