//! `bakehouse TOOL INPUT -o OUTPUT`: one job, with no pipeline.

use std::path::PathBuf;
use std::process::ExitCode;

use bakehouse_assets::paths;
use bakehouse_tool::{Baker, Host, OutputKind, Recipe, Result, State};
use indicatif::ProgressBar;

use crate::console::Console;
use crate::interrupt;

pub struct BakeJob {
    pub baker: Baker,
    pub recipe: Recipe,
    pub input: PathBuf,
    pub output: PathBuf,
}

struct Terminal(ProgressBar);

impl Host for Terminal {
    fn scene_text(&self, pipeline: &[u8]) -> Result<(String, Option<String>)> {
        bakehouse_pipeline::scene_to_bake(pipeline)
    }

    fn progress(&self, done: u64, total: u64) {
        self.0.set_length(total);
        self.0.set_position(done);
    }

    fn is_cancelled(&self) -> bool {
        interrupt::is_requested()
    }
}

pub fn run(job: &BakeJob, console: &Console) -> Result<ExitCode> {
    interrupt::catch(|| ())?;
    let state = match job.baker.output == OutputKind::Store || job.baker.keeps_memo {
        true => State::open(&paths::folder_of(&job.output).join(State::FOLDER)),
        false => State::default(),
    };
    let outcome =
        job.recipe.run(&job.input, &job.output, &state, &Terminal(console.bar(job.baker.name)));
    outcome.warnings.iter().for_each(|warning| console.warn(warning));
    let mut report = outcome.result?;
    if let Err(error) = state.save() {
        console.warn(&format!("{error}; the next run will take longer"));
    }
    report.details.iter().for_each(|line| console.status(line));
    console.status(&format!("{}: {}", job.output.display(), report.summary));
    if let Some(object) = report.data.as_object_mut() {
        object.insert("warnings".to_owned(), outcome.warnings.into());
    }
    console.json(&report.data);
    Ok(ExitCode::SUCCESS)
}
