// What the passes of screen-space occlusion share. Positions are from the eye, along the world's axes.

const MAX_SAMPLES = 64;
// The side of the blocks of pixels that share a count of samples.
const SSDO_BLOCK = 8;
// The sine of the angle up to which a point counts as lying in a surface's own plane.
const COPLANAR = 0.04;

struct Ssdo {
    // The camera's: right, up and back.
    axes: mat3x3f,
    // The side of a pixel of the G-buffer, at a depth of 1.
    pixel: f32,
    radius: f32,
    max_radius_by_depth: f32,
    // Multiplies the bounced light.
    bounce: f32,
    // Of the kernel's samples.
    count: u32,
    // Whether they are even over the hemisphere, and not in proportion to the cosine.
    is_even: u32,
    is_directional: u32,
    // Directions about +Z, each with its radial step from 0 to 1.
    kernel: array<vec4f, MAX_SAMPLES>,
}

@group(SSDO_GROUP) @binding(0) var<uniform> ssdo: Ssdo;
// The bits of the depth along the view, which is 0 where there is no surface, and the normal.
@group(SSDO_GROUP) @binding(1) var ssdo_geometry: texture_2d<u32>;
// The two results of the pass before.
@group(SSDO_GROUP) @binding(2) var ssdo_layers: texture_2d_array<f32>;

// What a pixel of the G-buffer shows.
struct Seen {
    position: vec3f,
    depth: f32,
    // Zero where there is no surface.
    normal: vec3f,
}

struct Shading {
    // The share of the light that arrives in red, green and blue, and the open share of the hemisphere.
    @location(0) visibility: vec4f,
    // The radiance of the occluders, over the whole hemisphere. `a` is 1 where a surface was shaded.
    @location(1) bounce: vec4f,
}

@vertex
fn cover_screen(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return vec4f(vec2f(vec2u(index & 1u, index >> 1u)) * 4.0 - 1.0, 0.0, 1.0);
}

// Between the halves of an octahedron, laid flat.
fn folded(point: vec2f) -> vec2f {
    return (1.0 - abs(point.yx)) * select(vec2f(-1.0), vec2f(1.0), point >= vec2f(0.0));
}

fn packed_normal(normal: vec3f) -> u32 {
    let point = normal.xy / dot(abs(normal), vec3f(1.0));
    return pack2x16snorm(select(point, folded(point), normal.z < 0.0));
}

fn unpacked_normal(bits: u32) -> vec3f {
    let point = unpack2x16snorm(bits);
    let z = 1.0 - abs(point.x) - abs(point.y);
    return normalize(vec3f(select(point, folded(point), z < 0.0), z));
}

fn centre_of_screen() -> vec2f {
    return 0.5 * vec2f(textureDimensions(ssdo_geometry));
}

fn clamped_to_screen(pixel: vec2i) -> vec2i {
    return clamp(pixel, vec2i(0), vec2i(textureDimensions(ssdo_geometry)) - 1);
}

// Nothing is seen outside the G-buffer.
fn seen_at(pixel: vec2i) -> Seen {
    let inside = clamped_to_screen(pixel);
    let texel = textureLoad(ssdo_geometry, inside, 0);
    let depth = select(0.0, bitcast<f32>(texel.x), all(inside == pixel));
    let slope = (vec2f(pixel) + 0.5 - centre_of_screen()) * ssdo.pixel;
    return Seen(ssdo.axes * vec3f(slope.x, -slope.y, -1.0) * depth, depth, unpacked_normal(texel.y) * f32(depth > 0.0));
}

// Where a point shows in the G-buffer, and its depth.
fn on_screen(position: vec3f) -> vec3f {
    let local = position * ssdo.axes;
    let offset = vec2f(local.x, -local.y) / (max(-local.z, 1e-20) * ssdo.pixel);
    return vec3f(centre_of_screen() + clamp(offset, vec2f(-1e6), vec2f(1e6)), -local.z);
}

fn radius_at(depth: f32) -> f32 {
    return min(ssdo.radius, ssdo.max_radius_by_depth * depth);
}

// Only such a point can occlude. So a plane never does so itself, however coarse its pixels are.
fn rises_above(surface: Seen, other: Seen) -> bool {
    let offset = other.position - surface.position;
    return other.depth > 0.0 && dot(offset, surface.normal) > COPLANAR * length(offset);
}

fn shading_at(pixel: vec2i) -> Shading {
    let inside = clamped_to_screen(pixel);
    return Shading(textureLoad(ssdo_layers, inside, 0, 0), textureLoad(ssdo_layers, inside, 1, 0));
}
