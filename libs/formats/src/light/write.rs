//! Writes a light texture, with its named values, as each kind of image.

use std::io::Cursor;

use bakehouse_assets::image::{Size, srgb};
use exr::prelude::{
    AttributeValue, Encoding, Layer, LayerAttributes, SpecificChannels, Text, Vec2, WritableImage,
    f16,
};
use glam::Vec3;

use super::metadata::{Metadata, Pairs};
use super::{Container, Layout, LightTexture, ktx2};
use crate::{Error, Result};

impl LightTexture {
    /// The texture as a file.
    pub fn encode(&self, container: Container) -> Result<Vec<u8>> {
        let gain = match container {
            Container::Png | Container::SrgbPng => {
                self.texels().iter().fold(1.0, |most, texel| texel.max_element().max(most))
            }
            _ => 1.0,
        };
        let pairs =
            Metadata { layout: self.layout(), rating: self.rating, gain: gain.into() }.pairs();
        let failed = |cause: &dyn std::fmt::Display| {
            Error::new(format!("cannot encode the texture: {cause}"))
        };
        match container {
            Container::Exr => self.exr(pairs).map_err(|error| failed(&error)),
            Container::Hdr => self.hdr(pairs).map_err(|error| failed(&error)),
            Container::Ktx2 => Ok(ktx2::write(self, &pairs)),
            Container::Png | Container::SrgbPng => {
                self.png(pairs, gain, container == Container::Png).map_err(|error| failed(&error))
            }
        }
    }

    fn exr(&self, pairs: Pairs) -> exr::error::Result<Vec<u8>> {
        let (mut attributes, mut entries) = (LayerAttributes::default(), Vec::new());
        for (key, text) in pairs {
            let value = text
                .parse()
                .map_or_else(|_| AttributeValue::Text(text.as_str().into()), AttributeValue::F32);
            let mut entry = Vec::new();
            exr::meta::attribute::write(key.as_bytes(), &value, &mut entry)?;
            entries.push(entry);
            attributes.other.insert(Text::from(key.as_str()), value);
        }
        let (width, height) = (self.size().width as usize, self.size().height as usize);
        let pixel = |Vec2(x, y): Vec2<usize>| {
            <(f16, f16, f16)>::from(self.texels()[y * width + x].to_array().map(f16::from_f32))
        };
        let layer = Layer::new(
            (width, height),
            attributes,
            Encoding::SMALL_LOSSLESS,
            SpecificChannels::rgb(pixel),
        );
        let mut file = Cursor::new(Vec::new());
        exr::image::Image::from_layer(layer).write().non_parallel().to_buffered(&mut file)?;
        let mut file = file.into_inner();
        // The crate writes them in the order of a hash table, which differs from run to run.
        let place = |entry: &Vec<u8>| file.windows(entry.len()).position(|bytes| bytes == entry);
        if let Some(start) = entries.iter().filter_map(place).min() {
            let sorted = entries.concat();
            file[start..][..sorted.len()].copy_from_slice(&sorted);
        }
        Ok(file)
    }

    fn hdr(&self, pairs: Pairs) -> image::ImageResult<Vec<u8>> {
        // The encoder rounds down, which would lose 0.3% of the flux, so half a step is added.
        let pixel = |texel: &Vec3| {
            let leading_bit = f32::from_bits(texel.max_element().to_bits() & 0x7f80_0000);
            image::Rgb((*texel + leading_bit / 256.0).to_array())
        };
        let pixels: Vec<_> = self.texels().iter().map(pixel).collect();
        let (mut file, Size { width, height }) = (Vec::new(), self.size());
        image::codecs::hdr::HdrEncoder::new(&mut file).encode(
            &pixels,
            width as usize,
            height as usize,
        )?;
        let second_line = file.iter().position(|byte| *byte == b'\n').map_or(0, |end| end + 1);
        let lines: String = pairs.iter().map(|(key, value)| format!("{key}={value}\n")).collect();
        file.splice(second_line..second_line, lines.bytes());
        Ok(file)
    }

    fn png(&self, pairs: Pairs, gain: f32, is_linear: bool) -> Result<Vec<u8>, png::EncodingError> {
        let (mut file, Size { width, height }) = (Vec::new(), self.size());
        let mut encoder = png::Encoder::new(&mut file, width, height);
        let is_grey = is_linear && self.texels().iter().all(|texel| *texel == Vec3::splat(texel.x));
        encoder.set_color(if is_grey { png::ColorType::Grayscale } else { png::ColorType::Rgb });
        pairs.into_iter().try_for_each(|(key, value)| encoder.add_text_chunk(key, value))?;
        let mut data = Vec::new();
        if is_linear {
            encoder.set_depth(png::BitDepth::Sixteen);
            // Given the gamma, a browser converts the texels to sRGB on their way to WebGPU.
            if self.layout() != Layout::ThreeFlipped {
                encoder.set_source_gamma(png::ScaledFloat::new(1.0));
            }
            // Each texel takes up the rounding of the one before: the faint glow around a narrow
            // beam can be below one step and still hold much of the flux.
            let mut carried = Vec3::ZERO;
            for texel in self.texels() {
                let wanted = *texel * (f32::from(u16::MAX) / gain) + carried;
                let stored =
                    if *texel == Vec3::ZERO { Vec3::ZERO } else { wanted.round().max(Vec3::ZERO) };
                carried = wanted - stored;
                let samples = &stored.to_array()[..if is_grey { 1 } else { 3 }];
                data.extend(samples.iter().flat_map(|sample| (*sample as u16).to_be_bytes()));
            }
        } else {
            encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
            let samples = self.texels().iter().flat_map(|texel| texel.to_array());
            data.extend(
                samples.map(|sample| (srgb::from_linear(sample / gain) * 255.0).round() as u8),
            );
        }
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&data)?;
        writer.finish()?;
        Ok(file)
    }
}
