//! Light groups: sources whose light is kept apart, so that their colour can be applied afterwards.

use bakehouse_scene::Level;
use glam::Vec3;

use super::lamp::strength;

/// Something that gives light: a lamp, the sky, or all the emissive surfaces.
#[derive(Clone, Debug)]
pub struct LightSource {
    pub name: String,
    /// The factor on its light.
    pub color: Vec3,
    /// Whether a lightmap holds only its bounces.
    pub is_indirect_only: bool,
}

/// The lamps in order, then the sky and the emissive surfaces if the level has them.
pub fn sources(level: &Level) -> Vec<LightSource> {
    let lamps = level.lights.iter().map(|it| LightSource {
        name: it.name.clone(),
        color: it.color * strength(&it.shape),
        is_indirect_only: it.is_indirect_only,
    });
    let others = [("sky", level.sky.is_some()), ("emissive", emits(level))];
    let other = |(name, _): (&str, bool)| LightSource {
        name: name.into(),
        color: Vec3::ONE,
        is_indirect_only: false,
    };
    lamps.chain(others.into_iter().filter(|it| it.1).map(other)).collect()
}

pub(super) fn emits(level: &Level) -> bool {
    let mut materials = level.objects.iter().flat_map(|it| &it.mesh.materials);
    materials.any(|it| Vec3::from(it.emissive).max_element() > 0.0)
}

/// What the tracer knows of a source.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Membership {
    pub group: u16,
    /// The part of its colour that is traced: white, unless its group has several colours.
    pub tint: Vec3,
    pub is_indirect_only: bool,
}

pub struct Groups {
    /// For each source.
    pub members: Vec<Membership>,
    /// For each group, the factor on what was traced.
    pub colors: Vec<Vec3>,
}

impl Groups {
    /// One group, with every colour traced.
    pub fn single(sources: &[LightSource]) -> Self {
        let member = |it: &LightSource| Membership {
            group: 0,
            tint: it.color,
            is_indirect_only: it.is_indirect_only,
        };
        Self { members: sources.iter().map(member).collect(), colors: vec![Vec3::ONE] }
    }

    /// At most `most` groups. Each source has its own if they suffice. Otherwise those of one colour
    /// share one, and if that is not enough either, the last takes all that are left. Those that
    /// `are_named` are then served first.
    pub fn new(sources: &[LightSource], are_named: &[bool], most: usize) -> Self {
        let mut groups = Self::single(sources);
        let mut order = Vec::from_iter(0..sources.len());
        let is_crowded = sources.len() > most;
        order.sort_by_key(|&index| is_crowded && !are_named[index]);
        let mut classes = Vec::<(Vec3, bool)>::new();
        for &index in &order {
            let class = (sources[index].color, are_named[index]);
            let known = classes.iter().position(|it| is_crowded && *it == class);
            groups.members[index].group = known.unwrap_or(classes.len()) as u16;
            if known.is_none() && classes.len() <= most {
                classes.push(class);
            }
        }
        let pure = if classes.len() > most { most - 1 } else { classes.len() };
        for member in &mut groups.members {
            match usize::from(member.group) < pure {
                true => member.tint = Vec3::ONE,
                false => member.group = pure as u16,
            }
        }
        let mixed = (classes.len() > most).then_some(Vec3::ONE);
        groups.colors = classes[..pure].iter().map(|it| it.0).chain(mixed).collect();
        groups
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_source_keeps_its_colour_however_few_the_groups_are() {
        let source = |it: u8| LightSource {
            name: String::new(),
            color: Vec3::splat(it.into()),
            is_indirect_only: false,
        };
        let (sources, named) =
            ([2, 3, 2, 0, 5, 3, 7].map(source), [0, 0, 0, 0, 0, 0, 1].map(|it| it == 1));
        for (most, count) in [(1, 1), (2, 2), (4, 4), (5, 5), (6, 5), (7, 7), (16, 7)] {
            let Groups { members, colors } = Groups::new(&sources, &named, most);
            assert_eq!(colors.len(), count);
            for (member, source) in members.iter().zip(&sources) {
                assert_eq!(member.tint * colors[usize::from(member.group)], source.color);
            }
            assert_eq!(members[6].tint == Vec3::ONE, most > 1);
        }
    }
}
