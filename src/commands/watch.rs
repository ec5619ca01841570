//! `bakehouse watch`: builds a pipeline, and again on every save.

use std::process::ExitCode;
use std::time::Duration;

use bakehouse_pipeline::{Event, Stop};
use bakehouse_tool::Result;
use clap::value_parser;

use super::build::{Run, stop_on_interrupt};
use super::narrator::Narrator;
use super::serve::{Address, PipelineServer};
use crate::commands::step_tools;
use crate::console::Console;

#[derive(clap::Args)]
#[cfg_attr(feature = "viewer", command(mut_group("Settings", only_with_view)))]
#[cfg_attr(feature = "viewer", command(mut_group("Editor", |group| group.requires("view"))))]
#[command(mut_group("Address", |group| group.requires("serve")))]
#[command(after_help = "Examples:
  bakehouse watch
  bakehouse watch chapel --view --profile preview
  bakehouse watch --serve
  bakehouse watch --poll=500")]
pub struct Args {
    #[command(flatten)]
    run: Run,
    /// Look for changes every MS milliseconds, or 250, for network shares that report none
    #[arg(long, value_name = "MS", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "250", value_parser = value_parser!(u64).range(10..=3_600_000))]
    poll: Option<u64>,
    /// Show the pipeline's scene in a window as well
    #[cfg(feature = "viewer")]
    #[arg(long)]
    view: bool,
    /// Serve the pipeline's tilesets as well. Their pages follow each rebuild
    #[arg(long)]
    serve: bool,
    #[command(flatten, next_help_heading = "With --serve")]
    address: Address,
    #[cfg(feature = "viewer")]
    #[command(flatten, next_help_heading = "With --view")]
    viewer: bakehouse_viewer::Settings,
    #[cfg(feature = "viewer")]
    #[command(flatten)]
    editor: super::view::Editor,
}

/// The derived group is empty, as the settings have nested ones.
#[cfg(feature = "viewer")]
fn only_with_view(group: clap::ArgGroup) -> clap::ArgGroup {
    let settings = <bakehouse_viewer::Settings as clap::Args>::augment_args(clap::Command::new(""));
    group.args(settings.get_arguments().map(clap::Arg::get_id)).requires("view")
}

/// Runs until Ctrl-C, which is its normal end.
pub fn run(args: &Args, console: &Console) -> Result<ExitCode> {
    let stop = stop_on_interrupt()?;
    let start = || PipelineServer::start(&args.run.target, &args.address, &stop, console);
    let server = args.serve.then(start).transpose()?;
    let watcher = |listener: &mut dyn FnMut(&Event)| {
        watch(args, console, &stop, &mut |event| {
            server.iter().for_each(|server| server.follow(event));
            listener(event);
        })
    };
    #[cfg(feature = "viewer")]
    if args.view {
        return super::view::beside_watcher(
            &args.run,
            &args.viewer,
            &args.editor,
            console,
            &stop,
            watcher,
        );
    }
    watcher(&mut |_| ())
}

fn watch(
    args: &Args,
    console: &Console,
    stop: &Stop,
    listener: &mut dyn FnMut(&Event),
) -> Result<ExitCode> {
    let mut settings = args.run.settings();
    settings.poll = args.poll.map(Duration::from_millis);
    let mut narrator = Narrator::new(console, args.run.explain, false);
    let mut is_first = true;
    let mut tell = |event: Event| match &event {
        Event::BuildFinished(summary) if summary.was_stopped => {}
        Event::BuildFinished(_) if std::mem::take(&mut is_first) => {
            narrator.tell(&event);
            console.status("watching for saves; Ctrl-C stops");
        }
        _ => narrator.tell(&event),
    };
    bakehouse_pipeline::watch(&args.run.target.file, &step_tools(), &settings, stop, |event| {
        listener(&event);
        tell(event);
        if console.has_lost_output() {
            stop.request();
        }
    })?;
    Ok(ExitCode::SUCCESS)
}
