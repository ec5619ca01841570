//! The mesh with its atlas pages, as a GLB or an OBJ file that needs no virtual texturing.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use bakehouse_assets::file_system;
use bakehouse_assets::mesh::{AlphaMode, Material, Wrap};
use bakehouse_formats::glb;
use bakehouse_formats::vt::{Content, Texels};
use bakehouse_geometry::gltf::PackedGltf;
use bakehouse_tool::{Error, Report, Result};
use glam::{DVec3, Vec3, Vec4};
use serde_json::json;

use super::pages::{PageKey, Paged};
use super::{ExportJob, MARK, counted, not_exported, spare_others};

pub fn glb(job: &ExportJob) -> Result<Report> {
    let output = job.context.output();
    spare_others(output)?;
    let paged = Paged::new(job)?;
    let materials: Vec<_> = paged.materials.iter().map(|(material, _)| material.clone()).collect();
    let mut packed = PackedGltf::new(glb::pack(paged.origin, &paged.primitives, &materials));
    packed.document["asset"]["generator"] = MARK.into();
    let keys = paged.keys();
    for (done, &key) in (0..).zip(&keys) {
        job.context.progress(done, keys.len() as u64)?;
        let name = format!("{}-{}", key.0, paged.content(key).name());
        let image = packed.add_image(&name, &paged.format(key).encode(paged.paint(key)?)?);
        let texture = json!({ "index": packed.add_texture(image, [Wrap::Clamp; 2]) });
        for (index, _) in paged.materials.iter().enumerate().filter(|(_, it)| it.1.contains(&key)) {
            let material = &mut packed.document["materials"][index];
            match paged.content(key) {
                Content::Color => {
                    material["pbrMetallicRoughness"]["baseColorTexture"] = texture.clone()
                }
                Content::Normal => material["normalTexture"] = texture.clone(),
                Content::Emissive => material["emissiveTexture"] = texture.clone(),
                _ => {
                    material["pbrMetallicRoughness"]["metallicRoughnessTexture"] = texture.clone();
                    material["occlusionTexture"] = texture.clone();
                }
            }
        }
    }
    job.context.write_with(output, |out| {
        glb::write_packed(out, &packed.document, packed.binary())
            .map_err(|error| Error::io("write", output, &error))
    })?;
    Ok(report(&paged))
}

/// The MTL statements that a layer gives, each with the channel that is its grey map.
fn statements(content: Content) -> &'static [(&'static str, &'static str, Option<usize>)] {
    match content {
        Content::Color => &[("map_Kd", "color", None)],
        Content::Normal => &[("map_Bump", "normal", None)],
        Content::Emissive => &[("map_Ke", "emissive", None)],
        _ => &[
            ("map_ao", "occlusion", Some(0)),
            ("map_Pr", "roughness", Some(1)),
            ("map_Pm", "metallic", Some(2)),
        ],
    }
}

/// In an MTL file a map stands in place of its number, so one is named only if its factor is 1. A
/// material with no such map has white there, which its number alone describes.
fn names_map(material: &Material, kind: &str) -> bool {
    match kind {
        "roughness" => material.roughness == 1.0,
        "metallic" => material.metallic == 1.0,
        "emissive" => material.emissive != [0.0; 3],
        _ => true,
    }
}

/// How the names of the MTL file and the pages begin. Many readers end a name at a space.
fn stem(output: &Path) -> String {
    let stem = output.file_stem().unwrap_or_default().to_string_lossy();
    stem.replace(|c: char| c.is_whitespace() || c == '#', "_")
}

pub fn may_write(output: &Path, path: &Path) -> bool {
    let (stem, name) = (stem(output), path.file_name().unwrap_or_default().to_string_lossy());
    path.parent() == output.parent()
        && (name == format!("{stem}.mtl") || name.starts_with(&format!("{stem}-page")))
}

/// The pages that the MTL file of an earlier export names. It serves where there is no record.
fn listed_pages(output: &Path, library: &str) -> BTreeSet<PathBuf> {
    let text = file_system::read(&output.with_file_name(library)).unwrap_or_default();
    let text = String::from_utf8_lossy(&text);
    let names =
        text.split_whitespace().filter(|word| !word.contains(['/', '\\']) && *word != library);
    names.map(|name| output.with_file_name(name)).filter(|path| may_write(output, path)).collect()
}

pub fn obj(job: &ExportJob) -> Result<Report> {
    let (context, output) = (job.context, job.context.output());
    let stem = stem(output);
    let library = format!("{stem}.mtl");
    spare_others(output).and(spare_others(&output.with_file_name(&library)))?;
    let listed = listed_pages(output, &library);
    listed.iter().filter(|it| !job.store.may_be_source(it)).for_each(|page| context.outdate(page));
    let paged = Paged::new(job)?;
    let file = |key: PageKey, kind: &str| {
        format!("{stem}-page{}-{kind}.{}", key.0, paged.format(key).extension())
    };
    let keys = paged.keys();
    for (done, &key) in (0..).zip(&keys) {
        context.progress(done, keys.len() as u64)?;
        let page = paged.paint(key)?;
        let is_named = |kind| {
            paged.materials.iter().any(|(it, keys)| keys.contains(&key) && names_map(it, kind))
        };
        for &(_, kind, channel) in statements(paged.content(key)).iter().filter(|it| is_named(it.1))
        {
            let mut texels: Texels = page.clone();
            if let Some(channel) = channel {
                texels.update(|it| Vec4::splat(it[channel]));
            }
            let path = output.with_file_name(file(key, kind));
            job.spare_source(&path)?;
            if path.exists() && !listed.contains(&path) && !context.has_written(&path) {
                return Err(not_exported(&path));
            }
            context.write(&path, &paged.format(key).encode(texels)?)?;
        }
    }

    let mut text = format!("# {MARK}\n");
    for (index, (material, keys)) in paged.materials.iter().enumerate() {
        let Material {
            base_color: [r, g, b, alpha],
            emissive: [er, eg, eb],
            roughness,
            metallic,
            ..
        } = material;
        text += &format!(
            "\nnewmtl {}\nKd {r} {g} {b}\nKe {er} {eg} {eb}\nPr {roughness}\nPm {metallic}\n",
            name(index, material)
        );
        if material.alpha == AlphaMode::Blend {
            text += &format!("d {alpha}\n");
        }
        for &key in keys {
            text.extend(
                statements(paged.content(key))
                    .iter()
                    .filter(|it| names_map(material, it.1))
                    .map(|(word, kind, _)| format!("{word} {}\n", file(key, kind))),
            );
            if job.layer(key.1).format.has_alpha && material.alpha != AlphaMode::Opaque {
                text += &format!("map_d {}\n", file(key, "color"));
            }
        }
    }
    context.write(&output.with_file_name(&library), text.as_bytes())?;
    context.write_with(output, |out| {
        geometry(&paged, &library, out).map_err(|error| Error::io("write", output, &error))
    })?;
    Ok(report(&paged))
}

/// Unique, and one word.
fn name(index: usize, material: &Material) -> String {
    format!(
        "{index}_{}",
        material.name.replace(|c: char| !c.is_alphanumeric() && !".-".contains(c), "_")
    )
}

fn geometry(paged: &Paged, library: &str, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "# {MARK}\nmtllib {library}")?;
    // Of positions, UVs and normals.
    let mut first = [1; 3];
    for (index, (primitive, (material, _))) in
        paged.primitives.iter().zip(&paged.materials).enumerate()
    {
        for (vertex, &position) in primitive.positions.iter().enumerate() {
            if paged.origin == [0.0; 3] {
                write!(out, "v {} {} {}", position[0], position[1], position[2])?;
            } else {
                let DVec3 { x, y, z } = Vec3::from(position).as_dvec3() + DVec3::from(paged.origin);
                write!(out, "v {x} {y} {z}")?;
            }
            let mut color = primitive.colors.get(vertex).into_iter().flat_map(|color| &color[..3]);
            color.try_for_each(|light| {
                write!(out, " {}", bakehouse_assets::image::srgb::from_linear(*light))
            })?;
            writeln!(out)?;
        }
        primitive.uvs.iter().try_for_each(|[u, v]| writeln!(out, "vt {u} {}", 1.0 - v))?;
        primitive.normals.iter().try_for_each(|[x, y, z]| writeln!(out, "vn {x} {y} {z}"))?;
        writeln!(out, "usemtl {}", name(index, material))?;
        let counts = [primitive.positions.len(), primitive.uvs.len(), primitive.normals.len()];
        for triangle in &primitive.triangles {
            write!(out, "f")?;
            for [position, uv, normal] in
                triangle.map(|corner| first.map(|first| first + corner as usize))
            {
                match counts {
                    [_, 0, 0] => write!(out, " {position}")?,
                    [_, _, 0] => write!(out, " {position}/{uv}")?,
                    [_, 0, _] => write!(out, " {position}//{normal}")?,
                    _ => write!(out, " {position}/{uv}/{normal}")?,
                }
            }
            writeln!(out)?;
        }
        first = [0, 1, 2].map(|list| first[list] + counts[list]);
    }
    Ok(())
}

fn report(paged: &Paged) -> Report {
    let triangles: usize = paged.primitives.iter().map(|primitive| primitive.triangles.len()).sum();
    let pages: Vec<_> = paged
        .sizes
        .iter()
        .map(|size| json!({ "width": size.width, "height": size.height }))
        .collect();
    Report::new(
        format!("{} on {}", counted(triangles, "triangle"), counted(pages.len(), "page")),
        json!({ "triangles": triangles, "pages": pages }),
    )
}
