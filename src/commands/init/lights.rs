//! The scene file that lights a level, with a first guess at its lights.

use std::path::{Path, PathBuf};

use bakehouse_assets::glam::DVec3;

use super::guess::Guess;
use super::survey::{Mesh, Shape, Survey};
use super::text;

/// In metres above the eye, where there is no ceiling.
const LAMP_HEIGHT: f64 = 1.4;
/// More luminaires than this are a library, and not the lamps of one level.
const MOST_LAMPS: usize = 4;

const HEAD: &str = "\
# The lights of one level, which `lightmap`, `probes` and `ibl` read. The positions are guesses.
# Lengths are metres, with +Y up. After one build, `bakehouse view` of this file shows each edit at once.
scene:
  objects:";

/// Whether the level brings its own light.
fn is_lit(mesh: &Mesh) -> bool {
    mesh.has_lights || mesh.is_emissive && mesh.shape.ceiling.is_some()
}

/// The lamps hang in a row along the longer side.
fn runs_along_x(shape: &Shape) -> bool {
    shape.core.size().x >= shape.core.size().z
}

/// Where to capture reflections. Under a lamp, its beam would outshine the room.
pub fn capture(Guess { path, mesh, .. }: &Guess, survey: &Survey) -> DVec3 {
    let hangs_lamps = !is_lit(mesh) && nearest(&survey.lamps, path).next().is_some();
    let open = [DVec3::X, DVec3::Z].map(|axis| 2.0 * LAMP_HEIGHT * axis);
    let steps = mesh.interior.as_ref().map_or(open, |it| it.steps);
    let aside = steps[usize::from(runs_along_x(&mesh.shape))];
    mesh.shape.eye() + if hangs_lamps { aside } else { DVec3::ZERO }
}

/// Those of `files` that share the most folders with `mesh`.
fn nearest<'a>(files: &'a [PathBuf], mesh: &Path) -> impl Iterator<Item = &'a PathBuf> {
    let shared = move |file: &Path| file.iter().zip(mesh).take_while(|(a, b)| a == b).count();
    let most = files.iter().map(|file| shared(file)).max();
    files.iter().filter(move |file| Some(shared(file)) == most)
}

/// The key `map`, with the environment map for `mesh`.
pub fn sky(mesh: &Path, survey: &Survey) -> Option<String> {
    nearest(&survey.environments, mesh).find_map(|sky| text::path_key("map", sky))
}

/// `level` is the file of the mesh that has lightmap UVs.
pub fn text(level: &str, Guess { path, mesh, .. }: &Guess, survey: &Survey) -> String {
    let (shape, eye) = (&mesh.shape, mesh.shape.eye());
    let place = |point: DVec3| text::lengths(&point.to_array(), shape.core.extent());
    let above = shape.ceiling.map_or(LAMP_HEIGHT, |it| 0.8 * (it.centre.y - eye.y));
    let is_lit = is_lit(mesh);
    let sky = sky(path, survey);

    let lamps: Vec<_> = nearest(&survey.lamps, path)
        .filter_map(|it| text::path_key("file", it))
        .take(MOST_LAMPS)
        .collect();
    let size = shape.core.size();
    let length = shape.ceiling.map_or(size.x.max(size.z).min(12.0), |it| it.area.sqrt());
    let along = length * if runs_along_x(shape) { DVec3::X } else { DVec3::Z };
    let lamp = |(index, file): (usize, &String)| {
        let at = eye + above * DVec3::Y + along * ((index as f64 + 0.5) / lamps.len() as f64 - 0.5);
        (!is_lit, format!("luminaire: {{ {file}, position: {} }}", place(at)))
    };
    let mut lights: Vec<_> = lamps.iter().enumerate().map(lamp).collect();
    let is_dark = !is_lit && lamps.is_empty();
    let is_daylit = is_dark && sky.is_none();
    // About 1 cd/m² on a white floor, as under the sun below.
    let candela = text::number(3.0 * (2.0 * above).powi(2), 2);
    let point = format!(
        "point: {{ position: {}, candela: {candela} }}",
        place(eye + 0.6 * above * DVec3::Y)
    );
    lights.push((is_dark && shape.ceiling.is_some(), point));
    let sun =
        "sun: { direction: [-1, -2, -1], lux: 3 }  # Needs no exposure. A real sun has 100000 lux";
    lights.push((is_daylit, sun.to_owned()));

    let margin = |is_on: bool| if is_on { "" } else { "# " };
    let mut lines = vec![HEAD.to_owned(), format!("    - file: {}", text::scalar(level))];
    lines.extend(is_lit.then(|| "  # These add to the lights that the level has.".to_owned()));
    lines.push(format!("  {}lights:", margin(lights.iter().any(|(is_on, _)| *is_on))));
    lines.extend(lights.iter().map(|(is_on, light)| format!("    {}- {light}", margin(*is_on))));
    lines.push(match sky {
        Some(map) => format!("  environment: {{ {map} }}"),
        None => {
            format!("  {}environment: {{ sky: [0.4, 0.5, 0.7], ground: 0.2 }}", margin(is_daylit))
        }
    });
    lines.join("\n") + "\n"
}
