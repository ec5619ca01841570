//! The part of the panel for spherical-harmonic lighting.

use std::path::PathBuf;

use bakehouse_formats::sh::Method;
use egui::{Color32, RichText, Slider, Ui};

use super::widgets::choice;
use crate::harmonics::{self, band_color};
use crate::scene::Object;
use crate::window::session::Session;

/// The highest degree among the transfers and lighting files. `None` if the scene has neither.
pub fn highest_degree(session: &Session) -> Option<u8> {
    let models = session.world.assets.values().filter_map(|asset| asset.model.as_ref());
    models.filter_map(|model| Some(model.transfer.as_ref()?.degree as u8)).max()
}

/// Picks the lighting file after the one in use.
pub fn swap(session: &mut Session) {
    let active =
        harmonics::active_lighting(&session.world, &session.settings).map(|(path, _)| path);
    let paths = || harmonics::lightings(&session.world).map(|(path, _)| path);
    let next = paths().skip_while(|path| Some(*path) != active).chain(paths()).nth(1);
    session.settings.relighting.picked = next.map(ToOwned::to_owned);
    session.invalidate();
}

/// Lights the scene with a further file.
pub fn add(session: &mut Session, file: PathBuf) {
    session.settings.relighting.picked = Some(file.clone());
    session.world.scene.objects.retain(|object| object.path != file);
    session.world.scene.objects.push(Object::new(file));
    session.invalidate();
}

pub fn turn_by(session: &mut Session, degrees: f32) {
    let turn = &mut session.settings.relighting.turn;
    let now = turn.or(session.world.scene.relighting.turn).unwrap_or_default();
    *turn = Some((now + degrees + 180.0).rem_euclid(360.0) - 180.0);
    session.invalidate();
}

pub fn show(ui: &mut Ui, session: &mut Session, highest: u8) {
    let (mut chosen, scene) =
        (session.settings.relighting.clone(), &session.world.scene.relighting);
    let active =
        harmonics::active_lighting(&session.world, &session.settings).map(|(path, _)| path);
    ui.horizontal_wrapped(|ui| {
        for (path, _) in harmonics::lightings(&session.world) {
            let name = path.file_stem().unwrap_or_default().to_string_lossy();
            if ui.radio(active == Some(path), name).clicked() {
                chosen.picked = Some(path.to_owned());
            }
        }
    });
    egui::Grid::new("relighting").num_columns(2).show(ui, |ui| {
        let mut row = |label: &str, slider: Slider| {
            ui.label(label);
            let has_changed = ui.add(slider.clamping(egui::SliderClamping::Edits)).changed();
            ui.end_row();
            has_changed
        };
        let mut turn = chosen.turn.or(scene.turn).unwrap_or_default();
        if row("Turn", Slider::new(&mut turn, -180.0..=180.0).suffix("°").max_decimals(0)) {
            chosen.turn = Some(turn);
        }
        let mut degree = chosen.degree.or(scene.degree).unwrap_or(highest).min(highest);
        if row("Degree", Slider::new(&mut degree, 0..=highest)) {
            chosen.degree = Some(degree);
        }
        let mut threshold = chosen.threshold.or(scene.threshold).unwrap_or(Method::THRESHOLD);
        if row(
            "Threshold",
            Slider::new(&mut threshold, 0.001..=0.05).logarithmic(true).max_decimals(4),
        ) {
            chosen.threshold = Some(threshold);
        }
        choice(ui, "Method", &mut chosen.relight, scene.relight.unwrap_or_default());
    });
    let now = session.statistics();
    if now.relit_vertices > 0 {
        let (vertices, time, band) = (now.relit_vertices, now.relight_ms, now.mean_band);
        ui.label(format!("{vertices} vertices in {time:.1} ms, mean band {band:.1}"));
    }
    if chosen != session.settings.relighting {
        session.settings.relighting = chosen;
        session.invalidate();
    }
}

pub fn show_bands(ui: &mut Ui, session: &Session) {
    let Some(highest) = highest_degree(session) else {
        ui.label("Nothing here is a transfer.");
        return;
    };
    ui.horizontal_wrapped(|ui| {
        ui.label("Band");
        ui.spacing_mut().item_spacing.x = 2.0;
        for band in highest.min(2)..=highest {
            let [r, g, b] = band_color(band).to_array();
            let text = RichText::new(format!(" {band} ")).color(Color32::BLACK);
            ui.label(text.background_color(egui::Rgba::from_rgb(r, g, b)));
        }
    });
}
