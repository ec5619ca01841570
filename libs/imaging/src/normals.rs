//! Recognises normal maps, and keeps their vectors of unit length.

use bakehouse_assets::image::{Image, Samples};

use crate::sample::Sample;

/// Whether nearly all of the image is unit vectors that gather around +Z, as in tangent space.
pub fn is_normal_map(image: &Image) -> bool {
    let count = image.channels.count();
    image.channels.colours() == 3
        && match &image.samples {
            Samples::U8(samples) => looks_like_normals(samples, count, false),
            Samples::U16(samples) => looks_like_normals(samples, count, false),
            Samples::F32(samples) => {
                looks_like_normals(samples, count, is_signed(samples.iter().copied()))
            }
        }
}

/// Floats may hold a vector as it is, and not moved into 0..1.
pub fn is_signed(mut values: impl Iterator<Item = f32>) -> bool {
    values.any(|value| value < -0.01)
}

fn looks_like_normals<T: Sample>(samples: &[T], count: usize, signed: bool) -> bool {
    let pixels = samples.chunks_exact(count);
    let step = (pixels.len() >> 14) | 1;
    let (mut seen, mut units, mut sum) = (0.0, 0.0, [0.0; 3]);
    // Bakers leave the space between charts black.
    let colours = pixels.step_by(step).map(|pixel| [0, 1, 2].map(|axis| pixel[axis].share()));
    for colour in colours.filter(|colour| *colour != [0.0; 3]) {
        let vector = to_vector(colour, signed);
        seen += 1.0;
        units += f32::from((length(vector) - 1.0).abs() < 0.06);
        sum = [0, 1, 2].map(|axis| sum[axis] + vector[axis]);
    }
    units > 0.9 * seen && sum[2] > 0.5 * seen && sum[0].abs().max(sum[1].abs()) < 0.25 * seen
}

/// The colour of the unit vector in the direction of `colour`'s. What is far from unit length is a
/// background, and stays.
pub fn normalised(colour: [f32; 3], signed: bool) -> [f32; 3] {
    let vector = to_vector(colour, signed);
    let length = length(vector);
    if !(0.2..1.6).contains(&length) {
        return colour;
    }
    vector.map(|part| if signed { part / length } else { part / length * 0.5 + 0.5 })
}

fn to_vector(colour: [f32; 3], signed: bool) -> [f32; 3] {
    colour.map(|value| if signed { value } else { value * 2.0 - 1.0 })
}

fn length([x, y, z]: [f32; 3]) -> f32 {
    (x * x + y * y + z * z).sqrt()
}
