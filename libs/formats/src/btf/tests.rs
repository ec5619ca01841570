//! The decoders against a plain one in `f64` that reads the unpacked contents.

use std::f64::consts::{PI, TAU};

use bakehouse_assets::image::{Size, srgb};
use bakehouse_assets::random::Random;
use glam::{DVec3, UVec2, Vec2, Vec3, vec2};
use twox_hash::XxHash3_64;

use super::*;

pub fn angles(random: &mut Random) -> Angles {
    Angles { theta: 90.0 * random.unit(), phi: 360.0 * random.unit() }
}

fn book(random: &mut Random, entries: u32, limits: [u32; 2], is_scaled: bool) -> Codebook {
    let scales = if is_scaled { limits[1] } else { 0 };
    Codebook {
        entries: (0..entries).map(|_| limits.map(|limit| random.below(limit))).collect(),
        scales: (0..scales).map(|_| 0.6 + 0.6 * random.unit()).collect(),
    }
}

/// Random codebooks: neighbours have nothing in common, so a wrong one shows.
fn contents(encoding: Encoding) -> Contents {
    let mut random = Random(7);
    let sample = |name: &str, size| Sample {
        name: name.to_owned(),
        size,
        gain: 0.4,
        knee: 0.02,
        quality: Quality { ssim: 0.9, psnr: 30.0 },
        color_ssim: Some(0.8),
    };
    let mut c = book(&mut random, 9, [400, 400], false);
    c.entries.as_flattened_mut().iter_mut().for_each(|code| *code += 8000);
    let view = |theta| View { angles: Angles { theta, phi: 0.0 }, lights: vec![Angles::default()] };
    Contents {
        description: Description {
            grid: Grid {
                sectors: 5,
                rings: vec![0.3, 0.5, 1.2],
                onion: Onion { alphas: 4, betas: 6, reach: 1.3 },
            },
            encoding,
            lift: 0.5,
            includes_cosine: encoding == Encoding::Srgb,
            azimuth_offset: if encoding.is_hdr() { 25.0 } else { 0.0 },
            is_flipped: encoding.is_hdr(),
            samples: vec![sample("first", Size::new(2, 2)), sample("zweites Öl", Size::new(5, 3))],
            views: vec![view(0.0), view(30.0)],
        },
        codebooks: Codebooks {
            p6: book(&mut random, 19, [11, 5], true),
            p4: book(&mut random, 11 * 5, [13, 8], true),
            poles: book(&mut random, 11, [21, 1], true),
            p3: book(&mut random, 13 * 3, [21, 3], true),
            m: book(&mut random, 21, [10, 6], false),
            p2: book(&mut random, 10 * 4, [7, 16], true),
            p1: book(&mut random, 7 * 6, [256, 1], false),
            i2: book(&mut random, 6 * 4, [5, 1], false),
            i1: book(&mut random, 5 * 6, [9, 1], false),
            c,
        },
    }
}

const ENCODINGS: [Encoding; 3] = [Encoding::Srgb, Encoding::Gamma(2.2), Encoding::LogLuv];

/// The image value of a pixel of the second material, as a sum over every stored direction.
fn reference(contents: &Contents, pixel: usize, view: Angles, light: Angles) -> [f32; 3] {
    let (Codebooks { p6, p4, poles, p3, m, p2, p1, i2, i1, c }, description) =
        (&contents.codebooks, &contents.description);
    let link = |book: &Codebook, entry: usize| {
        let [row, code] = book.entries[entry];
        (row as usize, f64::from(book.scales[code as usize]))
    };
    let hat = |distance: f64| (1.0 - distance.abs()).max(0.0);
    let radians = |degrees: f32| f64::from(degrees).to_radians();
    let slice = |(row, scale): (usize, f64), axis: f64| {
        let (theta, phi) = (radians(light.theta), radians(light.phi) - axis);
        let beta = (theta.sin() * phi.cos()).asin();
        // The paper's arccos has no sign: both sides of the plane of the view would be one.
        let alpha = (theta.cos() / beta.cos()).min(1.0).acos().copysign(phi.sin());
        let step = |angle: f64, steps: f64| (angle / 2.6 + 0.5).clamp(0.0, 1.0) * (steps - 1.0);
        let [luminances, colours] = m.entries[row].map(|row| row as usize);
        let mut sum = DVec3::ZERO;
        for (a, b) in (0..4).flat_map(|a| (0..6).map(move |b| (a, b))) {
            let (row, scale) = link(p2, luminances * 4 + a);
            let luminance = scale * f64::from(p1.entries[row * 6 + b][0]) / 255.0;
            let colour = i1.entries[i2.entries[colours * 4 + a][0] as usize * 6 + b][0];
            let [u, v] = c.entries[colour as usize].map(|code| (f64::from(code) - 8192.0) / 1024.0);
            let weight = hat(step(alpha, 4.0) - a as f64) * hat(step(beta, 6.0) - b as f64);
            sum += weight * DVec3::new(luminance, u, v);
        }
        scale * sum.x * DVec3::new(1.0, sum.y, sum.z)
    };
    let rings = [0.0, 0.3, 0.5, 1.2];
    let passed =
        |pair: &[f64]| ((radians(view.theta) - pair[0]) / (pair[1] - pair[0])).clamp(0.0, 1.0);
    let ring: f64 = rings.windows(2).map(passed).sum();
    let (row, scale) = link(p6, 4 + pixel);
    let mut sum = hat(ring) * slice(link(poles, row), 0.0);
    for (sector, step) in (0..=5).flat_map(|sector| (0..3).map(move |step| (sector, step))) {
        let weight =
            hat(radians(view.phi) / TAU * 5.0 - sector as f64) * hat(ring - 1.0 - step as f64);
        let (row, scale) = link(p4, row * 5 + sector % 5);
        sum += weight * scale * slice(link(p3, row * 3 + step), radians(view.phi));
    }
    description.encoding.join((scale * sum).as_vec3().to_array(), 0.02)
}

#[track_caller]
pub fn assert_close(found: Vec3, expected: Vec3, tolerance: f32) {
    let limit = tolerance * expected.max_element().max(0.1);
    assert!(found.abs_diff_eq(expected, limit), "{found} is not {expected}");
}

#[test]
fn texels_and_pictures_match_a_sum_over_every_stored_direction() {
    let mut random = Random(1);
    for encoding in ENCODINGS {
        let contents = contents(encoding);
        let (btf, description) = (contents.encode().unwrap(), &contents.description);
        assert_eq!(btf.description(), description);
        let (material, pictures) = (btf.material(1).unwrap(), Pictures::new(&btf));
        for _ in 0..500 {
            let (x, y, view, light) =
                (random.below(5), random.below(3), angles(&mut random), angles(&mut random));
            let pixel = (if description.is_flipped { 2 - y } else { y } * 5 + x) as usize;
            let value = reference(&contents, pixel, view, light);
            let picture = pictures.camera(1, view).unwrap().picture(light);
            assert_close(picture.map(|plane| plane[pixel]).into(), value.into(), 5e-4);

            let cosine = light.direction().z;
            let expected = match encoding {
                Encoding::Srgb => {
                    Vec3::from(value.map(srgb::to_linear)) * (cosine / 1.3f32.cos()).min(1.0)
                }
                Encoding::Gamma(power) => Vec3::from(value).powf(power) * cosine,
                Encoding::LogLuv => Vec3::from(value) * cosine,
            };
            let [view, light] = [view, light].map(|angles| {
                Angles { phi: angles.phi + description.azimuth_offset, ..angles }.direction()
            });
            assert_close(
                material.evaluate_texel(UVec2::new(x, y), view, light),
                0.4 * expected,
                5e-4,
            );
        }
    }
}

#[test]
fn a_batch_gives_what_single_evaluations_give() {
    let mut random = Random(6);
    for encoding in ENCODINGS {
        let btf = contents(encoding).encode().unwrap();
        let lookup = |number: u32| {
            let [view, light] = [(); 2].map(|()| angles(&mut random).direction());
            let view = if number.is_multiple_of(50) { Vec3::Z } else { view };
            Lookup { texel: UVec2::new(number, number / 7), view, light }
        };
        let lookups: Vec<Lookup> = (0..1000).map(lookup).collect();
        let (material, mut results) = (btf.material(1).unwrap(), Vec::new());
        material.evaluate_texels(&lookups, &mut results);
        assert_eq!(results.len(), lookups.len());
        for (Lookup { texel, view, light }, found) in lookups.into_iter().zip(results) {
            assert_close(found, material.evaluate_texel(texel, view, light), 1e-4);
        }
    }
}

#[test]
fn colours_survive_their_encoding() {
    let mut random = Random(2);
    for (encoding, range) in [(Encoding::Srgb, 1.0), (Encoding::LogLuv, 300.0)] {
        for _ in 0..200 {
            let colour = [(); 3].map(|()| range * random.unit().powi(2));
            assert_close(
                encoding.join(encoding.split(colour, 0.1), 0.1).into(),
                colour.into(),
                1e-4,
            );
        }
        assert_eq!(encoding.join(encoding.split([0.0; 3], 0.1), 0.1), [0.0; 3]);
    }
}

#[test]
fn filtering_blends_neighbours_and_wraps() {
    let btf = contents(Encoding::Srgb).encode().unwrap();
    let (material, view) = (btf.material(1).unwrap(), Vec3::new(0.6, 0.0, 0.8));
    let texel = |x, y| material.evaluate_texel(UVec2::new(x, y), view, Vec3::Z);
    let at = |x: f32, y: f32| material.evaluate(vec2(x / 5.0, y / 3.0), view, Vec3::Z);
    assert_close(at(2.5, 1.5), texel(2, 1), 1e-5);
    assert_close(at(-7.25, 4.5), texel(2, 1).lerp(texel(3, 1), 0.25), 1e-5);
    assert_close(at(0.0, 0.0), (texel(0, 0) + texel(4, 0) + texel(0, 2) + texel(4, 2)) / 4.0, 1e-5);
    assert_eq!(material.evaluate(Vec2::ZERO, view, -Vec3::Z), Vec3::ZERO);
}

#[test]
fn there_is_no_seam_where_the_azimuth_wraps_nor_at_the_pole() {
    let (btf, mut random) = (contents(Encoding::Srgb).encode().unwrap(), Random(3));
    for _ in 0..300 {
        let (texel, light, Angles { theta, phi }) =
            (UVec2::splat(random.below(15)), angles(&mut random).direction(), angles(&mut random));
        let seen = |theta, phi| {
            btf.material(1).unwrap().evaluate_texel(texel, Angles { theta, phi }.direction(), light)
        };
        assert_close(seen(theta, 359.999), seen(theta, 0.001), 2e-3);
        assert_close(seen(theta, 179.999), seen(theta, 180.001), 2e-3);
        assert_close(seen(0.001, phi), seen(0.0, 0.0), 2e-3);
    }
}

/// Equal areas of the hemisphere, which do not line up with the onion's cells.
const BINS: usize = 8;

fn spread(azimuth: f32, height: f32) -> Vec3 {
    Angles { theta: height.acos().to_degrees(), phi: 360.0 * azimuth }.direction()
}

#[test]
fn sampled_lights_follow_their_density_by_chi_square() {
    let mut random = Random(4);
    for (encoding, theta) in ENCODINGS.into_iter().zip([50.0, 0.0, 10.0]) {
        let btf = contents(encoding).encode().unwrap();
        let (material, view) = (btf.material(1).unwrap(), Angles { theta, phi: 70.0 }.direction());
        let (uv, fine, count) = (vec2(0.5, 0.5), 60 * BINS, 30_000);
        let lobe = material.lobe(uv, view);
        let (mut expected, mut found) = ([0.0; BINS * BINS], [0.0; BINS * BINS]);
        for (a, h) in (0..fine).flat_map(|a| (0..fine).map(move |h| (a, h))) {
            let [azimuth, height] = [a, h].map(|step| (step as f32 + random.unit()) / fine as f32);
            let share =
                f64::from(lobe.density(spread(azimuth, height))) * TAU / (fine * fine) as f64;
            expected[a / 60 * BINS + h / 60] += share * f64::from(count);
        }
        assert!((expected.iter().sum::<f64>() / f64::from(count) - 1.0).abs() < 2e-3);

        let (mut misses, mut sums) = (0, [[0.0; 2]; 2]);
        for _ in 0..count {
            let (light, density) = lobe.sample(vec2(random.unit(), random.unit()));
            misses += u32::from(lobe.density(light) != density);
            let azimuth = f64::from(light.y.atan2(light.x)).rem_euclid(2.0 * PI) / TAU;
            let bin = |at: f64| ((at * BINS as f64) as usize).min(BINS - 1);
            found[bin(azimuth) * BINS + bin(light.z.into())] += 1.0;
            let even = (spread(random.unit(), random.unit()), 1.0 / TAU as f32);
            for (sums, (light, density)) in sums.iter_mut().zip([(light, density), even]) {
                let value = material.evaluate_texel(UVec2::new(2, 1), view, light).y / density;
                let value = f64::from(value);
                *sums = [sums[0] + value, sums[1] + value * value];
            }
        }
        let chi_square: f64 = found.iter().zip(expected).map(|(n, e)| (n - e).powi(2) / e).sum();
        // With 63 degrees of freedom, one sound sampler in a thousand is past this.
        assert!(chi_square < 103.4, "{encoding:?}: {chi_square}");
        assert!(misses < 5, "only a direction on an edge may fall into another cell");
        let [[sampled, sampled_squares], [even, even_squares]] = sums;
        assert!((sampled / even - 1.0).abs() < 0.03 && sampled_squares < even_squares, "{sums:?}");
    }
}

#[test]
fn a_file_that_is_cut_lengthened_or_altered_is_refused() {
    let file = contents(Encoding::Srgb).encode().unwrap().bytes().to_vec();
    for length in 0..file.len() {
        assert!(Btf::decode(file[..length].to_vec()).is_err());
        let mut altered = file.clone();
        altered[length] ^= 1 << (length % 8);
        assert!(Btf::decode(altered).is_err());
    }
    assert!(
        Btf::decode([&file[..], &[0; 4]].concat()).unwrap_err().cause().contains("past its end")
    );
    let mut newer = file;
    newer[8] = 3;
    assert!(Btf::decode(newer).unwrap_err().cause().contains("version 3"));
}

#[test]
fn whatever_passes_with_a_forged_checksum_is_safe_to_decode() {
    let (mut random, mut refused) = (Random(5), 0);
    let file = contents(Encoding::LogLuv).encode().unwrap().bytes().to_vec();
    let body = file.len() - 8;
    for bit in 0..8 * body {
        let mut forged = file[..body].to_vec();
        forged[bit / 8] ^= 1 << (bit % 8);
        forged.extend(XxHash3_64::oneshot(&forged).to_le_bytes());
        let Ok(btf) = Btf::decode(forged) else {
            refused += 1;
            continue;
        };
        Pictures::new(&btf).camera(1, angles(&mut random)).unwrap().picture(angles(&mut random));
        for material in btf.materials() {
            let (view, light) = (angles(&mut random).direction(), angles(&mut random).direction());
            assert!(material.evaluate(vec2(random.unit(), random.unit()), view, light).is_finite());
        }
    }
    assert!((1000..7 * body).contains(&refused), "{refused}");
}

#[test]
fn directions_and_places_that_are_no_numbers_stay_in_range() {
    let btf = contents(Encoding::Srgb).encode().unwrap();
    let material = btf.material(0).unwrap();
    for odd in [f32::NAN, f32::INFINITY, -1e30, 0.0] {
        material.evaluate(Vec2::splat(odd), Vec3::splat(odd), Vec3::splat(odd));
        let lookup = Lookup { texel: UVec2::MAX, view: Vec3::splat(odd), light: Vec3::splat(odd) };
        material.evaluate_texels(&[lookup], &mut Vec::new());
        let lobe = material.lobe(Vec2::splat(odd), Vec3::splat(odd));
        lobe.density(lobe.sample(Vec2::splat(odd)).0);
    }
    assert!(material.evaluate(Vec2::ZERO, -Vec3::Z, Vec3::Z).is_finite());
}
