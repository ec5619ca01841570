//! Triangles and discs into a supersampled depth buffer.

use std::ops::Range;

use bakehouse_assets::image::Size;
use glam::{Vec2, Vec3, vec2};

use super::canvas::{BACKDROP, Canvas, tone_mapped};
use super::{Blank, Picture, flat};

/// Samples each way in a pixel.
const SUPERSAMPLING: u32 = 3;
/// The most samples that are tested. Only a heap of huge or needle-like shapes gets there.
const MAX_TESTS: usize = 200_000_000;

pub struct Raster {
    frame: Size,
    /// In samples.
    pub screen: Size,
    /// Colour and nearness.
    samples: Vec<(Vec3, f32)>,
    tests: usize,
}

impl Raster {
    pub fn new(frame: Size) -> Self {
        let screen = Size::new(frame.width * SUPERSAMPLING, frame.height * SUPERSAMPLING);
        Self {
            frame,
            screen,
            samples: vec![(BACKDROP, f32::MIN); screen.area() as usize],
            tests: 0,
        }
    }

    /// Draws only its front, so that the near walls of a scanned room do not hide the room. `color`
    /// is given the barycentrics, and can cut a hole.
    pub fn triangle(&mut self, corners: [Vec3; 3], color: impl Fn(Vec3) -> Option<Vec3>) {
        let [a, b, c] = corners.map(Vec3::truncate);
        let area = (b - a).perp_dot(c - a);
        // With y down, anticlockwise is negative.
        if area < 0.0 {
            let nearness = Vec3::from(corners.map(|corner| corner.z));
            let cover = |at: Vec2| {
                let [a, b, c] = [a - at, b - at, c - at];
                let barycentrics = Vec3::new(b.perp_dot(c), c.perp_dot(a), a.perp_dot(b)) / area;
                (barycentrics.min_element() >= 0.0)
                    .then(|| (barycentrics.dot(nearness), barycentrics))
            };
            self.fill(a.min(b).min(c), a.max(b).max(c), cover, color);
        }
    }

    pub fn disc(&mut self, centre: Vec3, radius: f32, color: Vec3) {
        let middle = centre.truncate();
        let cover =
            |at: Vec2| (at.distance_squared(middle) <= radius * radius).then_some((centre.z, ()));
        self.fill(middle - radius, middle + radius, cover, |()| Some(color));
    }

    /// `cover` gives the nearness of the shape at a sample, and what `color` needs to know.
    fn fill<T>(
        &mut self,
        least: Vec2,
        most: Vec2,
        cover: impl Fn(Vec2) -> Option<(f32, T)>,
        color: impl Fn(T) -> Option<Vec3>,
    ) {
        let between = |least: f32, most: f32, side: u32| -> Range<u32> {
            ((least + 0.5) as u32).min(side)..((most + 0.5) as u32).min(side)
        };
        let columns = between(least.x, most.x, self.screen.width);
        let rows = between(least.y, most.y, self.screen.height);
        self.tests = self.tests.saturating_add(columns.len() * rows.len());
        if self.tests > MAX_TESTS {
            return;
        }
        for y in rows {
            for x in columns.clone() {
                let sample = &mut self.samples[(y * self.screen.width + x) as usize];
                if let Some((nearness, place)) = cover(vec2(x as f32, y as f32) + 0.5)
                    && nearness > sample.1
                    && let Some(color) = color(place)
                {
                    *sample = (color, nearness);
                }
            }
        }
    }

    /// Brings what was drawn from any unit of light to that of a picture.
    pub fn expose(&mut self) {
        let is_drawn = |sample: &(Vec3, f32)| sample.1 > f32::MIN;
        let exposure = flat::exposure(self.samples.iter().filter(|it| is_drawn(it)).map(|it| it.0));
        for (color, _) in self.samples.iter_mut().filter(|it| is_drawn(it)) {
            *color = tone_mapped(*color * exposure);
        }
    }

    pub fn into_picture(self, caption: &'static str) -> Result<Picture, Blank> {
        if self.tests > MAX_TESTS {
            return Err(Blank::TooLarge);
        }
        if self.samples.iter().all(|sample| sample.1 == f32::MIN) {
            return Err(Blank::Unknown);
        }
        let from = |y: u32| &self.samples[(y * self.screen.width) as usize..];
        let row = |y| from(y).iter().map(|(color, _)| color.extend(1.0));
        Canvas::reduced(self.screen, self.frame, row).into_picture(caption)
    }
}
