//! Caches the tokens of a long pipeline file, so that the next build need not scan its text.
//!
//! With thousands of steps, scanning takes a fifth of a no-op build.

use std::fs;
use std::path::PathBuf;

use bakehouse_assets::whole_file::{self, Existing};
use bakehouse_tool::Result;
use twox_hash::XxHash3_128;

use super::yaml::{self, Node, Place, Token};
use crate::location::Location;

/// A shorter text is scanned in about a millisecond.
const MIN_BYTES: usize = 64 << 10;

/// The file holds a checksum, then the tokens.
pub struct TokenCache {
    path: PathBuf,
    /// The bytes to save, if the text had to be scanned.
    unsaved: Option<Vec<u8>>,
}

impl TokenCache {
    pub fn of(location: &Location) -> Self {
        Self { path: location.state_file(".tokens"), unsaved: None }
    }

    /// As [`yaml::parse`].
    pub fn parse(&mut self, text: &str) -> Result<Node> {
        if text.len() < MIN_BYTES {
            return yaml::parse(text);
        }
        if let Some(tree) = self.load(text) {
            return Ok(tree);
        }
        let mut tokens = Vec::new();
        let tree = yaml::tree(yaml::scan(text).inspect(|token| {
            // Writing to memory cannot fail.
            let _ = token.as_ref().map(|token| postcard::to_io(token, &mut tokens));
        }))?;
        self.unsaved = Some([&checksum(text, &tokens)[..], &tokens].concat());
        Ok(tree)
    }

    fn load(&self, text: &str) -> Option<Node> {
        let bytes = fs::read(&self.path).ok()?;
        let (stored, mut rest) = bytes.split_first_chunk()?;
        (*stored == checksum(text, rest)).then_some(())?;
        let tokens = std::iter::from_fn(|| {
            let token: (Place, Token);
            (token, rest) = postcard::take_from_bytes(rest).ok()?;
            Some(Ok(token))
        });
        yaml::tree(tokens).ok().filter(|_| rest.is_empty())
    }

    /// Saves only if the state folder exists. A failure costs the next build a scan.
    pub fn save(self) {
        if let Some(bytes) = self.unsaved
            && self.path.parent().is_some_and(|folder| folder.is_dir())
        {
            let _ = whole_file::write(&self.path, &bytes, Existing::Replace);
        }
    }
}

/// Covers the release, the text and the tokens.
fn checksum(text: &str, tokens: &[u8]) -> [u8; 16] {
    let parts = [env!("CARGO_PKG_VERSION").as_bytes(), text.as_bytes(), tokens];
    let hashes = parts.map(|part| XxHash3_128::oneshot(part).to_le_bytes());
    XxHash3_128::oneshot(hashes.as_flattened()).to_le_bytes()
}
