//! Moves the camera by mouse and keys.

use egui::{Event, Key, PointerButton, Pos2, Response};
use glam::{DVec2, DVec3};

use super::session::Session;
use crate::camera::Camera;
use crate::frusta;
use crate::measured::hand_light;

const RADIANS_PER_POINT: f64 = 0.006;
const ZOOM_PER_POINT: f64 = 0.0025;
/// In distances to the target each second.
const FLYING_SPEED: f64 = 0.6;
/// A slow frame must not send the camera through a wall.
const LONGEST_STEP: f32 = 0.25;
/// A drag this close to the edge resizes the panel.
const PANEL_GRIP: f32 = 6.0;

/// What the left button and the wheel do.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Orbit,
    Fly,
}

#[derive(Default)]
pub struct Controls {
    pub mode: Mode,
    /// A button that went down on the picture, and where the pointer was last.
    held: Option<(PointerButton, Pos2)>,
    /// The surface that the wheel approaches, while the cursor and the camera are as it left them.
    aim: Option<(DVec2, Camera, DVec3)>,
}

pub fn frame_all(session: &mut Session) {
    if let Some(bounds) = session.world.bounds(session.settings.debug) {
        let mut camera = session.camera;
        camera.frame(&bounds, session.aspect());
        jump(session, camera);
    }
}

pub fn go_home(session: &mut Session) {
    jump(session, session.world.home(&session.settings, session.aspect()));
}

/// A move that says nothing of where the camera goes next.
pub fn jump(session: &mut Session, camera: Camera) {
    session.camera = camera;
    session.invalidate();
}

impl Controls {
    /// `picture` is the area that shows the scene.
    pub fn steer(&mut self, session: &mut Session, picture: &Response) {
        let (area, aspect) = (picture.rect, session.aspect());
        let half = vector(area.size()) * DVec2::new(0.5, -0.5);
        let cursor = picture.hover_pos().map(|position| vector(position - area.center()) / half);
        let (world, debug) = (&session.world, session.settings.debug);
        let drags_light = hand_light::is_dragged(world, &session.settings);
        let is_flat = drags_light
            || world.placed(debug).iter().all(|object| object.is_flat)
                && frusta::placed(world, debug).is_empty();
        let (drags, is_shifted, wheel, pinch) = picture.ctx.input(|input| {
            (
                self.drags(&input.events, area),
                input.modifiers.shift,
                input.smooth_scroll_delta().y,
                input.zoom_delta(),
            )
        });
        let (mut camera, light) = (session.camera, session.settings.light);

        for (button, drag, to) in drags {
            let is_primary = button == PointerButton::Primary;
            if drags_light && is_primary && !is_shifted {
                let on_dome =
                    vector(to - area.center()) / (half.signum() * half.abs().min_element());
                session.settings.light = Some(hand_light::above(on_dome.as_vec2()));
            } else if button == PointerButton::Middle || is_shifted && is_primary || is_flat {
                camera.target += camera.target - camera.point_at(drag / half, aspect);
            } else if is_primary && self.mode == Mode::Orbit {
                camera.orbit(-drag * RADIANS_PER_POINT);
            } else {
                camera.look(-drag * RADIANS_PER_POINT * camera.fov / 120.0);
            }
        }

        let factor = (-f64::from(wheel) * ZOOM_PER_POINT).exp() / f64::from(pinch);
        if let Some(cursor) = cursor.filter(|_| factor != 1.0) {
            let point = camera.point_at(cursor, aspect);
            match self.mode {
                Mode::Fly if !is_flat => {
                    camera.target += (camera.eye() - point) * factor.ln() / 2.0
                }
                _ => {
                    let known =
                        self.aim.filter(|aim| (aim.0, aim.1) == (cursor, camera)).map(|aim| aim.2);
                    let surface = known.or_else(|| session.pick(cursor)).unwrap_or(point);
                    camera.zoom(factor, surface);
                    self.aim = Some((cursor, camera, surface));
                }
            }
        }

        // By the end of a slow frame, the pointer may have left the place of its click.
        if let Some(position) = picture.interact_pointer_pos().filter(|_| picture.clicked()) {
            session.click(
                vector(position - area.center()) / half,
                picture.ctx.pixels_per_point().into(),
            );
            picture.ctx.request_repaint();
        }
        let clicked =
            cursor.filter(|_| picture.double_clicked() && !is_flat && !session.is_measuring);
        if let Some(point) = clicked.and_then(|cursor| session.pick(cursor)) {
            return jump(session, Camera::looking(camera.eye(), point, camera.fov));
        }
        if !picture.ctx.egui_wants_keyboard_input() {
            fly(&mut camera, &picture.ctx);
        }
        if camera != session.camera || light != session.settings.light {
            session.move_camera(camera);
        }
    }

    /// Each with its end. From the events themselves, as egui loses a drag that starts and ends
    /// within a slow frame.
    fn drags(&mut self, events: &[Event], area: egui::Rect) -> Vec<(PointerButton, DVec2, Pos2)> {
        let mut drags = Vec::new();
        for event in events {
            match (event, &mut self.held) {
                (&Event::PointerButton { pos, button, pressed, .. }, held) => {
                    *held =
                        (pressed && area.shrink(PANEL_GRIP).contains(pos)).then_some((button, pos));
                }
                (&Event::PointerMoved(pos), Some((button, last))) if pos != *last => {
                    drags.push((*button, vector(pos - std::mem::replace(last, pos)), pos));
                }
                (Event::WindowFocused(false), held) => *held = None,
                _ => {}
            }
        }
        drags
    }
}

fn vector(points: egui::Vec2) -> DVec2 {
    DVec2::new(points.x.into(), points.y.into())
}

fn fly(camera: &mut Camera, context: &egui::Context) {
    let (way, seconds) = context.input(|input| {
        let held = |keys: &[Key]| {
            f64::from(keys.iter().any(|key| input.key_down(*key) || input.key_pressed(*key)))
        };
        let way = DVec3::new(
            held(&[Key::D, Key::ArrowRight]) - held(&[Key::A, Key::ArrowLeft]),
            held(&[Key::E]) - held(&[Key::Q]),
            held(&[Key::S, Key::ArrowDown]) - held(&[Key::W, Key::ArrowUp]),
        );
        (way, input.stable_dt.min(LONGEST_STEP) * if input.modifiers.shift { 4.0 } else { 1.0 })
    });
    if way != DVec3::ZERO {
        let direction = camera.axes() * way.with_y(0.0) + DVec3::Y * way.y;
        camera.target += direction * camera.distance * FLYING_SPEED * f64::from(seconds);
        context.request_repaint();
    }
}
