//! One white light in place of the studio's, as in an RTI viewer.

use bakehouse_formats::btf::Angles;
use egui::{RichText, Sense, Ui};
use glam::Vec2;

use super::Measured;
use crate::Settings;
use crate::baked::Baked;
use crate::harmonics::active_lighting;
use crate::world::World;

/// From the upper left, where the eye expects it: from below, bumps read as dents.
const FIRST: Angles = Angles { theta: 45.0, phi: 135.0 };
/// In degrees from the normal, at the rim of the dome.
const LOWEST: f32 = 85.0;
/// Of the panel's dome, in points.
const RADIUS: f32 = 44.0;

/// Its direction from the camera's frame, if it lights the scene.
pub fn of(world: &World, settings: &Settings) -> Option<Angles> {
    let light = settings.light.or_else(|| has_only(world, |it| it.is_photo).then_some(FIRST));
    light.filter(|_| is_studio(world, settings))
}

/// Whether the scene is flat, so that a drag moves the light.
pub fn is_dragged(world: &World, settings: &Settings) -> bool {
    has_only(world, |it| it.is_photo) && is_studio(world, settings)
}

/// Whether the picture is the photos' own, which a tone curve would change.
pub fn shows_photos_as_taken(world: &World, settings: &Settings) -> bool {
    has_only(world, |it| it.is_photo && !it.is_hdr) && is_studio(world, settings)
}

pub fn warning(world: &World, settings: &Settings) -> Option<String> {
    (settings.light.is_some() && !is_studio(world, settings))
        .then(|| "`--light` does nothing in a scene that has light of its own".to_owned())
}

/// The light over a point of the dome, which is seen from above as the unit disk. Its angle from
/// the normal grows evenly, so that raking light has room.
pub fn above(point: Vec2) -> Angles {
    let phi = point.to_angle().to_degrees().rem_euclid(360.0);
    Angles { theta: LOWEST * point.length().min(1.0), phi }
}

/// The dome, with a handle for the light. Returns where that was dragged to.
pub fn show_panel(ui: &mut Ui, Angles { theta, phi }: Angles) -> Option<Angles> {
    let show = |ui: &mut Ui| {
        let (dome, painter) = ui.allocate_painter(egui::Vec2::splat(2.3 * RADIUS), Sense::drag());
        let (centre, visuals) = (dome.rect.center(), ui.visuals());
        let rim = visuals.widgets.noninteractive.bg_stroke;
        painter.circle(centre, RADIUS, visuals.extreme_bg_color, rim);
        let offset = egui::Vec2::angled(-phi.to_radians()) * RADIUS * theta / LOWEST;
        painter.circle_filled(centre + offset, 4.0, visuals.strong_text_color());
        ui.label(RichText::new(format!("--light {theta:.0},{phi:.0}")).small());
        // By the end of a slow frame, a pointer that has let go may be anywhere.
        let held = dome.interact_pointer_pos().filter(|_| dome.is_pointer_button_down_on());
        let offset = (held? - centre) / RADIUS;
        Some(above(Vec2::new(offset.x, -offset.y))).filter(|it| *it != Angles { theta, phi })
    };
    ui.horizontal(show).inner
}

/// Whether every visible object is a measured material of this kind, shown on its own.
fn has_only(world: &World, test: fn(&Measured) -> bool) -> bool {
    let mut visible = world.scene.objects.iter().filter(|object| object.is_visible).peekable();
    visible.peek().is_some()
        && visible.all(|object| {
            let measured = world.model(&object.path).and_then(|model| model.measured.as_ref());
            object.coat.is_none() && measured.is_some_and(test)
        })
}

fn is_studio(world: &World, settings: &Settings) -> bool {
    world.scene.lights.is_none()
        && !Baked::of(world).lights_objects()
        && active_lighting(world, settings).is_none()
}
