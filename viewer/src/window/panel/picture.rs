//! The section that says what kind of picture is drawn.

use egui::{Color32, RichText, Ui};

use super::contents::Contents;
use super::keys::VIEWS;
use super::relighting;
use super::widgets::{choice, swatch};
use crate::baked::Baked;
use crate::camera::Camera;
use crate::settings::MAX_EXPOSURE;
use crate::window::controls;
use crate::window::session::Session;
use crate::{DebugView, harmonics, lamps, photos};

/// More photos than this would be told apart by a click sooner than by a legend.
const MAX_LEGEND: usize = 16;

#[derive(Default)]
pub struct Picture {
    /// The camera to return to from the view of masks, which shows other geometry.
    parked: Option<Camera>,
}

impl Picture {
    pub fn set_view(&mut self, session: &mut Session, view: Option<DebugView>) {
        let [was_flat, is_flat] =
            [session.settings.debug, view].map(|view| view == Some(DebugView::Masks));
        session.settings.debug = view;
        let mut camera = session.camera;
        if was_flat != is_flat {
            session.clear_marks();
            (session.settings.camera, session.is_measuring) = (None, false);
            let parked = std::mem::replace(&mut self.parked, is_flat.then_some(camera));
            camera =
                parked.unwrap_or_else(|| session.world.home(&session.settings, session.aspect()));
        }
        controls::jump(session, camera);
    }

    pub fn show(&mut self, ui: &mut Ui, session: &mut Session, contents: &Contents) {
        let shown = session.settings.debug;
        let views =
            VIEWS.into_iter().filter(|(view, ..)| contents.suits_view(*view) || *view == shown);
        if views.clone().count() > 1 {
            ui.horizontal_wrapped(|ui| {
                ui.spacing_mut().item_spacing.x = 2.0;
                for (view, name, key) in views {
                    let button = ui.selectable_label(shown == view, name);
                    if button.on_hover_text(format!("Key {}", key.name())).clicked() {
                        self.set_view(session, view);
                    }
                }
            });
        }
        match session.settings.debug {
            Some(DebugView::Lux) => lamps::lux::legend(ui),
            Some(DebugView::Light | DebugView::Indirect | DebugView::Occlusion) => {}
            Some(DebugView::Masks) => _ = ui.label("The mesh never uses what is red."),
            Some(DebugView::Bands) => relighting::show_bands(ui, session),
            Some(DebugView::Photos) => show_photos(ui, session),
            Some(DebugView::Mip | DebugView::Tiles) => show_levels(ui),
            None => {}
        }
        let usual = Baked::of(&session.world).exposure(session.settings.debug);
        let (settings, scene) = (&mut session.settings, &session.world.scene);
        let mut has_changed = false;
        egui::Grid::new("picture").num_columns(2).show(ui, |ui| {
            let mut stops = settings.exposure.unwrap_or(usual);
            let range = (usual - 6.0).max(-MAX_EXPOSURE)..=(usual + 6.0).min(MAX_EXPOSURE);
            ui.label("Exposure");
            if ui
                .add(
                    egui::Slider::new(&mut stops, range)
                        .clamping(egui::SliderClamping::Edits)
                        .max_decimals(1),
                )
                .changed()
            {
                (settings.exposure, has_changed) = (Some(stops), true);
            }
            ui.end_row();
            has_changed |= choice(ui, "Tone map", &mut settings.tone_map, scene.tone_map);
            if contents.has_sky {
                let mut turn = harmonics::turn(scene, settings);
                let slider =
                    egui::Slider::new(&mut turn, -180.0..=180.0).suffix("°").max_decimals(0);
                ui.label("Sky");
                if ui.add(slider.clamping(egui::SliderClamping::Edits)).changed() {
                    (settings.relighting.turn, has_changed) = (Some(turn), true);
                }
                ui.end_row();
            }
            if contents.has_triangles {
                has_changed |= choice(ui, "Shading", &mut settings.shading, Default::default());
            }
            if contents.has_tileset {
                ui.label("Tile error");
                let slider = egui::Slider::new(&mut settings.tileset_error, 1.0..=256.0);
                let slider = slider.clamping(egui::SliderClamping::Edits).logarithmic(true);
                has_changed |= ui.add(slider.max_decimals(1).suffix(" px")).changed();
                ui.end_row();
            }
            if contents.has_textured_mesh {
                ui.label("Anisotropy");
                has_changed |=
                    ui.add(egui::Slider::new(&mut settings.anisotropy, 1..=16)).changed();
            }
        });
        if has_changed {
            settings.shading = settings.shading.filter(|shading| *shading != Default::default());
            session.invalidate();
        }
    }
}

/// The colours of `level_color` in `surface.wgsl`.
fn show_levels(ui: &mut Ui) {
    ui.horizontal(|ui| {
        ui.label("Level");
        for level in 0..7u8 {
            let color = egui::ecolor::Hsva::new(f32::from(level) / 7.0, 0.98, 1.0, 1.0);
            ui.label(
                RichText::new(format!(" {level} ")).color(Color32::BLACK).background_color(color),
            );
        }
    });
}

fn show_photos(ui: &mut Ui, session: &Session) {
    let objects = session.world.placed(None);
    let sheets = objects.iter().flat_map(|object| object.model.sheets.iter().enumerate());
    if sheets.clone().count() > MAX_LEGEND {
        ui.label("Each photo has a tint. A click names it.");
        return;
    }
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().item_spacing.x = 2.0;
        for (index, sheet) in sheets {
            let name = sheet.source.path.rsplit('/').next().unwrap_or_default();
            swatch(ui, name, photos::tint(index));
        }
    });
}
