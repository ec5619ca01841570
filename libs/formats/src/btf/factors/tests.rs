//! Factors against the sums that they were made of.

use bakehouse_assets::image::Size;
use bakehouse_assets::random::Random;
use glam::{UVec2, Vec2, Vec3, vec2};
use twox_hash::XxHash3_64;

use super::range::{Chance, Coder, Reader, Writer};
use crate::btf::tests::{angles, assert_close};
use crate::btf::*;

const LIGHTS: usize = 5;

/// Two materials, of which the second has blocks that are not whole.
fn description(encoding: Encoding, views: usize, size: Size) -> Description {
    let mut random = Random(3);
    let mut directions = |count| Vec::from_iter((0..count).map(|_| angles(&mut random)));
    let lights = directions(LIGHTS);
    let views = directions(views).into_iter().map(|angles| View { angles, lights: lights.clone() });
    let samples = [Size::new(2, 1), size].map(|size| Sample::new(size.to_string(), size, 1.0));
    let grid =
        Grid { sectors: 1, rings: vec![1.0], onion: Onion { alphas: 5, betas: 5, reach: 1.3 } };
    Description::new(grid, encoding, samples.into(), views.collect())
}

/// Random, but for a first that keeps the sum well within 0..1.
fn components(description: &Description, levels: Levels, rank: usize) -> Vec<Component> {
    let (mut random, rows) = (Random(levels as u64), description.images());
    let (texels, root) = (super::texels_of(&levels.of(description)), (rows as f32).sqrt());
    let component = |number: usize| {
        let (middle, spread) = if number == 0 { (1.0, 0.1) } else { (0.0, 1.0) };
        let mut values = |count, size: f32| {
            Vec::from_iter(
                (0..count).map(|_| size * (middle + spread * (2.0 * random.unit() - 1.0))),
            )
        };
        Component {
            channel: (number + 3).saturating_sub(rank),
            picture: values(texels as usize, root * if number == 0 { 0.5 } else { 0.05 }),
            weights: values(rows, 1.0 / root),
        }
    };
    (0..rank).map(component).collect()
}

fn packed(description: &Description, rank: usize, transform: &[f32]) -> Btf {
    let [full, mips] = [Levels::Full, Levels::Mips].map(|levels| {
        let components = components(description, levels, rank);
        Components::new(components, &levels.of(description), LIGHTS, transform.into()).code(1e-3)
    });
    let full = FullLevel::Factors(full);
    Package { description: description.clone(), full, mips: Some(mips) }.encode().unwrap()
}

#[test]
fn every_texel_of_every_level_is_the_sum_of_its_components() {
    // A reflection, in the plane across the vector of all ones.
    let mirror = Vec::from_iter((0..25).map(|at| f32::from(at / 5 == at % 5) - 0.4));
    for (views, transform) in [(1, &[][..]), (9, &mirror)] {
        let description = description(Encoding::Gamma(1.0), views, Size::new(37, 18));
        let btf = packed(&description, 21, transform);
        assert_eq!((btf.description(), btf.ranks()), (&description, Some([19, 1, 1])));
        assert_eq!(btf.unpacked_bytes(), 4 * btf.words().len() as u64);
        assert_eq!(Vec::from_iter(btf.materials().map(|it| it.levels())), [2, 6]);
        let (mut random, pictures) = (Random(1), Pictures::new(&btf));
        for which in [Levels::Full, Levels::Mips] {
            let (components, mut first) = (components(&description, which, 21), 0);
            for Level { material, size, .. } in which.of(&description) {
                let lod = (description.samples[material].size.width / size.width).ilog2() as f32;
                for texel in 0..size.area() as usize {
                    let row = random.below(description.images() as u32) as usize;
                    let mut stored = [0.0; 3];
                    for Component { channel, picture, weights } in &components {
                        stored[*channel] += picture[first + texel] * weights[row];
                    }
                    let expected = Vec3::from(description.encoding.join(stored, 1.0));
                    let view = &description.views[row / LIGHTS];
                    let (view, light) = (view.angles, view.lights[row % LIGHTS]);
                    let place = UVec2::new(texel as u32 % size.width, texel as u32 / size.width);
                    let uv = (place.as_vec2() + 0.5) / size.as_vec2();
                    let found = btf.material(material).unwrap().evaluate_lod(
                        uv,
                        lod,
                        view.direction(),
                        light.direction(),
                    );
                    assert_close(found / light.direction().z, expected, 0.008);
                    if lod == 0.0 && texel.is_multiple_of(40) {
                        let picture = pictures.camera(material, view).unwrap().picture(light);
                        assert_close(picture.map(|plane| plane[texel]).into(), expected, 0.008);
                    }
                }
                first += size.area() as usize;
            }
        }
    }
}

#[test]
fn batches_and_blends_of_levels_agree_with_single_evaluations() {
    let mut random = Random(2);
    for (encoding, views) in [(Encoding::Srgb, 1), (Encoding::LogLuv, 4)] {
        let mut description = description(encoding, views, Size::new(8, 5));
        (description.azimuth_offset, description.is_flipped) = (30.0, true);
        let btf = packed(&description, 21, &[]);
        let lookup = |number: u32| {
            let [view, light] = [(); 2].map(|()| angles(&mut random).direction());
            Lookup { texel: UVec2::new(number, number / 7), view, light }
        };
        let (lookups, mut results) = (Vec::from_iter((0..300).map(lookup)), Vec::new());
        let material = btf.material(1).unwrap();
        material.evaluate_texels(&lookups, &mut results);
        assert_eq!(results.len(), lookups.len());
        for (Lookup { texel, view, light }, found) in lookups.into_iter().zip(results) {
            assert_close(found, material.evaluate_texel(texel, view, light), 1e-4);
            let at = |lod| material.evaluate_lod(texel.as_vec2() * 0.07, lod, view, light);
            assert_close(at(1.25), at(1.0).lerp(at(2.0), 0.25), 1e-5);
            assert_eq!([at(-1.0), at(f32::NAN), at(9.0)], [at(0.0), at(0.0), at(3.0)]);
        }
        assert_eq!(material.lod(vec2(0.5, 0.0), vec2(0.0, 0.4)), 1.4);
        let odd = Vec3::splat(f32::NAN);
        material.evaluate_lod(Vec2::INFINITY, f32::INFINITY, odd, odd);
    }
}

#[test]
fn a_lobe_follows_the_light_that_a_texel_reflects() {
    let mut description = description(Encoding::Gamma(1.0), 3, Size::new(1, 1));
    description.azimuth_offset = 70.0;
    let lights = [0.0, 72.0, 144.0, 216.0, 288.0].map(|phi| Angles { theta: 50.0, phi });
    description.views.iter_mut().for_each(|view| view.lights = lights.into());
    let weights =
        Vec::from_iter((0..3 * LIGHTS).map(|row| if row % LIGHTS == 1 { 0.5 } else { 0.01 }));
    let only = vec![Component { channel: 0, picture: vec![1.0; 3], weights }];
    let coded =
        Components::new(only, &Levels::Full.of(&description), LIGHTS, Vec::new()).code(1e-3);
    let btf =
        Package { description, full: FullLevel::Factors(coded), mips: None }.encode().unwrap();
    let lobe = btf.material(1).unwrap().lobe(Vec2::ZERO, Vec3::new(0.0, -0.6, 0.8));
    let density = |phi| lobe.density(Angles { theta: 50.0, phi }.direction());
    assert!(density(142.0) > 10.0 * density(322.0) && density(142.0) > 2.0 * density(72.0));
}

#[test]
fn directions_are_interpolated_exactly_where_measured_and_smoothly_between() {
    let mut random = Random(8);
    let ring =
        |step: u16| Angles { theta: f32::from(step / 12 * 20), phi: f32::from(step % 12 * 30) };
    let scattered = Vec::from_iter((0..200).map(|_| angles(&mut random)));
    let arc =
        Vec::from_iter((0..5u8).map(|step| Angles { theta: 15.0 * f32::from(step), phi: 0.0 }));
    for (directions, is_dense) in
        [(Vec::from_iter((0..60).map(ring)), true), (scattered, true), (arc, false)]
    {
        let triangulation = Triangulation::new(directions.clone(), 0.0);
        let blend = |direction: Vec3| -> Vec3 {
            let around = triangulation.around(direction);
            assert!((around.iter().map(|it| it.1).sum::<f32>() - 1.0).abs() < 1e-5);
            around.iter().map(|&(number, share)| share * directions[number].direction()).sum()
        };
        directions.iter().for_each(|it| assert_close(blend(it.direction()), it.direction(), 1e-3));
        for _ in 0..3000 {
            let Angles { theta, phi } = angles(&mut random);
            let [here, near] =
                [0.0, 0.002].map(|it| Angles { theta: theta + it, phi: phi + it }.direction());
            assert!(blend(here).distance(blend(near)) < 2e-3, "a step at {here}");
            assert!(!is_dense || theta > 70.0 || blend(here).distance(here) < 0.1, "{here}");
        }
    }
}

#[test]
fn a_lift_of_1_keeps_the_cosine_between_sparse_lights() {
    let lights = Vec::from_iter(
        (0..7u8).map(|at| Angles { theta: 45.0 * f32::from(at.min(1)), phi: 60.0 * f32::from(at) }),
    );
    let light = Angles { theta: 27.0, phi: 30.0 }.direction();
    let [plain, lifted] = [0.0, 1.0].map(|lift| {
        let around = Triangulation::new(lights.clone(), lift).around(light);
        around.iter().map(|&(at, share)| share * lights[at].direction().z).sum::<f32>() / light.z
    });
    assert!(plain < 0.93 && (lifted - 1.0).abs() < 0.02, "{plain} {lifted}");
}

#[test]
fn skewed_bits_come_back_from_little_more_than_their_entropy() {
    for share in [0.5f32, 0.1, 0.97] {
        let mut random = Random(9);
        let bits = Vec::from_iter((0..50_000).map(|_| random.unit() < share));
        let (mut writer, mut chance) = (Writer::new(), Chance::EVEN);
        bits.iter().for_each(|&bit| _ = writer.bit(&mut chance, bit));
        let bytes = writer.finish();
        let (mut reader, mut chance) = (Reader::new(&bytes), Chance::EVEN);
        assert!(
            bits.iter().all(|&bit| reader.bit(&mut chance, false) == bit) && reader.is_at_end()
        );
        let entropy = -share * share.log2() - (1.0 - share) * (1.0 - share).log2();
        assert!((8.0 * bytes.len() as f32) < 1.04 * entropy * bits.len() as f32, "{share}");
    }
}

#[test]
fn a_cut_or_altered_file_is_refused_and_a_forged_one_is_safe() {
    let mut description = description(Encoding::LogLuv, 2, Size::new(3, 2));
    description.samples.truncate(1);
    let (file, mut refused) = (packed(&description, 4, &[]).bytes().to_vec(), 0);
    let (mut random, body) = (Random(5), file.len() - 8);
    for at in 0..body {
        assert!(Btf::decode(file[..at].to_vec()).is_err());
        let mut altered = file.clone();
        altered[at] ^= 1 << random.below(8);
        assert!(Btf::decode(altered.clone()).is_err());
        let checksum = XxHash3_64::oneshot(&altered[..body]);
        altered[body..].copy_from_slice(&checksum.to_le_bytes());
        let Ok(btf) = Btf::decode(altered) else {
            refused += 1;
            continue;
        };
        let (view, light) = (angles(&mut random).direction(), angles(&mut random).direction());
        assert!(btf.material(0).unwrap().evaluate_lod(Vec2::ZERO, 0.5, view, light).is_finite());
        assert_eq!(btf.unpacked_bytes(), 4 * btf.words().len() as u64);
    }
    assert!((100..body).contains(&refused), "{refused}");
}

#[test]
fn a_small_file_cannot_claim_more_memory_than_the_limit() {
    let mut description = description(Encoding::Srgb, 1, Size::new(2, 2));
    let levels = Levels::Full.of(&description);
    let coded =
        Components::new(components(&description, Levels::Full, 60), &levels, LIGHTS, Vec::new());
    description.samples[1].size = Size::new(4000, 4000);
    let package = Package { description, full: FullLevel::Factors(coded.code(1e-3)), mips: None };
    assert_eq!(package.encode().unwrap_err().kind(), crate::ErrorKind::TooLarge);
}
