//! Groups photons into disks of light, by k-means over place, normal and hue.

use std::f32::consts::TAU;

use bakehouse_geometry::sequence::radical_inverse;
use bakehouse_imaging::color::luminance;
use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec3A};
use rayon::prelude::*;

use super::Cumulative;
use super::emitter::Photon;

const ROUNDS: usize = 5;

/// Relative to the width of a typical cluster. It keeps the two walls of a corner apart, and is
/// too small to split a rough wall by its bumps.
const NORMAL_WEIGHT: f32 = 1.0;
const HUE_WEIGHT: f32 = 0.7;

/// `AreaLight` in `atlas.wgsl`.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct AreaLight {
    pub position: Vec3,
    pub area: f32,
    pub normal: [f32; 4],
    pub flux: [f32; 4],
}

/// A place, a normal and a hue, each scaled by its weight.
#[derive(Clone, Copy, Default)]
struct Features([Vec3A; 3]);

impl Features {
    fn gap(&self, other: &Self) -> f32 {
        let [a, b, c] = [self.0[0] - other.0[0], self.0[1] - other.0[1], self.0[2] - other.0[2]];
        (a * a + b * b + c * c).element_sum()
    }
}

/// At most `count` lights, which carry all the flux. Consecutive ones are spread over the scene.
pub fn area_lights(photons: &[Photon], count: usize) -> Vec<AreaLight> {
    if photons.is_empty() {
        return Vec::new();
    }
    let everything: Vec<_> = photons.iter().collect();
    let spread = variance(&everything).sqrt().max(f32::MIN_POSITIVE.sqrt());
    let width = 4.0 * spread / (count as f32).sqrt();
    let features = |photon: &Photon| {
        let hue = photon.flux / photon.flux.element_sum();
        let all = [photon.position / width, NORMAL_WEIGHT * photon.normal, HUE_WEIGHT * hue];
        Features(all.map(Vec3A::from))
    };

    // Each light's photons are a Halton sequence, so seeds that follow one another are far apart.
    let by_flux = Cumulative::of(photons.iter().map(|photon| luminance(photon.flux).into()));
    let seed = |index| features(&photons[by_flux.pick(radical_inverse(index as u64 + 1, 5)).0]);
    let mut centres: Vec<_> = (0..count).map(seed).collect();
    let mut groups = Vec::new();
    for _ in 0..ROUNDS {
        let nearest = |photon| nearest(&centres, &features(photon), |centre| *centre);
        let owners: Vec<_> = photons.par_iter().map(nearest).collect();
        groups = vec![Vec::new(); centres.len()];
        owners.into_iter().zip(photons).for_each(|(owner, photon)| groups[owner].push(photon));
        groups.retain(|group| !group.is_empty());
        let centre = |group: &Vec<_>| {
            Features([0, 1, 2].map(|at| mean(group, |photon| features(photon).0[at].into()).into()))
        };
        centres = groups.iter().map(centre).collect();
    }

    let light = |(group, centre): (&Vec<&Photon>, &Features)| {
        let typical = group[nearest(group, centre, |photon| features(photon))];
        let normal = mean(group, |photon| photon.normal).normalize_or(typical.normal);
        let middle = mean(group, |photon| photon.position);
        AreaLight {
            // The mean of a curved patch is inside the object, where its own surface would hide it.
            position: middle + normal * normal.dot(typical.position - middle),
            area: TAU * variance(group).max(spread * spread / photons.len() as f32),
            normal: normal.extend(0.0).into(),
            flux: group.iter().map(|photon| photon.flux).sum::<Vec3>().extend(0.0).into(),
        }
    };
    groups.iter().zip(&centres).map(light).collect()
}

/// The index of the candidate that is most like `target`.
fn nearest<T>(candidates: &[T], target: &Features, features: impl Fn(&T) -> Features) -> usize {
    let (mut best, mut least) = (0, f32::INFINITY);
    for (index, candidate) in candidates.iter().enumerate() {
        let gap = features(candidate).gap(target);
        if gap < least {
            (best, least) = (index, gap);
        }
    }
    best
}

/// Weighted by flux.
fn mean(group: &[&Photon], value: impl Fn(&Photon) -> Vec3) -> Vec3 {
    let weighted =
        |photon: &&Photon| value(photon).as_dvec3().extend(1.0) * f64::from(luminance(photon.flux));
    let sum: glam::DVec4 = group.iter().map(weighted).sum();
    (sum.truncate() / sum.w).as_vec3()
}

fn variance(group: &[&Photon]) -> f32 {
    let middle = mean(group, |photon| photon.position);
    mean(group, |photon| (photon.position - middle).powf(2.0)).element_sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lights_of_a_corner_stay_on_their_walls_and_keep_their_flux_and_area() {
        let photon = |index: usize| {
            let [u, v] = [2, 3].map(|base| radical_inverse(index as u64 / 2, base) as f32);
            match index % 2 {
                0 => Photon { position: Vec3::new(u, 0.0, v), normal: Vec3::Y, flux: Vec3::X },
                _ => Photon { position: Vec3::new(0.0, u, v), normal: Vec3::X, flux: Vec3::Y },
            }
        };
        let lights = area_lights(&(0..4000).map(photon).collect::<Vec<_>>(), 64);
        assert!((60..=64).contains(&lights.len()));
        for light in &lights {
            let (normal, flux) = (Vec3::from_slice(&light.normal), Vec3::from_slice(&light.flux));
            assert!(light.position.dot(normal).abs() < 1e-6 && flux.dot(normal) == 0.0);
        }
        let flux: Vec3 = lights.iter().map(|light| Vec3::from_slice(&light.flux)).sum();
        assert_eq!(flux, Vec3::new(2000.0, 2000.0, 0.0));
        // A cell that is not round is a little wider than the disk of its area.
        let area: f32 = lights.iter().map(|light| light.area).sum();
        assert!((2.0..2.4).contains(&area), "{area}");
    }
}
