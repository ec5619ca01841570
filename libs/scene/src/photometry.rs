//! A luminaire's candela in each direction, from a measured table or from a light texture.

use std::path::Path;
use std::sync::Arc;

use bakehouse_assets::photometry::{self, Distribution, Opening};
use bakehouse_assets::{Files, Result};
use bakehouse_formats::light::LightTexture;
use glam::{DVec3, Vec3};

use crate::Rated;

#[derive(Debug, PartialEq)]
enum Pattern {
    Table(Distribution),
    Texture(LightTexture),
}

/// It is cheap to clone.
#[derive(Clone, Debug, PartialEq)]
pub struct Photometry {
    pattern: Arc<Pattern>,
    rated: Rated,
    peak: f64,
}

impl Photometry {
    pub fn of_table(table: Distribution) -> Self {
        let rated = Rated::of_table(&table);
        Self { pattern: Arc::new(Pattern::Table(table)), rated, peak: rated.peak }
    }

    pub fn of_texture(texture: LightTexture) -> Self {
        let rated = Rated::of_texture(&texture);
        Self { pattern: Arc::new(Pattern::Texture(texture)), rated, peak: rated.peak }
    }

    /// Reads any file that a luminaire can name. Also returns its opening, and what was odd about it.
    pub(crate) fn load(path: &Path, files: &dyn Files) -> Result<(Self, Opening, Vec<String>)> {
        let is_named = photometry::has_photometric_extension(path);
        let bytes = if is_named { photometry::read(path, files)? } else { files.read(path)? };
        if is_named || photometry::is_photometric(&bytes) {
            let lamp = photometry::parse(&bytes, path, files)?;
            return Ok((Self::of_table(lamp.distribution), lamp.opening, lamp.warnings));
        }
        let texture = LightTexture::decode(&bytes).map_err(|error| error.in_file(path))?;
        Ok((Self::of_texture(texture), Opening::default(), Vec::new()))
    }

    /// What its file says.
    pub fn rated(&self) -> &Rated {
        &self.rated
    }

    /// The same pattern with another highest candela.
    #[must_use]
    pub fn with_peak(self, peak: f64) -> Self {
        Self { peak, ..self }
    }

    /// Along a unit vector in the luminaire's own space. Only a texture has colour.
    pub fn candela(&self, direction: DVec3) -> Vec3 {
        match &*self.pattern {
            Pattern::Table(_) if self.rated.peak <= 0.0 => Vec3::ZERO,
            Pattern::Table(table) => {
                Vec3::splat((table.toward(direction) * (self.peak / self.rated.peak)) as f32)
            }
            Pattern::Texture(texture) => texture.sample(direction) * self.peak as f32,
        }
    }

    /// The highest candela.
    pub fn peak(&self) -> f64 {
        self.peak
    }

    /// In lumens.
    pub fn flux(&self) -> f64 {
        self.peak * self.rated.flux_per_candela
    }

    /// As it was measured, whatever the peak is now.
    pub fn table(&self) -> Option<&Distribution> {
        if let Pattern::Table(table) = &*self.pattern { Some(table) } else { None }
    }

    pub fn texture(&self) -> Option<&LightTexture> {
        if let Pattern::Texture(texture) = &*self.pattern { Some(texture) } else { None }
    }
}
