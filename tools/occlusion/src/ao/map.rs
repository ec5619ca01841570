//! A baked texture: its padding, and its files.

use bakehouse_assets::image::{Channels, Depth, Size};
use bakehouse_imaging::dilate::{Connectivity, Lattice, Step};
use bakehouse_imaging::encode::{encode_exr, finish_png, png_encoder};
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
    pub fn pad(&mut self, is_baked: Vec<bool>) {
        let Shades { open, bent_normals } = &mut self.shades;
        let lattice = Lattice { size: self.size, repeats: [self.repeats; 2] };
        lattice.dilate(Connectivity::Four, is_baked, |ring, _| {
            for &Step { to, from } in ring {
                open[to as usize] = open[from as usize];
                if !bent_normals.is_empty() {
                    bent_normals[to as usize] = bent_normals[from as usize];
                }
            }
        });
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
