//! The method of Khatri and Joshi, "Efficient Self-learning for Single Image Upsampling" (2014).
//!
//! 3×3 patches of the input's downscale are paired with the 6×6 patches they came from, and sorted
//! into three dictionaries by variance. A patch `y` is the least-norm combination of its
//! dictionary's coarse patches `L`, and the same combination of the fine ones `H` enlarges it. That
//! is `H Lᵀ (L Lᵀ)⁻¹ y`: one matrix for each dictionary.

use bakehouse_imaging::plane::{Plane, Rect};

use crate::degradation::Degradation;
use crate::enlarge::Doubler;
use crate::jpeg::Decoded;
use crate::random::Random;
use crate::source::Role;
use crate::study::Study;

/// The input pixels to learn from.
pub const STUDY_AREA: usize = 1 << 17;

/// The shares of the patches under which a variance is low, and not high.
const CLASS_LIMITS: [f32; 2] = [0.3, 0.6];

type Coarse = [f32; 9];
type Fine = [f32; 36];

/// Both are less the mean of `coarse`.
struct Pair {
    variance: f32,
    coarse: Coarse,
    fine: Fine,
}

pub struct Dictionaries {
    thresholds: [f32; 2],
    /// For each class, what each coarse pixel adds to the fine patch.
    maps: [[Fine; 9]; 3],
}

impl Dictionaries {
    pub fn learn(study: &Study, degradation: &Degradation) -> Self {
        let (mut pairs, mut random) = (Vec::new(), Random(0));
        for plane in study.crops.iter().map(|crop| &crop.planes[0]) {
            let half = degradation.apply(plane, Role::Detail, (0, 0), &mut random);
            for (x, y) in
                (0..half.height - 2).flat_map(|y| (0..half.width - 2).map(move |x| (x, y)))
            {
                let (coarse, mean, variance) = patch(&half, x, y);
                let fine = std::array::from_fn(|i| plane.at(2 * x + i % 6, 2 * y + i / 6) - mean);
                pairs.push(Pair { variance, coarse, fine });
            }
        }
        pairs.sort_by(|a, b| a.variance.total_cmp(&b.variance));
        let [low, high] = CLASS_LIMITS.map(|share| (share * pairs.len() as f32) as usize);
        let classes = [
            without_redundancy(&pairs[..low]),
            pairs[low..high].iter().collect(),
            pairs[high..].iter().collect(),
        ];
        Self {
            thresholds: [low, high].map(|index| pairs[index].variance),
            maps: classes.map(|pairs| least_norm_map(&pairs)),
        }
    }
}

impl Doubler for Dictionaries {
    fn double(&self, plane: &Plane, _: Option<&Decoded>, _: Role, _: u32) -> Plane {
        let padded = plane.padded(2);
        let mut sums = Plane::zeros(2 * padded.width, 2 * padded.height);
        for (x, y) in (0..plane.height + 2).flat_map(|y| (0..plane.width + 2).map(move |x| (x, y)))
        {
            let (coarse, mean, variance) = patch(&padded, x, y);
            let class = self.thresholds.iter().filter(|&&threshold| variance > threshold).count();
            let mut fine = [mean; 36];
            for (value, column) in coarse.iter().zip(&self.maps[class]) {
                fine.iter_mut().zip(column).for_each(|(sum, weight)| *sum += weight * value);
            }
            // Nine patches overlap on each pixel.
            for (row, values) in (2 * y..).zip(fine.chunks_exact(6)) {
                let sums = &mut sums.values[row * sums.width + 2 * x..];
                sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value / 9.0);
            }
        }
        sums.cut(&Rect::new(4, 4, 2 * plane.width, 2 * plane.height))
    }
}

/// The patch from `x`, `y` on, less its mean; the mean; and the variance.
fn patch(plane: &Plane, x: usize, y: usize) -> (Coarse, f32, f32) {
    let values: Coarse = std::array::from_fn(|i| plane.at(x + i % 3, y + i / 3));
    let mean = values.iter().sum::<f32>() / 9.0;
    let values = values.map(|value| value - mean);
    (values, mean, values.iter().map(|value| value * value).sum::<f32>() / 9.0)
}

/// Of each patch and its nearest neighbour, only the one of higher variance stays. `pairs` are
/// sorted by variance.
fn without_redundancy(pairs: &[Pair]) -> Vec<&Pair> {
    let mut is_kept = vec![true; pairs.len()];
    for (index, pair) in pairs.iter().enumerate() {
        let (mut nearest, mut least) = (None, f32::MAX);
        let mut search = |others: &mut dyn Iterator<Item = usize>| {
            for other in others {
                // Two patches are at least as far apart as their lengths.
                if 9.0 * (pair.variance.sqrt() - pairs[other].variance.sqrt()).powi(2) >= least {
                    break;
                }
                let gaps =
                    pair.coarse.iter().zip(&pairs[other].coarse).map(|(a, b)| (a - b) * (a - b));
                let distance: f32 = gaps.sum();
                if distance < least {
                    (nearest, least) = (Some(other), distance);
                }
            }
        };
        search(&mut (0..index).rev());
        search(&mut (index + 1..pairs.len()));
        if let Some(nearest) = nearest {
            is_kept[index.min(nearest)] = false;
        }
    }
    pairs.iter().zip(is_kept).filter_map(|(pair, is_kept)| is_kept.then_some(pair)).collect()
}

/// Solves `(L Lᵀ) M = L Hᵀ`. Patches have no mean, so a small ridge is needed; it pulls toward
/// repeating each pixel, which is what a dictionary of flat patches then does.
fn least_norm_map(pairs: &[&Pair]) -> [Fine; 9] {
    let mut system = [[0f64; 9 + 36]; 9];
    for pair in pairs {
        for (row, &factor) in system.iter_mut().zip(&pair.coarse) {
            for (sum, &value) in row.iter_mut().zip(pair.coarse.iter().chain(&pair.fine)) {
                *sum += f64::from(factor) * f64::from(value);
            }
        }
    }
    let ridge = 1e-5 * (0..9).map(|i| system[i][i]).sum::<f64>() + 1e-9;
    for fine in 0..36 {
        system[fine / 12 * 3 + fine % 6 / 2][9 + fine] += ridge;
    }
    (0..9).for_each(|i| system[i][i] += ridge);
    for i in 0..9 {
        let pivot = system[i].map(|value| value / system[i][i]);
        for row in &mut system {
            let factor = row[i];
            row.iter_mut().zip(pivot).for_each(|(value, pivot)| *value -= factor * pivot);
        }
        system[i] = pivot;
    }
    system.map(|row| std::array::from_fn(|fine| row[9 + fine] as f32))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::normal;

    fn pairs(fine: impl Fn(&Coarse) -> Fine) -> Vec<Pair> {
        let mut random = Random(1);
        let plane = Plane::from_fn(3, 600, |_, _| 10.0 * normal(&mut random));
        let patches = (0..200).map(|index| patch(&plane, 0, 3 * index));
        let mut pairs: Vec<_> = patches
            .map(|(coarse, _, variance)| Pair { variance, coarse, fine: fine(&coarse) })
            .collect();
        pairs.sort_by(|a, b| a.variance.total_cmp(&b.variance));
        pairs
    }

    #[test]
    fn redundancy_removal_matches_a_search_of_all_pairs() {
        let pairs = pairs(|_| [0.0; 36]);
        let distance = |a: usize, b: usize| -> f32 {
            pairs[a].coarse.iter().zip(pairs[b].coarse).map(|(a, b)| (a - b).powi(2)).sum()
        };
        let nearest = |a| {
            let others = (0..pairs.len()).filter(|&b| b != a);
            others.min_by(|&b, &c| distance(a, b).total_cmp(&distance(a, c))).unwrap()
        };
        let dropped: Vec<usize> = (0..pairs.len()).map(|a| a.min(nearest(a))).collect();
        let expected = (0..pairs.len()).filter(|a| !dropped.contains(a)).map(|a| pairs[a].coarse);
        assert!(without_redundancy(&pairs).iter().map(|pair| pair.coarse).eq(expected));
    }

    #[test]
    fn a_linear_relation_is_recovered() {
        let relation =
            |coarse: &Coarse| std::array::from_fn(|i| coarse[i % 9] - 0.5 * coarse[i / 4]);
        let pairs = pairs(relation);
        let map = least_norm_map(&pairs[1..].iter().collect::<Vec<_>>());
        for (index, expected) in pairs[0].fine.iter().enumerate() {
            let got: f32 = (0..9).map(|k| map[k][index] * pairs[0].coarse[k]).sum();
            assert!((got - expected).abs() < 0.01, "{got} for {expected}");
        }
    }
}
