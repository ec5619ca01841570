//! What a job outside a pipeline has written.
//!
//! A receipt has the output's path, and then a line for each file: the digest, a space, and the path
//! from the output's folder. Paths are JSON strings. It is written before the files are in place, so
//! it also has the digests of those that they replace.
//!
//! It lies in the state folder beside the output if there is one, and so moves with the project.
//! Otherwise it lies in the user's own, so that a folder of outputs holds nothing else.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{env, fs, io};

use bakehouse_assets::{file_system, paths};

use crate::{Digest, Error, Result, State};

const RECEIPTS: &str = "written";
/// How long a receipt in the user's folder outlives its output, which may be on a disk that is away.
const KEPT_FOR: Duration = Duration::from_secs(30 * 24 * 3600);

/// The system's folder for a user's program state.
fn users_folder() -> Option<PathBuf> {
    let named = |variable| env::var_os(variable).map(PathBuf::from).filter(|it| it.is_absolute());
    let shared = || match () {
        () if cfg!(windows) => named("LOCALAPPDATA"),
        () if cfg!(target_os = "macos") => Some(named("HOME")?.join("Library/Application Support")),
        () => named("XDG_STATE_HOME").or_else(|| Some(named("HOME")?.join(".local/state"))),
    };
    named("BAKEHOUSE_STATE").or_else(|| Some(shared()?.join("bakehouse")))
}

/// A file that can hold a receipt.
enum Place {
    /// In the state folder `home`, by the output's name.
    Near { home: PathBuf, file: PathBuf },
    /// In the user's folder, by the output's whole path.
    Users(PathBuf),
}

impl Place {
    /// In order of preference.
    fn all(output: &Path) -> Vec<Self> {
        let hash = |path: &Path| {
            format!("{:032x}", Digest::of(path.as_os_str().as_encoded_bytes()).prefix())
        };
        let real = real_place(output);
        let (name, whole) = (hash(Path::new(real.file_name().unwrap_or_default())), hash(&real));
        let near = |home: PathBuf| Self::Near { file: home.join(RECEIPTS).join(&name), home };
        let (existing, new): (Vec<_>, _) =
            Receipt::homes(output).into_iter().partition(|it| it.is_dir());
        let users = users_folder().map(|it| it.join(RECEIPTS).join(&whole[..2]).join(&whole));
        let users = users.map(Self::Users).into_iter();
        existing.into_iter().map(near).chain(users).chain(new.into_iter().map(near)).collect()
    }

    fn file(&self) -> &Path {
        let (Self::Near { file, .. } | Self::Users(file)) = self;
        file
    }

    /// The job holds the lock on its output, so nobody else writes this receipt.
    fn write(&self, text: &str) -> io::Result<()> {
        let (file, folder) = (self.file(), paths::folder_of(self.file()));
        match self {
            Self::Near { home, .. } => State::create_folder(home)?,
            Self::Users(_) if !file.exists() => remove_orphans(folder),
            Self::Users(_) => {}
        }
        fs::create_dir_all(folder)?;
        let draft = file.with_extension("draft");
        fs::write(&draft, text).and_then(|()| file_system::rename(&draft, file))
    }
}

fn real_place(output: &Path) -> PathBuf {
    match output.file_name() {
        Some(name) => paths::real(paths::folder_of(output)).join(name),
        None => paths::real(output),
    }
}

/// Removes the old receipts in `folder` whose outputs are gone.
fn remove_orphans(folder: &Path) {
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        let age = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
        let output = || {
            let text = fs::read_to_string(entry.path()).ok()?;
            serde_json::from_str::<PathBuf>(text.lines().next()?).ok()
        };
        if age().is_some_and(|age| age > KEPT_FOR) && !output().is_some_and(|it| it.exists()) {
            let _ = fs::remove_file(entry.path());
        }
    }
}

pub(crate) struct Receipt {
    output: PathBuf,
    /// By portable path.
    digests: Mutex<BTreeMap<String, Vec<Digest>>>,
}

impl Receipt {
    /// The state folders that a job can use: beside its output, or else inside it.
    pub fn homes(output: &Path) -> Vec<PathBuf> {
        let beside = output.file_name().map(|_| paths::folder_of(output));
        let inside = output.is_dir().then_some(output);
        beside.into_iter().chain(inside).map(|folder| folder.join(State::FOLDER)).collect()
    }

    /// A line that cannot be read counts for nothing.
    pub fn read(output: &Path) -> Self {
        let mut digests = BTreeMap::<_, Vec<_>>::new();
        for bytes in Place::all(output).iter().filter_map(|it| file_system::read(it.file()).ok()) {
            let entry = |line: &str| {
                let (digest, name) = line.split_once(' ')?;
                Some((serde_json::from_str::<String>(name).ok()?, digest.parse().ok()?))
            };
            for (name, digest) in String::from_utf8_lossy(&bytes).lines().filter_map(entry) {
                digests.entry(name).or_default().push(digest);
            }
        }
        Self { output: output.to_owned(), digests: digests.into() }
    }

    fn folder(&self) -> PathBuf {
        paths::folder_of(&paths::normalized(&self.output)).to_owned()
    }

    fn table(&self) -> MutexGuard<'_, BTreeMap<String, Vec<Digest>>> {
        self.digests.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn digests(&self, path: &Path) -> Vec<Digest> {
        self.table().get(&paths::portable(path, &self.folder())).cloned().unwrap_or_default()
    }

    fn path(&self, name: &str) -> PathBuf {
        match self.output.file_name() {
            Some(_) => paths::folder_of(&self.output).join(name),
            None => self.folder().join(name),
        }
    }

    pub fn files(&self) -> Vec<PathBuf> {
        self.table().keys().map(|name| self.path(name)).collect()
    }

    pub fn forget(&self, path: &Path) {
        self.table().remove(&paths::portable(path, &self.folder()));
    }

    /// Adds files that are about to be published, drops those that are gone, and writes the receipt.
    pub fn add(&self, files: &[(PathBuf, Digest)], state: &State) -> Result<()> {
        let (mut table, folder) = (self.table(), self.folder());
        table.retain(|name, _| self.path(name).is_file());
        for (path, digest) in files {
            let digests = table.entry(paths::portable(path, &folder)).or_default();
            if digests.len() > 1 {
                let now = state.digest(path).ok();
                digests.retain(|known| Some(*known) == now);
            }
            digests.retain(|known| known != digest);
            digests.push(*digest);
        }
        let output = serde_json::Value::from(real_place(&self.output).to_string_lossy());
        let mut text = format!("{output}\n");
        for (name, digests) in table.iter() {
            let name = serde_json::Value::from(name.as_str());
            text.extend(digests.iter().map(|digest| format!("{digest} {name}\n")));
        }
        let mut fault = None;
        let mut places = Place::all(&self.output).into_iter();
        for place in places.by_ref() {
            match place.write(&text) {
                Ok(()) => {
                    // The new receipt includes all their entries.
                    places.for_each(|other| drop(fs::remove_file(other.file())));
                    return Ok(());
                }
                Err(error) => drop(fault.get_or_insert(Error::io("write", place.file(), &error))),
            }
        }
        fault.map_or(Ok(()), Err)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_old_receipt_whose_output_is_gone_is_removed() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| folder.path().join(name);
        for (name, output, age) in [("a", "b", 2), ("b", "gone", 0), ("c", "gone", 2)] {
            fs::write(at(name), serde_json::json!(at(output)).to_string()).unwrap();
            let file = fs::File::options().write(true).open(at(name)).unwrap();
            file.set_modified(std::time::SystemTime::now() - age * KEPT_FOR).unwrap();
        }
        remove_orphans(folder.path());
        assert_eq!(["a", "b", "c"].map(|name| at(name).exists()), [true, true, false]);
    }
}
