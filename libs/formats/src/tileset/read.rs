//! Reads `tileset.json`, and the external tilesets that it names, into one tree.

use std::path::Path;

use bakehouse_assets::{paths, text};
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value;

use super::{BoundingVolume, MAX_DEPTH, MAX_FILE_BYTES, MAX_TILES, Refine, Tile, Tileset, uri};
use crate::{Error, ErrorKind, Result};

/// They only say that the contents are glTF, which 1.1 allows anyway.
const UNDERSTOOD: [&str; 1] = ["3DTILES_content_gltf"];

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct JsonTileset {
    asset: JsonAsset,
    geometric_error: f64,
    root: JsonTile,
    #[serde(default)]
    extensions_required: Vec<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct JsonAsset {
    version: String,
    gltf_up_axis: Option<String>,
    #[serde(default)]
    extras: Value,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct JsonTile {
    bounding_volume: JsonVolume,
    geometric_error: f64,
    transform: Option<[f64; 16]>,
    refine: Option<String>,
    content: Option<JsonContent>,
    #[serde(default)]
    contents: Vec<JsonContent>,
    #[serde(default)]
    children: Vec<JsonTile>,
    implicit_tiling: Option<IgnoredAny>,
}

#[derive(Deserialize)]
struct JsonVolume {
    r#box: Option<[f64; 12]>,
    sphere: Option<[f64; 4]>,
    region: Option<[f64; 6]>,
}

#[derive(Deserialize)]
struct JsonContent {
    #[serde(alias = "url")]
    uri: String,
}

fn invalid(cause: impl std::fmt::Display) -> Error {
    Error::new(cause).with_kind(ErrorKind::InvalidData)
}

fn unsupported(what: &str) -> Error {
    Error::new(format!("the tileset has {what}, which Bakehouse does not read"))
        .with_kind(ErrorKind::Unsupported)
        .with_help("it reads explicit trees of glTF tiles")
}

fn too_large(cause: String) -> Error {
    Error::new(cause).with_kind(ErrorKind::TooLarge)
}

/// Counts what is read, so that tilesets which name each other many times soon reach a limit.
pub struct Reader<'a> {
    /// The folder or the archive, for messages.
    site: &'a Path,
    fetch: &'a dyn Fn(&str) -> Result<Vec<u8>>,
    tiles: usize,
    bytes: u64,
}

impl<'a> Reader<'a> {
    pub fn read(
        site: &'a Path,
        name: &str,
        fetch: &'a dyn Fn(&str) -> Result<Vec<u8>>,
    ) -> Result<Tileset> {
        Self { site, fetch, tiles: 0, bytes: 0 }.tileset(name, 0, Refine::default())
    }

    fn tileset(&mut self, name: &str, depth: usize, refine: Refine) -> Result<Tileset> {
        let bytes = (self.fetch)(name)?;
        self.parse(&bytes, name, depth, refine).map_err(|error| error.in_file(self.site.join(name)))
    }

    fn parse(&mut self, bytes: &[u8], name: &str, depth: usize, refine: Refine) -> Result<Tileset> {
        self.bytes += bytes.len() as u64;
        if self.bytes > MAX_FILE_BYTES {
            let limit = MAX_FILE_BYTES >> 20;
            return Err(too_large(format!("the tileset's JSON is past the limit of {limit} MiB")));
        }
        let json: JsonTileset = serde_json::from_str(&text::decode(bytes)).map_err(|error| {
            let message = error.to_string();
            let cause = message.rsplit_once(" at line ").map_or(&*message, |it| it.0);
            let located = match cause {
                "recursion limit exceeded" => too_deep(),
                _ => invalid(format!("not a valid tileset: {cause}")),
            };
            located.at(error.line(), error.column())
        })?;
        let JsonAsset { version, gltf_up_axis, extras } = json.asset;
        if !matches!(version.as_str(), "0.0" | "1.0" | "1.1") {
            return Err(unsupported(&format!("version {version:?}")));
        }
        if let Some(it) =
            json.extensions_required.iter().find(|it| !UNDERSTOOD.contains(&it.as_str()))
        {
            return Err(unsupported(&format!("the required extension {it:?}")));
        }
        if let Some(axis) = gltf_up_axis.filter(|axis| !axis.eq_ignore_ascii_case("y")) {
            return Err(unsupported(&format!("the `gltfUpAxis` {axis:?}")));
        }
        let words = |key: &str| extras.get(key)?.as_str().map(str::to_owned);
        Ok(Tileset {
            geometric_error: geometric_error(json.geometric_error)?,
            root: self.tile(json.root, name, depth, refine)?,
            title: words("title"),
            credit: words("credit"),
        })
    }

    fn tile(&mut self, json: JsonTile, base: &str, depth: usize, above: Refine) -> Result<Tile> {
        self.tiles += 1;
        if self.tiles > MAX_TILES {
            return Err(too_large(format!("the tileset is past the limit of {MAX_TILES} tiles")));
        }
        if depth >= MAX_DEPTH {
            return Err(too_deep());
        }
        if json.implicit_tiling.is_some() {
            return Err(unsupported("implicit tiling"));
        }
        let refine = match json.refine.map(|it| it.to_ascii_uppercase()).as_deref() {
            None => above,
            Some("REPLACE") => Refine::Replace,
            Some("ADD") => Refine::Add,
            Some(other) => {
                return Err(invalid(format!("`refine` is {other:?}, not ADD or REPLACE")));
            }
        };
        let volume = json.bounding_volume;
        let bounds = (volume.r#box.map(BoundingVolume::Box))
            .or(volume.region.map(BoundingVolume::Region))
            .or(volume.sphere.map(BoundingVolume::Sphere))
            .ok_or_else(|| invalid("a `boundingVolume` has no box, region or sphere"))?;
        let geometric_error = geometric_error(json.geometric_error)?;
        let mut tile =
            Tile { bounds, geometric_error, transform: json.transform, refine, ..Tile::default() };
        for content in json.content.into_iter().chain(json.contents) {
            let name = uri::resolve(base, &content.uri)?;
            match paths::extension(Path::new(&name)).as_str() {
                "json" => tile.children.push(self.tileset(&name, depth + 1, refine)?.root),
                kind @ ("b3dm" | "i3dm" | "pnts" | "cmpt" | "3tz") => {
                    return Err(unsupported(&format!("`.{kind}` tiles")));
                }
                _ => tile.contents.push(name),
            }
        }
        for child in json.children {
            tile.children.push(self.tile(child, base, depth + 1, refine)?);
        }
        Ok(tile)
    }
}

fn too_deep() -> Error {
    too_large(format!("the tileset is past the limit of {MAX_DEPTH} levels, or includes itself"))
}

fn geometric_error(value: f64) -> Result<f64> {
    if value < 0.0 {
        Err(invalid(format!("a `geometricError` is negative: {value}")))
    } else {
        Ok(value)
    }
}

impl Tileset {
    /// Reads a `tileset.json` that names no external tileset. [`Site`](super::Site) reads any.
    pub fn from_json(bytes: &[u8]) -> Result<Self> {
        let fetch = |_: &str| Err(unsupported("an external tileset"));
        let mut reader = Reader { site: Path::new(""), fetch: &fetch, tiles: 0, bytes: 0 };
        reader.parse(bytes, super::TILESET_FILE, 0, Refine::default())
    }
}
