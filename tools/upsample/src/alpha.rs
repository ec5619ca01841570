//! Keeps the colour of invisible pixels out of the visible ones.

use bakehouse_assets::image::{Image, Samples};
use bakehouse_imaging::dilate::{Connectivity, Lattice};

use bakehouse_imaging::sample::Sample;

/// A pixel that has under this share of a neighbour's alpha is as good as invisible, and its
/// colour is mostly rounding.
const FAINT: f32 = 1.0 / 16.0;

/// Makes premultiplied alpha straight. Declines if that would lose light that has no alpha.
pub fn divide_out(image: &mut Image) -> bool {
    fn divide<T: Sample>(samples: &mut [T], count: usize) -> bool {
        let shines = |pixel: &[T]| {
            pixel[count - 1].share() <= 0.0 && pixel.iter().any(|value| value.share() != 0.0)
        };
        if samples.chunks_exact(count).any(shines) {
            return false;
        }
        for pixel in samples.chunks_exact_mut(count) {
            let alpha = pixel[count - 1].share().max(1e-12);
            for value in &mut pixel[..count - 1] {
                *value = T::from_share((value.share() / alpha).clamp(f32::MIN, f32::MAX));
            }
        }
        true
    }
    let count = image.channels.count();
    match &mut image.samples {
        Samples::U8(samples) => divide(samples, count),
        Samples::U16(samples) => divide(samples, count),
        Samples::F32(samples) => divide(samples, count),
    }
}

/// Gives every invisible pixel the colour of the visible ones nearest to it, weighted by alpha.
pub fn bleed(image: &mut Image, repeats: [bool; 2]) {
    if image.channels.has_alpha() {
        let (lattice, count) = (Lattice { size: image.size, repeats }, image.channels.count());
        match &mut image.samples {
            Samples::U8(samples) => bleed_samples(samples, count, lattice),
            Samples::U16(samples) => bleed_samples(samples, count, lattice),
            Samples::F32(samples) => bleed_samples(samples, count, lattice),
        }
    }
}

/// A pixel has `count` samples.
fn bleed_samples<T: Sample>(samples: &mut [T], count: usize, lattice: Lattice) {
    let colours = count - 1;
    let alpha = |samples: &[T], pixel: usize| samples[pixel * count + colours].share();
    let is_visible = |pixel| {
        let own = alpha(samples, pixel);
        let is_faint = || lattice.around(pixel).iter().any(|&n| own < FAINT * alpha(samples, n));
        !(own <= 0.0 || own < FAINT && is_faint())
    };
    let is_visible = (0..lattice.size.area() as usize).map(is_visible).collect();
    lattice.dilate(Connectivity::Eight, is_visible, |ring, is_known| {
        for pixel in ring.iter().map(|step| step.to as usize) {
            let (mut sums, mut total) = ([0f64; 4], 0.0);
            for near in lattice.around(pixel).into_iter().filter(|&near| is_known[near]) {
                let weight = f64::from(alpha(samples, near).max(1e-3));
                for (sum, value) in sums.iter_mut().zip(&samples[near * count..][..colours]) {
                    *sum += weight * f64::from(value.share());
                }
                total += weight;
            }
            for (value, sum) in samples[pixel * count..][..colours].iter_mut().zip(sums) {
                *value = T::from_share((sum / total) as f32);
            }
        }
    });
}
