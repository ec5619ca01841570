//! `watch --serve`: the sites of a pipeline, as its steps come and go.

use std::path::PathBuf;
use std::sync::Arc;

use bakehouse_pipeline::{Event, Stop, Summary};
use bakehouse_tool::{Error, Result};

use super::Address;
use super::sites::Sites;
use crate::commands::build::Target;
use crate::commands::step_tools;
use crate::console::Console;

pub struct PipelineServer(Arc<Sites>);

fn sites(summary: &Summary) -> Vec<PathBuf> {
    let jobs = summary.jobs.iter().map(|report| &report.job);
    jobs.filter(|job| job.tool == "tileset").map(|job| job.output.clone()).collect()
}

impl PipelineServer {
    /// The sites of the last build are served while the first one runs.
    pub fn start(
        target: &Target,
        address: &Address,
        stop: &Stop,
        console: &Console,
    ) -> Result<Self> {
        let mut settings = target.settings();
        settings.dry_run = true;
        let plan = bakehouse_pipeline::build(&target.file, &step_tools(), &settings, stop, drop);
        if let Some(error) = plan.error.clone().filter(|_| !target.file.exists()) {
            return Err(error);
        }
        let sites = sites(&plan);
        if sites.is_empty() && plan.is_success() {
            let error = Error::new("there is nothing to serve until a `tileset` step has an input");
            console.warn(&error.in_file(&target.file).to_string());
        }
        address.serve(sites, "the pipeline's tilesets", console).map(Self)
    }

    pub fn follow(&self, event: &Event) {
        if let Event::BuildFinished(summary) = event
            && summary.error.is_none()
            && !summary.was_stopped
        {
            self.0.set_outputs(sites(summary));
        }
    }
}
