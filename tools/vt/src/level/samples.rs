//! Points along both sides of every seam, and the tones that the textures have there.

use std::ops::Range;

use bakehouse_formats::vt::Texels;
use bakehouse_geometry::charts::{Chart, ChartedTexture, Charts, EdgeSide, SeamEdge};
use glam::{Vec2, Vec4};

use super::highlights::Highlights;
use super::tone;

/// Samples lie two texels apart, or as many times two as keeps them under this count.
const MOST_SAMPLES: f64 = 8e6;
/// The step across a seam is judged over this many texels, as the eye averages out noise.
const JUDGED_TEXELS: usize = 16;

/// Samples lie this share of their face's height inside it, and at most so many texels.
const INSET: f32 = 0.05;
const MOST_INSET: f32 = 0.3;

/// One side of a seam's edge.
pub struct Line {
    /// In texels, and a little inside the face.
    ends: [Vec2; 2],
    /// The ends of the edge itself.
    edge: [Vec2; 2],
    /// Among all samples.
    first: u32,
    count: u32,
    /// The first sample of the other side, and the border that it lies on.
    pub other_first: u32,
    pub other_border: u32,
    /// The length on the mesh that each sample stands for.
    pub length: f32,
    /// Of this side and of the other: whether its face shows another chart's texels.
    pub is_borrowed: [bool; 2],
}

impl Line {
    pub fn samples(&self) -> Range<usize> {
        self.first as usize..(self.first + self.count) as usize
    }

    pub fn other_samples(&self) -> Range<usize> {
        self.other_first as usize..(self.other_first + self.count) as usize
    }

    pub fn places(&self) -> impl Iterator<Item = Vec2> {
        let step = (self.ends[1] - self.ends[0]) / self.count as f32;
        (0..self.count).map(move |index| self.ends[0] + step * (index as f32 + 0.5))
    }

    /// Whether both sides have texels of their own, and so tell how their charts differ.
    pub fn is_telling(&self) -> bool {
        self.is_borrowed == [false; 2]
    }

    /// Of the two lines of an edge, this holds for one.
    pub fn is_first(&self) -> bool {
        self.first < self.other_first
    }
}

/// The seams of one chart.
pub struct Border {
    pub texture: usize,
    pub chart: Chart,
    pub lines: Vec<Line>,
    pub samples: Range<usize>,
}

impl Border {
    /// The texels of seam that each sample of one of its lines stands for.
    pub fn texels(&self, line: &Line) -> f32 {
        let density = (self.chart.texel_area / self.chart.surface_area.max(1e-300)).sqrt();
        let own = line.ends[0].distance(line.ends[1]) / line.count as f32;
        ((f64::from(line.length) * density) as f32).min(1e4).midpoint(own).max(0.05)
    }
}

/// What the textures show at samples, in the order of the borders.
pub struct Tones {
    pub inside: Vec<Vec4>,
    pub on_edge: Vec<Vec4>,
}

pub struct Samples {
    pub textures: Vec<ChartedTexture>,
    /// One for each chart, in the order of the textures.
    pub borders: Vec<Border>,
    /// Where the borders of each texture start, and where the last ones end.
    starts: Vec<usize>,
    /// Samples lie up to 2 to the power of this many texels apart.
    pub spacing_level: u8,
    /// For each texture.
    pub ranges: Vec<tone::Range>,
}

impl Samples {
    pub fn new(Charts { textures, seams }: Charts) -> Self {
        let (mut borders, mut starts) = (Vec::new(), vec![0]);
        for (texture, ChartedTexture { charts, .. }) in textures.iter().enumerate() {
            let border = |&chart| Border { texture, chart, lines: Vec::new(), samples: 0..0 };
            borders.extend(charts.iter().map(border));
            starts.push(borders.len());
        }
        let texels = |seam: &SeamEdge| {
            let [a, b] = seam.sides.map(|side| side.ends[0].distance(side.ends[1]));
            a.max(b)
        };
        let total: f64 = seams.iter().map(|seam| 2.0 * f64::from(texels(seam))).sum();
        let spacing_level = ((total / MOST_SAMPLES).ceil() as u64).next_power_of_two().ilog2();
        let spacing_level = spacing_level.clamp(1, 15) as u8;
        let count = |seam: &SeamEdge| (texels(seam) / (1 << spacing_level) as f32) as u32 + 1;
        let border_of = |side: &EdgeSide| starts[side.texture as usize] + side.chart as usize;

        let mut counts = vec![0; borders.len()];
        for seam in &seams {
            seam.sides.iter().for_each(|side| counts[border_of(side)] += count(seam) as usize);
        }
        let mut first = 0;
        for (border, count) in borders.iter_mut().zip(counts) {
            (border.samples, first) = (first..first, first + count);
        }
        for seam in &seams {
            let count = count(seam);
            let firsts = seam.sides.each_ref().map(|side| {
                let samples = &mut borders[border_of(side)].samples;
                samples.end += count as usize;
                samples.end as u32 - count
            });
            for (own, other) in [(0, 1), (1, 0)] {
                borders[border_of(&seam.sides[own])].lines.push(Line {
                    ends: inset(&seam.sides[own]),
                    edge: seam.sides[own].ends,
                    first: firsts[own],
                    count,
                    other_first: firsts[other],
                    other_border: border_of(&seam.sides[other]) as u32,
                    length: seam.length / count as f32,
                    is_borrowed: [own, other].map(|side| seam.sides[side].is_borrowed),
                });
            }
        }
        let ranges = vec![tone::Range::Clipped; textures.len()];
        Self { textures, borders, starts, spacing_level, ranges }
    }

    pub fn borders_of(&self, texture: usize) -> Range<usize> {
        self.starts[texture]..self.starts[texture + 1]
    }

    pub fn samples_of(&self, texture: usize) -> Range<usize> {
        let borders = &self.borders[self.borders_of(texture)];
        borders.first().zip(borders.last()).map_or(0..0, |(a, b)| a.samples.start..b.samples.end)
    }

    pub fn lines_of(&self, texture: usize) -> impl Iterator<Item = &Line> {
        self.borders[self.borders_of(texture)].iter().flat_map(|border| &border.lines)
    }

    /// The tones of a texture's samples. Each is the mean over its share of its line.
    pub fn measure(&self, texture: usize, texels: &Texels, highlights: &Highlights) -> Tones {
        let parts = 1 << self.spacing_level.min(3);
        let along = |[from, to]: [Vec2; 2], count: u32| {
            let step = (to - from) / (count * parts) as f32;
            let tone =
                move |part: u32| highlights.sample(texels, from + step * (part as f32 + 0.5));
            (0..count).map(move |at| {
                (at * parts..(at + 1) * parts).map(tone).sum::<Vec4>() / parts as f32
            })
        };
        Tones {
            inside: self.lines_of(texture).flat_map(|it| along(it.ends, it.count)).collect(),
            on_edge: self.lines_of(texture).flat_map(|it| along(it.edge, it.count)).collect(),
        }
    }

    pub fn count(&self) -> usize {
        self.borders.last().map_or(0, |last| last.samples.end)
    }

    /// The mean step across all seams, by their length on the mesh, if the samples had these tones.
    pub fn mean_step(&self, tones: &[Vec4]) -> f64 {
        let (mut sum, mut total, judged) = (0.0, 0.0, (JUDGED_TEXELS >> self.spacing_level).max(1));
        for line in self.borders.iter().flat_map(|it| &it.lines).filter(|it| it.is_first()) {
            let [own, other] = [line.samples(), line.other_samples()].map(|it| &tones[it]);
            for (own, other) in own.chunks(judged).zip(other.chunks(judged)) {
                let [a, b] = [own, other].map(|it| it.iter().sum::<Vec4>() / it.len() as f32);
                let length = f64::from(line.length) * own.len() as f64;
                (sum, total) = (sum + f64::from(tone::step(a, b)) * length, total + length);
            }
        }
        sum / total.max(f64::MIN_POSITIVE)
    }
}

fn inset(side: &EdgeSide) -> [Vec2; 2] {
    let (inward, height) = side.inward();
    side.ends.map(|end| end + inward * (height * INSET).min(MOST_INSET))
}
