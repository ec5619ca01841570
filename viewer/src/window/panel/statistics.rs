//! The section of statistics.

use egui::Ui;

use super::widgets::table;
use crate::Statistics;

pub fn show(ui: &mut Ui, now: &Statistics) {
    let mebibytes = |bytes: u64| format!("{:.0} MiB", bytes as f64 / f64::from(1 << 20));
    let mut rows = vec![("Triangles", now.triangles.to_string())];
    rows.extend((now.seam_edges > 0).then(|| ("Seam edges", now.seam_edges.to_string())));
    if now.cache_tiles > 0 {
        rows.extend([
            (
                "GPU cache",
                format!(
                    "{} of {} tiles, {}",
                    now.tiles_resident,
                    now.cache_tiles,
                    mebibytes(now.cache_bytes)
                ),
            ),
            ("RAM cache", mebibytes(now.ram_bytes as u64)),
            ("Waiting for", format!("{} tiles", now.tiles_pending)),
            ("Uploaded", now.tiles_uploaded.to_string()),
            ("Prefetched", now.tiles_prefetched.to_string()),
            ("Evicted", now.tiles_evicted.to_string()),
            ("Replaced", now.tiles_replaced.to_string()),
        ]);
    }
    if let Some(tileset) = &now.tileset {
        rows.extend([
            (
                "Tileset",
                format!("{} tiles in memory, {}", tileset.resident, mebibytes(tileset.bytes)),
            ),
            ("Loaded", tileset.loaded.to_string()),
            ("Evicted", tileset.evicted.to_string()),
        ]);
    }
    rows.push(("Adapter", now.adapter.clone()));
    table(ui, "statistics", rows);
}

/// It belongs outside the section, which is folded away.
pub fn show_shortage(ui: &mut Ui, now: &Statistics) {
    if let Some(pixels) = now.tileset.as_ref().and_then(|tileset| tileset.shortfall) {
        let error =
            if pixels < 1000.0 { format!(": it is off by {pixels:.1} px") } else { String::new() };
        let text = format!("The tiles of this view do not fit{error}. Raise --tileset-memory.");
        ui.colored_label(ui.visuals().warn_fg_color, text);
    }
    if now.mip_bias > 0 {
        let text = format!(
            "The cache is too small for this view: mip bias {}. Raise --cache-tiles.",
            now.mip_bias
        );
        ui.colored_label(ui.visuals().warn_fg_color, text);
    }
}
