//! Draws the G-buffer that screen-space occlusion is found from.

use bakehouse_assets::image::Size;

use super::draws::{self, Blanks};
use super::pipelines::Pass;
use super::{Passes, View};
use crate::Settings;
use crate::baked::Baked;
use crate::ssdo::{self, Screen};
use crate::world::{self, Placed, Shape, World};

/// With the shapes of the objects that it was last found among.
pub(super) type Occluded = (Screen, Vec<Shape>);

impl Passes {
    /// Gets the occlusion ready for a colour pass of `view`, or turns it off. The shadows and the
    /// indirect light must be ready.
    pub(super) fn occlude(
        &mut self,
        world: &World,
        view: &View,
        objects: &[Placed],
        blanks: &Blanks,
    ) {
        let kept = self.ssdo.take();
        if !ssdo::is_on(world, view.settings) {
            return;
        }
        let objects: Vec<_> = objects.iter().copied().filter(ssdo::occludes).collect();
        let Some(bounds) = world::bounds(&objects) else { return };
        let shapes: Vec<_> = objects.iter().map(Placed::shape).collect();
        // Only a screenshot is drawn in parts, and only the tiles change between those.
        if view.part.size != view.size && kept.as_ref().is_some_and(|kept| kept.1 == shapes) {
            self.ssdo = kept;
            return;
        }
        let mut screen = kept
            .map_or_else(|| Screen::new(&self.gpu, self.pipelines.ssdo().clone()), |kept| kept.0);

        let Size { width, height } = view.size;
        let size = Size::new(width.div_ceil(view.shrink), height.div_ceil(view.shrink));
        let choices = ssdo::choices(world, view.settings);
        let gbuffer = screen.prepare((world, &bounds), (&view.camera, size), &choices);
        // The bounce is too blurred to show how a texture was filtered.
        let settings = Settings { anisotropy: 1, ..view.settings.clone() };
        let wider = View::new(gbuffer.camera, gbuffer.size, &settings);
        let has_indirect_lamps = self.bounce.is_some() && world.scene.lights.is_some();
        let pass = Pass::LitGBuffer { bounces_lamps: !has_indirect_lamps };
        let draws = draws::list(&objects, blanks, &wider);
        self.run_aside(pass, world, &wider, &draws, &gbuffer.colors.each_ref(), &gbuffer.depth);
        screen.run(&Baked::of(world), &self.bind_uniforms(world, &wider, &[]));
        self.ssdo = Some((screen, shapes));
    }
}
