// Importance sampling of a measured material. Append this file and the decoder to your shader.
//
//     var lobe = btf_lobe(material, uv, lod, view);     // 25 rough evaluations: keep it
//     let sample = btf_lobe_sample(&lobe, random);      // xyz: the light; w: its density
//     let density = btf_lobe_density(&lobe, light);     // for multiple importance sampling
//
// Directions are in the decoder's frame, and densities are per steradian. `random` is two numbers
// from 0 to 1. Numbers that are near give lights that are near, so stratified ones stay so.
//
// A square is mapped to the disk under the hemisphere with equal areas (Shirley and Chiu 1997), so
// even samples of it follow the cosine. It is cut into cells that are smallest about the mirror
// direction, and each is picked by the luminance of the BRDF at its centre.

// Cells along a side. It is odd, so that the mirror direction lies inside one.
const BTF_LOBE_SIDE = 5u;
// The share of samples that follows the cosine alone. It covers what the centres miss.
const BTF_LOBE_EVEN = 0.1;

struct BtfLobe {
    // The view's azimuth, which is +X of the square.
    axis: vec2f,
    // The X of the mirror direction in the square, which runs from -1 to 1.
    mirror: f32,
    // The probability of each column, and of each cell by columns.
    columns: array<f32, BTF_LOBE_SIDE>,
    cells: array<f32, BTF_LOBE_SIDE * BTF_LOBE_SIDE>,
}

// The corner of a cell where both its coordinates are least.
fn btf_lobe_corner(mirror: f32, cell: vec2u) -> vec2f {
    let even = vec2f(cell) * (2.0 / f32(BTF_LOBE_SIDE)) - 1.0;
    let shares = even * (0.6 + 0.4 * abs(even));
    return vec2f(mirror * (1.0 - abs(shares.x)) + shares.x, shares.y);
}

// Its share of the square.
fn btf_lobe_area(mirror: f32, cell: vec2u) -> f32 {
    let size = btf_lobe_corner(mirror, cell + 1u) - btf_lobe_corner(mirror, cell);
    return 0.25 * size.x * size.y;
}

fn btf_lobe_direction(axis: vec2f, square: vec2f) -> vec3f {
    let is_wide = abs(square.x) > abs(square.y);
    let major = select(square.yx, square, is_wide);
    let angle = 0.25 * BTF_PI * major.y * sign(major.x) / max(abs(major.x), 1e-12);
    let turned = major.x * vec2f(cos(angle), sin(angle));
    let disk = select(turned.yx, turned, is_wide);
    let flat = axis * disk.x + vec2f(-axis.y, axis.x) * disk.y;
    return vec3f(flat, sqrt(max(1.0 - major.x * major.x, 1e-8)));
}

fn btf_lobe(material: u32, uv: vec2f, lod: f32, view: vec3f) -> BtfLobe {
    var lobe: BtfLobe;
    let radius = select(length(view.xy), 0.0, btf_has_one_view());
    lobe.axis = select(vec2f(1.0, 0.0), view.xy / max(radius, 1e-12), radius > 1e-12);
    // Short of the edge, where cells would have no width.
    lobe.mirror = -min(radius, 0.95);
    var total = 0.0;
    for (var index = 0u; index < BTF_LOBE_SIDE * BTF_LOBE_SIDE; index++) {
        let cell = vec2u(index / BTF_LOBE_SIDE, index % BTF_LOBE_SIDE);
        let centre = 0.5 * (btf_lobe_corner(lobe.mirror, cell) + btf_lobe_corner(lobe.mirror, cell + 1u));
        let light = btf_lobe_direction(lobe.axis, centre);
        let reflected = btf_estimate(btf_query(material, view, light), uv, lod);
        let brdf = max(dot(reflected, vec3f(0.2126, 0.7152, 0.0722)), 0.0) / light.z;
        let weight = brdf * btf_lobe_area(lobe.mirror, cell);
        lobe.cells[index] = weight;
        total += weight;
    }
    let even = select(1.0, BTF_LOBE_EVEN, total > 1e-30);
    for (var index = 0u; index < BTF_LOBE_SIDE * BTF_LOBE_SIDE; index++) {
        let cell = vec2u(index / BTF_LOBE_SIDE, index % BTF_LOBE_SIDE);
        let share = mix(lobe.cells[index] / max(total, 1e-30), btf_lobe_area(lobe.mirror, cell), even);
        lobe.cells[index] = share;
        lobe.columns[cell.x] += share;
    }
    return lobe;
}

fn btf_lobe_cell_density(lobe: ptr<function, BtfLobe>, cell: vec2u, cosine: f32) -> f32 {
    let share = (*lobe).cells[cell.x * BTF_LOBE_SIDE + cell.y];
    return share / btf_lobe_area((*lobe).mirror, cell) * cosine / BTF_PI;
}

fn btf_lobe_sample(lobe: ptr<function, BtfLobe>, random: vec2f) -> vec4f {
    var cell = vec2u(0u);
    var rest = random;
    while cell.x + 1u < BTF_LOBE_SIDE && rest.x >= (*lobe).columns[cell.x] {
        rest.x -= (*lobe).columns[cell.x];
        cell.x++;
    }
    let column = (*lobe).columns[cell.x];
    let first = cell.x * BTF_LOBE_SIDE;
    rest.y *= column;
    while cell.y + 1u < BTF_LOBE_SIDE && rest.y >= (*lobe).cells[first + cell.y] {
        rest.y -= (*lobe).cells[first + cell.y];
        cell.y++;
    }
    let within = saturate(rest / vec2f(column, (*lobe).cells[first + cell.y]));
    let square = mix(btf_lobe_corner((*lobe).mirror, cell), btf_lobe_corner((*lobe).mirror, cell + 1u), within);
    let light = btf_lobe_direction((*lobe).axis, square);
    return vec4f(light, btf_lobe_cell_density(lobe, cell, light.z));
}

fn btf_lobe_density(lobe: ptr<function, BtfLobe>, light: vec3f) -> f32 {
    let axis = (*lobe).axis;
    let disk = vec2f(dot(axis, light.xy), axis.x * light.y - axis.y * light.x);
    let is_wide = abs(disk.x) > abs(disk.y);
    let major = select(disk.yx, disk, is_wide);
    let slope = atan(major.y / max(abs(major.x), 1e-12)) * (4.0 / BTF_PI);
    let turned = length(disk) * vec2f(sign(major.x), slope);
    let square = select(turned.yx, turned, is_wide);
    var cell = vec2u(0u);
    for (var edge = 1u; edge < BTF_LOBE_SIDE; edge++) {
        cell += vec2u(square >= btf_lobe_corner((*lobe).mirror, vec2u(edge)));
    }
    return btf_lobe_cell_density(lobe, cell, max(light.z, 0.0));
}
