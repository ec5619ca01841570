//! The angles in images' names, and the set of directions that they make up.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use bakehouse_formats::btf::{Angles, View};
use bakehouse_tool::{Error, Result};

use super::MAX_DIRECTIONS;

/// How many of the missing images an error lists.
const LISTED: usize = 5;

const LIGHT_TAGS: [&str; 2] = ["tl", "pl"];
const VIEW_TAGS: [&str; 2] = ["tv", "pv"];

/// The directions of one image.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shot {
    pub light: Angles,
    pub view: Angles,
}

impl Shot {
    /// `None` unless the last part of the path has all four tags.
    pub fn parse(path: &str) -> Option<Self> {
        let name = path.rsplit(['/', '\\']).next()?.to_ascii_lowercase();
        Some(Self { light: angles(&name, LIGHT_TAGS)?, view: angles(&name, VIEW_TAGS)? })
    }

    /// As in `tl015 pl060 tv023.5 pv000`.
    pub fn name(self) -> String {
        let Self { light, view } = self;
        let tags = [("tl", light.theta), ("pl", light.phi), ("tv", view.theta), ("pv", view.phi)];
        let written = tags.map(|(tag, degrees)| {
            let (digits, sign) = (degrees.abs().to_string(), if degrees < 0.0 { "-" } else { "" });
            let (whole, fraction) = digits.split_at(digits.find('.').unwrap_or(digits.len()));
            format!("{tag}{sign}{whole:0>3}{fraction}")
        });
        written.join(" ")
    }
}

/// The folder of the set that an image belongs to, or `None` if it is not named by its angles.
/// A set often has a folder for each view or light, which is passed over.
pub fn set_of(image: &Path) -> Option<&Path> {
    Shot::parse(&image.file_name()?.to_string_lossy())?;
    let is_part = |folder: &Path| {
        let name = folder.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        angles(&name, VIEW_TAGS).or(angles(&name, LIGHT_TAGS)).is_some()
    };
    image.ancestors().skip(1).find(|folder| !is_part(folder))
}

fn angles(name: &str, [theta, phi]: [&str; 2]) -> Option<Angles> {
    Some(Angles { theta: tag(name, theta)?, phi: tag(name, phi)? })
}

fn tag(name: &str, tag: &str) -> Option<f32> {
    name.rmatch_indices(tag).find_map(|(at, _)| {
        if name[..at].ends_with(|c: char| c.is_ascii_alphabetic()) {
            return None;
        }
        let rest = &name[at + tag.len()..];
        let digits =
            |from: usize| from + rest[from..].bytes().take_while(u8::is_ascii_digit).count();
        let whole = digits(usize::from(rest.starts_with('-')));
        let end = if rest[whole..].starts_with('.') { digits(whole + 1) } else { whole };
        rest[..end].parse().ok()
    })
}

/// Equal for angles that differ by a whole turn, and in the order of θ and then φ.
pub fn key(angles: Angles) -> (i32, i32) {
    let thousandths = |degrees: f32| (degrees * 1000.0).round() as i32;
    (thousandths(angles.theta), thousandths(angles.phi).rem_euclid(360_000))
}

/// Sorts images into views. Returns the views, and for each the numbers of its lights' images.
pub fn arrange(
    images: &[(&str, Shot)],
    allow_missing: bool,
) -> Result<(Vec<View>, Vec<Vec<usize>>)> {
    let mut views: BTreeMap<_, BTreeMap<_, usize>> = BTreeMap::new();
    let mut lights = BTreeMap::new();
    for (number, &(name, Shot { light, view })) in images.iter().enumerate() {
        if ![light, view].iter().all(|a| (0.0..=90.0).contains(&a.theta) && a.phi.abs() <= 360.0) {
            return Err(Error::new(format!("`{name}` names an angle that is out of range"))
                .with_help(
                    "tl and tv are 0 to 90 degrees from the normal; pl and pv at most 360",
                ));
        }
        lights.entry(key(light)).or_insert(light);
        if let Some(other) = views.entry(key(view)).or_default().insert(key(light), number) {
            let other = images[other].0;
            return Err(Error::new(format!("duplicate directions: `{other}` and `{name}`"))
                .with_help("keep one of them. To pack several materials, use --with"));
        }
    }
    let most_lights = views.values().map(BTreeMap::len).max().unwrap_or(0);
    if views.len().max(most_lights) > MAX_DIRECTIONS {
        let found = format!("{} views of up to {most_lights} lights", views.len());
        return Err(Error::new(format!("{found} are past the limit of {MAX_DIRECTIONS} each")));
    }
    let numbers: Vec<Vec<usize>> =
        views.values().map(|row| row.values().copied().collect()).collect();
    let view = |numbers: &Vec<usize>| View {
        angles: images[numbers[0]].1.view,
        lights: numbers.iter().map(|&number| images[number].1.light).collect(),
    };
    let views: Vec<View> = numbers.iter().map(view).collect();
    let count = views.len() * lights.len() - images.len();
    if count > 0 && !allow_missing {
        let missing = views.iter().flat_map(|view| {
            let found: BTreeSet<_> = view.lights.iter().map(|&light| key(light)).collect();
            let lacking = lights.values().filter(move |&&light| !found.contains(&key(light)));
            lacking.map(|&light| Shot { light, view: view.angles }.name())
        });
        let listed = missing.take(LISTED).collect::<Vec<_>>().join(", ");
        let more =
            if count > LISTED { format!(", and {} more", count - LISTED) } else { String::new() };
        let set = format!("{} views × {} lights", views.len(), lights.len());
        return Err(Error::new(format!("missing from {set}: {listed}{more}"))
            .with_help("--allow-missing fills them in from their neighbours"));
    }
    Ok((views, numbers))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_is_the_nearest_folder_that_is_not_named_by_angles() {
        let set = |path| set_of(Path::new(path)).and_then(Path::to_str);
        assert_eq!(set("a/wool/TV030_PV090/tl0 pl0 tv30 pv90.jpg"), Some("a/wool"));
        assert_eq!(set("tl0_pl0/tl0 pl0 tv30 pv90.jpg"), Some(""));
        assert_eq!(set("wool/tv030_pv090/tl0 pl0.jpg"), None);
    }

    #[test]
    fn reads_every_spelling_from_the_last_part_of_a_path() {
        let name = |path| Shot::parse(path).map(Shot::name);
        for (path, expected) in [
            ("A/tv030_pv030/00008 tl000 pl000 tv030 pv030.jpg", "tl000 pl000 tv030 pv030"),
            ("tv9_pv9\\img_tv0_pv0_tl15_pl60.jpg", "tl015 pl060 tv000 pv000"),
            ("TV23.5_PV7.25_TL0.0_PL-90.exr", "tl000 pl-090 tv023.5 pv007.25"),
            ("mtl2_tl1pl2tv3pv4_ctl7.png", "tl001 pl002 tv003 pv004"),
        ] {
            assert_eq!(name(path).as_deref(), Some(expected));
        }
        assert_eq!(name("tv030_pv030/tl000 pl000.jpg"), None);
        assert_eq!(name("größe_tlä_pl_tv-_pv..png"), None);
    }
}
