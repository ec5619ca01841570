//! Sound files of each format.

use std::io::Cursor;

use ::png::{BitDepth, ColorType};
use exr::prelude::{AnyChannel, AnyChannels, FlatSamples, IntegerBounds, Vec2, WritableImage};

use super::*;

#[test]
fn every_format_is_known_by_its_content() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("misnamed.jpg");
    for format in FORMATS {
        let file = written(format);
        std::fs::write(&path, &file).unwrap();
        assert_eq!((size(&file), file_size(&path)), (Ok(SIZE), Ok(SIZE)), "{format:?}");
        let bitmap = srgb_of(&file);
        // Radiance shares one exponent between the channels.
        let tolerance = if format == image::ImageFormat::Hdr { 8 } else { 0 };
        let errors = bitmap.data.iter().zip(picture(SIZE, 3)).map(|(a, b)| a.abs_diff(b));
        assert!(errors.max().unwrap() <= tolerance && !bitmap.has_alpha, "{format:?}");
        assert_eq!(srgb_of(&[&file[..], b"trailing bytes"].concat()), bitmap, "{format:?}");
    }
}

#[test]
fn tiles_decode_into_the_allocation_given() {
    let tile = Bitmap { size: SIZE, has_alpha: false, data: picture(SIZE, 3) };
    let (format, mut png) = (libjpeg_turbo_rs::PixelFormat::Rgb, Vec::new());
    let jpeg = libjpeg_turbo_rs::Encoder::new(&tile.data, 13, 9, format).encode().unwrap();
    encode_png(&tile, &mut png).unwrap();
    let mut bitmap = Bitmap { data: vec![9; 5000], ..Bitmap::default() };
    for file in [jpeg, png] {
        assert_eq!(decode_srgb(&file, &mut bitmap), Ok(Depth::U8));
        assert_eq!((bitmap.data.capacity(), &bitmap), (5000, &srgb_of(&file)));
    }
}

#[test]
fn png_is_appended_without_loss() {
    let bitmap = Bitmap { size: SIZE, has_alpha: true, data: picture(SIZE, 4) };
    let mut out = vec![7];
    assert!(encode_png(&Bitmap { data: vec![0], ..bitmap.clone() }, &mut out).is_err());
    encode_png(&bitmap, &mut out).unwrap();
    assert_eq!((out[0], srgb_of(&out[1..])), (7, bitmap));
}

/// A PNG of two pixels.
fn png(colour: ColorType, depth: BitDepth, chunks: &[(&[u8; 4], &[u8])], row: &[u8]) -> Vec<u8> {
    let mut file = Vec::new();
    let mut info = ::png::Info::with_size(2, 1);
    (info.color_type, info.bit_depth) = (colour, depth);
    info.palette = (colour == ColorType::Indexed).then(|| vec![1, 2, 3, 4, 5, 6].into());
    let mut writer = ::png::Encoder::with_info(&mut file, info).unwrap().write_header().unwrap();
    for (name, body) in chunks {
        writer.write_chunk(::png::chunk::ChunkType(**name), body).unwrap();
    }
    writer.write_image_data(row).unwrap();
    writer.finish().unwrap();
    file
}

#[test]
fn png_palettes_transparency_and_depths() {
    let palette = png(ColorType::Indexed, BitDepth::One, &[(b"tRNS", &[128])], &[0b1000_0000]);
    assert_eq!(srgb_of(&palette).data, [4, 5, 6, 255, 1, 2, 3, 128]);
    let keyed = png(ColorType::Grayscale, BitDepth::Eight, &[(b"tRNS", &[0, 9])], &[9, 10]);
    assert_eq!(srgb_of(&keyed).data, [9, 9, 9, 0, 10, 10, 10, 255]);
    let opaque = png(ColorType::GrayscaleAlpha, BitDepth::Eight, &[], &[9, 255, 10, 255]);
    assert_eq!(srgb_of(&opaque).data, [9, 9, 9, 10, 10, 10]);

    let deep =
        png(ColorType::Grayscale, BitDepth::Sixteen, &[(b"eXIf", EXIF_TURNED)], &[0, 128, 0, 129]);
    let image = decode(&deep).unwrap();
    assert_eq!((image.samples, image.orientation), (Samples::U16(vec![128, 129]), 6));
    let mut bitmap = Bitmap::default();
    assert_eq!(decode_srgb(&deep, &mut bitmap), Ok(Depth::U16));
    assert_eq!(bitmap.data, [0, 0, 0, 1, 1, 1]);
}

#[test]
fn a_tga_is_transparent_unless_its_fourth_byte_is_filler() {
    let tga = |alpha_bits: u8, alpha: u8| {
        let header = [0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 2, 0, 32, alpha_bits];
        srgb_of(&[&header[..], &[3, 2, 1, 0, 6, 5, 4, alpha]].concat()).data
    };
    assert_eq!(tga(0, 0), [4, 5, 6, 1, 2, 3]);
    assert_eq!(tga(0, 7), [4, 5, 6, 7, 1, 2, 3, 0]);
    assert_eq!(tga(8, 0), [4, 5, 6, 0, 1, 2, 3, 0]);
}

#[test]
fn radiance_has_two_signatures() {
    for signature in ["#?RADIANCE", "#?RGBE"] {
        let header = format!("{signature}\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 1\n");
        let image = decode(&[header.as_bytes(), &[128, 64, 32, 131]].concat()).unwrap();
        assert_eq!(image.samples, Samples::F32(vec![4.0, 2.0, 1.0]));
    }
}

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

#[test]
fn every_orientation_turns_as_the_image_crate_turns_it() {
    for orientation in 1..=8 {
        let stored = Image::new(SIZE, Channels::Rgb, Samples::U8(picture(SIZE, 3)));
        let upright = Image { orientation, ..stored }.into_upright();
        let expected = image::RgbImage::from_raw(SIZE.width, SIZE.height, picture(SIZE, 3));
        let mut expected = image::DynamicImage::from(expected.unwrap());
        expected.apply_orientation(image::metadata::Orientation::from_exif(orientation).unwrap());
        assert_eq!(upright.size, Size::new(expected.width(), expected.height()));
        assert!(upright.samples == Samples::U8(expected.into_bytes()), "{orientation}");
    }
}
