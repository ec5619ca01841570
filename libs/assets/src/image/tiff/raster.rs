//! Puts the chunks of a page together into rows of pixels. A row of chunks is decoded in parallel,
//! and a tall chunk bit by bit, so memory goes by the width alone.

use std::borrow::Cow;
use std::io::Cursor;
use std::ops::Range;

use rayon::prelude::*;

use super::codec::{Codec, Decoder};
use super::page::Page;
use super::samples::Number;
use crate::image::encoded::Encoded;
use crate::image::format::Format;
use crate::image::pixels::{DECODING, try_recycle};
use crate::image::{Depth, Samples};
use crate::{Result, memory};

/// Rows that are decoded at a time, if chunks are lower than this or tall.
const SLAB_ROWS: u32 = 128;

pub struct Raster<'a> {
    file: &'a Encoded<'a>,
    pub page: Page,
    /// The leading bands that are read.
    kept: usize,
    /// The sample of chunks that the file leaves out.
    absent: Vec<u8>,
    /// The chunks that hold the rows of the `slab`: by row, then by column, then by plane.
    chunks: Vec<Chunk<'a>>,
    slab: Range<u32>,
    y: u32,
}

#[derive(Default)]
struct Chunk<'a> {
    /// Open from one slab to the next, in a tall chunk.
    decoder: Option<Decoder<'a>>,
    /// Its rows in the slab, unpacked, without what lies past the picture's edge.
    samples: Vec<u8>,
}

impl<'a> Raster<'a> {
    pub fn new(file: &'a Encoded<'a>, page: Page, kept: usize, absent: Option<Vec<u8>>) -> Self {
        let absent = absent.unwrap_or_else(|| vec![0; page.layout.number.unpacked_bytes()]);
        Self { file, page, kept, absent, chunks: Vec::new(), slab: 0..0, y: 0 }
    }

    /// The next `count` rows, with their bands interleaved and their numbers as they are stored.
    pub fn read(&mut self, count: u32, spare: Vec<u8>) -> Result<Samples> {
        let length = self.page.size.width as usize * self.kept * count as usize;
        let mut samples = match self.page.layout.number.depth() {
            Depth::U8 => Samples::U8(try_recycle(spare, length)?),
            Depth::U16 => Samples::U16(memory::zeroed(length, DECODING)?),
            Depth::F32 => Samples::F32(memory::zeroed(length, DECODING)?),
        };
        let bytes = match &mut samples {
            Samples::U8(samples) => samples,
            Samples::U16(samples) => bytemuck::cast_slice_mut(samples),
            Samples::F32(samples) => bytemuck::cast_slice_mut(samples),
        };
        let stride = self.page.size.width as usize * self.kept * self.absent.len();
        for row in bytes.chunks_exact_mut(stride) {
            if self.y == self.slab.end {
                self.read_slab()?;
            }
            self.assemble(row);
            self.y += 1;
        }
        Ok(samples)
    }

    fn planes(&self) -> usize {
        if self.page.is_planar { self.kept } else { 1 }
    }

    fn assemble(&self, row: &mut [u8]) {
        let (Page { chunk, .. }, planes, sample) = (&self.page, self.planes(), self.absent.len());
        let first = self.slab.start / chunk.height;
        let y = (self.y - self.slab.start.max(self.y / chunk.height * chunk.height)) as usize;
        let chunks = self.chunks.chunks(planes);
        let chunks = chunks.skip((self.y / chunk.height - first) as usize * self.page.columns());
        for (out, chunks) in row.chunks_mut(chunk.width as usize * self.kept * sample).zip(chunks) {
            let length = out.len() / planes;
            for (plane, chunk) in chunks.iter().enumerate() {
                let row = &chunk.samples[y * length..][..length];
                match (planes, sample) {
                    (1, _) => out.copy_from_slice(row),
                    (_, 1) => interleave::<1>(row, plane, planes, out),
                    (_, 2) => interleave::<2>(row, plane, planes, out),
                    _ => interleave::<4>(row, plane, planes, out),
                }
            }
        }
    }

    fn read_slab(&mut self) -> Result<()> {
        let (Page { size, chunk, .. }, top) = (&self.page, self.y);
        let is_tall = chunk.height > 512 && chunk.area() > 1 << 19 && !self.page.is_bit_reversed;
        let rows = match is_tall {
            true => SLAB_ROWS.min(chunk.height - top % chunk.height),
            false => SLAB_ROWS.next_multiple_of(chunk.height),
        };
        self.slab = top..top.saturating_add(rows).min(size.height);
        let (planes, columns) = (self.planes(), self.page.columns());
        let count = self.slab.len().div_ceil(chunk.height as usize) * columns * planes;
        let mut chunks = std::mem::take(&mut self.chunks);
        chunks.resize_with(count, Chunk::default);
        let Self { file, page, kept, absent, slab, .. } = &*self;
        let read = |(index, into): (usize, &mut Chunk<'a>)| {
            let (row, column) = (index / planes / columns, index / planes % columns);
            let row = top / chunk.height + row as u32;
            let whole = row * chunk.height..(row + 1).saturating_mul(chunk.height).min(size.height);
            let rows = whole.start.max(slab.start)..whole.end.min(slab.end);
            let width = chunk.width.min(size.width - column as u32 * chunk.width) as usize;
            let part = Part { file, page, kept: kept / planes, rows: rows.len(), is_tall };
            let length = width * part.kept * absent.len() * part.rows;
            into.samples = try_recycle(std::mem::take(&mut into.samples), length)?;
            match page.place(index % planes, row as usize, column) {
                Some(place) => part.decode(place, rows.end == whole.end, into),
                None if absent.iter().all(|byte| *byte == absent[0]) => {
                    into.samples.fill(absent[0]);
                    Ok(())
                }
                None => {
                    into.samples.chunks_mut(absent.len()).for_each(|it| it.copy_from_slice(absent));
                    Ok(())
                }
            }
        };
        let outcomes: Vec<_> = chunks.par_iter_mut().enumerate().map(read).collect();
        self.chunks = chunks;
        // Taken in order, so that the error is the same at any number of threads.
        outcomes.into_iter().collect()
    }
}

/// The rows of one chunk that are in a slab.
struct Part<'a, 'p> {
    file: &'a Encoded<'a>,
    page: &'p Page,
    /// Samples of a pixel of this chunk.
    kept: usize,
    rows: usize,
    is_tall: bool,
}

impl<'a> Part<'a, '_> {
    fn decode(&self, place: Range<u64>, is_last: bool, chunk: &mut Chunk<'a>) -> Result<()> {
        let Page { codec, layout, .. } = self.page;
        let (stored, stride) = (layout.stored_bytes(), chunk.samples.len() / self.rows);
        let (most, length) = (stored * self.page.chunk.height as usize, stored * self.rows);
        // Most chunks are stored as they are wanted, and are decoded straight into their place.
        let is_direct = layout.number == Number::Unsigned(8) && stored == stride;
        let finish = |rows: &mut [u8], samples: &mut [u8]| match is_direct {
            true => samples.chunks_mut(stored).for_each(|row| layout.undo_predictor(row)),
            false => {
                let rows = rows.chunks_mut(stored).zip(samples.chunks_mut(stride));
                rows.for_each(|(row, out)| layout.unpack(row, self.kept, out));
            }
        };
        let is_raw = matches!(codec, Codec::None) && !self.page.is_bit_reversed;
        let mut decoder = match chunk.decoder.take() {
            Some(decoder) => decoder,
            None if self.is_tall || is_raw => codec.open(self.file.section(place), *layout)?,
            None => {
                let (bytes, mut rows) = (self.load(place, most)?, Vec::new());
                let out = if is_direct { &mut chunk.samples } else { &mut rows };
                if codec.decode_at_once(&bytes, length, most, out).is_some() {
                    finish(&mut rows, &mut chunk.samples);
                    return Ok(());
                }
                chunk.samples.truncate(stride * self.rows);
                codec.open(Box::new(Cursor::new(bytes)), *layout)?
            }
        };
        let at_a_time =
            if is_direct { self.rows } else { ((1 << 16) / stored).clamp(1, self.rows) };
        let mut scratch = memory::zeroed(if is_direct { 0 } else { stored * at_a_time }, DECODING)?;
        let mut left = self.rows;
        for samples in chunk.samples.chunks_mut(stride * at_a_time) {
            let count = samples.len() / stride;
            left -= count;
            let rows = if is_direct { &mut *samples } else { &mut scratch[..count * stored] };
            decoder(rows, is_last && left == 0)?;
            finish(&mut scratch, samples);
        }
        chunk.decoder = (!is_last).then_some(decoder);
        Ok(())
    }

    /// The bytes of a chunk that decodes to `most`. No coding grows them more than is allowed here.
    fn load(&self, place: Range<u64>, most: usize) -> Result<Cow<'a, [u8]>> {
        let room = 8 * most as u64 + (1 << 20);
        let place = place.start..place.end.min(place.start.saturating_add(room));
        let mut bytes = self.file.bytes(place).map_err(|error| Format::Tiff.unreadable(error))?;
        if self.page.is_bit_reversed && !matches!(self.page.codec, Codec::Jpeg { .. }) {
            bytes.to_mut().iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
        Ok(bytes)
    }
}

fn interleave<const N: usize>(row: &[u8], plane: usize, planes: usize, out: &mut [u8]) {
    let places = out.as_chunks_mut::<N>().0.chunks_exact_mut(planes);
    places.zip(row.as_chunks().0).for_each(|(pixel, sample)| pixel[plane] = *sample);
}
