//! Light textures in their four containers.

use bakehouse_assets::image;
use bakehouse_formats::light::{self, LightTexture};
use bakehouse_light::Light;
use bakehouse_tool::Result;
use glam::DVec3;

use super::image::MAX_PIXELS;
use crate::{bake, checksums, scratch};

pub fn seeds() -> Vec<Vec<u8>> {
    let lamp = scratch::write("lamp.ies", super::photometry::LAMP.as_bytes());
    let layouts = ["polar", "latlong", "profile", "cube", "cookie"];
    let presets = ["unreal", "three", "godot", "unity"].map(|preset| format!("--preset {preset}"));
    let mut seeds = Vec::new();
    for flags in layouts.map(|layout| format!("--layout {layout}")).iter().chain(&presets) {
        for name in ["a.exr", "a.hdr", "a.ktx2", "a.png"] {
            seeds.push(bake::to_bytes::<Light>(&lamp, name, &format!("{flags} --size 8")).unwrap());
        }
    }
    seeds
}

pub fn read(input: &[u8]) -> Result<()> {
    let file = checksums::mended_png(input);
    light::has_metadata(&file);
    if image::size(&file).is_ok_and(|size| size.area() > MAX_PIXELS) {
        return Ok(());
    }
    let texture = LightTexture::decode(&file)?;
    for axis in DVec3::AXES.into_iter().chain([DVec3::ONE.normalize()]) {
        let both = texture.sample(axis) + texture.sample(-axis);
        assert!(both.is_finite(), "a sample is not finite");
    }
    assert!(texture.flux_per_candela().is_finite(), "the flux is not finite");
    Ok(())
}
