//! The colour at each vertex: that of its material, its own and its texture's, multiplied.

use std::path::Path;

use bakehouse_assets::image::{Bitmap, srgb};
use bakehouse_assets::mesh::{ImageData, Mesh, MeshImage, Part, Texture};
use bakehouse_tool::{Context, Result};
use glam::{DVec2, Vec3, Vec4};

use super::surface::Surface;

/// For a mesh that says nothing of its colour. Pure white would bounce light for ever.
const BLANK: f32 = 0.8;

/// The mean over the corners that meet at each vertex.
pub fn at_vertices(
    mesh: &Mesh,
    surface: &Surface,
    input: &Path,
    context: &Context,
) -> Result<Vec<Vec3>> {
    let mut triangles = surface.triangles.as_slice();
    let with_vertices = mesh
        .parts
        .iter()
        .filter_map(|part| Some((part, triangles.split_off(..part.triangles.len())?)));
    let mut parts: Vec<_> = with_vertices.collect();
    let image_of = |(part, _): &(&Part, _)| mesh.color_texture(part).map(|texture| texture.image);
    parts.sort_by_key(image_of);

    let mut sums = vec![Vec4::ZERO; surface.points.len()];
    // One image at a time, as a scan has many large ones.
    for parts in parts.chunk_by(|a, b| image_of(a) == image_of(b)) {
        context.check_cancelled()?;
        let bitmap = image_of(&parts[0]).map(|image| decode(&mesh.images[image], input, context));
        let bitmap = bitmap.transpose()?.flatten();
        for (part, triangles) in parts {
            let texture = mesh.color_texture(part).zip(bitmap.as_ref());
            let base = Vec4::from(mesh.materials[part.material].base_color).truncate();
            let is_blank = base == Vec3::ONE && texture.is_none() && mesh.colors.is_empty();
            let base = if is_blank { Vec3::splat(BLANK) } else { base };
            for (triangle, vertices) in triangles.iter().enumerate() {
                let texels = texture.map_or([Vec3::ONE; 3], |(texture, bitmap)| {
                    corner_texels(bitmap, texture, mesh.texture_corners(part, texture, triangle))
                });
                for (vertex, texel) in vertices.iter().flatten().zip(texels) {
                    let own = mesh.colors.get(surface.positions[*vertex as usize] as usize);
                    let own = own.map_or(Vec3::ONE, |color| Vec3::from_slice(color));
                    sums[*vertex as usize] += (base * own * texel).extend(1.0);
                }
            }
        }
    }
    Ok(sums
        .iter()
        .map(|sum| (sum.truncate() / sum.w.max(1.0)).clamp(Vec3::ZERO, Vec3::ONE))
        .collect())
}

/// `None` for an image that is missing.
fn decode(image: &MeshImage, input: &Path, context: &Context) -> Result<Option<Bitmap>> {
    if let ImageData::Missing(fault) = &image.data {
        context.warn(format!("{fault}; its material keeps a plain colour"));
        return Ok(None);
    }
    image.bitmap(input, context).map(Some)
}

/// Each is taken a little way into the triangle: a corner itself often lies on a chart's edge, and
/// the triangles round a vertex then sample the area that it stands for.
fn corner_texels(bitmap: &Bitmap, texture: &Texture, uvs: [[f64; 2]; 3]) -> [Vec3; 3] {
    let (uvs, size) = (uvs.map(DVec2::from), bitmap.size);
    let centre = uvs.iter().sum::<DVec2>() / 3.0;
    uvs.map(|uv| {
        let texel = (uv.midpoint(centre) * size.as_dvec2()).floor();
        let [across, down] = texture.wrap;
        let pixel = bitmap.pixel(
            across.texel(texel.x as i64, size.width),
            down.texel(texel.y as i64, size.height),
        );
        [0, 1, 2].map(|channel| srgb::to_linear(f32::from(pixel[channel]) / 255.0)).into()
    })
}
