// Light in physical units on a metallic-roughness surface: Lambert, and GGX for the highlight.

const MAX_LIGHTS = 64;
const PI = 3.14159265;

struct Light {
    // With w = 0, the direction towards a sun. With w = 1, the position of a lamp.
    place: vec4f,
    // Lux for a sun, candela for a lamp.
    intensity: vec3f,
    // Its cube of shadows, or -1.
    cube: i32,
    // The sphere that a sun's shadows cover, and the axes of their picture.
    centre: vec3f,
    radius: f32,
    right: vec3f,
    // Whether a bake takes in its direct light.
    is_baked: u32,
    up: vec3f,
    inverse_range: f32,
    // A spot's light ends where the dot product with its direction and 1 is 0, and is full at 1.
    cone: vec4f,
}

// The light of one source at one point.
struct Ray {
    to_light: vec3f,
    // On a surface that faces the source.
    lux: vec3f,
}

struct Lighting {
    sky: vec4f,
    ground: vec3f,
    count: u32,
    lights: array<Light, MAX_LIGHTS>,
}

struct Point {
    // From the eye.
    position: vec3f,
    normal: vec3f,
    color: vec3f,
    roughness: f32,
    metallic: f32,
    // The share of the light from all around that reaches it.
    open: f32,
}

// What screen-space occlusion does to the light.
struct Occlusion {
    // The share that arrives from the surroundings, and from the lights that have no shadow map.
    unoccluded: vec3f,
    // The same for light whose direction is not known.
    open: f32,
    // From the occluders.
    bounced_lux: vec3f,
}

// That of the fragment, once `look_up_occlusion` has set it.
var<private> occlusion = Occlusion(vec3f(1.0), 1.0, vec3f(0.0));

fn facing_reflectance(point: Point) -> vec3f {
    return mix(vec3f(0.04), point.color, point.metallic);
}

// The BRDF times the cosine at the light.
fn response(point: Point, to_eye: vec3f, to_light: vec3f) -> vec3f {
    let half_way = normalize(to_eye + to_light);
    let cos_light = saturate(dot(point.normal, to_light));
    let cos_eye = max(dot(point.normal, to_eye), 1e-3);
    let cos_half = saturate(dot(point.normal, half_way));
    let alpha = max(point.roughness * point.roughness, 2e-3);
    let peak = alpha / (cos_half * cos_half * (alpha * alpha - 1.0) + 1.0);
    let visibility = 0.5 / mix(2.0 * cos_light * cos_eye, cos_light + cos_eye, alpha);
    let fresnel = mix(facing_reflectance(point), vec3f(1.0), pow(max(1.0 - dot(to_eye, half_way), 1e-6), 5.0));
    let diffuse = point.color * (1.0 - point.metallic) * (1.0 - fresnel);
    return (diffuse + fresnel * peak * peak * visibility) * cos_light / PI;
}

// The mean of the environment about a direction: all of a hemisphere at a blur of 1.
fn surroundings(direction: vec3f, blur: f32) -> vec3f {
    return open_surroundings(direction, blur) * occlusion.unoccluded;
}

fn open_surroundings(direction: vec3f, blur: f32) -> vec3f {
    if is_baked() {
        return vec3f(0.0);
    } else if HAS_SKY {
        return sky_surroundings(direction, blur);
    } else if has_harmonics() {
        return harmonic_surroundings(direction, blur);
    }
    return mix(frame.lighting.ground, frame.lighting.sky.rgb, saturate(0.5 + 0.5 * direction.y / max(blur, 0.05)));
}

// Of the suns and plain points first, and then of the luminaires.
fn ray_count() -> u32 {
    return frame.lighting.count + lamps.count;
}

fn has_shadow_map(index: u32) -> bool {
    if index >= frame.lighting.count {
        return lamps.entries[index - frame.lighting.count].cube >= 0;
    }
    return frame.lighting.lights[index].cube >= 0;
}

fn ray_of(index: u32, position: vec3f, normal: vec3f) -> Ray {
    let ray = mapped_ray(index, position, normal);
    return Ray(ray.to_light, ray.lux * select(occlusion.unoccluded, vec3f(1.0), has_shadow_map(index)));
}

// With no shadow but that of its map.
fn mapped_ray(index: u32, position: vec3f, normal: vec3f) -> Ray {
    if index >= frame.lighting.count {
        return lamp_ray(index - frame.lighting.count, position, normal);
    }
    let light = frame.lighting.lights[index];
    let offset = light.place.xyz - position * light.place.w;
    let square = max(dot(offset, offset), 1e-12);
    let to_light = offset * inverseSqrt(square);
    if has_baked_lamps() && light.is_baked != 0u {
        return Ray(to_light, vec3f(0.0));
    }
    // glTF's cone and range.
    let in_cone = saturate(dot(light.cone, vec4f(-to_light, 1.0)));
    let beyond = square * light.inverse_range * light.inverse_range;
    var lux = light.intensity / square * in_cone * in_cone * saturate(1.0 - beyond * beyond);
    if light.cube >= 0 && light.place.w == 0.0 {
        lux *= sunlit(light, position, normal);
    } else if light.cube >= 0 {
        lux *= unshadowed(light.cube, -offset, normal);
    }
    return Ray(to_light, lux);
}

// The light that falls straight on a surface, in lux.
fn illuminance(position: vec3f, normal: vec3f) -> vec3f {
    var sum = PI * surroundings(normal, 1.0);
    for (var index = 0u; index < ray_count(); index++) {
        let ray = ray_of(index, position, normal);
        sum += ray.lux * saturate(dot(normal, ray.to_light));
    }
    return sum;
}

// The luminance that leaves a point towards the eye. `indirect` is lux from all around.
fn reflected(point: Point, indirect: vec3f) -> vec3f {
    let to_eye = -normalize(point.position);
    let grazing = pow(max(1.0 - abs(dot(point.normal, to_eye)), 1e-6), 5.0) * (1.0 - point.roughness);
    let gloss = mix(facing_reflectance(point), vec3f(1.0), grazing);
    let mirrored = mix(reflect(-to_eye, point.normal), point.normal, point.roughness);
    var sum = point.color * (1.0 - point.metallic) * (1.0 - gloss) * (surroundings(point.normal, 1.0) + indirect / PI)
        + gloss * (surroundings(mirrored, point.roughness) + indirect / PI);
    if is_baked() || HAS_SKY {
        sum = reflected_from_around(point, to_eye, indirect);
    }
    sum *= point.open;
    for (var index = 0u; index < ray_count(); index++) {
        let ray = ray_of(index, point.position, point.normal);
        sum += ray.lux * response(point, to_eye, ray.to_light);
    }
    return sum;
}
