//! Sample kernels: a few points on a unit shape, for a shader to loop over.

mod plot;
mod shader;
mod shapes;

use bakehouse_assets::paths;
use bakehouse_formats::points::{Kernel, Shape};
use bakehouse_geometry::sequence::Sequence;
use bakehouse_tool::{Context, Error, Report, Result};
use glam::Vec3;
use serde_json::json;

use crate::scatter::Domain;
use crate::surface::Surface;
use crate::{Options, poisson, short};
use shader::Language;

const DEFAULT_COUNT: usize = 64;
const MAX_COUNT: usize = 65_536;

pub fn bake(shape: Shape, options: &Options, context: &Context) -> Result<Report> {
    let output = context.output();
    let name = options.name.clone().unwrap_or_else(|| shader::name_for(output));
    let write: &dyn Fn(&Kernel) -> String = match paths::extension(output).as_str() {
        "json" => &Kernel::to_json,
        "svg" => &plot::svg,
        "wgsl" => &|kernel| Language::Wgsl.constant(kernel, &name),
        "glsl" => &|kernel| Language::Glsl.constant(kernel, &name),
        "hlsl" | "hlsli" => &|kernel| Language::Hlsl.constant(kernel, &name),
        _ => {
            return Err(Error::new("not a format that `points` writes for a shape")
                .in_file(output)
                .with_help("the output is a .json, .wgsl, .glsl, .hlsl or .svg file"));
        }
    };
    let kernel = sample(shape, options, context)?;
    context.write(output, write(&kernel).as_bytes())?;

    let (count, nearest) = (kernel.points.len(), least_distance(&kernel.points));
    let apart = nearest.map_or(String::new(), |d| format!(", at least {} apart", short(d.into())));
    let data = json!({
        "count": count,
        "shape": shape.name(),
        "method": kernel.method,
        "min_distance": nearest,
    });
    Ok(Report::new(format!("{count} points on a {}{apart}", shape.name()), data))
}

fn sample(shape: Shape, options: &Options, context: &Context) -> Result<Kernel> {
    let mesh = shapes::mesh(shape);
    let surface = Surface::new(&mesh)?;
    let (domain, amount) = (Domain::even(&surface), options.amount(DEFAULT_COUNT));
    let count = domain.count_for(amount)?;
    if count > MAX_COUNT {
        return Err(Error::new(format!("a kernel has {MAX_COUNT} points at most, not {count}")));
    }
    let points: Vec<_> = match options.sequence() {
        Some(sequence) => {
            (0..count as u64).map(|i| shapes::warp(shape, sequence.term(i))).collect()
        }
        None => {
            let scatter =
                poisson::sample(&domain, amount, options.seed, &|_| context.check_cancelled())?;
            scatter
                .sites
                .iter()
                .map(|site| shapes::lift(shape, surface.position(site.site)))
                .collect()
        }
    };
    // Adding zero turns −0 into 0.
    let points = points.iter().map(|point| (point.as_vec3() + 0.0).into()).collect();
    let mut kernel = Kernel::new(shape, options.method.name().to_owned(), points);
    if options.radial_steps {
        // The directions have taken a sequence's first two coordinates.
        let sequence = options.sequence().unwrap_or_else(|| Sequence::sobol(options.seed));
        let step = |index| sequence.term(index)[2] as f32;
        kernel.steps = (0..kernel.points.len() as u64).map(step).collect();
    }
    Ok(kernel)
}

/// `None` for a single point.
fn least_distance(points: &[[f32; 3]]) -> Option<f32> {
    let mut points: Vec<Vec3> = points.iter().map(|&point| point.into()).collect();
    points.sort_by(|a, b| a.x.total_cmp(&b.x));
    let mut least = f32::INFINITY;
    for (index, point) in points.iter().enumerate() {
        let reach = point.x + least;
        let ahead = points[index + 1..].iter().take_while(|other| other.x < reach);
        least = ahead.map(|other| other.distance(*point)).fold(least, f32::min);
    }
    least.is_finite().then_some(least)
}
