//! The steps for what is no mesh: lamps, skies, measured materials, and images that no mesh uses.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use bakehouse_assets::{Disk, Files};

use super::{Groups, Planner, grouped};
use crate::commands::init::guess::{Guess, Workflow};
use crate::commands::init::purpose::{self, Purpose};
use crate::commands::init::survey::{Image, Meaning};
use crate::commands::init::text;

/// A larger image seldom needs enlarging, and takes minutes.
const SMALL_SIDE: u32 = 2048;
/// An image with a longer side is streamed, and so is a folder of pictures with more pixels.
const LARGE_SIDE: u32 = 8192;
const LARGE_ALBUM: u64 = 64 << 20;

impl<'a> Planner<'a> {
    pub(super) fn add_loose_sources(&mut self, guesses: &[Guess], asked: Option<Workflow>) {
        let survey = self.survey;
        self.add_each(&purpose::LAMPS, purpose::LAMP_FILES, &alike(&survey.lamps));
        self.add_each(&purpose::DIAGRAMS, purpose::LAMP_FILES, &alike(&survey.lamps));
        self.add_each(&purpose::SKIES, purpose::SKY_FILES, &alike(&survey.environments));
        self.add_each(&purpose::LIGHTING, purpose::SKY_FILES, &alike(&survey.environments));
        self.add_each(&purpose::MATERIALS, purpose::MATERIAL_FILES, &alike(&survey.materials));

        let mut images =
            Vec::from_iter(survey.images.iter().map(|(path, it)| (path.as_path(), it)));
        for guess in guesses {
            match (survey.likely_texture(guess.path), guess.workflow()) {
                (Some(image), Workflow::Scan) => images.retain(|(path, _)| *path != image),
                (Some(image), _) => self.omit(guess.path, format!(
                    "it names no colour texture; if `{}` is that, put it in the mesh's material",
                    text::slashed(image)
                )),
                (None, _) => {}
            }
        }
        // Beside a scan, a small image is more often a screenshot than an asset.
        let has_only_scans =
            guesses.iter().all(|it| it.workflow() == Workflow::Scan) && !guesses.is_empty();
        let streams_all = guesses.is_empty() && asked == Some(Workflow::Scan);
        let albums = self.albums(if streams_all { 0 } else { LARGE_ALBUM });
        let is_in_album = |path: &Path| path.ancestors().skip(1).any(|it| albums.contains(it));
        images.retain(|(path, _)| !is_in_album(path));
        let (large, small): (Vec<_>, Vec<_>) =
            images.into_iter().partition(|(_, image)| streams_all || side(image) > LARGE_SIDE);

        let outermost =
            albums.iter().filter(|album| !is_in_album(album)).map(|album| (Vec::new(), *album));
        let large = large.iter().map(|(path, image)| (meaning("layers", image), *path));
        self.add_each(
            &purpose::LARGE_IMAGES,
            purpose::IMAGE_FILES,
            &grouped(outermost.chain(large)),
        );
        let keys = |image: &Image| {
            // BC6H would round heights to three digits.
            let is_measured = image.is_float && image.meaning == Meaning::Data;
            [
                meaning("content", image),
                Vec::from_iter(is_measured.then(|| "codec: raw".to_owned())),
            ]
            .concat()
        };
        let purpose = if has_only_scans { &purpose::SPARE_IMAGES } else { &purpose::IMAGES };
        self.add_each(
            purpose,
            purpose::IMAGE_FILES,
            &grouped(small.iter().map(|(path, it)| (keys(it), *path))),
        );
        let tiny = small
            .iter()
            .filter(|(_, it)| is_picture(it) && side(it) <= SMALL_SIDE && !has_only_scans);
        self.add_each(
            &purpose::ENLARGED,
            purpose::IMAGE_FILES,
            &grouped(tiny.map(|it| (Vec::new(), it.0))),
        );
    }

    fn add_each(&mut self, purpose: &'static Purpose, family: &[&str], groups: &Groups) {
        for (selection, keys) in self.select(family, purpose.suffix, groups) {
            self.add(purpose, &selection, &keys);
        }
    }

    /// The folders of nothing but loose pictures, of more than `least` pixels. Each makes one store.
    fn albums(&self, least: u64) -> BTreeSet<&'a Path> {
        let (images, root) = (&self.survey.images, &self.listing.root);
        let pixels = |file: &PathBuf| {
            let image = images.get(file.strip_prefix(root).ok()?).filter(|it| is_picture(it))?;
            Some(image.size.area())
        };
        // The root never becomes one store, as it holds the outputs too.
        let is_album = |folder: &&Path| {
            !folder.as_os_str().is_empty()
                && text::spelled(folder).is_some()
                && Disk.list_images(&root.join(folder)).is_ok_and(|files| {
                    files.len() > 1 && files.iter().map(pixels).sum::<Option<u64>>() > Some(least)
                })
        };
        let folders: BTreeSet<_> = images.keys().filter_map(|path| path.parent()).collect();
        folders.into_iter().filter(is_album).collect()
    }
}

fn alike(inputs: &[PathBuf]) -> Groups<'_> {
    grouped(inputs.iter().map(|input| (Vec::new(), input.as_path())))
}

/// `key`, unless the image is colour.
fn meaning(key: &str, image: &Image) -> Vec<String> {
    match image.meaning {
        Meaning::Normal => vec![format!("{key}: normal")],
        Meaning::Data => vec![format!("{key}: data")],
        Meaning::Color | Meaning::Environment => Vec::new(),
    }
}

fn is_picture(image: &Image) -> bool {
    image.meaning == Meaning::Color && !image.is_float
}

fn side(image: &Image) -> u32 {
    image.size.width.max(image.size.height)
}
