//! What to show: objects, their materials, lights, an environment and a camera.

mod described;

use std::path::PathBuf;

use bakehouse_assets::mesh::Up;
use bakehouse_assets::paths;
use bakehouse_catalog::ViewAs;
use bakehouse_scene::{Emitter, EmitterShape, Occlusion};
pub use bakehouse_scene::{Environment, MAX_LIGHTS, Material};
use glam::{DMat3, DMat4, DVec3, Vec3};

use crate::assets::{LoadAs, is_lamp, view_as};
use crate::baked::sky;
use crate::camera::Bounds;
use crate::indirect::Indirect;
use crate::lamps::{Lamp, booth};
use crate::light_view::LightView;
use crate::measured::{self, Coat};
use crate::{Relighting, ToneMap, Viewpoint};

/// A measured sample is a few centimetres across, and a mesh is usually far larger.
const COAT_REPEATS: f32 = 8.0;

/// A description of what to show. It names files and holds none of their content.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scene {
    pub(crate) objects: Vec<Object>,
    /// `None` for studio lights that move with the camera.
    pub(crate) lights: Option<Vec<Emitter>>,
    pub(crate) lamps: Vec<Lamp>,
    pub(crate) environment: Environment,
    pub(crate) camera: Option<Viewpoint>,
    /// `None` for 0, or for one that suits the baked light.
    pub(crate) exposure: Option<f32>,
    pub(crate) tone_map: ToneMap,
    pub(crate) relighting: Relighting,
    pub(crate) indirect: Indirect,
    pub(crate) occlusion: Occlusion,
    /// A grid of probes, for the objects that have no lightmap.
    pub(crate) probes: Option<PathBuf>,
}

/// The cameras that a step of a pipeline reads.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct StepCameras {
    pub path: PathBuf,
    /// The files that show what they saw, the step's output first. Each comes with the axes that
    /// the steps on the way to it have turned upright, in order.
    pub models: Vec<(PathBuf, Vec<Up>)>,
}

impl Scene {
    /// Meshes where their coordinates put them, images in a row beside them, and each lamp in a
    /// room of its own. A single measured material coats the meshes.
    pub fn of_files(paths: impl IntoIterator<Item = PathBuf>) -> Self {
        let mut scene =
            Self { objects: paths.into_iter().map(Object::new).collect(), ..Self::default() };
        let is = |kind, object: &Object| view_as(&object.path) == Some(kind);
        let count = |kind| scene.objects.iter().filter(|object| is(kind, object)).count();
        if count(ViewAs::Measured) == 1 && count(ViewAs::Mesh) > 0 {
            let file = scene.objects.extract_if(.., |object| is(ViewAs::Measured, object)).last();
            for mesh in scene.objects.iter_mut().filter(|object| is(ViewAs::Mesh, object)) {
                mesh.coat = (file.as_ref())
                    .map(|file| Coat { repeats: COAT_REPEATS, ..Coat::new(file.path.clone()) });
            }
        }
        measured::hang_in_rows(&mut scene.objects);
        booth::furnish(&mut scene);
        scene
    }

    /// The same for a pipeline's outputs. If there is a model to look at, images, points and measured
    /// materials start hidden, and lamps are left out.
    #[doc(hidden)]
    pub fn of_outputs(paths: impl IntoIterator<Item = PathBuf>) -> Self {
        let can_show = |path: &PathBuf| view_as(path).is_some() || is_lamp(path);
        let paths: Vec<_> = paths.into_iter().filter(can_show).collect();
        // A tileset is mostly made from the pipeline's store, and would lie in the same place.
        let has_store = paths.iter().any(|path| view_as(path) == Some(ViewAs::Store));
        let is_model = |path: &PathBuf| match view_as(path) {
            Some(ViewAs::Tileset) => !has_store,
            kind => matches!(kind, Some(ViewAs::Store | ViewAs::Mesh | ViewAs::Transfer)),
        };
        if !paths.iter().any(is_model) {
            return Self::of_files(paths);
        }
        let object = |path: PathBuf| {
            let object = Object::new(path);
            Object { is_visible: is_model(&object.path) || object.is_lighting, ..object }
        };
        let paths = paths.into_iter().filter(|path| view_as(path).is_some());
        Self { objects: paths.map(object).collect(), ..Self::default() }
    }

    /// This scene, with the objects of `other` if it has none; or `other`, if this says nothing.
    #[must_use]
    #[doc(hidden)]
    pub fn or_objects_of(mut self, mut other: Self) -> Self {
        if self == Self::default() {
            return other;
        }
        if self.is_empty() {
            other
                .objects
                .retain(|new| !new.is_booth && self.objects.iter().all(|old| old.path != new.path));
            self.objects.extend(other.objects);
        }
        self
    }

    /// Adds them as a hidden object, which stands as the first of their models in the scene does.
    #[doc(hidden)]
    pub fn add_cameras(&mut self, cameras: &StepCameras) {
        let object_of = |path: &PathBuf| {
            let path = paths::real(path);
            self.objects.iter().find(|object| paths::real(&object.path) == path)
        };
        if object_of(&cameras.path).is_some() {
            return;
        }
        let shown = cameras.models.iter().find_map(|(path, ups)| Some((object_of(path)?, ups)));
        let ups = shown.map(|(_, ups)| ups).or(cameras.models.first().map(|(_, ups)| ups));
        let turns = ups.into_iter().flatten().rev().map(|up| up.rotation());
        self.objects.push(Object {
            transform: shown.and_then(|(model, _)| model.transform),
            up: shown.map(|(model, _)| model.up).unwrap_or_default(),
            baked_turn: turns.product(),
            is_visible: false,
            is_cameras: true,
            ..Object::new(cameras.path.clone())
        });
    }

    pub(crate) fn cameras(&self) -> impl Iterator<Item = &Object> {
        self.objects.iter().filter(|object| object.is_cameras)
    }

    pub(crate) fn show_cameras(&mut self, is_visible: bool) {
        let cameras = self.objects.iter_mut().filter(|object| object.is_cameras);
        cameras.for_each(|object| object.is_visible = is_visible);
    }

    /// Whether it has no objects, apart from lighting.
    pub fn is_empty(&self) -> bool {
        self.objects.iter().all(Object::is_lighting)
    }

    /// Its suns and points.
    pub(crate) fn plain_lights(&self) -> impl Iterator<Item = Light> {
        self.lights.iter().flatten().map(Light::of)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Object {
    pub path: PathBuf,
    /// `None` leaves a mesh where it is, and finds a free place for images.
    pub transform: Option<DMat4>,
    /// The axis of its file that is turned to +Y, before the transform.
    pub up: Up,
    /// For the cameras of a step: how the steps have turned what they saw. It comes before `up`.
    pub baked_turn: DMat3,
    pub material: Material,
    pub is_visible: bool,
    /// Whether it is a room for the lamp in its file.
    pub is_booth: bool,
    pub is_cameras: bool,
    /// Whether it is lighting, probes, a kernel or a sky.
    pub(super) is_lighting: bool,
    /// Whether it is a folder from `ibl`.
    pub is_sky: bool,
    /// Samples of its surface, which cast its indirect shadows.
    pub points: Option<PathBuf>,
    pub coat: Option<Coat>,
    /// Its irradiance in lux, for its second UV set, or else its only one.
    pub lightmap: Option<PathBuf>,
}

impl Object {
    pub fn new(path: PathBuf) -> Self {
        let (kind, is_sky) = (view_as(&path), sky::is_folder(&path));
        Self {
            is_cameras: kind == Some(ViewAs::Cameras),
            is_lighting: is_sky || kind == Some(ViewAs::Lighting),
            is_sky,
            path,
            transform: None,
            up: Up::Y,
            baked_turn: DMat3::IDENTITY,
            material: Material::default(),
            is_visible: true,
            is_booth: false,
            points: None,
            coat: None,
            lightmap: None,
        }
    }

    /// The files that it needs besides its own.
    pub fn extras(&self) -> impl Iterator<Item = &PathBuf> {
        self.points.iter().chain(self.coat.as_ref().map(|coat| &coat.path))
    }

    pub fn is_lighting(&self) -> bool {
        !self.is_cameras && self.is_lighting
    }

    pub fn load_as(&self) -> LoadAs {
        match self {
            Self { is_booth: true, .. } => LoadAs::Lamp,
            Self { is_cameras: true, .. } => LoadAs::Cameras,
            Self { is_sky: true, .. } => LoadAs::Sky { is_shown: false },
            Self { lightmap: Some(_), .. } => LoadAs::Lightmapped,
            _ => LoadAs::Any,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Light {
    /// `direction` is the way that the light travels, and has unit length.
    Sun {
        direction: DVec3,
        lux: Vec3,
        casts_shadows: bool,
    },
    Point {
        position: DVec3,
        candela: Vec3,
        casts_shadows: bool,
    },
}

impl Light {
    /// A spot or a luminaire becomes a point with its highest candela.
    pub fn of(emitter: &Emitter) -> Self {
        let Emitter { color, casts_shadows, .. } = *emitter;
        let point =
            |position, candela| Self::Point { position, candela: color * candela, casts_shadows };
        match emitter.shape {
            EmitterShape::Sun { direction, lux, .. } => {
                Self::Sun { direction, lux: color * lux, casts_shadows }
            }
            EmitterShape::Point { position, candela, .. }
            | EmitterShape::Spot { position, candela, .. } => point(position, candela),
            EmitterShape::Luminaire { position, ref distribution, .. } => {
                point(position, distribution.peak() as f32)
            }
        }
    }

    pub fn casts_shadows(&self) -> bool {
        let (Self::Sun { casts_shadows, .. } | Self::Point { casts_shadows, .. }) = *self;
        casts_shadows
    }

    /// `bounds` is what a sun has to cover.
    pub fn light_view(&self, bounds: &Bounds) -> LightView {
        match *self {
            Self::Sun { direction, .. } => LightView::orthographic(direction, bounds),
            Self::Point { position, .. } => LightView::Cube(position),
        }
    }
}
