//! Images: the headers, the orientation and the profile, and what is made of the samples.

use bakehouse_assets::image::{self, Bitmap, Content, Size, Texels};
use bakehouse_imaging::encode::{Chroma, JpegEncoder};
use bakehouse_tool::Result;
use bakehouse_upsample::Upsample;
use moxcms::ColorProfile;

use crate::{bake, checksums, scratch};

/// A larger image is within the limits, and only slow.
pub const MAX_PIXELS: u64 = 1 << 16;

pub fn seeds() -> Vec<Vec<u8>> {
    let mut seeds = vec![png(4, false), png(4, true), jpeg(Chroma::Half), jpeg(Chroma::Full)];
    let source = scratch::write("small.png", &png(2, true));
    for name in ["a.tif", "a.webp", "a.tga", "a.exr", "a.hdr"] {
        seeds.push(bake::to_bytes::<Upsample>(&source, name, "--method bicubic").unwrap());
    }
    let tiffs: [&[u8]; 9] = [
        include_bytes!("../../../fixtures/tiff/mask.tif"),
        include_bytes!("../../../fixtures/tiff/no-data.tif"),
        include_bytes!("../../../fixtures/tiff/planes.tif"),
        include_bytes!("../../../fixtures/tiff/sparse-zip.tif"),
        include_bytes!("../../../fixtures/tiff/old-lzw.tif"),
        include_bytes!("../../../fixtures/tiff/webp.tif"),
        include_bytes!("../../../fixtures/tiff/lzma.tif"),
        include_bytes!("../../../fixtures/tiff/int16.tif"),
        include_bytes!("../../../fixtures/tiff/fax-group3-2d.tif"),
    ];
    seeds.extend(tiffs.map(<[u8]>::to_vec));
    // A BMP of two 32-bit pixels.
    let header = [54_u32, 40, 2, 1, 32 << 16 | 1, 0, 0, 0, 0, 0, 0].map(u32::to_le_bytes);
    seeds.push([b"BM\0\0\0\0\0\0\0\0", header.as_flattened(), &[7; 8]].concat());
    let (plain, profile) = (jpeg(Chroma::Half), ColorProfile::new_adobe_rgb().encode().unwrap());
    let exif = [b"Exif\0\0", &tiff(&[(274, 6)], &[])[..]].concat();
    for (marker, content) in
        [(0xe1, exif), (0xe2, [b"ICC_PROFILE\0\x01\x01", &profile[..]].concat())]
    {
        let length = (content.len() as u16 + 2).to_be_bytes();
        seeds.push([&plain[..2], &[0xff, marker], &length, &content, &plain[2..]].concat());
    }
    // Bits, meaning and samples of a pixel: bilevel, palette, grey with alpha, RGB, inks, YCbCr.
    for (bits, meaning, samples) in
        [(1, 0, 1), (2, 3, 1), (16, 1, 2), (8, 2, 4), (8, 5, 4), (8, 6, 3)]
    {
        let length = u32::div_ceil(2 * bits * samples, 8) * 2;
        let tags = [
            (256, 2),
            (257, 2),
            (258, bits),
            (259, 1),
            (262, meaning),
            (273, 8),
            (274, 5),
            (277, samples),
            (278, 2),
            (279, length),
            (284, 1),
            (317, 1),
            (320, 8),
            (339, 1),
            (530, 1 | 1 << 16),
        ];
        seeds.push(tiff(&tags, &Vec::from_iter(0..32)));
    }
    seeds
}

fn bitmap(side: u32, has_alpha: bool) -> Bitmap {
    let samples = side * side * (3 + u32::from(has_alpha));
    let data = (0..samples).map(|at| (at * 5) as u8).collect();
    Bitmap { size: Size::new(side, side), has_alpha, data }
}

pub fn png(side: u32, has_alpha: bool) -> Vec<u8> {
    let mut file = Vec::new();
    image::encode_png(&bitmap(side, has_alpha), &mut file).unwrap();
    file
}

fn jpeg(chroma: Chroma) -> Vec<u8> {
    let mut file = Vec::new();
    JpegEncoder::new(50, chroma).unwrap().encode(&bitmap(9, false), &mut file).unwrap();
    file
}

/// `data` starts at byte 8. A tag holds one short, but for the palette and the subsampling.
fn tiff(tags: &[(u16, u32)], data: &[u8]) -> Vec<u8> {
    let mut file = [b"II*\0", &(8 + data.len() as u32).to_le_bytes(), data].concat();
    file.extend((tags.len() as u16).to_le_bytes());
    for &(tag, value) in tags {
        let count = match tag {
            320 => 12,
            530 => 2,
            _ => 1,
        };
        let words = [u32::from(tag) | 3 << 16, count, value];
        file.extend(words.map(u32::to_le_bytes).as_flattened());
    }
    [file, vec![0; 4]].concat()
}

pub fn read(input: &[u8]) -> Result<()> {
    let file = checksums::mended_png(input);
    let size = image::size(&file)?;
    if size.area() > MAX_PIXELS {
        return Ok(());
    }
    let mut bitmap = Bitmap::default();
    image::decode_srgb(&file, &mut bitmap)?;
    assert_eq!(bitmap.size, size, "the header gave another size");
    assert_eq!(bitmap.data.len(), size.area() as usize * bitmap.channels());
    if let Some(mut bands) = image::Bands::open(&image::Encoded::in_memory(&file))? {
        for _ in (0..size.height).step_by(5) {
            assert_eq!(bands.read(5, Vec::new())?.size.width, size.width);
        }
    }
    for content in [Content::Color, Content::Normal] {
        let texels = Texels::decode(&file, content, Vec::new())?;
        assert_eq!(texels.size, size, "the header gave another size");
        assert_eq!(texels.data.len(), size.area() as usize * texels.format.bytes());
    }
    Ok(())
}
