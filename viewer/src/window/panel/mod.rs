//! The panel, and the picture beside it.

mod contents;
mod inspect;
mod keys;
mod layers;
mod picture;
pub mod relighting;
mod statistics;
mod status;
mod textures;
mod widgets;

use bakehouse_assets::Error;
use bakehouse_assets::mesh::Up;
use egui::{Color32, RichText, Ui};

use self::contents::Contents;
use self::picture::Picture;
use self::widgets::section;
use super::controls::{self, Controls, Mode};
use super::session::Session;
use super::{annotations, labels};
use crate::measured::hand_light;
use crate::{indirect, lamps, points, ssdo};

const WIDTH: f32 = 280.0;

#[derive(Default)]
pub struct Panel {
    controls: Controls,
    is_hidden: bool,
    picture: Picture,
}

impl Panel {
    /// Returns the area of the picture.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        session: &mut Session,
        picture: egui::TextureId,
    ) -> egui::Rect {
        self.shortcuts(ui, session);
        let of_build = session.build.iter().flat_map(|build| &build.errors);
        let mut errors: Vec<Error> = of_build.chain(session.errors()).cloned().collect();
        errors.dedup();
        if !self.is_hidden || !errors.is_empty() {
            egui::Panel::left("panel").default_size(WIDTH).min_size(WIDTH).show(ui, |ui| {
                egui::ScrollArea::vertical()
                    .auto_shrink(false)
                    .show(ui, |ui| self.sections(ui, session, &errors));
            });
        }
        let central = egui::CentralPanel::no_frame().show(ui, |ui| {
            let area = ui.max_rect();
            let whole = egui::Rect::from_min_max(egui::Pos2::ZERO, egui::pos2(1.0, 1.0));
            ui.painter().image(picture, area, whole, Color32::WHITE);
            if let Some(notice) = notice(ui, session) {
                let font = egui::FontId::proportional(20.0);
                ui.painter().text(
                    area.center(),
                    egui::Align2::CENTER_CENTER,
                    notice,
                    font,
                    Color32::LIGHT_GRAY,
                );
            }
            let response = ui.allocate_rect(area, egui::Sense::CLICK | egui::Sense::DRAG);
            self.controls.steer(session, &response);
            labels::paint(&ui.painter_at(area), area, session);
            annotations::paint(&ui.painter_at(area), area, session, response.hover_pos());
            if session.is_measuring {
                response.on_hover_cursor(egui::CursorIcon::Crosshair);
            }
            area
        });
        central.inner
    }

    fn sections(&mut self, ui: &mut Ui, session: &mut Session, errors: &[Error]) {
        ui.add_space(6.0);
        let (contents, now) = (Contents::of(session), session.statistics());
        errors.iter().for_each(|error| status::show_error(ui, error));
        status::show_misfits(ui, session);
        statistics::show_shortage(ui, &now);
        if let Some(build) = &session.build {
            section(ui, "Pipeline", true, |ui| status::show_build(ui, build));
        }
        if !session.world.scene.objects.is_empty() {
            section(ui, "Layers", true, |ui| layers::show(ui, session));
        }
        if inspect::applies(&contents) {
            section(ui, "Inspect", true, |ui| inspect::show(ui, session, &contents));
        }
        if textures::have_choices(session, &contents) {
            section(ui, "Textures", true, |ui| textures::show(ui, session, &contents));
        }
        if let Some(highest) = relighting::highest_degree(session) {
            section(ui, "Lighting", true, |ui| relighting::show(ui, session, highest));
        }
        if let Some(light) = hand_light::of(&session.world, &session.settings) {
            section(ui, "Light", true, |ui| {
                if let Some(moved) = hand_light::show_panel(ui, light) {
                    session.settings.light = Some(moved);
                    session.move_camera(session.camera);
                }
            });
        }
        if !session.world.scene.lamps.is_empty() {
            section(ui, "Lamps", true, |ui| {
                if lamps::panel::show(ui, &mut session.world) {
                    session.invalidate();
                }
            });
        }
        if session.world.scene.lights.is_some() {
            section(ui, "Indirect light", true, |ui| {
                if indirect::panel::show(ui, &mut session.world, &mut session.settings) {
                    session.invalidate();
                }
            });
        }
        if contents.has_triangles {
            section(ui, "Occlusion", true, |ui| {
                if ssdo::panel::show(ui, &session.world, &mut session.settings) {
                    session.invalidate();
                }
            });
        }
        if let Some(most) = points::most(&session.world) {
            section(ui, "Points", true, |ui| {
                if points::show_panel(ui, &mut session.settings, most) {
                    session.invalidate();
                }
            });
        }
        if contents.has_space || contents.has_textures || contents.drags_light {
            section(ui, "Picture", true, |ui| self.picture.show(ui, session, &contents));
            section(ui, "Camera", true, |ui| self.show_camera(ui, session, &contents));
        }
        section(ui, "Statistics", false, |ui| statistics::show(ui, &now));
        section(ui, "Mouse and keys", false, |ui| keys::show_help(ui, &contents));
    }

    fn show_camera(&mut self, ui: &mut Ui, session: &mut Session, contents: &Contents) {
        ui.horizontal(|ui| {
            if contents.has_space {
                ui.selectable_value(&mut self.controls.mode, Mode::Orbit, "Orbit");
                ui.selectable_value(&mut self.controls.mode, Mode::Fly, "Fly");
                ui.separator();
            }
            if ui.button("Frame all").clicked() {
                controls::frame_all(session);
            }
            if ui.button("First view").clicked() {
                controls::go_home(session);
            }
        });
        if contents.has_space {
            show_up(ui, session);
        }
        ui.label(RichText::new(format!("--camera {}", session.camera.viewpoint())).small());
    }
}

fn notice(ui: &Ui, session: &Session) -> Option<&'static str> {
    if ui.input(|input| !input.raw.hovered_files.is_empty()) {
        Some("Drop to open")
    } else if session.world.bounds(session.settings.debug).is_some() {
        None
    } else if session.is_building() {
        Some("Building…")
    } else if session.is_loading() {
        Some("Loading…")
    } else if session.world.bounds(None).is_none() {
        Some("Drop a virtual texture, a mesh, cameras or images here")
    } else {
        Some("Nothing here has a texture")
    }
}

/// Which axis of the files points up. The scene's own choices hold until one is picked.
fn show_up(ui: &mut Ui, session: &mut Session) {
    ui.horizontal(|ui| {
        ui.label("Up");
        ui.spacing_mut().item_spacing.x = 2.0;
        let axes = session.world.scene.objects.iter().map(|object| Some(object.up));
        let of_scene = axes.reduce(|a, b| a.filter(|_| a == b)).flatten();
        for up in Up::ALL {
            let is_chosen = session.world.up.or(of_scene) == Some(up);
            if ui.selectable_label(is_chosen, up.name()).clicked() {
                session.turn_upright((session.world.up != Some(up)).then_some(up));
            }
        }
    });
}
