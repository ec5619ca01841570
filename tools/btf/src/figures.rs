//! How the HTML report labels the figures of `btf`.

use bakehouse_tool::{Figure, Unit};

pub const FIGURES: &[Figure] = &[
    Figure::headline("ratio", "Compression", Unit::Suffix(" : 1")),
    Figure::headline("ssim", "SSIM", Unit::Plain),
    Figure::headline("psnr", "PSNR", Unit::Suffix(" dB")),
    Figure::detail("color_ssim", "SSIM of color", Unit::Plain),
    Figure::detail("method", "Method", Unit::Plain),
    Figure::detail("bytes", "Packed", Unit::Bytes),
    Figure::detail("mip_bytes", "Mips", Unit::Bytes),
    Figure::detail("unpacked_bytes", "On the GPU", Unit::Bytes),
    Figure::detail("raw_bytes", "Measured images", Unit::Bytes),
    Figure::detail("hdr", "HDR", Unit::Plain),
];
