//! Colours on vertices and faces.

use std::collections::BTreeSet;

use image::{Rgb, RgbImage};

use super::{SQUARE, colors, load};
use crate::project::Project;

const ORANGE: [u32; 4] = [200, 100, 50, 255];
const BLUE: [u32; 4] = [20, 60, 240, 255];

fn on_triangles(first: [u32; 4], second: [u32; 4]) -> BTreeSet<(u32, [u32; 4])> {
    [(0, first), (1, second)].into()
}

/// A square of two faces. Each pair is the extra properties of an element and their values.
fn ply(
    (of_vertex, vertex): (&str, &str),
    (of_face, [first, second]): (&str, [&str; 2]),
) -> Project {
    let corners =
        ["0 0 0", "1 0 0", "1 1 0", "0 1 0"].map(|it| format!("{it} {vertex}\n")).concat();
    let project = Project::new();
    let text = format!(
        "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\n\
        property float z\n{of_vertex}element face 2\nproperty list uchar int vertex_indices\n\
        {of_face}end_header\n{corners}3 0 1 2 {first}\n3 0 2 3 {second}\n"
    );
    project.write("a.ply", text);
    project
}

fn channels(kind: &str, count: usize) -> String {
    let names = ["red", "green", "blue", "alpha"];
    names[..count].iter().map(|name| format!("property {kind} {name}\n")).collect()
}

#[test]
fn a_ply_vertex_has_its_colour_in_any_type_or_as_a_list() {
    for (properties, values, warning) in [
        (channels("uchar", 4), "200 100 50 0", "alpha is 0 all over"),
        (channels("float", 4), "0.7843 0.3922 0.1961 0", "alpha is 0 all over"),
        (channels("ushort", 3), "200 100 50", "above 255"),
        (channels("ushort", 4), "51400 25700 12850 65535", ""),
        (channels("int", 3), "51400 25700 12850", ""),
        ("property list uchar uchar color\n".into(), "3 200 100 50", ""),
        ("property list uchar float rgba\n".into(), "4 0.7843 0.3922 0.1961 1", ""),
    ] {
        let (found, warnings) = colors(&ply((&properties, values), ("", [""; 2])), "a.ply");
        assert_eq!(found, on_triangles(ORANGE, ORANGE), "{properties}");
        assert!(
            warnings.contains(warning) && warnings.is_empty() == warning.is_empty(),
            "{warnings}"
        );
    }
    let (_, warnings) = colors(&ply(("property float rgb\n", "4.2e-39"), ("", [""; 2])), "a.ply");
    assert!(warnings.contains("`rgb` is not read"), "{warnings}");
}

#[test]
fn ply_faces_keep_their_colours_up_to_their_edges() {
    let (bytes, faces) = (channels("uchar", 3), ["200 100 50", "20 60 240"]);
    for vertices in [("", ""), (&*bytes, "255 255 255")] {
        let project = ply(vertices, (&bytes, faces));
        assert_eq!(colors(&project, "a.ply"), (on_triangles(ORANGE, BLUE), String::new()));
        assert_eq!(load(&project, "a.ply").positions.len(), 6);
    }
    let (found, warnings) = colors(&ply((&bytes, faces[1]), (&bytes, ["9 9 9"; 2])), "a.ply");
    assert_eq!(found, on_triangles(BLUE, BLUE));
    assert!(warnings.contains("the faces' colours are left out"));
}

#[test]
fn polypaint_colours_the_vertices_in_order_and_its_mask_is_no_alpha() {
    let project = Project::new();
    let triangle = |paint: &str| format!("v 0 0 0\nv 1 0 0\nv 1 1 0\n{paint}\nf -3 -2 -1\n");
    let first = triangle("#MRGB ffc8643200C86432\r\n#MRGB 80c86432");
    project.write("a.obj", first.clone() + &triangle(&format!("#MRGB {}", "ff143cf0".repeat(3))));
    assert_eq!(colors(&project, "a.obj"), (on_triangles(ORANGE, BLUE), String::new()));
    project.write("a.obj", first + &triangle(""));
    let (found, warnings) = colors(&project, "a.obj");
    assert_eq!(found, on_triangles(ORANGE, [255; 4]));
    assert!(warnings.contains("3 colours for 6 vertices"));
}

#[test]
fn a_scan_s_vertex_colours_yield_to_its_texture_only_where_it_has_one() {
    let project = Project::new();
    RgbImage::from_pixel(4, 4, Rgb([200, 100, 50])).save(project.path("c.png")).unwrap();
    project.write("a.mtl", "newmtl m\nmap_Kd c.png\n");
    let colored =
        |line: &str| format!("{line}{}\n", if line.starts_with("v ") { " 20 60 240" } else { "" });
    let start = format!(
        "mtllib a.mtl\n{}usemtl m\nf 1/1 2/2 3/3\n",
        String::from_iter(SQUARE.lines().map(colored))
    );
    project.write("a.obj", format!("{start}f 1/1 3/3 4/4\n"));
    let (found, warnings) = colors(&project, "a.obj");
    assert_eq!(found, on_triangles(ORANGE, ORANGE));
    assert!(warnings.contains("vertex colours") && load(&project, "a.obj").colors.is_empty());
    project.write("a.obj", format!("{start}f 1 3 4\n"));
    assert_eq!(colors(&project, "a.obj").0, on_triangles(ORANGE, BLUE));
    std::fs::remove_file(project.path("c.png")).unwrap();
    assert_eq!(colors(&project, "a.obj").0, on_triangles(BLUE, BLUE));
}
