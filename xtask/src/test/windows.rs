//! `cargo xtask test --windows`: builds for Windows with MinGW, and runs the tests under Wine.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};

use super::cross;
use crate::{project, setup};

const TARGET: &str = "x86_64-pc-windows-gnu";
const COMPILER: &str = "x86_64-w64-mingw32-gcc";
/// The tests of the command line that deal with files, locks and processes.
const MODULES: [&str; 7] =
    ["vt::", "build::", "watch::", "cache::", "throttling::", "ownership::", "steps::"];

/// Wine 8 lacks this library, from which Rust takes its random numbers.
const MISSING_LIBRARY: &str = "bcryptprimitives.dll";
const MISSING_SOURCE: &str = "#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID, ULONG);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) {
    return SystemFunction036(data, (ULONG)size);
}
";

/// `filters` choose other tests than those of [`MODULES`].
pub fn run(filters: &[String]) -> Result<()> {
    ensure!(cfg!(all(target_os = "linux", target_arch = "x86_64")), "--windows needs x86-64 Linux");
    setup::prepare(&[setup::WINDOWS]);
    ensure!(setup::missing(&[setup::WINDOWS]).is_empty(), "MinGW and Wine are needed");
    let folder = project::target().join("windows");
    fs::create_dir_all(&folder)?;
    prepare_wine(&folder)?;

    let mut cargo = cross::cargo("test", TARGET)?;
    cargo.args(["--test", "cli"]).env("CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER", "wine");
    cargo.arg("--").args(filters.iter().filter(|arg| *arg != "--"));
    if filters.iter().all(|arg| arg.starts_with('-')) {
        cargo.args(MODULES);
    }
    project::run(in_prefix(&mut cargo, &folder))
}

fn in_prefix<'a>(command: &'a mut Command, folder: &Path) -> &'a mut Command {
    // Wine must not offer to download .NET and a browser, add menus, or start a desktop, which would
    // inherit the pipes of a test and hold them open.
    command.env("WINEDLLOVERRIDES", "mscoree,mshtml,winemenubuilder.exe,explorer.exe=");
    // Wine takes the encoding of file names from the locale.
    command
        .env("WINEPREFIX", folder.join("prefix"))
        .env("WINEDEBUG", "-all")
        .env("LC_ALL", "C.UTF-8")
}

fn prepare_wine(folder: &Path) -> Result<()> {
    let system = folder.join("prefix/drive_c/windows/system32");
    if !system.exists() {
        project::run(in_prefix(Command::new("wine").args(["wineboot", "--init"]), folder))?;
    }
    let (library, source) = (system.join(MISSING_LIBRARY), folder.join("random.c"));
    if !library.exists() {
        fs::write(&source, MISSING_SOURCE)?;
        let mut compile = Command::new(COMPILER);
        project::run(compile.arg("-shared").arg(source).arg("-o").arg(library).arg("-ladvapi32"))?;
    }
    Ok(())
}
