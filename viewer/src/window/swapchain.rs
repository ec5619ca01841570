//! The window's surface, kept usable through resizes and losses.

use std::sync::Arc;
use std::time::{Duration, Instant};

use bakehouse_assets::Result;
use wgpu::CurrentSurfaceTexture;
use winit::window::Window;

use super::cannot_open;
use crate::gpu::Gpu;

/// wgpu refuses to configure a surface while another thread submits work, as one that loads a file
/// does. So a failure is final only after this long.
const PATIENCE: Duration = Duration::from_secs(10);

pub struct Swapchain {
    instance: wgpu::Instance,
    /// `None` from its loss until the next frame. A window cannot have two.
    surface: Option<wgpu::Surface<'static>>,
    configuration: wgpu::SurfaceConfiguration,
    is_configured: bool,
    /// The first failure to configure a surface since the last success.
    failing_since: Option<Instant>,
    window: Arc<Window>,
}

pub enum Frame {
    Ready(wgpu::SurfaceTexture),
    /// Nothing can be shown until the window reports a change.
    Hidden,
    TryAgain,
}

impl Swapchain {
    /// With an adapter that can draw to the window.
    pub fn new(window: &Arc<Window>) -> Result<(Self, Gpu)> {
        let (instance, window) = (Gpu::instance(), Arc::clone(window));
        let surface = instance.create_surface(Arc::clone(&window));
        // With no driver there is no surface either, and the missing driver is what to report.
        let gpu = Gpu::new(&instance, surface.as_ref().ok())?;
        let surface = surface.map_err(cannot_open)?;

        let configuration = surface.get_default_config(&gpu.adapter, 0, 0);
        let mut configuration =
            configuration.ok_or_else(|| cannot_open("the graphics adapter cannot draw to it"))?;
        let formats = surface.get_capabilities(&gpu.adapter).formats;
        configuration.format =
            egui_wgpu::preferred_framebuffer_format(&formats).map_err(cannot_open)?;
        configuration.present_mode = wgpu::PresentMode::AutoVsync;
        let surface = Some(surface);
        Ok((
            Self {
                instance,
                surface,
                configuration,
                is_configured: false,
                failing_since: None,
                window,
            },
            gpu,
        ))
    }

    pub fn format(&self) -> wgpu::TextureFormat {
        self.configuration.format
    }

    /// Fails if the window can have no surface any more.
    pub fn acquire(&mut self, gpu: &Gpu) -> Result<Frame> {
        let size =
            <[u32; 2]>::from(self.window.inner_size()).map(|side| side.min(gpu.max_texture_side()));
        if size.contains(&0) {
            return Ok(Frame::Hidden);
        }
        let (surface, is_new) = match self.surface.take() {
            Some(surface) => (surface, false),
            None => {
                (self.instance.create_surface(Arc::clone(&self.window)).map_err(cannot_open)?, true)
            }
        };
        let has_size = size == [self.configuration.width, self.configuration.height];
        if is_new || !has_size || !self.is_configured {
            [self.configuration.width, self.configuration.height] = size;
            // A loss that comes with a resize shows here first.
            let scope = gpu.device.push_error_scope(wgpu::ErrorFilter::Validation);
            surface.configure(&gpu.device, &self.configuration);
            if let Some(error) = pollster::block_on(scope.pop()) {
                let since = self.failing_since.get_or_insert_with(Instant::now);
                let is_final = is_new && since.elapsed() > PATIENCE;
                return if is_final { Err(cannot_open(error)) } else { Ok(Frame::TryAgain) };
            }
            (self.is_configured, self.failing_since) = (true, None);
        }
        let frame = match surface.get_current_texture() {
            CurrentSurfaceTexture::Success(target) => Frame::Ready(target),
            CurrentSurfaceTexture::Suboptimal(target) => {
                self.is_configured = false;
                Frame::Ready(target)
            }
            CurrentSurfaceTexture::Outdated => {
                self.is_configured = false;
                Frame::TryAgain
            }
            CurrentSurfaceTexture::Lost => return Ok(Frame::TryAgain),
            CurrentSurfaceTexture::Timeout => Frame::TryAgain,
            // `Gpu::check` reports an error of validation.
            CurrentSurfaceTexture::Occluded | CurrentSurfaceTexture::Validation => Frame::Hidden,
        };
        self.surface = Some(surface);
        Ok(frame)
    }
}
