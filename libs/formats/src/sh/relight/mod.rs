//! Lights the vertices of a [`Transfer`]: diffuse by a dot product, and Phong specular by the
//! triple product and a zonal convolution.
//!
//! The adaptive method is that of "Genuine Spherical Harmonic Lighting" (WSCG 2014). `patches`
//! groups the vertices, `product` makes the light's matrix, `kernel` adds one band after another
//! by way of `multiply`, and `region` refines and smooths what the adaptive method has found.
//! `shader` packs the same sums for a GPU.

mod frame;
mod kernel;
mod multiply;
mod patches;
mod product;
mod region;
mod shader;
#[cfg(test)]
mod tests;

use bakehouse_assets::parallel::prelude::*;
use glam::{DVec3, Vec3};

use super::{Lighting, MAX_DEGREE, Transfer};
use frame::Frame;
use kernel::{Sums, Worker};
use multiply::GROUP;
use patches::{LANES, Patches};
use product::TripleProducts;
pub use shader::ShaderLight;

/// The fewest groups of patches that a thread takes at a time.
const BATCH: usize = 8;

/// Lambert's diffuse reflection, and Phong's highlight.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Phong {
    /// Multiplies the albedo of each vertex.
    pub diffuse: Vec3,
    /// The share of the light that goes into the highlight.
    pub specular: Vec3,
    /// The power of the cosine to the mirror direction.
    pub exponent: f32,
}

impl Default for Phong {
    fn default() -> Self {
        Self { diffuse: Vec3::splat(0.8), specular: Vec3::splat(0.2), exponent: 32.0 }
    }
}

/// How many bands a vertex gets.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// All of them.
    Full,
    /// As many as make a difference to the picture.
    Adaptive {
        /// The change of a displayed value, from 0 to 1, that a band has to make. It is less for
        /// diffuse light, and more for the costly specular bands.
        threshold: f32,
        /// The luminance that is displayed as 1.
        white: f32,
    },
}

impl Method {
    /// The threshold that suits most pictures.
    pub const THRESHOLD: f32 = 0.004;
}

/// All that can change from frame to frame. Directions and places are in the mesh's own space.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Conditions<'a> {
    /// The environment's radiance.
    pub lighting: &'a Lighting,
    /// The camera's position, from [`Transfer::origin`].
    pub eye: DVec3,
    /// The surface.
    pub material: Phong,
    /// The last band of both the light and the transfer. It stops at that of the transfer.
    pub degree: usize,
    /// How many bands a vertex gets.
    pub method: Method,
}

impl<'a> Conditions<'a> {
    /// The default surface, with every band at every vertex.
    pub fn new(lighting: &'a Lighting, eye: DVec3) -> Self {
        Self { lighting, eye, material: Phong::default(), degree: MAX_DEGREE, method: Method::Full }
    }
}

/// A vertex with its light.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Lit {
    /// The radiance towards the eye. It is never negative.
    pub color: Vec3,
    /// The last band in the diffuse light.
    pub diffuse_band: u8,
    /// The last band in the specular light.
    pub specular_band: u8,
}

/// A transfer, laid out for lighting it frame after frame.
pub struct Relighter {
    patches: Patches,
    products: TripleProducts,
    sums: Vec<Sums>,
    by_slot: Vec<[Lit; LANES]>,
    lit: Vec<Lit>,
}

impl Relighter {
    /// Takes about as long as ten frames.
    pub fn new(transfer: &Transfer) -> Self {
        let patches = Patches::new(transfer);
        Self {
            products: TripleProducts::new(transfer.degree()),
            sums: vec![Sums::default(); patches.len()],
            by_slot: vec![Default::default(); patches.len()],
            lit: vec![Lit::default(); transfer.vertices().len()],
            patches,
        }
    }

    /// The last band of the transfer.
    pub fn degree(&self) -> usize {
        self.patches.degree
    }

    /// The light at each vertex. Nothing is kept from earlier frames.
    pub fn relight(&mut self, conditions: &Conditions) -> &[Lit] {
        let frame = Frame::new(conditions, &self.patches, &self.products);
        let groups = self.sums.par_chunks_mut(GROUP).enumerate().with_min_len(BATCH);
        groups.for_each_init(
            || Worker::new(&frame),
            |worker, (index, group)| worker.light(index * GROUP, group),
        );
        if conditions.method != Method::Full {
            region::refine_and_smooth(&frame, &mut self.sums);
        }
        self.by_slot.par_iter_mut().zip(&self.sums).for_each(|(lit, sums)| *lit = sums.finish());
        let (by_slot, slots) = (self.by_slot.as_flattened(), &self.patches.slots);
        self.lit.par_iter_mut().zip(slots).for_each(|(lit, slot)| *lit = by_slot[*slot as usize]);
        &self.lit
    }
}
