//! From glTF's older specular-glossiness model to metallic-roughness.
//!
//! The metalness is that at which both models reflect as much, diffusely and specularly.

use glam::{Vec3, Vec4};
use serde::{Deserialize, Serialize};

use super::{into_image, row_or_white};
use crate::image::{Content, Image, Precision, Size, TexelFormat, Texels};

/// What a dielectric reflects head-on.
const DIELECTRIC: f32 = 0.04;

/// The factors of such a material, in linear light.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SpecularGlossiness {
    pub diffuse: [f32; 3],
    pub specular: [f32; 3],
    pub glossiness: f32,
}

impl SpecularGlossiness {
    /// The base colour and the metalness where the maps have these values.
    pub fn convert(self, diffuse: Vec3, specular: Vec3) -> (Vec3, f32) {
        let specular = (specular * Vec3::from(self.specular)).clamp(Vec3::ZERO, Vec3::ONE);
        let diffuse = diffuse * Vec3::from(self.diffuse) * (1.0 - specular.max_element());
        let brightness = |color: Vec3| (color * color).dot(Vec3::new(0.299, 0.587, 0.114)).sqrt();
        let (matte, shine) = (brightness(diffuse) / (1.0 - DIELECTRIC), brightness(specular));
        // Solves shine = mix(DIELECTRIC, base, metallic) and matte = base × (1 − metallic).
        let (b, c) = (matte + shine - 2.0 * DIELECTRIC, DIELECTRIC - shine);
        let root = |c: f32| ((b * b - 4.0 * DIELECTRIC * c).sqrt() - b) / (2.0 * DIELECTRIC);
        let metallic = if c < 0.0 { root(c).clamp(0.0, 1.0) } else { 0.0 };
        let by_diffuse = diffuse / (1.0 - DIELECTRIC) / (1.0 - metallic).max(1e-4);
        let by_specular = (specular - DIELECTRIC * (1.0 - metallic)) / metallic.max(1e-4);
        (by_diffuse.lerp(by_specular, metallic * metallic).clamp(Vec3::ZERO, Vec3::ONE), metallic)
    }

    pub(super) fn base_colors(
        self,
        diffuse: Option<&Texels>,
        specular: &Texels,
        size: Size,
    ) -> Image {
        let has_alpha = diffuse.is_some_and(|it| it.format.has_alpha);
        let format = TexelFormat { content: Content::Color, precision: Precision::U8, has_alpha };
        combined(diffuse, specular, size, format, |diffuse, specular| {
            self.convert(diffuse.truncate(), specular.truncate()).0.extend(diffuse.w)
        })
    }

    pub(super) fn metallic_roughness(
        self,
        diffuse: Option<&Texels>,
        specular: &Texels,
        size: Size,
    ) -> Image {
        let format = TexelFormat { content: Content::Orm, ..TexelFormat::default() };
        combined(diffuse, specular, size, format, |diffuse, specular| {
            let (_, metallic) = self.convert(diffuse.truncate(), specular.truncate());
            Vec4::new(1.0, 1.0 - self.glossiness * specular.w, metallic, 1.0)
        })
    }
}

fn combined(
    diffuse: Option<&Texels>,
    specular: &Texels,
    size: Size,
    format: TexelFormat,
    combine: impl Fn(Vec4, Vec4) -> Vec4 + Sync,
) -> Image {
    into_image(Texels::from_rows(size, format, |y, values| {
        let [diffuse, specular] = [diffuse, Some(specular)].map(|it| row_or_white(it, y, size));
        for (x, value) in values.iter_mut().enumerate() {
            *value = combine(diffuse[x], specular[x]);
        }
    }))
}
