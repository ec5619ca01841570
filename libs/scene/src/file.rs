//! Reads the `scene:` of a pipeline file. The other keys there are ignored.

mod errors;
mod indirect;
mod keys;
mod lights;
mod luminaire;
mod occlusion;
mod switch;
mod values;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use bakehouse_assets::mesh::Up;
use bakehouse_assets::{Result, paths};
use bakehouse_formats::sh::MAX_DEGREE;
use glam::{DMat4, DQuat, DVec3, EulerRot};
use schemars::Schema;
use schemars::generate::SchemaSettings;

use self::errors::{at, located, unknown, yaml_error};
use self::keys::{CameraKeys, Document, EnvironmentKeys, MaterialKeys, ObjectKeys, SceneKeys};
use self::values::{HUGE, Number, Point, Triple, color, number, optional, point};
use crate::{
    Camera, Coat, DEFAULT_FOV, Description, Environment, MAX_EXPOSURE, Material, Object, Relighting,
};

/// The most keys and values in the file, with its aliases written out.
const MAX_VALUES: usize = 250_000;
const MAX_DEPTH: usize = 64;

impl Description {
    /// The `scene:` of the pipeline file at `path`; an empty one if it has none. `text` is the file's,
    /// with its variables filled in, as `bakehouse_pipeline::scene_text` gives it.
    pub fn of_text(text: &str, path: &Path) -> Result<Self> {
        parse(text, paths::folder_of(path)).map_err(|error| error.in_file(path))
    }

    /// The JSON Schema (draft 7) of what `scene:` holds. It has no references, so it can be embedded.
    pub fn schema() -> Schema {
        let mut settings = SchemaSettings::draft07();
        (settings.inline_subschemas, settings.meta_schema) = (true, None);
        let mut schema = settings.into_generator().into_root_schema_for::<Option<SceneKeys>>();
        schema.remove("title");
        schema
    }
}

fn parse(text: &str, folder: &Path) -> Result<Description> {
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
    let (lights, lamps) = lights::read(keys.lights.as_deref().unwrap_or_default(), folder)?;
    let (plain, given) = (Environment::default(), &keys.environment);
    let exposures = f64::from(MAX_EXPOSURE);
    Ok(Description {
        objects: (given.lighting.iter().map(|file| Ok(Object::new(path_of(file, folder)))))
            .chain(keys.objects.iter().map(|keys| object(keys, folder, &materials)))
            .collect::<Result<_>>()?,
        lights: keys.lights.is_some().then_some(lights),
        lamps,
        environment: Environment {
            sky: color(&given.sky)?.unwrap_or(plain.sky),
            ground: color(&given.ground)?.unwrap_or(plain.ground),
            background: color(&given.background)?.unwrap_or(plain.background),
            map: given.map.as_ref().map(|file| path_of(file, folder)),
            intensity: optional(&given.intensity, 0.0, HUGE)?,
        },
        gives_sky: given.sky.is_some() || given.ground.is_some(),
        probes: keys.probes.as_ref().map(|file| path_of(file, folder)),
        camera: camera(&keys.camera)?,
        exposure: optional(&keys.camera.exposure, -exposures, exposures)?,
        tone_map: keys.camera.tone_map,
        relighting: relighting(given)?,
        indirect: indirect::read(keys.indirect.as_ref(), folder)?,
        occlusion: occlusion::read(keys.occlusion.as_ref(), folder)?,
    })
}

fn path_of(file: &str, folder: &Path) -> PathBuf {
    folder.join(file.replace('\\', "/"))
}

fn relighting(keys: &EnvironmentKeys) -> Result<Relighting> {
    if let (Some(_), Some(second)) = (&keys.rotate, &keys.rotation) {
        return Err(at(second.referenced, "give rotation or rotate, not both"));
    }
    Ok(Relighting {
        degree: optional(&keys.degree, 0.0, MAX_DEGREE as f64)?.map(|degree| degree as u8),
        method: keys.relight,
        threshold: optional(&keys.relight_threshold, 0.0, 1.0)?,
        turn: optional(&keys.rotation, -360.0, 360.0)?.or(optional(&keys.rotate, -360.0, 360.0)?),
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
    let up = keys.up.as_ref().map(|axis| {
        let unknown = |_| unknown("axis", &axis.value, &Up::ALL.map(Up::name));
        axis.value.parse().map_err(unknown).map_err(|error| located(error, axis.referenced))
    });
    Ok(Object {
        up: up.transpose()?.unwrap_or_default(),
        transform: is_placed.then_some(transform),
        material,
        coat,
        is_visible: keys.visible.unwrap_or(true),
        is_baked: keys.baked.unwrap_or(true),
        points: keys.points.as_ref().map(|file| path_of(file, folder)),
        lightmap: keys.lightmap.as_ref().map(|file| path_of(file, folder)),
        path: path_of(&keys.file, folder),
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

fn camera(keys: &CameraKeys) -> Result<Option<Camera>> {
    let fov = optional(&keys.fov, 1.0, 170.0)?.map_or(DEFAULT_FOV, f64::from);
    match (&keys.position, &keys.target, &keys.fov) {
        (Some(position), Some(target), _) => {
            Camera::new(point(position)?.into(), point(target)?.into(), fov)
                .map(Some)
                .map_err(|cause| at(target[0].referenced, cause))
        }
        (Some([first, ..]), ..) | (_, Some([first, ..]), _) | (.., Some(first)) => {
            Err(at(first.referenced, "the camera needs both a position and a target"))
        }
        _ => Ok(None),
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;
    use crate::Shading;

    fn scene(keys: &str) -> Result<Description> {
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
            assert_eq!(parse(text, Path::new(".")), Ok(Description::default()), "{text}");
        }
    }

    #[test]
    fn occlusion_is_a_switch_a_method_or_keys() {
        use crate::OcclusionMethod::{Off, Ssao, Ssdo};
        for (value, method) in [
            ("true", Ssdo),
            ("false", Off),
            ("off", Off),
            ("ssao", Ssao),
            ("{ radius: 2 }", Ssdo),
            ("{ method: off, radius: 2 }", Off),
        ] {
            assert_eq!(scene(&format!("occlusion: {value}")).unwrap().occlusion.method, method);
        }
        assert!(scene("occlusion: hbao").unwrap_err().cause().contains("ssao, ssdo"));
    }

    #[test]
    fn each_mistake_is_placed_and_named() {
        let cases = [
            ("camra: {}", 3, "unknown key `camra` did you mean `camera`?"),
            ("objects: [{ file: a.vt, postion: [0, 0, 0] }]", 27, "did you mean `position`?"),
            ("objects: [{ file: a.vt, material: stone }]", 37, "unknown material `stone`"),
            ("objects: [{ file: a.vt, scale: 0 }]", 34, "not zero"),
            ("objects: [{ file: a.vt, up: w }]", 31, "unknown axis `w`"),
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
            (
                "lights: [{ point: { name: a, position: [0, 0, 0], candela: 1 } }, { sun: { name: a, direction: [0, 1, 0], lux: 1 } }]",
                84,
                "two lights have the name `a`",
            ),
            ("environment: { rotate: 1, rotation: 2 }", 39, "not both"),
            ("camera: { tone-map: flimic }", 23, "did you mean `filmic`?"),
            ("camera: { position: [1, 2, 3] }", 24, "both a position and a target"),
            ("indirect: { lights: 4 }", 23, "from 16 to 1024"),
            ("indirect: { kernal: a.json }", 15, "did you mean `kernel`?"),
            ("occlusion: { radius: 0 }", 24, "from 0.000001 to"),
            ("occlusion: { bounce: 5 }", 24, "from 0 to 4"),
            ("occlusion: { method: sdo }", 24, "did you mean `ssdo`?"),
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
