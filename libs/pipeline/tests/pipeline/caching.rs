//! A shared cache in a folder, between checkouts at different paths.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use bakehouse_pipeline::{CacheSettings, Status, Stop, Summary, prune_cache};
use tempfile::TempDir;

use crate::project::{Project, jobs, wait_until};
use crate::toys;

const COPY: &str = "s: { copy: { input: a, output: out/a } }";

struct Cache(TempDir);

impl Cache {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn settings(&self) -> CacheSettings {
        CacheSettings::new(self.0.path().to_str().unwrap().parse().unwrap())
    }

    fn checkout(&self, steps: &[&str], files: &[(&str, &str)]) -> Project {
        let mut project = Project::new(steps, files);
        project.settings.cache = Some(self.settings());
        project
    }

    /// The files at or below a folder of the cache.
    fn objects(&self, folder: &str) -> Vec<PathBuf> {
        fn below(path: &Path) -> Vec<PathBuf> {
            match path.read_dir() {
                Ok(entries) => entries.flat_map(|entry| below(&entry.unwrap().path())).collect(),
                Err(_) => Vec::from_iter(path.is_file().then(|| path.to_owned())),
            }
        }
        below(&self.0.path().join(folder))
    }

    fn bytes(&self) -> u64 {
        self.objects("v1").iter().map(|path| path.metadata().unwrap().len()).sum()
    }

    fn backdate(&self, hours: u64) {
        for path in self.objects("") {
            let time =
                path.metadata().unwrap().modified().unwrap() - Duration::from_secs(3600 * hours);
            fs::File::options().write(true).open(path).unwrap().set_modified(time).unwrap();
        }
    }
}

#[track_caller]
fn counts(summary: &Summary) -> [usize; 2] {
    assert!(summary.is_success(), "{summary:#?}");
    [Status::Built, Status::Cached].map(|status| summary.count(status))
}

/// Seeded pseudo-random letters.
fn noise(mut seed: u64, length: usize) -> String {
    let letter = |_| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        char::from(b'a' + (seed >> 59) as u8 % 26)
    };
    (0..length).map(letter).collect()
}

#[test]
fn a_cached_build_is_a_local_build_whatever_came_before() {
    let steps = [
        "user: { copy: { input: in/user, output: out/user } }",
        "parts: { split: { input: in/list, output: out/parts } }",
        "each: { copy: { input: 'out/parts/*', output: 'out/each/{name}.png', case: upper } }",
        "album: { album: { input: out/each, output: out/album } }",
        "shelf: { shelf: { input: in/list, output: out/shelf } }",
    ];
    let users = ["use inner\n", "use ../out/album\n", "use ../../outside\n"];
    let inners = ["plain", "use ../out/shelf/p\n", "use INNER2\n"];
    let lists = ["p:1", "p:2 q:1", "p:1 r:3"];
    let cache = Cache::new();
    let checkouts = [(); 3].map(|()| cache.checkout(&steps, &[]));
    let mut fetched = 0;
    for (round, choice) in noise(7, 4 * 60).as_bytes().as_chunks::<4>().0.iter().enumerate() {
        let [user, inner, list, other] = choice.map(|letter| usize::from(letter) % 3);
        let text = ["x", "y", "z"][other];
        let files = [
            ("in/user", users[user]),
            ("in/inner", inners[inner]),
            ("in/list", lists[list]),
            ("in/inner2", text),
            ("../outside", text),
        ];
        let (local, fresh) = (Project::new(&steps, &files), cache.checkout(&steps, &files));
        local.built();
        let lived_in = &checkouts[round % 3];
        files.iter().for_each(|(name, text)| lived_in.write(name, text));
        for checkout in [lived_in, &fresh] {
            let summary = checkout.build();
            fetched += counts(&summary)[1];
            assert_eq!(checkout.files("out"), local.files("out"), "round {round}");
            assert_eq!(counts(&checkout.build()), [0, 0], "round {round}");
            assert!(summary.warnings.is_empty(), "{summary:#?}");
        }
        assert_eq!(counts(&cache.checkout(&steps, &files).build())[0], 0, "round {round}");
    }
    assert!(fetched > 300, "{fetched}");
}

#[test]
fn options_are_part_of_the_key_and_the_names_of_steps_are_not() {
    let cache = Cache::new();
    let build = |step| counts(&cache.checkout(&[step], &[("a", "a")]).build());
    assert_eq!(build(COPY), [1, 0]);
    assert_eq!(build("t: { copy: { input: a, output: out/a, case: same } }"), [0, 1]);
    assert_eq!(build("s: { copy: { input: a, output: out/a, case: upper } }"), [1, 0]);
    if cfg!(unix) {
        for (step, second) in [
            ("s: { run: { input: a, output: o, command: [cp, '{input}', '{output}'] } }", [0, 1]),
            (
                "s: { run: { input: a, output: o, version: 2, command: [cp, '{input}', '{output}'] } }",
                [0, 1],
            ),
            (
                "s: { run: { input: a, output: o, cache: no, command: [cp, '{input}', '{output}'] } }",
                [1, 0],
            ),
        ] {
            assert_eq!([build(step), build(step)], [[1, 0], second], "{step}");
        }
    }
}

#[test]
fn what_another_checkout_read_cannot_make_a_cycle_here() {
    let cache = Cache::new();
    counts(&cache.checkout(&[COPY], &[("a", "use b\n"), ("b", "use c\n"), ("c", "c")]).build());
    let steps = [COPY, "t: { copy: { input: out/a, output: c } }"];
    let checkout = cache.checkout(&steps, &[("a", "use b\n"), ("b", "b")]);
    assert_eq!(counts(&checkout.build()), [2, 0]);
    assert_eq!(checkout.read("c"), "b");
}

#[test]
fn a_run_whose_input_changed_under_it_is_not_stored() {
    let cache = Cache::new();
    let checkout = cache.checkout(&[COPY], &[("a", "old\ngate open\n")]);
    std::thread::scope(|scope| {
        scope.spawn(|| checkout.build());
        wait_until("the job has read its input", || {
            toys::times_reached(&checkout.path("open")) == 1
        });
        checkout.write("a", "new");
        toys::open(&checkout.path("open"));
    });
    assert!(cache.objects("v1/entries").is_empty());
}

#[test]
fn any_damage_costs_a_warning_and_a_bake_that_repairs_it() {
    type Damage = fn(&Path);
    let flip: Damage = |path| {
        let mut bytes = fs::read(path).unwrap();
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
        fs::write(path, bytes).unwrap();
    };
    let (empty, remove): (Damage, Damage) =
        (|it| fs::write(it, "").unwrap(), |it| fs::remove_file(it).unwrap());
    let (cache, text) = (Cache::new(), noise(1, 2_200_000));
    let build = || {
        let checkout = cache.checkout(&[COPY], &[("a", &text)]);
        let summary = checkout.build();
        assert!(checkout.read("out/a") == text && checkout.names("out") == ["out/a"]);
        (counts(&summary), summary.warnings.join("\n"))
    };
    build();
    assert!(cache.objects("v1/blobs").len() > 1);
    let cases = ["v1/questions", "v1/entries", "v1/blobs"]
        .into_iter()
        .flat_map(|it| [(it, flip), (it, empty)]);
    for (folder, damage) in cases.chain([("v1/blobs", remove)]) {
        cache.objects(folder).iter().for_each(|path| damage(path));
        let (counts, warnings) = build();
        assert!(counts == [1, 0] && warnings.contains("is damaged"), "{folder}: {warnings}");
        assert_eq!(build(), ([0, 1], String::new()), "{folder}");
    }
}

#[test]
fn an_entry_keeps_the_keys_of_its_format() {
    let cache = Cache::new();
    assert_eq!(counts(&cache.checkout(&[COPY], &[("a", "1")]).build()), [1, 0]);
    let text = fs::read_to_string(cache.objects("v1/entries").remove(0)).unwrap();
    let entry: BTreeMap<String, serde_json::Value> =
        serde_json::from_str(text.split_once('\n').unwrap().1).unwrap();
    assert_eq!(Vec::from_iter(entry.keys()), ["elapsed", "files", "questions", "words"]);
}

#[test]
fn an_entry_can_write_only_the_outputs_of_its_job() {
    let outside =
        ["a", "pipeline.yaml", "../evil", "out/b", "out/a/../../evil", "out/a/.git/hook", "/evil"];
    for (tool, own) in [("copy", "out/a"), ("split", "out/a/p"), ("shelf", "out/a/p")] {
        let (cache, step) =
            (Cache::new(), format!("s: {{ {tool}: {{ input: a, output: out/a }} }}"));
        counts(&cache.checkout(&[&step], &[("a", "p:1")]).build());
        let path = cache.objects("v1/entries").remove(0);
        let name = bakehouse_assets::paths::portable(&path, cache.0.path());
        let original = fs::read_to_string(&path).unwrap();
        for target in outside.into_iter().chain([own]) {
            // The checksum follows docs/pipelines/cache.md, so that only the path is wrong.
            let text = original
                .split_once('\n')
                .unwrap()
                .1
                .replace(&format!("\"{own}\""), &format!("\"{target}\""));
            fs::write(
                &path,
                format!("{}\n{text}", blake3::hash(format!("{name}\n{text}").as_bytes())),
            )
            .unwrap();
            let checkout = cache.checkout(&[&step], &[("a", "p:1")]);
            let summary = checkout.build();
            assert_eq!(counts(&summary), if target == own { [0, 1] } else { [1, 0] }, "{target}");
            assert_eq!(
                summary.warnings.concat().contains("not an output of the job"),
                target != own
            );
            let mut names = checkout.names("..");
            names.retain(|name| !name.starts_with(".bakehouse"));
            assert_eq!(names, ["a", own, "pipeline.yaml"]);
        }
    }
}

#[test]
fn a_read_only_cache_is_read_and_never_written() {
    let cache = Cache::new();
    counts(&cache.checkout(&[COPY], &[("a", "a")]).build());
    cache.backdate(48);
    let state = || {
        Vec::from_iter(
            cache
                .objects("")
                .into_iter()
                .map(|it| (it.metadata().unwrap().modified().unwrap(), it)),
        )
    };
    let before = state();
    let mut checkout =
        cache.checkout(&[COPY, "t: { copy: { input: a, output: b } }"], &[("a", "a")]);
    checkout.settings.cache.as_mut().unwrap().is_read_only = true;
    assert_eq!(counts(&checkout.build()), [1, 1]);
    assert_eq!(state(), before);
}

#[test]
fn an_edit_in_a_large_output_adds_little_to_the_cache() {
    let (cache, text) = (Cache::new(), noise(2, 16 << 20));
    counts(&cache.checkout(&[COPY], &[("a", &text)]).build());
    let behind = cache.checkout(&[COPY], &[("a", &text)]);
    assert_eq!(counts(&behind.build()), [0, 1]);
    let (before, old_blobs) = (cache.bytes(), cache.objects("v1/blobs"));

    let edited = format!("{}moves all that follows{}", &text[..1 << 20], &text[1 << 20..]);
    counts(&cache.checkout(&[COPY], &[("a", &edited)]).build());
    assert!(cache.bytes() - before < before / 8, "{before} grew to {}", cache.bytes());

    // A checkout that has the old output needs only the new chunks.
    old_blobs.iter().for_each(|path| fs::remove_file(path).unwrap());
    behind.write("a", &edited);
    assert_eq!(counts(&behind.build()), [0, 1]);
    assert!(behind.read("out/a") == edited);
}

#[test]
fn pruning_keeps_what_was_used_last_and_what_is_not_ours() {
    let cache = Cache::new();
    let build = |seed| counts(&cache.checkout(&[COPY], &[("a", &noise(seed, 100_000))]).build());
    for seed in [1, 2, 3, 4, 1] {
        build(seed);
        cache.backdate(2);
    }
    fs::write(cache.0.path().join("v1/blobs/notes.txt"), "").unwrap();
    let pruned = prune_cache(&cache.settings(), 250_000, &Stop::default()).unwrap();
    assert_eq!((pruned.entries, pruned.removed_entries, pruned.bytes), (2, 2, cache.bytes()));
    assert_eq!([1, 4, 2, 3].map(build), [[0, 1], [0, 1], [1, 0], [1, 0]]);

    // A chunk with no entry may belong to an upload, so it is kept for a while.
    let stray = cache.0.path().join("v1/blobs/00").join("0".repeat(64));
    fs::create_dir_all(stray.parent().unwrap()).unwrap();
    for (age, stays) in [(0, true), (7200, false)] {
        fs::File::create(&stray)
            .unwrap()
            .set_modified(SystemTime::now() - Duration::from_secs(age))
            .unwrap();
        prune_cache(&cache.settings(), u64::MAX, &Stop::default()).unwrap();
        assert_eq!(stray.exists(), stays);
    }
    prune_cache(&cache.settings(), 0, &Stop::default()).unwrap();
    assert_eq!(cache.objects(""), [cache.0.path().join("v1/blobs/notes.txt")]);
}

#[cfg(unix)]
#[test]
fn a_folder_that_hangs_is_given_up() {
    let cache = Cache::new();
    counts(&cache.checkout(&[COPY], &[("a", "a")]).build());
    // Opening a pipe that has no writer blocks, like a dead network share.
    let blob = cache.objects("v1/blobs").remove(0);
    fs::remove_file(&blob).unwrap();
    assert!(std::process::Command::new("mkfifo").arg(blob).status().unwrap().success());
    let mut checkout = cache.checkout(&[COPY], &[("a", "a")]);
    checkout.settings.cache.as_mut().unwrap().timeout = Duration::from_millis(300);
    let summary = checkout.build();
    assert_eq!(jobs(&summary, Status::Built), ["s"]);
    assert!(summary.warnings.concat().contains("no answer in 0.3 s"), "{summary:#?}");
}

#[cfg(unix)]
#[test]
fn a_program_from_the_cache_can_run() {
    let steps = [
        "make: { run: { input: script, output: bin/tool, command: [install, '{input}', '{output}'] } }",
        "use: { run: { input: a, output: b, command: [bin/tool, '{input}', '{output}'] } }",
    ];
    let cache = Cache::new();
    let build = |text| {
        counts(&cache.checkout(&steps, &[("script", "#!/bin/sh\ncp $1 $2"), ("a", text)]).build())
    };
    assert_eq!([build("1"), build("2")], [[2, 0], [1, 1]]);
}
