//! What a tool said of a good run, packed for a record, a cache entry or the way home from a farm.

use bakehouse_tool::Report;
use serde::{Deserialize, Serialize};

/// JSON text, which a build with nothing to do never has to parse.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SerializedReport(String);

impl SerializedReport {
    pub fn pack(report: &Report, warnings: &[String]) -> Self {
        let said = (&report.summary, &report.details, &report.data, warnings);
        Self(serde_json::to_string(&said).unwrap_or_default())
    }

    pub fn unpack(&self) -> Option<(Report, Vec<String>)> {
        let (summary, details, data, warnings) = serde_json::from_str(&self.0).ok()?;
        let mut report = Report::new(summary, data);
        report.details = details;
        Some((report, warnings))
    }
}
