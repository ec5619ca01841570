//! The command line: arguments in, progress and reports out.

mod args;
mod commands;
mod console;
mod interrupt;
mod tools;

use std::process::ExitCode;

use args::{Action, Invocation};
use bakehouse_tool::{Error, Result};
use console::Console;

fn main() -> ExitCode {
    #[cfg(all(feature = "viewer", target_os = "linux"))]
    quieten_mesa();
    let Invocation { globals, action } = args::parse();
    let console = Console::new(&globals);
    let result = start_threads(globals.threads).and_then(|()| match action {
        Action::Bake(job) => commands::bake::run(&job, &console),
        Action::Command(command) => command.run(&console),
    });
    console.finish(result)
}

/// With no count, the pool starts when it is first used.
fn start_threads(count: Option<u16>) -> Result<()> {
    let start =
        |count: u16| rayon::ThreadPoolBuilder::new().num_threads(count.into()).build_global();
    count.map_or(Ok(()), start).map_err(|error| {
        Error::new(format!("cannot start the threads: {error}")).with_help("give fewer --threads")
    })
}

/// Outside a desktop session, Mesa's layer for picking a GPU prints "error: XDG_RUNTIME_DIR is
/// invalid" as it looks for a compositor, and then all goes well.
#[cfg(all(feature = "viewer", target_os = "linux"))]
#[expect(unsafe_code, reason = "only the environment turns the layer off")]
fn quieten_mesa() {
    let needs_layer = ["XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"];
    if needs_layer.iter().all(|name| std::env::var_os(name).is_none()) {
        // SAFETY: `main` calls this first, so there is no other thread to read the environment.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}
