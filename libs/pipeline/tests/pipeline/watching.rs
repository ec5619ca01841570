//! Saves as editors make them, under a running watcher.

use std::fs::{self, File};
use std::io::Write;
use std::sync::mpsc::{self, Receiver};
use std::thread::JoinHandle;
use std::time::Duration;

use bakehouse_pipeline::{Event, Status, Stop, Summary};

use crate::project::{PATIENCE, Project, jobs, wait_until};
use crate::toys::{self, TOYS};

pub const POLL: Duration = Duration::from_millis(10);
const COPY: &str = "s: { copy: { input: a, output: out/a } }";
const MARKER: &str = "marker: { copy: { input: marker, output: out/marker } }";

pub struct Watch {
    stop: Stop,
    events: Receiver<Event>,
    thread: Option<JoinHandle<()>>,
}

impl Watch {
    pub fn start(project: &Project) -> Self {
        let (sender, events) = mpsc::channel();
        let stop = Stop::default();
        let (root, settings, theirs) =
            (project.root.clone(), project.settings.clone(), stop.clone());
        let thread = std::thread::spawn(move || {
            let sink = move |event| drop(sender.send(event));
            bakehouse_pipeline::watch(&root, TOYS, &settings, &theirs, sink).unwrap();
        });
        Self { stop, events, thread: Some(thread) }
    }

    /// Starts, and waits for the first build.
    fn settled(project: &Project) -> Self {
        let watch = Self::start(project);
        watch.next_build();
        watch
    }

    /// The events up to and including the first that `is_last`.
    #[track_caller]
    fn until(&self, mut is_last: impl FnMut(&Event) -> bool) -> Vec<Event> {
        let mut events = Vec::new();
        while !events.last().is_some_and(&mut is_last) {
            let Ok(event) = self.events.recv_timeout(PATIENCE) else { panic!("only {events:#?}") };
            events.push(event);
        }
        events
    }

    #[track_caller]
    pub fn next_build(&self) -> Summary {
        match self.until(|event| matches!(event, Event::BuildFinished(_))).pop() {
            Some(Event::BuildFinished(summary)) => Summary::clone(&summary),
            _ => unreachable!(),
        }
    }

    /// Asserts that earlier saves caused no event: the next event belongs to a later save.
    #[track_caller]
    fn assert_silent(&self, project: &Project) {
        // The test passes without this sleep. It makes those saves likely to get their own build.
        std::thread::sleep(4 * POLL);
        save(project, "marker", &(project.read("marker") + "."));
        let events = self.until(|event| matches!(event, Event::BuildFinished(_)));
        let is_of_marker = |event: &Event| match event {
            Event::JobStarted { job, .. } | Event::JobStopped(job) => job.step == "marker",
            Event::JobFinished(report) => report.job.step == "marker",
            Event::BuildFinished(summary) => jobs(summary, Status::Built) == ["marker"],
            other => matches!(other, Event::BuildStarted),
        };
        assert!(events.iter().all(is_of_marker), "{events:#?}");
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.stop.request();
        let result = self.thread.take().unwrap().join();
        assert!(result.is_ok() || std::thread::panicking());
    }
}

/// Saves by rename, so that no build can see half of it however slow this thread is.
pub fn save(project: &Project, name: &str, text: &str) {
    project.write(&format!("{name}.tmp"), text);
    project.rename(&format!("{name}.tmp"), name);
}

/// Two copies of the project: one watched through the system's events, and one by polling.
fn both_ways(steps: &[&str], files: &[(&str, &str)]) -> [Project; 2] {
    [None, Some(POLL)].map(|poll| {
        let mut project = Project::new(steps, files);
        project.settings.poll = poll;
        project
    })
}

#[track_caller]
fn wait_for(project: &Project, name: &str, text: &str) {
    let holds = || fs::read_to_string(project.path(name)).is_ok_and(|found| found == text);
    wait_until(&format!("{name} is {text} (poll: {:?})", project.settings.poll), holds);
}

#[test]
fn every_way_to_save_is_seen() {
    for project in both_ways(&[COPY], &[("a", "0")]) {
        let _watch = Watch::settled(&project);
        project.write("a", "1");
        wait_for(&project, "out/a", "1");
        save(&project, "a", "2");
        wait_for(&project, "out/a", "2");
        project.remove("a");
        project.write("a", "3");
        wait_for(&project, "out/a", "3");

        let modified = project.path("a").metadata().unwrap().modified().unwrap();
        let mut file = File::options().write(true).open(project.path("a")).unwrap();
        file.write_all(b"4").unwrap();
        file.set_modified(modified).unwrap();
        drop(file);
        wait_for(&project, "out/a", "4");
    }
}

#[test]
fn files_that_appear_outside_the_project_are_seen() {
    for project in both_ways(&[COPY], &[("a", "use ../far/away/tex")]) {
        let watch = Watch::start(&project);
        assert_eq!(watch.next_build().count(Status::Failed), 1);
        project.write("../Far/away/TEX", "1");
        wait_for(&project, "out/a", "1");
        project.write("../Far/away/TEX", "2");
        wait_for(&project, "out/a", "2");

        project.write("../next/away/tex", "3");
        project.rename("../Far", "../old");
        project.rename("../next", "../far");
        wait_for(&project, "out/a", "3");
        project.write("../far/away/tex", "4");
        wait_for(&project, "out/a", "4");
    }
}

#[test]
fn matches_come_and_go_and_outputs_are_rebuilt() {
    let step = "s: { copy: { input: '**/*.txt', output: 'out/{dir}/{stem}.txt' } }";
    for project in both_ways(&[step], &[]) {
        let _watch = Watch::settled(&project);
        project.write("in/deep/a.txt", "1");
        wait_for(&project, "out/in/deep/a.txt", "1");
        project.rename("in/deep/a.txt", "in/deep/A.txt");
        wait_until("the case changes", || project.names("out") == ["out/in/deep/A.txt"]);
        project.rename("in", "moved");
        wait_until("the output moves", || project.names("out") == ["out/moved/deep/A.txt"]);
        project.write("out/moved/deep/A.txt", "scribble");
        wait_for(&project, "out/moved/deep/A.txt", "1");
        project.rename("out", "../trash");
        wait_for(&project, "out/moved/deep/A.txt", "1");
    }
}

#[cfg(unix)]
#[test]
fn a_linked_source_is_watched_where_it_really_is() {
    for project in both_ways(&[COPY], &[("../real/x", "1"), ("../real/y", "3")]) {
        std::os::unix::fs::symlink("../real/x", project.path("a")).unwrap();
        let _watch = Watch::settled(&project);
        save(&project, "../real/x", "2");
        wait_for(&project, "out/a", "2");
        std::os::unix::fs::symlink("../real/y", project.path("b")).unwrap();
        project.rename("b", "a");
        wait_for(&project, "out/a", "3");
    }
}

#[test]
fn a_broken_file_is_reported_once_and_retried_on_its_next_save() {
    let steps = [COPY, "next: { copy: { input: b, output: out/b } }", MARKER];
    for project in both_ways(&steps, &[("a", "1"), ("b", "use out/a"), ("marker", "")]) {
        let watch = Watch::settled(&project);
        save(&project, "a", "1");
        save(&project, "unrelated", "1");
        save(&project, "pipeline.yaml", &(project.read("pipeline.yaml") + "# a comment"));
        assert!(project.built().is_empty(), "an idle watcher holds no lock");
        watch.assert_silent(&project);

        save(&project, "a", "fail");
        assert_eq!(jobs(&watch.next_build(), Status::Failed), ["s"]);
        save(&project, "a", "fail");
        watch.assert_silent(&project);
        assert_eq!(project.read("out/a"), "1");

        save(&project, "a", "1");
        assert!(watch.next_build().is_success(), "an undone fault is news, though no job runs");
    }
}

#[test]
fn a_failure_that_no_input_caused_is_retried_silently() {
    let project = Project::new(&[COPY, MARKER], &[("a", "1"), ("out/a/x", ""), ("marker", "")]);
    let watch = Watch::start(&project);
    assert_eq!(jobs(&watch.next_build(), Status::Failed), ["s"]);
    watch.assert_silent(&project);
    project.remove("out/a");
    wait_for(&project, "out/a", "1");
}

#[test]
fn the_pipeline_file_may_be_broken_and_fixed() {
    for project in both_ways(&[COPY], &[("a", "x")]) {
        let watch = Watch::settled(&project);
        let good = project.read("pipeline.yaml");
        save(&project, "pipeline.yaml", &good.replace("copy", "cpoy"));
        watch.until(|event| matches!(event, Event::Broken(error) if error.line() == Some(3)));
        assert!(watch.next_build().error.is_some());
        assert_eq!(project.read("out/a"), "x");

        save(&project, "a", "y");
        save(&project, "pipeline.yaml", &good.replace("out/a", "out/b, case: upper"));
        assert!(watch.next_build().is_success());
        assert_eq!(project.files("out"), [("out/b".to_owned(), "Y".to_owned())].into());
    }
}

#[test]
fn a_save_cancels_only_the_job_that_it_supersedes_and_waits_for_no_other() {
    let steps = [COPY, "slow: { copy: { input: b, output: out/b } }"];
    for project in both_ways(&steps, &[("a", "gate g\nold"), ("b", "gate h\nslow")]) {
        let watch = Watch::start(&project);
        let reached = |gate| toys::times_reached(&project.path(gate));
        wait_until("both jobs run", || reached("g") + reached("h") == 2);
        save(&project, "b", "gate h\nslow");
        save(&project, "a", "new");
        wait_for(&project, "out/a", "new");
        toys::open(&project.path("h"));
        assert_eq!(jobs(&watch.next_build(), Status::Built), ["s", "slow"]);
        assert_eq!(reached("h"), 1);
    }
}

#[test]
fn a_job_is_superseded_through_the_output_of_another() {
    let steps = [COPY, "slow: { copy: { input: b, output: out/b } }"];
    let project = Project::new(&steps, &[("a", "old"), ("b", "use out/a\ngate g")]);
    let _watch = Watch::start(&project);
    wait_until("it runs", || toys::times_reached(&project.path("g")) == 1);
    save(&project, "a", "new");
    wait_until("it runs again", || toys::times_reached(&project.path("g")) == 2);
    toys::open(&project.path("g"));
    wait_for(&project, "out/b", "new");
}

/// Between `begin` and `end`, a texture is in the middle of a save that ends with the text 2.
fn is_waited_for_while_other_saves_go_on<T>(begin: fn(&Project) -> T, end: fn(&Project, T)) {
    let steps = [COPY, "top: { copy: { input: b, output: out/b } }"];
    let mut project = Project::new(&steps, &[("a", "use tex"), ("tex", "1"), ("b", "1")]);
    project.settings.grace = PATIENCE;
    project.built();
    let watch = Watch::settled(&project);
    let saving = begin(&project);
    save(&project, "b", "2");
    wait_for(&project, "out/b", "2");
    end(&project, saving);
    let events = watch.until(|event| matches!(event, Event::BuildFinished(_)));
    let finished = events.iter().filter(|event| matches!(event, Event::JobFinished(_)));
    assert_eq!((finished.count(), project.read("out/a").as_str()), (2, "2"), "{events:#?}");
}

#[test]
fn a_deleted_file_is_waited_for() {
    is_waited_for_while_other_saves_go_on(
        |project| project.remove("tex"),
        |project, ()| save(project, "tex", "2"),
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_that_is_written_slowly_is_not_read_until_it_is_closed() {
    let begin = |project: &Project| File::create(project.path("tex")).unwrap();
    is_waited_for_while_other_saves_go_on(begin, |_, mut file| file.write_all(b"2").unwrap());
}

#[test]
fn a_checkout_of_many_files_is_built_whole() {
    let project =
        Project::new(&["s: { copy: { input: 'in/*/*', output: 'out/{dir}/{name}' } }"], &[]);
    let _watch = Watch::settled(&project);
    for text in ["1", "2"] {
        (0..200).for_each(|number| project.write(&format!("in/{}/{number}", number % 7), text));
        wait_until("all are built", || {
            let outputs = project.files("out");
            outputs.len() == 200 && outputs.values().all(|found| found == text)
        });
    }
}
