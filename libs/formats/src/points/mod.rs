//! Samples on a surface, and sample kernels for shaders.

mod csv;
mod glb;
mod kernel;
mod ply;
mod shear;
#[cfg(test)]
mod tests;

use std::io::{self, Write};

use bakehouse_assets::parallel::prelude::*;
use bytemuck::{Pod, Zeroable};
use glam::{DMat4, DVec3, Vec3};
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use crate::{Error, ErrorKind, Result};
pub use kernel::{Kernel, Shape};

const VERSION: u32 = 1;

/// One sample. It has no padding, so a slice of them can be a vertex or storage buffer as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Point {
    /// From [`PointSet::origin`].
    pub position: [f32; 3],
    /// Of unit length.
    pub normal: [f32; 3],
    /// In the first UV set, with v = 0 at the top of the image. Zero without UVs.
    pub uv: [f32; 2],
    /// sRGB, with straight alpha.
    pub color: [u8; 4],
    /// The spacing of the whole set around this point, in the world's units. In a Poisson set,
    /// points on one side of a surface are no nearer than the smaller of their radii, and discs of
    /// this radius all but cover it. For a prefix, multiply by [`PointSet::radius_scale`].
    pub radius: f32,
    /// Counted from 0 in the order of the mesh's file.
    pub triangle: u32,
    /// The weights of the triangle's second and third corners.
    pub barycentrics: [f32; 2],
    /// An index into [`PointSet::objects`].
    pub object: u32,
}

/// Samples of a surface. Any prefix of them samples the whole surface too.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PointSet {
    /// What to add to each position. Zero unless the coordinates are too large for `f32`.
    pub origin: [f64; 3],
    /// The samples, in progressive order.
    pub points: Vec<Point>,
    /// The objects of the scene.
    pub objects: Vec<Object>,
    /// What positions and normals are relative to.
    pub space: Space,
    /// The area of the surface, in the world's units.
    pub area: f64,
}

/// A node of a glTF scene, or an object of an OBJ file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Object {
    /// May be empty, and need not be unique.
    pub name: String,
    /// From the object's space to the world, by columns.
    pub transform: [f64; 16],
}

impl Object {
    /// An object from its parts.
    pub fn new(name: String, transform: [f64; 16]) -> Self {
        Self { name, transform }
    }
}

/// What positions and normals are relative to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Space {
    /// The scene.
    #[default]
    World,
    /// Each point's own object.
    Object,
}

/// How a point set is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Binary PLY.
    Ply,
    /// Binary glTF.
    Glb,
    /// Text with a row for each point, and nothing of the objects, the space or the area.
    Csv,
}

impl Format {
    /// How much of a file's start [`Self::of`] needs.
    #[doc(hidden)]
    pub const HEAD_BYTES: usize = 128;

    /// The most points in a GLB file.
    #[doc(hidden)]
    pub const MAX_GLB_POINTS: usize = glb::MAX_INDEX;

    /// The format of a file that starts with `head`, if it is a point set of Bakehouse's. `None`
    /// for a mesh, and for another program's point cloud.
    pub fn of(head: &[u8]) -> Option<Self> {
        let tests = [
            (Self::Ply, ply::is_ours(head)),
            (Self::Glb, glb::is_ours(head)),
            (Self::Csv, csv::is_ours(head)),
        ];
        tests.into_iter().find_map(|(format, is_ours)| is_ours.then_some(format))
    }
}

/// What PLY and GLB files say of the set as a whole.
#[derive(Serialize, Deserialize)]
struct Summary {
    version: u32,
    space: Space,
    area: f64,
    origin: [f64; 3],
    /// Of the binary data, in hexadecimal.
    xxh3: String,
}

impl PointSet {
    /// A set in the world's space.
    pub fn new(origin: [f64; 3], points: Vec<Point>, objects: Vec<Object>, area: f64) -> Self {
        Self { origin, points, objects, space: Space::World, area }
    }

    /// Reads a file in any [`Format`], and checks its checksum and its values.
    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let set = match Format::of(bytes) {
            Some(Format::Ply) => ply::decode(bytes)?,
            Some(Format::Glb) => glb::decode(bytes)?,
            Some(Format::Csv) => csv::decode(bytes)?,
            None => {
                return Err(Error::new("not a point set that `bakehouse points` wrote")
                    .with_kind(ErrorKind::InvalidData));
            }
        };
        if set.points.is_empty() {
            return Err(damaged("it has no points"));
        }
        // A CSV file lists no objects.
        let objects =
            if Format::of(bytes) == Some(Format::Csv) { usize::MAX } else { set.objects.len() };
        let is_bad = |point: &Point| {
            let Point { position, normal, uv, radius, barycentrics, .. } = point;
            let numbers = position.iter().chain(normal).chain(uv).chain(barycentrics);
            !numbers.chain([radius]).all(|n| n.is_finite())
                || point.object as usize >= objects
                || (set.space == Space::Object && !set.fits_in_world(point))
        };
        match set.points.par_iter().position_first(is_bad) {
            Some(index) => Err(damaged(format!("point {index} has a value out of range"))),
            None => Ok(set),
        }
    }

    /// Whether its object puts a point where `f32` holds the way to any other such point.
    fn fits_in_world(&self, point: &Point) -> bool {
        let matrix = DMat4::from_cols_array(&self.objects[point.object as usize].transform);
        let position = DVec3::from(self.origin) + Vec3::from(point.position).as_dvec3();
        matrix.transform_point3(position).abs().cmplt(DVec3::splat(1e38)).all()
    }

    /// Writes the set, which must have a point.
    #[cfg(feature = "writers")]
    pub fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        match format {
            Format::Ply => ply::write(self, out),
            Format::Glb => glb::write(self, true, out),
            Format::Csv => csv::write(self, out),
        }
    }

    /// Writes a GLB that declares only glTF's own attributes. The others are still in its buffer.
    #[cfg(feature = "writers")]
    #[doc(hidden)]
    pub fn write_plain_glb(&self, out: &mut dyn Write) -> io::Result<()> {
        glb::write(self, false, out)
    }

    /// What to multiply radii by when only the first `prefix` points are used.
    pub fn radius_scale(&self, prefix: usize) -> f32 {
        (self.points.len() as f32 / prefix.min(self.points.len()).max(1) as f32).sqrt()
    }

    /// The same points in world space, with each object where it stood when it was baked.
    #[must_use]
    pub fn into_world(mut self) -> Self {
        if self.space == Space::World {
            return self;
        }
        let matrices = |object: &Object| {
            let matrix = DMat4::from_cols_array(&object.transform);
            (matrix, matrix.inverse().transpose())
        };
        let matrices: Vec<_> = self.objects.iter().map(matrices).collect();
        let origin = DVec3::from(self.origin);
        let place = |point: &Point| {
            let position = origin + Vec3::from(point.position).as_dvec3();
            matrices[point.object as usize].0.transform_point3(position)
        };
        let new_origin = self.points.first().map_or(DVec3::ZERO, |point| origin_near(place(point)));
        self.points.par_iter_mut().for_each(|point| {
            let normal = Vec3::from(point.normal).as_dvec3();
            let normal = matrices[point.object as usize].1.transform_vector3(normal);
            point.position = (place(point) - new_origin).as_vec3().into();
            point.normal = normal.normalize_or(DVec3::Y).as_vec3().into();
        });
        Self { origin: new_origin.into(), space: Space::World, ..self }
    }

    fn summary(&self, checksum: u64) -> Summary {
        let Self { space, area, origin, .. } = *self;
        Summary { version: VERSION, space, area, origin, xxh3: format!("{checksum:016x}") }
    }
}

impl Summary {
    /// A set with no points yet, if `data` is what was written.
    fn open(self, objects: Vec<Object>, data: &[u8]) -> Result<PointSet> {
        let Self { version, space, area, origin, xxh3 } = self;
        check_version(version)?;
        if xxh3 != format!("{:016x}", XxHash3_64::oneshot(data)) {
            return Err(damaged("its checksum does not match"));
        }
        Ok(PointSet { origin, points: Vec::new(), objects, space, area })
    }
}

/// An origin from which `f32` can hold the detail around `position`.
fn origin_near(position: DVec3) -> DVec3 {
    if position.abs().max_element() < 1024.0 { DVec3::ZERO } else { position.round() }
}

fn check_version(version: u32) -> Result<()> {
    if version != VERSION {
        let cause = format!("the file has version {version}, and only {VERSION} is known");
        return Err(Error::new(cause)
            .with_kind(ErrorKind::Unsupported)
            .with_help("bake it again, or update Bakehouse"));
    }
    Ok(())
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("the point set is damaged: {cause}"))
        .with_kind(ErrorKind::InvalidData)
        .with_help("bake it again")
}

/// Encodes `items` on all cores, and hands the bytes to `take` in order, a little at a time.
#[cfg(feature = "writers")]
fn stream<T: Sync>(
    items: &[T],
    encode: impl Fn(&T, &mut Vec<u8>) + Sync,
    mut take: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    const CHUNK: usize = 4096;
    let mut buffers = vec![Vec::new(); 4 * rayon::current_num_threads()];
    for batch in items.chunks(CHUNK * buffers.len()) {
        buffers.iter_mut().for_each(Vec::clear);
        buffers.par_iter_mut().zip(batch.par_chunks(CHUNK)).for_each(|(buffer, chunk)| {
            chunk.iter().for_each(|item| encode(item, buffer));
        });
        buffers.iter().try_for_each(|buffer| take(buffer))?;
    }
    Ok(())
}

/// The checksum of what [`stream`] gives.
#[cfg(feature = "writers")]
fn checksum<T: Sync>(items: &[T], encode: impl Fn(&T, &mut Vec<u8>) + Sync) -> io::Result<u64> {
    let mut hasher = XxHash3_64::new();
    stream(items, encode, |bytes| {
        std::hash::Hasher::write(&mut hasher, bytes);
        Ok(())
    })?;
    Ok(std::hash::Hasher::finish(&hasher))
}
