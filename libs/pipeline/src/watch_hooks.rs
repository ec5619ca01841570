//! The hooks through which a build talks to the watcher.

use std::path::Path;

use bakehouse_tool::Question;

/// Why a path matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interest {
    /// A file that is read or looked for.
    Source,
    /// A folder that is listed.
    Listing,
    /// A folder that is listed recursively.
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

/// A build calls `observe` on each path before it reads it, so the watcher misses no save.
pub trait WatchHooks: Sync {
    /// Whether later saves will be reported.
    fn is_watching(&self) -> bool {
        false
    }

    /// Whether the watcher polls. It can then miss a short-lived file, so another check must follow
    /// each run.
    fn is_polling(&self) -> bool {
        false
    }

    /// A new round begins, and will observe every relevant path again.
    fn begin_round(&self) {}

    fn observe(&self, _path: &Path, _interest: Interest) {}

    /// Whether the file is being saved. If so, the watcher notifies the build when the save ends.
    fn is_being_saved(&self, _path: &Path) -> bool {
        false
    }

    /// A warning about the watcher itself.
    fn warning(&self) -> Option<String> {
        None
    }
}

/// The hooks of a one-off build, which do nothing.
pub struct NoWatcher;

impl WatchHooks for NoWatcher {}
