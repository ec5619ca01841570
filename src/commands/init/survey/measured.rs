//! Finds sets of images of a measured material, and tries them.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use bakehouse_btf::Btf;
use bakehouse_tool::{Baker, Error, Host, Result, State};

/// The share of its progress at which `btf` has read every image, and starts to pack.
const READING: f64 = 0.25;

/// Whether the name has the angles of a light and of a view.
pub fn is_shot(path: &Path) -> bool {
    has_angles(path, &["tl", "pl", "tv", "pv"])
}

/// The folder of the set that a shot belongs to. A set often has a folder for each view.
pub fn set_of(shot: &Path) -> &Path {
    let is_part =
        |folder: &Path| has_angles(folder, &["tv", "pv"]) || has_angles(folder, &["tl", "pl"]);
    shot.ancestors().skip(1).find(|folder| !is_part(folder)).unwrap_or(Path::new(""))
}

fn has_angles(path: &Path, tags: &[&str]) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let is_angle = |(at, tag): (usize, &str)| {
        let digits = name[at + tag.len()..].trim_start_matches('-');
        !name[..at].ends_with(|letter: char| letter.is_ascii_alphabetic())
            && digits.starts_with(|letter: char| letter.is_ascii_digit())
    };
    tags.iter().all(|tag| name.match_indices(tag).any(is_angle))
}

/// Runs the tool until it has read the set. A job that is stopped leaves no file and no folder.
pub fn check(set: &Path, root: &Path) -> Result<()> {
    let baker = Baker::of::<Btf>();
    let defaults = baker.command().try_get_matches_from([baker.name]).map_err(Error::new)?;
    let (output, trial) = (root.join(State::FOLDER).join("trial.mlvq"), Trial::default());
    let outcome = baker.recipe(&defaults)?.run(set, &output, &State::default(), &trial);
    if trial.is_cancelled() { Ok(()) } else { outcome.result.map(drop) }
}

#[derive(Default)]
struct Trial {
    has_read_all: AtomicBool,
}

impl Host for Trial {
    fn progress(&self, done: u64, total: u64) {
        self.has_read_all.fetch_or(done as f64 >= READING * total as f64, Ordering::Relaxed);
    }

    fn is_cancelled(&self) -> bool {
        self.has_read_all.load(Ordering::Relaxed)
    }
}
