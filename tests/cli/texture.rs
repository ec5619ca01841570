//! `texture`, with its files read by the layouts in their specifications.

use std::fs;

use block_compression::{BC7Settings, CompressionVariant, decode};
use image::{GrayImage, Luma, Rgb, RgbImage, Rgba, RgbaImage};
use serde_json::Value;

use crate::project::Project;

fn word(file: &[u8], index: usize) -> usize {
    u32::from_le_bytes(file.as_chunks().0[index]) as usize
}

/// The `VkFormat`, the width, the height, and the levels after zstd.
fn ktx2(project: &Project, line: &str) -> ([usize; 3], Vec<Vec<u8>>) {
    project.json(&format!("texture {line} -o out.ktx2"));
    project.json("verify out.ktx2");
    let file = fs::read(project.path("out.ktx2")).unwrap();
    let level = |level: usize| {
        let [start, length, whole] = [20, 22, 24].map(|at| word(&file, at + 6 * level));
        let stored = &file[start..][..length];
        let data = match word(&file, 11) {
            2 => zstd::bulk::decompress(stored, whole).unwrap(),
            _ => stored.to_vec(),
        };
        assert_eq!(data.len(), whole);
        data
    };
    ([3, 5, 6].map(|at| word(&file, at)), (0..word(&file, 10)).map(level).collect())
}

fn warnings(summary: &Value) -> String {
    summary["warnings"].to_string()
}

fn waves(project: &Project, width: u32, height: u32) -> RgbImage {
    let wave = |at: u32, period: f32| (128.0 + 90.0 * (at as f32 / period).sin()) as u8;
    let image = RgbImage::from_fn(width, height, |x, y| Rgb([wave(x, 19.0), wave(y, 23.0), 40]));
    image.save(project.path("waves.png")).unwrap();
    image
}

#[test]
fn mips_average_colour_in_linear_light_data_as_it_is_and_normals_to_unit_length() {
    let project = Project::new();
    GrayImage::from_fn(8, 4, |x, y| Luma([255 * ((x + y) % 2) as u8]))
        .save(project.path("checks.png"))
        .unwrap();
    let (head, levels) = ktx2(&project, "checks.png --codec raw");
    assert_eq!((head, levels.len()), ([43, 8, 4], 4));
    assert_eq!(levels[1], [188, 188, 188, 255].repeat(8));
    let (head, levels) = ktx2(&project, "checks.png --codec png --content data --zstd 0 --mips 2");
    assert_eq!((head[0], &levels[1..]), (37, &[[128, 128, 128, 255].repeat(8)][..]));

    fs::rename(project.path("checks.png"), project.path("wall_Roughness.png")).unwrap();
    assert!(
        warnings(&project.json("texture wall_Roughness.png -o named.ktx2"))
            .contains("named as data")
    );
    assert_eq!(ktx2(&project, "wall_Roughness.png --codec raw --mips 2").1, levels);

    // Ridges at 37° each way, all leaning a little to the top.
    RgbImage::from_fn(8, 8, |x, _| Rgb([[53, 202][x as usize % 2], 153, 228]))
        .save(project.path("ridges.png"))
        .unwrap();
    assert!(warnings(&project.json("texture ridges.png -o guessed.ktx2")).contains("normal map"));
    assert_eq!(
        ["", "--codec bc7"].map(|it| ktx2(&project, &format!("ridges.png {it}")).0[0]),
        [141, 145]
    );
    let (_, levels) = ktx2(&project, "ridges.png --codec raw --flip-green");
    assert_eq!(levels[0][..4], [53, 102, 228, 255]);
    assert_eq!(levels[3], [128, 96, 251, 255]);
}

#[test]
fn alpha_is_coverage_in_colour_and_a_fourth_channel_in_data() {
    let project = Project::new();
    let image = RgbaImage::from_fn(2, 2, |x, _| Rgba([[200, 100, 50, 255], [0; 4]][x as usize]));
    image.save(project.path("edge.png")).unwrap();
    assert_eq!(ktx2(&project, "edge.png --codec raw").1[1], [200, 100, 50, 128]);
    assert_eq!(ktx2(&project, "edge.png --codec raw --content data").1[1], [100, 50, 25, 128]);
    assert!(project.fails("texture edge.png -o a.dds --codec bc1", 1).contains("bc1 cannot hold"));
    assert!(
        project
            .fails("texture edge.png -o a.dds --codec bc4 --flip-green", 1)
            .contains("holds only")
    );

    RgbaImage::from_pixel(2, 2, Rgba([0, 255, 0, 255])).save(project.path("green.png")).unwrap();
    assert!(
        warnings(&project.json("texture edge.png --alpha green.png -o a.png"))
            .contains("brightness")
    );
    assert_eq!(
        image::open(project.path("a.png")).unwrap().into_rgba8()[(0, 0)].0,
        [200, 100, 50, 182]
    );
}

#[test]
fn thin_leaves_keep_their_coverage_in_every_mip() {
    let project = Project::new();
    let is_leaf = |x: u32, y: u32| {
        (x * 7 + y * 13).wrapping_mul(x + 3 * y + 1).wrapping_mul(2_654_435_761) >> 30 == 0
    };
    GrayImage::from_fn(128, 128, |x, y| Luma([255 * u8::from(is_leaf(x, y))]))
        .save(project.path("opacity.png"))
        .unwrap();
    waves(&project, 128, 128);
    let shares = |flags: &str| -> Vec<f64> {
        let (_, levels) =
            ktx2(&project, &format!("waves.png --alpha opacity.png --codec raw {flags}"));
        let share = |it: &Vec<u8>| {
            it.chunks(4).filter(|it| it[3] >= 128).count() as f64 * 4.0 / it.len() as f64
        };
        levels[..5].iter().map(share).collect()
    };
    let kept = shares("--alpha-cutoff 0.5");
    assert!(kept.iter().all(|share| (share - kept[0]).abs() < 0.03), "{kept:?}");
    assert!(kept[0] > 0.2 && shares("")[4] < 0.01);

    // From level 3 on, every texel of a fence has the same alpha.
    let fence =
        GrayImage::from_fn(128, 128, |x, y| Luma([255 * u8::from(x % 8 == 0 || y % 8 == 0)]));
    fence.save(project.path("opacity.png")).unwrap();
    let kept = shares("--alpha-cutoff 0.5");
    assert!(kept.iter().all(|share| (share - 15.0 / 64.0).abs() < 0.04), "{kept:?}");
}

#[test]
fn channels_are_packed_from_images_of_any_size_and_what_none_gives_is_one() {
    let project = Project::new();
    for (name, side, grey) in [("ao", 4, 10), ("rough", 8, 20), ("metal", 2, 30)] {
        GrayImage::from_pixel(side, side, Luma([grey]))
            .save(project.path(format!("{name}.png")))
            .unwrap();
    }
    RgbImage::from_pixel(4, 4, Rgb([0, 70, 140])).save(project.path("gltf.png")).unwrap();
    for (line, side, expected) in [
        ("ao.png --roughness rough.png --metallic metal.png", 8, [10, 20, 30]),
        ("ao.png --roughness rough.png", 8, [10, 20, 255]),
        ("rough.png --occlusion ao.png", 8, [10, 20, 255]),
        ("gltf.png --occlusion ao.png", 4, [10, 70, 140]),
    ] {
        project.json(&format!("texture {line} -o orm.png"));
        let packed = image::open(project.path("orm.png")).unwrap().into_rgb8();
        assert_eq!(packed, RgbImage::from_pixel(side, side, Rgb(expected)), "{line}");
    }
}

#[test]
fn resizing_agrees_with_another_library_and_rounds_as_asked() {
    let project = Project::new();
    let source = waves(&project, 300, 90);
    for (flags, size) in [
        ("--size 100", (100, 30)),
        ("--size 700x50", (700, 50)),
        ("--power-of-two nearest", (256, 64)),
        ("--power-of-two up", (512, 128)),
        ("--size 1024 --power-of-two down", (1024, 256)),
    ] {
        project.json(&format!("texture waves.png -o out.png {flags}"));
        let found = image::open(project.path("out.png")).unwrap().into_rgb8();
        let expected = image::imageops::resize(&source, size.0, size.1, image::imageops::Lanczos3);
        assert_eq!(found.dimensions(), size, "{flags}");
        assert!(found.iter().zip(expected.iter()).all(|(a, b)| a.abs_diff(*b) <= 2), "{flags}");
    }
    assert!(project.fails("texture waves.png -o a.ktx2 --size 20000", 1).contains("16384"));
}

#[test]
fn blocks_are_the_same_in_both_files_and_decode_to_the_picture() {
    let project = Project::new();
    let source = waves(&project, 60, 36);
    let bc7 = CompressionVariant::BC7(BC7Settings::alpha_ultrafast());
    for (codec, variant, vulkan, start, limit) in
        [("bc7", bc7, 146, 148, 5), ("bc1", CompressionVariant::BC1, 132, 128, 12)]
    {
        let (head, levels) = ktx2(&project, &format!("waves.png --codec {codec}"));
        assert_eq!((head, levels.len()), ([vulkan, 60, 36], 6));
        let mut found = vec![0; 60 * 36 * 4];
        decode::decompress_blocks_as_rgba8(variant, 60, 36, &levels[0], &mut found);
        let error = |(a, b): (&[u8], &Rgb<u8>)| (0..3).map(|c| a[c].abs_diff(b[c])).max().unwrap();
        let worst = found.chunks(4).zip(source.pixels()).map(error).max().unwrap();
        assert!(worst <= 2 * limit, "{codec}: {worst}");

        project.json(&format!("texture waves.png -o out.dds --codec {codec}"));
        let dds = fs::read(project.path("out.dds")).unwrap();
        assert_eq!(
            ([4, 3, 7].map(|at| word(&dds, at)), &dds[start..]),
            ([60, 36, 6], &levels.concat()[..])
        );
        assert_eq!(project.json("info out.dds")["levels"], 6);
        project.write("cut.dds", &dds[..dds.len() - 1]);
        assert!(project.fails("verify cut.dds", 1).contains("ends before"));
    }
}

#[test]
fn sides_that_are_no_multiple_of_four_are_stretched_for_blocks_also_in_an_export() {
    let project = Project::new();
    waves(&project, 30, 61);
    project.json("vt waves.png -o waves.vt --codec bc7");
    for line in ["texture waves.png -o a.ktx2", "export waves.vt --source waves.png -o a.ktx2"] {
        assert!(warnings(&project.json(line)).contains("30×61 is stretched to 32×64"), "{line}");
        let info = project.json("info a.ktx2");
        assert_eq!([&info["width"], &info["height"], &info["levels"]], [32, 64, 7], "{line}");
    }
    assert_eq!(ktx2(&project, "waves.png --codec raw").0[1..], [30, 61]);
}

#[test]
fn heights_keep_all_their_bits() {
    let project = Project::new();
    let height = |x: u32, y: u32| [1500.0 + 0.05 * x as f32, -0.001 * y as f32, 1e6];
    let heights = image::Rgb32FImage::from_fn(6, 2, |x, y| Rgb(height(x, y)));
    heights.save(project.path("site_dsm.exr")).unwrap();
    let (head, levels) = ktx2(&project, "site_dsm.exr --codec raw");
    let texel = |level: usize, index: usize| {
        [0, 1, 2].map(|at| f32::from_bits(word(&levels[level], 4 * index + at) as u32))
    };
    assert_eq!((head, texel(0, 7)), ([109, 6, 2], height(1, 1)));
    assert!((texel(1, 0)[0] - 1500.025).abs() < 2e-4);
    assert_eq!(project.json("texture site_dsm.exr -o a.dds --codec raw")["format"], "rgba32f");
    project.json("verify a.dds");
    for name in ["a.exr", "a.tif"] {
        project.json(&format!("texture site_dsm.exr -o {name}"));
        assert!(image::open(project.path(name)).unwrap().into_rgb32f() == heights, "{name}");
    }
    assert!(warnings(&project.json("texture site_dsm.exr -o a.hdr")).contains("digits"));
}

#[test]
fn floats_keep_their_range_and_a_change_to_a_packed_image_bakes_again() {
    let project = Project::new();
    image::Rgb32FImage::from_pixel(4, 4, Rgb([40.0, 2.0, 0.5]))
        .save(project.path("sun.exr"))
        .unwrap();
    assert_eq!(ktx2(&project, "sun.exr").0[0], 143);
    let halves = [40.0, 2.0, 0.5, 1.0].map(|it| half::f16::from_f32(it).to_le_bytes());
    assert_eq!(ktx2(&project, "sun.exr --codec raw").1[2], halves.as_flattened());
    image::Rgb32FImage::from_pixel(4, 4, Rgb([-0.5, 1e5, 1234.567]))
        .save(project.path("wide.exr"))
        .unwrap();
    for (line, warning) in [
        ("sun.exr --eight-bit", "outside 0 to 1"),
        ("sun.exr --codec bc4", "outside 0 to 1"),
        ("sun.exr --roughness sun.exr", "outside 0 to 1"),
        ("wide.exr --codec raw", "outside 0 to 65504"),
        ("wide.exr --content data", "bc6h rounds the data"),
    ] {
        assert!(
            warnings(&project.json(&format!("texture {line} -o a.dds"))).contains(warning),
            "{line}"
        );
    }

    waves(&project, 8, 8);
    project.write(
        "pipeline.yaml",
        "steps:\n  orm: { texture: { input: waves.png, metalness: metal.png, output: orm.png } }",
    );
    for grey in [7, 200] {
        GrayImage::from_pixel(8, 8, Luma([grey])).save(project.path("metal.png")).unwrap();
        project.json("build");
        assert_eq!(image::open(project.path("orm.png")).unwrap().into_rgb8()[(3, 3)][2], grey);
    }
}

#[test]
fn a_mesh_gives_each_map_the_format_of_its_role() {
    let project = Project::new();
    waves(&project, 128, 64);
    RgbImage::from_pixel(128, 128, Rgb([128, 128, 255])).save(project.path("a.png")).unwrap();
    GrayImage::from_pixel(128, 128, Luma([90])).save(project.path("b.png")).unwrap();
    RgbImage::from_pixel(3, 1, Rgb([9, 8, 7])).save(project.path("palette.png")).unwrap();
    let faces = ["../Oak", "../oak", "steel"].map(|name| format!("usemtl {name}\nf 1/1 2/1 3/1\n"));
    project.write(
        "m.obj",
        "mtllib m.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\n".to_owned() + &faces.concat(),
    );
    project.write(
        "m.mtl",
        "newmtl ../Oak\nmap_Kd waves.png\nnorm a.png\nmap_Pr b.png\nnewmtl ../oak\nmap_Kd palette.png\n\
         newmtl steel\nmap_Kd waves.png\nmap_Ke gone.png\n",
    );
    let report = project.json("texture m.obj -o out --size 64");
    assert!(warnings(&report).contains("gone.png"), "{report}");
    assert_eq!(report["textures"][0]["materials"], serde_json::json!(["../Oak", "steel"]));
    // BC7 and RGBA8 in sRGB, BC5 and BC4.
    let expected = [
        ("Oak_color", [146, 64, 32]),
        ("Oak_normal", [141, 64, 64]),
        ("Oak_roughness", [139, 64, 64]),
        ("oak_color-2", [43, 3, 1]),
    ];
    assert_eq!(project.path("out").read_dir().unwrap().count(), expected.len());
    for (name, head) in expected {
        let file = fs::read(project.path(format!("out/{name}.ktx2"))).unwrap();
        assert_eq!([3, 5, 6].map(|at| word(&file, at)), head, "{name}");
    }
    assert!(project.fails("texture m.obj -o m.ktx2", 1).contains("go into a folder"));
    assert!(project.fails("texture a.png -o a.ktx", 1).contains("end the output's name in .ktx2"));
}

#[test]
fn one_step_packs_each_set_of_maps() {
    let project = Project::new();
    let write = |name: &str, grey| {
        GrayImage::from_pixel(4, 4, Luma([grey])).save(project.path(name)).unwrap()
    };
    for (name, grey) in
        [("oak_AO", 1), ("oak_rough", 2), ("tin_ao", 3), ("tin_rough", 4), ("{stem}", 5)]
    {
        write(&format!("{name}.png"), grey);
    }
    // A file that really has the name of a placeholder is meant.
    let step = "{ input: '*_ao.png', roughness: '{stem-_ao}_rough.png', metallic: '{stem}.png', output: 'out/{stem-_ao}.png' }";
    project.write("pipeline.yaml", format!("steps:\n  orm: {{ texture: {step} }}"));
    let pixel = |name: &str| image::open(project.path(name)).unwrap().into_rgb8()[(0, 0)].0;
    project.json("build");
    assert_eq!(["out/oak.png", "out/tin.png"].map(pixel), [[1, 2, 5], [3, 4, 5]]);
    write("tin_rough.png", 9);
    assert_eq!((&project.json("build")["built"], pixel("out/tin.png")), (&1.into(), [3, 9, 5]));
}
