//! Which tests each run of `cargo test` takes, of those that the user's arguments ask for.
//!
//! Tests of the corpus, of peers and of the farm are all `#[ignore]`d, and told apart by name.

use anyhow::Result;

const PEER_PREFIX: &str = "with_peer_";
const FARM_PREFIX: &str = "on_slurm_";

/// Cargo's flags that choose targets: by kind, and by a name that follows.
const TARGET_KINDS: [&str; 7] =
    ["--lib", "--bins", "--tests", "--examples", "--benches", "--all-targets", "--doc"];
const NAMED_TARGETS: [&str; 4] = ["--bin", "--test", "--example", "--bench"];

/// The arguments of `cargo test`, before and after the `--`.
#[derive(Clone, Default)]
pub struct Selection {
    /// For cargo: which test binaries to run.
    targets: Vec<String>,
    /// For cargo: all else.
    cargo: Vec<String>,
    /// For the test binaries.
    harness: Vec<String>,
}

impl Selection {
    pub fn new(args: Vec<String>) -> Self {
        let mut selection = Self::default();
        let mut args = args.into_iter();
        while let Some(arg) = args.next().filter(|arg| arg != "--") {
            let flag = arg.split_once('=').map_or(&*arg, |(flag, _)| flag);
            if NAMED_TARGETS.contains(&&*arg) {
                selection.targets.push(arg);
                selection.targets.extend(args.next());
            } else if NAMED_TARGETS.contains(&flag) || TARGET_KINDS.contains(&flag) {
                selection.targets.push(arg);
            } else {
                selection.cargo.push(arg);
            }
        }
        Self { harness: args.collect(), ..selection }
    }

    pub fn args(&self) -> Vec<String> {
        [&self.targets[..], &self.cargo, &["--".to_owned()], &self.harness].concat()
    }

    pub fn asks_for_ignored(&self) -> bool {
        has(&self.harness, "--ignored") || has(&self.harness, "--include-ignored")
    }

    /// Goes on to the next run as cargo would: after a failure only with `--no-fail-fast`.
    pub fn then(&self, outcome: Result<()>, next: impl FnOnce() -> Result<()>) -> Result<()> {
        if outcome.is_ok() || has(&self.cargo, "--no-fail-fast") {
            outcome.and(next())
        } else {
            outcome
        }
    }

    pub fn all_but_the_farm(&self) -> Self {
        let mut all = self.with_ignored();
        all.skip(FARM_PREFIX);
        // `--exact` holds for skips too, but then a test can only have been chosen by its name.
        if has(&self.harness, "--exact") {
            let names = self.cargo.iter().chain(&self.harness);
            names.filter(|name| is_named(name, FARM_PREFIX)).for_each(|name| all.skip(name));
        }
        all
    }

    /// The run that prints what [`Self::peer_tests`] reads.
    pub fn list_of_ignored(&self) -> Self {
        let mut list = self.only_ignored();
        add(&mut list.harness, "--list");
        if !has(&list.cargo, "-q") {
            add(&mut list.cargo, "--quiet");
        }
        list
    }

    /// Filters add up, so the only way to narrow the user's is to name each test.
    pub fn peer_tests(&self, list_of_ignored: &str) -> Option<Self> {
        let names = list_of_ignored.lines().filter_map(|line| line.strip_suffix(": test"));
        let (wanted, others): (Vec<_>, Vec<_>) =
            names.partition(|name| is_named(name, PEER_PREFIX));
        let mut tests = self.only_ignored();
        add(&mut tests.harness, "--exact");
        tests.harness.extend(wanted.iter().map(ToString::to_string));
        // A filter of the user's may be the whole name of one of the others.
        let is_typed = |name: &&str| has(&self.cargo, name) || has(&self.harness, name);
        others.into_iter().filter(is_typed).for_each(|name| tests.skip(name));
        (!wanted.is_empty()).then_some(tests)
    }

    pub fn farm_tests(&self) -> Self {
        let mut tests = Self { targets: vec!["--test=farm".to_owned()], ..self.with_ignored() };
        // One at a time whatever was typed, as a test may take a worker down.
        if let Some(at) = tests.harness.iter().position(|arg| arg.starts_with("--test-threads"))
            && !tests.harness.remove(at).contains('=')
            && at < tests.harness.len()
        {
            tests.harness.remove(at);
        }
        add(&mut tests.harness, "--test-threads=1");
        tests
    }

    pub fn compile_only(&self) -> Self {
        let mut compile = self.clone();
        add(&mut compile.cargo, "--no-run");
        compile
    }

    fn with_ignored(&self) -> Self {
        let mut all = self.clone();
        if !self.asks_for_ignored() {
            add(&mut all.harness, "--include-ignored");
        }
        all
    }

    fn only_ignored(&self) -> Self {
        let mut ignored = self.clone();
        add(&mut ignored.harness, "--ignored");
        // Not the examples in the documentation: cargo runs rustdoc again to find those.
        if ignored.targets.is_empty() {
            add(&mut ignored.targets, "--tests");
        }
        ignored
    }

    fn skip(&mut self, filter: &str) {
        self.harness.push(format!("--skip={filter}"));
    }
}

/// Whether the function at the end of a path such as `cache::with_peer_s3` has a prefix.
fn is_named(test: &str, prefix: &str) -> bool {
    test.rsplit("::").next().is_some_and(|function| function.starts_with(prefix))
}

fn has(args: &[String], flag: &str) -> bool {
    args.iter().any(|arg| arg == flag)
}

/// Cargo and the test binaries both refuse a flag that is given twice.
fn add(args: &mut Vec<String>, flag: &str) {
    if !has(args, flag) {
        args.push(flag.to_owned());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn typed(line: &str) -> Selection {
        Selection::new(line.split_whitespace().map(String::from).collect())
    }

    #[test]
    fn with_the_corpus_all_ignored_tests_run_but_those_of_the_farm() {
        for (line, expected) in [
            ("mask", "mask -- --include-ignored --skip=on_slurm_"),
            ("-- --nocapture", "-- --nocapture --include-ignored --skip=on_slurm_"),
            ("-- --ignored", "-- --ignored --skip=on_slurm_"),
            (
                "on_slurm_a -- --exact",
                "on_slurm_a -- --exact --include-ignored --skip=on_slurm_ --skip=on_slurm_a",
            ),
        ] {
            assert_eq!(typed(line).all_but_the_farm().args().join(" "), expected);
        }
    }

    #[test]
    fn without_it_only_the_listed_tests_of_peers_run() {
        let list = "s3::real: test\ns3::real::with_peer_put: test\non_slurm_s3: test\n\n3 tests\n";
        let tests = |line, list| typed(line).peer_tests(list).map(|tests| tests.args().join(" "));
        assert_eq!(
            tests("s3", list).unwrap(),
            "--tests s3 -- --ignored --exact s3::real::with_peer_put"
        );
        assert_eq!(
            tests("s3::real --test cli", list).unwrap(),
            "--test cli s3::real -- --ignored --exact s3::real::with_peer_put --skip=s3::real"
        );
        assert_eq!(tests("s3", "s3::real: test\n"), None);
    }

    #[test]
    fn the_farm_keeps_the_filters_but_has_its_own_target_and_one_thread() {
        for line in [
            "kill",
            "--lib --test cli kill -- --test-threads 4",
            "kill --test=farm -- --test-threads=4 --include-ignored",
        ] {
            let args = typed(line).farm_tests().args().join(" ");
            assert_eq!(args, "--test=farm kill -- --include-ignored --test-threads=1");
        }
    }
}
