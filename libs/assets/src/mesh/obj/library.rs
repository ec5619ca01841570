//! Finds an OBJ's material libraries, and takes from them the materials that its faces use.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use super::mtl::{self, Definition};
use crate::mesh::cursor::Cursor;
use crate::mesh::draft::Draft;
use crate::mesh::images::{self, Images};
use crate::mesh::{Material, Texture};
use crate::{Files, Result, file_system, paths, text};

/// How the warning about the maps that a material does not use begins.
pub const UNUSED_MAPS: &str =
    "maps left out, as a metallic-roughness material has no place for them";

/// Gives `draft` a material for each of `names`, from the files that `statements` name.
pub fn add_materials(
    draft: &mut Draft,
    names: &[Option<String>],
    statements: &[String],
    path: &Path,
    files: &dyn Files,
) -> Result<()> {
    let (libraries, missing) = find_libraries(draft, names, statements, path, files)?;
    let shown = |library: &PathBuf| paths::portable(library, paths::folder_of(path));
    let mut definitions: Vec<(Definition, &Path)> = Vec::new();
    for library in &libraries {
        let (parsed, bad_lines) = mtl::parse(&files.read(library)?);
        definitions.extend(parsed.into_iter().map(|definition| (definition, library.as_path())));
        if let Some(line) = bad_lines.first() {
            draft.warn(format!(
                "{}:{line}: a value that is not a number is ignored",
                shown(library)
            ));
        }
    }
    // In reverse, so that the first definition of a name wins.
    let listed = || definitions.iter().rev().map(|entry| (&entry.0.material.name, entry));
    let exact: HashMap<_, _> = listed().map(|(name, entry)| (name.as_str(), entry)).collect();
    let any_case: HashMap<_, _> = listed().map(|(name, e)| (text::folded(name), e)).collect();

    let mut images = Images::new(path, files);
    let (mut undefined, mut remarks) = (Vec::new(), Remarks::default());
    for name in names {
        let name = name.as_deref().map(mtl::material_name);
        let entry = match name {
            Some(name) => exact.get(name).or_else(|| any_case.get(&text::folded(name))).copied(),
            // Without any `usemtl`, a lone material can only be meant for the whole mesh.
            None => definitions.first().filter(|_| names.len() == 1 && definitions.len() == 1),
        };
        let material = match entry {
            Some((definition, library)) => {
                remarks.add(definition);
                with_textures(definition, library, &mut images)?
            }
            None => {
                // Blender writes these for faces that have no material.
                undefined.extend(name.filter(|name| !matches!(*name, "" | "(null)" | "None")));
                Material { name: name.unwrap_or_default().to_owned(), ..Material::default() }
            }
        };
        draft.mesh.materials.push(material);
    }
    images.finish(&mut draft.mesh);
    draft.mesh.warnings.extend(remarks.warnings());

    let list = libraries.iter().map(shown).collect::<Vec<_>>().join(", ");
    let mut faults: Vec<String> =
        missing.iter().map(|name| format!("the MTL file `{name}` is missing")).collect();
    if faults.is_empty() && !libraries.is_empty() && !undefined.is_empty() {
        let names = undefined.join("`, `");
        let hint = if names.is_ascii() { "" } else { "; if it seems to, save both files as UTF-8" };
        faults.push(format!("{list} does not define the material `{names}`{hint}"));
    }
    draft.why_untextured = Some(match faults.first() {
        Some(fault) => fault.clone(),
        None if libraries.is_empty() => "it names no MTL file".to_owned(),
        None if definitions.iter().all(|(definition, _)| definition.maps.is_empty()) => {
            format!("its MTL file, {list}, names no texture")
        }
        None => format!("no face uses a material of {list} that has a texture"),
    });
    draft.mesh.warnings.append(&mut faults);
    Ok(())
}

fn with_textures(definition: &Definition, library: &Path, images: &mut Images) -> Result<Material> {
    let mut material = definition.material.clone();
    for map in definition.maps.iter().filter(|map| map.is_sampled) {
        let image = images.file(&[&map.file], library, Some(map.line))?;
        material.textures.push(Texture { image, ..map.texture.clone() });
    }
    Ok(material)
}

/// The map statements that are dropped or guessed at, each as its keyword and its file.
#[derive(Default)]
struct Remarks {
    unused: BTreeSet<String>,
    guessed: BTreeSet<String>,
    unadjusted: BTreeSet<String>,
}

impl Remarks {
    fn add(&mut self, Definition { maps, is_from_blender, .. }: &Definition) {
        let used: HashSet<_> =
            maps.iter().filter(|map| map.is_used()).map(|map| &map.file).collect();
        for map in maps {
            let statement = format!("`{} {}`", map.keyword, map.file);
            if map.is_used() && map.has_ignored_option {
                self.unadjusted.insert(statement.clone());
            }
            // Exporters name a file twice as a matter of course: in `map_Ka` and `map_Kd`, say.
            if !used.contains(&map.file) {
                self.unused.insert(statement);
            } else if map.is_used() && map.is_blender_usage() && !is_from_blender {
                self.guessed.insert(statement);
            }
        }
    }

    fn warnings(self) -> impl Iterator<Item = String> {
        let lists = [
            (UNUSED_MAPS, self.unused),
            ("maps taken for roughness or metalness, as Blender means them", self.guessed),
            ("maps whose `-mm`, `-t` or `-imfchan` is ignored", self.unadjusted),
        ];
        lists
            .into_iter()
            .filter(|(_, list)| !list.is_empty())
            .map(|(what, list)| format!("{what}: {}", Vec::from_iter(list).join(", ")))
    }
}

/// The libraries that exist, and the names of those that do not.
fn find_libraries(
    draft: &mut Draft,
    names: &[Option<String>],
    statements: &[String],
    path: &Path,
    files: &dyn Files,
) -> Result<(Vec<PathBuf>, Vec<String>)> {
    let (mut libraries, mut missing) = (Vec::new(), Vec::new());
    for name in statements.iter().flat_map(|statement| names_in(statement)) {
        match images::find(name, path, path, files)? {
            Some(found) if !libraries.contains(&found.path) => libraries.push(found.path),
            None if !missing.iter().any(|known| known == name) => missing.push(name.to_owned()),
            _ => {}
        }
    }
    // People rename an OBJ and its MTL together, and the `mtllib` line stays as it was.
    if libraries.is_empty()
        && (!missing.is_empty() || names.iter().any(Option::is_some))
        && let Some(namesake) = files.locate(&path.with_extension("mtl"))?
    {
        if let Some(name) = missing.first() {
            let used = paths::portable(&namesake, paths::folder_of(path));
            draft.warn(format!("there is no `{name}`, so `{used}` is used"));
        }
        return Ok((vec![namesake], Vec::new()));
    }
    Ok((libraries, missing))
}

/// The names in a `mtllib` statement. A space parts two names only after `.mtl`.
fn names_in(statement: &str) -> Vec<&str> {
    let mut names = Vec::new();
    let mut rest = statement;
    while !rest.is_empty() && !rest.starts_with("# ") {
        let ends_name = |&end: &usize| {
            let name = rest[..end].trim_end_matches(['"', '\'']).as_bytes();
            name.last_chunk::<4>().is_some_and(|end| end.eq_ignore_ascii_case(b".mtl"))
        };
        let end = rest.match_indices([' ', '\t']).map(|(end, _)| end).find(ends_name);
        let (name, after) = rest.split_at(end.unwrap_or(rest.len()));
        names.push(name);
        rest = after.trim_start();
    }
    names
}

/// What the `mtllib` statements of the OBJ at `path` name. The file is searched block by block.
pub fn library_names(path: &Path) -> Vec<String> {
    const BLOCK_BYTES: u64 = 1 << 20;
    let Ok(mut file) = file_system::open(path).map(BufReader::new) else { return Vec::new() };
    let (mut names, mut block) = (Vec::new(), Vec::new());
    while file.by_ref().take(BLOCK_BYTES).read_to_end(&mut block).is_ok_and(|count| count > 0) {
        // Zero bytes mean UTF-16, which cannot be cut at any line feed.
        let _ = match block.iter().take(64).any(|&byte| byte == 0) {
            true => file.read_to_end(&mut block),
            false => file.by_ref().take(BLOCK_BYTES).read_until(b'\n', &mut block),
        };
        let text = text::ascii_compatible(&block);
        // Lines of vertices and faces have no `m`.
        for at in memchr::memchr2_iter(b'm', b'M', &text) {
            let before = text[..at].iter().rev().find(|byte| !matches!(byte, b' ' | b'\t'));
            let mut cursor = Cursor::new(&text[at..], 1);
            if matches!(before, None | Some(b'\n' | b'\r'))
                && cursor.word().eq_ignore_ascii_case(b"mtllib")
            {
                names.extend(names_in(&cursor.remainder()).into_iter().map(str::to_owned));
            }
        }
        block.clear();
    }
    names
}

/// The file of every map in an MTL file, whether a face uses it or not.
pub fn map_names(library: &[u8]) -> impl Iterator<Item = String> + use<> {
    let maps = mtl::parse(library).0.into_iter().flat_map(|definition| definition.maps);
    maps.map(|map| map.file)
}
