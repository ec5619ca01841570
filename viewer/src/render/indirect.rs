//! Draws the G-buffers that indirect light is made from.

use bakehouse_assets::Result;
use bakehouse_assets::image::Size;

use super::draws::{self, Blanks};
use super::pipelines::Pass;
use super::{Passes, View};
use crate::indirect::{self, Bounce, GBuffer};
use crate::light_view::LightView;
use crate::world::{self, Placed, World};

impl Passes {
    /// Gets the indirect light ready for a colour pass of `view`, or turns it off.
    pub(super) fn bounce_light(
        &mut self,
        world: &World,
        view: &View,
        objects: &[Placed],
        blanks: &Blanks,
    ) -> Result<()> {
        // It is not bound while its own textures are drawn into.
        let kept = self.bounce.take();
        let Some(bounds) = world::bounds(objects).filter(|_| indirect::is_on(world, view.settings))
        else {
            return Ok(());
        };
        let mut bounce = kept.unwrap_or_else(|| Bounce::new(&self.gpu));
        let Size { width, height } = view.size;
        let size = Size::new(width.div_ceil(view.shrink), height.div_ceil(view.shrink));
        let mut draw = |light: Option<(&LightView, usize)>, gbuffer: &GBuffer| {
            let of_light = light.and_then(|(light_view, face)| {
                View::of_light(light_view, gbuffer.size, view.settings).nth(face)
            });
            let (pass, view) = match of_light {
                Some(view) => (Pass::ReflectiveMap, view),
                None => (Pass::GBuffer, View::new(view.camera, view.size, view.settings)),
            };
            let (draws, colors) =
                (draws::list(objects, blanks, &view), [&gbuffer.positions, &gbuffer.normals]);
            self.run_aside(pass, world, &view, &draws, &colors, &gbuffer.depth);
        };
        bounce.update(world, (objects, &bounds), (view.camera, size, view.settings), &mut draw)?;
        self.bounce = Some(bounce);
        Ok(())
    }
}
