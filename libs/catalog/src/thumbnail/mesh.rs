//! Meshes: with their vertex colours, which carry baked occlusion, their textures, or their transfer.

use std::f32::consts::FRAC_1_PI;
use std::path::Path;

use bakehouse_assets::Files;
use bakehouse_assets::image::{Content, Size};
use bakehouse_assets::mesh::{self, AlphaMode, Mesh, Part, Role, Texture};
use bakehouse_formats::lightmap::Embedded;
use bakehouse_formats::sh::{self, Lighting, Transfer, Window};
use glam::{DVec2, DVec3, Vec2, Vec3, Vec4};

use super::camera::Camera;
use super::canvas::Canvas;
use super::raster::Raster;
use super::{Blank, Picture, flat};

/// Textures are decoded until they add up to this, and the other colour textures get the mean of those.
const MAX_TEXELS: u64 = 1 << 26;
const TEXTURE_FRAME: Size = Size::new(512, 512);

/// A mesh file in its colours, with the occlusion or the light that is baked for it.
pub fn file(bytes: &[u8], path: &Path, files: &dyn Files, frame: Size) -> Result<Picture, Blank> {
    let mesh = mesh::decode(bytes, path, files)?;
    let shown = |part: &Part| {
        let textures = &mesh.materials[part.material].textures;
        let is_occlusion =
            |it: &&Texture| it.role == Role::Occlusion && it.uv_set < part.uv_sets.len();
        textures.iter().find(is_occlusion).into_iter().chain(mesh.color_texture(part))
    };
    let mut texels = 0;
    let load = |index: usize| {
        mesh.parts.iter().flat_map(shown).find(|texture| texture.image == index)?;
        let image = &mesh.images[index];
        texels += image.size(path, files).ok()?.area();
        let image = (texels <= MAX_TEXELS).then(|| image.decode(path, files).ok())??;
        Some(flat::reduced(&image.into_texels(Content::Color).ok()?, TEXTURE_FRAME))
    };
    let images: Vec<Option<Canvas>> = (0..mesh.images.len()).map(load).collect();
    let decoded = || images.iter().flatten().flat_map(|image| image.pixels.iter().step_by(61));
    let mean = (texels > MAX_TEXELS).then(|| decoded().sum::<Vec4>()).filter(|sum| sum.w > 0.0);
    let paint = |part: &Part, triangle: usize, barycentrics: Vec3| {
        let sample = |texture: &Texture| {
            let Some(image) = &images[texture.image] else {
                return mean.filter(|_| texture.role != Role::Occlusion).map(|sum| sum / sum.w);
            };
            let corners = mesh.texture_corners(part, texture, triangle);
            let uv = blend(corners.map(|uv| DVec2::from(uv).as_vec2()), barycentrics);
            let [x, y] = [(0, image.size.width), (1, image.size.height)].map(|(axis, side)| {
                texture.wrap[axis].texel((uv[axis] * side as f32).floor() as i64, side)
            });
            Some(match image.at(x, y) {
                texel if texture.role == Role::Occlusion => Vec3::splat(texel.x).extend(1.0),
                texel => (texel.truncate() / texel.w.max(1e-6)).extend(texel.w),
            })
        };
        shown(part).filter_map(sample).product()
    };
    let Some(map) = Embedded::decode(bytes, path, files).ok().flatten() else {
        return draw(&mesh, paint, frame).into_picture("The mesh, without its back faces");
    };
    let lux = |part: &Part, triangle: usize, barycentrics: Vec3| {
        let corners =
            part.uv_sets.get(map.uv_set).map(|set| set[triangle].map(|it| mesh.uvs[it as usize]));
        let uv = corners.map_or(Vec2::ZERO, |uvs| blend(uvs.map(Vec2::from), barycentrics));
        let texel = (uv * map.size.as_vec2()).as_uvec2().min(map.size.as_uvec2() - 1);
        map.lux[(texel.y * map.size.width + texel.x) as usize]
    };
    let lit =
        |part: &Part, triangle, at| paint(part, triangle, at) * lux(part, triangle, at).extend(1.0);
    let mut raster = draw_shaded(&mesh, lit, |_, _| 1.0, frame);
    raster.expose();
    raster.into_picture("The level in its baked light, without its back faces")
}

/// `paint` gives the texture's colour and straight alpha at a place in a triangle of a part.
pub fn draw(mesh: &Mesh, paint: impl Fn(&Part, usize, Vec3) -> Vec4, frame: Size) -> Raster {
    draw_shaded(mesh, paint, Camera::shade, frame)
}

fn draw_shaded(
    mesh: &Mesh,
    paint: impl Fn(&Part, usize, Vec3) -> Vec4,
    shade: fn(&Camera, Vec3) -> f32,
    frame: Size,
) -> Raster {
    let corners = |triangle: &[u32; 3]| triangle.map(|it| Vec3::from(mesh.positions[it as usize]));
    let mut raster = Raster::new(frame);
    let camera = framing(mesh.parts.iter().flat_map(|part| &part.triangles).map(corners), &raster);
    for part in &mesh.parts {
        let material = &mesh.materials[part.material];
        for (index, triangle) in part.triangles.iter().enumerate() {
            let places = corners(triangle);
            raster.triangle(places.map(|place| camera.project(place)), |barycentrics| {
                let normal = part.normals.get(index).map_or_else(
                    || facet(places),
                    |normals| {
                        blend(normals.map(|it| Vec3::from(mesh.normals[it as usize])), barycentrics)
                    },
                );
                let tint =
                    |vertex| mesh.colors.get(vertex as usize).map_or(Vec4::ONE, |it| (*it).into());
                let color = paint(part, index, barycentrics)
                    * blend(triangle.map(tint), barycentrics)
                    * Vec4::from(material.base_color);
                let is_solid = material.alpha == AlphaMode::Opaque || color.w >= 0.5;
                is_solid.then(|| color.truncate() * shade(&camera, normal.normalize_or_zero()))
            });
        }
    }
    raster
}

/// A `.prt` under a soft lamp and a grey sky, so that its shadows show.
pub fn transfer(transfer: &Transfer, frame: Size) -> Result<Picture, Blank> {
    let vertices = transfer.vertices();
    let corners = |triangle: &[u32; 3]| triangle.map(|it| vertices[it as usize].position);
    let mut raster = Raster::new(frame);
    let camera = framing(transfer.triangles().iter().map(corners), &raster);
    let light = studio_light(camera.key_light().as_dvec3(), transfer.degree())?;
    let lit = |index: usize| {
        vertices[index].albedo
            * transfer.irradiance(index, &light).as_vec3().max(Vec3::ZERO)
            * FRAC_1_PI
    };
    let colors: Vec<Vec3> = (0..vertices.len()).map(lit).collect();
    for triangle in transfer.triangles() {
        let color =
            |barycentrics| Some(blend(triangle.map(|it| colors[it as usize]), barycentrics));
        raster.triangle(corners(triangle).map(|place| camera.project(place)), color);
    }
    raster.into_picture("The mesh, lit through its transfer")
}

fn studio_light(lamp: DVec3, degree: usize) -> Result<Lighting, Blank> {
    const LAMP: f64 = 3.2;
    const SKY: f64 = 0.8;
    let mut beam = vec![0.0; sh::count(degree)];
    sh::basis(lamp, &mut beam);
    let mut coefficients: Vec<_> = beam.iter().map(|value| DVec3::splat(LAMP * value)).collect();
    coefficients[0] += SKY;
    Ok(Lighting::new(coefficients)?.windowed(Window::Hann))
}

/// The first UV of a place in a triangle, if the part has any.
pub fn uv(mesh: &Mesh, part: &Part, triangle: usize, barycentrics: Vec3) -> Option<Vec2> {
    Some(blend(
        part.uv_sets.first()?[triangle].map(|it| Vec2::from(mesh.uvs[it as usize])),
        barycentrics,
    ))
}

fn framing(triangles: impl Iterator<Item = [Vec3; 3]> + Clone, raster: &Raster) -> Camera {
    Camera::framing(triangles.clone().flatten(), triangles.map(facet), raster.screen)
}

fn facet([a, b, c]: [Vec3; 3]) -> Vec3 {
    (b - a).cross(c - a)
}

fn blend<T>([a, b, c]: [T; 3], barycentrics: Vec3) -> T
where
    T: std::ops::Mul<f32, Output = T> + std::ops::Add<Output = T>,
{
    a * barycentrics.x + b * barycentrics.y + c * barycentrics.z
}
