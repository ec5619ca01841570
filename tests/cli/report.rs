//! `build --report`, judged by what headless Chromium parses and draws.

use std::fs;
use std::io::Cursor;
use std::process::Command;

use image::{ImageFormat, Rgb, RgbImage};

use crate::build::{PIPELINE, scan};
use crate::project::Project;

const LAMP: &str = include_str!("../../fixtures/lamps/downlight.ies");
const MAGENTA: [u8; 3] = [230, 20, 230];
const CYAN: [u8; 3] = [20, 230, 230];
/// What thumbnails are drawn on.
const BACKDROP: [u8; 3] = [32, 34, 39];

/// What Chromium made of a file.
struct Page {
    /// Its DOM, serialised. Every `<` that is not markup is an entity there.
    dom: String,
    screenshot: RgbImage,
}

impl Page {
    fn load(project: &Project, name: &str, flags: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let (profile, screenshot) = (folder.path().join("profile"), folder.path().join("page.png"));
        fs::create_dir(&profile).unwrap();
        let run = |browser| {
            Command::new(browser)
                .args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run"])
                .args(["--disable-background-networking", "--disable-component-update"])
                .args(["--disable-sync", "--hide-scrollbars", "--window-size=1200,1400"])
                .args(is_root(project).then_some("--no-sandbox"))
                .arg(format!("--user-data-dir={}", profile.display()))
                .arg(format!("--screenshot={}", screenshot.display()))
                .args(flags)
                .arg("--dump-dom")
                .arg(project.path(name))
                .output()
                .ok()
        };
        let browsers = ["chromium", "chromium-browser", "google-chrome"];
        let output = browsers.into_iter().find_map(run).expect("Chromium must be on PATH");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let dom = String::from_utf8(output.stdout).unwrap().replace("<wbr>", "");
        Self { dom, screenshot: image::open(screenshot).unwrap().into_rgb8() }
    }

    fn report(project: &Project) -> Self {
        Self::load(project, "report.html", &[])
    }

    /// The markup inside each `tag`, from its attributes on. They must not nest.
    fn all(&self, tag: &str) -> Vec<&str> {
        let (start, end) = (format!("<{tag} "), format!("</{tag}>"));
        self.dom.split(&start).skip(1).map(|rest| rest.split_once(&end).unwrap().0).collect()
    }

    fn section(&self, id: &str) -> &str {
        let is_it = |section: &&str| section.starts_with(&format!("id=\"{id}\""));
        self.all("section").into_iter().find(is_it).unwrap_or_else(|| panic!("no section {id}"))
    }

    fn card(&self, title: &str) -> &str {
        let is_it = |card: &&str| card.contains(&format!("<span>{title}</span></h3>"));
        self.all("article").into_iter().find(is_it).unwrap_or_else(|| panic!("no card {title}"))
    }

    /// The first thumbnail of each of these cards, as Chromium decodes it.
    fn thumbnails<const N: usize>(&self, titles: [&str; N]) -> [RgbImage; N] {
        let image = |title| {
            let source = values(self.card(title), "src");
            let source = source.first().unwrap_or_else(|| panic!("{title} has no thumbnail"));
            format!("<img style='float:left;width:200px;height:150px' src='{source}'>")
        };
        let sheet = Project::new();
        sheet.write("sheet.html", format!("<body style='margin:0'>{}", titles.map(image).concat()));
        let drawn = Self::load(&sheet, "sheet.html", &[]).screenshot;
        std::array::from_fn(|index| {
            let (left, top) = (index as u32 % 6 * 200, index as u32 / 6 * 150);
            RgbImage::from_fn(200, 150, |x, y| drawn[(left + x, top + y)])
        })
    }
}

#[cfg(unix)]
fn is_root(project: &Project) -> bool {
    std::os::unix::fs::MetadataExt::uid(&project.path("").metadata().unwrap()) == 0
}

#[cfg(not(unix))]
fn is_root(_: &Project) -> bool {
    false
}

/// The values of an attribute in `markup`.
fn values<'a>(markup: &'a str, attribute: &str) -> Vec<&'a str> {
    let start = format!(" {attribute}=\"");
    markup.split(&start).skip(1).map(|rest| rest.split_once('"').unwrap().0).collect()
}

/// The text nodes of `markup`, with a space between them.
fn text(markup: &str) -> String {
    let nodes = markup.split('<').filter_map(|tag| Some(tag.split_once('>')?.1.trim()));
    let text = nodes.filter(|node| !node.is_empty()).collect::<Vec<_>>().join(" ");
    text.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")
}

#[track_caller]
fn assert_says(markup: &str, phrases: &[&str]) {
    let text = text(markup);
    for phrase in phrases {
        assert!(text.contains(phrase), "no `{phrase}` in: {text}");
    }
}

fn is_near(pixel: Rgb<u8>, color: [u8; 3]) -> bool {
    pixel.0.iter().zip(color).all(|(a, b)| a.abs_diff(b) <= 12)
}

fn count(image: &RgbImage, is_wanted: impl Fn(Rgb<u8>) -> bool) -> usize {
    image.pixels().filter(|pixel| is_wanted(**pixel)).count()
}

fn png(side: u32, pixel: impl Fn(u32, u32) -> [u8; 3]) -> Vec<u8> {
    let mut png = Cursor::new(Vec::new());
    let image = RgbImage::from_fn(side, side, |x, y| Rgb(pixel(x, y)));
    image.write_to(&mut png, ImageFormat::Png).unwrap();
    png.into_inner()
}

/// A step that enlarges the images that `input` matches.
fn enlarging(step: &str, input: &str) -> String {
    format!(
        "  {step}:\n    upsample: {{ input: '{input}', output: 'big/{{name}}', method: lanczos }}\n"
    )
}

/// The walls of a cube face inward. A triangle without area draws a warning from `points`.
const ROOM: &str = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nv 0 0 1\nv 1 0 1\nv 1 1 1\nv 0 1 1
f 1 2 3 4\nf 8 7 6 5\nf 1 4 8 5\nf 2 6 7 3\nf 1 5 6 2\nf 4 3 7 8\nv 0.5 0 0\nf 1 9 2\n";

#[cfg(unix)]
#[test]
fn hostile_names_stay_text() {
    let project = Project::new();
    let step = "</title><script>document.body.remove()</script>";
    let (good, bad) = ("<img src=x onerror=alert(1)>.png", "\"><b id='in'>&amp;<!--.png");
    let quoted = "a\" onload=\"alert(1)\" b='.png";
    project.write(&format!("art/{good}"), png(16, |_, _| MAGENTA));
    project.write(&format!("art/{quoted}"), png(16, |_, _| CYAN));
    project.write(&format!("art/{bad}"), "not an image");
    project.write("pipeline.yaml", format!("steps:\n{}", enlarging(&format!("'{step}'"), "art/*")));
    project.fails("build --report report.html", 1);

    let page = Page::report(&project);
    assert_says(page.section("problems"), &[step, &format!("art/{bad}: not an image")]);
    assert_says(page.section("assets"), &[step, &format!("big/{good}"), &format!("big/{quoted}")]);
    assert_says(page.section("timeline"), &[step, good, quoted]);
    assert!(!page.dom.contains("<script") && !page.dom.contains("<b id"));
    let images = page.dom.split("<img ").skip(1).map(|rest| rest.split_once('>').unwrap().0);
    let attributes = |tag: &str| tag.split('"').step_by(2).collect::<String>();
    assert_eq!(images.map(attributes).collect::<Vec<_>>(), ["class= alt= title= src="; 2]);
    for color in [MAGENTA, CYAN] {
        assert!(count(&page.screenshot, |pixel| is_near(pixel, color)) > 30_000);
    }
}

#[test]
fn the_page_tells_why_jobs_ran_with_their_sizes_figures_warnings_and_times() {
    let project = scan();
    let dots = "  dots:\n    points: { input: room.obj, output: baked/dots.ply, count: 200 }\n";
    project.write("room.obj", ROOM);
    project.write("pipeline.yaml", [PIPELINE, dots].concat());
    let quality = project.json("build")["jobs"][2]["report"]["quality"].as_f64().unwrap();
    project.write("scan/left.png", png(80, |_, _| MAGENTA));
    project.write("scan/right.png", png(80, |_, _| CYAN));
    project.json("build --report report.html");

    let page = Page::report(&project);
    assert_says(&page.dom, &["The build succeeded", "2 built 1 fresh 1 warning"]);
    assert_says(page.card("wall"), &["built", "Why it ran scan/left.png changed", "Tiles"]);
    assert_says(page.card("masks"), &["in 2 files", "Texels in use 5"]);
    // All this is remembered from the first build.
    let size = project.path("baked/dots.ply").metadata().unwrap().len() as f64 / 1024.0;
    let (size, quality) = (format!("{size:.1} KiB"), format!("Spacing quality {quality:.3}"));
    assert_says(page.card("dots"), &["fresh", &size, &quality]);
    assert_says(page.section("problems"), &["dots", "degenerate triangles"]);
    assert!(page.dom.find("id=\"problems\"") < page.dom.find("id=\"assets\""));

    let timeline = page.section("timeline");
    assert_says(timeline, &["2 jobs ran", "masks", "wall"]);
    let bars = values(timeline, "style").into_iter().filter_map(|it| it.split_once(";width:"));
    let percent =
        |text: &str| text.trim_matches(|it: char| !it.is_numeric()).parse::<f64>().unwrap();
    let bars: Vec<_> = bars.map(|(left, width)| (percent(left), percent(width))).collect();
    assert_eq!(bars.len(), 2);
    assert!(bars.iter().all(|(left, width)| *width > 0.0 && left + width < 100.1), "{bars:?}");

    assert!(page.dom.contains("content=\"default-src 'none'; img-src data:;"));
    assert!(values(&page.dom, "src").iter().all(|source| source.starts_with("data:image/")));
    for link in values(&page.dom, "href").into_iter().filter(|link| *link != "data:,") {
        assert!(values(&page.dom, "id").contains(&link.strip_prefix('#').unwrap()), "{link}");
    }
    let dark = Page::load(&project, "report.html", &["--blink-settings=preferredColorScheme=0"]);
    assert!(page.screenshot[(2, 2)][1] > 220 && dark.screenshot[(2, 2)][1] < 40);
}

#[test]
fn a_warning_is_listed_once_and_a_long_name_breaks_between_its_words() {
    let project = Project::new();
    let long = "the_great_hall.of_the_mountain_king";
    for name in ["a", "b", "c", "d", "e", long] {
        project.write(&format!("{name}.obj"), ROOM);
    }
    let step = "{ points: { input: '*.obj', output: 'baked/{stem}.ply', count: 20 } }";
    project.write("pipeline.yaml", format!("steps: {{ dots: {step} }}"));
    project.json("build --report report.html");
    let page = Page::report(&project);
    assert_eq!(page.dom.matches("degenerate triangles").count(), 1, "{}", text(&page.dom));
    assert_says(&page.dom, &["6 built 1 warning"]);
    assert_says(page.section("problems"), &["dots (a.obj) dots (b.obj)", "and 2 more"]);
    assert!(page.card("dots (e.obj)").contains(r##"<a href="#warning-0">1 warning</a>"##));
    let file = fs::read_to_string(project.path("report.html")).unwrap();
    assert!(file.contains("baked/<wbr>the_<wbr>great_<wbr>hall.of_"));
}

#[test]
fn a_thumbnail_frames_what_stands_on_a_wide_ground() {
    let project = Project::new();
    let mut mesh = String::new();
    for x in 0..60 {
        mesh += &format!("v {x} 0 0 1 0 0\nv {} 0 0 1 0 0\nv {x} 40 0 1 0 0\nf -3 -2 -1\n", x + 1);
    }
    mesh += "v -9e3 0 -9e3 0 0 1\nv 0 0 9e3 0 0 1\nv 9e3 0 -9e3 0 0 1\nf -3 -2 -1\n";
    project.write("fence.obj", mesh);
    let step = "{ simplify: { input: fence.obj, output: fence.ply, triangles: 100 } }";
    project.write("pipeline.yaml", format!("steps: {{ fence: {step} }}"));
    project.json("build --report report.html");
    let [fence] = Page::report(&project).thumbnails(["fence"]);
    assert!(count(&fence, |pixel| pixel[0] > 100) > 2000);
}

#[test]
fn thumbnails_show_each_kind_of_asset() {
    let project = scan();
    project.write("scan/left.png", png(80, |_, _| MAGENTA));
    project.write("scan/right.png", png(80, |_, _| CYAN));
    project.write("lamp.ies", LAMP);
    // Only the floor is red, and only from inside.
    let floor =
        "v 0 .01 0 1 0 0\nv 0 .01 1 1 0 0\nv 1 .01 1 1 0 0\nv 1 .01 0 1 0 0\nf -4 -3 -2 -1\n";
    let white =
        |line: &str| format!("{line}{}\n", if line.starts_with('v') { " 1 1 1" } else { "" });
    project.write("room.obj", ROOM.lines().map(white).collect::<String>() + floor);
    project.write("stripes.png", png(512, |x, _| [255 * (x % 2) as u8; 3]));
    let sky = |_, y| Rgb(if y < 8 { [5.0, 10.0, 40.0] } else { [10.0, 2.0, 1.0] });
    image::Rgb32FImage::from_fn(32, 16, sky).save(project.path("sky.exr")).unwrap();
    let directions = ["000 p?000", "045 p?000", "045 p?090", "045 p?180", "045 p?270"];
    for (light, view) in directions.iter().flat_map(|light| directions.map(|view| (light, view))) {
        let name = format!("cloth/tl{} tv{}.png", light.replace('?', "l"), view.replace('?', "v"));
        project.write(&name, png(8, |_, _| [40, 180, 40]));
    }
    let steps = "  shade: { ao: { input: room.obj, output: room.ply, rays: 16, distance: 0.005 } }
  packed: { ao: { input: room.obj, output: room.glb, rays: 16, distance: 0.005 } }
  transfer: { sh: { input: scan/wall.obj, output: wall.prt, rays: 16 } }
  lighting: { sh: { input: sky.exr, output: sky.json } }
  dots: { points: { input: scan/wall.obj, output: dots.csv, count: 100 } }
  kernel: { points: { shape: square, output: kernel.json, count: 16 } }
  lamp: { light: { input: lamp.ies, output: lamp.ktx2, size: 64 } }
  converted: { light: { input: lamp.ies, output: lamp.ldt } }
  diagram: { light: { input: lamp.ies, output: lamp.svg } }
  cloth: { btf: { input: cloth, output: cloth.mlvq, ssim: 0.9 } }
  stripes: { vt: { input: flat, output: flat.vt, codec: png } }
  sky: { upsample: { input: sky.exr, output: big.exr, method: lanczos } }
";
    project.write("flat/stripes.png", fs::read(project.path("stripes.png")).unwrap());
    project.write("pipeline.yaml", [PIPELINE, steps].concat());
    project.json("build --report report.html");

    let page = Page::report(&project);
    let [masks, wall, shade, packed, transfer, lighting, dots] =
        page.thumbnails(["masks", "wall", "shade", "packed", "transfer", "lighting", "dots"]);
    let [kernel, lamp, converted, diagram, cloth, stripes, sky] =
        page.thumbnails(["kernel", "lamp", "converted", "diagram", "cloth", "stripes", "sky"]);
    let leads =
        |pixel: Rgb<u8>, high: usize, low: usize| pixel[high] > pixel[low].saturating_add(40);
    assert!(is_near(masks[(30, 120)], [255; 3]) && is_near(masks[(170, 30)], [0; 3]));
    assert!(leads(wall[(75, 100)], 0, 1) && leads(wall[(125, 50)], 1, 0));
    for room in [shade, packed] {
        assert!(leads(room[(100, 120)], 0, 1) && room[(100, 50)][1] > 120);
        assert!(is_near(room[(3, 3)], BACKDROP));
    }
    assert!(!is_near(transfer[(100, 75)], BACKDROP) && is_near(transfer[(3, 3)], BACKDROP));
    assert!(leads(lighting[(147, 40)], 2, 0) && leads(lighting[(147, 114)], 0, 2));
    assert!(count(&dots, |it| leads(it, 0, 1)) > 200 && count(&dots, |it| leads(it, 1, 0)) > 200);
    assert!((100..1000).contains(&count(&kernel, |pixel| pixel.0.iter().any(|it| *it > 150))));
    for lamp in [lamp, converted] {
        assert!(lamp[(100, 75)][1] > 230 && is_near(lamp[(100, 5)], [0; 3]));
    }
    assert!(count(&diagram, |pixel| pixel[0] > pixel[2].saturating_add(15)) > 50);
    assert!(leads(cloth[(100, 75)], 1, 0) && is_near(cloth[(3, 3)], BACKDROP));
    assert_says(page.card("cloth"), &["Compression", "SSIM", "dB"]);
    // Half the light, where a mean of sRGB values would give 128.
    let row = (20..180).map(|x| f64::from(stripes[(x, 75)][1]));
    assert!(row.sum::<f64>() / 160.0 > 165.0);
    assert!(leads(sky[(100, 20)], 2, 0) && leads(sky[(100, 130)], 0, 2));
}

#[test]
fn a_check_reports_what_is_stale_and_survives_damaged_outputs() {
    let project = scan();
    let steps = "  shade: { ao: { input: scan/wall.obj, output: baked/wall.ply, rays: 4 } }
  code: { points: { shape: disk, output: baked/disk.wgsl, count: 4 } }\n";
    let gone = "  gone: { points: { shape: disk, output: baked/gone.json, count: 4 } }\n";
    project.write("pipeline.yaml", [PIPELINE, steps, gone].concat());
    project.json("build");
    project.json("build --check --report report.html");
    assert_says(&Page::report(&project).dom, &["Everything is up to date", "No job ran"]);

    project.write("pipeline.yaml", [PIPELINE, steps].concat());
    for name in ["baked/wall.ply", "baked/wall.vt/index", "baked/masks/left.png"] {
        let bytes = fs::read(project.path(name)).unwrap();
        project.write(name, &bytes[..bytes.len() / 2]);
    }
    project.fails("build --check --report report.html", 1);
    let page = Page::report(&project);
    assert_says(&page.dom, &["Out of date: 3 jobs would run", "would remove baked/gone.json"]);
    for title in ["shade", "wall"] {
        assert_says(page.card(title), &["stale", "it cannot be read", "Why it is due"]);
    }
    assert_eq!(values(page.card("masks"), "src").len(), 1);
    assert_says(page.card("code"), &["wgsl No thumbnail for this kind of file"]);
}

#[test]
fn failures_are_reported_without_the_paths_of_the_machine() {
    let (project, elsewhere) = (scan(), Project::new());
    let root = project.path("").canonicalize().unwrap().display().to_string();
    let report = || {
        let mut build = elsewhere.command("build --report new/report.html -f");
        assert_eq!(build.arg(&root).output().unwrap().status.code(), Some(1));
        let page = Page::load(&elsewhere, "new/report.html", &[]);
        assert!(!page.dom.contains(&root), "{}", text(&page.dom));
        page
    };
    fs::remove_file(project.path("scan/left.png")).unwrap();
    project.write(
        "pipeline.yaml",
        [PIPELINE, "  next: { vt: { input: baked/masks, output: next.vt } }"].concat(),
    );
    let page = report();
    assert_says(&page.dom, &["2 jobs failed"]);
    assert_says(page.section("problems"), &["wall failed", "left.png", "next blocked it needs"]);

    project.write("pipeline.yaml", PIPELINE.replace("tile:", "tiles:"));
    let page = report();
    assert_says(&page.dom, &["The pipeline cannot be built"]);
    assert_says(page.section("problems"), &["The pipeline pipeline.yaml:6:", "tiles"]);
    assert_eq!(fs::read_dir(elsewhere.path("new")).unwrap().count(), 1);
}

#[test]
fn a_large_build_bounds_its_thumbnails_and_lists_every_job() {
    let project = Project::new();
    for number in 0..260 {
        project.write(&format!("art/{number}.png"), png(4, |_, _| CYAN));
    }
    project.write("last.png", png(4, |_, _| MAGENTA));
    let last = "  last: { upsample: { input: last.png, output: end.png, method: lanczos } }";
    project.write("pipeline.yaml", format!("steps:\n{}{last}", enlarging("many", "art/*")));
    project.json("build --report report.html");

    let page = Page::report(&project);
    assert_eq!((page.all("article").len(), page.all("tr").len()), (200, 61));
    assert_eq!(values(page.card("last"), "src").len(), 1);
    assert_says(page.section("assets"), &["Thumbnails are limited to 200 of the 261 jobs"]);
    assert_says(page.section("others"), &["61 jobs", "it has not been built before"]);
    assert_says(page.section("timeline"), &["261 jobs ran", "The 60 longest"]);
}

#[test]
fn a_report_replaces_nothing_but_a_report() {
    let project = scan();
    let steps = "  a: { light: { input: lamp.html, output: lamp.svg } }
  b: { mask: { input: scan/wall.obj, output: masks.html } }\n";
    let pipeline = [PIPELINE, steps].concat();
    let files = [("steps.html", pipeline.as_str()), ("lamp.html", LAMP), ("notes.html", "<p>Mine")];
    files.iter().for_each(|(name, content)| project.write(name, content));
    for (path, cause) in [
        ("steps.html", "not a report"),
        ("notes.html", "not a report"),
        ("absent/../notes.html", "not a report"),
        ("scan/../lamp.html", "the input of `a`"),
        ("masks.html", "an output of `b`"),
        ("baked/wall.vt/report.html", "inside the store of `wall`"),
        ("notes.html/report.html", "cannot write"),
    ] {
        let messages = project.fails(&format!("build -f steps.html --report {path}"), 1);
        assert!(messages.contains(cause), "{path}: {messages}");
    }
    assert!(project.fails("build --report scan/wall.obj", 2).contains("must end in .html"));
    for (name, content) in files {
        assert_eq!(fs::read_to_string(project.path(name)).unwrap(), content);
    }
}
