//! A new user's first three commands, on each of the samples, outside the checkout.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use serde_json::Value;

use crate::project;

/// Leaves what the viewer shows of each sample in the folder `screenshots`.
pub fn run(bakehouse: &Path, samples: &Path, screenshots: &Path) -> Result<()> {
    fs::create_dir_all(screenshots)?;
    for name in ["scan", "prop", "level"] {
        let sample = samples.join(name);
        let run = |arguments: &[&str]| -> Result<Value> {
            let mut command = Command::new(bakehouse);
            command.args(arguments).arg("--json").current_dir(&sample);
            Ok(serde_json::from_str(&project::output(&mut command)?)?)
        };
        run(&["init"])?;
        let built = run(&["build", "--profile", "preview"])?;
        ensure!(built["built"].as_u64() > Some(0), "`init` drafted no job for the {name} sample");
        run(&["view", "--profile", "preview", "--screenshot", "view.png"])?;
        fs::copy(sample.join("view.png"), screenshots.join(format!("{name}.png")))?;
    }
    Ok(())
}
