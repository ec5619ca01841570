//! Decides which of a mesh's maps are derived, and from which images.

use std::collections::HashMap;

use super::{Channel, Derivation, SpecularGlossiness};
use crate::mesh::{ImageData, Material, Mesh, MeshImage, Role, Texture};

/// What a texture's image holds, where its role does not say.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    AsItsRole,
    Opacity(Option<Channel>),
    Bump(Option<Channel>),
    SpecularGlossiness(SpecularGlossiness),
    /// It has gone into another map of the material.
    Merged,
}

/// A derivation, and the index of its second image.
type Recipe = Option<(Derivation, Option<usize>)>;

/// Gives each map an image that decodes to what its role says. This is the last step of reading, as
/// UDIM sets and `--texture` change which images meet in a material.
pub fn resolve(mesh: &mut Mesh) {
    let mut uses = Vec::new();
    for (index, material) in mesh.materials.iter_mut().enumerate() {
        let mut planner = Planner {
            material,
            images: &mesh.images,
            warnings: &mut mesh.warnings,
            recipes: Vec::new(),
        };
        planner.plan();
        let recipes = planner.recipes;
        for (map, texture) in material.textures.iter().enumerate() {
            let recipe = recipes.iter().find(|(own, _)| *own == map).and_then(|(_, it)| *it);
            uses.extend((texture.role != Role::Other).then_some((
                texture.role,
                index,
                map,
                recipe,
            )));
        }
    }
    // Colours come first, so that they keep the names of their files.
    uses.sort_by_key(|&(role, ..)| role);
    let mut variants: HashMap<usize, Vec<(Recipe, usize)>> = HashMap::new();
    for (_, material, map, recipe) in uses {
        let image = &mut mesh.materials[material].textures[map].image;
        let known = variants.entry(*image).or_default();
        *image = match known.iter().find(|(other, _)| *other == recipe) {
            Some(&(_, index)) => index,
            None => {
                let index = add_variant(&mut mesh.images, *image, known.len(), recipe);
                known.push((recipe, index));
                index
            }
        };
    }
}

/// The first variant of an image takes its place, and the others are added.
fn add_variant(images: &mut Vec<MeshImage>, own: usize, earlier: usize, recipe: Recipe) -> usize {
    let stored = |image: &MeshImage| MeshImage { derivation: None, second: None, ..image.clone() };
    let second = recipe.and_then(|(_, second)| second).map(|it| Box::new(stored(&images[it])));
    let mut index = own;
    if earlier > 0 {
        let name = format!("{}#{}", images[own].name, earlier + 1);
        images.push(MeshImage { name, repeats: Some(own), ..stored(&images[own]) });
        index = images.len() - 1;
    }
    (images[index].derivation, images[index].second) = (recipe.map(|it| it.0), second);
    index
}

struct Planner<'a> {
    material: &'a mut Material,
    images: &'a [MeshImage],
    warnings: &'a mut Vec<String>,
    /// By the place of the texture in the material.
    recipes: Vec<(usize, Recipe)>,
}

impl Planner<'_> {
    fn plan(&mut self) {
        for map in 0..self.material.textures.len() {
            let Texture { image, wrap, reading, .. } = self.material.textures[map];
            match reading {
                Reading::Bump(channel) if self.images[image].is_readable() => {
                    let is_color =
                        self.material.color_texture().is_some_and(|it| it.image == image);
                    let is_height = is_color || channel.is_some_and(|it| it != Channel::Luminance);
                    self.derive(map, Derivation::Bump { channel, wrap, is_height }, None);
                }
                Reading::Opacity(channel) if self.fits_color(map) => self.opacity(map, channel),
                Reading::SpecularGlossiness(model) if self.fits_color(map) => {
                    self.specular(map, model);
                }
                _ => {}
            }
        }
    }

    fn derive(&mut self, map: usize, derivation: Derivation, second: Option<usize>) {
        self.recipes.push((map, Some((derivation, second))));
    }

    fn color(&self) -> Option<usize> {
        self.material.textures.iter().position(|texture| texture.role == Role::BaseColor)
    }

    /// Whether the map can be combined with the colour, texel by texel. Warns if not.
    fn fits_color(&mut self, map: usize) -> bool {
        let (texture, color) = (&self.material.textures[map], self.material.color_texture());
        let image = &self.images[texture.image];
        let why = match (&image.data, color) {
            (ImageData::Missing(error), _) => error.cause(),
            _ if !image.is_readable() => "it is not in an image format that can be read",
            (_, Some(color)) if !self.images[color.image].is_readable() => {
                "the colour texture that it belongs to cannot be read"
            }
            (_, Some(it)) if (it.uv_set, it.transform) != (texture.uv_set, texture.transform) => {
                "it has another UV set or transform than the colour texture"
            }
            _ => return true,
        };
        let warning = format!("{} is left out: {why}", image.name);
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
        false
    }

    fn opacity(&mut self, map: usize, channel: Option<Channel>) {
        let (image, derivation) = (self.material.textures[map].image, Derivation::Opacity(channel));
        let Some(color) = self.color() else {
            self.material.textures[map].role = Role::BaseColor;
            return self.derive(map, derivation, None);
        };
        self.material.textures[map].reading = Reading::Merged;
        // Exporters name the colour texture again to say that its alpha counts.
        let is_own_alpha = self.material.textures[color].image == image
            && channel.is_none_or(|channel| channel == Channel::Alpha);
        if !is_own_alpha {
            self.derive(color, derivation, Some(image));
        }
    }

    fn specular(&mut self, map: usize, model: SpecularGlossiness) {
        let (color, material) = (self.color(), &mut *self.material);
        (material.metallic, material.roughness) = (1.0, 1.0);
        material.base_color[..3].fill(1.0);
        material.textures[map].role = Role::MetallicRoughness;
        let specular = material.textures[map].clone();
        let diffuse = color.map(|color| material.textures[color].image);
        let second = diffuse.map(|_| specular.image);
        let color = color.unwrap_or_else(|| {
            material.textures.push(Texture { role: Role::BaseColor, ..specular });
            material.textures.len() - 1
        });
        self.derive(map, Derivation::MetallicRoughness(model), diffuse);
        self.derive(color, Derivation::BaseColor(model), second);
    }
}
