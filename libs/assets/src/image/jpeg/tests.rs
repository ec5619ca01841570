//! JPEGs as cameras and editors write them, whole and damaged, through every back end built.

use libjpeg_turbo_rs::{Encoder, PixelFormat, Subsampling};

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

/// The pixels, after checking that both back ends give them.
fn pixels(jpeg: &[u8]) -> Result<Vec<u8>> {
    let image = crate::image::decode(jpeg);
    let Ok(header) = Header::read(Cursor::new(jpeg)) else { return Err(image.unwrap_err()) };
    let mut built = vec![0; header.size.area() as usize * header.channels.count()];
    let mut ported = built.clone();
    let outcomes = [
        backend::decode(jpeg, &header, &mut built).is_ok(),
        port::decode(jpeg, &header, &mut ported).is_ok(),
    ];
    assert_eq!(outcomes[0], outcomes[1]);
    image?;
    assert_eq!(built, ported);
    Ok(built)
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

#[test]
fn picture_data_left_over_is_damage() {
    let jpeg = &kinds()[0];
    let doubled = [&jpeg[..jpeg.len() - 2], &jpeg[jpeg.len() - 200..]].concat();
    assert!(pixels(&doubled).unwrap_err().cause().contains("extraneous"));
}
