//! Reads rows of one map of a source, at 8 bits.

use std::path::PathBuf;

use bakehouse_assets::image::{self, Content, Precision, Size, TexelFormat, Texels, Wrap};
use bakehouse_assets::mesh::{MeshImage, Role};
use bakehouse_assets::{ErrorKind, Files};
use bakehouse_formats::vt::{Store, TileKey};
use bakehouse_imaging::material::flatten_bump_map;
use bakehouse_tool::{Context, Error, Result};
use foldhash::HashMap;

use super::{ImageRef, Origin, Source};
use crate::input::Input;

/// The most that the decoded tiles of a virtual texture take, for each source that is being read.
const CACHE_BYTES: usize = 192 << 20;

pub struct Reader<'a> {
    pub input: &'a Input,
    /// The mesh's, if any source that is read [needs them](Source::needs_mesh).
    pub images: &'a [MeshImage],
    pub context: &'a Context<'a>,
}

pub struct Pixels<'a> {
    pub format: TexelFormat,
    size: Size,
    wrap: [Wrap; 2],
    held: Held<'a>,
}

enum Held<'a> {
    Whole(Texels),
    Tiles { store: &'a Store, layer: u8, corner: [u32; 2], cache: HashMap<TileKey, Texels> },
}

impl<'a> Reader<'a> {
    /// The source must have a map of this content.
    pub(super) fn open(&self, source: &Source, content: Content) -> Result<Pixels<'a>> {
        let (format, held) = match &source.origin {
            &Origin::Store { corner } => {
                let store = self.input.store.as_ref();
                let found = store.and_then(|store| Some((store, store.layout().layer(content)?)));
                let (store, layer) = found.ok_or_else(|| Error::new("a layer is missing"))?;
                let format = store.layout().layers[usize::from(layer)].format;
                (format, Held::Tiles { store, layer, corner, cache: HashMap::default() })
            }
            Origin::Images { maps, tuning } => {
                let is_own = |map: &&(Role, ImageRef)| map.0.content() == Some(content);
                let own = Vec::from_iter(maps.iter().filter(is_own).map(|(role, it)| (*role, it)));
                let mut texels = tuning
                    .compose(&own, source.size, source.wrap, |it| self.decode(it, content))?;
                texels.drop_opaque_alpha();
                let format = texels.format;
                (format, Held::Whole(texels.converted(Precision::U8, format.has_alpha)))
            }
        };
        if format.precision != Precision::U8 {
            let name = content.name();
            self.context
                .warn(format!("{name} is cut to 8 bits from 0 to 1, as a tile holds no more"));
        }
        let format = TexelFormat { precision: Precision::U8, ..format };
        Ok(Pixels { format, size: source.size, wrap: source.wrap, held })
    }

    fn decode(&self, image: &ImageRef, content: Content) -> Result<Texels> {
        let (decoded, place): (_, PathBuf) = match self.images.get(image.index) {
            Some(own) => (own.decode(&self.input.path, self.context), own.place(&self.input.path)),
            None => {
                let path = image.files.first().filter(|_| image.is_file);
                let path = path.ok_or_else(|| Error::new("the mesh changed while it was read"))?;
                (image::load(path, self.context), path.clone())
            }
        };
        let mut decoded = decoded.map_err(advise)?;
        decoded.icc.take_if(|_| image.is_file && image.ignores_profile);
        let texels = decoded.into_texels(content).map_err(|error| error.in_file(&place))?;
        let (texels, is_bump_map) = flatten_bump_map(texels);
        if is_bump_map {
            self.context.warn_about(&place, "it is left out: it is grey, and not normals");
        }
        Ok(texels)
    }
}

/// `vt` decodes an image band by band, and so takes far larger ones.
pub fn advise(error: Error) -> Error {
    match error.kind() {
        ErrorKind::TooLarge => error.with_help("bake the mesh with `vt` first, and tile its store"),
        _ => error,
    }
}

impl Pixels<'_> {
    /// Appends `count` texels from `x`, `y`, which may lie beyond the edges.
    pub fn row(&mut self, [x, y]: [i64; 2], count: u32, out: &mut Vec<u8>) -> Result<()> {
        let (Size { width, height }, [across, down]) = (self.size, self.wrap);
        let (mut x, end, y) = (x, x + i64::from(count), down.texel(y, height));
        while x < end {
            let inside = if x < 0 { 1 } else { (end.min(width.into()) - x).max(1) };
            x += i64::from(self.piece([across.texel(x, width), y], inside as u32, out)?);
        }
        Ok(())
    }

    /// Appends at least one of `count` texels that lie inside, and says how many.
    fn piece(&mut self, [x, y]: [u32; 2], count: u32, out: &mut Vec<u8>) -> Result<u32> {
        let (format, bytes) = (self.format, self.format.bytes());
        let (texels, x, y, count) = match &mut self.held {
            Held::Whole(texels) => (&*texels, x, y, count),
            Held::Tiles { store, layer, corner, cache } => {
                let (grid, x, y) = (store.layout().grid, x + corner[0], y + corner[1]);
                let (side, border, whole) = (grid.tile(), grid.border(), grid.bordered_tile());
                let key = TileKey { layer: *layer, level: 0, y: y / side, x: x / side };
                if !cache.contains_key(&key) {
                    if cache.len() * (whole * whole) as usize * bytes > CACHE_BYTES {
                        cache.clear();
                    }
                    let absent = || {
                        Texels::filled(Size::new(whole, whole), format, format.content.background())
                    };
                    cache.insert(
                        key,
                        store.tile_texels(key)?.map_or_else(absent, |it| it.into_format(format)),
                    );
                }
                (&cache[&key], x % side + border, y % side + border, count.min(side - x % side))
            }
        };
        out.extend_from_slice(&texels.row(y)[x as usize * bytes..][..count as usize * bytes]);
        Ok(count)
    }
}
