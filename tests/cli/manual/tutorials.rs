//! Follows each tutorial as a reader would, from the page's own text, on tiny samples.

use std::fs;
use std::io::Cursor;
use std::path::PathBuf;
use std::process::Command;

use image::{ImageFormat, Rgb, RgbImage};
use serde_json::Value;
use xtask_fixtures::samples::{self, Sample, Size};

use super::{Page, words};
use crate::project::Project;
use crate::watch::{Watch, save};

/// What a reader has done so far.
struct Reader {
    project: Project,
    /// The working folder, within the project.
    folder: PathBuf,
    /// The JSON of each build, in order.
    builds: Vec<Value>,
}

impl Reader {
    fn follow(name: &str, sample: Sample) -> Self {
        let mut reader = Self { project: Project::new(), folder: "".into(), builds: Vec::new() };
        sample(&reader.project.path("samples").join(name), Size::Tiny).unwrap();
        let page = Page::open(format!("docs/tutorials/{name}.md"));
        for block in page.blocks() {
            match block.language {
                "sh" => block.text.lines().for_each(|line| reader.run(line)),
                "yaml" => fs::write(reader.path(block.title), block.text).unwrap(),
                "diff" => reader.edit(block.title, block.text),
                _ => {}
            }
        }
        let prose = page.prose();
        let outputs = Vec::from_iter(prose.split('`').filter(|it| it.starts_with("baked/")));
        assert!(outputs.len() >= 4, "{outputs:?}");
        for output in outputs {
            assert!(reader.path(output).exists(), "the page names {output}, which was not baked");
        }
        reader
    }

    fn path(&self, name: &str) -> PathBuf {
        self.project.path(self.folder.join(name))
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = self.project.command("");
        command.current_dir(self.path("")).args(arguments);
        command
    }

    fn json(&self, arguments: &[&str]) -> Value {
        let output = self.command(arguments).arg("--json").output().unwrap();
        assert!(output.status.success(), "{arguments:?}: {output:?}");
        serde_json::from_slice(&output.stdout).unwrap()
    }

    fn run(&mut self, line: &str) {
        let words = words(line);
        let words = Vec::from_iter(words.iter().map(String::as_str));
        match words[..] {
            ["cd", folder] => self.folder.push(folder),
            ["cp", "-r", from, to] => {
                fs::create_dir(self.path(to)).unwrap();
                for file in fs::read_dir(self.path(from)).unwrap().map(Result::unwrap) {
                    fs::copy(file.path(), self.path(to).join(file.file_name())).unwrap();
                }
            }
            ["bakehouse", "init", ..] => {
                self.json(&words[1..]);
                self.shrink_previews();
            }
            ["bakehouse", "build", ..] => self.builds.push(self.json(&words[1..])),
            ["bakehouse", "view", ..] if cfg!(feature = "viewer") => self.view(&words[1..]),
            ["bakehouse", "view", ..] => {}
            ["bakehouse", "watch", ..] => self.watch_a_retouch(&words[1..]),
            ["bakehouse", ..] => _ = self.json(&words[1..]),
            _ => panic!("this test cannot run `{line}`"),
        }
    }

    /// Replaces the text of a diff's `-` lines, which must occur once, with that of its `+` lines.
    fn edit(&self, file: &str, diff: &str) {
        let [old, new] = ['-', '+'].map(|sign| {
            Vec::from_iter(diff.lines().filter_map(|line| line.strip_prefix(sign))).join("\n")
        });
        let text = fs::read_to_string(self.path(file)).unwrap();
        assert_eq!(text.matches(&old).count(), 1, "`{old}` in {file}:\n{text}");
        fs::write(self.path(file), text.replace(&old, &new)).unwrap();
    }

    /// Tiny meshes do not make textures cheaper to bake, so this makes those tiny too.
    fn shrink_previews(&self) {
        let text = fs::read_to_string(self.path("pipeline.yaml")).unwrap();
        fs::write(self.path("pipeline.yaml"), text.replace("map-size: 512", "map-size: 96"))
            .unwrap();
    }

    /// A screenshot stands in for the window. It must show something, neither black nor burnt out.
    fn view(&self, arguments: &[&str]) {
        self.json(&[arguments, &["--screenshot", "../view.png", "--size", "96x64"]].concat());
        let picture = image::open(self.path("../view.png")).unwrap().into_luma8();
        let mut values = picture.into_raw();
        values.sort_unstable();
        let [dark, median, bright] = [2, 50, 98].map(|share| values[values.len() * share / 100]);
        assert!(bright - dark > 40 && (20..240).contains(&median), "{dark} {median} {bright}");
    }

    /// Does what the scan's tutorial asks for while `watch` runs.
    fn watch_a_retouch(&mut self, arguments: &[&str]) {
        let command = self.command(&[arguments, &["--port", "0"]].concat());
        let watch = Watch::of(&self.project, command);
        assert!(watch.next_build()["url"].is_string());
        self.builds.push(watch.next_build());

        let name = self.folder.join("photos/photo_001.jpg");
        let info = self.json(&["info", "photos/photo_001.jpg"]);
        let [width, height] = ["width", "height"].map(|key| info[key].as_u64().unwrap() as u32);
        let (painted, mut bytes) =
            (RgbImage::from_pixel(width, height, Rgb([200, 40, 40])), Cursor::new(Vec::new()));
        painted.write_to(&mut bytes, ImageFormat::Png).unwrap();
        save(&self.project, name.to_str().unwrap(), bytes.into_inner());
        self.builds.push(watch.next_build());
    }
}

/// The job of a build that this tool ran.
fn job<'a>(build: &'a Value, tool: &str) -> &'a Value {
    let mut jobs = build["jobs"].as_array().unwrap().iter();
    jobs.find(|job| job["tool"] == tool).unwrap_or_else(|| panic!("no `{tool}` in {build}"))
}

#[test]
fn a_scan_becomes_a_site_that_follows_a_retouch() {
    let reader = Reader::follow("scan", samples::scan);
    let [first, unchanged, retouched] = &reader.builds[..] else { panic!("{:?}", reader.builds) };
    assert_eq!((&first["built"], &unchanged["built"]), (&4.into(), &0.into()));
    assert_eq!(job(retouched, "project")["status"], "fresh");
    assert_eq!(job(retouched, "vt")["report"]["sources_decoded"], 1);
    assert!(job(retouched, "tileset")["report"]["tiles_written"].as_u64() > Some(0));
    assert!(reader.path("baked/sites/chapel/index.html").is_file());
}

#[test]
fn a_sculpt_becomes_a_prop_within_its_budget() {
    let reader = Reader::follow("prop", samples::prop);
    assert_eq!(Vec::from_iter(reader.builds.iter().map(|build| &build["built"])), [4, 0]);
    let prop = reader.json(&["info", "baked/props/urn.glb"]);
    assert!((1900..=2000).contains(&prop["triangles"].as_u64().unwrap()), "{prop}");
    assert_eq!(prop["textures"].as_array().unwrap().len(), 3, "{prop}");
    assert!(reader.path("report.html").is_file());
}

#[test]
fn a_level_is_lit_and_gets_darker_with_a_lamp() {
    let reader = Reader::follow("level", samples::level);
    let lux = |build| job(build, "lightmap")["report"]["mean_lux"].as_f64().unwrap();
    let [bright, dimmed] = &reader.builds[..] else { panic!("{:?}", reader.builds) };
    assert!(50.0 < lux(dimmed) && lux(dimmed) < lux(bright), "{bright}\n{dimmed}");
    assert_eq!(job(dimmed, "unwrap")["status"], "fresh");
}

#[test]
fn the_pipelines_of_the_readme_fit_the_samples() {
    let readme = Page::open("README.md");
    let pipelines = Vec::from_iter(readme.blocks().filter(|block| block.language == "yaml"));
    let samples: [Sample; 3] = [samples::scan, samples::prop, samples::level];
    assert_eq!(pipelines.len(), samples.len());
    for (pipeline, sample) in pipelines.iter().zip(samples) {
        let project = Project::new();
        sample(&project.path("sample"), Size::Tiny).unwrap();
        project.write("sample/pipeline.yaml", pipeline.text);
        let plan = project.json("build --file sample --dry-run");
        assert!(plan["stale"].as_u64() > Some(0) && plan["failed"] == 0, "{plan}");
    }
}
