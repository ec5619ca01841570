//! The `scene:` of a pipeline, as the viewer reads it. That opens none of the files which it names.

use bakehouse_tool::Result;
use bakehouse_viewer::Scene;

use crate::scratch;

const SEEDS: [&str; 3] = [
    include_str!("../../../pipeline.yaml"),
    r##"version: 1
vars: { out: baked, up: [0, 1, 0] }
steps: {}
scene:
  objects:
    - &first { file: "${out}/a.glb", position: "${up}", scale: [1, -2, 3], material: metal }
    - *first
  materials:
    metal: { color: [1, 0.5, 0], metallic: 1, double-sided: true, specular: 0.5, shininess: 80 }
    wool: { btf: a.mlvq, btf-index: 1 }
  lights:
    - sun: { direction: [0, -1, 1], lux: 3, color: 0.5, shadows: false }
    - point: { position: [1, 2, 3], candela: 100 }
"##,
    r#"version: 1
steps: {}
scene:
  environment: { sky: 1, ground: [0, 0, 0.1], background: 0, lighting: a.json, rotate: -90,
    degree: 2, relight: adaptive, relight-threshold: 0.1 }
  camera:
    position: [0, 1, 2]
    target: [0, 0, 0]
    fov: 40
  indirect: true
  occlusion: { method: ssao, radius: 0.5, bounce: 2, kernel: taps.json }
"#,
];

pub fn seeds() -> Vec<Vec<u8>> {
    SEEDS.map(Vec::from).into()
}

pub fn read(input: &[u8]) -> Result<()> {
    let file = scratch::write("scene/pipeline.yaml", input);
    let scene = Scene::of_text(&bakehouse_pipeline::scene_text(&file, None)?, &file)?;
    // The fields are private. Names are shown in quotes, and numbers outside them.
    let shown = format!("{scene:?}").replace("\\\\", "").replace("\\\"", "");
    let mut words =
        shown.split('"').step_by(2).flat_map(|it| it.split(|c: char| !c.is_alphabetic()));
    assert!(!words.any(|word| word == "NaN" || word == "inf"), "a number is not finite: {shown}");
    Ok(())
}
