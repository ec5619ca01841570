//! Stages a command's outputs, so that a failure keeps the last good ones.
//!
//! A placeholder points the command at the job's work folder. If no placeholder names an output,
//! the command may write it in place, so the old file is moved aside until the command ends.

use std::path::{Path, PathBuf};
use std::{fs, io};

use bakehouse_assets::{Disk, Walk, file_system, paths};
use bakehouse_tool::{Context, Error, Result, State};

use super::Invocation;

pub struct Outputs {
    /// The folder of the staged files.
    folder: PathBuf,
    list: Vec<Output>,
}

struct Output {
    target: PathBuf,
    staged: PathBuf,
    is_folder: bool,
    /// Where the old file is moved if the command may write in place.
    aside: Option<PathBuf>,
}

impl Outputs {
    pub fn prepare(invocation: &Invocation, context: &Context) -> Result<Self> {
        let targets: Vec<&Path> = invocation.outputs.iter().map(Path::new).collect();
        // Outputs keep their names and relative paths, since one may refer to another.
        let holds_all = |folder: &&Path| targets.iter().all(|target| target.starts_with(folder));
        let common = targets[0].ancestors().skip(1).find(holds_all).unwrap_or(Path::new(""));
        let mut outputs = Self { folder: context.work_folder().join("outputs"), list: Vec::new() };
        // An earlier run of the command may have left files here.
        let _ = fs::remove_dir_all(&outputs.folder);
        for (index, &target) in targets.iter().enumerate() {
            let failed = |error: io::Error| Error::io("write", target, &error);
            let is_folder = index == 0 && invocation.has_folder_output;
            let relative =
                target.strip_prefix(common).ok().filter(|relative| relative.is_relative());
            let relative =
                relative.ok_or_else(|| Error::new("the outputs lie on different drives"))?;
            let staged = outputs.folder.join(relative);
            fs::create_dir_all(if is_folder { &staged } else { paths::folder_of(&staged) })
                .map_err(failed)?;
            let is_named = invocation.names_output(index);
            if is_folder && !is_named {
                return Err(Error::new("the command is not told where to put the folder's files")
                    .with_help("give it {output} as an argument"));
            }
            let aside = (!is_named).then(|| move_aside(target, context)).transpose()?;
            outputs.list.push(Output { target: target.to_owned(), staged, is_folder, aside });
        }
        Ok(outputs)
    }

    pub fn staged(&self, index: usize) -> &Path {
        &self.list[index].staged
    }

    /// The first output if it is a folder, or else its parent.
    pub fn staged_folder(&self) -> &Path {
        let Output { staged, is_folder, .. } = &self.list[0];
        if *is_folder { staged } else { paths::folder_of(staged) }
    }

    /// Copies what the command wrote to a safe folder, and returns a help text that names it.
    pub fn rescue(self, root: &Path) -> Option<String> {
        let now = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros();
        let rescue_folder = root.join(State::FOLDER).join("rescued").join(now.to_string());
        let staged = Disk.list_files(&self.folder).unwrap_or_default();
        let in_place =
            self.list.iter().filter(|it| it.aside.is_some()).map(|it| (&it.target, &it.staged));
        let mut is_any = false;
        for (file, staged) in
            staged.iter().map(|file| (file, file)).chain(in_place).filter(|it| it.0.is_file())
        {
            let copy = rescue_folder.join(staged.strip_prefix(&self.folder).ok()?);
            is_any |= fs::create_dir_all(paths::folder_of(&copy))
                .and_then(|()| fs::copy(file, copy))
                .is_ok();
        }
        is_any.then(|| format!("what it wrote is in {}", paths::shown(&rescue_folder).display()))
    }

    fn warn_of_undeclared(&self, context: &Context) {
        let files = Disk.list_files(&self.folder).unwrap_or_default();
        let mut others =
            files.iter().filter(|file| !self.list.iter().any(|it| file.starts_with(&it.staged)));
        if let Some(first) = others.next() {
            let more = Some(others.count())
                .filter(|count| *count > 0)
                .map(|count| format!(" and {count} more"));
            let (name, more) = (paths::portable(first, &self.folder), more.unwrap_or_default());
            context.warn(format!(
                "dropped {name}{more}, which the command wrote and `outputs` does not list"
            ));
        }
    }

    /// Hands what the command wrote to `context`, and counts the files.
    pub fn collect(self, context: &Context) -> Result<usize> {
        self.warn_of_undeclared(context);
        let mut count = 0;
        for Output { target, staged, is_folder, aside } in &self.list {
            if *is_folder {
                let Walk { files, broken_links } = Walk::files(staged)?;
                if let Some(link) = broken_links.first() {
                    return Err(broken_link_error(
                        &target.join(link.strip_prefix(staged).unwrap_or(link)),
                    ));
                }
                for file in files {
                    let place = target.join(file.strip_prefix(staged).map_err(Error::new)?);
                    if !self.list.iter().any(|other| other.target == place) {
                        adopt(&file, &place, context)?;
                        count += 1;
                    }
                }
                continue;
            }
            if aside.is_some() && !staged.exists() && target.is_file() {
                let moved = file_system::rename(target, staged)
                    .or_else(|_| fs::copy(target, staged).map(drop));
                moved.map_err(|error| Error::io("write", target, &error))?;
            }
            if staged.is_dir() {
                let error = Error::new("the command made a folder of this output").in_file(target);
                return Err(error.with_help("end the output with / if that is meant"));
            }
            if staged.is_symlink() && !staged.exists() {
                return Err(broken_link_error(target));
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
        for Output { target, aside, .. } in &self.list {
            // If this fails, the job's next run finds the old file still moved aside.
            let _ = aside.as_ref().map(|aside| match aside.symlink_metadata() {
                Ok(_) => file_system::rename(aside, target),
                Err(_) => file_system::remove_file(target),
            });
        }
    }
}

fn broken_link_error(link: &Path) -> Error {
    Error::new("the command made a link that leads nowhere")
        .in_file(link)
        .with_help("it writes in a hidden folder, so have it make a copy")
}

/// Publishes a staged file. A link is copied: moving would break it, and a cache cannot hold it.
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

/// Where `target` is moved while a command writes in its place.
pub fn last_good(target: &Path) -> PathBuf {
    file_system::hidden(target, ".last-good")
}

/// Moves `target` aside, and returns its new path.
fn move_aside(target: &Path, context: &Context) -> Result<PathBuf> {
    let (aside, failed) = (last_good(target), |error| Error::io("write", target, &error));
    fs::create_dir_all(paths::folder_of(target)).map_err(failed)?;
    if target.is_dir() {
        return Err(failed(io::Error::other("it is a folder")));
    }
    let cleared = match aside.symlink_metadata() {
        // A killed job left it. The file at `target` may be that job's, or the user's newer work.
        Ok(_) => context.make_way(target).map(|()| file_system::remove_file(target))?,
        Err(_) => file_system::rename(target, &aside),
    };
    match cleared {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(failed(error)),
        _ => Ok(aside),
    }
}
