//! The bytes that each version of each tool bakes. Other bytes with the same `Tool::VERSION` would
//! leave users' outputs fresh, and their stores' old tiles in place.

use std::collections::BTreeMap;
use std::fs;

use bakehouse_tool::{Digest, Tool};

use super::frozen;
use super::snapshot::is_recording;
use crate::studio::{hashes, noise_png};

const RECORD: &str = "digests.txt";

/// A floor between two walls, whose light is uneven and noisy over many texels.
const YARD: &str = "v 0 0 0\nv 0 0 2\nv 2 0 2\nv 2 0 0\nv 0 1 0\nv 0 1 2\nv 2 1 0\nf 1 2 3 4\nf 1 5 6 2\nf 1 4 7 5\n";

/// What the frozen pipeline lacks: the other paths through the tools, and a picture with detail.
const MORE: &str = "
  noise: { vt: { input: noise.png, output: baked/noise.vt, tile: 64 } }
  noise-bc7: { vt: { input: noise.png, output: baked/noise-bc7.vt, tile: 64, codec: bc7 } }
  scan: { project: { input: sources/wall.obj, output: baked/scan.glb, cameras: cameras, photos: sources } }
  maps: { maps: { input: sources/wall.obj, output: baked/maps.glb, high: sources/wall.obj, size: 32 } }
  site: { tileset: { input: sources/wall.obj, output: baked/site, tile-triangles: 16, tile-size: 64 } }
  seams: { mask: { input: sources/wall.obj, output: baked/seams, seams: true } }
  low: { simplify: { input: sources/wall.obj, output: baked/low.glb, triangles: 2, lods: 1 } }
  learned: { upsample: { input: noise.png, output: baked/learned.png } }
  atlas: { unwrap: { input: sources/wall.obj, output: baked/atlas.glb, size: 64 } }
  baked-light: { lightmap: { input: sources/corner.obj, output: baked/baked-light.glb, size: 16, samples: 8, bounces: 2, environment: sources/sky.hdr } }
  denoised: { lightmap: { input: yard.obj, output: baked/denoised.glb, size: 48, samples: 8, bounces: 2, environment: sources/sky.hdr } }
  noisy: { lightmap: { input: yard.obj, output: baked/noisy.glb, size: 48, samples: 8, bounces: 2, environment: sources/sky.hdr, no-denoise: true } }
  compressed: { texture: { input: sources/wall.obj, output: baked/materials, codec: bc7 } }
  texels: { ao: { input: sources/wall.obj, output: baked/ao.png, size: 16, material: left } }
  table: { light: { input: sources/lamp.ies, output: baked/lamp.ldt } }
  mipped: { texture: { input: noise.png, output: baked/texture.ktx2, size: 100, alpha: sources/left.png, alpha-cutoff: 0.7 } }
  packed: { texture: { input: noise.png, output: baked/texture.dds, roughness: sources/roughness.png, codec: bc1 } }
  probes: { probes: { input: sources/corner.obj, output: baked/probes.json, environment: sources/sky.hdr, counts: '2,2,2', samples: 64 } }
  volume: { probes: { input: sources/corner.obj, output: baked/three.ktx2, environment: sources/sky.hdr, counts: '2,2,2', samples: 64 } }
  ambient-cubes: { probes: { input: sources/corner.obj, output: baked/bevy.ktx2, environment: sources/sky.hdr, counts: '2,2,2', samples: 64, preset: bevy } }
  restored: { upsample: { input: noise.jpg, output: baked/restored.png, fast: true } }
  cubes: { ibl: { input: sources/sky.hdr, output: baked/ibl, size: 16 } }
  capture: { ibl: { input: sources/corner.obj, output: baked/capture, environment: sources/sky.hdr, size: 8, samples: 2, position: '1,1,1' } }
  picture: { export: { input: baked/noise.vt, output: baked/export.png } }
  zoom: { export: { input: baked/noise.vt, output: baked/export.dzi } }
  texture: { export: { input: baked/noise-bc7.vt, output: baked/export.ktx2 } }
  model: { export: { input: baked/bc7.vt, output: baked/export.glb } }
  wavefront: { export: { input: baked/jpeg.vt, output: baked/export.obj } }
  tiles: { export: { input: baked/jpeg.vt, output: baked/export-tiles } }
  images: { export: { input: baked/cloth.mlvq, output: baked/export-images, every: 20 } }
  codebooks: { btf: { input: sources/cloth.zip, output: baked/codebooks.mlvq, method: mlvq } }
  windowed: { sh: { input: sources/sky.hdr, output: baked/windowed.json, degree: 6, window: auto } }
  fitted: { export: { input: baked/cloth.mlvq, output: baked/export-maps, maps: true } }
scene:";

/// Of a tool, and of those whose outputs it reads here.
fn version(tool: &str) -> Option<String> {
    let vt = bakehouse_vt::Vt::VERSION;
    let versions = match tool {
        "project" => vec![bakehouse_project::Project::VERSION],
        "unwrap" => vec![bakehouse_unwrap::Unwrap::VERSION],
        "maps" => vec![bakehouse_maps::Maps::VERSION],
        "tileset" => vec![bakehouse_tileset::Tileset::<true>::VERSION],
        "mask" => vec![bakehouse_mask::Mask::VERSION],
        "vt" => vec![vt],
        "simplify" => vec![bakehouse_simplify::Simplify::VERSION],
        "light" => vec![bakehouse_light::Light::VERSION],
        "lightmap" => vec![bakehouse_lighting::Lightmap::VERSION],
        "ao" => vec![bakehouse_occlusion::ao::Ao::VERSION],
        "sh" => vec![bakehouse_occlusion::sh::Sh::VERSION],
        "points" => vec![bakehouse_points::Points::VERSION],
        "btf" => vec![bakehouse_btf::Btf::VERSION],
        "upsample" => vec![bakehouse_upsample::Upsample::VERSION],
        "texture" => vec![bakehouse_texture::Texture::VERSION],
        "probes" => vec![bakehouse_lighting::Probes::VERSION],
        "ibl" => vec![bakehouse_lighting::Ibl::VERSION],
        "export" => vec![
            bakehouse_vt::Export::VERSION,
            bakehouse_btf::Export::VERSION,
            vt,
            bakehouse_btf::Btf::VERSION,
        ],
        _ => return None,
    };
    Some(Vec::from_iter(versions.iter().map(u32::to_string)).join("."))
}

/// A digest for each "TOOL VERSION OUTPUT".
fn baked_digests() -> BTreeMap<String, String> {
    let project = super::sources();
    project.write("noise.png", noise_png(48, 1));
    project.json("upsample noise.png -o noise.jpg --method lanczos --size 48 --quality 75");
    project.write("yard.obj", YARD);
    let pipeline = fs::read_to_string(frozen("v1/pipeline.yaml")).unwrap();
    project.write("pipeline.yaml", pipeline.replace("\nscene:", MORE));
    let summary = project.json("build");
    let (jobs, files) = (summary["jobs"].as_array().unwrap(), hashes(&project, "baked"));
    assert_ne!(
        files["baked/denoised.glb"], files["baked/noisy.glb"],
        "the denoiser is not covered"
    );

    let schema = project.json("schema");
    let keys = &schema["properties"]["steps"]["additionalProperties"];
    let keys = keys["properties"].as_object().unwrap();
    for tool in keys.keys().filter(|key| !["run", "resources", "<<"].contains(&key.as_str())) {
        let is_pinned = version(tool).is_some() && jobs.iter().any(|job| job["tool"] == **tool);
        assert!(is_pinned, "give `{tool}` a step and a version here");
    }
    let entry = |job: &serde_json::Value| {
        let [tool, output] = ["tool", "output"].map(|key| job[key].as_str().unwrap());
        let beside: &[&str] = match output.rsplit('.').next() {
            Some("dzi") => &["baked/export_files/", "baked/export.html"],
            Some("obj") => &["baked/export-page", "baked/export.mtl"],
            _ => &[],
        };
        let is_own = |name: &str| {
            name == output
                || name.starts_with(&format!("{output}/"))
                || beside.iter().any(|it| name.starts_with(it))
        };
        let own: String = files
            .iter()
            .filter(|it| is_own(it.0))
            .map(|(name, hash)| format!("{name} {hash}\n"))
            .collect();
        let digest = Digest::of(own.as_bytes()).to_string();
        Some((format!("{tool} {} {output}", version(tool)?), digest[..32].to_owned()))
    };
    jobs.iter().filter_map(entry).collect()
}

#[test]
fn a_tool_bakes_the_same_bytes_until_its_version_is_raised() {
    let text = fs::read_to_string(frozen(RECORD)).unwrap_or_default();
    let recorded: BTreeMap<_, _> = text.lines().filter_map(|line| line.rsplit_once(' ')).collect();
    let found = baked_digests();
    // Recording cannot hide this.
    let has_changed = |(key, digest): &(&String, &String)| {
        recorded.get(key.as_str()).is_some_and(|old| old != digest)
    };
    let changed = Vec::from_iter(found.iter().filter(has_changed).map(|(key, _)| key));
    assert!(
        changed.is_empty(),
        "these have other bytes, so raise the tool's VERSION: {changed:#?}"
    );

    let lines: String = found.iter().map(|(key, digest)| format!("{key} {digest}\n")).collect();
    match is_recording() {
        true => fs::write(frozen(RECORD), lines).unwrap(),
        false => assert!(lines == text, "record the new versions: see docs/compatibility.md"),
    }
}
