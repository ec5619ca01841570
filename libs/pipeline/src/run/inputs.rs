//! The declared inputs of a command, which reads them behind the job's back.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use bakehouse_assets::Disk;
use bakehouse_tool::{Context, Error, Result};

use super::Invocation;

/// Each file with its length and time. A digest would miss an edit that is undone in time, though the
/// command may have read it. The change time would take a hard link by the command for an edit.
pub struct Inputs(BTreeMap<PathBuf, Option<(u64, SystemTime)>>);

impl Inputs {
    /// Makes them the job's dependencies.
    pub fn record(invocation: &Invocation, context: &Context) -> Result<Self> {
        let outputs = || invocation.outputs.iter().map(Path::new);
        for input in invocation.inputs.iter().map(Path::new) {
            if let Some(output) = outputs().find(|output| output.starts_with(input)) {
                let cause = if output == input { "would overwrite" } else { "lies inside" };
                return Err(Error::new(format!("the output {cause} this input")).in_file(input));
            }
        }
        let inputs = Self::look(invocation, |folder| context.list_files(folder))?;
        inputs.0.keys().try_for_each(|file| context.digest(file).map(drop))?;
        Ok(inputs)
    }

    fn look(invocation: &Invocation, list: impl Fn(&Path) -> Result<Vec<PathBuf>>) -> Result<Self> {
        let mut files = BTreeMap::new();
        for input in invocation.inputs.iter().map(Path::new) {
            for file in if input.is_dir() { list(input)? } else { vec![input.into()] } {
                let stamp = file.metadata().and_then(|it| Ok((it.len(), it.modified()?)));
                files.insert(file, stamp.ok());
            }
        }
        Ok(Self(files))
    }

    pub fn contains(&self, path: &Path) -> bool {
        self.0.contains_key(path)
    }

    /// A file that has been written, added or removed since; one that is gone before any other.
    pub fn changed(&self, invocation: &Invocation) -> Result<Option<PathBuf>> {
        let now = Self::look(invocation, |folder| Disk.list_files(folder))?;
        let differing =
            self.0.keys().chain(now.0.keys()).filter(|file| self.0.get(*file) != now.0.get(*file));
        Ok(differing.min_by_key(|file| file.exists()).cloned())
    }
}
