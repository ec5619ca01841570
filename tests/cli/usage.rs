//! Exit codes and streams, which scripts rely on.

use crate::project::Project;

#[test]
fn bad_usage_exits_with_2_and_bad_input_with_1() {
    let project = Project::new();
    assert!(project.fails("inof x", 2).contains("info"));
    assert!(project.fails("info x --threads 0", 2).contains("--threads"));
    assert!(project.fails("info absent.vt", 1).contains("absent.vt"));
}

#[test]
fn a_failure_is_json_too() {
    for (line, cause) in [("info absent.vt", "absent.vt"), ("vt a -o a.vt --tile 9", "--tile")] {
        let output = Project::new().command(line).arg("--json").output().unwrap();
        let json: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!(json["error"].as_str().unwrap().contains(cause));
    }
}

#[test]
fn verify_finds_a_damaged_image_in_a_folder() {
    let project = Project::new();
    let mut png = std::io::Cursor::new(Vec::new());
    let picture = image::GrayImage::from_fn(64, 64, |x, y| image::Luma([(x * y) as u8]));
    picture.write_to(&mut png, image::ImageFormat::Png).unwrap();
    let mut png = png.into_inner();
    project.write("masks/whole.png", &png);
    assert_eq!(project.json("verify masks")["ok"], true);
    png[100] ^= 1;
    project.write("masks/damaged.png", &png);
    assert!(project.fails("verify masks", 1).contains("damaged.png"));
}

#[test]
fn an_option_that_does_nothing_is_named_in_a_warning() {
    let project = Project::new();
    image::RgbImage::from_pixel(16, 8, [90; 3].into()).save(project.path("a.png")).unwrap();
    for (line, option) in [
        ("vt a.png -o a.vt --codec png", "quality 50"),
        ("vt a.png -o a.vt", "trim-margin 9"),
        ("sh a.png -o a.json", "rays 9"),
        ("upsample a.png -o b.png --method lanczos", "noise 2"),
        ("upsample a.png -o b.png --method lanczos", "quality 50"),
    ] {
        assert_eq!(project.json(line)["warnings"], serde_json::json!([]), "{line}");
        let warnings = project.json(&format!("{line} --{option}"))["warnings"].to_string();
        let name = option.split(' ').next().unwrap();
        assert!(warnings.contains(&format!("`{name}` does nothing")), "{line}: {warnings}");
    }
}
