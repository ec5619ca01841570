//! The level job: a scene file with the lights of each level, and the bakes that read it.

use std::collections::HashSet;
use std::path::Path;

use super::Planner;
use crate::commands::init::guess::Guess;
use crate::commands::init::selection::{Selection, Selector};
use crate::commands::init::{lights, purpose, text};

/// The most triangles for each size of lightmap. If each is a chart, they still fit in the preview.
const SIZES: [(usize, &str); 2] =
    [(10_000, r#""${lightmap-size}""#), (100_000, r#""${large-lightmap-size}""#)];
const LARGEST_SIZE: &str = "4096";

impl Planner<'_> {
    pub(super) fn add_levels(&mut self, levels: &[&Guess]) {
        let inputs: Vec<_> = levels.iter().map(|it| it.path).collect();
        let mut selector = Selector::new(self.listing, purpose::MESH_FILES, ".glb", &inputs);
        let mut chosen: Vec<_> =
            levels.iter().filter_map(|it| Some((selector.single(it.path)?, it))).collect();
        self.finish(&selector, &mut chosen);
        let mut files = HashSet::new();
        for (mut level, guess @ Guess { mesh, .. }) in chosen {
            let size = SIZES.iter().find(|(most, _)| mesh.triangles <= *most);
            let size = [format!("size: {}", size.map_or(LARGEST_SIZE, |it| it.1))];
            let shape = &mesh.shape;
            let core = |key: &str| {
                let corners = [shape.core.min.to_array(), shape.core.max.to_array()].concat();
                let corners = text::lengths(&corners, shape.core.extent());
                Vec::from_iter(shape.has_outskirts().then(|| format!("{key}: {corners}")))
            };
            if !mesh.has_lightmap_uvs {
                level =
                    self.add(&purpose::LIGHTMAP_UVS, &level, &[&size[..], &core("focus")].concat());
            }
            let file = light_file(&level.jobs[0].1, &mut files);
            self.plan
                .light_files
                .push((file.clone(), lights::text(&level.input, guess, self.survey)));

            let scene = Selection { input: file, ..level };
            let capture = lights::capture(guess, self.survey).to_array();
            let capture = text::lengths(&capture, shape.core.extent());
            self.add(&purpose::LEVELS, &scene, &size);
            self.add(&purpose::PROBES, &scene, &core("bounds"));
            self.add(&purpose::REFLECTIONS, &scene, &[format!("position: {capture}")]);
            self.add(&purpose::LIGHTMAPS, &scene, &size);
        }
    }
}

/// A plain name for a file beside the pipeline's. `taken` is in lower case.
fn light_file(name: &Path, taken: &mut HashSet<String>) -> String {
    let name = text::slashed(name);
    let stem = text::words(&name[..name.floor_char_boundary(200)]).collect::<Vec<_>>().join("-");
    let stem = if stem.is_empty() { "level".to_owned() } else { stem };
    let mut choices =
        [stem.clone()].into_iter().chain((2..).map(|number| format!("{stem}-{number}")));
    format!(
        "{}.lights.yaml",
        choices.find(|it| taken.insert(it.to_lowercase())).unwrap_or_default()
    )
}
