//! Against files that libjpeg's encoder made of a known picture.

use bakehouse_assets::image::{self, Channels, Image, Samples, Size};
use bakehouse_imaging::resample::Filter;
use libjpeg_turbo_rs::{ColorSpace, Encoder, PixelFormat, Subsampling};

use super::dct::DCT;
use super::*;
use crate::options::Content;
use crate::random::{Random, normal};

/// No multiple of a block.
const SIZE: Size = Size::new(77, 53);

/// Overlapping discs with smooth edges.
pub fn discs(size: Size, channels: Channels) -> Image {
    let (width, count, mut random) = (size.width as usize, channels.count(), Random(5));
    let mut samples = vec![128; size.area() as usize * count];
    for _ in 0..size.area() / 150 {
        let [x, y, radius] =
            [width, size.height as usize, 12].map(|most| random.index(most) as f32);
        let shade = 30 + random.index(130);
        let colour = [(); 4].map(|()| (shade + random.index(70)) as f32);
        for (at, pixel) in samples.chunks_mut(count).enumerate() {
            let distance = ((at % width) as f32 - x).hypot((at / width) as f32 - y);
            let cover = (radius + 4.0 - distance).clamp(0.0, 1.0);
            for (value, colour) in pixel.iter_mut().zip(colour) {
                *value = (f32::from(*value) * (1.0 - cover) + colour * cover) as u8;
            }
        }
    }
    Image::new(size, channels, Samples::U8(samples))
}

fn bytes(samples: &Samples) -> &[u8] {
    let Samples::U8(bytes) = samples else { panic!("not 8 bits") };
    bytes
}

pub fn encoder(image: &Image) -> Encoder<'_> {
    let format = match image.channels {
        Channels::Grey => PixelFormat::Grayscale,
        Channels::Cmyk => PixelFormat::Cmyk,
        _ => PixelFormat::Rgb,
    };
    let Size { width, height } = image.size;
    Encoder::new(bytes(&image.samples), width as usize, height as usize, format).quality(60)
}

pub fn opened(file: &[u8], orientation: u8) -> (InputImage, Compression) {
    let mut image = image::decode(file).unwrap();
    image.orientation = orientation;
    let compression = Compression::read(file, &image).unwrap();
    let wraps = [false; 2];
    (
        InputImage::new(image.into_upright(), Content::Color, wraps, compression.has_chroma),
        compression,
    )
}

/// What restoring gains in dB.
fn gain(truth: &Image, file: &[u8], orientation: u8) -> f64 {
    let mut truth = truth.clone();
    truth.orientation = orientation;
    if let (Channels::Cmyk, Samples::U8(inks)) = (truth.channels, &mut truth.samples) {
        // The encoder takes them inverted.
        inks.iter_mut().for_each(|ink| *ink = !*ink);
    }
    let (truth, (source, compression)) = (truth.into_upright(), opened(file, orientation));
    let error = |image: &InputImage| {
        let pairs = bytes(&image.samples).iter().zip(bytes(&truth.samples));
        pairs.map(|(a, b)| f64::from(a.abs_diff(*b)).powi(2)).sum::<f64>()
    };
    10.0 * (error(&source) / error(&compression.restore(&source, &|| Ok(())).unwrap().image))
        .log10()
}

#[test]
fn every_layout_comes_closer_to_the_picture_before_compression() {
    let [grey, rgb, cmyk] =
        [Channels::Grey, Channels::Rgb, Channels::Cmyk].map(|it| discs(SIZE, it));
    let sampled = |image, subsampling| encoder(image).subsampling(subsampling);
    for (name, truth, encoder) in [
        ("grey", &grey, encoder(&grey)),
        ("4:4:4", &rgb, sampled(&rgb, Subsampling::S444)),
        ("4:2:2", &rgb, sampled(&rgb, Subsampling::S422)),
        ("4:4:0", &rgb, sampled(&rgb, Subsampling::S440)),
        ("4:2:0", &rgb, sampled(&rgb, Subsampling::S420)),
        ("4:1:1", &rgb, sampled(&rgb, Subsampling::S411)),
        ("progressive", &rgb, encoder(&rgb).progressive(true)),
        ("quality 30", &rgb, encoder(&rgb).quality(30)),
        ("quality 100", &rgb, sampled(&rgb, Subsampling::S420).quality(100)),
        ("RGB", &rgb, sampled(&rgb, Subsampling::S444).colorspace(ColorSpace::Rgb)),
        ("CMYK", &cmyk, sampled(&cmyk, Subsampling::S444)),
    ] {
        let gain = gain(truth, &encoder.encode().unwrap(), 1);
        assert!(gain > 1.0, "{name}: {gain}");
    }
}

#[test]
fn the_grid_and_the_tables_turn_with_the_picture() {
    let truth = discs(SIZE, Channels::Rgb);
    let lopsided = std::array::from_fn(|at| 4 + 9 * (at % 8) as u16 + (at / 8) as u16);
    let encoder = encoder(&truth).subsampling(Subsampling::S422).quant_table(0, lopsided);
    let file = encoder.encode().unwrap();
    let upright = gain(&truth, &file, 1);
    for orientation in 2..=8 {
        let turned = gain(&truth, &file, orientation);
        assert!((turned - upright).abs() < 0.1, "{orientation}: {turned} against {upright}");
    }
}

#[test]
fn the_quality_is_that_of_the_encoder() {
    let truth = discs(Size::new(16, 16), Channels::Grey);
    for quality in [5, 30, 49, 50, 75, 90, 97] {
        let file = encoder(&truth).quality(quality).force_baseline(true).encode().unwrap();
        assert_eq!(opened(&file, 1).1.luma.quality(), quality);
    }
}

#[test]
fn a_file_that_lost_next_to_nothing_counts_as_lossless() {
    let truth = discs(Size::new(16, 16), Channels::Rgb);
    let read = |subsampling| {
        let file = encoder(&truth).quality(99).subsampling(subsampling).encode().unwrap();
        Compression::read(&file, &truth)
    };
    assert!(read(Subsampling::S444).is_none() && read(Subsampling::S420).is_some());
}

#[test]
fn a_header_that_is_cut_or_changed_never_panics() {
    let truth = discs(Size::new(16, 16), Channels::Rgb);
    let (file, mut random) = (encoder(&truth).encode().unwrap(), Random(1));
    for at in 0..file.len() {
        let cut = Compression::read(&file[..at], &truth);
        assert!(cut.is_none() || cut == Compression::read(&file, &truth));
        let mut changed = file.clone();
        changed[at] = [0, random.index(256) as u8][random.index(2)];
        if let Some(compression) = Compression::read(&changed, &truth) {
            assert!(compression.luma.coarseness() >= 1.0 && !compression.subsampling.contains(&0));
        }
    }
}

#[test]
fn a_constrained_guess_compresses_to_the_same_file() {
    let (quantiser, origin, mut random) = (Quantiser::standard(0.7), [3, -2], Random(2));
    let mut noise = || Plane::from_fn(35, 30, |_, _| 60.0 * normal(&mut random));
    let decoded = quantiser.compressed(&noise(), origin);
    let leeway = Leeway { zero: 0.45, other: 0.45 };
    let held = quantiser.constrained(&noise(), &decoded, origin, leeway);
    let whole_blocks = |plane: &Plane| plane.cut(&Rect::new(3, 6, 32, 24));
    let furthest = |plane: &Plane| {
        let gaps = whole_blocks(plane).zip(&whole_blocks(&decoded), |a, b| (a - b).abs());
        gaps.values.into_iter().fold(0.0, f32::max)
    };
    assert!(furthest(&held) > 10.0 && furthest(&quantiser.compressed(&held, origin)) < 0.01);
}

#[test]
fn the_decoded_coefficients_are_multiples_of_the_steps() {
    let truth = discs(SIZE, Channels::Grey);
    let (source, compression) = opened(&encoder(&truth).encode().unwrap(), 1);
    let block = DCT.coefficients(&source.plane(0, &Rect::new(0, 0, 40, 40)), 16, 24);
    let pairs = block.as_flattened().iter().zip(compression.luma.steps.as_flattened()).skip(1);
    assert!(pairs.clone().any(|(value, step)| value.abs() > 1.5 * step));
    pairs.for_each(|(value, step)| assert!((value - (value / step).round() * step).abs() < 1.5));
}

#[test]
fn tiles_are_restored_without_seams() {
    let truth = discs(Size::new(150, 131), Channels::Rgb);
    for subsampling in [Subsampling::S444, Subsampling::S420] {
        let file = encoder(&truth).subsampling(subsampling).encode().unwrap();
        let ((source, compression), tile) = (opened(&file, 3), Rect::new(54, 51, 48, 32));
        let whole = compression.colours(&source, &Rect::new(0, 0, 150, 131));
        let expected: Vec<Plane> = whole.iter().map(|plane| plane.cut(&tile)).collect();
        assert!(compression.colours(&source, &tile) == expected, "{subsampling:?}");
    }
}

#[test]
fn evening_is_the_weighted_mean_that_it_claims() {
    let mut random = Random(3);
    let plane = Plane::from_fn(40, 9, |_, _| 5.0 * normal(&mut random));
    let square =
        |reach: isize| (-reach..=reach).flat_map(move |i| (-reach..=reach).map(move |j| (i, j)));
    for x in 3..37 {
        let at = |i: isize, j: isize| plane.at((x + i) as usize, (4 + j) as usize);
        let (mut sum, mut total) = (0.0, 0.0);
        for (i, j) in square(2).filter(|(i, j)| i * i + j * j <= 5) {
            let gaps: f32 = square(1).map(|(u, v)| (at(u, v) - at(i + u, j + v)).powi(2)).sum();
            let weight = (1.0 + gaps / 9.0 / 64.0).powi(-3);
            (sum, total) = (sum + weight * at(i, j), total + weight);
        }
        assert!((evened(&plane, 8.0).at(x as usize, 4) - sum / total).abs() < 1e-4);
    }
}

#[test]
fn sharpening_makes_up_for_lost_detail_and_not_for_noise() {
    let mut random = Random(4);
    let noise = Plane::from_fn(90, 90, |_, _| 4.0 * normal(&mut random));
    let soft = noise.scaled(Filter::Triangle, 0.5);
    let amount = |double: &Plane, grain| Sharpness::amount(&[Sharpness::of(double, &noise, grain)]);
    assert!(amount(&soft, 0.0) > 0.3);
    assert!(amount(&sharpened(soft.clone(), amount(&soft, 0.0)), 0.0) < 0.001);
    let faint = soft.clone().zip(&soft, |value, _| 0.4 * value);
    assert!(amount(&faint, 4.0) == 0.0 && amount(&faint, 3.5) > 0.0);
}
