//! The lamps' part of the panel: it switches, dims, moves, aims and tints them.

use bakehouse_assets::paths;
use egui::collapsing_header::CollapsingState;
use egui::{DragValue, Slider, SliderClamping, Ui};
use glam::DVec3;

use super::Lamp;
use crate::world::World;

/// Where the slider of a lamp that has no temperature starts: close to white.
const NEUTRAL_KELVIN: f32 = 6500.0;

/// Returns whether anything was changed.
pub fn show(ui: &mut Ui, world: &mut World) -> bool {
    let mut lamps = world.scene.lamps.clone();
    let is_alone = lamps.len() == 1;
    for (index, lamp) in lamps.iter_mut().enumerate() {
        let id = ui.make_persistent_id(("lamp", index));
        let header =
            CollapsingState::load_with_default_open(ui.ctx(), id, is_alone).show_header(ui, |ui| {
                let name = lamp.path.file_name().unwrap_or_default().to_string_lossy();
                ui.checkbox(&mut lamp.is_on, name)
                    .on_hover_text(paths::shown(&lamp.path).display().to_string());
            });
        header.body_unindented(|ui| {
            egui::Grid::new(id.with("controls")).num_columns(2).show(ui, |ui| controls(ui, lamp));
            if let Some(pattern) = world.pattern(lamp) {
                let peak = lamp.peak(&pattern.rated);
                ui.label(format!(
                    "Peak {peak:.0} cd, {:.0} lm",
                    peak * pattern.rated.flux_per_candela
                ));
            }
            ui.add_space(4.0);
        });
    }
    let has_changed = lamps != world.scene.lamps;
    world.scene.lamps = lamps;
    has_changed
}

fn controls(ui: &mut Ui, lamp: &mut Lamp) {
    ui.label("Dimmer");
    ui.add(Slider::new(&mut lamp.dimmer, 0.0..=2.0).clamping(SliderClamping::Never));
    lamp.dimmer = lamp.dimmer.max(0.0);
    ui.end_row();

    let (mut is_tinted, mut kelvin) =
        (lamp.kelvin.is_some(), lamp.kelvin.unwrap_or(NEUTRAL_KELVIN));
    ui.checkbox(&mut is_tinted, "Kelvin");
    let slider = Slider::new(&mut kelvin, 1500.0..=10_000.0).clamping(SliderClamping::Edits);
    is_tinted |= ui.add(slider.max_decimals(0)).changed();
    lamp.kelvin = is_tinted.then_some(kelvin);
    ui.end_row();

    ui.label("Colour");
    ui.horizontal(|ui| {
        let mut color = lamp.color.to_array();
        if ui.color_edit_button_rgb(&mut color).changed() {
            lamp.color = color.into();
        }
        ui.checkbox(&mut lamp.casts_shadows, "Shadows");
    });
    ui.end_row();

    vector(ui, "Position", &mut lamp.position);
    vector(ui, "Direction", &mut lamp.direction);
    vector(ui, "Orientation", &mut lamp.orientation);
}

fn vector(ui: &mut Ui, label: &str, vector: &mut DVec3) {
    ui.label(label);
    ui.horizontal(|ui| {
        for value in vector.as_mut() {
            let mut edited = *value;
            if ui.add(DragValue::new(&mut edited).speed(0.01).max_decimals(2)).changed()
                && edited.is_finite()
            {
                *value = edited;
            }
        }
    });
    ui.end_row();
}
