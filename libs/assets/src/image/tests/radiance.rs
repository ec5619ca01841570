//! Radiance pictures, built from the format's description.

use super::*;

fn picture_with(header: &str, pixels: &[u8]) -> crate::Result<Image> {
    decode(&[header.as_bytes(), pixels].concat())
}

fn floats(image: Image) -> Vec<f32> {
    let Samples::F32(samples) = image.samples else { panic!("{image:?}") };
    samples
}

#[test]
fn any_signature_and_line_end_will_do() {
    for signature in ["#?RADIANCE\n", "#?RGBE\n", "#?MYTOOL\n", ""] {
        let header = format!("{signature}FORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 1\n");
        for header in [header.replace('\n', "\r\n"), header] {
            let image = picture_with(&header, &[128, 64, 32, 131]).unwrap();
            assert!(image.warnings.is_empty());
            assert_eq!(floats(image), [4.0, 2.0, 1.0]);
        }
    }
    let error = picture_with("#?RADIANCE\nFORMAT=ascii\n\n-Y 1 +X 1\n", b"1 2 3").unwrap_err();
    assert!(error.cause().contains("`ascii`"), "{error}");
}

#[test]
fn each_order_of_scanlines_gives_the_upright_picture() {
    let pixels = Vec::from_iter((0..6).flat_map(|value| [value, 128, 0, 136]));
    for (line, expected) in [
        ("-Y 2 +X 3", [0, 1, 2, 3, 4, 5]),
        ("-Y 2 -X 3", [2, 1, 0, 5, 4, 3]),
        ("+Y 2 +X 3", [3, 4, 5, 0, 1, 2]),
        ("+Y 2 -X 3", [5, 4, 3, 2, 1, 0]),
        ("+X 3 -Y 2", [0, 2, 4, 1, 3, 5]),
        ("+X 3 +Y 2", [1, 3, 5, 0, 2, 4]),
        ("-X 3 -Y 2", [4, 2, 0, 5, 3, 1]),
        ("-X 3 +Y 2", [5, 3, 1, 4, 2, 0]),
    ] {
        let image = picture_with(&format!("#?RADIANCE\n\n{line}\n"), &pixels).unwrap();
        assert_eq!(image.size, Size::new(3, 2));
        let reds = floats(image).into_iter().step_by(3).map(|red| red as u8);
        assert!(reds.eq(expected), "{line}");
    }
}

#[test]
fn the_old_runs_repeat_a_pixel_and_must_fit() {
    let runs = [[128, 0, 0, 129], [1, 1, 1, 2], [1, 1, 1, 1], [0, 128, 0, 129]].concat();
    let samples = floats(picture_with("#?RADIANCE\n\n-Y 1 +X 260\n", &runs).unwrap());
    assert_eq!(samples, [[1.0, 0.0, 0.0].repeat(259), vec![0.0, 1.0, 0.0]].concat());
    assert!(picture_with("#?RADIANCE\n\n-Y 1 +X 200\n", &runs).is_err());
}

#[test]
fn xyz_and_primaries_are_converted_and_what_is_ignored_is_named() {
    let read = |lines: &str, pixel: [u8; 4]| {
        picture_with(&format!("#?RADIANCE\n{lines}\n\n-Y 1 +X 1\n"), &pixel).unwrap()
    };
    let is_near = |found: Vec<f32>, expected: [f32; 3]| {
        glam::Vec3::from_slice(&found).abs_diff_eq(expected.into(), 1e-3)
    };
    assert!(is_near(floats(read("FORMAT=32-bit_rle_xyze", [128, 128, 128, 129])), [1.0; 3]));
    // The first column of BT.2087's matrix, inverted.
    let wide = read("PRIMARIES= .708 .292 .17 .797 .131 .046 .3127 .329", [128, 0, 0, 129]);
    assert!(is_near(floats(wide.into_rec_709()), [1.6605, -0.1246, -0.0182]));

    let plain = read("PRIMARIES=0 0 0 0 0 0 0 0\nEXPOSURE=1.0\n\tEXPOSURE=3", [128, 0, 0, 129]);
    assert!(plain.warnings.is_empty());
    let exposed = read("EXPOSURE=2\nEXPOSURE=4e0\nCOLORCORR=1 1 2", [128, 0, 0, 129]);
    assert!(exposed.warnings[0].contains("are 8 times") && exposed.warnings[1].contains("COLOR"));
    assert_eq!(floats(exposed), floats(plain.into_rec_709()));
}
