//! What the photos show on the faces that they see: the colour, and how sharp it is.

use bakehouse_assets::Files;
use bakehouse_assets::image::{self, Bitmap, Size};
use bakehouse_imaging::bilinear::Bilinear;
use bakehouse_tool::{Context, Result, ordered};
use glam::{UVec2, Vec2, Vec3, Vec3A};

use crate::PIXEL_BUDGET;
use crate::masks::{Cover, is_clear};
use crate::patches::Patches;
use crate::photos::Shot;
use crate::sight::{Sample, Views, lattice};
use crate::surface::Surface;

/// Cells along the longer side of a photo. They average out noise and a slight misalignment.
const CELLS: u32 = 640;
/// The side of the blocks that sharpness is measured in, in pixels.
const BLOCK: usize = 32;
/// Sharpness compares differences over one pixel with those over this many.
const STRIDE: usize = 4;
/// A mean squared difference of this much is only noise, and says nothing of sharpness.
const NOISE: f32 = 100.0;
const MOST_BLUR: f32 = 3.0;
const MOST_STEPS: u32 = 8;

/// Gives the samples their colours, and worsens those that are blurred.
pub fn measure(
    surface: &Surface,
    patches: &Patches,
    shots: &[Shot],
    views: &mut [Views],
    progress: impl Fn(usize, usize) -> Result<()>,
    context: &Context,
) -> Result<()> {
    let mut seen_by =
        Vec::from_iter((0..).zip(shots).map(|(photo, shot)| (photo, shot, Vec::new())));
    for (patch, views) in views.iter().enumerate() {
        for (photo, row) in views.rows() {
            let seen: u32 = (0..).zip(row).map(|(bit, it)| u32::from(it.is_seen()) << bit).sum();
            seen_by[usize::from(photo)].2.push((patch as u32, seen));
        }
    }
    seen_by.retain(|it| !it.2.is_empty());
    let look = |(_, shot, seen): &(u16, &Shot, Vec<(u32, u32)>)| {
        let decode = || {
            let mut photo = image::decode(&image::read(&shot.original, context)?)?;
            let warnings = std::mem::take(&mut photo.warnings);
            Ok((Summary::new(&photo.into_srgb()?), warnings))
        };
        let decoded: Result<_> = decode();
        let (summary, warnings) = decoded.map_err(|error| error.in_file(&shot.original))?;
        let (mut colors, mut blurs) = (Vec::new(), Vec::new());
        for &(patch, seen) in seen {
            let mut energy = Vec2::ZERO;
            for (_, &face) in
                (0..).zip(patches.faces(patch as usize)).filter(|it| seen >> it.0 & 1 == 1)
            {
                let pixels = surface.corners(face).map(|it| shot.project(it).unwrap_or_default());
                colors.push(summary.color(pixels));
                energy += summary.energy(pixels[0]);
            }
            blurs.push(summary.blur(energy / seen.count_ones() as f32));
        }
        Ok((colors, blurs, warnings))
    };
    let mut done = 0;
    ordered::for_each(
        &seen_by,
        PIXEL_BUDGET,
        |it| it.1.view.size().area(),
        look,
        |(photo, shot, seen), (colors, blurs, warnings)| {
            // Here, so that their order is fixed.
            warnings.iter().for_each(|warning| context.warn_about(&shot.original, warning));
            let mut colors = colors.into_iter();
            for (&(patch, _), blur) in seen.iter().zip(blurs) {
                let row = views[patch as usize]
                    .rows_mut()
                    .filter(|it| it.0 == *photo)
                    .flat_map(|it| it.1);
                for (sample, color) in row.filter(|it| it.is_seen()).zip(colors.by_ref()) {
                    match color {
                        Some(color) => sample.color = color,
                        None => *sample = Sample::default(),
                    }
                    sample.worsen(blur);
                }
            }
            done += 1;
            progress(done, seen_by.len())
        },
    )
}

/// A photo, reduced to what the choice needs.
struct Summary {
    size: Size,
    /// The mean of each cell, and the side of one in pixels.
    colors: Grid<[u8; 3]>,
    /// The mean squared difference in green over one pixel and over [`STRIDE`], in each block.
    energies: Grid<Vec2>,
    /// The first as a share of the second, over the whole photo.
    fineness: f32,
    /// Where it is transparent.
    cover: Option<Cover>,
}

struct Grid<T> {
    values: Vec<T>,
    count: UVec2,
    side: u32,
}

impl<T: Copy> Grid<T> {
    fn at(&self, cell: UVec2) -> T {
        let cell = cell.min(self.count - 1);
        self.values[(cell.y * self.count.x + cell.x) as usize]
    }
}

impl Summary {
    fn new(photo: &Bitmap) -> Self {
        let energies = energies(photo);
        let total = energies.values.iter().sum::<Vec2>() + Vec2::new(0.25, 1.0);
        let cover = photo.has_alpha.then(|| Cover::new(photo, photo.size, is_clear)).flatten();
        Self {
            size: photo.size,
            colors: means(photo),
            energies,
            fineness: total.x / total.y,
            cover,
        }
    }

    /// The mean over a triangle; `None` where the photo is transparent.
    fn color(&self, pixels: [Vec2; 3]) -> Option<[u8; 3]> {
        if self.cover.as_ref().is_some_and(|cover| cover.touches(&pixels)) {
            return None;
        }
        let [a, b, c] = pixels.map(|it| it.min(self.size.as_vec2()) / self.colors.side as f32);
        let longest = a.distance_squared(b).max(b.distance_squared(c)).max(c.distance_squared(a));
        let (centre, steps) = ((a + b + c) / 3.0, ((longest.sqrt() / 2.0) as u32).min(MOST_STEPS));
        let (mut sum, mut count) = (self.bilinear(centre), 1.0);
        for [u, v, w] in lattice(steps).filter(|_| steps > 0) {
            let inward = 1.0 / (steps + 1) as f32;
            sum += self.bilinear((a * u + b * v + c * w).lerp(centre, inward));
            count += 1.0;
        }
        Some(Vec3::from(sum / count + 0.5).as_u8vec3().into())
    }

    fn bilinear(&self, cell: Vec2) -> Vec3A {
        let Grid { values, count, .. } = &self.colors;
        let value =
            |x, y| Vec3::from(values[(y * count.x + x) as usize].map(f32::from)).extend(0.0);
        Vec3A::from_vec4(Bilinear::clamped(Size::new(count.x, count.y), cell).sample(value))
    }

    fn energy(&self, pixel: Vec2) -> Vec2 {
        self.energies.at(pixel.as_uvec2() / self.energies.side)
    }

    /// The stops of resolution that blur has cost, whatever the contrast. Where nothing but noise
    /// shows, it is that of the whole photo.
    fn blur(&self, energy: Vec2) -> f32 {
        let fineness = (energy.x + NOISE * self.fineness) / (energy.y + NOISE);
        // A sharp edge has 1 / STRIDE and a ramp the square of that. In between, the excess over a
        // ramp falls with the square of the blur's radius.
        let stride = STRIDE as f32;
        let sharpness = (fineness * stride * stride - 1.0) / (stride - 1.0);
        (-sharpness.max(f32::MIN_POSITIVE).log2() / 2.0).clamp(0.0, MOST_BLUR)
    }
}

fn means(photo: &Bitmap) -> Grid<[u8; 3]> {
    let (Size { width, height }, channels) = (photo.size, photo.channels());
    let side = (width.max(height) / CELLS).max(1);
    let count = UVec2::new(width.div_ceil(side), height.div_ceil(side));
    let (mut values, mut sums) = (Vec::new(), vec![0_u16; photo.stride()]);
    for rows in photo.data.chunks(side as usize * photo.stride()) {
        sums.fill(0);
        for row in rows.chunks_exact(photo.stride()) {
            sums.iter_mut().zip(row).for_each(|(sum, &value)| *sum += u16::from(value));
        }
        values.extend(sums.chunks(side as usize * channels).map(|cell| {
            let share = (channels * photo.stride()) as f32 / (cell.len() * rows.len()) as f32;
            let columns = cell
                .chunks_exact(channels)
                .map(|it| Vec3A::from([it[0], it[1], it[2]].map(f32::from)));
            <[u8; 3]>::from(Vec3::from(columns.sum::<Vec3A>() * share + 0.5).as_u8vec3())
        }));
    }
    Grid { values, count, side }
}

/// From every fourth row, which is plenty for a mean.
fn energies(photo: &Bitmap) -> Grid<Vec2> {
    let Size { width, height } = photo.size;
    let count = UVec2::new(width.div_ceil(BLOCK as u32), height.div_ceil(BLOCK as u32));
    let mut values = vec![Vec2::ZERO; count.element_product() as usize];
    let green =
        |y: u32| Vec::from_iter(photo.row(y).chunks_exact(photo.channels()).map(|it| it[1]));
    let squares = |a: &[u8], b: &[u8]| {
        a.iter().zip(b).map(|(a, b)| u32::from(a.abs_diff(*b)).pow(2)).sum::<u32>() as f32
    };
    let mut row = green(0);
    for y in (0..height.saturating_sub(STRIDE as u32)).step_by(STRIDE) {
        let (near, far) = (green(y + 1), green(y + STRIDE as u32));
        let blocks = &mut values[(y / BLOCK as u32 * count.x) as usize..];
        let usable = &row[..row.len().saturating_sub(STRIDE)];
        for (index, (block, here)) in blocks.iter_mut().zip(usable.chunks(BLOCK)).enumerate() {
            let x = index * BLOCK;
            let fine = squares(here, &row[x + 1..]) + squares(here, &near[x..]);
            let coarse = squares(here, &row[x + STRIDE..]) + squares(here, &far[x..]);
            *block += Vec2::new(fine, coarse) / (2 * BLOCK * BLOCK / STRIDE) as f32;
        }
        row = far;
    }
    Grid { values, count, side: BLOCK as u32 }
}
