//! A new user's first three commands, on a folder of assets outside the checkout.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use serde_json::Value;

use crate::{fixtures, project};

/// Leaves what the viewer shows at `screenshot`.
pub fn run(bakehouse: &Path, screenshot: &Path) -> Result<()> {
    let assets = tempfile::tempdir()?;
    fixtures::relighting(&assets.path().join("sculpture"))?;
    for lamp in fs::read_dir(project::root().join("fixtures/lamps"))? {
        let lamp = lamp?;
        fs::copy(lamp.path(), assets.path().join(lamp.file_name()))?;
    }
    let run = |arguments: &[&str]| -> Result<Value> {
        let mut command = Command::new(bakehouse);
        let output = project::output(command.args(arguments).arg("--json").current_dir(&assets))?;
        Ok(serde_json::from_str(&output)?)
    };
    run(&["init"])?;
    let built = run(&["build", "--profile", "preview"])?;
    ensure!(built["built"].as_u64() > Some(0), "the pipeline of `init` built nothing");
    run(&["view", "--profile", "preview", "--screenshot", "view.png"])?;
    fs::copy(assets.path().join("view.png"), screenshot)?;
    Ok(())
}
