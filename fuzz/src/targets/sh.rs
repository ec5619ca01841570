//! Transfers and lighting files, and relighting with them.

use bakehouse_formats::sh::{Conditions, Lighting, Method, Relighter, Transfer};
use bakehouse_occlusion::sh::Sh;
use bakehouse_tool::Result;
use glam::{DQuat, DVec3};

use crate::{bake, checksums, parts, scratch};

const HEADER_BYTES: usize = 56;

/// A transfer, and then a lighting file.
pub fn seeds() -> Vec<Vec<u8>> {
    let mesh =
        scratch::write("fold.obj", b"v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 1 1\nf 1 2 3\nf 3 2 4\n");
    let map = scratch::write("sky.png", &super::image::png(4, false));
    let lamp = scratch::write("lamp.ies", super::photometry::LAMP.as_bytes());
    let lamp = bake::to_path::<bakehouse_light::Light>(&lamp, "lamp.exr", "--size 8").unwrap();
    let jobs = [
        ("--degree 0", &lamp, "--degree 0"),
        ("--degree 2 --bounces 1", &map, "--layout equirectangular --irradiance"),
        ("--degree 5 --bounces 2", &map, "--layout equirectangular --degree 3"),
    ];
    let seed = jobs.map(|(transfer, light, lighting)| {
        let transfer = bake::to_bytes::<Sh>(&mesh, "a.prt", &format!("--rays 16 {transfer}"));
        parts::join(&[
            &transfer.unwrap(),
            &bake::to_bytes::<Sh>(light, "a.json", lighting).unwrap(),
        ])
    });
    seed.into()
}

pub fn read(input: &[u8]) -> Result<()> {
    let (transfer, lighting) = parts::split(input);
    let mut file = transfer.to_vec();
    checksums::seal(&mut file[..HEADER_BYTES.min(transfer.len())]);
    checksums::seal(&mut file);
    let (transfer, lighting) = (Transfer::decode(&file), Lighting::from_json(lighting)?);
    Lighting::from_json(lighting.to_json().as_bytes()).expect("our own file");
    let lighting = &lighting.into_radiance().rotated(DQuat::from_rotation_x(1.0));
    assert!(lighting.evaluate(DVec3::Y).is_finite(), "the light is not finite");

    let transfer = transfer?;
    let mut relighter = Relighter::new(&transfer);
    let mut conditions = Conditions::new(lighting, DVec3::new(1.0, 2.0, 3.0));
    for method in [Method::Full, Method::Adaptive { threshold: Method::THRESHOLD, white: 1.0 }] {
        conditions.method = method;
        let lit = relighter.relight(&conditions);
        assert_eq!(lit.len(), transfer.vertices().len());
    }
    Ok(())
}
