//! Makes the mips of a source while its rows arrive, and keeps only the bands that are still needed.
//!
//! Work goes in steps. In each, the next bands are decoded, earlier ones are halved, and a visitor
//! sees what is there: all at once, and all on bands that do not change meanwhile.

use bakehouse_formats::vt::{Precision, Size, TexelFormat, Texels, Wrap};
use bakehouse_imaging::mips;
use bakehouse_tool::Result;
use rayon::prelude::*;

use crate::paint::Mip;

/// Rows in a band, at every level.
pub const BAND_ROWS: u32 = 64;

/// Gives level 0 from the top: a band in the allocation of each of the buffers, while rows are left.
pub type Feed<'a> = Box<dyn FnMut(Vec<Vec<u8>>) -> Result<Vec<Texels>> + Send + 'a>;

/// A feed of the bands of `texels`.
pub fn feed_of(texels: &Texels) -> Feed<'_> {
    let mut bands = texels.data.chunks(texels.stride() * BAND_ROWS as usize);
    Box::new(move |buffers| {
        let band = |(mut data, rows): (Vec<u8>, &[u8])| {
            data.clear();
            data.extend_from_slice(rows);
            let size = Size::new(texels.size.width, (rows.len() / texels.stride()) as u32);
            Texels { size, format: texels.format, data }
        };
        Ok(buffers.into_iter().zip(&mut bands).map(band).collect())
    })
}

pub trait Visitor: Send {
    /// Called at each step, and last when every level is whole.
    fn visit(&mut self, levels: &[Level]) -> Result<()>;

    /// Whether a band that has been there at a visit must stay.
    fn needs(&self, level: usize, band: usize) -> bool;
}

/// A mip, of which some bands are in memory.
pub struct Level {
    size: Size,
    format: TexelFormat,
    stride: usize,
    /// Those that have been made, from the top. One that is no longer needed has no data.
    pub bands: Vec<Texels>,
    /// How many of them are halved.
    halved: usize,
    /// For a source that repeats: it completes the last pair of rows, if their number is odd.
    first_row: Vec<u8>,
}

impl Mip for Level {
    fn size(&self) -> Size {
        self.size
    }

    fn format(&self) -> TexelFormat {
        self.format
    }

    #[inline]
    fn row(&self, y: u32) -> Option<&[u8]> {
        let band = self.bands.get((y / BAND_ROWS) as usize)?;
        band.data.get((y % BAND_ROWS) as usize * self.stride..)?.get(..self.stride)
    }
}

impl Level {
    pub fn band_count(&self) -> usize {
        self.size.height.div_ceil(BAND_ROWS) as usize
    }

    /// All its texels, if every band is still there.
    pub fn into_texels(self) -> Texels {
        let bands: Vec<_> = self.bands.into_iter().map(|band| band.data).collect();
        Texels { size: self.size, format: self.format, data: bands.concat() }
    }

    fn push(&mut self, band: Texels) {
        if self.bands.is_empty() {
            self.first_row = band.row(0).to_vec();
        }
        self.bands.push(band);
    }

    /// The bands that are not halved yet, and make whole bands of the next level.
    fn ripe(&self) -> &[Texels] {
        let is_whole = self.bands.len() == self.band_count();
        &self.bands[self.halved..if is_whole { self.bands.len() } else { self.bands.len() & !1 }]
    }

    /// One band of the next level, from two of this or from its last.
    fn halve(&self, pair: &[Texels], wrap: [Wrap; 2], buffer: Vec<u8>) -> Texels {
        let rows = pair.iter().map(|band| band.size.height).sum();
        let mut half = Texels { data: buffer, ..Texels::default() };
        half.reshape(Size::new(self.size.width, rows).halved(), self.format);
        let length = half.stride() * BAND_ROWS as usize / 2;
        half.data.par_chunks_mut(length).zip(pair).for_each(|(out, band)| {
            let completed = (band.size.height % 2 == 1 && wrap[1] == Wrap::Repeat).then(|| {
                let size = Size::new(band.size.width, band.size.height + 1);
                Texels { size, data: [&band.data[..], &self.first_row].concat(), ..*band }
            });
            let band = completed.as_ref().unwrap_or(band);
            if self.format.content.is_color() && self.format.precision == Precision::U8 {
                mips::halve_rows(band, wrap, 0, out);
            } else {
                out.copy_from_slice(&band.halved(wrap).data);
            }
        });
        half
    }
}

/// The buffers of bands that are done with, by level. Fresh memory is slow.
#[derive(Default)]
pub struct Buffers(Vec<Vec<Vec<u8>>>);

impl Buffers {
    fn take(&mut self, level: usize, count: usize) -> Vec<Vec<u8>> {
        (0..count).map(|_| self.0[level].pop().unwrap_or_default()).collect()
    }
}

#[derive(Clone, Copy)]
pub struct Pyramid {
    pub size: Size,
    pub format: TexelFormat,
    pub wrap: [Wrap; 2],
    pub last_level: u8,
    /// Of level 0.
    pub bands_in_a_step: usize,
}

impl Pyramid {
    /// The levels, with no band made.
    pub fn levels(&self) -> Vec<Level> {
        let sizes = std::iter::successors(Some(self.size), |size| Some(size.halved()));
        let format = self.format;
        let level = |size: Size| Level {
            size,
            format,
            stride: size.width as usize * format.bytes(),
            bands: vec![],
            halved: 0,
            first_row: vec![],
        };
        sizes.take(usize::from(self.last_level) + 1).map(level).collect()
    }

    /// Shows all of every level to `visitor`, and returns what that still needs.
    pub fn run(
        &self,
        mut feed: Feed,
        visitor: &mut impl Visitor,
        buffers: &mut Buffers,
    ) -> Result<Vec<Level>> {
        let (mut levels, last) = (self.levels(), usize::from(self.last_level));
        buffers.0.resize_with(buffers.0.len().max(last + 1), Vec::new);
        // Of each level, the bands that have data.
        let mut held = vec![Vec::new(); last + 1];
        loop {
            let left = levels[0].band_count() - levels[0].bands.len();
            let to_feed = buffers.take(0, left.min(self.bands_in_a_step));
            let mut pairs = Vec::new();
            for (index, level) in levels[..last].iter().enumerate() {
                let outs = buffers.take(index + 1, level.ripe().len().div_ceil(2));
                pairs.extend(level.ripe().chunks(2).zip(outs).map(|it| (index, it)));
            }
            let is_done = to_feed.is_empty() && pairs.is_empty();
            let halve = |(index, (pair, out)): (usize, (&[Texels], _))| {
                (index + 1, pair.len(), levels[index].halve(pair, self.wrap, out))
            };
            let halve_all = || pairs.into_par_iter().map(halve).collect::<Vec<_>>();
            let (fed, (halves, visited)) = rayon::join(
                || if to_feed.is_empty() { Ok(Vec::new()) } else { feed(to_feed) },
                || rayon::join(halve_all, || visitor.visit(&levels)),
            );
            let fed = fed?;
            visited?;

            halves.iter().for_each(|(index, used, _)| levels[index - 1].halved += used);
            for (index, (level, held)) in levels.iter_mut().zip(&mut held).enumerate() {
                let is_spent = |band: &mut usize| {
                    (*band < level.halved || index == last) && !visitor.needs(index, *band)
                };
                for band in held.extract_if(.., is_spent) {
                    buffers.0[index].push(std::mem::take(&mut level.bands[band].data));
                }
            }
            let halves = halves.into_iter().map(|(index, _, band)| (index, band));
            for (index, band) in fed.into_iter().map(|band| (0, band)).chain(halves) {
                held[index].push(levels[index].bands.len());
                levels[index].push(band);
            }
            if is_done {
                return Ok(levels);
            }
        }
    }
}
