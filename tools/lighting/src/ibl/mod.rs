//! `ibl`: the cubes and the table that light a surface from all around, by the split sum.

mod capture;
mod denoise;
mod options;

use std::path::Path;

use bakehouse_assets::image::Size;
use bakehouse_assets::{footprint, mesh};
use bakehouse_formats::gpu_texture::{Format, GpuTexture};
use bakehouse_imaging::color::luminance;
use bakehouse_imaging::cube::CubeMap;
use bakehouse_imaging::environment::EnvironmentMap;
use bakehouse_imaging::ibl::{Pyramid, brdf_table};
use bakehouse_tool::{Context, Error, Figure, Help, OutputKind, Report, Result, Tool, Unit};
use glam::Vec4;
use serde_json::json;

pub use options::Options;

use crate::float_texture;
use crate::surroundings::BOUNCES;

const BRDF_SIDE: u32 = 128;
/// The sides between which a cube is convolved. With less, a sun would spread; more would not show.
const SOURCE_SIDES: [u32; 2] = [128, 512];

/// The `ibl` tool.
#[derive(Clone, Copy, Debug)]
pub struct Ibl;

impl Tool for Ibl {
    const NAME: &'static str = "ibl";
    const VERSION: u32 = 1;
    const OUTPUT: OutputKind = OutputKind::Folder;
    const HELP: Help = Help {
        about: "Prefilter an environment map, or a level from one point, for image-based lighting",
        input: "An environment map; or a mesh, or a YAML file with a `scene:`",
        output: "A folder for specular.ktx2, diffuse.ktx2 and brdf.ktx2",
        examples: &[
            "bakehouse ibl sky.hdr -o sky",
            "bakehouse ibl sky.hdr -o assets/sky --size 512 --preset bevy",
            "bakehouse ibl room.glb -o room --position 0,1.5,0 --preset three",
        ],
    };
    const FIGURES: &'static [Figure] = &[
        Figure::headline("size", "Side of a face", Unit::Suffix(" texels")),
        Figure::headline("levels", "Mip levels", Unit::Plain),
        Figure::detail("diffuse_size", "Side of a diffuse face", Unit::Suffix(" texels")),
        Figure::detail("preset", "Preset", Unit::Plain),
        Figure::detail("format", "Format", Unit::Plain),
        Figure::detail("mean_luminance", "Mean luminance", Unit::Suffix(" cd/m²")),
    ];
    type Options = Options;

    fn bake(input: &Path, options: &Options, context: &Context) -> Result<Report> {
        let (size, levels, preset) = (options.size, options.levels()?, options.preset.convention());
        let (mut source, mut mirror) = if is_level(input) {
            context.warn_of_unused(&[("rotate", options.rotate != 0.0)], "for a level");
            let [traced, smooth] = capture::capture(input, options, context)?;
            (traced, smooth.reduced(size))
        } else {
            let source = of_map(input, options, context)?;
            let mirror = source.reduced(size);
            (source, mirror)
        };
        source
            .texels
            .iter_mut()
            .chain(&mut mirror.texels)
            .for_each(|texel| *texel *= options.intensity as f32);
        let mean = luminance(source.mean());
        if mean <= 0.0 {
            context.warn("no light comes from any direction, so the cubes are black");
        }

        let mut side = source.side;
        while side > SOURCE_SIDES[1] && side.is_multiple_of(2) {
            side /= 2;
        }
        let pyramid = Pyramid::new(&source.reduced(side));
        let roughness = Vec::from_iter((0..levels).map(|level| preset.roughness(level, levels)));
        let mut specular = vec![preset.orient(mirror)];
        drop(source);
        for level in 1..levels {
            context.progress(level.into(), levels.into())?;
            specular.push(preset.orient(pyramid.ggx(size >> level, roughness[level as usize])));
        }
        let pairs = [preset.pair(), ("roughness".to_owned(), format!("{roughness:?}"))];
        let format = write_cube("specular.ktx2", specular, &pairs, context)?;
        let diffuse = preset.orient(pyramid.diffuse(options.diffuse_size));
        write_cube("diffuse.ktx2", vec![diffuse], &pairs[..1], context)?;
        let table = brdf_table(BRDF_SIDE).iter().map(|it| it.extend(0.0).extend(1.0)).collect();
        write("brdf.ktx2", (BRDF_SIDE, 1), &[table], &[], context)?;

        let data = json!({
            "size": size, "levels": levels, "diffuse_size": options.diffuse_size,
            "preset": preset.name(), "format": format.name(), "roughness": roughness,
            "mean_luminance": mean,
        });
        let summary =
            format!("a cube of {size} in {levels} levels, with a mean of {mean:.3} cd/m²");
        Ok(Report::new(summary, data))
    }

    fn memory(input: &Path, options: &Options) -> u64 {
        let texels = 6 * u64::from(options.size).pow(2);
        match is_level(input) {
            true => (256 << 20) + 8 * input.metadata().map_or(0, |it| it.len()) + 128 * texels,
            false => (160 << 20) + 2 * footprint::decoding(input, 1) + 64 * texels,
        }
    }
}

fn is_level(input: &Path) -> bool {
    bakehouse_scene::is_scene_file(input) || mesh::has_mesh_extension(input)
}

/// The cube's side is the size, doubled until it is fine enough.
fn of_map(input: &Path, options: &Options, context: &Context) -> Result<CubeMap> {
    let unused = [
        ("position", options.position.is_some()),
        ("samples", options.samples != options::SAMPLES),
        ("environment", options.level.environment.is_some()),
        ("bounces", options.level.bounces != BOUNCES),
        ("no-direct", options.level.no_direct),
        ("up", options.level.up.up != mesh::Up::Y),
    ];
    context.warn_of_unused(&unused, "for an environment map");
    let (map, warnings) = EnvironmentMap::load(input, context)?;
    warnings.into_iter().for_each(|warning| context.warn(warning));
    let side = options.size * SOURCE_SIDES[0].div_ceil(options.size).next_power_of_two();
    Ok(CubeMap::of_environment(&map.turned(options.rotate as f32), side))
}

fn write_cube(
    name: &str,
    mips: Vec<CubeMap>,
    pairs: &[(String, String)],
    context: &Context,
) -> Result<Format> {
    let side = mips[0].side;
    let opaque = |mip: CubeMap| mip.texels.iter().map(|texel| texel.extend(1.0)).collect();
    write(name, (side, 6), &Vec::from_iter(mips.into_iter().map(opaque)), pairs, context)
}

fn write(
    name: &str,
    (side, faces): (u32, u32),
    levels: &[Vec<Vec4>],
    pairs: &[(String, String)],
    context: &Context,
) -> Result<Format> {
    let (format, levels) = float_texture::encode(levels, name, context);
    let (path, size) = (context.output().join(name), Size::new(side, side));
    let texture = GpuTexture { format, is_color: false, size, faces, levels: &levels, pairs };
    context.write_with(&path, |out| {
        texture.write_ktx2(None, out).map_err(|error| Error::io("write", &path, &error))
    })?;
    Ok(format)
}
