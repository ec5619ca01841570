//! The level as GLB, with its lightmap UVs and perhaps the lightmap. `formats::lightmap` reads that.

use std::path::Path;

use bakehouse_assets::image::{Samples, Size, Wrap, srgb};
use bakehouse_assets::mesh::GltfContents;
use bakehouse_formats::lightmap::{OF_MATERIAL, OF_TEXTURE};
use bakehouse_geometry::gltf::{Gltf, json};
use bakehouse_geometry::uv::assign::{Triangles, document, flat};
use bakehouse_imaging::encode::OutputFormat;
use bakehouse_meshio::MeshWriter;
use bakehouse_tool::{Error, Result};
use glam::{DMat4, Vec3};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::{Output, image};
use crate::tracer::merge;

/// The share of the texels that the PNG leaves unclipped.
const UNCLIPPED: f64 = 0.995;

/// A single glTF file is edited. Anything else is converted: one object as it is in its file, and
/// several as they stand in the scene.
pub fn write(output: &Output, path: &Path, has_lightmap: bool) -> Result<()> {
    let Output { stage, baked, context, .. } = *output;
    let (objects, input) = (stage.receivers(), &*stage.receivers()[0].path);
    let save = |mut gltf: Gltf| {
        gltf.prune();
        for image in gltf.embed_images(input, context)? {
            let uri = &gltf.document["images"][image]["uri"];
            context.warn(format!("the image {uri} is missing, so the output only names it"));
        }
        // After pruning, which knows neither extension.
        if has_lightmap {
            embed(&mut gltf, output)?;
        }
        gltf.warnings.iter().for_each(|warning| context.warn(warning));
        context
            .write_with(path, |out| gltf.write_glb(out).map_err(|it| Error::io("write", path, &it)))
    };
    let mut new_uvs = baked.new_uvs.clone();
    let mut mesh = match objects {
        [only] => {
            if only.transform != DMat4::IDENTITY {
                context.warn("the mesh is written as its file has it: keep its place in the scene");
            }
            new_uvs
                .iter_mut()
                .flatten()
                .filter(|_| merge::is_mirrored(only))
                .for_each(|it| it.swap(1, 2));
            only.mesh.clone()
        }
        _ => {
            context.warn("the objects are joined into one mesh, with only their names and materials; `object` bakes one and keeps its file whole");
            merge::merge(objects, merge::origin_of(objects))
        }
    };
    if objects.len() > 1 || !GltfContents::is_at(input) {
        if let Some(uvs) = new_uvs {
            flat::set_uvs(&mut mesh, baked.uv_set, &uvs, false, &|warning| context.warn(warning));
        }
        return MeshWriter { input, context }.convert(&mesh, save);
    }
    Gltf::open(input, context, |mut gltf| {
        if let Some(uvs) = new_uvs {
            let uvs = Triangles::new(&mesh, |_| true).in_file_order(&mesh, &uvs);
            let shown = document::instances(&mut gltf, false)?;
            document::set_uvs(&mut gltf, &shown, baked.uv_set, &uvs, &|| {
                context.check_cancelled()
            })?;
        }
        gltf.turn_upright(stage.up);
        save(gltf)
    })
}

fn embed(
    gltf: &mut Gltf,
    &Output { stage, baked, options, lux, areas, .. }: &Output,
) -> Result<()> {
    let (size, intensity) = (Size::new(options.size, options.size), white_level(lux, areas));
    let codes: [f32; 255] =
        std::array::from_fn(|it| srgb::to_linear((it as f32 + 0.5) / 255.0) * intensity);
    let code = |value: f32| codes.partition_point(|&it| it < value) as u8;
    let (png, hdr) = rayon::join(
        || {
            image::encode(
                OutputFormat::Png,
                size,
                Samples::U8(lux.par_iter().flat_map_iter(|it| it.to_array().map(code)).collect()),
            )
        },
        || image::radiance(size, lux.iter().map(|it| it / intensity)),
    );
    // The lightmap of an earlier bake gives up its places.
    let earlier =
        gltf.list("textures").iter().position(|it| it["extensions"].get(OF_TEXTURE).is_some());
    let old = earlier.map_or(Value::Null, |it| gltf.document["textures"][it].clone());
    let old_png = json::index(&old["source"])
        .and_then(|it| json::index(&gltf.document["images"][it]["bufferView"]));
    let texture = match earlier.zip(old_png) {
        Some((texture, view)) => {
            gltf.put_view(Some(view), png?);
            texture
        }
        None => {
            let image = gltf.add_image("lightmap", png?);
            let map = gltf.add_texture(image, [Wrap::Clamp; 2]);
            // Linear, with no mips: they would mix the charts.
            for filter in ["/magFilter", "/minFilter"] {
                gltf.sampler_mut(&map).into_iter().for_each(|it| json::set(it, filter, 9729));
            }
            gltf.list("textures").len() - 1
        }
    };
    let view = gltf.put_view(json::index(&old["extensions"][OF_TEXTURE]["bufferView"]), hdr?);
    let names =
        Vec::from_iter(stage.sources.iter().filter(|it| it.is_indirect_only).map(|it| &it.name));
    let own = json!({ "bufferView": view, "indirectOnly": names });
    json::set(&mut gltf.document["textures"][texture], &format!("/extensions/{OF_TEXTURE}"), own);

    give_materials(gltf);
    let map = json!({ "index": texture, "texCoord": baked.uv_set, "intensity": intensity });
    for material in json::list_mut(&mut gltf.document, "materials") {
        json::set(material, &format!("/extensions/{OF_MATERIAL}"), map.clone());
    }
    [OF_MATERIAL, OF_TEXTURE].into_iter().for_each(|name| gltf.note_extension(name));
    Ok(())
}

/// Spells out the default material for the surfaces that have it.
fn give_materials(gltf: &mut Gltf) {
    let (shown, mut default) = (gltf.shown_meshes(), None);
    for mesh in (0..shown.len()).filter(|&it| shown[it]) {
        let mut primitives = gltf.primitives(mesh);
        for primitive in
            primitives.iter_mut().filter(|it| it.is_surface() && it.material().is_none())
        {
            primitive.0["material"] =
                (*default.get_or_insert_with(|| gltf.push("materials", json!({})))).into();
        }
        gltf.set_primitives(mesh, primitives);
    }
}

/// The lux that is white in the PNG. Half floats must hold the brightest texel as a multiple of it.
fn white_level(lux: &[Vec3], areas: &[f32]) -> f32 {
    let mut peaks =
        Vec::from_iter(lux.iter().zip(areas).filter(|it| *it.1 > 0.0).map(|it| it.0.max_element()));
    let most = peaks.iter().copied().fold(0.0, f32::max);
    if most < 1e-30 {
        return 1.0;
    }
    let rank = (peaks.len() as f64 * UNCLIPPED) as usize;
    peaks.select_nth_unstable_by(rank, f32::total_cmp).1.max(most / 16_384.0)
}
