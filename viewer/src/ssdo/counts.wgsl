// How many samples each block of pixels gets: more where depths and normals vary around it.

const PROBES = 24u;
// With this share of its probes on other surfaces, a block gets the whole kernel.
const BUSY = 0.4;

@fragment
fn count_samples(@builtin(position) block: vec4f) -> @location(0) vec4f {
    let corner = vec2i(block.xy) * SSDO_BLOCK;
    var different = 0.0;
    for (var probe = 0u; probe < PROBES; probe++) {
        // The probes start from the block's four quarters in turn, and spiral out to the radius.
        let pixel = corner + SSDO_BLOCK / 4 + SSDO_BLOCK / 2 * vec2i(vec2u(probe, probe >> 1u) & vec2u(1u));
        let surface = seen_at(pixel);
        let radius = radius_at(surface.depth);
        let reach = min(radius / max(surface.depth * ssdo.pixel, 1e-30), 1e6) * f32(probe + 1u) / f32(PROBES);
        let angle = 2.39996 * f32(probe);
        let other = seen_at(pixel + vec2i(round(reach * vec2f(cos(angle), sin(angle)))));
        let is_near = other.depth > 0.0 && abs(other.depth - surface.depth) < 2.0 * radius;
        let turn = 1.0 - saturate(dot(surface.normal, other.normal));
        different += f32(is_near) * select(turn, 1.0, rises_above(surface, other));
    }
    // Two, three, four or five fifths of the kernel.
    let fifths = 2.0 + ceil(3.0 * saturate(different / (BUSY * f32(PROBES)) - 0.01));
    return vec4f(ceil(f32(ssdo.count) * fifths / 5.0 - 0.01));
}
