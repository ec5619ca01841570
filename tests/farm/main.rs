//! `build --on slurm`, in the cluster that `cargo xtask test --farm` starts.

#![cfg(target_os = "linux")]

#[expect(dead_code, reason = "the tests of the command line use the rest")]
#[path = "../cli/project.rs"]
mod project;
#[path = "../cli/studio.rs"]
mod studio;

use std::collections::HashMap;
use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

use project::Project;
use studio::{JOBS, checkout, counts, hashes, new_bucket, noise_png, reference, summary, with_s3};

/// Writes half of its output, says where it runs, and waits for the file `go`.
const GATED: &str = "steps:
  slow: { run: { input: slow.sh, output: baked/slow, command: [sh, '{input}', '{output}'] } }
  next: { run: { input: baked/slow, output: baked/next, command: [cp, '{input}', '{output}'] } }
";
const SLOW: &str = "echo half > $1; echo $SLURMD_NODENAME $PPID $$ > at; mv at started
while [ ! -e go ]; do sleep 0.05; done; echo whole >> $1";

fn stdout(line: &str) -> String {
    let mut words = line.split(' ');
    let output = Command::new(words.next().unwrap()).args(words).output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(90);
    while !condition() {
        assert!(Instant::now() < deadline, "waited in vain until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// What Slurm knows of the tasks that were submitted from the project, oldest first.
fn tasks(project: &Project) -> Vec<HashMap<String, String>> {
    let fields = |line: &str| -> HashMap<_, _> {
        let pairs = line.split(' ').filter_map(|field| field.split_once('='));
        pairs.map(|(key, value)| (key.to_owned(), value.to_owned())).collect()
    };
    let text = stdout("scontrol --oneliner show job");
    let is_ours = |task: &HashMap<String, String>| {
        task.get("WorkDir").map(PathBuf::from) == Some(project.path(""))
    };
    text.lines().map(fields).filter(is_ours).collect()
}

fn gated() -> Project {
    let project = Project::new();
    project.write("pipeline.yaml", GATED);
    project.write("slow.sh", SLOW);
    project
}

fn start(project: &Project) -> Child {
    project.command("build --on slurm --json").stdout(Stdio::piped()).spawn().unwrap()
}

/// The node, the worker's process and the script's, once the script has started.
fn started(project: &Project) -> [String; 3] {
    wait_until("the job has started", || project.path("started").exists());
    let text = fs::read_to_string(project.path("started")).unwrap();
    fs::remove_file(project.path("started")).unwrap();
    text.split_whitespace().map(str::to_owned).collect::<Vec<_>>().try_into().unwrap()
}

fn kill(signal: &str, process: &str) {
    let _ = Command::new("sh").args(["-c", "kill -$0 $1", signal, process]).status();
}

fn finish(build: Child) -> Value {
    serde_json::from_slice(&build.wait_with_output().unwrap().stdout).unwrap()
}

#[test]
#[ignore = "needs Slurm"]
fn on_slurm_the_bytes_are_those_of_a_local_build_and_fill_a_cache() {
    let (project, endpoint) = (checkout(), new_bucket("farm"));
    let line = "build --on slurm --cache s3://farm";
    let first = summary(&mut with_s3(&project, line, &endpoint));
    assert_eq!(counts(&first), [JOBS, 0]);
    let is_from_node =
        |job: &Value| job["node"].as_str().is_some_and(|node| node.starts_with("worker"));
    assert!(first["jobs"].as_array().unwrap().iter().all(is_from_node), "{first}");
    assert_eq!(hashes(&project, "baked"), reference(|_| ()));
    assert!(tasks(&project).len() < JOBS as usize * 2 / 3, "small jobs share tasks");
    assert!(!project.path(".bakehouse/pipeline.yaml.farm").exists());

    let retouch = |project: &Project| project.write("scan/small.png", noise_png(40, 7));
    retouch(&project);
    assert_eq!(project.json("build --on slurm")["warnings"], serde_json::json!([]));
    assert_eq!(hashes(&project, "baked"), reference(retouch));
    assert_eq!(project.json("build --on slurm")["fresh"], JOBS);

    let other = checkout();
    assert_eq!(counts(&summary(&mut with_s3(&other, line, &endpoint))), [0, JOBS]);
    assert!(tasks(&other).is_empty());
}

#[test]
#[ignore = "needs Slurm"]
fn on_slurm_tasks_have_their_dependencies_and_requests_and_ctrl_c_cancels_them() {
    let project = gated();
    project.write(
        "pipeline.yaml",
        GATED.replace("slow: {", "slow: { resources: { cpus: 2, memory: 3G },"),
    );
    let build = start(&project);
    let [_, _, script] = started(&project);
    let [slow, next] = &tasks(&project)[..] else { panic!("{:#?}", tasks(&project)) };
    assert_eq!((&*slow["CPUs/Task"], &*slow["MinMemoryNode"]), ("2", "3G"));
    assert!(next["Dependency"].starts_with(&format!("afterok:{}", slow["JobId"])), "{next:#?}");

    kill("INT", &build.id().to_string());
    assert_eq!(finish(build)["jobs"][0]["status"], "cancelled");
    wait_until("the tasks are cancelled", || {
        tasks(&project).iter().all(|task| task["JobState"] == "CANCELLED")
    });
    wait_until("the script has ended", || !PathBuf::from(format!("/proc/{script}/cwd")).exists());
    assert!(!project.path("baked").exists());
}

#[test]
#[ignore = "needs Slurm"]
fn on_slurm_errors_come_home_as_a_local_build_words_them() {
    let project = checkout();
    project.write("lamps/3.ies", "IESNA:LM-63-2002\nTILT=NONE\n1 -1 one\n");
    let failures = |line| {
        let summary: Value =
            serde_json::from_slice(&project.command(line).output().unwrap().stdout).unwrap();
        let failed =
            summary["jobs"].as_array().unwrap().iter().filter(|job| !job["error"].is_null());
        failed
            .map(|job| ["status", "error", "help"].map(|key| job[key].clone()))
            .collect::<Vec<_>>()
    };
    let on_farm = failures("build lamps --json --on slurm");
    assert_eq!(on_farm.len(), 2);
    assert_eq!(on_farm, failures("build lamps --json"));

    let messages = project.fails("build disk --on slurm --sbatch-arg=--partition=nowhere", 1);
    assert!(messages.contains("invalid partition"), "{messages}");
    let messages = project.fails("build disk --on slurm --farm-program /nowhere/bakehouse", 1);
    assert!(
        messages.contains("lost 3 times") && messages.contains("at the same paths"),
        "{messages}"
    );
}

#[test]
#[ignore = "needs Slurm"]
fn on_slurm_a_job_outlives_a_killed_worker_and_a_lost_node() {
    let project = gated();
    let build = start(&project);
    let [_, worker, script] = started(&project);
    [worker, script].iter().for_each(|process| kill("KILL", process));

    // The frozen worker wakes up when its job has long been done elsewhere.
    let [node, frozen, _] = started(&project);
    let pid_file =
        PathBuf::from(std::env::var_os("BAKEHOUSE_TEST_FARM").unwrap()).join(format!("{node}.pid"));
    kill("STOP", &frozen);
    kill("KILL", fs::read_to_string(pid_file).unwrap().trim());
    assert_ne!(started(&project)[0], node);
    assert!(!project.path("baked/slow").exists());
    project.write("go", "");
    let summary = finish(build);
    kill("CONT", &frozen);
    stdout(&format!("slurmd -N {node}"));
    wait_until("the node is back", || stdout("sinfo --noheader --format=%T") == "idle\n");

    assert_eq!(counts(&summary), [2, 0]);
    assert_eq!(summary["warnings"].as_array().unwrap().len(), 2, "{summary}");
    assert_eq!(fs::read_to_string(project.path("baked/next")).unwrap(), "half\nwhole\n");
    assert_eq!(project.json("build")["fresh"], 2);
}

#[test]
#[ignore = "needs Slurm"]
fn on_slurm_a_job_that_turns_out_fresh_is_taken_back_and_a_killed_build_is_cleared_up() {
    let project = gated();
    let mut killed = start(&project);
    started(&project);
    killed.kill().and_then(|()| killed.wait()).unwrap();
    let build = start(&project);
    started(&project);
    wait_until("the old tasks are cancelled", || {
        tasks(&project)[..2].iter().all(|it| it["JobState"] == "CANCELLED")
    });
    project.write("go", "");
    assert_eq!(counts(&finish(build)), [2, 0]);

    project.write("slow.sh", format!("{SLOW} # the same output"));
    let again = project.json("build --on slurm");
    assert_eq!((counts(&again), &again["fresh"]), ([1, 0], &1.into()));
    wait_until("the queue is empty", || stdout("squeue --noheader").is_empty());
}

#[test]
#[ignore = "needs Slurm"]
fn on_slurm_a_killed_command_is_sent_again_with_more_memory() {
    let project = gated();
    let build = start(&project);
    let [_, _, script] = started(&project);
    kill("KILL", &script);
    started(&project);
    project.write("go", "");
    assert_eq!(counts(&finish(build)), [2, 0]);
    let asked =
        Vec::from_iter(tasks(&project).into_iter().map(|task| task["MinMemoryNode"].clone()));
    assert!(asked[0] == "2G" && asked.contains(&"4G".to_owned()), "{asked:?}");
    assert_eq!(fs::read_to_string(project.path("baked/next")).unwrap(), "half\nwhole\n");
}
