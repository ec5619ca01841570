//! Where each visible object stands, with all that drawing it takes.

use glam::{DMat4, DVec3};

use super::{Asset, World};
use crate::DebugView;
use crate::baked::{self, Baked, Lightmap};
use crate::camera::Bounds;
use crate::measured::{Coat, Measured};
use crate::model::{Geometry, Model};
use crate::scene::{Material, Object};
use crate::stream::Stream;
use crate::tileset::TileStream;

/// An object's first vertices and its place, which differ whenever its surface does.
pub type Shape = (Option<wgpu::Buffer>, DMat4);

/// A visible object that has loaded.
#[derive(Clone, Copy)]
pub struct Placed<'a> {
    pub model: &'a Model,
    pub stream: Option<&'a Stream>,
    pub material: &'a Material,
    /// Whether its sheets are shown, and not its triangles.
    pub is_flat: bool,
    /// Whether it is the sky around the scene.
    pub is_backdrop: bool,
    pub world_from_model: DMat4,
    pub bounds: Bounds,
    /// Drawn unlit in place of the model's own geometry.
    pub relit: Option<&'a Geometry>,
    /// The object that this one is the ambient occlusion of.
    pub darkens: Option<(&'a Model, &'a Material)>,
    /// Whether another object is its ambient occlusion.
    pub is_darkened: bool,
    pub coat: Option<(&'a Measured, &'a Coat)>,
    /// For a tile of a tileset: the sRGB colour that stands for its level.
    pub tile_tint: Option<[u8; 3]>,
    pub lightmap: Option<&'a Lightmap>,
    /// Whether the scene has probes to light it.
    pub has_probes: bool,
    /// Whether the scene has an environment map.
    pub has_sky: bool,
}

impl World {
    pub fn placed(&self, debug: Option<DebugView>) -> Vec<Placed<'_>> {
        let (mut placed, mut loose) = (Vec::new(), Vec::new());
        // A lighting file shows on a ball where there is nothing else for it to light.
        let visible = || self.scene.objects.iter().filter(|object| object.is_visible);
        let degree = |path| Some(self.model(path)?.lighting.as_ref()?.degree());
        let ball = visible().max_by_key(|object| degree(&object.path));
        let ball = ball.filter(|_| visible().all(|object| object.is_lighting()));
        for object in visible().filter(|object| !object.is_lighting()).chain(ball) {
            let Some(Asset { model: Some(model), stream, tileset, pattern, .. }) =
                self.assets.get(&object.path)
            else {
                continue;
            };
            if let Some(tileset) = tileset {
                if debug != Some(DebugView::Masks) {
                    placed.extend(self.placed_tiles(object, model, tileset));
                }
                continue;
            }
            let model = pattern
                .as_ref()
                .filter(|_| object.is_booth)
                .map_or(model, |pattern| &pattern.booth);
            let is_flat = model.batches.is_empty() || debug == Some(DebugView::Masks);
            let Some(bounds) = (if is_flat { model.flat_bounds() } else { model.bounds() }) else {
                continue;
            };
            let unplaced = Placed {
                stream: stream.as_ref(),
                is_flat,
                lightmap: baked::lightmap_of(self, object),
                coat: object
                    .coat
                    .as_ref()
                    .and_then(|coat| Some((self.model(&coat.path)?.measured.as_ref()?, coat))),
                ..Placed::new(model, &object.material, bounds)
            };
            match object.transform.filter(|_| debug != Some(DebugView::Masks)) {
                None if is_flat => loose.push(unplaced),
                Some(transform) if is_flat => {
                    placed.push(unplaced.with_height(1.0).moved(transform))
                }
                _ => {
                    placed.push(unplaced.moved(
                        self.world_from_file(object) * DMat4::from_translation(model.origin),
                    ))
                }
            }
        }
        for flat in loose {
            placed.push(match bounds(&placed) {
                None => flat.with_height(1.0),
                Some(rest) => {
                    let height = rest.size().y.max(rest.size().max_element() / 4.0);
                    let flat = flat.with_height(if placed.iter().all(|placed| placed.is_flat) {
                        rest.size().y
                    } else {
                        height
                    });
                    let x = rest.max.x + flat.bounds.size().y * 0.1 + flat.bounds.size().x / 2.0;
                    flat.moved(DMat4::from_translation(rest.centre().with_x(x)))
                }
            });
        }
        crate::occlusion::lay_over(&mut placed);
        let Baked { probes, sky, .. } = Baked::of(self);
        for object in &mut placed {
            (object.has_probes, object.has_sky) = (probes.is_some(), sky.is_some());
        }
        placed
    }

    /// A ball for each probe, where they are asked for among other objects.
    pub fn placed_probes<'a>(&'a self, material: &'a Material) -> Option<Placed<'a>> {
        let is_listed = || self.placed(None).iter().any(|it| it.model.probes.is_some());
        let path = baked::probes_file(self).filter(|_| self.shows_probes && !is_listed());
        let model = self.model(path?)?;
        Some(
            Placed::new(model, material, model.bounds()?)
                .moved(DMat4::from_translation(model.origin)),
        )
    }

    /// The tileset's empty `model` holds its place, and each tile has the bounds of the whole. So
    /// nothing that depends on those changes as tiles come and go.
    fn placed_tiles<'a>(
        &self,
        object: &'a Object,
        model: &'a Model,
        tileset: &'a TileStream,
    ) -> impl Iterator<Item = Placed<'a>> + use<'a> {
        let whole = Placed::new(model, &object.material, tileset.bounds())
            .moved(self.world_from_file(object));
        let tiles = tileset.shown.iter().map(move |tile| Placed {
            model: &tile.model,
            world_from_model: whole.world_from_model
                * tile.model_from_content
                * DMat4::from_translation(tile.model.origin),
            tile_tint: Some(tile.tint),
            ..whole
        });
        [whole].into_iter().chain(tiles)
    }
}

impl<'a> Placed<'a> {
    /// As it is in its file, with nothing added.
    pub fn new(model: &'a Model, material: &'a Material, bounds: Bounds) -> Self {
        Self {
            model,
            stream: None,
            material,
            is_flat: false,
            is_backdrop: false,
            world_from_model: DMat4::IDENTITY,
            bounds,
            relit: None,
            darkens: None,
            is_darkened: false,
            coat: None,
            tile_tint: None,
            lightmap: None,
            has_probes: false,
            has_sky: false,
        }
    }

    pub fn shape(&self) -> Shape {
        let vertices = self.model.batches.first().map(|batch| batch.geometry.vertices.clone());
        (vertices, self.world_from_model)
    }

    fn moved(self, matrix: DMat4) -> Self {
        Self {
            world_from_model: matrix * self.world_from_model,
            bounds: self.bounds.transformed(&matrix),
            ..self
        }
    }

    /// Centred on the origin.
    fn with_height(self, height: f64) -> Self {
        let scale = DMat4::from_scale(DVec3::splat(height / self.bounds.size().y));
        let matrix = scale * DMat4::from_translation(-self.bounds.centre());
        self.moved(matrix)
    }
}

pub fn bounds(placed: &[Placed]) -> Option<Bounds> {
    placed.iter().map(|placed| placed.bounds).reduce(Bounds::union)
}
