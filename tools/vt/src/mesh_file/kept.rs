//! What the store's mesh keeps for `export`, out of the sight of a program that draws the atlas.
//!
//! Such a program expects that materials name no images, and that a primitive with UVs samples the
//! atlas. So maps that the atlas cannot hold wait in an extension of their material, and the UVs of
//! the other primitives under another name.

use bakehouse_geometry::gltf::{Gltf, Primitive, json, material};
use serde_json::{Value, json};

const EXTENSION: &str = "BAKEHOUSE_maps";
const PLACE: &str = "/extensions/BAKEHOUSE_maps";
const HIDDEN_UVS: &str = "_KEPT_TEXCOORD_";
const SHOWN_UVS: &str = "TEXCOORD_";

/// A sampler's filters, where they are not the trilinear ones that programs take by default.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Filters([Option<usize>; 2]);

impl Filters {
    const DEFAULTS: [(&str, usize); 2] = [("magFilter", 9729), ("minFilter", 9987)];

    pub fn of(sampler: &Value) -> Self {
        Self(
            Self::DEFAULTS
                .map(|(key, default)| json::index(&sampler[key]).filter(|&it| it != default)),
        )
    }

    /// The keys of a sampler, with their values.
    pub fn entries(self) -> impl Iterator<Item = (&'static str, usize)> {
        Self::DEFAULTS.into_iter().zip(self.0).filter_map(|((key, _), filter)| Some((key, filter?)))
    }
}

/// What became of a material's maps.
#[derive(Clone, Default)]
pub struct Maps {
    /// The slot that the `orm` layer was made from, if it was only one of its two.
    pub orm_slot: Option<String>,
    /// Of the maps in the atlas.
    pub filters: Filters,
    /// The other maps, by slot.
    pub kept: Vec<(String, Value)>,
}

impl Maps {
    pub fn put(self, gltf: &mut Gltf, material: &mut Value) {
        let mut set = |key: &str, value: Value| {
            json::set(material, &format!("{PLACE}/{key}"), value);
            gltf.note_extension(EXTENSION);
        };
        self.orm_slot.inspect(|slot| set("ormSlot", slot.as_str().into()));
        self.filters.entries().for_each(|(key, filter)| set(key, filter.into()));
        if !self.kept.is_empty() {
            let entry = |(slot, map)| json!({ "slot": slot, "keptTexture": map });
            set("kept", self.kept.into_iter().map(entry).collect());
        }
    }

    pub fn take(material: &mut Value) -> Self {
        let maps = json::remove(material, PLACE).unwrap_or_default();
        let slot = |slot: &Value| {
            // A slot is a few steps deep, and each becomes an object.
            slot.as_str()
                .filter(|it| it.starts_with('/') && it.matches('/').count() < 16)
                .map(str::to_owned)
        };
        let entry = |it: &Value| Some((slot(&it["slot"])?, it.get("keptTexture")?.clone()));
        Self {
            orm_slot: slot(&maps["ormSlot"]),
            filters: Filters::of(&maps),
            kept: json::items(&maps["kept"]).iter().filter_map(entry).collect(),
        }
    }

    pub fn uses_first_uv_set(&self) -> bool {
        self.kept.iter().any(|(_, map)| material::uv_set(map) == 0)
    }
}

/// Removes the kept maps whose images are `missing`, as a store names no file outside itself.
pub fn forget_images(gltf: &mut Gltf, missing: &[usize]) {
    for index in (0..gltf.list("materials").len()).filter(|_| !missing.is_empty()) {
        let mut material = gltf.document["materials"][index].take();
        let (mut maps, mut lost) = (Maps::take(&mut material), Vec::new());
        maps.kept.retain(|(_, map)| {
            let texture = gltf.texture(map);
            let others = json::keys(&texture["extensions"]).map(|it| &texture["extensions"][it]);
            let mut images = others.chain([texture]).filter_map(|it| json::index(&it["source"]));
            let image = images.find(|image| missing.binary_search(image).is_ok());
            image
                .inspect(|&image| lost.push(gltf.document["images"][image]["uri"].to_string()))
                .is_none()
        });
        gltf.warnings
            .extend(lost.iter().map(|uri| format!("the map {uri} is missing, and is left out")));
        maps.put(gltf, &mut material);
        gltf.document["materials"][index] = material;
    }
}

pub fn hide_uvs(primitive: &mut Primitive) {
    rename_uvs(primitive, SHOWN_UVS, HIDDEN_UVS);
}

pub fn show_uvs(primitive: &mut Primitive) {
    rename_uvs(primitive, HIDDEN_UVS, SHOWN_UVS);
}

fn rename_uvs(primitive: &mut Primitive, from: &str, to: &str) {
    let sets = json::keys(&primitive.0["attributes"]).filter_map(|name| name.strip_prefix(from));
    for set in Vec::from_iter(sets.map(str::to_owned)) {
        primitive.rename_attribute(&format!("{from}{set}"), &format!("{to}{set}"));
    }
}
