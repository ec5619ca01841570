//! Random access: follows the chain of indices, and interpolates at every level.

use glam::{UVec2, Vec2, Vec3, vec2};

use super::geometry::{Cell, Span, Station, turned_back};
use super::table::Tables;
use super::{Btf, Codebook, Sample};

/// One material of a file. The [module](super) states the frame and the units.
#[derive(Clone, Copy, Debug)]
pub struct Material<'a> {
    pub(super) btf: &'a Btf,
    pub(super) sample: &'a Sample,
    pub(super) first_texel: usize,
}

/// What a texel shows to one stored view, under every light.
#[derive(Clone, Copy, Default)]
pub(super) struct Slice {
    pub p2: usize,
    pub i2: usize,
    pub weight: f32,
}

/// All that depends on the directions alone.
struct Query {
    station: Station,
    /// For the inner ring and the outer. They differ at the pole, whose onion does not turn.
    cells: [Cell; 2],
    factor: f32,
}

impl Btf {
    /// The materials, of which there is at least one.
    pub fn materials(&self) -> impl Iterator<Item = Material<'_>> {
        self.description.samples.iter().scan(0, move |next, sample| {
            let first_texel = std::mem::replace(next, *next + sample.size.area() as usize);
            Some(Material { btf: self, sample, first_texel })
        })
    }

    /// The material that the shader knows by this number.
    pub fn material(&self, number: usize) -> Option<Material<'_>> {
        self.materials().nth(number)
    }

    /// What the stored values have to be multiplied by, so that they hold the cosine once and
    /// fade to nothing at the horizon.
    #[inline(always)]
    pub(super) fn cosine_factor(&self, cosine: f32) -> f32 {
        (cosine / self.full_light).clamp(0.0, 1.0)
    }

    /// The stored luminance of a row of P2, times 255.
    #[inline(always)]
    fn luminance(&self, row: [[usize; 2]; 2], Cell { alpha, beta }: Cell) -> f32 {
        let Tables { p2, p1, .. } = &*self.tables;
        let along = |entry| {
            let (row, scale) = p2.scaled(entry);
            let [[near, _], [far, _]] = p1.entries(&self.file, row, beta.first);
            scale * blend(float(near), float(far), beta)
        };
        blend(along(row[0]), along(row[1]), alpha)
    }

    /// The chrominance codes of a row of I2.
    #[inline(always)]
    fn chrominance(&self, row: [[usize; 2]; 2], Cell { alpha, beta }: Cell) -> Vec2 {
        let Tables { i1, c, .. } = &*self.tables;
        let colour = |[row, _]: [usize; 2]| {
            let [first, second] = c.entry(&self.file, row, 0);
            vec2(float(first), float(second))
        };
        let along = |[row, _]: [usize; 2]| {
            let [near, far] = i1.entries(&self.file, row, beta.first);
            colour(near).lerp(colour(far), beta.share)
        };
        along(row[0]).lerp(along(row[1]), alpha.share)
    }
}

impl<'a> Material<'a> {
    /// Its name, size and quality.
    pub fn sample(&self) -> &'a Sample {
        self.sample
    }

    /// The BRDF times the light's cosine, blended in linear light between the four texels around
    /// `uv`. The material repeats outside 0..1.
    pub fn evaluate(&self, uv: Vec2, view: Vec3, light: Vec3) -> Vec3 {
        let query = self.query(view, light);
        let size = self.sample.size.as_uvec2();
        let position = (uv - uv.floor()) * size.as_vec2() - 0.5;
        let (corner, share) = (position.floor(), position - position.floor());
        // One period further on, so that the texel before the first has a positive number.
        let corner = (corner + size.as_vec2()).as_uvec2();
        let texel = |x, y| self.linear(corner + UVec2::new(x, y), &query);
        let row = |y| texel(0, y).lerp(texel(1, y), share.x);
        row(0).lerp(row(1), share.y) * query.factor
    }

    /// As [`Self::evaluate`], of one texel: a quarter of the work. The material repeats.
    pub fn evaluate_texel(&self, texel: UVec2, view: Vec3, light: Vec3) -> Vec3 {
        let query = self.query(view, light);
        self.linear(texel, &query) * query.factor
    }

    #[inline(always)]
    fn query(&self, view: Vec3, light: Vec3) -> Query {
        let Btf { description, turn, .. } = self.btf;
        let (view, light) = (turned_back(view, *turn), turned_back(light, *turn));
        let (station, cell) = description.grid.locate(view, light);
        let inner = if station.touches_pole() { description.grid.onion.cell(light) } else { cell };
        let factor = self.sample.gain * self.btf.cosine_factor(light.z);
        Query { station, cells: [inner, cell], factor }
    }

    /// The number of a texel in the images, counted along their rows.
    #[inline(always)]
    pub(super) fn pixel(&self, texel: UVec2) -> usize {
        let size = self.sample.size;
        let wrap = |at: u32, side: u32| if at < side { at } else { at % side };
        let (x, y) = (wrap(texel.x, size.width), wrap(texel.y, size.height));
        let row = if self.btf.description.is_flipped { size.height - 1 - y } else { y };
        row as usize * size.width as usize + x as usize
    }

    /// The four stored views around a view: inner and outer ring, of one sector and of the next.
    #[inline(always)]
    pub(super) fn slices(&self, pixel: usize, station: Station) -> [Slice; 4] {
        let (file, Tables { p6, p4, poles, p3, m, .. }) = (&*self.btf.file, &*self.btf.tables);
        let Station { sector, ring } = station;
        let (row, texel_scale) = p6.scaled(p6.entry(file, self.first_texel + pixel, 0));
        let next = if sector.first + 1 == p4.row_length { 0 } else { sector.first + 1 };
        let sides = [p4.entry(file, row, sector.first), p4.entry(file, row, next)];
        let mut slices = [Slice::default(); 4];
        for side in 0..2 {
            let (p3_row, scale) = p4.scaled(sides[side]);
            let within = |entry| {
                let (m_row, own) = p3.scaled(entry);
                (m_row, own * scale)
            };
            let rings = if station.touches_pole() {
                [poles.scaled(poles.entry(file, row, 0)), within(p3.entry(file, p3_row, 0))]
            } else {
                let [inner, outer] = p3.entries(file, p3_row, ring.first - 1);
                [within(inner), within(outer)]
            };
            for (step, (m_row, scale)) in rings.into_iter().enumerate() {
                let [p2, i2] = m.entry(file, m_row, 0);
                let weight = texel_scale * scale * sector.weights()[side] * ring.weights()[step];
                slices[2 * side + step] = Slice { p2, i2, weight };
            }
        }
        slices
    }

    #[inline(always)]
    fn linear(&self, texel: UVec2, query: &Query) -> Vec3 {
        let (btf, tables) = (self.btf, &*self.btf.tables);
        let slices = self.slices(self.pixel(texel), query.station);
        // All rows first, so that their cache misses overlap.
        let mut rows = [[[[0; 2]; 2]; 2]; 4];
        for (number, slice) in slices.iter().enumerate() {
            let alpha = query.cells[number % 2].alpha.first;
            rows[number][0] = tables.p2.entries(&btf.file, slice.p2, alpha);
            rows[number][1] = tables.i2.entries(&btf.file, slice.i2, alpha);
        }
        let mut sum = [0.0; 3];
        for (number, slice) in slices.iter().enumerate() {
            let ([p2, i2], cell) = (rows[number], query.cells[number % 2]);
            let luminance = slice.weight * (1.0 / 255.0) * btf.luminance(p2, cell);
            let codes = btf.chrominance(i2, cell);
            sum[0] += luminance;
            sum[1] += luminance * Codebook::chrominance(codes.x);
            sum[2] += luminance * Codebook::chrominance(codes.y);
        }
        let encoding = btf.description.encoding;
        encoding.to_linear(encoding.join(sum, self.sample.knee))
    }
}

#[inline(always)]
fn blend(near: f32, far: f32, span: Span) -> f32 {
    near + (far - near) * span.share
}

/// By way of `i32`, which converts in one instruction.
#[inline(always)]
fn float(field: usize) -> f32 {
    field as i32 as f32
}
