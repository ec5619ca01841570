//! The section that lists the scene's objects.

use bakehouse_assets::paths;
use egui::Ui;

use crate::TilesetStatistics;
use crate::window::session::Session;
use crate::world::Asset;

pub fn show(ui: &mut Ui, session: &mut Session) {
    let mut has_changed = false;
    for object in &mut session.world.scene.objects {
        let name = object.path.file_name().unwrap_or(object.path.as_os_str()).to_string_lossy();
        let checkbox = ui.checkbox(&mut object.is_visible, name);
        has_changed |=
            checkbox.on_hover_text(paths::shown(&object.path).display().to_string()).changed();
        if let Some(asset) = session.world.assets.get(&object.path).filter(|_| object.is_visible) {
            ui.indent(&object.path, |ui| show_asset(ui, asset));
        }
    }
    if has_changed {
        session.invalidate();
    }
}

fn show_asset(ui: &mut Ui, asset: &Asset) {
    for warning in asset.warnings.iter().chain(asset.tileset.iter().flat_map(|it| &it.warnings)) {
        ui.colored_label(ui.visuals().warn_fg_color, warning);
    }
    match asset.model.as_ref().map(|model| &model.sheets[..]) {
        None if asset.is_loading() => _ = ui.label("Loading…"),
        None | Some([]) => {}
        Some([only]) => _ = ui.label(&only.source.path),
        Some(sheets) => _ = ui.label(format!("{} images", sheets.len())),
    }
    if let Some(frusta) = asset.model.as_ref().and_then(|model| model.frusta.as_ref()) {
        let count = frusta.count();
        ui.label(format!("{count} camera{}", if count == 1 { "" } else { "s" }));
    }
    if let Some(tileset) = &asset.tileset {
        let mut now = TilesetStatistics::default();
        tileset.add_statistics(&mut now);
        let waiting =
            if now.pending > 0 { format!(", {} to come", now.pending) } else { String::new() };
        ui.label(format!("{} of {} tiles{waiting}", now.shown, now.tiles));
    }
    if let Some(store) = asset.stream.as_ref().map(|stream| stream.store()) {
        ui.label(format!("{}, generation {}", store.layout().grid.size(), store.generation()));
    }
}
