//! The lights of a glTF scene: `KHR_lights_punctual` and `EXT_lights_ies`.

use std::collections::{BTreeMap, BTreeSet};
use std::f32::consts::{FRAC_PI_2, FRAC_PI_4};
use std::path::Path;

use glam::{DMat4, Vec3};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::buffers::{self, Buffers};
use super::document::{Document, item};
use super::scene::Tree;
use crate::mesh::format::Format;
use crate::mesh::images;
use crate::photometry::{self, Luminaire};
use crate::{Error, ErrorKind, Files, Result};

const PUNCTUAL: &str = "KHR_lights_punctual";
const IES: &str = "EXT_lights_ies";
/// No amount of light is larger, so that none overflows.
const HUGE: f32 = 1e12;

/// The visible lights of a file's scene.
#[derive(Debug, Default)]
pub struct GltfLights {
    /// In the order of their nodes.
    pub lights: Vec<GltfLight>,
    /// The IES files that those use.
    pub profiles: Vec<Luminaire>,
    /// What was dropped or guessed.
    pub warnings: Vec<String>,
}

/// A light at the origin of its node, which shines along −Z.
#[derive(Debug)]
pub struct GltfLight {
    /// That of its node, or else of the light, or else its type.
    pub name: String,
    /// From the node's space to the world.
    pub transform: DMat4,
    /// Linear RGB.
    pub color: Vec3,
    /// Lux for a directional light, a factor for a profile, and otherwise candela.
    pub intensity: f32,
    /// Its type.
    pub kind: GltfLightKind,
}

/// Angles are radians from the axis, and ranges are metres.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub enum GltfLightKind {
    Directional,
    Point {
        range: Option<f32>,
    },
    Spot {
        inner: f32,
        outer: f32,
        range: Option<f32>,
    },
    /// An index into [`GltfLights::profiles`].
    Ies {
        profile: usize,
    },
}

#[derive(Deserialize)]
struct List<T> {
    #[serde(default = "Vec::new")]
    lights: Vec<T>,
}

#[derive(Deserialize)]
struct Punctual {
    name: Option<String>,
    #[serde(rename = "type")]
    kind: String,
    color: Option<[f32; 3]>,
    intensity: Option<f32>,
    range: Option<f32>,
    #[serde(default)]
    spot: Cone,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Cone {
    inner_cone_angle: Option<f32>,
    outer_cone_angle: Option<f32>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Profile {
    name: Option<String>,
    uri: Option<String>,
    buffer_view: Option<f64>,
}

/// What a node says. Indices are floats, as some exporters write `1.0`.
#[derive(Deserialize)]
struct Instance {
    light: f64,
    multiplier: Option<f32>,
    color: Option<[f32; 3]>,
}

impl GltfLights {
    /// Of the mesh file at `path`, whose content is `bytes`. Other formats have no lights.
    pub fn decode(bytes: &[u8], path: &Path, files: &dyn Files) -> Result<Self> {
        if Format::of(bytes, path)? != Format::Gltf {
            return Ok(Self::default());
        }
        read(bytes, path, files)
            .map_err(|error| error.with_kind(ErrorKind::InvalidData).in_file(path))
    }
}

fn read(bytes: &[u8], path: &Path, files: &dyn Files) -> Result<GltfLights> {
    let (json, binary) = buffers::split(bytes)?;
    let document = Document::parse(json)?;
    let (buffers, tree) = (Buffers::new(&document, binary, path, files), Tree::new(&document)?);
    let punctual: Vec<Punctual> = list(&document.extensions.punctual_lights, PUNCTUAL)?;
    let profiles: Vec<Profile> = list(&document.extensions.ies_lights, IES)?;
    let (mut found, mut places) = (GltfLights::default(), BTreeMap::new());
    let mut warnings = BTreeSet::new();
    for (node, transform) in tree.visible_nodes()? {
        let mut add = |own: &Option<String>, plain: &str, color: Option<_>, amount, kind| {
            let name = node.name.iter().chain(own).find(|name| !name.is_empty());
            let (name, transform) = (name.map_or(plain, String::as_str), DMat4::from(transform));
            let color = color.map_or(Vec3::ONE, Vec3::from_array);
            let intensity = Option::unwrap_or(amount, 1.0);
            let light = GltfLight { name: name.to_owned(), transform, color, intensity, kind };
            light.check().map(|()| found.lights.push(light))
        };
        if let Some(value) = &node.extensions.ies_light {
            let instance: Instance = parse(value, IES)?;
            let index = index(instance.light)?;
            let source = item(&profiles, index, "light profile")?;
            let profile = *places.entry(index).or_insert(found.profiles.len());
            if profile == found.profiles.len() {
                let luminaire = source.load(index, &buffers, path, files)?;
                let named = |warning| format!("light profile {index}: {warning}");
                warnings.extend(luminaire.warnings.iter().map(named));
                found.profiles.push(luminaire);
            }
            let kind = GltfLightKind::Ies { profile };
            add(&source.name, "luminaire", instance.color, instance.multiplier, kind)?;
        }
        if let Some(value) = &node.extensions.punctual_light {
            let light =
                item(&punctual, index(parse::<Instance>(value, PUNCTUAL)?.light)?, "light")?;
            match light.kind() {
                Some(kind) => add(&light.name, &light.kind, light.color, light.intensity, kind)?,
                None => {
                    warnings.insert(format!("lights of the type {:?} are left out", light.kind));
                }
            }
        }
    }
    Ok(GltfLights { warnings: warnings.into_iter().collect(), ..found })
}

fn parse<T: DeserializeOwned>(value: &Value, extension: &str) -> Result<T> {
    T::deserialize(value).map_err(|error| Error::new(format!("not valid {extension}: {error}")))
}

fn list<T: DeserializeOwned>(value: &Value, extension: &str) -> Result<Vec<T>> {
    Ok(parse::<Option<List<T>>>(value, extension)?.map_or(Vec::new(), |list| list.lights))
}

fn index(number: f64) -> Result<usize> {
    let is_index = number >= 0.0 && number.fract() == 0.0;
    is_index.then_some(number as usize).ok_or_else(|| Error::new(format!("{number} is no index")))
}

impl GltfLight {
    fn check(&self) -> Result<()> {
        let is_amount = |amount: f32| (0.0..=HUGE).contains(&amount);
        let fault = if !is_amount(self.intensity) {
            "an intensity that is negative or too large"
        } else if !self.color.to_array().into_iter().all(is_amount) {
            "a colour that is negative or too large"
        } else if !self.transform.is_finite() {
            "a transform that is not finite"
        } else {
            return Ok(());
        };
        Err(Error::new(format!("the light {:?} has {fault}", self.name)))
    }
}

impl Punctual {
    fn kind(&self) -> Option<GltfLightKind> {
        // Some exporters write 0 for no end.
        let range = self.range.filter(|range| *range > 0.0 && range.is_finite());
        let outer = self.spot.outer_cone_angle.unwrap_or(FRAC_PI_4).clamp(0.0, FRAC_PI_2);
        let inner = self.spot.inner_cone_angle.unwrap_or(0.0).clamp(0.0, outer);
        match self.kind.as_str() {
            "directional" => Some(GltfLightKind::Directional),
            "point" => Some(GltfLightKind::Point { range }),
            "spot" => Some(GltfLightKind::Spot { inner, outer, range }),
            _ => None,
        }
    }
}

impl Profile {
    fn load(
        &self,
        number: usize,
        buffers: &Buffers,
        path: &Path,
        files: &dyn Files,
    ) -> Result<Luminaire> {
        let embedded = |bytes: &[u8]| {
            photometry::parse(bytes, path, files).map_err(|error| {
                let line = error.line().map(|line| format!(", line {line}")).unwrap_or_default();
                Error::new(format!("light profile {number}{line}: {}", error.cause()))
            })
        };
        let Some(uri) = &self.uri else {
            let none = || Error::new(format!("light profile {number} has no data"));
            return embedded(buffers.view(index(self.buffer_view.ok_or_else(none)?)?)?);
        };
        if let Some(data) = buffers::data_uri(uri) {
            return embedded(&data?);
        }
        for spelling in buffers::spellings(uri) {
            if let Some(found) = images::find(&spelling, path, path, files)? {
                return photometry::load(&found.path, files);
            }
        }
        Err(Error::new(format!("the light profile `{uri}` is missing")))
    }
}
