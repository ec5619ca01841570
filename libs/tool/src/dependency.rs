//! What a job asked of the disk, and whether the answer is still the same.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use bakehouse_assets::image::Size;
use bakehouse_assets::{Disk, Files, paths};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Digest, State, system};

/// What a job wanted to know about a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Question {
    /// The bytes of the file.
    Content,
    /// Whether the file exists, in this or another letter case.
    Location,
    /// Which images are in and below the folder.
    Images,
    /// The width and height of the image.
    ImageSize,
    /// As [`Self::Location`], for a path that does not move with the project.
    AbsoluteLocation,
    /// Which files are in and below the folder.
    Files,
    /// Whether the file is a program.
    Executable,
    /// The bytes of the file in any letter case, if there is one. An input names it, and a command
    /// may or may not read it, so it never makes a cycle.
    Companion,
    /// Whether the file is a JPEG.
    IsJpeg,
}

impl Question {
    /// Whether it is about the names in and below a folder.
    pub fn is_listing(self) -> bool {
        matches!(self, Self::Images | Self::Files)
    }
}

/// One question that a job asked, with the answer that it got.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Dependency {
    /// The file or folder, as an absolute path.
    #[serde(serialize_with = "serialize_path", deserialize_with = "deserialize_path")]
    pub path: PathBuf,
    /// What was asked.
    pub question: Question,
    /// A digest of the answer, which does not depend on where the project lies. `None` if the file
    /// was missing or unreadable.
    pub answer: Option<Digest>,
}

impl Dependency {
    /// The answer that the disk gives now.
    pub fn current_answer(&self, state: &State) -> Option<Digest> {
        let path = &self.path;
        match self.question {
            Question::Content => state.digest(path).ok(),
            Question::Location | Question::AbsoluteLocation => {
                state.locate(path).map(|found| location_answer(path, &found))
            }
            Question::Companion => state.digest(&state.locate(path)?).ok(),
            Question::Executable => executable_answer(path),
            Question::Images => Disk.list_images(path).ok().map(|list| listing_answer(path, &list)),
            Question::Files => Disk.list_files(path).ok().map(|list| listing_answer(path, &list)),
            Question::ImageSize => Disk.image_size(path).ok().map(size_answer),
            Question::IsJpeg => Disk.is_jpeg(path).ok().map(yes_or_no),
        }
    }

    /// Whether the job would get the same answer now.
    pub fn holds(&self, state: &State) -> bool {
        self.current_answer(state) == self.answer
    }
}

pub(crate) fn location_answer(asked: &Path, found: &Path) -> Digest {
    let pairs = asked.iter().rev().zip(found.iter().rev()).enumerate();
    let respelled: Vec<_> = pairs.filter(|(_, (a, b))| a != b).map(|(n, (_, b))| (n, b)).collect();
    Digest::of(format!("{respelled:?}").as_bytes())
}

pub(crate) fn listing_answer(folder: &Path, files: &[PathBuf]) -> Digest {
    // Listing a file gives that file, which must not be mistaken for an empty folder.
    let name =
        |file: &PathBuf| if file == folder { "/".into() } else { paths::portable(file, folder) };
    let names: Vec<_> = files.iter().map(name).collect();
    Digest::of(names.join("\0").as_bytes())
}

pub(crate) fn executable_answer(path: &Path) -> Option<Digest> {
    path.is_file().then(|| yes_or_no(system::is_executable(path)))
}

pub(crate) fn yes_or_no(answer: bool) -> Digest {
    Digest::of(&[answer.into()])
}

pub(crate) fn size_answer(size: Size) -> Digest {
    Digest::of([size.width.to_le_bytes(), size.height.to_le_bytes()].as_flattened())
}

// Serde refuses a `Path` that is not UTF-8, and takes any `OsStr`.
fn serialize_path<S: Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
    path.as_os_str().serialize(serializer)
}

fn deserialize_path<'de, D: Deserializer<'de>>(deserializer: D) -> Result<PathBuf, D::Error> {
    OsString::deserialize(deserializer).map(PathBuf::from)
}
