//! Lists what a view has to draw, in order, with all that the shader needs to know of each.

use bakehouse_assets::mesh::{AlphaMode, Wrap};
use bakehouse_formats::vt::{Content, Rect, Region, Source};
use bytemuck::{Pod, Zeroable};
use glam::{DMat4, DVec3, DVec4, Mat4, Vec2, Vec3, Vec4};

use super::View;
use super::pipelines::{Coverage, Paint, Variant};
use crate::baked::Lightmap;
use crate::camera::Bounds;
use crate::model::{Batch, Geometry, ImageTexture, Model, Sheet, Surface};
use crate::scene::Material;
use crate::world::Placed;
use crate::{DebugView, Settings, Shading, Switch, maps, photos, ssdo};

/// The most copies of a repeating texture, along each axis, that the view of masks unfolds.
const MAX_COPIES: usize = 8;

/// The styles of `surface.wgsl`.
enum Style {
    Surface,
    Flat,
    FlatUnused,
}

/// Added to a flat style.
const UNTRIMMED: u32 = 4;
/// What stands for the part of a photo that trimming has dropped.
const DROPPED: Vec4 = Vec4::new(0.0, 0.0, 0.0, 1.0);
/// How far that lies behind the pieces, as a share of the distance from the eye.
const DROPPED_DEPTH: f64 = 1e-3;

/// `Draw` in `surface.wgsl`, padded to the alignment of a dynamic offset.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Uniform {
    pub eye_from_model: Mat4,
    normal_from_model: Mat4,
    color: Vec4,
    region: Region,
    unwrap: Vec4,
    roughness: f32,
    metallic: f32,
    cutoff: f32,
    style: u32,
    splat_scale: f32,
    measured: u32,
    repeats: f32,
    maps: u32,
    emissive: Vec3,
    lone_layer: u32,
    first_gain_cell: u32,
    gain_cell_side: f32,
    pub number: u32,
    tint: u32,
}

const _: () = assert!(size_of::<Uniform>() == 256);

impl Uniform {
    pub fn is_flat(&self) -> bool {
        self.style != Style::Surface as u32
    }
}

pub struct Draw<'a> {
    pub geometry: &'a Geometry,
    pub texture: &'a wgpu::BindGroup,
    /// With its index in the model.
    pub sheet: Option<(usize, &'a Sheet)>,
    /// Or the occlusion map in its place.
    pub lightmap: Option<&'a Lightmap>,
    pub variant: Variant,
    pub uniform: Uniform,
    pub instances: u32,
    /// Whether a wireframe shows its triangles.
    pub has_edges: bool,
    distance: f64,
}

/// What stands in where a model has no texture, or no triangles.
pub struct Blanks {
    pub white: ImageTexture,
    pub square: Geometry,
}

/// Opaque draws come first, nearest first. Blended ones follow, farthest first.
pub fn list<'a>(objects: &[Placed<'a>], blanks: &'a Blanks, view: &View) -> Vec<Draw<'a>> {
    let mut lister =
        Lister { blanks, view, eye: view.camera.eye(), planes: planes(view), draws: Vec::new() };
    for object in objects {
        if object.is_flat {
            lister.add_sheets(object);
        } else {
            (0..)
                .zip(&object.model.batches)
                .for_each(|(at, batch)| lister.add_batch(object, at, batch));
        }
    }
    let order = |draw: &Draw| match draw.variant.coverage {
        Coverage::Solid | Coverage::Cutout => (0, draw.distance),
        Coverage::Overlay | Coverage::Darken => (1, 0.0),
        Coverage::Blend => (2, -draw.distance),
    };
    lister
        .draws
        .sort_by(|a, b| order(a).0.cmp(&order(b).0).then(order(a).1.total_cmp(&order(b).1)));
    lister.draws
}

/// Puts the sky after what is opaque, so that it is drawn only where it shows.
pub fn add_backdrop<'a>(draws: &mut Vec<Draw<'a>>, blanks: &'a Blanks) {
    let draw = Draw {
        geometry: &blanks.square,
        texture: &blanks.white.binding,
        sheet: None,
        lightmap: None,
        variant: Variant::plain(Paint::Backdrop),
        uniform: Uniform::zeroed(),
        instances: 1,
        has_edges: false,
        distance: f64::INFINITY,
    };
    draws.insert(draws.partition_point(|it| it.variant.coverage != Coverage::Blend), draw);
}

/// Whether anything can be brighter than white, wherever the camera looks.
pub fn has_high_range(objects: &[Placed], view: &View) -> bool {
    matches!(view.settings.debug, Some(DebugView::Light | DebugView::Indirect))
        || objects.iter().any(|object| {
            let mut images = object.model.sheets.iter().filter_map(|sheet| sheet.image.as_ref());
            let is_lit = |batch: &Batch| is_lit(object, batch, view.settings);
            images.any(|image| image.has_high_range)
                || object.stream.is_some_and(|stream| stream.has_high_range())
                || object.relit.is_some()
                || object.model.probes.is_some()
                || object.coat.is_some()
                || (!object.is_flat && object.model.batches.iter().any(is_lit))
        })
}

fn lightmap<'a>(object: &Placed<'a>, batch: &Batch) -> Option<&'a Lightmap> {
    object.lightmap.filter(|_| batch.takes_lightmap())
}

pub fn is_lit(object: &Placed, batch: &Batch, settings: &Settings) -> bool {
    let surface = &batch.surface;
    match settings.shading.unwrap_or(object.material.shading) {
        _ if object.relit.is_some() || object.darkens.is_some() => false,
        _ if settings.layer.is_some() && !object.model.sheets.is_empty() => false,
        _ if object.model.probes.is_some() => false,
        Shading::Auto if lightmap(object, batch).is_some() => true,
        // Whoever gives a sky or probes means them to light the objects.
        Shading::Auto if object.has_sky || object.has_probes => !surface.is_unlit,
        Shading::Auto => !surface.is_unlit && !surface.is_scan,
        chosen => chosen == Shading::Lit,
    }
}

/// A room's walls are left out from behind, so that one can look in.
pub fn shows_both_sides(model: &Model, surface: &Surface, material: &Material) -> bool {
    material.is_double_sided.unwrap_or(surface.is_double_sided && !model.is_interior)
}

/// The four sides of the view's part, facing inward.
pub fn planes(view: &View) -> [DVec4; 4] {
    let (clip, size) = (view.clip_from_eye(), view.size.as_dvec2());
    let (columns, rows) = (view.part.columns(), view.part.rows());
    let [left, right] = [columns.start, columns.end]
        .map(|x| clip.row(0) - clip.row(3) * (2.0 * f64::from(x) / size.x - 1.0));
    let [top, bottom] = [rows.start, rows.end]
        .map(|y| clip.row(1) - clip.row(3) * (1.0 - 2.0 * f64::from(y) / size.y));
    [left, -right, -top, bottom]
}

struct Lister<'a, 'v> {
    blanks: &'a Blanks,
    view: &'v View<'v>,
    eye: DVec3,
    planes: [DVec4; 4],
    draws: Vec<Draw<'a>>,
}

impl<'a> Lister<'a, '_> {
    fn add_batch(&mut self, object: &Placed<'a>, index: u32, batch: &'a Batch) {
        let (Batch { geometry, surface, .. }, material) = (batch, object.material);
        let geometry = object.relit.unwrap_or(geometry);
        let sheet = batch.sheet.filter(|_| object.darkens.is_none());
        let Some(mut draw) =
            self.draw(object, sheet, geometry, object.world_from_model, &geometry.bounds)
        else {
            return;
        };

        draw.has_edges =
            object.darkens.is_none() && object.model.cloud.is_none() && !object.is_backdrop;
        let image = draw.sheet.map(|(_, sheet)| sheet.image.as_ref());
        let has_texel_alpha = match (image, object.stream) {
            (Some(Some(image)), _) => image.has_alpha,
            (Some(None), Some(stream)) => stream.has_alpha(),
            _ => false,
        };
        let has_alpha = has_texel_alpha || surface.has_vertex_alpha || surface.color[3] < 1.0;
        (draw.variant.coverage, draw.uniform.cutoff) = match surface.alpha {
            _ if object.darkens.is_some() => (Coverage::Darken, 0.0),
            AlphaMode::Mask { cutoff } if has_alpha => (Coverage::Cutout, cutoff),
            AlphaMode::Blend if has_alpha => (Coverage::Blend, 0.0),
            _ => (Coverage::Solid, 0.0),
        };
        let is_double_sided = match object.darkens {
            Some((model, material)) => shows_both_sides(model, &model.batches[0].surface, material),
            None => shows_both_sides(object.model, surface, material),
        };
        let back = if object.world_from_model.determinant() < 0.0 {
            wgpu::Face::Front
        } else {
            wgpu::Face::Back
        };
        draw.variant.cull = (!is_double_sided).then_some(back);
        draw.variant.is_lit = is_lit(object, batch, self.view.settings);
        draw.lightmap = lightmap(object, batch).filter(|_| object.darkens.is_none());
        draw.variant.has_lightmap = draw.lightmap.is_some();
        draw.variant.has_probes = object.has_probes && draw.lightmap.is_none();
        draw.variant.has_sky = object.has_sky;
        // In the studio, pure white would leave no room for shading.
        let is_greyed =
            surface.is_blank && draw.lightmap.is_none() && !object.has_probes && !object.has_sky;
        let color = if is_greyed { [0.6, 0.6, 0.6, 1.0] } else { surface.color };
        draw.variant.has_maps |= draw.variant.is_lit && draw.uniform.maps & !maps::COLOR != 0;
        draw.uniform = Uniform {
            emissive: surface.emissive.into(),
            color: Vec4::from(color) * material.color.map_or(Vec4::ONE, |tint| tint.extend(1.0)),
            roughness: material.roughness.unwrap_or(surface.roughness),
            metallic: material.metallic.unwrap_or(surface.metallic),
            style: Style::Surface as u32,
            ..draw.uniform
        };
        if object.relit.is_some() || object.darkens.is_some() {
            draw.uniform.color = Vec4::ONE;
        }
        let coat = object.coat.map(|(file, coat)| (file, coat.number, coat.repeats));
        let coat = coat.or(object.model.measured.as_ref().map(|file| (file, index, 1.0)));
        if let Some(cloud) = object.model.cloud {
            (draw.instances, draw.uniform.splat_scale) = cloud.shown(self.view.settings);
            (draw.variant.is_splat, draw.variant.coverage) = (true, Coverage::Cutout);
        } else if let Some((file, number, repeats)) = coat.filter(|_| object.relit.is_none()) {
            (draw.variant.paint, draw.variant.coverage) = (Paint::Measured, Coverage::Solid);
            (draw.variant.has_maps, draw.variant.unlevels, draw.uniform.maps) = (false, false, 0);
            (draw.texture, draw.uniform.measured, draw.uniform.repeats) =
                (&file.binding, number, repeats);
            draw.uniform.color = material.color.map_or(Vec4::ONE, |tint| tint.extend(1.0));
        }
        let shows_maps = draw.variant.is_lit && draw.variant.paint != Paint::Measured;
        if let Some(map) = surface.occlusion_map.filter(|_| shows_maps) {
            (draw.lightmap, draw.variant.has_occlusion_map) =
                (Some(&object.model.occlusion_maps[map]), true);
        }
        draw.variant.has_tangents = draw.variant.has_maps && draw.geometry.tangents.is_some();
        draw.variant.is_occluded = ssdo::shades(object, batch, draw.variant.is_lit)
            && draw.variant.coverage != Coverage::Blend
            && draw.uniform.lone_layer == 0;
        self.draws.push(draw);
    }

    /// In the view of masks, each sheet is drawn as unused, and the mesh's UVs over it.
    fn add_sheets(&mut self, object: &Placed<'a>) {
        let (model, square) = (object.model, &self.blanks.square);
        let shows_use =
            self.view.settings.debug == Some(DebugView::Masks) && !model.batches.is_empty();
        let style = if shows_use { Style::FlatUnused } else { Style::Flat } as u32;
        let place = |sheet: usize| object.world_from_model * model.sheets[sheet].flat_from_uv();
        let flat = |lister: &Self, sheet: usize, geometry| {
            lister.draw(object, Some(sheet), geometry, place(sheet), &square.bounds)
        };
        let untrimmed = model.untrimmed.get();
        for (index, sheet) in model.sheets.iter().enumerate() {
            let (geometry, style) = if sheet.is_trimmed() {
                let photo = model.whole_photos.get().and_then(|it| it.get(index)?.as_ref());
                self.add_dropped(object, place(index), photo);
                (untrimmed.and_then(|it| it.pieces[index].as_ref()), style | UNTRIMMED)
            } else {
                (Some(square), style)
            };
            let Some(mut draw) = geometry.and_then(|it| flat(self, index, it)) else { continue };
            draw.uniform.style = style;
            self.draws.push(draw);
        }
        for (index, batch) in model.batches.iter().enumerate().filter(|_| shows_use) {
            let Some(sheet) = batch.sheet else { continue };
            let (geometry, style) = match model.sheets[sheet].is_trimmed() {
                true => (untrimmed.and_then(|it| it.batches[index].as_ref()), UNTRIMMED),
                false => (Some(&batch.geometry), 0),
            };
            let [across, down] = [0, 1].map(|axis| {
                let range = batch.geometry.uv_range.map(|uv| uv[axis]);
                copies(model.sheets[sheet].source.wrap[axis], range)
            });
            for (x, y) in across.iter().flat_map(|x| down.iter().map(move |y| (x, y))) {
                let Some(mut draw) = geometry.and_then(|it| flat(self, sheet, it)) else {
                    continue;
                };
                draw.uniform.style |= style;
                draw.uniform.unwrap = Vec4::new(x.x, y.x, x.y, y.y);
                draw.variant.coverage = Coverage::Overlay;
                self.draws.push(draw);
            }
        }
    }

    /// The whole of a trimmed photo: a blank behind its pieces, or else its file over them. The
    /// pieces are drawn even so, as they ask for the tiles and answer a click.
    fn add_dropped(
        &mut self,
        object: &Placed<'a>,
        world_from_photo: DMat4,
        photo: Option<&'a ImageTexture>,
    ) {
        // Scaled about the eye, it covers the same pixels.
        let farther = DMat4::from_translation(self.eye)
            * DMat4::from_scale(DVec3::splat(1.0 + DROPPED_DEPTH))
            * DMat4::from_translation(-self.eye);
        let square = &self.blanks.square;
        if let Some(mut draw) =
            self.draw(object, None, square, farther * world_from_photo, &square.bounds)
        {
            (draw.uniform.style, draw.uniform.color) = (Style::FlatUnused as u32, DROPPED);
            if let Some(ImageTexture { binding, size, .. }) = photo {
                draw.uniform.region =
                    Region::new(Rect { x: 0, y: 0, size: *size }, [Wrap::Clamp; 2]);
                (draw.uniform.color, draw.uniform.maps) = (Vec4::ONE, maps::COLOR);
                (draw.texture, draw.variant.coverage) = (binding, Coverage::Overlay);
            }
            self.draws.push(draw);
        }
    }

    /// A flat, solid draw; `None` if it lies outside the view.
    fn draw(
        &self,
        object: &Placed<'a>,
        index: Option<usize>,
        geometry: &'a Geometry,
        world_from_model: DMat4,
        bounds: &Bounds,
    ) -> Option<Draw<'a>> {
        let eye_from_model = DMat4::from_translation(-self.eye) * world_from_model;
        let corners = bounds.corners().map(|corner| eye_from_model * corner.extend(1.0));
        if self.planes.iter().any(|plane| corners.iter().all(|corner| plane.dot(*corner) < 0.0)) {
            return None;
        }
        let (white, sheet) = (&self.blanks.white, index.map(|it| &object.model.sheets[it]));
        let (texture, region, paint) = match (sheet, object.stream) {
            (Some(Sheet { image: Some(image), region, .. }), _) => {
                (&image.binding, *region, Paint::Image)
            }
            (Some(sheet), Some(stream)) => (&stream.cache.binding, sheet.region, Paint::Tiles),
            _ => (
                &white.binding,
                Region::new(Rect { x: 0, y: 0, size: white.size }, [Wrap::Clamp; 2]),
                Paint::Image,
            ),
        };
        let (settings, source) = (self.view.settings, sheet.map(|sheet| &sheet.source));
        let has_color = |source: &&Source| source.has(Content::Color) || !object.is_flat;
        // Laid flat, a source with no colour shows what it has.
        let first =
            source.filter(|it| !has_color(it)).and_then(|it| it.maps.first()).map(|it| it.content);
        let lone_layer = source.and(settings.layer).or(first).map_or(0, maps::flag);
        let gains =
            sheet.and_then(|sheet| sheet.gains).filter(|_| settings.level_seams == Switch::Off);
        let missing =
            object.stream.filter(|_| source.is_some()).map_or(0, |it| it.cache.missing_channels());
        let tint = match settings.debug {
            Some(DebugView::Tiles) => object.tile_tint,
            _ => index.map(photos::tint),
        };
        let uniform = Uniform {
            maps: source.map_or(0, maps::flags) | missing,
            lone_layer,
            tint: tint.map_or(0, |[r, g, b]| u32::from_le_bytes([r, g, b, 255])),
            first_gain_cell: gains.unwrap_or_default().first,
            gain_cell_side: gains.unwrap_or_default().side as f32,
            eye_from_model: eye_from_model.as_mat4(),
            normal_from_model: normal_matrix(&world_from_model),
            color: Vec4::ONE,
            region,
            unwrap: Vec4::new(1.0, 1.0, 0.0, 0.0),
            style: Style::Flat as u32,
            ..Uniform::zeroed()
        };
        let variant = Variant {
            has_maps: lone_layer != 0,
            unlevels: gains.is_some(),
            ..Variant::plain(paint)
        };
        Some(Draw {
            geometry,
            texture,
            sheet: index.zip(sheet),
            lightmap: None,
            variant,
            uniform,
            instances: 1,
            has_edges: false,
            distance: eye_from_model.transform_point3(bounds.centre()).length(),
        })
    }
}

pub fn normal_matrix(world_from_model: &DMat4) -> Mat4 {
    let turn = glam::DMat3::from_mat4(*world_from_model);
    DMat4::from_mat3(turn.inverse().transpose() * turn.determinant().abs().cbrt()).as_mat4()
}

/// The scale and the offset that bring each copy of a texture within `range` to 0..1.
fn copies(wrap: Wrap, range: [f32; 2]) -> Vec<Vec2> {
    let (first, last) = (range[0].floor() as i32, (range[1].ceil() as i32).saturating_sub(1));
    let copy = |index: i32| match wrap {
        Wrap::Mirror if index % 2 != 0 => Vec2::new(-1.0, index as f32 + 1.0),
        _ => Vec2::new(1.0, -(index as f32)),
    };
    match wrap {
        Wrap::Clamp => vec![Vec2::X],
        Wrap::Repeat | Wrap::Mirror => (first..=last).take(MAX_COPIES).map(copy).collect(),
    }
}
