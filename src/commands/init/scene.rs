//! What `bakehouse view` shows of a new pipeline.

use bakehouse_assets::glam::DVec3;

use super::guess::{Guess, Workflow};
use super::plan::Plan;
use super::survey::{Bounds, Mesh, Survey};
use super::{lights, purpose, text};

/// More models than this are too small to tell apart, and slow to load.
const MOST_MODELS: usize = 24;
/// From one model to the next, each of which is scaled to one metre.
const PITCH: f64 = 1.2;

/// What a mesh has become.
struct Model<'a> {
    /// The key `file`.
    file: String,
    bounds: Bounds,
    guess: &'a Guess<'a>,
}

/// The lines of the `scene:`. Without models there is none, as the viewer arranges other outputs.
pub fn lines(survey: &Survey, plan: &Plan) -> Vec<String> {
    let preferred = [&purpose::LEVELS, &purpose::BAKED_PROPS, &purpose::STORES, &purpose::SITES];
    let outputs = preferred.map(|purpose| plan.outputs(purpose));
    let model = |guess| {
        let &Guess { path, mesh, .. } = guess;
        let file = text::spelled(outputs.iter().find_map(|it| it.get(path))?)?;
        let up = survey.scans.get(path).map(|scan| scan.up).unwrap_or_default();
        Some(Model {
            file: format!("file: {}", text::scalar(&file)),
            bounds: mesh.shape.bounds.turned(up),
            guess,
        })
    };
    let (levels, others): (Vec<_>, Vec<_>) = plan
        .guesses
        .iter()
        .filter_map(model)
        .partition(|it| it.guess.workflow() == Workflow::Level);
    // A level has a scale and an exposure of its own, so it is shown alone.
    let (shown, hidden) = match (&levels[..], &others[..]) {
        ([], []) => {
            return vec!["# With no `scene:`, `bakehouse view` shows the outputs.".to_owned()];
        }
        ([_], _) => (&levels[..], &others[..]),
        (_, []) => levels.split_at(1),
        _ => (&others[..others.len().min(MOST_MODELS)], &levels[..]),
    };
    let head =
        "# What `bakehouse view` shows. Without `objects`, it is every output where it stands.";
    let mut lines = vec![head.to_owned(), "scene:".to_owned()];
    let is_cut = shown.len() == MOST_MODELS && others.len() > MOST_MODELS;
    let is_shelf = is_cut || !is_site(shown);
    if is_shelf {
        let which =
            if is_cut { format!("first {MOST_MODELS} models") } else { "models".to_owned() };
        lines.push(format!("  # The {which} side by side, each scaled to one metre."));
    }
    lines.push("  objects:".to_owned());
    // Rows of this length fill a wide window.
    let columns = (1.5 * shown.len() as f64).sqrt().ceil() as usize;
    lines.extend(shown.iter().enumerate().map(
        |(index, Model { file, bounds, .. })| match is_shelf {
            true => format!(
                "    - {{ {file}, {} }}",
                placement(*bounds, index % columns, index / columns)
            ),
            false => format!("    - {file}"),
        },
    ));
    lines.extend(hidden.iter().take(MOST_MODELS).map(|it| format!("    # - {}", it.file)));
    // Under a map, a scan would be shaded a second time.
    if shown.iter().all(|it| it.guess.workflow() != Workflow::Scan) {
        let sky = lights::sky(shown[0].guess.path, survey);
        lines.extend(sky.map(|map| format!("  environment: {{ {map} }}")));
    }
    if shown[0].guess.workflow() == Workflow::Level {
        lines.extend(camera(shown[0].guess.mesh));
    }
    lines
}

/// For a level that would show as a roof, or as a speck on its ground.
fn camera(Mesh { shape, interior, .. }: &Mesh) -> Option<String> {
    let (eye, core) = (shape.eye(), shape.core);
    let ends = match interior {
        Some(room) => [room.camera, room.target],
        None if shape.has_outskirts() => [eye + core.extent() * DVec3::new(0.3, 0.3, 0.45), eye],
        None => return None,
    };
    let [position, target] = ends.map(|it| text::lengths(&it.to_array(), core.extent()));
    Some(format!("  camera: {{ position: {position}, target: {target}, fov: 70 }}"))
}

/// Whether the models seem to share their coordinates, as the parts of a scan do: they are near
/// one another, and none stands where the middle of another is.
fn is_site(models: &[Model]) -> bool {
    let is_beside = |a: Bounds, b: Bounds| {
        let max_distance = models.len() as f64 * a.extent().min(b.extent());
        let is_near = (a.middle() - b.middle()).abs().max_element() <= max_distance;
        is_near && !a.holds(b.middle()) && !b.holds(a.middle())
    };
    let mut all = models.iter().enumerate();
    all.all(|(index, a)| models[..index].iter().all(|b| is_beside(a.bounds, b.bounds)))
}

fn placement(bounds: Bounds, column: usize, row: usize) -> String {
    // The viewer takes no scale or position beyond 10¹².
    let scale = text::number(bounds.extent().recip().clamp(1e-11, 1e11), 3);
    let cell = PITCH * DVec3::new(column as f64, -(row as f64), 0.0);
    let position = (cell - scale * bounds.middle()).to_array().map(|it| it.clamp(-1e12, 1e12));
    format!("scale: {scale}, position: {}", text::lengths(&position, 1.0))
}
