//! The prop job: every mesh ends as one GLB file, and its maps as compressed textures.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use bakehouse_assets::mesh::Role;

use super::{Planner, grouped};
use crate::commands::init::guess::{DENSE, Guess, Route};
use crate::commands::init::selection::{Leaf, Selection, Selector};
use crate::commands::init::{pairs, purpose, text};

/// What a prop that needs no bake may have, unless it has more already.
const MOST_TRIANGLES: usize = 100_000;

/// What is done to a mesh that keeps its triangles.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Finish {
    /// Ambient occlusion, after an unwrap into this set.
    Shade(Option<u8>),
    /// Nothing, within this many triangles.
    Pack(usize),
}

/// A mesh that `maps` bakes for.
struct Bake<'a> {
    source: &'a Path,
    /// The start of its file's name, which its companions share.
    base: &'a str,
    /// The keys of `maps` that name files.
    companions: Vec<(&'static str, PathBuf)>,
    simplifies: bool,
    unwraps: bool,
}

enum Chain<'a> {
    Finish(Finish),
    /// For a pattern, the first of its meshes.
    Bake(&'a Bake<'a>),
}

impl Planner<'_> {
    pub(super) fn add_props(&mut self, props: &[&Guess]) {
        let stores = self.plan.outputs(&purpose::STORES);
        let bakes: Vec<_> = props.iter().filter_map(|it| Bake::of(it, &stores)).collect();
        let models = props.iter().filter(|it| matches!(it.route, Route::Model));
        let inputs: Vec<_> = props.iter().map(|it| it.path).collect();
        let mut selector = Selector::new(self.listing, purpose::MESH_FILES, ".glb", &inputs);
        let mut chosen = select_bakes(&bakes, &mut selector);
        for (finish, meshes) in grouped(models.map(|it| (Finish::of(it), it.path))) {
            chosen
                .extend(selector.cover(&meshes).into_iter().map(|it| (it, Chain::Finish(finish))));
        }
        self.finish(&selector, &mut chosen);
        for (selection, chain) in chosen {
            match chain {
                Chain::Bake(bake) => self.add_bake(bake, selection),
                Chain::Finish(finish) => self.add_finish(finish, selection),
            }
        }
        if let Some(all) = self.products(&purpose::BAKED_PROPS) {
            for purpose in
                [&purpose::TEXTURES, &purpose::LODS, &purpose::TRANSFER, &purpose::POINTS]
            {
                self.add(purpose, &all, &[]);
            }
        }
    }

    fn add_bake(&mut self, bake: &Bake, mut selection: Selection) {
        let mut keys = Vec::new();
        if let Some(scan) = self.survey.scans.get(bake.source) {
            // Its store is upright already.
            keys.push(format!("up: {}", scan.up));
        }
        if bake.simplifies {
            selection = self.add(&purpose::LOW, &selection, &keys);
        }
        if bake.unwraps {
            selection = self.add(&purpose::UVS, &selection, &[]);
        }
        match bake.keys(&selection.leaf) {
            Some(keys) => _ = self.add(&purpose::BAKED_PROPS, &selection, &keys),
            None => self.cannot_spell(bake.source, "the path of its high mesh"),
        }
    }

    fn add_finish(&mut self, finish: Finish, selection: Selection) {
        match finish {
            Finish::Pack(most) => {
                self.add(&purpose::PACKED_PROPS, &selection, &[format!("triangles: {most}")])
            }
            Finish::Shade(None) => self.add(&purpose::SHADED_PROPS, &selection, &[]),
            Finish::Shade(Some(set)) => {
                let keys = Vec::from_iter((set > 0).then(|| format!("uv-set: {set}")));
                let unwrapped = self.add(&purpose::UVS, &selection, &keys);
                self.add(&purpose::SHADED_PROPS, &unwrapped, &keys)
            }
        };
    }
}

/// One pattern for the meshes of a folder whose names differ only in their bases.
fn select_bakes<'a>(bakes: &'a [Bake<'a>], selector: &mut Selector) -> Vec<(Selection, Chain<'a>)> {
    let mut groups = BTreeMap::<_, Vec<&Bake>>::new();
    for bake in bakes {
        let likeness = (bake.source.parent(), bake.ending(bake.source), bake.keys(&Leaf::Stem));
        groups.entry((likeness, bake.simplifies, bake.unwraps)).or_default().push(bake);
    }
    let mut chosen = Vec::new();
    for (((_, ending, keys), ..), bakes) in groups {
        let sources: Vec<_> = bakes.iter().map(|it| it.source).collect();
        let ending = ending.filter(|_| keys.is_some() && bakes.len() > 1);
        match ending.and_then(|ending| selector.by_ending(ending, &sources)) {
            Some(all) => chosen.push((all, Chain::Bake(bakes[0]))),
            None => chosen.extend(bakes.into_iter().filter_map(|bake| {
                let folder =
                    bake.source.parent().and_then(Path::file_name).and_then(|it| it.to_str());
                let name = Some(bake.base).filter(|it| !it.is_empty()).or(folder).unwrap_or("prop");
                Some((selector.named(bake.source, name)?, Chain::Bake(bake)))
            })),
        }
    }
    chosen
}

impl Finish {
    fn of(Guess { mesh, .. }: &Guess) -> Self {
        let is_hard_to_unwrap = !mesh.has_unique_uvs && mesh.triangles > DENSE;
        if mesh.roles.contains(&Role::Occlusion) || mesh.is_unlit || is_hard_to_unwrap {
            Self::Pack(mesh.triangles.next_multiple_of(MOST_TRIANGLES))
        } else {
            // The first set stays, as textures are painted for it.
            Self::Shade(
                (!mesh.has_unique_uvs).then_some(u8::from(mesh.has_uvs || !mesh.roles.is_empty())),
            )
        }
    }
}

impl<'a> Bake<'a> {
    /// `stores` has the virtual texture of each mesh with cameras.
    fn of(guess: &Guess<'a>, stores: &BTreeMap<&Path, &Path>) -> Option<Self> {
        let (high, cage, simplifies) = match guess.route {
            Route::Sculpt => (stores.get(guess.path).copied().unwrap_or(guess.path), None, true),
            Route::Pair(pair) => (pair.high, pair.cage, false),
            Route::Scan | Route::Model | Route::Level => return None,
        };
        let stem = guess.path.file_stem().and_then(|stem| stem.to_str()).unwrap_or_default();
        let companions = [("high", high)].into_iter().chain(cage.map(|cage| ("cage", cage)));
        Some(Self {
            source: guess.path,
            base: pairs::split(stem).map_or(stem, |(_, base)| base),
            companions: companions.map(|(key, path)| (key, path.to_owned())).collect(),
            simplifies,
            unwraps: simplifies || !guess.mesh.has_uvs,
        })
    }

    /// What follows the base in a file's name, such as `_high.obj`.
    fn ending<'p>(&self, path: &'p Path) -> Option<&'p str> {
        path.file_name()?.to_str()?.strip_prefix(self.base).filter(|_| !self.base.is_empty())
    }

    /// The keys of `maps`, for a step whose `leaf` stands for the base.
    fn keys(&self, leaf: &Leaf) -> Option<Vec<String>> {
        let key = |(key, path): &(&str, PathBuf)| {
            if matches!(leaf, Leaf::Named(_)) {
                return text::path_key(key, path);
            }
            let [start, end] =
                [text::spelled(&path.with_file_name("_"))?, self.ending(path)?.to_owned()]
                    .map(|it| text::without_placeholders(&it));
            let template = format!("{}{}{end}", start.strip_suffix('_')?, leaf.template());
            Some(format!("{key}: {}", text::scalar(&template)))
        };
        self.companions.iter().map(key).collect()
    }
}
