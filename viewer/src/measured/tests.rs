//! The WGSL decoder and sampler against Rust, on tables whose neighbours have nothing in common.

use std::f32::consts::TAU;

use bakehouse_assets::image::Size;
use bakehouse_formats::btf::*;
use glam::{UVec2, Vec2, Vec3, Vec4, Vec4Swizzles, vec2};
use wgpu::BufferUsages;

use crate::gpu::Gpu;

const EVALUATE: &str = "
    @group(0) @binding(0) var<storage, read> btf_words: array<u32>;
    @group(0) @binding(1) var<storage, read_write> cases: array<array<vec4f, 3>>;
    @compute @workgroup_size(1) fn main(@builtin(global_invocation_id) id: vec3u) {
        let given = cases[id.x];
        let found = btf_evaluate_lod(id.x % 2u, given[0].xy, given[0].z, given[1].xyz, given[2].xyz);
        cases[id.x][0] = vec4f(found, f32(2u * btf_levels(id.x % 2u) + u32(btf_has_one_view())));
        let ddx = vec2f(0.6, 0.2) * given[0].z;
        cases[id.x][2] = vec4f(btf_evaluate_pixel(id.x % 2u, given[0].xy, ddx, vec2f(0.0, 0.1), given[1].xyz, given[2].xyz), 0.0);
        cases[id.x][1] = vec4f(btf_evaluate_texel(id.x % 2u, vec2u(id.x, id.x / 5u), given[1].xyz, given[2].xyz), 0.0);
    }";

/// Each case has random numbers, a view and a light. It gets a sample, the density of that sample's
/// direction, and the density of the light.
const SAMPLE: &str = "
    @group(0) @binding(0) var<storage, read> btf_words: array<u32>;
    @group(0) @binding(1) var<storage, read_write> cases: array<array<vec4f, 3>>;
    @compute @workgroup_size(8) fn main(@builtin(global_invocation_id) id: vec3u) {
        if id.x >= arrayLength(&cases) { return; }
        let given = cases[id.x];
        var lobe = btf_lobe(0u, vec2f(0.625, 0.5), 0.0, given[1].xyz);
        let sample = btf_lobe_sample(&lobe, given[0].xy);
        cases[id.x][0] = sample;
        cases[id.x][1] = vec4f(btf_lobe_density(&lobe, sample.xyz), btf_lobe_density(&lobe, given[2].xyz), 0.0, 0.0);
    }";

fn scrambled(seed: u32, limit: u32) -> u32 {
    let mix = |value: u32| (value ^ value >> 15).wrapping_mul(0x2c1b_3c6d);
    (mix(mix(mix(seed + 1))) >> 8) % limit
}

fn codebooks(encoding: Encoding) -> Contents {
    let book = |count: u32, [rows, codes]: [u32; 2], scales: u32| Codebook {
        entries: (0..count)
            .map(|n| [scrambled(n + count, rows), scrambled(n + 999, codes)])
            .collect(),
        scales: (0..scales).map(|code| 0.7 + 0.4 * code as f32 / scales as f32).collect(),
    };
    let mut c = book(17, [300, 300], 0);
    c.entries.iter_mut().for_each(|codes| *codes = codes.map(|code| code + 8040));
    let sample = |size| {
        let mut sample = Sample::new(format!("{size}"), size, 0.5);
        sample.knee = 0.01;
        sample
    };
    let onion = Onion { alphas: 7, betas: 5, reach: 1.35 };
    let mut description = Description::new(
        Grid { sectors: 6, rings: vec![0.4, 1.25], onion },
        encoding,
        vec![sample(Size::new(4, 3)), sample(Size::new(3, 7))],
        vec![View { angles: Angles::default(), lights: vec![Angles::default()] }],
    );
    description.includes_cosine = !encoding.is_hdr();
    description.azimuth_offset = if encoding == Encoding::Srgb { 0.0 } else { 40.0 };
    description.is_flipped = encoding != Encoding::Srgb;
    let codebooks = Codebooks {
        p6: book(33, [20, 9], 9),
        p4: book(20 * 6, [45, 4], 4),
        poles: book(20, [70, 2], 2),
        p3: book(45 * 2, [70, 32], 32),
        m: book(70, [31, 12], 0),
        p2: book(31 * 7, [50, 5], 5),
        p1: book(50 * 5, [256, 1], 0),
        i2: book(12 * 7, [8, 1], 0),
        i1: book(8 * 5, [17, 1], 0),
        c,
    };
    Contents { description, codebooks }
}

fn factors(description: &Description, levels: Levels) -> Coded {
    let (levels, lights) = (levels.of(description), description.views[0].lights.len());
    let texels = levels.iter().map(|level| level.size.area() as u32).sum();
    let component = |number: u32| {
        let values = |count: u32, seed: u32, size: f32| {
            let value = |at| scrambled(1000 * seed + at, 200) as f32 / 100.0 - 1.0;
            (0..count)
                .map(|at| if number == 0 { 0.7 + 0.1 * value(at) } else { size * value(at) })
                .collect()
        };
        Component {
            channel: number.saturating_sub(5).div_ceil(5) as usize,
            picture: values(texels, 2 * number, 0.2),
            weights: values(description.images() as u32, 2 * number + 1, 0.2),
        }
    };
    Components::new((0..13).map(component).collect(), &levels, lights, Vec::new()).code(1e-3)
}

/// Codebooks and factors, each with mips and without, and of one view and of several.
fn materials() -> Vec<Btf> {
    let mut all = Vec::new();
    for (encoding, views) in [(Encoding::Srgb, 1), (Encoding::Gamma(2.2), 6), (Encoding::LogLuv, 9)]
    {
        let Contents { mut description, codebooks } = codebooks(encoding);
        let angles = |at: u32| Angles { theta: 8.0 * at as f32, phi: (137 * at % 360) as f32 };
        let view = |at| View { angles: angles(at), lights: (0..11).map(angles).collect() };
        description.lift = 0.6;
        description.views = (0..views).map(view).collect();
        let (mips, full) =
            (factors(&description, Levels::Mips), factors(&description, Levels::Full));
        for (full, has_mips) in [
            (FullLevel::Codebooks(codebooks.into()), views == 6),
            (FullLevel::Factors(full), views != 6),
        ] {
            let mips = has_mips.then(|| mips.clone());
            all.push(Package { description: description.clone(), full, mips }.encode().unwrap());
        }
    }
    all
}

/// What a compute shader leaves in place of each case.
fn run(
    gpu: &Gpu,
    pipeline: &wgpu::ComputePipeline,
    btf: &Btf,
    cases: &[[Vec4; 3]],
) -> Vec<[Vec4; 3]> {
    let words = gpu.buffer(BufferUsages::STORAGE, bytemuck::cast_slice(&btf.words()));
    let work =
        gpu.buffer(BufferUsages::STORAGE | BufferUsages::COPY_SRC, bytemuck::cast_slice(cases));
    let (copy, mut encoder) =
        (gpu.empty_buffer(BufferUsages::MAP_READ, work.size()), gpu.encoder());
    let resources = [(0, words.as_entire_binding()), (1, work.as_entire_binding())];
    gpu.dispatch(&mut encoder, pipeline, &resources, [cases.len() as u32, 1, 1]);
    encoder.copy_buffer_to_buffer(&work, 0, &copy, 0, work.size());
    gpu.queue.submit([encoder.finish()]);
    bytemuck::pod_collect_to_vec(&gpu.read(&copy).unwrap())
}

#[test]
fn the_shader_decodes_what_rust_does_at_the_pole_and_the_seam_too() {
    let gpu = Gpu::new(&Gpu::instance(), None).unwrap();
    let pipeline = gpu.compute(&gpu.shader(&[EVALUATE, DECODER_WGSL]), "main");
    // One angle in four is a round one: the pole, the axes and the seam of the azimuth.
    let angle = |seed: u32, range: f32| match scrambled(seed, 4) {
        0 => range * scrambled(seed + 1, 5) as f32 / 4.0,
        _ => range * scrambled(seed + 1, 10_000) as f32 / 10_000.0,
    };
    let way = |seed| Angles { theta: angle(seed, 88.0), phi: angle(seed + 2, 360.0) }.direction();
    let case = |seed: u32| {
        let uv = Vec4::new(
            angle(seed, 3.0) - 1.0,
            angle(seed + 2, 3.0) - 1.0,
            angle(seed + 7, 4.0) - 1.0,
            0.0,
        );
        [uv, way(seed + 4).extend(0.0), way(seed + 8).extend(0.0)]
    };
    let cases: Vec<_> = (0..3000).map(|index| case(12 * index)).collect();

    for btf in materials() {
        let results = run(&gpu, &pipeline, &btf, &cases);
        let mut brightest = 0f32;
        for (index, ([uv, view, light], [found, single, pixel])) in
            cases.iter().zip(results).enumerate()
        {
            let (material, view, light) =
                (btf.material(index % 2).unwrap(), view.xyz(), light.xyz());
            assert_eq!(
                found.w as u32,
                2 * material.levels() + u32::from(btf.description().has_one_view())
            );
            let texel = UVec2::new(index as u32, index as u32 / 5);
            assert!(single.xyz().abs_diff_eq(material.evaluate_texel(texel, view, light), 1e-3));
            let mean = material.evaluate_pixel(
                uv.xy(),
                vec2(0.6, 0.2) * uv.z,
                vec2(0.0, 0.1),
                view,
                light,
            );
            assert!(pixel.xyz().abs_diff_eq(mean, 1e-3), "{pixel} is not {mean}");
            let expected = material.evaluate_lod(uv.xy(), uv.z, view, light);
            assert!(
                found.xyz().abs_diff_eq(expected, 1e-3),
                "{found} is not {expected} from {view}"
            );
            brightest = brightest.max(expected.max_element());
        }
        assert!(brightest > 0.1);
    }
}

#[test]
fn the_shader_samples_with_the_density_that_it_states_and_with_less_variance_than_the_cosine() {
    const BINS: u32 = 6;
    const SIDE: u32 = 20 * BINS;
    let gpu = Gpu::new(&Gpu::instance(), None).unwrap();
    let pipeline = gpu.compute(&gpu.shader(&[SAMPLE, DECODER_WGSL, LOBE_WGSL]), "main");
    let unit = |seed: u32| scrambled(seed, 1 << 20) as f32 / (1 << 20) as f32;
    // A jittered grid in azimuth and height, whose cells have equal solid angles.
    let even = |index: u32| {
        let cell = vec2((index / SIDE) as f32, (index % SIDE) as f32);
        let at = (cell + vec2(unit(4 * index), unit(4 * index + 1))) / SIDE as f32;
        (Vec2::from_angle(TAU * at.x) * (1.0 - at.y * at.y).sqrt()).extend(at.y)
    };
    let bin = |light: Vec3| {
        let step = |share: f32| ((share * BINS as f32) as u32).min(BINS - 1);
        (step(Angles::of(light).phi / 360.0) * BINS + step(light.z)) as usize
    };
    let mut variances = Vec2::ZERO;
    for (btf, theta) in materials().into_iter().zip([0.0, 30.0, 50.0, 0.0, 88.0, 65.0]) {
        let view = Angles { theta, phi: 200.0 }.direction();
        let case = |index: u32| {
            let random = Vec4::new(unit(4 * index + 2), unit(4 * index + 3), 0.0, 0.0);
            [random, view.extend(0.0), even(index).extend(0.0)]
        };
        let cases: Vec<_> = (0..SIDE * SIDE).map(case).collect();
        let luminance = |light| {
            let reflected = btf.material(0).unwrap().evaluate_texel(UVec2::new(2, 1), view, light);
            reflected.dot(Vec3::new(0.2126, 0.7152, 0.0722))
        };
        let (mut found, mut expected) =
            ([0.0; (BINS * BINS) as usize], [0.0; (BINS * BINS) as usize]);
        // The sums of an estimate and of its square: by these samples, and by the cosine.
        let (mut sampled, mut by_cosine, mut misses) = (Vec2::ZERO, Vec2::ZERO, 0);
        for ([.., light], [sample, densities, _]) in
            cases.iter().zip(run(&gpu, &pipeline, &btf, &cases))
        {
            assert!(sample.xyz().is_normalized() && sample.w > 0.0, "{sample}");
            misses += u32::from((densities.x / sample.w - 1.0).abs() > 1e-3);
            found[bin(sample.xyz())] += 1.0;
            expected[bin(light.xyz())] += TAU * densities.y;
            let (estimate, value) = (luminance(sample.xyz()) / sample.w, luminance(light.xyz()));
            sampled += vec2(estimate, estimate * estimate);
            by_cosine += TAU * vec2(value, 0.5 * TAU * value * value / light.z.max(1e-6));
        }
        let count = cases.len() as f32;
        assert!((expected.iter().sum::<f32>() / count - 1.0).abs() < 0.005);
        let chi_square: f32 = found.iter().zip(expected).map(|(n, e)| (n - e).powi(2) / e).sum();
        // With 35 degrees of freedom, one sound sampler in a thousand is past this.
        assert!(chi_square < 66.6, "{chi_square} from {theta}°");
        assert!(misses < 10, "only a direction on an edge may fall into another cell: {misses}");
        assert!((sampled.x / by_cosine.x - 1.0).abs() < 0.02, "{sampled} and {by_cosine}");
        let variance = |sums: Vec2| count * sums.y / (sums.x * sums.x) - 1.0;
        variances += vec2(variance(sampled), variance(by_cosine));
    }
    assert!(variances.x < 0.8 * variances.y, "{variances}");
}
