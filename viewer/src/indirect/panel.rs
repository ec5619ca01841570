//! The switch for indirect light in the panel.

use egui::{Slider, Ui};

use super::LIGHTS;
use crate::world::World;
use crate::{Settings, Switch};

/// Returns whether anything was changed.
pub fn show(ui: &mut Ui, world: &mut World, settings: &mut Settings) -> bool {
    let mut is_on = super::is_on(world, settings);
    let mut has_changed = ui.checkbox(&mut is_on, "One bounce").changed();
    if has_changed {
        toggle(world, settings);
    }
    if is_on {
        let slider = Slider::new(&mut world.scene.indirect.lights, LIGHTS).logarithmic(true);
        has_changed |= ui.add(slider.text("area lights")).changed();
        super::warning(world).map(|text| ui.colored_label(ui.visuals().warn_fg_color, text));
    }
    has_changed
}

pub fn toggle(world: &World, settings: &mut Settings) {
    settings.indirect = Some(if super::is_on(world, settings) { Switch::Off } else { Switch::On });
}
