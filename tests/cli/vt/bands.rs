//! Sources that are decoded and cut in bands: the same tiles as whole ones, at any size.

use bakehouse_assets::image::Wrap;
use bakehouse_formats::vt::{Content, Rect, Size};
use image::{ImageBuffer, Rgb, Rgba, RgbaImage};
use serde_json::json;

use super::{files, open, photo, save, texels, write_scan};
use crate::project::Project;

#[test]
fn a_file_in_bands_gives_the_tiles_of_one_that_is_read_whole() {
    let project = Project::new();
    let tiles = |name: &str, flags: &str| {
        save(&project, name, photo(4200, 391, 1));
        project.json(&format!("vt {name} -o {name}.vt {flags}"));
        Vec::from_iter(open(&project, &format!("{name}.vt")).tiles().map(Result::unwrap))
    };
    for flags in ["--tile 64", "--tile 256 --layers data"] {
        let whole = tiles("a.tga", flags);
        assert!(
            whole.len() > 50 && tiles("a.png", flags) == whole && tiles("a.tif", flags) == whole
        );
    }
    for threads in [1, 3] {
        project.json(&format!("vt a.tif -o {threads}.vt --threads {threads}"));
    }
    assert!(files(&project, "1.vt") == files(&project, "3.vt"));
}

#[test]
fn gutters_and_odd_rows_wrap_from_one_end_of_the_bands_to_the_other() {
    let project = Project::new();
    save(&project, "a.png", photo(2100, 777, 2));
    let corners = [0., 0., 0., 1., 0., 0., 0., 1., 0., 0., 0., 1., 0., 0., 1.];
    project.write("a.bin", corners.map(f32::to_le_bytes).concat());
    for (code, wrap) in [(10_497, Wrap::Repeat), (33_648, Wrap::Mirror), (33_071, Wrap::Clamp)] {
        let accessor = |offset, kind| json!({ "bufferView": 0, "byteOffset": offset, "componentType": 5126, "count": 3, "type": kind });
        let primitive = json!({ "attributes": { "POSITION": 0, "TEXCOORD_0": 1 }, "material": 0 });
        let document = json!({
            "asset": { "version": "2.0" },
            "buffers": [{ "uri": "a.bin", "byteLength": 60 }],
            "bufferViews": [{ "buffer": 0, "byteLength": 60 }],
            "accessors": [accessor(0, "VEC3"), accessor(36, "VEC2")],
            "images": [{ "uri": "a.png" }],
            "samplers": [{ "wrapS": code, "wrapT": code }],
            "textures": [{ "source": 0, "sampler": 0 }],
            "materials": [{ "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } } }],
            "meshes": [{ "primitives": [primitive] }],
            "nodes": [{ "mesh": 0 }],
            "scenes": [{ "nodes": [0] }],
        });
        project.write("a.gltf", document.to_string());
        project.json("vt a.gltf -o a.vt --codec png --tile 64");
        let store = open(&project, "a.vt");
        let Rect { x, y, .. } = store.layout().sources[0].rect;
        assert!(texels(&store, 0, Content::Color, 0).data == photo(2100, 777, 2).into_raw());
        for level in 0..6 {
            let mip = texels(&store, 0, Content::Color, level);
            let (next, halved) =
                (texels(&store, 0, Content::Color, level + 1), mip.halved([wrap; 2]));
            assert!(next.data.iter().zip(halved.data).all(|(a, b)| a.abs_diff(b) <= 1), "{level}");
            let size = Size::new(mip.size.width, mip.size.height + 32);
            let with_gutter = Rect { x: x >> level, y: (y >> level) - 16, size };
            let found = store.read_region(0, level, with_gutter).unwrap();
            for row in 0..size.height {
                let expected = mip.row(wrap.texel(i64::from(row) - 16, mip.size.height));
                assert!(found.row(row) == expected, "{wrap:?}: row {row} of level {level}");
            }
        }
    }
}

const WIDE: u32 = 66_000;

fn wide_pixel(x: u32, y: u32, is_cut_out: bool) -> [u8; 4] {
    [
        (x / 300) as u8,
        y as u8,
        77,
        if is_cut_out && y >= 66 && x.is_multiple_of(3) { 0 } else { 255 },
    ]
}

#[test]
fn an_image_past_the_limit_of_whole_ones_has_alpha_only_if_it_needs_it() {
    let project = Project::new();
    write_scan(&project, &["wide.png"]);
    for is_cut_out in [false, true] {
        let image = RgbaImage::from_fn(WIDE, 70, |x, y| Rgba(wide_pixel(x, y, is_cut_out)));
        save(&project, "wide.png", image);
        project.json("vt scan.obj -o a.vt --codec png --tile 64");
        project.json("verify a.vt");
        let store = open(&project, "a.vt");
        assert_eq!(store.layout().layers[0].format.has_alpha, is_cut_out);
        let Rect { x, y, .. } = store.layout().sources[0].rect;
        let corner = Rect { x: x + WIDE - 100, y, size: Size::new(100, 70) };
        let found = store.read_region(0, 0, corner).unwrap().into_bitmap();
        for (x, y) in (0..70).flat_map(|y| (0..100).map(move |x| (x, y))) {
            assert_eq!(found.pixel(x, y), wide_pixel(WIDE - 100 + x, y, is_cut_out));
        }
    }
    assert_eq!(project.json("vt scan.obj -o a.vt --codec png --tile 64")["sources_decoded"], 0);
    assert_eq!(project.json("info wide.png")["width"], WIDE);
    assert!(project.fails("vt scan.obj -o b.vt --codec bc1", 1).contains("transparency"));
    for flag in ["--trim", "--level-seams"] {
        let messages = project.fails(&format!("vt scan.obj -o b.vt {flag}"), 1);
        assert!(messages.contains("wide.png") && messages.contains("65535 pixels a side"));
    }
}

#[test]
fn a_file_that_ends_in_its_last_band_leaves_the_store_as_it_was() {
    let project = Project::new();
    for name in ["a.png", "a.tif"] {
        let deep = |seed| {
            ImageBuffer::from_fn(900, 900, |x, y| Rgb([x * y, x * seed, y].map(|it| it as u16)))
        };
        let line = format!("vt {name} -o a.vt");
        save(&project, name, deep(1));
        project.json(&line);
        let before = files(&project, "a.vt");
        save(&project, name, deep(2));
        let bytes = std::fs::read(project.path(name)).unwrap();
        project.write(name, &bytes[..bytes.len() - 400]);
        assert!(project.fails(&line, 1).contains(name));
        assert!(files(&project, "a.vt") == before);
    }
}
