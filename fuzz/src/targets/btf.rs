//! Measured materials: zips of images, `.lp` files, and UBO2014 `.btf` files.

use std::io::{Read, Write};
use std::path::PathBuf;

use bakehouse_btf::Btf;
use bakehouse_tool::Result;
use flate2::Compression;
use flate2::read::DeflateDecoder;
use flate2::write::DeflateEncoder;

use crate::checksums::{crc, number, put};
use crate::{bake, parts, scratch};

const DIRECTORY_ENTRY: &[u8] = b"PK\x01\x02";
pub const LIGHT_LIST: &str = "3\r\nC:\\a b\\A.PNG 0 0 1\r\nb c.jpg -0,5 2e-1 3\r\nd.png 1 0 1\r\n";

pub fn seeds() -> Vec<Vec<u8>> {
    let radiance =
        b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n+X 2 -Y 1\n\x80\x40\x20\x80\x20\x40\x80\x81";
    let mut seeds = vec![pictures(), zip("hdr", radiance, false), zip("hdr", radiance, true)];
    seeds.extend([(1, 0, 2), (2, 3, 4), (3, 10, 2), (4, 11, 8)].map(factored));
    seeds.push(LIGHT_LIST.into());
    seeds
}

pub fn read(input: &[u8]) -> Result<()> {
    let path = match input.first() {
        Some(b'!') => scratch::write("set.btf", input),
        Some(b'P') => scratch::write("set.zip", &mended(input)),
        _ => capture(input),
    };
    bakehouse_btf::check(&path)
        .inspect_err(|error| assert!(error.path().is_some(), "no file is named: {error}"))?;
    if bake::is_one_in(64, input) {
        bake::to_path::<Btf>(&path, "set.mlvq", "--crop 0,0,1,1")?;
    }
    Ok(())
}

/// A `.lp` file beside two photos.
pub fn capture(list: &[u8]) -> PathBuf {
    for name in ["a.png", "b c.png"] {
        scratch::write(name, &super::image::png(2, false));
    }
    scratch::write("set.lp", list)
}

/// With the checksum of each entry of the directory set to that of its content.
fn mended(input: &[u8]) -> Vec<u8> {
    let (mut file, mut at) = (input.to_vec(), 0);
    while let Some(gap) = parts::find(&input[at..], DIRECTORY_ENTRY) {
        at += gap;
        if let Some(content) = content(input, at) {
            put(&mut file, at + 16, &crc(&content).to_le_bytes());
        }
        at += DIRECTORY_ENTRY.len();
    }
    file
}

fn content(zip: &[u8], entry: usize) -> Option<Vec<u8>> {
    let header = number(zip, entry + 42, 4)?;
    let start = header + 30 + number(zip, header + 26, 2)? + number(zip, header + 28, 2)?;
    let packed = zip.get(start..start + number(zip, entry + 20, 4)?)?;
    if number(zip, entry + 10, 2)? == 0 {
        return Some(packed.to_vec());
    }
    let mut content = Vec::new();
    DeflateDecoder::new(packed).read_to_end(&mut content).ok().map(|_| content)
}

pub fn pictures() -> Vec<u8> {
    zip("png", &super::image::png(2, false), false)
}

/// Two views of two lights, all with the same image.
fn zip(extension: &str, image: &[u8], is_deflated: bool) -> Vec<u8> {
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(image).unwrap();
    let packed = if is_deflated { encoder.finish().unwrap() } else { image.to_vec() };
    let word = |number: usize| (number as u32).to_le_bytes();
    let (mut file, mut directory) = (Vec::new(), Vec::new());
    for (light, view) in [(0, 0), (0, 45), (60, 0), (60, 45)] {
        let name = format!("a/tl{light:03} pl000 tv{view:03} pv090.{extension}").into_bytes();
        let method = [20, 0, 0, 0, 8 * u8::from(is_deflated), 0, 0, 0, 0, 0];
        let sizes = [crc(image) as usize, packed.len(), image.len(), name.len()].map(word);
        let fields = [&method, sizes.as_flattened()].concat();
        let place = word(file.len());
        directory.extend([DIRECTORY_ENTRY, &[20, 0], &fields, &[0; 10], &place, &name].concat());
        file.extend([&b"PK\x03\x04"[..], &fields, &name, &packed].concat());
    }
    let end = [0, 4 | 4 << 16, directory.len(), file.len()].map(word);
    [&file, &directory, &b"PK\x05\x06"[..], end.as_flattened(), &[0, 0]].concat()
}

/// Two views of two lights and 2×1 texels at rank 1, in numbers of `width` bytes.
pub fn factored((version, colour_model, width): (u32, u32, u8)) -> Vec<u8> {
    let words = |words: &[u32]| Vec::from_iter(words.iter().flat_map(|word| word.to_le_bytes()));
    let later_fields = words(&[1, 0, 3, 0, 0, 0][..[0, 1, 2, 6][version as usize - 1]]);
    let header = words(&[264 + later_fields.len() as u32, version]);
    let mut file = [&b"!DFMF08FCR"[..], &header, &[0; 256], &later_fields, &words(&[2])].concat();
    for view in [0.0, 0.8] {
        file.extend(words(&[f32::to_bits(view), 0, 2, 0, 0, 1f32.to_bits(), 2f32.to_bits()]));
    }
    file.extend(words(&[2, 1, 0, 3, colour_model]));
    file.extend(words(&[0.5f32.to_bits(); 12]));
    for _ in 0..3 {
        file.push(width);
        file.extend(words(&[1, 4, 2]));
        for number in 1..=7 {
            let value = f32::from(number) / 8.0;
            match width {
                2 => file.extend([0, 0x34 + number]),
                4 => file.extend(value.to_le_bytes()),
                _ => file.extend(f64::from(value).to_le_bytes()),
            }
        }
    }
    file
}
