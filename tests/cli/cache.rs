//! `build --cache` and `cache`, with the real tools, on a folder and on S3.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::Command;
use std::sync::mpsc;
use std::time::Duration;

use bakehouse_formats::vt::Store;

use crate::project::Project;
use crate::studio::{
    JOBS, checkout, counts, hashes, new_bucket, noise_png, reference, summary, with_s3,
};

fn with_folder(project: &Project, cache: &Project) -> Command {
    let mut command = project.command("build --json --cache");
    command.arg(cache.path("my cache"));
    command
}

/// Two machines fill the cache at once, and a third takes all from it.
fn is_shared(build: impl Fn(&Project) -> Command + Sync) {
    let expected = reference(|_| ());
    let check = || {
        let project = checkout();
        let summary = summary(&mut build(&project));
        assert_eq!(summary["warnings"], serde_json::json!([]));
        assert_eq!(hashes(&project, "baked"), expected);
        assert_eq!(project.json("build")["fresh"], JOBS);
        counts(&summary)
    };
    std::thread::scope(|scope| drop([scope.spawn(check), scope.spawn(check)]));
    assert_eq!(check(), [0, JOBS]);
}

#[test]
fn a_folder_gives_the_bytes_of_a_local_build() {
    let cache = Project::new();
    is_shared(|project| with_folder(project, &cache));
}

#[test]
#[ignore = "needs an S3 server"]
fn with_peer_s3_gives_the_bytes_of_a_local_build_and_is_pruned() {
    let endpoint = new_bucket("shared");
    is_shared(|project| with_s3(project, "build --cache s3://shared/a/b", &endpoint));
    let run = |line| summary(&mut with_s3(&checkout(), line, &endpoint));
    let all = run("cache info s3://shared/a/b");
    assert_eq!(all["entries"], JOBS);
    let half = all["bytes"].as_u64().unwrap() / 2;
    let line = format!("cache prune s3://shared/a/b --max-size {half}B");
    let left = run(&line);
    assert!(left["bytes"].as_u64().unwrap() <= half);
    assert_eq!(run("cache info s3://shared/a/b")["bytes"], left["bytes"]);
    let again = run("build --cache s3://shared/a/b");
    assert_eq!((&again["cached"], &again["warnings"]), (&left["entries"], &serde_json::json!([])));

    let astray = run("build --cache s3://no-such-bucket");
    assert_eq!(counts(&astray), [JOBS, 0]);
    assert_eq!(astray["warnings"].as_array().unwrap().len(), 1, "{astray}");
}

#[test]
fn a_store_with_a_history_never_reaches_the_cache() {
    let retouch = |project: &Project| project.write("scan/left.png", noise_png(80, 9));
    let (cache, artist, expected) = (Project::new(), checkout(), reference(retouch));
    summary(&mut with_folder(&artist, &cache));
    retouch(&artist);
    summary(with_folder(&artist, &cache).arg("--cache-read-only"));
    assert_ne!(hashes(&artist, "baked"), expected, "an update keeps its levelling");

    let (writer, reader) = (checkout(), checkout());
    for project in [&writer, &reader] {
        project.json("build");
        retouch(project);
        let before = Store::open(&project.path("baked/wall.vt")).unwrap();
        let [built, cached] = counts(&summary(&mut with_folder(project, &cache)));
        assert!(if std::ptr::eq(project, &writer) { cached == 0 } else { built == 0 });
        before.verify().unwrap();
        // Windows may list a deleted file until its last reader lets go.
        drop(before);
        assert_eq!(hashes(project, "baked"), expected);
    }
}

#[test]
fn one_edited_photo_adds_a_small_part_of_the_store() {
    let (cache, project) = (Project::new(), Project::new());
    project.write(
        "pipeline.yaml",
        "steps: { s: { vt: { input: photos, output: s.vt, codec: png } } }",
    );
    (0..48).for_each(|seed| project.write(&format!("photos/{seed}.png"), noise_png(400, seed)));
    let fill = || {
        assert_eq!(counts(&summary(&mut with_folder(&project, &cache))), [1, 0]);
        summary(cache.command("cache info --json").arg("my cache"))["bytes"].as_u64().unwrap()
    };
    let before = fill();
    project.write("photos/3.png", noise_png(400, 99));
    let added = fill() - before;
    assert!(added < before / 4, "{added} on top of {before}");
}

#[test]
fn a_texture_at_an_absolute_path_is_not_taken_for_the_checkouts_own() {
    let (cache, first, second) = (Project::new(), checkout(), checkout());
    let absolute = first.path("scan/left.png").canonicalize().unwrap();
    let mtl =
        format!("newmtl left\nmap_Kd {}\nnewmtl right\nmap_Kd small.png\n", absolute.display());
    first.write("scan/wall.mtl", &mtl);
    second.write("scan/wall.mtl", &mtl);
    summary(&mut with_folder(&first, &cache));
    first.write("scan/left.png", noise_png(80, 5));
    summary(&mut with_folder(&second, &cache));
    second.json("vt scan/wall.obj -o direct.vt --tile 64 --level-seams");
    assert_eq!(
        second.json("info baked/wall.vt")["digest"],
        second.json("info direct.vt")["digest"]
    );
}

/// A server that reads each request, waits, and sends `answer`. Returns its URL and the requests.
fn server(delay: Duration, answer: String) -> (String, mpsc::Receiver<String>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (url, (sender, requests)) =
        (format!("http://{}", listener.local_addr().unwrap()), mpsc::channel());
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let (sender, answer) = (sender.clone(), answer.clone());
            std::thread::spawn(move || {
                let head = BufReader::new(&client)
                    .lines()
                    .map_while(Result::ok)
                    .take_while(|it| !it.is_empty());
                let _ = sender.send(head.collect::<Vec<_>>().join("\n"));
                std::thread::sleep(delay);
                let _ = client.write_all(answer.as_bytes());
            });
        }
    });
    (url, requests)
}

fn response(status: &str, body: &str) -> String {
    format!(
        "HTTP/1.1 {status}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    )
}

#[test]
fn a_bad_server_costs_one_warning_and_a_local_bake() {
    let expected = reference(|_| ());
    let empty_listing = response("200 OK", "<ListBucketResult></ListBucketResult>");
    for (delay, answer, timeout, why) in [
        (600_000, String::new(), "0.3", "no answer in 0.3 s"),
        (450, empty_listing, "2", "baking without the cache"),
        (0, String::new(), "10", "baking without the cache"),
        (0, response("403 Forbidden", "AccessDenied"), "10", "AccessDenied"),
        (0, response("200 OK", "<html><p>Please log in"), "10", "baking without the cache"),
    ] {
        let (project, (endpoint, requests)) =
            (checkout(), server(Duration::from_millis(delay), answer));
        let line = format!(
            "build --threads 2 --cache s3://bucket --cache-read-only --cache-timeout {timeout}"
        );
        let summary = summary(&mut with_s3(&project, &line, &endpoint));
        let [warning] = &summary["warnings"].as_array().unwrap()[..] else { panic!("{summary}") };
        assert!(warning.as_str().unwrap().contains(why), "{warning}");
        assert!(requests.try_iter().count() < JOBS as usize / 2, "{why}");
        assert_eq!(hashes(&project, "baked"), expected);
    }
}

#[test]
fn with_no_keys_nobody_is_asked_for_any() {
    // The server stands in for the metadata address too, so it would see such a request.
    let (endpoint, requests) = server(Duration::ZERO, response("403 Forbidden", ""));
    let project = checkout();
    let mut build = with_s3(&project, "build disk --cache s3://bucket", &endpoint);
    summary(build.env_remove("AWS_ACCESS_KEY_ID").env_remove("AWS_SECRET_ACCESS_KEY"));
    let [request] = &requests.try_iter().collect::<Vec<_>>()[..] else { panic!("not one request") };
    assert!(
        request.starts_with("GET /bucket?") && !request.to_lowercase().contains("authorization"),
        "{request}"
    );
}

/// strace kills the build at each rename in turn, while a fetched store takes an older one's place.
#[cfg(target_os = "linux")]
#[test]
fn a_store_is_whole_wherever_its_replacement_is_killed() {
    let pipeline = "steps: { s: { vt: { input: photos, output: s.vt, tile: 64 } } }";
    let cache = Project::new();
    let with_photo = |seed| {
        let project = Project::new();
        project.write("pipeline.yaml", pipeline);
        project.write("photos/a.png", noise_png(100, seed));
        summary(&mut with_folder(&project, &cache));
        project
    };
    let digest = |project: &Project| {
        let store = Store::open(&project.path("s.vt")).unwrap();
        store.verify().and_then(|()| store.digest()).unwrap()
    };
    let (old, new) = (digest(&with_photo(1)), with_photo(2));
    let mut seen = Vec::new();
    for nth in 1.. {
        let project = with_photo(1);
        project.write("photos/a.png", noise_png(100, 2));
        let (mut build, mut strace) = (with_folder(&project, &cache), Command::new("strace"));
        let inject = format!("--inject=?rename,?renameat,?renameat2:signal=KILL:when={nth}");
        strace
            .args(["-f", "-o", "/dev/null", &inject])
            .arg(build.get_program())
            .args(build.get_args());
        let has_ended = strace.current_dir(project.path("")).output().unwrap().status.success();
        seen.push(digest(&project));
        summary(&mut build);
        assert_eq!(hashes(&project, "s.vt"), hashes(&new, "s.vt"), "rename {nth}");
        if has_ended {
            break;
        }
    }
    assert!(seen.len() > 4);
    seen.dedup();
    assert_eq!(seen, [old, digest(&new)]);
}

#[test]
fn pruning_wants_a_unit() {
    assert!(Project::new().fails("cache prune cache --max-size 200", 2).contains("with a unit"));
}
