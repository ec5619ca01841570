//! The statements of an MTL file that name images, and which of them a material uses.

use std::path::Path;

use crate::image::has_image_extension;
use crate::mesh::cursor::parse_number;
use crate::mesh::derived::{Channel, Reading};
use crate::mesh::{Role, Texture, UvTransform, Wrap};

/// A map statement.
pub struct Map {
    /// In lower case.
    pub keyword: String,
    /// All but the image.
    pub texture: Texture,
    pub file: String,
    pub line: usize,
    /// What `-bm` gave.
    pub multiplier: Option<f32>,
    /// Whether an option that is not applied would change its values.
    pub has_ignored_option: bool,
    /// Whether UVs sample it. An environment is looked up by direction, and a statement that a
    /// later one repeats is overruled.
    pub is_sampled: bool,
}

/// What each keyword is for. Where a material has two for one role, the earlier one here is used.
const ROLES: [(&str, Role); 17] = [
    ("map_kd", Role::BaseColor),
    ("norm", Role::Normal),
    ("normal", Role::Normal),
    ("map_norm", Role::Normal),
    ("map_normal", Role::Normal),
    ("map_kn", Role::Normal),
    ("map_bump", Role::Normal),
    ("bump", Role::Normal),
    ("map_ke", Role::Emissive),
    ("map_emissive", Role::Emissive),
    ("map_pr", Role::Roughness),
    ("map_ns", Role::Roughness),
    ("map_pm", Role::Metallic),
    ("map_refl", Role::Metallic),
    ("refl", Role::Metallic),
    ("map_ao", Role::Occlusion),
    ("ao", Role::Occlusion),
];

impl Map {
    /// `None` for a statement that names no image.
    pub fn parse(keyword: &str, rest: &str, line: usize) -> Option<Self> {
        // `map_aat` is a switch for anti-aliasing.
        let is_known = keyword.starts_with("map_") && keyword != "map_aat"
            || matches!(keyword, "disp" | "decal")
            || ROLES.iter().any(|(known, _)| *known == keyword);
        let names_image = |map: &Self| has_image_extension(Path::new(&map.file));
        let map = with_options(keyword, rest, line).filter(|_| !keyword.starts_with('#'));
        map.filter(|map| is_known || names_image(map))
    }

    /// Whether it means what it is taken for only in Blender's files. By the specification,
    /// `map_Ns` multiplies the specular exponent, and `refl` is an environment.
    pub fn is_blender_usage(&self) -> bool {
        matches!(self.keyword.as_str(), "map_ns" | "map_refl" | "refl")
    }

    /// Whether the material takes anything from it.
    pub fn is_used(&self) -> bool {
        self.texture.role != Role::Other || matches!(self.texture.reading, Reading::Opacity(_))
    }
}

/// Gives each role to one of the maps at most.
pub fn assign_roles(maps: &mut [Map], allows_blender_usage: bool) {
    for (keyword, role) in ROLES {
        let is_free = maps.iter().all(|map| map.texture.role != role);
        let fits = |map: &&mut Map| {
            map.keyword == keyword
                && map.is_sampled
                && (allows_blender_usage || !map.is_blender_usage())
        };
        if let Some(map) = maps.iter_mut().find(fits).filter(|_| is_free) {
            map.texture.role = role;
        }
    }
    for map in maps {
        let is_bump = matches!(map.texture.reading, Reading::Bump(_));
        if !map.is_sampled || is_bump && map.texture.role != Role::Normal {
            map.texture.reading = Reading::AsItsRole;
        }
    }
}

fn channel_named(letter: &str) -> Option<Channel> {
    match letter.to_ascii_lowercase().as_str() {
        "r" => Some(Channel::Red),
        "g" => Some(Channel::Green),
        "b" => Some(Channel::Blue),
        "m" | "a" => Some(Channel::Alpha),
        "l" => Some(Channel::Luminance),
        _ => None,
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

/// Reads a file name with options before or after it. `None` if there is no name.
fn with_options(keyword: &str, mut rest: &str, line: usize) -> Option<Map> {
    let mut texture = Texture::new(Role::Other, 0);
    let (mut multiplier, mut channel, mut is_sampled) = (None, None, true);
    let (mut scale, mut offset) = ([1.0; 2], [0.0; 2]);
    let (mut file, mut has_ignored_option) = ("", false);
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
                ("-bm", Some(number)) => {
                    multiplier = Some(number as f32).filter(|it| it.is_finite())
                }
                ("-mm", Some(number)) => has_ignored_option |= number != index as f64,
                ("-t", Some(number)) => has_ignored_option |= number != 0.0,
                ("-imfchan", _) => channel = channel_named(value),
                ("-type", _) if keyword.ends_with("refl") => is_sampled = false,
                _ => {}
            }
        }
    }
    // The options count v upwards, and the mesh's UVs count it down.
    texture.transform =
        UvTransform([[scale[0], 0.0, offset[0]], [0.0, scale[1], 1.0 - scale[1] - offset[1]]]);
    texture.reading = match keyword {
        "map_d" => Reading::Opacity(channel),
        "bump" | "map_bump" => Reading::Bump(channel),
        _ => Reading::AsItsRole,
    };
    has_ignored_option |= texture.reading == Reading::AsItsRole
        && channel.is_some_and(|channel| channel != Channel::Luminance);
    let names_file = !file.trim_matches(['"', '.', '/', '\\']).is_empty();
    let (keyword, file) = (keyword.to_owned(), file.to_owned());
    names_file.then_some(Map {
        keyword,
        texture,
        file,
        line,
        multiplier,
        has_ignored_option,
        is_sampled,
    })
}

pub fn first_word(text: &str) -> (&str, &str) {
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
