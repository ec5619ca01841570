//! Decides which of the three jobs each mesh is for, and says why.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::Path;

use bakehouse_assets::mesh::Role;

use super::pairs::{self, Pair, Part};
use super::survey::{Mesh, Survey};
use super::{Omission, text};

/// A mesh with more triangles and no maps is taken for a sculpt.
pub const DENSE: usize = 20_000;
/// A mesh with only colour textures is a scan if it has this many triangles, or texels.
const SCAN_TRIANGLES: usize = 100_000;
const SCAN_TEXELS: u64 = 32 << 20;
/// The narrowest floor of a level, in metres.
const LEVEL_WIDTH: f64 = 2.5;
/// The share of its footprint that a floor covers. A round one has 0.79.
const FLOOR_SHARE: f64 = 0.7;
const ROOM_FLOOR_SHARE: f64 = 0.3;
/// In metres. A cupboard in centimetres has more.
const HEADROOM: Range<f64> = 2.0..15.0;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Workflow {
    /// Retouch the photos of a scan, and publish it as a site
    Scan,
    /// Make GLB files and compressed textures for a game
    Prop,
    /// Bake lightmaps, probes and reflections
    Level,
}

/// The steps that a mesh takes.
#[derive(Clone, Copy)]
pub enum Route<'a> {
    Scan,
    /// A dense mesh, which is simplified and then baked from.
    Sculpt,
    /// A low mesh, which is baked from its high one.
    Pair(Pair<'a>),
    /// A prop that keeps its triangles and its maps.
    Model,
    Level,
}

pub struct Guess<'a> {
    pub path: &'a Path,
    pub mesh: &'a Mesh,
    pub route: Route<'a>,
    /// To follow "as".
    pub reason: String,
}

impl Workflow {
    pub fn name(self) -> &'static str {
        match self {
            Self::Scan => "scan",
            Self::Prop => "prop",
            Self::Level => "level",
        }
    }
}

impl Guess<'_> {
    pub fn workflow(&self) -> Workflow {
        match self.route {
            Route::Scan => Workflow::Scan,
            Route::Sculpt | Route::Pair(_) | Route::Model => Workflow::Prop,
            Route::Level => Workflow::Level,
        }
    }

    /// One line for a comment or a terminal.
    pub fn line(&self) -> String {
        text::about(self.path, &format!("a {}, as {}", self.workflow().name(), self.reason))
    }
}

/// A guess for each mesh, other than the high meshes and the cages of pairs.
pub fn all<'a>(
    survey: &'a Survey,
    asked: Option<Workflow>,
    omissions: &mut Vec<Omission>,
) -> Vec<Guess<'a>> {
    let meshes: BTreeMap<_, _> = survey.meshes.iter().map(|(path, it)| (&**path, it)).collect();
    let mut pairs = pairs::find(&meshes);
    pairs.retain(|low, Pair { high, .. }| {
        if asked.map_or(survey.scans.contains_key(*high), |it| it != Workflow::Prop) {
            return false;
        }
        let [a, b] = [low, &*high].map(|path| meshes[path].shape.bounds);
        let gap = (a.min - b.min).abs().max((a.max - b.max).abs()).max_element();
        let is_apart = gap > 0.25 * a.extent().min(b.extent());
        let reason = format!(
            "it is not baked from `{}`: their places, sizes or axes differ",
            text::slashed(high)
        );
        omissions.extend(is_apart.then(|| Omission::new(low, reason)));
        !is_apart
    });
    let serving: BTreeSet<_> =
        pairs.values().flat_map(|it| it.cage.into_iter().chain([it.high])).collect();
    let guess = |(&path, &mesh): (&&'a Path, &&'a Mesh)| {
        let (route, reason) = match pairs.get(path) {
            Some(pair) => {
                (Route::Pair(*pair), format!("`{}` is its high mesh", text::slashed(pair.high)))
            }
            None => judge(path, mesh, survey),
        };
        let own = Guess { path, mesh, route, reason };
        let route = match asked.filter(|asked| *asked != own.workflow()) {
            Some(Workflow::Scan) => Route::Scan,
            Some(Workflow::Prop) if matches!(route, Route::Scan) => Route::Sculpt,
            Some(Workflow::Prop) => Route::Model,
            // What moves takes its light from the probes.
            Some(Workflow::Level) if !mesh.is_animated => Route::Level,
            Some(Workflow::Level) | None => return own,
        };
        Guess { route, reason: "`--for` says so".to_owned(), ..own }
    };
    meshes.iter().filter(|(path, _)| !serving.contains(*path)).map(guess).collect()
}

fn judge(path: &Path, mesh: &Mesh, survey: &Survey) -> (Route<'static>, String) {
    let count = text::count(mesh.triangles, "triangle");
    let is_high = pairs::part_of(path).is_some_and(|(part, _)| part == Part::High);
    if let Some(scan) = survey.scans.get(path) {
        (Route::Scan, format!("the cameras of `{}` see it", text::slashed(&scan.cameras)))
    } else if let Some(reason) = why_level(mesh) {
        (Route::Level, reason.to_owned())
    } else if mesh.is_animated {
        (Route::Model, "it is animated".to_owned())
    } else if is_textured_scan(mesh) {
        let megapixels = text::number(mesh.color_texels as f64 / 1e6, 2);
        (Route::Scan, format!("it has {count}, {megapixels} megapixels of colour and no other map"))
    } else if mesh.triangles > DENSE && (mesh.roles.is_empty() || is_high) {
        (Route::Sculpt, format!("it is a sculpt of {count}"))
    } else {
        (Route::Model, format!("it has {count} and does not look like a level or a scan"))
    }
}

fn why_level(mesh: &Mesh) -> Option<&'static str> {
    let (shape, size) = (&mesh.shape, mesh.shape.bounds.size());
    let width = size.x.min(size.z);
    let has_floor = shape.floor_share() > ROOM_FLOOR_SHARE;
    if shape.is_hollow && has_floor {
        Some("it is a room")
    } else if width < LEVEL_WIDTH {
        None
    } else if has_floor && shape.headroom().is_some_and(|height| HEADROOM.contains(&height)) {
        Some("it has a floor and a ceiling")
    } else if mesh.has_lights && !mesh.is_animated {
        Some("it has lights of its own")
    } else {
        // A statue in centimetres has a wide plinth too, but is taller than that.
        (shape.floor_share() > FLOOR_SHARE && width >= size.y)
            .then_some("it has a wide floor with things on it")
    }
}

fn is_textured_scan(mesh: &Mesh) -> bool {
    let is_fine = mesh.color_texels >= SCAN_TEXELS / 2 || mesh.is_unlit;
    mesh.roles.iter().eq(&[Role::BaseColor])
        && (mesh.triangles >= SCAN_TRIANGLES
            || mesh.color_texels >= SCAN_TEXELS
            || mesh.triangles > DENSE && is_fine)
}
