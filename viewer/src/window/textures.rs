//! The panel's section on textures: one layer alone, levelling, and what was clicked.

use bakehouse_formats::vt::{Content, Source};
use egui::Ui;

use super::session::Session;
use crate::Switch;

fn sources(session: &Session) -> impl Iterator<Item = &Source> {
    let models = session.world.assets.values().filter_map(|asset| asset.model.as_ref());
    models.flat_map(|model| &model.sheets).map(|sheet| &sheet.source)
}

pub fn are_shown(session: &Session) -> bool {
    sources(session).next().is_some()
}

pub fn toggle_levelling(session: &mut Session) {
    let levelling = &mut session.settings.level_seams;
    *levelling = if *levelling == Switch::On { Switch::Off } else { Switch::On };
    session.invalidate();
}

pub fn show(ui: &mut Ui, session: &mut Session) {
    let is_there = |content: &Content| sources(session).any(|source| source.has(*content));
    let layers: Vec<_> = Content::ALL.iter().copied().filter(is_there).collect();
    let is_levelled = sources(session).any(|source| source.correction.is_some());
    let settings = &mut session.settings;
    let before = (settings.layer, settings.level_seams);
    if layers.len() > 1 {
        ui.horizontal_wrapped(|ui| {
            ui.spacing_mut().item_spacing.x = 2.0;
            ui.selectable_value(&mut settings.layer, None, "all");
            for layer in layers {
                ui.selectable_value(&mut settings.layer, Some(layer), layer.name());
            }
        });
    }
    if is_levelled {
        ui.horizontal(|ui| {
            ui.label("Seams");
            ui.selectable_value(&mut settings.level_seams, Switch::Off, "before");
            ui.selectable_value(&mut settings.level_seams, Switch::On, "levelled");
        });
    }
    if before != (settings.layer, settings.level_seams) {
        session.invalidate();
    }
    match &session.picked {
        Some(picked) => ui.strong(picked.to_string()),
        None => ui.label("Click the model to name its photo and pixel."),
    };
}
