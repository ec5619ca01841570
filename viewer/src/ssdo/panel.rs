//! The switch for screen-space occlusion in the panel.

use bakehouse_scene::{MAX_BOUNCE, OcclusionMethod};
use egui::{Slider, SliderClamping, Ui};

use crate::Settings;
use crate::world::{self, World};

const METHODS: [(OcclusionMethod, &str, &str); 3] = [
    (OcclusionMethod::Off, "Off", "Key K"),
    (OcclusionMethod::Ssao, "SSAO", "Grey, whatever the light"),
    (OcclusionMethod::Ssdo, "SSDO", "By the direction of the light, with one bounce"),
];

/// Returns whether anything was changed.
pub fn show(ui: &mut Ui, world: &World, settings: &mut Settings) -> bool {
    let before = super::choices(world, settings);
    ui.horizontal(|ui| {
        for (method, name, help) in METHODS {
            if ui.selectable_label(before.method == method, name).on_hover_text(help).clicked() {
                settings.occlusion = Some(method);
            }
        }
    });
    let bounds =
        world::bounds(&Vec::from_iter(world.placed(None).into_iter().filter(super::occludes)));
    if let Some(bounds) = bounds.filter(|_| before.method != OcclusionMethod::Off) {
        let usual = super::usual_radius(&bounds);
        let (mut radius, mut bounce) = (before.radius.unwrap_or(usual), before.bounce);
        let slider = Slider::new(&mut radius, usual / 100.0..=usual * 4.0).logarithmic(true);
        if ui.add(slider.clamping(SliderClamping::Edits).text("radius")).changed() {
            settings.occlusion_radius = Some(radius);
        }
        let slider = Slider::new(&mut bounce, 0.0..=MAX_BOUNCE).text("bounce");
        if before.method == OcclusionMethod::Ssdo && ui.add(slider).changed() {
            settings.occlusion_bounce = Some(bounce);
        }
        let warning = super::warning(world, settings);
        warning.map(|text| ui.colored_label(ui.visuals().warn_fg_color, text));
    }
    super::choices(world, settings) != before
}

/// Between off and the scene's method, or SSDO if that is off too.
pub fn toggle(world: &World, settings: &mut Settings) {
    use OcclusionMethod::{Off, Ssdo};
    let methods = (super::choices(world, settings).method, world.scene.occlusion.method);
    settings.occlusion = Some(match methods {
        (Off, Off) => Ssdo,
        (Off, of_scene) => of_scene,
        _ => Off,
    });
}
