//! Mends the region of interest: the patches where every band has made a difference.
//!
//! A patch can stop at a quiet band although later ones matter. Such patches lie beside the region,
//! so it is grown breadth first. What then remains of an edge is faded out over two rings of
//! vertices.

use bakehouse_assets::parallel::prelude::*;
use glam::Vec3;

use super::frame::Frame;
use super::kernel::{DIFFUSE, SPECULAR, Sums, Worker};
use super::patches::{LANES, Lanes};

/// A patch joins the region if all its missing bands together come to this many thresholds. Every
/// patch leaves out a few thresholds, so at much less the region would take in the whole mesh.
const JOINING_CHANGE: f32 = 15.0;

/// How much of the change at the edge each ring of vertices gets.
const RING_SHARES: [f32; 2] = [2.0 / 3.0, 1.0 / 3.0];

/// A patch that was completed and did not join, with what that added to it.
type Edge = (usize, [Lanes; 3]);

pub fn refine_and_smooth(frame: &Frame, sums: &mut [Sums]) {
    let edges = [DIFFUSE, SPECULAR].map(|term| refine(frame, sums, term));
    let of_term = |term: usize| smooth(frame, sums, term, &edges[term]);
    let changes: [_; 2] =
        bakehouse_assets::parallel::join(|| of_term(DIFFUSE), || of_term(SPECULAR)).into();
    for (term, changes) in changes.into_iter().enumerate() {
        for (slot, change) in changes {
            for (c, channel) in sums[slot / LANES].light[term].iter_mut().enumerate() {
                channel.0[slot % LANES] += change[c];
            }
        }
    }
}

fn is_complete(frame: &Frame, sums: &Sums, term: usize) -> bool {
    usize::from(sums.bands[term]) == frame.degrees[term]
}

fn refine(frame: &Frame, sums: &mut [Sums], term: usize) -> Vec<Edge> {
    let mut joined: Vec<_> =
        (0..sums.len()).filter(|patch| sums[*patch].is_changing[term]).collect();
    let mut edges = Vec::new();
    while !joined.is_empty() {
        let beside = joined.drain(..).flat_map(|patch| frame.patches.patch_links.of(patch));
        let mut ring: Vec<_> =
            beside.filter(|patch| !is_complete(frame, &sums[*patch], term)).collect();
        ring.sort_unstable();
        ring.dedup();
        let complete =
            |worker: &mut Worker, patch: &usize| worker.complete(*patch, &sums[*patch], term);
        let completed: Vec<_> =
            ring.par_iter().with_min_len(4).map_init(|| Worker::new(frame), complete).collect();
        for (patch, (after, visibility)) in ring.into_iter().zip(completed) {
            let before = &sums[patch];
            if visibility >= JOINING_CHANGE.powi(2) * frame.limits[term] {
                joined.push(patch);
            } else {
                let (old, new) = (&before.light[term], &after.light[term]);
                let change =
                    |c: usize| Lanes(std::array::from_fn(|lane| new[c].0[lane] - old[c].0[lane]));
                edges.push((patch, [0, 1, 2].map(change)));
            }
            sums[patch] = after;
        }
    }
    edges
}

/// For the slot of each vertex of a ring, a share of the mean change of its neighbours in the ring before.
fn smooth(frame: &Frame, sums: &[Sums], term: usize, edges: &[Edge]) -> Vec<(usize, Vec3)> {
    let mut changes = Vec::new();
    if edges.is_empty() {
        return changes;
    }
    const CLOSED: u32 = u32::MAX;
    // For each slot: 0 if it is yet to be reached, or else one more than its place in the next ring.
    let closed = |sums: &Sums| [if is_complete(frame, sums, term) { CLOSED } else { 0 }; LANES];
    let mut places = sums.iter().map(closed).collect::<Vec<_>>().into_flattened();
    let slots = edges.iter().flat_map(|(patch, change)| {
        let at =
            |lane: usize| Vec3::from(change.each_ref().map(|channel| channel.0[lane])).extend(1.0);
        (0..frame.patches.vertex_count(*patch)).map(move |lane| (patch * LANES + lane, at(lane)))
    });
    let mut ring: Vec<_> = slots.collect();
    for share in RING_SHARES {
        let mut next = Vec::new();
        for (slot, change) in ring {
            for neighbour in frame.patches.slot_links.of(slot) {
                match places[neighbour] {
                    CLOSED => {}
                    0 => {
                        next.push((neighbour, change));
                        places[neighbour] = next.len() as u32;
                    }
                    place => next[place as usize - 1].1 += change,
                }
            }
        }
        for (slot, change) in &mut next {
            (*change, places[*slot]) = (*change / change.w, CLOSED);
            changes.push((*slot, share * change.truncate()));
        }
        ring = next;
    }
    changes
}
