// What a surface writes to the G-buffers of indirect light.

// All zeros where there is no surface.
struct GBufferTexel {
    // From the eye. `w` is a whole number: a byte for the square root of each of red, green and blue.
    @location(0) position: vec4f,
    @location(1) normal: vec4f,
}

fn gbuffer_texel(in: Fragment, normal: vec3f, texel: vec4f) -> GBufferTexel {
    let codes = round(255.0 * sqrt(saturate((texel * draw.color * in.color).rgb)));
    return GBufferTexel(vec4f(in.position, dot(codes, vec3f(65536.0, 256.0, 1.0))), vec4f(normal, 0.0));
}
