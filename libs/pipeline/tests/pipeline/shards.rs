//! Shards of one build, side by side.

use bakehouse_pipeline::{Event, Status, Stop};

use crate::project::{Project, jobs, wait_until};
use crate::toys;

#[test]
fn shards_run_at_once_share_out_the_jobs_and_leave_one_record() {
    let files = [
        ("in/a", "gate open\n"),
        ("in/b", "gate open\n"),
        ("in/c", "c"),
        ("in/d", "d"),
        ("in/e", "e"),
    ];
    let project = Project::new(&["s: { copy: { input: 'in/*', output: 'out/{name}' } }"], &files);
    let gate = project.path("in/open");
    let shard = |text: &str| {
        jobs(&project.build_with(|settings| settings.shard = text.parse().ok()), Status::Built)
    };
    std::thread::scope(|scope| {
        let (first, second) = (scope.spawn(|| shard("1/2")), scope.spawn(|| shard("2/2")));
        wait_until("both shards are in a job", || toys::times_reached(&gate) == 2);
        toys::open(&gate);
        assert_eq!(first.join().unwrap(), ["s (a)", "s (c)", "s (e)"]);
        assert_eq!(second.join().unwrap(), ["s (b)", "s (d)"]);
    });
    project.remove("in/e");
    assert!(shard("1/1").is_empty() && project.has("out/e"));
    assert!(project.built().is_empty() && !project.has("out/e"));
    assert!(project.built().is_empty() && !project.has(".bakehouse/pipeline.yaml.shards"));
}

#[test]
fn a_job_that_two_shards_need_runs_once() {
    let steps = [
        "base: { copy: { input: a, output: out/a } }",
        "top: { copy: { input: out/a, output: out/b } }",
    ];
    let project = Project::new(&steps, &[("a", "gate open\nx")]);
    let (gate, (started, has_started)) = (project.path("open"), std::sync::mpsc::channel());
    let shard = |text: &str| {
        let mut settings = project.settings.clone();
        settings.shard = text.parse().ok();
        let sink = |event| {
            if let Event::JobStarted { .. } = event {
                started.send(()).unwrap()
            }
        };
        jobs(
            &bakehouse_pipeline::build(
                &project.root,
                toys::TOYS,
                &settings,
                &Stop::default(),
                sink,
            ),
            Status::Built,
        )
    };
    let mut built = std::thread::scope(|scope| {
        let shards = [scope.spawn(|| shard("1/2")), scope.spawn(|| shard("2/2"))];
        assert_eq!(has_started.iter().take(2).count(), 2);
        toys::open(&gate);
        shards.map(|shard| shard.join().unwrap()).concat()
    });
    built.sort();
    assert_eq!((built, toys::times_reached(&gate)), (vec!["base".to_owned(), "top".to_owned()], 1));
    assert!(project.built().is_empty());
}
