//! Each reader on the files of the first release. It also runs without the default features.

use std::fs;
use std::path::{Path, PathBuf};

use bakehouse_formats::btf::Btf;
use bakehouse_formats::glam::{DVec3, Vec3, Vec4, vec2};
use bakehouse_formats::light::LightTexture;
use bakehouse_formats::points::{Kernel, PointSet};
use bakehouse_formats::sh::{Lighting, Transfer};
use bakehouse_formats::vt::{Content, Store};
use bakehouse_formats::{ErrorKind, Result};

fn baked(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures/frozen/v1/baked").join(name)
}

fn read(name: &str) -> Vec<u8> {
    fs::read(baked(name)).unwrap()
}

/// The expected values are those of the sources, which fixtures/README.md lists.
#[test]
fn a_store_in_memory_decodes_in_every_codec() {
    let red = Vec4::new(0.578, 0.045, 0.021, 1.0);
    for (name, file, content, expected, tolerance) in [
        ("jpeg.vt", "left.png", Content::Color, red, 0.04),
        ("bc1.vt", "left.png", Content::Color, red, 0.04),
        ("bc7.vt", "left.png", Content::Color, red, 0.04),
        ("bc7.vt", "left.png", Content::Normal, Vec4::new(0.8, 0.5, 0.9, 1.0), 0.015),
        ("bc7.vt", "left.png", Content::Emissive, Vec4::new(4.0, 2.0, 1.0, 1.0), 0.1),
        ("bc4.vt", "roughness.png", Content::Data, Vec3::splat(0.251).extend(1.0), 0.004),
        ("height.vt", "height.png", Content::Data, Vec3::splat(0.61036).extend(1.0), 1e-5),
        ("glass.vt", "glass.png", Content::Color, Vec4::new(0.021, 0.578, 0.045, 0.502), 0.001),
        ("glow.vt", "glow.hdr", Content::Color, Vec4::new(4.0, 2.0, 1.0, 1.0), 0.02),
    ] {
        let store = Store::open_with(name.as_ref(), move |file| fs::read(baked(name).join(file)));
        let store = store.unwrap();
        store.verify().unwrap();
        assert!(store.tiles().all(|tile| store.decode_tile(tile.unwrap().0).unwrap().is_some()));
        let layout = store.layout();
        let rect = layout.sources.iter().find(|source| source.path.ends_with(file)).unwrap().rect;
        let texels = store.read_region(layout.layer(content).unwrap(), 0, rect).unwrap();
        let found = texels.value(rect.size.width / 2, rect.size.height / 4);
        assert!(found.abs_diff_eq(expected, tolerance), "{name}: {found}, not {expected}");
        assert!(Store::open(&baked(name)).unwrap().changed_since(&store).unwrap().is_empty());
    }
}

#[test]
fn the_other_formats_hold_their_values() {
    let cloth = Btf::open(&baked("cloth.mlvq")).unwrap();
    let reflected = cloth.material(0).unwrap().evaluate(vec2(0.25, 0.5), Vec3::Z, Vec3::Z);
    assert!((reflected.x / reflected.z - 3.0).abs() < 0.3, "{reflected}");

    let sky = Lighting::from_json(&read("sky.json")).unwrap();
    assert!(sky.mean().abs_diff_eq(DVec3::new(1.0, 1.0, 0.5), 0.02));
    Transfer::decode(&read("corner.prt")).unwrap();
    assert!(!Kernel::from_json(&read("disk.json")).unwrap().points.is_empty());
    let [ply, glb] = ["points.ply", "points.glb"].map(|it| PointSet::decode(&read(it)).unwrap());
    assert_eq!(ply.points.len(), glb.points.len());

    for name in ["cube.ktx2", "cookie.png", "panorama.png", "polar.exr"] {
        match LightTexture::decode(&read(name)) {
            Ok(light) => assert_eq!(light.rating.unwrap().peak_cd, 1000.0, "{name}"),
            Err(error) => {
                assert!(name.ends_with("exr") && !cfg!(feature = "importers"), "{name}: {error}");
                assert_eq!(error.kind(), ErrorKind::Unsupported);
            }
        }
    }
}

#[test]
fn each_failure_has_its_kind() {
    fn kind<T>(result: Result<T>) -> Option<ErrorKind> {
        result.err().map(|error| error.kind())
    }
    let cut = |name| read(name)[..100].to_vec();
    let damaged = [
        kind(Btf::decode(cut("cloth.mlvq"))),
        kind(Transfer::decode(&cut("corner.prt"))),
        kind(Lighting::from_json(&cut("sky.json"))),
        kind(Kernel::from_json(&cut("disk.json"))),
        kind(PointSet::decode(&cut("points.glb"))),
        kind(LightTexture::decode(&cut("cube.ktx2"))),
        kind(Store::open(&baked("masks"))),
    ];
    assert_eq!(damaged, [Some(ErrorKind::InvalidData); 7]);
    assert_eq!(kind(Store::open(&baked("absent.vt"))), Some(ErrorKind::NotFound));
    assert_eq!(kind(Btf::open(&baked("absent.mlvq"))), Some(ErrorKind::NotFound));

    let later = |name| {
        let mut file = read(name);
        file[8] = 99;
        file
    };
    assert_eq!(kind(Btf::decode(later("cloth.mlvq"))), Some(ErrorKind::Unsupported));
    assert_eq!(kind(Transfer::decode(&later("corner.prt"))), Some(ErrorKind::Unsupported));
}
