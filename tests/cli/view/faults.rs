//! What goes wrong is named, and costs no file.

use std::fs;

use super::{HEAD_ON, baked_wall, damage_pack, noise, shot};
use crate::project::Project;

#[test]
fn a_damaged_store_is_an_error_and_the_last_picture_stays() {
    let project = baked_wall(&noise(256, 256, 1), "");
    project.write("last.png", "the last picture");
    let fails = || {
        project.fails(&format!("view wall.vt {HEAD_ON} --size 256x256 --screenshot last.png"), 1)
    };
    damage_pack(&project);
    assert!(fails().contains("is damaged"));
    project.write("wall.vt/mesh.glb", "glTF");
    assert!(fails().contains("mesh.glb"));
    project.write("wall.vt/index", "BKHVT");
    assert!(fails().contains("index"));
    assert_eq!(fs::read_to_string(project.path("last.png")).unwrap(), "the last picture");
}

#[test]
fn a_screenshot_never_replaces_what_it_shows() {
    let project = baked_wall(&noise(8, 8, 1), "");
    let before = fs::read(project.path("wall.png")).unwrap();
    for input in ["wall.png", "wall.obj", "wall.vt"] {
        assert!(
            project
                .fails(&format!("view {input} --size 8x8 --screenshot ./wall.png"), 1)
                .contains("input")
        );
    }
    assert_eq!(fs::read(project.path("wall.png")).unwrap(), before);
}

#[test]
fn bad_files_and_flags_are_named() {
    let project = baked_wall(&noise(8, 8, 1), "");
    project.write("broken.png", "not a picture");
    project.write("pipeline.yaml", "version: 1\nscene:\n  objets: []\n");
    let cases = [
        ("absent.vt", 1, "absent.vt"),
        ("wall.mtl", 1, "cannot show this kind"),
        ("broken.png", 1, "broken.png"),
        ("", 1, "pipeline.yaml:3:3: unknown key `objets`"),
        ("wall.vt --size 0x10", 2, "--size"),
        ("wall.vt --size 9000x10", 2, "8192"),
        ("wall.vt --camera 1,1,1,1,1,1", 2, "different points"),
        ("wall.vt --exposure NaN", 2, "--exposure"),
    ];
    for (arguments, code, words) in cases {
        let said = project.fails(&format!("view {arguments} --screenshot out.png"), code);
        assert!(said.contains(words), "{arguments}: {said}");
    }
    assert!(project.fails("view wall.vt --screenshot out.jpg", 1).contains("name in .png"));
    assert!(!project.path("out.png").exists());
}

#[test]
fn a_missing_texture_is_a_warning() {
    let project = baked_wall(&noise(8, 8, 1), "");
    fs::remove_file(project.path("wall.png")).unwrap();
    assert!(
        shot(&project, "wall.obj --size 8x8").report["warnings"].to_string().contains("wall.png")
    );
}

#[test]
#[cfg(target_os = "linux")]
fn with_no_driver_or_no_display_the_error_says_what_to_do_and_baking_works() {
    let project = baked_wall(&noise(8, 8, 1), "");
    project.write("no-drivers/empty", "");
    let run = |line: &str| {
        let mut command = project.command(line);
        command.envs(
            ["VK_ICD_FILENAMES", "VK_DRIVER_FILES"]
                .map(|name| (name, project.path("no-drivers/none.json"))),
        );
        let output = command
            .env_remove("DISPLAY")
            .env_remove("WAYLAND_DISPLAY")
            .env_remove("WAYLAND_SOCKET")
            .output()
            .unwrap();
        (output.status.code(), String::from_utf8_lossy(&output.stderr).into_owned())
    };
    assert!(
        matches!(run("view wall.vt --screenshot a.png"), (Some(1), said) if said.contains("mesa-vulkan-drivers"))
    );
    assert!(matches!(run("view wall.vt"), (Some(1), said) if said.contains("--screenshot")));
    assert_eq!(run("vt wall.obj -o again.vt").0, Some(0));
}

#[test]
fn what_a_decoder_guessed_is_a_warning_once_for_each_image() {
    let project = Project::new();
    // A TGA of one pixel, with a fourth byte that its header does not declare as alpha.
    let tga = [0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 1, 0, 32, 0, 10, 20, 30, 128];
    project.write("maps/odd.tga", tga);
    for file in ["maps/odd.tga", "maps"] {
        let report = project.json(&format!("view {file} --screenshot a.png --size 8x8"));
        let [warning] = &report["warnings"].as_array().unwrap()[..] else { panic!("{report}") };
        let warning = warning.as_str().unwrap();
        assert!(warning.contains("odd.tga: it declares no alpha"), "{warning}");
        assert_eq!(warning.matches("odd.tga").count(), 1, "{warning}");
    }
}
