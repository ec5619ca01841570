//! The benchmark of the shared cache: fresh checkouts of the demo, with a warm cache and with none.

use std::cell::Cell;
use std::ffi::OsString;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};
use serde_json::Value;

use super::process::{self, Run};
use super::table::{Row, Target};
use super::{Bench, tree};
use crate::moto::{self, Moto};
use crate::{fixtures, project};

const BUCKET: &str = "bakehouse";

pub fn against_cold_bake(bench: &Bench) -> Result<Vec<Row>> {
    project::run(fixtures::generator()?.arg("demo"))?;
    let moto = Moto::start()?;
    moto.make_bucket(BUCKET)?;
    let folder = Cache::fill(bench, &moto, "folder", bench.clean_folder("cache")?.into())?;
    let s3 = Cache::fill(bench, &moto, "S3", format!("s3://{BUCKET}/demo").into())?;

    // First in each round, so that the others have its outputs to compare with.
    let cold = |_| process::measure(&Checkout::new(bench, "cold")?.build());
    let baked = bench.scratch.join("cold").join("baked");
    let warm = |cache: &Cache| {
        let checkout = Checkout::new(bench, &format!("warm-{}", cache.name))?;
        let run = process::measure(&cache.build(&checkout))?;
        let is_all_cached = count(&run, "built")? == 0 && count(&run, "cached")? == cache.jobs;
        let is_as_baked = tree::are_equal(&checkout.folder.join("baked"), &baked)?;
        cache.always_hit.update(|so_far| so_far && is_all_cached);
        cache.always_equal.update(|so_far| so_far && is_as_baked);
        Ok(run)
    };
    let [cold, from_folder, from_s3] = bench.race([
        ("cold", &cold),
        (folder.name, &|_| warm(&folder)),
        (s3.name, &|_| warm(&s3)),
    ])?;

    let jobs = count(&cold, "built")?;
    let rows = |(cache, warm): (&Cache, Run)| {
        let name = cache.name;
        let what = format!("The demo from a warm {name} cache, speed against a cold bake");
        let detail = format!("{:.2} s against {:.2} s", warm.seconds, cold.seconds);
        [
            Row::new(what, cold.seconds / warm.seconds, "×", &detail, Target::AtLeast(10.0)),
            Row::check(
                format!("All {jobs} jobs come from the {name} cache, and no baker runs"),
                cache.always_hit.get() && cache.jobs == jobs,
            ),
            Row::check(
                format!("The outputs from the {name} cache are those of the cold bake"),
                cache.always_equal.get(),
            ),
        ]
    };
    Ok([(&folder, from_folder), (&s3, from_s3)].into_iter().flat_map(rows).collect())
}

fn count(run: &Run, key: &str) -> Result<u64> {
    let report: Value = serde_json::from_str(&run.stdout)?;
    report[key].as_u64().with_context(|| format!("the build does not count `{key}`"))
}

/// The demo as a clone has it, with its fixtures but with no outputs and no state.
struct Checkout<'a> {
    bench: &'a Bench<'a>,
    folder: PathBuf,
}

impl<'a> Checkout<'a> {
    fn new(bench: &'a Bench, name: &str) -> Result<Self> {
        let folder = bench.clean_folder(name)?;
        fs::copy(project::root().join("pipeline.yaml"), folder.join("pipeline.yaml"))?;
        tree::copy(&project::root().join("fixtures"), &folder.join("fixtures"))?;
        Ok(Self { bench, folder })
    }

    fn build(&self) -> Command {
        let mut command = self.bench.bakehouse();
        command.args(["build", "--json", "--quiet"]).current_dir(&self.folder);
        command
    }
}

/// A warm cache, and what has held for every build from it.
struct Cache<'a> {
    name: &'static str,
    url: OsString,
    moto: &'a Moto,
    /// How many the build that filled it had.
    jobs: u64,
    always_hit: Cell<bool>,
    always_equal: Cell<bool>,
}

impl<'a> Cache<'a> {
    /// The checkout that fills it is then deleted, so that no later build can read from it.
    fn fill(bench: &Bench, moto: &'a Moto, name: &'static str, url: OsString) -> Result<Self> {
        eprintln!("  filling the {name} cache");
        let (always_hit, always_equal) = (Cell::new(true), Cell::new(true));
        let cache = Self { name, url, moto, jobs: 0, always_hit, always_equal };
        let checkout = Checkout::new(bench, "first")?;
        let run = process::measure(&cache.build(&checkout))?;
        fs::remove_dir_all(checkout.folder)?;
        Ok(Self { jobs: count(&run, "built")? + count(&run, "cached")?, ..cache })
    }

    fn build(&self, checkout: &Checkout) -> Command {
        let mut command = checkout.build();
        moto::with_dummy_keys(&mut command).env("AWS_ENDPOINT_URL", &self.moto.url);
        command.arg("--cache").arg(&self.url);
        command
    }
}
