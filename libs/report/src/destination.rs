//! Where the page may go.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use bakehouse_assets::paths::real;
use bakehouse_assets::{Error, Result, paths};
use bakehouse_catalog::{is_site, is_store};
use bakehouse_pipeline::Summary;

use crate::page;

/// Fails if a page at `path` could destroy something, or be mistaken for an output.
pub fn check(path: &Path, summary: &Summary) -> Result<()> {
    let refuse = |cause: String| {
        Err(Error::new(cause).in_file(path).with_help("give --report a file of its own, NAME.html"))
    };
    if !is_html(path) {
        return refuse("a report's name must end in .html or .htm".to_owned());
    }
    let place = real(path);
    let is_here = |other: &Path| is_html(other) && real(other) == place;
    for report in &summary.jobs {
        let job = &report.job;
        if is_here(&job.input) {
            return refuse(format!("the report would overwrite the input of `{job}`"));
        }
        if is_here(&job.output) || report.files().any(is_here) {
            return refuse(format!("the report would overwrite an output of `{job}`"));
        }
        if (is_store(&job.output) || is_site(&job.output)) && place.starts_with(real(&job.output)) {
            return refuse(format!("the report would lie inside the store of `{job}`"));
        }
    }
    // The summary lists neither the pipeline file nor every input, and this check protects those.
    if !is_replaceable(path).map_err(|error| Error::io("write", path, &error))? {
        return refuse("the report would overwrite something that is not a report".to_owned());
    }
    Ok(())
}

fn is_html(path: &Path) -> bool {
    matches!(paths::extension(path).as_str(), "html" | "htm")
}

/// Whether there is nothing at `path`, or an empty file, or a report.
fn is_replaceable(path: &Path) -> io::Result<bool> {
    match real(path).metadata() {
        Ok(found) if found.is_file() => {
            let (opening, mut start) = (page::opening(), Vec::new());
            let length = opening.as_bytes().len() as u64;
            File::open(real(path))?.take(length).read_to_end(&mut start)?;
            Ok(start.is_empty() || start == opening.as_bytes())
        }
        Ok(_) => Ok(false),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(true),
        Err(error) => Err(error),
    }
}
