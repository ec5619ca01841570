//! Many evaluations at once.
//!
//! One evaluation of codebooks spends its time waiting for a chain of seven loads. Here each step of the chain is
//! taken for a run of queries together, so that their cache misses overlap and their arithmetic
//! fills vectors.

use std::f32::consts::{FRAC_PI_2, PI, TAU};

use bakehouse_assets::simd::simd_level;
use fearless_simd::dispatch;
use glam::{UVec2, Vec3};

use super::curve::series;
use super::dome::Blend;
use super::factors::Factors;
use super::geometry::{self, ATAN_SERIES};
use super::table::{Table, Tables, word_at};
use super::{Btf, Codebook, Dome, Encoding, Material};

const RUN: usize = 128;
type Lanes<T> = [T; RUN];

/// An array of `value` for each lane, as a plain loop that the compiler vectorizes.
macro_rules! lanes {
    ($lane:ident => $value:expr) => {{
        let mut values = [Default::default(); RUN];
        for ($lane, value) in values.iter_mut().enumerate() {
            *value = $value;
        }
        values
    }};
}

/// The arguments of [`Material::evaluate_texel`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lookup {
    /// Counted from the top left. The material repeats.
    pub texel: UVec2,
    /// Towards the eye.
    pub view: Vec3,
    /// Towards the light.
    pub light: Vec3,
}

/// Positions between step `first` and the next.
#[derive(Clone, Copy)]
struct Spans {
    first: Lanes<u32>,
    share: Lanes<f32>,
}

type Directions = [Lanes<f32>; 3];

impl Material<'_> {
    /// Appends [`Self::evaluate_texel`] of each lookup to `results`. From a hundred scattered
    /// lookups on, this is faster, and with codebooks several times so. The two differ by rounding only.
    pub fn evaluate_texels(&self, lookups: &[Lookup], results: &mut Vec<Vec3>) {
        dispatch!(simd_level(), _simd => {
            for run in lookups.chunks(RUN) {
                let stored = match self.btf.factors(0) {
                    Some((factors, dome)) => self.run_of_factors(factors, dome, run),
                    None => self.run_of_codebooks(run),
                };
                let [red, green, blue] =
                    to_linear(self.btf.description.encoding, &stored, self.sample.knee);
                results.extend(run.iter().enumerate().map(|(i, lookup)| {
                    let factor = self.sample.gain * self.btf.cosine_factor(lookup.light.z);
                    factor * Vec3::new(red[i], green[i], blue[i])
                }));
            }
        });
    }

    /// Stored luminance and chrominance.
    fn run_of_factors(&self, factors: &Factors, dome: &Dome, run: &[Lookup]) -> [Lanes<f32>; 3] {
        let (mut texels, mut blends) = ([0; RUN], [Blend::default(); RUN]);
        let turned = |direction| geometry::turned_back(direction, self.btf.turn);
        for (i, lookup) in run.iter().enumerate() {
            texels[i] = self.first_texel + self.pixel(lookup.texel);
            blends[i] = dome.blend(turned(lookup.view), turned(lookup.light));
        }
        let (mut values, mut stored) = ([Vec3::ZERO; RUN], [[0.0; RUN]; 3]);
        factors.evaluate(&texels[..run.len()], &blends, &mut values);
        for (i, value) in values.into_iter().enumerate() {
            [stored[0][i], stored[1][i], stored[2][i]] =
                self.btf.description.encoding.bounded(value);
        }
        stored
    }

    /// Stored luminance and chrominance.
    #[inline(always)]
    fn run_of_codebooks(&self, run: &[Lookup]) -> [Lanes<f32>; 3] {
        let (btf, grid) = (self.btf, &self.btf.description.grid);
        let (file, Tables { p6, p4, poles, p3, .. }) = (&*btf.file, btf.tables());
        let (mut texels, mut view, mut light) = ([0; RUN], [[0.0; RUN]; 3], [[0.0; RUN]; 3]);
        for (i, lookup) in run.iter().enumerate().take(RUN) {
            texels[i] = (self.first_texel + self.pixel(lookup.texel)) as u32;
            for axis in 0..3 {
                (view[axis][i], light[axis][i]) = (lookup.view[axis], lookup.light[axis]);
            }
        }
        let turn = [[btf.turn.x; RUN], [btf.turn.y; RUN]];
        let (view, light) = (turned_back(&view, &turn), turned_back(&light, &turn));
        let radius: Lanes<f32> =
            lanes!(i => (view[0][i] * view[0][i] + view[1][i] * view[1][i]).sqrt());
        let axis = [
            lanes!(i => if radius[i] > 1e-12 { view[0][i] / radius[i] } else { 1.0 }),
            lanes!(i => if radius[i] > 1e-12 { view[1][i] / radius[i] } else { 0.0 }),
        ];
        let phi = atan2(&axis[1], &axis[0]);
        let turns: Lanes<f32> = lanes!(i => phi[i] * (1.0 / TAU) + f32::from(phi[i] < 0.0));
        let (sector, ring) =
            (Spans::new(&turns, grid.sectors), rings(&grid.rings, &atan2(&radius, &view[2])));
        let at_pole: Lanes<bool> = lanes!(i => ring.first[i] == 0);
        let inner_axis = [
            lanes!(i => if at_pole[i] { 1.0 } else { axis[0][i] }),
            lanes!(i => if at_pole[i] { 0.0 } else { axis[1][i] }),
        ];
        let cells =
            [btf.cells(&turned_back(&light, &inner_axis)), btf.cells(&turned_back(&light, &axis))];

        let (rows, texel_scales) = p6.links(&p6.load(file, &texels, &[0; RUN])[0]);
        let pole = poles
            .links(&poles.load(file, &lanes!(i => rows[i] * u32::from(at_pole[i])), &[0; RUN])[0]);
        let next = lanes!(i => if sector.first[i] + 1 == grid.sectors as u32 { 0 } else { sector.first[i] + 1 });
        let mut sums = [[0.0; RUN]; 3];
        for (side, columns) in [sector.first, next].iter().enumerate() {
            let (rows, scales) = p4.links(&p4.load(file, &rows, columns)[0]);
            let [near, far] = p3.load(file, &rows, &lanes!(i => ring.first[i].saturating_sub(1)));
            let (inner, outer) = (
                p3.links(&near),
                p3.links(&lanes!(i => if at_pole[i] { near[i] } else { far[i] })),
            );
            let shares: Lanes<f32> = lanes!(i => texel_scales[i] * if side == 0 { 1.0 - sector.share[i] } else { sector.share[i] });
            let rows = lanes!(i => if at_pole[i] { pole.0[i] } else { inner.0[i] });
            let own: Lanes<f32> =
                lanes!(i => if at_pole[i] { pole.1[i] } else { inner.1[i] * scales[i] });
            let slices = [
                (rows, lanes!(i => shares[i] * own[i] * (1.0 - ring.share[i]))),
                (outer.0, lanes!(i => shares[i] * outer.1[i] * scales[i] * ring.share[i])),
            ];
            for ((rows, weights), cells) in slices.iter().zip(&cells) {
                btf.add_slices(rows, weights, cells, &mut sums);
            }
        }
        sums
    }
}

impl Btf {
    /// The lights' α and β.
    #[inline(always)]
    fn cells(&self, [x, y, z]: &Directions) -> [Spans; 2] {
        let onion = self.description.grid.onion;
        let (alpha, beta) =
            (atan2(y, z), atan2(x, &lanes!(i => (y[i] * y[i] + z[i] * z[i]).sqrt())));
        [
            Spans::new(&lanes!(i => alpha[i] * (0.5 / onion.reach) + 0.5), onion.alphas - 1),
            Spans::new(&lanes!(i => beta[i] * (0.5 / onion.reach) + 0.5), onion.betas - 1),
        ]
    }

    /// Adds rows of M to sums of stored luminance and chrominance.
    #[inline(always)]
    fn add_slices(
        &self,
        rows: &Lanes<u32>,
        weights: &Lanes<f32>,
        [alpha, beta]: &[Spans; 2],
        sums: &mut [Lanes<f32>; 3],
    ) {
        let (file, Tables { m, p2, p1, i2, i1, c, .. }) = (&*self.file, self.tables());
        let [p2_rows, i2_rows] = m.split(&m.load(file, rows, &[0; RUN])[0]);
        let (lines, colour_lines) =
            (p2.load(file, &p2_rows, &alpha.first), i2.load(file, &i2_rows, &alpha.first));
        let (mut luminance, mut codes) = ([0.0; RUN], [[0.0; RUN]; 2]);
        for a in 0..2 {
            let (rows, scales) = p2.links(&lines[a]);
            let (values, colours) =
                (p1.load(file, &rows, &beta.first), i1.load(file, &colour_lines[a], &beta.first));
            for b in 0..2 {
                let shares: Lanes<f32> = lanes!(i => (1.0 - a as f32 - alpha.share[i]).abs() * (1.0 - b as f32 - beta.share[i]).abs());
                luminance =
                    lanes!(i => luminance[i] + shares[i] * scales[i] * values[b][i] as i32 as f32);
                for (sums, codes) in
                    codes.iter_mut().zip(c.split(&c.load(file, &colours[b], &[0; RUN])[0]))
                {
                    *sums = lanes!(i => sums[i] + shares[i] * Codebook::chrominance(codes[i] as i32 as f32));
                }
            }
        }
        for i in 0..RUN {
            let luminance = weights[i] * (1.0 / 255.0) * luminance[i];
            sums[0][i] += luminance;
            sums[1][i] += luminance * codes[0][i];
            sums[2][i] += luminance * codes[1][i];
        }
    }
}

impl Table {
    /// Entries, and the entries after them.
    #[inline(always)]
    fn load(&self, file: &[u8], rows: &Lanes<u32>, columns: &Lanes<u32>) -> [Lanes<u32>; 2] {
        let (length, first) = (self.row_length as u32, self.first_bit as u32);
        let places: Lanes<u32> = lanes!(i => first + (rows[i] * length + columns[i]) * self.width);
        let words: Lanes<u64> = lanes!(i => word_at(file, places[i] as usize / 8));
        let bits: Lanes<u64> = lanes!(i => words[i] >> (places[i] % 8));
        let mask = (1 << self.width) - 1;
        [lanes!(i => bits[i] as u32 & mask), lanes!(i => (bits[i] >> self.width) as u32 & mask)]
    }

    #[inline(always)]
    fn split(&self, entries: &Lanes<u32>) -> [Lanes<u32>; 2] {
        [
            lanes!(i => entries[i] & ((1 << self.low_bits) - 1)),
            lanes!(i => entries[i] >> self.low_bits),
        ]
    }

    #[inline(always)]
    fn links(&self, entries: &Lanes<u32>) -> (Lanes<u32>, Lanes<f32>) {
        let [rows, codes] = self.split(entries);
        (rows, lanes!(i => self.scales[codes[i] as usize & 255]))
    }
}

impl Spans {
    /// For shares of the way through `spans`.
    #[inline(always)]
    fn new(shares: &Lanes<f32>, spans: usize) -> Self {
        let (count, last) = (spans as f32, spans as f32 - 1.0);
        // Unlike `clamp`, this turns what is no number into 0.
        let whole: Lanes<f32> = lanes!(i => (shares[i] * count).floor().max(0.0).min(last));
        Self {
            // The low bits of a sum: a cast would saturate, which does not vectorize.
            first: lanes!(i => (whole[i] + 8_388_608.0).to_bits() & 0xffff),
            share: lanes!(i => (shares[i] * count - whole[i]).clamp(0.0, 1.0)),
        }
    }
}

#[inline(always)]
fn rings(rings: &[f32], theta: &Lanes<f32>) -> Spans {
    let mut spans = Spans { first: [0; RUN], share: lanes!(i => theta[i] * (1.0 / rings[0])) };
    for pair in rings.windows(2) {
        let (inner, rate) = (pair[0], 1.0 / (pair[1] - pair[0]));
        spans.first = lanes!(i => spans.first[i] + u32::from(inner < theta[i]));
        spans.share =
            lanes!(i => if inner < theta[i] { (theta[i] - inner) * rate } else { spans.share[i] });
    }
    Spans { share: lanes!(i => spans.share[i].min(1.0)), ..spans }
}

#[inline(always)]
fn turned_back([x, y, z]: &Directions, [cos, sin]: &[Lanes<f32>; 2]) -> Directions {
    [lanes!(i => cos[i] * x[i] + sin[i] * y[i]), lanes!(i => cos[i] * y[i] - sin[i] * x[i]), *z]
}

#[inline(always)]
fn atan2(y: &Lanes<f32>, x: &Lanes<f32>) -> Lanes<f32> {
    lanes!(i => {
        let (x, y) = (x[i], y[i]);
        let ratio = y.abs().min(x.abs()) / y.abs().max(x.abs()).max(1e-30);
        let octant = ratio * series(&ATAN_SERIES, ratio * ratio);
        let quadrant = if y.abs() > x.abs() { FRAC_PI_2 - octant } else { octant };
        let half = if x < 0.0 { PI - quadrant } else { quadrant };
        if y < 0.0 { -half } else { half }
    })
}

#[inline(always)]
fn to_linear(encoding: Encoding, sums: &[Lanes<f32>; 3], knee: f32) -> [Lanes<f32>; 3] {
    let mut pixels = [[0.0; RUN]; 3];
    for i in 0..RUN {
        [pixels[0][i], pixels[1][i], pixels[2][i]] =
            encoding.join([sums[0][i], sums[1][i], sums[2][i]], knee);
    }
    for values in &mut pixels {
        encoding.linearize(values);
    }
    pixels
}
