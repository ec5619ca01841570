//! A tool's report and warnings, serialised for a record, a cache entry or a farm's result.

use bakehouse_tool::Report;
use serde::{Deserialize, Serialize};

/// JSON text. A no-op build never parses it.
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
