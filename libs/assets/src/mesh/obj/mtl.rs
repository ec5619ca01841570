//! Parses MTL text into materials whose maps are still only names.

use std::collections::HashSet;

use super::maps::{self, Map, first_word};
use crate::mesh::cursor::{Cursor, parse_number};
use crate::mesh::{AlphaMode, Material, Role};
use crate::text;

/// A `newmtl` block.
pub struct Definition {
    /// All but the textures.
    pub material: Material,
    pub maps: Vec<Map>,
    /// Whether the file says that Blender wrote it.
    pub is_from_blender: bool,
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
    let first_line = &text[..text::first_line(&text).0];
    let is_from_blender = memchr::memmem::find(first_line, b"# Blender").is_some();
    (blocks.into_iter().map(|block| block.finish(is_from_blender)).collect(), bad_lines)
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
            _ => self.maps.extend(Map::parse(keyword, rest, line)),
        }
        Some(())
    }

    fn finish(mut self, is_from_blender: bool) -> Definition {
        let mut keywords = HashSet::new();
        for map in self.maps.iter_mut().rev().filter(|map| map.is_sampled) {
            map.is_sampled = keywords.insert(map.keyword.clone());
        }
        // A map that multiplied the exponent would need an `Ns` beside it.
        maps::assign_roles(&mut self.maps, is_from_blender || self.shininess.is_none());
        let unit = |value: f32| value.clamp(0.0, 1.0);
        // Exporters write a grey Kd beside map_Kd, and do not mean it to darken the texture.
        let has = |role| self.maps.iter().any(|map| map.texture.role == role);
        let is_textured = has(Role::BaseColor);
        let [r, g, b] = self.diffuse.filter(|_| !is_textured).unwrap_or([1.0; 3]).map(unit);
        // MeshLab writes `Tr 1` for opaque, and nobody means a material to be invisible.
        let opacity = self.transparency.filter(|&tr| tr < 1.0).map(|tr| 1.0 - tr);
        let has_opacity_map = self.maps.iter().any(|map| map.keyword == "map_d");
        let dissolve = self.dissolve.filter(|&dissolve| dissolve > 0.0 || !has_opacity_map);
        let alpha = dissolve.or(opacity).map_or(1.0, unit);
        let normals = self.maps.iter().find(|map| map.texture.role == Role::Normal);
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
            normal_scale: normals.and_then(|map| map.multiplier).unwrap_or(plain.normal_scale),
            alpha: if alpha < 1.0 { AlphaMode::Blend } else { plain.alpha },
            ..plain
        };
        Definition { material, maps: self.maps, is_from_blender }
    }
}
