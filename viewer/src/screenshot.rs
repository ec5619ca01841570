//! One finished picture, with no display.
//!
//! Every tile that a pixel samples is resident when the pixel is drawn. If the cache cannot hold
//! them all, the picture is drawn in parts, so it is the same with any size of cache.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use bakehouse_assets::image::{Bitmap, Size};
use bakehouse_assets::{Error, Result};
use bakehouse_formats::vt::Rect;

use crate::baked::Baked;
use crate::gpu::Gpu;
use crate::marks::{Marks, Measurement, Projection};
use crate::render::{Picked, Renderer, View};
use crate::settings::Overlay;
use crate::tileset::{Limits, TileStream};
use crate::world::World;
use crate::{Scene, Settings, Statistics, frusta, indirect, ssdo};

/// Only the tiles that neighbouring parts share are wanted twice, and most of those are still on the GPU.
const RAM_BYTES: usize = 2 << 20;
/// A tileset can be rebuilt while its tiles are read.
const ATTEMPTS: u32 = 3;
/// In pixels. A smaller part would need hardly fewer tiles, so it gets them whatever they take.
const SMALLEST_TILESET_PART: u64 = 32 * 32;

/// A picture, and what it took.
#[derive(Debug)]
#[non_exhaustive]
pub struct Screenshot {
    /// The picture.
    pub image: Bitmap,
    /// The state of the viewer afterwards.
    pub statistics: Statistics,
    /// How many parts it was drawn in.
    pub parts: u32,
    /// What shows at [`Settings::pick`], if that is a texture.
    pub picked: Option<Picked>,
    /// The file of that texture, if it can be found.
    pub picked_file: Option<PathBuf>,
    /// Where that surface is in the scene.
    pub picked_position: Option<[f64; 3]>,
    /// The photo of the camera that shows there instead.
    pub picked_camera: Option<String>,
    /// For [`Settings::measure`], if a surface shows at both points.
    pub measured: Option<Measurement>,
    /// What was odd about the files.
    pub warnings: Vec<String>,
    /// The files that were read.
    pub inputs: Vec<PathBuf>,
}

/// Renders `scene` once all that is visible has loaded. Fails if any of that is damaged.
pub fn screenshot(scene: Scene, settings: &Settings) -> Result<Screenshot> {
    let size = settings.size;
    let points = (settings.pick.into_iter().map(|point| ("the point to pick", point)))
        .chain(settings.measure.into_iter().flatten().map(|point| ("a point to measure", point)));
    for (what, [x, y]) in points {
        if x >= size.width || y >= size.height {
            return Err(Error::new(format!("{what} lies outside the picture, which is {size}")));
        }
    }
    let gpu = Gpu::new(&Gpu::instance(), None)?;
    let mut attempts = 1..ATTEMPTS;
    loop {
        let mut world = World::new(&gpu, scene.clone(), settings, RAM_BYTES, Arc::new(|| ()))?;
        let shot = draw(&gpu, &mut world, settings);
        let was_rebuilt = shot.is_err() && world.tilesets().any(TileStream::is_outdated);
        if !was_rebuilt || attempts.next().is_none() {
            return shot;
        }
    }
}

fn draw(gpu: &Gpu, world: &mut World, settings: &Settings) -> Result<Screenshot> {
    let mut renderer = Renderer::new(gpu, settings.size, 4);
    world.load_all()?;
    if world.bounds(settings.debug).is_none() {
        return Err(Error::new(match world.bounds(None).is_none() {
            true => "the scene has no visible objects",
            false => "there are no masks to show: nothing in the scene has a texture",
        }));
    }
    world.derive_all(settings)?;
    let size = settings.size.as_dvec2();
    let whole = View::new(world.home(settings, size.x / size.y), settings.size, settings);

    let (mut remaining, mut parts, mut blurred) = (vec![whole.part], 0, 0);
    while let Some(part) = remaining.pop() {
        let view = View { part, ..whole };
        let is_exact = settle(gpu, &mut renderer, world, &view)?;
        if let Some(halves) = halves(part).filter(|_| !is_exact) {
            remaining.extend(halves);
        } else {
            // Tiles of a tileset may have come since.
            world.derive_all(settings)?;
            renderer.draw(world, &view)?;
            parts += 1;
            blurred += u32::from(!is_exact);
        }
    }
    let statistics = world.statistics(&whole.camera, settings);
    let mut warnings = world.warnings(settings);
    warnings.extend(world.misfits());
    if indirect::is_on(world, settings) {
        warnings.extend(indirect::warning(world).map(str::to_owned));
    }
    if ssdo::is_on(world, settings) {
        warnings.extend(ssdo::warning(world, settings).map(str::to_owned));
    }
    if blurred > 0 {
        warnings.push(format!("the tile cache is too small for {blurred} of the pixels, which are blurred: raise --cache-tiles"));
    }
    if settings.shows(Overlay::Cameras) && world.scene.cameras().next().is_none() {
        warnings.push("the scene has no cameras to show".to_owned());
    }
    if settings.shows(Overlay::Probes) && Baked::of(world).probes.is_none() {
        warnings.push("the scene has no probes to show".to_owned());
    }
    let mut marks = Marks::default();
    let pixel = |[x, y]: [u32; 2]| View { part: Rect { x, y, size: Size::new(1, 1) }, ..whole };
    if let Some(point) = settings.pick {
        settle(gpu, &mut renderer, world, &pixel(point))?;
        marks.select(&mut renderer, world, &whole, 1.0, point.into())?;
    }
    for point @ [x, y] in settings.measure.into_iter().flatten() {
        settle(gpu, &mut renderer, world, &pixel(point))?;
        if !marks.measure(&mut renderer, world, &whole, point.into())? {
            warnings.push(format!("nothing is measured, as no mesh shows at {x},{y}"));
        }
    }
    let (mut image, frusta) = (renderer.read_picture()?, frusta::placed(world, settings.debug));
    for stroke in marks.strokes(&Projection::new(&whole, 1.0), &frusta) {
        stroke.paint(&mut image);
    }
    Ok(Screenshot {
        image,
        statistics,
        parts,
        picked: marks.texel().map(|texel| texel.picked.clone()),
        picked_file: marks.texel().and_then(|texel| texel.file.clone().ok()),
        picked_position: marks.spot().filter(|it| it.is_in_space).map(|it| it.position.into()),
        picked_camera: marks.camera().map(str::to_owned),
        measured: marks.measurement(),
        warnings,
        inputs: world.assets.values().flat_map(|asset| asset.inputs.clone()).collect(),
    })
}

/// Loads what `view` samples. Returns false if that does not fit; a single pixel, which cannot be
/// split, then gets coarser tiles.
fn settle(gpu: &Gpu, renderer: &mut Renderer, world: &mut World, view: &View) -> Result<bool> {
    let casts_shadows = world.scene.lights.is_some()
        || !world.scene.lamps.is_empty()
        || ssdo::is_on(world, view.settings);
    let mut limits = Limits::new(view.settings, casts_shadows);
    if view.part.size.area() <= SMALLEST_TILESET_PART {
        limits.bytes = u64::MAX;
    }
    for (tileset, sights) in world.tilesets_in(view) {
        tileset.settle(&sights, limits)?;
        if tileset.is_short() {
            return Ok(false);
        }
    }
    // Bounced light takes its colour from the roots.
    let bounces = indirect::is_on(world, view.settings) || ssdo::is_on(world, view.settings);
    let mut needed: Vec<_> =
        world.streams().map(|it| BTreeSet::from_iter(bounces.then(|| it.root()))).collect();
    let mut may_see_more = !needed.is_empty();
    while may_see_more {
        // Tiles with holes can uncover surfaces that need further tiles.
        let has_cutouts = renderer.feedback(world, view);
        gpu.finish()?;
        may_see_more = false;
        let feedback: Vec<_> =
            world.streams_mut().map(|stream| stream.cache.take_feedback()).collect();
        for ((stream, needed), seen) in world.streams_mut().zip(&mut needed).zip(feedback) {
            let seen = seen.ok_or_else(|| {
                Error::new("the graphics adapter did not say which tiles it needs")
            })?;
            let known = needed.len();
            needed.extend(seen.keys);
            if seen.is_partial || !stream.load_exactly(needed)? {
                if view.part.size.area() == 1 {
                    stream.show(&Vec::from_iter(needed.iter().copied()));
                    stream.wait()?;
                }
                return Ok(false);
            }
            may_see_more |= has_cutouts && needed.len() > known;
        }
    }
    Ok(true)
}

fn halves(part: Rect) -> Option<[Rect; 2]> {
    let Size { width, height } = part.size;
    let (first, offset) = match width > height {
        true => (Size::new(width / 2, height), [width / 2, 0]),
        false => (Size::new(width, height / 2), [0, height / 2]),
    };
    let rest = Rect {
        x: part.x + offset[0],
        y: part.y + offset[1],
        size: Size::new(width - offset[0], height - offset[1]),
    };
    (first.area() > 0).then_some([rest, Rect { size: first, ..part }])
}
