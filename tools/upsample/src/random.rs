//! Noise, and choosing by weight.

pub use bakehouse_assets::random::Random;

/// Nearly normal, with a mean of 0 and a variance of 1.
pub fn normal(random: &mut Random) -> f32 {
    let bits = random.bits();
    let sum: u64 = [0, 16, 32, 48].map(|shift| bits >> shift & 0xffff).iter().sum();
    (sum as f32 / 65_535.0 - 2.0) * 3f32.sqrt()
}

/// About `count` indices in rising order, each as often as its share of the weights asks.
pub fn by_weight(weights: &[f32], count: usize) -> Vec<usize> {
    let step = weights.iter().map(|&weight| f64::from(weight)).sum::<f64>() / count as f64;
    let (mut chosen, mut owed) = (Vec::with_capacity(count), step / 2.0);
    for (index, &weight) in weights.iter().enumerate() {
        owed += f64::from(weight);
        while owed > step {
            owed -= step;
            chosen.push(index);
        }
    }
    chosen
}
