//! Which photos see each face, and how well, by geometry alone.
//!
//! Rays go from points on the faces to the cameras. A patch tries its cameras from the most
//! promising on and keeps the best few, so its cost does not grow with the number of photos.

use bakehouse_geometry::bvh::{Bvh, Tracer};
use bakehouse_geometry::surface::SurfacePoint;
use glam::{Vec2, Vec3};

use crate::photos::{Shot, Sphere};
use crate::surface::{Surface, squared_lengths};

/// The photos that a patch keeps for their merit. It also keeps the best of each face.
const KEPT: usize = 12;
/// The cameras that are tried at once: one bit each.
const BATCH: usize = 24;
/// Between the points of a large face that rays start from, as a share of a photo's longer side.
const SPACING: f32 = 1.0 / 192.0;
const MOST_STEPS: u32 = 8;
/// How far rays start above the surface, in pixels. A bump that low hides nothing.
const LIFT: f32 = 0.5;
/// How far a point at a corner lies towards the middle of its face.
const INSET: f32 = 0.02;
/// Faces share the rays from a vertex if the cosine between their normals is above this.
const ALIKE: f32 = 0.8;
/// The cosine of the most slanted view.
const GRAZING: f32 = 0.02;
/// A photo's outermost pixels are a last resort: a filter mixes them with those of the far side.
const FRAME_MARGIN: f32 = 2.0;
const FRAME_TOLERANCE: f32 = 0.05;

/// A face as one photo shows it.
#[derive(Clone, Copy, Default)]
pub struct Sample {
    /// The mean sRGB colour.
    pub color: [u8; 3],
    /// Counts down from 255, in steps of [`Self::STEP`]; 0 where the photo does not see the face.
    merit: u8,
}

impl Sample {
    /// In stops of resolution.
    const STEP: f32 = 1.0 / 16.0;

    pub fn is_seen(self) -> bool {
        self.merit > 0
    }

    /// How much worse it is than the best in its patch, in stops: one halves the resolution.
    pub fn loss(self) -> f32 {
        f32::from(u8::MAX - self.merit) * Self::STEP
    }

    pub fn worsen(&mut self, stops: f32) {
        if self.is_seen() {
            self.merit = self.merit.saturating_sub((stops / Self::STEP + 0.5) as u8).max(1);
        }
    }
}

/// The photos that a patch can take.
#[derive(Default)]
pub struct Views {
    /// In rising order.
    pub photos: Vec<u16>,
    /// For each photo in turn, one for each face.
    pub samples: Vec<Sample>,
    /// The length that the longer side of the finest photo would span here.
    pub frame: f32,
}

impl Views {
    fn faces(&self) -> usize {
        self.samples.len().checked_div(self.photos.len()).unwrap_or(1)
    }

    pub fn rows(&self) -> impl Iterator<Item = (u16, &[Sample])> + Clone {
        self.photos.iter().copied().zip(self.samples.chunks(self.faces()))
    }

    pub fn rows_mut(&mut self) -> impl Iterator<Item = (u16, &mut [Sample])> {
        let faces = self.faces();
        self.photos.iter().copied().zip(self.samples.chunks_mut(faces))
    }

    /// The photos that see the face at `index` of the patch.
    pub fn column(&self, index: usize) -> impl Iterator<Item = (u16, Sample)> + Clone {
        self.rows().map(move |(photo, row)| (photo, row[index])).filter(|it| it.1.is_seen())
    }
}

struct Face {
    vertices: [u32; 3],
    corners: [Vec3; 3],
    normal: Vec3,
    area: f32,
}

/// A photo's pixels for a unit of area on each face, less for slant; 0 where it does not see one.
struct Densities {
    photo: u16,
    of_faces: Vec<f32>,
}

/// One thread's means of finding views.
pub struct Sight<'a> {
    surface: &'a Surface,
    shots: &'a [Shot],
    tracer: Tracer<'a>,
    /// For the batch at hand: a vertex, the normal there, and the cameras that it is hidden from.
    traced: Vec<(u32, Vec3, u32)>,
}

impl<'a> Sight<'a> {
    pub fn new(surface: &'a Surface, shots: &'a [Shot], bvh: &'a Bvh) -> Self {
        Self { surface, shots, tracer: bvh.tracer(), traced: Vec::new() }
    }

    fn face(&self, face: u32) -> Face {
        let (normal, area) = self.surface.normal_and_area(face);
        let vertices = self.surface.faces[face as usize];
        Face { vertices, corners: self.surface.corners(face), normal, area }
    }

    /// The views of a patch, with no colours yet.
    pub fn views(&mut self, faces: &[u32]) -> Views {
        let faces = Vec::from_iter(faces.iter().map(|&face| self.face(face)));
        let sphere = Sphere::around(faces.iter().flat_map(|face| face.corners));
        let shots = self.shots;
        let mut photos = self.promising(&faces, sphere).into_iter();
        let (mut found, mut is_open) = (Vec::<Densities>::new(), vec![true; faces.len()]);
        loop {
            let framed = |photo: u16| {
                let shot = &shots[usize::from(photo)];
                let each = faces.iter().zip(&is_open);
                let each = each.map(|(face, &it)| it.then(|| density(face, shot)).flatten());
                Densities { photo, of_faces: each.map(Option::unwrap_or_default).collect() }
            };
            let sees_any = |it: &Densities| it.of_faces.iter().any(|&density| density > 0.0);
            let mut batch =
                Vec::from_iter(photos.by_ref().map(framed).filter(sees_any).take(BATCH));
            if batch.is_empty() {
                break;
            }
            self.drop_hidden(&faces, &mut batch);
            found.extend(batch.into_iter().filter(sees_any));
            if found.len() >= KEPT {
                for (index, is_open) in is_open.iter_mut().enumerate() {
                    *is_open = found.iter().all(|it| it.of_faces[index] == 0.0);
                }
                if !is_open.contains(&true) {
                    break;
                }
            }
        }
        let point = Sphere { radius: 0.0, ..sphere };
        let frame = |it: &Densities| {
            let shot = &shots[usize::from(it.photo)];
            shot.pixel_at(point) * shot.side()
        };
        let frame = found.iter().map(frame).fold(f32::MAX, f32::min).max(f32::MIN_POSITIVE);
        keep_best(found, &faces, frame)
    }

    /// Whether some photo sees a corner or the middle of a face, and none the whole.
    pub fn sees_only_parts(&mut self, face: u32) -> bool {
        let (face, shots) = (self.face(face), self.shots);
        if self.sees_whole(&face) {
            return false;
        }
        let inside = |corner| {
            let mut barycentrics = [INSET; 3];
            barycentrics[corner] = 1.0 - 2.0 * INSET;
            barycentrics
        };
        [[1.0 / 3.0; 3], inside(0), inside(1), inside(2)].into_iter().any(|barycentrics| {
            let mut point = SurfacePoint::on_triangle(face.corners, barycentrics, face.normal);
            let at = Sphere { centre: point.origin, radius: 0.0 };
            let frames = |shot: &&Shot| {
                let is_usable = |pixel: Vec2| margin(&[pixel], shot).is_some();
                slant(&face, shot) > GRAZING
                    && shot.may_see(at)
                    && shot.project(at.centre).is_some_and(is_usable)
            };
            let (targets, pixels): (Vec<Vec3>, Vec<f32>) =
                shots.iter().filter(frames).map(|shot| (shot.centre, shot.pixel_at(at))).unzip();
            let Some(pixel) = pixels.into_iter().reduce(f32::min) else { return false };
            point.origin += face.normal * (LIFT * pixel);
            let mut occluded = vec![false; targets.len()];
            self.tracer.occluded_from(&point, &targets, &mut occluded);
            occluded.contains(&false)
        })
    }

    /// Whether the face alone would have any [views](Self::views). The most promising camera mostly
    /// settles that, so it is tried by itself first.
    fn sees_whole(&mut self, face: &Face) -> bool {
        let photos =
            self.promising(std::slice::from_ref(face), Sphere::around(face.corners.into_iter()));
        let shots = photos.into_iter().map(|photo| &self.shots[usize::from(photo)]);
        let mut shots = shots.filter(|shot| density(face, shot).is_some_and(|it| it > 0.0));
        loop {
            let batch = Vec::from_iter(shots.by_ref().take(BATCH));
            let all = (1 << batch.len()) - 1;
            let Some(finest) = finest(face, &batch, all) else { return false };
            for asked in [1, all - 1] {
                self.traced.clear();
                if self.hidden_from(face, &batch, finest, asked, asked) != asked {
                    return true;
                }
            }
        }
    }

    /// The photos that may see any of the faces, the most promising first.
    fn promising(&self, faces: &[Face], sphere: Sphere) -> Vec<u16> {
        let promise = |(photo, shot): (u16, &Shot)| {
            let seen = faces
                .iter()
                .map(|face| face.area * face.normal.dot(shot.centre - face.corners[0]).max(0.0));
            let pixel = shot.pixel_at(Sphere { radius: 0.0, ..sphere });
            (seen.sum::<f32>() / shot.centre.distance(sphere.centre) / pixel / pixel, photo)
        };
        let near = (0..).zip(self.shots).filter(|(_, shot)| shot.may_see(sphere));
        let mut photos = Vec::from_iter(near.map(promise).filter(|it| it.0 > 0.0));
        photos.sort_by(|a, b| b.0.total_cmp(&a.0));
        photos.into_iter().map(|it| it.1).collect()
    }

    fn drop_hidden(&mut self, faces: &[Face], batch: &mut [Densities]) {
        let shots = Vec::from_iter(batch.iter().map(|it| &self.shots[usize::from(it.photo)]));
        let bits = |index: Option<usize>, batch: &[Densities]| {
            let sees = |it: &Densities| index.is_none_or(|index| it.of_faces[index] > 0.0);
            (0..).zip(batch).map(|(bit, it)| u32::from(sees(it)) << bit).sum::<u32>()
        };
        self.traced.clear();
        let all = bits(None, batch);
        for (index, face) in faces.iter().enumerate() {
            let asked = bits(Some(index), batch);
            let Some(finest) = finest(face, &shots, asked) else { continue };
            let hidden = self.hidden_from(face, &shots, finest, asked, all);
            for (_, it) in (0..).zip(&mut *batch).filter(|(bit, _)| hidden >> bit & 1 == 1) {
                it.of_faces[index] = 0.0;
            }
        }
    }

    /// Those of the `asked` cameras that some point of the face is hidden from.
    fn hidden_from(
        &mut self,
        face: &Face,
        shots: &[&Shot],
        (pixel, side): (f32, f32),
        asked: u32,
        all: u32,
    ) -> u32 {
        let point = |barycentrics: [f32; 3]| {
            let inset = barycentrics.map(|weight| weight * (1.0 - 3.0 * INSET) + INSET);
            let point = SurfacePoint::on_triangle(face.corners, inset, face.normal);
            SurfacePoint { origin: point.origin + face.normal * (LIFT * pixel), ..point }
        };
        let mut hidden = 0;
        for (corner, vertex) in face.vertices.into_iter().enumerate() {
            let is_alike = |it: &&(u32, Vec3, u32)| it.0 == vertex && it.1.dot(face.normal) > ALIKE;
            hidden |= self.traced.iter().find(is_alike).map(|it| it.2).unwrap_or_else(|| {
                let barycentrics = [0, 1, 2].map(|other| f32::from(other == corner));
                let hidden = self.trace(&point(barycentrics), shots, all);
                self.traced.push((vertex, face.normal, hidden));
                hidden
            });
        }
        let length = Vec3::from(squared_lengths(face.corners)).max_element().sqrt();
        let steps = ((length / (pixel * side * SPACING)).round() as u32).min(MOST_STEPS);
        for barycentrics in lattice(steps).filter(|it| steps > 1 && !it.contains(&1.0)) {
            hidden |= self.trace(&point(barycentrics), shots, asked & !hidden);
        }
        hidden
    }

    /// Those of the `asked` cameras that are in front of the point, and hidden from it.
    fn trace(&mut self, point: &SurfacePoint, shots: &[&Shot], asked: u32) -> u32 {
        let (mut targets, mut bits, mut count) = ([Vec3::ZERO; BATCH], [0; BATCH], 0);
        for (bit, shot) in (0..).zip(shots).filter(|(bit, _)| asked >> bit & 1 == 1) {
            (targets[count], bits[count]) = (shot.centre, 1_u32 << bit);
            count += usize::from(point.normal.dot(shot.centre - point.origin) > 0.0);
        }
        let mut occluded = [false; BATCH];
        self.tracer.occluded_from(point, &targets[..count], &mut occluded[..count]);
        bits.into_iter().zip(occluded).filter(|it| it.1).map(|it| it.0).sum()
    }
}

/// Of the `asked` photo that shows a face finest: the size of a pixel there, and its longer side.
fn finest(face: &Face, shots: &[&Shot], asked: u32) -> Option<(f32, f32)> {
    let at = Sphere { centre: face.corners[0], radius: 0.0 };
    let asked = (0..).zip(shots).filter(|(bit, _)| asked >> bit & 1 == 1);
    asked.map(|(_, shot)| (shot.pixel_at(at), shot.side())).min_by(|a, b| a.0.total_cmp(&b.0))
}

/// The barycentrics that cut each edge into `steps`.
pub fn lattice(steps: u32) -> impl Iterator<Item = [f32; 3]> {
    let row = move |i| (0..=steps - i).map(move |j| [i, j, steps - i - j]);
    (0..=steps).flat_map(row).map(move |point| point.map(|it| it as f32 / steps as f32))
}

/// The cosine of the angle that a camera sees a face at.
fn slant(face: &Face, shot: &Shot) -> f32 {
    let [a, b, c] = face.corners;
    face.normal.dot((shot.centre - (a + b + c) / 3.0).normalize_or_zero())
}

/// How far inside the frame the pixels are; `None` if one is outside it, or they are painted out.
fn margin(pixels: &[Vec2], shot: &Shot) -> Option<f32> {
    let size = shot.view.size().as_vec2();
    let margin = pixels.iter().map(|&it| it.min(size - it).min_element()).fold(f32::MAX, f32::min);
    let is_covered = || shot.cover.as_ref().is_some_and(|cover| cover.touches(pixels));
    (margin >= -FRAME_TOLERANCE && !is_covered()).then_some(margin)
}

/// As in [`Densities`], if nothing hid the face.
fn density(face: &Face, shot: &Shot) -> Option<f32> {
    let slant = Some(slant(face, shot)).filter(|&it| it > GRAZING)?;
    let [a, b, c] = face.corners;
    let margin = margin(&[shot.project(a)?, shot.project(b)?, shot.project(c)?], shot)?;
    let pixel = shot.pixel_at(Sphere { centre: a, radius: 0.0 });
    // A slanted view also shows more of the error in the mesh, so slant counts beyond its area.
    let density = slant * slant.sqrt() / (pixel * pixel);
    Some(if margin < FRAME_MARGIN { density / 16.0 } else { density }).filter(|it| it.is_finite())
}

fn keep_best(mut found: Vec<Densities>, faces: &[Face], frame: f32) -> Views {
    let merit = |it: &Densities| -> f32 {
        it.of_faces.iter().zip(faces).map(|(density, face)| density.sqrt() * face.area).sum()
    };
    found.sort_by_cached_key(|it| std::cmp::Reverse(merit(it).to_bits()));
    let mut best = vec![0.0_f32; faces.len()];
    let mut count = 0;
    found.retain(|it| {
        count += 1;
        let is_kept =
            count <= KEPT || it.of_faces.iter().zip(&best).any(|(new, best)| *new > 4.0 * best);
        if is_kept {
            best.iter_mut().zip(&it.of_faces).for_each(|(best, new)| *best = best.max(*new));
        }
        is_kept
    });
    found.sort_by_key(|it| it.photo);
    let finest = best.into_iter().fold(0.0, f32::max);
    let sample = |&density: &f32| {
        let mut sample =
            Sample { merit: if density > 0.0 { u8::MAX } else { 0 }, ..Sample::default() };
        sample.worsen((finest / density).log2() / 2.0);
        sample
    };
    let mut samples = Vec::with_capacity(found.len() * faces.len());
    samples.extend(found.iter().flat_map(|it| &it.of_faces).map(sample));
    Views { photos: found.iter().map(|it| it.photo).collect(), samples, frame }
}
