//! Mip levels, and samples that repeat without seams.

use glam::{Vec2, uvec2, vec2};

use super::*;

#[test]
fn each_level_is_the_mean_light_of_the_texels_that_it_covers() {
    // Black chequers would come out far darker if they were averaged as sRGB.
    let surface = |texel: UVec2, view, light| {
        ((texel.x + texel.y) % 2) as f32 * reflected(texel, view, light)
    };
    let files =
        set_of(&dome(), "png", |view, light| png(SIZE, |texel| surface(texel, view, light)));
    let project = Project::with_set(&files);
    for method in METHODS {
        assert_eq!(
            project.json(&format!("btf set -o set.mlvq --method {method} --flip"))["levels"],
            4
        );
        let btf = project.packed("set.mlvq");
        for (level, size) in [(1.0, uvec2(6, 4)), (2.0, uvec2(3, 2)), (3.0, UVec2::ONE)] {
            for (number, cell) in texels().filter(|cell| cell.cmplt(size).all()).enumerate() {
                let [view, light] = [number, 4 * number + 3].map(|at| dome()[at % 15].direction());
                let covered =
                    Vec::from_iter(texels().filter(|&texel| texel / (SIZE / size) == cell));
                let sum: Vec3 = covered.iter().map(|&texel| surface(texel, view, light)).sum();
                let uv = (cell.as_vec2() + 0.5) / size.as_vec2() * vec2(1.0, -1.0);
                let found = PI * btf.material(0).unwrap().evaluate_lod(uv, level, view, light);
                let expected = sum / covered.len() as f32;
                assert!(found.abs_diff_eq(expected, 0.01), "{method}, {level}: {found} {expected}");
            }
        }
    }
    let report = project.json("btf set -o set.mlvq --no-mips");
    assert_eq!((&report["levels"], &report["mip_bytes"]), (&1.into(), &0.into()));
}

#[test]
fn a_tile_has_no_seam_and_keeps_its_threads() {
    // Threads that do not fit the sides, under a lamp that is brighter on one side.
    let cloth = |texel: UVec2, light: Vec3| {
        let phase = 2.0 * PI * texel.as_vec2() / vec2(7.0, 9.0);
        let threads = 1.0 + 0.25 * phase.x.sin() + 0.25 * phase.y.cos();
        Vec3::splat(light.z * threads * (0.2 + 0.004 * texel.x as f32))
    };
    let project = Project::with_set(&set_of(&dome()[..1], "png", |_, light| {
        png(uvec2(60, 50), |at| cloth(at, light))
    }));
    // The mean step between the lines at the edge, over the largest of any other two, on each axis;
    // and the brightness of the right against the left.
    let judge = |options: &str| {
        project.json(&format!("btf set -o set.mlvq {options}"));
        let btf = project.packed("set.mlvq");
        let material = btf.material(0).unwrap();
        let size = material.sample().size.as_uvec2();
        let value = |texel| material.evaluate_texel(texel, Vec3::Z, Vec3::Z).y;
        let line = |axis: usize, at: u32| {
            (0..size[1 - axis])
                .map(move |along| at * UVec2::AXES[axis] + along * UVec2::AXES[1 - axis])
        };
        let seam = |axis: usize| {
            let step = |at| {
                line(axis, at)
                    .map(|it| (value(it) - value(it + UVec2::AXES[axis])).abs())
                    .sum::<f32>()
            };
            step(size[axis] - 1) / (0..size[axis] - 1).map(step).fold(0.0, f32::max)
        };
        let strip =
            |first: u32| (first..first + 14).flat_map(|x| line(0, x)).map(value).sum::<f32>();
        (size, Vec2::from([0, 1].map(seam)), strip(size.x - 14) / strip(0))
    };
    let (_, seams, slope) = judge("");
    assert!(seams.min_element() > 1.5 && slope > 1.5, "{seams} {slope}");
    let (size, seams, slope) = judge("--tile");
    assert_eq!(size % uvec2(7, 9), UVec2::ZERO);
    assert!(seams.max_element() < 1.1 && (slope - 1.0).abs() < 0.05, "{seams} {slope}");
}
