//! Draws a world: a depth and a feedback pass to learn which tiles a view samples, and a colour
//! and a tone pass for the picture, with overlays on top.

mod draws;
mod indirect;
mod lights;
mod locate;
mod overlay;
mod pipelines;
mod shadows;
mod share;
mod ssdo;
mod targets;
mod tone;

use bakehouse_assets::Result;
use bakehouse_assets::image::{Bitmap, Size};
use bakehouse_formats::vt::Rect;
use bytemuck::{Pod, Zeroable};
use glam::{DMat4, DVec2, DVec3, Mat4, Vec4};
use wgpu::{BindingResource, BufferUsages};

use draws::{Blanks, Draw};
pub use draws::{is_lit, normal_matrix};
use lights::Lighting;
pub use locate::Picked;
use overlay::{Drawn, OverlayPass};
pub use overlay::{Line, Lines, fits_wireframe};
use pipelines::{Coverage, Paint, Pass, Pipelines, Variant};
use share::Share;
pub use targets::{DEPTH_FORMAT, attachment};
use targets::{Targets, depth_attachment};
use tone::TonePass;

use crate::baked::{self, Baked};
use crate::camera::Camera;
use crate::gpu::Gpu;
use crate::harmonics::{self, Relit, Sky, Surroundings};
use crate::indirect::{Bounce, Gather};
use crate::lamps::Rig;
use crate::light_view::LightView;
use crate::measured::hand_light;
use crate::model::{Geometry, ImageTexture};
use crate::scene::Material;
use crate::tileset::Sight;
use crate::world::World;
use crate::{DebugView, Settings, ToneMap, frusta};

/// A camera, and the pixels that it fills.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub camera: Camera,
    pub settings: &'a Settings,
    /// Of the whole picture.
    pub size: Size,
    /// The pixels to draw.
    pub part: Rect,
    /// How many times smaller than the picture a pass is drawn.
    pub shrink: u32,
    /// For a light's view, in place of the camera's.
    pub projection: Option<DMat4>,
}

impl<'a> View<'a> {
    pub fn new(camera: Camera, size: Size, settings: &'a Settings) -> Self {
        Self {
            camera,
            settings,
            size,
            part: Rect { x: 0, y: 0, size },
            shrink: 1,
            projection: None,
        }
    }

    /// One for each face of the light view.
    fn of_light(
        light_view: &LightView,
        size: Size,
        settings: &'a Settings,
    ) -> impl Iterator<Item = Self> {
        let camera = Camera { target: light_view.eye(), distance: 0.0, ..Camera::default() };
        let view = move |face| Self { projection: Some(face), ..Self::new(camera, size, settings) };
        light_view.faces().into_iter().map(view)
    }

    fn aspect(&self) -> f64 {
        self.size.as_dvec2().x / self.size.as_dvec2().y
    }

    /// How it sees a tileset that stands at `world_from_model`.
    pub fn sight(&self, world_from_model: DMat4) -> Sight {
        Sight {
            eye_from_model: DMat4::from_translation(-self.camera.eye()) * world_from_model,
            planes: draws::planes(self),
            focal_length: f64::from(self.size.height) / 2.0 / self.camera.half_extent(1.0).y,
        }
    }

    pub fn clip_from_eye(&self) -> DMat4 {
        self.projection.unwrap_or_else(|| self.camera.clip_from_eye(self.aspect()))
    }
}

/// `Frame` in `surface.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct FrameUniform {
    clip_from_eye: Mat4,
    lighting: Lighting,
    harmonics: harmonics::Uniform,
    bounced: Vec4,
    baked: baked::Uniform,
    max_taps: f32,
    pixel_scale: f32,
    padding: [u32; 2],
}

pub struct Renderer {
    passes: Passes,
    blanks: Blanks,
    tone: TonePass,
    overlays: OverlayPass,
    relit: Relit,
    sky: Sky,
}

struct Passes {
    gpu: Gpu,
    pipelines: Pipelines,
    targets: Targets,
    rig: Rig,
    bounce: Option<Bounce>,
    ssdo: Option<ssdo::Occluded>,
    baked: baked::Bindings,
    /// Bound in place of the indirect light, when there is none.
    blank: wgpu::TextureView,
}

impl Renderer {
    pub fn new(gpu: &Gpu, size: Size, samples: u32) -> Self {
        let (pipelines, targets) = (Pipelines::new(gpu, samples), Targets::new(gpu, size, samples));
        let usage = wgpu::TextureUsages::TEXTURE_BINDING;
        let blank = gpu.texture(Size::new(1, 1), wgpu::TextureFormat::Rgba32Float, usage, 1, 1);
        let (rig, blank) = (Rig::new(gpu), blank.create_view(&Default::default()));
        let baked = baked::Bindings::new(gpu);
        Self {
            passes: Passes {
                gpu: gpu.clone(),
                pipelines,
                targets,
                rig,
                bounce: None,
                ssdo: None,
                baked,
                blank,
            },
            blanks: Blanks { white: ImageTexture::white(gpu), square: Geometry::square(gpu) },
            tone: TonePass::new(gpu),
            overlays: OverlayPass::default(),
            relit: Relit::default(),
            sky: Sky::default(),
        }
    }

    pub fn size(&self) -> Size {
        self.passes.targets.size
    }

    pub fn resize(&mut self, size: Size) {
        self.passes.targets = Targets::new(&self.passes.gpu, size, self.passes.targets.samples);
    }

    pub fn picture(&self) -> &wgpu::TextureView {
        &self.passes.targets.picture
    }

    pub fn read_picture(&self) -> Result<Bitmap> {
        self.passes.targets.read_picture(&self.passes.gpu)
    }

    /// Starts a feedback pass to find the tiles that `view` samples. None may be under way already.
    /// Returns whether the answer depends on the tiles that are resident.
    pub fn feedback(&mut self, world: &mut World, view: &View) -> bool {
        let draws = draws::list(&world.placed(view.settings.debug), &self.blanks, view);
        let has_cutouts = draws.iter().any(|draw| {
            draw.variant.paint == Paint::Tiles && draw.variant.coverage == Coverage::Cutout
        });
        self.passes.run(&[Pass::Depth, Pass::Feedback], world, view, &draws);
        world.streams_mut().for_each(|stream| stream.cache.request_feedback(&self.passes.gpu));
        has_cutouts
    }

    /// Draws the view's part of the picture, with the tiles that are resident.
    pub fn draw(&mut self, world: &World, view: &View) -> Result<()> {
        let (settings, mut objects) = (view.settings, world.placed(view.settings.debug));
        let solid: Vec<_> = objects.iter().filter(|it| it.darkens.is_none()).copied().collect();
        self.passes.cast_shadows(world, view, &solid, &self.blanks);
        self.passes.bounce_light(world, view, &solid, &self.blanks)?;
        // Baked occlusion would darken the false colours.
        objects.retain(|object| object.darkens.is_none() || settings.debug != Some(DebugView::Lux));
        let (gpu, around) = (&self.passes.gpu, Surroundings::new(world, settings));
        let shows_bands = settings.debug == Some(DebugView::Bands);
        self.relit.apply(gpu, &mut objects, &around, view.camera.eye(), shows_bands);
        let (baked, plain) = (Baked::of(world), Material::default());
        objects.extend(world.placed_probes(&plain).filter(|_| settings.debug.is_none()));
        if around.is_backdrop(&world.scene) && baked.sky.is_none() && settings.debug.is_none() {
            objects.push(self.sky.placed(gpu, &around, &view.camera));
        }
        self.passes.occlude(world, view, &objects, &self.blanks);
        let mut draws = draws::list(&objects, &self.blanks, view);
        let shows_sky = baked.background().is_none() && settings.debug.is_none();
        if shows_sky {
            draws::add_backdrop(&mut draws, &self.blanks);
        }
        self.passes.run(&[Pass::Color(settings.debug)], world, view, &draws);
        let curve = match settings.tone_map.unwrap_or(world.scene.tone_map) {
            ToneMap::Auto if !shows_sky && !draws::has_high_range(&objects, view) => ToneMap::None,
            ToneMap::Auto if hand_light::shows_photos_as_taken(world, settings) => ToneMap::None,
            curve => curve,
        };
        let exposure = world.exposure(settings);
        let (exposure, curve) =
            if matches!(settings.debug, Some(DebugView::Lux | DebugView::Occlusion)) {
                (0.0, ToneMap::None)
            } else {
                (exposure, curve)
            };
        self.tone.run(&self.passes.gpu, &self.passes.targets, view, exposure, curve);
        let frusta = frusta::placed(world, settings.debug);
        let drawn = Drawn { objects: &objects, draws: &draws, frusta: &frusta };
        self.overlays.run(&self.passes.gpu, &self.passes.targets, view, &drawn);
        Ok(())
    }

    /// The surface that shows at `screen`, from -1 to 1 with y up.
    pub fn pick(&mut self, world: &World, view: &View, screen: DVec2) -> Result<Option<DVec3>> {
        let size = view.size.as_dvec2();
        let pixel = ((screen * DVec2::new(0.5, -0.5) + 0.5) * size).min(size - 1.0).as_uvec2();
        let view = View { part: Rect { x: pixel.x, y: pixel.y, size: Size::new(1, 1) }, ..*view };
        let draws = draws::list(&world.placed(view.settings.debug), &self.blanks, &view);
        self.passes.run(&[Pass::Depth], world, &view, &draws);
        let depth = self.passes.targets.read_depth(&self.passes.gpu, pixel.into())?;
        Ok((depth > 0.0).then(|| view.camera.point_at_depth(screen, view.aspect(), depth.into())))
    }
}

impl Passes {
    fn run(&mut self, passes: &[Pass], world: &World, view: &View, draws: &[Draw]) {
        let bindings = self.bind_uniforms(world, view, draws);
        for &pass in passes {
            self.submit(pass, &bindings, draws, |passes, encoder, share| {
                passes.begin(encoder, pass, share, world, view)
            });
        }
    }

    /// Draws into textures other than the picture's.
    fn run_aside(
        &mut self,
        pass: Pass,
        world: &World,
        view: &View,
        draws: &[Draw],
        colors: &[&wgpu::TextureView],
        depth: &wgpu::TextureView,
    ) {
        let bindings = self.bind_uniforms(world, view, draws);
        self.submit(pass, &bindings, draws, |_, encoder, share| {
            let target = |color| Some(attachment(color, share.load(wgpu::Color::TRANSPARENT)));
            encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                color_attachments: &colors.iter().copied().map(target).collect::<Vec<_>>(),
                depth_stencil_attachment: Some(depth_attachment(depth, Some(share.load(0.0)))),
                ..Default::default()
            })
        });
    }

    /// Submits the draws that belong in `pass`. `begin` starts the render pass of each share of them.
    fn submit(
        &mut self,
        pass: Pass,
        bindings: &wgpu::BindGroup,
        draws: &[Draw],
        begin: impl for<'e> Fn(&Self, &'e mut wgpu::CommandEncoder, Share) -> wgpu::RenderPass<'e>,
    ) {
        let draws: Vec<_> =
            draws.iter().enumerate().filter(|(_, it)| it.variant.is_in(pass)).collect();
        for (share, draws) in Share::split(&self.gpu, &draws) {
            let mut encoder = self.gpu.encoder();
            let (mut recorder, mut bound) = (begin(self, &mut encoder, share), None);
            for (index, draw) in draws {
                if bound.replace(draw.variant) != Some(draw.variant) {
                    let occlusion = self.ssdo.as_ref().and_then(|(screen, _)| screen.binding());
                    let occlusion = occlusion
                        .filter(|_| draw.variant.is_occluded && matches!(pass, Pass::Color(_)));
                    let variant = Variant { is_occluded: occlusion.is_some(), ..draw.variant };
                    recorder.set_pipeline(self.pipelines.get(pass, variant));
                    occlusion.inspect(|binding| recorder.set_bind_group(3, *binding, &[]));
                }
                recorder.set_bind_group(
                    0,
                    bindings,
                    &[(index * size_of::<draws::Uniform>()) as u32],
                );
                recorder.set_bind_group(1, draw.texture, &[]);
                recorder.set_vertex_buffer(0, draw.geometry.vertices.slice(..));
                if let Some(tangents) = &draw.geometry.tangents {
                    recorder.set_vertex_buffer(1, tangents.slice(..));
                }
                if let Some(uvs) = &draw.geometry.lightmap_uvs {
                    recorder.set_vertex_buffer(2, uvs.slice(..));
                }
                if pass.is_lit() {
                    let lightmap = draw.lightmap.unwrap_or(&self.baked.no_lightmap);
                    recorder.set_bind_group(2, &lightmap.binding, &[]);
                }
                recorder
                    .set_index_buffer(draw.geometry.indices.slice(..), wgpu::IndexFormat::Uint32);
                recorder.draw_indexed(0..draw.geometry.index_count, 0, 0..draw.instances);
            }
            drop(recorder);
            self.gpu.queue.submit([encoder.finish()]);
            if !share.is_last {
                // A failure stays on record for `Gpu::check`.
                let _ = self.gpu.finish();
            }
        }
    }

    fn bind_uniforms(&self, world: &World, view: &View, draws: &[Draw]) -> wgpu::BindGroup {
        let around = Surroundings::new(world, view.settings);
        let gather = self.bounce.as_ref().map(|bounce| &bounce.gather);
        let (baked, turn) = (Baked::of(world), harmonics::turn(&world.scene, view.settings));
        let frame = FrameUniform {
            clip_from_eye: view.clip_from_eye().as_mat4(),
            lighting: Lighting::new(
                (&world.scene, &baked),
                &view.camera,
                hand_light::of(world, view.settings).map(|it| it.direction()),
                around.is_from_file,
                &self.rig.shadows,
            ),
            harmonics: around.uniform(),
            bounced: gather.map_or(Vec4::ZERO, |gather| gather.lookup),
            baked: baked::Uniform::new(&baked, &view.camera, view.aspect(), turn),
            max_taps: view.settings.anisotropy.into(),
            pixel_scale: (view.shrink as f32).recip(),
            padding: [0; 2],
        };
        let frame = self.gpu.buffer(BufferUsages::UNIFORM, bytemuck::bytes_of(&frame));
        // One more, as a buffer cannot be empty.
        let uniforms: Vec<_> =
            draws.iter().map(|draw| draw.uniform).chain([Zeroable::zeroed()]).collect();
        let buffer = &self.gpu.buffer(BufferUsages::UNIFORM, bytemuck::cast_slice(&uniforms));
        let one = wgpu::BufferBinding {
            buffer,
            offset: 0,
            size: wgpu::BufferSize::new(size_of::<draws::Uniform>() as u64),
        };
        self.gpu.bind(
            &self.pipelines.frame_layout,
            &[
                &[(0, frame.as_entire_binding()), (1, BindingResource::Buffer(one))][..],
                &self.rig.resources(view.projection.is_none()),
                &Gather::resources(gather, &self.blank),
                &self.baked.resources(&baked),
            ]
            .concat(),
        )
    }

    fn begin<'e>(
        &self,
        encoder: &'e mut wgpu::CommandEncoder,
        pass: Pass,
        share: Share,
        world: &World,
        view: &View,
    ) -> wgpu::RenderPass<'e> {
        let targets = &self.targets;
        let baked = Baked::of(world);
        let background = match (baked.background(), pass) {
            // These views have an exposure of their own.
            (_, Pass::Color(Some(DebugView::Lux | DebugView::Masks | DebugView::Occlusion))) => {
                world.scene.environment.background
            }
            (Some(color), _) => color,
            (None, _) => world.scene.environment.background * baked.studio_gain(),
        };
        let [r, g, b] = background.min(glam::Vec3::splat(6e4)).as_dvec3().into();
        let load = share.load(wgpu::Color { r, g, b, a: 1.0 });
        let color = [Some(match &targets.light_samples {
            Some(samples) => wgpu::RenderPassColorAttachment {
                resolve_target: share.is_last.then_some(&targets.light),
                ..attachment(samples, load)
            },
            None => attachment(&targets.light, load),
        })];
        let mut recorder = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: if matches!(pass, Pass::Color(_)) { &color } else { &[] },
            depth_stencil_attachment: Some(depth_attachment(
                &targets.depth,
                (pass != Pass::Feedback).then(|| share.load(0.0)),
            )),
            ..Default::default()
        });
        let size = (view.size.as_vec2() / view.shrink as f32).ceil();
        recorder.set_viewport(0.0, 0.0, size.x, size.y, 0.0, 1.0);
        recorder.set_scissor_rect(
            view.part.x,
            view.part.y,
            view.part.size.width,
            view.part.size.height,
        );
        if pass == Pass::Feedback {
            let depth = self.gpu.bind(
                &self.pipelines.depth_layout,
                &[(0, BindingResource::TextureView(&targets.depth))],
            );
            recorder.set_bind_group(2, &depth, &[]);
        }
        recorder
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::Scene;

    #[test]
    fn picking_finds_the_surface_under_the_cursor_with_and_without_multisampling() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("top.obj");
        std::fs::write(&path, "v -9 0 -3\nv 9 0 -3\nv 0 9 -3\nf 1 2 3\n").unwrap();
        let (gpu, settings) = (Gpu::new(&Gpu::instance(), None).unwrap(), Settings::default());
        let mut world =
            World::new(&gpu, Scene::of_files([path]), &settings, 0, Arc::new(|| ())).unwrap();
        world.load_all().unwrap();
        let view =
            View::new(Camera::looking(DVec3::Z, DVec3::ZERO, 90.0), Size::new(32, 32), &settings);
        for samples in [1, 4] {
            let mut renderer = Renderer::new(&gpu, view.size, samples);
            let [above, below] =
                [0.5, -0.5].map(|y| renderer.pick(&world, &view, DVec2::new(0.25, y)).unwrap());
            assert!(above.unwrap().distance(DVec3::new(1.0, 2.0, -3.0)) < 1e-4);
            assert_eq!(below, None);
        }
    }
}
