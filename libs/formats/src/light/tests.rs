//! Each layout against the distribution that it came from, and each container against itself.

use std::path::Path;

use bakehouse_assets::Disk;
use bakehouse_assets::image::{Bitmap, Size, encode_png};
use bakehouse_assets::photometry::{self, Distribution, direction_of};
use glam::{DVec3, Vec3};

use super::*;

const CONTAINERS: [Container; 5] =
    [Container::Exr, Container::Hdr, Container::Ktx2, Container::Png, Container::SrgbPng];

fn distribution(counts: &str, table: &str) -> Distribution {
    let text = format!("TILT=NONE\n1 -1 1 {counts} 1 2 0 0 0 1 1 0\n{table}");
    photometry::parse(text.as_bytes(), Path::new(""), &Disk).unwrap().distribution
}

/// Brightest at C90, then C0, C180 and C270: no mirror image or turn looks like it.
fn lopsided() -> Distribution {
    let rows = "200 600 100 50  200 1000 100 50  200 300 100 50  200 100 100 50";
    distribution("4 4", &format!("0 45 120 180  0 90 180 270  {rows}"))
}

fn baked(light: &Distribution, layout: Layout, side: u32) -> LightTexture {
    LightTexture::of(light, layout, layout.size(side)).unwrap()
}

#[test]
fn every_layout_gives_back_the_intensity_in_each_direction() {
    let light = lopsided();
    for layout in Layout::all(124.0).into_iter().filter(|layout| *layout != Layout::Profile) {
        let texture = baked(&light, layout, 128);
        let is_cookie = matches!(layout, Layout::Cookie { .. });
        for gamma in [20.0, 60.0, 100.0, 160.0, 179.9] {
            for c in [0.3, 40.0, 100.0, 179.7, 225.0, 300.0, 359.8] {
                let expected =
                    if is_cookie && gamma > 90.0 { 0.0 } else { light.intensity(c, gamma) };
                let found = 1000.0 * f64::from(texture.sample(direction_of(c, gamma)).y);
                assert!((found - expected).abs() < 5.0, "{layout:?}, C{c} γ{gamma}: {found}");
            }
        }
    }
}

#[test]
fn the_brightest_texel_is_where_the_manual_puts_c90_at_45_degrees() {
    let expected = [
        (Layout::Polar, 0.5, 0.375),
        (Layout::LatLong, 0.25, 0.25),
        (Layout::Cube, 3.5 / 6.0, 1.0),
        (Layout::Cookie { cone: 2.0 * 2f64.atan().to_degrees() }, 0.5, 0.25),
        (Layout::Panorama, 0.25, 0.75),
        (Layout::Unreal, 0.25, 0.75),
        (Layout::Three, 0.25, 0.25),
        (Layout::UnityCube, 3.5 / 6.0, 0.0),
        (Layout::Godot, 0.0, 0.25),
        (Layout::ThreeFlipped, 0.25, 0.75),
    ];
    for (layout, u, v) in expected {
        let texture = baked(&lopsided(), layout, 64);
        let Size { width, height } = texture.size();
        let near = |at: f64, side: u32| ((at * f64::from(side)) as u32).min(side - 1);
        let texel = texture.texels()[(near(v, height) * width + near(u, width)) as usize];
        assert!(texel.y > 0.92, "{layout:?}: {texel}");
    }
}

#[test]
fn a_two_degree_beam_keeps_its_flux_in_every_layout_however_coarse() {
    let beam = distribution("3 1", "0 1 2  0  1e6 5e5 0");
    for layout in Layout::all(60.0) {
        let share = 1e6 * baked(&beam, layout, 33).flux_per_candela() / beam.flux();
        assert!((share - 1.0).abs() < 0.01, "{layout:?}: {share}");
    }
}

#[test]
fn every_container_keeps_the_texels_and_the_rating() {
    for (layout, kelvin) in [
        (Layout::Cube, None),
        (Layout::Cookie { cone: 100.0 }, Some(2700.0)),
        (Layout::Profile, None),
        (Layout::ThreeFlipped, None),
    ] {
        let mut texture = baked(&lopsided(), layout, 16);
        kelvin.into_iter().for_each(|kelvin| texture.tint(kelvin));
        for container in CONTAINERS {
            let file = texture.encode(container).unwrap();
            assert!(file == texture.encode(container).unwrap(), "{container:?}");
            assert!(has_metadata(&file));
            let read = LightTexture::decode(&file).unwrap();
            let rating = read.rating.unwrap();
            assert_eq!(
                (read.layout(), read.size(), rating.peak_cd, rating.kelvin),
                (layout, texture.size(), 1000.0, kelvin)
            );
            assert!((rating.flux_lm / lopsided().flux() - 1.0).abs() < 1e-6);
            assert!(
                (read.flux_per_candela() / texture.flux_per_candela() - 1.0).abs() < 0.002,
                "{container:?}"
            );
            assert!(
                read.texels().iter().zip(texture.texels()).all(|(a, b)| a.abs_diff_eq(*b, 0.01))
            );
            for length in (0..file.len() - 20).step_by(37) {
                assert!(
                    LightTexture::decode(&file[..length]).is_err(),
                    "{container:?} cut at {length}"
                );
            }
        }
    }
}

#[test]
fn a_glow_below_one_step_of_a_png_keeps_its_flux() {
    let beam = distribution("3 1", "0 2 180  0  1e6 5 5");
    let file = baked(&beam, Layout::LatLong, 256).encode(Container::Png).unwrap();
    let flux = 1e6 * LightTexture::decode(&file).unwrap().flux_per_candela();
    assert!((flux / beam.flux() - 1.0).abs() < 0.005, "{flux}");
}

#[test]
fn a_painted_picture_is_srgb_with_the_layout_of_its_proportions() {
    let painted = |width: u32, height: u32| {
        let data = [255, 188, 0, 128].repeat((width * height) as usize);
        let mut file = Vec::new();
        encode_png(&Bitmap { size: Size::new(width, height), has_alpha: true, data }, &mut file)
            .unwrap();
        assert!(!has_metadata(&file));
        LightTexture::decode(&file)
    };
    let square = painted(8, 8).unwrap();
    assert_eq!((square.layout(), square.rating), (Layout::Polar, None));
    assert!(square.sample(DVec3::NEG_Y).abs_diff_eq(Vec3::new(0.5, 0.25, 0.0), 0.005));
    assert_eq!(painted(8, 4).unwrap().layout(), Layout::LatLong);
    assert!(painted(8, 5).unwrap_err().cause().contains("8×5"));
}

#[test]
fn a_light_that_has_lost_its_version_is_no_plain_picture() {
    let mut ktx2 = baked(&lopsided(), Layout::Polar, 8).encode(Container::Ktx2).unwrap();
    let at = ktx2.windows(8).position(|bytes| bytes == b"_version").unwrap();
    ktx2[at] ^= 1;
    assert!(super::has_metadata(&ktx2));
    assert!(LightTexture::decode(&ktx2).unwrap_err().cause().contains("no light_version"));
}

#[test]
fn a_later_version_and_an_absurd_size_are_refused() {
    let texture = baked(&lopsided(), Layout::Polar, 8);
    let mut hdr = texture.encode(Container::Hdr).unwrap();
    let at = hdr.windows(9).position(|bytes| bytes == b"version=1").unwrap();
    hdr[at + 8] = b'2';
    assert!(LightTexture::decode(&hdr).unwrap_err().cause().contains("version 2"));
    let mut ktx2 = texture.encode(Container::Ktx2).unwrap();
    ktx2[20..28].fill(0xff);
    assert!(LightTexture::decode(&ktx2).unwrap_err().cause().contains("past the limit"));
}
