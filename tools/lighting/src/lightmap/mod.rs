//! `lightmap`: the irradiance of a level's surfaces, in lux.
//!
//! The `stage` is the level with the options applied. `bake` finds a `layout`, works out the light
//! that `patches` of every surface reflect (`bounce`), and traces the `texels`, whose rays read those
//! patches. It then denoises each light group, fills what is `buried`, and stitches the seams. The
//! result is kept as a memo (`baked`, under a `key`), so a change of colour only mixes the groups anew.

mod bake;
mod baked;
mod bounce;
mod buried;
mod denoise;
mod key;
mod layout;
mod links;
mod options;
mod output;
mod patches;
mod progress;
mod shader;
mod stage;
mod stitch;
mod texels;

use std::path::{Path, PathBuf};

use bakehouse_assets::paths;
use bakehouse_tool::{Context, Error, Figure, Help, OutputKind, Report, Result, Tool, Unit};
use serde_json::json;

use baked::{Baked, Levels};
pub use options::Options;
use output::Output;
use stage::Stage;

/// The `lightmap` tool.
#[derive(Clone, Copy, Debug)]
pub struct Lightmap;

impl Tool for Lightmap {
    const NAME: &'static str = "lightmap";
    const VERSION: u32 = 1;
    const OUTPUT: OutputKind = OutputKind::File;
    const EXTENSIONS: &'static [&'static str] = &["exr", "hdr", "ktx2", "glb"];
    const KEEPS_MEMO: bool = true;
    const FIGURES: &'static [Figure] = &[
        Figure::headline("resolution", "Resolution", Unit::Plain),
        Figure::headline("mean_lux", "Mean illuminance", Unit::Suffix(" lx")),
        Figure::detail("least_lux", "Minimum illuminance", Unit::Suffix(" lx")),
        Figure::detail("greatest_lux", "Maximum illuminance", Unit::Suffix(" lx")),
        Figure::detail("density", "Density", Unit::Suffix(" texels a metre")),
        Figure::detail("texels", "Texels on surfaces", Unit::Plain),
        Figure::detail("buried_texels", "Texels inside geometry", Unit::Plain),
        Figure::detail("uv_set", "UV set", Unit::Plain),
        Figure::detail("unwrapped", "New UVs", Unit::Plain),
        Figure::detail("bounces", "Bounces", Unit::Plain),
        Figure::detail("samples", "Rays a texel", Unit::Plain),
        Figure::detail("lights", "Lights", Unit::Plain),
        Figure::detail("light_groups", "Light groups", Unit::Plain),
    ];
    const HELP: Help = Help {
        about: "Bake the light of a level to a lightmap, in lux",
        input: "A level (.gltf, .glb, .obj, .ply), or a YAML file with a `scene:`",
        output: "The lightmap (.exr, .hdr, .ktx2), or the level with its lightmap (.glb)",
        examples: &[
            "bakehouse lightmap level.glb -o lit.glb --environment sky.hdr",
            "bakehouse lightmap level.glb -o level.ktx2 --size 2048 --preset bevy",
            "bakehouse lightmap pipeline.yaml -o room.exr --dim desk=0.5 --false-color lux.png",
        ],
    };
    type Options = Options;

    fn bake(input: &Path, options: &Options, context: &Context) -> Result<Report> {
        if let Some(path) = options.false_color.as_ref().filter(|it| paths::extension(it) != "png")
        {
            return Err(Error::new("a false-colour picture is a .png file").in_file(path));
        }
        let stage = Stage::load(input, options, context)?;
        let mut is_traced = false;
        let baked = context.memo(&key::of(&stage, options), || {
            is_traced = true;
            bake::bake(&stage, options, context).map_err(|error| error.in_file(input))
        })?;
        let count = (options.size as usize).pow(2);
        let (lux, areas) = (baked.mix(&stage.groups.colors, count), baked.areas(count));
        let levels = Levels::of(&lux, &areas);
        if !levels.greatest.is_finite() {
            return Err(Error::new("the light is too bright to be stored").in_file(input));
        } else if levels.greatest == 0.0 {
            context.warn(
                "the lightmap is black: no light that is baked reaches the front of a surface",
            );
        }
        Output { stage: &stage, baked: &baked, options, lux: &lux, areas: &areas, context }
            .write()?;
        let mut report = report(&stage, &baked, &levels, options);
        report.details.extend(
            (!is_traced).then(|| "no rays were traced, as the light groups were kept".to_owned()),
        );
        Ok(report)
    }

    fn other_outputs(_: &Path, options: &Options) -> Vec<PathBuf> {
        Vec::from_iter(options.false_color.clone())
    }

    fn may_write(output: &Path, path: &Path) -> bool {
        output::mesh_beside(output).is_some_and(|mesh| mesh == path)
    }

    fn has_side_files(output: &Path) -> bool {
        output::mesh_beside(output).is_some()
    }

    fn memory(input: &Path, options: &Options) -> u64 {
        let texels = u64::from(options.size).pow(2);
        (128 << 20) + 165 * texels + 20 * input.metadata().map_or(0, |it| it.len())
    }
}

fn report(stage: &Stage, baked: &Baked, levels: &Levels, options: &Options) -> Report {
    let (Options { size, bounces, samples, .. }, Levels { least, mean, greatest, area, texels }) =
        (options, levels);
    let shown = |lux: f64| {
        format!(
            "{lux:.*}",
            if lux >= 100.0 {
                0
            } else if lux >= 1.0 {
                1
            } else {
                3
            }
        )
    };
    let [low, middle, high] = [f64::from(*least), *mean, f64::from(*greatest)].map(shown);
    let new = if baked.new_uvs.is_some() { "new " } else { "" };
    Report::new(
        format!(
            "{size}×{size} on {new}UV set {}; {low} to {high} lux, with a mean of {middle}",
            baked.uv_set
        ),
        json!({
            "width": size, "height": size, "least_lux": least, "mean_lux": mean, "greatest_lux": greatest,
            "density": (*texels as f64 / area.max(f64::MIN_POSITIVE)).sqrt(), "texels": baked.covered,
            "buried_texels": baked.covered - texels, "uv_set": baked.uv_set,
            "unwrapped": baked.new_uvs.is_some(), "bounces": bounces, "samples": samples,
            "lights": stage.sources.len(), "light_groups": baked.groups.len(),
        }),
    )
}
