// Splats points into the shadow map of each area light, and fills the holes that they leave.

// The most texels that a splat reaches from its centre.
const MAX_SPLAT_RADIUS = 12.0;
// Distances within this factor belong to one surface.
const SAME_SURFACE = 1.3;

struct Splats {
    world_from_model: mat4x4f,
    normal_from_model: mat4x4f,
    count: u32,
    // Multiplies each point's radius.
    scale: f32,
    // How far above its light a map is seen from.
    lift: f32,
}

@group(0) @binding(0) var<storage, read_write> atlas: array<atomic<u32>>;
@group(0) @binding(1) var<storage, read> lights: array<AreaLight>;
// Ten words for each: position, normal, radius, and three that are of no use here.
@group(0) @binding(2) var<storage, read> points: array<f32>;
@group(0) @binding(3) var<uniform> splats: Splats;
@group(0) @binding(4) var<uniform> level: u32;

fn three_at(word: u32) -> vec3f {
    return vec3f(points[word], points[word + 1u], points[word + 2u]);
}

// A point is a disk, and a texel gets the exact distance to it, which needs no bias for slope.
@compute @workgroup_size(64)
fn splat(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= splats.count {
        return;
    }
    let light = lights[id.y];
    let axes = map_axes(light.normal);
    let position = (splats.world_from_model * vec4f(three_at(10u * id.x), 1.0)).xyz;
    let centre = (position - light.position) * axes - vec3f(0.0, 0.0, splats.lift);
    let normal = (splats.normal_from_model * vec4f(three_at(10u * id.x + 3u), 0.0)).xyz * axes;
    let radius = points[10u * id.x + 6u] * splats.scale;
    let plane = dot(normal, centre);
    if centre.z + radius * length(normal.xy) / length(normal) <= 0.0 || plane == 0.0 {
        return;
    }
    let direction = normalize(vec3f(centre.xy, max(centre.z, 1e-3 * radius)));
    let angle = radius / max(length(centre) - radius, 1e-3 * radius);
    let splat_radius = min(angle * texels_per_radian(direction), MAX_SPLAT_RADIUS);
    let first = vec2u(max(ceil(to_map(direction) - splat_radius - 0.5), vec2f(0.0)));
    let end = vec2u(clamp(floor(to_map(direction) + splat_radius + 0.5), vec2f(0.0), vec2f(f32(SIDE))));
    for (var y = first.y; y < end.y; y++) {
        for (var x = first.x; x < end.x; x++) {
            let ray = from_map(vec2u(x, y));
            let nearness = dot(normal, ray) / plane;
            let miss = ray - centre * nearness;
            if nearness > 0.0 && dot(miss, miss) < radius * radius * nearness * nearness {
                atomicMax(&atlas[map_index(id.y, 0u, vec2u(x, y))], bitcast<u32>(nearness));
            }
        }
    }
}

// Makes `level` from the one below. A texel is filled only where three of its four lie on one
// surface, so that holes close and outlines do not grow.
@compute @workgroup_size(8, 8)
fn pull(@builtin(global_invocation_id) id: vec3u) {
    var words: vec4u;
    for (var child = 0u; child < 4u; child++) {
        words[child] = atomicLoad(&atlas[map_index(id.z, level - 1u, 2u * id.xy + vec2u(child & 1u, child >> 1u))]);
    }
    let nearest = max(max(words.x, words.y), max(words.z, words.w));
    let is_near = bitcast<vec4f>(words) * SAME_SURFACE >= vec4f(bitcast<f32>(nearest));
    let near = select(vec4u(nearest), words, is_near);
    let farthest = min(min(near.x, near.y), min(near.z, near.w));
    atomicStore(&atlas[map_index(id.z, level, id.xy)], select(0u, farthest, dot(vec4u(is_near), vec4u(1u)) >= 3u));
}

// Fills the texels of `level` that are empty, or that show something far behind the level above.
@compute @workgroup_size(8, 8)
fn push(@builtin(global_invocation_id) id: vec3u) {
    let coarse = atomicLoad(&atlas[map_index(id.z, level + 1u, id.xy / 2u)]);
    let fine = &atlas[map_index(id.z, level, id.xy)];
    if bitcast<f32>(atomicLoad(fine)) * SAME_SURFACE < bitcast<f32>(coarse) {
        atomicStore(fine, coarse);
    }
}
