//! The keys, and the help that lists those which apply.

use egui::{Key, Ui};

use super::contents::Contents;
use super::widgets::table;
use super::{Panel, relighting, textures};
use crate::settings::Overlay;
use crate::window::controls;
use crate::window::session::Session;
use crate::{DebugView, indirect, ssdo};

/// The degrees that a key turns the environment by.
const TURN: f32 = 10.0;

pub const VIEWS: [(Option<DebugView>, &str, Key); 10] = [
    (None, "Colour", Key::Num1),
    (Some(DebugView::Mip), "Mips", Key::Num2),
    (Some(DebugView::Tiles), "Tiles", Key::Num3),
    (Some(DebugView::Masks), "Masks", Key::Num4),
    (Some(DebugView::Bands), "Bands", Key::Num5),
    (Some(DebugView::Lux), "Lux", Key::Num6),
    (Some(DebugView::Light), "Light", Key::Num7),
    (Some(DebugView::Indirect), "Bounce", Key::Num8),
    (Some(DebugView::Photos), "Photos", Key::Num9),
    (Some(DebugView::Occlusion), "Occlusion", Key::Num0),
];

pub const OVERLAYS: [(Overlay, &str, Key); 4] = [
    (Overlay::Seams, "Seams", Key::J),
    (Overlay::Wireframe, "Wireframe", Key::T),
    (Overlay::Cameras, "Cameras", Key::C),
    (Overlay::Probes, "Probes", Key::G),
];

type Action = fn(&mut Session);

const ACTIONS: [(Key, Action); 10] = [
    (Key::F, controls::frame_all),
    (Key::Home, controls::go_home),
    (Key::B, textures::toggle_levelling),
    (Key::L, relighting::swap),
    (Key::I, toggle_bounce),
    (Key::K, toggle_occlusion),
    (Key::M, Session::toggle_measuring),
    (Key::Escape, Session::clear_marks),
    (Key::O, Session::edit_photo),
    (Key::R, Session::relevel),
];

fn toggle_bounce(session: &mut Session) {
    indirect::panel::toggle(&session.world, &mut session.settings);
    session.invalidate();
}

fn toggle_occlusion(session: &mut Session) {
    ssdo::panel::toggle(&session.world, &mut session.settings);
    session.invalidate();
}

impl Panel {
    pub(super) fn shortcuts(&mut self, ui: &Ui, session: &mut Session) {
        let is_typing = ui.ctx().egui_wants_keyboard_input();
        let pressed = |key| !is_typing && ui.input(|input| input.key_pressed(key));
        self.is_hidden ^= pressed(Key::P);
        ACTIONS.into_iter().filter(|(key, _)| pressed(*key)).for_each(|(_, act)| act(session));
        for (overlay, ..) in OVERLAYS.into_iter().filter(|(.., key)| pressed(*key)) {
            session.toggle(overlay);
        }
        if pressed(Key::Z) || pressed(Key::X) {
            let [back, on] = [Key::Z, Key::X].map(|key| ui.input(|input| input.num_presses(key)));
            relighting::turn_by(session, TURN * (on as f32 - back as f32));
        }
        if let Some((view, ..)) = VIEWS.into_iter().find(|(.., key)| pressed(*key)) {
            self.picture.set_view(session, view);
        }
    }
}

pub fn show_help(ui: &mut Ui, has: &Contents) {
    let views = VIEWS.map(|(view, name, key)| (has.suits_view(view), key.name(), name));
    let overlays = OVERLAYS.map(|(it, name, key)| (has.suits_overlay(it), key.name(), name));
    let moves = [
        (has.drags_light, "Drag", "Move the light"),
        (!has.drags_light, "Drag", if has.has_space { "Orbit, or look around" } else { "Pan" }),
        (has.has_space, "Right drag", "Look around"),
        (has.has_space || has.drags_light, "Middle or Shift drag", "Pan"),
        (true, "Wheel", "Zoom"),
        (has.has_space || has.has_textures, "Click", "Set the marker"),
        (has.has_space, "Double click", "Orbit about that point"),
        (has.has_space, "W A S D Q E", "Fly; Shift is faster"),
        (true, "F, Home", "Frame all, first view"),
    ];
    let others = [
        (has.has_space, "M", "Measure, or pick again"),
        (has.has_textures, "O", "Open the photo in the editor"),
        (has.has_space || has.has_textures, "Esc", "Remove the marks"),
        (has.is_levelled, "B", "Before or after levelling"),
        (has.has_lights, "I", "Indirect light on or off"),
        (has.has_triangles, "K", "Screen-space occlusion on or off"),
        (has.has_transfer || has.has_sky, "Z, X", "Turn the environment"),
        (has.has_transfer, "L", "Next lighting file"),
        (true, "P", "Hide this panel"),
    ];
    let rows = moves.into_iter().chain(views).chain(overlays).chain(others);
    table(ui, "keys", rows.filter(|row| row.0).map(|(_, key, what)| (key, what)));
}
