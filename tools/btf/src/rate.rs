//! Rate control: from a ratio or an SSIM to a file.

use bakehouse_formats::btf::{Btf, Contents, Description, MAX_BYTES};
use bakehouse_tool::{Error, Result};

use crate::measure::measure;
use crate::pack::{Plan, Shape, pack};
use crate::progress::Progress;
use crate::rings::Rings;
use crate::slices::Slices;
use crate::source::ImageSet;

/// The default: the paper's least ratio, which leaves 81 × 81 images this many bytes for a texel.
const USUAL_RATIO: u64 = 233;
const USUAL_TEXEL_BYTES: u64 = 80;
/// So that a few texels still get codebooks.
const USUAL_LEAST_BYTES: u64 = 32 << 10;

/// An SSIM this far above the target is not worth another attempt.
const SSIM_SLACK: f64 = 0.003;
const MOST_ATTEMPTS: usize = 6;
/// An attempt is judged on about this many images; the one that is kept, on all.
const JUDGED_IMAGES: usize = 500;
/// How the logarithm of 1 − SSIM falls with that of the size, until two attempts tell better.
const USUAL_SLOPE: f64 = -0.4;

/// The size of the file, apart from its plan.
pub fn shape(description: &Description, rings: &Rings) -> Shape {
    let Description { samples, views, grid, .. } = description;
    let names: usize = samples.iter().map(|sample| 8 + sample.name.len().div_ceil(4)).sum();
    let lights = views.chunk_by(|a, b| a.lights == b.lights).map(|same| 2 * same[0].lights.len());
    Shape {
        texels: samples.iter().map(|sample| sample.size.area() as usize).sum(),
        rings: rings.0.len(),
        azimuths: rings.busiest(views),
        onion: grid.onion,
        // The fixed header, the count of views and the checksum are 85 words.
        header_bytes: 4 * (85 + names + 3 * views.len() + lights.sum::<usize>()) as u64,
    }
}

/// The most bytes that a ratio allows.
pub fn budget(ratio: Option<f64>, description: &Description, shape: &Shape) -> Result<u64> {
    let raw = description.raw_bytes();
    let Some(ratio) = ratio else {
        let by_texel = (USUAL_TEXEL_BYTES * shape.texels as u64).max(USUAL_LEAST_BYTES);
        return Ok((raw / USUAL_RATIO).max(shape.header_bytes + by_texel).min(MAX_BYTES));
    };
    let budget = ((raw as f64 / ratio) as u64).min(MAX_BYTES);
    let least = Plan::within(0, shape).bytes(shape);
    if Plan::within(budget, shape).bytes(shape) > budget {
        return Err(Error::new(format!(
            "1:{ratio} leaves {budget} bytes, and this set needs at least {least}"
        ))
        .with_help(format!(
            "ask for a ratio well below {:.0}, or for an SSIM",
            raw as f64 / least as f64
        )));
    }
    Ok(budget)
}

pub struct Packer<'a> {
    pub sources: &'a [ImageSet<'a>],
    pub description: Description,
    pub slices: Slices,
    pub rings: Rings,
    pub shape: Shape,
}

/// A size that was tried.
struct Attempt {
    budget: f64,
    ssim: f64,
    contents: Contents,
}

impl Packer<'_> {
    pub fn to_size(&self, budget: u64, progress: Progress) -> Result<Btf> {
        let contents = self.contents(budget, progress.part(0.0, 0.7))?;
        self.measured(contents, progress.part(0.7, 1.0))
    }

    /// A small file in which every material reaches `target`, by a search that starts at `budget`.
    pub fn to_ssim(&self, target: f64, budget: u64, progress: Progress) -> Result<Btf> {
        let bytes = |budget| Plan::within(budget, &self.shape).bytes(&self.shape) as f64;
        let (least, most) = (bytes(0), bytes(MAX_BYTES));
        let every = (self.description.images() / JUDGED_IMAGES).max(1);
        let (mut attempts, mut budget) =
            (Vec::<Attempt>::new(), (budget as f64).clamp(least, most));
        loop {
            // Each attempt gets half of what is left of the bar.
            let left = progress.part(1.0 - 0.5f32.powi(attempts.len() as i32), 1.0);
            let contents = self.contents(budget as u64, left.part(0.0, 0.4))?;
            let judged = measure(&contents.encode()?, self.sources, every, left.part(0.4, 0.42))?;
            let ssim = judged.iter().map(|quality| f64::from(quality.ssim)).fold(1.0, f64::min);
            attempts.push(Attempt { budget, ssim, contents });
            attempts.sort_by(|a, b| a.budget.total_cmp(&b.budget));
            while let Some(good) = attempts.iter().position(|attempt| attempt.ssim >= target) {
                let Attempt { budget, ssim, contents } = &attempts[good];
                let is_tight =
                    *budget <= 1.03 * good.checked_sub(1).map_or(least, |bad| attempts[bad].budget);
                if *ssim > target + SSIM_SLACK && !is_tight && attempts.len() < MOST_ATTEMPTS {
                    break;
                }
                let btf = self.measured(contents.clone(), left.part(0.42, 0.5))?;
                let samples = btf.description().samples.iter();
                attempts[good].ssim =
                    samples.map(|sample| f64::from(sample.quality.ssim)).fold(1.0, f64::min);
                if attempts[good].ssim >= target {
                    return Ok(btf);
                }
            }
            if attempts.iter().all(|attempt| attempt.ssim < target) && budget >= most {
                let best = attempts.iter().map(|attempt| attempt.ssim).fold(-1.0, f64::max);
                return Err(Error::new(format!(
                    "an SSIM of {target} is out of reach: the largest codebooks give {best:.4}"
                ))
                .with_help(
                    "noise in the images, and detail between the stored directions, are not kept",
                ));
            }
            let tried: Vec<_> =
                attempts.iter().map(|attempt| (attempt.budget, attempt.ssim)).collect();
            budget = next_budget(&tried, target).clamp(least, most);
        }
    }

    fn contents(&self, budget: u64, progress: Progress) -> Result<Contents> {
        let plan = Plan::within(budget, &self.shape);
        let codebooks = pack(&self.slices, &self.description.views, &self.rings, &plan, progress)?;
        let mut description = self.description.clone();
        description.grid.sectors = plan.sectors;
        description
            .samples
            .iter_mut()
            .zip(&self.slices.knees)
            .for_each(|(sample, &knee)| sample.knee = knee);
        Ok(Contents { description, codebooks })
    }

    /// The file, with its quality on every image written into it.
    fn measured(&self, mut contents: Contents, progress: Progress) -> Result<Btf> {
        let qualities = measure(&contents.encode()?, self.sources, 1, progress)?;
        contents
            .description
            .samples
            .iter_mut()
            .zip(qualities)
            .for_each(|(sample, quality)| sample.quality = quality);
        contents.encode()
    }
}

/// Where a line through the nearest attempts reaches the target. `tried` rises in size.
fn next_budget(tried: &[(f64, f64)], target: f64) -> f64 {
    let loss = |ssim: f64| (1.0 - ssim).max(1e-6).ln();
    let good = tried.iter().position(|&(_, ssim)| ssim >= target);
    let far = good.unwrap_or(tried.len()).max(1).min(tried.len() - 1);
    let (near, far) = (tried[far.saturating_sub(1)], tried[far]);
    let slope = (loss(far.1) - loss(near.1)) / (far.0 / near.0).ln();
    let slope = if slope.is_finite() { slope.min(-0.02) } else { USUAL_SLOPE };
    let aim = loss(target + (SSIM_SLACK / 2.0).min((1.0 - target) / 10.0));
    let through = |(budget, ssim): (f64, f64)| budget * ((aim - loss(ssim)) / slope).exp();
    match good {
        // Each further miss doubles the least step, so the search always ends.
        None => through(far)
            .clamp(far.0 * (1.0 + 0.02 * 2f64.powi(tried.len() as i32)).min(8.0), far.0 * 8.0),
        Some(0) => through(near).clamp(near.0 / 8.0, near.0 * 0.97),
        Some(_) => {
            through(far).max(near.0 + 0.1 * (far.0 - near.0)).min(far.0 - 0.1 * (far.0 - near.0))
        }
    }
}
