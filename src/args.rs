//! The arguments: a command for each tool, the other commands, and the flags that all share.

use std::error::Error as _;
use std::io::Write;
use std::path::{Path, PathBuf};

use bakehouse_assets::{image, mesh, paths};
use bakehouse_tool::Baker;
use bakehouse_tool::refusal::in_plain_words;
use clap::error::ErrorKind;
use clap::{Arg, ArgMatches, Args, FromArgMatches, Subcommand, value_parser};

use crate::commands::Command;
use crate::commands::bake::BakeJob;
use crate::console::check_output;
use crate::tools::{BAKERS, TO_FOLDER};

pub struct Invocation {
    pub globals: Globals,
    pub action: Action,
}

pub enum Action {
    Bake(Box<BakeJob>),
    Command(Box<Command>),
}

#[derive(Args)]
#[command(next_help_heading = "Everywhere")]
pub struct Globals {
    /// Print the result as JSON on standard output
    #[arg(long, global = true)]
    pub json: bool,
    /// Threads to work on [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Print no progress and no warnings
    #[arg(long, short, global = true)]
    pub quiet: bool,
    /// Exit with 1 if there is a warning, also one that a fresh job gave when it was baked
    #[arg(long, global = true)]
    pub deny_warnings: bool,
}

/// Exits with code 2 on bad usage.
pub fn parse() -> Invocation {
    let mut cli = cli();
    let matches = cli.try_get_matches_from_mut(std::env::args_os());
    let parsed =
        matches.and_then(|matches| invocation(&matches).map_err(|error| error.format(&mut cli)));
    parsed.map_err(reworded).unwrap_or_else(|error| {
        if error.use_stderr() && std::env::args_os().any(|argument| argument == "--json") {
            let text = error.to_string();
            let cause = text.trim_start_matches("error: ").split("\n\n").next();
            let _ = writeln!(std::io::stdout(), "{}", serde_json::json!({ "error": cause }));
        }
        // The help and the version are results like any other.
        let printed = error.print();
        if !error.use_stderr()
            && let Err(fault) = check_output(printed)
        {
            let _ = writeln!(std::io::stderr(), "error: {fault}");
            std::process::exit(1);
        }
        std::process::exit(error.exit_code())
    })
}

fn reworded(error: clap::Error) -> clap::Error {
    let Some(why) = error.source() else { return error };
    let text =
        error.to_string().replace(&format!(": {why}\n"), &format!(": {}\n", in_plain_words(why)));
    clap::Error::raw(error.kind(), text.trim_start_matches("error: "))
}

pub fn cli() -> clap::Command {
    let cli = clap::Command::new("bakehouse").subcommands(BAKERS.iter().map(bake_command));
    Globals::augment_args(Command::augment_subcommands(cli))
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .long_about(None)
        .subcommand_required(true)
        .arg_required_else_help(true)
}

fn bake_command(baker: &Baker) -> clap::Command {
    let path = |id, name| {
        Arg::new(id).value_name(name).required(true).value_parser(value_parser!(PathBuf))
    };
    let output = path("output", "OUTPUT").short('o').long("output").display_order(0);
    let input = path("input", "INPUT").help(baker.help.input);
    let input = match baker.instead_of_input {
        Some(option) => {
            input.required(false).required_unless_present(option).conflicts_with(option)
        }
        None => input,
    };
    baker
        .command()
        .arg(input)
        .arg(output.help(baker.help.output))
        .after_help(format!("Examples:\n  {}", baker.help.examples.join("\n  ")))
}

fn invocation(matches: &ArgMatches) -> Result<Invocation, clap::Error> {
    let globals = Globals::from_arg_matches(matches)?;
    let tool =
        BAKERS.iter().find_map(|baker| Some((baker, matches.subcommand_matches(baker.name)?)));
    let action = match tool {
        Some((baker, matches)) => {
            let path = |id| matches.get_one::<PathBuf>(id).cloned().unwrap_or_default();
            let baker = for_output(baker, &path("output"));
            let recipe =
                baker.recipe(matches).map_err(|e| clap::Error::raw(ErrorKind::InvalidValue, e))?;
            Action::Bake(Box::new(BakeJob {
                baker: *baker,
                recipe,
                input: path("input"),
                output: path("output"),
            }))
        }
        None => Action::Command(Box::new(Command::from_arg_matches(matches)?)),
    };
    Ok(Invocation { globals, action })
}

/// The version of a tool for this output. A name like that of a mesh or an image is no folder's.
fn for_output(baker: &'static Baker, output: &Path) -> &'static Baker {
    let is_file = mesh::has_mesh_extension(output)
        || image::has_image_extension(output)
        || baker.extensions.contains(&paths::extension(output).as_str());
    TO_FOLDER.iter().find(|other| other.name == baker.name && !is_file).unwrap_or(baker)
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_flags_clash() {
        super::cli().debug_assert();
    }
}
