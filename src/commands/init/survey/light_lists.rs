//! Finds multi-light captures: photos from one view, with the `.lp` file of their lights.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use bakehouse_assets::{image, paths};

use super::real;
use crate::commands::init::listing::Listing;

/// Beside this many images, a `.lp` file that cannot be read is a damaged list, and not another program's.
const LEAST_PHOTOS: usize = 3;

#[derive(Default)]
pub struct LightLists {
    /// What to give `btf`: each list, or its folder if that has no other, so that it names the output.
    pub inputs: Vec<PathBuf>,
    /// The real path of each photo.
    pub photos: BTreeSet<PathBuf>,
}

impl LightLists {
    pub fn of(listing: &Listing) -> Self {
        let (mut found, is_list) =
            (Self::default(), |path: &&PathBuf| paths::extension(path) == "lp");
        for list in listing.files.iter().filter(is_list) {
            let (file, folder) = (listing.root.join(list), list.parent().unwrap_or(Path::new("")));
            let below = listing.files_in(folder);
            let beside = below
                .iter()
                .filter(|it| it.parent() == Some(folder) && image::has_image_extension(it));
            let beside: Vec<_> = beside.map(|it| listing.root.join(it)).collect();
            if beside.len() < LEAST_PHOTOS && !bakehouse_btf::is_light_list(&file) {
                continue;
            }
            // The photos of a faulty list are no textures either.
            let photos = Some(bakehouse_btf::photos_of(&file)).filter(|it| !it.is_empty());
            found.photos.extend(photos.unwrap_or(beside).iter().map(|photo| real(photo)));
            // A job cannot list the root, as its own outputs are there.
            let is_alone =
                !folder.as_os_str().is_empty() && below.iter().filter(is_list).count() == 1;
            found.inputs.push(if is_alone { folder } else { list }.to_owned());
        }
        found
    }
}
