//! TGA and BMP, which leave it open what is alpha.

use super::*;

#[test]
fn a_tga_is_transparent_unless_its_fourth_byte_is_filler() {
    let tga = |alpha_bits: u8, alpha: u8| {
        let header = [0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 2, 0, 32, alpha_bits];
        srgb_of(&[&header[..], &[3, 2, 1, 0, 6, 5, 4, alpha]].concat()).data
    };
    assert_eq!(tga(0, 0), [4, 5, 6, 1, 2, 3]);
    assert_eq!(tga(0, 7), [4, 5, 6, 7, 1, 2, 3, 0]);
    assert_eq!(tga(8, 0), [4, 5, 6, 0, 1, 2, 3, 0]);
}

/// A TGA of two pixels, stored from the right.
fn tga(kind: u8, bits: u8, alpha_bits: u8, palette: &[u8], pixels: &[u8]) -> Image {
    let (has_palette, entries) = (u8::from(!palette.is_empty()), palette.len() as u8 / 2);
    let start = [1, has_palette, kind, 0, 0, entries, 0, 16 * has_palette, 0, 0, 0, 0];
    let end = [2, 0, 1, 0, bits, 0x10 | alpha_bits, b'i'];
    decode(&[&start[..], &end, palette, pixels].concat()).unwrap()
}

#[test]
fn the_top_bit_of_a_16_bit_tga_is_alpha_if_it_is_declared_and_used() {
    let [clear_red, blue] = [[0x00, 0x7c], [0x1f, 0x80]];
    let both = [clear_red, blue].concat();
    for image in [
        tga(2, 16, 1, &[], &both),
        tga(10, 16, 1, &[], &[&[0x80][..], &clear_red, &[0], &blue].concat()),
        tga(1, 8, 1, &both, &[0, 1]),
    ] {
        assert_eq!(image.samples, Samples::U8(vec![0, 0, 255, 255, 255, 0, 0, 0]));
        assert_eq!(image.warnings.len(), 1);
    }
    for (image, warnings) in [
        (tga(2, 16, 0, &[], &both), 0),
        (tga(2, 16, 1, &[], &blue.repeat(2)), 0),
        (tga(2, 16, 1, &[], &clear_red.repeat(2)), 1),
        (tga(2, 24, 8, &[], &[9; 6]), 0),
    ] {
        assert_eq!((image.channels, image.warnings.len()), (Channels::Rgb, warnings));
    }
}

#[test]
fn a_tga_s_extension_area_can_say_that_it_is_premultiplied() {
    for (attributes, is_premultiplied) in [(3, false), (4, true)] {
        let extension = [&[0; 494][..], &[attributes], &[27, 0, 0, 0, 0, 0, 0, 0]].concat();
        let rest = [&[9; 8][..], &extension, b"TRUEVISION-XFILE.\0"].concat();
        assert_eq!(tga(2, 32, 8, &[], &rest).premultiplied, is_premultiplied);
    }
}

/// A 32-bit BMP of two pixels with the longest header, and a profile after them.
fn bmp(has_masks: bool, fourth: [u8; 2], profile: &[u8]) -> Image {
    let mut words = [0_u32; 31];
    words[..5].copy_from_slice(&[124, 2, 1, 32 << 16 | 1, if has_masks { 3 } else { 0 }]);
    words[10..14].copy_from_slice(&[0xff_0000, 0xff00, 0xff, 0xff00_0000]);
    words[14] = u32::from_be_bytes(if profile.is_empty() { *b"sRGB" } else { *b"MBED" });
    (words[28], words[29]) = (124 + 8, profile.len() as u32);
    let (header, pixels) = (words.map(u32::to_le_bytes), [3, 2, 1, fourth[0], 6, 5, 4, fourth[1]]);
    let start = b"BM\0\0\0\0\0\0\0\0\x8a\0\0\0";
    decode(&[start, header.as_flattened(), &pixels, profile].concat()).unwrap()
}

#[test]
fn a_bmp_s_fourth_byte_is_alpha_only_if_it_has_a_mask_and_is_used() {
    assert_eq!(bmp(true, [0, 7], &[]).samples, Samples::U8(vec![1, 2, 3, 0, 4, 5, 6, 7]));
    for (has_masks, fourth, warnings) in [(false, [0; 2], 0), (false, [0, 7], 1), (true, [0; 2], 1)]
    {
        let image = bmp(has_masks, fourth, &[]);
        assert_eq!(image.samples, Samples::U8(vec![1, 2, 3, 4, 5, 6]));
        assert_eq!((image.warnings.len(), image.icc), (warnings, None));
    }
    assert_eq!(bmp(false, [0; 2], b"profile").icc.unwrap(), b"profile");
    assert!(size(b"BMW parts, and what they cost").unwrap_err().cause().contains("not an image"));
}
