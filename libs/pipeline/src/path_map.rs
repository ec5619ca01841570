//! Maps and sets of normalised paths.

use std::borrow::Borrow;
use std::ffi::OsStr;
use std::hash::{Hash, Hasher};
use std::path::Path;

/// A path that is hashed by its bytes, which is several times as fast as by its components.
#[derive(Clone, Copy)]
pub struct PathKey<P>(pub P);

pub type PathMap<P, V> = foldhash::HashMap<PathKey<P>, V>;
pub type PathSet<P> = foldhash::HashSet<PathKey<P>>;

/// Lets callers look a path up by `as_os_str`.
impl<P: AsRef<Path>> Borrow<OsStr> for PathKey<P> {
    fn borrow(&self) -> &OsStr {
        self.0.as_ref().as_os_str()
    }
}

impl<P: AsRef<Path>> Hash for PathKey<P> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.as_ref().as_os_str().hash(hasher);
    }
}

impl<P: AsRef<Path>> PartialEq for PathKey<P> {
    fn eq(&self, other: &Self) -> bool {
        self.0.as_ref().as_os_str() == other.0.as_ref().as_os_str()
    }
}

impl<P: AsRef<Path>> Eq for PathKey<P> {}
