//! Chooses the boxes of the BVH: plain ones, oriented ones, or several for each triangle.

use std::ops::Range;

use glam::Vec3;
use rayon::prelude::*;

use super::build::{self, Item};
use super::node::{Link, Node};
use super::oriented::{OrientedBoxes, half_area};
use super::slices::slice;

/// Above this [cost](Hierarchy::cost), a second build in slices is tried. Scans and props have 3 to 6.
const TANGLED: f32 = 40.0;

/// The nodes over some items, before their triangles are copied into leaves.
pub struct Hierarchy {
    pub nodes: Vec<Node>,
    /// For each leaf, its range of `order`.
    pub ranges: Vec<Range<usize>>,
    pub order: Vec<u32>,
    pub oriented: Vec<Option<Box<OrientedBoxes>>>,
}

impl Hierarchy {
    /// `items` has one for each triangle. It is called again rather than copied, to save memory.
    pub fn new(
        items: impl Fn() -> Vec<Item>,
        corners: &(impl Fn(u32) -> [Vec3; 3] + Sync),
    ) -> Self {
        let whole = Self::over(items(), corners);
        let cost = whole.cost();
        let slices = if cost > TANGLED { slice(&items(), corners) } else { None };
        slices
            .map(|it| Self::over(it, corners))
            .filter(|it| it.cost() < cost / 2.0)
            .unwrap_or(whole)
    }

    fn over(mut items: Vec<Item>, corners: &(impl Fn(u32) -> [Vec3; 3] + Sync)) -> Self {
        let (nodes, ranges) = build::build(&mut items);
        let order: Vec<u32> = items.iter().map(|item| item.triangle).collect();
        drop(items);
        let fit = |(node, ranges): (&Node, Vec<Range<usize>>)| {
            OrientedBoxes::fit(node, &ranges, |item| corners(order[item]))
        };
        let mut oriented: Vec<_> =
            nodes.par_iter().zip(build::child_ranges(&nodes, &ranges)).map(fit).collect();
        if oriented.iter().all(Option::is_none) {
            oriented = Vec::new();
        }
        Self { nodes, ranges, order, oriented }
    }

    /// How many leaves a line through a node crosses on average, at the worst node. So a tangle
    /// counts in full, however small it is in the scene.
    pub fn cost(&self) -> f32 {
        let (mut areas, mut most) = (vec![0.0; self.nodes.len()], 0.0_f32);
        // Children come after their parent.
        for (index, node) in self.nodes.iter().enumerate().rev() {
            let oriented = self.oriented.get(index).and_then(Option::as_deref);
            let (mut low, mut high) = (Vec3::INFINITY, Vec3::NEG_INFINITY);
            for (lane, link) in node.children.iter().take_while(|&&it| it != Link::ROOT).enumerate()
            {
                let own = || half_area(node.high.get(lane) - node.low.get(lane));
                areas[index] += match link.is_leaf() {
                    true => oriented.and_then(|it| it.half_area(lane)).unwrap_or_else(own),
                    false => areas[link.index()],
                };
                (low, high) = (low.min(node.low.get(lane)), high.max(node.high.get(lane)));
            }
            most = most.max(areas[index] / half_area(high - low));
        }
        most
    }
}
