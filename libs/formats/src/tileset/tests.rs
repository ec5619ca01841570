use std::fs::{self, File};
use std::io::{Seek, SeekFrom};

use glam::DVec3;
use serde_json::{Value, json};

use super::*;
use crate::ErrorKind;

fn sample() -> Tileset {
    let leaf = |name: &str| Tile { contents: vec![name.to_owned()], ..Tile::default() };
    let root = Tile {
        bounds: BoundingVolume::between(DVec3::ZERO, DVec3::new(2.0, 4.0, 6.0)),
        geometric_error: 0.5,
        transform: Some(Y_UP_TO_Z_UP.to_cols_array()),
        children: vec![leaf("a b/50% #1.glb"), Tile { refine: Refine::Add, ..leaf("é.glb") }],
        ..leaf("root.glb")
    };
    let (title, credit) = (Some("A \"title\"".into()), Some("<b>Ann & Bo</b>".into()));
    Tileset { geometric_error: 8.0, root, title, credit }
}

fn with_root(more: Value) -> Vec<u8> {
    let mut root = json!({ "boundingVolume": { "sphere": [0, 0, 0, 1] }, "geometricError": 1 });
    root.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    json!({ "asset": { "version": "1.1" }, "geometricError": 2, "root": root }).to_string().into()
}

#[test]
fn a_tileset_reads_back_and_its_credit_is_no_markup() {
    let bytes = sample().to_json();
    assert_eq!(Tileset::from_json(&bytes).unwrap(), sample());
    let json: Value = serde_json::from_slice(&bytes).unwrap();
    assert_eq!(json["root"]["children"][0]["content"]["uri"], "a%20b/50%25%20%231.glb");
    let html = &json["asset"]["extras"]["cesium"]["credits"][0]["html"];
    assert_eq!(html, "&lt;b&gt;Ann &amp; Bo&lt;/b&gt;");
    assert!((0..bytes.len()).all(|length| Tileset::from_json(&bytes[..length]).is_err()));
}

#[test]
fn no_uri_leaves_the_site() {
    let uris = [
        "../a.glb",
        "b/../../a.glb",
        "%2e%2e/a.glb",
        "..\\a.glb",
        "/a.glb",
        "C:a.glb",
        "x://y/a.glb",
    ];
    for uri in uris {
        let error = Tileset::from_json(&with_root(json!({ "content": { "uri": uri } })));
        assert!(error.unwrap_err().cause().contains("leads out"), "{uri}");
    }
}

#[test]
fn what_cannot_be_read_is_named() {
    for (more, words) in [
        (json!({ "content": { "uri": "a.b3dm" } }), "`.b3dm` tiles"),
        (json!({ "implicitTiling": {} }), "implicit tiling"),
    ] {
        let error = Tileset::from_json(&with_root(more)).unwrap_err();
        assert!(error.kind() == ErrorKind::Unsupported && error.cause().contains(words), "{error}");
    }
}

#[test]
fn external_tilesets_join_the_tree_and_a_cycle_ends() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, uri: &str| {
        fs::write(folder.path().join(name), with_root(json!({ "content": { "uri": uri } })))
            .unwrap();
    };
    fs::create_dir(folder.path().join("part")).unwrap();
    write("tileset.json", "./part/more.json?v=2");
    write("part/more.json", "../tiles/a.glb");
    let site = Site::open(folder.path()).unwrap();
    let contents: Vec<_> = site.tileset().tiles().map(|it| it.tile.contents.concat()).collect();
    assert_eq!(contents, ["", "tiles/a.glb"]);
    assert_eq!(site.read("tiles/a.glb").unwrap_err().kind(), ErrorKind::NotFound);
    assert_eq!(site.read("../a.glb").unwrap_err().kind(), ErrorKind::InvalidInput);

    write("part/more.json", "../tileset.json");
    assert_eq!(Site::open(folder.path()).err().unwrap().kind(), ErrorKind::TooLarge);
}

#[test]
fn the_deepest_tree_reads_and_a_deeper_one_does_not() {
    for (levels, is_read) in [(MAX_DEPTH, true), (MAX_DEPTH + 1, false), (200, false)] {
        let above = |tile, _| Tile { children: vec![tile], ..Tile::default() };
        let tileset =
            Tileset { root: (1..levels).fold(Tile::default(), above), ..Tileset::default() };
        let kind = Tileset::from_json(&tileset.to_json()).err().map(|error| error.kind());
        assert_eq!(kind, (!is_read).then_some(ErrorKind::TooLarge), "{levels}");
    }
}

#[test]
fn an_archive_reads_back_also_past_4_gib() {
    // The file has a hole, which takes no room on Unix.
    for start in if cfg!(unix) { &[0, 5 << 30][..] } else { &[0] } {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("site.3tz");
        let mut file = File::create(&path).unwrap();
        file.seek(SeekFrom::Start(*start)).unwrap();
        let mut archive = ArchiveWriter::after(file, *start);
        archive.add("abc", b"first").unwrap();
        archive.add("abc", b"again").unwrap();
        archive.add(TILESET_FILE, &sample().to_json()).unwrap();
        archive.finish().unwrap();

        let site = Site::open(&path).unwrap();
        assert_eq!((site.tileset(), &site.read("abc").unwrap()[..]), (&sample(), &b"first"[..]));
        site.archive().unwrap().check_index().unwrap();
        // The MD5 of "abc", from RFC 1321.
        let row = [
            &0x9001_5098_3cd2_4fb0_d696_3f7d_28e1_7f72_u128.to_be_bytes()[..],
            &start.to_le_bytes(),
        ];
        assert!(site.read("@3dtilesIndex1@").unwrap().chunks(24).any(|it| it == row.concat()));
    }
}

#[test]
fn a_changed_byte_of_an_archive_is_found() {
    let mut archive = ArchiveWriter::new(Vec::new());
    archive.add("a", b"content").unwrap();
    let mut bytes = archive.finish().unwrap();
    bytes[33] ^= 1;
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    let error = Archive::open(file.path()).unwrap().read("a").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidData);
}

#[test]
fn a_region_is_in_its_box_and_places_read_back() {
    let region = [3.1, -0.4, -3.0, -0.3, -20.0, 900.0];
    let (centre, axes) = BoundingVolume::Region(region).enclosing_box(Y_UP_TO_Z_UP);
    for step in 0..=100 {
        let share = f64::from(step) / 100.0;
        let latitude = -0.4 + 0.1 * (share * 7.0).fract();
        let point = Geodetic { longitude: 3.1 + 0.18 * share, latitude, height: 900.0 }.position();
        assert!(axes.iter().all(|axis| (point - centre).dot(*axis).abs() <= axis.length_squared()));
        assert!(Geodetic::of(point).position().distance(point) < 1e-7);
    }
}
