//! What the unit tests share.

use bakehouse_assets::image::{Size, Wrap};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

pub fn config(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// Sizes on both sides of a word's end.
pub fn sizes() -> impl Strategy<Value = Size> {
    let (widths, heights) = (vec![1, 2, 7, 16, 63, 64, 65, 150], vec![1, 2, 5, 16, 23]);
    (select(widths), select(heights)).prop_map(|(width, height)| Size::new(width, height))
}

pub fn wraps() -> impl Strategy<Value = [Wrap; 2]> {
    prop::array::uniform(select(vec![Wrap::Repeat, Wrap::Mirror, Wrap::Clamp]))
}

/// Waves that differ by channel, with a little grain.
pub fn picture(size: Size, channels: usize) -> Vec<u8> {
    let sample = |index: usize| {
        let (pixel, channel) = (index / channels, (index % channels) as f32);
        let (x, y) = ((pixel % size.width as usize) as f32, (pixel / size.width as usize) as f32);
        let grain = (pixel * pixel * 31 % 7) as f32;
        (125.0 + 100.0 * (x * 0.07 + y * 0.04 * channel + channel).sin() + grain) as u8
    };
    (0..size.area() as usize * channels).map(sample).collect()
}
