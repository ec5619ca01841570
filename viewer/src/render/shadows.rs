//! Draws the shadow maps that are out of date.

use super::draws::{self, Blanks};
use super::pipelines::Pass;
use super::{Passes, View};
use crate::world::{Placed, World};

impl Passes {
    /// Gets the lights ready for a colour pass of `view`.
    pub(super) fn cast_shadows(
        &mut self,
        world: &World,
        view: &View,
        objects: &[Placed],
        blanks: &Blanks,
    ) {
        for cube in self.rig.prepare(world, objects, view.camera.eye()) {
            let Some(light_view) = self.rig.shadows.light_view(cube) else { continue };
            let views = View::of_light(&light_view, self.rig.shadows.face_size(), view.settings);
            for (face, view) in views.enumerate() {
                let (draws, depth) =
                    (draws::list(objects, blanks, &view), self.rig.shadows.face(cube, face));
                self.run_aside(Pass::Shadow, world, &view, &draws, &[], &depth);
            }
        }
    }
}
