//! Fitted maps and relit pictures, of sets that were rendered from known maps.

use std::f32::consts::PI;

use bakehouse_assets::image::srgb;
use bakehouse_formats::btf::Angles;
use glam::{UVec2, Vec2, Vec3, vec3};
use image::RgbImage;

use super::{SIZE, matte_set, name, png, reflected, texels};
use crate::project::Project;

/// The known maps at a texel.
struct Surface {
    albedo: Vec3,
    normal: Vec3,
    roughness: f32,
    is_metal: bool,
}

/// The top rows are metal, and the roughness rises to the right.
fn surface(texel: UVec2) -> Surface {
    let (x, y) = (texel.x as f32, texel.y as f32);
    Surface {
        albedo: vec3(0.2 + 0.02 * x, 0.3 + 0.1 * (x * y).sin(), 0.4 - 0.04 * y),
        normal: vec3(0.3 * (1.7 * x + y).sin(), 0.3 * (2.3 * y - x).cos(), 1.0).normalize(),
        roughness: if texel.y < 2 { 0.45 } else { 0.35 + 0.02 * x },
        is_metal: texel.y < 2,
    }
}

/// glTF's BRDF as its specification writes it, times π and the cosine.
fn shaded(
    Surface { albedo, normal, roughness, is_metal }: Surface,
    view: Vec3,
    light: Vec3,
) -> Vec3 {
    let (half, a2) = ((view + light).normalize(), roughness.powi(4));
    let [nl, nv, nh] = [light, view, half].map(|way| normal.dot(way).max(0.0));
    let distribution = a2 / (PI * (nh * nh * (a2 - 1.0) + 1.0).powi(2));
    let visibility = |cosine: f32| 1.0 / (cosine + (a2 + (1.0 - a2) * cosine * cosine).sqrt());
    let (specular, grazing) =
        (distribution * visibility(nl) * visibility(nv), (1.0 - view.dot(half)).powi(5));
    let brdf = match is_metal {
        true => albedo.lerp(Vec3::ONE, grazing) * specular,
        false => (albedo / PI).lerp(Vec3::splat(specular), 0.04 + 0.96 * grazing),
    };
    PI * nl * brdf
}

/// 81 lights on rings 15° apart.
fn lights() -> impl Iterator<Item = Angles> {
    [1u16, 6, 12, 18, 20, 24].into_iter().zip(0u16..).flat_map(|(count, ring)| {
        let angles =
            move |step| Angles { theta: f32::from(15 * ring), phi: f32::from(step * 360 / count) };
        (0..count).map(angles)
    })
}

/// Packs photos from one view. Each texel has a wall beside it, which shades a sixth of the lights.
fn photographed() -> Project {
    let photo = |light: Angles| {
        let pixel = |texel: UVec2| {
            let wall = Vec2::from_angle((texel.x + 5 * texel.y) as f32);
            let open = if wall.dot(light.direction().truncate()) > 0.7 { 0.03 } else { 1.0 };
            open * shaded(surface(texel), Vec3::Z, light.direction())
        };
        (name(Angles::default(), light) + ".png", png(SIZE, pixel))
    };
    let project = Project::with_set(&lights().map(photo).collect());
    project.json("btf set -o set.mlvq --ssim 0.995");
    project
}

fn read(project: &Project, name: &str) -> impl Fn(UVec2) -> Vec3 + use<> {
    let image: RgbImage = image::open(project.path(name)).unwrap().into_rgb8();
    assert_eq!(UVec2::from(image.dimensions()), SIZE);
    move |texel| Vec3::from(image[(texel.x, texel.y)].0.map(f32::from)) / 255.0
}

/// The median over the texels, and the error that nine in ten stay below.
fn errors(error: impl Fn(UVec2) -> f32) -> [f32; 2] {
    let mut errors: Vec<f32> = texels().map(error).collect();
    errors.sort_by(f32::total_cmp);
    [errors[errors.len() / 2], errors[errors.len() * 9 / 10]]
}

fn degrees(code: Vec3, normal: Vec3) -> f32 {
    (code - 0.5).angle_between(normal).to_degrees()
}

#[test]
fn maps_come_back_from_photos_with_glints_and_shadows() {
    let project = photographed();
    let report = project.json("export set.mlvq -o maps --maps --threads 1");
    assert!(report["fitted_images"] == 81 && report["warnings"] == serde_json::json!([]));
    let [albedo, normal, roughness, metallic] = ["albedo", "normal", "roughness", "metallic"]
        .map(|name| read(&project, &format!("maps/{name}.png")));
    let found = [
        errors(|at| (albedo(at).map(srgb::to_linear) - surface(at).albedo).abs().max_element()),
        errors(|at| degrees(normal(at), surface(at).normal)),
        errors(|at| (roughness(at).y - surface(at).roughness).abs()),
        errors(|at| (metallic(at).z - f32::from(surface(at).is_metal)).abs()),
    ];
    let limits = [[0.02, 0.03], [0.6, 1.5], [0.02, 0.06], [0.01, 0.1]];
    let mut pairs = found.as_flattened().iter().zip(limits.as_flattened());
    assert!(pairs.all(|(found, limit)| found < limit), "{found:?}");

    project.json("export set.mlvq -o again --maps --threads 3");
    let bytes = |folder| std::fs::read(project.path(folder).join("normal.png")).unwrap();
    assert!(bytes("maps") == bytes("again"));
}

#[test]
fn a_matte_set_with_many_views_is_rough_and_its_normals_turn_with_it() {
    let project = Project::with_set(&matte_set());
    project.json("btf set -o set.mlvq --ssim 0.98 --azimuth-offset 90 --flip");
    assert_eq!(project.json("export set.mlvq -o maps --maps")["fitted_images"], 105);
    let [normal, roughness] =
        ["maps/normal.png", "maps/roughness.png"].map(|it| read(&project, it));
    let tilt = errors(|at| {
        let measured = at.with_y(SIZE.y - 1 - at.y);
        // A matte surface is linear in the light.
        let shown = |light| reflected(measured, Vec3::Z, light).x;
        let slope = |axis: Vec3| shown(Vec3::Z + 0.1 * axis) - shown(Vec3::Z);
        degrees(normal(at), vec3(-slope(Vec3::Y), slope(Vec3::X), 0.1 * shown(Vec3::Z)))
    });
    let gloss = errors(|at| 1.0 - roughness(at).y);
    assert!(tilt[1] < 4.0 && gloss[1] < 0.3, "{tilt:?} {gloss:?}");
}

#[test]
fn a_picture_is_lit_from_any_direction_by_a_command_or_a_step() {
    let project = Project::with_set(&matte_set());
    project.json("btf set -o set.mlvq --ssim 0.98");
    let [light, view] = [(40.0, 110.0), (45.0, 270.0)].map(|(theta, phi)| Angles { theta, phi });
    let expected = |texel| reflected(texel, view.direction(), light.direction());
    project.json("export set.mlvq -o lit.png --light 40,110 --view 0,-2,2");
    let lit = read(&project, "lit.png");
    let error = errors(|at| (lit(at).map(srgb::to_linear) - expected(at)).abs().max_element());
    assert!(error[1] < 0.03, "{error:?}");

    let step = "{ input: set.mlvq, output: lit.exr, light: [40, -250], view: '45,270' }";
    project.write("pipeline.yaml", format!("steps: {{ s: {{ export: {step} }} }}"));
    project.json("build");
    let floats = image::open(project.path("lit.exr")).unwrap().into_rgb32f();
    let shown = |at: UVec2| Vec3::from(floats[(at.x, at.y)].0).map(srgb::from_linear);
    assert!(texels().all(|at| shown(at).abs_diff_eq(lit(at), 0.003)));
}

#[test]
fn mistakes_are_named_and_other_files_are_spared() {
    let project = photographed();
    project.write("mine/albedo.png", "painted");
    for (arguments, code, words) in [
        ("-o mine --maps", 1, "would overwrite"),
        ("-o out --light 45,0", 1, "name a .png, .exr or .tif file"),
        ("-o out.glb --light 45,0", 1, "name a .png, .exr or .tif file"),
        ("-o out.png --light 90,0", 2, "below 90"),
        ("-o out.png --light 1,0,-1", 2, "above 0"),
        ("-o out.png --light nan,0", 2, "expected THETA,PHI"),
        ("-o out.png --view 45,0", 2, "--light"),
        ("-o out --maps --every 2", 2, "--every"),
        ("-o out.png --light 45,0 --view 45,0", 0, "`view` does nothing"),
    ] {
        let messages = project.fails(&format!("export set.mlvq {arguments}"), code);
        assert!(messages.contains(words), "{arguments}: {messages}");
    }
    assert_eq!(project.path("mine").read_dir().unwrap().count(), 1);

    let arc = lights().filter(|light| light.phi % 180.0 == 0.0).map(|light| {
        let photo = png(SIZE, |texel| reflected(texel, Vec3::Z, light.direction()));
        (name(Angles::default(), light) + ".png", photo)
    });
    project.write_set("arc", &arc.collect());
    project.json("btf arc -o arc.mlvq --ssim 0.9");
    assert!(project.fails("export arc.mlvq -o flat --maps", 0).contains("lie on one line"));
}
