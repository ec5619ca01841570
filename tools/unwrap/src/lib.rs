//! Gives a mesh UVs that do not overlap, packed into an atlas.
//!
//! The work is done by `bakehouse_geometry::unwrap`, and `uv::assign` puts the result into the file.

mod focus;
mod options;

use std::path::{Path, PathBuf};

use bakehouse_assets::mesh::{self, GltfContents, Mesh};
use bakehouse_assets::paths;
use bakehouse_geometry::gltf::Gltf;
use bakehouse_geometry::unwrap::Atlas;
use bakehouse_geometry::uv::assign::{Corners, Triangles, document, flat};
use bakehouse_meshio::MeshWriter;
use bakehouse_tool::{Context, Error, Figure, Help, OutputKind, Report, Result, Tool, Unit};
use serde_json::json;

pub use options::Options;

/// Below this share of the atlas, charts that are mostly padding get a warning.
const SPARSE: f64 = 0.25;

/// The `unwrap` tool.
#[derive(Clone, Copy, Debug)]
pub struct Unwrap;

impl Tool for Unwrap {
    const NAME: &'static str = "unwrap";
    const VERSION: u32 = 1;
    const OUTPUT: OutputKind = OutputKind::File;
    const EXTENSIONS: &'static [&'static str] = &["glb", "obj"];
    const FIGURES: &'static [Figure] = &[
        Figure::headline("charts", "Charts", Unit::Plain),
        Figure::headline("coverage", "Atlas covered", Unit::Share),
        Figure::headline("stretch", "L2 stretch", Unit::Plain),
        Figure::detail("resolution", "Resolution", Unit::Plain),
        Figure::detail("pages", "Pages", Unit::Plain),
        Figure::detail("density", "Density", Unit::Suffix(" texels a unit")),
        Figure::detail("seam_length", "Length of seams", Unit::Plain),
        Figure::detail("triangles", "Triangles", Unit::Plain),
        Figure::detail("uv_set", "UV set", Unit::Plain),
    ];
    const HELP: Help = Help {
        about: "Give a mesh UVs that do not overlap, packed into an atlas",
        input: "A mesh (.obj, .gltf, .glb, .ply)",
        output: "The mesh with its new UVs (.glb, .obj)",
        examples: &[
            "bakehouse unwrap statue.ply -o statue.glb --size 2048 --padding 4",
            "bakehouse unwrap level.gltf -o level.glb --uv-set 1",
            "bakehouse unwrap crate.obj -o packed.glb --repack",
        ],
    };
    type Options = Options;

    fn bake(input: &Path, options: &Options, context: &Context) -> Result<Report> {
        let is_obj = paths::extension(context.output()) == "obj";
        if is_obj && options.uv_set > 0 {
            let error = Error::new(format!("an OBJ file has no UV set {}", options.uv_set));
            return Err(error.in_file(context.output()).with_help("write a .glb"));
        }
        let mut mesh = mesh::load(input, context)?;
        mesh.warnings.iter().for_each(|warning| context.warn(warning));
        mesh.turn_upright(options.up.up);
        let (writer, set) = (MeshWriter { input, context }, usize::from(options.uv_set));
        if is_obj || !GltfContents::is_at(input) {
            let unused = [("share-instances", options.share_instances)];
            context.warn_of_unused(&unused, "unless a glTF file becomes a GLB file");
            let (uvs, report) = lay_out(&mesh, &Triangles::new(&mesh, |_| true), options, writer)?;
            flat::set_uvs(&mut mesh, set, &uvs, is_obj, &|warning| context.warn(warning));
            return writer.write(&mesh).map(|()| report);
        }
        Gltf::open(input, context, |mut gltf| {
            let located = |error: Error| error.in_file(input);
            let shown = document::instances(&mut gltf, options.share_instances).map_err(located)?;
            let triangles = Triangles::new(&mesh, |number| document::holds(&shown, number));
            let (uvs, report) = lay_out(&mesh, &triangles, options, writer)?;
            let uvs = triangles.in_file_order(&mesh, &uvs);
            drop((mesh, triangles));
            let check = || context.check_cancelled();
            document::set_uvs(&mut gltf, &shown, set, &uvs, &check).map_err(located)?;
            gltf.turn_upright(options.up.up);
            writer.save(gltf, context.output()).map(|()| report)
        })
    }

    fn other_outputs(output: &Path, _: &Options) -> Vec<PathBuf> {
        bakehouse_meshio::other_outputs(output)
    }

    /// A PLY file, the densest kind, has about 20 bytes for each triangle.
    fn memory(input: &Path, _: &Options) -> u64 {
        let bytes_each = if paths::extension(input) == "obj" { 40 } else { 20 };
        input.metadata().map_or(0, |it| it.len()) / bytes_each * 500
    }
}

/// The UVs of each of the triangles, with each page in its UDIM tile.
fn lay_out(
    mesh: &Mesh,
    triangles: &Triangles,
    options: &Options,
    MeshWriter { input, context }: MeshWriter,
) -> Result<(Vec<Corners>, Report)> {
    let old_uvs =
        if options.repack { triangles.uvs(mesh, options.uv_set.into()) } else { Vec::new() };
    if options.repack && old_uvs.is_empty() {
        let error = Error::new("the mesh has no UVs, and so no charts to keep");
        return Err(error.in_file(input).with_help("leave out `repack`"));
    }
    let progress = |done| context.progress(done, 1000);
    let shrunk = options.focus.map(|corners| {
        let mut shrunk = mesh.clone();
        let is_idle = !focus::shrink_outskirts(&mut shrunk, corners);
        context.warn_of_unused(&[("focus", is_idle)], "for a mesh that reaches no farther");
        shrunk
    });
    let atlas =
        triangles.unwrap(shrunk.as_ref().unwrap_or(mesh), &old_uvs, &options.settings(), &progress);
    let mut atlas = atlas.map_err(|error| error.in_file(input))?;
    warn(&atlas, options, context);
    let tiles = Vec::from_iter(mesh::UdimTile::all().take(atlas.page_count).map(|it| it.corner()));
    for (uvs, &page) in atlas.uvs.iter_mut().zip(&atlas.pages) {
        let [left, top] = tiles[page as usize].map(|it| it as f32);
        *uvs = uvs.map(|[u, v]| [u + left, v + top]);
    }
    let report = report(&atlas, options);
    Ok((atlas.uvs, report))
}

fn warn(atlas: &Atlas, options: &Options, context: &Context) {
    let Atlas { recut_triangles, shrunk_charts, charts, coverage, .. } = *atlas;
    if recut_triangles > 0 {
        context.warn(format!(
            "triangles that get new charts, as their UVs are missing, collapsed or overlap within \
             one chart: {recut_triangles}"
        ));
    }
    if shrunk_charts > 0 {
        context.warn(format!(
            "charts that get a lower density, as they are larger than a page: {shrunk_charts}; \
             raise `size`, or subdivide the mesh"
        ));
    }
    if options.density.is_some() || coverage >= SPARSE {
        return;
    }
    let least_padding = f64::from(options.padding + 1) / f64::from(options.size);
    if charts as f64 * least_padding.powi(2) > 0.05 {
        context.warn(format!(
            "{charts} charts cover only {:.1}% of the atlas, as their padding takes the rest; raise \
             `size`, or lower `padding`",
            100.0 * coverage
        ));
    } else if charts > 1 {
        let density = atlas.density * (0.5 / coverage).sqrt();
        let decimals = (2.0 - density.log10().floor()).max(0.0) as usize;
        context.warn(format!(
            "the charts cover only {:.1}% of the atlas, as a long, thin one sets the scale of all; \
             subdivide it, or set `density` to about {density:.decimals$}, which shrinks only what is too long",
            100.0 * coverage
        ));
    }
}

fn report(atlas: &Atlas, options: &Options) -> Report {
    let Atlas { charts, page_count: pages, coverage, stretch, density, seam_length, .. } = *atlas;
    let counted =
        |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let size = options.size;
    Report::new(
        format!(
            "{} on {} of {size}×{size}; {:.1}% covered, stretch {stretch:.3}",
            counted(charts, "chart"),
            counted(pages, "page"),
            100.0 * coverage
        ),
        json!({
            "charts": charts, "pages": pages, "width": size, "height": size, "coverage": coverage,
            "stretch": stretch, "density": density, "seam_length": seam_length,
            "triangles": atlas.uvs.len(), "uv_set": options.uv_set,
        }),
    )
}
