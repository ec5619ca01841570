//! TIFFs in every layout, depth and coding: from other programs, and at random from a writer here.

use std::io::Write;
use std::path::Path;

use proptest::prelude::*;

use super::*;

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures/tiff").join(name))
        .unwrap()
}

#[test]
fn files_of_other_writers_give_their_pictures() {
    let pictures: [(&str, &[&str]); 6] = [
        ("ramp", &["old-lzw", "lzma", "webp", "zstd"]),
        ("fax", &["fax-runs", "fax-group3-2d", "fax-group4", "fax-packbits"]),
        ("lzw-tiles", &["lzw-tiles"]),
        ("collar", &["no-data"]),
        ("sparse", &["sparse", "sparse-zip"]),
        ("planes", &["planes"]),
    ];
    for (picture, files) in pictures {
        let expected = srgb_of(&fixture(&format!("{picture}.png")));
        for name in files {
            assert!(srgb_of(&fixture(&format!("{name}.tif"))) == expected, "{name}");
        }
    }
    assert_eq!(srgb_of(&fixture("group3.tif")).data, [[0; 24], [255; 24]].concat().repeat(16));
}

#[test]
fn a_mask_page_is_the_alpha_of_jpeg_tiles() {
    let (found, expected) = (srgb_of(&fixture("mask.tif")), srgb_of(&fixture("collar.png")));
    for (found, expected) in found.data.chunks(4).zip(expected.data.chunks(4)) {
        assert_eq!(found[3], expected[3]);
        assert!((0..3).all(|band| found[band].abs_diff(expected[band]) < 8), "{found:?}");
    }
}

#[test]
fn signed_heights_keep_their_numbers_and_twelve_bits_fill_the_range() {
    let Samples::F32(heights) = decode(&fixture("int16.tif")).unwrap().samples else { panic!() };
    assert_eq!((heights[0], heights[31]), (100.0, 101.0));
    let expected = Samples::U16(vec![0, 65_535, 32_776, 16_388]);
    assert_eq!(decode(&fixture("12bit.tif")).unwrap().samples, expected);
}

#[test]
fn a_compression_that_is_not_read_is_named() {
    let error = decode(&fixture("lerc.tif")).unwrap_err();
    assert!(error.cause().contains("LERC") && error.help().unwrap().contains("gdal_translate"));
}

#[derive(Clone, Copy, Debug)]
struct Plan {
    size: Size,
    /// Strips have a width of 0.
    chunk: Size,
    bands: usize,
    /// The tags SampleFormat and BitsPerSample.
    number: (u16, usize),
    compression: u16,
    is_planar: bool,
    is_predicted: bool,
    is_little_endian: bool,
    /// Whether every third chunk is left out, and 7 stands for no data.
    is_sparse: bool,
}

impl Plan {
    fn chunk(&self) -> Size {
        Size::new(
            if self.chunk.width == 0 { self.size.width } else { self.chunk.width },
            self.chunk.height,
        )
    }

    fn is_absent(&self, x: u32, y: u32) -> bool {
        self.is_sparse && (x / self.chunk().width + y / self.chunk.height) % 3 == 1
    }

    /// A sample that fits the depth, and is not 7.
    fn value(&self, x: u32, y: u32, band: usize) -> i64 {
        let mixed = i64::from(x * 37 + y * y * 11 + band as u32 * 1001) * 8;
        let value = mixed % (1 << self.number.1.min(20));
        if self.number.0 == 1 { value } else { value - (1 << (self.number.1.min(20) - 1)) }
    }

    fn row(&self, xs: std::ops::Range<u32>, y: u32, bands: std::ops::Range<usize>) -> Vec<u8> {
        let ((format, bits), step) = (self.number, bands.len());
        let stored = |value: i64| match (format, bits) {
            (3, 32) => (value as f32).to_bits().into(),
            (3, _) => (value as f64).to_bits(),
            _ => value as u64,
        };
        let pixel = |x| bands.clone().map(move |band| stored(self.value(x, y, band)));
        let mut words: Vec<u64> = xs.flat_map(pixel).collect();
        if self.is_predicted && format == 3 {
            let plane = |byte| words.iter().map(move |word| (word >> (8 * byte)) as u8);
            let mut bytes: Vec<u8> = (0..bits / 8).rev().flat_map(plane).collect();
            (step..bytes.len())
                .rev()
                .for_each(|at| bytes[at] = bytes[at].wrapping_sub(bytes[at - step]));
            return bytes;
        } else if self.is_predicted {
            (step..words.len())
                .rev()
                .for_each(|at| words[at] = words[at].wrapping_sub(words[at - step]));
        }
        if bits % 8 == 0 {
            return words.iter().flat_map(|word| self.bytes(*word, bits / 8)).collect();
        }
        let each: Vec<_> = words
            .iter()
            .flat_map(|it| (0..bits).rev().map(move |bit| (it >> bit & 1) as u8))
            .collect();
        each.chunks(8).map(|byte| (0..8).rev().zip(byte).map(|(at, bit)| bit << at).sum()).collect()
    }

    fn bytes(&self, value: u64, length: usize) -> Vec<u8> {
        let mut bytes = value.to_le_bytes()[..length].to_vec();
        if !self.is_little_endian {
            bytes.reverse();
        }
        bytes
    }

    fn compressed(&self, raw: &[u8]) -> Vec<u8> {
        match self.compression {
            5 => weezl::encode::Encoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8)
                .encode(raw)
                .unwrap(),
            8 => {
                let mut encoder =
                    flate2::write::ZlibEncoder::new(vec![], flate2::Compression::fast());
                encoder.write_all(raw).and_then(|()| encoder.finish()).unwrap()
            }
            50_000 => zstd::encode_all(raw, 1).unwrap(),
            _ => raw.to_vec(),
        }
    }

    /// As a BigTIFF whose values all take 8 bytes.
    fn file(&self) -> Vec<u8> {
        let (Self { size, bands, .. }, chunk) = (*self, self.chunk());
        let (is_tiled, mut file) = (self.chunk.width > 0, vec![0; 16]);
        let (mut offsets, mut lengths) = (Vec::new(), Vec::new());
        let step = if self.is_planar { 1 } else { bands };
        for band in (0..bands).step_by(step) {
            for top in (0..size.height).step_by(chunk.height as usize) {
                for left in (0..size.width).step_by(chunk.width as usize) {
                    let rows = (top..top + chunk.height).filter(|y| is_tiled || *y < size.height);
                    let row = |y| self.row(left..left + chunk.width, y, band..band + step);
                    let mut bytes = self.compressed(&rows.flat_map(row).collect::<Vec<_>>());
                    if self.is_absent(left, top) {
                        bytes.clear();
                    }
                    offsets.push(if bytes.is_empty() { 0 } else { file.len() as u64 });
                    lengths.push(bytes.len() as u64);
                    file.extend(bytes);
                }
            }
        }
        let predictor = if self.is_predicted { 2 + u32::from(self.number.0 == 3) } else { 1 };
        let mut plain = vec![
            (256, size.width),
            (257, size.height),
            (258, self.number.1 as u32),
            (259, self.compression.into()),
            (262, if bands == 3 { 2 } else { 1 }),
            (277, bands as u32),
            (284, 1 + u32::from(self.is_planar)),
            (317, predictor),
            (339, self.number.0.into()),
            (if is_tiled { 323 } else { 278 }, chunk.height),
        ];
        plain.extend(is_tiled.then_some((322, chunk.width)));
        let mut tags: Vec<(u64, Vec<u64>)> =
            plain.into_iter().map(|(tag, it)| (tag, vec![it.into()])).collect();
        tags.extend(
            if is_tiled { [324, 325] } else { [273, 279] }.into_iter().zip([offsets, lengths]),
        );
        let mut directory = self.bytes(tags.len() as u64 + u64::from(self.is_sparse), 8);
        for (tag, values) in tags {
            let word = if values.len() == 1 { values[0] } else { file.len() as u64 };
            file.extend(values.iter().flat_map(|value| self.bytes(*value, 8)));
            let fields = [(tag, 2), (16, 2), (values.len() as u64, 8), (word, 8)];
            directory.extend(fields.into_iter().flat_map(|(it, length)| self.bytes(it, length)));
        }
        if self.is_sparse {
            let fields = [(42_113, 2), (2, 2), (2, 8)].map(|(it, length)| self.bytes(it, length));
            directory.extend(fields.concat().iter().chain(b"7\0\0\0\0\0\0\0"));
        }
        let order = if self.is_little_endian { b"II" } else { b"MM" };
        let fields = [(43, 2), (8, 2), (0, 2), (file.len() as u64, 8)];
        let header = [order.to_vec(), fields.map(|(it, length)| self.bytes(it, length)).concat()];
        file[..16].copy_from_slice(&header.concat());
        [file, directory, vec![0; 8]].concat()
    }

    /// Checks the file's rows from `top`.
    fn check(&self, band: &Image, top: u32) {
        let (full, found): (f64, Vec<f64>) = match &band.samples {
            Samples::U8(all) => (255.0, all.iter().copied().map(f64::from).collect()),
            Samples::U16(all) => (65_535.0, all.iter().copied().map(f64::from).collect()),
            Samples::F32(all) => (1.0, all.iter().copied().map(f64::from).collect()),
        };
        let (format, bits) = self.number;
        let is_as_stored = format == 3 || (full == 1.0 && self.bands == 1);
        let max = 2_f64.powi(bits as i32 - i32::from(format == 2)) - 1.0;
        let scale = if is_as_stored { 1.0 } else { full / max };
        assert_eq!(band.channels.count(), self.bands + usize::from(self.is_sparse));
        assert_eq!(found.len() as u64, band.size.area() * band.channels.count() as u64);
        for (index, pixel) in (0..).zip(found.chunks(band.channels.count())) {
            let (x, y) = (index % self.size.width, top + index / self.size.width);
            let is_absent = self.is_absent(x, y);
            assert!(
                pixel.get(self.bands).is_none_or(|it| *it == if is_absent { 0.0 } else { full })
            );
            for (at, found) in pixel.iter().enumerate().take(if is_absent { 0 } else { self.bands })
            {
                let error = (found - self.value(x, y, at) as f64 * scale).abs();
                assert!(error <= if full == 1.0 { 1e-6 } else { 0.5 }, "{found} at {x}, {y}");
            }
        }
    }

    fn check_whole_and_in_bands(&self, rows: u32) {
        let file = self.file();
        self.check(&decode(&file).unwrap(), 0);
        let file = Encoded::in_memory(&file);
        let mut bands = Bands::open(&file).unwrap().unwrap();
        for top in (0..self.size.height).step_by(rows as usize) {
            self.check(&bands.read(rows, Vec::new()).unwrap(), top);
        }
    }
}

#[test]
fn a_tall_strip_is_decoded_bit_by_bit() {
    for (compression, is_planar) in [(1, false), (5, true), (8, false), (50_000, true)] {
        let (size, chunk) = (Size::new(900, 700), Size::new(0, 600));
        let (is_predicted, is_little_endian, is_sparse) = (true, true, false);
        let (bands, number) = (if is_planar { 3 } else { 1 }, (1, 8));
        Plan {
            size,
            chunk,
            bands,
            number,
            compression,
            is_planar,
            is_predicted,
            is_little_endian,
            is_sparse,
        }
        .check_whole_and_in_bands(64);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(2),
        failure_persistence: None,
        ..ProptestConfig::with_cases(200)
    })]

    #[test]
    fn any_layout_gives_its_numbers(
        (width, height, rows) in (1..50_u32, 1..300_u32, 1..70_u32),
        chunk in prop::sample::select(&[(0, 1), (0, 7), (0, 200), (16, 16), (32, 144)][..]),
        bands in prop::sample::select(&[1, 3][..]),
        number in prop::sample::select(&[
            (1, 4), (1, 6), (1, 8), (1, 8), (1, 10), (1, 14), (1, 16), (1, 32), (2, 8), (2, 16),
            (2, 32), (3, 32), (3, 64),
        ][..]),
        compression in prop::sample::select(&[1, 5, 8, 50_000][..]),
        [is_planar, is_predicted, is_little_endian, is_sparse]: [bool; 4],
    ) {
        let (size, chunk) = (Size::new(width, height), Size::new(chunk.0, chunk.1));
        let is_predicted = is_predicted && number.1 % 8 == 0;
        Plan { size, chunk, bands, number, compression, is_planar, is_predicted, is_little_endian, is_sparse }
            .check_whole_and_in_bands(rows);
    }
}
