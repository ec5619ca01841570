//! Chooses among many lights, in time that grows only with the logarithm of their number.

use glam::Vec3;

/// A light, or a cluster of them.
#[derive(Clone, Copy)]
pub struct Cluster {
    pub low: Vec3,
    pub high: Vec3,
    /// About how many candela.
    pub power: f32,
}

struct Node {
    middle: Vec3,
    half: Vec3,
    power: f32,
    link: Link,
}

#[derive(Clone, Copy)]
enum Link {
    Light(u32),
    /// The second child. The first follows its parent.
    Fork(u32),
}

#[derive(Default)]
pub struct LightTree(Vec<Node>);

/// A light that was chosen.
pub struct Choice {
    pub light: u32,
    /// How many samples it has earned.
    pub samples: u32,
    /// The factor on their mean that makes up for the times when it is not chosen.
    pub weight: f32,
}

impl LightTree {
    /// Each light comes with the number that a [`Choice`] calls it by.
    pub fn new(mut lights: Vec<(u32, Cluster)>) -> Self {
        let mut tree = Self::default();
        if !lights.is_empty() {
            tree.add(&mut lights);
        }
        tree
    }

    fn add(&mut self, lights: &mut [(u32, Cluster)]) {
        let join = |a: Cluster, b: Cluster| Cluster {
            low: a.low.min(b.low),
            high: a.high.max(b.high),
            power: a.power + b.power,
        };
        let Cluster { low, high, power } =
            lights[1..].iter().map(|it| it.1).fold(lights[0].1, join);
        let (index, half) = (self.0.len(), (high - low) / 2.0);
        self.0.push(Node { middle: low + half, half, power, link: Link::Light(lights[0].0) });
        if lights.len() == 1 {
            return;
        }
        let axis = half.max_position();
        let place = |it: &(u32, Cluster)| it.1.low[axis] + it.1.high[axis];
        lights.sort_by(|a, b| place(a).total_cmp(&place(b)));
        // At the middle of the box, which finds the gaps, unless that would make the tree deep.
        let below = lights.partition_point(|it| place(it) < low[axis] + high[axis]);
        let least = lights.len().div_ceil(8);
        let (first, second) = lights.split_at_mut(below.clamp(least, lights.len() - least));
        self.add(first);
        self.0[index].link = Link::Fork(self.0.len() as u32);
        self.add(second);
    }

    /// Shares `count` samples among the lights by about how much each gives to a place, whose `normal`
    /// is zero if it takes light from all sides. `shift` is random, from 0 to 1.
    pub fn choose(
        &self,
        place: Vec3,
        normal: Vec3,
        count: u32,
        shift: f32,
        visit: &mut dyn FnMut(Choice),
    ) {
        if !self.0.is_empty() {
            let start = f64::from(shift);
            self.descend(0, [start, start + f64::from(count)], &[place, normal], visit);
        }
    }

    /// Each whole number in the `span` is a sample, which keeps them evenly spread.
    fn descend(
        &self,
        index: usize,
        span: [f64; 2],
        receiver: &[Vec3; 2],
        visit: &mut dyn FnMut(Choice),
    ) {
        let [start, end] = span;
        let samples = end as u32 - start as u32;
        if samples == 0 {
            return;
        }
        match self.0[index].link {
            Link::Light(light) => {
                visit(Choice { light, samples, weight: (1.0 / (end - start)).max(1.0) as f32 });
            }
            Link::Fork(second) => {
                let [a, b] = [index + 1, second as usize]
                    .map(|it| f64::from(self.0[it].importance(receiver)));
                if a + b > 0.0 {
                    let split = (start + (end - start) * a / (a + b)).min(end);
                    self.descend(index + 1, [start, split], receiver, visit);
                    self.descend(second as usize, [split, end], receiver, visit);
                }
            }
        }
    }
}

impl Node {
    /// Zero only if it lies wholly below the horizon.
    #[inline]
    fn importance(&self, &[place, normal]: &[Vec3; 2]) -> f32 {
        let way = self.middle - place;
        let squared = way.length_squared().max(0.5 * self.half.length_squared()).max(1e-12);
        let height = way.dot(normal) + self.half.dot(normal.abs());
        let cosine =
            if normal == Vec3::ZERO { 1.0 } else { (height / squared.sqrt()).clamp(0.0, 1.0) };
        (self.power * cosine / squared).min(f32::MAX)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tracer::Sampler;

    #[test]
    fn each_light_above_the_horizon_counts_once_on_average() {
        let mut random = Sampler::new(1);
        let places = Vec::from_iter(
            (0..40).map(|_| Vec3::from([(); 3].map(|()| 4.0 * random.number() - 1.0))),
        );
        let cluster = |&at: &Vec3| Cluster { low: at, high: at, power: 1.0 + at.x.abs() };
        let tree = LightTree::new((0..).zip(places.iter().map(cluster)).collect());
        let mut sums = [0.0; 40];
        for shift in (0..20_000).map(|step| (step as f32 + 0.5) / 20_000.0) {
            tree.choose(Vec3::ZERO, Vec3::Y, 8, shift, &mut |it| {
                sums[it.light as usize] += it.weight
            });
        }
        for (sum, place) in sums.iter().zip(&places).filter(|it| it.1.y > 0.2) {
            assert!((sum / 20_000.0 - 1.0).abs() < 0.02, "{place}: {sum}");
        }
    }
}
