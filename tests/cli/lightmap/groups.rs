//! Light groups, and lights whose direct light is left out.

use std::fs;

use super::*;

const FLAGS: &str = "--size 24 --samples 8 --bounces 1";

fn two_lamps(desk: &str) -> String {
    format!(
        "lights: [
        point: {{ name: desk, position: [0.5, 1, 0.5], {desk} }},
        point: {{ name: hall, position: [1.5, 1, 1], candela: 10, color: [0, 0, 1] }}]"
    )
}

fn project_with(desk: &str) -> Project {
    let project = Project::new();
    write_obj(&project, "level", &[("Kd 0.5 0.5 0.5", &room([0.0; 3], [2.0, 2.0, 1.5]))]);
    write_scene(&project, &two_lamps(desk));
    project
}

/// The bytes of the lightmap, and whether rays were traced for it.
fn run(project: &Project, flags: &str, threads: &str) -> (Vec<u8>, bool) {
    let mut command = project.command(&format!("lightmap scene.yaml -o out.exr {FLAGS} {flags}"));
    let output = command.env("RAYON_NUM_THREADS", threads).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    (
        fs::read(project.path("out.exr")).unwrap(),
        !String::from_utf8_lossy(&output.stderr).contains("no rays"),
    )
}

#[test]
fn a_change_of_colour_traces_nothing_and_gives_the_bytes_of_a_clean_bake() {
    let project = project_with("candela: 10");
    let (first, is_traced) = run(&project, "", "2");
    assert!(is_traced);
    let changed = "candela: 40, dimmer: 0.125, color: [1, 0.5, 0.25]";
    let clean = run(&project_with(changed), "", "1").0;
    assert!(clean != first);
    assert!(run(&project, "--dim de*=0.5 --tint desk=1,0.5,0.25", "2") == (clean.clone(), false));
    write_scene(&project, &two_lamps(changed));
    assert!(run(&project, "", "2") == (clean, false));

    write_scene(&project, &two_lamps("candela: 10, radius: 0.1"));
    assert!(run(&project, "", "2").1);
    write_obj(&project, "level", &[("Kd 0.5 0.6 0.5", &room([0.0; 3], [2.0, 2.0, 1.5]))]);
    assert!(run(&project, "", "2").1);
    let message = project.fails("lightmap scene.yaml -o out.exr --dim lamp=1", 1);
    assert!(
        message.contains("no light \"lamp\"") && message.contains("\"desk\", \"hall\""),
        "{message}"
    );
}

#[test]
fn one_lamp_s_direct_light_is_left_out_and_its_bounce_stays() {
    let project = project_with("candela: 10, color: [1, 0, 0], bake: indirect");
    let texels = Bake::of(&project, FLAGS).texels(|_| true);
    let mean = texels.iter().map(|it| it.lux).sum::<Vec3>() / texels.len() as f32;
    let direct = 40.0 * std::f32::consts::PI / 20.0;
    assert_within(mean.x, 0.5 * direct, 0.05);
    assert_within(mean.z, 1.5 * direct, 0.05);
}
