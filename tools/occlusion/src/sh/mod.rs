//! `sh`: the lighting of an environment map, or the transfer of a mesh.

mod albedo;
mod bounce;
mod cube;
mod environment;
mod figures;
mod shadow;
mod surface;

use std::path::Path;

use bakehouse_assets::{footprint, image, mesh, paths};
use bakehouse_formats::sh::{self, MAX_DEGREE, Transfer, Vertex};
use bakehouse_tool::{Context, Error, Help, OutputKind, Report, Result, Tool, UpOption};
use clap::value_parser;
use glam::{DQuat, EulerRot, Vec3};
use serde_json::json;

use environment::Layout;

use bakehouse_geometry::surface::SurfacePoint;
use surface::Surface;

const DEFAULT_RAYS: u32 = 1024;

/// The most coefficients in a transfer, which then takes 4 GiB while it is baked.
const MAX_COEFFICIENTS: u64 = 1 << 30;

/// A mesh whose vertices see less of the sky than this share has a fault, or is a closed room.
const LEAST_OPEN: f64 = 0.01;

/// Negative light within this share of the brightest is the rounding of the file's numbers.
const ROUNDING: f64 = 1e-6;

/// The `sh` tool.
#[derive(Clone, Copy, Debug)]
pub struct Sh;

/// The options of [`Sh`].
#[derive(Clone, Debug, clap::Args)]
pub struct Options {
    /// The last band, up to 15; there are (degree + 1)² coefficients
    #[arg(long, value_name = "N", default_value_t = 2)]
    #[arg(value_parser = value_parser!(u8).range(..=MAX_DEGREE as i64))]
    degree: u8,

    /// For a map: how the picture covers the sphere [default: auto]
    #[arg(long, value_enum)]
    layout: Option<Layout>,

    /// For a map: turn the light by degrees about Y, or about X, then Y, then Z
    #[arg(long, value_name = "Y|X,Y,Z", allow_hyphen_values = true, value_delimiter = ',')]
    #[arg(action = clap::ArgAction::Set, value_parser = parse_angle)]
    rotate: Vec<f64>,

    /// For a map: fade the higher bands, against ringing
    #[arg(long, value_enum)]
    window: Option<Window>,

    /// For a map: write the irradiance of a surface by its normal, and not radiance
    #[arg(long)]
    irradiance: bool,

    /// For a mesh: rays from each vertex [default: 1024]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=1 << 20))]
    rays: Option<u32>,

    /// For a mesh: how often light bounces between its surfaces [default: 0]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(..=32))]
    bounces: Option<u8>,

    /// For a mesh: one grey from 0 to 1 in place of its colours and textures
    #[arg(long, value_name = "GREY", value_parser = parse_albedo)]
    albedo: Option<f32>,

    #[command(flatten)]
    up: UpOption,
}

/// A way to fade the higher bands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Window {
    /// As much as the map needs to be nowhere negative, and none for a smooth one
    Auto,
    /// Leaves little ringing
    Hann,
    /// Sharper, with more ringing
    Lanczos,
    /// The softest, and never negative
    Positive,
}

fn parse_angle(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().ok().filter(|angle: &f64| angle.is_finite()).ok_or("expected degrees")
}

fn parse_albedo(text: &str) -> Result<f32, &'static str> {
    text.parse()
        .ok()
        .filter(|grey| (0.0..=1.0).contains(grey))
        .ok_or("expected a number from 0 to 1")
}

impl Tool for Sh {
    const NAME: &'static str = "sh";
    const VERSION: u32 = 3;
    const OUTPUT: OutputKind = OutputKind::File;
    const EXTENSIONS: &'static [&'static str] = &["json", "prt"];
    const FIGURES: &'static [bakehouse_tool::Figure] = figures::FIGURES;
    const HELP: Help = Help {
        about: "Bake spherical-harmonic lighting from an environment, or transfer for a mesh",
        input: "An environment map (.exr, .hdr), a light's texture, or a mesh",
        output: "Lighting (.json) for a map, or transfer (.prt) for a mesh",
        examples: &[
            "bakehouse sh sunset.hdr -o sunset.json --irradiance --window auto",
            "bakehouse sh studio.exr -o studio.json --degree 10 --window auto --rotate 90",
            "bakehouse sh statue.glb -o statue.prt --degree 10 --bounces 2",
        ],
    };

    type Options = Options;

    fn bake(input: &Path, options: &Options, context: &Context) -> Result<Report> {
        if matches!(paths::extension(input).as_str(), "ies" | "ldt") {
            return Err(Error::new("`sh` takes a light's texture, and not its photometry")
                .in_file(input)
                .with_help("bake the texture first: `bakehouse light FILE -o light.exr`"));
        }
        let is_mesh = mesh::is_mesh_file(input);
        let (kind, extension) = if is_mesh { ("a mesh", "prt") } else { ("a map", "json") };
        if paths::extension(context.output()) != extension {
            let cause = format!("what `sh` bakes from {kind} is written as .{extension} only");
            return Err(Error::new(cause).in_file(context.output()));
        }
        let for_a_map = [
            ("layout", options.layout.is_some()),
            ("rotate", !options.rotate.is_empty()),
            ("window", options.window.is_some()),
            ("irradiance", options.irradiance),
        ];
        let for_a_mesh = [
            ("rays", options.rays.is_some()),
            ("bounces", options.bounces.is_some()),
            ("albedo", options.albedo.is_some()),
            ("up", options.up != UpOption::default()),
        ];
        context
            .warn_of_unused(if is_mesh { &for_a_map } else { &for_a_mesh }, &format!("for {kind}"));
        let bake = if is_mesh { bake_transfer } else { bake_lighting };
        bake(input, options, context)
    }

    fn memory(input: &Path, options: &Options) -> u64 {
        let bytes = input.metadata().map_or(0, |metadata| metadata.len());
        // A binary mesh spends about 40 bytes on a vertex.
        let for_a_vertex = 5 * sh::count(options.degree.into()) as u64 + 1000;
        (64 << 20)
            + match mesh::is_mesh_file(input) {
                true => bytes * (for_a_vertex / 40) + footprint::decoding(input, 1),
                // A map becomes floats. A light texture in KTX2 has only its length to go by.
                false => footprint::costliest(input, 6, |it| it.decoding() + 12 * it.pixels)
                    .max(12 * bytes),
            }
    }
}

fn bake_lighting(input: &Path, options: &Options, context: &Context) -> Result<Report> {
    let (layout, degree) = (options.layout.unwrap_or_default(), usize::from(options.degree));
    let rotation = match options.rotate.iter().map(|angle| angle.to_radians()).collect::<Vec<_>>()[..]
    {
        [] => None,
        [y] => Some(DQuat::from_rotation_y(y)),
        [x, y, z] => Some(DQuat::from_euler(EulerRot::ZYX, z, y, x)),
        _ => return Err(Error::new("--rotate takes one angle or three")),
    };
    context.progress(0, 1)?;
    let projected = environment::project(&image::read(input, context)?, layout, degree);
    context.progress(1, 1)?;
    let environment::Projected { mut lighting, source, bad_pixels, warnings } =
        projected.map_err(|error| error.in_file(input))?;
    warnings.into_iter().for_each(|warning| context.warn(warning));
    if let Some(rotation) = rotation {
        lighting = lighting.rotated(rotation);
    }
    // Before the window, as irradiance rings far less, and `auto` goes by what it is given.
    if options.irradiance {
        lighting = lighting.into_irradiance();
    }
    if let Some(window) = options.window {
        lighting = lighting.windowed(match window {
            Window::Auto => sh::Window::Auto,
            Window::Hann => sh::Window::Hann,
            Window::Lanczos => sh::Window::Lanczos,
            Window::Positive => sh::Window::Positive,
        });
    }
    context.write(context.output(), lighting.to_json().as_bytes())?;

    let (quantity, [least, most]) = (lighting.quantity.name(), lighting.range());
    if least < -ROUNDING * most.abs() {
        context.warn(negative_light(quantity, [least, most], options.window));
    }
    Ok(Report::new(
        format!("{quantity} to degree {degree}, from a {source}"),
        json!({ "degree": degree, "quantity": quantity, "min": least, "max": most, "bad_pixels": bad_pixels }),
    ))
}

/// How far the light goes negative, and what to do about it.
fn negative_light(quantity: &str, [least, most]: [f64; 2], window: Option<Window>) -> String {
    let digits = |value: f64| (2.0 - value.abs().log10().floor()).clamp(0.0, 12.0) as usize;
    let [least, most] = [least, most].map(|value| format!("{value:.*}", digits(value)));
    let remedy = match window {
        Some(Window::Auto | Window::Positive) => "the map has negative pixels: clamp them to 0",
        Some(_) => "this window is too weak for the map: use `--window auto`",
        None => "the bands ring around bright light: `--window auto` prevents that",
    };
    format!("the {quantity} goes negative, from {most} down to {least}; {remedy}")
}

fn bake_transfer(input: &Path, options: &Options, context: &Context) -> Result<Report> {
    let mut mesh = mesh::load(input, context)?.with_flat_normals();
    mesh.turn_upright(options.up.up);
    mesh.warnings.iter().for_each(|warning| context.warn(warning));
    let surface = Surface::new(&mesh);
    let (degree, vertices) = (usize::from(options.degree), surface.points.len());
    if vertices == 0 {
        return Err(Error::new("no triangle has an area").in_file(input));
    }
    if vertices as u64 * sh::count(degree) as u64 > MAX_COEFFICIENTS {
        let cause = format!(
            "{vertices} vertices at degree {degree} are past the limit of {MAX_COEFFICIENTS} coefficients"
        );
        return Err(Error::new(cause).in_file(input).with_help("lower --degree"));
    }
    let albedo = match options.albedo {
        Some(grey) => vec![Vec3::splat(grey); vertices],
        None => albedo::at_vertices(&mesh, &surface, input, context)?,
    };

    let (rays, bounces) = (options.rays.unwrap_or(DEFAULT_RAYS), options.bounces.unwrap_or(0));
    let progress = surface::Progress::new(context, vertices as u64 * (1 + u64::from(bounces)));
    let bvh = &crate::build_bvh(&[(&mesh, input)], context)?;
    let bake = surface::Bake { bvh, surface: &surface, rays, progress };
    let shadowed = shadow::transfer(&bake, degree)?;
    let bounced =
        (bounces > 0).then(|| bounce::transfer(&bake, &albedo, &shadowed, degree, bounces));

    // Band 0 of an open hemisphere is π × 0.282.
    let band_0: f64 = shadowed.iter().step_by(sh::count(degree)).map(|c| f64::from(*c)).sum();
    let open = band_0 / vertices as f64 / (std::f64::consts::PI / 4.0).sqrt();
    if open < LEAST_OPEN {
        context.warn(
            "hardly any light reaches the mesh: its normals are flipped, or it is a closed room",
        );
    }
    let vertex = |((point, position), albedo): ((&SurfacePoint, &u32), Vec3)| Vertex {
        position: mesh.positions[*position as usize].into(),
        normal: point.normal,
        albedo,
    };
    let transfer = Transfer::new(
        mesh.origin.into(),
        surface.points.iter().zip(&surface.positions).zip(albedo).map(vertex).collect(),
        surface.triangles.iter().flatten().copied().collect(),
        degree,
        shadowed,
        bounced.transpose()?,
    );
    let bytes = transfer.map_err(|error| error.in_file(input))?.encode();
    context.write(context.output(), &bytes)?;
    Ok(Report::new(
        format!("{vertices} vertices to degree {degree}, {:.1}% open", 100.0 * open),
        json!({ "vertices": vertices, "degree": degree, "rays": rays, "bounces": bounces, "open": open, "bytes": bytes.len() }),
    ))
}
