//! The normals that OBJ's smoothing groups imply.

use glam::Vec3;

use super::load;
use crate::project::Project;

/// −X, +X, −Y, +Y, −Z and +Z, each after its `s` statement.
fn cube(groups: [&str; 6]) -> Project {
    let corners = (0..8).map(|it| format!("v {} {} {}\n", it >> 2, it >> 1 & 1, it & 1));
    let faces = ["1 2 4 3", "5 7 8 6", "1 5 6 2", "3 4 8 7", "1 3 7 5", "2 6 8 4"];
    let faces = groups.iter().zip(faces).map(|(group, face)| format!("{group}\nf {face}\n"));
    let project = Project::new();
    project.write("cube.obj", String::from_iter(corners.chain(faces)));
    project
}

/// How many vertices of `ao`'s output have a normal along an axis, across an edge, and across a corner.
fn census(project: &Project) -> [usize; 3] {
    project.json("ao cube.obj -o cube.glb --rays 1");
    let mesh = load(project, "cube.glb");
    let mut counts = [0; 3];
    for (position, normal) in mesh.positions.iter().zip(&mesh.normals) {
        let outward = (Vec3::from(*position) - 0.5).signum();
        let expected =
            Vec3::select(Vec3::from(*normal).abs().cmpgt(Vec3::splat(0.1)), outward, Vec3::ZERO);
        assert!(
            expected.normalize().abs_diff_eq((*normal).into(), 1e-3),
            "{normal:?} at {position:?}"
        );
        counts[expected.length_squared() as usize - 1] += 1;
    }
    counts
}

#[test]
fn faces_are_smooth_within_a_group_and_flat_outside_any() {
    assert_eq!(census(&cube(["s off", "", "", "", "", ""])), [24, 0, 0]);
    assert_eq!(census(&cube(["s 1", "s 2", "s 3", "s 4", "s 5", "s 6"])), [24, 0, 0]);
    assert_eq!(census(&cube([""; 6])), [0, 0, 8]);
    assert_eq!(census(&cube(["s on", "", "", "", "", ""])), [0, 0, 8]);
    // A tube with two caps.
    assert_eq!(census(&cube(["s 1", "", "", "", "s 0", ""])), [8, 8, 0]);
    assert_eq!(census(&cube(["s 1", "", "", "", "s 2", "s 3"])), [8, 8, 0]);
}

#[test]
fn sh_gives_each_flat_face_its_own_vertices() {
    let project = cube(["s off", "", "", "", "", ""]);
    assert_eq!(project.json("sh cube.obj -o cube.prt")["vertices"], 24);
}
