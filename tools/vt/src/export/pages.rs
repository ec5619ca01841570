//! Packs the sources of a sparse atlas onto ordinary textures, and moves the mesh's UVs there.

use bakehouse_assets::Disk;
use bakehouse_assets::mesh::{self, Material, Part, Role, Texture, Wrap};
use bakehouse_formats::glb::Primitive;
use bakehouse_formats::vt::{Content, Rect, Size, Store, Texels, TileKey};
use bakehouse_geometry::pack::{Placement, onto_pages};
use bakehouse_imaging::resample::resample_window;
use bakehouse_tool::{Error, Result};

use super::{ExportJob, MAX_TEXTURE_SIDE, Portable, copy, shrunk};
use crate::remap::{self, Target};

const DEFAULT_SIDE: u32 = 8192;
/// Texels that continue a source on each side. Sources start on multiples of it too, so an engine's
/// first mips, and the blocks of any codec, keep them apart.
const GUTTER: u32 = 16;

/// The store's mesh on pages.
pub struct Paged<'a> {
    job: &'a ExportJob<'a>,
    /// For each source.
    places: Vec<Placement>,
    pub sizes: Vec<Size>,
    pub origin: [f64; 3],
    pub primitives: Vec<Primitive>,
    /// One for each primitive, with its page and the layers that it has there.
    pub materials: Vec<(Material, Vec<PageKey>)>,
}

/// A page's index and a layer's.
pub type PageKey = (usize, u8);

impl<'a> Paged<'a> {
    pub fn new(job: &'a ExportJob<'a>) -> Result<Self> {
        job.refuse_region()?;
        let (layout, level) = (job.store.layout(), job.options.level);
        let no_mesh = || {
            Error::new("the store has no mesh, as it was baked from images")
                .with_help("export it to .png, .dzi or .ktx2")
        };
        let (bytes, path) =
            job.store.read_mesh()?.zip(job.store.mesh_path()).ok_or_else(no_mesh)?;
        let mesh = mesh::decode(&bytes, &path, &Disk)?;
        drop(bytes);
        let rects: Vec<_> =
            layout.sources.iter().map(|source| shrunk(source.rect, level)).collect();
        let (places, sizes) = pack(&rects, job.options.page.unwrap_or(DEFAULT_SIDE));
        if let Some(size) = sizes.iter().find(|size| size.width.max(size.height) > MAX_TEXTURE_SIDE)
        {
            return Err(Error::new(format!("a source needs a page of {size}, past the limit of {MAX_TEXTURE_SIDE} texels a side"))
                .with_help("choose a coarser --level"));
        }

        // A material has one source.
        let source_of = |part: &Part| {
            layout.source_at(mesh.uvs[part.uv_sets.first()?[0][0] as usize].map(f64::from))
        };
        let target = |_, part: &Part| {
            let source = source_of(part)?;
            let (Placement { page, corner }, rect) = (places[source], rects[source]);
            let shift = [
                f64::from(corner[0]) - f64::from(rect.x),
                f64::from(corner[1]) - f64::from(rect.y),
            ];
            let mut texture = Texture::new(Role::BaseColor, 0);
            texture.wrap = [Wrap::Clamp; 2];
            Some(Target {
                texture,
                size: layout.grid.level_size(level),
                atlas: sizes[page],
                corner: move |_| shift,
            })
        };
        let mut primitives = remap::primitives(&mesh, target)?;
        primitives.iter_mut().enumerate().for_each(|(index, primitive)| primitive.material = index);
        let material = |part: &Part| {
            let keys = source_of(part).into_iter().flat_map(|source| {
                let layers = job
                    .layers
                    .iter()
                    .filter(move |&&it| layout.sources[source].has(job.layer(it).format.content));
                let page = places[source].page;
                layers.map(move |&layer| (page, layer))
            });
            (mesh.materials[part.material].clone(), keys.collect())
        };
        let materials = mesh.parts.iter().map(material).collect();
        Ok(Self { job, places, sizes, origin: mesh.origin, primitives, materials })
    }

    /// The pages that materials use, in order.
    pub fn keys(&self) -> Vec<PageKey> {
        let mut keys: Vec<_> = self.materials.iter().flat_map(|(_, keys)| keys).copied().collect();
        keys.sort_unstable();
        keys.dedup();
        keys
    }

    pub fn content(&self, (_, layer): PageKey) -> Content {
        self.job.layer(layer).format.content
    }

    pub fn format(&self, (_, layer): PageKey) -> Portable {
        Portable::of(self.job.layer(layer))
    }

    pub fn paint(&self, (page, layer): PageKey) -> Result<Texels> {
        let (Self { job, .. }, format) = (self, self.job.layer(layer).format);
        job.warn_of_range(layer);
        let mut texels = Texels::filled(self.sizes[page], format, format.content.background());
        for (source, place) in job.store.layout().sources.iter().zip(&self.places) {
            if place.page == page && source.has(format.content) {
                job.context.check_cancelled()?;
                let own = without_holes(&job.store, layer, job.options.level, source.rect)?;
                paint_with_gutter(&own, source.wrap, &mut texels, place.corner);
            }
        }
        Ok(texels)
    }
}

/// A source's mip. Where trimming has left tiles out, it has those of a coarser level, as an
/// engine's own mips would mix black into the surface.
fn without_holes(store: &Store, layer: u8, level: u8, source: Rect) -> Result<Texels> {
    let (rect, grid) = (shrunk(source, level), store.layout().grid);
    let mut texels = store.read_region(layer, level, rect)?;
    let tiles = shrunk(rect, grid.tile().ilog2() as u8);
    let mut coarser = None;
    for (x, y) in tiles.rows().flat_map(|y| tiles.columns().map(move |x| (x, y))) {
        if store.tile_id(TileKey { layer, level, y, x })?.is_some() || level + 1 == grid.levels() {
            continue;
        }
        let [columns, rows] = [(x, rect.columns()), (y, rect.rows())].map(|(index, all)| {
            (index * grid.tile()).max(all.start) - all.start
                ..((index + 1) * grid.tile()).min(all.end) - all.start
        });
        let (corner, size) =
            ([columns.start, rows.start], Size::new(columns.len() as u32, rows.len() as u32));
        let parent =
            coarser.take().map_or_else(|| without_holes(store, layer, level + 1, source), Ok)?;
        let window = [columns, rows].map(|it| f64::from(it.start) / 2.0..f64::from(it.end) / 2.0);
        let patch = resample_window(&parent, window, size, [Wrap::Clamp; 2]);
        copy(&patch, Rect { x: 0, y: 0, size }, &mut texels, corner);
        coarser = Some(parent);
    }
    Ok(texels)
}

fn padded(size: Size) -> Size {
    let [width, height] =
        [size.width, size.height].map(|side| side.next_multiple_of(GUTTER) + 2 * GUTTER);
    Size::new(width, height)
}

/// Where the sources lie, and the pages, each only as large as it needs to be.
fn pack(rects: &[Rect], side: u32) -> (Vec<Placement>, Vec<Size>) {
    let cells = rects.iter().map(|rect| padded(rect.size));
    let cells: Vec<_> = cells.map(|it| Size::new(it.width / GUTTER, it.height / GUTTER)).collect();
    let (mut places, pages) = onto_pages(&cells, side / GUTTER);
    places.iter_mut().for_each(|place| place.corner = place.corner.map(|it| (it + 1) * GUTTER));
    (places, pages.iter().map(|it| Size::new(it.width * GUTTER, it.height * GUTTER)).collect())
}

fn paint_with_gutter(source: &Texels, wrap: [Wrap; 2], page: &mut Texels, corner: [u32; 2]) {
    let (Size { width, height }, room) = (source.size, padded(source.size));
    let wrapped =
        |axis: usize, at: u32, side| wrap[axis].texel(i64::from(at) - i64::from(GUTTER), side);
    for row in 0..room.height {
        let (y, to) = (wrapped(1, row, height), corner[1] - GUTTER + row);
        copy(source, Rect { x: 0, y, size: Size::new(width, 1) }, page, [corner[0], to]);
        for column in (0..GUTTER).chain(GUTTER + width..room.width) {
            let texel = Rect { x: wrapped(0, column, width), y, size: Size::new(1, 1) };
            copy(source, texel, page, [corner[0] - GUTTER + column, to]);
        }
    }
}
