//! Computes any rectangle of the output from the input pixels around it. A pixel's value does not
//! depend on the rectangle, so tiles have no seams.

use bakehouse_assets::image::Size;
use bakehouse_imaging::plane::{Plane, Rect};
use bakehouse_imaging::resample::{Filter, Taps};

use crate::jpeg::{Decoded, Restored};
use crate::ringing;
use crate::source::{InputImage, Role};

/// Past this many doublings there is no detail left to sharpen.
pub const MAX_DOUBLINGS: u32 = 3;

/// What a method has learned.
pub trait Doubler: Sync {
    /// Twice the size. Each pixel depends on the input within [`REACH`] of it only.
    /// `plane` has been doubled `earlier` times already. `decoded` is what it was restored from.
    fn double(&self, plane: &Plane, decoded: Option<&Decoded>, role: Role, earlier: u32) -> Plane;
}

pub const REACH: isize = 12;

/// Where the result is held to a JPEG's blocks, it depends on the whole blocks within the first of
/// these distances, and on the input within the second of those.
const JPEG_REACHES: [isize; 2] = [6, 8];

/// Doubles until the output's size is reached or passed, and resamples to it.
pub struct Enlarger<'a> {
    pub source: &'a InputImage,
    /// What is enlarged in place of a `source` that was a JPEG.
    pub restored: Option<&'a Restored>,
    pub size: Size,
    pub doubler: Option<&'a dyn Doubler>,
    pub filter: Filter,
}

impl Enlarger<'_> {
    /// The image's channels within `tile`, in levels.
    pub fn channels(&self, tile: &Rect) -> Vec<Plane> {
        let plane = |index| {
            let mut plane = self.plane(index, tile);
            ringing::restrain(&mut plane, self.source, index, tile, self.steps());
            plane
        };
        let mut planes: Vec<Plane> = (0..self.source.channels.count()).map(plane).collect();
        self.source.unmix(&mut planes);
        planes
    }

    /// The width and height of an output pixel, in input pixels.
    pub fn steps(&self) -> [f64; 2] {
        let (from, to) = (self.source.size, self.size);
        [(from.width, to.width), (from.height, to.height)].map(|(a, b)| f64::from(a) / f64::from(b))
    }

    fn plane(&self, index: usize, tile: &Rect) -> Plane {
        let steps_after =
            |doublings: u32| self.steps().map(|step| step * f64::from(1 << doublings));
        let most = if self.doubler.is_some() { MAX_DOUBLINGS } else { 0 };
        let is_enough = |&doublings: &u32| steps_after(doublings).iter().all(|&step| step >= 1.0);
        let doublings = (0..most).find(is_enough).unwrap_or(most);
        let steps = steps_after(doublings);
        if steps == [1.0; 2] {
            return self.doubled(index, doublings, tile);
        }
        let x = Taps::new(self.filter, tile.x.clone(), steps[0]);
        let y = Taps::new(self.filter, tile.y.clone(), steps[1]);
        let read = Rect { x: x.span(), y: y.span() };
        let plane = self.doubled(index, doublings, &read);
        plane.resampled(&x.shifted(-read.x.start), &y.shifted(-read.y.start))
    }

    fn doubled(&self, index: usize, doublings: u32, rect: &Rect) -> Plane {
        let Some(doubler) = self.doubler.filter(|_| doublings > 0) else {
            return self
                .restored
                .map_or(self.source, |restored| &restored.image)
                .plane(index, rect);
        };
        let half = rect.map(|range| range.start.div_euclid(2)..(range.end + 1).div_euclid(2));
        let restored = self.restored.filter(|_| doublings == 1);
        let half = match restored {
            Some(restored) => {
                restored.whole_blocks(&half.grown(JPEG_REACHES[0])).grown(JPEG_REACHES[1])
            }
            None => half.grown(REACH),
        };
        let input = self.doubled(index, doublings - 1, &half);
        let decoded = restored.and_then(|restored| restored.decoded(self.source, index, &half));
        let double =
            doubler.double(&input, decoded.as_ref(), self.source.roles()[index], doublings - 1);
        double.cut(&rect.seen_from(2 * half.x.start, 2 * half.y.start))
    }
}
