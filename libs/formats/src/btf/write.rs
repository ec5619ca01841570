//! Writes a `.mlvq` file.

use twox_hash::XxHash3_64;

use super::read::{
    FLAGS_WORD, HAS_FACTORS, HAS_MIPS, HEADER_WORDS, RINGS_WORD, TABLE_WORDS, TABLES_WORD,
    UNMEASURED,
};
use super::{
    Angles, Btf, Codebook, Coded, Contents, Description, Encoding, FullLevel, MAGIC, MAX_BYTES,
    Package, Sample, VERSION,
};
use crate::{Error, Result};

impl Contents {
    /// As [`Package::encode`].
    pub fn encode(&self) -> Result<Btf> {
        let Self { description, codebooks } = self.clone();
        Package { description, full: FullLevel::Codebooks(codebooks.into()), mips: None }.encode()
    }
}

impl Package {
    /// Packs the contents, and fails if a reader would refuse them.
    pub fn encode(&self) -> Result<Btf> {
        let description = &self.description;
        let mut words = leading_words(description)?;
        match &self.full {
            FullLevel::Codebooks(codebooks) => {
                let books = codebooks.all().into_iter().zip(description.row_lengths());
                for (number, (book, row_length)) in books.enumerate() {
                    let record = put_codebook(&mut words, book, row_length)?;
                    words[TABLES_WORD + number * TABLE_WORDS..][..TABLE_WORDS]
                        .copy_from_slice(&record);
                }
            }
            FullLevel::Factors(coded) => {
                words[FLAGS_WORD] |= HAS_FACTORS;
                put_factors(&mut words, coded);
            }
        }
        if let Some(coded) = &self.mips {
            words[FLAGS_WORD] |= HAS_MIPS;
            put_factors(&mut words, coded);
        }
        if 4 * (words.len() as u64 + 2) > MAX_BYTES {
            return Err(Error::new(format!("the file would be past {} MiB", MAX_BYTES >> 20)));
        }
        words[3] = words.len() as u32 + 2;
        let mut bytes: Vec<u8> = words.into_iter().flat_map(u32::to_le_bytes).collect();
        bytes[..MAGIC.len()].copy_from_slice(MAGIC);
        bytes.extend(XxHash3_64::oneshot(&bytes).to_le_bytes());
        Btf::decode(bytes)
    }
}

impl Description {
    /// The size of a file, less its codebooks and factors.
    #[doc(hidden)]
    pub fn file_bytes(&self) -> Result<u64> {
        Ok(4 * (leading_words(self)?.len() as u64 + 2))
    }
}

fn leading_words(description: &Description) -> Result<Vec<u32>> {
    let mut words = header(description)?;
    put_samples(&mut words, description);
    put_directions(&mut words, description);
    words.push(description.lift.to_bits());
    let color_ssim = |sample: &Sample| sample.color_ssim.unwrap_or(UNMEASURED).to_bits();
    words.extend(description.samples.iter().map(color_ssim));
    Ok(words)
}

fn header(description: &Description) -> Result<Vec<u32>> {
    let Description { grid, samples, .. } = description;
    let (encoding, power) = match description.encoding {
        Encoding::Srgb => (0, 1f32),
        Encoding::Gamma(power) => (1, power),
        Encoding::LogLuv => (2, 1.0),
    };
    let flags = u32::from(description.includes_cosine) | u32::from(description.is_flipped) << 1;
    let mut words = vec![0, 0, VERSION, 0, encoding, power.to_bits(), flags];
    let (sin, cos) = description.azimuth_offset.to_radians().sin_cos();
    let full_light =
        if description.includes_cosine { grid.onion.reach.cos().max(0.01) } else { 1.0 };
    let numbers = [description.azimuth_offset, cos, sin, full_light, grid.onion.reach];
    words.extend(numbers.map(f32::to_bits));
    let (alphas, betas) = (grid.onion.alphas, grid.onion.betas);
    words.extend([alphas, betas, grid.sectors, grid.rings.len(), samples.len()].map(|n| n as u32));
    debug_assert_eq!(words.len(), RINGS_WORD);
    words.extend(grid.rings.iter().map(|ring| ring.to_bits()));
    if words.len() > TABLES_WORD {
        return Err(Error::new("there are too many rings of views"));
    }
    words.resize(HEADER_WORDS, 0);
    Ok(words)
}

fn put_samples(words: &mut Vec<u32>, description: &Description) {
    let mut first_texel = 0u64;
    for sample in &description.samples {
        words.extend([sample.size.width, sample.size.height, first_texel as u32]);
        let numbers = [sample.gain, sample.knee, sample.quality.ssim, sample.quality.psnr];
        words.extend(numbers.map(f32::to_bits));
        first_texel += sample.size.area();
    }
    description.samples.iter().for_each(|sample| put_bytes(words, sample.name.as_bytes()));
}

/// Their number, and then the bytes in whole words.
fn put_bytes(words: &mut Vec<u32>, bytes: &[u8]) {
    words.push(bytes.len() as u32);
    let word = |bytes: &[u8]| bytes.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte));
    words.extend(bytes.chunks(4).map(word));
}

fn put_factors(words: &mut Vec<u32>, Coded { ranks, step, streams }: &Coded) {
    words.extend(ranks.map(|rank| rank as u32));
    words.extend([step.to_bits(), streams.len() as u32]);
    streams.iter().for_each(|stream| put_bytes(words, stream));
}

fn put_directions(words: &mut Vec<u32>, description: &Description) {
    let bits = |angles: &Angles| [angles.theta.to_bits(), angles.phi.to_bits()];
    words.push(description.views.len() as u32);
    let mut previous = None;
    for view in &description.views {
        words.extend(bits(&view.angles));
        if previous.replace(&view.lights) == Some(&view.lights) {
            words.push(0);
        } else {
            words.push(view.lights.len() as u32);
            words.extend(view.lights.iter().flat_map(bits));
        }
    }
}

/// Returns the codebook's record for the header.
fn put_codebook(
    words: &mut Vec<u32>,
    book: &Codebook,
    row_length: usize,
) -> Result<[u32; TABLE_WORDS]> {
    let bits_of = |largest: u32| u32::BITS - largest.leading_zeros();
    let bits = |field: usize| bits_of(book.entries.iter().fold(0, |all, entry| all | entry[field]));
    let (low, high) = (bits(0).max(1), bits(1));
    let scales = if book.scales.is_empty() { 0 } else { 1 << high.min(8) };
    if low + high > Codebook::MAX_ENTRY_BITS
        || !book.entries.len().is_multiple_of(row_length.max(1))
        || book.entries.iter().any(|entry| scales > 0 && entry[1] as usize >= book.scales.len())
    {
        return Err(Error::new("a codebook does not fit the format"));
    }
    let scales_word = words.len() as u32;
    words.extend((0..scales).map(|code| book.scales.get(code).map_or(0, |scale| scale.to_bits())));
    let entries_word = words.len() as u32;
    let (mut pending, mut count) = (0u64, 0);
    for [first, second] in &book.entries {
        pending |= u64::from(first | second << low) << count;
        count += low + high;
        if count >= 32 {
            words.push(pending as u32);
            (pending, count) = (pending >> 32, count - 32);
        }
    }
    words.extend((count > 0).then_some(pending as u32));
    Ok([scales_word, entries_word, (book.entries.len() / row_length.max(1)) as u32, low, high])
}
