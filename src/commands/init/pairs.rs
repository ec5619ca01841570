//! Finds the low and the high mesh of one prop, by their names.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::survey::Mesh;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Low,
    High,
    Cage,
}

/// The longer before the shorter.
const WORDS: [(Part, &[&str]); 3] = [
    (Part::Low, &["low_poly", "low-poly", "lowpoly", "lowres", "low", "lp", "lo"]),
    (Part::High, &["high_poly", "high-poly", "highpoly", "highres", "hires", "high", "hp", "hi"]),
    (Part::Cage, &["cage"]),
];
const SEPARATORS: [char; 4] = ['_', '-', '.', ' '];

/// What goes with a low mesh.
#[derive(Clone, Copy)]
pub struct Pair<'a> {
    pub high: &'a Path,
    pub cage: Option<&'a Path>,
}

/// The part that a name ends in, and what comes before it: `crate` of `crate_low` and `crateLow`.
pub fn split(name: &str) -> Option<(Part, &str)> {
    let before = |word: &&str| {
        let (start, end) = name.split_at_checked(name.len().checked_sub(word.len())?)?;
        let is_camel = !start.ends_with(char::is_uppercase) && end.starts_with(char::is_uppercase);
        let base =
            start.strip_suffix(SEPARATORS).or((start.is_empty() || is_camel).then_some(start));
        base.filter(|_| end.eq_ignore_ascii_case(word))
    };
    WORDS.iter().find_map(|(part, words)| Some((*part, words.iter().find_map(before)?)))
}

/// The part that a file is, by its name or its folder's, and a path that all the parts share.
pub fn part_of(path: &Path) -> Option<(Part, PathBuf)> {
    let (stem, folder) = (path.file_stem()?.to_str()?, path.parent()?);
    let sorted = folder.file_name().and_then(|name| split(name.to_str()?));
    let folder = sorted.map_or(folder.to_owned(), |(_, base)| folder.with_file_name(base));
    let (part, base) = split(stem).or(sorted.map(|(part, _)| (part, stem)))?;
    Some((part, folder.join(format!("{}.", base.to_lowercase()))))
}

/// Each low mesh that has a high one of its name.
pub fn find<'a>(meshes: &BTreeMap<&'a Path, &Mesh>) -> BTreeMap<&'a Path, Pair<'a>> {
    let mut parts = BTreeMap::new();
    for &path in meshes.keys().rev() {
        parts.extend(part_of(path).map(|key| (key, path)));
    }
    let pair = |(&path, mesh): (&&'a Path, &&Mesh)| {
        let (_, shared) = part_of(path).filter(|(part, _)| *part == Part::Low)?;
        let high = *parts.get(&(Part::High, shared.clone()))?;
        // A cage is a copy of the low mesh, which an unwrap would leave behind.
        let fits = |cage: &&Path| mesh.has_uvs && meshes[cage].triangles == mesh.triangles;
        Some((path, Pair { high, cage: parts.get(&(Part::Cage, shared)).copied().filter(fits) }))
    };
    meshes.iter().filter_map(pair).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_words_count() {
        for (low, high) in [
            ("a/crate_low.obj", "a/Crate_HIGH.ply"),
            ("crateLow.glb", "crateHigh.glb"),
            ("low.obj", "high.obj"),
            ("a/low/urn.obj", "a/high/urn.ply"),
            ("lowpoly/urn_lp.obj", "highpoly/urn.hp.obj"),
        ] {
            let [low, high] = [low, high].map(|name| part_of(Path::new(name)).unwrap());
            assert!(low.0 == Part::Low && high.0 == Part::High && low.1 == high.1, "{:?}", low.1);
        }
        for name in ["pillow.obj", "thigh.obj", "halo.obj", "birdcage.obj", "PILLOW.obj", "é.obj"]
        {
            assert!(part_of(Path::new(name)).is_none(), "{name}");
        }
    }
}
