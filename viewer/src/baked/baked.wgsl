// Light that was worked out beforehand: a lightmap, a grid of probes, and a prefiltered sky.

override HAS_LIGHTMAP = false;
override HAS_OCCLUSION_MAP = false;
override HAS_PROBES = false;
override HAS_SKY = false;

struct Baked {
    // From the eye: the corner of the probes' box.
    probes_corner: vec3f,
    probes_have_direct: u32,
    probes_per_metre: vec3f,
    // Takes the sky's texels to cd/m².
    sky_scale: f32,
    probe_counts: vec3u,
    // The level of a roughness of 1.
    sky_last_level: f32,
    // The cosine and the sine of the sky's turn about +Y.
    sky_turn: vec2f,
    sky_is_curved: u32,
    // Takes a point of the screen to a direction.
    ray_from_screen: mat3x3f,
}

@group(0) @binding(15) var baked_filter: sampler;
@group(0) @binding(16) var sky_backdrop: texture_cube<f32>;
@group(0) @binding(17) var sky_specular: texture_cube<f32>;
@group(0) @binding(18) var sky_diffuse: texture_cube<f32>;
@group(0) @binding(19) var brdf_table: texture_2d<f32>;
// Nine coefficients of radiance for each probe.
@group(0) @binding(20) var<storage, read> probes: array<vec4f>;

@group(2) @binding(1) var lightmap: texture_2d<f32>;
// `x` takes its texels to lux.
@group(2) @binding(2) var<uniform> lightmap_scale: vec4f;

// Whether a lightmap or the probes hold all the light from around, so that none is to be added.
fn is_baked() -> bool {
    return HAS_LIGHTMAP || HAS_PROBES;
}

// Whether they hold the direct light of the lamps that were baked.
fn has_baked_lamps() -> bool {
    return HAS_LIGHTMAP || (HAS_PROBES && frame.baked.probes_have_direct != 0u);
}

fn lightmap_texel(in: Fragment) -> vec3f {
    let uv = in.lightmap_uv.xy / in.lightmap_uv.z;
    return textureSampleLevel(lightmap, baked_filter, uv, 0.0).rgb * lightmap_scale.x;
}

// From an occlusion map with UVs of its own, which is bound in a lightmap's place.
fn mapped_openness(in: Fragment) -> f32 {
    if HAS_OCCLUSION_MAP {
        return lightmap_texel(in).r;
    }
    return 1.0;
}

// The lux that come neither straight from a lamp nor from `surroundings`.
fn indirect_lux(in: Fragment, normal: vec3f) -> vec3f {
    if HAS_LIGHTMAP {
        return lightmap_texel(in);
    } else if HAS_PROBES {
        return probes_lux(in.position, normal) * occlusion.open + occlusion.bounced_lux;
    }
    return bounced(in.pixel.xy, in.position, normal) * occlusion.open + occlusion.bounced_lux;
}

fn probe_lux(cell: vec3u, n: vec3f) -> vec3f {
    let at = 9u * (cell.x + frame.baked.probe_counts.x * (cell.y + frame.baked.probe_counts.y * cell.z));
    // The basis, times the clamped cosine's factor for each band.
    return 0.886227 * probes[at].rgb
        + 1.023327 * (probes[at + 1u].rgb * n.y + probes[at + 2u].rgb * n.z + probes[at + 3u].rgb * n.x)
        + 0.858086 * (probes[at + 4u].rgb * n.x * n.y + probes[at + 5u].rgb * n.y * n.z + probes[at + 7u].rgb * n.x * n.z)
        + 0.247708 * probes[at + 6u].rgb * (3.0 * n.z * n.z - 1.0)
        + 0.429043 * probes[at + 8u].rgb * (n.x * n.x - n.y * n.y);
}

// As `ProbeGrid::irradiance`.
fn probes_lux(position: vec3f, normal: vec3f) -> vec3f {
    let last = frame.baked.probe_counts - 1u;
    let cells = (position - frame.baked.probes_corner) * frame.baked.probes_per_metre;
    let at = clamp(cells - 0.5, vec3f(0.0), vec3f(last));
    var sum = vec3f(0.0);
    for (var corner = 0u; corner < 8u; corner++) {
        let side = vec3u(corner, corner >> 1u, corner >> 2u) & vec3u(1u);
        let share = mix(1.0 - fract(at), fract(at), vec3f(side));
        sum += share.x * share.y * share.z * probe_lux(min(vec3u(at) + side, last), normal);
    }
    return max(sum, vec3f(0.0));
}

fn sky_sample(cube: texture_cube<f32>, direction: vec3f, level: f32) -> vec3f {
    let turn = frame.baked.sky_turn;
    let turned = vec3f(turn.x * direction.x - turn.y * direction.z, direction.y, turn.y * direction.x + turn.x * direction.z);
    return textureSampleLevel(cube, baked_filter, turned, level).rgb * frame.baked.sky_scale;
}

// As `surroundings`.
fn sky_surroundings(direction: vec3f, blur: f32) -> vec3f {
    if blur >= 1.0 {
        return sky_sample(sky_diffuse, direction, 0.0);
    }
    let share = select(blur, blur * (2.0 - blur), frame.baked.sky_is_curved != 0u);
    return sky_sample(sky_specular, direction, share * frame.baked.sky_last_level);
}

// The shares of even light that leave a rough surface after one reflection, and after several
// (Fdez-Agüera 2019). Without the second, a rough white metal is grey.
fn scattering(facing: vec3f, split: vec2f) -> mat2x3f {
    let once = facing * split.x + split.y;
    let mean = facing + (1.0 - facing) / 21.0;
    let lost = 1.0 - split.x - split.y;
    return mat2x3f(once, once * mean * lost / (1.0 - lost * mean));
}

// The luminance that leaves a point for light from all around, by the split sum (Karis 2013).
fn reflected_from_around(point: Point, to_eye: vec3f, indirect: vec3f) -> vec3f {
    let around = surroundings(point.normal, 1.0) + indirect / PI;
    let albedo = point.color * (1.0 - point.metallic);
    if HAS_LIGHTMAP && !HAS_SKY {
        return albedo * around;
    }
    // Where the normal turns within a pixel, a sharp reflection would sparkle.
    let roughness = saturate(point.roughness + max(length(dpdx(point.normal)), length(dpdy(point.normal))));
    var mirrored = around;
    if HAS_SKY {
        let lean = roughness * roughness * roughness * roughness;
        let direction = mix(reflect(-to_eye, point.normal), point.normal, lean);
        // Where less light falls than under the open sky, less of the sky shows.
        let open = sky_surroundings(point.normal, 1.0);
        let share = saturate(luminance(around) / max(luminance(open), 1e-20));
        mirrored = share * sky_surroundings(direction, min(roughness, 0.9999)) + max(around - share * open, vec3f(0.0));
    }
    let split = textureSampleLevel(brdf_table, baked_filter, vec2f(abs(dot(point.normal, to_eye)), roughness), 0.0).xy;
    let dielectric = scattering(vec3f(0.04), split);
    let gloss = dielectric * (1.0 - point.metallic) + scattering(point.color, split) * point.metallic;
    return gloss[0] * mirrored + (gloss[1] + albedo * (1.0 - dielectric[0] - dielectric[1])) * around;
}

struct Backdrop {
    @builtin(position) pixel: vec4f,
    @location(0) direction: vec3f,
}

// The square from 0 to 1 fills the screen, infinitely far away.
@vertex
fn backdrop_vertex(@location(0) position: vec3f) -> Backdrop {
    let screen = 2.0 * position.xy - 1.0;
    return Backdrop(vec4f(screen, 0.0, 1.0), frame.baked.ray_from_screen * vec3f(screen, -1.0));
}

@fragment
fn backdrop_color(in: Backdrop) -> @location(0) vec4f {
    return vec4f(min(sky_sample(sky_backdrop, in.direction, 0.0), vec3f(60000.0)), 1.0);
}
