//! How the input came from the sharper image that is sought: a downscale, noise and JPEG.
//!
//! Doing the same to the input makes examples to learn from.

use bakehouse_assets::image::Depth;
use bakehouse_imaging::plane::Plane;
use bakehouse_imaging::resample::{Filter, Taps};

use crate::jpeg::{Compression, Decoded, Leeway, deblocked};
use crate::random::{Random, normal};
use crate::source::{Role, WHITE};
use crate::study::Study;

/// Differences that pass only the finest waves, and only waves about twice as long.
const FINEST: [f32; 9] = [1.0, -8.0, 28.0, -56.0, 70.0, -56.0, 28.0, -8.0, 1.0];
const MIDDLE: [f32; 9] = [1.0, 0.0, -4.0, 0.0, 6.0, 0.0, -4.0, 0.0, 1.0];

/// How much more of the finest waves an image has than its own downscale: up to the first it is
/// taken to come from a bicubic, and from the second from a box. Past the third, it is noise.
const BICUBIC_EXCESS: f32 = 1.2;
const BOX_EXCESS: f32 = 1.65;
const CLEAN_EXCESS: f32 = 1.9;

/// The side of the squares in which noise is measured.
const CELL: usize = 8;

/// A little under JPEG's half step, as a result that reaches the limit has mostly gone too far.
const LEEWAY: Leeway = Leeway { zero: 0.42, other: 0.33 };

/// How many times coarser than the header's the steps in the pixels must be, to be another JPEG's.
const RESAVED: f32 = 1.5;

#[derive(Clone, Copy)]
pub struct Degradation {
    pub kernel: Filter,
    /// Standard deviations in levels: of grain, and of rounding to the bit depth.
    pub grain: f32,
    rounding: f32,
    pub jpeg: Option<Compression>,
}

impl Degradation {
    /// Estimates what is not given. `header` is what the file says of its compression.
    pub fn of(
        study: &Study,
        kernel: Option<Filter>,
        grain: Option<f32>,
        header: Option<Compression>,
    ) -> Self {
        let planes: Vec<&Plane> = study.crops.iter().map(|crop| &crop.planes[0]).collect();
        let halves: Vec<Plane> = planes.iter().map(|p| p.scaled(Filter::BICUBIC, 2.0)).collect();
        let (own, halved) = (Spectrum::of(planes.iter().copied()), Spectrum::of(halves.iter()));
        let jpeg = if grain == Some(0.0) { None } else { compression(study, &planes, header) };
        let rounding = 0.25 * study.quantum;

        // Detail looks alike at the next scale down. Aliasing and noise do not: they are what the
        // input has in excess of its own clean downscale.
        let excess = own.sharpness / halved.sharpness;
        let boxiness =
            f64::from(((excess - BICUBIC_EXCESS) / (BOX_EXCESS - BICUBIC_EXCESS)).clamp(0.0, 1.0));
        let boxiness = if excess.is_finite() { boxiness } else { 0.0 };
        let noise =
            own.floor.powi(2) - (CLEAN_EXCESS * halved.floor).powi(2) - 2.0 * rounding.powi(2);
        Self {
            kernel: kernel.unwrap_or(Filter::Cubic { boxiness }),
            // The downscale keeps some noise, so a third of it was taken for detail.
            grain: grain.unwrap_or((noise.max(0.0) * 1.5).sqrt()),
            rounding,
            jpeg,
        }
    }

    /// Half the size, from the pixel at `phase` on, with the input's flaws. If that was a JPEG,
    /// the half is compressed and restored in the same way.
    pub fn apply(
        &self,
        plane: &Plane,
        role: Role,
        phase: (usize, usize),
        random: &mut Random,
    ) -> Plane {
        let taps = |length: usize, phase: usize| {
            Taps::new(self.kernel, 0..length as isize / 2, 2.0).shifted(phase as isize)
        };
        let mut half = plane.resampled(&taps(plane.width, phase.0), &taps(plane.height, phase.1));
        // Noise in each of red, green and blue is half as strong again in chroma as in luma.
        let grain = self.grain
            * match role {
                Role::Detail => 1.0,
                Role::Chroma => 1.5,
                Role::Alpha => 0.0,
            };
        let noise = (grain.powi(2) + self.rounding.powi(2)).sqrt();
        half.values.iter_mut().for_each(|value| *value += noise * normal(random));
        let Some(quantiser) = self.jpeg.as_ref().and_then(|jpeg| jpeg.quantiser(role)) else {
            return half;
        };
        let origin = [(); 2].map(|()| random.index(8) as isize);
        let mut decoded = quantiser.compressed(&half, origin);
        if role == Role::Detail {
            decoded.values.iter_mut().for_each(|value| *value = value.clamp(0.0, WHITE));
        }
        deblocked(&decoded, quantiser, origin)
    }

    /// Back-projection: corrects `double` so that its downscale is `plane`, as far as `plane` can
    /// be believed. Reads 8 pixels of `plane` around each.
    pub fn reconcile(&self, double: Plane, plane: &Plane) -> Plane {
        let got = double.scaled(self.kernel, 2.0);
        self.corrected(double, got, plane)
    }

    /// Back-projection for a JPEG, whose pixels would bring their damage back: the downscale is only
    /// held to the quantisation intervals. Reads 15 pixels of `decoded` around each.
    pub fn reconcile_with_jpeg(&self, double: Plane, decoded: &Decoded) -> Plane {
        let got = double.scaled(self.kernel, 2.0);
        let wanted = decoded.quantiser.constrained(&got, &decoded.plane, decoded.origin, LEEWAY);
        self.corrected(double, got, &wanted)
    }

    /// `got` is the downscale of `double`.
    fn corrected(&self, double: Plane, got: Plane, wanted: &Plane) -> Plane {
        let (trust, doubt) = (1.0 / (1.0 + self.grain.powi(2)), (2.0 * self.rounding).powi(2));
        let missing = got.zip(wanted, |got, wanted| {
            let gap = wanted - got;
            trust * gap * (gap * gap / (gap * gap + doubt))
        });
        // The way up and down again damps fine waves; raising them first saves further rounds.
        let lift = (1.0 / self.kernel.gain_at_limit() - 1.0) / 16.0;
        let lifted = missing.convolved(&[lift, -4.0 * lift, 1.0 + 6.0 * lift, -4.0 * lift, lift]);
        double.zip(&lifted.interpolated(), |value, correction| value + correction)
    }
}

/// A JPEG that was saved again with finer steps still has the damage of the first time.
fn compression(
    study: &Study,
    planes: &[&Plane],
    header: Option<Compression>,
) -> Option<Compression> {
    let found =
        (study.depth != Depth::F32).then(|| Compression::detect(planes, study.size)).flatten();
    match (header, found) {
        (Some(header), Some(found))
            if found.luma.coarseness() < RESAVED * header.luma.coarseness() =>
        {
            Some(header)
        }
        _ => found.or(header),
    }
}

/// How much there is of the finest diagonal waves, which every downscale damps the most.
struct Spectrum {
    /// Their strength against waves twice as long.
    sharpness: f32,
    /// The white noise that would explain them in the calmer parts.
    floor: f32,
}

impl Spectrum {
    fn of<'a>(planes: impl Iterator<Item = &'a Plane>) -> Self {
        let (mut fine_sum, mut middle_sum, mut cells) = (0.0, 0.0, Vec::new());
        let total = |plane: &Plane| plane.values.iter().map(|v| f64::from(v.abs())).sum::<f64>();
        let gain: f32 = FINEST.iter().map(|weight| weight * weight).sum();
        for plane in planes {
            let fine = plane.convolved(&FINEST);
            fine_sum += total(&fine);
            middle_sum += total(&plane.convolved(&MIDDLE));
            for y in (0..plane.height / CELL).map(|row| row * CELL) {
                for x in (0..plane.width / CELL).map(|column| column * CELL) {
                    let cell = (y..y + CELL).flat_map(|y| &fine.row(y)[x..x + CELL]);
                    cells.push(cell.map(|v| (v / gain).abs()).sum::<f32>() / (CELL * CELL) as f32);
                }
            }
        }
        cells.sort_by(f32::total_cmp);
        // For normal noise, the lower third's mean deviation is 0.7 standard deviations.
        let floor = cells.get(cells.len() / 3).map_or(0.0, |deviation| deviation / 0.7);
        Self { sharpness: (fine_sum / middle_sum) as f32, floor }
    }
}
