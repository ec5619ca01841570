//! Labels a graph by alpha expansion (Boykov, Veksler and Zabih, 2001): each photo in turn takes
//! over whichever set of nodes lowers the total cost most, which a minimum cut finds.

use bakehouse_tool::Result;
use glam::Vec3A;

use super::min_cut::Graph;

/// A difference of this many sRGB levels across a seam doubles its cost.
const DOUBLING: f32 = 16.0;
/// Past this many doublings, a seam is as bad as it gets.
const WORST: f32 = 4.0;
const NONE: u32 = u32::MAX;

/// A photo that a node can take.
#[derive(Clone, Copy)]
pub struct Choice {
    pub photo: u16,
    pub color: [u8; 3],
    pub cost: f32,
}

#[derive(Clone, Copy)]
pub struct Link {
    pub nodes: [u32; 2],
    /// What a seam here costs if the photos agree.
    pub weight: f32,
}

#[derive(Default)]
pub struct Problem {
    choices: Vec<Choice>,
    /// Where the choices of each node end.
    ends: Vec<u32>,
    /// What each node has now.
    pub photos: Vec<u16>,
    pub links: Vec<Link>,
}

impl Problem {
    /// Adds a node that starts with `photo`, one of its `choices`, and returns its index.
    pub fn add_node(&mut self, photo: u16, choices: impl IntoIterator<Item = Choice>) -> u32 {
        self.choices.extend(choices);
        self.ends.push(self.choices.len() as u32);
        self.photos.push(photo);
        self.photos.len() as u32 - 1
    }

    fn choices(&self, node: u32) -> &[Choice] {
        let start = node.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        &self.choices[start as usize..self.ends[node as usize] as usize]
    }

    fn choice(&self, node: u32, photo: u16) -> Option<&Choice> {
        self.choices(node).iter().find(|choice| choice.photo == photo)
    }

    fn cost(&self, node: u32, photo: u16) -> f32 {
        self.choice(node, photo).map_or(0.0, |choice| choice.cost)
    }

    /// What a photo shows at a link, of which it must see an end.
    fn color(&self, link: Link, photo: u16) -> Vec3A {
        let ends = link
            .nodes
            .map(|node| self.choice(node, photo).map(|it| Vec3A::from(it.color.map(f32::from))));
        match ends {
            [Some(a), Some(b)] => a.midpoint(b),
            [a, b] => a.or(b).unwrap_or_default(),
        }
    }

    /// It is a metric, as expansion needs.
    fn seam(&self, link: Link, a: u16, b: u16) -> f32 {
        if a == b {
            return 0.0;
        }
        let difference = self.color(link, a).distance(self.color(link, b)) / 3.0_f32.sqrt();
        link.weight * (1.0 + (difference / DOUBLING).min(WORST))
    }

    /// Goes over the photos up to `sweeps` times. `check` can stop the work with an error.
    pub fn solve(&mut self, sweeps: usize, check: impl Fn() -> Result<()>) -> Result<()> {
        let nodes = 0..self.photos.len() as u32;
        let takers =
            nodes.flat_map(|node| self.choices(node).iter().map(move |it| (it.photo, node)));
        let mut takers = Vec::from_iter(takers);
        takers.sort_unstable();
        let mut links_at = Incidence::new(&self.links, self.photos.len());
        for _ in 0..sweeps {
            let mut has_changed = false;
            for takers in takers.chunk_by(|a, b| a.0 == b.0) {
                check()?;
                let photo = takers[0].0;
                let others =
                    takers.iter().map(|it| it.1).filter(|&it| self.photos[it as usize] != photo);
                has_changed |= self.expand(photo, &Vec::from_iter(others), &mut links_at);
            }
            if !has_changed {
                break;
            }
        }
        Ok(())
    }

    /// Gives `photo` to the best subset of `nodes`, which is the sink's side. Returns whether there is one.
    fn expand(&mut self, photo: u16, nodes: &[u32], incidence: &mut Incidence) -> bool {
        let mut graph = Graph::new(nodes.len());
        (0..).zip(nodes).for_each(|(index, &node)| incidence.index[node as usize] = index);
        for (index, &node) in (0..).zip(nodes) {
            let own = self.photos[node as usize];
            graph.add_cost(index, self.cost(node, photo) - self.cost(node, own));
            for link in incidence.links(node).iter().map(|&link| self.links[link as usize]) {
                let other = link.nodes[usize::from(link.nodes[0] == node)];
                let (theirs, other) =
                    (self.photos[other as usize], incidence.index[other as usize]);
                if other < index {
                    continue;
                }
                let (now, if_this_moves) =
                    (self.seam(link, own, theirs), self.seam(link, photo, theirs));
                if other == NONE {
                    graph.add_cost(index, if_this_moves - now);
                    continue;
                }
                let if_other_moves =
                    if own == theirs { if_this_moves } else { self.seam(link, own, photo) };
                // The present seam is shared between the two so that neither arc is negative.
                let share = (now / 2.0).max(now - if_this_moves).min(if_other_moves);
                graph.add_cost(index, -share);
                graph.add_cost(other, share - now);
                graph.link(
                    index,
                    other,
                    [if_other_moves - share, (if_this_moves + share - now).max(0.0)],
                );
            }
        }
        let mut has_changed = false;
        for (&node, moves) in nodes.iter().zip(graph.cut()) {
            incidence.index[node as usize] = NONE;
            if moves {
                (self.photos[node as usize], has_changed) = (photo, true);
            }
        }
        has_changed
    }
}

/// The links at each node.
struct Incidence {
    starts: Vec<u32>,
    links: Vec<u32>,
    /// Each node's place in the graph that is being cut, or `NONE`.
    index: Vec<u32>,
}

impl Incidence {
    fn new(all: &[Link], nodes: usize) -> Self {
        let mut starts = vec![0; nodes + 1];
        all.iter().flat_map(|link| link.nodes).for_each(|node| starts[node as usize] += 1);
        (0..nodes).for_each(|node| starts[node + 1] += starts[node]);
        let mut links = vec![0; 2 * all.len()];
        for (index, link) in (0..).zip(all) {
            for node in link.nodes {
                starts[node as usize] -= 1;
                links[starts[node as usize] as usize] = index;
            }
        }
        Self { starts, links, index: vec![NONE; nodes] }
    }

    fn links(&self, node: u32) -> &[u32] {
        &self.links[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }
}

#[cfg(test)]
mod tests {
    use bakehouse_assets::random::Random;

    use super::*;

    #[test]
    fn no_photo_can_take_over_any_set_of_nodes_at_a_gain() {
        const NODES: u32 = 8;
        for seed in 0..60 {
            let (mut random, mut problem) = (Random(seed), Problem::default());
            for _ in 0..NODES {
                let mut choice = |photo| {
                    let color = [0; 3].map(|_: u8| random.below(60) as u8);
                    Choice { photo, color, cost: random.below(30) as f32 }
                };
                problem.add_node(0, (0..4).map(&mut choice));
            }
            for node in 0..2 * NODES {
                let nodes = [node % NODES, (node + 1 + random.below(NODES - 1)) % NODES];
                problem.links.push(Link { nodes, weight: random.below(5) as f32 });
            }
            problem.solve(50, || Ok(())).unwrap();
            let total = |photo: u16, takers: u32| {
                let of = |node: u32| {
                    if takers >> node & 1 == 1 { photo } else { problem.photos[node as usize] }
                };
                let seams = problem
                    .links
                    .iter()
                    .map(|&it| problem.seam(it, of(it.nodes[0]), of(it.nodes[1])));
                (0..NODES).map(|node| problem.cost(node, of(node))).chain(seams).sum::<f32>()
            };
            for (photo, takers) in
                (0..4).flat_map(|photo| (0..1 << NODES).map(move |it| (photo, it)))
            {
                assert!(total(photo, takers) > total(0, 0) - 1e-3, "{seed}");
            }
        }
    }
}
