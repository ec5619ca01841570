//! [`super::planes`] with AVX2, in one pass and with fewer shuffles than the compiler finds.

use std::arch::x86_64::*;

use fearless_simd::prelude::*;
use fearless_simd::{kernel, u8x16, u8x32};

use super::planes::{BLUE_CHROMA, CHROMA_OFFSET, CHROMA_SHIFT, LUMA, RED_CHROMA};

/// Pixels of a row that are worked on at a time, and so the least width.
pub const RUN: usize = 16;

/// Picks two channels of eight pixels as 16-bit pairs, from the first and the last 16 of their bytes.
const fn pairs(channels: [u8; 2]) -> [u8; 32] {
    let (mut picks, mut pixel) = ([0x80; 32], 0);
    while pixel < 8 {
        let start = 3 * pixel as u8 - if pixel < 4 { 0 } else { 8 };
        (picks[4 * pixel], picks[4 * pixel + 2]) = (start + channels[0], start + channels[1]);
        pixel += 1;
    }
    picks
}

kernel!(
    /// Two rows of luma and one of each chroma, from two rows of RGB.
    #[inline]
    pub fn convert_rows(avx2: Avx2, rgb: &[u8], luma: &mut [u8], blue: &mut [u8], red: &mut [u8]) {
        let width = luma.len() / 2;
        let [red_green, blue_green]: [__m256i; 2] = [
            u8x32::load_array(avx2, const { pairs([0, 1]) }).into(),
            u8x32::load_array(avx2, const { pairs([2, 1]) }).into(),
        ];
        let load = |bytes: &[u8]| {
            let (low, high) = (&bytes[..16], &bytes[8..24]);
            let (low, high) = (u8x16::from_slice(avx2, low), u8x16::from_slice(avx2, high));
            let bytes = _mm256_set_m128i(high.into(), low.into());
            [_mm256_shuffle_epi8(bytes, red_green), _mm256_shuffle_epi8(bytes, blue_green)]
        };
        // A weight must fit 16 signed bits, so green's is shared between the two pairs.
        let dot = |[red_green, blue_green]: [__m256i; 2], [red, green, blue]: [i32; 3]| {
            let weights = |own: i32, green: i32| _mm256_set1_epi32(green << 16 | own & 0xffff);
            let first = _mm256_madd_epi16(red_green, weights(red, green / 2));
            _mm256_add_epi32(first, _mm256_madd_epi16(blue_green, weights(blue, green - green / 2)))
        };
        let bytes = |values: __m256i, order: __m256i| {
            u8x32::simd_from(avx2, _mm256_permutevar8x32_epi32(values, order)).to_array()
        };
        let luma_of = |pixels| {
            let sum =
                _mm256_add_epi32(dot(pixels, LUMA.map(i32::from)), _mm256_set1_epi32(1 << 15));
            _mm256_srli_epi32::<16>(sum)
        };
        // The weights are negated, as 32,768 does not fit either.
        let chroma_of = |sums, weights: [i32; 3]| {
            let negated = dot(sums, [-weights[0], -weights[1], -weights[2]]);
            let sum = _mm256_sub_epi32(_mm256_set1_epi32(CHROMA_OFFSET), negated);
            _mm256_srli_epi32::<CHROMA_SHIFT>(sum)
        };
        // The same for some whole runs.
        let convert = |rgb: [&[u8]; 2], [upper, lower, blue, red]: [&mut [u8]; 4]| {
            let top = rgb[0].as_chunks::<{ 3 * RUN }>().0;
            let bottom = rgb[1].as_chunks::<{ 3 * RUN }>().0;
            let luma =
                upper.as_chunks_mut::<RUN>().0.iter_mut().zip(lower.as_chunks_mut::<RUN>().0);
            let blue = blue.as_chunks_mut::<{ RUN / 2 }>().0;
            let red = red.as_chunks_mut::<{ RUN / 2 }>().0;
            let outs = luma.zip(blue.iter_mut().zip(red));
            for ((top, bottom), ((upper, lower), (blue, red))) in top.iter().zip(bottom).zip(outs) {
                let (top, bottom) =
                    ([load(top), load(&top[24..])], [load(bottom), load(&bottom[24..])]);
                let rows = _mm256_packus_epi16(
                    _mm256_packs_epi32(luma_of(top[0]), luma_of(top[1])),
                    _mm256_packs_epi32(luma_of(bottom[0]), luma_of(bottom[1])),
                );
                let rows = bytes(rows, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
                upper.copy_from_slice(&rows[..RUN]);
                lower.copy_from_slice(&rows[RUN..]);

                // No sum of four carries from one half of a pair into the other.
                let square = |pair: usize| {
                    let left = _mm256_add_epi16(top[0][pair], bottom[0][pair]);
                    let right = _mm256_add_epi16(top[1][pair], bottom[1][pair]);
                    _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_hadd_epi32(left, right))
                };
                let sums = [square(0), square(1)];
                let both =
                    _mm256_packs_epi32(chroma_of(sums, BLUE_CHROMA), chroma_of(sums, RED_CHROMA));
                let both = _mm256_packus_epi16(both, both);
                let both = bytes(both, _mm256_setr_epi32(0, 4, 1, 5, 0, 0, 0, 0));
                blue.copy_from_slice(&both[..RUN / 2]);
                red.copy_from_slice(&both[RUN / 2..RUN]);
            }
        };
        let ((top, bottom), (upper, lower)) = (rgb.split_at(3 * width), luma.split_at_mut(width));
        // What is left over is done as a run that overlaps the one before it.
        for x in [0, width - RUN].into_iter().take(if width.is_multiple_of(RUN) { 1 } else { 2 }) {
            let outs = [&mut upper[x..], &mut lower[x..], &mut blue[x / 2..], &mut red[x / 2..]];
            convert([&top[3 * x..], &bottom[3 * x..]], outs);
        }
    }
);
