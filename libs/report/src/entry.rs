//! All that the page says of one job.

use std::path::{Path, PathBuf};

use bakehouse_catalog::{is_site, is_store};
use bakehouse_pipeline::{JobReport, Status};
use bakehouse_tool::Baker;

use crate::figures::{self, Figure};
use crate::names::{Fault, Names};

pub struct Entry<'a> {
    /// Its place among the jobs, by which the parts of the page link to it.
    pub number: usize,
    /// For the status, the tool and the times. Its texts hold absolute paths: show those below.
    pub report: &'a JobReport,
    pub title: String,
    pub input: String,
    pub output: String,
    /// What its last good run wrote and is still there, with the job's own output first.
    pub assets: Vec<Asset>,
    /// The tool's line on that run.
    pub summary: Option<String>,
    pub figures: Vec<Figure>,
    /// Whether its drawings have small print around the middle.
    pub draws_data_sheets: bool,
    pub reasons: Vec<String>,
    pub warnings: Vec<String>,
    pub fault: Option<Fault>,
}

/// A file, or a whole store.
pub struct Asset {
    pub path: PathBuf,
    pub name: String,
    pub bytes: u64,
}

impl Asset {
    /// Whether it shows best what a folder of `ibl`, `maps` or `texture` holds.
    pub fn stands_for_folder(&self) -> bool {
        let stem = self.path.file_stem().unwrap_or_default().to_string_lossy();
        stem == "specular" || stem.rsplit('_').next() == Some("color")
    }
}

impl<'a> Entry<'a> {
    pub fn new(number: usize, report: &'a JobReport, bakers: &[Baker], names: &Names) -> Self {
        let job = &report.job;
        let baker = bakers.iter().find(|baker| baker.name == job.tool);
        let known = baker.map_or(&[][..], |baker| baker.figures);
        let (last, last_warnings) = report.last_report().unzip();
        let said = report.report.as_ref().or(last.as_ref());
        let mut warnings = report.warnings.clone();
        // What a tool warned of still holds while its outputs are in use.
        if matches!(report.status, Status::Fresh | Status::Cached) {
            let earlier = last_warnings.into_iter().flatten();
            warnings.extend(earlier.filter(|warning| !report.warnings.contains(warning)));
        }
        let texts = |texts: &[String]| texts.iter().map(|text| names.text(text)).collect();
        Self {
            number,
            report,
            title: job.to_string(),
            input: names.path(&job.input),
            output: names.path(&job.output),
            assets: assets(report, names),
            summary: said.map(|said| names.text(&said.summary)),
            figures: said.map_or(Vec::new(), |said| figures::of(known, &said.data, names)),
            draws_data_sheets: baker.is_some_and(|baker| baker.draws_data_sheets),
            reasons: texts(&report.reasons),
            warnings: texts(&warnings),
            fault: report.error.as_ref().map(|error| names.fault(error)),
        }
    }

    pub fn bytes(&self) -> u64 {
        self.assets.iter().map(|asset| asset.bytes).sum()
    }

    /// Whether the assets are up to date.
    pub fn is_current(&self) -> bool {
        matches!(self.report.status, Status::Built | Status::Cached | Status::Fresh)
    }

    /// A sort key: the jobs that most need attention come first.
    pub fn urgency(&self) -> u8 {
        match self.report.status {
            Status::Failed => 0,
            Status::Blocked => 1,
            _ if !self.warnings.is_empty() => 2,
            Status::Built | Status::Stale => 3,
            Status::Cached => 4,
            _ => 5,
        }
    }
}

fn assets(report: &JobReport, names: &Names) -> Vec<Asset> {
    let asset = |path: &Path, bytes| Asset { path: path.to_owned(), name: names.path(path), bytes };
    let output = &report.job.output;
    let is_store = output.is_dir() && (is_store(output) || is_site(output));
    let (mut assets, mut store_bytes) = (Vec::new(), None);
    for file in report.files() {
        let Ok(found) = file.metadata() else { continue };
        if is_store && file.starts_with(output) {
            *store_bytes.get_or_insert(0) += found.len();
        } else {
            assets.push(asset(file, found.len()));
        }
    }
    assets.extend(store_bytes.map(|bytes| asset(output, bytes)));
    assets.sort_by_key(|asset| (asset.path != *output, !asset.stands_for_folder()));
    assets
}
