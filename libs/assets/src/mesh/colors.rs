//! The vertex colours of OBJ and PLY, which say little of what their numbers mean.

use std::collections::HashMap;

use super::{Mesh, Part};
use crate::image::srgb;

/// The colour of a vertex that has none. It survives any scaling, and ends up white.
pub const NO_COLOR: [f32; 4] = [f32::NAN; 4];

const WHITE: [f32; 4] = [1.0; 4];

/// The number that stands for white, or for opaque.
#[derive(Clone, Copy, PartialEq)]
pub enum Full {
    Byte,
    /// 65535; or 255, if no value is greater.
    Word,
    /// 1, 255 or 65535, whichever the values suggest.
    Unknown,
}

/// Brings sRGB colours to linear light from 0 to 1. `full` is for the colour and for alpha.
pub fn linearize(colors: &mut [[f32; 4]], full: [Full; 2], warnings: &mut Vec<String>) {
    let greatest = |channels: std::ops::Range<usize>| {
        let values = colors.iter().flat_map(|color| &color[channels.clone()]);
        values.copied().filter(|value| value.is_finite()).reduce(f32::max)
    };
    let (brightest, most_opaque) = (greatest(0..3), greatest(3..4));
    let scale = |full, greatest: Option<f32>| match (full, greatest.unwrap_or(0.0)) {
        // Well above each range, so that a colour that overshoots a little does not darken the rest.
        (Full::Word, 256.0..) | (Full::Unknown, 512.0..) => 65_535.0,
        (Full::Byte | Full::Word, _) | (Full::Unknown, 2.0..) => 255.0,
        (Full::Unknown, _) => 1.0,
    };
    let (white, opaque) = (scale(full[0], brightest), scale(full[1], most_opaque));
    if full[0] == Full::Word && white == 255.0 && brightest > Some(0.0) {
        warnings.push("no 16-bit colour is above 255, so that is taken for white".to_owned());
    }
    let is_invisible = most_opaque == Some(0.0);
    if is_invisible {
        warnings.push("alpha is 0 all over, so it is ignored".to_owned());
    }
    for color in colors {
        color[..3].iter_mut().for_each(|channel| *channel = srgb::to_linear(*channel / white));
        color[3] = if is_invisible { 1.0 } else { color[3] / opaque };
    }
}

/// Gives the corners of each triangle its colour in `by_part`. A vertex between faces of several
/// colours is repeated after the others.
pub fn paint_faces(mesh: &mut Mesh, positions: &mut Vec<[f64; 3]>, by_part: &[Vec<[f32; 4]>]) {
    let mut colors = vec![None; positions.len()];
    let mut copies = HashMap::new();
    for (part, faces) in mesh.parts.iter_mut().zip(by_part) {
        for (triangle, color) in part.triangles.iter_mut().zip(faces) {
            let bits = color.map(f32::to_bits);
            for vertex in triangle {
                if *colors[*vertex as usize].get_or_insert(bits) != bits {
                    *vertex = *copies.entry((*vertex, bits)).or_insert_with(|| {
                        positions.push(positions[*vertex as usize]);
                        colors.push(Some(bits));
                        positions.len() as u32 - 1
                    });
                }
            }
        }
    }
    mesh.colors =
        colors.iter().map(|it| it.map_or(NO_COLOR, |it| it.map(f32::from_bits))).collect();
}

/// A scan that has both vertex colours and a texture holds the same colour twice, and their product
/// would be too dark. Faces with no texture keep their colours.
pub fn yield_to_textures(mesh: &mut Mesh) {
    let is_textured = |part: &Part| {
        mesh.color_texture(part).is_some_and(|texture| mesh.images[texture.image].is_readable())
    };
    let textured: Vec<bool> = mesh.parts.iter().map(is_textured).collect();
    let mut yields = vec![false; mesh.colors.len()];
    for (part, _) in mesh.parts.iter().zip(&textured).filter(|it| *it.1 && !mesh.colors.is_empty())
    {
        for &vertex in part.triangles.as_flattened() {
            yields[vertex as usize] = mesh.colors[vertex as usize][..3] != WHITE[..3];
        }
    }
    if !yields.contains(&true) {
        return;
    }
    let mut copies = HashMap::new();
    for (part, _) in mesh.parts.iter_mut().zip(&textured).filter(|it| !*it.1) {
        for vertex in
            part.triangles.as_flattened_mut().iter_mut().filter(|it| yields[**it as usize])
        {
            *vertex = *copies.entry(*vertex).or_insert_with(|| {
                mesh.positions.push(mesh.positions[*vertex as usize]);
                mesh.colors.push(mesh.colors[*vertex as usize]);
                mesh.positions.len() as u32 - 1
            });
        }
    }
    for (color, _) in mesh.colors.iter_mut().zip(&yields).filter(|it| *it.1) {
        color[..3].fill(1.0);
    }
    let mut used = mesh.parts.iter().flat_map(|part| part.triangles.as_flattened());
    if used.all(|&vertex| mesh.colors[vertex as usize] == WHITE) {
        mesh.colors = Vec::new();
    }
    let warning =
        "the vertex colours of textured faces are left out, as they would darken the texture";
    mesh.warnings.push(warning.to_owned());
}
