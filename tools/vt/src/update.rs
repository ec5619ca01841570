//! Brings a store up to date. A clean build is the update of nothing.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Mutex;

use bakehouse_formats::vt::{Codec, Layer, Layout, Published, Store, StoreWriter, TexelFormat};
use bakehouse_tool::{Context, Error, Result, ordered};

use crate::coarse::{self, Shown};
use crate::cutter::{Cutter, Part};
use crate::encode::{Encoder, Tiling};
use crate::fine::Step;
use crate::plan::{Last, Plan, Planned, PlannedLayer};
use crate::record::{self, Baked, RECORD_NOTE, Record};
use crate::survey::Input;
use crate::{Options, budget, level, mesh_file};

/// How many faults of one kind are named.
const NAMED: usize = 5;

pub struct Summary {
    pub store: Store,
    pub tiles_written: usize,
    pub sources_decoded: usize,
    /// The names of the layers that had a source cut.
    pub layers_written: Vec<&'static str>,
    pub levelling: Option<level::Outcome>,
    /// The paths of the sources whose kept correction no longer fits.
    pub misfits: Vec<String>,
}

pub fn run(path: &Path, options: &Options, context: &Context) -> Result<Summary> {
    options.check().map_err(|error| error.in_file(context.output()))?;
    let mut input = Input::new(path, options, context);
    let survey = input.survey()?;
    survey.warnings.iter().for_each(|warning| context.warn(warning));
    let (last, replaced) = last_bake(options, context)?;
    let store = last.as_ref().map(|last| &last.store).or(replaced.as_ref());
    let earlier = store.map(|store| level::Earlier { store, is_updated: last.is_some() });
    let mut plan = Plan::new(&input, &survey, last.as_ref(), earlier, options, context)
        .map_err(|error| error.in_file(path))?;
    drop(replaced);

    let scratch = context.scratch_folder()?;
    let mut writer = match &last {
        Some(last) => StoreWriter::update(&last.store, scratch)?,
        None => StoreWriter::create(context.output(), scratch)?,
    };
    if survey.mesh.is_none() {
        writer.remove_mesh();
    } else if !plan.keeps_layout || last.as_ref().is_none_or(|last| last.record.mesh != survey.mesh)
    {
        mesh_file::write(&input, &survey, &plan, &mut writer)
            .map_err(|error| error.in_file(path))?;
    }
    if !plan.keeps_layout {
        forget_old_places(&plan, &mut writer);
    }
    for (digest, note) in plan.sources.iter().filter_map(|source| source.usage.as_ref()) {
        note.iter().try_for_each(|note| writer.put_note(record::usage_note(*digest), note))?;
    }
    level::Solution::write(plan.solution.take(), &mut writer)?;

    let is_known = writer.known_tiles();
    let tiling = |(layer, &(content, codec))| Tiling {
        grid: plan.grid,
        layer,
        content,
        codec,
        is_known: &is_known,
    };
    let tilings: Vec<_> = (0..).zip(&plan.layers).map(tiling).collect();
    let changed = plan.sources.iter().filter(|source| source.is_changed());
    let embedded = input.take_images(&survey, changed.clone().map(|it| it.source))?;
    let (read_note, spare) = (&writer.note_reader()?, Mutex::default());
    let cutter = Cutter {
        input: &input,
        embedded: &embedded,
        tilings: &tilings,
        options,
        read_note,
        context,
        spare,
    };
    let sources = cut_changed(cutter, &plan, &mut writer).map_err(|error| error.in_file(path))?;
    for tiling in &tilings {
        compose_shared(&sources, &plan, tiling.shared(), &mut writer, context)?;
    }
    let layers = tilings.iter().map(|tiling| layer(&sources, tiling)).collect();
    let is_cut =
        |tiling: &&Tiling| plan.sources.iter().any(|source| is_cut_in(source, tiling.layer));
    let layers_written =
        tilings.iter().filter(is_cut).map(|tiling| tiling.content.name()).collect();
    drop(is_known);

    warn(&sources, context);
    let misfits = note_misfits(&sources, &plan, &mut writer, context)?;
    let layout =
        Layout::new(plan.grid, layers, plan.sources.iter().map(|it| it.placed.clone()).collect());
    let trim_margin = options.trim.then_some(options.trim_margin);
    writer.put_note(RECORD_NOTE, &Record { sources, mesh: survey.mesh, trim_margin }.encode()?)?;
    // Somebody may have saved one of these during the bake.
    Store::replaced_files(context.output()).iter().try_for_each(|file| context.make_way(file))?;
    context.check_cancelled()?;

    let Published { store, unchanged_bytes, tiles_written, .. } = writer.publish(layout)?;
    context.declare(&store.index_path());
    context.keep(store.pack_path(), unchanged_bytes);
    store.mesh_path().inspect(|mesh| context.keep(mesh, 0));
    Ok(Summary {
        store,
        tiles_written,
        sources_decoded: changed.count(),
        layers_written,
        levelling: plan.levelling,
        misfits,
    })
}

/// The store in the output folder, if it is whole and has the grid and the codec of these options. Or else the
/// store that will be replaced, if it can be opened at all.
fn last_bake(options: &Options, context: &Context) -> Result<(Option<Last>, Option<Store>)> {
    let folder = context.output();
    if !Store::exists(folder) {
        return Ok((None, None));
    }
    let open = || {
        let store = Store::open(folder)?;
        let Layout { grid, layers, .. } = store.layout();
        if (grid.tile(), grid.border()) != (options.tile, options.border)
            || !options.could_give(&layers[0])
        {
            return Ok(None);
        }
        if !context.is_as_kept(store.pack_path())
            || store.mesh_path().is_some_and(|mesh| !context.is_as_kept(&mesh))
        {
            store.verify()?;
        }
        Ok(Record::read(&store)?.map(|record| Last { store, record }))
    };
    let last = open().or_else(|error: Error| {
        if Store::is_from_later_release(folder) {
            return Err(error);
        }
        context.warn(format!("{error}; the store was rebuilt"));
        Ok(None)
    })?;
    let replaced = if last.is_none() { Store::open(folder).ok() } else { None };
    Ok((last, replaced))
}

/// Leaves only the unshared tiles and the notes of what is unchanged. The rest is written again.
fn forget_old_places(plan: &Plan, writer: &mut StoreWriter) {
    let tile = plan.grid.tile();
    let (mut tiles, mut notes) = (HashSet::new(), HashSet::new());
    for Planned { cell, usage, layers, .. } in &plan.sources {
        notes.extend(usage.iter().map(|(digest, _)| record::usage_note(*digest)));
        for layer in layers.iter().filter(|it| it.unchanged.is_some()).map(|it| it.layer) {
            let own_levels = 0..cell.first_shared_level(tile);
            tiles.extend(own_levels.flat_map(|level| cell.tiles(layer, level, tile, 0)));
            notes.extend(record::mip_notes(cell, layer, tile).map(|(id, _)| id));
        }
    }
    writer.retain_tiles(|key| tiles.contains(&key));
    writer.retain_notes(|id| notes.contains(&id) || level::Solution::owns(id));
}

fn is_cut_in(source: &Planned, layer: u8) -> bool {
    source.layers.iter().any(|it| it.layer == layer && it.unchanged.is_none())
}

/// Writes what has changed, and returns what the store then has of every source.
fn cut_changed(cutter: Cutter, plan: &Plan, writer: &mut StoreWriter) -> Result<Vec<Baked>> {
    let kept = |planned: &Planned| Baked {
        cell: planned.cell,
        wrap: planned.source.wrap,
        usage: planned.usage.as_ref().map(|usage| usage.0),
        layers: planned.layers.iter().filter_map(|layer| layer.unchanged.clone()).collect(),
    };
    let mut all: Vec<Baked> = plan.sources.iter().map(kept).collect();
    let layers = plan
        .sources
        .iter()
        .enumerate()
        .flat_map(|(index, source)| source.layers.iter().map(move |it| (index, it)));
    let changed: Vec<_> = layers.filter(|(_, layer)| layer.unchanged.is_none()).collect();
    let cost = |&(index, _): &(usize, &PlannedLayer)| budget::memory(&plan.sources[index]);
    let (mut done, total) = (0, changed.iter().map(cost).sum());
    let work = |&(index, layer): &(usize, _), emit: &mut (dyn FnMut(_) -> _ + Send)| {
        cutter.cut(&plan.sources[index], layer, emit)
    };
    let take = |item: &(usize, _), part| match part {
        Part::Tiles(Step { batches, rows }) => {
            batches.into_iter().try_for_each(|batch| batch.write(writer))?;
            let height = plan.sources[item.0].cell.size.height;
            cutter.context.progress(done + cost(item) / u64::from(height) * u64::from(rows), total)
        }
        Part::End { baked, notes } => {
            notes.iter().try_for_each(|(id, mip)| writer.put_note(*id, mip))?;
            all[item.0].layers.push(baked);
            done += cost(item);
            cutter.context.progress(done, total)
        }
    };
    ordered::for_each_in_parts(&changed, budget::MEMORY_BUDGET, cost, work, take)?;
    all.iter_mut().for_each(|baked| baked.layers.sort_by_key(|it| it.layer));
    Ok(all)
}

/// Writes a layer's shared tiles that a changed source shows in; all of them if the layout is new.
fn compose_shared(
    sources: &[Baked],
    plan: &Plan,
    tiling: Tiling,
    writer: &mut StoreWriter,
    context: &Context,
) -> Result<()> {
    let shown = |(baked, planned): (&Baked, &Planned)| {
        let format = baked.layers.iter().find(|it| it.layer == tiling.layer)?.format;
        Some((
            Shown { cell: baked.cell, wrap: planned.placed.wrap, format },
            is_cut_in(planned, tiling.layer),
        ))
    };
    let (sources, is_cut): (Vec<Shown>, Vec<bool>) =
        sources.iter().zip(&plan.sources).filter_map(shown).unzip();
    let tiles = coarse::shared_tiles(&plan.grid, tiling.layer, sources.iter().map(|it| &it.cell));
    let is_stale = |shown: &[usize]| !plan.keeps_layout || shown.iter().any(|&index| is_cut[index]);
    let stale: Vec<_> = tiles.into_iter().filter(|(_, shown)| is_stale(shown)).collect();
    let read_note = writer.note_reader()?;
    let mip = |Shown { cell, format, .. }: &Shown, level| {
        record::mip(cell, *format, level, read_note(record::mip_note(cell, tiling.layer, level))?)
    };
    let work = |(key, shown): &(_, Vec<usize>)| {
        let mut tile =
            coarse::compose(&plan.grid, *key, shown.iter().map(|&index| &sources[index]), mip)?;
        let mut encoder = Encoder::new(tiling)?;
        encoder.add(*key, &mut tile).map(|()| encoder.finish())
    };
    ordered::for_each(
        &stale,
        0,
        |_| 0,
        work,
        |_, batch| context.check_cancelled().and_then(|()| batch.write(writer)),
    )
}

fn layer(sources: &[Baked], &Tiling { layer, content, codec, .. }: &Tiling) -> Layer {
    let baked = sources.iter().flat_map(|source| &source.layers).filter(|it| it.layer == layer);
    let mut format = baked
        .map(|it| it.format)
        .fold(TexelFormat { content, ..TexelFormat::default() }, TexelFormat::widened);
    if let Codec::Blocks(blocks) = codec {
        format.precision = blocks.precision();
    }
    Layer::new(format, codec)
}

/// Names the sources whose correction no longer fits, to the user and in the store.
fn note_misfits(
    sources: &[Baked],
    plan: &Plan,
    writer: &mut StoreWriter,
    context: &Context,
) -> Result<Vec<String>> {
    let all = sources.iter().zip(&plan.sources);
    let misfits = all.filter(|(baked, _)| baked.layers.iter().any(|it| it.is_misfit));
    let mut paths: Vec<_> = misfits.map(|(_, planned)| planned.placed.path.clone()).collect();
    paths.dedup();
    if paths.is_empty() {
        writer.retain_notes(|id| id != Store::MISFITS_NOTE);
        return Ok(paths);
    }
    let mut named = paths[..paths.len().min(NAMED)].join(", ");
    if paths.len() > NAMED {
        named += &format!(" and {} more", paths.len() - NAMED);
    }
    context.warn(format!(
        "the kept correction no longer fits the seams of {named}; --relevel solves it again"
    ));
    writer.put_note(Store::MISFITS_NOTE, (paths.join("\0") + "\0").as_bytes())?;
    Ok(paths)
}

/// A scan can have the same fault in every photo, so only the first few are named.
fn warn(sources: &[Baked], context: &Context) {
    let mut warnings = sources.iter().flat_map(|source| &source.layers).flat_map(|it| &it.warnings);
    warnings.by_ref().take(NAMED).for_each(|warning| context.warn(warning));
    if let count @ 1.. = warnings.count() {
        context.warn(format!("{count} more warnings about maps are not shown"));
    }
}
