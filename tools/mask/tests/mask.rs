//! Runs the tool on files, and reads its masks back.

use std::fs;
use std::path::{Path, PathBuf};

use bakehouse_assets::Disk;
use bakehouse_assets::image::{self, Bitmap, Size};
use bakehouse_assets::mesh::{self, ImageData, Wrap};
use bakehouse_mask::Mask;
use bakehouse_tool::{Baker, Outcome, Question, State, Unattended};
use serde_json::json;
use tempfile::TempDir;

fn run(input: &Path, output: &Path, flags: &[&str]) -> Outcome {
    let baker = Baker::of::<Mask>();
    let matches = baker.command().get_matches_from(["mask"].iter().chain(flags));
    baker.recipe(&matches).unwrap().run(input, output, &State::default(), &Unattended)
}

fn read_image(path: &Path) -> Bitmap {
    let mut bitmap = Bitmap::default();
    image::decode_srgb(&fs::read(path).unwrap(), &mut bitmap).unwrap();
    bitmap
}

/// A folder with `scan.obj`, a square over the middle of the left edge of an 8×8 texture.
struct Scan(TempDir);

impl Scan {
    fn new(maps: &str, images: &[&str]) -> Self {
        let scan = Self(tempfile::tempdir().unwrap());
        let obj = "mtllib scan.mtl\nusemtl stone\nv 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n\
            vt 0 0.5\nvt 0.25 0.5\nvt 0.25 0.75\nvt 0 0.75\nf 1/1 2/2 3/3 4/4\n";
        fs::write(scan.path("scan.obj"), obj).unwrap();
        fs::write(scan.path("scan.mtl"), format!("newmtl stone\n{maps}\n")).unwrap();
        for name in images {
            fs::create_dir_all(scan.path(name).parent().unwrap()).unwrap();
            let encoder = png::Encoder::new(fs::File::create(scan.path(name)).unwrap(), 8, 8);
            encoder.write_header().unwrap().write_image_data(&[90; 64]).unwrap();
        }
        scan
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn run(&self, flags: &[&str]) -> Outcome {
        run(&self.path("scan.obj"), &self.path("masks"), flags)
    }

    /// The rows of a mask, with `#` for white and a space between rows.
    fn picture(&self, name: &str) -> String {
        let mask = read_image(&self.path("masks").join(name));
        let sign = |x, y| match mask.pixel(x, y)[0] {
            0 => '.',
            255 => '#',
            _ => '?',
        };
        let row = |y| (0..mask.size.width).map(|x| sign(x, y)).collect::<String>();
        (0..mask.size.height).map(row).collect::<Vec<_>>().join(" ")
    }
}

#[test]
fn each_map_is_masked_under_its_own_wrap_mode_and_transform() {
    let maps = "map_Kd wall.png\nbump -clamp on bump.png\nmap_Ks -o 0.5 -0.25 shine.png";
    let scan = Scan::new(maps, &["wall.png", "bump.png", "shine.png"]);
    let report = scan.run(&[]).result.unwrap();
    let pictures = ["wall.png", "bump.png", "shine.png"].map(|name| scan.picture(name));
    let expected = [
        "........ ###....# ###....# ###....# ###....# ........ ........ ........",
        "........ ###..... ###..... ###..... ###..... ........ ........ ........",
        "........ ........ ........ ...####. ...####. ...####. ...####. ........",
    ];
    assert_eq!(pictures, expected);
    let wall =
        json!({ "texture": "wall.png", "file": "wall.png", "width": 8, "height": 8, "used": 0.25 });
    assert_eq!(report.data["masks"][2], wall);
    assert_eq!(report.summary, "3 masks; the mesh uses 22.9% of the texels");
    assert_eq!(report.details[2], " 25.0% of wall.png (8×8): wall.png");
}

#[test]
fn one_image_under_two_wrap_modes_gets_both() {
    let scan = Scan::new("map_Kd -clamp on a.png\nmap_Ks -o 0.5 0 a.png", &["a.png"]);
    assert_eq!(scan.run(&["--margin", "1"]).result.unwrap().data["masks"][0]["used"], 28.0 / 64.0);
    let expected = "#######. ######## ######## ######## ######## #######. ........ ........";
    assert_eq!(scan.picture("a.png"), expected);
}

#[test]
fn the_margin_wraps_and_is_then_inverted_and_neither_changes_the_share() {
    let scan = Scan::new("map_Kd wall.png", &["wall.png"]);
    let report = scan.run(&["--margin", "2", "--invert"]).result.unwrap();
    let expected = "....##.. ........ ........ ........ ........ ....##.. ...####. ...####.";
    assert_eq!(scan.picture("wall.png"), expected);
    assert_eq!(report.data["masks"][0]["used"], 0.25);
}

#[test]
fn the_job_depends_on_a_texture_s_size_and_not_its_pixels() {
    let scan = Scan::new("map_Kd wall.png", &["wall.png"]);
    let dependencies = scan.run(&[]).dependencies;
    let asked = |question| {
        dependencies.iter().any(|read| read.path.ends_with("wall.png") && read.question == question)
    };
    assert!(asked(Question::ImageSize) && !asked(Question::Content));
}

#[test]
fn textures_with_one_stem_get_a_mask_each() {
    let scan = Scan::new("map_Kd a/wall.png\nbump b/Wall.png", &["a/wall.png", "b/Wall.png"]);
    let expected = ["masks/Wall-b.png", "masks/wall-a.png"].map(|name| scan.path(name));
    assert_eq!(scan.run(&[]).outputs, expected);
}

#[test]
fn a_missing_map_is_a_warning_unless_it_is_the_colour_or_the_only_one() {
    let scan = Scan::new("map_Kd wall.png\nbump gone.png\nmap_Ks old.dds", &["wall.png"]);
    fs::write(scan.path("old.dds"), "DDS |").unwrap();
    let outcome = scan.run(&[]);
    assert_eq!(outcome.outputs, [scan.path("masks/wall.png")]);
    assert!(outcome.warnings[0].ends_with("the texture `gone.png` is missing; it gets no mask"));
    assert!(outcome.warnings[1].contains("old.dds: not an image format"));

    for maps in ["map_Kd gone.png\nbump wall.png", "bump gone.png"] {
        let scan = Scan::new(maps, &["wall.png"]);
        assert_eq!(scan.run(&[]).result.unwrap_err().cause(), "the texture `gone.png` is missing");
        assert!(!scan.path("masks").exists());
    }
}

#[test]
fn a_damaged_texture_is_named_and_the_last_masks_stay() {
    let scan = Scan::new("map_Kd wall.png", &["wall.png"]);
    scan.run(&[]).result.unwrap();
    let before = scan.picture("wall.png");
    fs::write(scan.path("wall.png"), "not a picture").unwrap();
    let error = scan.run(&["--invert"]).result.unwrap_err();
    assert_eq!(error.path(), Some(&*scan.path("wall.png")));
    assert_eq!(scan.picture("wall.png"), before);
}

#[test]
fn a_mask_never_replaces_its_texture() {
    let scan = Scan::new("map_Kd wall.png", &["wall.png"]);
    let error = run(&scan.path("scan.obj"), scan.0.path(), &[]).result.unwrap_err();
    assert_eq!(error.cause(), "the output would overwrite this input");
    assert_eq!(read_image(&scan.path("wall.png")).pixel(0, 0)[0], 90);
}

/// A bilinear sample of the texels that `texel` gives.
fn sample(uv: [f64; 2], size: Size, wrap: [Wrap; 2], texel: impl Fn(u32, u32) -> f64) -> f64 {
    let taps = |axis: usize, length: u32| {
        let place = uv[axis] * f64::from(length) - 0.5;
        let (first, share) = (place.floor() as i64, place - place.floor());
        [(first, 1.0 - share), (first + 1, share)].map(|(i, w)| (wrap[axis].texel(i, length), w))
    };
    let row = |(y, weight)| taps(0, size.width).map(|(x, w)| texel(x, y) * w * weight);
    taps(1, size.height).into_iter().flat_map(row).sum()
}

#[test]
#[ignore = "needs BAKEHOUSE_CORPUS"]
fn corpus_samples_do_not_change_when_unused_texels_are_blacked_out() {
    let corpus = PathBuf::from(std::env::var_os("BAKEHOUSE_CORPUS").expect("BAKEHOUSE_CORPUS"));
    let list = |folder: &Path| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let folders: Vec<_> = list(&corpus.join("textured")).filter(|path| path.is_dir()).collect();
    assert!(!folders.is_empty());
    for folder in folders {
        let input = list(&folder).find(|path| mesh::has_mesh_extension(path)).unwrap();
        let is_bare = mesh::load(&input, &Disk).unwrap().images.is_empty();
        let fallback = list(&folder).find(|path| is_bare && image::has_image_extension(path));
        check_samples(&input, fallback.as_deref());
    }
}

fn check_samples(input: &Path, fallback: Option<&Path>) {
    let output = tempfile::tempdir().unwrap();
    let flags: Vec<_> = fallback.iter().flat_map(|f| ["--texture", f.to_str().unwrap()]).collect();
    let report = run(input, output.path(), &flags).result.unwrap();
    let masks = report.data["masks"].as_array().unwrap();
    let mesh = mesh::load_textured(input, fallback, &Disk).unwrap();
    let mut state = 1_u64;
    let mut random = move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 11) as f64 / (1_u64 << 53) as f64
    };
    for (index, source) in mesh.images.iter().enumerate() {
        let ImageData::File(path) = &source.data else { panic!("{} is no file", source.name) };
        let entry = masks.iter().find(|entry| entry["texture"] == *source.name).unwrap();
        let mask = read_image(&output.path().join(entry["file"].as_str().unwrap()));
        let texels = read_image(path);
        assert_eq!(mask.size, texels.size);
        // Above zero, so that blacking out a texel that is black already shows too.
        let whole = |x, y| 1.0 + f64::from(texels.pixel(x, y)[1]);
        let masked = |x, y| if mask.pixel(x, y)[0] == 255 { whole(x, y) } else { 0.0 };
        for part in &mesh.parts {
            let textures = mesh.materials[part.material].textures.iter();
            for texture in textures.filter(|texture| texture.image == index) {
                for triangle in
                    (0..part.triangles.len()).cycle().take(part.triangles.len() * 3 + 2000)
                {
                    let corners = mesh.texture_corners(part, texture, triangle);
                    // Powers crowd the points towards the edges and corners, where faults lie.
                    let weights = [(); 3].map(|()| random().powi(4));
                    let mix =
                        |axis: usize| (0..3).map(|c| corners[c][axis] * weights[c]).sum::<f64>();
                    let uv = [0, 1].map(|axis| mix(axis) / weights.iter().sum::<f64>());
                    let change = sample(uv, mask.size, texture.wrap, whole)
                        - sample(uv, mask.size, texture.wrap, masked);
                    assert!(change < 1e-6, "{} at {uv:?}", source.name);
                }
            }
        }
    }
}
