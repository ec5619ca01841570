//! How large the images of an input are once they are decoded, from their headers alone.
//!
//! A tool estimates its memory from this before it runs. What cannot be read counts for nothing, as
//! the job will say what is wrong with it.

use std::io::{BufRead, BufReader, Seek};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::{Disk, Files, Listings, file_system, image, mesh};

/// What one image takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Footprint {
    pub pixels: u64,
    /// Of the pixels at their own depth.
    pub decoded_bytes: u64,
    pub file_bytes: u64,
    /// Of a decoded row, if the image is too large to be read but in bands. The others are then 0.
    pub banded_row_bytes: u64,
}

impl Footprint {
    /// Of the image of `file_bytes` that starts where `source` stands.
    pub(crate) fn read(source: impl BufRead + Seek, file_bytes: u64) -> Option<Self> {
        let (size, bytes) = image::outline(source)?;
        if image::within_limits(size).is_err() {
            let width = Some(size.width).filter(|&width| width <= image::Bands::MAX_SIDE)?;
            return Some(Self { banded_row_bytes: u64::from(width) * bytes, ..Self::default() });
        }
        let (pixels, decoded_bytes) = (size.area(), size.area() * bytes);
        Some(Self { pixels, decoded_bytes, file_bytes, banded_row_bytes: 0 })
    }

    fn of_file(path: &Path) -> Option<Self> {
        let file = file_system::open(path).ok()?;
        let file_bytes = file.metadata().ok()?.len();
        Self::read(BufReader::new(file), file_bytes)
    }

    /// The peak while it is read, decoded and turned into an 8-bit bitmap.
    pub fn decoding(self) -> u64 {
        self.file_bytes + self.decoded_bytes + 4 * self.pixels
    }

    /// Whether a sample may have more than 8 bits.
    pub fn is_deep(self) -> bool {
        self.decoded_bytes > 4 * self.pixels
    }
}

/// Of an image, of the images in a folder, or of the textures of a mesh.
pub fn of(input: &Path) -> Vec<Footprint> {
    let (files, mut found) = if input.is_dir() {
        (Disk.list_images(input).unwrap_or_default(), Vec::new())
    } else if mesh::is_mesh_file(input) {
        let files = mesh::named_files(input, &*recent_listings());
        (files.unwrap_or_default(), mesh::embedded_images(input))
    } else {
        (vec![input.to_owned()], Vec::new())
    };
    found.extend(files.iter().filter_map(|file| Footprint::of_file(file)));
    found
}

/// Shared by the estimates of many meshes in one folder. An estimate may be a little out of date.
fn recent_listings() -> Arc<Listings> {
    const LIFE: Duration = Duration::from_secs(10);
    static RECENT: Mutex<Option<(Instant, Arc<Listings>)>> = Mutex::new(None);
    let mut recent = RECENT.lock().unwrap_or_else(PoisonError::into_inner);
    recent.take_if(|(since, _)| since.elapsed() > LIFE);
    recent.get_or_insert_with(|| (Instant::now(), Arc::default())).1.clone()
}

/// The most that decoding takes, for `count` images of `input` at a time.
pub fn decoding(input: &Path, count: usize) -> u64 {
    costliest(input, count, Footprint::decoding)
}

/// The sum of `cost` over the `count` images of `input` that cost most.
pub fn costliest(input: &Path, count: usize, cost: impl Fn(Footprint) -> u64) -> u64 {
    let mut costs: Vec<u64> = of(input).into_iter().map(cost).collect();
    costs.sort_unstable();
    costs.iter().rev().take(count).sum()
}
