//! Where a shared cache is, and how to reach it.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use bakehouse_tool::{Error, Result};
use object_store::ObjectStore;
use object_store::local::LocalFileSystem;
use object_store::prefix::PrefixStore;

use super::s3;
use super::traffic::Traffic;

const MACHINE_ROLE: &str = "credentials=machine";
const FORMS: &str = "a cache is a folder, a file:// URL, or s3://BUCKET/PREFIX";

/// A folder, a `file://` URL, or `s3://BUCKET/PREFIX`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CacheAddress(Place);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Place {
    Folder(PathBuf),
    S3 { bucket: String, prefix: String, uses_machine_role: bool },
}

impl FromStr for CacheAddress {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let place = match text.split_once("://") {
            None if text.trim().is_empty() => return Err(Error::new(FORMS)),
            None if text.starts_with("~/") => return Err(Error::new("only a shell expands `~`")),
            None => Place::Folder(text.into()),
            Some((scheme, _)) if scheme.eq_ignore_ascii_case("file") => {
                let path = reqwest::Url::parse(text).ok().and_then(|url| url.to_file_path().ok());
                Place::Folder(path.ok_or_else(|| Error::new("expected file:///ABSOLUTE/PATH"))?)
            }
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("s3") => {
                let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
                let (bucket, prefix) = path.split_once('/').unwrap_or((path, ""));
                let is_allowed =
                    |letter: char| letter.is_ascii_alphanumeric() || ".-_".contains(letter);
                if bucket.is_empty() || !bucket.chars().all(is_allowed) {
                    return Err(Error::new("expected the name of a bucket after s3://"));
                }
                if !["", MACHINE_ROLE].contains(&query) {
                    return Err(Error::new(format!("only ?{MACHINE_ROLE} can follow the prefix")));
                }
                let (bucket, prefix) = (bucket.to_owned(), prefix.trim_matches('/').to_owned());
                Place::S3 { bucket, prefix, uses_machine_role: !query.is_empty() }
            }
            Some(_) => return Err(Error::new(FORMS)),
        };
        Ok(Self(place))
    }
}

impl fmt::Display for CacheAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Place::Folder(path) => path.display().fmt(f),
            Place::S3 { bucket, prefix, .. } => write!(f, "s3://{bucket}/{prefix}"),
        }
    }
}

impl CacheAddress {
    /// This can block for as long as a network folder does.
    pub(super) fn open(
        &self,
        creates: bool,
        traffic: &Arc<Traffic>,
    ) -> Result<Arc<dyn ObjectStore>> {
        match &self.0 {
            Place::Folder(path) => {
                if creates && !path.exists() {
                    std::fs::create_dir_all(path).map_err(Error::new)?;
                }
                if !path.is_dir() {
                    return Err(Error::new(if path.exists() {
                        "it is not a folder"
                    } else {
                        "there is no such folder"
                    }));
                }
                Ok(Arc::new(LocalFileSystem::new_with_prefix(path).map_err(Error::new)?))
            }
            Place::S3 { bucket, prefix, uses_machine_role } => {
                let store = s3::open(bucket, *uses_machine_role, traffic)?;
                Ok(Arc::new(PrefixStore::new(store, prefix.as_str())))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_are_read_or_refused() {
        let shown = |text: &str| text.parse::<CacheAddress>().map(|it| it.to_string()).ok();
        assert_eq!(shown("S3://art-cache/a/b/").as_deref(), Some("s3://art-cache/a/b"));
        assert_eq!(shown("my cache").as_deref(), Some("my cache"));
        if cfg!(unix) {
            assert_eq!(shown("file:///my%20cache").as_deref(), Some("/my cache"));
        }
        for text in ["", "gs://bucket", "s3://", "s3://key:secret@bucket", "s3://bucket?region=x"] {
            assert_eq!(shown(text), None, "{text}");
        }
    }
}
