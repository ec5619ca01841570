//! The native window, with egui painting the panel and the picture into it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use bakehouse_assets::Result;
use bakehouse_assets::image::Size;
use winit::event::WindowEvent;
use winit::event_loop::ActiveEventLoop;
use winit::window::Window;

use super::cannot_open;
use super::panel::Panel;
use super::session::Session;
use super::swapchain::{Frame, Swapchain};
use crate::gpu::Gpu;
use crate::render::attachment;

/// After a frame that could not be shown. It keeps a surface that stays lost from taking a core.
const RETRY_DELAY: Duration = Duration::from_millis(16);

pub struct Display {
    pub gpu: Gpu,
    /// When egui wants its next frame.
    pub repaint_at: Option<Instant>,
    swapchain: Swapchain,
    painter: egui_wgpu::Renderer,
    /// The renderer's picture, as egui knows it.
    picture: Option<egui::TextureId>,
    input: egui_winit::State,
    window: Arc<Window>,
}

impl Display {
    pub fn new(event_loop: &ActiveEventLoop, size: Size) -> Result<Self> {
        let inner_size = winit::dpi::LogicalSize::new(size.width, size.height);
        let attributes =
            Window::default_attributes().with_title("Bakehouse").with_inner_size(inner_size);
        let window = Arc::new(event_loop.create_window(attributes).map_err(cannot_open)?);
        let (swapchain, gpu) = Swapchain::new(&window)?;
        let options = egui_wgpu::RendererOptions { dithering: false, ..Default::default() };
        let painter = egui_wgpu::Renderer::new(&gpu.device, swapchain.format(), options);

        let context = egui::Context::default();
        context.set_theme(egui::Theme::Dark);
        let (scale, max_side) = (window.scale_factor() as f32, gpu.max_texture_side() as usize);
        let input = egui_winit::State::new(
            context,
            egui::ViewportId::ROOT,
            &window,
            Some(scale),
            None,
            Some(max_side),
        );
        Ok(Self { gpu, repaint_at: None, swapchain, painter, picture: None, input, window })
    }

    pub fn request_redraw(&mut self) {
        self.repaint_at = None;
        self.window.request_redraw();
    }

    pub fn handle(&mut self, event: &WindowEvent) {
        if self.input.on_window_event(&self.window, event).repaint {
            self.request_redraw();
        }
    }

    pub fn frame(&mut self, session: &mut Session, panel: &mut Panel) -> Result<()> {
        let (context, gpu) = (self.input.egui_ctx().clone(), self.gpu.clone());
        let (device, filter) = (&gpu.device, wgpu::FilterMode::Nearest);
        let register =
            || self.painter.register_native_texture(device, session.renderer.picture(), filter);
        let picture = *self.picture.get_or_insert_with(register);

        let mut area = egui::Rect::ZERO;
        let mut output = context.run_ui(self.input.take_egui_input(&self.window), |ui| {
            area = panel.show(ui, session, picture)
        });
        self.input.handle_platform_output(&self.window, output.platform_output);
        let delay = output
            .viewport_output
            .get(&egui::ViewportId::ROOT)
            .map(|viewport| viewport.repaint_delay);
        self.repaint_at = delay.and_then(|delay| Instant::now().checked_add(delay));

        let side = |points: f32| {
            ((points * output.pixels_per_point).round() as u32).clamp(1, gpu.max_texture_side())
        };
        session.draw(Size::new(side(area.width()), side(area.height())));
        self.painter.update_egui_texture_from_wgpu_texture(
            device,
            session.renderer.picture(),
            filter,
            picture,
        );
        for (id, changes) in output.textures_delta.set.drain() {
            changes
                .iter()
                .for_each(|change| self.painter.update_texture(device, &gpu.queue, id, change));
        }
        self.paint(
            &context.tessellate(output.shapes, output.pixels_per_point),
            output.pixels_per_point,
        )?;
        output.textures_delta.free.drain().for_each(|id| self.painter.free_texture(&id));
        gpu.check()
    }

    fn paint(&mut self, shapes: &[egui::ClippedPrimitive], pixels_per_point: f32) -> Result<()> {
        let target = match self.swapchain.acquire(&self.gpu)? {
            Frame::Ready(target) => target,
            Frame::Hidden => return Ok(()),
            Frame::TryAgain => {
                self.repaint_at = Some(Instant::now() + RETRY_DELAY);
                return Ok(());
            }
        };
        let Gpu { device, queue, .. } = &self.gpu;
        let size_in_pixels = [target.texture.width(), target.texture.height()];
        let screen = egui_wgpu::ScreenDescriptor { size_in_pixels, pixels_per_point };
        let mut encoder = self.gpu.encoder();
        let uploads = self.painter.update_buffers(device, queue, &mut encoder, shapes, &screen);
        let view = target.texture.create_view(&Default::default());
        let pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(attachment(&view, wgpu::LoadOp::Clear(wgpu::Color::BLACK)))],
            ..Default::default()
        });
        self.painter.render(&mut pass.forget_lifetime(), shapes, &screen);
        queue.submit(uploads.into_iter().chain([encoder.finish()]));
        self.window.pre_present_notify();
        queue.present(target);
        Ok(())
    }
}
