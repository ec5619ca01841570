//! What the writers write is read back.

use std::io::Cursor;

use bakehouse_assets::image::decode;

use super::*;
use crate::testing::picture;

const SIZE: Size = Size::new(13, 37);

fn samples(bytes: &[u8], depth: Depth) -> Samples {
    match depth {
        Depth::U8 => Samples::U8(bytes.to_vec()),
        Depth::U16 => Samples::U16(bytes.iter().map(|&byte| u16::from(byte) * 251).collect()),
        // Whole numbers under 256, which RGBE holds exactly.
        Depth::F32 => Samples::F32(bytes.iter().map(|&byte| f32::from(byte)).collect()),
    }
}

fn write(
    format: OutputFormat,
    image: &Description,
    bands: Vec<Result<Samples>>,
) -> Result<Vec<u8>> {
    let mut file = Cursor::new(Vec::new());
    format.write(image, bands.into_iter(), &mut file).map(|()| file.into_inner())
}

fn formats() -> [OutputFormat; 7] {
    use OutputFormat::*;
    [Png, Tiff, Jpeg { quality: 100 }, WebP, Tga, Exr, Hdr]
}

#[test]
fn every_layout_of_every_format_comes_back_with_its_profile() {
    use Channels::*;
    let profile = moxcms::ColorProfile::new_display_p3().encode().unwrap();
    for format in formats() {
        for wanted in [Grey, GreyAlpha, Rgb, Rgba, Cmyk, CmykAlpha] {
            for depth in [Depth::U8, Depth::U16, Depth::F32].map(|d| format.nearest_depth(d)) {
                let channels = format.nearest_channels(wanted);
                let premultiplied = channels.has_alpha() && depth == Depth::F32;
                let icc = format.holds_profile().then(|| profile.clone());
                let image = Description { size: SIZE, channels, depth, premultiplied, icc };
                let bytes = picture(SIZE, channels.count());
                let bands = bytes.chunks(32 * 13 * channels.count());
                let bands = bands.map(|band| Ok(samples(band, depth))).collect();
                let read = decode(&write(format, &image, bands).unwrap()).unwrap();
                let case = format!("{format:?} {channels:?} {depth:?}");
                assert_eq!((read.size, read.premultiplied), (SIZE, premultiplied), "{case}");
                assert_eq!(read.icc, image.icc, "{case}");
                match (format, &read.samples) {
                    (OutputFormat::Jpeg { .. }, Samples::U8(read)) => {
                        assert!(read.iter().zip(&bytes).all(|(a, b)| a.abs_diff(*b) < 5), "{case}");
                    }
                    // WebP has no grey.
                    (OutputFormat::WebP, Samples::U8(samples)) if channels.colours() == 1 => {
                        let greens = samples[1..].iter().step_by(read.channels.count());
                        assert!(greens.eq(bytes.iter().step_by(channels.count())), "{case}");
                    }
                    _ => assert!(read.samples == samples(&bytes, depth), "{case}"),
                }
            }
        }
    }
}

#[test]
fn a_failed_missing_or_ragged_band_fails_the_file() {
    for format in formats() {
        let (channels, depth) = (Channels::Rgb, format.nearest_depth(Depth::U8));
        let image = Description { size: SIZE, channels, depth, premultiplied: false, icc: None };
        let rows = |count: usize| Ok(samples(&vec![9; count * 13 * 3], depth));
        let cause = |bands| write(format, &image, bands).unwrap_err().to_string();
        assert_eq!(cause(vec![rows(16), Err(Error::cancelled())]), "cancelled");
        assert_eq!(cause(vec![rows(16)]), "cannot write: rows are missing");
        assert_eq!(cause(vec![rows(5), rows(32)]), "cannot write: a band does not fit the image");
    }
}
