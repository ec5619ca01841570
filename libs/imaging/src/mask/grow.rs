//! Grows the white of a mask by a disc.

use bakehouse_assets::image::Wrap;

use super::{Mask, add_words};

impl Mask {
    /// Whitens each texel whose centre is within `radius` of a white one's, across the edges that
    /// repeat. A mirrored or clamped copy is never nearer than the texel itself.
    ///
    /// A disc is a stack of rows, each wider than the last towards its middle. So one copy of the mask
    /// is widened step by step, and added at each row's distance above and below.
    #[must_use]
    pub fn grown(mut self, radius: u32, wrap: [Wrap; 2]) -> Self {
        if radius == 0 {
            return self;
        }
        let size = self.size();
        let mut result = Mask::black(size);
        let mut widened = 0;
        for distance in (0..=radius.min(size.height - 1)).rev() {
            let half_width = (u64::from(radius).pow(2) - u64::from(distance).pow(2)).isqrt();
            while widened < half_width.min(size.width.into()) {
                (0..size.height).for_each(|y| widen(self.row_mut(y), size.width, wrap[0]));
                widened += 1;
            }
            for y in 0..size.height {
                for source in [-1, 1].map(|side| i64::from(y) + side * i64::from(distance)) {
                    if wrap[1] == Wrap::Repeat || (0..size.height.into()).contains(&source) {
                        add_words(result.row_mut(y), self.row(wrap[1].texel(source, size.height)));
                    }
                }
            }
        }
        result
    }
}

/// Whitens the texel on either side of each white one.
fn widen(row: &mut [u64], width: u32, wrap: Wrap) {
    let (last_word, last_bit) = ((width as usize - 1) / 64, (width - 1) % 64);
    let (leftmost, rightmost) = (row[0] & 1, row[last_word] >> last_bit);
    let mut before = 0;
    for index in 0..=last_word {
        let word = row[index];
        row[index] = word | word << 1 | word >> 1 | before >> 63 | row[index + 1] << 63;
        before = word;
    }
    row[last_word] &= u64::MAX >> (63 - last_bit);
    if wrap == Wrap::Repeat {
        row[0] |= rightmost;
        row[last_word] |= leftmost << last_bit;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{config, sizes, wraps};

    proptest! {
        #![proptest_config(config(300))]

        #[test]
        fn matches_a_disc_drawn_around_every_texel(
            texels in prop::collection::vec(any::<[u32; 2]>(), 0..4),
            radius in 0..24_i64, size in sizes(), wrap in wraps()
        ) {
            let (mut bits, mut expected) = (Mask::black(size), Mask::black(size));
            for [x, y] in texels.into_iter().map(|[x, y]| [x % size.width, y % size.height]) {
                bits.paint(y, x, x);
                let offsets = (-radius..=radius).flat_map(|a| (-radius..=radius).map(move |b| (a, b)));
                for (right, down) in offsets.filter(|(a, b)| a * a + b * b <= radius * radius) {
                    let x = wrap[0].texel(i64::from(x) + right, size.width);
                    expected.paint(wrap[1].texel(i64::from(y) + down, size.height), x, x);
                }
            }
            let found = bits.grown(radius as u32, wrap);
            prop_assert_eq!(found.to_text(), expected.to_text());
            prop_assert_eq!(found.count_white(), expected.count_white());
        }
    }
}
