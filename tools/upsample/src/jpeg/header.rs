//! Reads how a JPEG was compressed from its header.

use bakehouse_assets::image::Image;
use libjpeg_turbo_rs::decode::marker::{JpegMetadata, MarkerReader};

use super::dct::{Block, transposed};
use super::{Compression, Quantiser};

/// Blue and red less luma, against JPEG's Cb and Cr.
const CHROMA_GAINS: [f32; 2] = [1.772, 1.402];

/// From this quality on, JPEG does about as little harm as rounding to 8 bits.
const LOSSLESS_QUALITY: u8 = 98;

impl Compression {
    /// `image` is what `file` decodes to, and is not upright yet. `None` if the file is no JPEG, is
    /// as good as lossless, or has a layout that encoders do not write, such as subsampled luma.
    pub fn read(file: &[u8], image: &Image) -> Option<Self> {
        let header = MarkerReader::new(file).read_markers().ok()?;
        let components = &header.frame.components;
        let is_transposed = image.orientation >= 5;
        let quantiser = |index: usize, gain: f32| {
            let table = usize::from(components.get(index)?.quant_table_index);
            let table = &header.quant_tables.get(table)?.as_ref()?.values;
            let step = |x: usize, y: usize| gain * f32::from(table[y * 8 + x].max(1));
            let steps: Block = std::array::from_fn(|y| std::array::from_fn(|x| step(x, y)));
            Some(Quantiser { steps: if is_transposed { transposed(&steps) } else { steps } })
        };
        let samplings: Vec<[u8; 2]> =
            components.iter().map(|it| [it.horizontal_sampling, it.vertical_sampling]).collect();
        let (luma, finest) = (quantiser(0, 1.0)?, *samplings.first()?);
        let divides = |sampling: &[u8; 2]| (0..2).all(|i| finest[i].is_multiple_of(sampling[i]));
        if header.frame.is_lossless || finest.contains(&0) || !samplings.iter().all(divides) {
            return None;
        }
        let has_chroma = has_chroma(&header);
        let (mut chroma, mut subsampling) = ([luma; 2], [1, 1]);
        if has_chroma {
            if samplings[1] != samplings[2] {
                return None;
            }
            chroma = [quantiser(1, CHROMA_GAINS[0])?, quantiser(2, CHROMA_GAINS[1])?];
            subsampling = [0, 1].map(|axis| usize::from(finest[axis] / samplings[1][axis]));
        }
        if subsampling == [1, 1] && luma.quality() >= LOSSLESS_QUALITY {
            return None;
        }
        // Where the file's first pixel lands when the image is turned upright.
        let mut origin = [
            if matches!(image.orientation, 2 | 3 | 7 | 8) { image.size.width as isize } else { 0 },
            if matches!(image.orientation, 3 | 4 | 6 | 7) { image.size.height as isize } else { 0 },
        ];
        if is_transposed {
            origin.reverse();
            subsampling.reverse();
        }
        Some(Self { luma, chroma, has_chroma, subsampling, origin })
    }
}

/// By the rules of libjpeg.
fn has_chroma(header: &JpegMetadata) -> bool {
    match (header.frame.components.as_slice(), header.adobe_transform_at_first_sos) {
        ([_, _, _], _) if header.saw_jfif_marker_at_first_sos => true,
        ([_, _, _] | [_, _, _, _], Some(transform)) => transform != 0,
        ([red, green, blue], None) => [red.id, green.id, blue.id] != *b"RGB",
        _ => false,
    }
}
