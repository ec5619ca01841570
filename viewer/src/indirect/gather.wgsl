// Lights a G-buffer from the camera with the area lights.
//
// Each pixel of a block of 4 × 4 takes a sixteenth of the lights. `merge` then gives every pixel
// all sixteen parts, from those of its neighbours that lie on the same surface.

const BLOCK = 4u;
const MAX_TAPS = 32;
// The first few samples of a progressive kernel are enough to find what casts a shadow.
const SEARCH_TAPS = 6u;

struct Gather {
    // Where the camera is among the lights.
    eye: vec3f,
    lights: u32,
    taps: u32,
    // How far a splat may stand out of its surface.
    roughness: f32,
    pixel: f32,
    kernel: array<vec4f, MAX_TAPS>,
}

@group(0) @binding(0) var<uniform> gather: Gather;
@group(0) @binding(1) var positions: texture_2d<f32>;
@group(0) @binding(2) var normals: texture_2d<f32>;
@group(0) @binding(3) var result: texture_storage_2d<rgba32float, write>;
@group(0) @binding(4) var<storage, read> lights: array<AreaLight>;
@group(0) @binding(5) var<storage, read> atlas: array<u32>;
@group(0) @binding(6) var parts: texture_2d<f32>;

// A point in the axes of one light's map.
struct Receiver {
    light: u32,
    texel: vec2f,
    distance: f32,
    normal: vec3f,
    // Anything lower than this along the normal counts as the receiver's own surface.
    height: f32,
}

// Over the first `taps` of the kernel, `radius` texels wide: how many are occluded, and the sum of
// the inverse distances of their occluders.
fn blockers(receiver: Receiver, radius: f32, taps: u32) -> vec2f {
    // Each light turns the kernel by another angle, so that its pattern does not show.
    let angle = 2.39996 * f32(receiver.light);
    let across = radius * vec2f(cos(angle), sin(angle));
    var sum = vec2f(0.0);
    for (var tap = 0u; tap < taps; tap++) {
        let offset = gather.kernel[tap].x * across + gather.kernel[tap].y * vec2f(-across.y, across.x);
        let texel = vec2u(clamp(receiver.texel + offset, vec2f(0.0), vec2f(f32(SIDE - 1u))));
        let distance = distance_of(atlas[map_index(receiver.light, 0u, texel)]);
        if distance < receiver.distance && distance * dot(from_map(texel), receiver.normal) > receiver.height {
            sum += vec2f(1.0, 1.0 / distance);
        }
    }
    return sum;
}

// Percentage-closer soft shadows: the nearer a blocker is to the light, the wider its penumbra.
fn visibility(index: u32, offset: vec3f, normal: vec3f) -> f32 {
    let light = lights[index];
    let axes = map_axes(light.normal);
    let point = offset * axes - vec3f(0.0, 0.0, gather.roughness);
    let distance = length(point);
    let direction = normalize(vec3f(point.xy, max(point.z, 0.02 * distance)));
    let height = dot(point, normal * axes) + gather.roughness + 0.02 * distance;
    let receiver = Receiver(index, to_map(direction), distance, normal * axes, height);
    let size = sqrt(light.area / 3.14159265) * texels_per_radian(direction);
    let found = blockers(receiver, 1.0 + size / distance, min(gather.taps, SEARCH_TAPS));
    if found.x == 0.0 {
        return 1.0;
    }
    let penumbra = min(size * (found.y / found.x - 1.0 / distance), f32(SIDE / 8u));
    return 1.0 - blockers(receiver, 1.0 + penumbra, gather.taps).x / f32(gather.taps);
}

@compute @workgroup_size(8, 8)
fn shade(@builtin(global_invocation_id) id: vec3u) {
    // A group takes pixels that share their lights, and so their part of the atlas.
    let pixel = id.xy * BLOCK + vec2u(id.z % BLOCK, id.z / BLOCK);
    if any(pixel >= textureDimensions(result)) {
        return;
    }
    let position = textureLoad(positions, pixel, 0).xyz + gather.eye;
    let normal = textureLoad(normals, pixel, 0).xyz;
    var lux = vec3f(0.0);
    let end = (id.z + 1u) * gather.lights / (BLOCK * BLOCK);
    for (var index = id.z * gather.lights / (BLOCK * BLOCK); index < end; index++) {
        let light = lights[index];
        let offset = position - light.position;
        let square = dot(offset, offset);
        let cosines = max(dot(offset, light.normal), 0.0) * max(-dot(offset, normal), 0.0) / square;
        // The form factor of a disk, which unlike a point's has no spike near the light.
        let form_factor = cosines / (3.14159265 * square + light.area);
        if cosines > 1e-4 {
            lux += light.flux * form_factor * visibility(index, offset, normal);
        }
    }
    textureStore(result, pixel, vec4f(lux, 0.0));
}

// Each part is interpolated from the four nearest pixels that have it. The mean of the others
// stands in for one that no pixel on this surface has.
@compute @workgroup_size(8, 8)
fn merge(@builtin(global_invocation_id) id: vec3u) {
    let size = vec2i(textureDimensions(result));
    if any(vec2i(id.xy) >= size) {
        return;
    }
    let position = textureLoad(positions, id.xy, 0).xyz;
    let normal = textureLoad(normals, id.xy, 0).xyz;
    var total = vec4f(0.0);
    for (var part = 0u; part < BLOCK * BLOCK && any(normal != vec3f(0.0)); part++) {
        var sum = vec4f(0.0);
        for (var corner = 0u; corner < 4u; corner++) {
            let offset = vec2i(vec2u(part % BLOCK, part / BLOCK)) - vec2i(BLOCK * vec2u(corner & 1u, corner >> 1u));
            let other = vec2i(id.xy) + offset;
            if all(other >= vec2i(0)) && all(other < size) {
                let tent = 1.01 - vec2f(abs(offset)) / f32(BLOCK);
                let fit = similarity(position, normal, textureLoad(positions, other, 0).xyz, textureLoad(normals, other, 0).xyz, gather.pixel);
                sum += tent.x * tent.y * fit * vec4f(textureLoad(parts, other, 0).rgb, 1.0);
            }
        }
        total += sum / max(sum.w, 1e-3);
    }
    textureStore(result, id.xy, vec4f(total.rgb * f32(BLOCK * BLOCK) / max(total.w, 1.0), 0.0));
}
