//! Shows baked assets, and follows them as they change.
//!
//! A [`Scene`] names files. `assets` has a loader for each kind of file, which turns it into a
//! `model` on a thread of its own; `stream` keeps the visible tiles of a virtual texture on the
//! GPU, and `tileset` those of a tileset; `world` holds them all; and `render` draws them, for a
//! [`screenshot()`] or in a [`Window`]. `baked` has lightmaps, probes and skies, `ssdo` shades
//! what has none of those, and `marks` are what clicks leave on the picture.

mod assets;
mod baked;
mod camera;
mod frusta;
mod gpu;
mod harmonics;
mod indirect;
mod lamps;
mod light_view;
mod maps;
mod marks;
mod measured;
mod misfit;
mod model;
mod occlusion;
mod photos;
mod points;
mod render;
mod scene;
mod screenshot;
mod settings;
mod ssdo;
mod statistics;
mod stream;
mod tileset;
mod window;
mod world;

pub use camera::Viewpoint;
use harmonics::Relighting;
pub use marks::Measurement;
#[doc(hidden)]
pub use photos::StoreHistory;
pub use render::Picked;
pub use scene::Scene;
#[doc(hidden)]
pub use scene::StepCameras;
pub use screenshot::{Screenshot, screenshot};
pub use settings::Settings;
use settings::{DebugView, Shading, Switch, ToneMap};
pub use statistics::{Statistics, TilesetStatistics};
pub use window::{BuildStatus, Event, Remote, Window};
