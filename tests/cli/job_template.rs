//! `export pipeline.yaml`, as the Open Job Description project's own program reads and runs it.

use std::process::Command;

use crate::studio::{JOBS, checkout, hashes, reference};

#[test]
#[ignore = "needs openjd"]
fn with_peer_openjd_accepts_the_template_and_runs_it_to_the_same_bytes() {
    let project = checkout();
    let text = std::fs::read_to_string(project.path("pipeline.yaml")).unwrap();
    let long = format!("  --{}: {{ resources: {{ cpus: 3, memory: 2G }},", "é \"x\"".repeat(20));
    let text = text.replace("  dots: {", &long).replace("  disk:", "  finish:");
    project.write("pipeline.yaml", text + "profiles: { final: }\n");
    let openjd = |arguments: &[&str]| {
        let program = std::env::var_os("BAKEHOUSE_OPENJD").expect("`cargo xtask test` installs it");
        let output =
            Command::new(program).args(arguments).current_dir(project.path("")).output().unwrap();
        let said = [output.stdout, output.stderr].concat();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&said));
    };
    project.json("export pipeline.yaml -o job.yaml --profile final");
    openjd(&["check", "job.yaml"]);
    openjd(&["run", "job.yaml", "-p", concat!("Bakehouse=", env!("CARGO_BIN_EXE_bakehouse"))]);
    assert_eq!(hashes(&project, "baked"), reference(|_| ()));
    assert_eq!(project.json("build --check")["fresh"], JOBS);

    // By now the records tell of the texture that only the MTL file names.
    project.json("export pipeline.yaml -o farm/job.json");
    openjd(&["check", "farm/job.json"]);
    let template: serde_json::Value =
        serde_json::from_slice(&std::fs::read(project.path("farm/job.json")).unwrap()).unwrap();
    let step = |name: &str| {
        template["steps"].as_array().unwrap().iter().find(|it| it["name"] == name).unwrap()
    };
    assert_eq!(step("wall")["dependencies"], serde_json::json!([{ "dependsOn": "big" }]));
    assert_eq!(step("lamps")["dependencies"], serde_json::json!([{ "dependsOn": "tables" }]));
    assert_eq!(template["steps"][4]["hostRequirements"]["amounts"][1]["min"], 2048);
}

#[test]
fn a_template_never_replaces_its_pipeline() {
    let messages = checkout().fails("export pipeline.yaml -o pipeline.yaml", 1);
    assert!(messages.contains("a file that is no template"), "{messages}");
}
