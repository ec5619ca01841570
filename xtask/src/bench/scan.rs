//! The scan that `vt` and `mask` are timed on, and the variations of it that they need.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::Bench;
use crate::{fixtures, project};

pub struct Scan {
    pub mesh: PathBuf,
    pub photo_folder: PathBuf,
    /// Sorted, and never empty.
    pub photos: Vec<PathBuf>,
}

impl Scan {
    /// The scan that the command line asks for, which is generated on first use.
    pub fn of(bench: &Bench) -> Result<Self> {
        if let Some(folder) = &bench.args.scan {
            return Self::open(folder);
        }
        let photos = bench.args.photos.map(|count| format!("--photos={count}"));
        Self::generated(&Vec::from_iter(photos.as_deref().into_iter().chain(["--size=bench"])))
    }

    /// `flags` are those of `cargo xtask fixtures`.
    pub fn generated(flags: &[&str]) -> Result<Self> {
        Self::open(&fixtures::scan(flags)?)
    }

    fn open(folder: &Path) -> Result<Self> {
        let photo_folder = folder.join("photos");
        let entries = fs::read_dir(&photo_folder);
        let entries = entries.with_context(|| format!("cannot list {}", photo_folder.display()))?;
        let mut photos = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
        photos.retain(|path| path.extension().is_some_and(|extension| extension == "jpg"));
        photos.sort();
        ensure!(!photos.is_empty(), "there are no photos in {}", photo_folder.display());
        Ok(Self { mesh: folder.join("chapel.obj"), photo_folder, photos })
    }

    /// A copy in an empty folder, for a benchmark to edit.
    pub fn copy_to(&self, folder: &Path) -> Result<Self> {
        fs::create_dir(folder.join("photos"))?;
        let top = self.mesh.parent().context("the mesh has no folder")?;
        for file in [&self.mesh, &self.mesh.with_extension("mtl")].into_iter().chain(&self.photos) {
            fs::copy(file, folder.join(file.strip_prefix(top)?))?;
        }
        Self::open(folder)
    }

    /// Fills a folder with `times` versions of every photo, no two with the same pixels.
    pub fn multiply_into(&self, folder: &Path, times: usize) -> Result<()> {
        let mut generator = fixtures::generator()?;
        project::run(generator.arg("vary").arg(times.to_string()).arg(folder).args(&self.photos))
    }
}

/// The photo with every value multiplied by `gain`, as a JPEG of the same quality.
pub fn exposed(photo: &Path, gain: f32) -> Result<Vec<u8>> {
    let scratch = tempfile::tempdir()?;
    let (output, mut generator) = (scratch.path().join("exposed.jpg"), fixtures::generator()?);
    project::run(generator.arg("expose").arg(photo).arg(gain.to_string()).arg(&output))?;
    Ok(fs::read(output)?)
}
