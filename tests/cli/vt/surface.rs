//! The proof: a point of the surface has the same colour through the new UVs and the tiles as
//! through the original UVs and textures.

use std::collections::HashMap;
use std::path::Path;

use bakehouse_assets::Disk;
use bakehouse_assets::image::decode_srgb;
use bakehouse_assets::mesh::{self, ImageData, Mesh, Part};
use bakehouse_formats::vt::{Bitmap, Store, TileKey};
use glam::{DVec2, DVec3, Vec3};

use super::{Random, open, photo, save};
use crate::project::Project;

fn bilinear(at: DVec2, texel: impl Fn(i64, i64) -> [u8; 4]) -> DVec3 {
    let (corner, fraction) = ((at - 0.5).floor(), (at - 0.5).fract_gl());
    let color = |dx, dy| {
        let [red, green, blue, _] = texel(corner.x as i64 + dx, corner.y as i64 + dy);
        DVec3::new(red.into(), green.into(), blue.into())
    };
    let row = |dy| color(0, dy).lerp(color(1, dy), fraction.x);
    row(0).lerp(row(1), fraction.y)
}

/// Samples as a shader does: all four texels come from the one tile that holds the point.
fn through_tiles(store: &Store, tiles: &mut HashMap<TileKey, Bitmap>, uv: DVec2) -> DVec3 {
    let grid = store.layout().grid;
    let at = uv * DVec2::new(grid.size().width.into(), grid.size().height.into());
    let index = (at / f64::from(grid.tile())).floor();
    let key = TileKey { layer: 0, level: 0, y: index.y as u32, x: index.x as u32 };
    let tile = tiles.entry(key).or_insert_with(|| {
        store.decode_tile(key).unwrap().expect("the mesh samples an absent tile")
    });
    bilinear(at - index * f64::from(grid.tile()) + f64::from(grid.border()), |x, y| {
        tile.pixel(x as u32, y as u32)
    })
}

fn corners(mesh: &Mesh, part: &Part, triangle: usize) -> [DVec3; 3] {
    part.triangles[triangle].map(|vertex| {
        Vec3::from(mesh.positions[vertex as usize]).as_dvec3() + DVec3::from(mesh.origin)
    })
}

/// The barycentric coordinates of `point`, if it lies on the triangle.
fn weights_on([a, b, c]: [DVec3; 3], point: DVec3) -> Option<DVec3> {
    let normal = (b - a).cross(c - a);
    let weights = DVec3::from(
        [(b, c), (c, a), (a, b)].map(|(from, to)| (to - from).cross(point - from).dot(normal)),
    ) / normal.length_squared();
    let is_in_plane = (point - a).dot(normal).abs() < 1e-3 * normal.length().powf(1.5);
    (weights.min_element() > -1e-3 && is_in_plane).then_some(weights)
}

fn mix(uvs: [[f64; 2]; 3], weights: DVec3) -> DVec2 {
    (0..3).map(|corner| DVec2::from(uvs[corner]) * weights[corner]).sum()
}

/// The error of each channel at random points, in 8-bit steps.
fn errors(original: &Mesh, store: &Store, points_per_part: usize) -> Vec<f64> {
    let baked =
        mesh::decode(&store.read_mesh().unwrap().unwrap(), Path::new("mesh.glb"), &Disk).unwrap();
    let textured = baked.parts.iter().filter(|part| !part.uv_sets.is_empty());
    let baked_triangles: Vec<_> = textured
        .flat_map(|part| (0..part.triangles.len()).map(move |triangle| (part, triangle)))
        .map(|(part, triangle)| {
            (
                corners(&baked, part, triangle),
                part.uv_sets[0][triangle].map(|uv| baked.uvs[uv as usize].map(f64::from)),
            )
        })
        .collect();
    let (mut random, mut tiles, mut errors) = (Random(5), HashMap::new(), Vec::new());
    for part in &original.parts {
        let Some(texture) = original.color_texture(part) else { continue };
        let ImageData::File(path) = &original.images[texture.image].data else {
            panic!("an embedded image")
        };
        let mut image = Bitmap::default();
        decode_srgb(&std::fs::read(path).unwrap(), &mut image).unwrap();
        let (width, height) = (image.size.width, image.size.height);
        for _ in 0..points_per_part {
            let triangle = random.below(part.triangles.len() as u32) as usize;
            let weights = DVec3::from([(); 3].map(|()| -(f64::from(random.unit()) + 1e-9).ln()));
            let (weights, [a, b, c]) =
                (weights / weights.element_sum(), corners(original, part, triangle));
            // On a sliver, a position does not pin down a UV.
            if (b - a).cross(c - a).length()
                <= 1e-2 * (b - a).length_squared().max((c - a).length_squared())
            {
                continue;
            }
            let point = a * weights.x + b * weights.y + c * weights.z;
            let at = mix(original.texture_corners(part, texture, triangle), weights)
                * DVec2::new(width.into(), height.into());
            let expected = bilinear(at, |x, y| {
                image.pixel(texture.wrap[0].texel(x, width), texture.wrap[1].texel(y, height))
            });
            // Faces can coincide, so the best of those at this point counts.
            let uvs = baked_triangles
                .iter()
                .filter_map(|(corners, uvs)| Some(mix(*uvs, weights_on(*corners, point)?)));
            let differences = uvs.map(|uv| (through_tiles(store, &mut tiles, uv) - expected).abs());
            let best = differences.min_by(|a, b| a.max_element().total_cmp(&b.max_element()));
            errors.extend(best.expect("the baked mesh has a hole").to_array());
        }
    }
    assert!(errors.len() >= points_per_part, "too few points were compared");
    errors
}

fn assert_lossless(errors: &[f64], name: &str) {
    let worst = errors.iter().copied().fold(0.0, f64::max);
    assert!(worst < 1.0, "{name}: a sample is off by {worst}");
}

#[test]
fn repeating_mirrored_and_clamped_faces_keep_their_colours() {
    let project = Project::new();
    save(&project, "tile.png", photo(75, 41, 1));
    let positions = [[0.0f32, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
    let uvs = [[-1.3f32, -2.0], [2.6, 0.4], [0.2, 3.1]];
    project.write(
        "data.bin",
        positions
            .as_flattened()
            .iter()
            .chain(uvs.as_flattened())
            .flat_map(|value| value.to_le_bytes())
            .collect::<Vec<_>>(),
    );
    let wraps = [[10497, 10497], [33648, 33071], [33071, 33648]];
    let each =
        |item: &dyn Fn(usize) -> serde_json::Value| (0..wraps.len()).map(item).collect::<Vec<_>>();
    let gltf = serde_json::json!({
        "asset": { "version": "2.0" },
        "buffers": [{ "uri": "data.bin", "byteLength": 60 }],
        "bufferViews": [{ "buffer": 0, "byteLength": 36 }, { "buffer": 0, "byteOffset": 36, "byteLength": 24 }],
        "accessors": [
            { "bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3", "min": [0, 0, 0], "max": [1, 1, 0] },
            { "bufferView": 1, "componentType": 5126, "count": 3, "type": "VEC2" },
        ],
        "images": [{ "uri": "tile.png" }],
        "samplers": each(&|n| serde_json::json!({ "wrapS": wraps[n][0], "wrapT": wraps[n][1] })),
        "textures": each(&|n| serde_json::json!({ "source": 0, "sampler": n })),
        "materials": each(&|n| serde_json::json!({ "pbrMetallicRoughness": { "baseColorTexture": { "index": n } } })),
        "meshes": each(&|n| serde_json::json!({ "primitives": [{ "attributes": { "POSITION": 0, "TEXCOORD_0": 1 }, "material": n }] })),
        "nodes": each(&|n| serde_json::json!({ "mesh": n, "translation": [0, 0, n] })),
        "scenes": [{ "nodes": [0, 1, 2] }],
    });
    project.write("model.gltf", gltf.to_string());
    project.json("vt model.gltf -o model.vt --codec png --tile 64 --border 1");
    let original = mesh::load(&project.path("model.gltf"), &Disk).unwrap();
    assert_lossless(&errors(&original, &open(&project, "model.vt"), 3000), "model.gltf");
}

#[test]
#[ignore = "needs BAKEHOUSE_CORPUS"]
fn every_corpus_mesh_keeps_its_colours() {
    let corpus = Path::new(&std::env::var_os("BAKEHOUSE_CORPUS").unwrap()).join("textured");
    for (name, texture) in [
        ("flighthelmet/FlightHelmet.gltf", None),
        ("fuze/fuze.obj", None),
        ("pepper/yellow_bell_pepper_no_stem_low.gltf", None),
        ("rabbit/fg_spkRabbit.obj", Some("rabbit/fg_spkRabbit_albedo.jpg")),
        ("spider/spider.obj", None),
        ("texturetransform/TextureTransformTest.gltf", None),
    ] {
        let (path, texture) = (corpus.join(name), texture.map(|texture| corpus.join(texture)));
        let original = mesh::load_textured(&path, texture.as_deref(), &Disk).unwrap();
        let errors_with = |codec: &str| {
            let project = Project::new();
            let mut command = project.command(&format!("vt -q -o out.vt --codec {codec}"));
            command
                .arg(&path)
                .args(texture.iter().flat_map(|texture| [Path::new("--texture"), texture]));
            assert!(command.status().unwrap().success(), "{name}");
            errors(&original, &open(&project, "out.vt"), 1000 / original.parts.len())
        };
        assert_lossless(&errors_with("png"), name);
        let lossy = errors_with("jpeg");
        let mean = lossy.iter().sum::<f64>() / lossy.len() as f64;
        assert!(mean < 4.0, "{name}: JPEG tiles are off by {mean} on average");
    }
}
