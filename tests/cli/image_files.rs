//! Images as other programs really save them.

use std::fs;

use image::{ImageFormat, Rgb, Rgb32FImage, RgbImage};

use crate::project::Project;

const QUAD: &str = "mtllib quad.mtl\nv 0 0 0\nv 1 0 0\nv 1 1 0\nvt 0 0\nvt 1 0\nvt 1 1\n\
    usemtl m\nf 1/1 2/2 3/3\n";

fn save_brown(project: &Project, name: &str, format: ImageFormat) {
    let brown = RgbImage::from_pixel(16, 8, Rgb([200, 100, 50]));
    brown.save_with_format(project.path(name), format).unwrap();
}

fn corner(project: &Project, name: &str) -> [u8; 3] {
    image::open(project.path(name)).unwrap().into_rgb8()[(0, 0)].0
}

#[test]
fn an_image_that_is_named_is_read_by_its_content() {
    use ImageFormat::{Bmp, Png, Tga};
    for (name, format) in [("a.jpg", Png), ("a", Tga), ("a.dat", Png), ("a.bmp", Bmp)] {
        let project = Project::new();
        save_brown(&project, name, format);
        assert_eq!(project.json(&format!("info {name}"))["width"], 16);
        project.json(&format!("sh {name} -o out.json --degree 0"));
        project.json(&format!("vt {name} -o out.vt --codec png"));
        for line in [
            format!("export out.vt --source {name}"),
            format!("texture {name}"),
            format!("upsample {name} --method bicubic"),
        ] {
            project.json(&format!("{line} -o out.png"));
            assert_eq!(corner(&project, "out.png"), [200, 100, 50], "{line}");
            fs::remove_file(project.path("out.png")).unwrap();
        }
    }
}

#[test]
fn floats_get_bc6h_whatever_their_file_is_called() {
    let project = Project::new();
    let sun = Rgb32FImage::from_pixel(8, 8, Rgb([40.0, 2.0, 0.5]));
    sun.save_with_format(project.path("sun.png"), ImageFormat::OpenExr).unwrap();
    save_brown(&project, "brown.exr", ImageFormat::Png);
    for (name, codec) in [("sun.png", "bc6h"), ("brown.exr", "bc7")] {
        project.json(&format!("vt {name} -o {codec}.vt --codec bc7 --tile 64"));
        assert_eq!(project.json(&format!("info {codec}.vt"))["layers"][0]["codec"], codec);
    }
}

#[test]
fn a_bmp_serves_as_a_texture_and_is_found_in_a_folder() {
    let project = Project::new();
    project.write("quad.obj", QUAD);
    project.write("quad.mtl", "newmtl m\nmap_Kd BROWN.BMP\n");
    save_brown(&project, "BROWN.BMP", ImageFormat::Bmp);
    project.json("points quad.obj -o out.csv --count 5");
    let points = fs::read_to_string(project.path("out.csv")).unwrap();
    assert!(points.lines().skip(1).all(|line| line.contains(",200,100,50,255,")), "{points}");
    for line in
        ["vt quad.obj -o a.vt", "vt . -o b.vt", "sh quad.obj -o a.prt", "mask quad.obj -o m"]
    {
        assert_eq!(project.json(line)["warnings"].to_string(), "[]", "{line}");
    }
}

#[test]
fn every_tool_passes_on_what_the_decoder_ignored() {
    let project = Project::new();
    let picture = [&b"#?RADIANCE\nEXPOSURE=4\n\n-Y 8 +X 16\n"[..], &[128; 4 * 8 * 16]].concat();
    project.write("a.hdr", picture);
    project.write("quad.obj", QUAD);
    project.write("quad.mtl", "newmtl m\n");
    for line in [
        "info a.hdr",
        "sh a.hdr -o out.json",
        "vt a.hdr -o out.vt",
        "texture a.hdr -o out.ktx2",
        "upsample a.hdr -o out.exr --method bicubic",
        "points quad.obj -o out.csv --count 5 --density a.hdr",
    ] {
        assert!(project.fails(line, 0).contains("EXPOSURE is ignored"), "{line}");
    }
}
