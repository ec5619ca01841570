//! Random access: sums the factors, or follows the chain of indices and interpolates at each link.

use bakehouse_assets::image::Size;
use glam::{UVec2, Vec2, Vec3, vec2};

use super::geometry::{Cell, Span, Station, turned_back};
use super::levels::{Place, Unpacked};
use super::table::Tables;
use super::{Btf, Codebook, Sample};

/// Blending a level's texels blurs it further, so a pixel takes a level this much finer than itself.
const SHARPENING: f32 = 0.6;

/// One material of a file. The [module](super) states the frame and the units.
#[derive(Clone, Copy, Debug)]
pub struct Material<'a> {
    pub(super) btf: &'a Btf,
    pub(super) sample: &'a Sample,
    pub(super) first_texel: usize,
    number: usize,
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
}

impl Btf {
    /// The materials, of which there is at least one.
    pub fn materials(&self) -> impl Iterator<Item = Material<'_>> {
        self.description.samples.iter().enumerate().scan(0, move |next, (number, sample)| {
            let first_texel = std::mem::replace(next, *next + sample.size.area() as usize);
            Some(Material { btf: self, sample, first_texel, number })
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
        let Tables { p2, p1, .. } = self.tables();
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
        let Tables { i1, c, .. } = self.tables();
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

    /// The number of its mip levels, level 0 included. It is 1 in a file without mips.
    pub fn levels(&self) -> u32 {
        let levels = |unpacked: &Unpacked| unpacked.materials[self.number].len() as u32;
        self.btf.unpacked.as_ref().map_or(1, levels)
    }

    /// The level of detail for a pixel, from how `uv` changes towards the next one across and down.
    pub fn lod(&self, ddx: Vec2, ddy: Vec2) -> f32 {
        let size = self.sample.size.as_vec2();
        let square = (ddx * size).length_squared().max((ddy * size).length_squared());
        (0.5 * square.max(1.0).log2() - SHARPENING).max(0.0)
    }

    /// The mean of [`Self::evaluate`] over a pixel, from four trilinear lookups within it; or from
    /// one, if the pixel is no larger than a texel. `ddx` and `ddy` are as for [`Self::lod`].
    pub fn evaluate_pixel(&self, uv: Vec2, ddx: Vec2, ddy: Vec2, view: Vec3, light: Vec3) -> Vec3 {
        let size = self.sample.size.as_vec2();
        let spread = 0.25 * ((ddx * size).length().max((ddy * size).length()) - 1.0).min(1.0);
        if spread <= 0.0 {
            return self.evaluate(uv, view, light);
        }
        let lod = self.lod(0.5 * ddx, 0.5 * ddy);
        let tap = |offset: Vec2| self.evaluate_lod(uv + spread * offset, lod, view, light);
        0.25 * [-ddx - ddy, ddx - ddy, ddy - ddx, ddx + ddy].map(tap).into_iter().sum::<Vec3>()
    }

    /// The BRDF times the light's cosine, blended in linear light between the four texels around
    /// `uv`. The material repeats outside 0..1.
    pub fn evaluate(&self, uv: Vec2, view: Vec3, light: Vec3) -> Vec3 {
        self.evaluate_lod(uv, 0.0, view, light)
    }

    /// As [`Self::evaluate`], blended between the two mip levels around `lod`. That is kept to the
    /// levels that there are.
    pub fn evaluate_lod(&self, uv: Vec2, lod: f32, view: Vec3, light: Vec3) -> Vec3 {
        let lod = if lod > 0.0 { lod.min((self.levels() - 1) as f32) } else { 0.0 };
        let (level, share) = (lod as usize, lod.fract());
        let mut colour = self.bilinear(level, uv, view, light);
        if share > 0.0 {
            colour = colour.lerp(self.bilinear(level + 1, uv, view, light), share);
        }
        colour * self.factor(light)
    }

    /// As [`Self::evaluate`], of one texel of level 0. The material repeats.
    pub fn evaluate_texel(&self, texel: UVec2, view: Vec3, light: Vec3) -> Vec3 {
        self.texels(0, [texel], view, light)[0] * self.factor(light)
    }

    fn bilinear(&self, level: usize, uv: Vec2, view: Vec3, light: Vec3) -> Vec3 {
        let size = self.place(level).size.as_vec2();
        let position = (uv - uv.floor()) * size - 0.5;
        let (corner, share) = (position.floor(), position - position.floor());
        // One period further on, so that the texel before the first has a positive number.
        let corner = (corner + size).as_uvec2();
        let corners = [UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE].map(|step| corner + step);
        let [a, b, c, d] = self.texels(level, corners, view, light);
        a.lerp(b, share.x).lerp(c.lerp(d, share.x), share.y)
    }

    /// In linear light, before [`Self::factor`].
    #[inline(always)]
    fn texels<const N: usize>(
        &self,
        level: usize,
        texels: [UVec2; N],
        view: Vec3,
        light: Vec3,
    ) -> [Vec3; N] {
        let Btf { description, turn, .. } = self.btf;
        let (view, light) = (turned_back(view, *turn), turned_back(light, *turn));
        let encoding = description.encoding;
        let stored = if let Some((factors, dome)) = self.btf.factors(level) {
            let Place { size, first_texel } = self.place(level);
            let texels = texels.map(|texel| first_texel + self.pixel_of(size, texel));
            let mut values = [Vec3::ZERO; N];
            factors.evaluate(&texels, &[dome.blend(view, light); N], &mut values);
            values.map(|value| encoding.bounded(value))
        } else {
            let (station, cell) = description.grid.locate(view, light);
            let inner =
                if station.touches_pole() { description.grid.onion.cell(light) } else { cell };
            let query = Query { station, cells: [inner, cell] };
            texels.map(|texel| self.follow_codebooks(texel, &query))
        };
        stored.map(|stored| encoding.to_linear(encoding.join(stored, self.sample.knee)))
    }

    #[inline(always)]
    fn factor(&self, light: Vec3) -> f32 {
        self.sample.gain * self.btf.cosine_factor(light.z)
    }

    #[inline(always)]
    fn place(&self, level: usize) -> Place {
        let full = Place { size: self.sample.size, first_texel: self.first_texel };
        self.btf.unpacked.as_ref().map_or(full, |unpacked| unpacked.materials[self.number][level])
    }

    /// The number of a texel in the images, counted along their rows.
    #[inline(always)]
    pub(super) fn pixel(&self, texel: UVec2) -> usize {
        self.pixel_of(self.sample.size, texel)
    }

    #[inline(always)]
    fn pixel_of(&self, size: Size, texel: UVec2) -> usize {
        let wrap = |at: u32, side: u32| if at < side { at } else { at % side };
        let (x, y) = (wrap(texel.x, size.width), wrap(texel.y, size.height));
        let row = if self.btf.description.is_flipped { size.height - 1 - y } else { y };
        row as usize * size.width as usize + x as usize
    }

    /// The four stored views around a view: inner and outer ring, of one sector and of the next.
    #[inline(always)]
    pub(super) fn slices(&self, pixel: usize, station: Station) -> [Slice; 4] {
        let (file, Tables { p6, p4, poles, p3, m, .. }) = (&*self.btf.file, self.btf.tables());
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

    /// Stored luminance and chrominance.
    #[inline(always)]
    fn follow_codebooks(&self, texel: UVec2, query: &Query) -> [f32; 3] {
        let (btf, tables) = (self.btf, self.btf.tables());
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
        sum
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
