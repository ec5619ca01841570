//! Files whose names are those of no source and no output.

use std::path::Path;

use bakehouse_assets::{Disk, Files, Result, is_long, photometry};

use super::{image, light};
use crate::kind::{Describe, Recognise, Verify};
use crate::{Description, InitAs, Kind};

pub const PIPELINE: Kind =
    Kind::refused(&["yaml", "yml"], "`bakehouse build --dry-run -f FILE` lists a pipeline's jobs");

/// Formats that artists often have, and that `init` would otherwise pass over in silence.
pub const UNREAD: Kind = Kind {
    recognise: Recognise::Extensions(&[
        "fbx", "blend", "dae", "stl", "3ds", "usd", "usda", "usdc", "usdz", "abc", "psd", "gif",
        "heic", "avif",
    ]),
    init_as: Some(InitAs::Unread),
    ..UNKNOWN
};

/// What no entry recognises. Its content may still be an image or photometry.
pub const UNKNOWN: Kind = Kind {
    is_output: |_| false,
    is_listed: false,
    ..Kind::new(
        Recognise::Name(|_| true),
        Describe::Path(describe),
        Verify::Path(|path| image::describe(&read(path)?).map(drop)),
    )
};

fn describe(path: &Path) -> Result<Description> {
    let bytes = read(path)?;
    if photometry::is_photometric(&bytes) {
        return Ok(light::describe_luminaire(&photometry::parse(&bytes, path, &Disk)?));
    }
    image::describe(&bytes)
}

/// Photometry is never long, so a long file is refused by its header unless it is an image.
fn read(path: &Path) -> Result<Vec<u8>> {
    if is_long(path) {
        Disk.image_size(path)?;
    }
    Disk.read(path)
}
