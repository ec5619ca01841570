//! Bakes textures into a tiled virtual texture, and updates it.
//!
//! Each source gets a padded cell of the atlas to itself (`cell`, `packing`). While tiles are
//! smaller than the padding they show one source only, and are cut from it alone (`fine`). The few
//! coarser tiles are put together from small lossless mips that the store keeps of every source
//! (`coarse`). So an edit decodes one file, and gives the tiles of a clean build (`update`).
//! Before it is cut (`cutter`), a source can be levelled (`level`) and trimmed (`trim`). Its mips are
//! made band by band (`pyramid`), and most files are decoded so too (`banded`).

mod banded;
mod budget;
mod cell;
mod coarse;
mod cutter;
mod encode;
mod export;
mod figures;
mod fine;
mod fold;
mod level;
mod losses;
mod mesh_file;
mod options;
mod packing;
mod paint;
mod plan;
mod pyramid;
mod record;
mod remap;
mod survey;
mod trim;
mod update;

use std::path::Path;

use bakehouse_assets::{footprint, mesh};
use bakehouse_formats::vt::{Store, StoreWriter};
use bakehouse_tool::{Context, Help, OutputKind, Report, Result, StoreAudit, Tool};
use serde_json::json;

#[doc(hidden)]
pub use export::{Export, ExportOptions, ExportTiles};
pub use options::Options;

/// The `vt` tool.
#[derive(Clone, Copy, Debug)]
pub struct Vt;

impl Tool for Vt {
    const NAME: &'static str = "vt";
    const VERSION: u32 = 4;
    const OUTPUT: OutputKind = OutputKind::Store;
    const EXTENSIONS: &'static [&'static str] = &["vt"];
    const AUDIT: Option<StoreAudit> = Some(Store::audit);
    const FIGURES: &'static [bakehouse_tool::Figure] = figures::FIGURES;
    const HELP: Help = Help {
        about: "Pack textures into a virtual texture, or update one",
        input: "A textured mesh (.obj, .gltf, .glb, .ply), a folder of images, or one image",
        output: "The store, a folder NAME.vt; a rerun updates it",
        examples: &[
            "bakehouse vt chapel.obj -o chapel.vt",
            "bakehouse vt photos -o photos.vt --tile 256 --codec png",
            "bakehouse vt chapel.obj -o chapel.vt --trim --level-seams",
            "bakehouse vt helmet.gltf -o helmet.vt --codec bc7",
            "bakehouse vt rabbit.obj -o rabbit.vt --texture albedo.jpg",
        ],
    };
    type Options = Options;

    fn bake(input: &Path, options: &Options, context: &Context) -> Result<Report> {
        options.warn_of_unused(input, context);
        let update::Summary {
            store,
            tiles_written,
            sources_decoded,
            layers_written,
            levelling,
            misfits,
        } = update::run(input, options, context)?;
        let (grid, sources, tiles_total) =
            (store.layout().grid, store.layout().sources.len(), store.tile_count());
        let mut summary = format!(
            "wrote {tiles_written} of {tiles_total} tiles from {sources_decoded} of {sources} sources; the atlas is {}",
            grid.size()
        );
        let mut data = json!({
            "tiles_written": tiles_written,
            "tiles_total": tiles_total,
            "sources_decoded": sources_decoded,
            "sources_total": sources,
            "layers_written": layers_written,
            "width": grid.size().width,
            "height": grid.size().height,
            "generation": store.generation(),
        });
        match levelling {
            Some(level::Outcome::Solved { step_before, step_after }) if step_before > 0.0 => {
                summary += &format!(
                    "; the mean step across seams fell from {step_before:.1} to {step_after:.1} ΔE"
                );
                (data["seam_step_before"], data["seam_step_after"]) =
                    (step_before.into(), step_after.into());
            }
            Some(level::Outcome::KeptLattices) => {
                summary += "; the seams keep an earlier release's correction until --relevel";
            }
            _ => {}
        }
        if levelling.is_some() {
            data["misfits"] = misfits.into();
        }
        Ok(Report::new(summary, data))
    }

    fn may_write(output: &Path, path: &Path) -> bool {
        Store::is_file_of(output, path)
    }

    fn install(baked: &Path, store: &Path) -> Result<()> {
        StoreWriter::install(baked, store)
    }

    fn memory(input: &Path, options: &Options) -> u64 {
        let mut images = footprint::of(input);
        images.extend(options.texture.iter().flat_map(|texture| footprint::of(texture)));
        let mesh = input.metadata().ok().filter(|_| mesh::has_mesh_extension(input));
        (64 << 20)
            + budget::peak_memory(images, options.trim, options.tile)
            + mesh.map_or(0, |file| file.len())
    }
}
