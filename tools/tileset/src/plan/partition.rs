//! Shares the triangles out among a tree of tiles, so that the leaves cost about the same.

use std::ops::Range;

use bakehouse_tool::{Context, Result};
use glam::Vec3;
use rayon::prelude::*;

use super::cells::Atlas;
use super::model::{Face, Model, area};
use crate::options::Budget;
use crate::source::Source;

/// A tile is left whole up to this share of its budget.
const SLACK: f64 = 1.2;
/// The same for its atlas, which also holds margins and gaps.
const ATLAS_SLACK: f64 = 3.0;
/// A quarter of the surface each gives every level twice the resolution of the one above.
const MAX_CHILDREN: usize = 4;
const BINS: usize = 1024;

#[derive(Clone, Copy)]
pub struct Item {
    pub face: Face,
    centre: Vec3,
    /// Those that a leaf would copy for it.
    texels: f32,
}

pub struct Branch {
    pub items: Range<usize>,
    pub children: Vec<Branch>,
    /// For a leaf.
    pub atlas: Atlas,
}

impl Branch {
    pub fn tiles(&self) -> usize {
        1 + self.children.iter().map(Self::tiles).sum::<usize>()
    }
}

/// The tree, and the triangles in an order in which those of each tile are together.
pub fn partition(
    model: &Model,
    sources: &[Source],
    budget: Budget,
    context: &Context,
) -> Result<(Branch, Vec<Item>)> {
    let mut items = Vec::with_capacity(model.triangle_count());
    items.extend(model.faces().map(|face| {
        let (group, triangle) = (model.group(face), face.triangle as usize);
        let texels =
            model.copied_source(group).map_or(0.0, |_| area(model.texels(group, triangle)));
        let centre = model.corners(group, triangle).iter().map(|it| it / 3.0).sum();
        Item { face, centre, texels: texels as f32 }
    }));
    let tree = Partition { model, sources, budget, context }.branch(&mut items, 0)?;
    Ok((tree, items))
}

struct Partition<'a> {
    model: &'a Model,
    sources: &'a [Source],
    budget: Budget,
    context: &'a Context<'a>,
}

impl Partition<'_> {
    fn branch(&self, items: &mut [Item], first: usize) -> Result<Branch> {
        self.context.check_cancelled()?;
        let (range, budget) = (first..first + items.len(), self.budget);
        let texels: f64 = items.iter().map(|item| f64::from(item.texels)).sum();
        let mut leaves =
            (items.len() as f64 / budget.triangles as f64).max(texels / budget.texels());
        if leaves <= SLACK || items.len() == 1 {
            items.sort_unstable_by_key(|item| item.face);
            let atlas = Atlas::new(self.model, self.sources, items.iter().map(|item| item.face));
            let size = atlas.size();
            leaves = size.area() as f64 / budget.texels();
            let fits = leaves <= ATLAS_SLACK && size.width.max(size.height) <= Budget::MAX_SIDE;
            if fits || items.len() == 1 {
                return Ok(Branch { items: range, children: Vec::new(), atlas });
            }
            leaves /= 2.0;
        }
        // What does not divide by four is left at the top, where it makes the first tile small.
        while leaves > MAX_CHILDREN as f64 * SLACK {
            leaves /= MAX_CHILDREN as f64;
        }
        let count = ((leaves / SLACK * 1.1).ceil() as usize).clamp(2, MAX_CHILDREN);
        let mut pieces = Vec::new();
        self.divide(items, first, count, &mut pieces);
        let children = pieces.into_par_iter().map(|(items, first)| self.branch(items, first));
        Ok(Branch {
            items: range,
            children: children.collect::<Result<_>>()?,
            atlas: Atlas::default(),
        })
    }

    fn divide<'a>(
        &self,
        items: &'a mut [Item],
        first: usize,
        count: usize,
        pieces: &mut Vec<(&'a mut [Item], usize)>,
    ) {
        if count == 1 || items.len() == 1 {
            return pieces.push((items, first));
        }
        let middle = self.cut(items, (count / 2) as f64 / count as f64);
        let (before, after) = items.split_at_mut(middle);
        self.divide(before, first, count / 2, pieces);
        self.divide(after, first + middle, count - count / 2, pieces);
    }

    /// Moves about this `share` of the cost to the front, by a plane across the longest side. Neither
    /// side of the index that it returns is empty.
    fn cut(&self, items: &mut [Item], share: f64) -> usize {
        let (per_triangle, per_texel) =
            (1.0 / self.budget.triangles as f64, 1.0 / self.budget.texels());
        let cost = |item: &Item| per_triangle + per_texel * f64::from(item.texels);
        let (low, high) =
            items.iter().fold((Vec3::INFINITY, Vec3::NEG_INFINITY), |(low, high), it| {
                (low.min(it.centre), high.max(it.centre))
            });
        let axis = (high - low).max_position();
        let scale = BINS as f32 / (high - low)[axis];
        let bin = |item: &Item| (((item.centre[axis] - low[axis]) * scale) as usize).min(BINS - 1);
        let mut costs = [0.0; BINS];
        items.iter().for_each(|item| costs[bin(item)] += cost(item));
        let mut wanted = share * costs.iter().sum::<f64>();
        let mut last = 0;
        while last + 1 < BINS && costs[last] < wanted {
            wanted -= costs[last];
            last += 1;
        }
        // Only the bin that the plane goes through has to be sorted.
        let start = move_to_front(items, |item| bin(item) < last);
        let length = move_to_front(&mut items[start..], |item| bin(item) == last);
        let crossed = &mut items[start..start + length];
        crossed.sort_unstable_by(|a, b| {
            a.centre[axis].total_cmp(&b.centre[axis]).then(a.face.cmp(&b.face))
        });
        let taken = crossed.iter().take_while(|item| {
            wanted -= cost(item);
            wanted + cost(item) / 2.0 > 0.0
        });
        (start + taken.count()).clamp(1, items.len() - 1)
    }
}

fn move_to_front(items: &mut [Item], is_moved: impl Fn(&Item) -> bool) -> usize {
    let mut count = 0;
    for index in 0..items.len() {
        if is_moved(&items[index]) {
            items.swap(count, index);
            count += 1;
        }
    }
    count
}
