//! Reads every source, to learn what it is and whether a tool would take it.

mod image;
mod interior;
mod light_lists;
mod mesh;
mod reader;
mod scans;
mod shape;
mod upright;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use bakehouse_assets::{Disk, Listings, photometry};
use bakehouse_catalog::{InitAs, Kind};
use bakehouse_tool::Result;
use indicatif::ProgressBar;

pub use self::image::{Image, Meaning};
use self::light_lists::LightLists;
pub use self::mesh::Mesh;
use self::reader::Reader;
pub use self::scans::Scan;
use self::scans::{Capture, Scans};
pub use self::shape::{Bounds, Shape};
use super::Omission;
use super::listing::Listing;

/// The readable sources of each kind, sorted by their paths from the root.
#[derive(Default)]
pub struct Survey {
    pub meshes: BTreeMap<PathBuf, Mesh>,
    /// The meshes that can be textured from photos.
    pub scans: BTreeMap<PathBuf, Scan>,
    pub lamps: Vec<PathBuf>,
    pub environments: Vec<PathBuf>,
    /// Zips, folders, `.btf` files and `.lp` files.
    pub materials: Vec<PathBuf>,
    /// Those that no mesh uses.
    pub images: BTreeMap<PathBuf, Image>,
    pub omissions: Vec<Omission>,
}

impl Survey {
    pub fn of(listing: &Listing, bar: &ProgressBar) -> Self {
        let (root, reader) = (&listing.root, Reader::new(&listing.root, bar));
        let named = |wanted: InitAs| -> Vec<PathBuf> {
            let is_wanted = |path: &&PathBuf| Kind::of_name(path).init_as == Some(wanted);
            listing.files.iter().filter(is_wanted).cloned().collect()
        };
        let (mut survey, listings) = (Self::default(), Listings::default());

        let meshes =
            reader.each(named(InitAs::Mesh), mesh::memory, |path| Mesh::read(path, &listings));
        survey.meshes = survey.keep_readable(listing, meshes).collect();
        let mut textures: BTreeSet<_> =
            survey.meshes.values().flat_map(Mesh::texture_files).cloned().collect();
        let decoded = reader.each(textures.iter().cloned().collect(), image::memory, image::check);
        let faults: BTreeMap<_, _> =
            decoded.into_iter().filter_map(|(path, it)| Some((path, it.err()?))).collect();
        textures.extend(survey.meshes.values().flat_map(|mesh| &mesh.named).cloned());
        survey.meshes.retain(|path, mesh| {
            mesh.note_damaged_textures(&faults);
            let omission = |fault| Omission::new(path, listing.reason(fault, path));
            survey.omissions.extend(mesh.damage.as_ref().or(mesh.missing.as_ref()).map(omission));
            mesh.damage.is_none()
        });
        let captures = reader
            .in_turn(scans::camera_paths(listing), |path| Capture::read(path, root, &listings));
        let captures: Vec<_> = survey.keep_readable(listing, captures).collect();
        let scans = Scans::of(&survey.meshes, &captures, root);
        let unused = |path: &PathBuf| Omission::new(path, "these cameras see no untextured mesh");
        survey.omissions.extend(scans.unused.iter().map(unused));

        let mut lists = LightLists::of(listing);
        textures.append(&mut lists.photos);
        let mut unused = named(InitAs::Image);
        unused.retain(|path| !textures.contains(&real(&root.join(path))) && !scans.uses(path));
        survey.scans = scans.by_mesh;
        let (shots, loose): (Vec<_>, _) =
            unused.into_iter().partition(|path| bakehouse_btf::set_of(path).is_some());
        let images = reader.each(loose, image::memory, Image::read);
        survey.images = survey.keep_readable(listing, images).collect();
        let panoramas =
            survey.images.extract_if(.., |_, image| image.meaning == Meaning::Environment);
        survey.environments = panoramas.map(|(path, _)| path).collect();

        let lamps = reader.each(named(InitAs::Lamp), |_| 0, check_lamp);
        survey.lamps = survey.keep_readable(listing, lamps).map(|(path, ())| path).collect();

        let mut sets: BTreeSet<_> = shots
            .iter()
            .filter_map(|shot| bakehouse_btf::set_of(shot))
            .map(Path::to_owned)
            .collect();
        sets.extend(named(InitAs::Material).into_iter().chain(lists.inputs));
        let sets = reader.in_turn(sets, bakehouse_btf::check);
        survey.materials = survey.keep_readable(listing, sets).map(|(path, ())| path).collect();

        let unread = named(InitAs::Unread);
        survey
            .omissions
            .extend(unread.iter().map(|path| Omission::new(path, "no tool reads this format")));
        survey
    }

    /// The one picture beside a mesh that is named after it, if the mesh lacks a colour texture.
    pub fn likely_texture(&self, mesh: &Path) -> Option<&Path> {
        self.meshes.get(mesh).filter(|it| it.wants_texture() && !self.scans.contains_key(mesh))?;
        let stem =
            |path: &Path| path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
        let mut likely = self.images.iter().filter(|(path, image)| {
            image.meaning == Meaning::Color
                && path.parent() == mesh.parent()
                && stem(path).starts_with(&stem(mesh))
        });
        likely.next().filter(|_| likely.next().is_none()).map(|(only, _)| only.as_path())
    }

    /// Passes on what could be read, and notes why the rest could not.
    fn keep_readable<T>(
        &mut self,
        listing: &Listing,
        results: Vec<(PathBuf, Result<T>)>,
    ) -> impl Iterator<Item = (PathBuf, T)> {
        results.into_iter().filter_map(move |(path, result)| {
            let note =
                |error| self.omissions.push(Omission::new(&path, listing.reason(&error, &path)));
            let value = result.map_err(note).ok()?;
            Some((path, value))
        })
    }
}

fn check_lamp(path: &Path) -> Result<()> {
    photometry::load(path, &Disk)?.fit_lamp_set(1).map(drop)
}

/// The canonical path, as meshes may name one file in many ways.
fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}
