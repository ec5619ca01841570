// Tests the kernel against the G-buffer. `ssdo_layers` has the radiance and the counts of samples.

// A direction is tested at its step, and at this share of that again and again. One test alone would
// step over most small things.
const TAPS = 3;
const TAP_RATIO = 0.35;
// How deep under a surface a point still lies inside it, as a share of its distance from the receiver.
// With no limit, every outline would cast a halo on what is behind it.
const THICKNESS = 0.9;
// The least cosine between a surface and the view for which that depth is measured along its normal.
const GRAZING = 0.3;
// How much an environment map is blurred, so that a few dozen samples cannot miss its sun.
const SKY_BLUR = 0.6;

// The kernel as one pixel has it.
struct Hemisphere {
    surface: Seen,
    axes: mat3x3f,
    count: u32,
    // Added to each step, round the unit interval.
    shift: f32,
    // A bit for each sample.
    occluded: vec2u,
}

// Each pixel of 4 × 4 turns the kernel and shifts its steps in another way. The filter then gives
// each the sum of all sixteen.
fn hemisphere_at(pixel: vec2i, surface: Seen) -> Hemisphere {
    let cell = vec2u(pixel) & vec2u(3u);
    let mixed = cell.x ^ cell.y;
    let bayer = (mixed & 1u) * 8u + (cell.y & 1u) * 4u + (mixed & 2u) + (cell.y >> 1u);
    let angle = PI * f32(bayer * 7u % 16u) / 8.0;
    let across = perpendicular(surface.normal);
    let turned = across * cos(angle) + cross(surface.normal, across) * sin(angle);
    let axes = mat3x3f(turned, cross(surface.normal, turned), surface.normal);
    let count = u32(textureLoad(ssdo_layers, pixel / SSDO_BLOCK, 1, 0).x);
    return Hemisphere(surface, axes, count, (f32(bayer) + 0.5) / 16.0, vec2u(0u));
}

// The cosine over the density.
fn sample_weight(index: u32) -> f32 {
    return select(1.0, ssdo.kernel[index].z, ssdo.is_even != 0u);
}

fn is_occluded(hemisphere: Hemisphere, index: u32) -> bool {
    let word = select(hemisphere.occluded.x, hemisphere.occluded.y, index >= 32u);
    return ((word >> (index & 31u)) & 1u) != 0u;
}

// As `surroundings`, but from one direction.
fn incoming(direction: vec3f) -> vec3f {
    if HAS_SKY {
        return sky_surroundings(direction, SKY_BLUR);
    } else if has_harmonics() {
        return max(sh_evaluate(direction, HARMONICS_DEGREE), vec3f(0.0));
    }
    return surroundings(direction, 0.0);
}

// The share of the light from all around that is occluded. It is `usual` in a colour that no sample brings.
fn occluded_surroundings(hemisphere: Hemisphere, usual: f32) -> vec3f {
    var occluded = vec3f(0.0);
    var total = vec3f(0.0);
    for (var index = 0u; index < hemisphere.count; index++) {
        let light = sample_weight(index) * incoming(hemisphere.axes * ssdo.kernel[index].xyz);
        occluded += f32(is_occluded(hemisphere, index)) * light;
        total += light;
    }
    return select(vec3f(usual), occluded / max(total, vec3f(1e-30)), total > vec3f(1e-30));
}

// The same for a lamp, which is taken to be a lobe about its direction: the eighth power of the cosine.
fn occluded_lamp(hemisphere: Hemisphere, to_light: vec3f) -> f32 {
    let local = to_light * hemisphere.axes;
    var sums = vec2f(0.0, 1e-20);
    for (var index = 0u; index < hemisphere.count; index++) {
        var lobe = max(dot(local, ssdo.kernel[index].xyz), 0.0);
        lobe *= lobe;
        lobe *= lobe;
        sums += sample_weight(index) * lobe * lobe * vec2f(f32(is_occluded(hemisphere, index)), 1.0);
    }
    return sums.x / sums.y;
}

// The paper's modulation factor: the irradiance with the occluders over that without. It leaves out the
// lamps that have a shadow map.
fn modulation(hemisphere: Hemisphere, open: f32) -> vec3f {
    let surface = hemisphere.surface;
    var total = PI * surroundings(surface.normal, 1.0);
    var lost = total * occluded_surroundings(hemisphere, 1.0 - open);
    for (var index = 0u; index < ray_count(); index++) {
        if !has_shadow_map(index) {
            let ray = ray_of(index, surface.position, surface.normal);
            let lux = ray.lux * saturate(dot(surface.normal, ray.to_light));
            total += lux;
            lost += lux * occluded_lamp(hemisphere, ray.to_light);
        }
    }
    return select(vec3f(open), 1.0 - lost / max(total, vec3f(1e-30)), total > vec3f(1e-30));
}

// The pixel that shows what occludes a direction within `step`, or -1.
fn occluder_on(surface: Seen, direction: vec3f, step: f32, radius: f32) -> vec2i {
    var found = vec2i(-1);
    var along = step;
    for (var tap = 0; tap < TAPS; tap++) {
        let point = on_screen(surface.position + along * direction);
        let pixel = vec2i(floor(point.xy));
        let seen = seen_at(pixel);
        let behind = point.z - seen.depth;
        let facing = max(abs(dot(seen.normal, seen.position)) / max(length(seen.position), 1e-30), GRAZING);
        if behind > 0.0 && behind < min(THICKNESS * along / facing, radius) && rises_above(surface, seen) {
            found = pixel;
        }
        along *= TAP_RATIO;
    }
    return found;
}

@fragment
fn sample_hemisphere(@builtin(position) pixel: vec4f) -> Shading {
    let surface = seen_at(vec2i(pixel.xy));
    if surface.depth <= 0.0 {
        return Shading();
    }
    var hemisphere = hemisphere_at(vec2i(pixel.xy), surface);
    let radius = radius_at(surface.depth);
    var total = 1e-20;
    // The radiance of the occluders, and their weight.
    var found = vec4f(0.0);
    for (var index = 0u; index < hemisphere.count; index++) {
        let step = radius * fract(ssdo.kernel[index].w + hemisphere.shift);
        let there = occluder_on(surface, hemisphere.axes * ssdo.kernel[index].xyz, step, radius);
        total += sample_weight(index);
        if there.x >= 0 {
            let occluder = seen_at(there);
            hemisphere.occluded |= select(vec2u(1u, 0u), vec2u(0u, 1u), index >= 32u) << vec2u(index & 31u);
            let sends = dot(occluder.normal, surface.position - occluder.position) > 0.0;
            found += sample_weight(index) * vec4f(f32(sends) * textureLoad(ssdo_layers, there, 0, 0).rgb, 1.0);
        }
    }
    let open = 1.0 - found.a / total;
    var visibility = vec4f(open);
    if ssdo.is_directional != 0u && found.a > 0.0 {
        visibility = vec4f(modulation(hemisphere, open), open);
    }
    return Shading(visibility, vec4f(found.rgb / total, 1.0));
}
