//! A baked texture: its padding, and its files.

use bakehouse_assets::image::{Channels, Depth, Size, encode_exr, finish_png, png_encoder};
use bakehouse_tool::Result;

use super::shade::Shades;

pub struct Map {
    pub size: Size,
    /// Whether the UVs need the texture to repeat.
    pub repeats: bool,
    pub shades: Shades,
}

impl Map {
    /// Spreads the baked texels outwards until the texture is full, so that no mip level mixes a
    /// background into the charts.
    pub fn pad(&mut self, mut is_filled: Vec<bool>) {
        let (width, height) = (self.size.width, self.size.height);
        let Shades { open, bent_normals } = &mut self.shades;
        let mut front: Vec<u32> =
            (0..width * height).filter(|&texel| is_filled[texel as usize]).collect();
        while !front.is_empty() {
            for from in std::mem::take(&mut front) {
                let (x, y) = ((from % width) as i32, (from / width) as i32);
                for (x, y) in [(x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)] {
                    let fit = |at: i32, length: u32| match self.repeats {
                        true => at.rem_euclid(length as i32) as u32,
                        false => at.clamp(0, length as i32 - 1) as u32,
                    };
                    let to = (fit(y, height) * width + fit(x, width)) as usize;
                    if !std::mem::replace(&mut is_filled[to], true) {
                        open[to] = open[from as usize];
                        if !bent_normals.is_empty() {
                            bent_normals[to] = bent_normals[from as usize];
                        }
                        front.push(to as u32);
                    }
                }
            }
        }
    }

    /// Grey, or else bent normals with the occlusion as alpha.
    pub fn png(&self) -> Result<Vec<u8>> {
        let Shades { open, bent_normals } = &self.shades;
        if bent_normals.is_empty() {
            return self.grey_png();
        }
        let texels =
            bent_normals.iter().zip(open).map(|(bent, &open)| (bent * 0.5 + 0.5).extend(open));
        self.encode_png(Channels::Rgba, texels.flat_map(|texel| texel.to_array()))
    }

    pub fn grey_png(&self) -> Result<Vec<u8>> {
        self.encode_png(Channels::Grey, self.shades.open.iter().copied())
    }

    fn encode_png(
        &self,
        channels: Channels,
        samples: impl Iterator<Item = f32>,
    ) -> Result<Vec<u8>> {
        let bytes: Vec<u8> = samples.map(|sample| (sample * 255.0 + 0.5) as u8).collect();
        let mut file = Vec::new();
        finish_png(png_encoder(&mut file, self.size, channels, Depth::U8)?, &bytes)?;
        Ok(file)
    }

    /// The occlusion in R, G and B, and any bent normals in a layer beside them.
    pub fn exr(&self) -> Result<Vec<u8>> {
        let Shades { open, bent_normals } = &self.shades;
        const CHANNELS: [(&str, usize); 6] =
            [("B", 0), ("G", 0), ("R", 0), ("bent.X", 1), ("bent.Y", 2), ("bent.Z", 3)];
        if bent_normals.is_empty() {
            return encode_exr(self.size, &CHANNELS[..3], open.clone());
        }
        let pixels = open.iter().zip(bent_normals).map(|(&open, it)| [open, it.x, it.y, it.z]);
        encode_exr(self.size, &CHANNELS, pixels.flatten().collect())
    }
}
