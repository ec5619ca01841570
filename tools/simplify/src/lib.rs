//! Cuts a mesh down to a number of triangles or to an error, and writes a chain of levels of detail.
//!
//! The kernel is `geometry::simplify`. A glTF document that stays one is edited (`document`), and
//! any other mesh is rebuilt (`flat`).

mod document;
mod flat;
mod motion;
mod options;
mod source;

use std::path::{Path, PathBuf};

use bakehouse_assets::mesh::{self, GltfContents};
use bakehouse_assets::paths;
use bakehouse_geometry::gltf::Gltf;
use bakehouse_geometry::simplify::{Goal, Simplifier, Surface};
use bakehouse_meshio::MeshWriter;
use bakehouse_tool::{Context, Error, Figure, Help, OutputKind, Report, Result, Tool, Unit};
use serde_json::json;

pub use options::Options;

/// An error of this share of the diagonal changes what a mesh looks like.
const LARGE_ERROR: f32 = 0.05;

/// The `simplify` tool.
#[derive(Clone, Copy, Debug)]
pub struct Simplify;

impl Tool for Simplify {
    const NAME: &'static str = "simplify";
    const VERSION: u32 = 2;
    const OUTPUT: OutputKind = OutputKind::File;
    const EXTENSIONS: &'static [&'static str] = &["glb", "obj", "ply"];
    const FIGURES: &'static [Figure] = &[
        Figure::headline("triangles", "Triangles", Unit::Plain),
        Figure::headline("relative_error", "Error, of the diagonal", Unit::Share),
        Figure::detail("triangles_read", "Triangles before", Unit::Plain),
        Figure::detail("error", "Error", Unit::Plain),
    ];
    const HELP: Help = Help {
        about: "Cut a mesh down to a number of triangles, or to an error",
        input: "A mesh (.obj, .gltf, .glb, .ply)",
        output: "The mesh with fewer triangles (.glb, .obj, .ply)",
        examples: &[
            "bakehouse simplify chair.glb -o low.glb --triangles 5000 --lods 2",
            "bakehouse simplify scan.ply -o low.glb --error 0.1% --ignore-uvs",
        ],
    };
    type Options = Options;

    fn bake(input: &Path, options: &Options, context: &Context) -> Result<Report> {
        let mesh = mesh::load(input, context)?;
        mesh.warnings.iter().for_each(|warning| context.warn(warning));
        if options.ignore_uvs && mesh.materials.iter().any(|it| !it.textures.is_empty()) {
            context.warn("the mesh's maps are left out with its UVs; `maps` can bake them again");
        }
        context.earlier_files().iter().for_each(|file| context.outdate(file));
        let job = SimplifyJob { writer: MeshWriter { input, context }, options };
        match GltfContents::is_at(input) && paths::extension(context.output()) == "glb" {
            true => Gltf::open(input, context, |gltf| document::bake(&job, mesh, gltf)),
            false => flat::bake(&job, mesh),
        }
    }

    fn other_outputs(output: &Path, options: &Options) -> Vec<PathBuf> {
        let levels = (1..=options.lods).map(|level| level_file(output, level));
        levels.chain(bakehouse_meshio::other_outputs(output)).collect()
    }

    fn may_write(output: &Path, path: &Path) -> bool {
        bakehouse_meshio::may_write(output, path)
    }

    fn has_side_files(output: &Path) -> bool {
        bakehouse_meshio::has_side_files(output)
    }

    /// A PLY file, the densest kind, has about 20 bytes for each triangle.
    fn memory(input: &Path, _: &Options) -> u64 {
        let bytes_each = if paths::extension(input) == "obj" { 40 } else { 20 };
        input.metadata().map_or(0, |it| it.len()) / bytes_each * 350
    }
}

fn level_file(output: &Path, level: u32) -> PathBuf {
    if level == 0 {
        return output.to_owned();
    }
    let mut name = output.file_stem().unwrap_or_default().to_owned();
    name.push(format!("_lod{level}."));
    name.push(output.extension().unwrap_or_default());
    output.with_file_name(name)
}

struct SimplifyJob<'a> {
    writer: MeshWriter<'a>,
    options: &'a Options,
}

/// The triangles of a level of detail, and its file.
type Level = (Vec<[u32; 3]>, PathBuf);

impl SimplifyJob<'_> {
    /// Each level is made from the original, so errors do not add up.
    fn levels(&self, surface: &Surface) -> Result<(Vec<Level>, Report)> {
        let (MeshWriter { input, context }, options) = (self.writer, self.options);
        let diagonal = surface.size().as_dvec3().length() as f32;
        let simplifier = Simplifier::new(surface, options.lock_borders);
        let mut goal = Goal {
            triangles: options.triangles.unwrap_or(0) as usize,
            error: options.error.map(|it| it.length(diagonal)),
        };
        let (mut levels, mut lods, mut lines) = (Vec::new(), Vec::new(), Vec::new());
        for level in 0..=options.lods {
            let proceed = || context.progress(level.into(), u64::from(options.lods) + 1);
            let result = simplifier.simplify(goal, &proceed).map_err(|it| it.in_file(input))?;
            let (count, error) = (surface.count(&result.triangles), result.error);
            if count == 0 {
                return Err(Error::new("the mesh has no triangle with any area").in_file(input));
            }
            let path = level_file(context.output(), level);
            let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            let share = if error > 0.0 { error / diagonal } else { 0.0 };
            let figures = format!("{:.3}% of the diagonal", 100.0 * share);
            if count > goal.triangles && goal.triangles > 0 {
                let (most, cause) = (goal.triangles, self.obstacle(surface, goal));
                context.warn(format!("{name} has {count} triangles, and not {most}: {cause}"));
            } else if share > LARGE_ERROR && goal.error.is_none() {
                context.warn(format!(
                    "{name} strays from the original by {figures}: ask for more triangles, or set --error"
                ));
            }
            lines.push(format!("{count} triangles, with an error of {} ({figures})", short(error)));
            lods.push(
                json!({ "file": name, "triangles": count, "error": error, "relative_error": share }),
            );
            levels.push((result.triangles, path));
            let triangles = ((count as f64 * options.lod_ratio) as usize).max(1);
            goal = Goal { triangles, error: None };
        }
        let (read, first) = (surface.count(&surface.triangles), &lods[0]);
        let data = json!({
            "triangles": first["triangles"],
            "triangles_read": read,
            "error": first["error"],
            "relative_error": first["relative_error"],
            "lods": lods,
        });
        let mut report = Report::new(format!("cut {read} to {}", lines[0]), data);
        let further = lines.iter().enumerate().skip(1);
        report.details = further.map(|(level, line)| format!("level {level}: {line}")).collect();
        Ok((levels, report))
    }

    /// Why there are more triangles than the goal has.
    fn obstacle(&self, surface: &Surface, goal: Goal) -> String {
        let has_uvs = !surface.uvs.is_empty();
        let causes = [
            (goal.error.is_some(), "--error allows no fewer"),
            (has_uvs, "its UV seams are kept, which --ignore-uvs would drop"),
            (self.options.lock_borders, "its borders are locked"),
            (surface.groups.len() > 1, "its objects and materials keep their outlines"),
        ];
        let causes = Vec::from_iter(causes.iter().filter(|it| it.0).map(|it| it.1));
        match causes[..] {
            [] => "no further edge can collapse without tearing or folding it".to_owned(),
            [first, ..] if goal.error.is_some() => first.to_owned(),
            _ => causes.join("; "),
        }
    }
}

/// To three significant digits.
fn short(length: f32) -> f32 {
    format!("{length:.2e}").parse().unwrap_or(length)
}
