//! EXR: parts, layers, primaries, and what cannot be read.

use std::io::Cursor;

use exr::meta::attribute::Chromaticities;
use exr::prelude::{
    AnyChannel, AnyChannels, AttributeValue, Encoding, FlatSamples, ImageAttributes, IntegerBounds,
    Layer, LayerAttributes, Vec2, WritableImage,
};

use super::*;
use crate::ErrorKind;

/// An EXR whose data is one pixel, at the right end of a display window `width` across.
fn exr(width: usize, channels: &[(&str, f32)]) -> Vec<u8> {
    let channel =
        |&(name, value): &(&str, f32)| AnyChannel::new(name, FlatSamples::F32(vec![value]));
    let channels = AnyChannels::sort(channels.iter().map(channel).collect());
    let mut image = exr::prelude::Image::from_channels((1, 1), channels);
    image.attributes.display_window = IntegerBounds::new((5, 5), (width, 1));
    image.layer_data.attributes.layer_position = Vec2(4 + width as i32, 5);
    let mut file = Cursor::new(Vec::new());
    image.write().to_buffered(&mut file).unwrap();
    file.into_inner()
}

#[test]
fn exr_channels_layers_and_windows() {
    let samples =
        |width, channels: &[(&str, f32)]| decode(&exr(width, channels)).map(|i| i.samples);
    let floats = |values: &[f32]| Ok(Samples::F32(values.to_vec()));
    assert_eq!(samples(2, &[("Y", 70.0)]), floats(&[0.0, 70.0]));
    assert_eq!(samples(1, &[("Y", 2.0), ("A", 0.5)]), floats(&[2.0, 0.5]));
    for lone in ["R", "G", "A", "height"] {
        assert_eq!(samples(1, &[(lone, 3.0)]), floats(&[3.0]));
    }
    let passes = [("V.AO.R", 9.0), ("V.AO.G", 9.0), ("V.AO.B", 9.0)];
    let combined = [("V.Combined.R", 1.0), ("V.Combined.G", 2.0), ("V.Combined.B", 3.0)];
    assert_eq!(samples(1, &[passes, combined].concat()), floats(&[1.0, 2.0, 3.0]));
    assert!(samples(1, &[("U", 0.0), ("V", 0.0)]).unwrap_err().cause().ends_with("only U, V"));
}

#[test]
fn floats_are_linear_premultiplied_and_clamped() {
    let rgba =
        |[r, g, b, a]: [f32; 4]| srgb_of(&exr(1, &[("R", r), ("G", g), ("B", b), ("A", a)])).data;
    assert_eq!(rgba([0.25, 0.5, 0.0, 0.5]), [188, 255, 0, 128]);
    assert_eq!(rgba([f32::NAN, f32::INFINITY, -1.0, 1.0]), [0, 255, 0]);
    assert_eq!(rgba([0.5, 0.0, 9.0, 0.0]), [188, 0, 255, 0]);
}

type Part<'a> = (&'a str, &'a [(&'a str, f32)]);

/// An EXR of one pixel in each of its parts.
fn in_parts(parts: &[Part], change: impl FnOnce(&mut ImageAttributes)) -> Vec<u8> {
    let channel =
        |&(name, value): &(&str, f32)| AnyChannel::new(name, FlatSamples::F32(vec![value]));
    let layer = |(name, channels): &Part| {
        let channels = AnyChannels::sort(channels.iter().map(channel).collect());
        Layer::new((1, 1), LayerAttributes::named(*name), Encoding::UNCOMPRESSED, channels)
    };
    let mut attributes = ImageAttributes::with_size((1, 1));
    change(&mut attributes);
    let image =
        exr::prelude::Image::from_layers(attributes, Vec::from_iter(parts.iter().map(layer)));
    let mut file = Cursor::new(Vec::new());
    image.write().to_buffered(&mut file).unwrap();
    file.into_inner()
}

const PICTURE: &[(&str, f32)] = &[("R", 1.0), ("G", 2.0), ("B", 3.0)];
const PASS: &[(&str, f32)] = &[("R", 9.0), ("G", 9.0), ("B", 9.0)];

#[test]
fn the_picture_is_found_by_the_names_of_parts_and_layers_and_the_others_are_named() {
    let long: &[_] = &[("beauty.red", 1.0), ("beauty.green", 2.0), ("beauty.blue", 3.0)];
    let passes: &[_] = &[("AO.R", 9.0), ("AO.G", 9.0), ("AO.B", 9.0), ("Z", 9.0)];
    let nuke = [passes, &[("rgba.r", 1.0), ("rgba.g", 2.0), ("rgba.b", 3.0)]].concat();
    let blender: &[_] = &[("V.Combined.R", 1.0), ("V.Combined.G", 2.0), ("V.Combined.B", 3.0)];
    let cases: [(&[Part], &str); 9] = [
        (&[("a", long)], ""),
        (&[("a", &[("N.x", 1.0), ("N.y", 2.0), ("N.z", 3.0)])], ""),
        (&[("a", &[passes, PICTURE].concat())], ""),
        (&[("a", &nuke)], "`rgba` is read, and not `(no name)`, `AO`"),
        (&[("albedo", PASS), ("rgba", PICTURE)], "`rgba` is read, and not `albedo`"),
        (&[("rgba.right", PASS), ("rgba.left", PICTURE)], "`rgba.left` is read"),
        (&[("V.AO", PASS), ("V.Combined", blender)], "`V.Combined` is read"),
        (&[("mask", &[("R", 9.0)]), ("one", PICTURE), ("two", PASS)], "`one` is read"),
        (&[("P", &[("X", 9.0), ("Y", 9.0), ("Z", 9.0)]), ("one", PICTURE)], "`one` is read"),
    ];
    for (parts, warning) in cases {
        let image = decode(&in_parts(parts, |_| ())).unwrap();
        assert_eq!(image.samples, Samples::F32(vec![1.0, 2.0, 3.0]), "{parts:?}");
        assert_eq!(image.warnings.len(), usize::from(!warning.is_empty()), "{parts:?}");
        assert!(image.warnings.concat().contains(warning), "{:?}", image.warnings);
    }
}

#[test]
fn data_that_reaches_past_the_display_window_is_cropped() {
    let values = AnyChannel::new("Y", FlatSamples::U32(Vec::from_iter(0..20)));
    let channels = AnyChannels::sort([values].into_iter().collect());
    let mut image = exr::prelude::Image::from_channels((5, 4), channels);
    image.layer_data.attributes.layer_position = Vec2(-2, -1);
    image.attributes.display_window = IntegerBounds::new((0, 0), (2, 2));
    let mut file = Cursor::new(Vec::new());
    image.write().to_buffered(&mut file).unwrap();
    assert_eq!(decode(file.get_ref()).unwrap().samples, Samples::F32(vec![7.0, 8.0, 12.0, 13.0]));
}

#[test]
fn colour_is_converted_from_its_primaries_and_data_is_not() {
    let with = |points: [(f32, f32); 4]| {
        let [red, green, blue, white] = points.map(Vec2::from);
        move |it: &mut ImageAttributes| {
            it.chromaticities = Some(Chromaticities { red, green, blue, white });
        }
    };
    let named = |name: &'static str| {
        move |it: &mut ImageAttributes| {
            it.other.insert("colorInteropID".into(), AttributeValue::Text(name.into()));
        }
    };
    // Rec. 709's red in ACEScg, from the first column of the usual matrix.
    let red: &[Part] = &[("a", &[("R", 0.613_097), ("G", 0.070_194), ("B", 0.020_616)])];
    let aces = with([(0.713, 0.293), (0.165, 0.83), (0.128, 0.044), (0.321_68, 0.337_67)]);
    for file in [in_parts(red, aces), in_parts(red, named("lin_ap1_scene"))] {
        let value = |content| Texels::decode(&file, content, Vec::new()).unwrap().value(0, 0);
        assert!(value(Content::Color).abs_diff_eq([1.0, 0.0, 0.0, 1.0].into(), 1e-3));
        assert!((value(Content::Data).x - 0.613).abs() < 1e-3);
        assert_eq!(srgb_of(&file).data, [255, 0, 0]);
        let converted = decode(&file).unwrap().into_rec_709().into_rec_709();
        assert_eq!(converted.into_srgb().unwrap().data, [255, 0, 0]);
    }
    for file in [in_parts(red, with([(0.0, 0.0); 4])), in_parts(red, named("log_odd"))] {
        assert!(decode(&file).unwrap().warnings.concat().contains("Rec. 709"));
        assert_eq!(srgb_of(&file), srgb_of(&in_parts(red, |_| ())));
    }
}

#[test]
fn normals_in_floats_are_signed_if_only_that_gives_them_unit_length() {
    for (stored, expected) in [
        ([0.0, 0.6, 0.8], [0.5, 0.8, 0.9]),
        ([0.0, 0.0, 1.0], [0.5, 0.5, 1.0]),
        ([-0.6, 0.0, 0.8], [0.2, 0.5, 0.9]),
        ([0.5, 0.8, 0.9], [0.5, 0.8, 0.9]),
        ([0.5, 0.5, 1.0], [0.5, 0.5, 1.0]),
    ] {
        let file = exr(1, &Vec::from_iter(["X", "Y", "Z"].into_iter().zip(stored)));
        let found = Texels::decode(&file, Content::Normal, Vec::new()).unwrap().value(0, 0);
        assert!(found.truncate().abs_diff_eq(expected.into(), 1e-4), "{stored:?}: {found}");
    }
}

#[test]
fn a_compression_that_is_not_read_is_named() {
    let mut file = in_parts(&[("a", PICTURE)], |_| ());
    let attribute = b"compression\0compression\0\x01\0\0\0";
    let at = memchr::memmem::find(&file, attribute).unwrap() + attribute.len();
    // A chunk of its full length counts as stored, so this one is made shorter.
    let chunk_length = file.len() - 16;
    file[chunk_length] -= 1;
    for (number, name) in [(10, "HTJ2K256"), (11, "HTJ2K32"), (12, "LJ2K"), (13, "ZSTD")] {
        file[at] = number;
        let error = decode(&file).unwrap_err();
        assert!(error.cause().contains(name) && error.kind() == ErrorKind::Unsupported, "{error}");
    }
}
