//! Reads every source, to learn what it is and whether a tool would take it.

mod image;
mod mesh;
mod reader;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use bakehouse_assets::{Disk, Listings, paths, photometry};
use bakehouse_tool::{Error, Result};
use indicatif::ProgressBar;

pub use self::image::{Image, Meaning};
pub use self::mesh::Mesh;
use self::reader::Reader;
use super::listing::Listing;
use super::{Omission, text};

/// Formats that artists often have, and that would otherwise be passed over in silence.
const UNREAD_FORMATS: [&str; 16] = [
    "fbx", "blend", "dae", "stl", "3ds", "usd", "usda", "usdc", "usdz", "abc", "psd", "bmp", "gif",
    "dds", "heic", "avif",
];

/// The sound sources of each kind, sorted by their paths from the root.
#[derive(Default)]
pub struct Survey {
    pub meshes: BTreeMap<PathBuf, Mesh>,
    pub lamps: Vec<PathBuf>,
    pub environments: Vec<PathBuf>,
    /// Zips, folders and `.btf` files.
    pub materials: Vec<PathBuf>,
    /// Those that no mesh uses.
    pub images: BTreeMap<PathBuf, Image>,
    pub omissions: Vec<Omission>,
}

impl Survey {
    pub fn of(listing: &Listing, bar: &ProgressBar) -> Self {
        let (root, reader) = (&listing.root, Reader::new(&listing.root, bar));
        let named = |is_wanted: &dyn Fn(&Path) -> bool| -> Vec<PathBuf> {
            listing.files.iter().filter(|path| is_wanted(path)).cloned().collect()
        };
        let (mut survey, listings) = (Self::default(), Listings::default());

        let meshes =
            reader.each(named(&bakehouse_assets::mesh::has_mesh_extension), mesh::memory, |path| {
                Mesh::read(path, &listings)
            });
        survey.meshes = survey.keep_sound(root, meshes).collect();
        let textures: BTreeSet<_> =
            survey.meshes.values().flat_map(Mesh::texture_files).cloned().collect();
        let decoded = reader.each(textures.iter().cloned().collect(), image::memory, image::check);
        let faults: BTreeMap<_, _> =
            decoded.into_iter().filter_map(|(path, it)| Some((path, it.err()?))).collect();
        for (path, mesh) in &mut survey.meshes {
            mesh.note_broken_textures(&faults);
            if let Some(fault) = &mesh.texture_fault {
                let reason = format!("no virtual texture: {}", reason(fault, path, root));
                survey.omissions.push(Omission::new(path, reason));
            }
        }

        let is_unused = |path: &Path| {
            bakehouse_assets::image::has_image_extension(path)
                && !textures.contains(&real(&root.join(path)))
        };
        let (shots, loose): (Vec<_>, _) =
            named(&is_unused).into_iter().partition(|path| bakehouse_btf::set_of(path).is_some());
        let images = reader.each(loose, image::memory, Image::read);
        survey.images = survey.keep_sound(root, images).collect();
        let panoramas =
            survey.images.extract_if(.., |_, image| image.meaning == Meaning::Environment);
        survey.environments = panoramas.map(|(path, _)| path).collect();

        let lamps = reader.each(named(&photometry::has_photometric_extension), |_| 0, check_lamp);
        survey.lamps = survey.keep_sound(root, lamps).map(|(path, ())| path).collect();

        let mut sets: BTreeSet<_> = shots
            .iter()
            .filter_map(|shot| bakehouse_btf::set_of(shot))
            .map(Path::to_owned)
            .collect();
        sets.extend(named(&|path| matches!(paths::extension(path).as_str(), "zip" | "btf")));
        let sets = reader.in_turn(sets, bakehouse_btf::check);
        survey.materials = survey.keep_sound(root, sets).map(|(path, ())| path).collect();

        let unread = named(&|path| UNREAD_FORMATS.contains(&paths::extension(path).as_str()));
        survey
            .omissions
            .extend(unread.iter().map(|path| Omission::new(path, "no tool reads this format")));
        survey
    }

    /// Passes on what could be read, and notes why the rest could not.
    fn keep_sound<T>(
        &mut self,
        root: &Path,
        results: Vec<(PathBuf, Result<T>)>,
    ) -> impl Iterator<Item = (PathBuf, T)> {
        results.into_iter().filter_map(move |(path, result)| {
            let note =
                |error| self.omissions.push(Omission::new(&path, reason(&error, &path, root)));
            let sound = result.map_err(note).ok()?;
            Some((path, sound))
        })
    }
}

fn check_lamp(path: &Path) -> Result<()> {
    photometry::load(path, &Disk)?.fit_lamp_set(1).map(drop)
}

/// The one path of a file that meshes may name in many ways.
fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// An error about `source`, with no absolute path: a pipeline file is shared between machines.
fn reason(error: &Error, source: &Path, root: &Path) -> String {
    let file = error.path().map(|path| paths::relative(path, root)).filter(|file| file != source);
    let place = match (file.as_deref().map(text::slashed), error.line()) {
        (Some(file), Some(line)) => format!("{file}:{line}: "),
        (Some(file), None) => format!("{file}: "),
        (None, Some(line)) => format!("line {line}: "),
        (None, None) => String::new(),
    };
    let prefix = format!("{}{}", root.display(), std::path::MAIN_SEPARATOR);
    place + &error.cause().replace(&prefix, "")
}
