//! The level as the options leave it: what is baked, and in which light.

use std::ops::Range;
use std::path::Path;

use bakehouse_assets::mesh::Up;
use bakehouse_scene::{Level, Placed, Sky};
use bakehouse_tool::{Context, Error, Result};
use glam::{DMat4, Vec3};

use super::Options;
use crate::tracer::groups::{self, Groups, LightSource};
use crate::tracer::no_light;

/// The most light groups, and the most texels and triangles times their number. These bound the
/// memo and the memory of the bounces.
const MOST_GROUPS: usize = 16;
const GROUP_TEXELS: usize = 1 << 24;
const GROUP_TRIANGLES: usize = 1 << 22;

pub struct Stage {
    pub level: Level,
    /// The objects that get the lightmap.
    pub receivers: Range<usize>,
    pub sources: Vec<LightSource>,
    pub groups: Groups,
    /// The axis of a mesh file that was turned to +Y.
    pub up: Up,
}

impl Stage {
    pub fn load(input: &Path, options: &Options, context: &Context) -> Result<Self> {
        let mut level = bakehouse_scene::load(input, context)?;
        level.warnings.drain(..).for_each(|warning| context.warn(warning));
        let is_scene = bakehouse_scene::is_scene_file(input);
        if is_scene {
            context.warn_of_unused(
                &[("up", options.up.up != Up::Y)],
                "for a scene, whose objects have their own",
            );
        } else if options.up.up != Up::Y {
            let turn = DMat4::from_mat3(options.up.up.rotation());
            level.objects.iter_mut().for_each(|it| it.mesh.turn_upright(options.up.up));
            level.lights = level.lights.into_iter().map(|it| it.transformed(&turn)).collect();
        }
        if let Some(path) = &options.environment {
            level.sky = Some(Sky::load(path, context)?).filter(|sky| !sky.is_black());
        }
        let receivers = receivers(&level, options).map_err(|error| error.in_file(input))?;
        let mut sources = groups::sources(&level);
        if sources.is_empty() {
            return Err(no_light(input));
        }
        let are_named = adjust(&mut sources, options).map_err(|error| error.in_file(input))?;
        if sources.iter().all(|it| it.color == Vec3::ZERO) {
            return Err(no_light(input));
        }
        let triangles: usize = level.objects.iter().map(|it| it.mesh.triangle_count()).sum();
        let most =
            (GROUP_TEXELS / (options.size as usize).pow(2)).min(GROUP_TRIANGLES / triangles.max(1));
        let groups = Groups::new(&sources, &are_named, most.clamp(1, MOST_GROUPS));
        Ok(Self {
            level,
            receivers,
            sources,
            groups,
            up: if is_scene { Up::Y } else { options.up.up },
        })
    }

    pub fn receivers(&self) -> &[Placed] {
        &self.level.objects[self.receivers.clone()]
    }

    /// The tracer's number for the first triangle of the receivers.
    pub fn first_triangle(&self) -> u32 {
        self.level.objects[..self.receivers.start]
            .iter()
            .map(|it| it.mesh.triangle_count() as u32)
            .sum()
    }
}

fn receivers(level: &Level, options: &Options) -> Result<Range<usize>> {
    let Some(name) = &options.object else { return Ok(0..level.objects.len()) };
    let is_meant = |it: &Placed| {
        it.path.ends_with(name) || it.path.file_stem().is_some_and(|it| it == &**name)
    };
    match Vec::from_iter((0..level.objects.len()).filter(|&it| is_meant(&level.objects[it])))[..] {
        [only] => Ok(only..only + 1),
        [] => {
            let names = level.objects.iter().filter_map(|it| it.path.file_name()?.to_str());
            Err(Error::new(format!("the scene has no object \"{name}\""))
                .with_help(format!("its objects are {}", listed(names))))
        }
        _ => Err(Error::new(format!("several objects of the scene are \"{name}\""))
            .with_help("give more of its path, or leave out `object` to bake them all")),
    }
}

/// Applies the options that name lights, and says which lights a factor names.
fn adjust(sources: &mut [LightSource], options: &Options) -> Result<Vec<bool>> {
    let mut are_named = vec![false; sources.len()];
    for factor in options.dim.iter().chain(&options.tint) {
        for index in matching(sources, &factor.pattern)? {
            sources[index].color *= factor.color;
            are_named[index] = true;
        }
    }
    for pattern in &options.indirect_only {
        matching(sources, pattern)?.into_iter().for_each(|it| sources[it].is_indirect_only = true);
    }
    Ok(are_named)
}

fn matching(sources: &[LightSource], pattern: &str) -> Result<Vec<usize>> {
    let fits = |name: &str| {
        name == pattern || pattern.strip_suffix('*').is_some_and(|it| name.starts_with(it))
    };
    let found = Vec::from_iter((0..sources.len()).filter(|&it| fits(&sources[it].name)));
    if found.is_empty() {
        return Err(Error::new(format!("the scene has no light \"{pattern}\""))
            .with_help(format!("its lights are {}", listed(sources.iter().map(|it| &*it.name)))));
    }
    Ok(found)
}

fn listed<'a>(mut names: impl Iterator<Item = &'a str>) -> String {
    let shown =
        Vec::from_iter(names.by_ref().take(20).map(|name| format!("\"{name}\""))).join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
