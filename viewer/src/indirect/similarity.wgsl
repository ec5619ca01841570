// The weight with which one G-buffer texel's light can be reused at another: from 0 to 1.
// Positions are from the eye, and `pixel` is the angle of a pixel of the G-buffer.
fn similarity(position: vec3f, normal: vec3f, other_position: vec3f, other_normal: vec3f, pixel: f32) -> f32 {
    let step = dot(other_position - position, normal) / (2.0 * pixel * length(position));
    let turn = max(dot(normal, other_normal), 0.0);
    let fit = turn * turn / (1.0 + step * step);
    return fit * fit * turn * turn;
}
