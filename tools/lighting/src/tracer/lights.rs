//! All the sources of a level, sorted by how their light is found.

use bakehouse_geometry::bvh::Hit;
use bakehouse_scene::Level;
use glam::{DVec3, Vec3};

use super::emissive::{Emissives, RayCounts};
use super::groups::{Groups, Membership};
use super::lamp::{Arrival, Lamp};
use super::light_tree::LightTree;
use super::sampler::{Sampler, Spread};
use super::sky::{Beams, SkyLight};
use super::surfaces::{Site, Surfaces};

/// Up to this many lamps are all asked at every place. More are sampled.
const FEW: usize = 32;

pub struct Lights {
    pub groups: usize,
    /// Those that are asked at every place.
    each: Vec<Lamp>,
    /// The others, with a tree for each group, so that no group's noise depends on another's colour.
    many: Vec<Lamp>,
    trees: Vec<LightTree>,
    pub sky: Option<(SkyLight, Membership)>,
    emissives: Option<(Emissives, Membership)>,
}

impl Lights {
    pub(super) fn new(
        level: &Level,
        origin: DVec3,
        groups: &Groups,
        emissives: Option<Emissives>,
    ) -> Self {
        let mut members = groups.members.iter().copied();
        let lamps =
            level.lights.iter().zip(&mut members).map(|(it, member)| Lamp::new(it, origin, member));
        let lamps = Vec::from_iter(lamps.filter(|it| it.member.tint != Vec3::ZERO));
        let mut sizes = vec![0; groups.colors.len()];
        lamps.iter().for_each(|it| sizes[usize::from(it.member.group)] += 1);
        let are_few = lamps.len() <= FEW;
        let is_asked = |it: &Lamp| {
            are_few || sizes[usize::from(it.member.group)] == 1 || it.cluster().is_none()
        };
        let (each, many): (Vec<_>, Vec<_>) = lamps.into_iter().partition(is_asked);
        let tree = |group| {
            let own = (0..).zip(&many).filter(|(_, it)| usize::from(it.member.group) == group);
            let clusters =
                Vec::from_iter(own.filter_map(|(index, it)| Some((index, it.cluster()?))));
            (!clusters.is_empty()).then(|| LightTree::new(clusters))
        };
        let trees = (0..sizes.len()).filter_map(tree).collect();
        let sky = level.sky.as_ref().and_then(|sky| Some((SkyLight::new(sky), members.next()?)));
        Self {
            groups: sizes.len(),
            each,
            many,
            trees,
            sky,
            emissives: emissives.zip(members.next()),
        }
    }

    /// Whether [`Self::sharp`] gives anything.
    pub fn has_sharp(&self) -> bool {
        !self.each.is_empty() || self.sky.as_ref().is_some_and(|it| !it.0.sun.is_empty())
    }

    /// Whether the rays of a hemisphere find any direct light.
    pub fn has_wide(&self) -> bool {
        self.sky.is_some() || self.emissives.is_some()
    }

    /// The light that has next to no noise, and may have sharp shadows: that of a few lamps, which
    /// share about `rays`, and of the sky's sun.
    #[inline]
    pub fn sharp(
        &self,
        place: Vec3,
        rays: u32,
        sun_rays: u32,
        round: (Spread, u32),
        mut visit: impl FnMut(Arrival),
    ) {
        self.each_lamp(place, rays, round, &mut visit);
        if let Some((sky, member)) = &self.sky {
            beams(&sky.sun, sun_rays, round.0.at(round.1).x, *member, visit);
        }
    }

    pub(super) fn each_lamp(
        &self,
        place: Vec3,
        rays: u32,
        round: (Spread, u32),
        mut visit: impl FnMut(Arrival),
    ) {
        let most = (rays / self.each.len().max(1) as u32).max(rays.min(2));
        self.each.iter().for_each(|lamp| lamp.shine(place, most, round, &mut visit));
    }

    /// `normal` is zero for a place that takes light from all sides.
    pub(super) fn many_lamps(
        &self,
        [place, normal]: [Vec3; 2],
        rays: u32,
        spread: Spread,
        mut visit: impl FnMut(Arrival),
    ) {
        // The points of an opening must not follow from the number that chose its lamp.
        let points = Sampler::new(spread.number().to_bits().into()).spread();
        for tree in &self.trees {
            let count = rays.div_ceil(self.trees.len() as u32);
            tree.choose(place, normal, count, spread.at(0).y, &mut |choice| {
                let weighted = |it: Arrival| visit(Arrival { lux: it.lux * choice.weight, ..it });
                self.many[choice.light as usize].shine(
                    place,
                    choice.samples,
                    (points, choice.light),
                    weighted,
                );
            });
        }
    }

    /// The rest of the light that rays are aimed at: many lamps, the sky's highlights, and the
    /// emissive surfaces.
    #[inline]
    pub fn sampled(
        &self,
        surfaces: &Surfaces,
        site: &Site,
        counts: RayCounts,
        spread: Spread,
        mut visit: impl FnMut(Arrival),
    ) {
        self.many_lamps([site.point.origin, site.normal], counts.aimed, spread, &mut visit);
        if let Some((sky, member)) = &self.sky {
            beams(&sky.highlights, counts.aimed, spread.at(0).x, *member, &mut visit);
        }
        if let &Some((ref emissives, member)) = &self.emissives {
            emissives.sample(surfaces, site, counts, spread, |direction, distance, lux| {
                visit(Arrival { direction, distance, lux: lux * member.tint, member });
            });
        }
    }

    /// The radiance that a ray of a hemisphere is to count, from a side of a triangle that shows.
    pub fn emitted(
        &self,
        surfaces: &Surfaces,
        site: &Site,
        direction: Vec3,
        hit: &Hit,
        counts: RayCounts,
    ) -> Option<(Vec3, Membership)> {
        let (emissives, member) = self.emissives.as_ref()?;
        Some((emissives.hit(surfaces, site, direction, hit, counts) * member.tint, *member))
    }
}

pub(super) fn beams(
    beams: &Beams,
    count: u32,
    shift: f32,
    member: Membership,
    mut visit: impl FnMut(Arrival),
) {
    for (direction, lux) in beams.sample(count, shift) {
        visit(Arrival { direction, distance: f32::INFINITY, lux: lux * member.tint, member });
    }
}
