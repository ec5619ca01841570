//! One number for each pixel of an image: an opacity, or a height.

use std::ops::{Add, Mul};

use glam::{Vec3, Vec4};
use serde::{Deserialize, Serialize};

use crate::image::{Image, Samples, Size};
use crate::parallel::prelude::*;
use crate::{Result, memory};

/// What an MTL file's `-imfchan` picks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Channel {
    Red,
    Green,
    Blue,
    Alpha,
    Luminance,
}

/// The numbers as they are stored, with no transfer curve.
pub struct Plane {
    pub size: Size,
    pub values: Vec<f32>,
}

impl Plane {
    pub fn of(image: &Image, channel: Channel) -> Result<Self> {
        let mut values = memory::zeroed::<f32>(image.size.area() as usize, "converting the map")?;
        let width = image.size.width as usize;
        values.par_chunks_mut(width).enumerate().for_each(|(y, row)| {
            for (x, value) in row.iter_mut().enumerate() {
                let pixel = stored(image, y * width + x);
                let picked = match channel {
                    Channel::Red => pixel.x,
                    Channel::Green => pixel.y,
                    Channel::Blue => pixel.z,
                    Channel::Alpha => pixel.w,
                    // Written so that a grey is exactly itself.
                    Channel::Luminance => {
                        pixel.y + 0.2126 * (pixel.x - pixel.y) + 0.0722 * (pixel.z - pixel.y)
                    }
                };
                *value = if picked.is_finite() { picked } else { 0.0 };
            }
        });
        Ok(Self { size: image.size, values })
    }

    /// With no channel named, an opacity map is its alpha if that varies, and else its brightness.
    pub fn of_opacity(image: Image, channel: Option<Channel>) -> Result<Self> {
        let has_alpha = image.channels.has_alpha()
            && (0..image.size.area() as usize).any(|index| stored(&image, index).w < 1.0);
        let implied = if has_alpha { Channel::Alpha } else { Channel::Luminance };
        Self::of(&image, channel.unwrap_or(implied))
    }

    pub fn stored_row(&self, y: u32) -> &[f32] {
        let width = self.size.width as usize;
        &self.values[y as usize * width..][..width]
    }

    /// Row `y` of the plane, enlarged to `size`.
    pub fn row(&self, y: u32, size: Size) -> Vec<f32> {
        enlarged_row(self.size, size, y, |y| self.stored_row(y).to_vec())
    }
}

/// The pixel at `index` as RGBA, with integers from 0 to 1.
pub fn stored(image: &Image, index: usize) -> Vec4 {
    let (count, colors) = (image.channels.count(), image.channels.colours());
    let sample = |channel: usize| match &image.samples {
        Samples::U8(samples) => f32::from(samples[index * count + channel]) / 255.0,
        Samples::U16(samples) => f32::from(samples[index * count + channel]) / 65_535.0,
        Samples::F32(samples) => samples[index * count + channel],
    };
    let color = match colors {
        1 => Vec3::splat(sample(0)),
        3 => Vec3::from([0, 1, 2].map(sample)),
        _ => (1.0 - Vec3::from([0, 1, 2].map(sample))) * (1.0 - sample(3)),
    };
    color.extend(if count > colors { sample(colors) } else { 1.0 })
}

/// Row `y` of a picture that is enlarged `from` one size `to` another, bilinearly.
pub fn enlarged_row<T>(from: Size, to: Size, y: u32, row: impl Fn(u32) -> Vec<T>) -> Vec<T>
where
    T: Copy + Add<Output = T> + Mul<f32, Output = T>,
{
    if from == to {
        return row(y);
    }
    let taps = |index: u32, from: u32, to: u32| {
        let place = (f64::from(index) + 0.5) * f64::from(from) / f64::from(to) - 0.5;
        let place = place.clamp(0.0, f64::from(from - 1));
        (place as u32, (place as u32 + 1).min(from - 1), place.fract() as f32)
    };
    let mix = |a: T, b: T, share: f32| a * (1.0 - share) + b * share;
    let (above, below, down) = taps(y, from.height, to.height);
    let (above, below) = (row(above), row(below));
    let column = |x: u32| mix(above[x as usize], below[x as usize], down);
    let columns = (0..to.width).map(|x| taps(x, from.width, to.width));
    columns.map(|(left, right, across)| mix(column(left), column(right), across)).collect()
}
