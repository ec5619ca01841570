// Samples a Bakehouse virtual texture, with trilinear and anisotropic filtering and no tile seams.
//
// Append this file to a shader that declares these four, in any group:
//
//     var<uniform> vt_atlas: VtAtlas;               // PageTable::header
//     var<storage, read> vt_pages: array<vec2u>;    // PageTable::entries
//     var vt_cache: texture_2d<f32>;                // the resident tiles, one mip level
//     var vt_bilinear: sampler;                     // linear, not anisotropic
//
// A filtered sample is a weighted sum of probes. Each probe finds its own tile and stays inside
// that tile's border, so a footprint can span any number of tiles.

struct VtAtlas {
    size: vec2u,
    tile: u32,
    border: u32,
    levels: u32,
    // The page table has 2^table_bits entries.
    table_bits: u32,
    unused: vec2u,
}

// The rectangle of the atlas that UVs 0..1 cover: one source, or the whole atlas.
struct VtRegion {
    origin: vec2u,
    size: vec2f,
    wrap: vec2u,
    layer: u32,
    // The coarsest level to sample.
    last_level: u32,
}

const VT_REPEAT = 0u;
const VT_MIRROR = 1u;
const VT_CLAMP = 2u;

// What a pixel covers: `taps` trilinear samples, spread along `span`.
struct VtFootprint {
    // In texels of level 0, from the region's origin.
    centre: vec2f,
    span: vec2f,
    level: f32,
    taps: u32,
}

// One bilinear fetch.
struct VtProbe {
    texel: vec2f,
    level: u32,
    weight: f32,
}

// A point in a tile.
struct VtPlace {
    // The tile, as `PageTable::key` names it.
    page: u32,
    level: u32,
    // In texels from the tile's corner, border not counted.
    within: vec2f,
    // Its column in the cache, and its row << 16; VT_ABSENT if that is not known.
    slot: u32,
}

const VT_ABSENT = 0xffffffffu;

// For UVs in atlas space, as the store's mesh has them.
fn vt_whole_atlas(layer: u32) -> VtRegion {
    return VtRegion(vec2u(0u), vec2f(vt_atlas.size), vec2u(VT_CLAMP), layer, vt_atlas.levels - 1u);
}

// `ddx` and `ddy` are the screen derivatives of `uv`. `max_taps` is the most anisotropy; 1 is trilinear.
fn vt_footprint(region: VtRegion, uv: vec2f, ddx: vec2f, ddy: vec2f, max_taps: f32) -> VtFootprint {
    let dx = ddx * region.size;
    let dy = ddy * region.size;
    // The axes of the pixel's ellipse in the texture, so that rolling the camera changes nothing.
    let square = dx * dx + dy * dy;
    let skew = dx.x * dx.y + dy.x * dy.y;
    let excess = 0.5 * (square.x - square.y);
    let spread = length(vec2f(excess, skew));
    let major = max(sqrt(0.5 * (square.x + square.y) + spread), 1e-6);
    let minor = abs(dx.x * dy.y - dx.y * dy.x) / major;
    let along = select(vec2f(skew, spread - excess), vec2f(spread + excess, skew), excess > 0.0);

    let width = max(max(minor, major / max_taps), 1.0);
    let taps = clamp(ceil(major / width - 0.125), 1.0, max_taps);
    let span = along / max(length(along), 1e-20) * select(0.0, major - width, taps > 1.0);
    let level = clamp(log2(width), 0.0, f32(region.last_level));
    return VtFootprint(uv * region.size, span, level, u32(taps));
}

// Where tap `index` of a footprint falls, wrapped into the region.
fn vt_tap(region: VtRegion, footprint: VtFootprint, index: u32) -> vec2f {
    let texel = footprint.centre + footprint.span * (f32(index) / max(f32(footprint.taps) - 1.0, 1.0) - 0.5);
    let size = region.size;
    let repeated = texel - size * floor(texel / size);
    let mirrored = abs(texel - 2.0 * size * round(texel / (2.0 * size)));
    let folded = select(repeated, mirrored, region.wrap == vec2u(VT_MIRROR));
    return clamp(select(folded, texel, region.wrap == vec2u(VT_CLAMP)), vec2f(0.0), size - 1.0 / 64.0);
}

// Each tap takes two probes if it lies between levels. Where tiles have no border, hardware cannot
// filter across them, and each of those becomes four: one for each texel.
fn vt_probe_bits(footprint: VtFootprint) -> vec2u {
    return vec2u(select(0u, 2u, vt_atlas.border == 0u), select(0u, 1u, fract(footprint.level) > 0.0));
}

fn vt_probe_count(footprint: VtFootprint) -> u32 {
    let bits = vt_probe_bits(footprint);
    return footprint.taps << (bits.x + bits.y);
}

fn vt_probe(region: VtRegion, footprint: VtFootprint, index: u32) -> VtProbe {
    let bits = vt_probe_bits(footprint);
    let coarser = (index >> bits.x) & bits.y;
    let level = u32(footprint.level) + coarser;
    let blend = fract(footprint.level);
    let tap = vt_tap(region, footprint, index >> (bits.x + bits.y));
    let weight = select(1.0 - blend, blend, coarser == 1u) / f32(footprint.taps);

    // Not an `if`: Mesa 22's lavapipe answers a branch on a uniform in a shader as small as a feedback
    // pass by compiling that again for every draw, and it keeps each copy.
    let is_split = vt_atlas.border == 0u;
    let side = f32(1u << level);
    let corner = vec2f(vec2u(index, index >> 1u) & vec2u(1u));
    let position = tap / side - 0.5;
    let share = abs(1.0 - corner - fract(position));
    let texel = select(tap, (floor(position) + corner + 0.5) * side, is_split);
    return VtProbe(texel, level, weight * select(1.0, share.x * share.y, is_split));
}

// The tile of `level` that holds a texel. A feedback pass reports `page` for each probe.
fn vt_place(region: VtRegion, texel: vec2f, level: u32) -> VtPlace {
    // The origin stays an integer, so a source at the far side of the atlas loses no precision.
    let rest = region.origin & vec2u((1u << level) - 1u);
    let position = (vec2f(rest) + texel) / f32(1u << level);
    let last = max(vt_atlas.size >> vec2u(level), vec2u(1u)) - 1u;
    let whole = vec2i(region.origin >> vec2u(level)) + vec2i(floor(position));
    let tile = min(vec2u(max(whole, vec2i(0))), last) >> vec2u(firstTrailingBit(vt_atlas.tile));
    let within = vec2f(whole - vec2i(tile * vt_atlas.tile)) + fract(position);
    let page = (region.layer << 29u) | ((level + 1u) << 24u) | (tile.y << 12u) | tile.x;
    return VtPlace(page, level, within, VT_ABSENT);
}

// The first entry to try in a hash table of 2^bits pages.
fn vt_hash(page: u32, bits: u32) -> u32 {
    return ((page ^ (page >> 15u)) * 0x9e3779b1u) >> (32u - bits);
}

// As `vt_place`, in the finest resident tile from `level` up.
fn vt_resident(region: VtRegion, texel: vec2f, level: u32) -> VtPlace {
    var place: VtPlace;
    place.slot = VT_ABSENT;
    for (var tried = level; tried < vt_atlas.levels && place.slot == VT_ABSENT; tried++) {
        place = vt_place(region, texel, tried);
        var index = vt_hash(place.page, vt_atlas.table_bits);
        loop {
            let entry = vt_pages[index];
            place.slot = select(place.slot, entry.y, entry.x == place.page);
            if entry.x == place.page || entry.x == 0u {
                break;
            }
            index = (index + 1u) & ((1u << vt_atlas.table_bits) - 1u);
        }
    }
    return place;
}

// From any cache that has the slots of `vt_cache`, such as that of another layer.
fn vt_fetch_from(cache: texture_2d<f32>, place: VtPlace) -> vec4f {
    let side = vt_atlas.tile + 2u * vt_atlas.border;
    let corner = vec2u(place.slot & 0xffffu, place.slot >> 16u) * side;
    let inside = clamp(place.within + f32(vt_atlas.border), vec2f(0.5), vec2f(f32(side) - 0.5));
    let uv = (vec2f(corner) + inside) / vec2f(textureDimensions(cache));
    return textureSampleLevel(cache, vt_bilinear, uv, 0.0);
}

// Grey where no level is resident.
fn vt_fetch(place: VtPlace) -> vec4f {
    return select(vt_fetch_from(vt_cache, place), vec4f(0.2, 0.2, 0.2, 1.0), place.slot == VT_ABSENT);
}

// The filtered colour, with straight alpha. It is linear if the cache has an sRGB format.
fn vt_sample(region: VtRegion, footprint: VtFootprint) -> vec4f {
    var sum = vec4f(0.0);
    for (var index = 0u; index < vt_probe_count(footprint); index++) {
        let probe = vt_probe(region, footprint, index);
        sum += probe.weight * vt_fetch(vt_resident(region, probe.texel, probe.level));
    }
    return sum;
}
