// Goniometric lamps: candela from a light texture, the inverse square law, and shadows.

struct Lamp {
    pattern: LightTexture,
    // From the eye.
    @align(16) position: vec3f,
    // Its cube of shadows, or -1.
    cube: i32,
    aim: vec3f,
    c0: vec3f,
    candela: vec3f,
    // Whether a bake takes in its direct light.
    is_baked: u32,
}

struct Lamps {
    entries: array<Lamp, MAX_LAMPS>,
    count: u32,
}

@group(0) @binding(8) var<uniform> lamps: Lamps;
@group(0) @binding(9) var lamp_patterns: texture_2d<f32>;

fn lamp_ray(index: u32, position: vec3f, normal: vec3f) -> Ray {
    let lamp = lamps.entries[index];
    let offset = position - lamp.position;
    let square = max(dot(offset, offset), 1e-8);
    let away = offset * inverseSqrt(square);
    var lux = vec3f(0.0);
    if dot(away, normal) < 0.0 && !(has_baked_lamps() && lamp.is_baked != 0u) {
        lux = lamp.candela / square * light_sample(lamp_patterns, lamp.pattern, light_direction(away, lamp.aim, lamp.c0));
    }
    if lamp.cube >= 0 && any(lux > vec3f(0.0)) {
        lux *= unshadowed(lamp.cube, offset, normal);
    }
    return Ray(-away, lux);
}
