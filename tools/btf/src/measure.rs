//! Compares a packed material with its images.

use bakehouse_formats::btf::{Btf, Pictures, Quality};
use bakehouse_tool::Result;

use crate::kernel::{distance_squared, wide};
use crate::progress::Progress;
use crate::slices::split;
use crate::source::{ImageSet, Planes};
use crate::ssim::Window;

/// A perfect match has no PSNR.
const BEST_PSNR: f64 = 99.0;

/// The quality of each material, from one in `every` of its images.
pub fn measure(
    btf: &Btf,
    sources: &[ImageSet],
    every: usize,
    progress: Progress,
) -> Result<Vec<Quality>> {
    let pictures = Pictures::new(btf);
    let quality = |(material, source): (usize, &ImageSet)| {
        let (knee, window) = (btf.description().samples[material].knee, Window::new(source.size));
        let mut scores = Vec::new();
        for (number, view) in source.views.iter().enumerate() {
            progress.nth(material, sources.len()).nth(number, source.views.len()).begin()?;
            let camera = pictures.camera(material, view.angles).expect("each source is a material");
            scores.extend(source.map(
                number,
                &source.some_lights(number, every),
                |light, original| {
                    compare(source, knee, &window, original, camera.picture(view.lights[light]))
                },
            )?);
        }
        let mean = |which: usize| {
            scores.iter().map(|score| score[which]).sum::<f64>() / scores.len() as f64
        };
        let psnr = (-10.0 * mean(1).log10()).min(BEST_PSNR);
        Ok(Quality { ssim: mean(0).clamp(-1.0, 1.0) as f32, psnr: psnr as f32 })
    };
    sources.iter().enumerate().map(quality).collect()
}

/// The SSIM and the mean squared error.
fn compare(
    source: &ImageSet,
    knee: f32,
    window: &Window,
    mut original: Planes,
    mut decoded: Planes,
) -> [f64; 2] {
    let error = |a: &[f32], b: &[f32]| {
        let sum = wide(
            #[inline(always)]
            || distance_squared(a, b),
        );
        f64::from(sum) / a.len() as f64
    };
    let rgb_error = (!source.encoding.is_hdr()).then(|| {
        // Rounded as `export` rounds them, so that the figure holds for its files.
        for plane in &mut decoded {
            wide(
                #[inline(always)]
                || {
                    plane.iter_mut().for_each(|value| {
                        *value = (*value * 255.0).round_ties_even() * (1.0 / 255.0)
                    })
                },
            );
        }
        original.iter().zip(&decoded).map(|(a, b)| error(a, b)).sum::<f64>() / 3.0
    });
    split(source, knee, &mut original);
    split(source, knee, &mut decoded);
    [
        window.ssim(&original[0], &decoded[0]),
        rgb_error.unwrap_or_else(|| error(&original[0], &decoded[0])),
    ]
}
