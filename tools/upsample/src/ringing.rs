//! Holds a result close to the four input pixels around it, where ringing would do harm: in alpha,
//! and in floats, where one percent of the sun is far more than the sky.

use std::ops::Range;

use bakehouse_imaging::plane::{Plane, Rect};

use crate::source::{InputImage, Role, WHITE};

/// How far a peak may rise over its four pixels, as a share of their range.
const OVERSHOOT: f32 = 0.25;

/// `result` is plane `index` within `tile` of an output whose pixels are `steps` input pixels wide.
pub fn restrain(
    result: &mut Plane,
    source: &InputImage,
    index: usize,
    tile: &Rect,
    steps: [f64; 2],
) {
    let is_alpha = source.roles()[index] == Role::Alpha;
    let (least, greatest) = match source.ranges.get(index) {
        Some(range) => *range,
        None if is_alpha => (0.0, WHITE),
        None => return,
    };
    let (x, columns) = cells(&tile.x, steps[0]);
    let (y, rows) = cells(&tile.y, steps[1]);
    let input = source.plane(index, &Rect { x, y });
    for (values, &(y, down)) in result.values.chunks_mut(result.width).zip(&rows) {
        for (value, &(x, across)) in values.iter_mut().zip(&columns) {
            let [a, b, c, d] =
                [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(i, j)| input.at(x + i, y + j));
            let (low, high) = (a.min(b).min(c.min(d)), a.max(b).max(c.max(d)));
            let slack = OVERSHOOT * (high - low);
            // The darker beside the brighter, the less it may be darkened.
            let ratio = if high > 0.0 { (low / high).max(0.0) } else { 1.0 };
            let floor = low - if is_alpha { slack } else { slack * ratio * ratio };
            *value = value.max(floor.max(least)).min((high + slack).min(greatest));

            // Cutting off the ringing around a light would add energy. A plain blend keeps it.
            let light = ramp(high / WHITE, 2.0, 8.0) * ramp(1.0 - ratio, 0.5, 0.9);
            if light > 0.0 {
                let blend = mix(mix(a, b, across), mix(c, d, across), down);
                *value = mix(*value, blend, light);
            }
        }
    }
}

/// The input pixels around `pixels`; and for each, the one before it and the share of the next.
fn cells(pixels: &Range<isize>, step: f64) -> (Range<isize>, Vec<(usize, f32)>) {
    let centre = |pixel: isize| (pixel as f64 + 0.5) * step - 0.5;
    let span = centre(pixels.start).floor() as isize..centre(pixels.end - 1).floor() as isize + 2;
    let cell = |pixel| {
        let before = centre(pixel).floor();
        let t = (centre(pixel) - before) as f32;
        ((before as isize - span.start) as usize, t * t * t * (10.0 + t * (6.0 * t - 15.0)))
    };
    let cells = pixels.clone().map(cell).collect();
    (span, cells)
}

fn ramp(value: f32, from: f32, to: f32) -> f32 {
    ((value - from) / (to - from)).clamp(0.0, 1.0)
}

fn mix(a: f32, b: f32, share: f32) -> f32 {
    a * (1.0 - share) + b * share
}
