//! Compresses every map of a mesh. Its materials say what each image holds, and how it is sampled.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use bakehouse_assets::image::{Content, Image, Texels};
use bakehouse_assets::mesh::{self, AlphaMode, ImageData, Material, Mesh, Role, Texture};
use bakehouse_formats::vt::Blocks;
use bakehouse_imaging::material::{Tuning, flatten_bump_map};
use bakehouse_tool::{Context, Report, Result};
use glam::Vec4;
use serde_json::json;

use crate::options::{Meaning, Options, QUALITY, Storage};
use crate::output::{self, Output};

pub const EXTENSION: &str = "ktx2";
/// An image this small may be a palette, whose colours blocks would mix. It saves little, too.
const PALETTE_TEXELS: u64 = 64 * 64;
const LONGEST_NAME: usize = 200;

/// One image in one role, however many materials use it.
struct Map<'a> {
    /// Named as by `maps`.
    name: &'static str,
    texture: &'a Texture,
    materials: Vec<&'a Material>,
}

pub fn bake(input: &Path, options: &Options, context: &Context) -> Result<Report> {
    let mesh = mesh::load(input, context)?;
    mesh.warnings.iter().for_each(|warning| context.warn(warning));
    let [occlusion, roughness, metallic] = options.channels().map(|(_, image)| image.is_some());
    let suits_colour = |it| matches!(it, Storage::Raw | Storage::Blocks(Blocks::Bc1 | Blocks::Bc7));
    let unused = [
        ("codec", !options.codec.is_none_or(suits_colour)),
        ("content", options.content != Meaning::Auto),
        ("wrap", options.wrap),
        ("occlusion", occlusion),
        ("roughness", roughness),
        ("metallic", metallic),
        ("alpha", options.alpha.is_some()),
        ("alpha-cutoff", options.alpha_cutoff.is_some()),
        ("quality", options.quality != QUALITY),
    ];
    context.warn_of_unused(&unused, "for a mesh, whose materials say what each map is");

    let maps = maps(&mesh, context);
    let (mut taken, mut entries, mut details) = (HashSet::new(), Vec::new(), Vec::new());
    for (index, map) in maps.iter().enumerate() {
        let image = &mesh.images[map.texture.image];
        let source = image.place(input);
        let decoded = map.texels(image.decode(input, context)?, options);
        let (texels, is_bump_map) = flatten_bump_map(decoded.map_err(|it| it.in_file(&source))?);
        if is_bump_map {
            context.warn(format!("{} is left out: it is grey, and not normals", image.name));
            continue;
        }
        let options = &map.options(&texels, options);
        let size =
            output::fitted(&image.name, options.resized(texels.size), None, options, context);
        let file = map.file_name(&mesh, &mut taken);
        let output = Output {
            size: size.map_err(|error| error.in_file(&source))?,
            source: &source,
            path: &context.output().join(&file),
            picture: None,
            wrap: map.texture.wrap,
        };
        let progress = |done: u64, total: u64| {
            context.progress(
                1000 * index as u64 + 1000 * done / total.max(1),
                1000 * maps.len() as u64,
            )
        };
        let Report { summary, mut data, .. } = output.write(texels, options, context, &progress)?;
        details.push(format!("{file}: {summary}"));
        data["file"] = file.into();
        data["map"] = map.name.into();
        data["materials"] = map.materials.iter().map(|it| it.name.as_str()).collect();
        entries.push(data);
    }
    if entries.is_empty() {
        context.warn("the mesh has no maps, so nothing is written");
    }
    let noun = if entries.len() == 1 { "texture" } else { "textures" };
    let mut report =
        Report::new(format!("{} {noun}", entries.len()), json!({ "textures": entries }));
    report.details = details;
    Ok(report)
}

/// In the order of their first use.
fn maps<'a>(mesh: &'a Mesh, context: &Context) -> Vec<Map<'a>> {
    let (mut maps, mut places) = (Vec::<Map>::new(), BTreeMap::new());
    for material in &mesh.materials {
        for texture in material.textures.iter().filter(|texture| !texture.is_merged()) {
            let image = &mesh.images[texture.image];
            let is_packed =
                |it: &Texture| it.role == Role::MetallicRoughness && it.image == texture.image;
            let name = match texture.role {
                Role::BaseColor => "color",
                Role::Normal => "normal",
                Role::MetallicRoughness => "orm",
                Role::Occlusion if material.textures.iter().any(is_packed) => continue,
                Role::Occlusion => "ao",
                Role::Roughness => "roughness",
                Role::Metallic => "metallic",
                Role::Emissive => "emissive",
                _ => {
                    context.warn(format!("{} is left out: its role is not known", image.name));
                    continue;
                }
            };
            if let ImageData::Missing(fault) = &image.data {
                context.warn(format!("{}, so it is left out", fault.cause()));
            } else if !image.is_readable() {
                context
                    .warn(format!("{} is left out: it is in no format that is read", image.name));
            } else {
                let place = *places.entry((texture.image, name)).or_insert(maps.len());
                if place == maps.len() {
                    maps.push(Map { name, texture, materials: Vec::new() });
                }
                maps[place].materials.push(material);
            }
        }
    }
    maps
}

impl Map<'_> {
    fn is_grey(&self) -> bool {
        matches!(self.texture.role, Role::Occlusion | Role::Roughness | Role::Metallic)
    }

    fn texels(&self, image: Image, options: &Options) -> Result<Texels> {
        let content = match self.texture.role {
            Role::BaseColor | Role::Emissive => Content::Color,
            Role::Normal => Content::Normal,
            _ => Content::Data,
        };
        let mut texels = image.into_texels(content)?;
        let is_opaque = self.materials.iter().all(|it| it.alpha == AlphaMode::Opaque);
        if is_opaque || self.texture.role != Role::BaseColor {
            texels.drop_alpha();
        }
        if self.is_grey() {
            texels.update(|value| Vec4::splat(value.x).with_w(1.0));
        } else if content == Content::Normal && options.flip_green {
            texels.update(|value| value.with_y(1.0 - value.y));
        }
        Ok(texels)
    }

    /// The options that this map would be given as an image.
    fn options(&self, texels: &Texels, given: &Options) -> Options {
        let mut options = given.clone();
        let wants_bc1 = given.codec == Some(Storage::Blocks(Blocks::Bc1));
        options.codec = match given.codec {
            Some(Storage::Raw) => given.codec,
            None if texels.size.area() <= PALETTE_TEXELS => Some(Storage::Raw),
            _ if self.is_grey() => Some(Storage::Blocks(Blocks::Bc4)),
            _ if self.texture.role == Role::Normal => None,
            _ => given.codec.filter(|_| wants_bc1 && !texels.format.has_alpha),
        };
        options.alpha_cutoff =
            Tuning { alpha: self.materials[0].alpha, ..Tuning::default() }.cutoff();
        // One size serves all the maps, so it only shrinks.
        options.size.take_if(|it| it.of(texels.size).area() > texels.size.area());
        options
    }

    /// As `oak_normal.ktx2`, or `normal.ktx2` for a mesh with one material. `taken` is in lower case.
    fn file_name(&self, mesh: &Mesh, taken: &mut HashSet<String>) -> String {
        let material = if mesh.materials.len() > 1 { self.materials[0].name.as_str() } else { "" };
        let material = &material[..material.floor_char_boundary(LONGEST_NAME)];
        let words = material.split(|letter: char| !letter.is_alphanumeric() && letter != '-');
        let words: Vec<_> = words.filter(|word| !word.is_empty()).chain([self.name]).collect();
        let stem = words.join("_");
        let numbered = (2..).map(|number| format!("{stem}-{number}"));
        let mut choices = [stem.clone()].into_iter().chain(numbered);
        let stem = choices.find(|name| taken.insert(name.to_uppercase().to_lowercase()));
        format!("{}.{EXTENSION}", stem.unwrap_or_default())
    }
}
