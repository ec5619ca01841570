//! The `maps` tool: bakes the detail of a high mesh into the textures of a low one.
//!
//! Each texel casts a ray from outside the low mesh, and every map is a value where that ray meets
//! the high mesh.

mod bake;
mod baker;
mod cage;
mod curvature;
mod figures;
mod glb;
mod high;
mod kind;
mod layer;
mod layout;
mod low;
mod names;
mod options;
mod paint;
mod probe;
mod projection;
mod texel;

use std::path::Path;

use bakehouse_assets::{footprint, paths};
use bakehouse_tool::{Context, Help, OutputKind, Report, Result, Tool};

use baker::Baker;
pub use options::Options;

/// The `maps` tool, for an output that is a GLB file.
#[derive(Clone, Copy, Debug)]
pub struct Maps;

/// The `maps` tool, for an output that is a folder of images.
#[derive(Clone, Copy, Debug)]
pub struct MapsFolder;

impl Tool for Maps {
    const NAME: &'static str = "maps";
    const VERSION: u32 = 2;
    const OUTPUT: OutputKind = OutputKind::File;
    const EXTENSIONS: &'static [&'static str] = &["glb"];
    const FIGURES: &'static [bakehouse_tool::Figure] = figures::FIGURES;
    const HELP: Help = Help {
        about: "Bake normals and other maps from a high mesh onto a low one",
        input: "The low mesh, with UVs: .obj, .gltf, .glb or .ply",
        output: "A folder for normal.png and so on, or a .glb with the maps in its materials",
        examples: &[
            "bakehouse maps low.glb --high sculpt.ply -o prop.glb --size 2048",
            "bakehouse maps low.obj --high high.obj -o maps --maps normal,height,curvature --bits 16",
            "bakehouse maps low.glb --high chapel.vt -o maps --cage cage.glb --maps color,misses",
        ],
    };

    type Options = Options;

    fn bake(input: &Path, options: &Options, context: &Context) -> Result<Report> {
        glb::bake(input, options, context)
    }

    fn memory(input: &Path, options: &Options) -> u64 {
        let bytes = |path: &Path| path.metadata().map_or(0, |file| file.len());
        let high = match options.high.is_dir() {
            true => 10 * bytes(&options.high.join("mesh.glb")) + paint::CACHE_BYTES as u64,
            false => 12 * bytes(&options.high) + footprint::decoding(&options.high, usize::MAX),
        };
        let maps = if options.maps.is_empty() { 6 } else { options.maps.len() as u64 };
        (96 << 20) + 24 * bytes(input) + high + (24 + 2 * maps * 4) * options.size.area()
    }
}

impl Tool for MapsFolder {
    const NAME: &'static str = Maps::NAME;
    const VERSION: u32 = Maps::VERSION;
    const OUTPUT: OutputKind = OutputKind::Folder;
    const FIGURES: &'static [bakehouse_tool::Figure] = Maps::FIGURES;
    const HELP: Help = Maps::HELP;

    type Options = Options;

    fn bake(input: &Path, options: &Options, context: &Context) -> Result<Report> {
        let mesh = low::load(input, options, context)?;
        let is_udim = layout::is_udim(&mesh, options);
        let cage = cage::load(&mesh, options, context)?;
        let baker = Baker::new(input, mesh, cage.as_ref(), options, context)?;
        let mut files = Vec::new();
        let mut report = baker.run(is_udim, &mut |set, layers| {
            layers.iter().try_for_each(|layer| {
                let path =
                    context.output().join(set.file_name(layer.kind.name(), layer.extension()));
                files.push(path.file_name().unwrap_or_default().display().to_string());
                context.write(&path, &layer.encode()?)
            })
        })?;
        report.data["files"] = files.into();
        Ok(report)
    }

    fn may_write(output: &Path, path: &Path) -> bool {
        path.parent() == Some(output) && matches!(paths::extension(path).as_str(), "png" | "exr")
    }

    fn memory(input: &Path, options: &Options) -> u64 {
        Maps::memory(input, options)
    }
}
