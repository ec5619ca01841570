//! The page's files, and what `info`, `verify` and the report make of a site.

use std::fs;

use bakehouse_formats::tileset::content_name;
use serde_json::{Value, json};

use super::site::{SMALL, png, wall};
use crate::project::Project;

fn baked(flags: &str) -> Project {
    let project = Project::new();
    project.write("photo.png", png(128, |uv| uv.extend(0.5).extend(1.0)));
    wall(&project, 1.0, "map_Kd photo.png");
    project.json(&format!("tileset wall.obj -o site {SMALL} {flags}"));
    project
}

fn text(project: &Project, name: &str) -> String {
    fs::read_to_string(project.path(name)).unwrap()
}

#[test]
fn a_title_stays_text_and_the_page_is_one_file() {
    let page = text(&baked("--title </title>\"&{{script}}"), "site/index.html");
    assert!(page.contains("<title>&lt;/title&gt;&quot;&amp;{{script}}</title>"));
    assert_eq!(page.matches("class Stage").count(), 1);
    assert!(!page.contains("from \"./"));
}

#[test]
fn libraries_are_copied_as_far_as_they_are_imported() {
    let project = baked("");
    let write = |name: &str, text: &str| project.write(&format!("node_modules/{name}"), text);
    let addons = "controls/OrbitControls environments/RoomEnvironment loaders/GLTFLoader libs/meshopt_decoder.module";
    for addon in addons.split(' ').chain(["utils/Used", "utils/Unused"]) {
        write(
            &format!("three/examples/jsm/{addon}.js"),
            "import {\n\ta\n} from '../utils/Used.js';\n",
        );
    }
    write("three/build/three.module.js", "");
    write("3d-tiles-renderer/build/index.three.js", "export { b } from \"./chunk.js\";");
    write("3d-tiles-renderer/build/chunk.js", "import { c } from \"three\";");
    for (package, version) in [("three", "0.188.0"), ("3d-tiles-renderer", "0.5.3")] {
        write(&format!("{package}/package.json"), &json!({ "version": version }).to_string());
        write(&format!("{package}/LICENSE"), package);
    }
    let bake = "tileset wall.obj -o site --libraries node_modules";
    project.json(bake);
    assert!(!text(&project, "site/index.html").contains("https://"));
    assert_eq!(text(&project, "site/lib/three@0.188.0/LICENSE"), "three");
    let has = |name: &str| project.path("site/lib").join(name).exists();
    assert!(
        has("3d-tiles-renderer@0.5.3/build/chunk.js")
            && has("three@0.188.0/examples/jsm/utils/Used.js")
    );
    assert!(!has("three@0.188.0/examples/jsm/utils/Unused.js"));

    write("3d-tiles-renderer/build/chunk.js", "import { c } from \"../../../wall.obj\";");
    assert!(project.fails(bake, 1).contains("which the page does not have"));
    write("three/package.json", "{ \"version\": \"0.1.0\" }");
    assert!(project.fails(bake, 1).contains("needs version 0.188.0, and this one is 0.1.0"));
}

#[test]
fn info_gives_the_size_and_the_place_of_a_folder_its_json_and_an_archive() {
    let flags = "--longitude -70.5 --latitude -33.25 --height 100 --heading 90 --credit Ann";
    let project = baked(flags);
    project.json(&format!("tileset wall.obj -o site.3tz {SMALL} {flags}"));
    let info = project.json("info site");
    for other in ["site/tileset.json", "site.3tz"] {
        assert_eq!(project.json(&format!("info {other}")), info);
        assert_eq!(project.json(&format!("verify {other}"))["ok"], true);
    }
    let tiles = fs::read_dir(project.path("site/tiles")).unwrap().count();
    assert!(tiles > 1 && info["tiles"] == tiles && info["credit"] == "Ann", "{info}");
    let is_near = |pointer, value: f64, slack| {
        (info.pointer(pointer).unwrap().as_f64().unwrap() - value).abs() < slack
    };
    // The wall's middle is 2 m up, and 2 m to the south.
    assert!(
        is_near("/location/longitude", -70.5, 1e-8) && is_near("/location/height", 102.0, 1e-3)
    );
    assert!(
        is_near("/location/latitude", -33.25 - 2.0 / 110_909.0, 1e-8)
            && is_near("/size/2", 4.0, 0.01)
    );

    project.write("game/tileset.json", "{ \"tilewidth\": 16 }");
    project.write("game/a.png", png(4, |_| glam::Vec4::ONE));
    assert_eq!(project.json("info game")["kind"], "images");
}

#[test]
fn verify_finds_each_fault_of_a_site() {
    let project = baked("");
    assert_eq!(project.json("verify site"), json!({ "ok": true, "checked": 1, "skipped": 1 }));
    let json: Value = serde_json::from_str(&text(&project, "site/tileset.json")).unwrap();
    let name = json["root"]["children"][0]["content"]["uri"].as_str().unwrap();
    let tile = fs::read(project.path("site").join(name)).unwrap();
    let cut = &tile[..tile.len() - 40];
    project.write(&format!("site/{}", content_name(cut)), cut);
    project.write(&format!("site/{}", content_name(b"other")), &tile);
    for (pointer, value, words) in [
        ("/children/0/content/uri", json!("tiles/gone.glb"), "gone.glb: cannot read"),
        ("/children/0/content/uri", json!(content_name(cut)), &*content_name(cut)),
        ("/children/0/content/uri", json!(content_name(b"other")), "damaged or misnamed"),
        ("/children/0/content/uri", json!("../wall.obj"), "leads out"),
        ("/children/0/boundingVolume/box/1", json!(0.1), "outside its bounds"),
        ("/boundingVolume/box/3", json!(1.9), "m outside"),
    ] {
        let mut edited = json.clone();
        *edited["root"].pointer_mut(pointer).unwrap() = value;
        project.write("site/tileset.json", edited.to_string());
        let message = project.fails("verify site", 1).replace('\\', "/");
        assert!(message.contains(words), "{message}");
    }
    fs::remove_file(project.path("site/tileset.json")).unwrap();
    assert!(project.fails("verify site", 1).contains("tileset.json: cannot read"));
}

#[test]
fn the_report_shows_a_site_as_one_asset() {
    let project = baked("");
    project.write(
        "pipeline.yaml",
        "version: 1\nsteps: { web: { tileset: { input: wall.obj, output: web } } }",
    );
    project.json("build --report report.html");
    let report = text(&project, "report.html");
    assert!(report.contains("The coarsest tile") && !report.contains(".glb"));
}
