//! JPEGs as cameras and editors write them, whole and damaged, through every back end built.

use libjpeg_turbo_rs::{ColorSpace, Encoder, PixelFormat, Subsampling};
use proptest::prelude::*;

use super::*;
use crate::image::tests::{EXIF_TURNED, picture, srgb_of};

const SIZE: Size = Size::new(45, 37);

fn encoder(pixels: &[u8], format: PixelFormat) -> Encoder<'_> {
    Encoder::new(pixels, SIZE.width as usize, SIZE.height as usize, format).quality(92)
}

/// One file of each kind.
fn kinds() -> Vec<Vec<u8>> {
    let (grey, rgb, cmyk) = (picture(SIZE, 1), picture(SIZE, 3), picture(SIZE, 4));
    let colour = || encoder(&rgb, PixelFormat::Rgb);
    let encoders = [
        colour().subsampling(Subsampling::S420),
        colour().subsampling(Subsampling::S422),
        colour().subsampling(Subsampling::S440),
        colour().subsampling(Subsampling::S444),
        colour().progressive(true),
        colour().restart_rows(1),
        colour().optimize_huffman(true),
        encoder(&grey, PixelFormat::Grayscale),
        encoder(&cmyk, PixelFormat::Cmyk).subsampling(Subsampling::S444),
    ];
    encoders.iter().map(|encoder| encoder.encode().unwrap()).collect()
}

/// The pixels, after checking that both libraries give them too.
fn pixels(jpeg: &[u8]) -> Result<Vec<u8>> {
    let Samples::U8(mut pixels) = crate::image::decode(jpeg)?.samples else { unreachable!() };
    let header = Header::read(Cursor::new(jpeg)).unwrap();
    if are_inks_inverted(&header) {
        invert(&mut pixels);
    }
    for decode in [backend::decode, port::decode] {
        let mut theirs = vec![0; pixels.len()];
        decode(jpeg, &header, &mut theirs).unwrap();
        assert!(pixels == theirs);
    }
    Ok(pixels)
}

fn mean_error(a: &[u8], b: &[u8]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| f64::from(a.abs_diff(*b))).sum::<f64>() / a.len() as f64
}

#[test]
fn every_kind_gives_its_picture() {
    for jpeg in kinds() {
        let pixels = pixels(&jpeg).unwrap();
        let channels = pixels.len() / SIZE.area() as usize;
        assert!(mean_error(&pixels, &picture(SIZE, channels)) < 6.0);
    }
}

#[test]
fn a_file_cut_anywhere_in_its_picture_is_an_error() {
    for jpeg in kinds() {
        let whole = pixels(&jpeg).unwrap();
        for length in 0..jpeg.len() {
            if let Ok(cut) = pixels(&jpeg[..length]) {
                assert!(length >= jpeg.len() - END_OF_IMAGE.len() && cut == whole, "{length}");
            }
        }
    }
}

#[test]
fn a_hole_in_the_data_is_an_error_even_behind_harmless_padding() {
    for jpeg in kinds() {
        let holed = [&jpeg[..jpeg.len() - 150], END_OF_IMAGE].concat();
        assert!(pixels(&holed).is_err());
        assert!(pixels(&padded_between_segments(&holed)).is_err());
    }
}

fn padded_between_segments(jpeg: &[u8]) -> Vec<u8> {
    let tables = memchr::memmem::find(jpeg, b"\xff\xdb").unwrap();
    [&jpeg[..tables], b"\0\0junk\xff\xff", &jpeg[tables..]].concat()
}

#[test]
fn harmless_oddities_change_nothing() {
    for jpeg in kinds() {
        let (body, end) = jpeg.split_at(jpeg.len() - 2);
        let odd = [
            [&jpeg[..], b"a motion photo's video \xff\xd8\xff"].concat(),
            [body, &[0; 300], end].concat(),
            [body, &[0xff; 9], end].concat(),
            [body, b"\x12\x34", end].concat(),
            padded_between_segments(&jpeg),
            [&jpeg[..2], b"\xff\xe0\0\x10JFIF\0\x02\x01\0\0\x01\0\x01\0\0", &jpeg[2..]].concat(),
            [&jpeg[..2], b"\xff\xe2\0\x11ICC_PROFILE\0\x07\x02x", &jpeg[2..]].concat(),
        ];
        for (index, odd) in odd.iter().enumerate() {
            assert_eq!(pixels(odd), pixels(&jpeg), "oddity {index}");
        }
    }
}

#[test]
fn a_long_profile_and_the_orientation_are_kept_and_not_applied() {
    let (rgb, icc) = (picture(SIZE, 3), picture(Size::new(400, 400), 1));
    let plain = crate::image::decode(&encoder(&rgb, PixelFormat::Rgb).encode().unwrap()).unwrap();
    let tagged = encoder(&rgb, PixelFormat::Rgb).icc_profile(&icc).exif_data(EXIF_TURNED);
    let tagged = crate::image::decode(&tagged.encode().unwrap()).unwrap();
    assert_eq!(tagged, Image { icc: Some(icc.clone()), orientation: 6, ..plain });
}

#[test]
fn adobe_inks_are_inverted() {
    let stored_red = [255, 0, 0, 255].repeat(SIZE.area() as usize);
    let jpeg = encoder(&stored_red, PixelFormat::Cmyk).encode().unwrap();
    assert_eq!(srgb_of(&jpeg).pixel(9, 9), [255, 0, 0, 255]);
}

fn noise(length: usize, seed: u32) -> Vec<u8> {
    let byte =
        |index: u32| ((index + seed).wrapping_mul(2_654_435_761).wrapping_pow(3) >> 24) as u8;
    (1..).map(byte).filter(|byte| *byte != 0xff).take(length).collect()
}

#[test]
fn spare_bytes_after_an_intact_scan_are_a_warning_and_padding_is_not() {
    for jpeg in kinds() {
        let (body, end) = jpeg.split_at(jpeg.len() - 2);
        let spare = [body, &noise(40, 1), end].concat();
        assert_eq!(pixels(&spare), pixels(&jpeg));
        if !Header::read(Cursor::new(&jpeg)).unwrap().has_several_scans {
            let warnings = crate::image::decode(&spare).unwrap().warnings;
            assert!(warnings.concat().starts_with("40 spare bytes"), "{warnings:?}");
        }
    }
    let restarted = &kinds()[5];
    let marker = memchr::memmem::rfind(restarted, b"\xff\xd0").unwrap();
    for (extra, warnings) in [(vec![0; 14], 0), (vec![0; 40_000], 0), (noise(40_000, 2), 1)] {
        let padded = [&restarted[..marker], &extra, &restarted[marker..]].concat();
        assert_eq!(pixels(&padded), pixels(restarted));
        assert_eq!(crate::image::decode(&padded).unwrap().warnings.len(), warnings);
    }
}

#[test]
fn overwritten_bytes_are_not_taken_for_spare_ones() {
    let size = Size::new(160, 120);
    let rgb = picture(size, 3);
    let jpeg = Encoder::new(&rgb, 160, 120, PixelFormat::Rgb).quality(92).encode().unwrap();
    let (mut refused, mut warned) = (0, 0);
    for seed in 0..200 {
        let mut damaged = jpeg.clone();
        damaged[1000 + 7 * seed..][..300].copy_from_slice(&noise(300, seed as u32));
        match crate::image::decode(&damaged) {
            Err(_) => refused += 1,
            Ok(image) => warned += image.warnings.len(),
        }
    }
    assert!(refused >= 180 && warned <= 6, "{refused} refused, and {warned} only warned of");
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::with_cases(300)
    })]

    /// Noise at a high quality has the longest codes, and fills the window several times over.
    #[test]
    fn rows_are_the_pixels_of_the_libraries(
        (width, height) in prop_oneof![(1..40_usize, 1..40_usize), (100..170_usize, 60..90_usize)],
        subsampling in prop::sample::select(&[
            Subsampling::S444, Subsampling::S422, Subsampling::S420, Subsampling::S440,
            Subsampling::S411, Subsampling::S441,
        ][..]),
        (format, space) in prop::sample::select(&[
            (PixelFormat::Rgb, ColorSpace::YCbCr), (PixelFormat::Rgb, ColorSpace::YCbCr),
            (PixelFormat::Rgb, ColorSpace::Rgb), (PixelFormat::Grayscale, ColorSpace::Grayscale),
        ][..]),
        quality in prop::sample::select(&[30, 85, 100][..]),
        restart in prop::sample::select(&[0, 0, 1, 7][..]),
        is_optimized: bool,
        seed: u16,
    ) {
        let source = noise(width * height * format.bytes_per_pixel(), seed.into());
        let mut encoder = Encoder::new(&source, width, height, format).quality(quality);
        if space == ColorSpace::Rgb {
            encoder = encoder.colorspace(space);
        }
        let encoder = encoder.subsampling(subsampling).restart_blocks(restart);
        let jpeg = encoder.optimize_huffman(is_optimized).encode().unwrap();
        let header = Header::read(Cursor::new(&jpeg)).unwrap();
        prop_assert!(rows_after(&header, &jpeg[header.first_scan..]).is_some());
        prop_assert_eq!(pixels(&jpeg).unwrap().len(), source.len());
    }
}
