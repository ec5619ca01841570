//! The names of a site's files, and the URIs that stand for them.

use std::fmt::Write;

use crate::{Error, ErrorKind, Result};

const HASH_DIGITS: usize = 24;

/// The name in a site of the tile with these bytes.
pub fn content_name(glb: &[u8]) -> String {
    format!("tiles/{}.glb", &blake3::hash(glb).to_hex()[..HASH_DIGITS])
}

/// Whether `name` has the form that [`content_name`] gives.
pub fn is_content_name(name: &str) -> bool {
    let hash = name.strip_prefix("tiles/").and_then(|rest| rest.strip_suffix(".glb"));
    hash.is_some_and(|hash| {
        hash.len() == HASH_DIGITS && hash.bytes().all(|it| matches!(it, b'0'..=b'9' | b'a'..=b'f'))
    })
}

/// `None` unless it is UTF-8. A percent sign without two digits stands for itself, as in a browser.
pub fn percent_decoded(text: &str) -> Option<String> {
    let (mut rest, mut bytes) = (text.as_bytes(), Vec::new());
    while let [first, tail @ ..] = rest {
        let digit = |at: usize| char::from(*tail.get(at)?).to_digit(16);
        let (byte, length) = match (first, digit(0), digit(1)) {
            (b'%', Some(high), Some(low)) => ((16 * high + low) as u8, 3),
            _ => (*first, 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
    String::from_utf8(bytes).ok()
}

/// The URI of the file with this name in a site.
pub fn percent_encoded(name: &str) -> String {
    name.bytes().fold(String::new(), |mut uri, byte| {
        if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
            uri.push(byte.into());
        } else {
            let _ = write!(uri, "%{byte:02X}");
        }
        uri
    })
}

/// The name of the file that `uri` stands for, where the file named `base` has it.
pub fn resolve(base: &str, uri: &str) -> Result<String> {
    let path = uri.split(['?', '#']).next().unwrap_or_default();
    let refuse = |cause: &str| {
        let shown: String = uri.chars().take(100).collect();
        Error::new(format!("the URI {shown:?} {cause}")).with_kind(ErrorKind::InvalidData)
    };
    let path = percent_decoded(path).ok_or_else(|| refuse("is not UTF-8"))?;
    let leaves = || refuse("leads out of the tileset's folder");
    // A colon marks a scheme or a drive.
    if path.starts_with(['/', '\\']) || path.contains([':', '\0']) {
        return Err(leaves());
    }
    let mut names: Vec<_> = base.split('/').collect();
    names.pop();
    for name in path.split(['/', '\\']) {
        match name {
            "" | "." => {}
            ".." => drop(names.pop().ok_or_else(leaves)?),
            _ => names.push(name),
        }
    }
    if path.is_empty() || names.is_empty() {
        return Err(refuse("names no file"));
    }
    Ok(names.join("/"))
}

/// Whether `name` stays in the folder that it is joined to, on every system.
pub fn is_inside(name: &str) -> bool {
    !name.contains([':', '\\', '\0']) && name.split('/').all(|it| !matches!(it, "" | "." | ".."))
}
