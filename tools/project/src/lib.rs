//! Textures a scan with its untouched photos.
//!
//! Large faces are split (`refine`) and all are grouped (`patches`). Rays tell which photos see each
//! (`sight`), and the photos tell what they show there (`appearance`) and whether the others agree
//! (`agreement`). Graph cuts then pick a photo for each face (`choose`). Faces are split again until
//! their UVs are true, and those that no photo sees borrow theirs (`mapping`).

mod agreement;
mod appearance;
mod choose;
mod figures;
mod folder;
mod layers;
mod mapping;
mod masks;
mod options;
mod output;
mod patches;
mod photos;
mod probe;
mod refine;
mod sight;
mod surface;
mod tally;

use std::path::{Path, PathBuf};

use bakehouse_assets::{mesh, paths};
use bakehouse_geometry::adjacency;
use bakehouse_tool::{Context, Help, OutputKind, Report, Result, Tool};
use glam::DVec3;
use rayon::prelude::*;

pub use options::Options;

use crate::photos::Shot;
use crate::sight::{Sight, Views};
use crate::surface::Surface;
use crate::tally::Tally;

/// The pixels that are decoded at once, unless one photo has more.
const PIXEL_BUDGET: u64 = 96 << 20;

/// The `project` tool.
#[derive(Clone, Copy, Debug)]
pub struct Project;

impl Tool for Project {
    const NAME: &'static str = "project";
    const VERSION: u32 = 2;
    const OUTPUT: OutputKind = OutputKind::File;
    const EXTENSIONS: &'static [&'static str] = &["obj", "glb"];
    const FIGURES: &'static [bakehouse_tool::Figure] = figures::FIGURES;
    const HELP: Help = Help {
        about: "Texture a scan with its photos, from their cameras",
        input: "A mesh (.obj, .gltf, .glb, .ply); it needs no UVs",
        output: "The mesh with the photos as its textures (.obj, .glb)",
        examples: &[
            "bakehouse project mesh.ply --cameras sparse/0 --photos images -o scan.obj",
            "bakehouse project mesh.obj --cameras cameras.xml --photos photos --originals originals --masks masks --up z -o scan.obj",
        ],
    };
    type Options = Options;

    fn bake(input: &Path, options: &Options, context: &Context) -> Result<Report> {
        let is_obj = paths::extension(context.output()) == "obj";
        context.warn_of_unused(&[("link", options.link && is_obj)], "for an OBJ file");
        let mut mesh = mesh::load(input, context)?;
        mesh.warnings.iter().for_each(|warning| context.warn(warning));
        mesh.turn_upright(options.up.up);
        // The work is done in the cameras' axes. Such turns round nothing.
        let cameras_up = options.cameras_up.unwrap_or(options.up.up);
        let to_cameras = cameras_up.rotation().transpose();
        let frame = probe::Frame { origin: to_cameras * DVec3::from(mesh.origin), cameras_up };
        let mut surface = Surface::new(&mesh, to_cameras.as_mat3());
        let mut shots = photos::find(options, &surface, frame.origin, context)?;
        let with_layers = layers::find(&options.neighbours, &shots)?;
        if let Some(folder) = &options.masks {
            masks::apply(&mut shots, folder, context)?;
        }

        let Choice { mut photos, layers } =
            choose(&mut surface, &shots, frame, &with_layers, context)
                .map_err(|error| error.in_file(input))?;
        refine::for_accuracy(&mut surface, &mut photos, &shots, context)
            .map_err(|it| it.in_file(input))?;
        let tally = Tally::new(&surface, &photos, shots.len());
        if tally.unseen.faces > 0 {
            context.warn(format!(
                "no photo sees {} of the triangles, {:.1}% of the surface; they take their neighbours' colours",
                tally.unseen.faces,
                100.0 * tally.unseen.area
            ));
        }
        let mappings = &mapping::map(&surface, &photos, &shots);
        let (mesh, surface, shots, rotation) =
            (&mesh, &surface, &shots, cameras_up.rotation().as_mat3());
        output::Textured {
            path: input,
            mesh,
            surface,
            rotation,
            mappings,
            shots,
            options,
            context,
        }
        .write()?;
        let name = |path: &PathBuf| paths::portable(path, paths::folder_of(context.output()));
        let mut report =
            tally.report(shots, mesh.triangle_count(), layers.iter().map(name).collect());
        if options.originals.is_none() {
            report.details.push("before you retouch, copy the photos and name the copy with --originals: then no seam moves".into());
        }
        Ok(report)
    }

    fn other_outputs(output: &Path, _: &Options) -> Vec<PathBuf> {
        bakehouse_meshio::other_outputs(output)
    }

    fn may_write(output: &Path, path: &Path) -> bool {
        path.starts_with(layers::folder(output)) && paths::extension(path) == "png"
    }

    /// A PLY file, the densest kind, has about 20 bytes for each triangle.
    fn memory(input: &Path, _: &Options) -> u64 {
        let bytes_each = if paths::extension(input) == "obj" { 40 } else { 20 };
        4 * PIXEL_BUDGET + input.metadata().map_or(0, |it| it.len()) / bytes_each * 250
    }
}

struct Choice {
    /// For each face.
    photos: Vec<Option<u16>>,
    layers: Vec<PathBuf>,
}

/// Splits the surface as far as the choice needs, and writes the layers of the photos `with_layers`.
fn choose(
    surface: &mut Surface,
    shots: &[Shot],
    frame: probe::Frame,
    with_layers: &[usize],
    context: &Context,
) -> Result<Choice> {
    let progress = |from: usize, to: usize| {
        move |done: usize, total: usize| {
            context.progress((from + (to - from) * done / total) as u64, 1000)
        }
    };
    refine::for_choice(surface, shots, context)?;
    let bvh = surface.bvh();
    if probe::sees_backs(surface, &bvh, shots) {
        context.warn("the faces' normals point away from the cameras, so their backs are textured");
        surface.is_inside_out = true;
    }
    refine::at_rims(surface, shots, &bvh, context)?;
    let surface = &*surface;
    let neighbours = &adjacency::neighbours(&surface.faces);
    let patches = &patches::Patches::new(neighbours);

    let mut views = Vec::<Views>::with_capacity(patches.count());
    while views.len() < patches.count() {
        let next = (views.len()..patches.count().min(views.len() + 4096)).into_par_iter();
        let init = || Sight::new(surface, shots, &bvh);
        views.par_extend(next.map_init(init, |sight, patch| sight.views(patches.faces(patch))));
        progress(0, 400)(views.len(), patches.count())?;
    }
    let coverage = probe::Coverage::new(surface, patches, &views, shots);
    let advice = || probe::advice(surface, &bvh, shots, frame);
    if coverage.is_none() {
        return Err(probe::sees_nothing().with_help(advice()));
    } else if coverage.is_suspect() {
        context.warn(format!("the cameras see little of the mesh; {}", advice()));
    }
    drop(bvh);

    appearance::measure(surface, patches, shots, &mut views, progress(400, 850), context)?;
    agreement::judge(&mut views, shots.len());
    let candidates = choose::Candidates { surface, neighbours, patches, views: &views };
    let photos = candidates.choose(|| progress(850, 850)(0, 1))?;
    drop(views);
    if photos.iter().all(Option::is_none) {
        return Err(probe::sees_nothing().with_help("the photos are transparent where it lies"));
    }

    let mut layers = Vec::new();
    if !with_layers.is_empty() {
        // The first was of the faces before their rims were split, and made room for the photos.
        let bvh = &surface.bvh();
        let maker = layers::Layers { surface, bvh, neighbours, photos: &photos, shots, context };
        for &photo in with_layers {
            layers.extend(maker.write(photo)?);
        }
    }
    Ok(Choice { photos, layers })
}

/// The first few names, and how many more there are.
fn named(names: impl ExactSizeIterator<Item = String>) -> String {
    const SHOWN: usize = 5;
    let more = names.len().saturating_sub(SHOWN);
    let shown = Vec::from_iter(names.take(SHOWN)).join(", ");
    if more == 0 { shown } else { format!("{shown} and {more} more") }
}
