//! `probes`: a grid of spherical-harmonic probes, which light the things that move in a level.

mod layout;
mod options;
mod placing;

use std::f64::consts::PI;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use bakehouse_assets::image::Size;
use bakehouse_assets::paths;
use bakehouse_formats::gpu_texture::GpuTexture;
use bakehouse_formats::probes::{Probe, ProbeGrid, VolumeLayout, basis};
use bakehouse_tool::{Context, Error, Figure, Help, OutputKind, Report, Result, Tool, Unit};
use glam::{DVec3, UVec3, Vec3};
use rayon::prelude::*;
use serde_json::json;

pub use options::Options;
use placing::Place;

use crate::float_texture;
use crate::surroundings::{Surroundings, sphere};
use crate::tracer::Sampler;

/// The `probes` tool.
#[derive(Clone, Copy, Debug)]
pub struct Probes;

impl Tool for Probes {
    const NAME: &'static str = "probes";
    const VERSION: u32 = 1;
    const OUTPUT: OutputKind = OutputKind::File;
    const EXTENSIONS: &'static [&'static str] = &["json", "ktx2"];
    const HELP: Help = Help {
        about: "Bake a grid of light probes, for the things that move in a level",
        input: "A mesh with its lights, or a YAML file with a `scene:`",
        output: "Spherical harmonics (.json), or an engine's 3D texture (.ktx2)",
        examples: &[
            "bakehouse probes pipeline.yaml -o probes.json",
            "bakehouse probes room.glb -o probes.ktx2 --preset bevy --spacing 0.5",
            "bakehouse probes town.gltf -o probes.ktx2 --environment sky.hdr --counts 16,4,16",
        ],
    };
    const FIGURES: &'static [Figure] = &[
        Figure::headline("probes", "Probes", Unit::Plain),
        Figure::headline("mean_lux", "Mean illuminance", Unit::Suffix(" lx")),
        Figure::detail("least_lux", "Minimum illuminance", Unit::Suffix(" lx")),
        Figure::detail("greatest_lux", "Maximum illuminance", Unit::Suffix(" lx")),
        Figure::detail("moved", "Moved out of walls", Unit::Plain),
        Figure::detail("filled", "Filled by neighbours", Unit::Plain),
    ];
    type Options = Options;

    fn bake(input: &Path, options: &Options, context: &Context) -> Result<Report> {
        let is_json = paths::extension(context.output()) == "json";
        context.warn_of_unused(&[("preset", is_json && options.preset.is_some())], "for JSON");
        let around = Surroundings::load(input, &options.level, context)?;
        let (min, max, counts) =
            layout::lay_out(around.tracer.bounds(), options).map_err(|it| it.in_file(input))?;
        let has_direct = around.has_direct;
        let mut grid = ProbeGrid { min, max, counts, probes: Vec::new(), has_direct };

        let (done, total) = (AtomicU64::new(0), counts.element_product() as usize);
        let bake = |index: usize| {
            context.progress(done.fetch_add(1, Ordering::Relaxed), total as u64)?;
            let place = placing::place(&around, &grid, index);
            let from = |point| project(&around, point, options.samples, Sampler::new(index as u64));
            let probe = match place {
                Place::Own => from(grid.position(index)),
                Place::Moved(point) => from(point),
                Place::Buried => Probe::default(),
            };
            Ok((place, probe.map(|color| color * options.intensity as f32)))
        };
        let baked: Vec<_> = (0..total).into_par_iter().map(bake).collect::<Result<_>>()?;
        let places: Vec<Place>;
        (places, grid.probes) = baked.into_iter().unzip();
        let filled = places.iter().filter(|place| **place == Place::Buried).count();
        let moved = places.iter().filter(|place| matches!(place, Place::Moved(_))).count();
        if filled == total {
            return Err(Error::new("every probe is inside or behind a surface")
                .in_file(input)
                .with_help(
                    "a room's faces must face inward, or be double-sided; \
                 for the space around a model, give --bounds",
                ));
        }
        placing::fill(&mut grid, &places);
        let [least, mean, most] = grid.lux_range();
        if !(0.0..1e29).contains(&mean) {
            return Err(Error::new("the light is too bright to store").in_file(input));
        } else if most == 0.0 {
            context.warn("no light reaches any probe");
        } else if 2 * filled > total {
            context.warn(format!(
                "{filled} of {total} probes are inside or behind surfaces, and copy their neighbours"
            ));
        }

        let bytes =
            if is_json { grid.to_json().into() } else { ktx2(&grid, options.layout(), context) };
        context.write(context.output(), &bytes)?;
        let UVec3 { x, y, z } = counts;
        let summary = format!(
            "{x}×{y}×{z} probes, {moved} moved and {filled} filled, with a mean of {mean:.2} lux"
        );
        let data = json!({
            "probes": total, "counts": counts.to_array(), "min": min.to_array(), "max": max.to_array(),
            "moved": moved, "filled": filled, "least_lux": least, "mean_lux": mean, "greatest_lux": most,
        });
        let mut report = Report::new(summary, data);
        let (centre, size) = (((min + max) / 2.0).to_array(), (max - min).to_array());
        report
            .details
            .push(format!("their box has its middle at {centre:.3?}, and measures {size:.3?}"));
        Ok(report)
    }

    fn memory(input: &Path, _: &Options) -> u64 {
        (256 << 20) + 8 * input.metadata().map_or(0, |metadata| metadata.len())
    }
}

/// The radiance around a point.
fn project(around: &Surroundings, point: DVec3, rays: u32, mut sampler: Sampler) -> Probe {
    let (mut sums, mut of_white) = ([DVec3::ZERO; 9], [0.0; 9]);
    for direction in sphere(rays, sampler.number()) {
        let radiance =
            around.tracer.radiance(point, direction, around.bounces, &mut sampler).radiance;
        for ((sum, white), value) in sums.iter_mut().zip(&mut of_white).zip(basis(direction)) {
            *sum += (radiance * value).as_dvec3();
            *white += f64::from(value);
        }
    }
    // The rays are not quite even. What that would add to the bands of a uniform light is taken out.
    let mean = sums[0] / of_white[0];
    let mut probe: Probe = std::array::from_fn(|band| {
        let error = if band == 0 { DVec3::ZERO } else { mean * of_white[band] };
        ((sums[band] - error) * (4.0 * PI / f64::from(rays))).as_vec3()
    });
    let mut add = |direction: Vec3, lux: Vec3| {
        probe.iter_mut().zip(basis(direction)).for_each(|(sum, value)| *sum += lux * value);
    };
    around.lamps(point, &mut sampler, &mut add);
    around.tracer.highlights(point, &mut sampler, &mut add);
    probe
}

fn ktx2(grid: &ProbeGrid, layout: VolumeLayout, context: &Context) -> Vec<u8> {
    let (volume, texels) = grid.to_volume(layout);
    let (format, levels) = float_texture::encode(&[texels], "the texture", context);
    let (UVec3 { x, y, z }, pairs) = (volume.size(), &[volume.pair()]);
    GpuTexture { format, is_color: false, size: Size::new(x, y), faces: 1, levels: &levels, pairs }
        .to_ktx2_volume(z)
}
