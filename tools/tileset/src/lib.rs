//! The `tileset` tool: cuts a scan into 3D Tiles, with a page that streams them.
//!
//! The work has two halves. The `plan` is all that depends on the mesh: the tree, each tile's
//! geometry, and where its texels come from. Then each tile is painted (`paint`): a leaf with texels
//! copied from the sources, and a coarser tile from the finished files of its children. So a site
//! holds all that an update needs, and a retouch paints only the tiles above that photo.
//!
//! This crate is internal to Bakehouse: anything in it can change in any release.

#![allow(missing_docs, reason = "internal")]

mod figures;
mod geometry;
mod glb;
mod input;
mod look;
mod options;
pub mod page;
mod paint;
pub mod place;
mod plan;
mod site;
mod source;
mod update;

use std::path::Path;

use bakehouse_assets::{footprint, paths};
use bakehouse_tool::{Context, Error, Help, OutputKind, Report, Result, Tool};

pub use options::Options;

/// The `tileset` tool, for an output that is a folder or an archive.
#[derive(Clone, Copy, Debug)]
pub struct Tileset<const TO_FOLDER: bool>;

impl<const TO_FOLDER: bool> Tool for Tileset<TO_FOLDER> {
    const NAME: &'static str = "tileset";
    const VERSION: u32 = VERSION;
    const OUTPUT: OutputKind = if TO_FOLDER { OutputKind::Folder } else { OutputKind::File };
    const EXTENSIONS: &'static [&'static str] = if TO_FOLDER { &[] } else { &["3tz"] };
    const FIGURES: &'static [bakehouse_tool::Figure] = figures::FIGURES;
    const KEEPS_MEMO: bool = true;
    const HELP: Help = Help {
        about: "Cut a scan into 3D Tiles, with a page that streams it to any browser",
        input: "A mesh (.obj, .gltf, .glb, .ply), or a virtual texture (NAME.vt)",
        output: "A folder for tileset.json, the tiles and index.html, or one .3tz; a rerun updates it",
        examples: &[
            "bakehouse tileset chapel.vt -o site/ --title \"The chapel\"",
            "bakehouse tileset survey.obj -o site/ --up z --epsg 32633",
            "bakehouse tileset statue.ply -o statue.3tz",
        ],
    };

    type Options = Options;

    fn bake(input: &Path, options: &Options, context: &Context) -> Result<Report> {
        // These name a file of a site, or an archive of another kind, and are surely no folder's.
        if ["json", "html", "zip"].contains(&paths::extension(context.output()).as_str()) {
            return Err(Error::new("`tileset` writes a whole site, and not such a file")
                .in_file(context.output())
                .with_help("name its folder, or an archive that ends in .3tz"));
        }
        update::run(input, options, TO_FOLDER, context)
    }

    fn memory(input: &Path, _: &Options) -> u64 {
        let mesh = if input.is_dir() { input.join("mesh.glb") } else { input.to_owned() };
        let images = if input.is_dir() { 0 } else { footprint::decoding(input, 2) };
        (384 << 20) + images.max(5 * mesh.metadata().map_or(0, |file| file.len()))
    }
}

const VERSION: u32 = 1;
