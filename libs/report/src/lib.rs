//! One self-contained HTML page about a build.

use std::path::Path;

use bakehouse_assets::{Error, Result};
use bakehouse_pipeline::Summary;

/// Writes the page about `summary` to `path`.
pub fn write(_summary: &Summary, path: &Path) -> Result<()> {
    Err(Error::new("reports are not written yet").in_file(path))
}
