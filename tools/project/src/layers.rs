//! Warps a photo's neighbours into its plane, by way of the mesh, as layers to retouch against.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use bakehouse_assets::cameras::View;
use bakehouse_assets::image::{self, Bitmap};
use bakehouse_formats::obj;
use bakehouse_geometry::bvh::{Bvh, Tracer};
use bakehouse_geometry::surface::SurfacePoint;
use bakehouse_imaging::bilinear::Bilinear;
use bakehouse_tool::{Context, Error, Result};
use glam::{DVec2, UVec2, Vec2, Vec4};
use rayon::prelude::*;

use crate::folder::stem;
use crate::photos::{Shot, Sphere};
use crate::surface::Surface;

/// The most layers for one photo.
const MOST: usize = 8;
/// Depth and visibility are found at the corners of cells of this many pixels a side.
const CELL: u32 = 4;
/// A cell that is this many times deeper than it is wide lies across an outline, and is left clear.
const OUTLINE: f32 = 10.0;

pub fn folder(output: &Path) -> PathBuf {
    output.with_file_name(format!("{}-neighbours", obj::stem(output)))
}

/// The photos that `names` mean: by their path in the folder or their file's name, with the
/// extension or without.
pub fn find(names: &[String], shots: &[Shot]) -> Result<Vec<usize>> {
    let find = |name: &String| {
        let wanted = name.replace('\\', "/").to_lowercase();
        let is_tail =
            |whole: &str, tail: &str| whole == tail || whole.ends_with(&format!("/{tail}"));
        let is_meant = |shot: &Shot| {
            let name = shot.name.to_lowercase();
            [name.as_str(), stem(&name)]
                .iter()
                .any(|it| is_tail(it, &wanted) || is_tail(&wanted, it))
        };
        match Vec::from_iter((0..shots.len()).filter(|&photo| is_meant(&shots[photo])))[..] {
            [photo] => Ok(photo),
            [] => {
                Err(Error::new(format!("`neighbours` names {name}, which is not among the photos")))
            }
            _ => Err(Error::new(format!(
                "`neighbours` names {name}, and several photos have that name"
            ))
            .with_help("give its subfolder too")),
        }
    };
    names.iter().map(find).collect()
}

pub struct Layers<'a> {
    pub surface: &'a Surface,
    /// Of the faces as they are now.
    pub bvh: &'a Bvh,
    pub neighbours: &'a [[u32; 3]],
    pub photos: &'a [Option<u16>],
    pub shots: &'a [Shot],
    pub context: &'a Context<'a>,
}

/// What a photo shows at the corners of its cells: the point, and the normal there.
struct Lattice {
    nodes: Vec<Option<SurfacePoint>>,
    count: UVec2,
}

impl Layers<'_> {
    /// Returns the files, from the output's folder.
    pub fn write(&self, photo: usize) -> Result<Vec<PathBuf>> {
        let (shot, others) = (&self.shots[photo], self.across_seams(photo));
        if others.is_empty() {
            self.context.warn(format!(
                "{} meets no other photo on the mesh, so it has no layers",
                shot.name
            ));
            return Ok(Vec::new());
        }
        let lattice = self.lattice(&shot.working_view);
        let flat = |shot: &Shot| stem(&shot.name).replace('/', "-");
        let write = |other: &Shot| {
            self.context.check_cancelled()?;
            let source = image::load(&other.working_copy, self.context)?.into_srgb()?;
            let layer = self.warp(&lattice, &shot.working_view, other, &source);
            let mut png = Vec::new();
            image::encode_png(&layer, &mut png)?;
            let path = folder(self.context.output()).join(flat(shot)).join(flat(other) + ".png");
            self.context.write(&path, &png).map(|()| path)
        };
        others.into_iter().take(MOST).map(|other| write(&self.shots[other])).collect()
    }

    /// The photos that share a seam with one, the longest first.
    fn across_seams(&self, photo: usize) -> Vec<usize> {
        let of = |face: u32| self.photos.get(face as usize).copied().flatten().map(usize::from);
        let mut lengths = BTreeMap::<usize, f32>::new();
        for face in (0..self.photos.len() as u32).filter(|&face| of(face) == Some(photo)) {
            let corners = self.surface.corners(face);
            for (side, other) in self.neighbours[face as usize].into_iter().enumerate() {
                if let Some(other) = of(other).filter(|&other| other != photo) {
                    *lengths.entry(other).or_default() +=
                        corners[side].distance(corners[(side + 1) % 3]);
                }
            }
        }
        let mut others = Vec::from_iter(lengths);
        others.sort_by(|a, b| b.1.total_cmp(&a.1));
        others.into_iter().map(|it| it.0).collect()
    }

    fn lattice(&self, view: &View) -> Lattice {
        let count = (view.size().as_uvec2() + CELL - 1) / CELL + 1;
        let eye =
            SurfacePoint { origin: view.centre().as_vec3(), normal: view.forward().as_vec3() };
        let row = |tracer: &mut Tracer, y: u32| {
            let ray = |x| view.ray((UVec2::new(x, y) * CELL).as_dvec2()).as_vec3();
            let (rays, mut hits) =
                (Vec::from_iter((0..count.x).map(ray)), vec![None; count.x as usize]);
            // Few at a time: the rays of a packet should fan out, and these are nearly parallel.
            for (rays, hits) in rays.chunks(32).zip(hits.chunks_mut(32)) {
                tracer.closest(&eye, rays, f32::INFINITY, hits);
            }
            Vec::from_iter(hits.into_iter().map(|hit| {
                let (hit, surface) = (hit?, self.surface);
                let normal = surface.normal_and_area(hit.triangle).0;
                Some(SurfacePoint::on_triangle(
                    surface.corners(hit.triangle),
                    hit.barycentrics,
                    normal,
                ))
            }))
        };
        let rows = (0..count.y).into_par_iter().map_init(|| self.bvh.tracer(), row);
        Lattice { nodes: rows.flatten_iter().collect(), count }
    }

    /// `source` as `view` would show it. It is clear where the two do not see the same surface.
    fn warp(&self, lattice: &Lattice, view: &View, other: &Shot, source: &Bitmap) -> Bitmap {
        let place = |tracer: &mut Tracer, node: &Option<SurfacePoint>| {
            let (point, mut occluded) = ((*node)?, [false]);
            let pixel = other.working_view.project(point.origin.as_dvec3())?;
            let lift = point.normal * other.pixel_at(Sphere { centre: point.origin, radius: 0.0 });
            let lifted = SurfacePoint { origin: point.origin + lift, ..point };
            tracer.occluded_from(&lifted, &[other.centre], &mut occluded);
            let is_framed =
                pixel.cmpge(DVec2::ZERO).all() && pixel.cmple(source.size.as_dvec2()).all();
            (is_framed && !occluded[0]).then(|| pixel.as_vec2())
        };
        let places: Vec<_> =
            lattice.nodes.par_iter().map_init(|| self.bvh.tracer(), place).collect();
        let (size, eye) = (view.size(), view.centre().as_vec3());
        let steepest = OUTLINE * CELL as f32 / view.focal_length() as f32;
        let mut data = vec![0; 4 * size.area() as usize];
        data.par_chunks_mut(4 * size.width as usize).enumerate().for_each(|(y, row)| {
            let (top, down) =
                (y / CELL as usize * lattice.count.x as usize, within(y % CELL as usize));
            for (cell, pixels) in row.chunks_mut(4 * CELL as usize).enumerate() {
                let nodes =
                    [0, 1, lattice.count.x, lattice.count.x + 1].map(|it| top + cell + it as usize);
                let [Some(a), Some(b), Some(c), Some(d)] = nodes.map(|it| places[it]) else {
                    continue;
                };
                let points =
                    nodes.map(|it| lattice.nodes[it].map_or(0.0, |it| it.origin.distance(eye)));
                let depths = Vec4::from(points);
                if depths.max_element() - depths.min_element() > steepest * depths.min_element() {
                    continue;
                }
                for (x, pixel) in pixels.as_chunks_mut().0.iter_mut().enumerate() {
                    let [red, green, blue] =
                        bilinear(source, a.lerp(c, down).lerp(b.lerp(d, down), within(x)));
                    *pixel = [red, green, blue, u8::MAX];
                }
            }
        });
        Bitmap { size, has_alpha: true, data }
    }
}

/// The centre of a cell's pixel, as a share of the cell.
fn within(pixel: usize) -> f32 {
    (pixel as f32 + 0.5) / CELL as f32
}

fn bilinear(photo: &Bitmap, pixel: Vec2) -> [u8; 3] {
    let value = |x, y| Vec4::from(photo.pixel(x, y).map(f32::from));
    (Bilinear::clamped(photo.size, pixel).sample(value) + 0.5).truncate().as_u8vec3().into()
}
