// The indirect light at a fragment, from the pixels of the G-buffer that show the same surface.

struct Bounced {
    // G-buffer pixels for each pixel of the picture. Zero if there is no indirect light.
    scale: vec2f,
    pixel: f32,
    unused: f32,
}

@group(0) @binding(12) var bounced_lux: texture_2d<f32>;
@group(0) @binding(13) var bounced_positions: texture_2d<f32>;
@group(0) @binding(14) var bounced_normals: texture_2d<f32>;

fn bounced(pixel: vec2f, position: vec3f, normal: vec3f) -> vec3f {
    let centre = pixel * frame.bounced.scale;
    var sum = vec4f(0.0);
    for (var tap = 0; tap < 9 && frame.bounced.scale.x > 0.0; tap++) {
        let texel = clamp(vec2i(centre) + vec2i(tap % 3, tap / 3) - 1, vec2i(0), vec2i(textureDimensions(bounced_lux)) - 1);
        let other_normal = textureLoad(bounced_normals, texel, 0).xyz;
        let fit = similarity(position, normal, textureLoad(bounced_positions, texel, 0).xyz, other_normal, frame.bounced.pixel);
        let tent = max(1.0 - abs(vec2f(texel) + 0.5 - centre), vec2f(0.02));
        // A sliver that the G-buffer missed takes the light of whatever is near.
        let weight = tent.x * tent.y * (fit + 1e-6 * dot(other_normal, other_normal));
        sum += weight * vec4f(textureLoad(bounced_lux, texel, 0).rgb, 1.0);
    }
    return sum.rgb / max(sum.w, 1e-20);
}
