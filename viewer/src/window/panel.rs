//! The panel, and the picture beside it.

use bakehouse_assets::{Error, paths};
use clap::ValueEnum;
use egui::{CollapsingHeader, Color32, Key, RichText, Ui};

use super::controls::{self, Controls, Mode};
use super::session::Session;
use super::{BuildStatus, labels, relighting, textures};
use crate::camera::Camera;
use crate::settings::MAX_EXPOSURE;
use crate::world::Asset;
use crate::{DebugView, Statistics, indirect, lamps, points};

const WIDTH: f32 = 280.0;
/// The degrees that a key turns the environment by.
const TURN: f32 = 10.0;
const VIEWS: [(Option<DebugView>, &str, Key); 8] = [
    (None, "Colour", Key::Num1),
    (Some(DebugView::Mip), "Mips", Key::Num2),
    (Some(DebugView::Tiles), "Tiles", Key::Num3),
    (Some(DebugView::Masks), "Masks", Key::Num4),
    (Some(DebugView::Bands), "Bands", Key::Num5),
    (Some(DebugView::Lux), "Lux", Key::Num6),
    (Some(DebugView::Light), "Light", Key::Num7),
    (Some(DebugView::Indirect), "Bounce", Key::Num8),
];

#[derive(Default)]
pub struct Panel {
    controls: Controls,
    is_hidden: bool,
    /// The camera to return to from the view of masks, which shows other geometry.
    parked: Option<Camera>,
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
            self.controls
                .steer(session, &ui.allocate_rect(area, egui::Sense::CLICK | egui::Sense::DRAG));
            labels::paint(&ui.painter_at(area), area, session);
            area
        });
        central.inner
    }

    fn shortcuts(&mut self, ui: &Ui, session: &mut Session) {
        let is_typing = ui.ctx().egui_wants_keyboard_input();
        let pressed = |key| !is_typing && ui.input(|input| input.key_pressed(key));
        self.is_hidden ^= pressed(Key::P);
        if pressed(Key::F) {
            controls::frame_all(session);
        }
        if pressed(Key::Home) {
            controls::go_home(session);
        }
        if pressed(Key::I) {
            indirect::panel::toggle(&session.world, &mut session.settings);
            session.invalidate();
        }
        if pressed(Key::B) {
            textures::toggle_levelling(session);
        }
        if pressed(Key::L) {
            relighting::swap(session);
        }
        if pressed(Key::Z) || pressed(Key::X) {
            let [back, on] = [Key::Z, Key::X].map(|key| ui.input(|input| input.num_presses(key)));
            relighting::turn_by(session, TURN * (on as f32 - back as f32));
        }
        if let Some((view, ..)) = VIEWS.into_iter().find(|(.., key)| pressed(*key)) {
            self.set_view(session, view);
        }
    }

    fn set_view(&mut self, session: &mut Session, view: Option<DebugView>) {
        let [was_flat, is_flat] =
            [session.settings.debug, view].map(|view| view == Some(DebugView::Masks));
        session.settings.debug = view;
        let mut camera = session.camera;
        if was_flat != is_flat {
            session.settings.camera = None;
            let parked = std::mem::replace(&mut self.parked, is_flat.then_some(camera));
            camera =
                parked.unwrap_or_else(|| session.world.home(&session.settings, session.aspect()));
        }
        controls::jump(session, camera);
    }

    fn sections(&mut self, ui: &mut Ui, session: &mut Session, errors: &[Error]) {
        ui.add_space(6.0);
        errors.iter().for_each(|error| show_error(ui, error));
        if let Some(build) = &session.build {
            section(ui, "Pipeline", true, |ui| show_build(ui, build));
        }
        section(ui, "Layers", true, |ui| show_layers(ui, session));
        if textures::are_shown(session) {
            section(ui, "Textures", true, |ui| textures::show(ui, session));
        }
        if let Some(highest) = relighting::highest_degree(session) {
            section(ui, "Lighting", true, |ui| relighting::show(ui, session, highest));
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
        if let Some(most) = points::most(&session.world) {
            section(ui, "Points", true, |ui| {
                if points::show_panel(ui, &mut session.settings, most) {
                    session.invalidate();
                }
            });
        }
        section(ui, "Camera", true, |ui| self.show_camera(ui, session));
        section(ui, "Picture", true, |ui| self.show_picture(ui, session));
        section(ui, "Statistics", true, |ui| {
            show_statistics(ui, &session.world.statistics(&session.camera))
        });
        section(ui, "Mouse and keys", false, |ui| table(ui, "keys", controls::HELP));
    }

    fn show_camera(&mut self, ui: &mut Ui, session: &mut Session) {
        ui.horizontal(|ui| {
            ui.selectable_value(&mut self.controls.mode, Mode::Orbit, "Orbit");
            ui.selectable_value(&mut self.controls.mode, Mode::Fly, "Fly");
            ui.separator();
            if ui.button("Frame all").clicked() {
                controls::frame_all(session);
            }
            if ui.button("First view").clicked() {
                controls::go_home(session);
            }
        });
        ui.label(RichText::new(format!("--camera {}", session.camera.viewpoint())).small());
    }

    fn show_picture(&mut self, ui: &mut Ui, session: &mut Session) {
        ui.horizontal_wrapped(|ui| {
            ui.spacing_mut().item_spacing.x = 2.0;
            for (view, name, _) in VIEWS {
                if ui.selectable_label(session.settings.debug == view, name).clicked() {
                    self.set_view(session, view);
                }
            }
        });
        match session.settings.debug {
            Some(DebugView::Lux) => lamps::lux::legend(ui),
            Some(DebugView::Light | DebugView::Indirect) => {}
            Some(DebugView::Masks) => _ = ui.label("The mesh never uses what is red."),
            Some(DebugView::Bands) => relighting::show_bands(ui, session),
            Some(_) => show_levels(ui),
            None => {}
        }
        let (settings, scene) = (&mut session.settings, &session.world.scene);
        let mut has_changed = false;
        egui::Grid::new("picture").num_columns(2).show(ui, |ui| {
            let usual = scene.exposure_in(settings.debug);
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
            has_changed |= choice(ui, "Shading", &mut settings.shading, Default::default());
            ui.label("Anisotropy");
            has_changed |= ui.add(egui::Slider::new(&mut settings.anisotropy, 1..=16)).changed();
        });
        if has_changed {
            settings.shading = settings.shading.filter(|shading| *shading != Default::default());
            session.invalidate();
        }
    }
}

fn notice(ui: &Ui, session: &Session) -> Option<&'static str> {
    if ui.input(|input| !input.raw.hovered_files.is_empty()) {
        Some("Drop to open")
    } else if !session.world.placed(session.settings.debug).is_empty() {
        None
    } else if session.is_building() {
        Some("Building…")
    } else if session.is_loading() {
        Some("Loading…")
    } else if session.world.placed(None).is_empty() {
        Some("Drop a virtual texture, a mesh or images here")
    } else {
        Some("Nothing here has a texture")
    }
}

fn section(ui: &mut Ui, title: &str, is_open: bool, content: impl FnOnce(&mut Ui)) {
    CollapsingHeader::new(RichText::new(title).strong())
        .default_open(is_open)
        .show_unindented(ui, content);
    ui.add_space(8.0);
}

fn table(ui: &mut Ui, id: &str, rows: impl IntoIterator<Item = (&'static str, impl Into<String>)>) {
    egui::Grid::new(id).num_columns(2).min_row_height(0.0).show(ui, |ui| {
        for (name, value) in rows {
            ui.label(name);
            ui.add(egui::Label::new(value.into()).wrap());
            ui.end_row();
        }
    });
}

/// A row of a grid, to pick one of the values that a flag takes. Returns whether one was picked.
pub(super) fn choice<T: ValueEnum + Copy + PartialEq>(
    ui: &mut Ui,
    label: &str,
    chosen: &mut Option<T>,
    fallback: T,
) -> bool {
    let mut has_changed = false;
    ui.label(label);
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 2.0;
        for (value, flag) in T::value_variants()
            .iter()
            .filter_map(|value| Some((*value, value.to_possible_value()?)))
        {
            let button = ui.selectable_label(chosen.unwrap_or(fallback) == value, flag.get_name());
            if button
                .on_hover_text(flag.get_help().map(ToString::to_string).unwrap_or_default())
                .clicked()
            {
                (*chosen, has_changed) = (Some(value), true);
            }
        }
    });
    ui.end_row();
    has_changed
}

fn show_error(ui: &mut Ui, error: &Error) {
    egui::Frame::new().fill(Color32::from_rgb(84, 28, 28)).corner_radius(4).inner_margin(6).show(
        ui,
        |ui| {
            ui.set_width(ui.available_width());
            ui.colored_label(Color32::WHITE, error.to_string());
            error.help().map(|help| ui.colored_label(Color32::from_rgb(235, 190, 190), help));
        },
    );
    ui.add_space(4.0);
}

fn show_build(ui: &mut Ui, build: &BuildStatus) {
    for (job, done) in &build.running {
        ui.add(egui::ProgressBar::new(*done).text(job));
    }
    if build.running.is_empty() {
        ui.label(if build.is_building { "Building…" } else { &build.summary });
    }
}

fn show_layers(ui: &mut Ui, session: &mut Session) {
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
    for warning in &asset.warnings {
        ui.colored_label(ui.visuals().warn_fg_color, warning);
    }
    match asset.model.as_ref().map(|model| &model.sheets[..]) {
        None if asset.is_loading() => _ = ui.label("Loading…"),
        None | Some([]) => {}
        Some([only]) => _ = ui.label(&only.source.path),
        Some(sheets) => _ = ui.label(format!("{} images", sheets.len())),
    }
    if let Some(store) = asset.stream.as_ref().map(|stream| stream.store()) {
        ui.label(format!("{}, generation {}", store.layout().grid.size(), store.generation()));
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

fn show_statistics(ui: &mut Ui, now: &Statistics) {
    let mebibytes = |bytes: u64| format!("{:.0} MiB", bytes as f64 / f64::from(1 << 20));
    let mut rows = vec![("Triangles", now.triangles.to_string())];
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
    rows.push(("Adapter", now.adapter.clone()));
    table(ui, "statistics", rows);
    if now.mip_bias > 0 {
        let text = format!(
            "The cache is too small for this view: mip bias {}. Raise --cache-tiles.",
            now.mip_bias
        );
        ui.colored_label(ui.visuals().warn_fg_color, text);
    }
}
