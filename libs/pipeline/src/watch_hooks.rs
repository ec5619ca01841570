//! What a build tells a watcher, and asks of it.

use std::path::Path;

use bakehouse_tool::Question;

/// Why a path matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interest {
    /// A file that is read or looked for.
    Source,
    /// A folder whose names are read.
    Listing,
    /// A folder whose names are read, with those of all below it.
    Tree,
    /// The same, with hidden and temporary names too.
    WholeTree,
    /// A file or a folder that a job writes.
    Output,
}

impl From<Question> for Interest {
    fn from(question: Question) -> Self {
        match question {
            Question::Files => Self::WholeTree,
            Question::Images => Self::Tree,
            _ => Self::Source,
        }
    }
}

/// A build names each path before it looks at it, so no save can slip in unseen.
pub trait WatchHooks: Sync {
    /// Whether a later save will be heard of.
    fn is_watching(&self) -> bool {
        false
    }

    /// Whether a file can come and go between two looks, so that a job's work must be checked again.
    fn is_polling(&self) -> bool {
        false
    }

    /// The build starts over, and will name all that still matters again.
    fn begin_round(&self) {}

    fn observe(&self, _path: &Path, _interest: Interest) {}

    /// Whether the file is in the middle of a save. If so, the build is told when that ends.
    fn is_being_saved(&self, _path: &Path) -> bool {
        false
    }

    /// What the user should know about the watching itself.
    fn warning(&self) -> Option<String> {
        None
    }
}

/// The lookout of a single build.
pub struct NoWatcher;

impl WatchHooks for NoWatcher {}
