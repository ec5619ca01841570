// Evaluates a Bakehouse measured material (.mlvq).
//
// Append this file to a shader that declares this, in any group:
//
//     var<storage, read> btf_words: array<u32>;    // Btf::words
//
// and call one of these. `material` counts from 0, and is 0 in a file of one material.
//
//     btf_evaluate_pixel(material, uv, dpdx(uv), dpdy(uv), view, light) -> vec3f  // the mean
//     btf_evaluate_lod(material, uv, lod, view, light) -> vec3f  // trilinear; repeats
//     btf_evaluate(material, uv, view, light) -> vec3f           // the same at a lod of 0
//     btf_evaluate_texel(material, texel, view, light) -> vec3f  // one texel of level 0
//     btf_lod(material, dpdx(uv), dpdy(uv)) -> f32
//     btf_size(material) -> vec2u
//     btf_levels(material) -> u32                                // 1 in a file without mips
//     btf_has_one_view() -> bool
//
// To look up several places for one pair of directions, pass btf_query(material, view, light) to
// btf_footprint(query, uv, ddx, ddy), btf_filtered(query, uv, lod), btf_texel(query, texel) or the
// rough btf_estimate(query, uv, lod).
//
// `view` and `light` are unit vectors away from the surface, in the frame of glTF's normal maps:
// +Z is the normal, +X is towards growing u, and +Y is towards falling v (v = 0 is the top row).
//
// The result is linear RGB: the BRDF in 1/sr, times the light's cosine. Multiply it by the
// irradiance on a plane that faces the light, and by no further cosine. A white matte surface that
// faces the light gives 1/pi. A light below the horizon gives 0.

// Words of the header.
// The first is the place of what `Btf::words` has unpacked, in a file with factors.
const BTF_DIRECTORY = 3u;
const BTF_ENCODING = 4u;
const BTF_POWER = 5u;
const BTF_FLAGS = 6u;
const BTF_TURN = 8u;
const BTF_FULL_LIGHT = 10u;
const BTF_REACH = 11u;
const BTF_ALPHAS = 12u;
const BTF_BETAS = 13u;
const BTF_SECTORS = 14u;
const BTF_RING_COUNT = 15u;
const BTF_MATERIAL_COUNT = 16u;
const BTF_RINGS = 17u;
const BTF_TABLES = 32u;
const BTF_MATERIALS = 82u;

// Flags.
const BTF_IS_FLIPPED = 2u;
const BTF_HAS_FACTORS = 4u;
const BTF_HAS_MIPS = 8u;

const BTF_PI = 3.14159265;
const BTF_ALL_WORDS = vec3u(1024u);
// Along a side of the grid that finds a direction's triangle.
const BTF_CELLS = 64u;

struct BtfTable {
    scales: u32,
    entries: u32,
    low_bits: u32,
    width: u32,
}

// A position between step `first` and the next.
struct BtfSpan {
    first: u32,
    share: f32,
}

// A light's position in the onion.
struct BtfCell {
    alpha: BtfSpan,
    beta: BtfSpan,
}

// The three measured directions around one.
struct BtfCorners {
    numbers: vec3u,
    shares: vec3f,
}

// All that depends on the directions alone. Ring 0 is the pole, whose onion does not turn.
struct BtfQuery {
    material: u32,
    // The first word of the material's record.
    record: u32,
    views: BtfCorners,
    lights: BtfCorners,
    sector: BtfSpan,
    ring: BtfSpan,
    inner: BtfCell,
    outer: BtfCell,
    factor: f32,
}

// A row of the next codebook, and what to multiply it by.
struct BtfLink {
    row: u32,
    scale: f32,
}

fn btf_number(word: u32) -> f32 {
    return bitcast<f32>(btf_words[word]);
}

fn btf_has(flags: u32) -> bool {
    return (btf_words[BTF_FLAGS] & flags) != 0u;
}

// In the order P6, P4, poles, P3, M, P2, P1, I2, I1, C.
fn btf_table(number: u32) -> BtfTable {
    let at = BTF_TABLES + 5u * number;
    let low_bits = btf_words[at + 3u];
    return BtfTable(btf_words[at], btf_words[at + 1u], low_bits, low_bits + btf_words[at + 4u]);
}

fn btf_entry(table: BtfTable, number: u32) -> vec2u {
    let bit = number * table.width;
    let word = table.entries + (bit >> 5u);
    let skipped = bit & 31u;
    // In two steps, because a shift by 32 would be a shift by 0.
    let bits = (btf_words[word] >> skipped) | ((btf_words[word + 1u] << 1u) << (31u - skipped));
    let entry = bits & ((1u << table.width) - 1u);
    return vec2u(entry & ((1u << table.low_bits) - 1u), entry >> table.low_bits);
}

fn btf_link(table: BtfTable, number: u32) -> BtfLink {
    let entry = btf_entry(table, number);
    return BtfLink(entry.x, btf_number(table.scales + entry.y));
}

// The built-in one may be coarse, and is undefined on the axes.
fn btf_atan2(y: vec4f, x: vec4f) -> vec4f {
    let ratio = min(abs(y), abs(x)) / max(max(abs(y), abs(x)), vec4f(1e-30));
    let s = ratio * ratio;
    let tail = (((0.0028662257 * s - 0.016165737) * s + 0.042909615) * s - 0.07528964) * s + 0.10656264;
    let octant = ratio * ((((tail * s - 0.142089) * s + 0.19993551) * s - 0.33333147) * s + 1.0);
    let quadrant = select(octant, 0.5 * BTF_PI - octant, abs(y) > abs(x));
    let upper = select(quadrant, BTF_PI - quadrant, x < vec4f(0.0));
    return select(upper, -upper, y < vec4f(0.0));
}

// A direction in the frame whose +X is `axis`.
fn btf_turned_back(direction: vec3f, axis: vec2f) -> vec3f {
    return vec3f(dot(axis, direction.xy), axis.x * direction.y - axis.y * direction.x, direction.z);
}

fn btf_span(position: f32, spans: u32) -> BtfSpan {
    let first = min(u32(max(position, 0.0)), spans - 1u);
    return BtfSpan(first, saturate(position - f32(first)));
}

fn btf_cell(angles: vec2f) -> BtfCell {
    let spans = vec2u(btf_words[BTF_ALPHAS], btf_words[BTF_BETAS]) - 1u;
    let position = (angles * (0.5 / btf_number(BTF_REACH)) + 0.5) * vec2f(spans);
    return BtfCell(btf_span(position.x, spans.x), btf_span(position.y, spans.y));
}

fn btf_ring(theta: f32) -> BtfSpan {
    var first = 0u;
    var inner = 0.0;
    while first + 1u < btf_words[BTF_RING_COUNT] && btf_number(BTF_RINGS + first) < theta {
        inner = btf_number(BTF_RINGS + first);
        first++;
    }
    return BtfSpan(first, saturate((theta - inner) / (btf_number(BTF_RINGS + first) - inner)));
}

// `grid` is the place of a triangulation: lists, for each cell, of the places of triangles.
fn btf_around(grid: u32, direction: vec3f) -> BtfCorners {
    let point = direction.xy / (1.0 + max(direction.z, 0.0));
    let cell = min(vec2u(max(point + 1.0, vec2f(0.0)) * f32(BTF_CELLS / 2u)), vec2u(BTF_CELLS - 1u));
    let list = grid + cell.y * BTF_CELLS + cell.x;
    var best = btf_words[btf_words[list]];
    var shares = vec3f(-1e30);
    for (var entry = btf_words[list]; entry < btf_words[list + 1u]; entry++) {
        let triangle = btf_words[entry];
        let head = btf_numbers(triangle);
        let tail = btf_numbers(triangle + 3u);
        let later = (point - head.xy) * mat2x2f(vec2f(head.z, tail.x), tail.yz);
        let within = vec3f(1.0 - later.x - later.y, later);
        if min(within.x, min(within.y, within.z)) > min(shares.x, min(shares.y, shares.z)) {
            best = triangle;
            shares = within;
        }
    }
    shares = max(shares, vec3f(0.0));
    let numbers = vec3u(btf_words[best + 6u], btf_words[best + 7u], btf_words[best + 8u]);
    shares /= max(shares.x + shares.y + shares.z, 1e-30);
    return BtfCorners(numbers, shares * (1.0 + dot(btf_numbers(best + 9u), shares * shares.yzx)));
}

fn btf_record(material: u32) -> u32 {
    return BTF_MATERIALS + 7u * min(material, btf_words[BTF_MATERIAL_COUNT] - 1u);
}

fn btf_query(material: u32, to_view: vec3f, to_light: vec3f) -> BtfQuery {
    let turn = vec2f(btf_number(BTF_TURN), btf_number(BTF_TURN + 1u));
    let view = btf_turned_back(to_view, turn);
    let light = btf_turned_back(to_light, turn);
    var query: BtfQuery;
    query.material = min(material, btf_words[BTF_MATERIAL_COUNT] - 1u);
    query.record = btf_record(material);
    query.factor = btf_number(query.record + 3u) * saturate(light.z / btf_number(BTF_FULL_LIGHT));
    if btf_has(BTF_HAS_FACTORS | BTF_HAS_MIPS) {
        let directory = btf_words[BTF_DIRECTORY];
        query.views = BtfCorners(vec3u(0u), vec3f(1.0, 0.0, 0.0));
        if btf_words[directory + 2u] > 1u {
            query.views = btf_around(btf_words[directory], view);
        }
        query.lights = btf_around(btf_words[directory + 1u], light);
    }
    if btf_has(BTF_HAS_FACTORS) {
        return query;
    }

    let radius = length(view.xy);
    let axis = select(vec2f(1.0, 0.0), view.xy / max(radius, 1e-12), radius > 1e-12);
    let relative = btf_turned_back(light, axis);
    // The view's azimuth and its angle from the normal, then alpha and beta.
    let angles = btf_atan2(
        vec4f(axis.y, radius, relative.y, relative.x),
        vec4f(axis.x, view.z, relative.z, length(relative.yz)),
    );
    let turns = angles.x / (2.0 * BTF_PI) + select(0.0, 1.0, angles.x < 0.0);
    query.sector = btf_span(turns * f32(btf_words[BTF_SECTORS]), btf_words[BTF_SECTORS]);
    query.ring = btf_ring(angles.y);
    query.outer = btf_cell(angles.zw);
    query.inner = query.outer;
    if query.ring.first == 0u {
        query.inner = btf_cell(btf_atan2(light.yxyx, vec2f(light.z, length(light.yz)).xyxy).xy);
    }
    return query;
}

// Step `alpha` of the rows of P2 and I2 in `rows`: luminance times 255, and chrominance codes.
fn btf_along(rows: vec2u, alpha: u32, beta: BtfSpan) -> vec3f {
    let alphas = btf_words[BTF_ALPHAS];
    let betas = btf_words[BTF_BETAS];
    let link = btf_link(btf_table(5u), rows.x * alphas + alpha);
    let p1 = btf_table(6u);
    let luminances = link.row * betas + beta.first;
    let i1 = btf_table(8u);
    let colours = btf_entry(btf_table(7u), rows.y * alphas + alpha).x * betas + beta.first;
    let c = btf_table(9u);
    let near = vec3u(btf_entry(p1, luminances).x, btf_entry(c, btf_entry(i1, colours).x));
    let far = vec3u(btf_entry(p1, luminances + 1u).x, btf_entry(c, btf_entry(i1, colours + 1u).x));
    return (vec3f(near) + (vec3f(far) - vec3f(near)) * beta.share) * vec3f(link.scale, 1.0, 1.0);
}

// A row of M: stored luminance, and the chrominances times that.
fn btf_slice(link: BtfLink, cell: BtfCell) -> vec3f {
    let rows = btf_entry(btf_table(4u), link.row);
    let near = btf_along(rows, cell.alpha.first, cell.beta);
    let far = btf_along(rows, cell.alpha.first + 1u, cell.beta);
    let blend = near + (far - near) * cell.alpha.share;
    return link.scale * blend.x / 255.0 * vec3f(1.0, (blend.yz - 8192.0) / 1024.0);
}

fn btf_to_linear(stored: vec3f, knee: f32) -> vec3f {
    if btf_words[BTF_ENCODING] == 2u {
        let y = knee * (exp(min(stored.x, 6.0) * 5.0) - 1.0);
        let chromaticity = vec2f(0.19783, 0.46832) + stored.yz / max(3.0 * stored.x, 1e-12);
        let u = chromaticity.x;
        let v = max(chromaticity.y, 0.05);
        let xyz = y * vec3f(9.0 * u / (4.0 * v), 1.0, (12.0 - 3.0 * u - 20.0 * v) / (4.0 * v));
        let red = dot(xyz, vec3f(3.24097, -1.537383, -0.498611));
        let green = dot(xyz, vec3f(-0.969244, 1.875968, 0.041555));
        let blue = dot(xyz, vec3f(0.05563, -0.203977, 1.056972));
        return max(vec3f(red, green, blue), vec3f(0.0));
    }
    let offsets = vec3f(1.402 * stored.z, -0.344136 * stored.y - 0.714136 * stored.z, 1.772 * stored.y);
    let pixel = saturate(stored.x + offsets);
    if btf_words[BTF_ENCODING] == 1u {
        let raised = pow(max(pixel, vec3f(1e-30)), vec3f(btf_number(BTF_POWER)));
        return select(vec3f(0.0), raised, pixel > vec3f(0.0));
    }
    return select(pow((pixel + 0.055) / 1.055, vec3f(2.4)), pixel / 12.92, pixel <= vec3f(0.04045));
}

// A texel of level 0, counted along the images' rows, as stored luminance and chrominance.
fn btf_follow_codebooks(query: BtfQuery, pixel: u32) -> vec3f {
    let top = btf_link(btf_table(0u), btf_words[query.record + 2u] + pixel);
    let sectors = btf_words[BTF_SECTORS];
    var sum = vec3f(0.0);
    for (var corner = 0u; corner < 4u; corner++) {
        let side = corner >> 1u;
        let ring = query.ring.first + (corner & 1u);
        var link: BtfLink;
        var cell = query.outer;
        if ring == 0u {
            link = btf_link(btf_table(2u), top.row);
            cell = query.inner;
        } else {
            let sector = btf_link(btf_table(1u), top.row * sectors + (query.sector.first + side) % sectors);
            link = btf_link(btf_table(3u), sector.row * btf_words[BTF_RING_COUNT] + ring - 1u);
            link.scale *= sector.scale;
        }
        link.scale *= select(1.0 - query.sector.share, query.sector.share, side == 1u);
        link.scale *= select(1.0 - query.ring.share, query.ring.share, (corner & 1u) == 1u);
        sum += btf_slice(link, cell);
    }
    return top.scale * sum;
}

// Four signed bytes. Each is divided by 127, and none is -128.
fn btf_bytes(word: u32) -> vec4f {
    return unpack4x8snorm(btf_words[word]);
}

fn btf_numbers(word: u32) -> vec3f {
    return bitcast<vec3f>(vec3u(btf_words[word], btf_words[word + 1u], btf_words[word + 2u]));
}

// The biases of a view's three rows, blended.
fn btf_bias(rows: vec3u, shares: vec3f) -> vec3f {
    return mat3x3f(btf_numbers(rows.x), btf_numbers(rows.y), btf_numbers(rows.z)) * shares;
}

// A word of each of a view's three rows, blended.
fn btf_weights(words: vec3u, shares: vec3f) -> vec4f {
    return mat3x4f(btf_bytes(words.x), btf_bytes(words.y), btf_bytes(words.z)) * shares;
}

// One or four texels of a level, as stored luminance and chrominance. Of each channel it sums at
// most `most_words` times four components.
fn btf_sum_factors(query: BtfQuery, level: u32, pixels: vec4u, count: u32, most_words: vec3u) -> mat4x3f {
    let directory = btf_words[BTF_DIRECTORY];
    let factors = btf_words[directory + 4u + min(level, 1u)];
    let ends = vec3u(btf_words[factors], btf_words[factors + 1u], btf_words[factors + 2u]);
    let first_texel = btf_words[btf_words[directory + 6u + query.material] + level];
    let texels = btf_words[factors + 3u] + (first_texel + pixels) * ends.z;
    let scales = factors + 4u;
    let row_words = 3u + ends.z;
    let lights = scales + 4u * ends.z + query.lights.numbers * row_words;
    let views = query.views.numbers * btf_words[directory + 3u] * row_words;
    let shares = mat3x3f(
        query.views.shares.x * query.lights.shares,
        query.views.shares.y * query.lights.shares,
        query.views.shares.z * query.lights.shares,
    );
    let has_views = btf_words[directory + 2u] > 1u;
    let bias = btf_bias(lights + views.x, shares[0]) + btf_bias(lights + views.y, shares[1])
        + btf_bias(lights + views.z, shares[2]);

    var sums: mat3x4f;
    var start = 0u;
    for (var channel = 0u; channel < 3u; channel++) {
        var sum = vec4f(0.0);
        let end = min(ends[channel], start + most_words[channel]);
        for (var word = start; word < end; word++) {
            let at = lights + 3u + word;
            var weights = btf_weights(at + views.x, shares[0]);
            if has_views {
                weights += btf_weights(at + views.y, shares[1]) + btf_weights(at + views.z, shares[2]);
            }
            weights *= vec4f(btf_numbers(scales + 4u * word), btf_number(scales + 4u * word + 3u));
            sum.x += dot(weights, btf_bytes(texels.x + word));
            if count > 1u {
                let others = mat3x4f(btf_bytes(texels.y + word), btf_bytes(texels.z + word), btf_bytes(texels.w + word));
                sum += vec4f(0.0, weights * others);
            }
        }
        sums[channel] = bias[channel] + 127.0 * 127.0 * sum;
        start = ends[channel];
    }
    return transpose(sums);
}

fn btf_level_size(query: BtfQuery, level: u32) -> vec2u {
    return max(btf_size(query.material) >> vec2u(level), vec2u(1u));
}

// The texel `first` of a level alone, or with the three to its right and below, in linear light.
fn btf_blend(query: BtfQuery, level: u32, first: vec2u, count: u32, shares: vec4f, most_words: vec3u) -> vec3f {
    let size = btf_level_size(query, level);
    let x = (first.x % size.x + vec4u(0u, 1u, 0u, 1u)) % size.x;
    let y = (first.y % size.y + vec4u(0u, 0u, 1u, 1u)) % size.y;
    let pixels = select(y, size.y - 1u - y, btf_has(BTF_IS_FLIPPED)) * size.x + x;
    let is_factors = level > 0u || btf_has(BTF_HAS_FACTORS);
    var sums: mat4x3f;
    if is_factors {
        sums = btf_sum_factors(query, level, pixels, count, most_words);
    }
    var sum = vec3f(0.0);
    for (var corner = 0u; corner < count; corner++) {
        var stored = sums[corner];
        if !is_factors {
            stored = btf_follow_codebooks(query, pixels[corner]);
        } else if btf_words[BTF_ENCODING] == 2u {
            // Near black, an error in chrominance would make any colour at all.
            let luma = clamp(stored.x, 0.0, 6.0);
            stored = vec3f(luma, clamp(stored.yz, vec2f(-1.5 * luma), vec2f(1.5 * luma)));
        }
        sum += shares[corner] * btf_to_linear(stored, btf_number(query.record + 4u));
    }
    return query.factor * sum;
}

// One texel of level 0. The material repeats.
fn btf_texel(query: BtfQuery, texel: vec2u) -> vec3f {
    return btf_blend(query, 0u, texel, 1u, vec4f(1.0), BTF_ALL_WORDS);
}

// Trilinear. The material repeats.
fn btf_filtered(query: BtfQuery, uv: vec2f, lod: f32) -> vec3f {
    let between = clamp(lod, 0.0, f32(btf_levels(query.material) - 1u));
    var sum = vec3f(0.0);
    for (var level = u32(between); level <= u32(ceil(between)); level++) {
        let size = vec2f(btf_level_size(query, level));
        let position = fract(uv) * size - 0.5;
        let share = fract(position);
        let shares = vec2f(1.0 - share.x, share.x).xyxy * vec2f(1.0 - share.y, share.y).xxyy;
        // One period further on, so that the texel before the first has a positive number.
        let first = vec2u(floor(position) + size);
        sum += (1.0 - abs(between - f32(level))) * btf_blend(query, level, first, 4u, shares, BTF_ALL_WORDS);
    }
    return sum;
}

// The mean over a pixel, from four trilinear lookups within it; or from one, if it is within a texel.
fn btf_footprint(query: BtfQuery, uv: vec2f, ddx: vec2f, ddy: vec2f) -> vec3f {
    let size = vec2f(btf_size(query.material));
    let spread = 0.25 * saturate(max(length(ddx * size), length(ddy * size)) - 1.0);
    let lod = btf_lod(query.material, 0.5 * ddx, 0.5 * ddy);
    let count = select(1u, 4u, spread > 0.0);
    var sum = vec3f(0.0);
    for (var tap = 0u; tap < count; tap++) {
        let offset = select(vec2f(-spread), vec2f(spread), (vec2u(tap) & vec2u(1u, 2u)) != vec2u(0u));
        sum += btf_filtered(query, uv + offset.x * ddx + offset.y * ddy, lod);
    }
    return sum / f32(count);
}

// The nearest texel of the nearest level, from its largest components only.
fn btf_estimate(query: BtfQuery, uv: vec2f, lod: f32) -> vec3f {
    let level = u32(clamp(lod + 0.5, 0.0, f32(btf_levels(query.material) - 1u)));
    let texel = vec2u(fract(uv) * vec2f(btf_level_size(query, level)));
    return btf_blend(query, level, texel, 1u, vec4f(1.0), vec3u(3u, 1u, 1u));
}

fn btf_size(material: u32) -> vec2u {
    let record = btf_record(material);
    return vec2u(btf_words[record], btf_words[record + 1u]);
}

fn btf_levels(material: u32) -> u32 {
    let size = btf_size(material);
    return select(1u, firstLeadingBit(size.x | size.y) + 1u, btf_has(BTF_HAS_MIPS));
}

fn btf_lod(material: u32, ddx: vec2f, ddy: vec2f) -> f32 {
    let size = vec2f(btf_size(material));
    let square = max(dot(ddx * size, ddx * size), dot(ddy * size, ddy * size));
    return max(0.5 * log2(max(square, 1.0)) - 0.6, 0.0);
}

fn btf_has_one_view() -> bool {
    // The number of views follows the materials' names.
    let materials = btf_words[BTF_MATERIAL_COUNT];
    var word = BTF_MATERIALS + 7u * materials;
    for (var material = 0u; material < materials; material++) {
        word += 1u + (btf_words[word] + 3u) / 4u;
    }
    return btf_words[word] == 1u;
}

fn btf_evaluate_texel(material: u32, texel: vec2u, view: vec3f, light: vec3f) -> vec3f {
    return btf_texel(btf_query(material, view, light), texel);
}

fn btf_evaluate_lod(material: u32, uv: vec2f, lod: f32, view: vec3f, light: vec3f) -> vec3f {
    if light.z <= 0.0 {
        return vec3f(0.0);
    }
    return btf_filtered(btf_query(material, view, light), uv, lod);
}

fn btf_evaluate_pixel(material: u32, uv: vec2f, ddx: vec2f, ddy: vec2f, view: vec3f, light: vec3f) -> vec3f {
    if light.z <= 0.0 {
        return vec3f(0.0);
    }
    return btf_footprint(btf_query(material, view, light), uv, ddx, ddy);
}

fn btf_evaluate(material: u32, uv: vec2f, view: vec3f, light: vec3f) -> vec3f {
    return btf_evaluate_lod(material, uv, 0.0, view, light);
}
