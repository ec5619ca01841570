//! Sound files of each format.

use ::png::{BitDepth, ColorType};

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
