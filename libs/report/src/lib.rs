//! One self-contained HTML page about a build.
//!
//! Each job becomes an `entry`: plain text, with no path of this machine in it (`names`). The most
//! important entries get pictures from the catalogue (`gallery`). `page` lays it all out through
//! `html`, which lets no text in unescaped, and `destination` publishes it.

mod destination;
mod entry;
mod figures;
mod gallery;
mod html;
mod names;
mod page;
mod units;

use std::path::Path;

use bakehouse_assets::Result;
use bakehouse_assets::whole_file::{self, Existing};
use bakehouse_pipeline::Summary;
use rayon::prelude::*;

use entry::Entry;
use gallery::Gallery;
use names::Names;

/// Writes the page about `summary` to `path`, which must end in `.html` or `.htm`.
///
/// It replaces nothing but an earlier report. An output that cannot be read is no error: it only
/// goes without a thumbnail. Call this from a thread outside rayon's pool.
pub fn write(summary: &Summary, path: &Path) -> Result<()> {
    destination::check(path, summary)?;
    let names = Names::new(&summary.root);
    let jobs = summary.jobs.par_iter().enumerate();
    let entries: Vec<_> =
        jobs.map(|(number, job)| Entry::new(number, job, &summary.bakers, &names)).collect();
    let gallery = Gallery::new(&entries, summary.was_stopped);
    let page = page::render(summary, &entries, &gallery, &names);
    whole_file::write(path, page.as_bytes(), Existing::Replace)
}
