//! Tilesets that are written by hand: a wall from -1 to 1, as a quadtree of three levels.

use bakehouse_formats::tileset::{ArchiveWriter, content_name};
use glam::{DMat4, DVec3};
use image::{Rgb, RgbImage};
use serde_json::{Value, json};

use super::glb::Glb;
use super::{HEAD_ON, is_near, noise, point, psnr, shot, wall, write_quads};
use crate::project::Project;

/// By depth.
const COLORS: [[u8; 3]; 3] = [[200, 30, 30], [30, 200, 30], [30, 30, 200]];
/// Of the root. Each level halves it.
const ERROR: f64 = 1.0;
/// Only the lower left leaf is in view.
const CORNER: &str = "--camera=-0.75,-0.75,0.2,-0.75,-0.75,0,90";

/// A tile's depth, its column from the left and its row from the bottom.
type Place = [u32; 3];

fn by_depth([depth, ..]: Place) -> RgbImage {
    RgbImage::from_pixel(4, 4, Rgb(COLORS[depth as usize]))
}

fn tile(project: &Project, place: Place, paint: &dyn Fn(Place) -> RgbImage) -> Value {
    let [depth, column, row] = place;
    let side = 2.0 / (1 << depth) as f32;
    let [x, y] = [column, row].map(|index| index as f32 * side - 1.0);
    let material = json!({
        "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } },
        "extensions": { "KHR_materials_unlit": {} },
    });
    let glb = Glb::square([x, y], side, material).with_texture(&paint(place)).bytes();
    let (uri, half) = (content_name(&glb), side / 2.0);
    project.write(&format!("site/{uri}"), glb);
    let mut json = json!({
        "boundingVolume": { "box": [x + half, 0, y + half, half, 0, 0, 0, 0, 0, 0, 0, half] },
        "geometricError": 0,
        "content": { "uri": uri },
    });
    if depth < 2 {
        let child =
            |at: u32| tile(project, [depth + 1, 2 * column + at % 2, 2 * row + at / 2], paint);
        json["children"] = (0..4).map(child).collect();
        json["geometricError"] = (ERROR / f64::from(1 << depth)).into();
    }
    json
}

/// Writes the tiles into `site`, and returns the tileset.
fn quadtree(project: &Project, paint: impl Fn(Place) -> RgbImage) -> Value {
    let mut root = tile(project, [0; 3], &paint);
    root["refine"] = "REPLACE".into();
    json!({ "asset": { "version": "1.1" }, "geometricError": 100, "root": root })
}

fn site(paint: impl Fn(Place) -> RgbImage) -> (Project, Value) {
    let project = Project::new();
    let tileset = quadtree(&project, paint);
    project.write("site/tileset.json", tileset.to_string());
    (project, tileset)
}

fn file_of(tile: &Value) -> String {
    format!("site/{}", tile["content"]["uri"].as_str().unwrap())
}

#[test]
fn the_level_follows_the_screen_space_error_and_only_what_is_in_view_is_loaded() {
    let (project, _) = site(by_depth);
    // A length of 1 at a distance of 4 spans 8 pixels.
    for (limit, depth, loaded) in [(8.1, 0, 1), (7.9, 1, 5), (3.9, 2, 21)] {
        let flags = format!("--camera 0,0,4,0,0,0,90 --size 64x64 --tileset-error {limit}");
        let far = shot(&project, &format!("site {flags}"));
        assert!(is_near(far.picture[(30, 30)], COLORS[depth], 1), "{limit}");
        let tileset = &far.report["tileset"];
        assert_eq!((&tileset["loaded"], &tileset["tiles"]), (&loaded.into(), &21.into()));
        assert_eq!(tileset["finest_level"], 2 - depth);
        assert_eq!(far.report["triangles"], 2 << (2 * depth));
    }
    let near = shot(&project, &format!("site/tileset.json {CORNER} --size 64x64"));
    assert!(near.picture.pixels().all(|pixel| is_near(*pixel, COLORS[2], 1)));
    assert_eq!(near.report["tileset"]["loaded"], 3);
    let levels = shot(&project, &format!("site {CORNER} --size 8x8 --debug tiles")).picture;
    assert!(levels[(4, 4)][0] > 3 * levels[(4, 4)][2], "a leaf is red");
}

#[test]
fn leaves_look_like_their_source_from_an_archive_on_the_globe_and_in_a_scene() {
    let photo = noise(64, 64, 1);
    let (project, mut tileset) = site(|[depth, column, row]| match depth {
        2 => image::imageops::crop_imm(&photo, 16 * column, 48 - 16 * row, 16, 16).to_image(),
        _ => by_depth([depth, column, row]),
    });
    photo.save(project.path("wall.png")).unwrap();
    write_quads(&project, "wall", &[("wall.png", wall([0.0; 3], 1.0))]);
    let view = format!("{HEAD_ON} --size 64x64");
    let source = shot(&project, &format!("wall.obj {view}")).picture;
    let check = |what: &str, arguments: &str| {
        let quality = psnr(&source, &shot(&project, arguments).picture);
        assert!(quality > 45.0, "{what}: {quality} dB");
    };

    let mut archive = ArchiveWriter::new(std::fs::File::create(project.path("wall.3tz")).unwrap());
    archive.add("tileset.json", tileset.to_string().as_bytes()).unwrap();
    for file in project.path("site/tiles").read_dir().unwrap().flatten() {
        let name = format!("tiles/{}", file.file_name().display());
        archive.add(&name, &std::fs::read(file.path()).unwrap()).unwrap();
    }
    archive.finish().unwrap();
    check("an archive", &format!("wall.3tz {view}"));

    project.write(
        "pipeline.yaml",
        "scene: { objects: [{ file: site, position: [9, 0, 0], scale: 3 }] }",
    );
    check("a scene", "--camera 9,0,3,9,0,0,90 --size 64x64");

    // On the equator at 90° east, where east is -X, north is +Z and up is +Y.
    let [east, north, up] = [DVec3::NEG_X, DVec3::Z, DVec3::Y].map(|axis| axis.extend(0.0));
    let frame = DMat4::from_cols(east, north, up, (DVec3::Y * 6_378_200.0).extend(1.0));
    tileset["root"]["transform"] = json!((frame * DMat4::from_rotation_z(1.0)).to_cols_array());
    project.write("site/tileset.json", tileset.to_string());
    check("the root's frame", &format!("site {view}"));
    let picked = shot(&project, &format!("site {view} --pick 8,56")).report;
    assert!(
        point(&picked["picked_position"]).distance(DVec3::new(-47.0, -49.0, 0.0) / 64.0) < 1e-3
    );
    assert_eq!((&picked["picked"]["x"], &picked["picked"]["y"]), (&8.into(), &8.into()));

    // Other tilers have an empty root in Earth-centred coordinates.
    tileset["root"]["transform"] = json!(frame.to_cols_array());
    tileset["root"] = json!({
        "boundingVolume": { "sphere": [0, 6_378_200, 0, 1.5] },
        "geometricError": 0,
        "refine": "ADD",
        "children": [tileset["root"]],
    });
    project.write("site/tileset.json", tileset.to_string());
    check("east, north and up", &format!("site {view}"));
}

#[test]
fn a_screenshot_is_the_same_in_little_memory() {
    // Each takes a sixth of a mebibyte.
    let (project, _) = site(|[depth, x, y]| {
        RgbImage::from_pixel(256, 128, Rgb([depth, x, y].map(|it| 60 * it as u8)))
    });
    let [roomy, tight] = [64, 1]
        .map(|mib| shot(&project, &format!("site {HEAD_ON} --size 96x96 --tileset-memory {mib}")));
    assert_eq!(roomy.picture, tight.picture);
    assert_eq!(
        (&roomy.report["parts"], &roomy.report["tileset"]["evicted"]),
        (&1.into(), &0.into())
    );
    assert!(tight.report["parts"].as_u64() > Some(1));
    assert!(tight.report["tileset"]["evicted"].as_u64() > Some(10), "{}", tight.report);
}

#[test]
fn a_tile_that_is_missing_or_damaged_is_named_if_it_is_in_view() {
    let (project, tileset) = site(by_depth);
    let file = file_of(&tileset["root"]["children"][3]["children"][3]);
    let fails =
        || project.fails(&format!("view site {HEAD_ON} --size 64x64 --screenshot a.png"), 1);
    let whole = std::fs::read(project.path(&file)).unwrap();
    project.write(&file, &whole[..whole.len() / 2]);
    assert!(fails().contains(&file[11..]));
    std::fs::remove_file(project.path(&file)).unwrap();
    assert!(fails().contains(&file[11..]));
    shot(&project, &format!("site {CORNER} --size 8x8"));
    project.write("site/tileset.json", "{ \"asset\": ");
    assert!(fails().contains("tileset.json"));
    assert!(!project.path("a.png").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn the_window_follows_a_rebuild_and_a_parent_stands_in_for_a_lost_tile() {
    use super::screen::Screen;
    use super::window::count;

    const YELLOW: [u8; 3] = [220, 220, 30];
    let (project, _) = site(by_depth);
    let screen = Screen::open(&project, &format!("view site {HEAD_ON}"));
    assert_eq!(screen.event("first_picture")["tileset"]["shown"], 1);
    let before = screen.event("settled");
    assert_eq!(
        (&before["tileset"]["shown"], &before["tileset"]["loaded"]),
        (&16.into(), &21.into())
    );

    let rebuild = |tileset: &Value| {
        project.write("next.json", tileset.to_string());
        std::fs::rename(project.path("next.json"), project.path("site/tileset.json")).unwrap();
    };
    let retouched = |color| {
        quadtree(&project, |place| match place {
            [2, 1, 1] => RgbImage::from_pixel(4, 4, Rgb(color)),
            _ => by_depth(place),
        })
    };
    rebuild(&retouched(YELLOW));
    let after = screen.line("generation 2", |line| line["generation"] == 2);
    assert_eq!(after["camera"], before["camera"]);
    assert_eq!(after["tileset"]["loaded"], 22, "only the new tile is loaded");
    screen.until("the retouch", |pixels| count(pixels, YELLOW) > 3000);

    let tileset = retouched([255; 3]);
    let file = project.path(file_of(&tileset["root"]["children"][0]["children"][3]));
    std::fs::rename(&file, project.path("aside.glb")).unwrap();
    rebuild(&tileset);
    screen.event("error");
    screen.until("the parent", |pixels| count(pixels, COLORS[1]) > 12_000);
    std::fs::rename(project.path("aside.glb"), file).unwrap();
    screen.until("the tile", |pixels| {
        count(pixels, [255; 3]) > 3000 && count(pixels, COLORS[1]) == 0
    });
    screen.close();
}

#[test]
fn a_pipeline_s_tileset_looks_like_its_source() {
    let project = Project::new();
    let ramp = RgbImage::from_fn(256, 256, |x, y| Rgb([x as u8, y as u8, (x / 32 % 2 * 40) as u8]));
    ramp.save(project.path("wall.png")).unwrap();
    write_quads(&project, "wall", &[("wall.png", wall([0.0; 3], 1.0))]);
    let step = "tileset: { input: wall.obj, output: site, tile-size: 128 }";
    project.write("pipeline.yaml", format!("version: 1\nsteps:\n  site: {{ {step} }}"));
    project.json("build");
    let view = "--camera 0.5,0.3,0.8,0.2,0,0,60 --size 160x120";
    let [source, tiled] = ["wall.obj", ""].map(|file| shot(&project, &format!("{file} {view}")));
    assert!(tiled.report["tileset"]["shown"].as_u64() > Some(1), "{}", tiled.report);
    let quality = psnr(&source.picture, &tiled.picture);
    assert!(quality > 36.0, "{quality} dB");
}
