//! Adds bands to the light of a patch. The full and the adaptive method share these loops.
//!
//! With O the transfer, and A the Phong lobe about the mirror direction, the specular light is
//! A · M O. Band l adds the entries of M whose row or column is in that band, and no entry is read
//! twice.
//!
//! The adaptive method starts from the patch's mean transfer, lit with every band, which costs a
//! sixteenth of lighting its vertices. Its bands then add only what each vertex differs by, so
//! stopping early leaves out far less.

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
    /// The lobe about the mirror direction.
    lobe: Vec<Lanes>,
    /// The first bands of the transfer, less its mean for the adaptive method.
    detail: Vec<Lanes>,
    known_bands: usize,
    means: Box<[Radiance; GROUP]>,
}

impl<'a> Worker<'a> {
    pub fn new(frame: &'a Frame) -> Self {
        let [lobe, detail] = [(); 2].map(|()| vec![Lanes::default(); MAX_COUNT]);
        Self { frame, lobe, detail, known_bands: 0, means: Box::default() }
    }

    /// Lights up to [`GROUP`] patches from `first` on, as far as the frame's method goes.
    pub fn light(&mut self, first: usize, group: &mut [Sums]) {
        let frame = self.frame;
        dispatch!(frame.level, simd => {
            if let Some(columns) = &frame.columns {
                let means = std::array::from_fn(|i| frame.patches.mean(first + i % group.len()));
                times_means(simd, columns, means, &mut self.means);
            }
            for (member, sums) in group.iter_mut().enumerate() {
                let (patch, may_stop) = (first + member, frame.columns.is_some());
                self.aim_lobe(simd, &frame.patches.surfaces[patch]);
                self.known_bands = 0;
                *sums = self.start(simd, patch, member);
                if frame.is_diffuse_adaptive {
                    self.add_bands(simd, patch, sums, DIFFUSE, 0, true);
                } else {
                    self.add_all_diffuse_bands(simd, patch, sums);
                }
                frame.patches.prefetch(patch + 1);
                self.add_bands(simd, patch, sums, SPECULAR, 0, may_stop);
            }
        });
    }

    /// A patch with the bands that one term lacks, and how visible the change is.
    pub fn complete(&mut self, patch: usize, before: &Sums, term: usize) -> (Sums, f32) {
        dispatch!(self.frame.level, simd => {
            let mut after = before.clone();
            self.known_bands = 0;
            if term == SPECULAR {
                self.aim_lobe(simd, &self.frame.patches.surfaces[patch]);
            }
            self.add_bands(simd, patch, &mut after, term, usize::from(before.bands[term]) + 1, false);
            let (old, new) = (load(simd, &before.light[term]), load(simd, &after.light[term]));
            let change = [new[0] - old[0], new[1] - old[1], new[2] - old[2]];
            let visibility = self.visibility(&change, &new, &load(simd, &after.light[1 - term]));
            (after, visibility)
        })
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

    /// The bounced light, and for the adaptive method that of the mean transfer.
    #[inline(always)]
    fn start<S: Simd>(&self, simd: S, patch: usize, member: usize) -> Sums {
        let Frame { patches, light, columns, degrees, .. } = self.frame;
        let [mut diffuse, mut specular] = [[f32x16::splat(simd, 0.0); 3]; 2];
        for (colors, light) in patches.bounced(patch).iter().zip(light) {
            for c in 0..3 {
                diffuse[c] = one(simd, &colors[c]).mul_add(light[c], diffuse[c]);
            }
        }
        if columns.is_some() {
            let mean: Vec3 = patches.mean(patch).iter().zip(light).map(|(o, l)| o * l).sum();
            diffuse = [diffuse[0] + mean.x, diffuse[1] + mean.y, diffuse[2] + mean.z];
            for (lobe, mean) in
                self.lobe[..count(degrees[SPECULAR])].chunks(LANES).zip(&self.means[member])
            {
                for (lane, lobe) in lobe.iter().enumerate() {
                    for c in 0..3 {
                        specular[c] = one(simd, lobe).mul_add(mean[c].0[lane], specular[c]);
                    }
                }
            }
        }
        let (mut sums, albedo) = (Sums::default(), load(simd, &patches.surfaces[patch].albedo));
        for c in 0..3 {
            (diffuse[c] * albedo[c]).store_array(&mut sums.light[DIFFUSE][c].0);
            specular[c].store_array(&mut sums.light[SPECULAR][c].0);
        }
        sums
    }

    /// Fills in [`Self::detail`] up to band `last`.
    #[inline(always)]
    fn unpack_transfer<S: Simd>(&mut self, simd: S, patch: usize, last: usize) {
        let Frame { patches, columns, .. } = self.frame;
        let mean = if columns.is_some() { patches.mean(patch) } else { &[0.0; MAX_COUNT] };
        let values = patches.shadowed(patch);
        for l in self.known_bands..last + 1 {
            let (pairs, step) = (values[band(l)].iter().zip(&mean[band(l)]), patches.steps[l]);
            for ((value, mean), detail) in pairs.zip(&mut self.detail[band(l)]) {
                let (low, high) = simd.widen_i16x16(i16x16::load_array_ref(simd, value));
                let value: f32x16<S> = low.combine(high).to_float();
                value.mul_sub(step, *mean).store_array(&mut detail.0);
            }
            self.known_bands = l + 1;
        }
    }

    #[inline(always)]
    fn add_all_diffuse_bands<S: Simd>(&mut self, simd: S, patch: usize, sums: &mut Sums) {
        let Frame { patches, light, degrees, .. } = self.frame;
        self.unpack_transfer(simd, patch, degrees[DIFFUSE]);
        let transfer = &self.detail[..count(degrees[DIFFUSE])];
        let change = diffuse_light(simd, transfer, light, &patches.surfaces[patch]);
        for (change, channel) in change.into_iter().zip(&mut sums.light[DIFFUSE]) {
            (one(simd, channel) + change).store_array(&mut channel.0);
        }
        sums.bands[DIFFUSE] = degrees[DIFFUSE] as u8;
    }

    /// Adds the bands of a term from `first` on.
    #[inline(always)]
    fn add_bands<S: Simd>(
        &mut self,
        simd: S,
        patch: usize,
        sums: &mut Sums,
        term: usize,
        first: usize,
        may_stop: bool,
    ) {
        let frame = self.frame;
        let (mut light, other) = (load(simd, &sums.light[term]), load(simd, &sums.light[1 - term]));
        let mut quiet_bands = 0;
        for l in first..=frame.degrees[term] {
            self.unpack_transfer(simd, patch, l);
            let rest = &self.detail;
            let change = match term {
                DIFFUSE => diffuse_light(
                    simd,
                    &rest[band(l)],
                    &frame.light[band(l)],
                    &frame.patches.surfaces[patch],
                ),
                _ => load(simd, &product_band(simd, l, frame.matrix.band(l), &self.lobe, rest)),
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

    /// The basis in the mirror direction, one order after another, times the lobe's factors.
    #[inline(always)]
    fn aim_lobe<S: Simd>(&mut self, simd: S, surface: &Surface) {
        let [x, y, z] = self.mirror_direction(simd, surface);
        let Frame { steps, lobe: factors, degrees, .. } = self.frame;
        let (factors, lobe) = (&factors[..=degrees[SPECULAR]], &mut self.lobe[..]);
        let splat = |value: f32| f32x16::splat(simd, value);
        let (mut cosine, mut sine) = (splat((0.25 * FRAC_1_PI).sqrt()), splat(0.0));
        for m in 0..factors.len() {
            if m > 0 {
                let [factor, _] = steps[cosine_index(m, m)];
                (cosine, sine) =
                    ((cosine * x - sine * y) * factor, (cosine * y + sine * x) * factor);
            }
            let (mut last, mut earlier) = (splat(1.0), splat(0.0));
            for (l, factor) in factors.iter().enumerate().skip(m) {
                if l > m {
                    let [rise, fall] = steps[cosine_index(l, m)];
                    (last, earlier) = ((z * rise).mul_add(last, earlier * fall), last);
                }
                // At order 0 both are one place, which is the cosine's.
                let value = last * *factor;
                (value * sine).store_array(&mut lobe[sine_index(l, m)].0);
                (value * cosine).store_array(&mut lobe[cosine_index(l, m)].0);
            }
        }
    }
}

#[inline(always)]
fn diffuse_light<S: Simd>(
    simd: S,
    transfer: &[Lanes],
    light: &[Vec3],
    surface: &Surface,
) -> Rgb<S> {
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
