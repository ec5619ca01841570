//! What an artist does to a scan by a click, a key or a button.

use std::path::PathBuf;

use bakehouse_assets::mesh::Up;
use bakehouse_assets::{Error, paths};
use glam::DVec2;

use super::Event;
use super::session::Session;
use crate::marks::Marks;
use crate::render::View;
use crate::settings::Overlay;

impl Session {
    /// `screen` runs from -1 to 1 with y up, and a point has `scale` pixels.
    pub fn click(&mut self, screen: DVec2, scale: f64) {
        let view = View::new(self.camera, self.renderer.size(), &self.settings);
        let pixel = ((screen * DVec2::new(0.5, -0.5) + 0.5) * view.size.as_dvec2()).as_uvec2();
        let (marks, renderer) = (&mut self.marks, &mut self.renderer);
        self.editor_error = None;
        // A fault of the device shows at the next step.
        let event = if self.is_measuring {
            let is_set = marks.measure(renderer, &self.world, &view, pixel).unwrap_or(false);
            marks.measurement().filter(|_| is_set).map(Event::Measured)
        } else {
            let _ = marks.select(renderer, &self.world, &view, scale, pixel);
            let camera = marks.camera().map(|photo| Event::PickedCamera(photo.to_owned()));
            camera.or(marks.texel().map(|texel| Event::Picked(texel.picked.clone())))
        };
        event.into_iter().for_each(|event| self.announcer.queue(event));
    }

    pub fn clear_marks(&mut self) {
        (self.marks, self.editor_error) = (Marks::default(), None);
    }

    pub fn toggle_measuring(&mut self) {
        self.is_measuring ^= true;
        self.clear_marks();
    }

    /// Asks for the photo under the marker to be opened.
    pub fn edit_photo(&mut self) {
        let nothing = || Err(Error::new("no photo is picked").with_help("click the model first"));
        self.editor_error = None;
        match self.marks.texel().map_or_else(nothing, |texel| texel.file.clone()) {
            Ok(file) => self.announcer.queue(Event::Edit(file)),
            Err(error) => self.editor_error = Some(error),
        }
    }

    pub fn shows(&self, overlay: Overlay) -> bool {
        match overlay {
            Overlay::Cameras => self.world.scene.cameras().any(|object| object.is_visible),
            _ => self.settings.shows(overlay),
        }
    }

    pub fn toggle(&mut self, overlay: Overlay) {
        let is_on = !self.shows(overlay);
        self.settings.show.retain(|shown| *shown != overlay);
        self.settings.show.extend(is_on.then_some(overlay));
        if overlay == Overlay::Cameras {
            self.world.scene.show_cameras(is_on);
        }
        self.world.shows_probes = self.settings.shows(Overlay::Probes);
        self.invalidate();
    }

    pub fn turn_upright(&mut self, up: Option<Up>) {
        self.world.up = up;
        (self.needs_home, self.settings.camera) = (true, None);
        self.clear_marks();
        self.invalidate();
    }

    /// The stores whose levelling no longer fits, and that the watcher's pipeline bakes.
    pub fn stores_to_relevel(&self) -> Vec<PathBuf> {
        let misfits = self.world.assets.iter().filter(|(_, asset)| asset.misfit.is_some());
        let is_baked = |path: &PathBuf| self.build.iter().any(|it| it.outputs.contains(path));
        misfits.map(|(path, _)| paths::real(path)).filter(is_baked).collect()
    }

    pub fn relevel(&mut self) {
        let stores = self.stores_to_relevel();
        if !stores.is_empty() && !self.is_building() {
            // At once, so that a second press does not ask again.
            self.build.iter_mut().for_each(|build| build.is_building = true);
            self.announcer.queue(Event::Relevel(stores));
        }
    }
}
