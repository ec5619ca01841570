//! `cargo xtask setup`: finds the system packages that are missing, and installs them with apt.

use std::env;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::apt::Apt;
use crate::test::Peers;
use crate::{project, readers};

/// A Debian package, and how to tell that it or an equivalent is there.
pub struct Package {
    name: &'static str,
    probe: Probe,
    /// Whether this kind of machine has a use for it.
    applies: bool,
    /// Whether it comes with a system service of the same name.
    has_service: bool,
}

enum Probe {
    /// A program on the path.
    Program(&'static str),
    /// Only the package manager knows.
    Dpkg,
    /// A command that succeeds.
    Runs(&'static [&'static str]),
}

const LINUX: bool = cfg!(target_os = "linux");
const X86: bool = cfg!(any(target_arch = "x86", target_arch = "x86_64"));

const fn program(name: &'static str, program: &'static str, applies: bool) -> Package {
    Package { name, probe: Probe::Program(program), applies, has_service: false }
}

const fn daemon(name: &'static str, daemon: &'static str) -> Package {
    Package { has_service: true, ..program(name, daemon, LINUX) }
}

const fn library(name: &'static str) -> Package {
    Package { name, probe: Probe::Dpkg, applies: LINUX, has_service: false }
}

/// To build libjpeg-turbo. On Windows, Rust's own toolchain brings the compiler.
pub const TURBOJPEG: &[Package] = &[
    program("cmake", "cmake", true),
    program("nasm", "nasm", X86),
    program("build-essential", "cc", cfg!(unix)),
    program("make", "make", cfg!(unix)),
];

/// To open the viewer, with no GPU if need be.
pub const VIEWER: &[Package] = &[
    library("mesa-vulkan-drivers"),
    library("libvulkan1"),
    library("libxkbcommon-x11-0"),
    library("libxcursor1"),
    library("libxi6"),
    library("libx11-xcb1"),
];

/// To inject faults, to drive a window where there is no display, and to open the reports.
pub const TESTS: &[Package] = &[
    program("strace", "strace", LINUX),
    program("xvfb", "Xvfb", LINUX),
    program("xdotool", "xdotool", LINUX),
    program("chromium", "chromium", LINUX),
    program("gltfpack", "gltfpack", LINUX),
    library("assimp-testmodels"),
];

/// For the test cluster.
pub const FARM: &[Package] = &[
    daemon("slurmctld", "slurmctld"),
    daemon("slurmd", "slurmd"),
    daemon("munge", "munged"),
    program("slurm-client", "sbatch", LINUX),
    program("iproute2", "ip", LINUX),
];

/// To build for Windows, and to run what was built.
pub const WINDOWS: &[Package] = &[
    program("gcc-mingw-w64-x86-64-win32", "x86_64-w64-mingw32-gcc", LINUX),
    program("wine", "wine", LINUX),
    library("wine64"),
];

/// To install the peers of the tests and the benchmarks.
pub const PEERS: &[Package] = &[Package {
    name: "python3-venv",
    probe: Probe::Runs(&[PYTHON, "-c", "import ensurepip"]),
    applies: true,
    has_service: false,
}];

/// The peer of `ao`, for its benchmark only.
pub const EMBREE: &[Package] = &[library("libembree-dev")];

/// What the peer of `points` links to, for its benchmarks only.
pub const OPEN3D: &[Package] =
    &[library("libgl1"), library("libegl1"), library("libusb-1.0-0"), library("libx11-6")];

/// What the peer of `tileset` links to, for its benchmark only.
pub const NEXUS: &[Package] = &[library("libgl1"), library("libopengl0"), library("libglib2.0-0")];

/// The peer of `upsample`, for its benchmark only.
pub const VIPS: &[Package] = &[program("libvips-tools", "vips", true)];

/// The peer of `ibl`, for its benchmark only.
pub const CMGEN: &[Package] = &[program("libfilament-tools", "cmgen", true)];

/// The peer of `build`, for its benchmark only.
pub const NINJA: &[Package] = &[program("ninja-build", "ninja", true)];

/// To run other programs' readers of the exports.
pub const NODE: &[Package] = &[program("nodejs", "node", true), program("npm", "npm", LINUX)];

/// For those readers that run in a browser.
pub const BROWSER: &[Package] = &[program("chromium", "chromium", LINUX)];

pub const PYTHON: &str = if cfg!(windows) { "python" } else { "python3" };

/// What the machine can do once it is set up.
pub struct Machine {
    pub has_turbojpeg: bool,
}

impl Machine {
    /// Installs nothing and prints nothing.
    pub fn detect() -> Self {
        Self { has_turbojpeg: missing(&[TURBOJPEG]).is_empty() }
    }

    /// The flags that make cargo take the fastest JPEG library that builds here.
    pub fn features(&self) -> &'static [&'static str] {
        if self.has_turbojpeg { &["--features", "turbojpeg"] } else { &[] }
    }
}

/// Whether a window can be opened.
pub fn has_display() -> bool {
    let is_set = |name| env::var_os(name).is_some_and(|value| !value.is_empty());
    !LINUX || is_set("DISPLAY") || is_set("WAYLAND_DISPLAY")
}

pub fn run() -> Result<()> {
    let needs = [VIEWER, TESTS, PEERS, FARM, NODE];
    ensure!(
        prepare(&needs).has_turbojpeg && missing(&needs).is_empty(),
        "some packages are still missing"
    );
    readers::install()?;
    Peers::install()
}

/// Installs what libjpeg-turbo and `needs` lack, or else says what to install.
pub fn prepare(needs: &[&[Package]]) -> Machine {
    let all = [&[TURBOJPEG], needs].concat();
    if let Some(apt) = ask_to_install(&all) {
        let services = all.iter().copied().flatten().filter(|it| it.has_service && it.is_missing());
        apt.update();
        apt.install(&missing(&all), &Vec::from_iter(services.map(|package| package.name)));
    }
    inspect(needs)
}

/// Returns apt if packages are missing, and the user agrees to install them.
pub fn ask_to_install(needs: &[&[Package]]) -> Option<Apt> {
    let names = missing(needs);
    if names.is_empty() || !has_apt() {
        return None;
    }
    Apt::ask(&names).inspect_err(|error| eprintln!("warning: {error:#}")).ok()
}

/// Says what libjpeg-turbo and `needs` still lack.
pub fn inspect(needs: &[&[Package]]) -> Machine {
    let needs = [&[TURBOJPEG], needs].concat();
    let names = missing(&needs);
    if !names.is_empty() {
        eprintln!("warning: please install these, by their Debian names: {}", names.join(" "));
    }
    if LINUX && !has_apt() {
        let packages = needs.iter().copied().flatten();
        let unchecked = packages.filter(|package| matches!(package.probe, Probe::Dpkg));
        let unchecked: Vec<_> = unchecked.map(|package| package.name).collect();
        if !unchecked.is_empty() {
            eprintln!("note: the viewer needs what Debian calls {}", unchecked.join(" "));
        }
    }
    let machine = Machine::detect();
    if !machine.has_turbojpeg {
        eprintln!("note: libjpeg-turbo cannot be built here, so its Rust port takes its place");
    }
    machine
}

/// The names of the packages that are not there.
pub fn missing(needs: &[&[Package]]) -> Vec<&'static str> {
    let packages = needs.iter().copied().flatten();
    packages.filter(|package| package.is_missing()).map(|package| package.name).collect()
}

fn has_apt() -> bool {
    is_on_path("apt-get") && is_on_path("dpkg-query")
}

impl Package {
    fn is_missing(&self) -> bool {
        self.applies
            && !match self.probe {
                Probe::Program(program) => is_on_path(program),
                Probe::Runs(words) => project::succeeds(Command::new(words[0]).args(&words[1..])),
                Probe::Dpkg => !has_apt() || is_installed(self.name),
            }
    }
}

pub fn is_on_path(program: &str) -> bool {
    let name = format!("{program}{}", env::consts::EXE_SUFFIX);
    program_folders().iter().any(|folder| folder.join(&name).is_file())
}

/// The path, and the folder of daemons, which Debian puts on root's path only.
pub fn program_folders() -> Vec<PathBuf> {
    let mut folders: Vec<_> = env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect();
    let daemons = PathBuf::from("/usr/sbin");
    if LINUX && !folders.contains(&daemons) {
        folders.push(daemons);
    }
    folders
}

pub fn is_root() -> Result<bool> {
    Ok(project::output(Command::new("id").arg("-u"))?.trim() == "0")
}

fn is_installed(package: &str) -> bool {
    let query = Command::new("dpkg-query").args(["-W", "-f=${Status}", package]).output();
    query.is_ok_and(|output| String::from_utf8_lossy(&output.stdout).contains("ok installed"))
}
