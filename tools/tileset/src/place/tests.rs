use std::path::Path;

use bakehouse_assets::{Disk, mesh};
use clap::{Args, FromArgMatches};

use super::*;

const CORNERS: [[f64; 3]; 3] = [[0.0; 3], [1500.001, 0.0, 10.0], [0.0, 1200.002, -5.0]];

/// A code, a place, and the Earth-centred places of `CORNERS` from there, by PROJ 9.5.1.
#[rustfmt::skip]
const SURVEYS: [(u32, [f64; 3], [[f64; 3]; 3]); 5] = [
    (32631, [448251.795, 5402932.125, 88.5], [[4207778.2337, 168680.7733, 4774336.5784], [4207714.1703, 170179.9226, 4774353.1111], [4206873.1462, 168633.3802, 4775123.7868]]),
    (32756, [334900.25, 6252288.75, 25.0], [[-4646986.6802, 2553087.1978, -3533281.0533], [-4647703.3405, 2551769.5902, -3533308.1482], [-4647578.8738, 2553388.7903, -3532281.7670]]),
    (25833, [-20000.5, 6700000.125, -30.0], [[3171686.7638, 312479.8765, 5506239.6176], [3171363.6734, 313935.7800, 5506353.7408], [3170678.9669, 312210.2564, 5506825.5412]]),
    (26910, [551000.0, 4180000.5, 3000.0], [[-2707889.6666, -4263503.9042, 3886773.9741], [-2706629.6449, -4264320.1262, 3886772.6449], [-2707486.8809, -4262883.5953, 3887720.2455]]),
    (7855, [320000.0, 5812000.0, 40.0], [[-4130032.8051, 2896730.2800, -3889852.2094], [-4130883.8090, 2895495.4017, -3889884.1733], [-4130646.8802, 2897128.8969, -3888901.3857]]),
];

/// Where the corners of a triangle come to lie, with the placed mesh and the warnings.
fn placed(flags: &str, corners: [DVec3; 3]) -> Result<([DVec3; 3], Mesh, Vec<String>)> {
    let command = PlaceOptions::augment_args(clap::Command::new("").no_binary_name(true));
    let matches = command.try_get_matches_from(flags.split_whitespace()).map_err(Error::new)?;
    let obj = corners.map(|it| format!("v {} {} {}\n", it.x, it.y, it.z)).concat();
    let normal = (corners[1] - corners[0]).cross(corners[2] - corners[0]).normalize();
    let obj = format!("{obj}vn {} {} {}\nf 1//1 2//1 3//1\n", normal.x, normal.y, normal.z);
    let (mut mesh, mut warnings) =
        (mesh::decode(obj.as_bytes(), Path::new("a.obj"), &Disk)?, Vec::new());
    let options = PlaceOptions::from_arg_matches(&matches).unwrap();
    let transform = options.apply(&mut mesh, &mut |it| warnings.push(it))?.unwrap_or_default();
    let local = [0, 1, 2].map(|index| Vec3::from(mesh.positions[index]));
    let facet = (local[1] - local[0]).cross(local[2] - local[0]).normalize();
    assert!(facet.distance(mesh.normals[0].into()) < 1e-3 && mesh.origin == [0.0; 3], "{flags}");
    Ok((local.map(|it| (transform * Y_UP_TO_Z_UP).transform_point3(it.as_dvec3())), mesh, warnings))
}

fn assert_at(flags: &str, corners: [DVec3; 3], expected: [DVec3; 3]) -> (Mesh, Vec<String>) {
    let (found, mesh, warnings) = placed(flags, corners).unwrap();
    assert!((0..3).all(|it| found[it].distance(expected[it]) < 4e-4), "{flags}: {found:?}");
    (mesh, warnings)
}

#[test]
fn utm_is_within_half_a_millimetre_of_proj_over_kilometres() {
    for (code, [x, y, z], expected) in SURVEYS {
        let (near, expected) = (CORNERS.map(DVec3::from), expected.map(DVec3::from));
        let far = near.map(|it| it + DVec3::new(x, y, z));
        let (_, warnings) = assert_at(&format!("--epsg {code}"), far, expected);
        assert_eq!(warnings.len(), usize::from(code < 32601));
        assert_at(&format!("--epsg EPSG:{code}"), far.map(|it| Up::Z.rotation() * it), expected);
        assert_at(
            &format!("--epsg {code} --easting {x} --northing {y} --height {z}"),
            near,
            expected,
        );
        let (mesh, _) = assert_at("--epsg 4978", expected, expected);
        assert!(mesh.normals[0][1] > 0.999);
    }
}

#[test]
fn a_heading_turns_clockwise_about_the_zero() {
    // Here east is +Y, north +Z and up +X.
    let ground = DVec3::X * (Geodetic::RADIUS + 7.0);
    let (corners, flags) =
        ([DVec3::X, DVec3::Y, DVec3::NEG_Z], "--longitude 0 --latitude 0 --height 7");
    assert_at(flags, corners, [DVec3::Y, DVec3::X, DVec3::Z].map(|it| ground + it));
    let turned = [DVec3::NEG_Z, DVec3::X, DVec3::Y].map(|it| ground + it);
    assert_at(&format!("{flags} --heading 90"), corners, turned);
    assert_at(&format!("{flags} --heading 90 --up z"), [DVec3::X, DVec3::Z, DVec3::Y], turned);
    let (found, ..) =
        placed("--longitude -70.5 --latitude -33.25", [DVec3::ZERO, DVec3::X, DVec3::Z]).unwrap();
    assert!(found[0].distance(DVec3::new(1782302.6664, -5033067.4656, -3477179.1648)) < 1e-3);
}

#[test]
fn far_coordinates_are_kept_or_pinned_with_a_warning() {
    let far = CORNERS.map(|it| DVec3::from(it) + DVec3::from(SURVEYS[0].1));
    assert_eq!(assert_at("--up z", far, far).1.len(), 1);
    assert!(placed("", far).unwrap().2[0].contains("+Y is taken as up"));
    let (found, _, warnings) = placed("--up z --longitude 0 --latitude 0", far).unwrap();
    assert!((found[2].x - Geodetic::RADIUS).abs() < 1e-3 && warnings.len() == 1);
}

#[test]
fn what_is_no_place_is_refused() {
    for (flags, words) in [
        ("--epsg 32631", "no place in a UTM zone"),
        ("--epsg 4978", "km from the ground"),
        ("--epsg 27700", "EPSG:27700 is no UTM zone"),
        ("--epsg 4326", "has degrees"),
        ("--longitude 2 --latitude NaN", "from -90 to 90"),
        ("--longitude 2", "--latitude"),
    ] {
        let error = placed(flags, CORNERS.map(DVec3::from)).unwrap_err();
        assert!(error.cause().contains(words), "{flags}: {error}");
    }
}
