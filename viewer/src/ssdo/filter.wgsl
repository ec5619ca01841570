// A bilateral filter of 11 × 11 pixels, as two passes, that stops where the depth or the normal changes.

const REACH = 5;

fn filtered(pixel: vec2i, step: vec2i) -> Shading {
    // Boxes of 4, 4 and 5 pixels, convolved: each of the kernel's 4 × 4 turns gets the same weight.
    var weights = array<f32, 6>(14.0, 13.0, 10.0, 6.0, 3.0, 1.0);
    let surface = seen_at(pixel);
    var sum = Shading();
    for (var tap = -REACH; tap <= REACH && surface.depth > 0.0; tap++) {
        let other = seen_at(pixel + tap * step);
        let shading = shading_at(pixel + tap * step);
        let weight = weights[abs(tap)] * similarity(surface.position, surface.normal, other.position, other.normal, ssdo.pixel);
        sum.visibility += weight * shading.visibility;
        sum.bounce += weight * shading.bounce;
    }
    let total = max(sum.bounce.a, 1e-20);
    return Shading(sum.visibility / total, sum.bounce / total);
}

@fragment
fn filter_across(@builtin(position) pixel: vec4f) -> Shading {
    return filtered(vec2i(pixel.xy), vec2i(1, 0));
}

@fragment
fn filter_down(@builtin(position) pixel: vec4f) -> Shading {
    return filtered(vec2i(pixel.xy), vec2i(0, 1));
}
