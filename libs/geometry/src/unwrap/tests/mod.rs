mod audit;
mod meshes;

use std::f64::consts::TAU;
use std::ops::Range;

use bakehouse_assets::random::Random;
use glam::{Vec2, Vec3, vec3};

use super::{Atlas, Input, Settings, unwrap};
use audit::audit;
use meshes::Soup;

fn input(mesh: &Soup) -> Input<'_> {
    Input { positions: &mesh.positions, triangles: &mesh.triangles, ..Input::default() }
}

fn small() -> Settings {
    Settings { size: 256, ..Settings::default() }
}

fn audited(mesh: &Soup, input: &Input, settings: &Settings) -> Atlas {
    let atlas = unwrap(input, settings, &|_| Ok(())).unwrap();
    audit(mesh, settings, &atlas);
    atlas
}

fn plain(mesh: &Soup) -> Atlas {
    audited(mesh, &input(mesh), &small())
}

fn hold_on_ill_formed_meshes(seeds: Range<u64>, cells: usize) {
    for seed in seeds {
        println!("seed {seed}");
        let random = &mut Random(seed);
        let mesh = Soup::ill_formed(random, cells);
        let (size, padding) = (
            [200, 333, 2100][random.index(3)] * (cells as u32 / 20).max(1),
            random.index(5) as u32,
        );
        let mut settings = Settings { size, padding, ..Settings::default() };
        let first = audited(&mesh, &input(&mesh), &settings);
        assert!(
            first.page_count == 1 && (first.stretch < 1.1 || first.coverage < 0.2),
            "{}",
            first.stretch
        );
        match random.index(4) {
            0 => {
                settings.density = Some(first.density * 2.5);
                audited(&mesh, &input(&mesh), &settings);
            }
            1 => {
                // Seen from the front, charts fold, mirror and collapse.
                let front =
                    |vertex: u32| Vec3::from(mesh.positions[vertex as usize]).truncate().into();
                let uvs = &Vec::from_iter(mesh.triangles.iter().map(|it| it.map(front)));
                audited(&mesh, &Input { uvs, ..input(&mesh) }, &settings);
            }
            _ => {}
        }
    }
}

#[test]
fn ill_formed_meshes_get_no_overlap_no_flip_and_their_padding() {
    hold_on_ill_formed_meshes(0..24, 12);
}

#[test]
fn so_do_those_that_are_dense_enough_for_a_proxy() {
    hold_on_ill_formed_meshes(100..103, 100);
}

#[test]
fn a_square_fills_the_page_but_for_half_the_padding() {
    // This many faces take the proxy and the multigrid.
    for cells in [1, 150] {
        let atlas = plain(&Soup::grid(cells, |u, v| vec3(3.0 * u, 4.0 * u, 5.0 * v)));
        assert_eq!((atlas.charts, atlas.seam_length), (1, 0.0));
        assert!((atlas.density * 5.0 - 254.0).abs() < 0.1, "{}", atlas.density);
        assert!((atlas.stretch - 1.0).abs() < 1e-5, "{}", atlas.stretch);
    }
}

#[test]
fn a_cylinder_unrolls_from_one_straight_seam() {
    let atlas = plain(&Soup::cylinder(24, 6.0));
    assert_eq!(atlas.charts, 1);
    assert!((atlas.seam_length - 6.0).abs() < 0.05, "{}", atlas.seam_length);
    assert!((atlas.stretch - 1.0).abs() < 1e-5, "{}", atlas.stretch);
}

#[test]
fn a_sphere_trades_stretch_for_seams() {
    let mesh = Soup::sphere(32);
    let [tight, loose] = [0.002, 0.03]
        .map(|stretch| audited(&mesh, &input(&mesh), &Settings { stretch, ..small() }));
    assert!(tight.stretch < 1.004 && loose.stretch < 1.04, "{} {}", tight.stretch, loose.stretch);
    assert!(loose.seam_length < tight.seam_length && loose.seam_length < 2.5 * TAU);
}

#[test]
fn hard_edges_end_charts_and_smooth_ones_need_not() {
    let mesh = Soup::cube();
    let flat = |triangle: &[u32; 3]| {
        let [a, b, c] = triangle.map(|it| Vec3::from(mesh.positions[it as usize]));
        [(b - a).cross(c - a).to_array(); 3]
    };
    let hard = Input { normals: &Vec::from_iter(mesh.triangles.iter().map(flat)), ..input(&mesh) };
    let atlas = audited(&mesh, &hard, &small());
    assert_eq!((atlas.charts, atlas.seam_length), (6, 12.0));
    assert!(audited(&mesh, &hard, &Settings { hard_angle: 100.0, ..small() }).charts < 6);
    assert!(plain(&mesh).seam_length < 12.0);
}

#[test]
fn a_soup_is_welded_but_not_across_objects() {
    let (sheet, mut soup) = (Soup::grid(4, |u, v| vec3(u, v, 0.0)), Soup::default());
    for triangle in &sheet.triangles {
        let positions = triangle.map(|it| sheet.positions[it as usize]).to_vec();
        soup.add(&Soup { positions, triangles: vec![[0, 1, 2]] }, |it| it);
    }
    assert_eq!(plain(&soup).charts, 1);
    let objects = &Vec::from_iter((0..32).map(|face| face / 16));
    assert_eq!(audited(&soup, &Input { objects, ..input(&soup) }, &small()).charts, 2);
}

#[test]
fn a_density_is_kept_on_as_many_pages_as_it_takes() {
    let mesh = Soup::grid(16, |u, v| vec3(8.0 * u, 8.0 * v, 0.0));
    let atlas = audited(&mesh, &input(&mesh), &Settings { density: Some(100.0), ..small() });
    assert!(atlas.page_count >= 10 && atlas.shrunk_charts == 0);
    for [a, b, _] in atlas.uvs.iter().step_by(2) {
        assert!((Vec2::from(*a).distance((*b).into()) * 256.0 - 50.0).abs() < 0.01);
    }
    let one_face = Soup::grid(1, |u, v| vec3(8.0 * u, 8.0 * v, 0.0));
    let atlas =
        audited(&one_face, &input(&one_face), &Settings { density: Some(100.0), ..small() });
    assert_eq!(atlas.shrunk_charts, 2);
}

#[test]
fn repacking_keeps_the_shape_of_charts_and_unstacks_mirrored_ones() {
    let mesh = Soup::grid(4, |u, v| vec3(u - 0.5, v, 0.0));
    let squeezed = |vertex: u32| {
        [mesh.positions[vertex as usize][0].abs() * 6.0, mesh.positions[vertex as usize][1]]
    };
    let uvs = &Vec::from_iter(mesh.triangles.iter().map(|it| it.map(squeezed)));
    let atlas = audited(&mesh, &Input { uvs, ..input(&mesh) }, &small());
    assert_eq!((atlas.charts, atlas.recut_triangles), (2, 0));
    for corners in atlas.uvs.iter().step_by(2) {
        let [a, b, c] = corners.map(Vec2::from);
        assert!((a.distance(b) / b.distance(c) - 6.0).abs() < 1e-3);
    }
    let palette = &vec![[[0.5; 2]; 3]; 32];
    assert_eq!(
        audited(&mesh, &Input { uvs: palette, ..input(&mesh) }, &small()).recut_triangles,
        32
    );
    let thread = &Vec::from_iter(uvs.iter().map(|it| it.map(|[u, v]| [u, v * 1e-3])));
    assert_eq!(
        audited(&mesh, &Input { uvs: thread, ..input(&mesh) }, &small()).recut_triangles,
        32
    );
}

#[test]
fn thousands_of_loose_faces_fit_or_are_refused() {
    let (face, mut mesh) = (Soup::grid(1, |u, v| vec3(u, v, 0.0)), Soup::default());
    (0..2500).for_each(|it| {
        mesh.add(&face, |point| point * (1.0 + (it % 7) as f32) + Vec3::Z * it as f32)
    });
    assert!(audited(&mesh, &input(&mesh), &Settings::default()).coverage > 0.6);
    assert!(unwrap(&input(&mesh), &Settings { size: 128, ..small() }, &|_| Ok(())).is_err());
}

#[test]
fn the_thread_count_changes_nothing() {
    let mut mesh = Soup::sphere(48);
    mesh.add(&Soup::ill_formed(&mut Random(7), 20), |it| it.clamp_length_max(9.0));
    let [one, many] = [1, 5].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| unwrap(&input(&mesh), &small(), &|_| Ok(())).unwrap())
    });
    assert!(one == many);
}
