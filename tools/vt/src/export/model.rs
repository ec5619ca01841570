//! The mesh with its atlas pages, as a GLB file that needs no virtual texturing.

use std::collections::{BTreeMap, BTreeSet};

use bakehouse_formats::glb::UNLIT;
use bakehouse_formats::vt::Content;
use bakehouse_geometry::gltf::{Gltf, MaterialCopies, json, material};
use bakehouse_tool::{Error, Report, Result};
use serde_json::{Value, json};

use super::paged::{Paged, PagedPrimitive, Place};
use super::pages::PageKey;
use super::shading::{self, Shading};
use super::{ExportJob, MARK, spare_others};
use crate::mesh_file::kept::{self, Filters, Maps};

pub fn glb(job: &ExportJob) -> Result<Report> {
    let output = job.context.output();
    spare_others(output)?;
    Paged::with(job, |gltf, paged| {
        let is_scan = shading::make_opaque(gltf, paged)?;
        let mut materials = Materials {
            copies: MaterialCopies::new(gltf),
            images: add_pages(gltf, paged)?,
            textures: BTreeMap::new(),
            shading: job.options.shading.or(is_scan.then_some(Shading::Unlit)),
            scan_names: is_scan.then(BTreeMap::new),
            paged,
        };
        if is_scan {
            warn_of_guess(gltf, paged);
            gltf.document["materials"] = json!([]);
        }
        materials.assign(gltf);
        gltf.prune();
        mark(&mut gltf.document);
        job.context.write_with(output, |out| {
            gltf.write_glb(out).map_err(|error| Error::io("write", output, &error))
        })
    })
}

/// A mesh with normals may well be meant to be lit.
fn warn_of_guess(gltf: &Gltf, paged: &Paged) {
    let ExportJob { options, context, .. } = paged.pages.job;
    let is_lit = gltf.list("materials").iter().any(|it| it["extensions"].get(UNLIT).is_none());
    let has_normals = paged.meshes.iter().flatten().any(|it| it.primitive.has("NORMAL"));
    if is_lit && has_normals && options.shading.is_none() {
        context.warn("the mesh has only opaque colour, so it is taken for a scan and is unlit; choose with `shading`");
    }
}

/// The image of each page.
fn add_pages(gltf: &mut Gltf, paged: &Paged) -> Result<BTreeMap<PageKey, usize>> {
    let (keys, pages) = (paged.keys(), &paged.pages);
    let add = |(done, &key): (u64, &PageKey)| {
        pages.job.context.progress(done, keys.len() as u64)?;
        let name = format!("{}-{}", paged.number(key.0), pages.content(key).name());
        Ok((key, gltf.add_image(&name, pages.format(key).encode(pages.paint(key)?)?)))
    };
    (0..).zip(&keys).map(add).collect()
}

/// A later export knows the file by its first bytes.
fn mark(document: &mut Value) {
    let mut asset =
        json::remove(document, "/asset").and_then(|it| it.as_object().cloned()).unwrap_or_default();
    asset.shift_insert(0, "generator".to_owned(), MARK.into());
    if let Some(document) = document.as_object_mut() {
        document.shift_insert(0, "asset".to_owned(), asset.into());
    }
}

struct Materials<'a> {
    paged: &'a Paged<'a>,
    copies: MaterialCopies,
    images: BTreeMap<PageKey, usize>,
    textures: BTreeMap<(PageKey, Filters), Value>,
    shading: Option<Shading>,
    /// For a scan, whose materials on one page become one: the names that each stands for.
    scan_names: Option<BTreeMap<usize, BTreeSet<String>>>,
}

impl Materials<'_> {
    fn assign(&mut self, gltf: &mut Gltf) {
        for (mesh, primitives) in self.paged.meshes.iter().enumerate() {
            let assigned = |PagedPrimitive { primitive, place }: &PagedPrimitive| {
                let mut primitive = primitive.clone();
                kept::show_uvs(&mut primitive);
                let old = primitive.material();
                let new = (old.is_some() || self.shading == Some(Shading::Unlit))
                    .then(|| self.add(gltf, old, *place));
                primitive.set_material(new, |variant| self.add(gltf, Some(variant), None));
                primitive
            };
            let primitives = primitives.iter().map(assigned).collect();
            gltf.set_primitives(mesh, primitives);
        }
        for (index, names) in self.scan_names.take().unwrap_or_default() {
            if let [only] = &Vec::from_iter(names)[..] {
                gltf.document["materials"][index]["name"] = only.as_str().into();
            }
        }
    }

    /// Adds the material `old` as it is at `place`.
    fn add(&mut self, gltf: &mut Gltf, old: Option<usize>, place: Option<Place>) -> usize {
        let mut material = self.copies.original(old);
        let Maps { orm_slot, filters, kept } = Maps::take(&mut material);
        for key in self.paged.keys_of(place) {
            let map = self.texture(gltf, key, filters);
            let content = self.paged.pages.content(key);
            let only = orm_slot.as_ref().filter(|_| content == Content::Orm);
            for (role, slot) in material::SLOTS {
                if role.content() == Some(content) && only.is_none_or(|only| only == slot) {
                    json::set(&mut material, slot, map.clone());
                }
            }
        }
        if self.paged.pages.job.options.layer.is_none() {
            kept.into_iter().for_each(|(slot, map)| json::set(&mut material, &slot, map));
        }
        self.shading.inspect(|shading| shading.apply(gltf, &mut material));
        let Some(names) = &mut self.scan_names else { return self.copies.add(gltf, old, material) };
        let name = material["name"].as_str().unwrap_or_default().to_owned();
        material["name"] = place
            .map_or("untextured".to_owned(), |it| format!("page {}", self.paged.number(it.page)))
            .into();
        if self.shading == Some(Shading::Unlit) {
            json::remove(&mut material, "/pbrMetallicRoughness/roughnessFactor");
        }
        let index = self.copies.add(gltf, None, material);
        names.entry(index).or_default().insert(name);
        index
    }

    fn texture(&mut self, gltf: &mut Gltf, key: PageKey, filters: Filters) -> Value {
        let add = || {
            let map = gltf.add_texture(self.images[&key], self.paged.pages.pages[key.0].wrap);
            if let Some(sampler) = gltf.sampler_mut(&map) {
                filters.entries().for_each(|(key, filter)| sampler[key] = filter.into());
            }
            map
        };
        self.textures.entry((key, filters)).or_insert_with(add).clone()
    }
}
