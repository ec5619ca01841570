//! The parts of learning against plain references, and the same bits however it is run.

use bakehouse_assets::image::{Channels, Image, Samples, Size};
use bakehouse_imaging::plane::Rect;
use libjpeg_turbo_rs::Subsampling;

use super::matrix::{Left, Matrix};
use super::patch::{INPUTS, Reader};
use super::*;
use crate::enlarge::Enlarger;
use crate::jpeg::Restored;
use crate::jpeg::tests::{discs, encoder, opened};
use crate::options::Content;
use crate::random::normal;
use crate::source::InputImage;

const BRIEF: Effort = Effort {
    study_area: 4096,
    turns: &[Turn::NONE, Turn(5)],
    repeats: &[],
    width: 16,
    hidden_layers: 2,
    rounds: &[Round {
        zooms: &[1.0],
        caution: 0.1,
        schedule: Schedule { steps: MIN_STEPS, batch: 16, rate: 0.02 },
    }],
};

fn levels() -> Vec<Level> {
    let mut levels = vec![Level::new(), Level::baseline()];
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    levels.extend(Level::new().as_avx2().map(Level::Avx2));
    levels
}

fn source() -> InputImage {
    let mut random = Random(3);
    let samples = (0..40 * 30 * 4).map(|_| random.index(256) as u8).collect();
    let image = Image::new(Size::new(40, 30), Channels::Rgba, Samples::U8(samples));
    InputImage::new(image, Content::Color, [true, false], false)
}

fn model(level: Level, source: &InputImage) -> Model {
    let study = Study::of(source, BRIEF.study_area).unwrap();
    let degradation = Degradation::of(&study, Some(Filter::Lanczos), Some(0.0), None);
    Model::learn_at(level, &study, degradation, &BRIEF, &|_| Ok(())).unwrap()
}

#[test]
fn products_are_the_plain_sums_at_every_simd_level() {
    let mut random = Random(1);
    for columns in [16, 32, 48, 64] {
        let left = Matrix::from_fn(16, 32, |_, _| normal(&mut random));
        let right = Matrix::from_fn(32, columns, |_, _| normal(&mut random));
        let expected = Matrix::from_fn(16, columns, |row, column| {
            (0..32).fold(0.0, |sum, k| left.row(row)[k].mul_add(right.row(k)[column], sum))
        });
        let mut transposed = Matrix::zeros(32, 16);
        transposed.set_transpose(&left);
        for level in levels() {
            for left in [Left::Plain(&left), Left::Transposed(&transposed)] {
                let mut product = Matrix::zeros(16, columns);
                product.set_product(level, left, &right);
                assert_eq!(product.values(), expected.values());
            }
        }
    }
}

#[test]
fn training_gives_the_same_bits_at_every_simd_level() {
    let source = source();
    let plane = source.plane(0, &Rect::new(0, 0, 20, 20));
    let double = |level| model(level, &source).double(&plane, None, Role::Detail, 0);
    let results: Vec<Plane> = levels().into_iter().map(double).collect();
    assert!(results.iter().all(|result| *result == results[0]));
}

#[test]
fn a_turned_network_answers_as_the_network_does_for_a_turned_patch() {
    let (source, level) = (source(), Level::new());
    let network = &model(level, &source).networks[0];
    let plane = source.plane(0, &Rect::new(0, 0, 7, 7));
    let answer = |network: &Network, turn| {
        let mut inputs = Matrix::zeros(16, INPUTS);
        Reader::new(7, turn, Role::Detail, 1.0).read(&plane, 0, 0, inputs.row_mut(0));
        network.run(level, &inputs, &mut network.activations(16)).row(0).to_vec()
    };
    for turn in (0..Turn::COUNT).map(Turn) {
        let got = answer(&network.turned(turn), Turn::NONE);
        for (output, expected) in answer(network, turn).into_iter().enumerate() {
            assert!(expected != 0.0 && (got[turn.output(output)] - expected).abs() < 1e-4);
        }
    }
}

#[test]
fn any_tile_has_the_bits_of_the_whole() {
    let source = source();
    let sizes = [(80, 60), (120, 90), (173, 31), (320, 240)];
    assert_tiles_match(&source, None, &model(Level::new(), &source), &sizes);
}

#[test]
fn any_tile_of_a_jpeg_has_the_bits_of_the_whole() {
    let truth = discs(Size::new(75, 61), Channels::Rgb);
    for subsampling in [Subsampling::S420, Subsampling::S444] {
        let file = encoder(&truth).subsampling(subsampling).encode().unwrap();
        let (source, header) = opened(&file, 6);
        let study = Study::of(&source, BRIEF.study_area).unwrap();
        let degradation = Degradation::of(&study, Some(Filter::Lanczos), None, Some(header));
        let restored = header.restore(&source, &|| Ok(())).unwrap();
        let study = study.restored(&source, &restored).unwrap();
        let mut model = Model::learn(&study, degradation, &BRIEF, &|_| Ok(())).unwrap();
        model.sharpening = 1.0;
        assert_tiles_match(&source, Some(&restored), &model, &[(122, 150), (122, 150), (183, 225)]);
    }
}

fn assert_tiles_match(
    source: &InputImage,
    restored: Option<&Restored>,
    model: &Model,
    sizes: &[(usize, usize)],
) {
    let mut random = Random(2);
    for &(width, height) in sizes {
        let size = Size::new(width as u32, height as u32);
        let enlarger =
            Enlarger { source, restored, size, doubler: Some(model), filter: Filter::Lanczos };
        let whole = enlarger.channels(&Rect::new(0, 0, width, height));
        for _ in 0..3 {
            let (x, y) = (random.index(width - 21), random.index(height - 21));
            let tile = Rect::new(x, y, 1 + random.index(21), 1 + random.index(21));
            let expected: Vec<Plane> = whole.iter().map(|plane| plane.cut(&tile)).collect();
            assert!(enlarger.channels(&tile) == expected, "{tile:?} of {size}");
        }
    }
}
