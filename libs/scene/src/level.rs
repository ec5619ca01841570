//! A scene with its files read, for the bakers: in metres, with +Y up.

#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use bakehouse_assets::mesh::{self, Mesh};
use bakehouse_assets::photometry::Opening;
use bakehouse_assets::{Error, Files, Result, paths};
use bakehouse_formats::points::Kernel;
use bakehouse_formats::sh::Lighting;
use bakehouse_imaging::environment::EnvironmentMap;
use glam::{DMat3, DMat4, DVec3, Vec3, Vec4};

use crate::emitter::Names;
use crate::sky::map_of_lighting;
use crate::{
    Description, Emitter, EmitterShape, Lamp, Material, Object, Photometry, Shading, Sky,
    lighting_gain, lights_of,
};

#[derive(Clone, Debug, Default)]
pub struct Level {
    pub objects: Vec<Placed>,
    pub lights: Vec<Emitter>,
    /// `None` if it gives no light.
    pub sky: Option<Sky>,
    /// What was dropped or guessed, in the meshes too.
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Placed {
    pub path: PathBuf,
    /// With the scene's changes to its materials.
    pub mesh: Mesh,
    /// To the world from the mesh's origin plus a position. It may mirror.
    pub transform: DMat4,
    /// The file that the scene names as its lightmap.
    pub lightmap: Option<PathBuf>,
}

/// Whether [`load`] takes the file for a scene, and not for a mesh.
pub fn is_scene_file(path: &Path) -> bool {
    matches!(paths::extension(path).as_str(), "yaml" | "yml")
}

/// Reads a mesh with its own lights, or the `scene:` of a YAML file. It does not touch the scene's
/// lightmaps and probes, which may be what is being baked.
pub fn load(path: &Path, files: &dyn Files) -> Result<Level> {
    let mut loader = Loader::new(path, files);
    if !is_scene_file(path) {
        let mesh = loader.read_mesh(path, &DMat4::IDENTITY)?;
        let (path, transform) = (path.to_owned(), DMat4::IDENTITY);
        loader.level.objects.push(Placed { path, mesh, transform, lightmap: None });
        return Ok(loader.level);
    }
    let scene = Description::of_text(&files.scene_text(path)?, path)?;
    scene.lights.iter().flatten().for_each(|light| loader.add_light(light.clone()));
    scene.lamps.iter().try_for_each(|lamp| loader.add_lamp(lamp))?;
    let mut shown = scene.objects.iter().filter(|object| object.is_visible && object.is_baked);
    shown.try_for_each(|object| loader.add_object(object))?;
    if loader.level.objects.is_empty() {
        return Err(Error::new("the scene has no mesh to bake").in_file(path).with_help(
            "list the level's .gltf, .glb, .obj or .ply files under `scene:`, in `objects:`",
        ));
    }
    loader.level.sky = loader.sky(&scene)?.filter(|sky| !sky.is_black());
    Ok(loader.level)
}

struct Loader<'a> {
    input: &'a Path,
    files: &'a dyn Files,
    level: Level,
    names: Names,
    lamps: HashMap<PathBuf, (Photometry, Opening)>,
    /// The first lighting file among the objects.
    lighting: Option<Lighting>,
}

impl<'a> Loader<'a> {
    fn new(input: &'a Path, files: &'a dyn Files) -> Self {
        let (level, names, lamps) = Default::default();
        Self { input, files, level, names, lamps, lighting: None }
    }

    fn warn(&mut self, path: &Path, warnings: impl IntoIterator<Item = impl AsRef<str>>) {
        let name = paths::portable(path, paths::folder_of(self.input));
        let start = if path == self.input { String::new() } else { name + ": " };
        self.level.warnings.extend(warnings.into_iter().map(|it| start.clone() + it.as_ref()));
    }

    fn add_light(&mut self, light: Emitter) {
        self.level.lights.push(Emitter { name: self.names.claim(&light.name), ..light });
    }

    fn add_lamp(&mut self, lamp: &Lamp) -> Result<()> {
        if !self.lamps.contains_key(&lamp.path) {
            let (photometry, opening, warnings) = Photometry::load(&lamp.path, self.files)?;
            self.warn(&lamp.path, warnings);
            self.lamps.insert(lamp.path.clone(), (photometry, opening));
        }
        let (photometry, mut opening) = self.lamps[&lamp.path].clone();
        if let Some(sizes) = lamp.opening {
            [opening.length, opening.width, opening.height] = sizes;
        } else if photometry.texture().is_some() {
            let warning = "a light texture has no opening, so its shadows are hard; \
                           name the IES or EULUMDAT file, or give `opening`";
            self.warn(&lamp.path, lamp.casts_shadows.then_some(warning));
        }
        let (rated, [nadir, c0]) = (*photometry.rated(), lamp.axes());
        self.add_light(Emitter {
            name: lamp.name.clone(),
            color: if lamp.is_on { lamp.tint(&rated) * lamp.dimmer } else { Vec3::ZERO },
            casts_shadows: lamp.casts_shadows,
            is_indirect_only: lamp.is_indirect_only,
            shape: EmitterShape::Luminaire {
                position: lamp.position,
                frame: DMat3::from_cols(c0, -nadir, nadir.cross(c0)),
                opening,
                distribution: photometry.with_peak(lamp.full_peak(&rated)),
            },
        });
        Ok(())
    }

    /// Also adds the file's lights.
    fn read_mesh(&mut self, path: &Path, transform: &DMat4) -> Result<Mesh> {
        let bytes = self.files.read(path)?;
        let mut mesh = mesh::decode(&bytes, path, self.files)?;
        let (lights, warnings) = lights_of(&bytes, path, self.files)?;
        lights.into_iter().for_each(|light| self.add_light(light.transformed(transform)));
        self.warn(path, std::mem::take(&mut mesh.warnings).into_iter().chain(warnings));
        Ok(mesh)
    }

    fn add_object(&mut self, object: &Object) -> Result<()> {
        let (path, transform) = (&object.path, object.world_from_file());
        let mut mesh = match paths::extension(path).as_str() {
            "json" => return self.add_lighting(path),
            "vt" => match self.files.locate(&path.join("mesh.glb"))? {
                Some(file) => self.read_store(path, &file)?,
                None => return self.leave_out(path),
            },
            _ if mesh::has_mesh_extension(path) => self.read_mesh(path, &transform)?,
            _ => return self.leave_out(path),
        };
        change_materials(&mut mesh, &object.material);
        let warning = "its measured material is not baked, so it bounces light in its own colour";
        self.warn(path, object.coat.as_ref().map(|_| warning));
        let (path, lightmap) = (path.clone(), object.lightmap.clone());
        self.level.objects.push(Placed { path, mesh, transform, lightmap });
        Ok(())
    }

    fn read_store(&mut self, store: &Path, file: &Path) -> Result<Mesh> {
        /// About what stone and plaster reflect. White would keep light bouncing for ever.
        const GREY: f32 = 0.4;
        let mut mesh = mesh::load(file, self.files)?;
        change_materials(
            &mut mesh,
            &Material { color: Some(Vec3::splat(GREY)), ..Material::default() },
        );
        let warning = "a virtual texture bounces grey light; for its colours, name its source mesh";
        self.warn(store, [warning]);
        Ok(mesh)
    }

    fn leave_out(&mut self, path: &Path) -> Result<()> {
        self.warn(path, ["it is not a mesh, so it takes no part in the bake"]);
        Ok(())
    }

    fn add_lighting(&mut self, path: &Path) -> Result<()> {
        if self.lighting.is_none() {
            let bytes = self.files.read(path)?;
            if Kernel::is_meant(&bytes) {
                return self.leave_out(path);
            }
            let lighting = Lighting::from_json(&bytes).map_err(|error| error.in_file(path))?;
            self.lighting = Some(lighting.into_radiance());
        }
        Ok(())
    }

    fn sky(&mut self, scene: &Description) -> Result<Option<Sky>> {
        let Description { environment, relighting, .. } = scene;
        let map = if let Some(path) = &environment.map {
            let (map, warnings) = EnvironmentMap::load(path, self.files)?;
            self.warn(path, warnings);
            map.scaled(environment.intensity.unwrap_or(1.0))
        } else if let Some(lighting) = self.lighting.take() {
            let gain = DVec3::splat(lighting_gain(&lighting, environment.intensity));
            let degree = relighting.degree.map_or(usize::MAX, usize::from).min(lighting.degree());
            map_of_lighting(&lighting.with_degree(degree).scaled(gain))
        } else {
            let (sky, ground) = (environment.sky, environment.ground);
            return Ok(scene.gives_sky.then_some(Sky::Gradient { sky, ground }));
        };
        Ok(Some(Sky::Map(map.turned(relighting.turn.unwrap_or_default()))))
    }
}

fn change_materials(mesh: &mut Mesh, changes: &Material) {
    for material in &mut mesh.materials {
        let tint = changes.color.unwrap_or(Vec3::ONE).extend(1.0);
        material.base_color = (Vec4::from(material.base_color) * tint).into();
        material.roughness = changes.roughness.unwrap_or(material.roughness);
        material.metallic = changes.metallic.unwrap_or(material.metallic);
        material.double_sided = changes.is_double_sided.unwrap_or(material.double_sided);
        material.unlit = match changes.shading {
            Shading::Auto => material.unlit,
            chosen => chosen == Shading::Unlit,
        };
    }
}
