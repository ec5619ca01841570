//! One channel of pixels as floats, and rectangles of pixels.

use std::ops::Range;

/// Columns and rows, which may lie outside the image.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rect {
    pub x: Range<isize>,
    pub y: Range<isize>,
}

impl Rect {
    pub fn new(x: usize, y: usize, width: usize, height: usize) -> Self {
        Self { x: x as isize..(x + width) as isize, y: y as isize..(y + height) as isize }
    }

    pub fn map(&self, change: impl Fn(&Range<isize>) -> Range<isize>) -> Self {
        Self { x: change(&self.x), y: change(&self.y) }
    }

    pub fn grown(&self, by: isize) -> Self {
        self.map(|range| range.start - by..range.end + by)
    }

    /// The same pixels, counted from `x`, `y`.
    pub fn seen_from(&self, x: isize, y: isize) -> Self {
        Self { x: self.x.start - x..self.x.end - x, y: self.y.start - y..self.y.end - y }
    }
}

/// The index in `0..length` that `at` shows when the image is mirrored about its edges.
#[inline]
pub fn mirror(at: isize, length: usize) -> usize {
    if (0..length as isize).contains(&at) {
        return at as usize;
    }
    let folded = at.rem_euclid(2 * length as isize) as usize;
    folded.min(2 * length - 1 - folded)
}

/// Values are in levels: white is 255 at any bit depth.
#[derive(Clone, Debug, PartialEq)]
pub struct Plane {
    pub width: usize,
    pub height: usize,
    pub values: Vec<f32>,
}

impl Plane {
    pub fn zeros(width: usize, height: usize) -> Self {
        Self { width, height, values: vec![0.0; width * height] }
    }

    pub fn from_fn(
        width: usize,
        height: usize,
        mut value: impl FnMut(usize, usize) -> f32,
    ) -> Self {
        let mut values = Vec::with_capacity(width * height);
        for y in 0..height {
            values.extend((0..width).map(|x| value(x, y)));
        }
        Self { width, height, values }
    }

    #[inline]
    pub fn at(&self, x: usize, y: usize) -> f32 {
        self.values[y * self.width + x]
    }

    #[inline]
    pub fn row(&self, y: usize) -> &[f32] {
        &self.values[y * self.width..][..self.width]
    }

    pub fn area(&self) -> usize {
        self.values.len()
    }

    /// The sum of the steps between neighbours, with a limit on each. Zero if the plane is flat.
    pub fn detail(&self) -> f32 {
        let pairs = |gap: usize| self.values.iter().zip(&self.values[gap..]);
        pairs(1).chain(pairs(self.width)).map(|(a, b)| (a - b).abs().min(64.0)).sum()
    }

    /// The pixels of `rect`, mirrored where it leaves the plane.
    pub fn cut(&self, rect: &Rect) -> Self {
        let (width, height) = (rect.x.len(), rect.y.len());
        let mut values = Vec::with_capacity(width * height);
        for y in rect.y.clone() {
            extend_mirrored(&mut values, self.row(mirror(y, self.height)), rect.x.clone());
        }
        Self { width, height, values }
    }

    pub fn padded(&self, margin: usize) -> Self {
        self.cut(&Rect::new(0, 0, self.width, self.height).grown(margin as isize))
    }

    /// Each value combined with that of `other`, which has the same size.
    pub fn zip(mut self, other: &Self, combine: impl Fn(f32, f32) -> f32) -> Self {
        assert_eq!((self.width, self.height), (other.width, other.height));
        for (value, other) in self.values.iter_mut().zip(&other.values) {
            *value = combine(*value, *other);
        }
        self
    }
}

/// Appends `row[range]` to `out`, mirrored where the range leaves the row.
pub fn extend_mirrored(out: &mut Vec<f32>, row: &[f32], range: Range<isize>) {
    let outside = |x| row[mirror(x, row.len())];
    let inside = range.start.max(0)..range.end.min(row.len() as isize);
    if inside.is_empty() {
        return out.extend(range.map(outside));
    }
    out.extend((range.start..inside.start).map(outside));
    out.extend_from_slice(&row[inside.start as usize..inside.end as usize]);
    out.extend((inside.end..range.end).map(outside));
}
