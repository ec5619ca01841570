//! The contact sheet: rows of original, decoded and error, for a few pairs of directions.

use bakehouse_assets::image::{Bitmap, Size, encode_png, srgb};
use bakehouse_formats::btf::{Angles, Btf, Pictures};
use bakehouse_tool::Result;

use crate::source::ImageSet;

/// The view and the light of each column, as θ and φ; the nearest measured ones are shown.
const SHOTS: [[f32; 4]; 6] = [
    [0.0, 0.0, 0.0, 0.0],
    [0.0, 0.0, 60.0, 90.0],
    [30.0, 90.0, 45.0, 0.0],
    [45.0, 100.0, 45.0, 280.0],
    [60.0, 198.0, 75.0, 120.0],
    [75.0, 315.0, 30.0, 330.0],
];
/// Larger images are cut to this, and smaller ones enlarged towards it.
const SIDE: usize = 256;
const GAP: usize = 4;
const ERROR_GAIN: f32 = 4.0;
/// An HDR material's typical luminance is eight knees, which this shows near middle grey.
const HALF_WHITE: f32 = 40.0;

/// A PNG file, with three rows for each material.
pub fn draw(btf: &Btf, sources: &[ImageSet]) -> Result<Vec<u8>> {
    let longest = |source: &ImageSet| source.size.width.max(source.size.height) as usize;
    let zoom = |source: &ImageSet| (SIDE / longest(source)).max(1);
    let side = sources.iter().map(|source| SIDE.min(zoom(source) * longest(source))).max();
    let pitch = side.unwrap_or(SIDE) + GAP;
    let size =
        Size::new((SHOTS.len() * pitch + GAP) as u32, (3 * sources.len() * pitch + GAP) as u32);
    let mut sheet = Bitmap { size, has_alpha: false, data: vec![32; 3 * size.area() as usize] };
    let pictures = Pictures::new(btf);
    for (material, (source, sample)) in sources.iter().zip(&btf.description().samples).enumerate() {
        let shown = |value: f32| match source.encoding.is_hdr() {
            true => srgb::from_linear(value / (value + HALF_WHITE * sample.knee)),
            false => value,
        };
        let (width, height) = (source.size.width as usize, source.size.height as usize);
        let zoom = zoom(source);
        for (column, [view_theta, view_phi, theta, phi]) in SHOTS.into_iter().enumerate() {
            let number = nearest(source.views.iter().map(|view| view.angles), view_theta, view_phi);
            let view = &source.views[number];
            let light = nearest(view.lights.iter().copied(), theta, phi);
            let original = source.map(number, &[light], |_, planes| planes)?.remove(0);
            let camera = pictures.camera(material, view.angles).expect("each source is a material");
            let decoded = camera.picture(view.lights[light]);
            for (x, y) in (0..SIDE.min(height * zoom))
                .flat_map(|y| (0..SIDE.min(width * zoom)).map(move |x| (x, y)))
            {
                for channel in 0..3 {
                    let [a, b] = [&original, &decoded]
                        .map(|planes| shown(planes[channel][y / zoom * width + x / zoom]));
                    for (row, value) in [a, b, ERROR_GAIN * (a - b).abs()].into_iter().enumerate() {
                        let at = (GAP + (3 * material + row) * pitch + y) * size.width as usize
                            + GAP
                            + column * pitch
                            + x;
                        sheet.data[3 * at + channel] = (255.0 * value).round() as u8;
                    }
                }
            }
        }
    }
    let mut file = Vec::new();
    encode_png(&sheet, &mut file).map(|()| file)
}

fn nearest(directions: impl Iterator<Item = Angles>, theta: f32, phi: f32) -> usize {
    let distances =
        directions.map(|angles| angles.direction().distance(Angles { theta, phi }.direction()));
    distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(number, _)| number)
}
