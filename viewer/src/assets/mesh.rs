//! A mesh with its own textures, all of them in GPU memory.

use std::path::Path;

use bakehouse_assets::image::Content;
use bakehouse_assets::mesh::{self, ImageData, Mesh};
use bakehouse_assets::{Files, Result, paths};
use bakehouse_formats::lightmap::Embedded;
use bakehouse_formats::vt::{Map, Source};
use bakehouse_imaging::material::{Maps, flatten_bump_map};
use bakehouse_scene::lights_of;

use super::Loaded;
use crate::baked::{Lightmap, LightmapUvs, OwnLights};
use crate::gpu::Gpu;
use crate::model::{ImageTexture, Model, OcclusionMaps, Provenance, Reduction, Sheet};
use crate::occlusion;

const BUDGET_TEXELS: u64 = 3 << 26;

/// `has_lightmap_file` says that the scene gives it one.
pub fn load(gpu: &Gpu, path: &Path, has_lightmap_file: bool, files: &dyn Files) -> Result<Loaded> {
    let is_gltf = matches!(paths::extension(path).as_str(), "glb" | "gltf");
    let (embedded, lights) = if is_gltf { light_of(path, files)? } else { Default::default() };
    let mesh = mesh::load(path, files)?;
    let uvs = match &embedded {
        Some(Embedded { uv_set, materials, .. }) => {
            Some(LightmapUvs { set: *uv_set, materials: Some(materials.clone()) })
        }
        None => has_lightmap_file.then(|| LightmapUvs::usual(&mesh)),
    };
    let (mut model, mut warnings) = model(gpu, &mesh, uvs.as_ref(), path, files)?;
    model.has_vertex_occlusion |= !mesh.colors.is_empty() && occlusion::is_declared(path);
    warnings.extend(uvs.and_then(|uvs| uvs.warning(&mesh)));
    if let Some(Embedded { size, lux, indirect_only, .. }) = embedded {
        let lightmap = Lightmap::new(gpu, size, &lux).map_err(|error| error.in_file(path))?;
        model.lightmap = Some(Lightmap { indirect_only, ..lightmap });
    }
    Ok(Loaded { model: Some(Model { lights, ..model }), warnings, ..Loaded::default() })
}

/// What a glTF file holds besides its mesh. Lights that cannot be read do not keep that from showing.
fn light_of(path: &Path, files: &dyn Files) -> Result<(Option<Embedded>, OwnLights)> {
    let bytes = files.read(path)?;
    let (lights, warnings) = lights_of(&bytes, path, files).unwrap_or_else(|error| {
        (Vec::new(), vec![format!("its lights are left out: {}", error.cause())])
    });
    Ok((Embedded::decode(&bytes, path, files)?, OwnLights { lights, warnings }))
}

/// With what was odd about the mesh, which was read from `path`.
pub fn model(
    gpu: &Gpu,
    mesh: &Mesh,
    lightmap_uvs: Option<&LightmapUvs>,
    path: &Path,
    files: &dyn Files,
) -> Result<(Model, Vec<String>)> {
    let mut by_part: Vec<_> =
        mesh.parts.iter().map(|part| Maps::of(mesh, part, |_| true)).collect();
    let occlusion = match lightmap_uvs {
        Some(_) => OcclusionMaps::default(),
        None => OcclusionMaps::load(gpu, mesh, &mut by_part, path, files)?,
    };
    let mut warnings = mesh.warnings.clone();
    warnings.extend(mesh.images.iter().filter_map(|image| match &image.data {
        ImageData::Missing(error) => Some(error.cause().to_owned()),
        _ => None,
    }));
    for warning in by_part.iter().flatten().flat_map(|maps| &maps.warnings) {
        // A missing map has been named already.
        if !warnings.iter().any(|known| warning.ends_with(known)) {
            warnings.push(warning.clone());
        }
    }
    let mut distinct: Vec<&Maps> = Vec::new();
    let mut sheet_of = Vec::new();
    for maps in &by_part {
        sheet_of.push(maps.as_ref().map(|maps| {
            let is_alike = |it: &&Maps| {
                (&it.images, it.lead.wrap, it.tuning) == (&maps.images, maps.lead.wrap, maps.tuning)
            };
            distinct.iter().position(is_alike).unwrap_or_else(|| {
                distinct.push(maps);
                distinct.len() - 1
            })
        }));
    }

    let sources =
        distinct.iter().map(|maps| source(mesh, maps, path, files)).collect::<Result<Vec<_>>>()?;
    let sizes: Vec<_> = sources.iter().flat_map(|it| contents(it).map(|_| it.full_size)).collect();
    let reduction = Reduction::to_fit(gpu, &sizes, BUDGET_TEXELS);
    if sizes.iter().any(|size| reduction.shrinks(*size)) {
        warnings.push(
            "the textures are shown at reduced size; `bakehouse vt` makes them viewable in full"
                .to_owned(),
        );
    }
    let sheet = |(maps, source): (&&Maps, Source)| {
        let layer = |content| {
            let images =
                maps.images.iter().copied().filter(|(role, _)| role.content() == Some(content));
            maps.tuning.compose(
                &images.collect::<Vec<_>>(),
                source.full_size,
                source.wrap,
                |&image| {
                    let image = &mesh.images[image];
                    let texels = image.decode(path, files)?.into_texels(content);
                    Ok(flatten_bump_map(texels.map_err(|error| error.in_file(image.place(path)))?)
                        .0)
                },
            )
        };
        let image = ImageTexture::new(
            gpu,
            contents(&source).map(layer),
            source.wrap,
            maps.tuning.cutoff(),
            reduction,
        )?;
        let provenance = match maps.images.first().map(|(_, image)| &mesh.images[*image].data) {
            Some(ImageData::File(path)) => Provenance::File(path.clone()),
            _ => Provenance::Embedded,
        };
        let has_occlusion = maps.tuning.occlusion_strength > 0.0
            && maps.images.iter().any(|(role, _)| *role == mesh::Role::Occlusion);
        Ok(Sheet { has_occlusion, ..Sheet::of_image(source, provenance, image) })
    };
    let sheets = distinct.iter().zip(sources).map(sheet).collect::<Result<_>>()?;

    let mut model = Model::of_mesh(gpu, mesh, sheets, lightmap_uvs, occlusion, |part, triangle| {
        let corners =
            mesh.texture_corners(&mesh.parts[part], by_part[part].as_ref()?.lead, triangle);
        Some((sheet_of[part]?, corners.map(|uv| uv.map(|value| value as f32))))
    });
    model.arrange_sheets();
    Ok((model, warnings))
}

fn contents(source: &Source) -> impl Iterator<Item = Content> {
    Content::ALL.iter().copied().filter(|content| source.has(*content))
}

fn source(mesh: &Mesh, maps: &Maps, path: &Path, files: &dyn Files) -> Result<Source> {
    let map = |&(role, image): &(mesh::Role, usize)| {
        let image = &mesh.images[image];
        Ok(Map::new(
            role.content().unwrap_or_default(),
            image.name.clone(),
            image.size(path, files)?,
        ))
    };
    Ok(Source::of_maps(maps.images.iter().map(map).collect::<Result<_>>()?, maps.lead.wrap))
}
