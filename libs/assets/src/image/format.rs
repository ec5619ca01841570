//! Tells an image's format from its first bytes, and words the errors that all formats share.

use std::fmt;
use std::path::Path;

use crate::{Error, ErrorKind, Result, file_system};

/// An image format that can be read.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Jpeg,
    Png,
    Tiff,
    WebP,
    Exr,
    Hdr,
    Tga,
    Bmp,
}

/// Where a magic number stands, the number, and what it stands for.
type Magic<T> = (usize, &'static [u8], T);

const READABLE: [Magic<Format>; 11] = [
    (0, b"\xff\xd8\xff", Format::Jpeg),
    (0, b"\x89PNG", Format::Png),
    (0, b"II*\0", Format::Tiff),
    (0, b"MM\0*", Format::Tiff),
    (0, b"II+\0", Format::Tiff),
    (0, b"MM\0+", Format::Tiff),
    (8, b"WEBP", Format::WebP),
    (0, b"\x76\x2f\x31\x01", Format::Exr),
    // The name of any program may follow.
    (0, b"#?", Format::Hdr),
    (0, b"FORMAT=32-bit_rle", Format::Hdr),
    (0, b"BM", Format::Bmp),
];

const UNSUPPORTED: [Magic<&str>; 20] = [
    (0, b"8BPS", "Photoshop (PSD)"),
    (0, b"\xabKTX 20", "KTX2"),
    (0, b"\xabKTX 11", "KTX"),
    (0, b"DDS ", "DDS"),
    (4, b"ftypavi", "AVIF"),
    (4, b"ftyphe", "HEIC"),
    (4, b"ftypmif1", "HEIC"),
    (4, b"ftypcrx", "camera raw"),
    (8, b"CR\x02\0", "camera raw"),
    (0, b"FUJIFILM", "camera raw"),
    (0, b"IIRO", "camera raw"),
    (0, b"IIU\0", "camera raw"),
    (0, b"GIF8", "GIF"),
    (0, b"\xff\x0a", "JPEG XL"),
    (4, b"JXL ", "JPEG XL"),
    (4, b"jP  ", "JPEG 2000"),
    (0, b"qoif", "QOI"),
    (0, b"gimp xcf", "GIMP (XCF)"),
    (0, b"%PDF", "PDF"),
    (0, b"<svg", "SVG"),
];

const FORMATS_HELP: &str = "save it as JPEG, PNG, TIFF, TGA, BMP, WebP, EXR or HDR";

impl Format {
    /// How many bytes [`Self::of`] looks at.
    pub const SIGNATURE_LENGTH: u64 = 32;

    pub fn of(start: &[u8]) -> Result<Self> {
        // No TGA header reads as one of the magic numbers but by way of its free-form bytes.
        let is_tga = could_be_tga(start);
        if let Some(name) = find(&UNSUPPORTED, start).filter(|_| !is_tga) {
            return Err(unsupported(name));
        }
        let unknown = || Error::new("not an image in a known format").with_help(FORMATS_HELP);
        let format = match find(&READABLE, start) {
            // Two letters start many a text, but the length of a BMP's header has zeros.
            Some(Self::Bmp) if start.get(15..18).is_some_and(|it| it != [0; 3]) => Err(unknown()),
            Some(format) => Ok(format),
            None if is_tga => Ok(Self::Tga),
            None if start.is_empty() => Err(Error::new("the file is empty")),
            None if start.starts_with(b"version https://git-lfs") => {
                Err(Error::new("this is a Git LFS pointer, not the image")
                    .with_help("run `git lfs pull`"))
            }
            None => Err(unknown()),
        };
        format.map_err(|error| error.with_kind(ErrorKind::InvalidData))
    }

    /// By the file's first bytes, whatever its name. This is no read that a job records.
    pub fn of_file(path: &Path) -> Option<Self> {
        Self::of(&file_system::read_start(path, Self::SIGNATURE_LENGTH).ok()?).ok()
    }

    /// Whether its samples are floats; `None` if they can be either.
    pub fn has_floats(self) -> Option<bool> {
        (self != Self::Tiff).then_some(matches!(self, Self::Exr | Self::Hdr))
    }

    /// The error for a file that its decoder rejects.
    pub fn unreadable(self, cause: impl fmt::Display) -> Error {
        let cause = cause.to_string();
        // Each decoder has its own words for the commonest fault.
        let endings =
            ["end of file", "end of data", "end of jpeg", "fill whole buffer", "missing bytes"];
        if endings.iter().any(|words| cause.to_lowercase().contains(words)) {
            return self.truncated();
        }
        Error::new(format!("damaged or unsupported {self}: {cause}"))
            .with_kind(ErrorKind::InvalidData)
    }

    pub fn truncated(self) -> Error {
        Error::new(format!("damaged {self}: the data ends before the picture does"))
            .with_kind(ErrorKind::InvalidData)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Jpeg => "JPEG",
            Self::Png => "PNG",
            Self::Tiff => "TIFF",
            Self::WebP => "WebP",
            Self::Exr => "EXR",
            Self::Hdr => "HDR",
            Self::Tga => "TGA",
            Self::Bmp => "BMP",
        })
    }
}

/// The error for a sound file of a kind that cannot be read.
pub(super) fn unsupported(kind: impl fmt::Display) -> Error {
    Error::new(format!("{kind} images are not supported"))
        .with_kind(ErrorKind::Unsupported)
        .with_help(FORMATS_HELP)
}

#[cfg(any(test, not(feature = "importers")))]
pub(super) fn needs_importers(task: impl fmt::Display) -> Error {
    Error::new(format!("{task} needs the feature `importers`")).with_kind(ErrorKind::Unsupported)
}

fn find<T: Copy>(table: &[Magic<T>], start: &[u8]) -> Option<T> {
    let is_at = |at: usize, magic| start.get(at..).is_some_and(|rest| rest.starts_with(magic));
    table.iter().find(|(at, magic, _)| is_at(*at, *magic)).map(|entry| entry.2)
}

/// TGA has no magic number, but three bytes of its header have few valid values.
fn could_be_tga(start: &[u8]) -> bool {
    let Some(&[_, has_palette, kind, .., bits, _]) = start.get(..18) else { return false };
    has_palette <= 1 && matches!(kind, 1..=3 | 9..=11) && matches!(bits, 8 | 15 | 16 | 24 | 32)
}
