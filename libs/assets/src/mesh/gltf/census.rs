//! Counts what a glTF scene draws, from its JSON alone.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use super::document::{Document, Mesh, item};
use super::scene::Placement;
use super::{TRIANGLES, groups};
use crate::mesh::{Object, draft, limits};
use crate::{Error, Result, memory};

const POINTS: u32 = 0;

// About what each takes while the mesh is read.
const VERTEX_BYTES: usize = 64;
const TRIANGLE_BYTES: usize = 24;

/// Refuses a scene with no triangles, or whose instances add up to too much, before it is read.
pub fn check(placements: &[Placement], document: &Document) -> Result<()> {
    let (mut total, mut objects) = (Census::default(), 0_usize);
    // Many nodes may share a mesh of many primitives.
    let mut known = HashMap::new();
    for placement in placements {
        let each = match known.entry(std::ptr::from_ref(placement.mesh)) {
            Entry::Occupied(entry) => *entry.get(),
            Entry::Vacant(entry) => *entry.insert(Census::of(placement.mesh, document)?),
        };
        let copies = placement.copies(document)?;
        total.add(each, copies);
        objects = objects.saturating_add(if each.triangles > 0 { copies } else { 0 });
    }
    limits::check_count(total.vertices, "vertices")?;
    limits::check_count(total.triangles, "triangles")?;
    limits::check_primitives(total.primitives)?;
    match total {
        Census { triangles: 1.., vertices, .. } => {
            let sizes = [
                (vertices, VERTEX_BYTES),
                (total.triangles, TRIANGLE_BYTES),
                (objects, size_of::<Object>()),
            ];
            let bytes = sizes.map(|(count, size)| count.saturating_mul(size));
            memory::check(bytes.into_iter().fold(0, usize::saturating_add), "the scene")
        }
        Census { points: 1.., .. } => Err(draft::no_faces(total.points)),
        Census { lines: 1.., .. } => Err(Error::new("the scene has lines, and no triangles")),
        _ => Err(Error::new("the scene has no triangles")),
    }
}

#[derive(Clone, Copy, Default)]
struct Census {
    primitives: usize,
    /// Those of triangles.
    vertices: usize,
    triangles: usize,
    points: usize,
    /// Primitives of lines.
    lines: usize,
}

impl Census {
    fn of(mesh: &Mesh, document: &Document) -> Result<Self> {
        let count_of = |index| Ok::<_, Error>(item(&document.accessors, index, "accessor")?.count);
        let mut census = Self { primitives: mesh.primitives.len(), ..Self::default() };
        for group in groups(&mesh.primitives, document)? {
            census.vertices = census.vertices.saturating_add(group.vertex_count.max(1));
            for (_, primitive) in group.primitives {
                let corners = primitive.indices.map_or(Ok(group.vertex_count), count_of)?;
                let is_list = primitive.mode.is_none_or(|mode| mode == TRIANGLES);
                let triangles = if is_list { corners / 3 } else { corners };
                census.triangles = census.triangles.saturating_add(triangles);
            }
        }
        for primitive in &mesh.primitives {
            match (primitive.mode, primitive.attributes.get("POSITION")) {
                (Some(POINTS), Some(&index)) => {
                    census.points = census.points.saturating_add(count_of(index).unwrap_or(0));
                }
                (Some(..TRIANGLES), Some(_)) => census.lines += 1,
                _ => {}
            }
        }
        Ok(census)
    }

    fn add(&mut self, each: Self, copies: usize) {
        for (total, each) in [
            (&mut self.primitives, each.primitives),
            (&mut self.vertices, each.vertices),
            (&mut self.triangles, each.triangles),
            (&mut self.points, each.points),
            (&mut self.lines, each.lines),
        ] {
            *total = total.saturating_add(each.saturating_mul(copies));
        }
    }
}
