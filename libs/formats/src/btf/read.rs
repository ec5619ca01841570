//! Reads a `.mlvq` file, and checks every number that a decoder will rely on.

use std::f32::consts::FRAC_PI_2;
use std::ops::RangeInclusive;
use std::path::Path;
use std::{fmt, fs};

use bakehouse_assets::image::Size;
use glam::{Vec2, vec2};
use twox_hash::XxHash3_64;

use super::dome::MAX_DIRECTIONS;
use super::factors::Factors;
use super::levels::Unpacked;
use super::table::{Table, Tables};
use super::{
    Angles, Codebook, Coded, Description, Dome, Encoding, Grid, MAGIC, MAX_BYTES, MAX_RANK, Onion,
    Quality, Sample, VERSION, View,
};
use crate::{Error, ErrorKind, Result};

pub(super) const FLAGS_WORD: usize = 6;
pub(super) const RINGS_WORD: usize = 17;
pub(super) const TABLES_WORD: usize = 32;
pub(super) const TABLE_WORDS: usize = 5;
pub(super) const HEADER_WORDS: usize = TABLES_WORD + 10 * TABLE_WORDS;

/// Flags of version 2.
pub(super) const HAS_FACTORS: u32 = 4;
pub(super) const HAS_MIPS: u32 = 8;
/// In place of an SSIM.
pub(super) const UNMEASURED: f32 = -2.0;

/// A `.mlvq` file in memory. Its codebooks stay packed, and each index in them is known to be in
/// range. Its factors are unpacked.
pub struct Btf {
    pub(super) file: Vec<u8>,
    pub(super) description: Description,
    /// Unless level 0 is factors.
    pub(super) tables: Option<Box<Tables>>,
    /// If any level is factors.
    pub(super) unpacked: Option<Unpacked>,
    /// The words before the factors, which a shader reads as they are.
    plain_words: usize,
    /// The cosine and the sine of the azimuth offset.
    pub(super) turn: Vec2,
    /// The light's cosine above which the stored values need no further one.
    pub(super) full_light: f32,
}

/// How much of a file one table is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CodebookSize {
    /// As in the paper: `P6`, `P4`, `P3`, `M`, `P2`, `P1`, `I2`, `I1` or `C`. Or, of factors,
    /// `pictures`, `weights`, `mip pictures` or `mip weights`.
    pub name: &'static str,
    /// The number of its rows.
    pub rows: usize,
    /// The bits of one entry.
    pub entry_bits: u32,
    /// Its entries and its scales.
    pub bytes: usize,
}

impl Btf {
    /// Reads and checks a file.
    pub fn open(path: &Path) -> Result<Self> {
        let failed = |error| Error::io("read", path, &error);
        if bakehouse_assets::file_system::regular(path).map_err(failed)?.len() > MAX_BYTES {
            return Err(too_large().in_file(path));
        }
        Self::decode(fs::read(path).map_err(failed)?).map_err(|error| error.in_file(path))
    }

    /// Checks the bytes of a file.
    pub fn decode(file: Vec<u8>) -> Result<Self> {
        let mut words = Words { body: checked_body(&file)?, next: 4 };
        let is_first_version = file[8] == 1;
        let (kind, power) = (words.count(0..=2)?, words.number(0.1..=10.0)?);
        let encoding = [Encoding::Srgb, Encoding::Gamma(power), Encoding::LogLuv][kind];
        let flags = words.count(0..=if is_first_version { 3 } else { 15 })? as u32;
        let azimuth_offset = words.number(-360.0..=360.0)?;
        let turn = vec2(words.number(-1.0..=1.0)?, words.number(-1.0..=1.0)?);
        require(turn.is_normalized(), "the azimuth offset is no rotation")?;
        let (full_light, reach) = (words.number(0.01..=1.0)?, words.number(0.01..=FRAC_PI_2)?);
        let onion = Onion { alphas: words.count(2..=64)?, betas: words.count(2..=64)?, reach };
        let (sectors, rings) = (words.count(1..=256)?, words.count(1..=TABLES_WORD - RINGS_WORD)?);
        let samples = words.count(1..=4096)?;
        let rings = words.list(rings, |words| words.number(0.001..=FRAC_PI_2))?;
        require(rings.is_sorted_by(|a, b| b - a > 1e-4), "the rings of views do not rise")?;
        words.next = HEADER_WORDS;
        let mut description = Description {
            grid: Grid { sectors, rings, onion },
            encoding,
            includes_cosine: flags & 1 != 0,
            lift: 0.0,
            azimuth_offset,
            is_flipped: flags & 2 != 0,
            samples: words.samples(samples)?,
            views: words.views()?,
        };
        if !is_first_version {
            description.lift = words.number(0.0..=1.0)?;
            for sample in &mut description.samples {
                sample.color_ssim = Some(words.number(UNMEASURED..=1.0)?).filter(|&it| it >= -1.0);
            }
        }
        let tables = (flags & HAS_FACTORS == 0).then(|| words.tables(description.row_lengths()));
        let (tables, plain_words) = (tables.transpose()?.map(Box::new), words.next);
        let mut factors = |flag: u32| (flags & flag != 0).then(|| words.factors()).transpose();
        let coded = [factors(HAS_FACTORS)?, factors(HAS_MIPS)?];
        require(words.next == words.body.len(), "its tables do not fill it")?;
        let mut btf =
            Self { file, description, tables, unpacked: None, plain_words, turn, full_light };
        if btf.tables.is_some() {
            btf.check_indices()?;
        }
        if coded.iter().any(Option::is_some) {
            btf.unpacked = Some(Unpacked::new(&btf.description, coded)?);
        }
        Ok(btf)
    }

    /// The file.
    pub fn bytes(&self) -> &[u8] {
        &self.file
    }

    /// The storage buffer for [`super::DECODER_WGSL`]. Factors make it longer than the file.
    pub fn words(&self) -> Vec<u32> {
        let mut words = self.words_before_factors();
        if let Some(unpacked) = &self.unpacked {
            words.reserve_exact(unpacked.set_words());
            unpacked.sets.iter().flatten().for_each(|set| set.append_to(&mut words));
        }
        words
    }

    /// The size of [`Self::words`] in bytes.
    pub fn unpacked_bytes(&self) -> u64 {
        let size =
            |unpacked: &Unpacked| 4 * (self.words_before_factors().len() + unpacked.set_words());
        self.unpacked.as_ref().map_or(self.file.len(), size) as u64
    }

    fn words_before_factors(&self) -> Vec<u32> {
        let all = self.file.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word));
        let Some(unpacked) = &self.unpacked else { return all.collect() };
        let mut words: Vec<u32> = all.take(self.plain_words).collect();
        words[3] = words.len() as u32;
        unpacked.append_directory(&mut words);
        words
    }

    /// The format's version that the file has.
    #[doc(hidden)]
    pub fn version(&self) -> u32 {
        self.file[8].into()
    }

    /// The components of luminance and of each chrominance in level 0, unless it is codebooks.
    #[doc(hidden)]
    pub fn ranks(&self) -> Option<[usize; 3]> {
        self.factors(0).map(|(factors, _)| factors.ranks)
    }

    /// The part of the file that is mips.
    #[doc(hidden)]
    pub fn mip_bytes(&self) -> usize {
        self.factors(1).map_or(0, |(factors, _)| factors.file_bytes.iter().sum())
    }

    /// Unless the level is in codebooks.
    #[inline(always)]
    pub(super) fn factors(&self, level: usize) -> Option<(&Factors, &Dome)> {
        let unpacked = self.unpacked.as_ref()?;
        Some((unpacked.set(level)?, &unpacked.dome))
    }

    #[inline(always)]
    pub(super) fn tables(&self) -> &Tables {
        self.tables.as_ref().expect("level 0 is either factors or codebooks")
    }

    /// What the texels stand for.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The size of the measured images as 8-bit RGB, over the size of the file.
    pub fn ratio(&self) -> f64 {
        self.description.raw_bytes() as f64 / self.file.len() as f64
    }

    /// The nine codebooks from the top, if there are any, and the tables of factors.
    #[doc(hidden)]
    pub fn codebook_sizes(&self) -> Vec<CodebookSize> {
        let mut sizes = Vec::from_iter(self.tables.iter().flat_map(|_| self.nine_sizes()));
        let names = [["pictures", "weights"], ["mip pictures", "mip weights"]];
        for (level, names) in names.into_iter().enumerate() {
            let Some((factors, _)) = self.factors(level) else { continue };
            let (rows, entry_bits) =
                ([factors.texel_count(), factors.row_count()], 8 * factors.stride() as u32);
            sizes.extend((0..2).map(|at| CodebookSize {
                name: names[at],
                rows: rows[at],
                entry_bits,
                bytes: factors.file_bytes[at],
            }));
        }
        sizes
    }

    fn nine_sizes(&self) -> [CodebookSize; 9] {
        let Tables { p6, p4, poles, p3, m, p2, p1, i2, i1, c } = self.tables();
        let size = |name, table: &Table| CodebookSize {
            name,
            rows: table.rows,
            entry_bits: table.width,
            bytes: table.extent.len(),
        };
        [
            size("P6", p6),
            CodebookSize { bytes: p4.extent.len() + poles.extent.len(), ..size("P4", p4) },
            size("P3", p3),
            size("M", m),
            size("P2", p2),
            size("P1", p1),
            size("I2", i2),
            size("I1", i1),
            size("C", c),
        ]
    }

    fn check_indices(&self) -> Result<()> {
        let Tables { p6, p4, poles, p3, m, p2, p1, i2, i1, c } = self.tables();
        let texels = self.description.texels();
        require(p6.rows as u64 == texels, "P6 does not have one entry for each texel")?;
        require(poles.rows == p4.rows, "P4 does not have one pole for each row")?;
        for (name, table, limits) in [
            ("P6", p6, [p4.rows, 256]),
            ("P4", p4, [p3.rows, 256]),
            ("P4", poles, [m.rows, 256]),
            ("P3", p3, [m.rows, 256]),
            ("M", m, [p2.rows, i2.rows]),
            ("P2", p2, [p1.rows, 256]),
            ("P1", p1, [256, 1]),
            ("I2", i2, [i1.rows, 1]),
            ("I1", i1, [c.rows, 1]),
            ("C", c, [1 << 14, 1 << 14]),
        ] {
            let is_beyond = |&entry: &usize| {
                let [first, second] = table.entry(&self.file, 0, entry);
                first >= limits[0] || second >= limits[1]
            };
            if let Some(entry) = (0..table.rows * table.row_length).find(is_beyond) {
                let row = entry / table.row_length;
                return Err(damaged(format!("row {row} of {name} is out of range")));
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Btf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Btf").field("samples", &self.description.samples).finish_non_exhaustive()
    }
}

pub(super) fn too_large() -> Error {
    Error::new(format!("past the limit of {} MiB for a measured material", MAX_BYTES >> 20))
        .with_kind(ErrorKind::TooLarge)
}

fn damaged(cause: impl fmt::Display) -> Error {
    Error::new(format!("the measured material is damaged: {cause}"))
        .with_kind(ErrorKind::InvalidData)
        .with_help("bake it again")
}

pub(super) fn require(holds: bool, cause: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(damaged(cause)) }
}

/// The words before the checksum.
fn checked_body(file: &[u8]) -> Result<&[[u8; 4]]> {
    if file.is_empty() || !MAGIC.starts_with(&file[..file.len().min(MAGIC.len())]) {
        return Err(Error::new("not a measured material (.mlvq)").with_kind(ErrorKind::InvalidData));
    }
    if file.len() as u64 > MAX_BYTES {
        return Err(too_large());
    }
    let mut words = Words { body: file.as_chunks().0, next: 2 };
    let version = words.word()?;
    if !(1..=VERSION).contains(&version) {
        return Err(Error::new(format!("the format is version {version}, and not 1 to {VERSION}"))
            .with_kind(ErrorKind::Unsupported)
            .with_help("bake it again, or use the Bakehouse that made it"));
    }
    let length = 4 * u64::from(words.word()?);
    require(file.len() as u64 >= length, "it is cut short")?;
    require(file.len() as u64 == length, "it goes on past its end")?;
    let (body, checksum) = file.split_at(file.len() - 8);
    require(XxHash3_64::oneshot(body).to_le_bytes() == checksum, "its checksum is wrong")?;
    Ok(body.as_chunks().0)
}

struct Words<'a> {
    body: &'a [[u8; 4]],
    next: usize,
}

impl Words<'_> {
    fn word(&mut self) -> Result<u32> {
        let word = self.body.get(self.next).ok_or_else(|| damaged("it is cut short"))?;
        self.next += 1;
        Ok(u32::from_le_bytes(*word))
    }

    fn within<T: PartialOrd>(&self, value: T, range: RangeInclusive<T>) -> Result<T> {
        let fault = || damaged(format!("the number at byte {} is out of range", 4 * self.next - 4));
        range.contains(&value).then_some(value).ok_or_else(fault)
    }

    fn count(&mut self, range: RangeInclusive<usize>) -> Result<usize> {
        self.word().and_then(|word| self.within(word as usize, range))
    }

    fn number(&mut self, range: RangeInclusive<f32>) -> Result<f32> {
        self.word().and_then(|word| self.within(f32::from_bits(word), range))
    }

    fn list<T>(
        &mut self,
        count: usize,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        (0..count).map(|_| item(self)).collect()
    }

    /// A number of bytes, and then those in whole words.
    fn bytes(&mut self, most: usize) -> Result<Vec<u8>> {
        let length = self.count(0..=most)?;
        let bytes = self.body[self.next..].as_flattened().get(..length);
        self.next += length.div_ceil(4);
        bytes.map(<[u8]>::to_vec).ok_or_else(|| damaged("it is cut short"))
    }

    fn factors(&mut self) -> Result<Coded> {
        let ranks =
            [self.count(1..=MAX_RANK)?, self.count(0..=MAX_RANK)?, self.count(0..=MAX_RANK)?];
        let (step, streams) = (self.number(1e-6..=1e4)?, self.count(2..=1 + 3 * MAX_RANK)?);
        let streams = self.list(streams, |words| words.bytes(MAX_BYTES as usize))?;
        Ok(Coded { ranks, step, streams })
    }

    fn angles(&mut self) -> Result<Angles> {
        Ok(Angles { theta: self.number(0.0..=90.0)?, phi: self.number(-360.0..=360.0)? })
    }

    fn samples(&mut self, count: usize) -> Result<Vec<Sample>> {
        let mut texels = 0usize;
        let mut samples = self.list(count, |words| {
            let (width, height) = (words.count(1..=65_535)?, words.count(1..=65_535)?);
            words.count(texels..=texels)?;
            texels = texels.saturating_add(width * height);
            Ok(Sample {
                name: String::new(),
                size: Size::new(width as u32, height as u32),
                gain: words.number(1e-6..=1e6)?,
                knee: words.number(1e-12..=1e12)?,
                quality: Quality {
                    ssim: words.number(-1.0..=1.0)?,
                    psnr: words.number(-200.0..=200.0)?,
                },
                color_ssim: None,
            })
        })?;
        for sample in &mut samples {
            let name = String::from_utf8(self.bytes(1024)?);
            sample.name = name.map_err(|_| damaged("a name is not UTF-8"))?;
        }
        Ok(samples)
    }

    fn views(&mut self) -> Result<Vec<View>> {
        let (count, mut lights) = (self.count(1..=MAX_DIRECTIONS)?, Vec::new());
        self.list(count, |words| {
            let angles = words.angles()?;
            let count = words.count(usize::from(lights.is_empty())..=MAX_DIRECTIONS)?;
            if count > 0 {
                lights = words.list(count, Self::angles)?;
            }
            Ok(View { angles, lights: lights.clone() })
        })
    }

    fn tables(&mut self, row_lengths: [usize; 10]) -> Result<Tables> {
        let mut table =
            |number: usize, has_scales| self.table(number, row_lengths[number], has_scales);
        Ok(Tables {
            p6: table(0, true)?,
            p4: table(1, true)?,
            poles: table(2, true)?,
            p3: table(3, true)?,
            m: table(4, false)?,
            p2: table(5, true)?,
            p1: table(6, false)?,
            i2: table(7, false)?,
            i1: table(8, false)?,
            c: table(9, false)?,
        })
    }

    /// The codebook that starts at the next word, which its record in the header has to say too.
    fn table(&mut self, number: usize, row_length: usize, has_scales: bool) -> Result<Table> {
        let mut record = Words { body: self.body, next: TABLES_WORD + number * TABLE_WORDS };
        let (start, entries_word) = (record.count(self.next..=self.next)?, record.word()? as usize);
        let rows = record.count(1..=1 << Codebook::MAX_ENTRY_BITS)?;
        let widest = Codebook::MAX_ENTRY_BITS as usize;
        let low = record.count(1..=widest)?;
        let high = record.count(0..=(widest - low).min(if has_scales { 8 } else { widest }))?;
        let mut scales = [0.0; 256];
        for scale in scales.iter_mut().take(if has_scales { 1 << high } else { 0 }) {
            *scale = self.number(0.0..=1e4)?;
        }
        require(entries_word == self.next, "a codebook is not where the header says")?;
        let words = (rows as u64 * row_length as u64 * (low + high) as u64).div_ceil(32);
        require(words <= (self.body.len() - self.next) as u64, "a codebook runs past its end")?;
        self.next += words as usize;
        let (low_bits, width) = (low as u32, (low + high) as u32);
        let (extent, first_bit) = (4 * start..4 * self.next, 32 * entries_word);
        Ok(Table { extent, rows, row_length, first_bit, low_bits, width, scales })
    }
}
