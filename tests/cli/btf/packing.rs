//! Quality, rate control, sharing, and what comes out again.

use std::fs;

use super::*;

#[test]
fn a_material_decodes_to_what_was_measured_and_to_what_lies_between() {
    decodes("auto", &["pictures", "weights"]);
    decodes("mlvq", &["P6", "P4", "P3", "M", "P2", "P1", "I2", "I1", "C"]);
}

fn decodes(method: &str, tables: &[&str]) {
    let project = Project::with_set(&matte_set());
    let report = project.json(&format!("btf set -o set.mlvq --sheet --method {method}"));
    let error = error_between_directions(&project.packed("set.mlvq"), 0, reflected);
    assert!(error < 0.04, "{error}");
    assert!(report["ssim"].as_f64().unwrap() > 0.98, "{report}");

    assert_eq!(project.json("export set.mlvq -o out")["images"], 225);
    let mut squares = 0.0;
    for (name, original) in matte_set() {
        let decoded = image::open(project.path("out").join(name)).unwrap().into_bytes();
        let original = image::load_from_memory(&original).unwrap().into_bytes();
        squares += decoded
            .iter()
            .zip(original)
            .map(|(&a, b)| f64::from(a.abs_diff(b)).powi(2))
            .sum::<f64>();
    }
    let (info, raw) = (project.json("info set.mlvq"), 225.0 * 12.0 * 8.0 * 3.0);
    let psnr = 10.0 * (255.0 * 255.0 * raw / squares).log10();
    assert!((info["psnr"].as_f64().unwrap() - psnr).abs() < 0.01, "{psnr} {info}");
    let bytes = fs::metadata(project.path("set.mlvq")).unwrap().len();
    assert!((info["ratio"].as_f64().unwrap() - raw / bytes as f64).abs() < 1e-6);
    let names: Vec<_> =
        info["codebooks"].as_array().unwrap().iter().map(|book| &book["name"]).collect();
    assert_eq!(names, [tables, &["mip pictures", "mip weights"]].concat());
    assert_eq!(project.json("verify set.mlvq")["ok"], true);
    assert_eq!(project.json("export set.mlvq -o out --every 100")["images"], 3);

    // The first column is lit and seen along the normal, with the original above the decoded.
    let sheet = image::open(project.path("set.sheet.png")).unwrap().into_rgb8();
    let first = |path: &str| *image::open(project.path(path)).unwrap().into_rgb8().get_pixel(0, 0);
    assert_eq!(*sheet.get_pixel(4, 4), first("set/tl000 pl000 tv000 pv000.png"));
    assert_eq!(
        *sheet.get_pixel(4, 4 + sheet.height() / 3 - 1),
        first("out/tl000 pl000 tv000 pv000.png")
    );
}

#[test]
fn a_ratio_is_met_and_its_bytes_are_used() {
    let project = Project::with_set(&matte_set());
    for (method, ratios) in [("pca", [16.0, 40.0]), ("mlvq", [8.0, 20.0])] {
        let line = format!("btf set -o set.mlvq --method {method}");
        let [loose, tight] = ratios.map(|ratio| {
            let report = project.json(&format!("{line} --ratio 1:{ratio}"));
            assert!((ratio..1.15 * ratio).contains(&report["ratio"].as_f64().unwrap()), "{report}");
            report["psnr"].as_f64().unwrap()
        });
        assert!(loose > tight + 1.0, "{loose} {tight}");
        for ratio in [85, 233] {
            assert!(
                project.fails(&format!("{line} --ratio {ratio}"), 1).contains("needs at least")
            );
        }
    }
    project.fails("btf set -o set.mlvq --ratio 10 --ssim 0.9", 2);
}

#[test]
fn an_ssim_is_met_with_little_to_spare_or_refused() {
    let project = Project::with_set(&matte_set());
    for method in METHODS {
        let report = project.json(&format!("btf set -o set.mlvq --ssim 0.95 --method {method}"));
        let [luminance, color] = ["ssim", "color_ssim"].map(|key| report[key].as_f64().unwrap());
        assert!((0.95..0.965).contains(&luminance.min(color)), "{report}");
        let line = format!("btf set -o best.mlvq --ssim 0.999999 --method {method}");
        assert!(project.fails(&line, 1).contains("out of reach"));
        assert!(!project.path("best.mlvq").exists());
    }
}

#[test]
fn an_ssim_counts_a_pattern_that_only_colour_shows() {
    // Red and green of the same luma, whatever the light.
    let hues = [vec3(0.6, 0.072, 0.2), vec3(0.072, 0.28, 0.2)];
    let hue = |texel: UVec2| hues[((texel.x * texel.x / 3 + texel.y * 5 / 3) % 2) as usize];
    let project = Project::with_set(&set_of(&dome()[..2], "png", |_, _| png(2 * SIZE, hue)));
    project.json("btf set -o set.mlvq --ssim 0.9");
    let error = error_between_directions(&project.packed("set.mlvq"), 0, |texel, _, _| hue(texel));
    assert!(error < 0.3, "{error}");
}

#[test]
fn a_zip_on_one_thread_gives_the_bytes_of_a_folder_on_three() {
    let project = Project::with_set(&matte_set());
    let nested = |(name, content)| (format!("MANYFILES/tv999_pv999/00001 {name}"), content);
    let mut files: Files = matte_set().into_iter().rev().map(nested).collect();
    for stray in ["readme.txt", "__MACOSX/._tl000 pl000 tv000 pv000.png", "preview.png"] {
        files.push((stray.to_owned(), b"not a measurement".to_vec()));
    }
    project.write("set.zip", zip(&files));
    for method in METHODS {
        let options = format!("--ratio 20 --method {method}");
        project.json(&format!("btf set -o folder.mlvq {options} --threads 3"));
        let report = project.json(&format!("btf set.zip -o zip.mlvq {options} --threads 1"));
        assert!(project.packed("zip.mlvq").bytes() == project.packed("folder.mlvq").bytes());
        assert!(report["warnings"][0].as_str().unwrap().contains("1, such as `preview.png`"));
    }
}

#[test]
fn materials_share_a_file_in_a_pipeline_that_knows_them_both() {
    METHODS.into_iter().for_each(share);
}

fn share(method: &str) {
    let other = |texel, view, light| reflected(texel + 3, view, light) * vec3(1.0, 0.6, 0.4);
    let project = Project::with_set(&matte_set());
    let files =
        set_of(&dome(), "png", |view, light| png(SIZE / 2, |texel| other(texel, view, light)));
    project.write("rust.zip", zip(&files));
    let options = format!("with: [rust.zip], sheet: true, method: {method}");
    let step = format!("btf: {{ input: set, output: both.mlvq, {options} }}");
    project.write("pipeline.yaml", format!("version: 1\nsteps:\n  both:\n    {step}\n"));
    assert_eq!(project.json("build")["built"], 1);
    assert_eq!(project.json("build")["fresh"], 1);
    let both = project.packed("both.mlvq");
    let errors =
        [error_between_directions(&both, 0, reflected), error_between_directions(&both, 1, other)];
    assert!(errors.iter().all(|&error| error < 0.05), "{errors:?}");
    assert_eq!(project.json("export both.mlvq -o out --material rust --every 99")["width"], 6);

    project.write("rust.zip", zip(&files[..15].to_vec()));
    assert!(project.fails("build", 1).contains("in its directions"));
}
