//! Bakes by texel.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use bakehouse_assets::image::{Content, Size};
use bakehouse_assets::mesh::{Material, Mesh, Role, UdimTile};
use bakehouse_assets::paths;
use bakehouse_geometry::gltf::Gltf;
use bakehouse_geometry::hemisphere::texel_seed;
use bakehouse_geometry::surface::{self, SurfacePoint};
use bakehouse_geometry::uv::{self, Face, TexelMap};
use bakehouse_tool::{Error, Report, Result};
use glam::Vec3;
use serde_json::json;

use super::map::Map;
use super::shade::Site;
use super::{AoJob, gltf};

const DEFAULT_SIZE: Size = Size::new(1024, 1024);

/// The cosine of 30°. A vertex with no normal in the file is smooth if all its faces lie that
/// close to their mean.
const SMOOTH: f32 = 0.866;

pub fn to_image(job: &AoJob, encode: fn(&Map) -> Result<Vec<u8>>) -> Result<Report> {
    let uv_set = job.options.uv_set.unwrap_or(0);
    let (mut baker, parts) = (Baker::new(job), chosen_parts(job, |_| uv_set)?);
    let files = files(job, &parts)?;
    baker.warn_of_layout(&parts, uv_set, files[0].0.is_some(), "");
    for (tile, path) in files {
        let charts = baker.charts(&parts, uv_set, tile)?;
        if charts.mixes_materials {
            job.context
                .warn("materials overlap in UV space: choose one with `material`, or write a .glb");
        }
        let whose = tile.map(|tile| format!(" of tile {tile}")).unwrap_or_default();
        job.context.write(&path, &encode(&baker.bake(charts, &whose)?)?)?;
    }
    Ok(baker.report())
}

/// The output; or, if its name or the mesh's own textures are a UDIM set, a file for each tile.
fn files(job: &AoJob, parts: &[usize]) -> Result<Vec<(Option<UdimTile>, PathBuf)>> {
    let (AoJob { mesh, options, .. }, output) = (job, job.context.output());
    let name = output.file_name().unwrap_or_default().to_string_lossy();
    let is_named = UdimTile::names_set(&name);
    let uv_set = options.uv_set.unwrap_or(0);
    let has_set = |&part: &usize| {
        let material = &mesh.materials[mesh.parts[part].material];
        material.udim.is_some() && material.textures.iter().any(|map| map.uv_set == uv_set)
    };
    if !is_named && !parts.iter().any(has_set) {
        return Ok(vec![(None, output.to_owned())]);
    }
    let faces = parts.iter().flat_map(|&part| {
        (0..mesh.parts[part].triangles.len() as u32)
            .map(move |triangle| Face { part: part as u32, triangle })
    });
    let mut tiles: BTreeSet<_> = faces.map(|face| UdimTile::of(face.uvs(mesh, uv_set))).collect();
    if tiles.remove(&None) {
        job.context.warn("some triangles lie outside the UDIM tiles, and only occlude");
    }
    let file = |tile| tile_file(output, tile);
    match Vec::from_iter(tiles.into_iter().flatten().map(|tile| (Some(tile), file(tile)))) {
        files if files.is_empty() => {
            Err(Error::new("no UVs lie in a UDIM tile").in_file(job.input))
        }
        files => Ok(files),
    }
}

/// Where the texels of one UDIM tile go.
pub fn tile_file(output: &Path, tile: UdimTile) -> PathBuf {
    let name = output.file_name().unwrap_or_default().to_string_lossy();
    match UdimTile::names_set(&name) {
        true => output.with_file_name(tile.member(&name)),
        false => output.with_extension(format!("{tile}.{}", paths::extension(output))),
    }
}

/// The materials share a texture if their charts leave room for that, and otherwise get one each.
pub fn to_glb(job: &AoJob) -> Result<Report> {
    let (mesh, mut baker) = (job.mesh, Baker::new(job));
    // The parts by UV set, and then by material.
    let mut sets: BTreeMap<usize, BTreeMap<usize, Vec<usize>>> = BTreeMap::new();
    let mut materials: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for part in chosen_parts(job, |material| uv_set_of(job, material))? {
        materials.entry(mesh.parts[part].material).or_default().push(part);
    }
    let (may_move, mut moved) = (job.options.uv_set.is_none() && !job.options.orm, Vec::new());
    for (material, parts) in materials {
        let mut uv_set = uv_set_of(job, &mesh.materials[material]);
        // `unwrap` leaves an old occlusion map on its old UVs, and puts the new ones first.
        if may_move && uv_set > 0 && !baker.suits(&parts, uv_set)? && baker.suits(&parts, 0)? {
            moved.push(&mesh.materials[material].name);
            uv_set = 0;
        }
        sets.entry(uv_set).or_default().insert(material, parts);
    }
    let add_maps = |gltf: &mut Gltf| {
        let mut textures = gltf::Textures::new(job);
        for (&uv_set, materials) in &sets {
            let mut parts = Vec::from_iter(materials.values().flatten().copied());
            parts.sort_unstable();
            let shared = Some(baker.charts(&parts, uv_set, None)?).filter(|it| !it.mixes_materials);
            if let Some(shared) = shared {
                baker.warn_of_layout(&parts, uv_set, false, "");
                let materials = Vec::from_iter(materials.keys().copied());
                textures.add(gltf, &baker.bake(shared, "")?, uv_set, &materials)?;
                continue;
            }
            for (&material, own) in materials {
                let whose = format!(" of the material \"{}\"", mesh.materials[material].name);
                baker.warn_of_layout(own, uv_set, false, &whose);
                let map = baker.bake(baker.charts(own, uv_set, None)?, &whose)?;
                textures.add(gltf, &map, uv_set, &[material])?;
            }
        }
        textures.assign(gltf);
        Ok(())
    };
    if !gltf::is_input(job) {
        let primitives =
            Vec::from_iter(mesh.parts.iter().map(|part| gltf::primitive(mesh, part).0));
        gltf::write_converted(job, &primitives, add_maps)?;
    } else if mesh.materials.iter().any(|material| material.udim.is_some()) {
        let error = Error::new("a glTF material has no place for a UDIM set of occlusion");
        return Err(error.in_file(job.input).with_help("write the set: -o NAME.1001.png"));
    } else {
        gltf::write_edited(job, add_maps)?;
    }
    let mut report = baker.report();
    if !moved.is_empty() {
        let line =
            format!("baked by UV set 0, as that of their old occlusion map is unfit: {moved:?}");
        report.details.push(line);
    }
    Ok(report)
}

/// The set that was asked for, or else that of the map which the bake replaces or goes into.
fn uv_set_of(job: &AoJob, material: &Material) -> usize {
    let mut maps = material.textures.iter();
    let orm = maps.clone().find(|map| job.options.orm && map.role.content() == Some(Content::Orm));
    let map = maps.find(|map| map.role == Role::Occlusion).or(orm);
    job.options.uv_set.or(map.map(|map| map.uv_set)).unwrap_or(0)
}

/// The parts that have one of the materials asked for, and its UV set.
fn chosen_parts(job: &AoJob, uv_set: impl Fn(&Material) -> usize) -> Result<Vec<usize>> {
    let AoJob { mesh, options, .. } = job;
    let names: BTreeSet<&String> = mesh.materials.iter().map(|material| &material.name).collect();
    if let Some(unknown) = options.material.iter().find(|name| !names.contains(name)) {
        return Err(Error::new(format!("the mesh uses no material \"{unknown}\""))
            .in_file(job.input)
            .with_help(format!("its materials are {:?}", Vec::from_iter(names))));
    }
    let is_chosen = |part: &usize| {
        let name = &mesh.materials[mesh.parts[*part].material].name;
        options.material.is_empty() || options.material.contains(name)
    };
    let set_of = |part: usize| uv_set(&mesh.materials[mesh.parts[part].material]);
    let (mapped, bare): (Vec<usize>, Vec<usize>) = (0..mesh.parts.len())
        .filter(is_chosen)
        .partition(|&part| set_of(part) < mesh.parts[part].uv_sets.len());
    let uv_set = bare.first().map_or(0, |&part| set_of(part));
    if mapped.is_empty() {
        let (cause, help) = match bare.iter().map(|&part| mesh.parts[part].uv_sets.len()).max() {
            None | Some(0) => (
                "the mesh has no UVs".to_owned(),
                "unwrap it, or bake by vertex to a .ply file".to_owned(),
            ),
            Some(sets) => (
                format!("the mesh has no UV set {uv_set}"),
                format!("it has {sets}, counted from 0"),
            ),
        };
        return Err(Error::new(cause).in_file(job.input).with_help(help));
    }
    let left_out: usize = bare.iter().map(|&part| mesh.parts[part].triangles.len()).sum();
    if left_out > 0 {
        job.context
            .warn(format!("triangles that lack UV set {uv_set}, and only occlude: {left_out}"));
    }
    Ok(mapped)
}

/// Bakes the textures of one job, and keeps their totals.
struct Baker<'a> {
    job: &'a AoJob<'a>,
    size: Size,
    smooth_normals: Vec<Option<Vec3>>,
    textures: usize,
    texels: usize,
    overlap: usize,
    open: f64,
}

impl<'a> Baker<'a> {
    fn new(job: &'a AoJob<'a>) -> Self {
        let (size, smooth_normals) =
            (job.options.size.unwrap_or(DEFAULT_SIZE), smooth_normals(job.mesh));
        Self { job, size, smooth_normals, textures: 0, texels: 0, overlap: 0, open: 0.0 }
    }

    fn charts(
        &self,
        parts: &[usize],
        uv_set: usize,
        tile: Option<UdimTile>,
    ) -> Result<TexelMap<'a>> {
        let AoJob { mesh, context, .. } = self.job;
        TexelMap::new(mesh, parts, uv_set, tile, self.size, &|| context.check_cancelled())
    }

    /// Whether a bake of the parts by this set would raise no warning.
    fn suits(&self, parts: &[usize], uv_set: usize) -> Result<bool> {
        Ok(uv::faults(self.job.mesh, parts, uv_set, false).is_empty()
            && self.charts(parts, uv_set, None)?.overlap() == 0)
    }

    fn warn_of_layout(&self, parts: &[usize], uv_set: usize, is_udim: bool, whose: &str) {
        for fault in uv::faults(self.job.mesh, parts, uv_set, is_udim) {
            self.job.context.warn(format!(
                "the UVs{whose} {fault}; unwrap the mesh and choose the new set with `uv-set`, or \
                 bake by vertex"
            ));
        }
    }

    /// `whose` follows "UVs" in a warning.
    fn bake(&mut self, charts: TexelMap, whose: &str) -> Result<Map> {
        let count = self.size.area() as usize;
        let is_baked: Vec<bool> = (0..count).map(|texel| charts.is_claimed(texel)).collect();
        let (texels, overlap) =
            (is_baked.iter().filter(|&&is_baked| is_baked).count(), charts.overlap());
        if overlap > 0 {
            self.job.context.warn(format!(
                "the UVs{whose} overlap on {overlap} of {texels} texels, which show only the first \
                 triangle there; occlusion needs a UV set with no mirrored or repeated charts"
            ));
        }
        let site = |texel: usize| {
            let (face, barycentrics) = charts.place(texel)?;
            let width = self.size.width;
            self.site(face, barycentrics, texel_seed(texel as u32 % width, texel as u32 / width))
        };
        let shades = self.job.shader.shade(count, &site, self.job.context)?;
        let baked = shades.open.iter().zip(&is_baked).filter(|(_, is_baked)| **is_baked);
        self.open += baked.map(|(&open, _)| f64::from(open)).sum::<f64>();
        self.textures += 1;
        self.texels += texels;
        self.overlap += overlap;
        let mut map = Map { size: self.size, repeats: charts.repeats, shades };
        drop(charts);
        map.pad(is_baked);
        Ok(map)
    }

    fn site(&self, face: Face, barycentrics: [f32; 3], seed: u32) -> Option<Site> {
        let mesh = self.job.mesh;
        let (part, triangle) = (&mesh.parts[face.part as usize], face.triangle as usize);
        let corners = face.corners(mesh);
        let flat = surface::face_normal(corners)?;
        let normals = match part.normals.get(triangle) {
            Some(indices) => indices.map(|index| mesh.normals[index as usize].into()),
            None => part.triangles[triangle]
                .map(|index| self.smooth_normals[index as usize].unwrap_or(flat)),
        };
        let normal: Vec3 =
            normals.iter().zip(barycentrics).map(|(normal, weight)| normal * weight).sum();
        // Where the file's normals and the winding disagree, the normals say which side is out.
        let outward = if normals.iter().sum::<Vec3>().dot(flat) < 0.0 { -flat } else { flat };
        let point = SurfacePoint::on_triangle(corners, barycentrics, outward);
        Some(Site { point, normal: normal.normalize_or(outward), seed })
    }

    fn report(&self) -> Report {
        let Self { size, textures, texels, overlap, .. } = *self;
        let (rays, mean) = (self.job.options.rays, self.open / texels.max(1) as f64);
        let noun = if textures == 1 { "texture" } else { "textures" };
        Report::new(
            format!("{textures} {noun} of {size}, {rays} rays a texel; {:.1}% open", 100.0 * mean),
            json!({
                "textures": textures, "width": size.width, "height": size.height, "texels": texels,
                "overlapping_texels": overlap, "rays": rays, "open": mean,
            }),
        )
    }
}

/// For each position that is not on a crease, the mean normal. Empty if the file has its own.
fn smooth_normals(mesh: &Mesh) -> Vec<Option<Vec3>> {
    let bare = || mesh.parts.iter().filter(|part| part.normals.is_empty());
    if bare().next().is_none() {
        return Vec::new();
    }
    let mut normals: Vec<_> =
        surface::vertex_points(mesh).into_iter().map(|point| Some(point?.normal)).collect();
    for triangle in bare().flat_map(|part| &part.triangles) {
        let corners = triangle.map(|index| mesh.positions[index as usize].into());
        let Some(flat) = surface::face_normal(corners) else { continue };
        for &index in triangle {
            normals[index as usize].take_if(|normal| normal.dot(flat) < SMOOTH);
        }
    }
    normals
}
