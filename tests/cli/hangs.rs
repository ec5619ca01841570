//! What must end soon, and with a message: pipes, full outputs, bad variables and stuck jobs.

use std::fs::{self, File};
use std::process::{Command, Output, Stdio};
use std::time::{Duration, Instant};

use crate::build::{photo, scan};
use crate::project::Project;
use crate::studio::{counts, summary, with_s3};

/// Fails the test where `command` would hang it.
fn ended(command: &mut Command) -> Output {
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    let deadline = Instant::now() + Duration::from_secs(90);
    while child.try_wait().unwrap().is_none() {
        if Instant::now() > deadline {
            child.kill().unwrap();
            panic!("{command:?} hangs");
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    child.wait_with_output().unwrap()
}

#[test]
fn a_named_pipe_is_refused_by_every_reader() {
    let project = scan();
    fs::create_dir(project.path("a.vt")).unwrap();
    let pipes = "a.png a.obj a.glb a.ply a.ies a.zip a.btf a.mlvq a.prt a.json a.ktx2 a.dzi a.yaml a a.vt/index";
    assert!(
        Command::new("mkfifo")
            .current_dir(project.path(""))
            .args(pipes.split(' '))
            .status()
            .unwrap()
            .success()
    );
    let mut lines = Vec::from(
        [
            "vt a.png -o o.vt",
            "vt a.glb -o o.vt",
            "vt scan/wall.obj -o o.vt --texture a.png",
            "upsample a.png -o o.png",
            "mask a.obj -o o",
            "ao a.ply -o o.ply",
            "sh a.png -o o.json",
            "points scan/wall.obj -o o.ply --count 9 --density a.png",
            "light a.ies -o o.exr",
            "btf a.zip -o o.mlvq",
            "btf a.btf -o o.mlvq",
            "export a.mlvq -o o",
            "export a.vt -o o.png",
            "export a.yaml -o o.json",
            "build -f a.yaml",
            "points --shape disk -o a.json",
        ]
        .map(str::to_owned),
    );
    for name in pipes.split(' ').map(|name| name.trim_end_matches("/index")) {
        lines.extend([format!("info {name}"), format!("verify {name}")]);
    }
    if cfg!(feature = "viewer") {
        lines.extend(
            ["a.png", "a.ply", "a.vt"].map(|name| format!("view {name} --screenshot o.png")),
        );
    }
    for line in lines {
        let run = ended(project.command(&line).stdout(Stdio::null()));
        let messages = String::from_utf8_lossy(&run.stderr);
        // An unused `--texture` is never opened.
        assert!(run.status.code() == Some(1) || line.contains("--texture"), "{line}: {messages}");
    }
}

#[test]
fn a_result_that_cannot_be_written_is_an_error() {
    let project = scan();
    for line in
        ["info scan/left.png", "schema", "--help", "--version", "build --json", "watch --json"]
    {
        let run = ended(project.command(line).stdout(File::create("/dev/full").unwrap()));
        let messages = String::from_utf8_lossy(&run.stderr);
        assert_eq!(run.status.code(), Some(1), "{line}");
        assert!(
            messages.contains("cannot write to standard output: No space"),
            "{line}: {messages}"
        );
    }
    let (reader, closed) = std::io::pipe().unwrap();
    drop(reader);
    assert!(ended(project.command("schema").stdout(closed)).status.success());
}

#[test]
fn a_bad_aws_variable_is_named_and_the_build_goes_on() {
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = server.local_addr().unwrap().to_string();
    for (name, value) in [("AWS_SESSION_TOKEN", "token\n"), ("AWS_ENDPOINT_URL", &address)] {
        let project = scan();
        let mut build =
            with_s3(&project, "build --cache s3://bucket", &format!("http://{address}"));
        let summary = summary(build.env(name, value));
        assert_eq!(counts(&summary), [2, 0]);
        let [warning] = &summary["warnings"].as_array().unwrap()[..] else { panic!("{summary}") };
        assert!(warning.as_str().unwrap().contains(name), "{warning}");
    }
}

#[test]
fn a_build_ends_whichever_thread_cannot_start() {
    let mut built = 0;
    for nth in 1..=8 {
        let project = scan();
        let injection = format!("--inject=clone,?clone3:error=EAGAIN:when={nth}+");
        let mut strace = Command::new("strace");
        strace.args(["-f", "-o", "/dev/null", &injection, env!("CARGO_BIN_EXE_bakehouse")]);
        let run = ended(
            strace.args(["build", "--threads", "2", "--cache", "c"]).current_dir(project.path("")),
        );
        assert!(
            matches!(run.status.code(), Some(0 | 1)),
            "{}",
            String::from_utf8_lossy(&run.stderr)
        );
        built += usize::from(run.status.success());
    }
    assert!((1..8).contains(&built));
}

#[test]
fn one_ctrl_c_ends_a_build_whose_job_is_stuck() {
    let project = scan();
    // The job's first rename takes for ever, as on a share that is gone.
    let stall = "--inject=?rename,?renameat,?renameat2:delay_enter=20s";
    let mut strace = Command::new("strace");
    strace.args([
        "-D",
        "-f",
        "-o",
        "/dev/null",
        stall,
        env!("CARGO_BIN_EXE_bakehouse"),
        "build",
        "masks",
    ]);
    let messages = File::create(project.path("messages")).unwrap();
    let mut build = strace.current_dir(project.path("")).stderr(messages).spawn().unwrap();
    let journal =
        || fs::read_dir(project.path(".bakehouse/pipeline.yaml.journal")).ok()?.next()?.ok();
    let is_publishing =
        || Some(String::from_utf8_lossy(&fs::read(journal()?.path()).ok()?).contains("left.png"));
    while is_publishing() != Some(true) && build.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(5));
    }
    assert!(
        Command::new("kill").args(["-INT", &build.id().to_string()]).status().unwrap().success()
    );
    assert_eq!(build.wait().unwrap().code(), Some(130));
    assert!(fs::read_to_string(project.path("messages")).unwrap().contains("has not stopped"));
}

#[test]
fn names_from_another_machine_cost_one_listing_of_their_folder() {
    let project = Project::new();
    for number in 0..40 {
        let texture = if number % 2 == 0 { "C:\\Users\\me\\scan\\t" } else { "T" };
        project.write(&format!("m/t{number}.png"), photo(0));
        project
            .write(&format!("m/{number}.mtl"), format!("newmtl a\nmap_Kd {texture}{number}.png\n"));
        let geometry =
            "v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 0 1\nusemtl a\nf 1/1 2/2 3/3\n";
        project.write(&format!("m/{number}.obj"), format!("mtllib {number}.mtl\n{geometry}"));
    }
    project.write(
        "pipeline.yaml",
        "steps: { a: { mask: { input: 'm/*.obj', output: 'm/masks/{stem}' } } }",
    );
    for what in ["the first build", "one with nothing to do"] {
        assert!(project.traced(&["--trace=openat"], "build --threads 2").status.success());
        let trace = fs::read_to_string(project.path("trace")).unwrap();
        let listings =
            trace.lines().filter(|line| line.contains("/m\", ") && line.contains("O_DIRECTORY"));
        assert!((1..=8).contains(&listings.count()), "{what}");
    }
}
