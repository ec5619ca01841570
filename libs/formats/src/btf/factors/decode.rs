//! From streams to tables of bytes. Any bytes give finite values or an error.

use bakehouse_assets::parallel::prelude::*;
use glam::Vec3;

use super::dct::{Block, SIDE};
use super::model::Model;
use super::range::{Coder, Reader};
use super::sum::round;
use super::{
    Coded, Factors, LANES, Level, MAX_TEXELS, MAX_TRANSFORMED_LIGHTS, TRANSFORM_STEP,
    pictures_in_a_stream, texels_of,
};
use crate::Result;
use crate::btf::Dome;
use crate::btf::read::{require, too_large};

/// Streams that are decoded at once. Their pictures wait to be put in their places.
const BATCH: usize = 16;
/// Texels that are put in their places together.
const RUN: usize = 1024;
const BROKEN: &str = "a stream of factors does not end where it should";

/// Values as `middle + scale * byte`.
struct Bytes {
    bytes: Vec<i8>,
    middle: f32,
    scale: f32,
}

impl Bytes {
    fn new(values: &[f32], is_centred: bool) -> Self {
        let (mut lows, mut highs) = ([values[0]; LANES], [values[0]; LANES]);
        for chunk in values.chunks(LANES) {
            for ((low, high), &value) in lows.iter_mut().zip(&mut highs).zip(chunk) {
                *low = if value < *low { value } else { *low };
                *high = if value > *high { value } else { *high };
            }
        }
        let low = lows.into_iter().fold(values[0], f32::min);
        let high = highs.into_iter().fold(values[0], f32::max);
        let middle = if is_centred { low.midpoint(high) } else { 0.0 };
        let scale = ((high - middle).max(middle - low) / 127.0).max(1e-15);
        let per_step = 1.0 / scale;
        let byte = |value: &f32| round((value - middle) * per_step).clamp(-127, 127) as i8;
        Self { bytes: values.iter().map(byte).collect(), middle, scale }
    }
}

impl Factors {
    /// Fails before any work if the tables would take more than `room` bytes.
    pub fn decode(coded: &Coded, levels: &[Level], dome: &Dome, room: u64) -> Result<Self> {
        let [luma, first, second] = coded.ranks.map(|rank| rank.next_multiple_of(4));
        let bounds = [0, luma, luma + first, luma + first + second];
        let (texels, stride) = (texels_of(levels), bounds[3]);
        require(texels > 0, "it has mips of single texels")?;
        if texels > MAX_TEXELS || (texels + dome.rows() as u64) * stride as u64 > room {
            return Err(too_large());
        }
        let (texels, group) = (texels as usize, pictures_in_a_stream(texels as usize));
        let expected = 1 + coded.rank().div_ceil(group);
        require(coded.streams.len() == expected, "it has the wrong number of streams")?;
        let picture_bytes = coded.streams[1..].iter().map(Vec::len).sum();
        let mut factors = Self {
            ranks: coded.ranks,
            file_bytes: [picture_bytes, coded.bytes() as usize - picture_bytes],
            bounds,
            scales: coded.ranks.map(|rank| vec![[0.0; LANES]; rank.div_ceil(LANES)]),
            units: [0.0; 3],
            texels: vec![0; texels * stride + LANES],
            rows: vec![0; dome.rows() * stride + LANES],
            biases: vec![Vec3::ZERO; dome.rows()],
        };
        let slots: Vec<(usize, usize)> = (0..3)
            .flat_map(|channel| (0..coded.ranks[channel]).map(move |at| (channel, at)))
            .collect();
        let (blocks, mut ranges) = (Block::all(levels.iter().map(|level| level.size)), Vec::new());
        let streams: Vec<_> = coded.streams[1..].iter().zip(slots.chunks(group)).collect();
        for batch in streams.chunks(BATCH) {
            let decode = |(stream, slots): &(&Vec<u8>, &[_])| {
                pictures(stream, slots.len(), &blocks, levels, coded.step)
            };
            let found = batch.par_iter().map(decode).collect::<Result<Vec<_>>>()?;
            let found: Vec<Bytes> = found.into_iter().flatten().collect();
            factors.place_pictures(&found, &slots[ranges.len()..]);
            ranges.extend(found.iter().map(|picture| (picture.middle, picture.scale)));
        }
        factors.read_weights(&coded.streams[0], dome.lights.directions.len(), &slots, &ranges)?;
        let largest =
            |scales: &Vec<[f32; LANES]>| scales.iter().flatten().fold(1e-30, |a: f32, &b| a.max(b));
        factors.units = factors.scales.each_ref().map(|scales| largest(scales) / 256.0);
        Ok(factors)
    }

    fn place_pictures(&mut self, pictures: &[Bytes], slots: &[(usize, usize)]) {
        let (stride, bounds, end) = (self.stride(), self.bounds, self.texels.len() - LANES);
        self.texels[..end].par_chunks_mut(RUN * stride).enumerate().for_each(|(run, texels)| {
            for (picture, &(channel, at)) in pictures.iter().zip(slots) {
                let bytes = &picture.bytes[run * RUN..];
                for (texel, &byte) in texels.chunks_exact_mut(stride).zip(bytes) {
                    texel[bounds[channel] + at] = byte;
                }
            }
        });
    }

    /// `ranges` has the middle and the scale of each component's picture.
    fn read_weights(
        &mut self,
        stream: &[u8],
        lights: usize,
        slots: &[(usize, usize)],
        ranges: &[(f32, f32)],
    ) -> Result<()> {
        let (mut reader, stride) = (Reader::new(stream), self.stride());
        let axes = lights * reader.plain(1, 0) as usize;
        require(axes <= MAX_TRANSFORMED_LIGHTS, "it has a transform of too many lights")?;
        let entry = |_| (reader.plain(14, 0) as f32 - 8192.0) * TRANSFORM_STEP;
        let transform: Vec<f32> = (0..axes * lights).map(entry).collect();
        let (mut model, mut weights) =
            (Model::new(lights, self.row_count()), vec![0.0; self.row_count()]);
        for (&(channel, at), &(middle, scale)) in slots.iter().zip(ranges) {
            let step = f32::from_bits(reader.plain(11, 0) << 19);
            model.table(&mut reader, &mut weights);
            require(!reader.is_past_end(), BROKEN)?;
            weights.iter_mut().for_each(|weight| *weight *= step);
            for view in weights.chunks_exact_mut(lights).filter(|_| axes > 0) {
                let mut sums = vec![0.0; lights];
                let terms = view.iter().zip(transform.chunks_exact(lights));
                for (factor, axis) in terms.filter(|term| *term.0 != 0.0) {
                    sums.iter_mut().zip(axis).for_each(|(sum, value)| *sum += factor * value);
                }
                view.copy_from_slice(&sums);
            }
            let bytes = Bytes::new(&weights, false);
            self.scales[channel].as_flattened_mut()[at] = scale * bytes.scale;
            for (row, (weight, byte)) in weights.iter().zip(bytes.bytes).enumerate() {
                self.rows[row * stride + self.bounds[channel] + at] = byte;
                self.biases[row][channel] += middle * weight;
            }
        }
        require(reader.is_at_end(), BROKEN)
    }
}

fn pictures(
    stream: &[u8],
    count: usize,
    blocks: &[Block],
    levels: &[Level],
    step: f32,
) -> Result<Vec<Bytes>> {
    let (mut reader, mut model) = (Reader::new(stream), Model::for_blocks(blocks.len()));
    let (mut plane, mut pictures) = (vec![0.0; texels_of(levels) as usize], Vec::new());
    for _ in 0..count {
        for (number, block) in blocks.iter().enumerate() {
            let mut values = [[0.0; SIDE]; SIDE];
            if model.block(&mut reader, number, *block, false, &mut values) {
                values = block.to_values(&values);
            }
            let step = step * levels[block.image].fineness;
            values.as_flattened_mut().iter_mut().for_each(|value| *value *= step);
            require(!reader.is_past_end(), BROKEN)?;
            block.write(&values, &mut plane);
        }
        pictures.push(Bytes::new(&plane, true));
    }
    require(reader.is_at_end(), BROKEN).map(|()| pictures)
}
