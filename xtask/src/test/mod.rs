//! `cargo xtask test`: every test in the workspace, on a machine that may be fresh.

mod cross;
mod macos;
mod peers;
mod selection;
mod windows;

use std::env;
use std::process::Command;

use anyhow::{Result, ensure};

pub use self::peers::Peers;
use self::selection::Selection;
use crate::setup::{self, Machine};
use crate::{farm, project};

const CORPUS: &str = "BAKEHOUSE_CORPUS";

pub fn run(mut args: Vec<String>) -> Result<()> {
    if args.extract_if(.., |arg| arg == "--windows").count() > 0 {
        return windows::run(&args);
    }
    if args.iter().any(|arg| arg == "--macos") {
        return macos::run();
    }
    let with_farm = args.extract_if(.., |arg| arg == "--farm").count() > 0;
    let selection = Selection::new(args);
    let farm_packages = if with_farm { setup::FARM } else { &[] };
    let machine = setup::prepare(&[setup::VIEWER, setup::TESTS, setup::PEERS, farm_packages]);
    if with_farm {
        // Now, and not after all the other tests.
        farm::check()?;
    }
    let outcome = on_this_machine(&machine, &selection);
    if !with_farm {
        eprintln!("The farm tests were skipped: add --farm to run them.");
        return outcome;
    }
    selection.then(outcome, || on_the_farm(&machine, &selection))
}

fn cargo_test(machine: &Machine, selection: &Selection) -> Command {
    let mut cargo = project::cargo();
    cargo.args(["test", "--workspace"]).args(machine.features()).args(selection.args());
    cargo
}

fn on_this_machine(machine: &Machine, selection: &Selection) -> Result<()> {
    let peers = Peers::start()?;
    let cargo = |selection: &Selection| {
        let mut cargo = cargo_test(machine, selection);
        peers.set_env(&mut cargo);
        cargo
    };
    if let Some(corpus) = env::var_os(CORPUS).filter(|path| !path.is_empty()) {
        // Each crate's tests run in that crate's folder.
        let corpus = std::path::absolute(corpus)?;
        ensure!(corpus.is_dir(), "{CORPUS} names {}, which is not a folder", corpus.display());
        let mut cargo = cargo(&selection.all_but_the_farm());
        return project::run(cargo.env(CORPUS, corpus).env("BAKEHOUSE_IES2RAD", peers::ies2rad()?));
    }
    if selection.asks_for_ignored() {
        return project::run(&mut cargo(&selection.all_but_the_farm()));
    }
    let outcome = project::run(&mut cargo(selection));
    let outcome = selection.then(outcome, || {
        let ignored = project::output(&mut cargo(&selection.list_of_ignored()))?;
        selection.peer_tests(&ignored).map_or(Ok(()), |tests| project::run(&mut cargo(&tests)))
    });
    eprintln!("The corpus tests were skipped: set {CORPUS} to the corpus folder to run them.");
    outcome
}

fn on_the_farm(machine: &Machine, selection: &Selection) -> Result<()> {
    let tests = selection.farm_tests();
    // There is no network in the cluster, and no need for it to wait for the compiler.
    project::run(&mut cargo_test(machine, &tests.compile_only()))?;
    farm::run_tests(&cargo_test(machine, &tests))
}
