//! Default scenes, `scene:`, light, tone mapping and the debug views.

use image::{Rgb, RgbImage};

use super::{
    BACKGROUND, HEAD_ON, PIPELINE, baked_wall, is_near, noise, psnr, shot, wall, write_quads,
};
use crate::project::Project;

fn flat(color: [u8; 3]) -> RgbImage {
    RgbImage::from_pixel(256, 256, Rgb(color))
}

fn share_of(picture: &RgbImage, color: [u8; 3]) -> f64 {
    picture.pixels().filter(|pixel| is_near(**pixel, color, 2)).count() as f64
        / picture.pixels().len() as f64
}

#[test]
fn every_kind_of_file_opens_on_its_own_framed_and_in_its_own_colours() {
    let project = baked_wall(&flat([200, 90, 20]), "");
    project.write("photos/a.png", std::fs::read(project.path("wall.png")).unwrap());
    project.json("vt photos -o photos.vt --codec png");
    project.json("mask wall.obj -o masks");
    for file in ["wall.vt", "wall.obj", "wall.png", "photos.vt", "masks"] {
        let picture = shot(&project, &format!("{file} --size 100x100")).picture;
        let share = share_of(&picture, if file == "masks" { [255; 3] } else { [200, 90, 20] });
        assert!((0.8..0.95).contains(&share) && picture[(0, 0)] == BACKGROUND, "{file}: {share}");
    }
}

#[test]
fn a_pipeline_with_no_scene_shows_the_models_among_its_outputs() {
    let project = baked_wall(&flat([200, 90, 20]), "");
    project.write("pipeline.yaml", PIPELINE);
    assert!(project.fails("view --screenshot shot.png", 1).contains("bakehouse build"));
    project.json("build");
    for arguments in ["", ".", "-f ."] {
        assert!(
            share_of(&shot(&project, &format!("{arguments} --size 50x50")).picture, [200, 90, 20])
                > 0.8
        );
    }
}

#[test]
fn survey_coordinates_lose_nothing() {
    let project = baked_wall(&noise(64, 64, 1), "");
    write_quads(
        &project,
        "survey",
        &[("wall.png", wall([4_500_000.25, 300.0, -5_400_000.0], 1.0))],
    );
    project.json("vt survey.obj -o survey.vt --codec png");
    let picture = shot(
        &project,
        "survey.vt --camera 4500000.25,300,-5399999,4500000.25,300,-5400000,90 --size 64x64",
    )
    .picture;
    assert!(psnr(&picture, &noise(64, 64, 1)) > 50.0);
}

#[test]
fn a_room_is_seen_from_inside_and_a_box_from_outside() {
    let project = Project::new();
    let corners: String =
        (0..8).map(|bits| format!("v {} {} {}\n", bits & 1, bits >> 1 & 1, bits >> 2)).collect();
    let faces =
        [[1, 2, 4, 3], [5, 7, 8, 6], [1, 5, 6, 2], [3, 4, 8, 7], [1, 3, 7, 5], [2, 6, 8, 4]];
    project.write(
        "room.obj",
        corners.clone() + &faces.map(|[a, b, c, d]| format!("f {a} {b} {c} {d}\n")).concat(),
    );
    project.write(
        "box.obj",
        corners + &faces.map(|[a, b, c, d]| format!("f {d} {c} {b} {a}\n")).concat(),
    );
    let emptiness =
        |file| share_of(&shot(&project, &format!("{file} --size 40x30")).picture, BACKGROUND.0);
    assert_eq!(emptiness("room.obj"), 0.0);
    assert!((0.2..0.8).contains(&emptiness("box.obj")));
}

#[test]
fn a_scene_places_and_tints_its_objects() {
    let project = baked_wall(&flat([255; 3]), "");
    let scene = r##"
        version: 1
        scene:
          objects:
            - { file: ../wall.vt, position: [-0.5, 0, 0], scale: [0.5, 1, 1], material: red }
            - { file: ../wall.vt, position: [0.5, 0.5, 0], scale: 0.5, rotation: [0, 0, 90] }
            - { file: absent.vt, visible: false }
          materials: { red: { color: "#c81e00" } }
          environment: { background: [0, 0, 1] }
          camera: { position: [0, 0, 1], target: [0, 0, 0], fov: 90 }"##;
    project.write("show/scene.yaml", scene);
    let picture = shot(&project, "-f show/scene.yaml --size 40x40").picture;
    let shares = [[200, 30, 0], [255; 3], [0, 0, 255]].map(|color| share_of(&picture, color));
    assert_eq!((shares, picture[(30, 10)]), ([0.5, 0.25, 0.25], Rgb([255; 3])));
}

#[test]
fn a_lamp_gives_its_candela_over_the_square_of_the_distance() {
    let project = baked_wall(&flat([255; 3]), "");
    let centre = |lights: &str, flags: &str| {
        let scene = format!(
            "scene: {{ objects: [{{ file: wall.vt }}], lights: [{lights}], environment: {{ sky: 0, ground: 0 }} }}"
        );
        project.write("pipeline.yaml", scene);
        shot(&project, &format!("{HEAD_ON} --size 9x9 --shading lit --tone-map none {flags}"))
            .picture[(4, 4)]
    };
    // Rough white sends back 0.97 of the light, head on: 1.62 lux give 0.5 cd/m², which is 188.
    for (lights, flags) in [
        ("{ sun: { direction: [0, 0, -1], lux: 1.62 } }", ""),
        ("{ point: { position: [0, 0, 3], candela: 14.58 } }", ""),
        ("{ point: { position: [0, 0, 3], candela: 14930 } }", "--exposure -10"),
    ] {
        assert!(is_near(centre(lights, flags), [188; 3], 1), "{lights}");
    }
    assert_eq!(centre("{ sun: { direction: [0, 0, 1], lux: 9 } }", ""), Rgb([0; 3]));
}

#[test]
fn light_above_white_survives_until_the_tone_curve() {
    let project = Project::new();
    let steps =
        image::Rgb32FImage::from_fn(4, 4, |x, _| Rgb([[0.18, 1.0, 2.0, 8.0][x as usize]; 3]));
    steps.save(project.path("steps.exr")).unwrap();
    let row = |flags: &str| {
        let picture =
            shot(&project, &format!("steps.exr --camera 0,0,0.5,0,0,0,90 --size 4x4 {flags}"))
                .picture;
        [0, 1, 2, 3].map(|x| picture[(x, 1)][0])
    };
    assert_eq!(row("--tone-map none"), [118, 255, 255, 255]);
    assert_eq!(row("--tone-map none --exposure -4")[3], 188);
    for flags in ["", "--tone-map filmic"] {
        let row = row(flags);
        assert!(row[0] == 118 && row.is_sorted_by(|a, b| a < b), "{flags}: {row:?}");
    }
}

#[test]
fn debug_views_show_the_level_the_tile_edges_and_the_unused_texels() {
    let project = baked_wall(&flat([128; 3]), "");
    let view = |flags: &str| shot(&project, &format!("wall.vt {flags}")).picture;
    let [level_0, level_2] =
        [300, 50].map(|side| view(&format!("{HEAD_ON} --debug mip --size {side}x{side}"))[(9, 9)]);
    assert!(level_0[0] > 2 * level_0[1] && level_2[1] > level_2[0] && level_2[1] > 2 * level_2[2]);

    let tiles = view(&format!("{HEAD_ON} --debug tiles --size 256x256"));
    let lines: Vec<u32> = (0..256).filter(|x| tiles[(*x, 30)] != Rgb([128; 3])).collect();
    assert_eq!(lines, [0, 63, 64, 127, 128, 191, 192, 255]);

    // The mesh uses the bottom left quarter of the second copy.
    write_quads(
        &project,
        "wall",
        &[("wall.png", wall([0.0; 3], 0.5).map(|[x, y, z, u, v]| [x, y, z, u + 1.0, v]))],
    );
    project.json("vt wall.obj -o wall.vt --codec png --tile 64");
    let dim = "scene: { objects: [{ file: wall.vt }], camera: { exposure: -3 } }";
    project.write("dim.yaml", dim);
    for file in ["wall.vt", "wall.obj", "-f dim.yaml"] {
        let masks =
            shot(&project, &format!("{file} --debug masks --camera 0,0,0.5,0,0,0,90 --size 40x40"))
                .picture;
        assert_eq!((share_of(&masks, [128; 3]), masks[(10, 30)]), (0.25, Rgb([128; 3])), "{file}");
        assert!(masks[(30, 10)][0] > 2 * masks[(30, 10)][1]);
    }
}
