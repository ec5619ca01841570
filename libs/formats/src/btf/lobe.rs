//! Importance sampling of the light's direction.

use std::f32::consts::{FRAC_PI_2, TAU};

use glam::{UVec2, Vec2, Vec3, vec3};

use super::geometry::{azimuth, turned, turned_back};
use super::{Description, Material, Onion};

/// The share of samples that is spread evenly. It keeps the density above 0 wherever a
/// neighbouring texel, or a colour of little luminance, reflects something.
const EVEN_SHARE: f32 = 0.05;
const BELOW_ONE: f32 = 1.0 - f32::EPSILON;

/// A distribution of light directions that follows the luminance of one texel from one view.
///
/// Its density is constant in each cell of the onion, and in a further rim of cells that reaches
/// the horizon. Making one costs about twenty evaluations, so keep it for both questions.
#[derive(Clone, Debug)]
pub struct Lobe {
    axis: Vec2,
    /// The cells' edges in α and in sin β. An area in these two is a solid angle.
    alphas: Vec<f32>,
    sines: Vec<f32>,
    densities: Vec<f32>,
    /// The probability of each cell and all before it.
    cumulative: Vec<f32>,
}

impl Material<'_> {
    /// The distribution for the texel at `uv`.
    pub fn lobe(&self, uv: Vec2, view: Vec3) -> Lobe {
        let onion = self.btf.description.grid.onion;
        let view = turned_back(view, self.btf.turn);
        let size = self.sample.size.as_uvec2();
        let nodes = self.node_luminances(((uv - uv.floor()) * size.as_vec2()).as_uvec2(), view);
        let (alphas, betas) = (edges(&onion, onion.alphas), edges(&onion, onion.betas));
        let sines: Vec<f32> = betas.iter().map(|beta| beta.sin()).collect();
        let middles = |edges: &[f32]| -> Vec<f32> {
            edges.windows(2).map(|pair| (0.5 * (pair[0] + pair[1])).cos()).collect()
        };
        let beta_cosines = middles(&betas);

        let cells = (onion.alphas + 1) * (onion.betas + 1);
        let (mut densities, mut areas) = (Vec::with_capacity(cells), Vec::with_capacity(cells));
        for (a, alpha_cosine) in middles(&alphas).into_iter().enumerate() {
            for (b, beta_cosine) in beta_cosines.iter().enumerate() {
                let row = |a: usize| {
                    let row = &nodes[a * onion.betas..];
                    row[b.saturating_sub(1)] + row[b.min(onion.betas - 1)]
                };
                let corners = row(a.saturating_sub(1)) + row(a.min(onion.alphas - 1));
                densities.push(corners * self.btf.cosine_factor(alpha_cosine * beta_cosine));
                areas.push((alphas[a + 1] - alphas[a]) * (sines[b + 1] - sines[b]));
            }
        }
        let total: f32 = densities.iter().zip(&areas).map(|(density, area)| density * area).sum();
        let (scale, even) =
            if total > 1e-30 { ((1.0 - EVEN_SHARE) / total, EVEN_SHARE) } else { (0.0, 1.0) };
        let mut sum = 0.0;
        for (density, area) in densities.iter_mut().zip(&mut areas) {
            *density = *density * scale + even / TAU;
            sum += *density * *area;
            *area = sum;
        }
        Lobe {
            axis: self.btf.turn.rotate(azimuth(view)),
            alphas,
            sines,
            densities,
            cumulative: areas,
        }
    }

    /// The linear luminance at each node of the view's onion.
    fn node_luminances(&self, texel: UVec2, view: Vec3) -> Vec<f32> {
        let Description { grid, encoding, .. } = &self.btf.description;
        let mut nodes = if let Some((factors, dome)) = self.btf.factors(0) {
            let blends = dome.each_light(view);
            let mut lit = vec![Vec3::ZERO; blends.len()];
            factors.evaluate(
                &vec![self.first_texel + self.pixel(texel); lit.len()],
                &blends,
                &mut lit,
            );
            let at_node = |node| {
                let around = dome.lights.around(turned(grid.onion.direction(node), azimuth(view)));
                around.iter().map(|&(light, share)| share * lit[light].x).sum::<f32>().max(0.0)
            };
            (0..grid.onion.nodes()).map(at_node).collect()
        } else {
            self.nodes_of_codebooks(texel, view)
        };
        nodes.iter_mut().for_each(|node| *node = encoding.luminance(*node, self.sample.knee));
        nodes
    }

    /// The stored luminance at each node.
    fn nodes_of_codebooks(&self, texel: UVec2, view: Vec3) -> Vec<f32> {
        let (btf, grid) = (self.btf, &self.btf.description.grid);
        let (onion, (station, _)) = (grid.onion, grid.locate(view, view));
        let slices = self.slices(self.pixel(texel), station);
        let stored = |row, node| btf.node_luminance(row, node / onion.betas, node % onion.betas);
        let mut nodes = vec![0.0; onion.nodes()];
        for (number, slice) in slices.iter().enumerate() {
            if !station.touches_pole() || number % 2 == 1 {
                for (alpha, row) in nodes.chunks_exact_mut(onion.betas).enumerate() {
                    for (beta, node) in row.iter_mut().enumerate() {
                        *node += slice.weight * btf.node_luminance(slice.p2, alpha, beta);
                    }
                }
            }
        }
        if station.touches_pole() {
            let weight = slices[0].weight + slices[2].weight;
            for (node, sum) in nodes.iter_mut().enumerate() {
                let around = onion.neighbours(turned(onion.direction(node), azimuth(view)));
                let pole = around.map(|(node, share)| share * stored(slices[0].p2, node));
                *sum += weight * pole.iter().sum::<f32>();
            }
        }
        nodes
    }
}

fn edges(onion: &Onion, steps: usize) -> Vec<f32> {
    let nodes = (0..steps).map(|step| onion.angle(step, steps));
    [-FRAC_PI_2].into_iter().chain(nodes).chain([FRAC_PI_2]).collect()
}

impl Lobe {
    /// The direction for two uniform numbers from 0 to 1, and its density per steradian.
    pub fn sample(&self, random: Vec2) -> (Vec3, f32) {
        let last = self.cumulative.len() - 1;
        let target = random.x.clamp(0.0, BELOW_ONE) * self.cumulative[last];
        let cell = self.cumulative.partition_point(|&sum| sum <= target).min(last);
        let before = if cell == 0 { 0.0 } else { self.cumulative[cell - 1] };
        let rest = (target - before) / (self.cumulative[cell] - before).max(f32::MIN_POSITIVE);
        let between = |edges: &[f32], at: usize, share: f32| {
            edges[at] + (edges[at + 1] - edges[at]) * share.clamp(0.0, BELOW_ONE)
        };
        let columns = self.sines.len() - 1;
        let along = between(&self.sines, cell % columns, rest);
        let (sin, cos) = between(&self.alphas, cell / columns, random.y).sin_cos();
        let across = (1.0 - along * along).max(0.0).sqrt();
        let light = vec3(along, across * sin, (across * cos).max(0.0));
        (turned(light, self.axis), self.densities[cell])
    }

    /// The density per steradian with which [`Self::sample`] picks a direction.
    pub fn density(&self, light: Vec3) -> f32 {
        if light.z < 0.0 {
            return 0.0;
        }
        let light = turned_back(light, self.axis);
        let step =
            |edges: &[f32], at: f32| edges[1..edges.len() - 1].partition_point(|&edge| edge <= at);
        let row = step(&self.alphas, light.y.atan2(light.z));
        self.densities[row * (self.sines.len() - 1) + step(&self.sines, light.x)]
    }
}
