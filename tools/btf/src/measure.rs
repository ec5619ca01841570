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

/// How close a material is to its images.
#[derive(Clone, Copy)]
pub struct Score {
    pub quality: Quality,
    pub color_ssim: f32,
}

impl Score {
    /// What `--ssim` has to reach.
    pub fn least_ssim(self) -> f64 {
        self.quality.ssim.min(self.color_ssim).into()
    }
}

/// The score of each material, from one in `every` of its images.
pub fn measure(
    btf: &Btf,
    sources: &[ImageSet],
    every: usize,
    progress: Progress,
) -> Result<Vec<Score>> {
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
        let [ssim, color_ssim] = [0, 2].map(|which| mean(which).clamp(-1.0, 1.0) as f32);
        Ok(Score { quality: Quality { ssim, psnr: psnr as f32 }, color_ssim })
    };
    sources.iter().enumerate().map(quality).collect()
}

/// The SSIM of luminance, the mean squared error, and the SSIM of colour.
fn compare(
    source: &ImageSet,
    knee: f32,
    window: &Window,
    mut original: Planes,
    mut decoded: Planes,
) -> [f64; 3] {
    let error = |a: &[f32], b: &[f32]| {
        let sum = wide(
            #[inline(always)]
            || distance_squared(a, b),
        );
        f64::from(sum) / a.len() as f64
    };
    let color_ssim =
        |a: &Planes, b: &Planes| a.iter().zip(b).map(|(a, b)| window.ssim(a, b)).sum::<f64>() / 3.0;
    let of_rgb = (!source.encoding.is_hdr()).then(|| {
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
        let errors = original.iter().zip(&decoded).map(|(a, b)| error(a, b));
        (errors.sum::<f64>() / 3.0, color_ssim(&original, &decoded))
    });
    split(source, knee, &mut original);
    split(source, knee, &mut decoded);
    let ssim = window.ssim(&original[0], &decoded[0]);
    let (error, color_ssim) = of_rgb.unwrap_or_else(|| {
        (error(&original[0], &decoded[0]), color_ssim(&as_rgb(original), &as_rgb(decoded)))
    });
    [ssim, error, color_ssim]
}

/// Log luminance and its chrominances, taken as YCbCr.
fn as_rgb([mut luma, mut first, mut second]: Planes) -> Planes {
    for ((y, u), v) in luma.iter_mut().zip(&mut first).zip(&mut second) {
        [*y, *u, *v] = [*y + 1.402 * *v, *y - 0.344_136 * *u - 0.714_136 * *v, *y + 1.772 * *u];
    }
    [luma, first, second]
}
