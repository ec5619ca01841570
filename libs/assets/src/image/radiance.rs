//! Radiance pictures: RGBE or XYZE, in any of the eight orders of scanlines.

use std::io::BufRead;

use super::format::Format;
use super::pixels::DECODING;
use super::primaries::{Chromaticities, transformed};
use super::{Channels, Image, Samples, Size};
use crate::{Error, Result, memory};

/// Radiance's tools each add their command line, which still leaves a header far shorter.
const MAX_HEADER_BYTES: u64 = 1 << 20;

struct Header {
    /// All the lines before the empty one.
    lines: Vec<String>,
    /// Upright.
    size: Size,
    is_by_columns: bool,
    runs_left: bool,
    runs_up: bool,
}

pub(super) fn size(source: impl BufRead) -> Result<Size> {
    Header::read(source).map(|header| header.size)
}

pub(super) fn decode(mut bytes: &[u8]) -> Result<Image> {
    let header = Header::read(&mut bytes)?;
    let is_xyz = match header.values("FORMAT").last() {
        None | Some("32-bit_rle_rgbe") => false,
        Some("32-bit_rle_xyze") => true,
        Some(other) => return Err(damaged(&format!("its format `{other}` is not a picture's"))),
    };
    let mut warnings = header.unapplied();
    let space = if is_xyz { Some(Chromaticities::XYZ) } else { header.primaries() };
    let mut primaries = space.and_then(|space| space.to_rec_709(&mut warnings));
    // XYZ is no red, green and blue, whatever the picture is used for.
    let to_rgb = primaries.take_if(|_| is_xyz);

    let [width, height] = [header.size.width, header.size.height].map(|side| side as usize);
    let (count, length) = if header.is_by_columns { (width, height) } else { (height, width) };
    let mut samples = memory::zeroed::<f32>(3 * width * height, DECODING)?;
    let (pixels, mut scanline) = (samples.as_chunks_mut().0, vec![[0; 4]; length]);
    for line in 0..count {
        read_scanline(&mut bytes, &mut scanline)?;
        for (along, pixel) in scanline.iter().enumerate() {
            let (x, y) = if header.is_by_columns { (line, along) } else { (along, line) };
            let x = if header.runs_left { width - 1 - x } else { x };
            let y = if header.runs_up { height - 1 - y } else { y };
            let value = linear(*pixel);
            pixels[y * width + x] = to_rgb.as_ref().map_or(value, |it| transformed(it, value));
        }
    }
    let image = Image::new(header.size, Channels::Rgb, Samples::F32(samples));
    Ok(Image { primaries, warnings, ..image })
}

impl Header {
    fn read(source: impl BufRead) -> Result<Self> {
        let mut source = source.take(MAX_HEADER_BYTES);
        let mut next_line = || {
            let mut line = Vec::new();
            source.read_until(b'\n', &mut line).map_err(|error| Format::Hdr.unreadable(error))?;
            match line.pop() {
                Some(b'\n') => Ok(String::from_utf8_lossy(&line).trim_end_matches('\r').to_owned()),
                _ if source.limit() == 0 => Err(damaged("its header has no end")),
                _ => Err(Format::Hdr.truncated()),
            }
        };
        let mut lines = Vec::new();
        while let Some(line) = Some(next_line()?).filter(|line| !line.is_empty()) {
            lines.push(line);
        }
        let resolution = next_line()?;
        let wrong = || damaged("the line after its header gives no size");
        let (is_by_columns, [x, width], [y, height]) =
            match resolution.split_whitespace().collect::<Vec<_>>()[..] {
                [y @ ("-Y" | "+Y"), rows, x @ ("-X" | "+X"), columns] => {
                    (false, [x, columns], [y, rows])
                }
                [x @ ("-X" | "+X"), columns, y @ ("-Y" | "+Y"), rows] => {
                    (true, [x, columns], [y, rows])
                }
                _ => return Err(wrong()),
            };
        let side = |text: &str| text.parse().map_err(|_| wrong());
        let size = Size::new(side(width)?, side(height)?);
        Ok(Self { lines, size, is_by_columns, runs_left: x == "-X", runs_up: y == "+Y" })
    }

    /// Of each line `KEY=value`. Indented lines are the history of other pictures.
    fn values(&self, key: &str) -> impl Iterator<Item = &str> {
        let lines = self.lines.iter();
        lines.filter_map(move |line| Some(line.strip_prefix(key)?.strip_prefix('=')?.trim()))
    }

    fn primaries(&self) -> Option<Chromaticities> {
        let mut numbers: Vec<f64> = numbers(self.values("PRIMARIES").last()?).collect();
        numbers.resize(8, 0.0);
        // Photoshop writes zeros where it knows none.
        let is_stated = numbers.iter().any(|number| *number != 0.0);
        is_stated.then(|| Chromaticities(std::array::from_fn(|at| numbers.as_chunks().0[at])))
    }

    /// Warnings for what was done to the pixels. Renderers and editors do not undo it either, so
    /// a picture is as bright here as it is there.
    fn unapplied(&self) -> Vec<String> {
        let is_other = |number: &f64| (number - 1.0).abs() > 1e-3 && *number > 0.0;
        let exposure = Some(self.values("EXPOSURE").flat_map(numbers).product()).filter(is_other);
        let exposure = exposure.map(|factor| {
            let factor = factor as f32;
            format!("its EXPOSURE is ignored, so values are {factor} times the scene's radiance")
        });
        let has = |key: &&str| self.values(key).flat_map(numbers).any(|it| is_other(&it));
        let others = ["COLORCORR", "GAMMA", "PIXASPECT"].into_iter().filter(has);
        exposure.into_iter().chain(others.map(|key| format!("its {key} is ignored"))).collect()
    }
}

fn numbers(text: &str) -> impl Iterator<Item = f64> {
    text.split_whitespace().map_while(|word| word.parse().ok())
}

fn damaged(cause: &str) -> Error {
    Format::Hdr.unreadable(cause)
}

fn linear([r, g, b, exponent]: [u8; 4]) -> [f32; 3] {
    // 2 to the power of `exponent - 136`.
    let step = f64::from_bits((u64::from(exponent) + 1023 - 136) << 52);
    [r, g, b].map(|it| if exponent == 0 { 0.0 } else { (f64::from(it) * step) as f32 })
}

fn take<'a>(bytes: &mut &'a [u8], count: usize) -> Result<&'a [u8]> {
    bytes.split_off(..count).ok_or_else(|| Format::Hdr.truncated())
}

fn read_scanline(bytes: &mut &[u8], pixels: &mut [[u8; 4]]) -> Result<()> {
    let overrun = || damaged("a run does not fit its scanline");
    let is_by_channels = matches!(bytes, [2, 2, ..0x80, _, ..]) && pixels.len() < 0x8000;
    if !is_by_channels {
        return read_whole_pixels(bytes, pixels)?.ok_or_else(overrun);
    }
    if take(bytes, 4)?[2..] != (pixels.len() as u16).to_be_bytes() {
        return Err(damaged("a scanline has the wrong length"));
    }
    for channel in 0..4 {
        let mut rest = &mut *pixels;
        while !rest.is_empty() {
            let code = usize::from(take(bytes, 1)?[0]);
            let (count, stored) = if code > 128 { (code - 128, 1) } else { (code, code) };
            let run = rest.split_off_mut(..count).filter(|_| count > 0).ok_or_else(overrun)?;
            let values = take(bytes, stored)?.iter().cycle();
            run.iter_mut().zip(values).for_each(|(pixel, value)| pixel[channel] = *value);
        }
    }
    Ok(())
}

/// Plain pixels, among which `1 1 1 N` repeats the last. `None` if such a run does not fit.
fn read_whole_pixels(bytes: &mut &[u8], pixels: &mut [[u8; 4]]) -> Result<Option<()>> {
    let (mut done, mut shift) = (0, 0);
    while done < pixels.len() {
        match take(bytes, 4)?.as_chunks().0[0] {
            // Counts that follow one another are the digits of one, from the lowest.
            [1, 1, 1, count] if done > 0 && shift <= 16 => {
                let (last, end) = (pixels[done - 1], done + (usize::from(count) << shift));
                let Some(run) = pixels.get_mut(done..end) else { return Ok(None) };
                run.fill(last);
                (done, shift) = (end, shift + 8);
            }
            pixel => (pixels[done], done, shift) = (pixel, done + 1, 0),
        }
    }
    Ok(Some(()))
}
