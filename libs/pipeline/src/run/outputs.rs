//! Where a command writes, so that the last good outputs outlive its failure.
//!
//! A placeholder points the command at the job's work folder. An output that no placeholder names is
//! one that the command may write in place, so the old file steps aside until the command is over.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{fs, io};

use bakehouse_assets::{Disk, paths};
use bakehouse_tool::{Context, Error, Result};

use super::{Invocation, Part};

pub struct Outputs(Vec<Output>);

struct Output {
    target: PathBuf,
    staged: PathBuf,
    is_folder: bool,
    /// Where the old file waits, if there is one, while the command may write in its place.
    aside: Option<PathBuf>,
}

impl Outputs {
    pub fn prepare(
        invocation: &Invocation,
        inputs: &HashSet<PathBuf>,
        work: &Path,
    ) -> Result<Self> {
        let targets: Vec<&Path> = invocation.outputs.iter().map(Path::new).collect();
        // Outputs keep their names and the ways between them, since one may refer to another.
        let holds_all = |folder: &&Path| targets.iter().all(|target| target.starts_with(folder));
        let common = targets[0].ancestors().skip(1).find(holds_all).unwrap_or(Path::new(""));
        let parts = || invocation.words.iter().flatten();
        let mut outputs = Self(Vec::new());
        for (index, &target) in targets.iter().enumerate() {
            let failed = |error: io::Error| Error::io("write", target, &error);
            let is_folder = index == 0 && invocation.has_folder_output;
            let way = target.strip_prefix(common).ok().filter(|way| way.is_relative());
            let way = way.ok_or_else(|| Error::new("the outputs lie on different drives"))?;
            let staged = work.join("outputs").join(way);
            fs::create_dir_all(if is_folder { &staged } else { paths::folder_of(&staged) })
                .map_err(failed)?;
            let is_named = parts().any(|part| match part {
                Part::Output(named) => *named == index,
                Part::OutputFolder => index == 0,
                Part::Text(_) | Part::Name(_) => false,
            });
            if is_folder && !is_named {
                return Err(Error::new("the command is not told where to put the folder's files")
                    .with_help("give it {output} as an argument"));
            }
            if inputs.contains(target) {
                return Err(Error::new("the output would overwrite this input").in_file(target));
            }
            let aside = (!is_named).then(|| step_aside(target)).transpose().map_err(failed)?;
            outputs.0.push(Output { target: target.to_owned(), staged, is_folder, aside });
        }
        Ok(outputs)
    }

    pub fn staged(&self, index: usize) -> &Path {
        &self.0[index].staged
    }

    /// The folder of the first output, or that itself.
    pub fn staged_folder(&self) -> &Path {
        let Output { staged, is_folder, .. } = &self.0[0];
        if *is_folder { staged } else { paths::folder_of(staged) }
    }

    /// Hands what the command wrote to `context`, and counts the files.
    pub fn collect(self, context: &Context) -> Result<usize> {
        let mut count = 0;
        for Output { target, staged, is_folder, aside } in &self.0 {
            if *is_folder {
                for file in Disk.list_files(staged)? {
                    let place = target.join(file.strip_prefix(staged).map_err(Error::new)?);
                    if !self.0.iter().any(|other| other.target == place) {
                        adopt(&file, &place, context)?;
                        count += 1;
                    }
                }
                continue;
            }
            if aside.is_some() && !staged.exists() && target.is_file() {
                let moved =
                    fs::rename(target, staged).or_else(|_| fs::copy(target, staged).map(drop));
                moved.map_err(|error| Error::io("write", target, &error))?;
            }
            if staged.is_dir() {
                let error = Error::new("the command made a folder of this output").in_file(target);
                return Err(error.with_help("end the output with / if that is meant"));
            }
            if !staged.is_file() {
                return Err(Error::new("the command did not write this output").in_file(target));
            }
            adopt(staged, target, context)?;
            count += 1;
        }
        Ok(count)
    }
}

impl Drop for Outputs {
    fn drop(&mut self) {
        for Output { target, aside, .. } in &self.0 {
            // If this fails, the job's next run finds the old file where it is.
            let _ = aside.as_ref().map(|aside| match aside.symlink_metadata() {
                Ok(_) => fs::rename(aside, target),
                Err(_) => fs::remove_file(target),
            });
        }
    }
}

/// A link would not survive the move, and a cache could not hold it.
fn adopt(file: &Path, target: &Path, context: &Context) -> Result<()> {
    if !file.is_symlink() {
        context.adopt(file.to_owned(), target);
        return Ok(());
    }
    context.write_with(target, |out| {
        let copied = fs::File::open(file).and_then(|mut file| io::copy(&mut file, out));
        copied.map(drop).map_err(|error| Error::io("write", target, &error))
    })
}

/// Clears the way to `target`, and returns where what was there has gone.
fn step_aside(target: &Path) -> io::Result<PathBuf> {
    let mut name = OsString::from(".");
    name.extend([target.file_name().unwrap_or_default(), ".last-good".as_ref()]);
    let aside = target.with_file_name(name);
    fs::create_dir_all(paths::folder_of(target))?;
    if target.is_dir() {
        return Err(io::Error::other("it is a folder"));
    }
    // An old file that is aside already was left by a killed job, whose own file may be partial.
    match if aside.exists() { fs::remove_file(target) } else { fs::rename(target, &aside) } {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
        _ => Ok(aside),
    }
}
