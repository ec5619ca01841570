//! Wavefront OBJ: the text is cut into chunks, which are parsed in parallel and joined in order.

mod chunk;
mod library;
mod maps;
mod mtl;

use std::collections::HashMap;
use std::path::Path;

use rayon::prelude::*;

use super::colors::{self, Full};
use super::draft::{Draft, Normals, PartKind};
use super::polygon::Fan;
use super::{Object, limits};
use crate::{Error, Files, Result, text};
use chunk::{Chunk, NORMAL, POSITION, Reference, Skipped, UV};
pub use library::{UNUSED_MAPS, library_names, map_names};

/// Small enough for a parsed chunk to be still in the cache when it is joined.
const CHUNK_BYTES: usize = 256 << 10;

/// Chunks that each thread parses while the batch before them is joined.
const CHUNKS_PER_THREAD: usize = 8;

/// What a face's corner points at, in the order of [`POSITION`], [`UV`] and [`NORMAL`].
const ATTRIBUTES: [(&str, &str); 3] =
    [("vertex", "vertices"), ("UV", "UVs"), ("normal", "normals")];

pub fn read(bytes: &[u8], path: &Path, files: &dyn Files) -> Result<Draft> {
    let mut obj = parse(text::without_end_mark(&text::ascii_compatible(bytes)), CHUNK_BYTES)?;
    library::add_materials(&mut obj.draft, &obj.material_names, &obj.libraries, path, files)?;
    Ok(obj.draft)
}

/// Works in batches, so that the parsed chunks never take more than a few megabytes.
fn parse(text: &[u8], chunk_bytes: usize) -> Result<Obj> {
    let pieces = split(text, chunk_bytes);
    let mut obj = Obj::default();
    let (mut parsed, mut spare) = (Vec::<Chunk>::new(), Vec::<Chunk>::new());
    for batch in pieces.chunks(CHUNKS_PER_THREAD * rayon::current_num_threads()).chain([&[][..]]) {
        spare.resize_with(batch.len(), Chunk::default);
        let (joined, ()) = rayon::join(
            || parsed.iter_mut().try_for_each(|chunk| obj.append(chunk)),
            || spare.par_iter_mut().zip(batch).for_each(|(chunk, text)| chunk.parse(text)),
        );
        joined?;
        std::mem::swap(&mut parsed, &mut spare);
    }
    obj.finish()?;
    Ok(obj)
}

/// Cuts `text` between statements into pieces of at least `size` bytes.
fn split(mut text: &[u8], size: usize) -> Vec<&[u8]> {
    let mut pieces = Vec::new();
    while !text.is_empty() {
        let mut end = size.min(text.len());
        // The first line is seen only in part, so it cannot be told whether it goes on.
        end += text::first_line(&text[end..]).1;
        loop {
            let (length, next) = text::first_line(&text[end..]);
            let goes_on = text[end..end + length].trim_ascii_end().ends_with(b"\\");
            end += next;
            if !goes_on {
                break;
            }
        }
        let (piece, rest) = text.split_at(end);
        pieces.push(piece);
        text = rest;
    }
    pieces
}

/// The chunks joined so far.
#[derive(Default)]
struct Obj {
    draft: Draft,
    lines: usize,
    libraries: Vec<String>,
    /// What `usemtl` called each material; `None` for faces that come before the first.
    material_names: Vec<Option<String>>,
    material_of_name: HashMap<Option<String>, usize>,
    current_name: Option<String>,
    object_name: Option<String>,
    /// Stands in for the object's name until there is one.
    group_name: String,
    object_of_name: HashMap<String, u32>,
    /// `None` until the first `s`.
    smoothing: Option<u32>,
    polypaint: Vec<[f32; 4]>,
    highest: [Reference; 3],
    skipped: Vec<Skipped>,
    has_curves: bool,
}

impl Obj {
    fn counts(&self) -> [usize; 3] {
        [self.draft.positions.len(), self.draft.mesh.uvs.len(), self.draft.mesh.normals.len()]
    }

    fn append(&mut self, chunk: &mut Chunk) -> Result<()> {
        if let Some((error, line)) = chunk.error.take() {
            return Err(error.at_line(self.lines + line));
        }
        for (attribute, count) in self.counts().into_iter().enumerate() {
            limits::check_count(count, ATTRIBUTES[attribute].1)?;
            chunk.resolve_relative(attribute, count).map_err(|line| {
                let cause =
                    format!("a face counts back past the first {}", ATTRIBUTES[attribute].0);
                Error::new(cause).at_line(self.lines + line)
            })?;
            let highest = chunk.highest[attribute];
            if highest.number > self.highest[attribute].number {
                self.highest[attribute] = Reference { line: self.lines + highest.line, ..highest };
            }
        }
        if !chunk.colors.is_empty() {
            self.draft.add_colors(self.draft.positions.len(), chunk.colors.iter().copied());
        }
        self.draft.positions.extend_from_slice(&chunk.positions);
        self.polypaint.extend_from_slice(&chunk.polypaint);
        self.draft.mesh.uvs.extend_from_slice(&chunk.uvs);
        self.draft.mesh.normals.extend_from_slice(&chunk.normals);
        self.append_faces(chunk);
        self.libraries.append(&mut chunk.libraries);
        for skipped in chunk.skipped.drain(..) {
            Skipped { line: self.lines + skipped.line, ..skipped }.add_to(&mut self.skipped);
        }
        self.has_curves |= chunk.has_curves;
        self.lines += chunk.lines;
        Ok(())
    }

    fn append_faces(&mut self, chunk: &mut Chunk) {
        let mut lists = chunk.indices.each_ref().map(Vec::as_slice);
        let mut fans = chunk.fans.iter();
        for run in chunk.runs.drain(..) {
            if run.material.is_some() {
                self.current_name = run.material;
            }
            self.object_name = run.object.or(self.object_name.take());
            if let Some(name) = run.group {
                self.group_name = name;
            }
            self.smoothing = run.smoothing.or(self.smoothing);
            if run.triangles == 0 {
                continue;
            }
            let material =
                *self.material_of_name.entry(self.current_name.clone()).or_insert_with(|| {
                    self.material_names.push(self.current_name.clone());
                    self.material_names.len() - 1
                });
            let normals = match self.smoothing {
                _ if run.has[NORMAL] => Normals::Given,
                None => Normals::Unknown,
                Some(0) => Normals::Flat,
                Some(_) => Normals::Grouped,
            };
            let uv_sets = run.has[UV].into();
            let index = self.draft.part_for(PartKind { material, normals, uv_sets });
            let object = self.current_object();
            self.draft.add_source(index, object, run.triangles);
            let first = self.draft.mesh.parts[index].triangles.len() as u32;
            for fan in fans.by_ref().take(run.fans) {
                self.draft.add_fan(index, Fan { first: first + fan.first, ..*fan });
            }
            let part = &mut self.draft.mesh.parts[index];
            let mut take = |attribute: usize, list: &mut Vec<[u32; 3]>| {
                let (taken, rest) = lists[attribute].split_at(run.triangles);
                list.extend_from_slice(taken);
                lists[attribute] = rest;
            };
            take(POSITION, &mut part.triangles);
            if run.has[UV] {
                take(UV, &mut part.uv_sets[0]);
            }
            if run.has[NORMAL] {
                take(NORMAL, &mut part.normals);
            } else if let Some(group @ 1..) = self.smoothing {
                part.normals.resize(part.triangles.len(), [group; 3]);
            }
        }
    }

    fn current_object(&mut self) -> u32 {
        let name = self.object_name.as_ref().unwrap_or(&self.group_name);
        *self.object_of_name.entry(name.clone()).or_insert_with(|| {
            self.draft.mesh.objects.push(Object::in_place(name.clone()));
            self.draft.mesh.objects.len() as u32 - 1
        })
    }

    fn finish(&mut self) -> Result<()> {
        if self.has_curves && self.draft.mesh.parts.is_empty() {
            return Err(Error::new("the file has lines or free-form shapes, and no faces")
                .with_help("export it as polygons"));
        }
        for (attribute, count) in self.counts().into_iter().enumerate() {
            let (Reference { number, line }, (one, many)) =
                (self.highest[attribute], ATTRIBUTES[attribute]);
            if number as usize <= count {
                continue;
            }
            if count > 0 || attribute == POSITION {
                let cause = format!("a face uses {one} {number}, and the file has only {count}");
                return Err(Error::new(cause).at_line(line));
            }
            // Some exporters leave an attribute out and still write its indices.
            self.draft.warn(format!("faces point at {many}, and the file has none"));
            for part in &mut self.draft.mesh.parts {
                if attribute == UV { part.uv_sets.clear() } else { part.normals.clear() }
            }
        }
        for Skipped { what, line, count } in std::mem::take(&mut self.skipped) {
            self.draft.warn(format!("{what}: {count}, the first on line {line}"));
        }
        let mesh = &mut self.draft.mesh;
        colors::linearize(&mut mesh.colors, [Full::Unknown; 2], &mut mesh.warnings);
        self.add_polypaint();
        Ok(())
    }

    fn add_polypaint(&mut self) {
        let (mut painted, vertices) =
            (std::mem::take(&mut self.polypaint), self.draft.positions.len());
        if painted.is_empty() {
            return;
        } else if !self.draft.mesh.colors.is_empty() {
            return self
                .draft
                .warn("the `#MRGB` colours are left out, as the vertices have their own");
        } else if painted.len() != vertices {
            let count = painted.len();
            self.draft
                .warn(format!("the `#MRGB` lines have {count} colours for {vertices} vertices"));
        }
        painted.truncate(vertices);
        colors::linearize(&mut painted, [Full::Byte; 2], &mut self.draft.mesh.warnings);
        self.draft.mesh.colors = painted;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const AWKWARD: &str = "# C:\\scans\\\nv 0 0 0\nv 1 0 0\nv 1 \\ \n 1 0\nvt 0 0\nvn 0 0 1\n\
        f 1 2 3\nusemtl a\nv 0 1 0 1 0 0\nf -4/-1 -3/1 \\\n-2/1 -1/-1\nbogus\n\nusemtl b\n\
        f 1//1 2//1 3//-1\nf 1 2\nusemtl a\nf 1/1 3/1 4/1 2/1\n";

    #[test]
    fn the_result_does_not_depend_on_where_chunks_end() {
        for end in ["\n", "\r\n", "\r"] {
            let text = AWKWARD.replace('\n', end);
            let whole = parse(text.as_bytes(), usize::MAX).unwrap();
            assert_eq!(whole.draft.mesh.triangle_count(), 6);
            assert!(whole.draft.mesh.warnings[0].ends_with("line 13"));
            let damaged = format!("{text}f 1 2 9");
            for size in 1..text.len() {
                let cut = parse(text.as_bytes(), size).unwrap();
                // As text, because absent colours are NaN in a draft.
                assert_eq!(format!("{:?}", cut.draft.mesh), format!("{:?}", whole.draft.mesh));
                assert_eq!(cut.draft.positions, whole.draft.positions);
                assert_eq!(cut.material_names, whole.material_names);
                assert_eq!(parse(damaged.as_bytes(), size).err().unwrap().line(), Some(20));
            }
        }
    }
}
