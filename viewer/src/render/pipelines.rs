//! The variants of the surface shader, each compiled when it is first drawn with.

use std::cell::OnceCell;
use std::collections::HashMap;

use bakehouse_formats::vt::SAMPLER_WGSL;
use wgpu::{BufferBindingType, CompareFunction, VertexStepMode};

use super::targets::{DEPTH_FORMAT, LIGHT_FORMAT};
use crate::gpu::{self, Gpu};
use crate::indirect::{GBUFFER_FORMAT, GBUFFER_WGSL, Gather};
use crate::lamps::Rig;
use crate::model::{Geometry, Vertex};
use crate::{DebugView, baked, measured, occlusion, ssdo};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pass {
    Depth,
    /// A depth pass from a light.
    Shadow,
    /// A G-buffer from a light.
    ReflectiveMap,
    /// A G-buffer from the camera.
    GBuffer,
    /// The G-buffer of screen-space occlusion, with the light that each surface sends.
    LitGBuffer {
        bounces_lamps: bool,
    },
    /// Which draw shows, and at which UV.
    Locate,
    /// Needs the result of a depth pass.
    Feedback,
    Color(Option<DebugView>),
}

impl Pass {
    pub fn is_lit(self) -> bool {
        matches!(self, Self::Color(_) | Self::LitGBuffer { .. })
    }

    fn is_from_light(self) -> bool {
        matches!(self, Self::Shadow | Self::ReflectiveMap)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Coverage {
    Solid,
    Cutout,
    Blend,
    /// Drawn over a sheet, in its plane.
    Overlay,
    /// Multiplies the surface that it coincides with.
    Darken,
}

/// What bind group 1 holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Paint {
    Image,
    Tiles,
    Measured,
    /// As for an image, though it draws the sky.
    Backdrop,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Variant {
    pub paint: Paint,
    pub is_lit: bool,
    /// Whether it samples any layer but the colour.
    pub has_maps: bool,
    /// Whether its geometry has tangents, and a normal map needs them.
    pub has_tangents: bool,
    pub has_lightmap: bool,
    /// Whether an occlusion map is bound in a lightmap's place.
    pub has_occlusion_map: bool,
    /// Whether the scene's probes light it.
    pub has_probes: bool,
    /// Whether the scene has a prefiltered environment map.
    pub has_sky: bool,
    /// Whether screen-space occlusion shades it.
    pub is_occluded: bool,
    /// Whether it undoes the levelling of seams.
    pub unlevels: bool,
    /// Whether each vertex is drawn as a disk.
    pub is_splat: bool,
    pub coverage: Coverage,
    pub cull: Option<wgpu::Face>,
}

impl Variant {
    /// Unlit and solid, from both sides.
    pub fn plain(paint: Paint) -> Self {
        Self {
            paint,
            is_lit: false,
            has_maps: false,
            has_tangents: false,
            has_lightmap: false,
            has_occlusion_map: false,
            has_probes: false,
            has_sky: false,
            is_occluded: false,
            unlevels: false,
            is_splat: false,
            coverage: Coverage::Solid,
            cull: None,
        }
    }

    fn hides_what_is_behind(self) -> bool {
        matches!(self.coverage, Coverage::Solid | Coverage::Cutout)
    }

    pub fn is_in(self, pass: Pass) -> bool {
        match pass {
            _ if self.paint == Paint::Backdrop => matches!(pass, Pass::Color(_)),
            Pass::Shadow | Pass::ReflectiveMap => self.hides_what_is_behind() && !self.is_splat,
            Pass::Depth | Pass::GBuffer | Pass::LitGBuffer { .. } => self.hides_what_is_behind(),
            Pass::Locate => !matches!(self.coverage, Coverage::Overlay | Coverage::Darken),
            Pass::Feedback => self.paint == Paint::Tiles && self.coverage != Coverage::Overlay,
            Pass::Color(_) => true,
        }
    }
}

pub struct Pipelines {
    gpu: Gpu,
    samples: u32,
    shader: wgpu::ShaderModule,
    /// Made when screen-space occlusion is first switched on.
    ssdo: OnceCell<ssdo::Layouts>,
    pub frame_layout: wgpu::BindGroupLayout,
    pub depth_layout: wgpu::BindGroupLayout,
    compiled: HashMap<(Pass, Variant), wgpu::RenderPipeline>,
}

/// WGSL that declares `DepthTexture` and `SAMPLES`.
pub fn depth_declarations(samples: u32) -> String {
    let kind = if samples > 1 { "texture_depth_multisampled_2d" } else { "texture_depth_2d" };
    format!("alias DepthTexture = {kind};\nconst SAMPLES = {samples};\n")
}

/// There are two, which differ in `screen_space`. That declares `GBufferTexel`, `gbuffer_texel` and `look_up_occlusion`.
fn surface_shader(gpu: &Gpu, samples: u32, screen_space: &str) -> wgpu::ShaderModule {
    gpu.shader(&[
        include_str!("surface.wgsl"),
        include_str!("maps.wgsl"),
        include_str!("lighting.wgsl"),
        include_str!("feedback.wgsl"),
        include_str!("harmonics.wgsl"),
        bakehouse_formats::sh::LIGHTING_WGSL,
        &depth_declarations(samples),
        SAMPLER_WGSL,
        &Rig::wgsl(),
        &Gather::wgsl(),
        &measured::wgsl(),
        baked::WGSL,
        screen_space,
    ])
}

impl Pipelines {
    pub fn new(gpu: &Gpu, samples: u32) -> Self {
        let uniform = |is_dynamic| gpu::buffer_binding(BufferBindingType::Uniform, is_dynamic);
        let depth = gpu::texture_binding(wgpu::TextureSampleType::Depth, samples > 1);
        Self {
            gpu: gpu.clone(),
            samples,
            shader: surface_shader(gpu, samples, &[GBUFFER_WGSL, ssdo::ABSENT_WGSL].concat()),
            ssdo: OnceCell::new(),
            frame_layout: gpu::layout(
                &gpu.device,
                &[
                    &[(0, uniform(false)), (1, uniform(true))][..],
                    &Rig::layout(),
                    &Gather::layout(),
                    &baked::Bindings::layout(),
                ]
                .concat(),
            ),
            depth_layout: gpu::layout(&gpu.device, &[(0, depth)]),
            compiled: HashMap::new(),
        }
    }

    pub fn ssdo(&self) -> &ssdo::Layouts {
        self.ssdo.get_or_init(|| {
            let shader = surface_shader(&self.gpu, self.samples, &ssdo::wgsl());
            ssdo::Layouts::new(&self.gpu, shader, &self.frame_layout)
        })
    }

    pub fn get(&mut self, pass: Pass, mut variant: Variant) -> &wgpu::RenderPipeline {
        if !matches!(pass, Pass::Color(_)) {
            (variant.has_maps, variant.has_tangents, variant.unlevels) = (false, false, false);
            variant.is_lit |= variant.paint == Paint::Measured;
        }
        if !pass.is_lit() {
            (variant.is_lit, variant.has_lightmap, variant.has_occlusion_map) =
                (false, false, false);
            (variant.has_probes, variant.has_sky) = (false, false);
        }
        if pass == Pass::Feedback {
            variant.coverage = Coverage::Solid;
        }
        // A wall stops light from either side.
        variant.cull = variant.cull.filter(|_| !pass.is_from_light());
        if !self.compiled.contains_key(&(pass, variant)) {
            self.compiled.insert((pass, variant), self.compile(pass, variant));
        }
        &self.compiled[&(pass, variant)]
    }

    fn compile(&self, pass: Pass, variant: Variant) -> wgpu::RenderPipeline {
        let Variant { paint, is_lit, has_maps, has_tangents, is_splat, coverage, cull, .. } =
            variant;
        let (prefix, textures) = match paint {
            Paint::Image => ("image", &self.gpu.image_layout),
            Paint::Backdrop => ("backdrop", &self.gpu.image_layout),
            Paint::Tiles => ("tiles", &self.gpu.tiles_layout),
            Paint::Measured => ("measured", &self.gpu.measured_layout),
        };
        let third = match pass {
            Pass::Feedback => Some(&self.depth_layout),
            _ => pass.is_lit().then_some(&self.gpu.lightmap_layout),
        };
        let fourth = variant.is_occluded.then(|| &self.ssdo().own);
        let groups = [Some(&self.frame_layout), Some(textures), third, fourth];
        let is_for_ssdo = variant.is_occluded || matches!(pass, Pass::LitGBuffer { .. });
        let module = if is_for_ssdo { &self.ssdo().shader } else { &self.shader };
        let layout = self.gpu.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &groups[..groups.iter().flatten().count()],
            ..Default::default()
        });

        let suffix = match pass {
            Pass::Depth | Pass::Shadow => (coverage != Coverage::Solid).then_some("depth"),
            Pass::ReflectiveMap | Pass::GBuffer | Pass::LitGBuffer { .. } => Some("gbuffer"),
            Pass::Locate => Some("locate"),
            Pass::Feedback => Some("feedback"),
            Pass::Color(_) => Some("color"),
        };
        let name = suffix.map(|suffix| format!("{prefix}_{suffix}"));
        let entry_point = name.as_deref();
        let is_occlusion_view = pass == Pass::Color(Some(DebugView::Occlusion));
        let constants = [
            ("IS_LIT", is_lit),
            ("HAS_MAPS", has_maps),
            ("HAS_TANGENTS", has_tangents),
            ("HAS_LIGHTMAP", variant.has_lightmap),
            ("HAS_OCCLUSION_MAP", variant.has_occlusion_map),
            ("HAS_PROBES", variant.has_probes),
            ("HAS_SKY", variant.has_sky),
            ("UNLEVELS", variant.unlevels),
            ("IS_SPLAT", is_splat),
            ("CUTS_OUT", matches!(coverage, Coverage::Cutout | Coverage::Overlay)),
            ("BLENDS", coverage == Coverage::Blend),
            ("SHOWS_MIPS", pass == Pass::Color(Some(DebugView::Mip))),
            ("SHOWS_TILES", pass == Pass::Color(Some(DebugView::Tiles))),
            ("SHOWS_PHOTOS", pass == Pass::Color(Some(DebugView::Photos))),
            ("SHOWS_LUX", pass == Pass::Color(Some(DebugView::Lux))),
            ("SHOWS_LIGHT", pass == Pass::Color(Some(DebugView::Light))),
            ("SHOWS_BOUNCE", pass == Pass::Color(Some(DebugView::Indirect))),
            ("SHOWS_OCCLUSION", is_occlusion_view && coverage != Coverage::Darken),
            ("BOUNCES_LAMPS", pass == Pass::LitGBuffer { bounces_lamps: true }),
        ];
        let constants = constants.map(|(name, is_on)| (name, f64::from(is_on)));
        let (blend, bias) = match coverage {
            Coverage::Blend => (Some(wgpu::BlendState::ALPHA_BLENDING), Default::default()),
            Coverage::Darken => (Some(occlusion::MULTIPLY), occlusion::BIAS),
            _ => Default::default(),
        };
        let (targets, samples) = match pass {
            Pass::Color(_) => {
                (vec![Some(wgpu::ColorTargetState { blend, ..LIGHT_FORMAT.into() })], self.samples)
            }
            Pass::Depth | Pass::Feedback => (Vec::new(), self.samples),
            Pass::Locate => (vec![Some(GBUFFER_FORMAT.into())], 1),
            Pass::Shadow => (Vec::new(), 1),
            Pass::LitGBuffer { .. } => (ssdo::GBUFFER_FORMATS.map(|it| Some(it.into())).into(), 1),
            Pass::ReflectiveMap | Pass::GBuffer => (vec![Some(GBUFFER_FORMAT.into()); 2], 1),
        };
        let has_second_uvs = variant.has_lightmap || variant.has_occlusion_map;
        let vertex = match (has_tangents, has_second_uvs) {
            _ if is_splat => "splat",
            _ if paint == Paint::Backdrop => "backdrop_vertex",
            (false, false) => "vertex",
            (true, false) => "vertex_with_tangent",
            (false, true) => "vertex_with_lightmap",
            (true, true) => "vertex_with_both",
        };
        let step_mode = if is_splat { VertexStepMode::Instance } else { VertexStepMode::Vertex };
        let buffers = [
            Some(wgpu::VertexBufferLayout { step_mode, ..Vertex::LAYOUT }),
            has_tangents.then_some(Geometry::TANGENT_LAYOUT),
            has_second_uvs.then_some(Geometry::LIGHTMAP_LAYOUT),
        ];
        let tests_depth = pass != Pass::Feedback && coverage != Coverage::Overlay;

        self.gpu.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: entry_point,
            layout: Some(&layout),
            vertex: wgpu::VertexState {
                module,
                entry_point: Some(vertex),
                compilation_options: Default::default(),
                buffers: &buffers,
            },
            primitive: wgpu::PrimitiveState { cull_mode: cull, ..Default::default() },
            depth_stencil: Some(wgpu::DepthStencilState {
                format: DEPTH_FORMAT,
                depth_write_enabled: Some(
                    tests_depth && (variant.hides_what_is_behind() || pass == Pass::Locate),
                ),
                depth_compare: Some(if tests_depth {
                    CompareFunction::GreaterEqual
                } else {
                    CompareFunction::Always
                }),
                stencil: Default::default(),
                bias,
            }),
            multisample: wgpu::MultisampleState { count: samples, ..Default::default() },
            fragment: entry_point.map(|entry_point| wgpu::FragmentState {
                module,
                entry_point: Some(entry_point),
                compilation_options: wgpu::PipelineCompilationOptions {
                    constants: &constants,
                    ..Default::default()
                },
                targets: &targets,
            }),
            multiview_mask: None,
            cache: None,
        })
    }
}
