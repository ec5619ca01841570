// Lights a measured material.

@group(1) @binding(6) var<storage, read> btf_words: array<u32>;

// The look-ups that stand for a pixel, in UVs: a rotated grid of four, or one within a texel.
struct Taps {
    centre: vec2f,
    // The pixel's longer side, and its shorter.
    sides: mat2x2f,
    lod: f32,
    count: u32,
}

fn taps_of(uv: vec2f, ddx: vec2f, ddy: vec2f) -> Taps {
    let size = vec2f(btf_size(draw.measured));
    let is_wide = length(ddx * size) > length(ddy * size);
    let major = select(ddy, ddx, is_wide);
    let minor = select(ddx, ddy, is_wide);
    let spread = saturate(length(major * size) - 1.0);
    // No two taps share a row or a column, so a slanted pixel can take a finer level than 2 × 2 would.
    let lod = btf_lod(draw.measured, major / 3.0, minor / 2.0);
    var taps = Taps(uv, spread * mat2x2f(major, minor), lod, select(1u, 4u, spread > 0.01));
    // The edge of a photo is not blended with the opposite one.
    let pixel = abs(ddx) + abs(ddy);
    if draw.repeats == 1.0 && all(abs(uv - 0.5) <= 0.5 + pixel) && btf_has_one_view() {
        let margin = min(0.5 * exp2(ceil(lod)) / size + 0.375 * spread * pixel, vec2f(0.5));
        taps.centre = clamp(uv, margin, 1.0 - margin);
    }
    return taps;
}

fn tap_uv(taps: Taps, index: u32) -> vec2f {
    let offset = vec2f(vec4f(-3.0, -1.0, 1.0, 3.0)[index % 4u], vec4f(1.0, -3.0, 3.0, -1.0)[index % 4u]);
    return taps.centre + taps.sides * offset / 8.0;
}

// A lattice of samples for the light from all around: their number, of which each tap gets as many;
// its generator; and the shift that makes it symmetric. Only a map has detail that needs the larger.
fn ambient_lattice() -> vec3u {
    return select(vec3u(12u, 5u, 2u), vec3u(24u, 7u, 3u), HAS_SKY);
}

// A sample of the lobe, in the tangent frame, with the light of its share of the surroundings
// (filtered importance sampling: Křivánek and Colbert 2008).
fn ambient_ray(lobe: ptr<function, BtfLobe>, index: u32, axes: mat3x3f, indirect: vec3f) -> Ray {
    // The same for every pixel, so there is no noise.
    let lattice = ambient_lattice();
    let random = (vec2f(vec2u(index, (lattice.y * index + lattice.z) % lattice.x)) + 0.5) / f32(lattice.x);
    let sample = btf_lobe_sample(lobe, random);
    let solid_angle = 1.0 / (f32(lattice.x) * sample.w);
    // A GGX lobe covers 4π α², and the roughness is the root of α.
    let roughness = min(pow(solid_angle / (4.0 * PI), 0.25), 0.99);
    return Ray(sample.xyz, (surroundings(axes * sample.xyz, roughness) + indirect / PI) * solid_angle);
}

@fragment
fn measured_color(in: Fragment) -> @location(0) vec4f {
    look_up_occlusion(in);
    let uv = in.uv * draw.repeats;
    let taps = taps_of(uv, dpdx(uv), dpdy(uv));
    let normal = normal_of(in);
    let axes = tangent_frame(in, normal);
    if SHOWS_LUX || SHOWS_LIGHT || SHOWS_BOUNCE || SHOWS_OCCLUSION {
        return shade(in, normal, completed(Maps()));
    }
    let seen = select(-normalize(in.position) * axes, vec3f(0.0, 0.0, 1.0), btf_has_one_view());
    let view = normalize(vec3f(seen.xy, max(seen.z, 0.01)));
    let indirect = indirect_lux(in, normal);
    let has_ambient = any(surroundings(normal, 1.0) + indirect > vec3f(0.0));
    let ambient_rays = ambient_lattice().x;
    var lobe: BtfLobe;
    if has_ambient {
        lobe = btf_lobe(draw.measured, taps.centre, taps.lod, view);
    }

    // One loop for both kinds of light, as each call of the decoder is slow to compile.
    var sum = vec3f(0.0);
    for (var index = select(ambient_rays, 0u, has_ambient); index < ambient_rays + ray_count(); index++) {
        var ray: Ray;
        // The ambient rays share the taps out among them.
        var count = 1u;
        if index < ambient_rays {
            ray = ambient_ray(&lobe, index, axes, indirect);
        } else {
            ray = ray_of(index - ambient_rays, in.position, normal);
            ray.to_light *= axes;
            count = taps.count;
        }
        if ray.to_light.z > 0.0 && any(ray.lux > vec3f(0.0)) {
            let query = btf_query(draw.measured, view, ray.to_light);
            for (var tap = 0u; tap < count; tap++) {
                sum += ray.lux / f32(count) * btf_filtered(query, tap_uv(taps, index + tap), taps.lod);
            }
        }
    }
    return vec4f(min(sum * draw.color.rgb, vec3f(60000.0)), 1.0);
}

@fragment
fn measured_locate(in: Fragment) -> @location(0) vec4f {
    return vec4f(0.0, 0.0, 0.0, in.pixel.z);
}

// The albedo is sampled with a light and a view that are too far apart for a highlight.
@fragment
fn measured_gbuffer(in: Fragment) -> GBufferTexel {
    let normal = normal_of(in);
    let uv = in.uv * draw.repeats;
    let query = btf_query(draw.measured, vec3f(0.6, 0.0, 0.8), vec3f(0.0, 0.0, 1.0));
    let reflected = btf_estimate(query, uv, btf_lod(draw.measured, dpdx(uv), dpdy(uv)));
    return gbuffer_texel(in, normal, vec4f(PI * reflected, 1.0));
}
