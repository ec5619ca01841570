//! Removes the textures, images and data that nothing uses any more.

use std::collections::HashSet;

use serde_json::{Value, json};

use super::{Gltf, json, material};

/// The lists that are pruned, each before those that its items point into, with the places that
/// point into it. A `*` is every item or key. Maps, which point at textures, can be anywhere.
const LISTS: [(&str, &[&str]); 5] = [
    ("textures", &[]),
    ("samplers", &["textures/*/sampler"]),
    ("images", &["textures/*/source", "textures/*/extensions/*/source"]),
    (
        "accessors",
        &[
            "meshes/*/primitives/*/attributes/*",
            "meshes/*/primitives/*/indices",
            "meshes/*/primitives/*/targets/*/*",
            "nodes/*/extensions/EXT_mesh_gpu_instancing/attributes/*",
            "skins/*/inverseBindMatrices",
            "animations/*/samplers/*/input",
            "animations/*/samplers/*/output",
        ],
    ),
    (
        "bufferViews",
        &["accessors/*/bufferView", "accessors/*/sparse/*/bufferView", "images/*/bufferView"],
    ),
];

/// How the names begin of the extensions that belong to materials and their maps.
const OF_MATERIALS: [&str; 4] = ["KHR_materials_", "KHR_texture_", "EXT_texture_", "BAKEHOUSE_"];

/// Whether an extension points into the [lists](LISTS) only from the places that are named there.
pub(super) fn is_known(extension: &str) -> bool {
    const OTHERS: [&str; 8] = [
        "KHR_animation_pointer",
        "KHR_lights_punctual",
        "KHR_mesh_quantization",
        "KHR_node_",
        "KHR_xmp",
        "EXT_mesh_gpu_instancing",
        "CESIUM_RTC",
        "OMI_physics_",
    ];
    OF_MATERIALS.iter().chain(&OTHERS).any(|start| extension.starts_with(start))
}

/// A white pixel.
const BLANK_PNG: &[u8] =
    b"\x89PNG\x0d\x0a\x1a\x0a\0\0\0\x0dIHDR\0\0\0\x01\0\0\0\x01\x08\0\0\0\0\x3a\x7e\x9bU\
    \0\0\0\x0aIDATx\x9cc\xf8\x0f\0\x01\x01\x01\0\xb1\x38\xf6\x14\0\0\0\0IEND\xaeB\x60\x82";

/// An unknown extension may point at any item. In a document with one, every item keeps its index,
/// and those that seemed unused from the start also keep their content.
#[derive(Clone, Debug)]
pub(super) struct Pinned {
    extensions: String,
    /// For each of the [lists](LISTS), which items were in use at the start.
    was_used: [Vec<bool>; 5],
}

impl Pinned {
    pub fn of(document: &mut Value) -> Option<Self> {
        let names = json::items(&document["extensionsUsed"]).iter().filter_map(Value::as_str);
        let extensions = Vec::from_iter(names.filter(|name| !is_known(name))).join(", ");
        (!extensions.is_empty())
            .then(|| Self { extensions, was_used: LISTS.map(|list| used(document, list)) })
    }
}

fn visit_at(value: &mut Value, place: &str, visit: &mut dyn FnMut(&mut Value)) {
    match place.split_once('/').unwrap_or((place, "")) {
        ("", _) => visit(value),
        ("*", rest) => json::children(value).into_iter().for_each(|it| visit_at(it, rest, visit)),
        (key, rest) => value.get_mut(key).into_iter().for_each(|it| visit_at(it, rest, visit)),
    }
}

fn visit_references(
    document: &mut Value,
    list: (&str, &[&str]),
    visit: &mut dyn FnMut(&mut Value),
) {
    if let ("textures", Some(materials)) = (list.0, document.get_mut("materials")) {
        material::for_each_map(materials, &mut |map| visit(&mut map["index"]));
    }
    list.1.iter().for_each(|place| visit_at(document, place, visit));
}

fn used(document: &mut Value, list: (&str, &[&str])) -> Vec<bool> {
    let mut is_used = vec![false; json::items(&document[list.0]).len()];
    visit_references(document, list, &mut |reference| {
        if let Some(is_used) = json::index(reference).and_then(|index| is_used.get_mut(index)) {
            *is_used = true;
        }
    });
    is_used
}

impl Gltf<'_> {
    /// Removes what is unused, and renumbers the rest. Nodes, meshes and materials all stay.
    pub fn prune(&mut self) {
        for (number, list) in LISTS.into_iter().enumerate() {
            let mut stays = used(&mut self.document, list);
            let was_used = self.pinned.as_ref().map(|it| it.was_used[number].clone());
            for (index, (stays, was_used)) in
                stays.iter_mut().zip(was_used.unwrap_or_default()).enumerate()
            {
                if !std::mem::replace(stays, true) && was_used {
                    self.blank(list.0, index);
                }
            }
            let renumber = |next: &mut usize, &stays| {
                Some(std::mem::replace(next, *next + usize::from(stays)))
            };
            let new_indices: Vec<usize> = stays.iter().scan(0, renumber).collect();
            visit_references(&mut self.document, list, &mut |reference| {
                if let Some(&new) = json::index(reference).and_then(|old| new_indices.get(old)) {
                    *reference = new.into();
                }
            });
            let mut each = stays.iter();
            json::retain(&mut self.document, list.0, |_| each.next() == Some(&true));
            if list.0 == "bufferViews" {
                let mut each = stays.iter();
                self.views.retain(|_| each.next() == Some(&true));
            }
        }
        self.prune_animations();
        self.prune_extension_names();
    }

    /// Puts the least that is valid in the place of an item.
    fn blank(&mut self, list: &str, index: usize) {
        self.document[list][index] = match list {
            "images" => {
                let view = self.add_view(BLANK_PNG.to_vec(), json!({}));
                json!({ "bufferView": view, "mimeType": "image/png" })
            }
            "accessors" => json!({ "componentType": 5126, "count": 1, "type": "SCALAR" }),
            _ => json!({}),
        };
        match (list, &self.pinned) {
            ("bufferViews", _) => self.views[index] = vec![0; 4].into(),
            ("textures", Some(Pinned { extensions, .. })) => {
                let warning = "copied as it is, and may name a texture that was replaced";
                self.warnings.insert(format!("{warning}: {extensions}"));
            }
            _ => {}
        }
    }

    /// Removes the channels that animate a map which is gone.
    fn prune_animations(&mut self) {
        fn map_of(channel: &Value) -> Option<&str> {
            let pointer =
                channel["target"]["extensions"]["KHR_animation_pointer"]["pointer"].as_str()?;
            Some(&pointer[..pointer.find("Texture/")? + "Texture".len()])
        }
        let channels = self.list("animations").iter().flat_map(|it| json::items(&it["channels"]));
        let gone = channels.filter_map(map_of).filter(|map| self.document.pointer(map).is_none());
        let gone: HashSet<String> = gone.map(str::to_owned).collect();
        if gone.is_empty() {
            return;
        }
        for animation in json::list_mut(&mut self.document, "animations") {
            json::retain(animation, "channels", |it| {
                map_of(it).is_none_or(|map| !gone.contains(map))
            });
        }
        json::retain(&mut self.document, "animations", |it| it.get("channels").is_some());
        self.warnings.extend(gone.iter().map(|map| format!("the animation of {map} is left out")));
    }

    fn prune_extension_names(&mut self) {
        fn collect(value: &Value, names: &mut HashSet<String>) {
            names.extend(json::keys(&value["extensions"]).map(str::to_owned));
            let values = value.as_object().into_iter().flat_map(|it| it.values());
            values.chain(json::items(value)).for_each(|child| collect(child, names));
        }
        let mut names = HashSet::new();
        collect(&self.document, &mut names);
        let stays = |name: &str| {
            names.contains(name) || !OF_MATERIALS.iter().any(|start| name.starts_with(start))
        };
        for list in ["extensionsUsed", "extensionsRequired"] {
            json::retain(&mut self.document, list, |name| name.as_str().is_some_and(stays));
        }
    }
}
