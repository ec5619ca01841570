//! Builds a site, and takes from an earlier one each tile whose inputs are the same.

use std::collections::HashSet;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use bakehouse_formats::tileset::content_name;
use bakehouse_tool::{Context, Digest, Error, Report, Result};
use rayon::prelude::*;
use serde_json::json;

use crate::glb::{self, Pieces};
use crate::input::Input;
use crate::options::Options;
use crate::paint::{self, Finer};
use crate::plan::{Fresh, Plan};
use crate::site::{self, Contents, Earlier, Record, TileFile};
use crate::source::{self, Reader, Spill};
use crate::{VERSION, page};

/// Marks on the progress bar.
pub const PLANNED: u64 = 400;
const DECODED: u64 = 500;
pub const FINISHED: u64 = 1000;

pub fn run(path: &Path, options: &Options, to_folder: bool, context: &Context) -> Result<Report> {
    // A wrong option of the page should not wait for the tiles.
    page::files(&Default::default(), &options.page, context)?;
    let input = Input::open(path, context)?;
    let Options { shading, plain, place, quality, .. } = options;
    let key = format!("{VERSION} {:?} {}", (shading, plain, options.budget(), place), input.key());
    let mut fresh = None;
    let mut plan_anew =
        || Plan::new(&input, options, context).map(|(plan, rest)| (fresh = Some(rest), plan).1);
    let mut plan = context.memo(&key, &mut plan_anew)?;

    let earlier = Earlier::open(context.output());
    let layout_digest = |plan: &Plan| {
        let bytes = postcard::to_stdvec(&(VERSION, quality, &plan.layout)).map_err(Error::new)?;
        Ok::<_, Error>(format!("{:032x}", Digest::of(&bytes).prefix()))
    };
    let mut old = old_tiles(earlier.as_ref(), &layout_digest(&plan)?, &plan);
    if fresh.is_none() && old.iter().any(Option::is_none) {
        // The geometry of a tile is only in its file.
        let rest;
        (plan, rest) = Plan::new(&input, options, context)?;
        (fresh, old) = (Some(rest), old_tiles(earlier.as_ref(), &layout_digest(&plan)?, &plan));
    }
    let digests = || source::digests(&plan.sources, input.store.as_ref(), context);
    let mut record = Record { layout: layout_digest(&plan)?, sources: digests()? };
    let was = |source: usize| earlier.as_ref().and_then(|it| it.record.sources.get(source));
    let nodes = &plan.layout.nodes;
    let is_stale = |&index: &usize| {
        old[index].is_none()
            || nodes[index].sources().any(|it| was(it) != Some(&record.sources[it]))
    };
    let stale = Vec::from_iter((0..nodes.len()).filter(is_stale));

    let Fresh { geometry, mut images } = fresh.unwrap_or_default();
    let mut needed = stale.iter().flat_map(|&index| nodes[index].sources());
    if geometry.is_empty() && needed.any(|source| plan.sources[source].needs_mesh()) {
        images = input.load(context)?.mesh.images;
    }
    let progress = |done: usize, total: usize| {
        context.progress(PLANNED + (DECODED - PLANNED) * done as u64 / total as u64, FINISHED)
    };
    let spill = Spill::new(
        &plan,
        stale.iter().copied(),
        &Reader { input: &input, images: &images, context },
        &progress,
    )?;
    drop(images);
    // Of a photo that was saved meanwhile, the tiles may show either state.
    for (before, now) in record.sources.iter_mut().zip(digests()?).filter(|(a, b)| *a != b) {
        *before = format!("{before} or {now}");
    }
    let painter = Painter {
        plan: &plan,
        geometry,
        old,
        earlier: earlier.as_ref(),
        spill,
        quality: *quality,
        context,
    };
    let tiles = painter.paint_all(stale.into_iter().collect())?;

    let mut tileset = site::tileset(&plan.layout, &tiles);
    tileset.title =
        options.page.title.clone().or_else(|| Some(path.file_stem()?.to_string_lossy().into()));
    tileset.credit = options.page.credit.clone().or(tileset.credit);
    let page = page::files(&tileset, &options.page, context)?;
    let contents = Contents {
        tileset: &tileset,
        record: &record,
        tiles: &tiles,
        page: &page,
        earlier: earlier.as_ref(),
    };
    if to_folder { contents.write_folder(context) } else { contents.write_archive(context) }?;
    Ok(report(&contents, &plan, painter.spill.source_count()))
}

/// For each node, its file in the earlier site, if that has the same layout and the file is sound.
fn old_tiles(earlier: Option<&Earlier>, layout: &str, plan: &Plan) -> Vec<Option<TileFile>> {
    let count = plan.layout.nodes.len();
    let Some(earlier) = earlier.filter(|it| it.record.layout == layout && it.names.len() == count)
    else {
        return vec![None; count];
    };
    let file = |(name, length): (&String, Option<usize>)| {
        Some(TileFile { name: name.clone(), length: length?, staged: None })
    };
    earlier.names.iter().zip(earlier.sound_lengths()).map(file).collect()
}

struct Painter<'a> {
    plan: &'a Plan,
    /// For each node, or else empty, and then every node has an old file.
    geometry: Vec<Vec<u8>>,
    old: Vec<Option<TileFile>>,
    earlier: Option<&'a Earlier>,
    spill: Spill,
    quality: u8,
    context: &'a Context<'a>,
}

impl Painter<'_> {
    /// Level by level from the leaves. A tile is painted if it is `stale`, or if a child has changed.
    fn paint_all(&self, stale: HashSet<usize>) -> Result<Vec<TileFile>> {
        let nodes = &self.plan.layout.nodes;
        let mut heights = vec![0; nodes.len()];
        for (index, node) in nodes.iter().enumerate().rev() {
            heights[index] =
                node.children.iter().map(|&child| heights[child] + 1).max().unwrap_or(0);
        }
        // A coarse tile takes several times as long as a leaf.
        let work = |index: usize| 1 + 2 * nodes[index].children.len() as u64;
        let (total, done) = ((0..nodes.len()).map(work).sum::<u64>(), AtomicU64::new(0));
        let mut files = self.old.clone();
        for height in 0..=heights[0] {
            let finish = |index: usize| {
                let done = done.fetch_add(work(index), Ordering::Relaxed);
                self.context.progress(DECODED + (FINISHED - DECODED) * done / total, FINISHED)?;
                let name = |files: &[Option<TileFile>], child: usize| {
                    files[child].as_ref().map(|it| it.name.clone())
                };
                let has_changed = |&child: &usize| name(&files, child) != name(&self.old, child);
                let is_kept =
                    !stale.contains(&index) && !nodes[index].children.iter().any(has_changed);
                let kept = self.old[index].clone().filter(|_| is_kept);
                Ok((index, kept.map_or_else(|| self.paint(index, &files), Ok)?))
            };
            let level = Vec::from_iter((0..nodes.len()).filter(|&index| heights[index] == height));
            let finished: Result<Vec<_>> =
                level.into_par_iter().with_max_len(1).map(finish).collect();
            finished?.into_iter().for_each(|(index, file)| files[index] = Some(file));
        }
        Ok(files.into_iter().flatten().collect())
    }

    fn paint(&self, index: usize, files: &[Option<TileFile>]) -> Result<TileFile> {
        let (layout, node) = (&self.plan.layout, &self.plan.layout.nodes[index]);
        let read = |index: usize| files[index].as_ref().ok_or_else(unfit)?.read(self.earlier);
        let old_file;
        let geometry = match self.geometry.get(index) {
            Some(geometry) => geometry,
            None => {
                old_file = read(index)?;
                self.pieces(&old_file, index)?.geometry
            }
        };
        let encode = |texels| paint::encode(texels, self.quality);
        let images: Result<Vec<_>> = if node.children.is_empty() {
            let copy = |(sheet, layer)| {
                paint::copy(&node.sheets[sheet], (index, sheet), layer, &self.spill)
            };
            node.images().map(|image| copy(image).and_then(encode)).collect()
        } else {
            let finer =
                node.children.iter().map(|&child| read(child)).collect::<Result<Vec<_>>>()?;
            let finer = node
                .children
                .iter()
                .zip(&finer)
                .map(|(&child, file)| Ok((&layout.nodes[child], self.pieces(file, child)?)));
            let finer = Finer::new(
                &finer.collect::<Result<Vec<_>>>()?,
                layout.encoding,
                node.deviation.texel,
            )?;
            let patches = node.geometry.decode(geometry, layout.encoding)?;
            paint::transfer(node, &patches, &finer, self.context)?.into_iter().map(encode).collect()
        };
        let file = glb::write(layout, node, geometry, &images?)?;
        let name = content_name(&file);
        if let Some(old) = self.old[index].as_ref().filter(|old| old.name == name) {
            return Ok(old.clone());
        }
        let staged = self.context.work_folder().join(format!("tile-{index}"));
        std::fs::write(&staged, &file)
            .map_err(|it| Error::io("write", self.context.output(), &it))?;
        Ok(TileFile { name, length: file.len(), staged: Some(staged) })
    }

    /// Only the plan's own geometry is ever decoded, whatever an edited `tileset.json` names.
    fn pieces<'f>(&self, file: &'f [u8], index: usize) -> Result<Pieces<'f>> {
        let node = &self.plan.layout.nodes[index];
        let is_own = |it: &Pieces| Digest::of(it.geometry).prefix() == node.geometry.digest;
        Pieces::of(file, node).filter(is_own).ok_or_else(|| unfit().in_file(self.context.output()))
    }
}

fn unfit() -> Error {
    Error::new("a tile is not the one that belongs in its place")
        .with_help("remove tileset.json, and bake again")
}

fn report(contents: &Contents, plan: &Plan, sources_decoded: usize) -> Report {
    let tiles = Vec::from_iter(contents.distinct_tiles());
    let is_new = |name: &str| contents.earlier.is_none_or(|earlier| earlier.read(name).is_err());
    let written = tiles.iter().filter(|tile| tile.staged.is_some() && is_new(&tile.name)).count();
    let bytes: usize = tiles.iter().map(|tile| tile.length).sum();
    let leaves = plan.layout.nodes.iter().filter(|node| node.children.is_empty());
    let triangles: usize = leaves.map(|node| node.geometry.triangles()).sum();
    let levels = contents.tileset.tiles().map(|visit| visit.depth + 1).max().unwrap_or(1);
    let (total, first) = (tiles.len(), contents.tiles[0].length);
    let mebibytes = |bytes: usize| format!("{:.2} MiB", bytes as f64 / f64::from(1 << 20));
    let summary = format!(
        "wrote {written} of {total} tiles; all take {}, and the first picture {}",
        mebibytes(bytes),
        mebibytes(first)
    );
    let data = json!({
        "tiles_written": written,
        "tiles_total": total,
        "levels": levels,
        "triangles": triangles,
        "bytes": bytes,
        "root_bytes": first,
        "largest_bytes": tiles.iter().map(|tile| tile.length).max(),
        "sources_decoded": sources_decoded,
        "sources_total": plan.sources.len(),
    });
    Report::new(summary, data)
}
