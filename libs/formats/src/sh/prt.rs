//! The `.prt` file. `docs/tools/sh.md` specifies it.

use bakehouse_assets::image::srgb;
use glam::{DVec3, Vec3};
use twox_hash::XxHash3_64;

use super::basis::{MAX_DEGREE, band, count};
use super::{Bounced, Transfer, Vertex};
use crate::{Error, ErrorKind, Result};

const MAGIC: &[u8; 8] = b"BAKEPRT\n";
const VERSION: u32 = 1;
const HEADER_BYTES: usize = 56;
const CHECKSUM_BYTES: usize = 8;
const VERTEX_BYTES: usize = 21;

/// Bands below this carry most of the light, and get 16 bits where the others get 8.
const WIDE_BANDS: usize = 3;

/// No band of a real transfer comes near this, and a step below it cannot overflow.
const LARGEST_STEP: f32 = 1.0;

impl Transfer {
    /// The bytes of a `.prt` file. Coefficients, normals and colours are rounded.
    pub fn encode(&self) -> Vec<u8> {
        let vertices = self.vertices();
        let (bounces, bounced_degree) = self.bounced().map_or((0, 0), |b| (b.bounces, b.degree));
        let mut bytes = MAGIC.to_vec();
        for number in [VERSION, vertices.len() as u32, self.triangles().len() as u32] {
            bytes.extend(number.to_le_bytes());
        }
        bytes.extend([self.degree() as u8, bounces, bounced_degree as u8, 0]);
        bytes.extend(self.origin().to_array().map(f64::to_le_bytes).as_flattened());
        bytes.extend(XxHash3_64::oneshot(&bytes).to_le_bytes());

        for Vertex { position, normal, albedo } in vertices {
            let snorm = |value: f32| ((value * f32::from(i16::MAX)).round() as i16).to_le_bytes();
            bytes.extend(position.to_array().map(f32::to_le_bytes).as_flattened());
            bytes.extend(normal.to_array().map(snorm).as_flattened());
            bytes.extend(albedo.to_array().map(|c| (srgb::from_linear(c) * 255.0).round() as u8));
        }
        bytes.extend(self.triangles().as_flattened().iter().flat_map(|index| index.to_le_bytes()));
        for l in 0..=self.degree() {
            let values = (0..vertices.len()).flat_map(|vertex| &self.shadowed(vertex)[band(l)]);
            put_band(&mut bytes, l, values.copied());
        }
        if let Some(bounced) = self.bounced() {
            for l in 0..=bounced.degree {
                let colors = (0..vertices.len()).flat_map(|vertex| &bounced.at(vertex)[band(l)]);
                put_band(&mut bytes, l, colors.flat_map(Vec3::to_array));
            }
        }
        bytes.extend(XxHash3_64::oneshot(&bytes).to_le_bytes());
        bytes
    }

    /// Reads a `.prt` file, and checks its checksums and its structure.
    pub fn decode(bytes: &[u8]) -> Result<Self> {
        if !bytes.starts_with(&MAGIC[..MAGIC.len().min(bytes.len())]) {
            return Err(Error::new("not a transfer file that `sh` has baked")
                .with_kind(ErrorKind::InvalidData));
        }
        let mut input = Input(bytes);
        let (_, version) = (input.take::<8>()?, u32::from_le_bytes(input.take()?));
        if version != VERSION {
            let cause = format!("this transfer has version {version}, and only {VERSION} is known");
            return Err(Error::new(cause)
                .with_kind(ErrorKind::Unsupported)
                .with_help("bake it again, or update Bakehouse"));
        }
        let [vertices, triangles] = input.numbers(u32::from_le_bytes)?.map(|n| n as usize);
        let [degree, bounces, bounced_degree, spare] = input.take()?.map(usize::from);
        let origin = DVec3::from(input.numbers(f64::from_le_bytes)?);
        input.take::<CHECKSUM_BYTES>()?;
        check_sum(&bytes[..HEADER_BYTES], "the header")?;
        if degree > MAX_DEGREE || bounced_degree > degree * bounces.min(1) || spare != 0 {
            return Err(damaged("the header is not valid"));
        }

        // Before anything is allocated, so that a false count claims no memory.
        let bands_bytes = |degree: usize, channels: usize| -> u64 {
            let of_band = |l| 4 + vertices as u64 * (band(l).len() * channels * width(l)) as u64;
            (0..=degree).map(of_band).sum()
        };
        let expected = (HEADER_BYTES + CHECKSUM_BYTES) as u64
            + (vertices as u64 * VERTEX_BYTES as u64 + triangles as u64 * 12)
            + bands_bytes(degree, 1)
            + if bounces > 0 { bands_bytes(bounced_degree, 3) } else { 0 };
        if bytes.len() as u64 != expected {
            return Err(damaged(&format!("it has {} bytes, and not {expected}", bytes.len())));
        }
        check_sum(bytes, "the content")?;

        let vertices = (0..vertices).map(|_| input.vertex()).collect::<Result<Vec<_>>>()?;
        let triangles = (0..triangles).map(|_| input.numbers(u32::from_le_bytes));
        let triangles = triangles.collect::<Result<_>>()?;
        let shadowed = input.bands(vertices.len(), degree, 1)?;
        let bounced = (bounces > 0).then(|| input.bands(vertices.len(), bounced_degree, 3));
        let bounced = bounced.transpose()?.map(|values| Bounced {
            bounces: bounces as u8,
            degree: bounced_degree,
            coefficients: values.chunks_exact(3).map(Vec3::from_slice).collect(),
        });
        Self::new(origin, vertices, triangles, degree, shadowed, bounced)
            .map_err(|error| damaged(error.cause()))
    }
}

/// The bytes in a coefficient of band `l`.
fn width(l: usize) -> usize {
    if l < WIDE_BANDS { 2 } else { 1 }
}

fn put_band(bytes: &mut Vec<u8>, l: usize, values: impl Iterator<Item = f32> + Clone) {
    let limit = if width(l) == 2 { f32::from(i16::MAX) } else { f32::from(i8::MAX) };
    let step = (values.clone().map(f32::abs).fold(0.0, f32::max) / limit).min(LARGEST_STEP);
    bytes.extend(step.to_le_bytes());
    for value in values {
        // The cast takes the NaN of an empty band to 0.
        let steps = (value / step).round().clamp(-limit, limit) as i16;
        bytes.extend(&steps.to_le_bytes()[..width(l)]);
    }
}

fn damaged(cause: &str) -> Error {
    Error::new(format!("the transfer is damaged: {cause}"))
        .with_kind(ErrorKind::InvalidData)
        .with_help("bake it again")
}

/// `bytes` end with the checksum of what comes before.
fn check_sum(bytes: &[u8], what: &str) -> Result<()> {
    match bytes.split_last_chunk() {
        Some((content, sum)) if XxHash3_64::oneshot(content).to_le_bytes() == *sum => Ok(()),
        _ => Err(damaged(&format!("{what} does not match its checksum"))),
    }
}

struct Input<'a>(&'a [u8]);

impl Input<'_> {
    fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (bytes, rest) = self.0.split_first_chunk().ok_or_else(|| damaged("it is cut short"))?;
        self.0 = rest;
        Ok(*bytes)
    }

    fn numbers<T: Copy + Default, const WIDTH: usize, const N: usize>(
        &mut self,
        parse: impl Fn([u8; WIDTH]) -> T,
    ) -> Result<[T; N]> {
        let mut numbers = [T::default(); N];
        for number in &mut numbers {
            *number = parse(self.take()?);
        }
        Ok(numbers)
    }

    fn vertex(&mut self) -> Result<Vertex> {
        let position = self.numbers(f32::from_le_bytes)?.into();
        let normal = Vec3::from(self.numbers(i16::from_le_bytes)?.map(f32::from));
        let albedo = self.take()?.map(|byte| srgb::to_linear(f32::from(byte) / 255.0)).into();
        let normal = normal.try_normalize().ok_or_else(|| damaged("a normal has no length"))?;
        Ok(Vertex { position, normal, albedo })
    }

    /// From band after band to vertex after vertex.
    fn bands(&mut self, vertices: usize, degree: usize, channels: usize) -> Result<Vec<f32>> {
        let mut values = vec![0.0; vertices * count(degree) * channels];
        for l in 0..=degree {
            let step = f32::from_le_bytes(self.take()?);
            if !(0.0..=LARGEST_STEP).contains(&step) {
                return Err(damaged("the step of a band is out of range"));
            }
            for vertex in values.chunks_exact_mut(count(degree) * channels) {
                for value in &mut vertex[band(l).start * channels..band(l).end * channels] {
                    *value = step
                        * match width(l) {
                            2 => f32::from(i16::from_le_bytes(self.take()?)),
                            _ => f32::from(i8::from_le_bytes(self.take()?)),
                        };
                }
            }
        }
        Ok(values)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One triangle, with narrow bands and bounced light.
    fn sample() -> Transfer {
        let vertex =
            |position| Vertex { position, normal: Vec3::Y, albedo: Vec3::new(1.0, 0.5, 0.0) };
        let wave = |index: usize| ((index * 37 % 23) as f32 - 11.0) / 16.0;
        let coefficients = (0..12).map(|index| Vec3::new(wave(index), 0.25, 0.0)).collect();
        let bounced = Some(Bounced { bounces: 2, degree: 1, coefficients });
        let (vertices, shadowed) = (Vec3::AXES.map(vertex).into(), (0..48).map(wave).collect());
        Transfer::new(DVec3::X * 5e6, vertices, vec![[0, 1, 2]], 3, shadowed, bounced).unwrap()
    }

    /// With checksums that fit whatever was changed.
    fn sealed(mut bytes: Vec<u8>) -> Vec<u8> {
        for end in [HEADER_BYTES, bytes.len()] {
            let (content, sum) = bytes[..end].split_at_mut(end - CHECKSUM_BYTES);
            sum.copy_from_slice(&XxHash3_64::oneshot(content).to_le_bytes());
        }
        bytes
    }

    #[test]
    fn a_file_reads_back_to_half_a_step() {
        let transfer = sample();
        let read = Transfer::decode(&transfer.encode()).unwrap();
        assert_eq!((read.origin(), read.triangles()), (transfer.origin(), transfer.triangles()));
        for vertex in 0..3 {
            let (before, after) = (transfer.vertices()[vertex], read.vertices()[vertex]);
            assert_eq!((before.position, before.normal), (after.position, after.normal));
            assert!(before.albedo.distance(after.albedo) < 0.005);
            let pairs = transfer.shadowed(vertex).iter().zip(read.shadowed(vertex));
            for (index, (before, after)) in pairs.enumerate() {
                assert!((before - after).abs() < if index < 9 { 1.1e-5 } else { 2.8e-3 });
            }
            let [before, after] = [&transfer, &read].map(|t| t.bounced().unwrap().at(vertex));
            assert!(before.iter().zip(after).all(|(a, b)| a.distance(*b) < 2e-5));
        }
    }

    #[test]
    fn the_bytes_of_version_1_are_frozen() {
        let bytes = sample().encode();
        assert_eq!(&bytes[..24], b"BAKEPRT\n\x01\0\0\0\x03\0\0\0\x01\0\0\0\x03\x02\x01\0");
        assert_eq!((bytes.len(), XxHash3_64::oneshot(&bytes)), (310, 3_731_337_350_572_238_296));
    }

    #[test]
    fn every_cut_every_flipped_bit_and_a_trailing_byte_are_refused() {
        let bytes = sample().encode();
        for at in 0..bytes.len() {
            assert!(Transfer::decode(&bytes[..at]).is_err(), "cut at {at}");
            for bit in 0..8 {
                let mut changed = bytes.clone();
                changed[at] ^= 1 << bit;
                assert!(Transfer::decode(&changed).is_err(), "bit {bit} of byte {at}");
            }
        }
        assert!(Transfer::decode(&[&bytes[..], &[0]].concat()).is_err());
    }

    #[test]
    fn wrong_content_under_right_checksums_is_named() {
        let nan = f32::NAN.to_le_bytes();
        for (at, with, expected) in [
            (0, &b"PNG"[..], "not a transfer"),
            (8, &[2], "version 2"),
            (12, &[255; 4], "it has 310 bytes"),
            (20, &[16], "header is not valid"),
            (22, &[4], "header is not valid"),
            (56, &nan, "not finite"),
            (68, &[0; 6], "normal has no length"),
            (119, &[3], "not there"),
            (131, &nan, "out of range"),
        ] {
            let mut bytes = sample().encode();
            bytes[at..][..with.len()].copy_from_slice(with);
            let error = Transfer::decode(&sealed(bytes)).unwrap_err();
            assert!(error.cause().contains(expected), "{error}");
        }
    }
}
