//! The lights of a glTF file, and the probes and cubes that are baked from them.

use bakehouse_assets::Disk;
use bakehouse_formats::ibl::read_cube;
use bakehouse_formats::probes::{ProbeGrid, Volume, VolumeLayout};
use bakehouse_lighting::{Ibl, Probes};
use bakehouse_tool::Result;
use glam::{DVec3, Vec3};

use crate::{bake, parts, scratch};

const LEVEL: &str = r#"{"asset":{"version":"2.0"},
"nodes":[{"mesh":0,"children":[1,2]},
{"translation":[0,0,1],"extensions":{"KHR_lights_punctual":{"light":0}}},
{"translation":[1,0,1],"scale":[1,-2,1],"extensions":{"EXT_lights_ies":{"light":0,"multiplier":2}}}],
"meshes":[{"primitives":[{"attributes":{"POSITION":0}}]}],
"accessors":[{"bufferView":0,"componentType":5126,"count":3,"type":"VEC3"}],
"bufferViews":[{"buffer":0,"byteLength":36}],
"buffers":[{"uri":"data:;base64,AAAAAAAAAAAAAAAAAACAPwAAAAAAAAAAAAAAAAAAgD8AAAAA"}],
"extensions":{"EXT_lights_ies":{"lights":[{"uri":"data:,TILT=NONE%0A1 -1 1 2 1 1 2 0 0 0 1 1 9 0 90 0 8 1"}]},
"KHR_lights_punctual":{"lights":[{"type":"spot","intensity":7,"range":9,"spot":{"outerConeAngle":1}}]}}}"#;

/// A level, and then its probes as JSON or as a texture, or a cube.
pub fn seeds() -> Vec<Vec<u8>> {
    let level = scratch::write("level.gltf", LEVEL.as_bytes());
    let seed = |name| {
        let probes = bake::to_bytes::<Probes>(&level, name, "--counts 2,1,2 --samples 16").unwrap();
        parts::join(&[LEVEL.as_bytes(), &probes])
    };
    let sky = scratch::write(
        "sky.hdr",
        b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 2\n\x80\x40\x20\x81\x80\x80\x80\x7f",
    );
    let cubes =
        bake::to_path::<Ibl>(&sky, "sky", "--size 2 --diffuse-size 1 --preset bevy").unwrap();
    let cube = std::fs::read(cubes.join("specular.ktx2")).unwrap();
    vec![seed("probes.json"), seed("probes.ktx2"), parts::join(&[LEVEL.as_bytes(), &cube])]
}

pub fn read(input: &[u8]) -> Result<()> {
    let (level, probes) = parts::split(input);
    let lights = bakehouse_scene::lights_of(level, &scratch::write("level.gltf", level), &Disk);
    if read_cube(probes).is_err() && Volume::of_ktx2(probes)?.is_none() {
        let grid = ProbeGrid::from_json(probes)?;
        assert!(grid.irradiance(DVec3::ONE, Vec3::Y).is_finite(), "the light is not finite");
        grid.to_volume(VolumeLayout::Three);
    }
    lights.map(drop)
}
