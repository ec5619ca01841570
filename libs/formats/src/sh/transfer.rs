//! A mesh that knows at each vertex how light from each direction reaches it.

use glam::{DVec3, Vec3};

use super::Lighting;
use super::basis::{MAX_DEGREE, count};
use crate::{Error, Result};

/// A vertex of a [`Transfer`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vertex {
    /// From [`Transfer::origin`].
    pub position: Vec3,
    /// Of unit length.
    pub normal: Vec3,
    /// The diffuse reflectance in linear RGB, from 0 to 1.
    pub albedo: Vec3,
}

/// The light that reaches the vertices by way of other surfaces.
#[derive(Clone, Debug, PartialEq)]
pub struct Bounced {
    /// How many bounces it holds.
    pub bounces: u8,
    /// The last band, which is at most that of the shadowed transfer.
    pub degree: usize,
    /// For each vertex, its coefficients in red, green and blue.
    pub coefficients: Vec<Vec3>,
}

/// Precomputed radiance transfer: what a `.prt` file holds.
#[derive(Clone, Debug, PartialEq)]
pub struct Transfer {
    origin: DVec3,
    vertices: Vec<Vertex>,
    triangles: Vec<[u32; 3]>,
    degree: usize,
    shadowed: Vec<f32>,
    bounced: Option<Bounced>,
}

impl Transfer {
    /// Checks that the parts fit together, and that every number is finite. `shadowed` has the
    /// coefficients of one vertex after those of another.
    #[doc(hidden)]
    pub fn new(
        origin: DVec3,
        vertices: Vec<Vertex>,
        triangles: Vec<[u32; 3]>,
        degree: usize,
        shadowed: Vec<f32>,
        bounced: Option<Bounced>,
    ) -> Result<Self> {
        let require =
            |holds: bool, cause: &str| if holds { Ok(()) } else { Err(Error::new(cause)) };
        let fits = |degree, length| length == vertices.len() * count(degree);
        require(degree <= MAX_DEGREE, "the degree is past the limit")?;
        require(!triangles.is_empty(), "there are no triangles")?;
        require(
            u32::try_from(vertices.len().max(triangles.len())).is_ok(),
            "there are too many vertices or triangles",
        )?;
        require(
            triangles.as_flattened().iter().all(|index| (*index as usize) < vertices.len()),
            "a triangle names a vertex that is not there",
        )?;
        let is_finite = |v: &Vertex| [v.position, v.normal, v.albedo].iter().all(|v| v.is_finite());
        require(origin.is_finite() && vertices.iter().all(is_finite), "a vertex is not finite")?;
        let is_unit = |vertex: &Vertex| (vertex.normal.length() - 1.0).abs() < 0.01;
        require(vertices.iter().all(is_unit), "a normal is not of unit length")?;
        require(
            fits(degree, shadowed.len()) && shadowed.iter().all(|value| value.is_finite()),
            "the coefficients do not fit the vertices, or are not finite",
        )?;
        require(
            bounced.as_ref().is_none_or(|bounced| {
                (bounced.bounces > 0 && bounced.degree <= degree)
                    && fits(bounced.degree, bounced.coefficients.len())
                    && bounced.coefficients.iter().all(|color| color.is_finite())
            }),
            "the bounced light does not fit the vertices, or is not finite",
        )?;
        Ok(Self { origin, vertices, triangles, degree, shadowed, bounced })
    }

    /// What to add to each position.
    pub fn origin(&self) -> DVec3 {
        self.origin
    }

    /// The vertices.
    pub fn vertices(&self) -> &[Vertex] {
        &self.vertices
    }

    /// Indices of vertices, anticlockwise from the front.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    /// The last band.
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The coefficients of visibility × cosine at a vertex, which must exist.
    pub fn shadowed(&self, vertex: usize) -> &[f32] {
        &self.shadowed[vertex * count(self.degree)..][..count(self.degree)]
    }

    /// The bounced light, if any was baked.
    pub fn bounced(&self) -> Option<&Bounced> {
        self.bounced.as_ref()
    }

    /// The irradiance at a vertex, which must exist, under an environment's radiance.
    pub fn irradiance(&self, vertex: usize, radiance: &Lighting) -> DVec3 {
        let light = radiance.coefficients();
        let direct = self.shadowed(vertex).iter().zip(light).map(|(t, l)| f64::from(*t) * l);
        let bounced = self.bounced.iter().flat_map(|bounced| bounced.at(vertex).iter().zip(light));
        direct.chain(bounced.map(|(t, l)| t.as_dvec3() * l)).sum()
    }
}

impl Bounced {
    /// The coefficients at a vertex, which must exist.
    pub fn at(&self, vertex: usize) -> &[Vec3] {
        &self.coefficients[vertex * count(self.degree)..][..count(self.degree)]
    }
}
