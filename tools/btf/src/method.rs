//! Chooses between factors and codebooks, and fills either to a size.

use std::ops::Range;

use bakehouse_formats::btf::{
    Coded, Components, Description, Dome, FullLevel, MAX_BYTES, MAX_RANK, Package,
};
use bakehouse_tool::{Error, Result};

use crate::factors::factorize;
use crate::options::Method;
use crate::pack::{Plan, Shape, pack};
use crate::progress::Progress;
use crate::rings::Rings;
use crate::slices::Slices;
use crate::source::ImageSet;

/// The bytes that level 0 may unpack to; and those with which the mips too fit the storage buffer
/// that every WebGPU adapter has.
const MOST_UNPACKED: u64 = 256 << 20;
const PORTABLE_UNPACKED: u64 = 88 << 20;
/// With room for fewer components than this, codebooks are closer.
const LEAST_RANK: u64 = 96;
/// The time of an evaluation grows with the rank, so only a large budget raises it past this.
const USUAL_RANK: u64 = 176;
const BITS_FOR_A_COMPONENT: u64 = 4;
const MIP_RANK: usize = 96;
/// Beside codebooks, mips get one of this many parts of a file, or more of a small one.
const MIP_PARTS: u64 = 8;
const SMALL_MIP_BYTES: u64 = 8 << 10;
/// Finer steps would be lost in the bytes that factors unpack to.
pub const FINEST_STEP: f32 = 0.5 / 255.0;
/// A size this near below its budget is not worth another attempt.
const SIZE_SLACK: f64 = 0.004;

/// Level 0, ready to be packed to any size.
enum Full {
    Factors(Components),
    Codebooks { slices: Slices, rings: Rings, shape: Shape },
}

/// A set that has been read and analysed.
pub struct Analysis {
    description: Description,
    full: Full,
    mips: Option<Components>,
}

/// The components that level 0 has room for in `bytes`.
fn rank_within(bytes: u64, description: &Description) -> u64 {
    (bytes / (description.texels() + Dome::of(description).rows() as u64)).max(1)
}

/// The most components that level 0 can have.
pub fn most_rank(description: &Description) -> usize {
    let useful = 3 * description.texels().min(Dome::of(description).rows() as u64);
    rank_within(MOST_UNPACKED, description).min(useful).min(MAX_RANK as u64) as usize
}

/// The most components of level 0 in a file of `budget` bytes, or `None` for codebooks.
pub fn rank(method: Method, description: &Description, budget: u64) -> Result<Option<usize>> {
    let most = most_rank(description) as u64;
    let wanted =
        (8 * budget / description.texels() / BITS_FOR_A_COMPONENT).max(USUAL_RANK).min(most);
    let portable = rank_within(PORTABLE_UNPACKED, description);
    Ok(match (method, description.has_one_view()) {
        (Method::Mlvq, true) => {
            return Err(Error::new("the method `mlvq` needs several views, and the set has one")
                .with_help("leave out --method"));
        }
        (Method::Pca, _) | (Method::Auto, true) => Some(wanted as usize),
        (Method::Auto, false) if portable >= LEAST_RANK.min(wanted) => {
            Some(wanted.min(portable) as usize)
        }
        _ => None,
    })
}

impl Analysis {
    /// `rank` is what [`rank`] gives.
    pub fn new(
        sources: &[ImageSet],
        mut description: Description,
        rank: Option<usize>,
        has_mips: bool,
        folder: &std::path::Path,
        progress: Progress,
    ) -> Result<Self> {
        for (sample, source) in description.samples.iter_mut().zip(sources) {
            sample.knee = crate::slices::knee(source)?;
        }
        let mip_rank = has_mips.then(|| MIP_RANK.min(most_rank(&description)));
        let share = if rank.is_some() { 1.0 } else { 0.5 };
        let [factors, mips] =
            factorize(sources, &mut description, [rank, mip_rank], progress.part(0.0, share))?;
        let full = if let Some(factors) = factors {
            Full::Factors(factors)
        } else {
            let rings = Rings::of(&description.views);
            let shape = Shape::of(&description, &rings)?;
            let knees = description.samples.iter().map(|sample| sample.knee).collect();
            let slices = Slices::read(
                sources,
                knees,
                &rings,
                shape.onion,
                folder,
                progress.part(share, 1.0),
            )?;
            Full::Codebooks { slices, rings, shape }
        };
        Ok(Self { description, full, mips })
    }

    /// The budgets below and above which the file no longer changes.
    pub fn range(&self) -> Result<(u64, u64)> {
        let (least, most) = match &self.full {
            Full::Factors(_) => {
                let numbers = self.description.texels() + self.description.images() as u64;
                let header = self.description.file_bytes()?;
                (header, header + 4096 + 2 * numbers * most_rank(&self.description) as u64)
            }
            Full::Codebooks { shape, .. } => {
                (Plan::within(0, shape).bytes(shape), Plan::within(MAX_BYTES, shape).bytes(shape))
            }
        };
        Ok((least, (most + most / 2).min(MAX_BYTES)))
    }

    /// The contents of a file of at most `budget` bytes, or of the smallest. Factors get no finer
    /// step than `finest`, and so may leave bytes unused.
    pub fn package(&self, budget: u64, finest: f32, progress: Progress) -> Result<Package> {
        let mut description = self.description.clone();
        let spare = budget.saturating_sub(description.file_bytes()?);
        let code_mips = |step| self.mips.as_ref().map(|mips| mips.code(step));
        let bytes_of = |mips: &Option<Coded>| mips.as_ref().map_or(0, Coded::bytes);
        let coarsest = self.mips.as_ref().map_or(finest, Components::coarsest_step);
        let (full, mips) = match &self.full {
            // With one step for both, the mips are as close to their images as level 0 is.
            Full::Factors(factors) => {
                within(spare, finest..factors.coarsest_step(), progress, |step| {
                    let (full, mips) = rayon::join(|| factors.code(step), || code_mips(step));
                    (full.bytes() + bytes_of(&mips), (FullLevel::Factors(full), mips))
                })?
            }
            Full::Codebooks { slices, rings, shape } => {
                let share = (spare / MIP_PARTS).max((spare / 4).min(SMALL_MIP_BYTES));
                let mips = within(share, finest..coarsest, progress.part(0.0, 0.0), |step| {
                    let mips = code_mips(step);
                    (bytes_of(&mips), mips)
                })?;
                let plan = Plan::within(budget.saturating_sub(bytes_of(&mips)), shape);
                description.grid.sectors = plan.sectors;
                let codebooks = pack(slices, &description.views, rings, &plan, progress)?;
                (FullLevel::Codebooks(codebooks.into()), mips)
            }
        };
        Ok(Package { description, full, mips })
    }
}

/// What `code` gives at about the finest step at which it takes at most `bytes`, or else at the
/// coarsest. It returns its size first.
fn within<T>(
    bytes: u64,
    Range { start: finest, end: coarsest }: Range<f32>,
    progress: Progress,
    code: impl Fn(f32) -> (u64, T),
) -> Result<T> {
    // Steps in thousandths of an octave: the coarsest that is too large, and the finest that fits.
    let step = |notch: f64| (f64::from(finest) * (notch.round() / 1000.0).exp2()) as f32;
    let last = (1000.0 * f64::from(coarsest / finest).log2()).ceil().max(0.0);
    let [mut large, mut fitting]: [Option<(f64, f64)>; 2] = [None; 2];
    let (mut notch, mut best) =
        ((1000.0 * (0.06 / f64::from(finest)).log2()).clamp(0.0, last).round(), None);
    for attempt in 0.. {
        progress.begin()?;
        let (size, coded) = code(step(notch));
        // In octaves over the middle of what is good enough.
        let excess = (size.max(1) as f64 / (bytes.max(1) as f64 * (1.0 - SIZE_SLACK / 2.0))).log2();
        if size <= bytes || notch == last {
            if notch == 0.0 || size as f64 >= (1.0 - SIZE_SLACK) * bytes as f64 {
                return Ok(coded);
            }
            (fitting, best) = (Some((notch, excess)), Some(coded));
        } else {
            large = Some((notch, excess));
        }
        let leap = 1000.0 * excess * f64::from(1 + attempt).sqrt();
        notch = match (large, fitting) {
            (Some(large), Some(fitting)) if fitting.0 - large.0 <= 1.0 || attempt >= 16 => break,
            (Some(large), Some(fitting)) => {
                let along = (large.1 / (large.1 - fitting.1)).clamp(0.05, 0.95);
                (large.0 + along * (fitting.0 - large.0))
                    .round()
                    .clamp(large.0 + 1.0, fitting.0 - 1.0)
            }
            _ => (notch + leap.abs().ceil().max(f64::from(attempt).exp2()).copysign(leap))
                .clamp(0.0, last),
        };
    }
    Ok(best.expect("the search ends only after a step has fitted"))
}
