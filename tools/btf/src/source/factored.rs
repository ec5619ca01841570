//! UBO2014 `.btf` files, which hold a truncated singular value decomposition of each channel.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use bakehouse_assets::image::Size;
use bakehouse_formats::btf::{Angles, View};
use bakehouse_tool::{Error, Result};

use super::{MAX_DIRECTIONS, Planes, Reader, Survey, check_texels, region, sanitized};
use crate::kernel::{multiply, transposed};
use crate::{Crop, Options};

const SIGNATURE: &[u8] = b"!DFMF08FCR";
/// What the logarithmic models add to a value, so that 0 has a logarithm.
const EPSILON: f32 = 1e-5;

struct Factored {
    lights: usize,
    colours: Colours,
    channels: Vec<Channel>,
}

/// An image is its row of `by_image`, times `by_texel`.
struct Channel {
    rank: usize,
    by_image: Vec<f32>,
    by_texel: Vec<f32>,
}

struct Colours {
    model: u32,
    mean: [f32; 3],
    matrix: [[f32; 3]; 3],
}

pub fn open(path: &Path, options: &Options) -> Result<(Survey, Box<dyn Reader + 'static>)> {
    let failed = |error| Error::io("read", path, &error);
    let file = bakehouse_assets::file_system::open(path).map_err(failed)?;
    let length = file.metadata().map_err(failed)?.len();
    let mut input = Input { file: BufReader::new(file), at: 0, length };

    let includes_cosine = input.metadata()?;
    let views = input.views()?;
    let size = Size::new(input.count("the width", 65_535)?, input.count("the height", 65_535)?);
    if options.reduce.is_some_and(|by| by > 1) {
        return Err(Error::new("`reduce` applies to images, and not to a .btf file"));
    }
    let crop = region(size, options)?;
    check_texels(crop.size.area(), views.len())?;
    let rotations = input.u32()?;
    input.bytes(36 * u64::from(rotations) + 4)?;
    let colours = input.colours()?;
    let lights = views[0].lights.len();
    let channel = |_| input.channel(views.len() * lights, size, crop);
    let channels = (0..3).map(channel).collect::<Result<_>>()?;
    if input.at != length {
        return Err(input.fault("there is more after the last channel"));
    }
    let survey = Survey {
        views,
        size: crop.size,
        decoded_size: crop.size,
        file_bytes: None,
        is_hdr: true,
        includes_cosine,
        gain: 1.0,
        warnings: Vec::new(),
    };
    Ok((survey, Box::new(Factored { lights, colours, channels })))
}

struct Input {
    file: BufReader<File>,
    at: u64,
    length: u64,
}

impl Input {
    fn fault(&self, cause: &str) -> Error {
        Error::new(format!("near byte {}: {cause}", self.at))
    }

    fn bytes(&mut self, count: u64) -> Result<Vec<u8>> {
        if count > self.length - self.at {
            return Err(self.fault("the file is cut short"));
        }
        let mut bytes = vec![0; count as usize];
        self.file.read_exact(&mut bytes).map_err(|error| self.fault(&error.to_string()))?;
        self.at += count;
        Ok(bytes)
    }

    fn u32(&mut self) -> Result<u32> {
        self.bytes(4).map(|bytes| u32::from_le_bytes(bytes.as_chunks().0[0]))
    }

    fn count(&mut self, what: &str, most: u32) -> Result<u32> {
        match self.u32()? {
            count if (1..=most).contains(&count) => Ok(count),
            count => Err(self.fault(&format!("{what} is {count}, and not 1 to {most}"))),
        }
    }

    fn skip_text(&mut self) -> Result<()> {
        self.u32().and_then(|length| self.bytes(length.into())).map(drop)
    }

    fn scalars(&mut self, count: u64, width: u8) -> Result<Vec<f32>> {
        let bytes = self.bytes(count * u64::from(width))?;
        let scalars: Vec<f32> = match width {
            2 => {
                bytes.as_chunks().0.iter().map(|&b| half::f16::from_le_bytes(b).to_f32()).collect()
            }
            4 => bytes.as_chunks().0.iter().map(|&b| f32::from_le_bytes(b)).collect(),
            8 => bytes.as_chunks().0.iter().map(|&b| f64::from_le_bytes(b) as f32).collect(),
            _ => return Err(self.fault(&format!("numbers of {width} bytes are unknown"))),
        };
        Ok(scalars)
    }

    /// Returns whether the values include the cosine.
    fn metadata(&mut self) -> Result<bool> {
        if self.bytes(SIGNATURE.len() as u64).ok().as_deref() != Some(SIGNATURE) {
            return Err(Error::new("not a UBO2014 file: it does not start with `!DFMF08FCR`")
                .with_help("the FMF, PVF and BDI kinds of .btf are not read"));
        }
        let end = self.at + u64::from(self.u32()?);
        let version = self.u32()?;
        // Three descriptions, the resolution, and a colour scale that no reader applies.
        self.bytes(3 * 80 + 4 + 12)?;
        let includes_cosine = version >= 2 && self.u32()? != 0;
        if version >= 3 {
            self.skip_text()?;
        }
        if version >= 4 {
            match self.u32()? {
                3 => (0..3).try_for_each(|_| self.skip_text())?,
                count => return Err(self.fault(&format!("it has {count} channels, and not 3"))),
            }
        }
        if self.at != end {
            return Err(self.fault("the header is not as long as it says"));
        }
        Ok(includes_cosine)
    }

    fn angles(&mut self) -> Result<Angles> {
        // Rounded, or 15° would come back from radians as 15.000001°.
        let degrees = |radians: f32| (radians.to_degrees() * 100.0).round() / 100.0;
        let radians = self.scalars(2, 4)?;
        let angles = Angles { theta: degrees(radians[0]), phi: degrees(radians[1]) };
        if !((0.0..=90.0).contains(&angles.theta) && angles.phi.abs() <= 360.0) {
            return Err(self.fault("a direction is not in the upper hemisphere"));
        }
        Ok(angles)
    }

    fn views(&mut self) -> Result<Vec<View>> {
        let mut views: Vec<View> = Vec::new();
        for _ in 0..self.count("the number of views", MAX_DIRECTIONS as u32)? {
            let angles = self.angles()?;
            let count = self.count("the number of lights", MAX_DIRECTIONS as u32)? as usize;
            if views.first().is_some_and(|first| first.lights.len() != count) {
                return Err(self.fault("the views differ in their number of lights"));
            }
            let lights = (0..count).map(|_| self.angles()).collect::<Result<_>>()?;
            views.push(View { angles, lights });
        }
        Ok(views)
    }

    fn colours(&mut self) -> Result<Colours> {
        let model = self.u32()?;
        if !matches!(model, 0 | 1 | 3 | 4 | 9..=12) {
            return Err(self.fault(&format!("colour model {model} is not read")).with_help(
                "the RGB and YUV models are read; CIELAB and the spectral ones are not",
            ));
        }
        let numbers = self.scalars(12, 4)?;
        let rows = numbers.as_chunks().0;
        Ok(Colours { model, mean: rows[0], matrix: [rows[1], rows[2], rows[3]] })
    }

    fn channel(&mut self, images: usize, size: Size, crop: Crop) -> Result<Channel> {
        let width = self.bytes(1)?[0];
        let rank = u64::from(self.count("the rank", 1 << 16)?);
        let shape = [u64::from(self.u32()?), u64::from(self.u32()?)];
        let is_swapped = shape != [images as u64, size.area()];
        if is_swapped && shape != [size.area(), images as u64] {
            return Err(self.fault(&format!("a channel does not have {images} images of {size}")));
        }
        // The singular values are already part of the second factor.
        self.scalars(rank, width)?;
        let factors =
            [self.scalars(shape[0] * rank, width)?, self.scalars(shape[1] * rank, width)?];
        if !factors.iter().flatten().all(|value| value.is_finite()) {
            return Err(self.fault("a channel holds a number that is not finite"));
        }
        let ([first, second], rank) = (factors, rank as usize);
        let (by_image, whole) = if is_swapped { (second, first) } else { (first, second) };
        let kept = crop.pixels(size.width).flat_map(|pixel| &whole[pixel * rank..][..rank]);
        Ok(Channel {
            rank,
            by_image,
            by_texel: transposed(&kept.copied().collect::<Vec<_>>(), rank),
        })
    }
}

impl Colours {
    fn rgb(&self, [a, b, c]: [f32; 3]) -> [f32; 3] {
        let yuv = |y: f32, u: f32, v: f32| {
            [y + 1.13983 * v, y - 0.39465 * u - 0.5806 * v, y + 2.03211 * u]
        };
        let signed = |value: f32| (EPSILON * value.abs().exp()).copysign(value);
        let (mean, matrix) = (&self.mean, &self.matrix);
        match self.model {
            1 => yuv(a, b, c),
            3 => {
                [0, 1, 2].map(|i| a * matrix[0][i] + b * matrix[1][i] + c * matrix[2][i] + mean[i])
            }
            4 => [a + b - c, a + c, a - b - c],
            9 => yuv(a.exp() - EPSILON, b, c),
            10 => yuv(a.exp() - EPSILON, signed(b), signed(c)),
            11 => yuv(a.exp() - EPSILON, b * a.exp(), c * a.exp()),
            12 => [a, b, c].map(|value| value.exp() - EPSILON),
            _ => [a, b, c],
        }
    }
}

impl Reader for Factored {
    /// The factor by texel is far larger than a cache, so one pass over it serves many images.
    fn batch(&self) -> usize {
        18
    }

    fn read(&self, view: usize, lights: &[usize]) -> Result<Vec<Planes>> {
        let products = [0, 1, 2].map(|channel| {
            let Channel { rank, by_image, by_texel } = &self.channels[channel];
            let row = |light: &usize| &by_image[(view * self.lights + light) * rank..][..*rank];
            multiply(&lights.iter().map(row).collect::<Vec<_>>().concat(), by_texel, *rank)
        });
        let texels = products[0].len() / lights.len();
        let image = |number: usize| {
            let [mut a, mut b, mut c] =
                products.each_ref().map(|all| all[number * texels..][..texels].to_vec());
            for ((a, b), c) in a.iter_mut().zip(&mut b).zip(&mut c) {
                [*a, *b, *c] = self.colours.rgb([*a, *b, *c]).map(sanitized);
            }
            [a, b, c]
        };
        Ok((0..lights.len()).map(image).collect())
    }
}
