//! The minimum cut of a graph, by the two search trees of Boykov and Kolmogorov (2004).

use std::collections::VecDeque;

/// In place of an arc.
const NONE: u32 = u32::MAX;
/// In place of the arc to a parent, at the root of a tree.
const TERMINAL: u32 = u32::MAX - 1;
/// The same, for a node whose way to its terminal was just filled.
const ORPHAN: u32 = u32::MAX - 2;

#[derive(Clone, Copy)]
struct Node {
    /// What can still come from the source; or, below zero, go to the sink.
    excess: f32,
    first_arc: u32,
    /// The arc to its parent; `NONE` if it is in no tree.
    parent: u32,
    is_sinks: bool,
    is_active: bool,
    /// Its depth, as it was after that many augmentations.
    depth: u32,
    time: u32,
}

/// Arcs come in pairs, so an index with its lowest bit flipped is the way back.
#[derive(Clone, Copy)]
struct Arc {
    head: u32,
    next: u32,
    room: f32,
}

pub struct Graph {
    nodes: Vec<Node>,
    arcs: Vec<Arc>,
    active: VecDeque<u32>,
    orphans: VecDeque<u32>,
    time: u32,
}

impl Graph {
    pub fn new(nodes: usize) -> Self {
        let node = Node {
            excess: 0.0,
            first_arc: NONE,
            parent: NONE,
            is_sinks: false,
            is_active: false,
            depth: 1,
            time: 0,
        };
        let (active, orphans) = Default::default();
        Self { nodes: vec![node; nodes], arcs: Vec::new(), active, orphans, time: 0 }
    }

    /// Adds to what the cut pays for having the node on the sink's side. It may be negative.
    pub fn add_cost(&mut self, node: u32, cost: f32) {
        self.nodes[node as usize].excess += cost;
    }

    /// The cut pays `costs[0]` if only `to` is on the sink's side, and `costs[1]` if only `from` is.
    pub fn link(&mut self, from: u32, to: u32, costs: [f32; 2]) {
        for (tail, head, room) in [(from, to, costs[0]), (to, from, costs[1])] {
            let next =
                std::mem::replace(&mut self.nodes[tail as usize].first_arc, self.arcs.len() as u32);
            self.arcs.push(Arc { head, next, room });
        }
    }

    /// For each node, whether it is on the sink's side. Where it makes no difference, it is not.
    pub fn cut(mut self) -> impl Iterator<Item = bool> {
        for index in 0..self.nodes.len() as u32 {
            let node = &mut self.nodes[index as usize];
            if node.excess != 0.0 {
                (node.parent, node.is_sinks) = (TERMINAL, node.excess < 0.0);
                self.activate(index);
            }
        }
        while let Some(&node) = self.active.front() {
            match self.grow(node) {
                Some(bridge) => {
                    self.time += 1;
                    self.augment(bridge);
                    while let Some(orphan) = self.orphans.pop_front() {
                        self.adopt(orphan);
                    }
                }
                None => {
                    self.nodes[node as usize].is_active = false;
                    self.active.pop_front();
                }
            }
        }
        self.nodes.into_iter().map(|node| node.parent != NONE && node.is_sinks)
    }

    fn activate(&mut self, node: u32) {
        if !std::mem::replace(&mut self.nodes[node as usize].is_active, true) {
            self.active.push_back(node);
        }
    }

    /// Of the pair that has `arc` from a child to its parent, the one that carries the flow.
    fn carrier(arc: u32, is_sinks: bool) -> usize {
        (arc ^ u32::from(!is_sinks)) as usize
    }

    /// Takes a node's free neighbours into its tree, until it finds an arc from one tree to the other.
    fn grow(&mut self, index: u32) -> Option<u32> {
        let node = Some(self.nodes[index as usize]).filter(|node| node.parent != NONE)?;
        let mut arc = node.first_arc;
        while arc != NONE {
            let (Arc { head, next, .. }, carrier) =
                (self.arcs[arc as usize], Self::carrier(arc ^ 1, node.is_sinks));
            let other = &mut self.nodes[head as usize];
            if self.arcs[carrier].room > 0.0 {
                let is_free = other.parent == NONE;
                if !is_free && other.is_sinks != node.is_sinks {
                    return Some(carrier as u32);
                }
                if is_free || other.time <= node.time && other.depth > node.depth + 1 {
                    (other.parent, other.is_sinks) = (arc ^ 1, node.is_sinks);
                    (other.time, other.depth) = (node.time, node.depth + 1);
                }
                if is_free {
                    self.activate(head);
                }
            }
            arc = next;
        }
        None
    }

    fn augment(&mut self, bridge: u32) {
        let ends = [bridge ^ 1, bridge].map(|arc| self.arcs[arc as usize].head);
        let mut flow = self.arcs[bridge as usize].room;
        for end in ends {
            let mut node = self.nodes[end as usize];
            while node.parent != TERMINAL {
                flow = flow.min(self.arcs[Self::carrier(node.parent, node.is_sinks)].room);
                node = self.nodes[self.arcs[node.parent as usize].head as usize];
            }
            flow = flow.min(node.excess.abs());
        }
        self.push(bridge as usize, flow);
        for mut index in ends {
            loop {
                let Node { parent, is_sinks, excess, .. } = self.nodes[index as usize];
                let left = match parent {
                    TERMINAL => {
                        self.nodes[index as usize].excess -= flow.copysign(excess);
                        self.nodes[index as usize].excess
                    }
                    _ => self.push(Self::carrier(parent, is_sinks), flow),
                };
                if left == 0.0 {
                    self.orphan(index);
                }
                if parent == TERMINAL {
                    break;
                }
                index = self.arcs[parent as usize].head;
            }
        }
    }

    /// Returns the room that is left.
    fn push(&mut self, arc: usize, flow: f32) -> f32 {
        self.arcs[arc ^ 1].room += flow;
        self.arcs[arc].room -= flow;
        self.arcs[arc].room
    }

    fn orphan(&mut self, node: u32) {
        self.nodes[node as usize].parent = ORPHAN;
        self.orphans.push_back(node);
    }

    /// Gives an orphan the shallowest parent that still reaches the terminal, or else frees it.
    fn adopt(&mut self, index: u32) {
        let Node { first_arc, is_sinks, .. } = self.nodes[index as usize];
        let is_kin = |node: &Node| node.parent != NONE && node.is_sinks == is_sinks;
        let (mut arc, mut best) = (first_arc, (u32::MAX, NONE));
        while arc != NONE {
            let Arc { head, next, .. } = self.arcs[arc as usize];
            if self.arcs[Self::carrier(arc, is_sinks)].room > 0.0
                && is_kin(&self.nodes[head as usize])
                && let Some(depth) = self.depth(head)
            {
                best = best.min((depth + 1, arc));
            }
            arc = next;
        }
        let node = &mut self.nodes[index as usize];
        (node.depth, node.parent) = best;
        node.time = self.time;
        let mut arc = if node.parent == NONE { first_arc } else { NONE };
        while arc != NONE {
            let Arc { head, next, .. } = self.arcs[arc as usize];
            let other = self.nodes[head as usize];
            if is_kin(&other) && self.arcs[Self::carrier(arc, is_sinks)].room > 0.0 {
                self.activate(head);
            }
            if is_kin(&other) && other.parent == arc ^ 1 {
                self.orphan(head);
            }
            arc = next;
        }
    }

    /// `None` if the way to the terminal ends at an orphan. Depths along it are noted for next time.
    fn depth(&mut self, start: u32) -> Option<u32> {
        let (mut node, mut steps) = (self.nodes[start as usize], 0);
        let depth = loop {
            match node.parent {
                ORPHAN => return None,
                TERMINAL => break steps + 1,
                _ if node.time == self.time => break steps + node.depth,
                parent => node = self.nodes[self.arcs[parent as usize].head as usize],
            }
            steps += 1;
        };
        let mut index = start;
        for step in 0..=steps {
            let node = &mut self.nodes[index as usize];
            (node.time, node.depth) = (self.time, depth - step);
            index = self.arcs.get(node.parent as usize).map_or(index, |arc| arc.head);
        }
        Some(depth)
    }
}

#[cfg(test)]
mod tests {
    use bakehouse_assets::random::Random;

    use super::*;

    #[test]
    fn the_cut_is_the_cheapest_of_all() {
        for seed in 0..400 {
            let mut random = Random(seed);
            let count = 2 + random.below(9);
            let costs = Vec::from_iter((0..count).map(|_| random.below(21) as f32 - 10.0));
            let mut link = |_| {
                let from = random.below(count);
                let to = (from + 1 + random.below(count - 1)) % count;
                (from, to, [random.below(8) as f32, random.below(8) as f32])
            };
            let links = Vec::from_iter((0..2 * count).map(&mut link));
            let price = |sinks: u32| {
                let side = |node: u32| sinks >> node & 1;
                let own = (0..count).map(|node| costs[node as usize] * side(node) as f32);
                let cut = links.iter().filter(|it| side(it.0) != side(it.1));
                own.chain(cut.map(|it| it.2[side(it.0) as usize])).sum::<f32>()
            };
            let mut graph = Graph::new(count as usize);
            (0..).zip(&costs).for_each(|(node, &cost)| graph.add_cost(node, cost));
            links.iter().for_each(|&(from, to, costs)| graph.link(from, to, costs));
            let found = (0..).zip(graph.cut()).map(|(node, side)| u32::from(side) << node).sum();
            assert_eq!(price(found), (0..1 << count).map(price).fold(f32::MAX, f32::min), "{seed}");
        }
    }
}
