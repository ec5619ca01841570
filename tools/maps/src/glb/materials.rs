//! Puts the maps into the document's materials.

use std::collections::{BTreeMap, BTreeSet};

use bakehouse_assets::mesh::{AlphaMode, Material, Role, UdimTile, UvTransform, Wrap};
use bakehouse_formats::glb::UNLIT;
use bakehouse_geometry::gltf::{Gltf, Primitive, Vertex, json, material, split_vertices};
use bakehouse_tool::Result;
use serde_json::{Value, json};

use super::vertices::{is_baked, read};
use crate::baker::Baker;
use crate::kind::MapKind;
use crate::layer::Layer;
use crate::layout::TextureSet;
use crate::options::Options;

const PBR: &str = "/pbrMetallicRoughness";
const EMISSIVE_STRENGTH: &str = "KHR_materials_emissive_strength";

/// Sees that each primitive that is baked has a material, which no other kind of primitive shares.
/// glTF has no UDIM, so each tile gets primitives and materials of its own.
pub fn separate(gltf: &mut Gltf, is_udim: bool, options: &Options) -> Result<()> {
    // `None` for a primitive that is not baked, and otherwise its tile.
    type Use = Option<Option<UdimTile>>;
    let mut meshes: Vec<Vec<(Use, Primitive)>> = Vec::new();
    for (mesh, is_shown) in gltf.shown_meshes().into_iter().enumerate() {
        let mut pieces = Vec::new();
        for primitive in gltf.primitives(mesh) {
            match is_shown && is_baked(&primitive, options) {
                true if is_udim => {
                    let tiles = split_by_tile(gltf, primitive, options)?;
                    pieces.extend(tiles.into_iter().map(|(tile, it)| (tile.map(Some), it)));
                }
                is_baked => pieces.push((is_baked.then_some(None), primitive)),
            }
        }
        meshes.push(pieces);
    }
    // The first use that is baked keeps the material's index.
    let mut users = Vec::from_iter(meshes.iter_mut().flatten());
    users.sort_by_key(|(usage, _)| usage.is_none());
    let (mut copies, mut taken) = (BTreeMap::new(), BTreeSet::new());
    for (usage, primitive) in users {
        let old = primitive.material();
        if old.is_none() && usage.is_none() {
            continue;
        }
        let new = *copies.entry((old, *usage)).or_insert_with(|| match old {
            Some(old) if taken.insert(old) => old,
            Some(old) => gltf.push("materials", gltf.document["materials"][old].clone()),
            // glTF's default is a metal, which no one means by leaving the material out.
            None => {
                gltf.push("materials", json!({ "pbrMetallicRoughness": { "metallicFactor": 0 } }))
            }
        });
        primitive.set_material(Some(new), |variant| variant);
    }
    for (mesh, pieces) in meshes.into_iter().enumerate() {
        gltf.set_primitives(mesh, pieces.into_iter().map(|it| it.1).collect());
    }
    Ok(())
}

fn split_by_tile(
    gltf: &mut Gltf,
    primitive: Primitive,
    options: &Options,
) -> Result<Vec<(Option<UdimTile>, Primitive)>> {
    let uvs = read::<2>(gltf, &primitive, &format!("TEXCOORD_{}", options.uv_set))?;
    let mut tiles = BTreeMap::<_, Vec<u32>>::new();
    for triangle in gltf.triangles(&primitive)? {
        let tile = UdimTile::of(triangle.map(|it| uvs[it as usize].map(f64::from)));
        tiles.entry(tile).or_default().extend(triangle);
    }
    if tiles.len() < 2 {
        return Ok(vec![(tiles.into_keys().next().flatten(), primitive)]);
    }
    let piece = |(tile, corners): (_, Vec<u32>)| {
        let (vertices, triangles) = split_vertices(corners.into_iter().map(|it| (it, ())));
        let vertices = Vec::from_iter(vertices.into_iter().map(|it| Vertex::Old(it.0)));
        let mut piece = primitive.clone();
        gltf.set_vertices(&mut piece, &vertices, &triangles).map(|()| (tile, piece))
    };
    tiles.into_iter().map(piece).collect()
}

/// Adds some of a set's maps, and gives them to its materials.
pub fn add_maps(
    gltf: &mut Gltf,
    baker: &Baker,
    set: &TextureSet,
    layers: &[Layer],
    options: &Options,
) -> Result<()> {
    use MapKind::{Ao, Metallic, Roughness};
    // A repeating sampler also finds a UDIM tile's map from wherever the tile lies.
    let wrap = [if set.repeats || set.tile.is_some() { Wrap::Repeat } else { Wrap::Clamp }; 2];
    let mut add = |name: &str, layer: &Layer| -> Result<Value> {
        let image = gltf.add_image(&set.stem(name), layer.encode()?);
        Ok(gltf.add_texture(image, wrap))
    };
    let find = |kind| layers.iter().find(|layer| layer.kind == kind);
    let merged = find(Roughness).map(|it| Layer::merged(it, [Ao, Roughness, Metallic].map(find)));
    let orm = merged.map(|layer| add("orm", &layer)).transpose()?;
    let mut maps = Vec::new();
    for layer in layers {
        let shared = orm.clone().filter(|_| matches!(layer.kind, Ao | Roughness | Metallic));
        maps.push((layer.kind, shared.map_or_else(|| add(layer.kind.name(), layer), Ok)?));
    }
    let low = &baker.projection.low.mesh;
    for own in BTreeSet::from_iter(set.parts.iter().map(|&part| low.parts[part].material)) {
        let own = &low.materials[own];
        let Some(index) = own.gltf_index else { continue };
        // This takes the document's UVs to the mesh's.
        let transform = own.dequantization.get(&options.uv_set).unwrap_or(&UvTransform::IDENTITY);
        let mut entry = gltf.document["materials"][index].take();
        for (kind, map) in &maps {
            let mut map = map.clone();
            material::set_uv_set(&mut map, options.uv_set);
            gltf.set_transform(&mut map, *transform);
            json::set(&mut entry, &slot(*kind), map);
            set_factors(gltf, &mut entry, *kind, baker);
        }
        gltf.document["materials"][index] = entry;
    }
    Ok(())
}

/// A map that glTF has no slot for goes into the material's extras, as `heightTexture` and so on.
fn slot(kind: MapKind) -> String {
    let role = match kind {
        MapKind::Normal => Role::Normal,
        MapKind::Ao => Role::Occlusion,
        MapKind::Color => Role::BaseColor,
        MapKind::Roughness | MapKind::Metallic => Role::MetallicRoughness,
        MapKind::Emissive => Role::Emissive,
        MapKind::ObjectNormal => return "/extras/objectNormalTexture".to_owned(),
        MapKind::MaterialId => return "/extras/materialIdTexture".to_owned(),
        _ => Role::Other,
    };
    material::slot(role).map_or_else(|| format!("/extras/{}Texture", kind.name()), str::to_owned)
}

/// A map holds the high mesh's factors already, so the material's own must not apply again.
fn set_factors(gltf: &mut Gltf, entry: &mut Value, kind: MapKind, baker: &Baker) {
    let mut remove = |place: &str| json::remove(entry, place).is_some();
    let high = &baker.projection.high.mesh.materials;
    match kind {
        MapKind::Normal if remove(&format!("/extensions/{UNLIT}")) => {
            let warning = "an unlit material would not show its normal map, so it is now lit";
            gltf.warnings.insert(warning.to_owned());
            json::set(entry, &format!("{PBR}/metallicFactor"), 0);
        }
        MapKind::Roughness => drop(remove(&format!("{PBR}/roughnessFactor"))),
        MapKind::Metallic => drop(remove(&format!("{PBR}/metallicFactor"))),
        MapKind::Emissive => {
            remove(&format!("/extensions/{EMISSIVE_STRENGTH}"));
            entry["emissiveFactor"] = json!([1, 1, 1]);
            if baker.emissive_range > 1.0 {
                let place = format!("/extensions/{EMISSIVE_STRENGTH}/emissiveStrength");
                json::set(entry, &place, baker.emissive_range);
                gltf.note_extension(EMISSIVE_STRENGTH);
            }
        }
        MapKind::Color => {
            remove(&format!("{PBR}/baseColorFactor"));
            if remove("/extensions/KHR_materials_pbrSpecularGlossiness") {
                let warning = "a material's specular and glossiness would hide the baked colour, and are left out";
                gltf.warnings.insert(warning.to_owned());
            }
            if baker.has_alpha {
                set_alpha(entry, high);
            }
            // The colour is that of the high mesh's finish, which comes along if no map brings it.
            let finish = |it: &Material| (if it.unlit { 0.0 } else { it.metallic }, it.roughness);
            let has_map = entry.pointer(&slot(MapKind::Roughness)).is_some();
            if !has_map && high.iter().all(|it| finish(it) == finish(&high[0])) {
                json::set(entry, &format!("{PBR}/metallicFactor"), finish(&high[0]).0);
                json::set(entry, &format!("{PBR}/roughnessFactor"), finish(&high[0]).1);
            }
        }
        _ => {}
    }
}

fn set_alpha(entry: &mut Value, high: &[Material]) {
    json::remove(entry, "/alphaCutoff");
    let cutoff = high.iter().find_map(|it| match it.alpha {
        AlphaMode::Mask { cutoff } => Some(cutoff),
        _ => None,
    });
    match cutoff.filter(|_| high.iter().all(|it| it.alpha != AlphaMode::Blend)) {
        Some(cutoff) => (entry["alphaMode"], entry["alphaCutoff"]) = ("MASK".into(), cutoff.into()),
        None => entry["alphaMode"] = "BLEND".into(),
    }
}

/// Vertex colours would multiply the baked colour, which holds those of the high mesh already.
pub fn drop_replaced_colors(gltf: &mut Gltf, baker: &Baker, options: &Options) {
    if !baker.maps.contains(&MapKind::Color) {
        return;
    }
    for (mesh, _) in gltf.shown_meshes().into_iter().enumerate().filter(|it| it.1) {
        let mut primitives = gltf.primitives(mesh);
        for primitive in
            primitives.iter_mut().filter(|it| is_baked(it, options) && it.has("COLOR_0"))
        {
            primitive.remove_attribute("COLOR_0");
            // glTF allows no gap in the numbers, and a later set must not become the colour.
            for set in
                (1..).take_while(|set| primitive.has(&format!("COLOR_{set}"))).collect::<Vec<_>>()
            {
                primitive.rename_attribute(&format!("COLOR_{set}"), &format!("_COLOR_{set}"));
            }
            // If the high mesh has some, the low one most likely came by its own in `simplify`.
            if baker.projection.high.mesh.colors.is_empty() {
                let warning = "the baked colour takes the place of the low mesh's vertex colours";
                gltf.warnings.insert(warning.to_owned());
            }
        }
        gltf.set_primitives(mesh, primitives);
    }
}
