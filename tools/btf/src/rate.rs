//! Rate control: from a ratio or an SSIM to a file.

use std::path::Path;

use bakehouse_formats::btf::{Btf, Description, MAX_BYTES, Package};
use bakehouse_tool::{Error, Result};

use crate::Options;
use crate::measure::measure;
use crate::method::{self, Analysis, FINEST_STEP};
use crate::options::Method;
use crate::pack::{Plan, Shape};
use crate::progress::Progress;
use crate::rings::Rings;
use crate::source::ImageSet;

/// The default: the paper's least ratio, which leaves 81 × 81 images this many bytes for a texel.
const USUAL_RATIO: u64 = 233;
const USUAL_TEXEL_BYTES: u64 = 80;
/// So that a few texels still get codebooks.
const USUAL_LEAST_BYTES: u64 = 32 << 10;
/// The default for one view: this step, which gives about 40 dB, or else this share of the images'
/// files, if they are more than a few.
const ONE_VIEW_STEP: f32 = 10.0 / 255.0;
const ONE_VIEW_SHARE: f64 = 0.8;
const ONE_VIEW_LEAST_BYTES: u64 = 4 << 10;

/// An SSIM this far above the target is not worth another attempt.
const SSIM_SLACK: f64 = 0.003;
/// With codebooks. Those with factors are quicker, so there may be twice as many.
const MOST_ATTEMPTS: usize = 6;
/// An attempt is judged on about this many images; the one that is kept, on all.
const JUDGED_IMAGES: usize = 500;
/// How the logarithm of 1 − SSIM falls with that of the size, until two attempts tell better.
const USUAL_SLOPE: f64 = -0.4;

/// Packs the sets to the ratio or the SSIM of `options`. Temporary files go into `folder`.
pub fn pack(
    sources: &[ImageSet],
    description: &Description,
    options: &Options,
    folder: &Path,
    progress: Progress,
) -> Result<Btf> {
    let budget = budget(options.ratio, description, sources)?;
    let rank = method::rank(options.method, description, budget)?;
    let refusal = |least: u64| {
        let (ratio, most) = (options.ratio.unwrap_or(1.0), description.raw_bytes() / least);
        Error::new(format!("1:{ratio} leaves {budget} bytes, and this set needs at least {least}"))
            .with_help(format!("ask for a ratio well below {most}, or for an SSIM"))
    };
    let shape = Shape::of(description, &Rings::of(&description.views))?;
    let least =
        if rank.is_some() { shape.header_bytes } else { Plan::within(0, &shape).bytes(&shape) };
    if options.ratio.is_some() && least > budget {
        return Err(refusal(least));
    }
    // Codebooks take their time when they are filled, and factors before.
    let read = if rank.is_some() { 0.6 } else { 0.3 };
    let analyse = |rank, progress| {
        Analysis::new(sources, description.clone(), rank, !options.no_mips, folder, progress)
    };
    let (analysis, progress) = (analyse(rank, progress.part(0.0, read))?, progress.part(read, 1.0));
    if let Some(target) = options.ssim {
        let mut found = to_ssim(&analysis, sources, target, budget, progress.part(0.0, 0.7))?;
        drop(analysis);
        let most = method::most_rank(description);
        let may_grow = rank.map_or(options.method == Method::Auto, |rank| rank < most);
        if found.is_err() && may_grow {
            let analysis = analyse(Some(most), progress.part(0.7, 0.9))?;
            found = to_ssim(&analysis, sources, target, budget, progress.part(0.9, 1.0))?;
        }
        return found.map_err(|best| {
            Error::new(format!(
                "an SSIM of {target} is out of reach: the largest file gives {best:.4}"
            ))
            .with_help("not all of the images' noise is kept")
        });
    }
    let is_by_quality = options.ratio.is_none() && description.has_one_view();
    let finest = if is_by_quality { ONE_VIEW_STEP } else { FINEST_STEP };
    let package = analysis.package(budget, finest, progress.part(0.0, 0.5))?;
    drop(analysis);
    let btf = measured(package, sources, progress.part(0.5, 1.0))?.0;
    match btf.bytes().len() as u64 {
        least if options.ratio.is_some() && least > budget => Err(refusal(least)),
        _ => Ok(btf),
    }
}

/// The most bytes that a ratio allows.
fn budget(ratio: Option<f64>, description: &Description, sources: &[ImageSet]) -> Result<u64> {
    let (raw, header) = (description.raw_bytes(), description.file_bytes()?);
    let budget = if let Some(ratio) = ratio {
        (raw as f64 / ratio) as u64
    } else if description.has_one_view() {
        let files: Option<u64> = sources.iter().map(|source| source.file_bytes).sum();
        ((ONE_VIEW_SHARE * files.unwrap_or(raw) as f64) as u64).max(header + ONE_VIEW_LEAST_BYTES)
    } else {
        (raw / USUAL_RATIO)
            .max(header + (USUAL_TEXEL_BYTES * description.texels()).max(USUAL_LEAST_BYTES))
    };
    Ok(budget.min(MAX_BYTES))
}

/// A size that was tried.
struct Attempt {
    budget: f64,
    ssim: f64,
    package: Package,
}

/// A small file in which every material reaches `target`, by a search that starts at `budget`; or
/// else the best SSIM that there is.
fn to_ssim(
    analysis: &Analysis,
    sources: &[ImageSet],
    target: f64,
    budget: u64,
    progress: Progress,
) -> Result<Result<Btf, f64>> {
    let (least, most) = analysis.range().map(|(least, most)| (least as f64, most as f64))?;
    let (mut attempts, mut budget) = (Vec::<Attempt>::new(), (budget as f64).clamp(least, most));
    loop {
        // Each attempt gets half of what is left of the bar.
        let left = progress.part(1.0 - 0.5f32.powi(attempts.len() as i32), 1.0);
        let package = analysis.package(budget as u64, FINEST_STEP, left.part(0.0, 0.4))?;
        let every = (package.description.images() / JUDGED_IMAGES).max(1);
        let btf = package.encode()?;
        let judged = measure(&btf, sources, every, left.part(0.4, 0.42))?;
        let ssim = judged.iter().map(|score| score.least_ssim()).fold(1.0, f64::min);
        if ssim >= target && btf.ranks().is_some() {
            // At their finest step, factors leave bytes unused.
            budget = budget.min(btf.bytes().len() as f64);
        }
        let most_attempts = if btf.ranks().is_some() { 2 * MOST_ATTEMPTS } else { MOST_ATTEMPTS };
        drop(btf);
        attempts.push(Attempt { budget, ssim, package });
        attempts.sort_by(|a, b| a.budget.total_cmp(&b.budget));
        while let Some(good) = attempts.iter().position(|attempt| attempt.ssim >= target) {
            let Attempt { budget, ssim, package } = &attempts[good];
            let is_tight =
                *budget <= 1.03 * good.checked_sub(1).map_or(least, |bad| attempts[bad].budget);
            if *ssim > target + SSIM_SLACK && !is_tight && attempts.len() < most_attempts {
                break;
            }
            let btf;
            (btf, attempts[good].ssim) = measured(package.clone(), sources, left.part(0.42, 0.5))?;
            if attempts[good].ssim >= target {
                return Ok(Ok(btf));
            }
        }
        if attempts.iter().all(|attempt| attempt.ssim < target) && budget >= most {
            return Ok(Err(attempts.iter().map(|attempt| attempt.ssim).fold(-1.0, f64::max)));
        }
        let tried: Vec<_> = attempts.iter().map(|attempt| (attempt.budget, attempt.ssim)).collect();
        budget = next_budget(&tried, target).clamp(least, most);
    }
}

/// The file, with its quality on every image written into it, and the lowest SSIM of any kind.
fn measured(mut package: Package, sources: &[ImageSet], progress: Progress) -> Result<(Btf, f64)> {
    let scores = measure(&package.encode()?, sources, 1, progress)?;
    for (sample, score) in package.description.samples.iter_mut().zip(&scores) {
        (sample.quality, sample.color_ssim) = (score.quality, Some(score.color_ssim));
    }
    Ok((package.encode()?, scores.iter().map(|score| score.least_ssim()).fold(1.0, f64::min)))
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
