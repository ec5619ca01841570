//! Writes `tileset.json`.

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::uri::percent_encoded;
use super::{BoundingVolume, Refine, Tile, Tileset};

impl Tileset {
    /// As 3D Tiles 1.1.
    pub fn to_json(&self) -> Vec<u8> {
        self.to_value().to_string().into_bytes()
    }

    fn to_value(&self) -> Value {
        let mut asset = json!({ "version": "1.1", "extras": { "generator": "Bakehouse" } });
        if let Some(title) = &self.title {
            asset["extras"]["title"] = json!(title);
        }
        if let Some(credit) = &self.credit {
            asset["extras"]["credit"] = json!(credit);
            // CesiumJS puts this on its page as markup.
            let html = credit.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
            asset["extras"]["cesium"] = json!({ "credits": [{ "html": html }] });
        }
        let mut json = json!({ "asset": asset, "geometricError": self.geometric_error });
        json["root"] = tile(&self.root, None);
        json
    }
}

impl Serialize for Tileset {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_value().serialize(serializer)
    }
}

fn tile(it: &Tile, inherited: Option<Refine>) -> Value {
    let bounds = match it.bounds {
        BoundingVolume::Box(numbers) => json!({ "box": numbers }),
        BoundingVolume::Sphere(numbers) => json!({ "sphere": numbers }),
        BoundingVolume::Region(numbers) => json!({ "region": numbers }),
    };
    let mut json = json!({ "boundingVolume": bounds, "geometricError": it.geometric_error });
    if inherited != Some(it.refine) {
        json["refine"] = json!(if it.refine == Refine::Add { "ADD" } else { "REPLACE" });
    }
    if let Some(transform) = it.transform {
        json["transform"] = json!(transform);
    }
    let content = |name: &String| json!({ "uri": percent_encoded(name) });
    match &it.contents[..] {
        [] => {}
        [name] => json["content"] = content(name),
        names => json["contents"] = names.iter().map(content).collect(),
    }
    if !it.children.is_empty() {
        json["children"] = it.children.iter().map(|child| tile(child, Some(it.refine))).collect();
    }
    json
}
