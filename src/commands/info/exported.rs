//! Describes and checks the outputs that are meant for other programs.

use std::path::{Path, PathBuf};

use bakehouse_assets::{Disk, Files, paths, text};
use bakehouse_formats::ktx2::Outline;
use bakehouse_tool::{Error, Result};
use serde_json::json;

use super::Description;

/// `None` for a file of another kind.
pub(super) fn describe(bytes: &[u8], path: &Path) -> Option<Result<Description>> {
    Some(match paths::extension(path).as_str() {
        "ktx2" => describe_ktx2(bytes),
        "dzi" => DeepZoom::read(bytes, path).map(|image| image.describe()),
        "svg" => describe_text("svg", "an SVG drawing", bytes, &["</svg>"]),
        "wgsl" | "glsl" | "hlsl" | "hlsli" => {
            describe_text("shader", "shader code", bytes, &[";", "}"])
        }
        _ => return None,
    })
}

/// Checks a file as [`describe`] does, and returns the images that belong to it.
pub fn verify(bytes: &[u8], path: &Path) -> Option<Result<Vec<PathBuf>>> {
    match paths::extension(path).as_str() {
        "dzi" => Some(DeepZoom::read(bytes, path).map(|image| image.tiles)),
        _ => describe(bytes, path).map(|found| found.map(|_| Vec::new())),
    }
}

fn describe_ktx2(bytes: &[u8]) -> Result<Description> {
    let Outline { format, size, faces, levels } = Outline::read(bytes)?;
    let shape = if faces == 6 { "a cube of " } else { "" };
    let rows = vec![
        ("texture", format!("KTX2, {shape}{size} in {levels} levels")),
        ("format", format!("Vulkan's {format}")),
    ];
    let json = json!({
        "kind": "ktx2",
        "width": size.width,
        "height": size.height,
        "levels": levels,
        "faces": faces,
        "vulkan_format": format,
    });
    Ok(Description { rows, json })
}

/// All that can be told of such a file is whether it has its end.
fn describe_text(kind: &str, name: &str, bytes: &[u8], ends: &[&str]) -> Result<Description> {
    let text = text::decode(bytes);
    if !ends.iter().any(|end| text.trim_end().ends_with(end)) {
        return Err(Error::new(format!("it does not end as {name} does")));
    }
    let rows = vec![("file", format!("{name} of {} bytes", bytes.len()))];
    Ok(Description { rows, json: json!({ "kind": kind, "bytes": bytes.len() }) })
}

struct DeepZoom {
    sides: [u32; 2],
    tiles: Vec<PathBuf>,
}

impl DeepZoom {
    /// Fails at the first tile that is missing.
    fn read(bytes: &[u8], path: &Path) -> Result<Self> {
        let text = text::decode(bytes);
        let lacks = |name: &str| Error::new(format!("damaged Deep Zoom: it has no valid `{name}`"));
        let attribute = |name: &str| {
            let value = text.split_once(&format!("{name}=\"")).and_then(|it| it.1.split_once('"'));
            value.map(|(value, _)| value).ok_or_else(|| lacks(name))
        };
        let number = |name: &str| {
            attribute(name)?.parse().ok().filter(|&it: &u32| it > 0).ok_or_else(|| lacks(name))
        };
        let (sides, tile) = ([number("Width")?, number("Height")?], number("TileSize")?);
        let is_image = |it: &&str| matches!(*it, "jpg" | "jpeg" | "png" | "webp" | "tif");
        let extension = attribute("Format").ok().filter(is_image).ok_or_else(|| lacks("Format"))?;
        let mut name = path.file_stem().unwrap_or_default().to_owned();
        name.push("_files");
        let folder = path.with_file_name(name);

        let (last, mut tiles) =
            (u64::from(sides[0].max(sides[1])).next_power_of_two().ilog2(), Vec::new());
        for level in 0..=last {
            let reach = u64::from(tile) << (last - level);
            let [columns, rows] = sides.map(|side| u64::from(side).div_ceil(reach));
            for (row, column) in (0..rows).flat_map(|row| (0..columns).map(move |it| (row, it))) {
                let tile = folder.join(format!("{level}/{column}_{row}.{extension}"));
                let missing =
                    || Error::new(format!("{} is missing", paths::shown(&tile).display()));
                tiles.push(Disk.locate(&tile)?.ok_or_else(missing)?);
            }
        }
        Ok(Self { sides, tiles })
    }

    fn describe(&self) -> Description {
        let ([width, height], tiles) = (self.sides, self.tiles.len());
        let rows = vec![("image", format!("Deep Zoom, {width}×{height} in {tiles} tiles"))];
        let json = json!({ "kind": "dzi", "width": width, "height": height, "tiles": tiles });
        Description { rows, json }
    }
}
