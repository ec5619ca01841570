//! Reads the `scene:` of a pipeline file. The other keys there are the pipeline's business.

mod indirect;
mod luminaire;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use bakehouse_assets::image::srgb;
use bakehouse_assets::{Disk, Error, Files, Result, paths, text};
use bakehouse_formats::sh::MAX_DEGREE;
use glam::{DMat4, DQuat, DVec3, EulerRot, Vec3};
use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::{self, Deserializer, SeqAccess, Visitor};
use serde_saphyr::{Location, Spanned};

use super::{Environment, Light, MAX_LIGHTS, Material, Object, Scene};
use crate::camera::DEFAULT_FOV;
use crate::measured::Coat;
use crate::settings::MAX_EXPOSURE;
use crate::{RelightMethod, Relighting, Shading, ToneMap, Viewpoint};

/// No length or amount of light is larger, so that none overflows on the GPU.
const HUGE: f64 = 1e12;

/// The largest file, as for a pipeline.
const MAX_BYTES: u64 = 64 << 20;
/// The most keys and values in the file, with its aliases written out.
const MAX_VALUES: usize = 250_000;
const MAX_DEPTH: usize = 64;

impl Scene {
    /// The `scene:` of a pipeline file; an empty one if it has none.
    pub fn read(path: &Path) -> Result<Self> {
        if path.metadata().is_ok_and(|metadata| metadata.len() > MAX_BYTES) {
            let cause = format!("a pipeline file can be {} MiB at most", MAX_BYTES >> 20);
            return Err(Error::new(cause).in_file(path));
        }
        Self::of_text(&text::decode(&Disk.read(path)?), path)
    }

    /// As [`Self::read`], from the file's text with its variables filled in.
    #[doc(hidden)]
    pub fn of_text(text: &str, path: &Path) -> Result<Self> {
        parse(text, paths::folder_of(path)).map_err(|error| error.in_file(path))
    }

    /// The JSON Schema (draft 7) of what `scene:` holds. It has no references, so it can be embedded.
    #[doc(hidden)]
    pub fn schema() -> Schema {
        let mut settings = SchemaSettings::draft07();
        (settings.inline_subschemas, settings.meta_schema) = (true, None);
        let mut schema = settings.into_generator().into_root_schema_for::<Option<SceneKeys>>();
        schema.remove("title");
        schema
    }
}

type Number = Spanned<f64>;
type Point = [Number; 3];

#[derive(Deserialize)]
struct Document {
    scene: Option<SceneKeys>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct SceneKeys {
    /// What to show. With none, the pipeline's outputs
    objects: Vec<ObjectKeys>,
    /// By name, changes to all the materials of an object
    materials: BTreeMap<String, MaterialKeys>,
    /// Without this key there are studio lights, which move with the camera
    #[schemars(with = "Option<Vec<LightKeys>>")]
    lights: Option<Vec<Spanned<LightKeys>>>,
    /// The light from all around, and the background
    environment: EnvironmentKeys,
    /// The first view, and how light becomes a picture
    camera: CameraKeys,
    /// One bounce of light: `true`, or its settings
    indirect: Option<indirect::SwitchOrKeys>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ObjectKeys {
    /// An output or a source file, from the pipeline file's folder
    file: String,
    /// In metres, with +Y up
    #[schemars(with = "Option<[f64; 3]>")]
    position: Option<Point>,
    /// Degrees about X, Y and Z, in that order
    #[schemars(with = "Option<[f64; 3]>")]
    rotation: Option<Point>,
    /// One factor, or one for each axis
    #[schemars(with = "Option<Triple>")]
    scale: Option<Spanned<Triple>>,
    /// One of the scene's `materials`
    #[schemars(with = "Option<String>")]
    material: Option<Spanned<String>>,
    /// Whether it shows at first
    visible: Option<bool>,
    /// Baked samples of its surface, which cast its indirect shadows
    points: Option<String>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct MaterialKeys {
    /// Whether the surface takes the scene's light
    shading: Shading,
    /// Multiplies the colour
    #[schemars(with = "Option<Triple>")]
    color: Option<Spanned<Triple>>,
    /// From 0 for a mirror to 1 for matte
    #[schemars(with = "Option<f64>", range(min = 0, max = 1))]
    roughness: Option<Number>,
    /// From 0 for a dielectric to 1 for a metal
    #[schemars(with = "Option<f64>", range(min = 0, max = 1))]
    metallic: Option<Number>,
    /// Whether the back of a triangle shows
    double_sided: Option<bool>,
    /// For a transfer: the share of the light in the highlight
    #[schemars(with = "Option<f64>", range(min = 0, max = 1))]
    specular: Option<Number>,
    /// For a transfer: the Phong exponent of the highlight
    #[schemars(with = "Option<f64>", range(min = 1, max = 10_000))]
    shininess: Option<Number>,
    /// A packed material (.mlvq) in place of the object's own
    btf: Option<String>,
    /// Which of that file's materials, from 0
    #[schemars(with = "Option<f64>", range(min = 0))]
    btf_index: Option<Number>,
    /// Multiplies the UVs for that material
    #[schemars(with = "Option<f64>", range(min = 0))]
    btf_repeats: Option<Number>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
enum LightKeys {
    /// Parallel light
    Sun {
        /// The way that its light travels
        #[schemars(with = "[f64; 3]")]
        direction: Point,
        /// The illuminance of a surface that faces it
        #[schemars(with = "f64", range(min = 0))]
        lux: Number,
        /// A factor on each colour
        #[schemars(with = "Option<Triple>")]
        color: Option<Spanned<Triple>>,
        /// Whether it casts shadows, as it does by default
        shadows: Option<bool>,
    },
    /// A light that is equally bright all round
    Point {
        /// In metres, with +Y up
        #[schemars(with = "[f64; 3]")]
        position: Point,
        /// Its intensity
        #[schemars(with = "f64", range(min = 0))]
        candela: Number,
        /// A factor on each colour
        #[schemars(with = "Option<Triple>")]
        color: Option<Spanned<Triple>>,
        /// Whether it casts shadows, as it does by default
        shadows: Option<bool>,
    },
    /// A lamp with a measured or painted distribution
    Luminaire(Box<luminaire::Keys>),
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct EnvironmentKeys {
    /// The luminance from above
    #[schemars(with = "Option<Triple>")]
    sky: Option<Spanned<Triple>>,
    /// The luminance from below
    #[schemars(with = "Option<Triple>")]
    ground: Option<Spanned<Triple>>,
    /// What shows where there is no object
    #[schemars(with = "Option<Triple>")]
    background: Option<Spanned<Triple>>,
    /// A lighting file (.json) from `sh`
    lighting: Option<String>,
    /// Multiplies the lighting. Without this, it is scaled to be seen
    #[schemars(with = "Option<f64>", range(min = 0))]
    intensity: Option<Number>,
    /// Turns the lighting by degrees about +Y
    #[schemars(with = "Option<f64>", range(min = -360, max = 360))]
    rotate: Option<Number>,
    /// The last band in use
    #[schemars(with = "Option<f64>", range(min = 0, max = MAX_DEGREE))]
    degree: Option<Number>,
    /// How many bands a vertex of a transfer gets
    relight: Option<RelightMethod>,
    /// For `adaptive`: how much a band must add to be used
    #[schemars(with = "Option<f64>", range(min = 0, max = 1))]
    #[serde(rename = "relight-threshold")]
    relight_threshold: Option<Number>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct CameraKeys {
    /// Where the camera is. It needs a `target` too
    #[schemars(with = "Option<[f64; 3]>")]
    position: Option<Point>,
    /// What it looks at
    #[schemars(with = "Option<[f64; 3]>")]
    target: Option<Point>,
    /// The vertical field of view in degrees
    #[schemars(with = "Option<f64>", range(min = 1, max = 170))]
    fov: Option<Number>,
    /// Stops to brighten the picture by. At 0, a luminance of 1 cd/m² is white
    #[schemars(with = "Option<f64>", range(min = -MAX_EXPOSURE, max = MAX_EXPOSURE))]
    exposure: Option<Number>,
    /// How light above white is brought into range
    tone_map: ToneMap,
}

fn parse(text: &str, folder: &Path) -> Result<Scene> {
    let options = serde_saphyr::options! {
        budget: serde_saphyr::budget! {
            max_nodes: MAX_VALUES,
            max_aliases: MAX_VALUES,
            max_anchors: MAX_VALUES,
            max_merge_keys: MAX_VALUES,
            max_depth: MAX_DEPTH,
            // Hundreds of objects may well share one anchor.
            enforce_alias_anchor_ratio: false,
        },
    };
    let document: Option<Document> = serde_saphyr::from_str_with_options(text, options)
        .map_err(|error| yaml_error(&error, text))?;
    let keys = document.and_then(|document| document.scene).unwrap_or_default();
    let materials = (keys.materials.iter())
        .map(|(name, keys)| Ok((name.as_str(), (material(keys)?, coat(keys, folder)?))));
    let materials = materials.collect::<Result<_>>()?;
    if let Some(extra) = keys.lights.iter().flatten().nth(MAX_LIGHTS) {
        return Err(at(extra.referenced, format!("a scene has at most {MAX_LIGHTS} lights")));
    }
    let (plain, given) = (Environment::default(), &keys.environment);
    let exposures = f64::from(MAX_EXPOSURE);
    Ok(Scene {
        objects: (given.lighting.iter().map(|file| Ok(Object::new(path_of(file, folder)))))
            .chain(keys.objects.iter().map(|keys| object(keys, folder, &materials)))
            .collect::<Result<_>>()?,
        lamps: luminaire::all(keys.lights.as_deref().unwrap_or_default(), folder)?,
        lights: keys
            .lights
            .map(|lights| lights.iter().filter_map(|keys| light(&keys.value).transpose()).collect())
            .transpose()?,
        environment: Environment {
            sky: color(&given.sky)?.unwrap_or(plain.sky),
            ground: color(&given.ground)?.unwrap_or(plain.ground),
            background: color(&given.background)?.unwrap_or(plain.background),
            intensity: optional(&given.intensity, 0.0, HUGE)?,
        },
        camera: viewpoint(&keys.camera)?,
        exposure: optional(&keys.camera.exposure, -exposures, exposures)?.unwrap_or(0.0),
        tone_map: keys.camera.tone_map,
        relighting: relighting(given)?,
        indirect: indirect::read(keys.indirect.as_ref(), folder)?,
    })
}

fn path_of(file: &str, folder: &Path) -> PathBuf {
    folder.join(file.replace('\\', "/"))
}

fn relighting(keys: &EnvironmentKeys) -> Result<Relighting> {
    Ok(Relighting {
        degree: optional(&keys.degree, 0.0, MAX_DEGREE as f64)?.map(|degree| degree as u8),
        relight: keys.relight,
        threshold: optional(&keys.relight_threshold, 0.0, 1.0)?,
        turn: optional(&keys.rotate, -360.0, 360.0)?,
        picked: None,
    })
}

fn object(
    keys: &ObjectKeys,
    folder: &Path,
    materials: &BTreeMap<&str, (Material, Option<Coat>)>,
) -> Result<Object> {
    let material = keys.material.as_ref().map(|name| {
        let unknown =
            || unknown("material", &name.value, &materials.keys().copied().collect::<Vec<_>>());
        materials
            .get(name.value.as_str())
            .cloned()
            .ok_or_else(|| located(unknown(), name.referenced))
    });
    let scale = keys.scale.as_ref().map(|scale| match scale.value.0 {
        factors if factors.iter().all(|factor| (1.0 / HUGE..HUGE).contains(&factor.abs())) => {
            Ok(DVec3::from(factors))
        }
        _ => Err(at(scale.referenced, "a scale must be finite, and not zero")),
    });
    let (position, rotation) =
        (keys.position.as_ref().map(point), keys.rotation.as_ref().map(point));
    let is_placed = position.is_some() || rotation.is_some() || scale.is_some();
    let [x, y, z] = rotation.transpose()?.unwrap_or_default().to_array().map(f64::to_radians);
    let transform = DMat4::from_scale_rotation_translation(
        scale.transpose()?.unwrap_or(DVec3::ONE),
        DQuat::from_euler(EulerRot::ZYX, z, y, x),
        position.transpose()?.unwrap_or_default(),
    );
    let (material, coat) = material.transpose()?.unwrap_or_default();
    Ok(Object {
        path: path_of(&keys.file, folder),
        transform: is_placed.then_some(transform),
        material,
        coat,
        is_visible: keys.visible.unwrap_or(true),
        is_booth: false,
        points: keys.points.as_ref().map(|file| path_of(file, folder)),
    })
}

fn material(keys: &MaterialKeys) -> Result<Material> {
    Ok(Material {
        shading: keys.shading,
        color: color(&keys.color)?,
        roughness: optional(&keys.roughness, 0.0, 1.0)?,
        metallic: optional(&keys.metallic, 0.0, 1.0)?,
        is_double_sided: keys.double_sided,
        specular: optional(&keys.specular, 0.0, 1.0)?,
        shininess: optional(&keys.shininess, 1.0, 10_000.0)?,
    })
}

fn coat(keys: &MaterialKeys, folder: &Path) -> Result<Option<Coat>> {
    let Some(file) = &keys.btf else {
        let stray = keys.btf_index.as_ref().or(keys.btf_repeats.as_ref());
        return stray.map_or(Ok(None), |key| Err(at(key.referenced, "this needs a `btf`")));
    };
    let plain = Coat::new(path_of(file, folder));
    Ok(Some(Coat {
        number: optional(&keys.btf_index, 0.0, 1e6)?.map_or(plain.number, |index| index as u32),
        repeats: optional(&keys.btf_repeats, 1e-3, 1e4)?.unwrap_or(plain.repeats),
        ..plain
    }))
}

/// `None` for a luminaire.
fn light(keys: &LightKeys) -> Result<Option<Light>> {
    let amount =
        |amount, tint| Ok(color(tint)?.unwrap_or(Vec3::ONE) * number(amount, 0.0, HUGE)? as f32);
    Ok(Some(match keys {
        LightKeys::Luminaire(_) => return Ok(None),
        LightKeys::Sun { direction, lux, color, shadows } => {
            let no_direction = || at(direction[0].referenced, "a direction cannot be zero");
            Light::Sun {
                direction: point(direction)?.try_normalize().ok_or_else(no_direction)?,
                lux: amount(lux, color)?,
                casts_shadows: shadows.unwrap_or(true),
            }
        }
        LightKeys::Point { position, candela, color, shadows } => Light::Point {
            position: point(position)?,
            candela: amount(candela, color)?,
            casts_shadows: shadows.unwrap_or(true),
        },
    }))
}

fn viewpoint(keys: &CameraKeys) -> Result<Option<Viewpoint>> {
    let fov = optional(&keys.fov, 1.0, 170.0)?.map_or(DEFAULT_FOV, f64::from);
    match (&keys.position, &keys.target, &keys.fov) {
        (Some(position), Some(target), _) => {
            Viewpoint::new(point(position)?.into(), point(target)?.into(), fov)
                .map(Some)
                .map_err(|cause| at(target[0].referenced, cause))
        }
        (Some([first, ..]), ..) | (_, Some([first, ..]), _) | (.., Some(first)) => {
            Err(at(first.referenced, "the camera needs both a position and a target"))
        }
        _ => Ok(None),
    }
}

fn number(number: &Number, least: f64, most: f64) -> Result<f64> {
    let out_of_range =
        || at(number.referenced, format!("expected a number from {least} to {most}"));
    (least..=most).contains(&number.value).then_some(number.value).ok_or_else(out_of_range)
}

fn optional(value: &Option<Number>, least: f64, most: f64) -> Result<Option<f32>> {
    value.as_ref().map(|value| Ok(number(value, least, most)? as f32)).transpose()
}

fn point([x, y, z]: &Point) -> Result<DVec3> {
    Ok(DVec3::new(number(x, -HUGE, HUGE)?, number(y, -HUGE, HUGE)?, number(z, -HUGE, HUGE)?))
}

fn color(color: &Option<Spanned<Triple>>) -> Result<Option<Vec3>> {
    let checked = |color: &Spanned<Triple>| match color.value.0 {
        values if values.iter().all(|value| (0.0..=HUGE).contains(value)) => {
            Ok(DVec3::from(values).as_vec3())
        }
        _ => Err(at(color.referenced, "a colour must be finite, and not negative")),
    };
    color.as_ref().map(checked).transpose()
}

/// Three numbers, one number for all three, or `"#rrggbb"` in sRGB.
struct Triple([f64; 3]);

impl JsonSchema for Triple {
    fn schema_name() -> Cow<'static, str> {
        "Triple".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [
            generator.subschema_for::<f64>(),
            generator.subschema_for::<[f64; 3]>(),
            { "type": "string", "pattern": "^#[0-9A-Fa-f]{6}$" },
        ] })
    }
}

impl<'de> Deserialize<'de> for Triple {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self([0.0; 3]))
    }
}

impl<'de> Visitor<'de> for Triple {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("a number, three numbers in brackets, or \"#rrggbb\"")
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Self, E> {
        Ok(Self([value; 3]))
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Self, E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Self, E> {
        self.visit_f64(value as f64)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self, E> {
        let digits =
            text.strip_prefix('#').filter(|digits| digits.len() == 6 && !digits.starts_with('+'));
        let code = digits.and_then(|digits| u32::from_str_radix(digits, 16).ok());
        let [_, codes @ ..] =
            code.ok_or_else(|| E::invalid_value(de::Unexpected::Str(text), &self))?.to_be_bytes();
        Ok(Self(codes.map(|code| srgb::to_linear(f32::from(code) / 255.0).into())))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Self, A::Error> {
        let values = Vec::<f64>::deserialize(de::value::SeqAccessDeserializer::new(items))?;
        values
            .try_into()
            .map(Self)
            .map_err(|values: Vec<f64>| de::Error::invalid_length(values.len(), &self))
    }
}

fn located(error: Error, place: Location) -> Error {
    if place.line() == 0 { error } else { error.at(place.line() as usize, place.column() as usize) }
}

fn at(place: Location, cause: impl std::fmt::Display) -> Error {
    located(Error::new(cause), place)
}

fn unknown(what: &str, name: &str, known: &[&str]) -> Error {
    let likeness = |known: &&str| strsim::jaro_winkler(&name.to_lowercase(), known);
    let closest = known.iter().copied().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    Error::new(format!("unknown {what} `{name}`")).with_help(match closest {
        Some(closest) if likeness(&closest) > 0.8 => format!("did you mean `{closest}`?"),
        Some(_) => format!("the choices are: {}", known.join(", ")),
        None => format!("the scene defines no {what}"),
    })
}

fn is_past_budget(error: &serde_saphyr::Error) -> bool {
    use serde_saphyr::Error::{AliasError, AliasReplayLimitExceeded, Budget};
    match error {
        AliasError { error, .. } => is_past_budget(error),
        other => matches!(other, Budget { .. } | AliasReplayLimitExceeded { .. }),
    }
}

fn yaml_error(error: &serde_saphyr::Error, text: &str) -> Error {
    use serde_saphyr::Error::{SerdeUnknownField, SerdeUnknownVariant};
    let plain = match error.without_snippet() {
        SerdeUnknownField { field, expected, .. } => unknown("key", field, expected),
        SerdeUnknownVariant { variant, expected, .. } => unknown("choice", variant, expected),
        other if is_past_budget(other) => Error::new(format!(
            "the file is past the limit of {MAX_VALUES} values with its aliases written out, or of {MAX_DEPTH} levels"
        )),
        other => {
            let message = other.render_with_formatter(&serde_saphyr::UserMessageFormatter);
            Error::new(
                message.rsplit_once(" at line ").map_or(message.as_str(), |(cause, _)| cause),
            )
        }
    };
    let error = located(plain, error.location().unwrap_or(Location::UNKNOWN));
    let line = error.line().and_then(|line| text::lines(text).nth(line.checked_sub(1)?));
    let is_about_numbers = ["invalid floating point", "invalid length"]
        .iter()
        .any(|cause| error.cause().starts_with(cause));
    match is_about_numbers && line.is_some_and(has_decimal_comma) {
        true => error.with_help("write decimals with a point: a comma parts two numbers"),
        false => error,
    }
}

fn has_decimal_comma(line: &str) -> bool {
    line.as_bytes().windows(3).any(|three| matches!(three, [b'0'..=b'9', b',', b'0'..=b'9']))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scene(keys: &str) -> Result<Scene> {
        parse(
            &format!("version: 1\nsteps: {{ a: {{ vt: {{}} }} }}\nscene:\n  {keys}\n"),
            Path::new("project"),
        )
    }

    #[test]
    fn an_object_is_scaled_then_turned_about_x_y_and_z_then_moved() {
        let keys = "objects: [{ file: 'baked\\a.vt', position: [0, 0, 5], rotation: [90, 90, 0], scale: 2, material: m }]\n  \
                    materials: { m: { color: '#ff00bc', shading: lit } }";
        let [object] = &scene(keys).unwrap().objects[..] else { panic!("one object") };
        assert_eq!(object.path, Path::new("project/baked/a.vt"));
        assert!(
            object
                .transform
                .unwrap()
                .transform_point3(DVec3::Y)
                .distance(DVec3::new(2.0, 0.0, 5.0))
                < 1e-12
        );
        assert!(object.material.color.unwrap().distance(Vec3::new(1.0, 0.0, 0.5)) < 0.01);
        assert_eq!(object.material.shading, Shading::Lit);
    }

    #[test]
    fn a_file_with_no_scene_gives_an_empty_one() {
        for text in ["", "version: 1\n", "scene:\n"] {
            assert_eq!(parse(text, Path::new(".")), Ok(Scene::default()), "{text}");
        }
    }

    #[test]
    fn each_mistake_is_placed_and_named() {
        let cases = [
            ("camra: {}", 3, "unknown key `camra` did you mean `camera`?"),
            ("objects: [{ file: a.vt, postion: [0, 0, 0] }]", 27, "did you mean `position`?"),
            ("objects: [{ file: a.vt, material: stone }]", 37, "unknown material `stone`"),
            ("objects: [{ file: a.vt, scale: 0 }]", 34, "not zero"),
            ("lights: [{ spot: {} }]", 14, "sun, point"),
            ("lights: [{ sun: { direction: [0, 0, 0], lux: 1 } }]", 33, "cannot be zero"),
            (
                "lights: [{ luminaire: { file: a, position: [0, 0, 0], temperature: 5 } }]",
                70,
                "from 1000",
            ),
            (
                "lights: [{ luminaire: { file: a, position: [0, 0, 0], lumens: 5, candela: 5 } }]",
                65,
                "not both",
            ),
            ("camera: { tone-map: flimic }", 23, "did you mean `filmic`?"),
            ("camera: { position: [1, 2, 3] }", 24, "both a position and a target"),
            ("indirect: { lights: 4 }", 23, "from 16 to 1024"),
            ("indirect: { kernal: a.json }", 15, "did you mean `kernel`?"),
            ("camera: { exposure: 99 }", 23, "from -24 to 24"),
            ("camera: { fov: 50, fov: 60 }", 22, "duplicate"),
            ("environment: { sky: [1, -1, 1] }", 23, "not negative"),
        ];
        for (keys, column, words) in cases {
            let error = scene(keys).unwrap_err();
            let said = format!("{} {}", error.cause(), error.help().unwrap_or_default());
            assert!(said.contains(words), "{keys}: {said}");
            assert_eq!((error.line(), error.column()), (Some(4), Some(column)), "{keys}");
        }
    }
}
