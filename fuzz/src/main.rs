//! All fuzz targets in one libFuzzer program. `docs/contributing/fuzzing.md` says how to run it.
//!
//! `BAKEHOUSE_FUZZ_TARGET` names the target. With `BAKEHOUSE_FUZZ_SEEDS`, the program instead
//! writes each target's seeds into a folder of its name below that one.

#![cfg_attr(feature = "libfuzzer", no_main)]

mod allocator;
mod bake;
mod checksums;
mod mutate;
mod parts;
mod scratch;
mod targets;
#[path = "../../src/tools.rs"]
mod tools;

use std::path::Path;
use std::sync::LazyLock;
use std::{env, fs, panic, process};

use libfuzzer_sys::{fuzz_mutator, fuzz_target};
use targets::{TARGETS, Target};

static CHOSEN: LazyLock<&Target> = LazyLock::new(|| {
    let name = env::var("BAKEHOUSE_FUZZ_TARGET").unwrap_or_default();
    TARGETS.iter().find(|target| target.name == name).unwrap_or_else(|| {
        let names = TARGETS.map(|target| target.name).join(", ");
        eprintln!("error: set BAKEHOUSE_FUZZ_TARGET to one of {names}");
        process::exit(2)
    })
});

fuzz_target!(init: start(), |input: &[u8]| {
    if let Err(error) = (CHOSEN.read)(input) {
        assert!(!error.cause().is_empty(), "an error has no cause");
    }
});

fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
    mutate::mutate(data, size, most, seed)
});

#[cfg(not(feature = "libfuzzer"))]
fn main() {
    eprintln!("error: this was built without libFuzzer: run `cargo xtask fuzz`");
    process::exit(2)
}

fn start() {
    if let Some(folder) = env::var_os("BAKEHOUSE_FUZZ_SEEDS") {
        let refused = write_seeds(Path::new(&folder));
        process::exit(i32::from(refused > 0));
    }
    // On one thread, an input always covers the same code. A pipeline and `vt` must run outside the pool.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1);
    let is_outside = ["exported", "notes", "pipeline", "tokens"].contains(&CHOSEN.name);
    let pool = if is_outside { pool } else { pool.use_current_thread() };
    pool.build_global().unwrap();

    // The image reader turns a panic of another crate's decoder into an error, so that may unwind.
    // One in our code is a fault even where it would be caught.
    let abort = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        let file = panic.location().map_or("", |location| location.file());
        if Path::new(file).iter().any(|name| name == "registry") {
            eprintln!("in another crate: {panic}");
        } else {
            abort(panic);
        }
    }));
}

/// Returns how many are refused.
fn write_seeds(folder: &Path) -> usize {
    let mut refused = 0;
    for target in &TARGETS {
        let folder = folder.join(target.name);
        fs::create_dir_all(&folder).unwrap();
        for (number, seed) in (target.seeds)().iter().enumerate() {
            // A seed that is refused would leave the code behind the refusal unvisited.
            if let Err(error) = (target.read)(seed) {
                eprintln!("error: seed {number} of {} is refused: {error}", target.name);
                refused += 1;
            }
            fs::write(folder.join(format!("seed-{number}")), seed).unwrap();
        }
    }
    refused
}

#[test]
fn no_seed_is_refused() {
    let refused = write_seeds(&scratch::path("seeds"));
    fs::remove_dir_all(scratch::path("")).unwrap();
    assert_eq!(refused, 0);
}
