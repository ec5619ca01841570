//! Walks a glTF scene to find where each mesh stands.

use glam::{DAffine3, DMat4, DQuat, DVec3, DVec4};

use super::accessor;
use super::buffers::Buffers;
use super::document::{Document, Instancing, Mesh, Node, item};
use crate::{Error, Result};

/// A mesh in the scene.
pub struct Placement<'a> {
    pub name: Option<&'a String>,
    pub mesh: &'a Mesh,
    /// From the mesh's space to the world.
    pub transform: DAffine3,
    pub instancing: Option<&'a Instancing>,
    pub skin: Option<usize>,
    /// How much of each morph target is applied.
    pub weights: &'a [f64],
}

/// The nodes of a document, with their transforms to the world.
pub struct Tree<'a> {
    document: &'a Document,
    roots: Vec<usize>,
    transforms: Vec<DAffine3>,
}

impl<'a> Tree<'a> {
    /// Fails unless each node has at most one parent and is not its own ancestor.
    pub fn new(document: &'a Document) -> Result<Self> {
        let nodes = &document.nodes;
        let mut has_parent = vec![false; nodes.len()];
        for &child in nodes.iter().flat_map(|node| &node.children) {
            item(nodes, child, "node")?;
            if std::mem::replace(&mut has_parent[child], true) {
                return Err(Error::new(format!("node {child} has more than one parent")));
            }
        }
        let roots: Vec<usize> = (0..nodes.len()).filter(|&node| !has_parent[node]).collect();
        let mut transforms: Vec<DAffine3> = nodes.iter().map(own_transform).collect();
        roots.iter().for_each(|&root| transforms[root].translation += center(document));
        let mut is_reached = vec![false; nodes.len()];
        for parent in descend(nodes, &roots, |_| true) {
            is_reached[parent] = true;
            for &child in &nodes[parent].children {
                transforms[child] = transforms[parent] * transforms[child];
            }
        }
        match is_reached.iter().position(|is_reached| !is_reached) {
            Some(node) => Err(Error::new(format!("the parents of node {node} form a cycle"))),
            None => Ok(Self { document, roots, transforms }),
        }
    }

    /// The visible nodes of the default scene, or else the first. Without scenes, all that are visible.
    pub fn visible_nodes(&self) -> Result<impl Iterator<Item = (&'a Node, DAffine3)>> {
        let Document { scene, scenes, nodes, .. } = self.document;
        let roots = match scenes.is_empty() {
            true => &self.roots,
            false => &item(scenes, scene.unwrap_or(0), "scene")?.nodes,
        };
        roots.iter().try_for_each(|&root| item(nodes, root, "node").map(drop))?;
        let order = descend(nodes, roots, is_visible);
        Ok(order.into_iter().map(move |index| (&nodes[index], self.transforms[index])))
    }

    /// The meshes of those nodes. Without nodes, all meshes.
    pub fn placements(&self) -> Result<Vec<Placement<'a>>> {
        let Document { scenes, nodes, meshes, .. } = self.document;
        let plain = |mesh: &'a Mesh| {
            let (transform, weights) =
                (DAffine3::from_translation(center(self.document)), &mesh.weights[..]);
            Placement {
                name: mesh.name.as_ref(),
                mesh,
                transform,
                instancing: None,
                skin: None,
                weights,
            }
        };
        if scenes.is_empty() && nodes.is_empty() {
            return Ok(meshes.iter().map(plain).collect());
        }
        let mut placements = Vec::new();
        for (node, transform) in self.visible_nodes()? {
            let Some(mesh) = node.mesh else { continue };
            let mesh = item(meshes, mesh, "mesh")?;
            placements.push(Placement {
                name: node.name.as_ref().or(mesh.name.as_ref()),
                mesh,
                transform,
                instancing: node.extensions.instancing.as_ref(),
                skin: node.skin,
                weights: node.weights.as_ref().unwrap_or(&mesh.weights),
            });
        }
        Ok(placements)
    }

    /// For each joint of a skin, the transform from the mesh's space to the world.
    pub fn joints(&self, skin: usize, buffers: &Buffers) -> Result<Vec<DMat4>> {
        let skin = item(&self.document.skins, skin, "skin")?;
        let binds = match skin.inverse_bind_matrices {
            Some(index) => accessor::read(buffers, index, |m| DMat4::from_cols_array(&m))?,
            None => vec![DMat4::IDENTITY; skin.joints.len()],
        };
        let joint = |(&node, bind)| Ok(DMat4::from(*item(&self.transforms, node, "node")?) * bind);
        skin.joints.iter().zip::<Vec<DMat4>>(binds).map(joint).collect()
    }
}

fn center(document: &Document) -> DVec3 {
    document.extensions.relative_to.center.into()
}

pub fn is_visible(node: &Node) -> bool {
    node.extensions.visibility.visible != Some(false)
}

/// The nodes in and below `roots`, each once, parents first. One that is not wanted hides its children.
fn descend(nodes: &[Node], roots: &[usize], is_wanted: fn(&Node) -> bool) -> Vec<usize> {
    let (mut order, mut is_seen) = (Vec::new(), vec![false; nodes.len()]);
    let mut stack: Vec<usize> = roots.iter().rev().copied().collect();
    while let Some(node) = stack.pop() {
        if !std::mem::replace(&mut is_seen[node], true) && is_wanted(&nodes[node]) {
            order.push(node);
            stack.extend(nodes[node].children.iter().rev());
        }
    }
    order
}

fn own_transform(node: &Node) -> DAffine3 {
    match &node.matrix {
        Some(matrix) => DAffine3::from_mat4(DMat4::from_cols_array(matrix)),
        None => compose(Some(node.translation), node.rotation, node.scale),
    }
}

fn compose(
    translation: Option<[f64; 3]>,
    rotation: Option<[f64; 4]>,
    scale: Option<[f64; 3]>,
) -> DAffine3 {
    let rotation = rotation.and_then(|rotation| DVec4::from(rotation).try_normalize());
    DAffine3::from_scale_rotation_translation(
        scale.map_or(DVec3::ONE, DVec3::from),
        rotation.map_or(DQuat::IDENTITY, DQuat::from_vec4),
        translation.map_or(DVec3::ZERO, DVec3::from),
    )
}

impl Placement<'_> {
    /// How many times the mesh is drawn.
    pub fn copies(&self, document: &Document) -> Result<usize> {
        let mut accessors = self.instancing.iter().flat_map(|i| i.attributes.values());
        let Some(&first) = accessors.next() else { return Ok(1) };
        Ok(item(&document.accessors, first, "accessor")?.count)
    }

    /// The transform of each copy.
    pub fn transforms(&self, buffers: &Buffers) -> Result<impl Iterator<Item = DAffine3>> {
        let (translations, scales) =
            (self.list("TRANSLATION", buffers)?, self.list("SCALE", buffers)?);
        let rotations = self.list("ROTATION", buffers)?;
        Ok((0..self.copies(buffers.document)?).map(move |copy| {
            let (translation, scale) = (translations.get(copy).copied(), scales.get(copy).copied());
            self.transform * compose(translation, rotations.get(copy).copied(), scale)
        }))
    }

    fn list<const N: usize>(&self, name: &str, buffers: &Buffers) -> Result<Vec<[f64; N]>> {
        let index = self.instancing.and_then(|instancing| instancing.attributes.get(name));
        index.map_or(Ok(Vec::new()), |&index| accessor::read(buffers, index, |item| item))
    }
}
