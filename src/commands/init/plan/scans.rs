//! The scan job: photos onto a mesh, masks to retouch by, a virtual texture and a site.

use std::path::Path;

use bakehouse_assets::mesh::Up;

use super::{Planner, grouped};
use crate::commands::init::guess::Guess;
use crate::commands::init::selection::{Selection, Selector};
use crate::commands::init::survey::Scan;
use crate::commands::init::{purpose, text};

/// How a mesh comes by its colours, and the keys for that.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Colors {
    /// The keys of `project`, and of `vt`.
    Photos(Vec<String>, Vec<String>),
    Textures(Vec<String>),
    /// From its vertices or its materials.
    Plain,
}

impl Planner<'_> {
    /// Those of the `props` that have cameras get a virtual texture too, to be baked from.
    pub(super) fn add_scans(&mut self, scans: &[&Guess], props: &[&Guess]) {
        let photographed = props.iter().filter(|it| self.survey.scans.contains_key(it.path));
        let all = Vec::from_iter(scans.iter().chain(photographed));
        let groups = grouped(all.iter().filter_map(|it| Some((self.colors(it)?, it.path))));
        let inputs: Vec<_> = groups.values().flatten().copied().collect();
        let mut selector =
            Selector::new(self.listing, purpose::MESH_FILES, purpose::STORES.suffix, &inputs);
        let mut chosen = Vec::new();
        for (colors, meshes) in groups {
            let selections: Vec<Selection> = match (&colors, meshes.len()) {
                (Colors::Photos(..), _) | (_, 1) => {
                    meshes.iter().filter_map(|it| selector.single(it)).collect()
                }
                _ => selector.cover(&meshes),
            };
            chosen.extend(selections.into_iter().map(|selection| (selection, colors.clone())));
        }
        self.finish(&selector, &mut chosen);

        let mut unpublished = Vec::new();
        for (selection, colors) in chosen {
            let (textured, keys, own) = match colors {
                Colors::Photos(keys, own) => {
                    (self.add(&purpose::SCANS, &selection, &keys), Vec::new(), own)
                }
                Colors::Textures(keys) => (selection, keys, Vec::new()),
                Colors::Plain => {
                    self.add(&purpose::SITES, &selection, &[]);
                    continue;
                }
            };
            self.add(&purpose::MASKS, &textured, &keys);
            unpublished.push(self.add(&purpose::STORES, &textured, &[keys, own].concat()));
        }
        let is_scan = |it: &Selection| scans.iter().any(|scan| scan.path == it.jobs[0].0);
        let sites = match unpublished.iter().all(is_scan) {
            true => Vec::from_iter(self.products(&purpose::STORES)),
            false => unpublished.into_iter().filter(is_scan).collect(),
        };
        for stores in sites {
            self.add(&purpose::SITES, &stores, &[]);
        }
    }

    /// `None` for a mesh that is left out.
    fn colors(&mut self, Guess { path, mesh, .. }: &Guess) -> Option<Colors> {
        if let Some(scan) = self.survey.scans.get(*path) {
            let colors = photos(scan);
            if colors.is_none() {
                self.cannot_spell(path, "the path of its cameras or its photos");
            }
            return colors;
        }
        let likely = self.survey.likely_texture(path).and_then(|it| text::path_key("texture", it));
        match (&mesh.missing, &mesh.texture_fault, likely) {
            (_, None, _) => Some(Colors::Textures(Vec::new())),
            // The survey has named the texture that is missing.
            (Some(_), ..) => None,
            (None, Some(_), Some(key)) => Some(Colors::Textures(vec![key])),
            (None, Some(_), None) => Some(Colors::Plain),
        }
    }
}

fn photos(scan: &Scan) -> Option<Colors> {
    let key = |(key, path): (&str, &Path)| text::path_key(key, path);
    let folders = || scan.folders.iter().map(|(key, path)| (*key, path.as_path()));
    let paths = [("cameras", scan.cameras.as_path())].into_iter().chain(folders());
    let mut keys = paths.map(key).collect::<Option<Vec<_>>>()?;
    keys.extend((scan.up != Up::Y).then(|| format!("up: {}", scan.up)));
    Some(Colors::Photos(keys, folders().filter(|it| it.0 == "originals").filter_map(key).collect()))
}
