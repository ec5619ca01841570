//! Shards of one build, side by side.

use bakehouse_pipeline::Status;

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
