//! TIFF: the first full-size page, with its mask. The container is read here, as no library both
//! gives any layout in bands and bears the files that GDAL writes; the compressions are libraries'.

mod codec;
mod directory;
mod fax;
mod lzw;
mod meaning;
mod page;
mod raster;
mod samples;

use std::io::{Read, Seek};

use self::codec::Codec;
use self::directory::{Directory, Tag, Tiff};
use self::meaning::Meaning;
use self::page::Page;
use self::raster::Raster;
use self::samples::Number;
use super::encoded::Encoded;
use super::format::{Format, unsupported};
use super::rows::Rows;
use super::{Channels, Depth, Image, Samples, Size};
use crate::Result;

// The values of the tag PhotometricInterpretation.
const WHITE_IS_ZERO: u32 = 0;
const BLACK_IS_ZERO: u32 = 1;
const RGB: u32 = 2;
const PALETTE: u32 = 3;
const MASK: u32 = 4;
const INKS: u32 = 5;
const YCBCR: u32 = 6;

// The values of the tag ExtraSamples that mean transparency. Photoshop marks a saved selection 0.
const PREMULTIPLIED_ALPHA: u32 = 1;
const STRAIGHT_ALPHA: u32 = 2;

// The bits of the tag NewSubfileType.
const IS_OVERVIEW: u32 = 1;
const IS_MASK: u32 = 4;

/// The directories that matter.
struct Pages {
    picture: Directory,
    /// Those after it that are full-size masks.
    masks: Vec<Directory>,
    has_more_pictures: bool,
}

impl Pages {
    fn find(tiff: &mut Tiff, mut directories: Vec<Directory>) -> Result<Self> {
        let kind = |it| tiff.number(it, Tag::SubfileType).ok().flatten().unwrap_or(0);
        let kinds =
            Vec::from_iter(directories.iter().map(kind).map(|it| it & (IS_OVERVIEW | IS_MASK)));
        // DNG, NEF and ARW are TIFFs whose first page is a thumbnail.
        if kinds[0] == IS_OVERVIEW && directories[0].has(Tag::SubIfds) {
            return Err(unsupported("camera raw"));
        }
        let first = kinds.iter().position(|kind| *kind == 0).unwrap_or(0);
        let (later, later_kinds) = (directories.split_off(first + 1), &kinds[first + 1..]);
        let own = later.into_iter().zip(later_kinds).take_while(|(_, kind)| **kind != 0);
        Ok(Self {
            picture: directories.swap_remove(first),
            masks: own.filter(|(_, kind)| **kind == IS_MASK).map(|(mask, _)| mask).collect(),
            has_more_pictures: later_kinds.contains(&0),
        })
    }
}

pub(super) fn size(mut source: impl Read + Seek) -> Result<Size> {
    let (mut tiff, directories) = Tiff::open(&mut source)?;
    let pages = Pages::find(&mut tiff, directories)?;
    page::size(&mut tiff, &pages.picture)
}

/// At most how many bytes a decoded pixel takes.
pub(super) fn pixel_bytes(mut source: impl Read + Seek) -> Result<u64> {
    let (mut tiff, directories) = Tiff::open(&mut source)?;
    let Pages { picture, masks, .. } = Pages::find(&mut tiff, directories)?;
    let mut number = |tag| Ok(tiff.number(&picture, tag)?.unwrap_or(1));
    let bits: Result<u32> = number(Tag::BitsPerSample);
    let sample = Number::new(number(Tag::SampleFormat)?, bits?.into())?.unpacked_bytes() as u64;
    let gains_alpha = picture.has(Tag::GdalNoData) || !masks.is_empty();
    // A grey or an index becomes three samples.
    Ok((u64::from(number(Tag::SamplesPerPixel)?.clamp(3, 5)) + u64::from(gains_alpha)) * sample)
}

pub(super) fn rows<'a>(file: &'a Encoded<'a>) -> Result<Box<dyn Rows + 'a>> {
    let mut source = file.whole();
    let (mut tiff, directories) = Tiff::open(&mut source)?;
    let Pages { picture, masks, has_more_pictures } = Pages::find(&mut tiff, directories)?;
    let page = Page::read(&mut tiff, &picture)?;
    let extra = tiff.number(&picture, Tag::ExtraSamples)?;
    let meaning = meaning_of(&mut tiff, &picture, &page, extra)?;
    let (stored, (channels, depth)) = (meaning.channels, meaning.resolved()?);

    let mut warnings = Vec::new();
    if has_more_pictures {
        warnings.push("the TIFF has several pages, and only the first is read".to_owned());
    }
    if page.bands > stored.count() {
        let (read, all) = (stored.count(), page.bands);
        warnings.push(format!("of the TIFF's {all} channels, those after {read} are left out"));
    }
    let no_data = tiff.bytes(&picture, Tag::GdalNoData).unwrap_or_default();
    let no_data = String::from_utf8_lossy(&no_data).trim_matches(['\0', ' ']).parse::<f64>().ok();
    let absent = no_data.and_then(|value| page.layout.number.unpacked(value));
    // As in GDAL, a mask comes before the value for no data. Alpha says more than either.
    let mut mask = None;
    if !stored.has_alpha() {
        mask = no_data.filter(|_| absent.is_some()).map(Mask::NoData);
        for directory in masks.iter().take(1) {
            match Page::read(&mut tiff, directory)? {
                it if it.size == page.size && it.layout.number.depth() == Depth::U8 => {
                    mask = Some(Mask::Page(Box::new(Raster::new(file, it, 1, None))));
                }
                _ => warnings.push("the TIFF's mask does not fit it, and is left out".to_owned()),
            }
        }
    }

    let samples = match depth {
        Depth::U8 => Samples::U8(Vec::new()),
        Depth::U16 => Samples::U16(Vec::new()),
        Depth::F32 => Samples::F32(Vec::new()),
    };
    let channels = channels.with_alpha(channels.has_alpha() || mask.is_some());
    let orientation = tiff.number(&picture, Tag::Orientation).ok().flatten();
    let icc = match tiff.bytes(&picture, Tag::IccProfile) {
        Err(error) if error.kind() == crate::ErrorKind::TooLarge => return Err(error),
        profile => profile.ok().filter(|profile| !profile.is_empty()),
    };
    let blank = Image {
        premultiplied: stored.has_alpha() && extra == Some(PREMULTIPLIED_ALPHA),
        icc,
        orientation: orientation.filter(|it| (1..=8).contains(it)).unwrap_or(1) as u8,
        warnings,
        ..Image::new(Size::new(page.size.width, 0), channels, samples)
    };
    let raster = Raster::new(file, page, stored.count(), absent);
    Ok(Box::new(TiffRows { raster, meaning, mask, blank }))
}

/// `extra` says what the first band after the colours is.
fn meaning_of(
    tiff: &mut Tiff,
    picture: &Directory,
    page: &Page,
    extra: Option<u32>,
) -> Result<Meaning> {
    let photometric = tiff.number(picture, Tag::Photometric)?;
    let mut photometric = photometric
        .ok_or_else(|| Format::Tiff.unreadable("it does not say what its samples mean"))?;
    if photometric == YCBCR {
        let subsampling = tiff.numbers(picture, Tag::YCbCrSubsampling)?;
        match page.codec {
            Codec::Jpeg { .. } | Codec::WebP if !page.is_planar => photometric = RGB,
            _ if subsampling == [1, 1] => {}
            _ => return Err(unsupported("subsampled YCbCr TIFF")),
        }
    }
    let colours = match photometric {
        WHITE_IS_ZERO | BLACK_IS_ZERO | PALETTE | MASK => Channels::Grey,
        RGB | YCBCR => Channels::Rgb,
        INKS => Channels::Cmyk,
        8..=10 => return Err(unsupported("Lab TIFF")),
        32_803 | 34_892 => return Err(unsupported("camera raw")),
        other => return Err(unsupported(format!("TIFF photometric type {other}"))),
    };
    if page.bands < colours.count() {
        return Err(Format::Tiff.unreadable("a pixel has too few samples"));
    }
    let is_alpha = extra.is_none_or(|kind| matches!(kind, PREMULTIPLIED_ALPHA | STRAIGHT_ALPHA));
    let channels = colours.with_alpha(page.bands > colours.count() && is_alpha);
    let map = if photometric == PALETTE { tiff.numbers(picture, Tag::ColorMap)? } else { vec![] };
    Ok(Meaning {
        photometric,
        number: page.layout.number,
        channels,
        palette: meaning::palette(&map),
    })
}

/// What gives alpha to a picture that has none.
enum Mask<'a> {
    Page(Box<Raster<'a>>),
    /// The sample that every band of an empty pixel has.
    NoData(f64),
}

struct TiffRows<'a> {
    raster: Raster<'a>,
    meaning: Meaning,
    mask: Option<Mask<'a>>,
    blank: Image,
}

impl Rows for TiffRows<'_> {
    fn read(&mut self, count: u32, spare: Vec<u8>) -> Result<Image> {
        if count == 0 {
            return Ok(self.blank.clone());
        }
        let stored = self.raster.read(count, spare)?;
        let alpha = match &mut self.mask {
            None => None,
            Some(Mask::NoData(value)) => {
                Some(meaning::coverage(&stored, self.meaning.channels.count(), *value))
            }
            Some(Mask::Page(mask)) => {
                match (mask.read(count, Vec::new())?, mask.page.layout.number) {
                    (Samples::U8(alpha), Number::Unsigned(8)) => Some(alpha),
                    (bits, _) => Some(meaning::coverage(&bits, 1, 0.0)),
                }
            }
        };
        let mut samples = self.meaning.resolve(stored)?;
        if let Some(alpha) = alpha {
            samples = meaning::with_alpha(&samples, &alpha);
        }
        Ok(Image { size: Size::new(self.blank.size.width, count), samples, ..self.blank.clone() })
    }
}
