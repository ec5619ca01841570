// Draws triangles with an ordinary or a virtual texture. Positions are relative to the eye.

struct Frame {
    clip_from_eye: mat4x4f,
    lighting: Lighting,
    harmonics: Harmonics,
    bounced: Bounced,
    baked: Baked,
    max_taps: f32,
    // A pass at reduced size scales derivatives by this, to sample what the full picture would.
    pixel_scale: f32,
}

struct Draw {
    eye_from_model: mat4x4f,
    normal_from_model: mat4x4f,
    color: vec4f,
    region: VtRegion,
    // For a flat draw, a vertex stands at `uv * unwrap.xy + unwrap.zw`.
    unwrap: vec4f,
    roughness: f32,
    metallic: f32,
    cutoff: f32,
    style: u32,
    // Multiplies the radius of a point.
    splat_scale: f32,
    // Which material of a measured file, and what its UVs are multiplied by.
    measured: u32,
    repeats: f32,
    // The flags of `maps.wgsl`.
    maps: u32,
    emissive: vec3f,
    // The flag of the one layer to show, or 0 for the whole material.
    lone_layer: u32,
    first_gain_cell: u32,
    gain_cell_side: f32,
    // Tells draws apart, to find what a pixel shows.
    number: u32,
    // The sRGB colour that stands for its photo, or for its level in a tileset; 0 if it has none.
    tint: u32,
}

// Style 0 is a surface in space. These lay the texture flat.
const FLAT = 1u;
const FLAT_UNUSED = 2u;
// Added to either if a vertex stands at its position, and not at its UV.
const UNTRIMMED = 4u;

override IS_LIT = false;
override IS_SPLAT = false;
override CUTS_OUT = false;
override BLENDS = false;
override SHOWS_MIPS = false;
override SHOWS_TILES = false;
override SHOWS_PHOTOS = false;
override SHOWS_LUX = false;
override SHOWS_LIGHT = false;
override SHOWS_BOUNCE = false;
override SHOWS_OCCLUSION = false;
// In the G-buffer of screen-space occlusion. False where the indirect light has bounced them already.
override BOUNCES_LAMPS = false;

@group(0) @binding(0) var<uniform> frame: Frame;
@group(0) @binding(1) var<uniform> draw: Draw;

@group(1) @binding(0) var image: texture_2d<f32>;
@group(1) @binding(1) var<uniform> vt_atlas: VtAtlas;
@group(1) @binding(2) var<storage, read> vt_pages: array<vec2u>;
@group(1) @binding(3) var vt_cache: texture_2d<f32>;
@group(1) @binding(4) var vt_bilinear: sampler;

struct Fragment {
    @builtin(position) pixel: vec4f,
    @location(0) position: vec3f,
    @location(1) normal: vec3f,
    @location(2) uv: vec2f,
    @location(3) color: vec4f,
    // A pixel's centre can lie outside a triangle that covers some of it. This point cannot.
    @location(4) @interpolate(perspective, centroid) covered_uv: vec2f,
    // With the bitangent's sign. Zero unless there is a normal map.
    @location(5) tangent: vec4f,
    // With a 1 to divide by. Mesa's software driver corrects a centroid with the pixel centre's depth.
    @location(6) @interpolate(perspective, centroid) lightmap_uv: vec3f,
}

@vertex
fn vertex(
    @location(0) position: vec3f,
    @location(1) normal: vec3f,
    @location(2) uv: vec2f,
    @location(3) color: vec4f,
) -> Fragment {
    return placed(position, normal, uv, color);
}

@vertex
fn vertex_with_tangent(
    @location(0) position: vec3f,
    @location(1) normal: vec3f,
    @location(2) uv: vec2f,
    @location(3) color: vec4f,
    @location(4) tangent: vec4f,
) -> Fragment {
    return with_tangent(placed(position, normal, uv, color), tangent);
}

@vertex
fn vertex_with_lightmap(
    @location(0) position: vec3f,
    @location(1) normal: vec3f,
    @location(2) uv: vec2f,
    @location(3) color: vec4f,
    @location(5) lightmap_uv: vec2f,
) -> Fragment {
    var out = placed(position, normal, uv, color);
    out.lightmap_uv = vec3f(lightmap_uv, 1.0);
    return out;
}

@vertex
fn vertex_with_both(
    @location(0) position: vec3f,
    @location(1) normal: vec3f,
    @location(2) uv: vec2f,
    @location(3) color: vec4f,
    @location(4) tangent: vec4f,
    @location(5) lightmap_uv: vec2f,
) -> Fragment {
    var out = with_tangent(placed(position, normal, uv, color), tangent);
    out.lightmap_uv = vec3f(lightmap_uv, 1.0);
    return out;
}

fn with_tangent(plain: Fragment, tangent: vec4f) -> Fragment {
    var out = plain;
    let turn = mat3x3f(draw.eye_from_model[0].xyz, draw.eye_from_model[1].xyz, draw.eye_from_model[2].xyz);
    let along = turn * tangent.xyz;
    let mirror = sign(determinant(mat3x3f(normalize(turn[0]), normalize(turn[1]), normalize(turn[2]))));
    out.normal = normalize(out.normal);
    out.tangent = vec4f(along / max(length(along), 1e-30), tangent.w * mirror);
    return out;
}

fn placed(position: vec3f, normal: vec3f, uv: vec2f, color: vec4f) -> Fragment {
    let is_flat = draw.style >= FLAT;
    let flat_uv = uv * draw.unwrap.xy + draw.unwrap.zw;
    let is_at_uv = is_flat && (draw.style & UNTRIMMED) == 0u;
    let from_eye = draw.eye_from_model * vec4f(select(position, vec3f(flat_uv, 0.0), is_at_uv), 1.0);
    let turned = (draw.normal_from_model * vec4f(normal, 0.0)).xyz;
    let tint = select(color, vec4f(1.0), is_flat);
    return Fragment(frame.clip_from_eye * from_eye, from_eye.xyz, turned, flat_uv, tint, flat_uv, vec4f(), vec3f());
}

// A corner of the square around a point's disk. `size.x` is its radius.
@vertex
fn splat(
    @builtin(vertex_index) corner: u32,
    @location(0) position: vec3f,
    @location(1) normal: vec3f,
    @location(2) size: vec2f,
    @location(3) color: vec4f,
) -> Fragment {
    let uv = vec2f(vec2u(corner & 1u, corner >> 1u));
    let across = perpendicular(normal);
    // A little above the surface, so that it shows on the mesh that it was sampled from.
    let offset = mat3x3f(across, cross(normal, across), normal) * vec3f(2.0 * uv - 1.0, 0.2);
    let from_eye = draw.eye_from_model * vec4f(position + offset * size.x * draw.splat_scale, 1.0);
    let turned = (draw.normal_from_model * vec4f(normal, 0.0)).xyz;
    return Fragment(frame.clip_from_eye * from_eye, from_eye.xyz, turned, uv, color, uv, vec4f(), vec3f());
}

fn perpendicular(unit: vec3f) -> vec3f {
    return normalize(cross(unit, select(vec3f(0.0, 1.0, 0.0), vec3f(1.0, 0.0, 0.0), abs(unit.y) > 0.7)));
}

fn footprint_of(in: Fragment) -> VtFootprint {
    // Beyond a clamped edge, the whole pixel falls on the last row or column.
    let is_beyond = (abs(in.covered_uv - 0.5) > vec2f(0.5001)) & (draw.region.wrap == vec2u(VT_CLAMP));
    let scale = select(vec2f(frame.pixel_scale), vec2f(0.0), is_beyond);
    return vt_footprint(draw.region, in.uv, dpdxFine(in.uv) * scale, dpdyFine(in.uv) * scale, frame.max_taps);
}

// A texel of a level with `size` texels. `index` is at most one outside it.
fn image_texel(map: texture_2d<f32>, index: vec2i, size: vec2i, level: u32) -> vec4f {
    let repeated = index + size * (vec2i(index < vec2i(0)) - vec2i(index >= size));
    let inside = select(index, repeated, draw.region.wrap == vec2u(VT_REPEAT));
    return textureLoad(map, clamp(inside, vec2i(0), size - 1), level);
}

fn image_bilinear(map: texture_2d<f32>, texel: vec2f, level: u32) -> vec4f {
    let side = f32(1u << level);
    let size = vec2i(ceil(draw.region.size / side));
    let position = texel / side - 0.5;
    let first = vec2i(floor(position));
    let share = fract(position);
    let top = mix(image_texel(map, first, size, level), image_texel(map, first + vec2i(1, 0), size, level), share.x);
    let bottom = mix(image_texel(map, first + vec2i(0, 1), size, level), image_texel(map, first + 1, size, level), share.x);
    return mix(top, bottom, share.y);
}

fn image_sample(map: texture_2d<f32>, footprint: VtFootprint) -> vec4f {
    let level = u32(footprint.level);
    let coarser = min(level + 1u, draw.region.last_level);
    var sum = vec4f(0.0);
    for (var tap = 0u; tap < footprint.taps; tap++) {
        let texel = vt_tap(draw.region, footprint, tap);
        sum += mix(image_bilinear(map, texel, level), image_bilinear(map, texel, coarser), fract(footprint.level));
    }
    return sum / f32(footprint.taps);
}

fn is_cut_out(in: Fragment, texel: vec4f) -> bool {
    let is_off_the_sheet = draw.style >= FLAT && any(abs(in.uv - 0.5) > vec2f(0.5));
    let is_off_the_disk = IS_SPLAT && length(in.uv - 0.5) > 0.5;
    return is_off_the_sheet || is_off_the_disk || texel.a * draw.color.a * in.color.a < draw.cutoff;
}

fn normal_of(in: Fragment) -> vec3f {
    let across = dpdy(in.position);
    let along = dpdx(in.position);
    let facet = normalize(cross(normalize(across), normalize(along)));
    // Normals are turned to the side that is seen.
    let given = in.normal * select(-1.0, 1.0, dot(in.normal, facet) >= 0.0);
    return select(facet, normalize(given), dot(given, given) > 1e-12);
}

fn shade(in: Fragment, normal: vec3f, maps: Maps) -> vec4f {
    var base = maps[0] * draw.color * in.color;
    if HAS_MAPS && draw.lone_layer != 0u {
        base = lone_layer(maps);
    }
    var color = base.rgb;
    var indirect = vec3f(0.0);
    if IS_LIT || SHOWS_LUX || SHOWS_LIGHT || SHOWS_BOUNCE {
        indirect = indirect_lux(in, normal);
    }
    if SHOWS_OCCLUSION && draw.style < FLAT {
        color = occlusion.unoccluded;
    } else if SHOWS_LUX {
        color = lux_color(luminance(illuminance(in.position, normal) + indirect));
    } else if SHOWS_LIGHT {
        color = (illuminance(in.position, normal) + indirect) / PI;
    } else if SHOWS_BOUNCE {
        color = indirect / PI;
    } else if IS_LIT {
        let orm = maps[2].rgb * vec3f(mapped_openness(in), draw.roughness, draw.metallic);
        color = reflected(Point(in.position, normal, color, orm.g, orm.b, orm.r), indirect) + maps[3].rgb * draw.emissive;
    } else if draw.style >= FLAT {
        let square = vec2u(in.pixel.xy) >> vec2u(3u);
        color = mix(vec3f(select(0.2, 0.35, ((square.x ^ square.y) & 1u) == 1u)), color, base.a);
    } else {
        color *= occlusion.open;
    }
    if (SHOWS_PHOTOS || SHOWS_TILES) && draw.tint != 0u {
        color = pow(unpack4x8unorm(draw.tint).rgb, vec3f(2.2)) * (0.2 + 0.8 * min(luminance(color), 1.0));
    }
    if (draw.style & FLAT_UNUSED) != 0u {
        color = vec3f(0.22, 0.01, 0.015) + luminance(color) * vec3f(0.35, 0.06, 0.06);
    }
    // The target holds half floats.
    return vec4f(clamp(color, vec3f(0.0), vec3f(60000.0)), select(1.0, base.a, BLENDS));
}

fn luminance(color: vec3f) -> f32 {
    return dot(color, vec3f(0.2126, 0.7152, 0.0722));
}

// Red at level 0, and on through the rainbow. The panel's legend has the same colours.
fn level_color(level: f32) -> vec3f {
    let hue = level * 6.0 / 7.0;
    return clamp(abs((hue + vec3f(0.0, 4.0, 2.0)) % 6.0 - 3.0) - 1.0, vec3f(0.02), vec3f(1.0));
}

fn tinted_by_level(color: vec4f, level: f32) -> vec4f {
    return vec4f(level_color(level) * (0.12 + 0.8 * min(luminance(color.rgb), 1.0)), color.a);
}

@fragment
fn image_color(in: Fragment) -> @location(0) vec4f {
    look_up_occlusion(in);
    let footprint = footprint_of(in);
    let maps = image_maps(footprint);
    let normal = mapped_normal(in, maps);
    if CUTS_OUT && is_cut_out(in, maps[0]) {
        discard;
    }
    let color = shade(in, normal, maps);
    let is_textured = draw.region.last_level > 0u;
    return select(color, tinted_by_level(color, floor(footprint.level)), SHOWS_MIPS && is_textured);
}

@fragment
fn tiles_color(in: Fragment) -> @location(0) vec4f {
    look_up_occlusion(in);
    let footprint = footprint_of(in);
    let pixel_in_texels = fwidth(in.uv) * draw.region.size;
    let maps = tiles_maps(footprint);
    let normal = mapped_normal(in, maps);
    if CUTS_OUT && is_cut_out(in, maps[0]) {
        discard;
    }
    var color = shade(in, normal, maps);
    if SHOWS_MIPS || SHOWS_TILES {
        let centre = VtFootprint(footprint.centre, vec2f(0.0), footprint.level, 1u);
        let place = vt_resident(draw.region, vt_tap(draw.region, centre, 0u), u32(footprint.level));
        let to_edge = min(place.within, f32(vt_atlas.tile) - place.within) * f32(1u << place.level);
        let pixels = to_edge / max(pixel_in_texels, vec2f(1e-6));
        let line = vec4f(level_color(f32(place.level)), 1.0);
        let outlined = mix(line, color, smoothstep(0.5, 1.25, min(pixels.x, pixels.y)));
        color = select(outlined, tinted_by_level(color, f32(place.level)), SHOWS_MIPS);
    }
    return color;
}

@fragment
fn image_depth(in: Fragment) {
    if is_cut_out(in, or_white(image_sample(image, footprint_of(in)))) {
        discard;
    }
}

@fragment
fn tiles_depth(in: Fragment) {
    if is_cut_out(in, or_white(vt_sample(draw.region, footprint_of(in)))) {
        discard;
    }
}

// `indirect/gbuffer.wgsl` or `ssdo/surface.wgsl` says what a texel holds.
@fragment
fn image_gbuffer(in: Fragment) -> GBufferTexel {
    let normal = normal_of(in);
    let texel = or_white(image_sample(image, footprint_of(in)));
    if CUTS_OUT && is_cut_out(in, texel) {
        discard;
    }
    return gbuffer_texel(in, normal, texel);
}

// The colour is that of the tile which covers the whole atlas, so it does not depend on the camera.
@fragment
fn tiles_gbuffer(in: Fragment) -> GBufferTexel {
    let footprint = footprint_of(in);
    let normal = normal_of(in);
    if CUTS_OUT && is_cut_out(in, or_white(vt_sample(draw.region, footprint))) {
        discard;
    }
    let root = vt_atlas.levels - 1u - firstTrailingBit(vt_atlas.tile);
    return gbuffer_texel(in, normal, or_white(vt_fetch(vt_resident(draw.region, vt_tap(draw.region, footprint, 0u), root))));
}

// The UV within the texture, the number of the draw, and the depth.
fn located(in: Fragment, footprint: VtFootprint) -> vec4f {
    let texel = vt_tap(draw.region, VtFootprint(footprint.centre, vec2f(0.0), 0.0, 1u), 0u);
    return vec4f(texel / draw.region.size, f32(draw.number), in.pixel.z);
}

@fragment
fn image_locate(in: Fragment) -> @location(0) vec4f {
    let footprint = footprint_of(in);
    if CUTS_OUT && is_cut_out(in, or_white(image_sample(image, footprint))) {
        discard;
    }
    return located(in, footprint);
}

@fragment
fn tiles_locate(in: Fragment) -> @location(0) vec4f {
    let footprint = footprint_of(in);
    if CUTS_OUT && is_cut_out(in, or_white(vt_sample(draw.region, footprint))) {
        discard;
    }
    return located(in, footprint);
}
