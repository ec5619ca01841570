//! Tells a mesh's format from its first bytes, and failing that from its name.

use std::fmt;
use std::path::Path;

use crate::{Error, ErrorKind, Result, file_system, paths, text};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Obj,
    Gltf,
    Ply,
}

/// How much of a file is looked at. An OBJ may open with many comments.
const START_BYTES: usize = 16 << 10;

/// How other kinds of file begin, that turn up under a mesh's name.
const FOREIGN: [(&[u8], &str); 9] = [
    (b"Kaydara FBX", "an FBX file"),
    (b"; FBX", "an FBX file"),
    (b"solid ", "an STL file"),
    (b"BLENDER", "a Blender file"),
    (b"PXR-USDC", "a USD file"),
    (b"DRACO", "a bare Draco file"),
    (b"PK\x03\x04", "a ZIP archive"),
    (b"\x1f\x8b", "a gzip archive"),
    (b"version https://git-lfs", "a Git LFS pointer"),
];

impl Format {
    pub fn of_name(path: &Path) -> Option<Self> {
        match paths::extension(path).as_str() {
            "obj" => Some(Self::Obj),
            "gltf" | "glb" => Some(Self::Gltf),
            "ply" => Some(Self::Ply),
            _ => None,
        }
    }

    /// Of the file at `path`, whose content is or starts with `bytes`.
    pub fn of(bytes: &[u8], path: &Path) -> Result<Self> {
        let unsupported = |cause: String| {
            let error = Error::new(cause).with_kind(ErrorKind::Unsupported).in_file(path);
            Err(error.with_help("meshes are .obj, .gltf, .glb or .ply files"))
        };
        let start = &bytes[..bytes.len().min(START_BYTES)];
        match (FOREIGN.iter().find(|(magic, _)| start.starts_with(magic)), Self::of_name(path)) {
            (Some((_, kind)), _) => {
                unsupported(format!("this is {kind}, and not a mesh format that can be read"))
            }
            (None, named) => Self::of_content(start)
                .or(named)
                .map_or_else(|| unsupported("not a mesh format that can be read".to_owned()), Ok),
        }
    }

    /// As [`Self::of`], straight from the disk. A file that cannot be read goes by its name.
    pub fn of_file(path: &Path) -> Result<Self> {
        Self::of(&file_system::read_start(path, START_BYTES as u64).unwrap_or_default(), path)
    }

    fn of_content(start: &[u8]) -> Option<Self> {
        let starts_ply = |text: &[u8]| {
            text.first_chunk::<4>().is_some_and(|[word @ .., end]| {
                word.eq_ignore_ascii_case(b"ply") && end.is_ascii_whitespace()
            })
        };
        if start.starts_with(b"glTF") {
            return Some(Self::Gltf);
        } else if starts_ply(start) {
            return Some(Self::Ply);
        }
        let text = text::decode(start);
        let is_vertex = |line: &str| {
            let mut words = line.split_whitespace();
            words.next() == Some("v")
                && words.take(3).filter(|it| it.parse::<f64>().is_ok()).count() == 3
        };
        match text.trim_start() {
            text if text.strip_prefix('{').is_some_and(|it| it.trim_start().starts_with('"')) => {
                Some(Self::Gltf)
            }
            text if starts_ply(text.as_bytes()) => Some(Self::Ply),
            text => text::lines(text).any(is_vertex).then_some(Self::Obj),
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Obj => "OBJ",
            Self::Gltf => "glTF",
            Self::Ply => "PLY",
        })
    }
}
