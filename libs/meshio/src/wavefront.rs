//! OBJ files, and the MTL file that they share.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use bakehouse_assets::mesh::{AlphaMode, Material, Mesh, Role, Texture, UvTransform, Wrap};
use bakehouse_formats::obj;
use bakehouse_tool::Result;

use crate::images::{Grey, SideFiles};
use crate::{MeshWriter, objects};

/// The MTL file of an OBJ output.
pub fn library(output: &Path) -> PathBuf {
    output.with_file_name(format!("{}.mtl", obj::stem(output)))
}

pub fn write(writer: &MeshWriter, meshes: &[(&Mesh, &Path)]) -> Result<()> {
    let (context, Some(&(first, _))) = (writer.context, meshes.first()) else { return Ok(()) };
    let parts = || meshes.iter().flat_map(|(mesh, _)| &mesh.parts);
    if parts().any(|part| part.uv_sets.len() > 1) {
        context.warn("an OBJ file holds one UV set, so the others are left out");
    }
    if first.colors.iter().any(|color| color[3] < 1.0) {
        context.warn("an OBJ file holds no alpha of vertices, so it is left out");
    }
    let (names, mut files) = (material_names(&first.materials), SideFiles::new(writer, first));
    let mut text = String::from("# Bakehouse\n");
    for index in BTreeSet::from_iter(parts().map(|part| part.material)) {
        text += &format!("\nnewmtl {}\n", names[index]);
        text += &definition(writer, first, &first.materials[index], &mut files)?;
    }
    let library = library(context.output());
    context.write(&library, text.as_bytes())?;

    let head = format!("mtllib {}", library.file_name().unwrap_or_default().display());
    for &(mesh, path) in meshes {
        let (owners, parts): (Vec<_>, Vec<_>) = objects::parts_by_object(mesh).into_iter().unzip();
        let heading = |index: usize| {
            let object = objects::name(mesh, owners[index]);
            let object = match index.checked_sub(1).map(|before| owners[before]) {
                None if object.is_empty() => String::new(),
                Some(before) if before == owners[index] => String::new(),
                _ if object.is_empty() => format!("o object{}\n", owners[index]),
                _ => object_statement(object),
            };
            let smoothing = if parts[index].is_flat { "off" } else { "1" };
            format!("{object}usemtl {}\ns {smoothing}", names[parts[index].material])
        };
        writer.stream(path, |out| obj::write_parts(out, &head, mesh, &parts, heading))?;
    }
    Ok(())
}

/// A whole line.
pub fn object_statement(name: &str) -> String {
    format!("o {}\n", name.replace(char::is_control, " ").replace('\\', "/"))
}

/// A path as an MTL file gives it. Few programs take quotes, so only one that would be misread gets them.
pub fn map_name(path: String) -> String {
    match (path.contains(" #") || path.contains(" -"), path.starts_with(['-', '#'])) {
        (true, _) => format!("\"{path}\""),
        (_, true) => format!("./{path}"),
        _ => path,
    }
}

/// Unique, and one word each.
fn material_names(materials: &[Material]) -> Vec<String> {
    let mut taken = HashSet::new();
    let name = |(index, material): (usize, &Material)| {
        let word = material.name.replace(|c: char| !c.is_alphanumeric() && !".-".contains(c), "_");
        let mut word = if word.is_empty() { "material".to_owned() } else { word };
        while !taken.insert(word.to_lowercase()) {
            word = format!("{word}-{index}");
        }
        word
    };
    materials.iter().enumerate().map(name).collect()
}

fn definition(
    writer: &MeshWriter,
    mesh: &Mesh,
    material: &Material,
    files: &mut SideFiles,
) -> Result<String> {
    let Material { base_color: [r, g, b, alpha], roughness, metallic, .. } = *material;
    let [er, eg, eb] = material.emissive;
    let mut text = format!("Kd {r} {g} {b}\nKe {er} {eg} {eb}\nPr {roughness}\nPm {metallic}\n");
    if material.alpha == AlphaMode::Blend {
        text += &format!("d {alpha}\n");
    }
    for map in material.textures.iter().filter(|map| !map.is_merged()) {
        let (image, statements) = (&mesh.images[map.image], statements(material, map));
        if statements.is_empty() || map.uv_set > 0 {
            let name = &image.name;
            writer.context.warn(format!("{name} is left out: an MTL file has no place for it"));
            continue;
        }
        for (keyword, grey) in statements {
            let Some(name) = files.name(map, grey)? else { continue };
            text += &format!("{keyword} {}{}\n", options(material, map), map_name(name));
        }
    }
    Ok(text)
}

/// In an MTL file a map is grey where glTF has a channel, and it stands in place of its factor.
fn statements(material: &Material, map: &Texture) -> Vec<(&'static str, Option<Grey>)> {
    let grey = |channel, factor| Some(Grey { channel, factor });
    match map.role {
        Role::BaseColor => vec![("map_Kd", None)],
        Role::Normal => vec![("map_Bump", None)],
        Role::Emissive if material.emissive != [0.0; 3] => vec![("map_Ke", None)],
        Role::Roughness => vec![("map_Pr", None)],
        Role::Metallic => vec![("map_Pm", None)],
        Role::MetallicRoughness => {
            vec![("map_Pr", grey(1, material.roughness)), ("map_Pm", grey(2, material.metallic))]
        }
        Role::Occlusion => vec![("map_ao", material.gltf_index.and(grey(0, 1.0)))],
        _ => Vec::new(),
    }
}

fn options(material: &Material, map: &Texture) -> String {
    let mut text = String::new();
    if map.transform != UvTransform::IDENTITY {
        // The options count v upwards, and the mesh's UVs count it down.
        let [[across, _, u], [_, down, v]] = map.transform.0;
        text += &format!("-s {across} {down} 1 -o {u} {} 0 ", 1.0 - down - v);
    }
    if map.wrap == [Wrap::Clamp; 2] {
        text += "-clamp on ";
    }
    if map.role == Role::Normal && material.normal_scale != 1.0 {
        text += &format!("-bm {} ", material.normal_scale);
    }
    text
}
