//! Small pictures of decoded assets, drawn without a GPU. The entries in `kinds` read the files.

pub mod balls;
pub mod budget;
mod camera;
mod canvas;
pub mod flat;
pub mod mesh;
pub mod points;
mod raster;
pub mod store;

use bakehouse_assets::Error;
use base64::prelude::{BASE64_STANDARD, Engine};

/// The pictures of an asset, or why it has none.
pub type Drawn = Result<Vec<Picture>, Blank>;

/// A thumbnail.
pub struct Picture {
    /// A `data:` URI.
    pub uri: String,
    /// What is shown, and how.
    pub caption: &'static str,
    /// Whether it is an SVG, which expects white paper behind it.
    pub is_drawing: bool,
}

/// Why an asset has no picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blank {
    /// Its kind has none, or there is nothing to see.
    Unknown,
    /// It is missing or damaged.
    Unreadable,
    /// It would take too much memory or time.
    TooLarge,
    /// The page's time or space ran out first.
    Skipped,
}

impl From<Error> for Blank {
    fn from(_: Error) -> Self {
        Self::Unreadable
    }
}

impl Picture {
    pub(crate) fn new(media_type: &str, bytes: &[u8], caption: &'static str) -> Self {
        let uri = format!("data:{media_type};base64,{}", BASE64_STANDARD.encode(bytes));
        Self { uri, caption, is_drawing: false }
    }
}
