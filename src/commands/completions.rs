//! `bakehouse completions`: a script that teaches a shell the commands and their flags.

use std::process::ExitCode;

use bakehouse_tool::Result;
use clap_complete::Shell;
use serde_json::json;

use crate::console::Console;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  source <(bakehouse completions bash)
  bakehouse completions zsh > ~/.zfunc/_bakehouse
  bakehouse completions fish > ~/.config/fish/completions/bakehouse.fish")]
pub struct Args {
    /// The shell to write for
    #[arg(ignore_case = true)]
    shell: Shell,
}

pub fn run(args: &Args, console: &Console) -> Result<ExitCode> {
    let mut cli = crate::args::cli();
    let name = cli.get_name().to_owned();
    // Not straight to standard output: the generator panics when a pipe closes.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut cli, name, &mut script);
    let script = String::from_utf8_lossy(&script);
    console.answer(script.trim_end());
    console.json(&json!({ "shell": args.shell.to_string(), "script": script }));
    Ok(ExitCode::SUCCESS)
}
