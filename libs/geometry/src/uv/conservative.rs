//! Conservative rasterisation: paints the texels that triangles can sample, under a sampler's wrap modes.

use bakehouse_assets::image::{Size, Wrap};
use bakehouse_imaging::Mask;

use super::scanline::{Span, Triangle};

/// A triangle that repeats over more rows than this is taken to fill all its columns. Only a
/// sliver does not, and following that for millions of repeats would take minutes.
const MOST_ROWS: i64 = 1 << 20;

pub struct Rasterizer {
    bits: Mask,
    wrap: [Wrap; 2],
    /// One row, white where a whole column is known to be. Repeating UVs soon fill their columns,
    /// and from then on a triangle takes no longer for covering much of the image.
    white_columns: Mask,
    rows_since_scan: u64,
}

impl Rasterizer {
    pub fn new(size: Size, wrap: [Wrap; 2]) -> Self {
        let white_columns = Mask::black(Size::new(size.width, 1));
        Self { bits: Mask::black(size), wrap, white_columns, rows_since_scan: 0 }
    }

    pub fn finish(self) -> Mask {
        self.bits
    }

    /// Whitens each texel to which some point of the triangle gives a bilinear weight.
    #[inline]
    pub fn add(&mut self, uvs: [[f64; 2]; 3]) {
        let size = self.bits.size();
        let Some(triangle) = Triangle::new(uvs, size) else {
            return self.paint_all_rows([0, i64::from(size.width) - 1]);
        };
        let is_within = |[first, last]: Span, length: u32| first >= 0 && last < length.into();
        let rows = triangle.rows();
        if is_within(rows, size.height) && is_within(triangle.columns(), size.width) {
            triangle.for_each_row(rows, |row, [first, last]| {
                self.bits.paint(row as u32, first as u32, last as u32);
            });
        } else if !self.are_known_white(triangle.columns()) {
            match self.wrap[1] {
                Wrap::Clamp => self.add_clamped(&triangle),
                Wrap::Repeat | Wrap::Mirror => self.add_repeating(&triangle),
            }
        }
    }

    /// The top row stands for all rows above it, and the bottom row for all below.
    fn add_clamped(&mut self, triangle: &Triangle) {
        let ([top, bottom], last_row) = (triangle.rows(), i64::from(self.bits.size().height) - 1);
        for row in top.clamp(0, last_row)..=bottom.clamp(0, last_row) {
            let first = if row == 0 { top } else { row };
            let last = if row == last_row { bottom } else { row };
            self.paint(row as u32, triangle.columns_in([first, last]));
        }
    }

    /// Goes outwards from the widest row, a copy of the image at a time, since the first few
    /// copies mostly leave nothing for the rest to add.
    fn add_repeating(&mut self, triangle: &Triangle) {
        let ([top, bottom], height) = (triangle.rows(), self.bits.size().height);
        if bottom - top > MOST_ROWS {
            return self.paint_all_rows(triangle.columns());
        }
        let (widest, step) = (triangle.widest_row(), i64::from(height));
        for copy in 0..=((bottom - top) / step) as u32 {
            if self.are_known_white(triangle.columns()) {
                return;
            }
            for first in [widest + i64::from(copy) * step, widest - i64::from(copy + 1) * step] {
                let rows = [first.max(top), (first + step - 1).min(bottom)];
                triangle.for_each_row(rows, |row, columns| {
                    self.paint(self.wrap[1].texel(row, height), columns);
                });
            }
        }
    }

    fn paint(&mut self, row: u32, columns: Span) {
        self.rows_since_scan += 1;
        for [first, last] in self.wrapped(columns) {
            self.bits.paint(row, first, last);
        }
    }

    fn paint_all_rows(&mut self, columns: Span) {
        if !self.are_known_white(columns) {
            (0..self.bits.size().height).for_each(|row| self.paint(row, columns));
        }
    }

    /// Whether `columns` were white in every row at the last scan. A scan costs as much as
    /// painting the image once, so it runs only after several times that work.
    fn are_known_white(&mut self, columns: Span) -> bool {
        if self.rows_since_scan >= 4 * u64::from(self.bits.size().height) {
            (self.white_columns, self.rows_since_scan) = (self.bits.white_columns(), 0);
        }
        self.wrapped(columns).all(|[first, last]| self.white_columns.run_end(0, first, true) > last)
    }

    /// The one or two spans of the image that `columns` fall on.
    fn wrapped(&self, [first, last]: Span) -> impl Iterator<Item = [u32; 2]> + use<> {
        let (wrap, width) = (self.wrap[0], self.bits.size().width);
        let (start, end) = (wrap.texel(first, width), wrap.texel(last, width));
        let [first_copy, last_copy] = [first, last].map(|x| x.div_euclid(width.into()));
        let (low, high) = (start.min(end), start.max(end));
        let (span, second) = match (wrap, last_copy - first_copy) {
            (Wrap::Clamp, _) | (_, 0) => ([low, high], None),
            (Wrap::Repeat, 1) => ([start, width - 1], Some([0, end])),
            // The span turns round at the left edge, or at the right.
            (Wrap::Mirror, 1) if last_copy % 2 == 0 => ([0, high], None),
            (Wrap::Mirror, 1) => ([low, width - 1], None),
            _ => ([0, width - 1], None),
        };
        std::iter::once(span).chain(second)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use proptest::sample::select;

    use super::*;
    use crate::seeded;

    fn rasterize(triangles: &[[[f64; 2]; 3]], size: Size, wrap: [Wrap; 2]) -> Mask {
        let mut rasterizer = Rasterizer::new(size, wrap);
        triangles.iter().for_each(|&uvs| rasterizer.add(uvs));
        rasterizer.finish()
    }

    /// Tries the triangle against a square around every texel, by separating axes. The square's
    /// sides are `reach` from the texel's centre, and touching it does not count.
    fn reference(triangles: &[[[f64; 2]; 3]], size: Size, wrap: [Wrap; 2], reach: f64) -> Mask {
        let mut bits = Mask::black(size);
        for uvs in triangles {
            let p = uvs.map(|[u, v]| [u * f64::from(size.width), v * f64::from(size.height)]);
            let normal = |a: [f64; 2], b: [f64; 2]| [a[1] - b[1], b[0] - a[0]];
            let edges = [normal(p[0], p[1]), normal(p[1], p[2]), normal(p[2], p[0])];
            let axes: Vec<_> = [[1.0, 0.0], [0.0, 1.0]]
                .into_iter()
                .chain(edges)
                .filter(|a| *a != [0.0; 2])
                .collect();
            let near = |axis: usize| {
                let cells = p.map(|corner| corner[axis] as i64);
                cells.iter().min().unwrap() - 3..cells.iter().max().unwrap() + 3
            };
            for (x, y) in near(1).flat_map(|y| near(0).map(move |x| (x, y))) {
                let is_apart = |&[a, b]: &[f64; 2]| {
                    let along =
                        p.map(|p| a * (p[0] - x as f64 - 0.5) + b * (p[1] - y as f64 - 0.5));
                    let half = reach * (a.abs() + b.abs());
                    along.iter().all(|&d| d >= half) || along.iter().all(|&d| d <= -half)
                };
                if !axes.iter().any(is_apart) {
                    let x = wrap[0].texel(x, size.width);
                    bits.paint(wrap[1].texel(y, size.height), x, x);
                }
            }
        }
        bits
    }

    /// Triangles of all scales; on a grid, so that ties are common; and with no area.
    fn triangles() -> impl Strategy<Value = [[f64; 2]; 3]> {
        let point = || [-1.0..1.0, -1.0..1.0];
        let scale = || prop::sample::select(vec![0.0, 0.01, 0.1, 0.4, 4.0]);
        let parts = (point(), [point(), point(), point()], [scale(), scale()], 0..6);
        parts.prop_map(|(centre, corners, scale, kind): ([f64; 2], [[f64; 2]; 3], _, _)| {
            let [a, b, c] = corners.map(|p| [0, 1].map(|i| 0.5 + centre[i] + p[i] * scale[i]));
            match kind {
                0 => [a, b, b],
                1 => [a, b, [0, 1].map(|i| (a[i] + b[i]) / 2.0)],
                2 | 3 => [a, b, c].map(|p| p.map(|value| (value * 32.0).round() / 32.0)),
                _ => [a, b, c],
            }
        })
    }

    proptest! {
        #![proptest_config(seeded(1500))]

        #[test]
        fn matches_a_test_of_every_texel(
            triangles in prop::collection::vec(triangles(), 1..4), width in select(vec![1, 2, 7, 16, 63, 64, 65, 150]), height in select(vec![1, 2, 5, 16, 23]),
            wrap in prop::array::uniform(select(vec![Wrap::Repeat, Wrap::Mirror, Wrap::Clamp])),
        ) {
            let size = Size::new(width, height);
            let found = rasterize(&triangles, size, wrap);
            let within = |inner: &Mask, outer: &Mask| {
                let mut union = outer.clone();
                union.add(inner);
                union == *outer
            };
            let [least, most] = [-1e-9, 1e-9].map(|e| reference(&triangles, size, wrap, 1.0 + e));
            prop_assert!(within(&least, &found), "missed:\n{:#?}", [&least, &found].map(Mask::to_text));
            prop_assert!(within(&found, &most), "too many:\n{:#?}", [&most, &found].map(Mask::to_text));
        }
    }

    #[test]
    fn a_texel_centre_reaches_one_texel_and_a_corner_reaches_four() {
        let at = |uv, wrap| rasterize(&[[uv; 3]], Size::new(4, 2), wrap).to_text();
        assert_eq!(at([0.375, 0.25], [Wrap::Repeat; 2]), [".#..", "...."]);
        assert_eq!(at([0.0, 0.0], [Wrap::Repeat; 2]), ["#..#", "#..#"]);
        assert_eq!(at([0.0, 0.0], [Wrap::Repeat, Wrap::Clamp]), ["#..#", "...."]);
        assert_eq!(at([0.0, 0.0], [Wrap::Mirror; 2]), ["#...", "...."]);
    }

    #[test]
    fn a_strip_keeps_its_width_however_often_it_repeats() {
        for (repeats, wrap) in [(1e3, Wrap::Repeat), (1e9, Wrap::Mirror), (1e9, Wrap::Clamp)] {
            let strip = [[0.25, -repeats], [0.5, 0.0], [0.25, repeats]];
            assert_eq!(rasterize(&[strip], Size::new(8, 2), [wrap; 2]).to_text(), [".####..."; 2]);
        }
    }

    #[test]
    fn uvs_beyond_all_precision_use_everything() {
        for far in [3e38, f64::INFINITY, f64::NAN] {
            let triangle = [[0.0, 0.0], [far, 0.0], [0.0, 0.1]];
            let bits = rasterize(&[triangle], Size::new(70, 3), [Wrap::Repeat; 2]);
            assert_eq!(bits.count_white(), 210);
        }
    }
}
