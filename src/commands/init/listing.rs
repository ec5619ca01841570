//! The files of a folder that the patterns of a pipeline could match.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};

use bakehouse_assets::paths;
use bakehouse_catalog::{is_site, is_store};
use bakehouse_pipeline::is_ignored;
use bakehouse_tool::{Error, Result};

use super::{Omission, text};

const OUTPUTS: &str = "baked";

/// All paths but `root` are relative to it, and all lists are sorted.
pub struct Listing {
    pub root: PathBuf,
    /// The folder for outputs.
    pub outputs: String,
    /// What may be a source.
    pub files: Vec<PathBuf>,
    /// What lies directly in the folder for outputs, where a pattern such as `*/*.ply` would find it.
    pub earlier_outputs: Vec<PathBuf>,
    /// Links and folders that were not followed, so a pattern could match anything in them.
    pub unfollowed: Vec<PathBuf>,
    pub omissions: Vec<Omission>,
}

impl Listing {
    pub fn of(folder: &Path) -> Result<Self> {
        let failed = |error: io::Error| Error::io("list", folder, &error);
        let real = folder.canonicalize().map_err(failed)?;
        let names = names_in(&real).map_err(failed)?;
        let is_taken =
            |name: &String| real.join(name).symlink_metadata().is_ok() && !real.join(name).is_dir();
        let mut choices = std::iter::once(OUTPUTS.to_owned())
            .chain((2..).map(|number| format!("{OUTPUTS}-{number}")));
        let outputs = choices.find(|name| !is_taken(name)).unwrap_or_default();
        // On Windows the canonical form takes no `..`, which meshes use to name their textures.
        let root = if cfg!(windows) { paths::normalized(folder) } else { real.clone() };
        let (files, earlier_outputs, unfollowed, omissions) = Default::default();
        let mut listing = Self { root, outputs, files, earlier_outputs, unfollowed, omissions };
        let mut entered = HashSet::from([real]);
        names.iter().for_each(|name| listing.add(name, &mut entered));
        Ok(listing)
    }

    /// `entered` holds the real paths of the root and of each linked folder that was followed.
    fn add(&mut self, path: &Path, entered: &mut HashSet<PathBuf>) {
        let full = self.root.join(path);
        if full.is_file() {
            self.files.push(path.to_owned());
        } else if !full.exists() {
            self.skip(path, "the link leads nowhere");
        } else if full.is_dir() {
            match self.enter(path, entered) {
                Ok(names) => names.iter().for_each(|name| self.add(&path.join(name), entered)),
                Err(reason) => self.skip(path, &reason),
            }
        }
    }

    /// The names in a folder of sources, or why the folder is skipped.
    fn enter(
        &mut self,
        path: &Path,
        entered: &mut HashSet<PathBuf>,
    ) -> Result<Vec<PathBuf>, String> {
        let full = self.root.join(path);
        let names = names_in(&full).map_err(|error| format!("cannot list: {error}"))?;
        if path.as_os_str().eq_ignore_ascii_case(&self.outputs) {
            self.earlier_outputs.extend(names.iter().map(|name| path.join(name)));
            return Ok(Vec::new());
        }
        if path.ends_with(OUTPUTS) || is_store(&full) || is_site(&full) {
            return Err("it is taken for the output of a build".to_owned());
        }
        if full.is_symlink() {
            let target = full.canonicalize().map_err(|error| format!("cannot list: {error}"))?;
            if entered.iter().any(|known| known.starts_with(&target) || target.starts_with(known)) {
                return Err("the link leads to files that have another path too".to_owned());
            }
            entered.insert(target);
        }
        Ok(names)
    }

    fn skip(&mut self, path: &Path, reason: &str) {
        self.unfollowed.push(path.to_owned());
        self.omissions.push(Omission::new(path, reason));
    }

    /// An error about `source`, with no absolute path: a pipeline file is shared between machines.
    pub fn reason(&self, error: &Error, source: &Path) -> String {
        let file = error.path().map(|it| paths::relative(it, &self.root)).filter(|it| it != source);
        let place = match (file.as_deref().map(text::slashed), error.line()) {
            (Some(file), Some(line)) => format!("{file}:{line}: "),
            (Some(file), None) => format!("{file}: "),
            (None, Some(line)) => format!("line {line}: "),
            (None, None) => String::new(),
        };
        let prefix = format!("{}{}", self.root.display(), std::path::MAIN_SEPARATOR);
        place + &error.cause().replace(&prefix, "")
    }

    /// The files in and below `folder`.
    pub fn files_in(&self, folder: &Path) -> &[PathBuf] {
        let rest = &self.files[self.files.partition_point(|file| file.as_path() < folder)..];
        &rest[..rest.partition_point(|file| file.starts_with(folder))]
    }
}

fn names_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let names = folder.read_dir()?.map(|entry| Ok(PathBuf::from(entry?.file_name())));
    let mut names = names.collect::<io::Result<Vec<_>>>()?;
    names.retain(|name| !is_ignored(name.as_os_str()));
    names.sort();
    Ok(names)
}
