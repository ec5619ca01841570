//! The edges of a mesh where two photos or two charts meet, and the colours on both sides of them.

use std::collections::HashMap;

use bakehouse_assets::image::{Size, Texels};
use bakehouse_assets::mesh::{Mesh, Texture};
use bakehouse_imaging::bilinear::Bilinear;
use glam::{UVec2, Vec2, Vec3};

use crate::charts::{Charts, EdgeSide, SeamEdge};

/// A stretch is about this many times shorter than its photo is long. That averages out noise and
/// a slight misalignment, and still follows vignetting.
const STRETCHES_ACROSS: f32 = 64.0;
const SHORTEST_STRETCH: f32 = 8.0;

/// The seams of a mesh, in short stretches.
#[derive(Clone, Debug, Default)]
pub struct Seams {
    /// Every stretch.
    pub stretches: Vec<Stretch>,
    /// For each photo, the seams that run over it.
    pub lines: Vec<Vec<SeamLine>>,
}

/// The edges between two charts that lie close together in both.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stretch {
    /// With the lower photo first, or the lower chart of one photo.
    pub sides: [SeamSide; 2],
    /// In pixels: the mean of its lengths in the two photos.
    pub length: f32,
}

/// A stretch as one photo shows it. The colour is known after [`Seams::record`].
#[derive(Clone, Copy, Debug, Default)]
pub struct SeamSide {
    /// The index of the photo.
    pub photo: usize,
    /// Of that photo.
    pub chart: u32,
    /// Its middle, from 0 to 1 across and down the photo.
    pub place: Vec2,
    /// The mean along it, in linear light.
    pub color: Vec3,
}

/// A straight part of a stretch, in one photo.
#[derive(Clone, Copy, Debug)]
pub struct SeamLine {
    /// An index into [`Seams::stretches`].
    pub stretch: usize,
    /// An index into its sides.
    side: usize,
    /// From 0 to 1 across and down the photo.
    pub ends: [Vec2; 2],
    /// As [`Stretch::length`], so that both photos weigh it alike.
    length: f32,
}

/// The colour along each of a photo's lines.
#[derive(Clone, Debug)]
pub struct SeamColors(Vec<Vec3>);

/// A photo, a chart of it, and a square of its pixels.
type Cell = (u32, u32, UVec2);

impl Seams {
    /// `photos` has, for each part, the index of its photo and how it is sampled. `sizes` has one
    /// entry for each photo. Faces whose UVs leave the photo make no seams.
    pub fn find(mesh: &Mesh, photos: &[Option<(usize, &Texture)>], sizes: &[Size]) -> Self {
        let mut seams = Self { stretches: Vec::new(), lines: vec![Vec::new(); sizes.len()] };
        let mut known = HashMap::new();
        for SeamEdge { mut sides, .. } in Charts::find(mesh, photos, sizes).seams {
            sides.sort_by_key(|side| (side.texture, side.chart));
            seams.add(sides, sizes, &mut known);
        }
        for stretch in &mut seams.stretches {
            stretch.sides.iter_mut().for_each(|side| side.place /= stretch.length);
        }
        seams
    }

    fn add(&mut self, sides: [EdgeSide; 2], sizes: &[Size], known: &mut HashMap<[Cell; 2], usize>) {
        let extents = sides.map(|side| sizes[side.texture as usize].as_vec2());
        let reach = extents.map(|it| (it.max_element() / STRETCHES_ACROSS).max(SHORTEST_STRETCH));
        let lengths = sides.map(|side| side.ends[0].distance(side.ends[1]));
        let count = (lengths[0] / reach[0]).max(lengths[1] / reach[1]).ceil();
        let length = f32::midpoint(lengths[0], lengths[1]) / count;
        for piece in 0..count as u32 {
            let along = |side: usize, share: f32| {
                sides[side].ends[0].lerp(sides[side].ends[1], (piece as f32 + share) / count)
            };
            // The second side's cells only keep apart what is far apart there.
            let key = [(0, reach[0]), (1, 4.0 * reach[1])].map(|(side, reach)| {
                (sides[side].texture, sides[side].chart, (along(side, 0.5) / reach).as_uvec2())
            });
            let index = *known.entry(key).or_insert_with(|| {
                self.stretches.push(Stretch::default());
                self.stretches.len() - 1
            });
            let stretch = &mut self.stretches[index];
            stretch.length += length;
            for (at, side) in stretch.sides.iter_mut().enumerate() {
                (side.photo, side.chart) = (sides[at].texture as usize, sides[at].chart);
                side.place += along(at, 0.5) / extents[at] * length;
                let ends = [0.0, 1.0].map(|share| along(at, share) / extents[at]);
                self.lines[side.photo].push(SeamLine { stretch: index, side: at, ends, length });
            }
        }
    }

    /// Samples a photo along its lines. Photos can be sampled on any thread, and let go.
    pub fn sample(&self, photo: usize, texels: &Texels) -> SeamColors {
        let along = |line: &SeamLine| {
            let count = line.length.ceil();
            let place = |index| line.ends[0].lerp(line.ends[1], (index as f32 + 0.5) / count);
            let colors = (0..count as u32).map(|index| bilinear(texels, place(index)));
            colors.sum::<Vec3>() / count
        };
        SeamColors(self.lines[photo].iter().map(along).collect())
    }

    /// Takes in what [`Self::sample`] found, once for each photo.
    pub fn record(&mut self, photo: usize, colors: SeamColors) {
        for (line, color) in self.lines[photo].iter().zip(colors.0) {
            let stretch = &mut self.stretches[line.stretch];
            stretch.sides[line.side].color += color * (line.length / stretch.length);
        }
    }

    /// The mean of [`Stretch::step`] over the length of all seams; 0 if there are none.
    pub fn mean_step(&self) -> f64 {
        let sum =
            |term: fn(&Stretch) -> f32| self.stretches.iter().map(term).map(f64::from).sum::<f64>();
        if self.stretches.is_empty() {
            0.0
        } else {
            sum(|it| it.step() * it.length) / sum(|it| it.length)
        }
    }
}

impl Stretch {
    /// The difference between its two colours, as CIE 1976 ΔE. About 2 can just be seen.
    pub fn step(&self) -> f32 {
        lab(self.sides[0].color).distance(lab(self.sides[1].color))
    }
}

fn bilinear(texels: &Texels, place: Vec2) -> Vec3 {
    let around = Bilinear::clamped(texels.size, place * texels.size.as_vec2());
    around.sample(|x, y| texels.value(x, y)).truncate()
}

/// CIELAB of linear sRGB, whose white is the reference.
pub fn lab(color: Vec3) -> Vec3 {
    let rows = [
        [0.433_95, 0.376_22, 0.189_83],
        [0.212_67, 0.715_16, 0.072_17],
        [0.017_76, 0.109_48, 0.872_76],
    ];
    let [x, y, z] = rows.map(|row| match color.dot(row.into()) {
        share if share > 0.008_856 => share.cbrt(),
        share => 7.787 * share + 16.0 / 116.0,
    });
    Vec3::new(116.0 * y - 16.0, 500.0 * (x - y), 200.0 * (y - z))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lab_has_the_published_values_of_white_and_red() {
        assert!(lab(Vec3::ONE).distance(Vec3::new(100.0, 0.0, 0.0)) < 0.01);
        assert!(lab(Vec3::X).distance(Vec3::new(53.24, 80.09, 67.20)) < 0.05);
    }
}
