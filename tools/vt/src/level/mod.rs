//! Levels the seams between charts.
//!
//! Solving (`solve`) looks at the textures along their seams only (`samples`). It finds a gain for each chart
//! (`global`), and then layers that take up the rest of each step close to it (`local`). The result
//! stays in the store (`kept`), and is applied whenever a texture is cut (`adjustment`). So an edit
//! changes no texel but its own, and `probes` tell when it has spoilt a seam.

mod adjustment;
mod field;
mod global;
mod highlights;
mod kept;
pub mod lattice;
mod least_squares;
mod local;
mod probes;
mod samples;
mod solve;
mod textures;
mod tone;

use std::collections::HashMap;
use std::path::PathBuf;

use bakehouse_formats::vt::{self, Content, Store};
use bakehouse_tool::{Context, Digest, Result};
use rayon::prelude::*;

pub use self::adjustment::Adjustment;
pub use self::kept::{Solution, note_id};
use self::solve::Problem;
use self::textures::Textures;
use crate::survey::{Input, Survey};
use crate::{Options, record};

/// Where the correction of this bake came from.
#[derive(Clone, Copy)]
pub enum Outcome {
    /// With the mean colour step across the seams, as ΔE.
    Solved {
        step_before: f64,
        step_after: f64,
    },
    Kept,
    /// The store has only the lattices of the first release, and they were kept.
    KeptLattices,
}

/// The store that is in the output folder.
#[derive(Clone, Copy)]
pub struct Earlier<'a> {
    pub store: &'a Store,
    /// Whether it is updated, and not written from the start.
    pub is_updated: bool,
}

/// Gives the sources the corrections that they had in the `earlier` store. If there are none for
/// this mesh, or on request, it solves for new ones.
pub fn correct(
    input: &Input,
    survey: &Survey,
    earlier: Option<Earlier>,
    sources: &mut [vt::Source],
    options: &Options,
    context: &Context,
) -> Result<(Option<Solution>, Outcome)> {
    let textures = Textures::of(sources);
    let reference = options.reference.as_deref().map(|name| textures.named(name, sources));
    let reference = reference.transpose()?;
    let originals = originals(&textures, sources, options, context)?;
    let digests = originals.par_iter().map(|it| it.as_ref().map(|path| context.digest(path)));
    let digests = Vec::from_par_iter(digests).into_iter().map(Option::transpose);
    let digests = digests.collect::<Result<Vec<_>>>()?;
    let problem = record::digest_of(&(survey.unturned, &textures.sizes, reference, digests))?;
    if let Some(Earlier { store, is_updated }) = earlier.filter(|_| !options.relevel) {
        let solution = Solution::read(store)
            .filter(|it| it.problem == problem && it.sources.len() == sources.len())
            .and_then(|it| if is_updated { Some(it) } else { it.carried_from(store) });
        let may_keep = solution.is_some()
            || !Solution::is_in(store) && reference.is_none() && options.originals.is_none();
        if may_keep && keep_lattices(store, sources) {
            let outcome = if solution.is_some() { Outcome::Kept } else { Outcome::KeptLattices };
            return Ok((solution, outcome));
        }
    }

    let originals = if options.relevel { &vec![None; originals.len()] } else { &originals };
    let (solved, outcome) =
        Problem { input, survey, textures: &textures, originals, reference, context }.solve()?;
    let digests: Vec<_> = solved.iter().map(|it| Digest::of(&it.note)).collect();
    for (source, texture) in sources.iter_mut().zip(&textures.of_source) {
        source.correction = texture.and_then(|texture| solved[texture].summary.clone());
    }
    let solution = Solution {
        problem,
        sources: textures.of_source.iter().map(|it| it.map(|texture| digests[texture])).collect(),
        new_notes: digests.iter().zip(solved).map(|(id, it)| (note_id(*id), it.note)).collect(),
    };
    Ok((Some(solution), outcome))
}

/// For each texture, the file that it was before any retouch, if the options name a folder of those.
fn originals(
    textures: &Textures,
    sources: &[vt::Source],
    options: &Options,
    context: &Context,
) -> Result<Vec<Option<PathBuf>>> {
    let Some(folder) = &options.originals else { return Ok(vec![None; textures.sizes.len()]) };
    let original = |&source: &usize| solve::original(folder, &sources[source].path, context);
    let originals = textures.first_sources.iter().map(original).collect::<Result<Vec<_>>>()?;
    if originals.iter().all(Option::is_none) {
        context.warn("the folder of originals has none of the mesh's colour textures");
    }
    Ok(originals)
}

/// Gives each source the lattice that it has in the store, if all have one.
fn keep_lattices(store: &Store, sources: &mut [vt::Source]) -> bool {
    let earlier = store.layout().sources.iter();
    let kept: HashMap<_, _> =
        earlier.filter_map(|it| Some((&it.path, it.correction.as_ref()?))).collect();
    sources.iter_mut().filter(|source| source.has(Content::Color)).all(|source| {
        source.correction = kept.get(&source.path).map(|&it| it.clone());
        source.correction.is_some()
    })
}
