//! The `.lp` file of a multi-light (RTI) capture: a count, and then a photo and the vector towards
//! its light on each line.

use std::collections::BTreeSet;
use std::path::Path;

use bakehouse_assets::text;
use bakehouse_formats::btf::Angles;
use bakehouse_tool::{Error, Result};
use glam::DVec3;

use super::MAX_DIRECTIONS;
use super::names::key;

/// Far more than the most lights need, with the longest paths.
pub const MAX_BYTES: usize = 4 << 20;

#[derive(Debug, PartialEq)]
pub struct Light {
    /// As it is written, with forward slashes.
    pub photo: String,
    pub angles: Angles,
    pub line: usize,
}

pub fn has_extension(path: &Path) -> bool {
    bakehouse_assets::paths::extension(path) == "lp"
}

pub fn too_long() -> Error {
    Error::new(format!("past the limit of {} MiB for a list of lights", MAX_BYTES >> 20))
}

/// The lights that can be used, and warnings about the others.
pub fn parse(bytes: &[u8]) -> Result<(Vec<Light>, Vec<String>)> {
    if bytes.len() > MAX_BYTES {
        return Err(too_long());
    }
    let text = text::decode(bytes);
    let lines = (1..).zip(text::lines(&text).map(str::trim));
    let mut lines = lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#')).peekable();
    let stated = lines.next_if(|(_, line)| line.parse::<usize>().is_ok());
    let (mut lights, mut below, mut count) = (Vec::new(), Vec::new(), 0);
    for (line, text) in lines {
        let (photo, vector) = fields(text).ok_or_else(|| {
            Error::new("expected the name of a photo, and three numbers")
                .at_line(line)
                .with_help("a line of a .lp file is as `IMG_0001.jpg 0.21 -0.24 0.95`")
        })?;
        count += 1;
        if count > MAX_DIRECTIONS {
            return Err(
                Error::new(format!("past the limit of {MAX_DIRECTIONS} lights")).at_line(line)
            );
        }
        match vector.try_normalize().filter(|direction| direction.z >= 0.0) {
            Some(direction) => lights.push(Light { photo, angles: angles(direction), line }),
            None => below.push(photo),
        }
    }
    if lights.is_empty() {
        return Err(Error::new("it lists no light above the surface")
            .with_help("z is the last of a line's numbers, and points at the camera"));
    }
    let mut warnings = Vec::from_iter(counted(
        "left out, as their lights have no direction or are below the surface",
        &below,
    ));
    if let Some((_, stated)) = stated.filter(|(_, stated)| stated.parse() != Ok(count)) {
        warnings.push(format!("its first line says {stated} photos, and it lists {count}"));
    }
    Ok((lights, warnings))
}

/// A warning about some photos, if there are any.
pub fn counted(what: &str, photos: &[String]) -> Option<String> {
    let first = photos.first()?.rsplit('/').next().unwrap_or_default();
    Some(format!("photos {what}: {}, such as `{}`", photos.len(), first.escape_debug()))
}

/// A name may have spaces, so a line is read from its end.
fn fields(mut line: &str) -> Option<(String, DVec3)> {
    let mut vector = DVec3::ZERO;
    for axis in [2, 1, 0] {
        let (rest, number) = line.rsplit_once(char::is_whitespace)?;
        let number = number.replace(',', ".").replace('\u{2212}', "-").parse().ok();
        (line, vector[axis]) = (rest.trim_end(), number.filter(|it: &f64| it.is_finite())?);
    }
    Some((line.trim_matches('"').replace('\\', "/"), vector))
}

/// To a thousandth of a degree, which keeps the names of exported images short.
fn angles(direction: DVec3) -> Angles {
    let rounded =
        |radians: f64| ((1000.0 * radians.to_degrees()).round().rem_euclid(360e3) / 1000.0) as f32;
    let theta = rounded(direction.truncate().length().atan2(direction.z)).abs();
    Angles {
        theta,
        phi: if theta > 0.0 { rounded(direction.y.atan2(direction.x)).abs() } else { 0.0 },
    }
}

/// Finds photos among files, though the list was written elsewhere.
pub struct Finder(Vec<(Vec<String>, String)>);

/// The number of a file, and whether its extension is not the listed one.
pub type Found = (usize, bool);

impl Finder {
    /// `names` have forward slashes.
    pub fn new<'a>(names: impl Iterator<Item = &'a str>) -> Self {
        Self(names.map(Self::parts).collect())
    }

    /// The folders from the innermost, after the stem; and the extension. All are in lower case.
    fn parts(name: &str) -> (Vec<String>, String) {
        let mut parts: Vec<String> = text::folded(name).rsplit('/').map(str::to_owned).collect();
        let dot = parts[0].rfind('.').unwrap_or(parts[0].len());
        let extension = parts[0].split_off(dot);
        (parts, extension)
    }

    /// Of the files with the photo's stem: one with its extension, then the one that shares the
    /// most folders with it, and then the least deep.
    pub fn find(&self, photo: &str) -> Option<Found> {
        let (wanted, extension) = Self::parts(photo);
        let files = self.0.iter().enumerate().filter(|(_, file)| file.0[0] == wanted[0]);
        let (number, best) = files.min_by_key(|(_, (parts, own))| {
            let shared = parts.iter().zip(&wanted).take_while(|(a, b)| a == b).count();
            (*own != extension, std::cmp::Reverse(shared), parts.len())
        })?;
        Some((number, best.1 != extension))
    }
}

/// The lights whose photos are there, each with the number of its file. `find` looks for a photo.
pub fn pair(
    lights: Vec<Light>,
    warnings: &mut Vec<String>,
    mut find: impl FnMut(&str) -> Result<Option<Found>>,
) -> Result<(Vec<Angles>, Vec<usize>)> {
    let (mut angles, mut files, mut seen) = (Vec::new(), Vec::new(), BTreeSet::new());
    let (mut absent, mut converted, mut repeated) = (Vec::new(), Vec::new(), Vec::new());
    for light in lights {
        match find(&light.photo)? {
            None => absent.push(light.photo),
            Some(_) if !seen.insert(key(light.angles)) => repeated.push(light.photo),
            Some((file, _)) if files.contains(&file) => {
                let cause = format!("`{}` is listed under two lights", light.photo.escape_debug());
                return Err(Error::new(cause).at_line(light.line));
            }
            Some((file, is_converted)) => {
                angles.push(light.angles);
                files.push(file);
                converted.extend(is_converted.then_some(light.photo));
            }
        }
    }
    if files.is_empty() {
        let cause = counted("that it lists are all absent", &absent).unwrap_or_default();
        return Err(
            Error::new(format!("the {cause}")).with_help("put them in the folder of the .lp file")
        );
    }
    warnings.extend(counted("left out, as they are absent", &absent));
    warnings.extend(counted("left out, as an earlier one has the same light", &repeated));
    warnings.extend(counted("found only with another extension", &converted));
    Ok((angles, files))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_as_people_save_it_gives_the_lights_of_a_clean_one() {
        let lights = |text: &str| {
            let (lights, warnings) = parse(text.as_bytes()).unwrap();
            assert_eq!(warnings, [""; 0]);
            Vec::from_iter(lights.into_iter().map(|it| (it.photo, it.angles.theta, it.angles.phi)))
        };
        let expected = [("C:/a b/c 1.jpg".to_owned(), 45.0, 270.0), ("d.jpg".to_owned(), 0.0, 0.0)];
        for text in [
            "2\nC:/a b/c 1.jpg 0 -0.5 0.5\nd.jpg 0 0 1\n",
            "\u{feff}2 \r\n\r\n\"C:\\a b\\c 1.jpg\"\t-0,0\t-7,25\t7,25\r\n d.jpg  -0 +0 1e3\r\n\u{1a}",
            "# by hand\rC:\\a b\\c 1.jpg 0 \u{2212}2 2\rd.jpg 0 0 .1",
        ] {
            assert_eq!(lights(text), expected);
        }
    }

    #[test]
    fn a_photo_is_found_by_its_name_and_then_by_its_folders() {
        let names = ["thumbs/A.jpg", "jpeg-exports/a.JPG", "old/x/b.png", "b.tif", "old/b.jpg"];
        let finder = Finder::new(names.into_iter());
        assert_eq!(finder.find("D:/coin/JPEG-exports/a.jpg"), Some((1, false)));
        assert_eq!(finder.find("b.jpg"), Some((4, false)));
        assert_eq!(finder.find("b.CR2"), Some((3, true)));
        assert_eq!(finder.find("ab.jpg"), None);
    }
}
