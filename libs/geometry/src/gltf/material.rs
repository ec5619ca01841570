//! The maps of materials. A *slot* is the JSON pointer from a material to one of its maps.

use std::collections::{HashMap, HashSet};

use bakehouse_assets::mesh::{Role, UvTransform, Wrap};
use serde_json::{Value, json};

use super::{Gltf, json};

const TRANSFORM: &str = "KHR_texture_transform";

/// The slots of glTF's core.
pub const SLOTS: [(Role, &str); 5] = [
    (Role::BaseColor, "/pbrMetallicRoughness/baseColorTexture"),
    (Role::MetallicRoughness, "/pbrMetallicRoughness/metallicRoughnessTexture"),
    (Role::Normal, "/normalTexture"),
    (Role::Occlusion, "/occlusionTexture"),
    (Role::Emissive, "/emissiveTexture"),
];

/// Where a map of this role goes. Roughness and metalness have one slot between them.
pub fn slot(role: Role) -> Option<&'static str> {
    let is_half = matches!(role, Role::Roughness | Role::Metallic);
    let role = if is_half { Role::MetallicRoughness } else { role };
    SLOTS.iter().find(|it| it.0 == role).map(|it| it.1)
}

/// Every extension names its maps as the core does.
fn is_map(key: &str, value: &Value) -> bool {
    key.ends_with("Texture") && value.get("index").is_some()
}

/// The slots that a material has maps in, those of its extensions included.
pub fn slots(material: &Value) -> Vec<String> {
    let below = |(key, value): (&String, &Value)| {
        let step = format!("/{}", key.replace('~', "~0").replace('/', "~1"));
        match is_map(key, value) {
            true => vec![step],
            false => slots(value).iter().map(|rest| format!("{step}{rest}")).collect(),
        }
    };
    material.as_object().into_iter().flatten().flat_map(below).collect()
}

/// Calls `visit` for each map at any depth below `owner`.
pub fn for_each_map(owner: &mut Value, visit: &mut dyn FnMut(&mut Value)) {
    for (key, value) in owner.as_object_mut().into_iter().flatten() {
        if is_map(key, value) {
            visit(value);
        }
    }
    json::children(owner).into_iter().for_each(|child| for_each_map(child, visit));
}

/// The UV set that a map is sampled by.
pub fn uv_set(map: &Value) -> usize {
    let overriding = json::index(&map["extensions"][TRANSFORM]["texCoord"]);
    overriding.or(json::index(&map["texCoord"])).unwrap_or(0)
}

pub fn set_uv_set(map: &mut Value, set: usize) {
    json::remove(map, &format!("/extensions/{TRANSFORM}/texCoord"));
    json::set(map, "/texCoord", set);
}

impl Gltf<'_> {
    /// Adds a texture of `image` with a sampler of its own, and returns a map that names it.
    pub fn add_texture(&mut self, image: usize, wrap: [Wrap; 2]) -> Value {
        let [across, down] = wrap.map(|wrap| match wrap {
            Wrap::Repeat => 10497,
            Wrap::Mirror => 33648,
            Wrap::Clamp => 33071,
        });
        let sampler = self.push("samplers", json!({ "wrapS": across, "wrapT": down }));
        json!({ "index": self.push("textures", json!({ "source": image, "sampler": sampler })) })
    }

    /// The texture that a map names; null if there is none.
    pub fn texture(&self, map: &Value) -> &Value {
        json::index(&map["index"]).map_or(&Value::Null, |index| &self.document["textures"][index])
    }

    /// The sampler of a map's texture.
    pub fn sampler_mut(&mut self, map: &Value) -> Option<&mut Value> {
        let index = json::index(&self.texture(map)["sampler"])?;
        self.document.get_mut("samplers")?.get_mut(index)
    }

    /// Gives a map the scale and the offset of `transform`, which must not turn it.
    pub fn set_transform(&mut self, map: &mut Value, transform: UvTransform) {
        if transform != UvTransform::IDENTITY {
            let [[across, _, u], [_, down, v]] = transform.0;
            let transform = json!({ "scale": [across, down], "offset": [u, v] });
            json::set(map, &format!("/extensions/{TRANSFORM}"), transform);
            self.note_extension(TRANSFORM);
        }
    }
}

/// Lets the primitives that share a material each have their own version of it. The first version
/// takes the material's place, and equal ones are shared.
pub struct MaterialCopies {
    originals: Vec<Value>,
    replaced: HashSet<usize>,
    known: HashMap<(Option<usize>, String), usize>,
}

impl MaterialCopies {
    pub fn new(gltf: &Gltf) -> Self {
        let originals = gltf.list("materials").to_vec();
        Self { originals, replaced: HashSet::new(), known: HashMap::new() }
    }

    /// A material as it was at the start. With no index, the default one.
    pub fn original(&self, index: Option<usize>) -> Value {
        let material = index.and_then(|index| self.originals.get(index));
        material.filter(|it| it.is_object()).cloned().unwrap_or_else(|| json!({}))
    }

    /// The index of `version`, which was made from the material `original`.
    pub fn add(&mut self, gltf: &mut Gltf, original: Option<usize>, version: Value) -> usize {
        let original = original.filter(|&index| index < self.originals.len());
        *self.known.entry((original, version.to_string())).or_insert_with(|| {
            match original.filter(|&index| self.replaced.insert(index)) {
                Some(index) => {
                    gltf.document["materials"][index] = version;
                    index
                }
                None => gltf.push("materials", version),
            }
        })
    }

    /// The materials of which there is no version.
    pub fn untouched(&self) -> Vec<usize> {
        (0..self.originals.len()).filter(|index| !self.replaced.contains(index)).collect()
    }
}
