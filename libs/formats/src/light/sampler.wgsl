// Samples a light distribution texture. It declares no bindings.
//
//     let local = light_direction(normalize(surface - light_position), aim, c0);
//     let candela = peak_cd * gain * light_sample(texels, light, local);
//     let lux = candela * cos_incidence / (distance * distance);
//
// `gain` is in the header of a tinted PNG. It is 1 for other files, and for texels that
// `LightTexture::decode` has read.

// The values of `LightTexture.mapping`: the `layout` in a texture's header.
const LIGHT_POLAR = 0u;
const LIGHT_LATLONG = 1u;
const LIGHT_PROFILE = 2u;
const LIGHT_CUBE = 3u;
const LIGHT_COOKIE = 4u;
const LIGHT_PANORAMA = 5u;
const LIGHT_UNREAL = 6u;
const LIGHT_THREE = 7u;
const LIGHT_UNITY_CUBE = 8u;
const LIGHT_GODOT = 9u;
const LIGHT_THREE_FLIPPED = 10u;

struct LightTexture {
    // The top left texel, which is not 0 in an atlas.
    origin: vec2<u32>,
    // In texels. The six faces of a cube lie side by side.
    size: vec2<u32>,
    mapping: u32,
    // For a cookie: the tangent of half its `cone_deg`.
    spread: f32,
}

// A direction in the luminaire's own space: nadir -Y, C0 +X, C90 -Z. `aim` is where its nadir
// points and `c0` where its C0 does; they have unit length and are at right angles.
fn light_direction(direction: vec3<f32>, aim: vec3<f32>, c0: vec3<f32>) -> vec3<f32> {
    return vec3(dot(direction, c0), -dot(direction, aim), dot(direction, cross(aim, c0)));
}

// Intensity over the peak, filtered bilinearly and across the seams of the layout.
fn light_sample(texels: texture_2d<f32>, light: LightTexture, direction: vec3<f32>) -> vec3<f32> {
    let reach = -direction.y * light.spread;
    if light.mapping == LIGHT_COOKIE && max(abs(direction.x), abs(direction.z)) >= reach {
        return vec3(0.0);
    }
    let point = light_uv(light, direction) * vec2<f32>(light.size) - 0.5;
    let corner = vec2<i32>(floor(point));
    let part = fract(point);
    let top = mix(light_texel(texels, light, corner), light_texel(texels, light, corner + vec2(1, 0)), part.x);
    let bottom = mix(light_texel(texels, light, corner + vec2(0, 1)), light_texel(texels, light, corner + 1), part.x);
    return mix(top, bottom, part.y);
}

// Where a direction lies, for a hardware sampler. Let that repeat along C and clamp along gamma.
fn light_uv(light: LightTexture, direction: vec3<f32>) -> vec2<f32> {
    let size = vec2<f32>(light.size);
    let sideways = length(direction.xz);
    let around = select(vec2(1.0, 0.0), direction.xz / sideways, sideways > 1e-12);
    let turn = fract(light_turns(-around.y, around.x));
    let rise = 2.0 * light_turns(sideways, -direction.y);
    switch light.mapping {
        case LIGHT_LATLONG: { return vec2(turn, rise); }
        case LIGHT_GODOT: { return vec2(fract(turn - 0.25), rise); }
        case LIGHT_PANORAMA: { return vec2(fract(0.5 - turn), 1.0 - rise); }
        case LIGHT_PROFILE, LIGHT_UNREAL: { return vec2(rise, fract(turn + 0.5)); }
        case LIGHT_THREE: { return (vec2(rise * (size.x - 1.0), turn * size.y) + 0.5) / size; }
        case LIGHT_THREE_FLIPPED: { return vec2(rise * (size.x - 1.0) + 0.5, (1.0 - turn) * size.y - 0.5) / size; }
        case LIGHT_CUBE: { return light_cube_uv(direction, size.y); }
        case LIGHT_UNITY_CUBE: { return light_cube_uv(direction * vec3(1.0, 1.0, -1.0), size.y); }
        case LIGHT_COOKIE: { return 0.5 + 0.5 * direction.xz / max(-direction.y * light.spread, 1e-12); }
        default: { return 0.5 + 0.5 * rise * around; }
    }
}

// atan2 in turns. Some GPUs get the sign wrong, or give no number, where x is zero.
fn light_turns(y: f32, x: f32) -> f32 {
    return atan2(y, select(x, 1e-12, abs(x) < 1e-12)) / radians(360.0);
}

fn light_cube_uv(d: vec3<f32>, side: f32) -> vec2<f32> {
    let reach = abs(d);
    var face = select(4.0, 5.0, d.z < 0.0);
    var on_face = vec2(d.x * sign(d.z), -d.y) / reach.z;
    if reach.x >= max(reach.y, reach.z) {
        face = select(0.0, 1.0, d.x < 0.0);
        on_face = vec2(-d.z * sign(d.x), -d.y) / reach.x;
    } else if reach.y >= reach.z {
        face = select(2.0, 3.0, d.y < 0.0);
        on_face = vec2(d.x, d.z * sign(d.y)) / reach.y;
    }
    let uv = clamp(0.5 + 0.5 * on_face, vec2(0.5 / side), vec2(1.0 - 0.5 / side));
    return vec2((face + uv.x) / 6.0, uv.y);
}

fn light_texel(texels: texture_2d<f32>, light: LightTexture, texel: vec2<i32>) -> vec3<f32> {
    let size = vec2<i32>(light.size);
    let repeats = vec2(
        light.mapping == LIGHT_LATLONG || light.mapping == LIGHT_PANORAMA || light.mapping == LIGHT_GODOT,
        light.mapping == LIGHT_UNREAL || light.mapping == LIGHT_THREE || light.mapping == LIGHT_THREE_FLIPPED,
    );
    let inside = select(clamp(texel, vec2(0), size - 1), (texel + size) % size, repeats);
    return textureLoad(texels, vec2<i32>(light.origin) + inside, 0).rgb;
}
