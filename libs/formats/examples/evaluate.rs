//! Times random access to a measured material on one core, and prints millions a second as JSON.
//!
//!     cargo run --release --package bakehouse-formats --example evaluate -- wool.mlvq [RANK]
//!
//! With a rank, it also times a truncated PCA of that rank and of the same set, in 8-bit factors.

use std::hint::black_box;
use std::time::Instant;

use bakehouse_assets::simd::simd_level;
use bakehouse_formats::btf::{Angles, Btf, Lookup};
use fearless_simd::dispatch;
use glam::{Vec2, Vec3, vec2};

/// Far more than a cache or a branch predictor remembers.
const QUERIES: usize = 1 << 20;
const ROUNDS: usize = 3;
const BATCH: usize = 256;

struct Query {
    uv: Vec2,
    view: Vec3,
    light: Vec3,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let btf = Btf::open(arguments.next().ok_or("usage: evaluate FILE [RANK]")?.as_ref())?;
    let rank: Option<usize> = arguments.next().map(|rank| rank.parse()).transpose()?;
    let material = btf.material(0).ok_or("the file has no material")?;
    let size = material.sample().size.as_vec2();

    let mut state = 1u64;
    let mut random = || {
        state = state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
        (state >> 40) as f32 / (1 << 24) as f32
    };
    let query = |_| {
        let direction =
            |()| Angles { theta: random().acos().to_degrees(), phi: 360.0 * random() }.direction();
        let [view, light] = [(); 2].map(direction);
        Query { uv: vec2(random(), random()), view, light }
    };
    let queries: Vec<Query> = (0..QUERIES).map(query).collect();
    let in_batches = || {
        let (mut lookups, mut results) = (Vec::new(), Vec::new());
        for batch in queries.chunks(BATCH) {
            lookups.clear();
            results.clear();
            lookups.extend(batch.iter().map(|q| Lookup {
                texel: (q.uv * size).as_uvec2(),
                view: q.view,
                light: q.light,
            }));
            material.evaluate_texels(&lookups, &mut results);
            black_box(&results);
        }
    };
    let report = serde_json::json!({
        "texel": median_rate(QUERIES, in_batches),
        "single": rate(&queries, |q| material.evaluate_texel((q.uv * size).as_uvec2(), q.view, q.light)),
        "filtered": rate(&queries[..QUERIES / 4], |q| material.evaluate(q.uv, q.view, q.light)),
        "sampled": rate(&queries[..QUERIES / 16], |q| material.lobe(q.uv, q.view).sample(q.light.truncate().abs()).0),
        "pca": rank.map(|rank| pca_rate(&btf, rank, &queries)),
    });
    println!("{report}");
    Ok(())
}

fn rate(queries: &[Query], evaluate: impl Fn(&Query) -> Vec3) -> f64 {
    median_rate(queries.len(), || _ = black_box(queries.iter().map(&evaluate).sum::<Vec3>()))
}

fn median_rate(count: usize, run: impl Fn()) -> f64 {
    let mut seconds = [(); ROUNDS].map(|()| {
        let start = Instant::now();
        run();
        start.elapsed().as_secs_f64()
    });
    seconds.sort_by(f64::total_cmp);
    count as f64 / seconds[ROUNDS / 2] / 1e6
}

/// Blends three views and three lights. The factors' values do not matter to the time, and finding
/// the directions' neighbours and the transfer curve are left out, which favours the PCA.
fn pca_rate(btf: &Btf, rank: usize, queries: &[Query]) -> f64 {
    let description = btf.description();
    let (views, lights) = (description.views.len(), description.views[0].lights.len());
    let (texels, padded) = (description.samples[0].size.area() as usize, rank.next_multiple_of(16));
    let factor = |rows: usize| black_box((0..rows * padded).map(|at| at as i8).collect::<Vec<_>>());
    let (by_texel, by_image, level) = (factor(texels), factor(3 * views * lights), simd_level());
    let pick = |share: f32, count: usize| (share.abs() * count.saturating_sub(3) as f32) as usize;
    rate(queries, |query| {
        let texel = &by_texel[pick(query.uv.x, texels) * padded..][..padded];
        let first = pick(query.view.z, views) * lights + pick(query.light.z, lights);
        dispatch!(level, _simd => {
            let mut sums = [[0.0f32; 16]; 3];
            for corner in 0..9 {
                let image = &by_image[3 * (first + corner / 3 * lights + corner % 3) * padded..];
                let weight = query.view[corner / 3] * query.light[corner % 3];
                for (channel, sums) in sums.iter_mut().enumerate() {
                    let mut products = [0i32; 16];
                    for (a, b) in texel.as_chunks::<16>().0.iter().zip(image[channel * padded..].as_chunks::<16>().0) {
                        (0..16).for_each(|lane| products[lane] += i32::from(a[lane]) * i32::from(b[lane]));
                    }
                    (0..16).for_each(|lane| sums[lane] += weight * products[lane] as f32);
                }
            }
            Vec3::from_array(black_box(sums).map(|lanes| lanes.iter().sum()))
        })
    })
}
