//! The lightmap in bands of lux, with a legend at its right.

use bakehouse_assets::image::{Samples, Size};
use bakehouse_imaging::color::{LUX_BANDS, luminance};
use bakehouse_imaging::encode::OutputFormat;
use bakehouse_tool::Result;
use glam::Vec3;

use super::image;

/// A small lightmap is enlarged to at least this side, which the legend needs.
const LEAST_SIDE: usize = 512;
/// Between the charts, and behind the legend. No band is grey.
const PAPER: [u8; 3] = [64; 3];
const INK: [u8; 3] = [255; 3];

/// Five rows of three dots, one octal digit for each row.
fn glyph(letter: char) -> u16 {
    match letter {
        '0' => 0o75557,
        '1' => 0o26227,
        '2' => 0o71747,
        '5' => 0o74717,
        'L' => 0o44447,
        'U' => 0o55557,
        'X' => 0o55255,
        _ => 0,
    }
}

struct Canvas {
    width: usize,
    pixels: Vec<[u8; 3]>,
}

impl Canvas {
    fn fill(&mut self, [x, y]: [usize; 2], [width, height]: [usize; 2], color: [u8; 3]) {
        (y..y + height).for_each(|row| self.pixels[row * self.width + x..][..width].fill(color));
    }

    /// `dot` is the side of a dot in pixels.
    fn write(&mut self, [x, y]: [usize; 2], dot: usize, text: &str) {
        for (place, letter) in text.chars().enumerate() {
            for bit in (0..15).filter(|bit| glyph(letter) >> (14 - bit) & 1 != 0) {
                self.fill([x + (4 * place + bit % 3) * dot, y + bit / 3 * dot], [dot; 2], INK);
            }
        }
    }
}

/// A PNG file, with row 0 at v = 0. Texels with no area stay blank.
pub fn draw(lux: &[Vec3], areas: &[f32], size: u32) -> Result<Vec<u8>> {
    let (size, zoom) = (size as usize, LEAST_SIDE.div_ceil(size as usize));
    let (side, dot) = (size * zoom, size * zoom / 170);
    let width = side + 42 * dot;
    let mut canvas = Canvas { width, pixels: vec![PAPER; width * side] };
    // Daylight would be white all over, so the bands then stand for ten or a hundred times as much.
    let shown = || {
        lux.iter()
            .zip(areas)
            .enumerate()
            .filter(|it| *it.1.1 > 0.0)
            .map(|it| (it.0, luminance(*it.1.0)))
    };
    let fits = |factor: &u32| {
        shown().filter(|it| it.1 >= (5000 * factor) as f32).count() * 10 <= shown().count()
    };
    let factor = [1, 10].into_iter().find(fits).unwrap_or(100);
    for (index, lux) in shown() {
        let band =
            LUX_BANDS.iter().rfind(|it| lux >= (it.0 * factor) as f32).unwrap_or(&LUX_BANDS[0]);
        canvas.fill([index % size * zoom, index / size * zoom], [zoom; 2], band.1);
    }
    canvas.write([side + 3 * dot, 3 * dot], dot, "LUX");
    for (place, &(start, color)) in LUX_BANDS.iter().rev().enumerate() {
        let top = (11 + 11 * place) * dot;
        canvas.fill([side + 3 * dot, top], [10 * dot, 11 * dot], color);
        // At the band's lower edge, which it names.
        canvas.write([side + 15 * dot, top + 8 * dot], dot, &(start * factor).to_string());
    }
    image::encode(
        OutputFormat::Png,
        Size::new(width as u32, side as u32),
        Samples::U8(canvas.pixels.into_flattened()),
    )
}
