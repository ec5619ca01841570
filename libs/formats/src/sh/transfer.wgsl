// Relights the vertices of a Bakehouse transfer (.prt), in a compute or a vertex shader.
//
// Append this file to a shader that declares these, in any group:
//
//     var<storage, read> prt_words: array<u32>;      // Transfer::words: upload it once
//     var<storage, read> prt_light: array<vec4f>;    // ShaderLight::pack: whenever the light or the eye moves
//
// and call any of these. `vertex` is an index of Transfer::triangles.
//
//     prt_color(vertex) -> vec3f              // the radiance towards the eye: the sum of the next two
//     prt_diffuse(vertex) -> vec3f            // with the albedo and the bounced light
//     prt_specular(vertex, mirror) -> vec3f   // the Phong highlight about a unit direction
//     prt_position(vertex), prt_normal(vertex), prt_albedo(vertex) -> vec3f
//     prt_vertex_count() -> u32
//
// Colours are linear RGB. Places and directions are in the mesh's own space, from Transfer::origin.

// Words of the header. A block is four coefficients, in two words. The scales multiply them.
const PRT_VERTICES = 0u;
const PRT_STRIDE = 1u;
const PRT_BLOCKS = 2u;
const PRT_BOUNCED_BLOCKS = 3u;
const PRT_SCALE = 4u;
const PRT_BOUNCED_SCALE = 5u;
// Each vertex then has its position, normal and albedo; its shadowed blocks; and a red, a green and a
// blue block for each of its bounced ones.
const PRT_HEADER_WORDS = 6u;
const PRT_VERTEX_WORDS = 9u;

// Entries of the light. The counts are the blocks in a row, and the bands of the highlight.
const PRT_EYE = 0u;
const PRT_COUNTS = 1u;
// A row has red, green and blue for each block. The first is the diffuse light. One for each harmonic
// of the highlight follows: the light's product matrix, times the lobe's factor.
const PRT_ROWS = 2u;

fn prt_vertex_count() -> u32 {
    return prt_words[PRT_VERTICES];
}

fn prt_start(vertex: u32) -> u32 {
    return PRT_HEADER_WORDS + vertex * prt_words[PRT_STRIDE];
}

fn prt_floats(at: u32) -> vec3f {
    return bitcast<vec3f>(vec3u(prt_words[at], prt_words[at + 1u], prt_words[at + 2u]));
}

fn prt_position(vertex: u32) -> vec3f {
    return prt_floats(prt_start(vertex));
}

fn prt_normal(vertex: u32) -> vec3f {
    return prt_floats(prt_start(vertex) + 3u);
}

fn prt_albedo(vertex: u32) -> vec3f {
    return prt_floats(prt_start(vertex) + 6u);
}

fn prt_block(at: u32) -> vec4f {
    return vec4f(unpack2x16snorm(prt_words[at]), unpack2x16snorm(prt_words[at + 1u]));
}

// A row of the light, times the shadowed transfer of a vertex.
fn prt_dot(vertex: u32, row: u32) -> vec3f {
    let row_blocks = u32(prt_light[PRT_COUNTS].x);
    let blocks = min(row_blocks, prt_words[PRT_BLOCKS]);
    let first = prt_start(vertex) + PRT_VERTEX_WORDS;
    var sum = vec3f(0.0);
    for (var block = 0u; block < blocks; block++) {
        let at = PRT_ROWS + 3u * (row * row_blocks + block);
        sum += prt_block(first + 2u * block) * mat3x4f(prt_light[at], prt_light[at + 1u], prt_light[at + 2u]);
    }
    return sum * bitcast<f32>(prt_words[PRT_SCALE]);
}

fn prt_diffuse(vertex: u32) -> vec3f {
    let blocks = min(u32(prt_light[PRT_COUNTS].x), prt_words[PRT_BOUNCED_BLOCKS]);
    let first = prt_start(vertex) + PRT_VERTEX_WORDS + 2u * prt_words[PRT_BLOCKS];
    var bounced = vec3f(0.0);
    for (var block = 0u; block < blocks; block++) {
        let at = PRT_ROWS + 3u * block;
        let word = first + 6u * block;
        bounced += vec3f(
            dot(prt_block(word), prt_light[at]),
            dot(prt_block(word + 2u), prt_light[at + 1u]),
            dot(prt_block(word + 4u), prt_light[at + 2u]),
        );
    }
    let light = prt_dot(vertex, 0u) + bounced * bitcast<f32>(prt_words[PRT_BOUNCED_SCALE]);
    return max(light * prt_albedo(vertex), vec3f(0.0));
}

// Each harmonic of the mirror direction weights its row as the recurrence reaches it, so that no
// array of them takes up registers.
fn prt_specular(vertex: u32, mirror: vec3f) -> vec3f {
    let bands = u32(prt_light[PRT_COUNTS].y);
    var sum = vec3f(0.0);
    // (x + iy) to the power m, and the factor of the harmonic with l = m.
    var around = vec2f(1.0, 0.0);
    var diagonal = 0.28209479;
    for (var m = 0u; m < bands; m++) {
        let order = f32(m);
        // With that of the band before, over the last rise.
        var polar = vec2f(diagonal, 0.0);
        for (var l = m; l < bands; l++) {
            let centre = 1u + l * (l + 1u);
            sum += polar.x * around.x * prt_dot(vertex, centre + m);
            if m > 0u {
                sum += polar.x * around.y * prt_dot(vertex, centre - m);
            }
            let next = f32(l + 1u);
            let rise = sqrt((4.0 * next * next - 1.0) / (next * next - order * order));
            polar = vec2f(rise * (mirror.z * polar.x - polar.y), polar.x / rise);
        }
        around = vec2f(dot(around, vec2f(mirror.x, -mirror.y)), dot(around, mirror.yx));
        diagonal *= sqrt(select(1.0, 2.0, m == 0u) * (2.0 * order + 3.0) / (2.0 * order + 2.0));
    }
    return max(sum, vec3f(0.0));
}

fn prt_color(vertex: u32) -> vec3f {
    let normal = prt_normal(vertex);
    let ray = prt_position(vertex) - prt_light[PRT_EYE].xyz;
    let square = dot(ray, ray);
    // An eye on the vertex looks straight down at it.
    let view = select(-normal, ray * inverseSqrt(max(square, 1e-30)), square > 1e-30);
    return prt_diffuse(vertex) + prt_specular(vertex, reflect(view, normal));
}
