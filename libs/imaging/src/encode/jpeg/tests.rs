//! The encoder that is built, against the Rust port.

use bakehouse_assets::image::{Size, decode_srgb};

use fearless_simd::Level;

use super::*;
use crate::testing::picture;

#[test]
fn one_encoder_appends_pictures_of_any_shape_as_the_port_does() {
    for (quality, chroma) in [(85, Chroma::Half), (100, Chroma::Full), (60, Chroma::Half)] {
        let mut built = JpegEncoder::new(quality, chroma).unwrap();
        let mut ported = port::Encoder::new(quality, chroma).unwrap();
        let others = [(1, 1, 3), (33, 7, 4), (34, 8, 4), (35, 8, 3), (2, 2, 3), (50, 22, 3)];
        let tiles = [128, 130, 132, 134, 136, 138, 140, 142, 264].map(|side| (side, side, 3));
        for (width, height, channels) in others.into_iter().chain(tiles) {
            let size = Size::new(width, height);
            let mut bitmap =
                Bitmap { size, has_alpha: channels == 4, data: picture(size, channels) };
            let (mut out, mut expected) = (vec![7], vec![7]);
            built.encode(&bitmap, &mut out).unwrap();
            if chroma == Chroma::Half && Planes::can_hold(&bitmap) {
                let mut planes = Planes::default();
                planes.fill(Level::baseline(), &bitmap);
                ported.encode_planes(&planes, &mut expected).unwrap();
            } else {
                ported.encode(&bitmap, &mut expected).unwrap();
            }
            assert!(out == expected, "{size} at quality {quality}");
            bitmap.drop_alpha();
            let mut read = Bitmap::default();
            decode_srgb(&out[1..], &mut read).unwrap();
            let errors = read.data.iter().zip(&bitmap.data).map(|(a, b)| u64::from(a.abs_diff(*b)));
            assert!(read.size == size && errors.sum::<u64>() < 8 * 3 * size.area());
        }
    }
}

#[test]
fn the_encoder_refuses_nonsense_and_can_move_between_threads() {
    assert!(JpegEncoder::new(0, Chroma::Half).is_err());
    assert!(JpegEncoder::new(101, Chroma::Half).is_err());
    let mut encoder = JpegEncoder::new(85, Chroma::Half).unwrap();
    let refusals = std::thread::spawn(move || {
        let short = Bitmap { size: Size::new(45, 37), has_alpha: false, data: vec![0; 5] };
        [Bitmap::default(), short].map(|bitmap| encoder.encode(&bitmap, &mut Vec::new()).is_err())
    });
    assert_eq!(refusals.join().unwrap(), [true; 2]);
}
