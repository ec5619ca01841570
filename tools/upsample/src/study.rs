//! The parts of the input that a method learns from, so that learning takes a bounded time.

use bakehouse_assets::image::{Depth, Size};
use bakehouse_imaging::plane::{Plane, Rect};
use rayon::prelude::*;

use crate::jpeg::{Decoded, Restored};
use crate::random::by_weight;
use crate::source::{InputImage, Role};

/// An image with a shorter side, or fewer pixels, has too little to learn from.
const MIN_SIDE: usize = 12;
const MIN_AREA: usize = 24 * 24;

/// The side of a crop of a large image, and the most places that are considered along an axis.
const CROP: usize = 96;
const MAX_PLACES: usize = 16;

pub struct Study {
    /// That of the whole input.
    pub size: Size,
    /// The step between two of the input's values, in levels.
    pub quantum: f32,
    pub depth: Depth,
    pub roles: Vec<Role>,
    pub crops: Vec<Crop>,
}

pub struct Crop {
    rect: Rect,
    /// One for each role.
    pub planes: Vec<Plane>,
    /// For each, what it was restored from.
    decoded: Vec<Option<Decoded>>,
}

impl Crop {
    fn of(source: &InputImage, rect: &Rect) -> Self {
        let indices = 0..source.channels.count();
        let planes = indices.clone().map(|index| source.plane(index, rect)).collect();
        Self { rect: rect.clone(), planes, decoded: indices.map(|_| None).collect() }
    }
}

impl Study {
    /// About `area` pixels, by preference where there is detail. `None` for a flat or tiny image.
    pub fn of(source: &InputImage, area: usize) -> Option<Self> {
        let (width, height) = (source.size.width as usize, source.size.height as usize);
        if width.min(height) < MIN_SIDE || width * height < MIN_AREA {
            return None;
        }
        let roles = source.roles();
        let load = |rect: &Rect| Crop::of(source, rect);
        let places = match width * height <= area {
            true => vec![Rect::new(0, 0, width, height)],
            false => places(width, height),
        };
        let detail = |rect| load(rect).planes.iter().map(Plane::detail).sum::<f32>();
        let mut weights: Vec<f32> = places.par_iter().map(detail).collect();
        let count = (area / (places[0].x.len() * places[0].y.len())).max(1);
        let mut chosen = Vec::new();
        // A place that weighs much is chosen several times over, which leaves room for others.
        for _ in 0..3 {
            let mut more = by_weight(&weights, count.saturating_sub(chosen.len()));
            more.dedup();
            more.iter().for_each(|&index| weights[index] = 0.0);
            chosen.extend(more);
        }
        let crops: Vec<Crop> = chosen.iter().map(|&index| load(&places[index])).collect();
        let quantum = if source.depth() == Depth::U8 { 1.0 } else { 1.0 / 32.0 };
        (!crops.is_empty()).then_some(Self {
            size: source.size,
            depth: source.depth(),
            quantum,
            roles,
            crops,
        })
    }

    /// The same crops, from what was restored of `source`. `None` if all their detail was damage.
    pub fn restored(self, source: &InputImage, restored: &Restored) -> Option<Self> {
        let crop = |Crop { rect, planes, .. }: &Crop| Crop {
            decoded: (0..planes.len()).map(|index| restored.decoded(source, index, rect)).collect(),
            ..Crop::of(&restored.image, rect)
        };
        let study = Self { crops: self.crops.iter().map(crop).collect(), ..self };
        let has_detail =
            study.planes().any(|(plane, _, role)| role != Role::Chroma && plane.detail() > 0.0);
        has_detail.then_some(study)
    }

    /// Every plane of every crop, with what it was restored from.
    pub fn planes(&self) -> impl Iterator<Item = (&Plane, Option<&Decoded>, Role)> {
        let planes = self
            .crops
            .iter()
            .flat_map(|crop| crop.planes.iter().zip(&crop.decoded).zip(&self.roles));
        planes.map(|((plane, decoded), role)| (plane, decoded.as_ref(), *role))
    }

    pub fn area(&self) -> usize {
        self.crops.iter().map(|crop| crop.planes[0].area()).sum()
    }
}

/// Crops spread evenly over the image, starting on JPEG's grid.
fn places(width: usize, height: usize) -> Vec<Rect> {
    let starts = |length: usize| {
        let count = length.div_ceil(CROP).min(MAX_PLACES);
        let last = length - length.min(CROP);
        (0..count).map(move |index| index * last / (count - 1).max(1) / 8 * 8)
    };
    let rect = |x, y| Rect::new(x, y, width.min(CROP), height.min(CROP));
    starts(height).flat_map(|y| starts(width).map(move |x| rect(x, y))).collect()
}
