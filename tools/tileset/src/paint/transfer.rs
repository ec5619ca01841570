//! The images of a coarse tile, baked from its children.

use bakehouse_assets::image::{Precision, Size, TexelFormat, Texels};
use bakehouse_geometry::tangents;
use bakehouse_geometry::uv::scanline::Triangle;
use bakehouse_imaging::{Mask, dilate};
use bakehouse_tool::{Context, Result};
use foldhash::HashMap;
use glam::{IVec2, Mat2, Vec2, Vec3, Vec3A, Vec4};
use rayon::prelude::*;

use super::finer::{Finer, Shown};
use crate::geometry::{Patch, Vertex};
use crate::look::{COLOR, Class, EMISSIVE, LAYERS, Look, NORMAL, ORM};
use crate::plan::Node;

/// A ray starts this many typical distances above the tile, and one step of the grid more.
const REACH: f32 = 3.0;
/// The rows that one thread bakes in turn. It goes down each column, so that it stays in one part of the
/// children's images, however a chart is turned.
const BAND: usize = 32;
/// In place of a facet, for a texel that none shows.
const UNUSED: u32 = u32::MAX;

/// A triangle of the tile.
struct Facet<'a> {
    look: &'a Look,
    class: Class,
    vertices: [&'a Vertex; 3],
    /// In texels.
    places: [Vec2; 3],
    /// From texels beyond the first corner to the second and the third barycentric.
    to_barycentrics: Mat2,
    positions: [Vec3A; 3],
    /// They are smooth across seams and creases, so that rays leave no gap.
    normals: [Vec3A; 3],
}

/// One image for each layer of the node's sheet, if it has one.
pub fn transfer(
    node: &Node,
    patches: &[Patch],
    finer: &Finer,
    context: &Context,
) -> Result<Vec<Texels>> {
    let Some(size) = node.sheets.first().map(|sheet| sheet.size) else { return Ok(Vec::new()) };
    let facets = facets(patches, finer, size);
    let (owners, used) = rasterise(&facets, size);
    let (layers, width) =
        (Vec::from_iter(node.images().map(|(_, layer)| layer)), size.width as usize);
    let format = |layer: usize| {
        let has_alpha = layer == COLOR && finer.may_be_clear();
        TexelFormat { content: LAYERS[layer], precision: Precision::U8, has_alpha }
    };
    let reach = REACH * node.deviation.from_children + 1.0;
    let bake = |(band, owners): (usize, &[u32])| {
        context.check_cancelled()?;
        let mut values = vec![vec![Vec4::W; owners.len()]; layers.len()];
        // The children's triangle at each texel of the column before.
        let mut beside = [0; BAND];
        for x in 0..width {
            for (row, beside) in beside[..owners.len() / width].iter_mut().enumerate() {
                let Some(facet) = facets.get(owners[row * width + x] as usize) else { continue };
                let place = IVec2::new(x as i32, (band * BAND + row) as i32);
                let barycentrics = facet.barycentrics(place.as_vec2() + 0.5);
                let (point, normal) =
                    (mix(facet.positions, barycentrics), mix(facet.normals, barycentrics));
                let spot = finer.find(point, normal, facet.class, reach, *beside);
                *beside = spot.triangle;
                let shown = finer.at(spot);
                for (values, &layer) in values.iter_mut().zip(&layers) {
                    values[row * width + x] = facet.value(layer, barycentrics, normal, &shown);
                }
            }
        }
        let stored = |(values, &layer): (&Vec<Vec4>, &usize)| {
            let mut bytes = vec![0; values.len() * format(layer).bytes()];
            format(layer).write(values, &mut bytes);
            bytes
        };
        Ok(Vec::from_iter(values.iter().zip(&layers).map(stored)))
    };
    let bands =
        owners.par_chunks(BAND * width).enumerate().map(bake).collect::<Result<Vec<_>>>()?;
    let image = |(index, &layer): (usize, &usize)| {
        let data = Vec::from_iter(bands.iter().map(|band| &band[index][..])).concat();
        let mut texels = Texels { size, format: format(layer), data };
        dilate::pull_push(&mut texels, &used);
        texels
    };
    Ok(layers.iter().enumerate().map(image).collect())
}

fn mix([a, b, c]: [Vec3A; 3], weights: Vec3A) -> Vec3A {
    a * weights.x + b * weights.y + c * weights.z
}

fn facets<'a>(patches: &'a [Patch], finer: &Finer, size: Size) -> Vec<Facet<'a>> {
    let triangles = || {
        patches.iter().flat_map(|patch| {
            let corners =
                |triangle: &[u32; 3]| triangle.map(|index| &patch.vertices[index as usize]);
            patch.triangles.iter().map(move |triangle| (&patch.look, corners(triangle)))
        })
    };
    let position = |vertex: &Vertex| (vertex.position - finer.origin).as_vec3a();
    let across = |[a, b, c]: [Vec3A; 3]| (b - a).cross(c - a);
    let mut sums = HashMap::<_, Vec3A>::default();
    for (_, vertices) in triangles() {
        let across = across(vertices.map(position));
        vertices.iter().for_each(|vertex| *sums.entry(vertex.position).or_default() += across);
    }
    let facet = |(look, vertices): (&'a Look, [&'a Vertex; 3])| {
        let (places @ [a, b, c], positions) =
            (vertices.map(|it| it.uv * size.as_vec2()), vertices.map(position));
        let flat = across(positions).try_normalize()?;
        // On a thin sheet, the normals of its two sides cancel.
        let smooth = |vertex: &Vertex| {
            sums[&vertex.position].try_normalize().filter(|it| it.dot(flat) > 0.3)
        };
        let normals = vertices.map(|vertex| smooth(vertex).unwrap_or(flat));
        let to_barycentrics = Mat2::from_cols(b - a, c - a).inverse_or_zero();
        Some(Facet {
            look,
            class: look.class(),
            vertices,
            places,
            to_barycentrics,
            positions,
            normals,
        })
    };
    triangles().filter_map(facet).collect()
}

/// The facet of each texel that a bilinear look-up can reach, and a mask of those texels.
fn rasterise(facets: &[Facet], size: Size) -> (Vec<u32>, Mask) {
    let (mut owners, mut used) = (vec![UNUSED; size.area() as usize], Mask::black(size));
    let [right, bottom] = [size.width, size.height].map(|side| i64::from(side) - 1);
    // A texel whose centre lies in a facet is that facet's, whichever others come near.
    for is_inside in [false, true] {
        for (index, facet) in (0..).zip(facets) {
            let Some(triangle) = Triangle::of_texels(facet.places.map(|it| it.as_dvec2().into()))
            else {
                continue;
            };
            let rows = triangle.rows();
            triangle.for_each_row([rows[0].max(0), rows[1].min(bottom)], |y, near| {
                let [first, last] = if is_inside { triangle.centres_in(y) } else { near };
                let (first, last) = (first.max(0), last.min(right));
                if first <= last {
                    owners[(y * (right + 1) + first) as usize..][..=(last - first) as usize]
                        .fill(index);
                    used.paint(y as u32, first as u32, last as u32);
                }
            });
        }
    }
    (owners, used)
}

impl Facet<'_> {
    /// Of a point of it at or near `place`.
    fn barycentrics(&self, place: Vec2) -> Vec3A {
        let Vec2 { x, y } = self.to_barycentrics * (place - self.places[0]);
        let inside = Vec3A::new(1.0 - x - y, x, y).max(Vec3A::ZERO);
        inside / inside.element_sum()
    }

    /// What a layer must hold for the facet to look as `shown` does from the side of `normal`.
    #[inline]
    fn value(&self, layer: usize, barycentrics: Vec3A, normal: Vec3A, shown: &Shown) -> Vec4 {
        match layer {
            COLOR => shown.color(),
            NORMAL if self.look.layers[NORMAL] => {
                let (normals, tangents) =
                    (self.vertices.map(|it| it.normal), self.vertices.map(|it| it.tangent));
                let frame = tangents::frame(normals, tangents, Vec3::from(barycentrics));
                (0.5 * tangents::into_frame(frame, shown.normal(normal)) + 0.5).extend(1.0)
            }
            ORM => shown.orm(),
            EMISSIVE if self.look.layers[EMISSIVE] => {
                (shown.emissive() / self.look.emissive[0]).extend(1.0)
            }
            _ => LAYERS[layer].background(),
        }
    }
}
