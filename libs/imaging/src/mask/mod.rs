//! A black and white image with one bit for each texel.

mod grow;

use bakehouse_assets::image::Size;

/// Rows of 64-bit words, the leftmost texel in the lowest bit. Set bits are white. Each row ends
/// in a spare word, and all bits past the width are clear.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mask {
    size: Size,
    stride: usize,
    words: Vec<u64>,
}

impl Mask {
    /// All black.
    pub fn black(size: Size) -> Self {
        let stride = size.width.div_ceil(64) as usize + 1;
        Self { size, stride, words: vec![0; stride * size.height as usize] }
    }

    /// Texels across and down.
    pub fn size(&self) -> Size {
        self.size
    }

    fn row(&self, y: u32) -> &[u64] {
        &self.words[y as usize * self.stride..][..self.stride]
    }

    fn row_mut(&mut self, y: u32) -> &mut [u64] {
        &mut self.words[y as usize * self.stride..][..self.stride]
    }

    /// Whether the texel at `x`, `y`, which must exist, is white.
    #[inline]
    pub fn is_white(&self, x: u32, y: u32) -> bool {
        self.row(y)[x as usize / 64] >> (x % 64) & 1 == 1
    }

    /// Whitens the texels from `first` to `last` of row `y`.
    #[inline]
    pub fn paint(&mut self, y: u32, first: u32, last: u32) {
        let word = y as usize * self.stride + first as usize / 64;
        if last - first < 64 {
            // Whether a short span crosses into the next word cannot be predicted, so always write it.
            let bits = u128::from(u64::MAX >> (63 - (last - first))) << (first % 64);
            let pair = &mut self.words[word..word + 2];
            pair[0] |= bits as u64;
            pair[1] |= (bits >> 64) as u64;
        } else {
            let last_word = word + (last / 64 - first / 64) as usize;
            self.words[word] |= u64::MAX << (first % 64);
            self.words[word + 1..last_word].fill(u64::MAX);
            self.words[last_word] |= u64::MAX >> (63 - last % 64);
        }
    }

    /// The first texel of row `y`, from `x` on, that is not of the given colour; or the width.
    #[inline]
    pub fn run_end(&self, y: u32, x: u32, is_white: bool) -> u32 {
        let (row, flip) = (self.row(y), if is_white { u64::MAX } else { 0 });
        let mut index = x as usize / 64;
        let mut others = (row[index] ^ flip) & (u64::MAX << (x % 64));
        while others == 0 && index + 1 < row.len() {
            index += 1;
            others = row[index] ^ flip;
        }
        (index as u32 * 64 + others.trailing_zeros()).min(self.size.width)
    }

    /// Whitens all that is white in `other`, which has the same size.
    pub fn add(&mut self, other: &Self) {
        add_words(&mut self.words, &other.words);
    }

    /// One row that is white where all rows are.
    pub fn white_columns(&self) -> Self {
        let mut words = self.row(0).to_vec();
        for row in self.words.chunks_exact(self.stride) {
            words.iter_mut().zip(row).for_each(|(word, other)| *word &= other);
        }
        Self { size: Size::new(self.size.width, 1), stride: self.stride, words }
    }

    /// The white runs of row `y`, from the left.
    pub fn runs(&self, y: u32) -> impl Iterator<Item = std::ops::Range<u32>> {
        let mut end = 0;
        std::iter::from_fn(move || {
            let start = self.run_end(y, end, false);
            end = self.run_end(y, start, true);
            (start < end).then_some(start..end)
        })
    }

    /// The rows as text, with `#` for white.
    pub fn to_text(&self) -> Vec<String> {
        let texel = |x, y| if self.is_white(x, y) { '#' } else { '.' };
        (0..self.size.height).map(|y| (0..self.size.width).map(|x| texel(x, y)).collect()).collect()
    }

    /// The number of white texels.
    pub fn count_white(&self) -> u64 {
        self.words.iter().map(|word| u64::from(word.count_ones())).sum()
    }
}

fn add_words(words: &mut [u64], others: &[u64]) {
    words.iter_mut().zip(others).for_each(|(word, other)| *word |= other);
}
