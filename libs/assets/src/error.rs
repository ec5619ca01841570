//! The one error type: a cause, the file and place it was found in, and what to do about it.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

/// The result of anything that reads or writes users' files.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure worded for the user. It displays as `file:line:column: cause`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

/// What went wrong, for a program that handles some failures and shows the rest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file or a folder is missing.
    NotFound,
    /// The system failed to read or to write. Another try may succeed.
    Io,
    /// A file is damaged, cut short, or not of the kind that was asked for.
    InvalidData,
    /// A file is valid, but has a version or a feature that this build cannot read.
    Unsupported,
    /// A file is past a stated limit, or needs more memory than there is.
    TooLarge,
    /// The caller asked for something that is not there, such as a region outside the atlas.
    InvalidInput,
    /// The job was told to stop.
    Cancelled,
    /// Any other failure. A later release may give it a more exact kind.
    #[default]
    Other,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    cause: String,
    path: Option<PathBuf>,
    line: Option<usize>,
    column: Option<usize>,
    help: Option<String>,
}

impl Error {
    /// An error with a cause that starts in lower case and has no full stop.
    pub fn new(cause: impl fmt::Display) -> Self {
        Self(Box::new(Details { cause: cause.to_string(), ..Details::default() }))
    }

    /// A failed file operation. `action` is a verb, as in "cannot `action`".
    pub fn io(action: &str, path: &Path, error: &io::Error) -> Self {
        let (kind, cause) = match error.kind() {
            io::ErrorKind::NotFound => (ErrorKind::NotFound, "no such file or folder".to_owned()),
            _ => (ErrorKind::Io, error.to_string()),
        };
        Self::new(format!("cannot {action}: {cause}")).with_kind(kind).in_file(path)
    }

    /// The error of a job that was told to stop.
    pub fn cancelled() -> Self {
        Self::new("cancelled").with_kind(ErrorKind::Cancelled)
    }

    /// Sets the kind, unless code closer to the fault has set one.
    #[must_use]
    pub fn with_kind(mut self, kind: ErrorKind) -> Self {
        if self.0.kind == ErrorKind::Other {
            self.0.kind = kind;
        }
        self
    }

    /// What went wrong, for a program to match on.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Names the file, unless a reader closer to the fault has named one.
    #[must_use]
    pub fn in_file(mut self, path: impl AsRef<Path>) -> Self {
        self.0.path.get_or_insert_with(|| path.as_ref().to_owned());
        self
    }

    /// Names another file in place of the one that it has.
    #[must_use]
    #[doc(hidden)]
    pub fn moved_to(mut self, path: PathBuf) -> Self {
        self.0.path = Some(path);
        self
    }

    /// Names the line, counted from 1.
    #[must_use]
    pub fn at_line(mut self, line: usize) -> Self {
        self.0.line = Some(line);
        self
    }

    /// Names the line and the column, both counted from 1.
    #[must_use]
    pub fn at(mut self, line: usize, column: usize) -> Self {
        self.0.column = Some(column);
        self.at_line(line)
    }

    /// Adds what the user can do about it.
    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// What went wrong, without the file and the place.
    pub fn cause(&self) -> &str {
        &self.0.cause
    }

    /// The file at fault.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The line at fault.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }

    /// The column at fault.
    pub fn column(&self) -> Option<usize> {
        self.0.column
    }

    /// What the user can do about it. Not part of the `Display` text.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = self.path().map(|path| crate::paths::shown(path).display().to_string());
        let numbers = [self.0.line, self.0.column].into_iter().flatten().map(|n| n.to_string());
        let place: Vec<String> = path.into_iter().chain(numbers).collect();
        if !place.is_empty() {
            write!(f, "{}: ", place.join(":"))?;
        }
        f.write_str(&self.0.cause)
    }
}

impl std::error::Error for Error {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_innermost_file_and_its_place_lead_the_message() {
        let error = Error::new("bad number").at(3, 7).in_file("a.mtl").in_file("a.obj");
        assert_eq!(error.to_string(), "a.mtl:3:7: bad number");
        assert_eq!(Error::cancelled().to_string(), "cancelled");
    }
}
