//! The `ao` tool: how much of the sky each vertex or texel sees.

mod facing;
mod figures;
mod gltf;
mod map;
mod options;
mod shade;
mod texel;
mod vertex;

use std::path::Path;

use bakehouse_assets::mesh::{self, Mesh};
use bakehouse_assets::{footprint, paths};
use bakehouse_geometry::bvh::Bvh;
use bakehouse_tool::{Context, Error, Help, OutputKind, Report, Result, Tool};

use options::Falloff;
pub use options::Options;
use shade::Shader;

/// The `ao` tool.
#[derive(Clone, Copy, Debug)]
pub struct Ao;

impl Tool for Ao {
    const NAME: &'static str = "ao";
    const VERSION: u32 = 4;
    const OUTPUT: OutputKind = OutputKind::File;
    const EXTENSIONS: &'static [&'static str] = &["ply", "glb", "png", "exr"];
    const FIGURES: &'static [bakehouse_tool::Figure] = figures::FIGURES;
    const HELP: Help = Help {
        about: "Bake ambient occlusion by vertex or by texel",
        input: "A mesh: .obj, .gltf, .glb or .ply",
        output: "By vertex, .ply or .glb; by texel, .png, .exr, or .glb with --size",
        examples: &[
            "bakehouse ao statue.obj -o statue-ao.ply --ground",
            "bakehouse ao room.glb -o room-ao.png --uv-set 1 --distance 2 --falloff linear",
            "bakehouse ao helmet.gltf -o helmet.glb --size 2048",
        ],
    };

    type Options = Options;

    fn bake(input: &Path, options: &Options, context: &Context) -> Result<Report> {
        let bake = bake_for(context.output(), options)?;
        let has_attributes = paths::extension(context.output()) == "glb" && !options.wants_texels();
        let is_lost = options.no_custom_attributes && !has_attributes;
        context.warn_of_unused(
            &[("no-custom-attributes", is_lost)],
            "but for a .glb that is baked by vertex",
        );
        let is_lost = options.no_custom_attributes && has_attributes && options.bent_normals;
        context.warn_of_unused(&[("bent-normals", is_lost)], "with `no-custom-attributes`");
        let mesh = load(input, options, context)?;
        mesh.warnings.iter().for_each(|warning| context.warn(warning));
        let bvh = bvh(&mesh, input, options, context)?;
        let shader = Shader::new(&bvh, &mesh, options);
        facing::warnings(&mesh, &bvh, options.t_max())
            .into_iter()
            .for_each(|warning| context.warn(warning));
        bake(&AoJob { input, mesh: &mesh, shader, options, context })
    }

    fn may_write(output: &Path, path: &Path) -> bool {
        mesh::UdimTile::all().any(|tile| texel::tile_file(output, tile) == path)
    }

    fn has_side_files(output: &Path) -> bool {
        mesh::UdimTile::names_set(&output.file_name().unwrap_or_default().to_string_lossy())
    }

    fn memory(input: &Path, options: &Options) -> u64 {
        let files = options.occluder.iter().map(|path| path.as_path()).chain([input]);
        let of_mesh = |path: &Path| {
            // A cut-out is decoded whole.
            8 * path.metadata().map_or(0, |file| file.len()) + footprint::decoding(path, 1)
        };
        (96 << 20)
            + files.map(of_mesh).sum::<u64>()
            + 32 * options.size.map_or(0, |size| size.area())
    }
}

/// What every kind of bake works with.
struct AoJob<'a> {
    input: &'a Path,
    mesh: &'a Mesh,
    shader: Shader<'a>,
    options: &'a Options,
    context: &'a Context<'a>,
}

impl AoJob<'_> {
    fn write(
        &self,
        fill: impl FnOnce(&mut dyn std::io::Write) -> std::io::Result<()>,
    ) -> Result<()> {
        let path = self.context.output();
        self.context
            .write_with(path, |out| fill(out).map_err(|error| Error::io("write", path, &error)))
    }
}

/// The mesh, upright, with the normals of its faces where its file says that it is flat.
fn load(input: &Path, options: &Options, context: &Context) -> Result<Mesh> {
    let mut mesh = mesh::load(input, context)?;
    mesh.turn_upright(options.up.up);
    // A PLY file has one normal for each position.
    let has_hard_edges = paths::extension(context.output()) != "ply";
    for part in &mut mesh.parts {
        // An unlit mesh, such as a scan, lacks normals only because it has no use for them.
        part.is_flat &= has_hard_edges && !mesh.materials[part.material].unlit;
    }
    Ok(mesh.with_flat_normals())
}

fn bake_for(output: &Path, options: &Options) -> Result<fn(&AoJob) -> Result<Report>> {
    let refuse = |cause, help| Err(Error::new(cause).in_file(output).with_help(help));
    match (paths::extension(output).as_str(), options.wants_texels()) {
        ("ply" | "png" | "exr", _) if options.orm => refuse(
            "`orm` changes a map of a material, and this format has no materials",
            "write a .glb file",
        ),
        ("ply", false) => Ok(vertex::to_ply),
        ("glb", false) => Ok(vertex::to_glb),
        ("png", _) => Ok(|job| texel::to_image(job, map::Map::png)),
        ("exr", _) => Ok(|job| texel::to_image(job, map::Map::exr)),
        ("glb", true) => Ok(texel::to_glb),
        ("ply", true) => refuse(
            "a PLY file is baked by vertex, so `size`, `uv-set` and `material` do not apply",
            "to bake by texel, write a .png, .exr or .glb file",
        ),
        _ => {
            refuse("not a format that `ao` writes", "the output is a .ply, .glb, .png or .exr file")
        }
    }
}

fn bvh(mesh: &Mesh, input: &Path, options: &Options, context: &Context) -> Result<Bvh> {
    let mut occluders = Vec::new();
    for path in &options.occluder {
        let mut occluder = mesh::load(path, context)?;
        occluder.turn_upright(options.up.up);
        for warning in &occluder.warnings {
            context.warn(format!("{}: {warning}", path.display()));
        }
        occluders.push((occluder, path.as_path()));
    }
    let occluders = occluders.iter().map(|(mesh, path)| (mesh, *path));
    crate::build_bvh(&[(mesh, input)].into_iter().chain(occluders).collect::<Vec<_>>(), context)
}
