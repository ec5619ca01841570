//! A GLB of one primitive, written byte by byte.

use image::RgbImage;
use serde_json::{Value, json};

pub struct Glb {
    pub document: Value,
    data: Vec<u8>,
}

impl Glb {
    /// Each corner is a position, followed by any number of UVs.
    pub fn new(corners: &[Vec<f32>], triangles: &[[u32; 3]], material: Value) -> Self {
        let document = json!({
            "asset": { "version": "2.0" },
            "scenes": [{ "nodes": [0] }],
            "nodes": [{ "mesh": 0 }],
            "materials": [material],
            "bufferViews": [],
            "accessors": [],
        });
        let mut glb = Self { document, data: Vec::new() };
        let mut attribute = |columns: std::ops::Range<usize>| {
            let values = corners.iter().flat_map(|corner| &corner[columns.clone()]);
            let bytes: Vec<_> = values.flat_map(|value| value.to_le_bytes()).collect();
            glb.accessor(&bytes, 5126, &format!("VEC{}", columns.len()), corners.len())
        };
        let mut attributes = json!({ "POSITION": attribute(0..3) });
        for set in 0..(corners[0].len() - 3) / 2 {
            attributes[format!("TEXCOORD_{set}")] = attribute(3 + 2 * set..5 + 2 * set).into();
        }
        let bytes: Vec<_> = triangles.iter().flatten().flat_map(|at| at.to_le_bytes()).collect();
        let indices = glb.accessor(&bytes, 5125, "SCALAR", 3 * triangles.len());
        let primitive = json!({ "attributes": attributes, "indices": indices, "material": 0 });
        glb.document["meshes"] = json!([{ "primitives": [primitive] }]);
        glb
    }

    /// A square that faces +Z, from its lower left corner. Its picture stands upright.
    pub fn square([x, y]: [f32; 2], side: f32, material: Value) -> Self {
        let corner = |[u, v]: [f32; 2]| vec![x + u * side, y + v * side, 0.0, u, 1.0 - v];
        let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(corner);
        Self::new(&corners, &[[0, 1, 2], [0, 2, 3]], material)
    }

    /// Makes it texture 0, clamped.
    pub fn with_texture(mut self, picture: &RgbImage) -> Self {
        let mut png = std::io::Cursor::new(Vec::new());
        picture.write_to(&mut png, image::ImageFormat::Png).unwrap();
        let view = self.view(png.get_ref());
        self.document["images"] = json!([{ "bufferView": view, "mimeType": "image/png" }]);
        self.document["samplers"] = json!([{ "wrapS": 33071, "wrapT": 33071 }]);
        self.document["textures"] = json!([{ "source": 0, "sampler": 0 }]);
        self
    }

    /// Returns the index of a new buffer view.
    pub fn view(&mut self, bytes: &[u8]) -> usize {
        let view = json!({ "buffer": 0, "byteOffset": self.data.len(), "byteLength": bytes.len() });
        self.data.extend(bytes);
        self.data.resize(self.data.len().next_multiple_of(4), 0);
        self.push("bufferViews", view)
    }

    fn accessor(&mut self, bytes: &[u8], component: u32, kind: &str, count: usize) -> usize {
        let view = self.view(bytes);
        let accessor =
            json!({ "bufferView": view, "componentType": component, "type": kind, "count": count });
        self.push("accessors", accessor)
    }

    fn push(&mut self, list: &str, item: Value) -> usize {
        let list = self.document[list].as_array_mut().unwrap();
        list.push(item);
        list.len() - 1
    }

    pub fn bytes(mut self) -> Vec<u8> {
        self.document["buffers"] = json!([{ "byteLength": self.data.len() }]);
        let mut text = self.document.to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');
        let [all, first, second] = [28 + text.len() + self.data.len(), text.len(), self.data.len()]
            .map(|length| (length as u32).to_le_bytes());
        [&b"glTF\x02\0\0\0"[..], &all, &first, b"JSON", &text, &second, b"BIN\0", &self.data]
            .concat()
    }
}
