//! Lightmaps and probes that are written by hand, against their closed forms.

use std::f32::consts::PI;

use bakehouse_assets::image::srgb;
use bakehouse_formats::probes::ProbeGrid;
use glam::{DVec3, UVec3, Vec3};
use image::{Rgb, Rgb32FImage};
use serde_json::{Value, json};

use super::glb::Glb;
use super::{HEAD_ON, is_near, shot};
use crate::project::Project;

const ALBEDO: Vec3 = Vec3::new(0.8, 0.4, 0.2);
const PLAIN: &str = "--size 32x32 --tone-map none";
/// It lays 100 lux on the wall.
const SUN: &str = "sun: { direction: [0, 0, -1], lux: 100";

/// The sRGB codes of a luminance.
pub fn codes(light: Vec3) -> [u8; 3] {
    light.to_array().map(|value| (srgb::from_linear(value.min(1.0)) * 255.0).round() as u8)
}

fn assert_shows(pixel: Rgb<u8>, light: Vec3, tolerance: u8) {
    assert!(is_near(pixel, codes(light), tolerance), "{pixel:?} is not {:?}", codes(light));
}

fn matte() -> Value {
    let color = ALBEDO.extend(1.0).to_array();
    json!({ "pbrMetallicRoughness": { "baseColorFactor": color, "metallicFactor": 0 } })
}

/// From -1 to 1. Its first UVs are all zero, and in its second v = 0 is at the top.
fn wall(material: Value) -> Glb {
    let corner = |[u, v]: [f32; 2]| vec![2.0 * u - 1.0, 1.0 - 2.0 * v, 0.0, 0.0, 0.0, u, v];
    let corners = [[0.0, 1.0], [1.0, 1.0], [1.0, 0.0], [0.0, 0.0]].map(corner);
    Glb::new(&corners, &[[0, 1, 2], [0, 2, 3]], material)
}

/// `lux` in the upper half, and a quarter of that in the lower.
fn write_lightmap(project: &Project, lux: f32) {
    let map = Rgb32FImage::from_fn(4, 8, |_, y| Rgb([if y < 4 { lux } else { lux / 4.0 }; 3]));
    map.save(project.path("next.exr")).unwrap();
    std::fs::rename(project.path("next.exr"), project.path("light.exr")).unwrap();
}

fn write_scene(project: &Project, rest: &str) {
    let object = "{ file: wall.glb, lightmap: light.exr }";
    project.write("pipeline.yaml", format!("scene: {{ objects: [{object}], {rest} }}"));
}

#[test]
fn a_lightmap_gives_albedo_times_lux_over_pi_and_no_light_counts_twice() {
    let project = Project::new();
    project.write("wall.glb", wall(matte()).bytes());
    let picture =
        |stops: i32| shot(&project, &format!("{HEAD_ON} {PLAIN} --exposure={stops}")).picture;
    write_lightmap(&project, 200.0);
    write_scene(
        &project,
        &format!("lights: [{{ {SUN} }} }}], environment: {{ sky: 50 }}, indirect: true"),
    );
    let baked = picture(-7);
    assert_shows(baked[(16, 4)], ALBEDO * 200.0 / PI / 128.0, 1);
    assert_shows(baked[(16, 28)], ALBEDO * 50.0 / PI / 128.0, 1);

    // The sun's highlight adds a little.
    write_scene(&project, &format!("lights: [{{ {SUN}, bake: indirect }} }}]"));
    assert_shows(picture(-7)[(16, 28)], ALBEDO * 150.0 / PI / 128.0, 3);
    let lux = shot(&project, &format!("{HEAD_ON} {PLAIN} --debug lux")).picture;
    assert!(is_near(lux[(16, 4)], [240, 180, 20], 1) && is_near(lux[(16, 28)], [150, 190, 40], 1));

    // Sunlight is past the range of a half float. A mesh with one UV set uses that.
    write_lightmap(&project, 120_000.0);
    project.write("wall.glb", Glb::square([-1.0; 2], 2.0, matte()).bytes());
    write_scene(&project, "");
    assert_shows(picture(-16)[(16, 4)], ALBEDO * 120_000.0 / PI / 65_536.0, 1);

    let bare = Glb::new(&Vec3::AXES.map(|it| it.to_array().to_vec()), &[[0, 1, 2]], matte());
    project.write("wall.glb", bare.bytes());
    assert!(
        shot(&project, PLAIN).report["warnings"].to_string().contains("no UVs for the lightmap")
    );
    project.write("light.exr", "half written");
    assert!(project.fails("view --screenshot a.png", 1).contains("light.exr"));
}

#[test]
fn a_glb_shows_its_lightmap_at_a_fitting_exposure_with_the_lamps_that_were_left_out() {
    let project = Project::new();
    let write = |left_out: &[&str]| {
        let mut material = matte();
        material["extensions"] =
            json!({ "MOZ_lightmap": { "index": 0, "texCoord": 1, "intensity": 200 } });
        let mut glb = wall(material).with_texture(&image::RgbImage::new(1, 1));
        // One texel of 1.
        let view = glb.view(b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 1\n\x80\x80\x80\x81");
        glb.document["textures"][0]["extensions"] =
            json!({ "BAKEHOUSE_lightmap": { "bufferView": view, "indirectOnly": left_out } });
        let cone = json!({ "innerConeAngle": 0.2, "outerConeAngle": 0.3 });
        let spot = json!({ "name": "spot", "type": "spot", "intensity": 400, "spot": cone });
        glb.document["extensions"] = json!({ "KHR_lights_punctual": { "lights": [spot] } });
        let light = json!({ "KHR_lights_punctual": { "light": 0 } });
        glb.document["nodes"] =
            json!([{ "mesh": 0 }, { "translation": [0, 0, 2], "extensions": light }]);
        glb.document["scenes"][0]["nodes"] = json!([0, 1]);
        project.write("wall.glb", glb.bytes());
    };
    write(&[]);
    let baked = shot(&project, &format!("wall.glb {HEAD_ON} {PLAIN}"));
    let gain = (baked.report["exposure"].as_f64().unwrap() as f32).exp2();
    assert!((0.5..1.0).contains(&(200.0 / PI * gain)), "{gain}");
    assert_shows(baked.picture[(16, 16)], ALBEDO * 200.0 / PI * gain, 1);

    write(&["spot"]);
    let mixed =
        shot(&project, &format!("wall.glb {HEAD_ON} {PLAIN} --debug light --exposure=-7")).picture;
    assert_shows(mixed[(16, 16)], Vec3::splat(300.0 / PI / 128.0), 1);
    assert_shows(mixed[(2, 16)], Vec3::splat(200.0 / PI / 128.0), 1);
}

/// Two probes along X, at -0.5 and 0.5, in a luminance of `a + b × z`.
fn probes(left: [f32; 2], right: [f32; 2], has_direct: bool) -> String {
    let probe = |[a, b]: [f32; 2]| {
        let mut coefficients = [Vec3::ZERO; 9];
        coefficients[0] = Vec3::splat(a * (4.0 * PI).sqrt());
        coefficients[2] = Vec3::splat(b * (4.0 * PI / 3.0).sqrt());
        coefficients
    };
    let (counts, probes) = (UVec3::new(2, 1, 1), vec![probe(left), probe(right)]);
    ProbeGrid { min: DVec3::NEG_ONE, max: DVec3::ONE, counts, probes, has_direct }.to_json()
}

#[test]
fn probes_light_what_has_no_lightmap_and_show_as_balls_by_themselves() {
    let project = Project::new();
    project.write("wall.glb", wall(matte()).bytes());
    project.write("probes.json", probes([10.0, 0.0], [30.0, 15.0], false));
    let light = format!("{HEAD_ON} {PLAIN} --debug light --exposure=-7");
    // A surface that faces +Z gets π × (a + 2/3 × b).
    let beside = shot(&project, &format!("wall.glb probes.json {light}")).picture;
    for (column, white) in [(2, 10.0), (19, 10.0 + 30.0 * 11.5 / 16.0), (30, 40.0)] {
        assert_shows(beside[(column, 16)], Vec3::splat(white / 128.0), 1);
    }
    for (has_direct, white) in [(false, 10.0 + 100.0 / PI), (true, 10.0)] {
        project.write("probes.json", probes([10.0, 0.0], [30.0, 15.0], has_direct));
        let rest = format!("probes: probes.json, lights: [{{ {SUN} }} }}]");
        project.write(
            "pipeline.yaml",
            format!("scene: {{ objects: [{{ file: wall.glb }}], {rest} }}"),
        );
        assert_shows(shot(&project, &light).picture[(2, 16)], Vec3::splat(white / 128.0), 1);
    }
    write_lightmap(&project, 200.0);
    write_scene(&project, "probes: probes.json");
    assert_shows(shot(&project, &light).picture[(2, 4)], Vec3::splat(200.0 / PI / 128.0), 1);

    let far = format!("--camera 0,0,57.3,0,0,0,2 {PLAIN} --exposure=-6");
    for balls in [format!("probes.json {far}"), format!("--show probes {far}")] {
        let picture = shot(&project, &balls).picture;
        assert_shows(picture[(8, 16)], Vec3::splat(0.8 * 10.0 / 64.0), 1);
        assert_shows(picture[(24, 16)], Vec3::splat(0.8 * 40.0 / 64.0), 3);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_lightmap_that_is_saved_shows_at_the_exposure_of_the_first() {
    use super::screen::Screen;
    use super::window::count;

    let project = Project::new();
    project.write("wall.glb", wall(matte()).bytes());
    write_lightmap(&project, 200.0);
    write_scene(&project, "");
    let screen = Screen::open(&project, &format!("view {HEAD_ON} --tone-map none"));
    let gain = (screen.event("settled")["exposure"].as_f64().unwrap() as f32).exp2();
    for lux in [200.0, 120.0] {
        write_lightmap(&project, lux);
        screen.until("the light", |pixels| count(pixels, codes(ALBEDO * lux / PI * gain)) > 25_000);
    }
    screen.close();
}
