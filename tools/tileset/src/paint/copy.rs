//! An image of a leaf, from the texels of its sources.

use bakehouse_assets::image::{Precision, Size, TexelFormat, Texels};
use bakehouse_imaging::dilate::{Connectivity, Lattice};
use bakehouse_tool::Result;

use crate::look::LAYERS;
use crate::plan::{Block, CELL, Sheet};
use crate::source::Spill;

/// `id` is the sheet's node, and its index there.
pub fn copy(sheet: &Sheet, id: (usize, usize), layer: usize, spill: &Spill) -> Result<Texels> {
    let mut pieces = Vec::new();
    for blocks in sheet.by_source() {
        pieces.extend(spill.read(blocks[0].source, id, layer)?.map(|texels| (blocks, texels)));
    }
    let has_alpha = pieces.iter().any(|(_, (format, _))| format.has_alpha);
    let format = TexelFormat { content: LAYERS[layer], precision: Precision::U8, has_alpha };
    let mut image = Texels {
        size: sheet.size,
        format,
        data: vec![255; sheet.size.area() as usize * format.bytes()],
    };
    let (stride, bytes) = (image.stride(), format.bytes());
    for (blocks, (own, texels)) in &pieces {
        let mut rest = &texels[..];
        for &Block { to: [x, top], size, .. } in *blocks {
            for y in top..top + size.height {
                let row;
                (row, rest) = rest.split_at(size.width as usize * own.bytes());
                let to = &mut image.data[y as usize * stride + x as usize * bytes..]
                    [..size.width as usize * bytes];
                if *own == format {
                    to.copy_from_slice(row);
                } else {
                    to.chunks_exact_mut(4)
                        .zip(row.chunks_exact(3))
                        .for_each(|(to, it)| to[..3].copy_from_slice(it));
                }
            }
        }
    }
    if sheet.blocks[0].size != sheet.size {
        fill_gaps(&mut image, pieces.iter().flat_map(|piece| piece.0));
    }
    Ok(image)
}

/// Gives each empty cell the mean of the nearest full one. That costs a JPEG next to nothing, and
/// keeps foreign colours out of the mips.
fn fill_gaps<'a>(image: &mut Texels, blocks: impl Iterator<Item = &'a Block>) {
    let (cell, stride, bytes) = (CELL as usize, image.stride(), image.format.bytes());
    let size = Size::new(image.size.width / CELL, image.size.height / CELL);
    let mut is_full = vec![false; size.area() as usize];
    for &Block { to: [x, y], size: own, .. } in blocks {
        is_full[(y / CELL * size.width + x / CELL) as usize..][..(own.width / CELL) as usize]
            .fill(true);
    }
    let rows = |index: u32| {
        let (x, y) = ((index % size.width) as usize * cell, (index / size.width) as usize * cell);
        (y..y + cell).map(move |y| y * stride + x * bytes..y * stride + (x + cell) * bytes)
    };
    let mut means = vec![None; is_full.len()];
    Lattice { size, repeats: [false; 2] }.dilate(Connectivity::Four, is_full, |ring, _| {
        for step in ring {
            let mean: [u8; 4] = *means[step.from as usize].get_or_insert_with(|| {
                let mut sums = [0; 4];
                for texel in rows(step.from).flat_map(|row| image.data[row].chunks_exact(bytes)) {
                    sums.iter_mut().zip(texel).for_each(|(sum, &it)| *sum += u32::from(it));
                }
                sums.map(|sum| (sum / (CELL * CELL)) as u8)
            });
            means[step.to as usize] = Some(mean);
            let row = mean[..bytes].repeat(cell);
            rows(step.to).for_each(|to| image.data[to].copy_from_slice(&row));
        }
    });
}
