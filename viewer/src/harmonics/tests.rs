//! `TRANSFER_WGSL` against the relighter in Rust.

use bakehouse_formats::sh::*;
use bakehouse_geometry::sequence::Sequence;
use glam::{DVec3, Vec3, Vec4};
use wgpu::BufferUsages;

use crate::gpu::Gpu;

const VERTICES: usize = 40;
const RELIGHT: &str = "
    @group(0) @binding(0) var<storage, read> prt_words: array<u32>;
    @group(0) @binding(1) var<storage, read> prt_light: array<vec4f>;
    @group(0) @binding(2) var<storage, read_write> colors: array<vec4f>;
    @compute @workgroup_size(64) fn main(@builtin(global_invocation_id) id: vec3u) {
        if id.x < prt_vertex_count() {
            colors[id.x] = vec4f(prt_color(id.x), 1.0);
        }
    }";

/// From −0.5 to 0.5, so that every band counts and neighbours have nothing in common.
fn noise(seed: u64) -> impl Iterator<Item = Vec3> {
    let sequence = Sequence::random(seed);
    (0..).map(move |index| DVec3::from(sequence.term(index)).as_vec3() - 0.5)
}

fn transfer(degree: usize, bounced_degree: Option<usize>) -> Transfer {
    let vertex = |((position, normal), albedo): ((Vec3, Vec3), Vec3)| Vertex {
        position,
        normal: normal.normalize(),
        albedo: albedo + 0.5,
    };
    let vertices = noise(1).zip(noise(2)).zip(noise(3)).map(vertex).take(VERTICES).collect();
    let value = |(index, it): (usize, Vec3)| it.x * 0.3 + f32::from(index % count(degree) == 0);
    let shadowed = noise(4).enumerate().map(value).take(VERTICES * count(degree)).collect();
    let bounced = bounced_degree.map(|degree| Bounced {
        bounces: 1,
        degree,
        coefficients: noise(5).map(|it| it * 0.2).take(VERTICES * count(degree)).collect(),
    });
    Transfer::new(DVec3::ZERO, vertices, vec![[0, 1, 2]], degree, shadowed, bounced).unwrap()
}

#[test]
fn the_shader_lights_each_vertex_as_the_relighter_does() {
    let gpu = Gpu::new(&Gpu::instance(), None).unwrap();
    // Beside the lighting's shader, whose names it must not take.
    let lighting_wgsl = "fn sh_coefficient(index: u32) -> vec3f { return vec3f(); }";
    let module = gpu.shader(&[RELIGHT, TRANSFER_WGSL, LIGHTING_WGSL, lighting_wgsl]);
    let pipeline = gpu.compute(&module, "main");
    let glossy = Phong { specular: Vec3::new(0.5, 0.3, 0.1), exponent: 90.0, ..Phong::default() };
    let matte = Phong { specular: Vec3::ZERO, ..Phong::default() };
    // The degrees of the transfer, of its bounce, of the light, and in use.
    for (baked, bounced, of_light, degree, material) in [
        (0, None, 3, 15, glossy),
        (2, Some(2), 15, 15, glossy),
        (6, Some(4), 6, 2, glossy),
        (7, Some(1), 4, 15, glossy),
        (10, Some(4), 10, 15, matte),
        (15, Some(4), 15, 15, glossy),
    ] {
        let transfer = transfer(baked, bounced);
        let mut light: Vec<_> = noise(6).take(count(of_light)).map(|it| it.as_dvec3()).collect();
        light[0] += 3.0;
        let lighting = Lighting::new(light).unwrap();
        let mut conditions = Conditions::new(&lighting, DVec3::new(0.4, 2.0, -1.0));
        (conditions.material, conditions.degree) = (material, degree);

        let packed = ShaderLight::new(baked).pack(&conditions);
        let buffers = [
            gpu.buffer(BufferUsages::STORAGE, bytemuck::cast_slice(&transfer.words())),
            gpu.buffer(BufferUsages::STORAGE, bytemuck::cast_slice(&packed)),
            gpu.empty_buffer(BufferUsages::STORAGE | BufferUsages::COPY_SRC, 16 * VERTICES as u64),
        ];
        let resources: Vec<_> =
            (0..).zip(buffers.iter().map(|it| it.as_entire_binding())).collect();
        let mut encoder = gpu.encoder();
        gpu.dispatch(&mut encoder, &pipeline, &resources, [1; 3]);
        gpu.queue.submit([encoder.finish()]);

        let (found, mut relighter) =
            (gpu.read_copy::<Vec4>(&buffers[2]), Relighter::new(&transfer));
        let expected = relighter.relight(&conditions);
        for (found, Lit { color, .. }) in found.unwrap().iter().zip(expected) {
            assert!(found.abs_diff_eq(color.extend(1.0), 2e-4), "{baked}: {found} is not {color}");
        }
        assert!(expected.iter().filter(|lit| lit.color.min_element() > 0.1).count() > VERTICES / 2);
    }
}
