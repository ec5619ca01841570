//! `bakehouse export pipeline.yaml`: the pipeline as an Open Job Description template.

use std::path::Path;

use bakehouse_assets::paths;
use bakehouse_pipeline::{Settings, open_job_template};
use bakehouse_tool::{Context, Error, Help, OutputKind, Report, Result, Tool};
use serde_json::json;

use crate::commands::step_tools;

pub struct JobTemplate;

#[derive(Clone, Default, PartialEq, clap::Args)]
#[group(skip)]
#[command(next_help_heading = "For a pipeline")]
pub struct Options {
    /// Take the variables of this profile
    #[arg(long, value_name = "NAME")]
    profile: Option<String>,
}

impl Tool for JobTemplate {
    const NAME: &'static str = "export";
    const VERSION: u32 = 1;
    const OUTPUT: OutputKind = OutputKind::File;
    const HELP: Help = Help {
        about: "Write a pipeline as an Open Job Description template",
        input: "A pipeline file",
        output: "A .yaml or .json file",
        examples: &["bakehouse export pipeline.yaml -o job.yaml"],
    };
    type Options = Options;

    fn bake(input: &Path, options: &Options, context: &Context) -> Result<Report> {
        let (output, mut settings) = (context.output(), Settings::default());
        settings.profile.clone_from(&options.profile);
        // A pipeline has the same extension.
        let is_template =
            |old: Vec<u8>| old.is_empty() || String::from_utf8_lossy(&old).contains("jobtemplate-");
        if !bakehouse_assets::file_system::read(output).map_or(true, is_template) {
            return Err(
                Error::new("the output would overwrite a file that is no template").in_file(output)
            );
        }
        let template =
            open_job_template(input, &step_tools(), &settings, paths::folder_of(output))?;
        let text = match paths::extension(output).as_str() {
            "json" => format!("{template:#}\n"),
            "yaml" | "yml" => serde_saphyr::to_string(&template).map_err(Error::new)?,
            _ => return Err(Error::new("a template is a .yaml or .json file").in_file(output)),
        };
        context.write(output, text.as_bytes())?;
        let steps = template["steps"].as_array().map_or(0, Vec::len);
        Ok(Report::new(format!("a job of {steps} steps"), json!({ "steps": steps })))
    }
}
