//! Decodes a sequential JPEG row by row, which neither library does: memory goes by its width alone.
//! The inverse DCT and the colour conversion are the port's.

mod entropy;
mod upsample;
mod window;

use std::io::BufRead;
use std::sync::LazyLock;

use libjpeg_turbo_rs::simd::{self, SimdRoutines};

use self::entropy::{Block, Coding, Entropy};
use self::upsample::Ratio;
use super::header::Header;
use crate::Result;

/// The most blocks that the standard allows in an MCU.
const MAX_BLOCKS: usize = 10;

static KERNELS: LazyLock<SimdRoutines> = LazyLock::new(simd::detect);

pub struct Sequential<'a> {
    entropy: Entropy<'a>,
    planes: Vec<Plane>,
    width: usize,
    mcus_across: usize,
    is_ycc: bool,
    /// Rows of MCUs that are decoded, and rows of pixels that are handed out.
    mcu_rows: usize,
    y: usize,
    sums: Vec<u16>,
}

/// One component, in the last two rows of MCUs: a row of pixels can need a sample of either.
struct Plane {
    /// Blocks in an MCU, across and down.
    blocks: [usize; 2],
    ratio: Ratio,
    /// The samples that the picture has, across and down.
    size: [usize; 2],
    quantization: [u16; 64],
    stride: usize,
    samples: Vec<u8>,
    upsampled: Vec<u8>,
}

impl Plane {
    /// The rows that row `y` of the picture is made of: the nearest, and the next nearest.
    fn rows_for(&self, y: usize) -> [usize; 2] {
        let near = y / self.ratio[1];
        match upsample::blends_rows(self.ratio, self.size[0]) {
            false => [near; 2],
            true if y.is_multiple_of(2) => [near, near.saturating_sub(1)],
            true => [near, (near + 1).min(self.size[1] - 1)],
        }
    }

    fn full_row(&mut self, y: usize, sums: &mut Vec<u16>) -> &[u8] {
        let row = |y: usize| &self.samples[y % (16 * self.blocks[1]) * self.stride..];
        let rows = self.rows_for(y).map(|y| &row(y)[..self.size[0]]);
        if self.ratio == [1, 1] {
            return rows[0];
        }
        upsample::row(self.ratio, rows, y % 2 == 1, sums, &mut self.upsampled);
        &self.upsampled
    }
}

impl<'a> Sequential<'a> {
    /// `scan` starts at the entropy-coded data. With `is_ycc`, three components become RGB and four
    /// CMYK. `None` if the file needs a library: it has several scans, or leaves out its tables.
    pub fn new(header: &Header, is_ycc: bool, scan: Box<dyn BufRead + Send + 'a>) -> Option<Self> {
        let Header { size, components, tables, .. } = header;
        if !header.is_sequential || header.has_several_scans {
            return None;
        }
        let blocks_of = |component: &[u8; 3]| match components.len() {
            1 => [1, 1],
            _ => [component[1] >> 4, component[1] & 15].map(usize::from),
        };
        let most = [0, 1].map(|axis| components.iter().map(|it| blocks_of(it)[axis]).max());
        let (most, sides) = ([most[0]?, most[1]?], [size.width as usize, size.height as usize]);
        let divides = |it| (0..2).all(|axis| most[axis].is_multiple_of(blocks_of(it)[axis]));
        if most.iter().any(|most| !(1..=4).contains(most)) || !components.iter().all(divides) {
            return None;
        }
        let mcus = [0, 1].map(|axis| sides[axis].div_ceil(8 * most[axis]));

        let (mut planes, mut codings) = (Vec::new(), Vec::new());
        let selectors = header.scan.get(1..=2 * components.len())?.as_chunks().0;
        for (component, &[id, huffman]) in components.iter().zip(selectors) {
            let blocks = Some(blocks_of(component)).filter(|_| id == component[0])?;
            let dc = tables.dc.get(usize::from(huffman >> 4))?.as_ref()?;
            let ac = tables.ac.get(usize::from(huffman & 15))?.as_ref()?;
            let coding = |_| Coding { component: planes.len(), dc: dc.clone(), ac: ac.clone() };
            codings.extend((0..blocks[0] * blocks[1]).map(coding));
            let ratio = [0, 1].map(|axis| most[axis] / blocks[axis]);
            let size = [0, 1].map(|axis| sides[axis].div_ceil(ratio[axis]));
            let quantization = (*tables.quantization.get(usize::from(component[2]))?)?;
            let stride = mcus[0] * blocks[0] * 8;
            let samples = vec![0; stride * blocks[1] * 16];
            let upsampled = vec![0; size[0] * ratio[0]];
            planes.push(Plane { blocks, ratio, size, quantization, stride, samples, upsampled });
        }
        let total = (mcus[0] * mcus[1]) as u32;
        (codings.len() <= MAX_BLOCKS && total > 0).then(|| Self {
            entropy: Entropy::new(scan, codings, tables.restart_interval, total),
            is_ycc: is_ycc && planes.len() >= 3,
            planes,
            width: sides[0],
            mcus_across: mcus[0],
            mcu_rows: 0,
            y: 0,
            sums: Vec::new(),
        })
    }

    /// Once the last row is read, what was odd about the data.
    pub fn warning(&self) -> Option<String> {
        Some(self.entropy.spare_bytes).filter(|&count| count > 0).map(super::spare_bytes)
    }

    /// Fills `out` with the next row, which must exist: a sample of each component for each pixel.
    pub fn read_row(&mut self, out: &mut [u8]) -> Result<()> {
        let (y, width) = (self.y, self.width);
        let is_ahead = |plane: &Plane, decoded: usize| {
            plane.rows_for(y).iter().any(|&row| row >= decoded * 8 * plane.blocks[1])
        };
        if self.planes.iter().any(|plane| is_ahead(plane, self.mcu_rows)) {
            self.read_mcu_row()?;
        }
        self.y += 1;
        let (count, mut rows) = (self.planes.len(), [&[][..]; 4]);
        for (row, plane) in rows.iter_mut().zip(&mut self.planes) {
            *row = plane.full_row(y, &mut self.sums);
        }
        match (self.is_ycc, count) {
            (_, 1) => out.copy_from_slice(rows[0]),
            (true, _) => KERNELS.ycbcr_to_rgb_row(rows[0], rows[1], rows[2], out, width),
            (false, _) => {
                for (x, pixel) in out.chunks_exact_mut(count).enumerate() {
                    pixel.iter_mut().zip(rows).for_each(|(sample, row)| *sample = row[x]);
                }
            }
        }
        if self.is_ycc && count == 4 {
            // From the right, as the pixels widen in place.
            for x in (0..width).rev() {
                let inks = [!out[3 * x], !out[3 * x + 1], !out[3 * x + 2], rows[3][x]];
                out[4 * x..][..4].copy_from_slice(&inks);
            }
        }
        Ok(())
    }

    fn read_mcu_row(&mut self) -> Result<()> {
        let (mut mcu, mut pixels) = ([Block::ZERO; MAX_BLOCKS], [0; 64]);
        let inverse_dct = KERNELS.idct_islow;
        for column in 0..self.mcus_across {
            self.entropy.read(&mut mcu)?;
            let mut blocks = mcu.iter();
            for Plane { blocks: [across, down], quantization, stride, samples, .. } in
                &mut self.planes
            {
                for y in 0..*down {
                    let top = (self.mcu_rows % 2 * *down + y) * 8 * *stride;
                    for (x, block) in (0..*across).zip(&mut blocks) {
                        inverse_dct(block.coefficients(), quantization, &mut pixels);
                        let corner = &mut samples[top + (column * *across + x) * 8..];
                        for (y, row) in pixels.as_chunks::<8>().0.iter().enumerate() {
                            corner[y * *stride..][..8].copy_from_slice(row);
                        }
                    }
                }
            }
        }
        self.mcu_rows += 1;
        Ok(())
    }
}
