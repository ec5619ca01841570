//! The WGSL decoder against the one in Rust, on codebooks whose neighbours have nothing in common.

use bakehouse_assets::image::Size;
use bakehouse_formats::btf::*;
use glam::{Vec4, Vec4Swizzles};
use wgpu::BufferUsages;

use crate::gpu::Gpu;

const EVALUATE: &str = "
    @group(0) @binding(0) var<storage, read> btf_words: array<u32>;
    @group(0) @binding(1) var<storage, read_write> cases: array<array<vec4f, 3>>;
    @compute @workgroup_size(1) fn main(@builtin(global_invocation_id) id: vec3u) {
        let given = cases[id.x];
        cases[id.x][0] = vec4f(btf_evaluate(id.x % 2u, given[0].xy, given[1].xyz, given[2].xyz), 0.0);
    }";

fn scrambled(seed: u32, limit: u32) -> u32 {
    let mix = |value: u32| (value ^ value >> 15).wrapping_mul(0x2c1b_3c6d);
    (mix(mix(mix(seed + 1))) >> 8) % limit
}

fn material(encoding: Encoding) -> Btf {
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
    Contents { description, codebooks }.encode().unwrap()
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
        let uv = Vec4::new(angle(seed, 3.0) - 1.0, angle(seed + 2, 3.0) - 1.0, 0.0, 0.0);
        [uv, way(seed + 4).extend(0.0), way(seed + 8).extend(0.0)]
    };
    let cases: Vec<_> = (0..3000).map(|index| case(12 * index)).collect();

    for btf in [Encoding::Srgb, Encoding::Gamma(2.2), Encoding::LogLuv].map(material) {
        let words = gpu.buffer(BufferUsages::STORAGE, bytemuck::cast_slice(&btf.words()));
        let work = gpu
            .buffer(BufferUsages::STORAGE | BufferUsages::COPY_SRC, bytemuck::cast_slice(&cases));
        let (copy, mut encoder) =
            (gpu.empty_buffer(BufferUsages::MAP_READ, work.size()), gpu.encoder());
        let resources = [(0, words.as_entire_binding()), (1, work.as_entire_binding())];
        gpu.dispatch(&mut encoder, &pipeline, &resources, [cases.len() as u32, 1, 1]);
        encoder.copy_buffer_to_buffer(&work, 0, &copy, 0, work.size());
        gpu.queue.submit([encoder.finish()]);
        let results: Vec<[Vec4; 3]> = bytemuck::pod_collect_to_vec(&gpu.read(&copy).unwrap());

        let mut brightest = 0f32;
        for (index, ([uv, view, light], [found, ..])) in cases.iter().zip(results).enumerate() {
            let expected =
                btf.material(index % 2).unwrap().evaluate(uv.xy(), view.xyz(), light.xyz());
            assert!(
                found.xyz().abs_diff_eq(expected, 1e-3),
                "{found} is not {expected} from {view}"
            );
            brightest = brightest.max(expected.max_element());
        }
        assert!(brightest > 0.1);
    }
}
