//! Which tiles a view needs, by their screen-space error, and which of those to draw meanwhile.

use std::collections::{BinaryHeap, HashSet};

use glam::{DMat4, DVec3, DVec4};

use super::hierarchy::{Hierarchy, Node, ROOT, largest_scale};
use crate::Settings;

/// How a camera sees one instance of a tileset.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sight {
    /// To world axes with the eye at the origin.
    pub eye_from_model: DMat4,
    /// The sides of the frustum, facing inward.
    pub planes: [DVec4; 4],
    /// The pixels that a length of one spans at a distance of one.
    pub focal_length: f64,
}

impl Sight {
    /// In pixels. `None` if the tile is outside the frustum.
    fn error_of(&self, node: &Node) -> Option<f64> {
        let volume = self.eye_from_model * node.model_from_cube;
        let axes = [volume.x_axis, volume.y_axis, volume.z_axis];
        let is_outside = |plane: &DVec4| {
            let extent: f64 = axes.iter().map(|axis| plane.dot(*axis).abs()).sum();
            plane.dot(volume.w_axis) + extent < 0.0
        };
        if self.planes.iter().any(is_outside) {
            return None;
        }
        let centre = volume.w_axis.truncate();
        let towards_eye = |axis: DVec3| {
            axis * (-centre.dot(axis) / axis.length_squared().max(1e-300)).clamp(-1.0, 1.0)
        };
        let nearest = centre + axes.iter().map(|axis| towards_eye(axis.truncate())).sum::<DVec3>();
        let error = node.geometric_error * largest_scale(&self.eye_from_model);
        Some(error * self.focal_length / nearest.length().max(1e-9))
    }
}

/// How fine and how large a cut may be.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// A tile with a greater screen-space error gives way to its children.
    pub pixels: f64,
    pub bytes: u64,
    /// Whether to spend spare memory on the siblings of visible tiles. They cast shadows into the
    /// view, and with them a turn of the camera does not bring a parent back.
    pub takes_siblings: bool,
}

impl Limits {
    pub fn new(settings: &Settings, takes_siblings: bool) -> Self {
        let bytes = u64::from(settings.tileset_memory) << 20;
        Self { pixels: settings.tileset_error.into(), bytes, takes_siblings }
    }
}

/// A cut through the hierarchy, with all the tiles above it.
#[derive(Debug, Default)]
pub struct Cut {
    /// In the order to load them: each after its parent, and the worst errors first.
    pub wanted: Vec<usize>,
    /// The greatest screen-space error that is left for lack of memory.
    pub shortfall: Option<f64>,
    visible: HashSet<usize>,
    refined: HashSet<usize>,
}

impl Cut {
    /// `bytes_of` is what a tile takes, or is expected to. The root is wanted whatever it takes.
    pub fn new(
        hierarchy: &Hierarchy,
        sights: &[Sight],
        limits: Limits,
        bytes_of: impl Fn(&Node) -> u64,
    ) -> Self {
        let nodes = &hierarchy.nodes;
        let seen = |index: usize| {
            let errors = sights.iter().filter_map(|sight| sight.error_of(&nodes[index]));
            // Numbers that are not negative have the order of their bits.
            Some((errors.reduce(f64::max)?.abs().to_bits(), index))
        };
        let mut cut = Self { wanted: vec![ROOT], ..Self::default() };
        let (mut queue, mut siblings) = (BinaryHeap::from_iter(seen(ROOT)), Vec::new());
        let mut bytes = bytes_of(&nodes[ROOT]);
        while let Some((error, index)) = queue.pop() {
            let (error, node) = (f64::from_bits(error), &nodes[index]);
            let is_fine = error <= limits.pixels && !node.contents.is_empty();
            if is_fine || node.children.is_empty() {
                continue;
            }
            let children: Vec<_> = node.children.clone().filter_map(seen).collect();
            let more: u64 = children.iter().map(|(_, child)| bytes_of(&nodes[*child])).sum();
            if bytes + more > limits.bytes {
                cut.shortfall = Some(error);
                break;
            }
            bytes += more;
            cut.refined.insert(index);
            cut.wanted.extend(children.iter().map(|(_, child)| child));
            cut.visible.extend(children.iter().map(|(_, child)| child));
            siblings.extend(node.children.clone().filter(|child| !cut.visible.contains(child)));
            queue.extend(children);
        }
        let fits = |index: &usize| {
            bytes += bytes_of(&nodes[*index]);
            limits.takes_siblings && bytes <= limits.bytes
        };
        cut.wanted.extend(siblings.into_iter().take_while(fits));
        cut
    }

    /// The tiles to draw. A parent stands in until all its visible children can be drawn.
    pub fn shown(&self, hierarchy: &Hierarchy, is_resident: impl Fn(&Node) -> bool) -> Vec<usize> {
        let mut shown = Vec::new();
        self.cover(hierarchy, ROOT, &is_resident, &mut shown);
        shown
    }

    /// Returns whether what it has added leaves no hole in view.
    fn cover(
        &self,
        hierarchy: &Hierarchy,
        index: usize,
        is_resident: &dyn Fn(&Node) -> bool,
        shown: &mut Vec<usize>,
    ) -> bool {
        let (node, before) = (&hierarchy.nodes[index], shown.len());
        if self.refined.contains(&index) {
            let mut is_whole = true;
            for child in node.children.clone() {
                is_whole &= self.cover(hierarchy, child, is_resident, shown)
                    || !self.visible.contains(&child);
            }
            if node.contents.is_empty() || is_whole && !node.is_additive {
                return is_whole;
            }
        }
        if !is_resident(node) {
            return false;
        }
        if !node.is_additive {
            shown.truncate(before);
        }
        shown.push(index);
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DEPTH: u32 = 5;
    const LEAVES: usize = 1 << DEPTH;
    const ROOMY: Limits = Limits { pixels: 1.0, bytes: u64::MAX, takes_siblings: false };

    /// A strip along X from 0 to `LEAVES`, halved at each level. An error is a hundredth of a length.
    fn strip() -> Hierarchy {
        let node = |index: usize| {
            let level = (index + 1).ilog2();
            let length = (LEAVES >> level) as f64;
            let centre = DVec3::X * length * ((index + 1 - (1 << level)) as f64 + 0.5);
            Node {
                model_from_cube: DMat4::from_translation(centre)
                    * DMat4::from_scale(DVec3::new(length / 2.0, 0.5, 0.0)),
                model_from_content: DMat4::IDENTITY,
                geometric_error: if level < DEPTH { length / 100.0 } else { 0.0 },
                contents: vec![index.to_string()],
                children: if level < DEPTH { 2 * index + 1..2 * index + 3 } else { 0..0 },
                is_additive: false,
                level: DEPTH - level,
            }
        };
        Hierarchy { nodes: (0..2 * LEAVES - 1).map(node).collect() }
    }

    /// It looks along -Z, with a field of view of 90°.
    fn sight(x: f64, z: f64, focal_length: f64) -> Sight {
        let planes = [DVec4::X, -DVec4::X, DVec4::Y, -DVec4::Y].map(|side| side - DVec4::Z);
        Sight {
            eye_from_model: DMat4::from_translation(-DVec3::new(x, 0.0, z)),
            planes,
            focal_length,
        }
    }

    /// How many of the tiles lie over each leaf.
    fn layers(hierarchy: &Hierarchy, tiles: &[usize]) -> Vec<usize> {
        let covers = |tile: usize, x: f64| {
            let volume = hierarchy.nodes[tile].model_from_cube;
            (x - volume.w_axis.x).abs() < volume.x_axis.x
        };
        let count = |leaf| tiles.iter().filter(|tile| covers(**tile, leaf as f64 + 0.5)).count();
        (0..LEAVES).map(count).collect()
    }

    #[test]
    fn a_tile_is_refined_just_when_its_error_passes_the_limit() {
        let hierarchy = strip();
        // The root's error of 0.32 spans one pixel at a distance of 320.
        let wanted = |z| Cut::new(&hierarchy, &[sight(16.0, z, 1000.0)], ROOMY, |_| 1).wanted;
        assert_eq!(wanted(321.0), [0]);
        assert_eq!(wanted(319.0), [0, 1, 2]);
        assert_eq!(wanted(-5.0), [0], "it is behind the camera");
    }

    #[test]
    fn whatever_is_resident_the_view_is_covered_once_within_the_budget() {
        let (hierarchy, mut state) = (strip(), 1u64);
        let mut random = |count: u64| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (state >> 33) % count
        };
        for _ in 0..500 {
            let (x, z) = (random(320) as f64 / 10.0, 0.5 + random(200) as f64 / 10.0);
            let limits = Limits { bytes: 1 + random(70), takes_siblings: random(2) == 0, ..ROOMY };
            let cut = Cut::new(&hierarchy, &[sight(x, z, 400.0)], limits, |_| 1);
            assert!(cut.wanted.len() as u64 <= limits.bytes);
            let resident: Vec<_> =
                (cut.wanted.iter()).filter(|it| **it == ROOT || random(5) > 0).collect();
            let is_resident = |node: &Node| resident.contains(&&node.contents[0].parse().unwrap());
            let shown = cut.shown(&hierarchy, is_resident);
            assert!(shown.iter().all(|tile| resident.contains(&tile)));
            for (leaf, count) in layers(&hierarchy, &shown).into_iter().enumerate() {
                let is_in_view = (leaf as f64 + 0.5 - x).abs() < z + 0.499;
                assert!(
                    count == 1 || count == 0 && !is_in_view,
                    "{count} over {leaf} from {x}, {z}"
                );
            }
        }
    }

    #[test]
    fn a_close_view_takes_only_the_tiles_above_what_it_sees() {
        let hierarchy = strip();
        let cut = Cut::new(&hierarchy, &[sight(4.5, 0.2, 400.0)], ROOMY, |_| 1);
        assert_eq!(cut.wanted.len(), DEPTH as usize + 1);
        let wanted = |node: &Node| cut.wanted.contains(&node.contents[0].parse().unwrap());
        assert_eq!(cut.shown(&hierarchy, wanted), [LEAVES - 1 + 4]);
    }
}
