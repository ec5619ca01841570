//! Parses MTL text into materials whose maps are still only names.

use std::path::Path;

use crate::image::has_image_extension;
use crate::mesh::cursor::{Cursor, parse_number};
use crate::mesh::{AlphaMode, Material, Role, Texture, UvTransform, Wrap};
use crate::text;

/// A `newmtl` block.
pub struct Definition {
    /// All but the textures.
    pub material: Material,
    pub maps: Vec<Map>,
}

/// A map statement.
pub struct Map {
    keyword: String,
    /// All but the image.
    pub texture: Texture,
    pub file: String,
    pub line: usize,
}

/// The materials in an MTL file, and the lines whose numbers could not be read.
pub fn parse(bytes: &[u8]) -> (Vec<Definition>, Vec<usize>) {
    let text = text::ascii_compatible(bytes);
    let mut cursor = Cursor::new(text::without_end_mark(&text), 1);
    let (mut blocks, mut bad_lines) = (Vec::<Block>::new(), Vec::new());
    while !cursor.rest().is_empty() {
        if cursor.has_word() {
            let line = cursor.line();
            let statement = cursor.remainder();
            let (keyword, rest) = first_word(statement.trim_start_matches('\u{feff}'));
            let keyword = keyword.to_lowercase();
            if keyword == "newmtl" {
                blocks.push(Block { name: material_name(rest).to_owned(), ..Block::default() });
            } else if let Some(block) = blocks.last_mut()
                && block.statement(&keyword, rest, line).is_none()
            {
                bad_lines.push(line);
            }
        }
        cursor.next_line();
    }
    (blocks.into_iter().map(Block::finish).collect(), bad_lines)
}

/// A name without a comment after it or quotes around it. 3ds Max writes `Material #25`, so only
/// a `#` that stands alone opens a comment.
pub fn material_name(written: &str) -> &str {
    let end = [" # ", "\t# "].iter().filter_map(|mark| written.find(mark)).min();
    written[..end.unwrap_or(written.len())].trim_end().trim_matches('"')
}

#[derive(Default)]
struct Block {
    name: String,
    diffuse: Option<[f32; 3]>,
    emissive: Option<[f32; 3]>,
    dissolve: Option<f32>,
    transparency: Option<f32>,
    shininess: Option<f32>,
    roughness: Option<f32>,
    metallic: Option<f32>,
    maps: Vec<Map>,
}

impl Block {
    /// `None` if a number that matters is wrong.
    fn statement(&mut self, keyword: &str, rest: &str, line: usize) -> Option<()> {
        let mut numbers = rest
            .split_whitespace()
            .take_while(|word| !word.starts_with('#'))
            .filter(|word| !matches!(*word, "-halo" | "xyz"))
            .map(|word| parse_number(word).map(|n| n as f32).filter(|n| n.is_finite()));
        match keyword {
            "kd" | "ke" => {
                let red = numbers.next()??;
                let mut next = || numbers.next().unwrap_or(Some(red));
                let color = if keyword == "kd" { &mut self.diffuse } else { &mut self.emissive };
                *color = Some([red, next()?, next()?]);
            }
            "d" => self.dissolve = Some(numbers.next()??),
            "tr" => self.transparency = Some(numbers.next()??),
            "ns" => self.shininess = Some(numbers.next()??),
            "pr" => self.roughness = Some(numbers.next()??),
            "pm" => self.metallic = Some(numbers.next()??),
            _ => {
                if let Some(map) = role_of(keyword).and_then(|role| map(keyword, role, rest, line))
                {
                    self.maps.retain(|earlier| earlier.keyword != keyword);
                    self.maps.push(map);
                }
            }
        }
        Some(())
    }

    fn finish(self) -> Definition {
        let unit = |value: f32| value.clamp(0.0, 1.0);
        // Exporters write a grey Kd beside map_Kd, and do not mean it to darken the texture.
        let has = |role| self.maps.iter().any(|map| map.texture.role == role);
        let is_textured = has(Role::BaseColor);
        let [r, g, b] = self.diffuse.filter(|_| !is_textured).unwrap_or([1.0; 3]).map(unit);
        // MeshLab writes `Tr 1` for opaque, and nobody means a material to be invisible.
        let opacity = self.transparency.filter(|&tr| tr < 1.0).map(|tr| 1.0 - tr);
        let alpha = self.dissolve.or(opacity).map_or(1.0, unit);
        let from_shininess = self.shininess.map(|ns| 1.0 - unit(ns / 1000.0).sqrt());
        let plain = Material::default();
        // Likewise, the other maps stand in place of their numbers.
        let mapped = |role| has(role).then_some(1.0);
        let emissive = mapped(Role::Emissive).map(|one| [one; 3]).or(self.emissive);
        let material = Material {
            name: self.name,
            base_color: [r, g, b, alpha],
            emissive: emissive.unwrap_or_default().map(|light| light.max(0.0)),
            metallic: mapped(Role::Metallic).or(self.metallic).map_or(plain.metallic, unit),
            roughness: mapped(Role::Roughness)
                .or(self.roughness)
                .or(from_shininess)
                .map_or(plain.roughness, unit),
            alpha: if alpha < 1.0 { AlphaMode::Blend } else { plain.alpha },
            ..plain
        };
        Definition { material, maps: self.maps }
    }
}

fn role_of(keyword: &str) -> Option<Role> {
    match keyword {
        "map_kd" => Some(Role::BaseColor),
        "bump" | "map_bump" | "norm" | "map_norm" | "map_kn" => Some(Role::Normal),
        "map_ke" => Some(Role::Emissive),
        "map_pr" => Some(Role::Roughness),
        "map_pm" => Some(Role::Metallic),
        "map_ao" => Some(Role::Occlusion),
        // A switch for anti-aliasing, and no map.
        "map_aat" => None,
        "disp" | "decal" | "refl" => Some(Role::Other),
        _ => keyword.starts_with("map_").then_some(Role::Other),
    }
}

/// The most values that an option takes, and whether they are numbers.
fn option_values(option: &str) -> Option<(usize, bool)> {
    match option {
        "-o" | "-s" | "-t" => Some((3, true)),
        "-mm" => Some((2, true)),
        "-bm" | "-boost" | "-texres" => Some((1, true)),
        "-blendu" | "-blendv" | "-cc" | "-clamp" | "-imfchan" | "-type" | "-colorspace" => {
            Some((1, false))
        }
        _ => None,
    }
}

/// Reads a file name with options before or after it. `None` if UVs sample no file through it.
fn map(keyword: &str, role: Role, mut rest: &str, line: usize) -> Option<Map> {
    let mut texture = Texture::new(role, 0);
    let (mut scale, mut offset) = ([1.0; 2], [0.0; 2]);
    let mut file = "";
    while !rest.is_empty() {
        let (word, after) = first_word(rest);
        let option = word.to_ascii_lowercase();
        let Some((most, are_numbers)) = option_values(&option) else {
            if !file.is_empty() {
                break;
            }
            (file, rest) = file_name(rest);
            continue;
        };
        rest = after;
        for index in 0..most {
            let (value, after) = first_word(rest);
            let number = parse_number(value).filter(|number| number.is_finite());
            if are_numbers && number.is_none() {
                break;
            }
            rest = after;
            match (option.as_str(), number) {
                ("-s", Some(number)) if index < 2 => scale[index] = number,
                ("-o", Some(number)) if index < 2 => offset[index] = number,
                ("-clamp", _) if value.eq_ignore_ascii_case("on") => {
                    texture.wrap = [Wrap::Clamp; 2]
                }
                // An environment map is looked up by direction.
                ("-type", _) if keyword == "refl" => return None,
                _ => {}
            }
        }
    }
    // The options count v upwards, and the mesh's UVs count it down.
    texture.transform =
        UvTransform([[scale[0], 0.0, offset[0]], [0.0, scale[1], 1.0 - scale[1] - offset[1]]]);
    let names_file = !file.trim_matches(['"', '.', '/', '\\']).is_empty();
    names_file.then(|| Map { keyword: keyword.to_owned(), texture, file: file.to_owned(), line })
}

fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word, rest.trim_start())
}

/// A file's name, which may hold spaces, and the options or comment after it.
fn file_name(text: &str) -> (&str, &str) {
    if let Some((name, rest)) = text.strip_prefix('"').and_then(|text| text.split_once('"')) {
        return (name, rest.trim_start());
    }
    let mut rest = text;
    loop {
        rest = first_word(rest).1;
        let name = text[..text.len() - rest.len()].trim_end();
        let is_next_apart = rest.starts_with('#') || option_values(first_word(rest).0).is_some();
        if rest.is_empty() || is_next_apart && has_image_extension(Path::new(name)) {
            return (name, rest);
        }
    }
}
