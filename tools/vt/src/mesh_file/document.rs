//! Moves the UVs of a glTF document's primitives into the atlas.

use bakehouse_assets::mesh::{Material, Part, Texture, UdimTile, UvTransform};
use bakehouse_geometry::gltf::{Accessor, Gltf, Primitive, json};
use bakehouse_tool::Result;

use super::materials::Version;
use super::recut::{Recut, UVS};
use super::{Original, kept};
use crate::remap::{Budget, Faces, Target};

/// `meshes` has the versions of each primitive, and `target` the place of each part's texture.
pub fn remap<F: Fn([f64; 2]) -> [f64; 2]>(
    original: Original,
    gltf: &mut Gltf,
    meshes: Vec<Vec<Vec<Version>>>,
    target: impl Fn(usize, &Part) -> Option<Target<F>>,
) -> Result<()> {
    let mut budget = Budget::new();
    for (mesh, primitives) in meshes.into_iter().enumerate() {
        let mut remapped = Vec::new();
        for mut versions in primitives {
            original.context.check_cancelled()?;
            let place =
                |it: &Version| it.part.and_then(|part| target(part, &original.mesh.parts[part]));
            let targets = Vec::from_iter(versions.iter().map(place));
            let triangles = match targets.iter().any(Option::is_some) {
                true => gltf.triangles(&versions[0].primitive)?,
                false => Vec::new(),
            };
            if triangles.is_empty() {
                let mut primitive = versions.swap_remove(0).primitive;
                kept::hide_uvs(&mut primitive);
                remapped.push(primitive);
                continue;
            }
            let cuts = cut(original, gltf, &versions, &targets, &triangles, &mut budget)?;
            for (version, (recut, lead_set)) in versions.into_iter().zip(cuts) {
                if !recut.is_empty() {
                    remapped.push(apply(gltf, version, recut, lead_set)?);
                }
            }
        }
        gltf.set_primitives(mesh, remapped);
    }
    Ok(())
}

/// Where a primitive's vertices sample a texture.
struct Sampling<'a> {
    uvs: Accessor<'a>,
    /// From the document's UVs to the mesh's, and from those to the texture.
    transforms: [UvTransform; 2],
    tile: Option<UdimTile>,
}

impl<'a> Sampling<'a> {
    fn new(
        gltf: &'a Gltf,
        primitive: &Primitive,
        material: &Material,
        texture: &Texture,
    ) -> Result<Option<Self>> {
        let dequantization = material.dequantization.get(&texture.uv_set);
        let transforms = [*dequantization.unwrap_or(&UvTransform::IDENTITY), texture.transform];
        let uvs = gltf.attribute(primitive, &format!("TEXCOORD_{}", texture.uv_set))?;
        Ok(uvs.map(|uvs| Self { uvs, transforms, tile: material.udim }))
    }

    /// As the mesh has them, to the bit. `None` if one is not finite.
    fn corners(&self, triangle: [u32; 3]) -> Option<[[f64; 2]; 3]> {
        let step = |uv: [f64; 2], transform: &UvTransform| transform.apply(uv.map(|it| it as f32));
        let corners =
            triangle.map(|vertex| self.transforms.iter().fold(self.uvs.get(vertex), step));
        corners.as_flattened().iter().all(|value| value.is_finite()).then_some(corners)
    }

    fn is_on_tile(&self, triangle: [u32; 3]) -> bool {
        self.tile.zip(self.corners(triangle)).is_some_and(|(tile, corners)| {
            let [left, top] = tile.corner();
            UdimTile::of(corners.map(|[u, v]| [u + left, v + top])) == Some(tile)
        })
    }
}

/// The faces of each version, and the UV set that its atlas UVs are made from, if it has any.
fn cut<'a, F: Fn([f64; 2]) -> [f64; 2]>(
    Original { mesh, .. }: Original,
    gltf: &Gltf,
    versions: &[Version],
    targets: &[Option<Target<F>>],
    triangles: &'a [[u32; 3]],
    budget: &mut Budget,
) -> Result<Vec<(Recut<'a>, Option<usize>)>> {
    let mut samplings = Vec::new();
    for (Version { primitive, part, .. }, target) in versions.iter().zip(targets) {
        let sampling = |(part, target): (usize, _)| {
            let (part, target): (_, &Target<F>) = (&mesh.parts[part], target);
            let sampling =
                Sampling::new(gltf, primitive, &mesh.materials[part.material], &target.texture);
            sampling.map(|it| it.map(|sampling| (sampling, target, part)))
        };
        samplings.push(part.zip(target.as_ref()).map(sampling).transpose()?.flatten());
    }
    let on_no_tile =
        samplings.iter().position(|it| it.as_ref().is_none_or(|it| it.0.tile.is_none()));
    let mut chosen = vec![Vec::new(); versions.len()];
    for (index, &triangle) in triangles.iter().enumerate() {
        let on_tile =
            samplings.iter().position(|it| it.as_ref().is_some_and(|it| it.0.is_on_tile(triangle)));
        chosen[on_tile.or(on_no_tile).unwrap_or(0)].push(index);
    }
    let vertices = gltf.vertex_count(&versions[0].primitive)?;
    let mut faces = Vec::new();
    for (sampling, chosen) in samplings.into_iter().zip(chosen) {
        let mut recut = Recut::new(triangles, vertices);
        let Some((sampling, target, part)) = sampling else {
            chosen.iter().for_each(|&triangle| recut.add_whole(triangle, [[0.0; 2]; 3]));
            faces.push((recut, None));
            continue;
        };
        // The reader has warned of UVs that are not finite. Such a face shows one texel.
        let corners = |&it: &usize| (it, sampling.corners(triangles[it]).unwrap_or([[0.5; 2]; 3]));
        let added = target.add(chosen.iter().map(corners), &mut recut, budget);
        added.ok_or_else(|| target.repeats_too_often(mesh, part))?;
        faces.push((recut, Some(target.texture.uv_set)));
    }
    Ok(faces)
}

/// The atlas takes the first UV set. Where that still has a use, it moves to the end.
fn apply(
    gltf: &mut Gltf,
    version: Version,
    recut: Recut,
    lead_set: Option<usize>,
) -> Result<Primitive> {
    let Version { mut primitive, needs_first_uvs, .. } = version;
    let Some(lead_set) = lead_set else {
        recut.apply(gltf, &mut primitive)?;
        kept::hide_uvs(&mut primitive);
        return Ok(primitive);
    };
    let lead = format!("TEXCOORD_{lead_set}");
    if json::items(&primitive.0["targets"]).iter().any(|target| target.get(&lead).is_some()) {
        gltf.warnings.insert(format!("morph targets no longer move the maps on {lead}"));
    }
    match needs_first_uvs || lead_set > 0 {
        true => primitive.rename_attribute(UVS, &format!("TEXCOORD_{}", primitive.uv_sets())),
        false => primitive.remove_attribute(UVS),
    }
    let uvs = recut.apply(gltf, &mut primitive)?;
    gltf.set_attribute(&mut primitive, UVS, uvs);
    Ok(primitive)
}
