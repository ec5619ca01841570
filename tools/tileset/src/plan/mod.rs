//! All of a tileset that does not depend on pixels.
//!
//! The mesh becomes a `model`, whose triangles are made small enough (`subdivide`) and shared out
//! among a tree (`partition`). A `leaf` has them as they are, over an atlas of the `cells` of the
//! sources that they use. Each `coarse` tile is simplified from its children (`proxy`).

mod cells;
mod coarse;
mod grid;
mod leaf;
mod model;
mod partition;
mod proxy;
mod subdivide;
mod survey;

use std::sync::atomic::{AtomicU64, Ordering};

use bakehouse_assets::image::{Size, Wrap};
use bakehouse_assets::mesh::MeshImage;
use bakehouse_tool::{Context, Error, Result};
use glam::IVec3;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::geometry::{Encoding, Header, Patch};
use crate::input::Input;
use crate::look::{LAYERS, Layers};
use crate::options::{Budget, Options};
use crate::source::Source;
use crate::{place, update};
pub use cells::CELL;
pub use grid::Grid;
use model::Model;
use partition::{Branch, Item};
use proxy::{Proxy, Span};

#[derive(Serialize, Deserialize)]
pub struct Plan {
    pub layout: Layout,
    pub sources: Vec<Source>,
}

/// What is the same on every machine.
#[derive(Serialize, Deserialize)]
pub struct Layout {
    pub grid: Grid,
    pub encoding: Encoding,
    /// Of the root tile.
    pub transform: Option<[f64; 16]>,
    pub copyright: Option<String>,
    /// Each before its children.
    pub nodes: Vec<Node>,
}

/// A tile.
#[derive(Serialize, Deserialize)]
pub struct Node {
    pub children: Vec<usize>,
    /// On the grid. They hold its children too.
    pub bounds: [[i32; 3]; 2],
    pub deviation: Deviation,
    pub geometry: Header,
    pub sheets: Vec<Sheet>,
}

/// How a tile differs from the leaves, in steps of the grid.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Deviation {
    /// The Hausdorff distance, summed over the levels.
    pub farthest: f32,
    /// The root of the mean square distance, by area.
    pub typical: f32,
    /// The same, from its children alone.
    pub from_children: f32,
    /// The side of a texel.
    pub texel: f32,
}

/// Images of one size that share their UVs.
#[derive(Serialize, Deserialize)]
pub struct Sheet {
    pub size: Size,
    pub wrap: [Wrap; 2],
    pub layers: Layers,
    /// Sorted by source. A coarse tile has none.
    pub blocks: Vec<Block>,
}

/// Texels that are copied from a source.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Block {
    pub source: u32,
    /// It can lie outside, where the source wraps.
    pub from: [i32; 2],
    pub to: [u32; 2],
    pub size: Size,
}

impl Sheet {
    pub fn by_source(&self) -> impl Iterator<Item = &[Block]> {
        self.blocks.chunk_by(|a, b| a.source == b.source)
    }
}

impl Node {
    /// The sheet and the layer of each image in its file.
    pub fn images(&self) -> impl Iterator<Item = (usize, usize)> {
        self.sheets.iter().enumerate().flat_map(|(index, sheet)| {
            (0..LAYERS.len()).filter(|&layer| sheet.layers[layer]).map(move |layer| (index, layer))
        })
    }

    pub fn sources(&self) -> impl Iterator<Item = usize> {
        self.sheets.iter().flat_map(Sheet::by_source).map(|blocks| blocks[0].source as usize)
    }
}

/// What making a plan gives besides, and only an earlier site can stand in for.
#[derive(Default)]
pub struct Fresh {
    /// For each node.
    pub geometry: Vec<Vec<u8>>,
    pub images: Vec<MeshImage>,
}

impl Plan {
    pub fn new(input: &Input, options: &Options, context: &Context) -> Result<(Self, Fresh)> {
        let mut loaded = input.load(context)?;
        loaded.settle_shading(options.shading, input.store.as_ref(), context);
        let (mut mesh, budget) = (loaded.mesh, options.budget());
        mesh.warnings.drain(..).for_each(|warning| context.warn(warning));
        let transform = place::place(&mut mesh, &options.place, context)?;
        context.check_cancelled()?;
        let (sources, textures) = survey::survey(&mesh, input, context)?;
        let images = std::mem::take(&mut mesh.images);
        let mut model = Model::new(mesh, &sources, textures, budget);
        let no_area = || Error::new("the mesh has no triangle with any area").in_file(&input.path);
        let grid = Grid::new(&model).ok_or_else(no_area)?;
        grid.warning().into_iter().for_each(|warning| context.warn(warning));
        if options.plain && model.looks.iter().any(|look| look.emissive.iter().any(|&it| it > 1.0))
        {
            context.warn("emission is cut to 1, as more needs an extension");
        }
        subdivide::subdivide(&mut model, budget);
        context.check_cancelled()?;

        let (tree, items) = partition::partition(&model, &sources, budget, context)?;
        let encoding = if options.plain { Encoding::Plain } else { grid.encoding() };
        let (spans, done) = (Span::of_points(&model, &items), AtomicU64::new(0));
        let total = tree.tiles() as u64;
        let progress = || {
            let done = done.fetch_add(1, Ordering::Relaxed);
            context.progress(update::PLANNED * done / total, update::FINISHED)
        };
        let builder = Builder {
            model: &model,
            sources: &sources,
            items: &items,
            spans,
            grid,
            encoding,
            budget,
        };
        let root =
            builder.build(&tree, true, &progress).map_err(|error| error.in_file(&input.path))?;
        let (mut nodes, mut geometry) = (Vec::new(), Vec::new());
        root.flatten(&mut nodes, &mut geometry);
        let transform = transform.map(|it| it.to_cols_array());
        let layout = Layout { grid, encoding, transform, copyright: loaded.copyright, nodes };
        Ok((Self { layout, sources }, Fresh { geometry, images }))
    }
}

struct Builder<'a> {
    model: &'a Model,
    sources: &'a [Source],
    items: &'a [Item],
    /// For each point of the model.
    spans: Vec<Span>,
    grid: Grid,
    encoding: Encoding,
    budget: Budget,
}

/// A tile before it is encoded.
struct Draft {
    patches: Vec<Patch>,
    sheets: Vec<Sheet>,
    deviation: Deviation,
    proxy: Proxy,
    /// How many texels its surface is worth.
    texels: f64,
}

struct Built {
    node: Node,
    geometry: Vec<u8>,
    children: Vec<Built>,
    /// Its parent takes it.
    proxy: Proxy,
    texels: f64,
}

impl Builder<'_> {
    fn build(
        &self,
        branch: &Branch,
        is_root: bool,
        progress: &(dyn Fn() -> Result<()> + Sync),
    ) -> Result<Built> {
        let children = branch.children.par_iter().map(|child| self.build(child, false, progress));
        let mut children = children.collect::<Vec<_>>().into_iter().collect::<Result<Vec<_>>>()?;
        progress()?;
        let Draft { patches, sheets, deviation, proxy, texels } = match children.is_empty() {
            true => leaf::draft(self, branch),
            false => coarse::draft(&mut children, &branch.items, is_root, self.budget)?,
        };
        let (header, geometry) = Header::encode(patches, self.encoding)?;
        let boxes = header.patches.iter().map(|patch| patch.bounds);
        let boxes = boxes.chain(children.iter().map(|child| child.node.bounds));
        let bounds = boxes.fold([IVec3::MAX, IVec3::MIN], |[low, high], [from, to]| {
            [low.min(from.into()), high.max(to.into())]
        });
        let bounds = bounds.map(Into::into);
        let node = Node { children: Vec::new(), bounds, deviation, geometry: header, sheets };
        Ok(Built { node, geometry, children, proxy, texels })
    }
}

impl Built {
    fn flatten(self, nodes: &mut Vec<Node>, geometry: &mut Vec<Vec<u8>>) {
        let own = nodes.len();
        nodes.push(self.node);
        geometry.push(self.geometry);
        for child in self.children {
            let index = nodes.len();
            nodes[own].children.push(index);
            child.flatten(nodes, geometry);
        }
    }
}
