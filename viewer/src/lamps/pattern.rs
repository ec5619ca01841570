//! The light of a lamp's file, as a texture.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use bakehouse_assets::image::Size;
use bakehouse_assets::{Disk, Error, Files, Result, photometry};
use bakehouse_formats::light::{Layout, LightTexture};
use bakehouse_scene::Rated;

use super::booth;
use crate::gpu::Gpu;
use crate::indirect::Beam;
use crate::model::Model;

/// For a photometric file: a row for each fifth of a degree, as beams are narrow in γ.
const TABLE_SIZE: Size = Size::new(360, 900);

/// One version of a lamp's file.
pub struct Pattern {
    pub texture: LightTexture,
    pub rated: Rated,
    /// The room to show it in, if it has no scene.
    pub booth: Model,
    beam: OnceLock<Arc<Beam>>,
}

impl Pattern {
    /// Also returns what was odd about the file.
    pub fn load(gpu: &Gpu, path: &Path, files: &dyn Files) -> Result<(Self, Vec<String>)> {
        let is_named = photometry::has_photometric_extension(path);
        let bytes = if is_named { photometry::read(path, files)? } else { files.read(path)? };
        let (texture, warnings) = if is_named || photometry::is_photometric(&bytes) {
            let luminaire = photometry::parse(&bytes, path, files)?;
            (
                LightTexture::of(&luminaire.distribution, Layout::LatLong, TABLE_SIZE)?,
                luminaire.warnings,
            )
        } else {
            (LightTexture::decode(&bytes).map_err(|error| error.in_file(path))?, Vec::new())
        };
        let (size, max_side) = (texture.size(), gpu.max_texture_side());
        if size.width.max(size.height) > max_side {
            let cause = format!("{size} is past the graphics adapter's limit of {max_side} a side");
            return Err(Error::new(cause).in_file(path));
        }
        let rated = Rated::of_texture(&texture);
        Ok((Self { texture, rated, booth: booth::model(gpu), beam: OnceLock::new() }, warnings))
    }

    pub fn beam(&self) -> Arc<Beam> {
        Arc::clone(self.beam.get_or_init(|| Arc::new(Beam::of(&self.texture))))
    }
}

/// The peak candela and the lumens that a file states.
pub fn rating(path: &Path) -> Option<(f64, f64)> {
    if photometry::has_photometric_extension(path) {
        let light = photometry::load(path, &Disk).ok()?.distribution;
        return Some((light.peak(), light.flux()));
    }
    let rating = LightTexture::decode(&Disk.read(path).ok()?).ok()?.rating?;
    Some((rating.peak_cd, rating.flux_lm))
}
