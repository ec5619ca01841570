//! Every format through the public functions, on files that the tests build.

mod colour;
mod exrs;
mod faults;
mod formats;
mod radiance;
mod tga_bmp;
mod tiff_layouts;
mod tiffs;

use super::*;

/// An EXIF block whose orientation is 6.
pub(super) const EXIF_TURNED: &[u8] =
    b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";

/// Waves that differ by channel, with a little grain.
pub(super) fn picture(size: Size, channels: usize) -> Vec<u8> {
    let sample = |index: usize| {
        let (pixel, channel) = (index / channels, (index % channels) as f32);
        let (x, y) = ((pixel % size.width as usize) as f32, (pixel / size.width as usize) as f32);
        let grain = (pixel * pixel * 31 % 7) as f32;
        (125.0 + 100.0 * (x * 0.07 + y * 0.04 * channel + channel).sin() + grain) as u8
    };
    (0..size.area() as usize * channels).map(sample).collect()
}

pub(super) fn srgb_of(file: &[u8]) -> Bitmap {
    let mut bitmap = Bitmap::default();
    decode_srgb(file, &mut bitmap).unwrap();
    bitmap
}

const SIZE: Size = Size::new(13, 9);

/// [`picture`] as the `image` crate writes it in `format`: RGB, as floats where it must be.
fn written(format: image::ImageFormat) -> Vec<u8> {
    let rgb = image::RgbImage::from_raw(SIZE.width, SIZE.height, picture(SIZE, 3)).unwrap();
    let mut image = image::DynamicImage::from(rgb);
    if matches!(format, image::ImageFormat::Hdr | image::ImageFormat::OpenExr) {
        let mut floats = image.into_rgb32f();
        floats.iter_mut().for_each(|value| *value = srgb::to_linear(*value));
        image = floats.into();
    }
    let mut file = std::io::Cursor::new(Vec::new());
    image.write_to(&mut file, format).unwrap();
    file.into_inner()
}

/// The formats that [`written`] takes.
const FORMATS: [image::ImageFormat; 7] = {
    use image::ImageFormat::*;
    [Png, Tiff, Tga, Bmp, WebP, OpenExr, Hdr]
};
