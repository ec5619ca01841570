//! The files of a tileset: those of an earlier run, and those that are published.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use bakehouse_assets::file_system;
use bakehouse_formats::tileset::{
    ArchiveWriter, BoundingVolume, Site, TILESET_FILE, Tile, Tileset, Y_UP_TO_Z_UP, content_name,
    is_content_name,
};
use bakehouse_tool::{Context, Error, Result};
use glam::IVec3;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::plan::{Deviation, Layout};

/// Readers refine a tile when its error covers more than this many pixels, unless told otherwise.
const USUAL_LIMIT: f64 = 16.0;
/// A texture that is shifted by half a pixel already looks wrong.
const SHIFTS_IN_A_PIXEL: f64 = 2.0;

/// What a site was made from. It is in `tileset.json`, and so changes with the tiles.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Record {
    /// A digest of the layout and the encoder's settings.
    pub layout: String,
    /// A digest of each source.
    pub sources: Vec<String>,
}

/// A tileset that this tool has written before.
pub struct Earlier {
    site: Site,
    pub record: Record,
    /// Of each tile, each before its children.
    pub names: Vec<String>,
}

impl Earlier {
    pub fn open(output: &Path) -> Option<Self> {
        let site = Site::open(output).ok()?;
        let mut json: Value = serde_json::from_slice(&site.read(TILESET_FILE).ok()?).ok()?;
        let record =
            serde_json::from_value(json.pointer_mut("/asset/extras/bakehouse")?.take()).ok()?;
        let names = site.tileset().tiles().map(|visit| visit.tile.contents.first().cloned());
        Some(Self { names: names.collect::<Option<_>>()?, site, record })
    }

    /// The length of each tile's file; `None` where it is missing, or not what its name says.
    pub fn sound_lengths(&self) -> Vec<Option<usize>> {
        self.names.par_iter().map(|name| self.read(name).ok().map(|file| file.len())).collect()
    }

    pub fn read(&self, name: &str) -> Result<Vec<u8>> {
        let changed =
            || Error::new("the tile changed during the bake").in_file(self.site.path_of(name));
        Some(self.site.read(name)?).filter(|file| content_name(file) == name).ok_or_else(changed)
    }
}

/// A finished tile.
#[derive(Clone)]
pub struct TileFile {
    pub name: String,
    pub length: usize,
    /// Where it waits to be published. Without one, the earlier site has it.
    pub staged: Option<PathBuf>,
}

impl TileFile {
    pub fn read(&self, earlier: Option<&Earlier>) -> Result<Vec<u8>> {
        match (&self.staged, earlier) {
            (Some(path), _) => {
                file_system::read(path).map_err(|error| Error::io("read", path, &error))
            }
            (None, Some(earlier)) => earlier.read(&self.name),
            (None, None) => Err(Error::new("a tile is missing")),
        }
    }
}

/// The tree, with `files` in the order of the layout's nodes.
pub fn tileset(layout: &Layout, files: &[TileFile]) -> Tileset {
    let mut root = tile(layout, files, 0);
    root.transform = layout.transform;
    let [low, high] = layout.nodes[0].bounds.map(|it| IVec3::from(it).as_dvec3());
    // Readers draw nothing at all until this is past their limit, so that has to be at a pixel.
    let geometric_error =
        (USUAL_LIMIT * low.distance(high) * layout.grid.step).max(2.0 * root.geometric_error);
    Tileset { geometric_error, root, title: None, credit: layout.copyright.clone() }
}

fn tile(layout: &Layout, files: &[TileFile], index: usize) -> Tile {
    let node = &layout.nodes[index];
    let children = Vec::from_iter(node.children.iter().map(|&child| tile(layout, files, child)));
    // A step more on each side gives a flat wall a volume, and covers a reader's rounding.
    let [a, b] = [IVec3::from(node.bounds[0]) - 1, IVec3::from(node.bounds[1]) + 1]
        .map(|corner| Y_UP_TO_Z_UP.transform_point3(layout.grid.point(corner.as_dvec3())));
    let Deviation { farthest, typical, texel, .. } = node.deviation;
    let visible = USUAL_LIMIT * f64::from(texel).max(SHIFTS_IN_A_PIXEL * f64::from(typical));
    let measured = visible.max(farthest.into()).max(1.0) * layout.grid.step;
    let errors = children.iter().map(|child| measured.max(1.1 * child.geometric_error));
    Tile {
        bounds: BoundingVolume::between(a.min(b), a.max(b)),
        geometric_error: errors.fold(0.0, f64::max),
        contents: vec![files[index].name.clone()],
        children,
        ..Tile::default()
    }
}

/// All that a site holds.
pub struct Contents<'a> {
    pub tileset: &'a Tileset,
    pub record: &'a Record,
    pub tiles: &'a [TileFile],
    pub page: &'a [(String, Vec<u8>)],
    pub earlier: Option<&'a Earlier>,
}

impl Contents<'_> {
    fn json(&self) -> Result<Vec<u8>> {
        let mut json = serde_json::to_value(self.tileset).map_err(Error::new)?;
        json["asset"]["extras"]["bakehouse"] =
            serde_json::to_value(self.record).map_err(Error::new)?;
        Ok(json.to_string().into_bytes())
    }

    /// Tiles that are alike share a file.
    pub fn distinct_tiles(&self) -> impl Iterator<Item = &TileFile> {
        BTreeMap::from_iter(self.tiles.iter().map(|tile| (&tile.name, tile))).into_values()
    }

    /// `tileset.json` comes last, and what it no longer names is removed after that.
    pub fn write_folder(&self, context: &Context) -> Result<()> {
        let folder = context.output();
        for tile in self.distinct_tiles() {
            match &tile.staged {
                Some(file) => context.adopt(file.clone(), &folder.join(&tile.name)),
                None => context.leave_in_place(&folder.join(&tile.name)),
            }
        }
        for (name, bytes) in self.page {
            context.write(&folder.join(name), bytes)?;
        }
        context.write(&folder.join(TILESET_FILE), &self.json()?)?;
        let named = self.earlier.into_iter().flat_map(|earlier| &earlier.names);
        let named = named.filter(|name| is_content_name(name)).map(|name| folder.join(name));
        let old = BTreeSet::from_iter(named.chain(context.earlier_files()));
        old.iter().for_each(|path| context.outdate(path));
        Ok(())
    }

    pub fn write_archive(&self, context: &Context) -> Result<()> {
        let failed = |error| Error::io("write", context.output(), &error);
        context.write_with(context.output(), |out| {
            let mut archive = ArchiveWriter::new(out);
            archive.add(TILESET_FILE, &self.json()?).map_err(failed)?;
            for (name, bytes) in self.page {
                archive.add(name, bytes).map_err(failed)?;
            }
            for tile in self.distinct_tiles() {
                context.check_cancelled()?;
                archive.add(&tile.name, &tile.read(self.earlier)?).map_err(failed)?;
            }
            archive.finish().map(drop).map_err(failed)
        })
    }
}
