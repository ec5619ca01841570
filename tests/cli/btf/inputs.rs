//! Kinds of input, and the options that say how to take them.

use glam::{Quat, uvec2};

use super::*;

#[test]
fn crop_flip_and_azimuth_offset_move_the_material_and_not_its_export() {
    let project = Project::with_set(&matte_set());
    project.json("btf set -o set.mlvq --crop 3,2,6,5 --flip --azimuth-offset -70");
    let back = Quat::from_rotation_z(70f32.to_radians());
    let moved = |texel: UVec2, view, light| {
        reflected(uvec2(3 + texel.x, 6 - texel.y), back * view, back * light)
    };
    let error = error_between_directions(&project.packed("set.mlvq"), 0, moved);
    assert!(error < 0.04, "{error}");

    project.json("export set.mlvq -o out");
    let open = |folder: &str| {
        image::open(project.path(folder).join("tl060 pl090 tv030 pv060.png")).unwrap()
    };
    let (original, decoded) =
        (open("set").crop_imm(3, 2, 6, 5).into_bytes(), open("out").into_bytes());
    assert!(original.iter().zip(decoded).all(|(a, b)| a.abs_diff(b) < 8));
}

#[test]
fn the_transfer_curve_and_the_cosine_are_as_the_options_say() {
    let project = Project::with_set(&set_of(&dome()[..2], "png", |_, _| {
        png(UVec2::ONE, |_| Vec3::splat(0.2159))
    }));
    let grey = 128.0f32 / 255.0;
    for (options, power, has_cosine) in
        [("--transfer 1.8", 1.8, true), ("--transfer linear --cosine excluded", 1.0, false)]
    {
        project.json(&format!("btf set -o set.mlvq {options}"));
        let expected = |_, _, light: Vec3| {
            Vec3::splat(grey.powf(power) * if has_cosine { 1.0 } else { light.z })
        };
        let error = error_between_directions(&project.packed("set.mlvq"), 0, expected);
        assert!(error < 0.02, "{options}: {error}");
    }
}

#[test]
fn hdr_images_keep_their_range_whichever_way_they_are_stored() {
    let bright = |texel, view, light| 40.0 * reflected(texel, view, light);
    let by_columns = |view, light| {
        let mut file =
            format!("#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n+X {} -Y {}\n", SIZE.x, SIZE.y)
                .into_bytes();
        for texel in (0..SIZE.x).flat_map(|x| (0..SIZE.y).map(move |y| uvec2(x, y))) {
            file.extend(
                (8.0 * bright(texel, view, light)).round().to_array().map(|value| value as u8),
            );
            file.push(136 - 3);
        }
        file
    };
    let exr = |view, light| {
        let pixel = |x, y| Rgb(bright(uvec2(x, y), view, light).to_array());
        let mut file = Cursor::new(Vec::new());
        image::Rgb32FImage::from_fn(SIZE.x, SIZE.y, pixel)
            .write_to(&mut file, ImageFormat::OpenExr)
            .unwrap();
        file.into_inner()
    };
    let mut files = set_of(&dome()[..1], "exr", exr);
    files.extend(set_of(&dome()[1..], "hdr", by_columns));
    let project = Project::with_set(&files);
    for method in METHODS {
        assert_eq!(project.json(&format!("btf set -o set.mlvq --method {method}"))["hdr"], true);
        let error = error_between_directions(&project.packed("set.mlvq"), 0, bright);
        assert!(error < 0.05, "{method}: {error}");
    }

    project.json("export set.mlvq -o out --hdr --every 225");
    let decoded =
        image::open(project.path("out/tl000 pl000 tv000 pv000.hdr")).unwrap().into_rgb32f();
    let (found, expected) =
        (Vec3::from(decoded.get_pixel(7, 2).0), bright(uvec2(7, 2), Vec3::Z, Vec3::Z));
    assert!(found.distance(expected) < 0.08 * expected.length(), "{found} {expected}");
    assert!(project.fails("btf set -o set.mlvq --transfer srgb", 1).contains("does not apply"));
}

/// Colour model 11 in half and single floats. The rank is full: one factor is the identity.
pub fn ubo2014() -> Vec<u8> {
    let words =
        |numbers: &[u32]| -> Vec<u8> { numbers.iter().flat_map(|n| n.to_le_bytes()).collect() };
    let radians =
        |angles: Angles| words(&[angles.theta, angles.phi].map(|a| a.to_radians().to_bits()));
    let header =
        [words(&[4]), vec![0; 256], words(&[1, 4]), b"<x/>".to_vec(), words(&[3, 0, 0, 0])]
            .concat();
    let mut file =
        [b"!DFMF08FCR".to_vec(), words(&[header.len() as u32 + 4]), header, words(&[15])].concat();
    for view in dome() {
        file.extend(
            [radians(view), words(&[15]), dome().into_iter().flat_map(radians).collect()].concat(),
        );
    }
    file.extend([words(&[SIZE.x, SIZE.y, 1]), vec![0; 36], words(&[99, 11]), vec![0; 48]].concat());
    let rank = SIZE.element_product();
    for channel in 0..3 {
        let pairs =
            dome().into_iter().flat_map(|view| dome().into_iter().map(move |light| (view, light)));
        let values = pairs.flat_map(|(view, light)| {
            texels().map(move |texel| {
                let colour = reflected(texel, view.direction(), light.direction()) / PI;
                let y = colour.dot(vec3(0.299, 0.587, 0.114));
                [(y + 1e-5).ln(), (colour.z - y) / 2.03211 / y, (colour.x - y) / 1.13983 / y]
                    [channel]
            })
        });
        let values: Vec<f32> = values.collect();
        let identity: Vec<f32> =
            (0..rank * rank).map(|at| f32::from(at / rank == at % rank)).collect();
        // The last channel has its factors the other way round.
        let (width, factors) =
            if channel < 2 { (2, [values, identity]) } else { (4, [identity, values]) };
        file.push(width);
        file.extend(words(&[rank, factors[0].len() as u32 / rank, factors[1].len() as u32 / rank]));
        for value in [vec![1.0; rank as usize], factors.concat()].concat() {
            match width {
                2 => file.extend(half::f16::from_f32(value).to_le_bytes()),
                _ => file.extend(value.to_le_bytes()),
            }
        }
    }
    file
}

#[test]
fn a_ubo2014_file_is_read_through_its_factors() {
    let project = Project::new();
    project.write("carpet.btf", ubo2014());
    project.json("btf carpet.btf -o carpet.mlvq --crop 2,1,9,7");
    let cropped = |texel, view, light| reflected(texel + uvec2(2, 1), view, light);
    let error = error_between_directions(&project.packed("carpet.mlvq"), 0, cropped);
    assert!(error < 0.05, "{error}");
    project.json("export carpet.mlvq -o out --every 224");
    assert!(project.path("out/tl060 pl315 tv060 pv315.png").exists());
}

#[test]
fn views_on_no_rings_and_with_gaps_among_their_lights_are_taken() {
    let spiral =
        |step: u16| Angles { theta: 8.5 + f32::from(step) * 2.5, phi: f32::from(step * 137 % 360) };
    let views: Vec<Angles> = (0..21).map(spiral).collect();
    let files =
        set_of(&views, "png", |view, light| png(SIZE / 2, |texel| reflected(texel, view, light)));
    let project = Project::with_set(
        &files
            .into_iter()
            .enumerate()
            .filter(|(at, _)| at % 17 != 5)
            .map(|(_, file)| file)
            .collect(),
    );
    for method in METHODS {
        let report =
            project.json(&format!("btf set -o set.mlvq --allow-missing --method {method}"));
        let error = error_between_directions(&project.packed("set.mlvq"), 0, reflected);
        assert!(error < 0.08, "{method}: {error}");
        assert_eq!(project.json("export set.mlvq -o out")["images"], report["images"]);
    }

    // A smaller export leaves nothing of the larger one, and all that is not its own.
    project.write("out/tl089 pl000 tv000 pv000.png", "theirs");
    let images = project.json("export set.mlvq -o out --every 50")["images"].as_u64().unwrap();
    assert_eq!(project.path("out").read_dir().unwrap().count() as u64, images + 1);
}

#[test]
fn one_image_is_a_set_even_if_it_is_black() {
    for grey in [0.0, 1.0] {
        let project = Project::new();
        project.write("set/tl0_pl0_tv0_pv0.png", png(uvec2(3, 1), |_| Vec3::splat(grey)));
        let report = project.json("btf set -o set.mlvq --ssim 0.99 --sheet");
        assert!(report["psnr"].as_f64().unwrap() > 45.0, "{report}");
    }
}
