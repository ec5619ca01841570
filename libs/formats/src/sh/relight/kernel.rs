//! Adds bands to the light of a patch. The full and the adaptive method share these loops.
//!
//! With O the transfer, and A the Phong lobe about the mirror direction, the specular light is
//! A · M O. Band l adds the entries of M whose row or column is in that band, and no entry is read
//! twice.
//!
//! The adaptive method splits each into the patch's mean and what a vertex differs by, A = Ā + a and
//! O = Ō + o. As M is symmetric, A · M O = A · M Ō + o · M Ā + a · M o. The first two terms need M
//! only once for a patch, and get every band. Bands then add only the last, which is a product of
//! two small things, so stopping early leaves out little.

use std::f32::consts::FRAC_1_PI;

use fearless_simd::{dispatch, f32x16, i16x16, prelude::*};
use glam::Vec3;

use super::Lit;
use super::frame::Frame;
use super::multiply::{GROUP, Radiance, product_band, times_means};
use super::patches::{LANES, Lanes, Surface};
use crate::sh::basis::{MAX_COUNT, band, cosine_index, count, sine_index};

pub const DIFFUSE: usize = 0;
pub const SPECULAR: usize = 1;

/// Every vertex gets the bands up to this one, which carry nearly all of unshadowed diffuse light.
const BASE_BAND: usize = 2;

/// The quiet bands in a row that stop each term. The diffuse light of an open surface has nothing
/// in its odd bands, so one says little.
const QUIET_BANDS: [u8; 2] = [2, 1];

/// The diffuse and the specular light of a patch so far.
#[derive(Clone, Default)]
pub struct Sums {
    pub light: [[Lanes; 3]; 2],
    /// The last band in each.
    pub bands: [u8; 2],
    /// Whether every band so far has made a difference, the last included.
    pub is_changing: [bool; 2],
}

impl Sums {
    pub fn finish(&self) -> [Lit; LANES] {
        let ([diffuse, specular], [diffuse_band, specular_band]) = (&self.light, self.bands);
        // Each term is light on its own, so ringing in one must not darken the other.
        let sum =
            |c: usize, lane: usize| diffuse[c].0[lane].max(0.0) + specular[c].0[lane].max(0.0);
        std::array::from_fn(|lane| {
            let color = Vec3::new(sum(0, lane), sum(1, lane), sum(2, lane)).min(Vec3::MAX);
            Lit { color, diffuse_band, specular_band }
        })
    }
}

type Rgb<S> = [f32x16<S>; 3];

/// One thread's scratch space.
pub struct Worker<'a> {
    frame: &'a Frame<'a>,
    /// The basis in the mirror direction.
    basis: Vec<Lanes>,
    /// For each patch of a group: the lobe about the mirror direction, and its mean.
    lobes: [Vec<Lanes>; GROUP],
    mean_lobes: [[f32; MAX_COUNT]; GROUP],
    /// The transfer of one patch, less its mean for the adaptive method.
    detail: Vec<Lanes>,
    /// M Ō and M Ā of one patch after another.
    lit_means: Box<[Radiance; 2 * GROUP]>,
}

impl<'a> Worker<'a> {
    pub fn new(frame: &'a Frame) -> Self {
        let list = || vec![Lanes::default(); count(frame.degrees[DIFFUSE])];
        Self {
            frame,
            basis: list(),
            lobes: std::array::from_fn(|_| list()),
            mean_lobes: [[0.0; _]; _],
            detail: list(),
            lit_means: Box::default(),
        }
    }

    /// Lights up to [`GROUP`] patches from `first` on, as far as the frame's method goes.
    pub fn light(&mut self, first: usize, group: &mut [Sums]) {
        let frame = self.frame;
        dispatch!(frame.level, simd => {
            if let Some(columns) = &frame.columns {
                for member in 0..group.len() {
                    self.aim_lobe(simd, first + member, member);
                    self.centre_lobe(simd, member);
                }
                let means = std::array::from_fn(|i| match i % 2 {
                    0 => frame.patches.mean(first + i / 2 % group.len()),
                    _ => &self.mean_lobes[i / 2][..],
                });
                times_means(simd, columns, means, &mut self.lit_means);
            }
            for (member, sums) in group.iter_mut().enumerate() {
                let (patch, is_adaptive) = (first + member, frame.columns.is_some());
                // The full method needs one lobe at a time, and keeps the cache for the matrix.
                let member = if is_adaptive { member } else { 0 };
                if !is_adaptive {
                    self.aim_lobe(simd, patch, member);
                }
                self.unpack_transfer(simd, patch);
                *sums = self.start(simd, patch, member);
                for term in [DIFFUSE, SPECULAR] {
                    self.add_bands(simd, patch, member, sums, term, 0, is_adaptive);
                }
            }
        });
    }

    /// A patch with the bands that one term lacks, and how visible the change is.
    pub fn complete(&mut self, patch: usize, before: &Sums, term: usize) -> (Sums, f32) {
        dispatch!(self.frame.level, simd => {
            let mut after = before.clone();
            self.unpack_transfer(simd, patch);
            if term == SPECULAR {
                self.aim_lobe(simd, patch, 0);
                self.centre_lobe(simd, 0);
            }
            let first = usize::from(before.bands[term]) + 1;
            self.add_bands(simd, patch, 0, &mut after, term, first, false);
            let (old, new) = (load(simd, &before.light[term]), load(simd, &after.light[term]));
            let change = [new[0] - old[0], new[1] - old[1], new[2] - old[2]];
            let visibility = self.visibility(&change, &new, &load(simd, &after.light[1 - term]));
            (after, visibility)
        })
    }

    #[inline(always)]
    fn unpack_transfer<S: Simd>(&mut self, simd: S, patch: usize) {
        let Frame { patches, columns, degrees, .. } = self.frame;
        let mean = if columns.is_some() { patches.mean(patch) } else { &[0.0; MAX_COUNT] };
        let values = patches.shadowed(patch);
        for (l, step) in patches.steps[..=degrees[DIFFUSE]].iter().enumerate() {
            let pairs = values[band(l)].iter().zip(&mean[band(l)]);
            for ((value, mean), detail) in pairs.zip(&mut self.detail[band(l)]) {
                let (low, high) = simd.widen_i16x16(i16x16::load_array_ref(simd, value));
                let value: f32x16<S> = low.combine(high).to_float();
                value.mul_sub(*step, *mean).store_array(&mut detail.0);
            }
        }
    }

    /// Takes its mean out of a lobe.
    #[inline(always)]
    fn centre_lobe<S: Simd>(&mut self, simd: S, member: usize) {
        let lobe = &mut self.lobes[member][..count(self.frame.degrees[SPECULAR])];
        for (lanes, mean) in lobe.iter_mut().zip(&mut self.mean_lobes[member]) {
            let value = one(simd, lanes);
            *mean = value.reduce_sum() / LANES as f32;
            (value - *mean).store_array(&mut lanes.0);
        }
    }

    /// The mean square of a change on a display, times 4 × white. A display is taken to show the
    /// square root of light.
    #[inline(always)]
    fn visibility<S: Simd>(&self, change: &Rgb<S>, term: &Rgb<S>, other: &Rgb<S>) -> f32 {
        let mut sum = f32x16::splat(change[0].simd, 0.0);
        for c in 0..3 {
            sum += change[c] * change[c] / (term[c].max(0.0) + other[c].max(0.0) + self.frame.dark);
        }
        sum.reduce_sum() / (3 * LANES) as f32
    }

    /// The bounced light, and for the adaptive method that of the patch's means.
    #[inline(always)]
    fn start<S: Simd>(&self, simd: S, patch: usize, member: usize) -> Sums {
        let Frame { patches, light, columns, .. } = self.frame;
        let [mut diffuse, mut specular] = [[f32x16::splat(simd, 0.0); 3]; 2];
        for (colors, light) in patches.bounced(patch).iter().zip(light) {
            for c in 0..3 {
                diffuse[c] = one(simd, &colors[c]).mul_add(light[c], diffuse[c]);
            }
        }
        if columns.is_some() {
            let mean: Vec3 = patches.mean(patch).iter().zip(light).map(|(o, l)| o * l).sum();
            diffuse = [diffuse[0] + mean.x, diffuse[1] + mean.y, diffuse[2] + mean.z];
            specular = self.specular_of_means(simd, member);
        }
        let (mut sums, albedo) = (Sums::default(), load(simd, &patches.surfaces[patch].albedo));
        for c in 0..3 {
            (diffuse[c] * albedo[c]).store_array(&mut sums.light[DIFFUSE][c].0);
            specular[c].store_array(&mut sums.light[SPECULAR][c].0);
        }
        sums
    }

    /// A · M Ō + o · M Ā.
    #[inline(always)]
    fn specular_of_means<S: Simd>(&self, simd: S, member: usize) -> Rgb<S> {
        let length = count(self.frame.degrees[SPECULAR]);
        let (lobe, mean_lobe) = (&self.lobes[member][..length], &self.mean_lobes[member]);
        let [mut first, mut second] = [[f32x16::splat(simd, 0.0); 3]; 2];
        let lit = self.lit_means[2 * member].iter().zip(&self.lit_means[2 * member + 1]);
        let blocks = lobe.chunks(LANES).zip(mean_lobe.chunks(LANES)).zip(self.detail.chunks(LANES));
        for (((lobe, mean_lobe), detail), (of_transfer, of_lobe)) in blocks.zip(lit) {
            for (lane, ((lobe, mean), detail)) in lobe.iter().zip(mean_lobe).zip(detail).enumerate()
            {
                let (lobe, detail) = (one(simd, lobe) + *mean, one(simd, detail));
                for c in 0..3 {
                    first[c] = lobe.mul_add(of_transfer[c].0[lane % LANES], first[c]);
                    second[c] = detail.mul_add(of_lobe[c].0[lane % LANES], second[c]);
                }
            }
        }
        [first[0] + second[0], first[1] + second[1], first[2] + second[2]]
    }

    /// Adds the bands of a term from `first` on.
    #[allow(clippy::too_many_arguments)]
    #[inline(always)]
    fn add_bands<S: Simd>(
        &self,
        simd: S,
        patch: usize,
        member: usize,
        sums: &mut Sums,
        term: usize,
        first: usize,
        may_stop: bool,
    ) {
        let frame = self.frame;
        let (mut light, other) = (load(simd, &sums.light[term]), load(simd, &sums.light[1 - term]));
        let mut quiet_bands = 0;
        for l in first..=frame.degrees[term] {
            let rest = &self.detail;
            let change = match term {
                DIFFUSE => diffuse_band(
                    simd,
                    &rest[band(l)],
                    &frame.light[band(l)],
                    &frame.patches.surfaces[patch],
                ),
                _ => load(
                    simd,
                    &product_band(simd, l, frame.matrix.band(l), &self.lobes[member], rest),
                ),
            };
            light = [light[0] + change[0], light[1] + change[1], light[2] + change[2]];
            sums.bands[term] = l as u8;
            if may_stop && l > BASE_BAND {
                let is_quiet = self.visibility(&change, &light, &other)
                    < frame.limits[term] * frame.growth[term][l];
                quiet_bands = if is_quiet { quiet_bands + 1 } else { 0 };
                sums.is_changing[term] = quiet_bands < QUIET_BANDS[term];
                if !sums.is_changing[term] {
                    break;
                }
            }
        }
        for (light, channel) in light.iter().zip(&mut sums.light[term]) {
            light.store_array(&mut channel.0);
        }
    }

    #[inline(always)]
    fn mirror_direction<S: Simd>(&self, simd: S, surface: &Surface) -> [f32x16<S>; 3] {
        let ([x, y, z], normal) = (load(simd, &surface.position), load(simd, &surface.normal));
        let [x, y, z] = [x - self.frame.eye.x, y - self.frame.eye.y, z - self.frame.eye.z];
        let shrink = (x * x + y * y + z * z + f32::MIN_POSITIVE).sqrt().recip();
        let twice = (x * normal[0] + y * normal[1] + z * normal[2]) * 2.0;
        [
            (x - normal[0] * twice) * shrink,
            (y - normal[1] * twice) * shrink,
            (z - normal[2] * twice) * shrink,
        ]
    }

    /// Works out each band of the basis from the two before it, and the lobe from that.
    #[inline(always)]
    fn aim_lobe<S: Simd>(&mut self, simd: S, patch: usize, member: usize) {
        let [x, y, z] = self.mirror_direction(simd, &self.frame.patches.surfaces[patch]);
        let (Frame { steps, lobe: factors, degrees, .. }, basis) =
            (self.frame, &mut self.basis[..]);
        basis[0] = Lanes([(0.25 * FRAC_1_PI).sqrt(); LANES]);
        let (mut cosine, mut sine) = (one(simd, &basis[0]), f32x16::splat(simd, 0.0));
        for l in 1..=degrees[SPECULAR] {
            for m in 0..l {
                let [rise, fall] = steps[cosine_index(l, m)];
                for index in [cosine_index(l, m), sine_index(l, m)] {
                    // The same order lies 2l places back in the band before. `fall` is 0 where the
                    // band before that has no such order.
                    let last = one(simd, &basis[index - 2 * l]);
                    let earlier = one(simd, &basis[(index + 2).saturating_sub(4 * l)]);
                    (z * rise).mul_add(last, earlier * fall).store_array(&mut basis[index].0);
                }
            }
            let [factor, _] = steps[cosine_index(l, l)];
            (cosine, sine) = ((cosine * x - sine * y) * factor, (cosine * y + sine * x) * factor);
            cosine.store_array(&mut basis[cosine_index(l, l)].0);
            sine.store_array(&mut basis[sine_index(l, l)].0);
        }
        for (l, factor) in factors[..=degrees[SPECULAR]].iter().enumerate() {
            for (value, lobe) in basis[band(l)].iter().zip(&mut self.lobes[member][band(l)]) {
                (one(simd, value) * *factor).store_array(&mut lobe.0);
            }
        }
    }
}

#[inline(always)]
fn diffuse_band<S: Simd>(simd: S, transfer: &[Lanes], light: &[Vec3], surface: &Surface) -> Rgb<S> {
    let (mut sums, albedo) = ([f32x16::splat(simd, 0.0); 3], load(simd, &surface.albedo));
    for (value, light) in transfer.iter().zip(light) {
        for c in 0..3 {
            sums[c] = one(simd, value).mul_add(light[c], sums[c]);
        }
    }
    [sums[0] * albedo[0], sums[1] * albedo[1], sums[2] * albedo[2]]
}

#[inline(always)]
fn one<S: Simd>(simd: S, lanes: &Lanes) -> f32x16<S> {
    f32x16::load_array_ref(simd, &lanes.0)
}

#[inline(always)]
fn load<S: Simd>(simd: S, [r, g, b]: &[Lanes; 3]) -> Rgb<S> {
    [one(simd, r), one(simd, g), one(simd, b)]
}
