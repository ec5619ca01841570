//! Which meshes a document shows.

use serde_json::Value;

use super::{Gltf, json};

/// A mesh in the scene.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Placement {
    /// `None` in a document that has no nodes.
    pub node: Option<usize>,
    pub mesh: usize,
    /// How many instances of it the node draws.
    pub copies: usize,
}

impl Gltf<'_> {
    /// What `mesh::load` reads: the visible meshes of the default scene. It numbers its triangles
    /// in this order, then by instance, and then by primitive.
    pub fn placements(&self) -> Vec<Placement> {
        let (nodes, meshes) = (self.list("nodes"), self.list("meshes").len());
        let indices =
            |list: &Value| Vec::from_iter(json::items(list).iter().filter_map(json::index));
        let mut stack = if !self.list("scenes").is_empty() {
            let scene = json::index(&self.document["scene"]).unwrap_or(0);
            indices(&self.document["scenes"][scene]["nodes"])
        } else if nodes.is_empty() {
            return (0..meshes).map(|mesh| Placement { node: None, mesh, copies: 1 }).collect();
        } else {
            let mut children = Vec::from_iter(nodes.iter().flat_map(|it| indices(&it["children"])));
            children.sort_unstable();
            (0..nodes.len()).filter(|node| children.binary_search(node).is_err()).collect()
        };
        stack.reverse();
        let (mut placements, mut is_seen) = (Vec::new(), vec![false; nodes.len()]);
        while let Some(index) = stack.pop() {
            let Some(node) = nodes.get(index) else { continue };
            let is_hidden = node["extensions"]["KHR_node_visibility"]["visible"] == false;
            if std::mem::replace(&mut is_seen[index], true) || is_hidden {
                continue;
            }
            stack.extend(indices(&node["children"]).into_iter().rev());
            if let Some(mesh) = json::index(&node["mesh"]).filter(|&mesh| mesh < meshes) {
                placements.push(Placement { node: Some(index), mesh, copies: self.copies(node) });
            }
        }
        placements
    }

    fn copies(&self, node: &Value) -> usize {
        let attributes = &node["extensions"]["EXT_mesh_gpu_instancing"]["attributes"];
        let accessor = json::keys(attributes).min().and_then(|name| json::index(&attributes[name]));
        accessor.and_then(|it| json::index(&self.document["accessors"][it]["count"])).unwrap_or(1)
    }

    /// For each mesh, whether it has a [placement](Self::placements).
    pub fn shown_meshes(&self) -> Vec<bool> {
        let mut is_shown = vec![false; self.list("meshes").len()];
        self.placements().iter().for_each(|placement| is_shown[placement.mesh] = true);
        is_shown
    }
}
