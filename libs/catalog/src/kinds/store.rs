//! Virtual textures.

use std::path::Path;

use bakehouse_assets::{Result, paths};
use bakehouse_formats::vt::{
    Codec, Correction, Layer, Map, Piece, Precision, Source, Store, TexelFormat, Wrap,
};
use serde_json::{Value, json};

use crate::kind::{Describe, Recognise, Verify};
use crate::{Description, Kind, ViewAs, thumbnail};

pub const STORE: Kind = Kind {
    thumbnail: thumbnail::store::draw,
    view_as: Some(ViewAs::Store),
    ..Kind::new(
        Recognise::Content(is_store),
        Describe::Path(describe),
        Verify::Path(|path| Store::open(path)?.verify()),
    )
};

/// Whether `path` holds a virtual texture, or is named as one. So a missing or damaged store is
/// still a store, and the error says what is wrong with it.
pub fn is_store(path: &Path) -> bool {
    paths::extension(path) == "vt" || Store::exists(path)
}

fn describe(path: &Path) -> Result<Description> {
    let store = Store::open(path)?;
    let (layout, digest, dead_bytes) = (store.layout(), store.digest()?, store.dead_bytes()?);
    let grid = layout.grid;
    let mesh = store.mesh_path().and_then(|path| Some(path.file_name()?.to_str()?.to_owned()));
    let mut rows = vec![
        ("atlas", format!("{} in {} levels", grid.size(), grid.levels())),
        (
            "tiles",
            format!(
                "{} of {} px with a border of {}",
                store.tile_count(),
                grid.tile(),
                grid.border()
            ),
        ),
        (
            "pack",
            format!(
                "{}, of which {} is dead",
                binary_bytes(store.pack_bytes()),
                binary_bytes(dead_bytes)
            ),
        ),
        ("generation", store.generation().to_string()),
        ("digest", digest.clone()),
    ];
    rows.extend(mesh.clone().map(|mesh| ("mesh", mesh)));
    let with_precision = |(index, layer)| Ok((layer, precision(store.full_format(index)?)));
    let layers = (0..).zip(&layout.layers).map(with_precision).collect::<Result<Vec<_>>>()?;
    rows.extend(layers.iter().map(|layer| ("layer", layer_row(layer))));
    rows.extend(layout.sources.iter().map(|source| ("source", source_row(source))));
    let misfits = store.misfits();
    let advice =
        |path| ("misfit", format!("{path} was edited at its seams; --relevel solves again"));
    rows.extend(misfits.iter().map(advice));
    let json = json!({
        "kind": "vt",
        "width": grid.size().width,
        "height": grid.size().height,
        "levels": grid.levels(),
        "tile": grid.tile(),
        "border": grid.border(),
        "tiles_total": store.tile_count(),
        "pack_bytes": store.pack_bytes(),
        "dead_bytes": dead_bytes,
        "generation": store.generation(),
        "digest": digest,
        "mesh": mesh,
        "layers": layers.iter().map(layer_json).collect::<Vec<_>>(),
        "sources": layout.sources.iter().map(source_json).collect::<Vec<_>>(),
        "misfits": misfits,
    });
    Ok(Description::new(rows, json))
}

pub(super) fn binary_bytes(bytes: u64) -> String {
    match (bytes.max(1).ilog(1024) as usize).min(4) {
        0 => format!("{bytes} B"),
        power => {
            let unit = ["KiB", "MiB", "GiB", "TiB"][power - 1];
            format!("{:.2} {unit}", bytes as f64 / 1024f64.powi(power as i32))
        }
    }
}

fn quality(layer: &Layer) -> Option<u8> {
    if let Codec::Jpeg { quality } = layer.codec { Some(quality) } else { None }
}

fn precision(format: TexelFormat) -> &'static str {
    match format.precision {
        _ if format.is_f32() => "float",
        Precision::U8 => "8-bit",
        Precision::U16 => "16-bit",
        Precision::F16 => "half-float",
    }
}

fn layer_row((layer, precision): &(&Layer, &str)) -> String {
    let quality =
        quality(layer).map(|quality| format!(" at quality {quality}")).unwrap_or_default();
    let alpha = if layer.format.has_alpha { ", with alpha" } else { "" };
    format!("{}: {} {}{quality}{alpha}", layer.format.content.name(), precision, layer.codec.name())
}

fn layer_json((layer, precision): &(&Layer, &str)) -> Value {
    json!({
        "name": layer.format.content.name(),
        "codec": layer.codec.name(),
        "quality": quality(layer),
        "alpha": layer.format.has_alpha,
        "precision": precision,
    })
}

fn source_row(Source { path, rect, maps, full_size, pieces, correction, .. }: &Source) -> String {
    let mut row = format!("{path}: {} at {},{}", rect.size, rect.x, rect.y);
    if !pieces.is_empty() {
        row += &format!(", trimmed from {full_size}");
    }
    if let Some([red, green, blue]) = correction.as_ref().map(Correction::mean_stops) {
        row += &format!(", levelled by {red:+.2}, {green:+.2} and {blue:+.2} stops");
    }
    let mut others: Vec<_> = maps.iter().skip(1).map(|map| map.content.name()).collect();
    others.dedup();
    others.into_iter().fold(row, |row, layer| format!("{row}, with {layer}"))
}

fn source_json(
    Source { path, rect, wrap, maps, full_size, pieces, correction, .. }: &Source,
) -> Value {
    let wrap = wrap.map(|wrap| match wrap {
        Wrap::Repeat => "repeat",
        Wrap::Mirror => "mirror",
        Wrap::Clamp => "clamp",
    });
    let map = |Map { content, path, size, .. }: &Map| json!({ "layer": content.name(), "path": path, "width": size.width, "height": size.height });
    let piece = |Piece { from, to }: &Piece| json!({ "from": from, "to": [to.x, to.y], "width": to.size.width, "height": to.size.height });
    json!({
        "path": path,
        "x": rect.x,
        "y": rect.y,
        "width": rect.size.width,
        "height": rect.size.height,
        "wrap": wrap,
        "maps": maps.iter().map(map).collect::<Vec<_>>(),
        "full_width": full_size.width,
        "full_height": full_size.height,
        "pieces": pieces.iter().map(piece).collect::<Vec<_>>(),
        "stops": correction.as_ref().map(Correction::mean_stops),
    })
}
