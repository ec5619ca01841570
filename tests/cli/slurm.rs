//! What the build says to Slurm, with scripts in the place of its commands. They stand for a site
//! that the test cluster cannot be: several clusters and partitions, and limits by QOS.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use serde_json::Value;

use crate::project::Project;

const SINFO: &str = r#"case "$*" in
*--partition=big*) echo 'b1 64 262144 big' ;;
*) printf 's1 4 1500 small*\nb1 64 262144 big\n' ;;
esac"#;
/// Runs the task at once, unless there is a file `reason` to hold it for.
const SBATCH: &str = r#"cat > script.$$
while [ "$1" != /dev/stdin ]; do shift; done; shift
[ -e reason ] || SLURMD_NODENAME=n1 sh script.$$ "$@" < /dev/null > /dev/null 2>&1 &
echo '77;east'"#;
const SQUEUE: &str = r#"echo 'CLUSTER: east'
case "$*" in *--clusters=east*) [ -e reason ] && echo "77 PENDING $(cat reason)" || echo '77 RUNNING None' ;; esac"#;

pub fn add_commands(project: &Project) {
    for (name, body) in [("sinfo", SINFO), ("sbatch", SBATCH), ("squeue", SQUEUE), ("scancel", "")]
    {
        project.write(
            &format!("bin/{name}.sh"),
            format!("#!/bin/sh\necho {name} \"$@\" >> calls\n{body}\n"),
        );
        // A copy, as a file that this process has written may still be open in another test's child.
        let mut cp = std::process::Command::new("cp");
        assert!(
            cp.current_dir(project.path("bin"))
                .args([&format!("{name}.sh"), name])
                .status()
                .unwrap()
                .success()
        );
        fs::set_permissions(project.path("bin").join(name), PermissionsExt::from_mode(0o755))
            .unwrap();
    }
}

fn site(script: &str) -> Project {
    let project = Project::new();
    add_commands(&project);
    project.write("job.sh", script);
    project.write(
        "pipeline.yaml",
        "steps: { s: { run: { input: job.sh, output: o, command: [sh, job.sh, '{output}'] } } }",
    );
    project
}

pub fn build(project: &Project, options: &str) -> Value {
    let path = format!("{}:{}", project.path("bin").display(), std::env::var("PATH").unwrap());
    let mut command = project.command(&format!("build --on slurm --json {options}"));
    serde_json::from_slice(&command.env("PATH", path).output().unwrap().stdout).unwrap()
}

fn calls(project: &Project, name: &str) -> Vec<String> {
    let text = fs::read_to_string(project.path("calls")).unwrap();
    text.lines().filter(|line| line.starts_with(name)).map(str::to_owned).collect()
}

fn memory_asked(project: &Project) -> Vec<String> {
    let memory = |call: &String| {
        call.split(' ').find_map(|it| it.strip_prefix("--mem=")).unwrap().to_owned()
    };
    calls(project, "sbatch").iter().map(memory).collect()
}

#[test]
fn a_guess_fits_the_partition_that_the_task_goes_to() {
    for (options, expected) in [("", "1500M"), ("--sbatch-arg=--partition=big", "2048M")] {
        let project = site("echo > $1");
        assert_eq!(build(&project, options)["built"], 1);
        assert_eq!(memory_asked(&project), [expected]);
    }
}

#[test]
fn a_killed_command_is_sent_again_with_more_memory_and_to_the_same_cluster() {
    let project = site("echo >> tries; [ $(wc -l < tries) = 3 ] || kill -9 $$; echo > $1");
    let summary = build(&project, "--sbatch-arg=-pbig");
    assert_eq!((&summary["built"], summary["warnings"].as_array().unwrap().len()), (&1.into(), 2));
    assert_eq!(memory_asked(&project), ["2048M", "4096M", "8192M"]);
    assert!(calls(&project, "sbatch")[1].contains("--clusters=east"));

    let project = site("sh -c 'kill -9 $$'");
    let job = &build(&project, "")["jobs"][0];
    assert!(job["help"].as_str().unwrap().contains("resources: { memory"), "{job}");
    assert_eq!(calls(&project, "sbatch").len(), 3);
}

#[test]
fn a_task_that_can_never_start_fails_its_jobs_and_is_cancelled() {
    let project = site("echo > $1");
    project.write("reason", "QOSMaxWallDurationPerJobLimit");
    let job = &build(&project, "")["jobs"][0];
    assert_eq!(job["error"], "Slurm will never start job 77: QOSMaxWallDurationPerJobLimit");
    assert!(calls(&project, "scancel")[0].starts_with("scancel --clusters=east "));
}

#[test]
fn the_queue_is_hardly_asked_while_a_worker_is_heard_from() {
    let project = site("sleep 7; echo > $1");
    assert_eq!(build(&project, "")["built"], 1);
    assert!(calls(&project, "squeue").len() <= 1);
}
