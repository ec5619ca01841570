//! The declared inputs of a command, whose own reads the job cannot see.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use bakehouse_assets::image::Size;
use bakehouse_assets::{Disk, Files, mesh, paths};
use bakehouse_tool::{Context, Error, Result};

use super::Invocation;

/// Each input file with its length and modification time. A digest would miss an edit that is
/// reverted while the command runs. The change time would mistake a new hard link for an edit.
pub struct Inputs {
    declared: BTreeMap<PathBuf, Option<(u64, SystemTime)>>,
    /// The files that the input meshes refer to.
    companions: BTreeSet<PathBuf>,
}

impl Inputs {
    /// Records the inputs as the job's dependencies.
    pub fn record(invocation: &Invocation, context: &Context) -> Result<Self> {
        let real = |path: &Path| match path.file_name() {
            Some(name) if !path.is_dir() => paths::real(paths::folder_of(path)).join(name),
            _ => paths::real(path),
        };
        let outputs: Vec<_> = invocation.outputs.iter().map(|it| real(Path::new(it))).collect();
        for input in invocation.inputs.iter().map(Path::new) {
            let place = paths::real(input);
            if let Some(output) = outputs.iter().find(|output| output.starts_with(&place)) {
                let cause = if *output == place { "would overwrite" } else { "lies inside" };
                return Err(Error::new(format!("the output {cause} this input")).in_file(input));
            }
        }
        let mut inputs = Self::snapshot(invocation, |folder| context.list_files(folder))?;
        for file in inputs.declared.keys() {
            context.digest(file)?;
            context.is_executable(file)?;
            if mesh::has_mesh_extension(file) {
                let named = mesh::named_files(file, &Companions { context, outputs: &outputs })?;
                inputs.companions.extend(named.iter().map(|file| paths::normalized(file)));
            }
        }
        Ok(inputs)
    }

    fn snapshot(
        invocation: &Invocation,
        list: impl Fn(&Path) -> Result<Vec<PathBuf>>,
    ) -> Result<Self> {
        let mut files = BTreeMap::new();
        for input in invocation.inputs.iter().map(Path::new) {
            for file in if input.is_dir() { list(input)? } else { vec![input.into()] } {
                let stamp = file.metadata().and_then(|it| Ok((it.len(), it.modified()?)));
                files.insert(file, stamp.ok());
            }
        }
        Ok(Self { declared: files, companions: BTreeSet::new() })
    }

    pub fn contains(&self, path: &Path) -> bool {
        self.declared.contains_key(path) || self.companions.contains(path)
    }

    /// Returns a file that was written, added or removed since. A removed file takes precedence.
    pub fn changed(&self, invocation: &Invocation) -> Result<Option<PathBuf>> {
        let now = Self::snapshot(invocation, |folder| Disk.list_files(folder))?;
        let (then, now) = (&self.declared, &now.declared);
        let differing = then.keys().chain(now.keys()).filter(|it| then.get(*it) != now.get(*it));
        Ok(differing.min_by_key(|file| file.exists()).cloned())
    }
}

/// Records each file that a mesh refers to as a dependency, unless the job itself writes it.
struct Companions<'a> {
    context: &'a Context<'a>,
    /// As real paths.
    outputs: &'a [PathBuf],
}

impl Files for Companions<'_> {
    fn locate(&self, path: &Path) -> Result<Option<PathBuf>> {
        let real = paths::real(path);
        match self.outputs.iter().any(|output| real.starts_with(output)) {
            true => Ok(None),
            false => self.context.locate_companion(path),
        }
    }

    fn locate_absolute(&self, path: &Path) -> Result<Option<PathBuf>> {
        self.context.locate_absolute(path)?.map_or(Ok(None), |found| self.locate(&found))
    }

    /// Locating the file has already recorded its content.
    fn read(&self, path: &Path) -> Result<Vec<u8>> {
        Disk.read(path)
    }

    fn list_images(&self, folder: &Path) -> Result<Vec<PathBuf>> {
        self.context.list_images(folder)
    }

    fn image_size(&self, path: &Path) -> Result<Size> {
        self.context.image_size(path)
    }
}
