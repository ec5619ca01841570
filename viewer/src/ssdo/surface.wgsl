// What surfaces do for screen-space occlusion: they fill its G-buffer, and look up its result.

struct GBufferTexel {
    @location(0) geometry: vec2u,
    // What the surface sends to others, before any screen-space occlusion.
    @location(1) radiance: vec4f,
}

fn gbuffer_texel(in: Fragment, normal: vec3f, texel: vec4f) -> GBufferTexel {
    var radiance = (texel * draw.color * in.color).rgb;
    if IS_LIT {
        var lux = PI * surroundings(normal, 1.0);
        if BOUNCES_LAMPS || is_baked() {
            lux = illuminance(in.position, normal);
        }
        if is_baked() {
            lux += indirect_lux(in, normal);
        }
        radiance *= lux / PI;
    }
    let depth = (frame.clip_from_eye * vec4f(in.position, 1.0)).w;
    let geometry = vec2u(bitcast<u32>(depth), packed_normal(normal));
    return GBufferTexel(geometry, vec4f(clamp(radiance, vec3f(0.0), vec3f(60000.0)), 0.0));
}

// Joint bilateral upsampling, from 3 × 3 pixels of the G-buffer. It takes derivatives.
fn look_up_occlusion(in: Fragment) {
    let normal = normal_of(in);
    let centre = on_screen(in.position).xy;
    // A sliver that the G-buffer has missed is left open.
    var sum = Shading(vec4f(1e-9), vec4f(0.0, 0.0, 0.0, 1e-9));
    for (var tap = 0; tap < 9; tap++) {
        let pixel = vec2i(floor(centre)) + vec2i(tap % 3, tap / 3) - 1;
        let other = seen_at(pixel);
        let fit = similarity(in.position, normal, other.position, other.normal, ssdo.pixel);
        // Failing any that faces its way, it takes after those that are near it.
        let gap = distance(in.position, other.position) / (4.0 * ssdo.pixel * length(in.position));
        let nearness = 1e-4 / (1.0 + gap * gap * gap * gap);
        let tent = max(1.0 - abs(vec2f(pixel) + 0.5 - centre), vec2f(0.02));
        let shading = shading_at(pixel);
        sum.visibility += tent.x * tent.y * (fit + nearness) * shading.visibility;
        sum.bounce += tent.x * tent.y * (fit + nearness) * shading.bounce;
    }
    let visibility = sum.visibility / sum.bounce.a;
    // The senders were lit as if they were open, and are likely to be as occluded as this point is.
    let lux = PI * ssdo.bounce * visibility.a * sum.bounce.rgb / sum.bounce.a;
    occlusion = Occlusion(visibility.rgb, visibility.a, lux);
}
