use proptest::collection::vec;
use proptest::prelude::*;
use serde_json::json;

use super::{Gltf, Primitive, Vertex, split_vertices};
use crate::seeded;

/// Four vertices in one interleaved view: three shorts, padding, three bytes and a label. A sparse
/// morph target moves the third.
fn quantized<'a>(interleaved: &'a [u8], sparse: &'a [u8]) -> (Gltf<'a>, Primitive) {
    let accessor = |offset, component, shape, normalized| json!({ "bufferView": 0, "byteOffset": offset, "componentType": component, "type": shape, "count": 4, "normalized": normalized });
    let changes = json!({
        "count": 1, "indices": { "bufferView": 1, "componentType": 5121 }, "values": { "bufferView": 1, "byteOffset": 1 },
    });
    let document = json!({
        "accessors": [
            accessor(0, 5122, "VEC3", false), accessor(8, 5121, "VEC3", true), accessor(11, 5121, "SCALAR", false),
            { "componentType": 5120, "type": "VEC3", "count": 4, "sparse": changes },
        ],
        "bufferViews": [{ "byteStride": 12 }, {}],
        "meshes": [{}],
    });
    let attributes = json!({ "POSITION": 0, "COLOR_0": 1, "_LABEL": 2 });
    let primitive = json!({ "attributes": attributes, "targets": [{ "POSITION": 3 }], "mode": 5 });
    (Gltf::new(document, vec![interleaved, sparse]), Primitive(primitive))
}

proptest! {
    #![proptest_config(seeded(50))]

    #[test]
    fn split_vertices_are_distinct_and_each_corner_keeps_its_own(
        triangles in vec(prop::array::uniform3((0..6_u32, 0..3_u8)), 0..20),
    ) {
        let (vertices, split) = split_vertices(triangles.concat());
        prop_assert!(vertices.is_sorted_by(|a, b| a < b));
        prop_assert_eq!(Vec::from_iter(split.iter().map(|it| it.map(|at| vertices[at as usize]))), triangles);
    }

    #[test]
    fn new_vertices_have_the_values_of_the_old_after_pruning(
        bytes in vec(any::<u8>(), 48), shift in any::<i8>(), is_cut in any::<bool>(),
    ) {
        let sparse = [2, shift.cast_unsigned(), 0, 0];
        let (mut gltf, mut primitive) = quantized(&bytes, &sparse);
        let within = Vertex::Within { corners: [1, 2, 3], barycentrics: [0.25, 0.75, 0.0] };
        let vertices = [Vertex::Old(3), Vertex::Old(2), if is_cut { within } else { Vertex::Old(2) }];
        gltf.set_vertices(&mut primitive, &vertices, &[[2, 1, 0]]).unwrap();
        gltf.set_primitives(0, vec![primitive]);
        gltf.prune();
        prop_assert_eq!([gltf.list("accessors").len(), gltf.list("bufferViews").len()], [5, 5]);

        let primitive = &gltf.primitives(0)[0];
        prop_assert_eq!(gltf.triangles(primitive).unwrap(), [[2, 1, 0]]);
        let share = if is_cut { 0.25 } else { 0.0 };
        let mix = |value: &dyn Fn(usize) -> f64| [value(3), value(2), share * value(1) + (1.0 - share) * value(2)];
        let found = |accessor| [0, 1, 2].map(|vertex| gltf.accessor(accessor).unwrap().get::<1>(vertex)[0]);
        for (accessor, expected) in [
            ("/attributes/POSITION", mix(&|at| i16::from_le_bytes([bytes[12 * at], bytes[12 * at + 1]]).into())),
            ("/attributes/COLOR_0", mix(&|at| f64::from(bytes[12 * at + 8]) / 255.0)),
            ("/attributes/_LABEL", [3, 2, 2].map(|at| bytes[12 * at + 11].into())),
            ("/targets/0/POSITION", mix(&|at| if at == 2 { shift.into() } else { 0.0 })),
        ] {
            let found = found(primitive.0.pointer(accessor).unwrap());
            prop_assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6), "{accessor}");
        }
    }
}

#[test]
fn an_accessor_that_leaves_its_view_is_an_error() {
    let (gltf, primitive) = quantized(&[0; 47], &[2, 0, 0, 0]);
    assert!(gltf.attribute(&primitive, "COLOR_0").is_ok());
    assert!(gltf.attribute(&primitive, "_LABEL").is_err());
}

#[test]
fn the_animation_of_a_map_goes_with_the_map() {
    let channel = |pointer| json!({ "target": { "extensions": { "KHR_animation_pointer": { "pointer": pointer } } } });
    let [gone, kept] =
        ["/materials/0/normalTexture/scale", "/materials/0/alphaCutoff"].map(channel);
    let animations = json!([{ "channels": [gone] }, { "channels": [gone, kept] }]);
    let mut gltf = Gltf::new(json!({ "materials": [{}], "animations": animations }), Vec::new());
    gltf.prune();
    assert_eq!(gltf.document["animations"], json!([{ "channels": [kept] }]));
    assert!(gltf.warnings.iter().any(|it| it.contains("normalTexture")));
}
