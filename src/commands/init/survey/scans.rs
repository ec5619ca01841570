//! Pairs untextured meshes with the cameras and the photos that they were made from.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use bakehouse_assets::cameras::{self, Cameras};
use bakehouse_assets::mesh::Up;
use bakehouse_assets::{Disk, Listings, image, paths};
use bakehouse_catalog::{InitAs, Kind};
use bakehouse_tool::{Error, Result};

use super::Mesh;
use super::upright::{self, Stance};
use crate::commands::init::listing::Listing;

/// The least share of a mesh that cameras must see for it to be theirs.
const LEAST_SEEN: f64 = 0.25;

/// The folders that `project` is given if they lie beside the photos, which are named as its keys.
const COMPANIONS: [&str; 2] = ["originals", "masks"];

/// Cameras whose photos were found. Paths are from the root.
pub struct Capture {
    cameras: Cameras,
    /// The folder of the photos.
    photos: PathBuf,
    files: Vec<PathBuf>,
    stances: Vec<Stance>,
}

/// What `project` needs for one mesh. Paths are from the root.
pub struct Scan {
    pub cameras: PathBuf,
    /// Those of the photos and their companions, each with its key.
    pub folders: Vec<(&'static str, PathBuf)>,
    pub up: Up,
}

/// One path for each set of cameras: a file, or the folder of a COLMAP model or of sidecars.
pub fn camera_paths(listing: &Listing) -> Vec<PathBuf> {
    let is_cameras = |path: &&PathBuf| {
        !image::has_image_extension(path)
            && Kind::of(&listing.root.join(path)).init_as == Some(InitAs::Cameras)
    };
    let whole = |path: &PathBuf| match paths::extension(path).as_str() {
        "xmp" => path.parent().map(Path::to_owned),
        "bin" | "txt" => path.file_stem()?.eq_ignore_ascii_case("cameras").then(|| path.clone()),
        _ => Some(path.clone()),
    };
    let all: BTreeSet<_> = listing.files.iter().filter(is_cameras).filter_map(whole).collect();
    let is_outermost = |path: &&PathBuf| !path.ancestors().skip(1).any(|above| all.contains(above));
    all.iter()
        .filter(|path| listing.root.join(path).is_file() || is_outermost(path))
        .cloned()
        .collect()
}

impl Capture {
    pub fn read(path: &Path, root: &Path, files: &Listings) -> Result<Self> {
        let cameras = cameras::load(path, &Disk)?;
        let find = |folder| cameras::find_photos(&cameras, folder, files, &mut Vec::new());
        // Photos in a folder of any other name, the nearer the better.
        let above = path.ancestors().skip(1).take_while(|folder| folder.starts_with(root));
        let usual = find(None).ok();
        let is_usual = usual.is_some();
        let found = usual.or_else(|| above.take(3).find_map(|folder| find(Some(folder)).ok()));
        let found =
            found.ok_or_else(|| Error::new("no photo that fits these cameras was found"))?;
        let files: Vec<_> = found.iter().map(|photo| paths::relative(&photo.path, root)).collect();
        let holds_all = |folder: &&Path| files.iter().all(|file| file.starts_with(folder));
        let photos =
            files[0].ancestors().skip(1).find(holds_all).unwrap_or(Path::new("")).to_owned();
        // A job cannot list the root, as its own outputs are there.
        if path == root || !is_usual && photos.as_os_str().is_empty() {
            return Err(Error::new("`project` needs the photos in a folder of their own"));
        }
        Ok(Self { cameras, photos, files, stances: upright::stances(&found) })
    }

    /// Which way is up for the mesh, if it lies in or above the folder of cameras and photos, and
    /// in view of the cameras.
    fn shows(&self, cameras: &Path, path: &Path, mesh: &Mesh) -> Option<Up> {
        let project = cameras.ancestors().skip(1).find(|folder| self.photos.starts_with(folder));
        let (project, own) = (project.unwrap_or(Path::new("")), path.parent().unwrap_or(path));
        let is_near = own.starts_with(project) || project.starts_with(own);
        if !is_near || mesh.bare_faces.is_empty() {
            return None;
        }
        let (mut matched, faces) = (self.cameras.clone(), &mesh.bare_faces);
        matched.match_mesh(faces.len(), |index| faces[index]);
        (matched.share_seen(faces.len(), |index| faces[index]) >= LEAST_SEEN).then(|| {
            // The mesh may be in other axes than the cameras' file.
            let turn = matched.cameras[0].rotation.transpose() * self.cameras.cameras[0].rotation;
            upright::up_axis(&Vec::from_iter(self.stances.iter().map(|it| it.turned(turn))))
        })
    }

    fn scan(&self, cameras: &Path, root: &Path, up: Up) -> Scan {
        let mut folders = Vec::new();
        if let Some(above) = self.photos.parent() {
            folders.push(("photos", self.photos.clone()));
            let beside = COMPANIONS.map(|name| (name, above.join(name)));
            folders.extend(
                beside.into_iter().filter(|(_, it)| *it != self.photos && root.join(it).is_dir()),
            );
        }
        Scan { cameras: cameras.to_owned(), folders, up }
    }
}

/// The scans among some meshes.
#[derive(Default)]
pub struct Scans {
    pub by_mesh: BTreeMap<PathBuf, Scan>,
    /// The photos, and the folders of their originals and masks.
    images: BTreeSet<PathBuf>,
    /// The cameras that show none of the meshes.
    pub unused: Vec<PathBuf>,
}

impl Scans {
    /// Each mesh gets the nearest cameras that show it.
    pub fn of(
        meshes: &BTreeMap<PathBuf, Mesh>,
        captures: &[(PathBuf, Capture)],
        root: &Path,
    ) -> Self {
        let (mut scans, mut showing) = (Self::default(), BTreeSet::new());
        for (path, mesh) in meshes {
            let shown =
                captures.iter().filter_map(|(at, it)| Some((at, it, it.shows(at, path, mesh)?)));
            let shown = shown.inspect(|(cameras, ..)| _ = showing.insert(*cameras));
            let distance =
                |cameras: &Path| paths::relative(cameras, paths::folder_of(path)).iter().count();
            if let Some((cameras, capture, up)) =
                shown.min_by_key(|(cameras, ..)| distance(cameras))
            {
                let scan = capture.scan(cameras, root, up);
                let companions = scan.folders.iter().filter(|(key, _)| COMPANIONS.contains(key));
                scans
                    .images
                    .extend(companions.map(|(_, folder)| folder).chain(&capture.files).cloned());
                scans.by_mesh.insert(path.clone(), scan);
            }
        }
        let all = captures.iter().map(|(cameras, _)| cameras);
        scans.unused = all.filter(|cameras| !showing.contains(cameras)).cloned().collect();
        scans
    }

    pub fn uses(&self, image: &Path) -> bool {
        image.ancestors().any(|path| self.images.contains(path))
    }
}
