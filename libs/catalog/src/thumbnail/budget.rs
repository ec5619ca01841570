//! Bounds the memory that thumbnails take, by a guess made before anything is decoded.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use bakehouse_assets::image::{Format, Size};
use bakehouse_assets::{Disk, Error, Files, Result};

use super::Blank;

const MAX_BYTES: u64 = 1 << 30;
/// Assets that need more are drawn one at a time.
const LARGE_BYTES: u64 = 256 << 20;
/// The most that is read of the buffers, materials and textures beside a mesh.
const MAX_COMPANION_BYTES: u64 = 64 << 20;

/// To be held while the asset is in memory.
pub type Room = Option<MutexGuard<'static, ()>>;

/// The length of a plain file. Opening a pipe would wait for ever.
pub fn length(path: &Path) -> Result<u64, Blank> {
    Ok(path.metadata().ok().filter(|it| it.is_file()).ok_or(Blank::Unreadable)?.len())
}

pub fn reserve(bytes: u64) -> Result<Room, Blank> {
    static LARGE: Mutex<()> = Mutex::new(());
    if bytes > MAX_BYTES {
        return Err(Blank::TooLarge);
    }
    Ok((bytes > LARGE_BYTES).then(|| LARGE.lock().unwrap_or_else(PoisonError::into_inner)))
}

/// For a file that is held beside its unpacked numbers.
pub fn reserve_for_geometry(file_bytes: u64) -> Result<Room, Blank> {
    reserve(file_bytes.saturating_mul(4))
}

pub fn reserve_for_image(
    file_bytes: u64,
    size: Size,
    format: Option<Format>,
) -> Result<Room, Blank> {
    let may_be_float = format.and_then(Format::has_floats) != Some(false);
    reserve(file_bytes.saturating_add(size.area() * if may_be_float { 24 } else { 8 }))
}

/// The disk, for the files of one asset: plain ones, and only so much in all.
#[derive(Default)]
pub struct Reader {
    bytes_read: AtomicU64,
}

impl Files for Reader {
    fn read(&self, path: &Path) -> Result<Vec<u8>> {
        let fits = |length: u64| {
            length <= MAX_COMPANION_BYTES
                && self.bytes_read.fetch_add(length, Ordering::Relaxed) + length
                    <= MAX_COMPANION_BYTES
        };
        match path.metadata() {
            Ok(found) if found.is_file() && fits(found.len()) => Disk.read(path),
            _ => Err(Error::new("not read for a thumbnail").in_file(path)),
        }
    }

    fn locate(&self, path: &Path) -> Result<Option<PathBuf>> {
        Disk.locate(path)
    }

    fn list_images(&self, folder: &Path) -> Result<Vec<PathBuf>> {
        Disk.list_images(folder)
    }

    fn image_size(&self, path: &Path) -> Result<Size> {
        Disk.image_size(path)
    }
}
