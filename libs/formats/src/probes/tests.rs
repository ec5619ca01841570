use super::*;

/// Each probe has a uniform radiance that is linear in its position.
fn ramp() -> ProbeGrid {
    let (min, max) = (DVec3::new(-1.0, 0.0, 2.0), DVec3::new(2.0, 1.0, 6.0));
    let mut grid =
        ProbeGrid { min, max, counts: UVec3::new(3, 1, 2), probes: Vec::new(), has_direct: true };
    for index in 0..6 {
        let mut probe = [Vec3::ZERO; 9];
        probe[0] = (grid.position(index).as_vec3() + 1.0) * (4.0 * PI).sqrt();
        grid.probes.push(probe);
    }
    grid
}

#[test]
fn light_is_linear_between_probes_and_constant_beyond_them() {
    for (point, expected) in
        [([0.2, 0.9, 4.5], [1.2, 1.5, 5.5]), ([-9.0, 9.0, 9.0], [0.5, 1.5, 6.0])]
    {
        let found = ramp().irradiance(point.into(), Vec3::Y) / PI;
        assert!(found.distance(expected.into()) < 1e-5, "{found}");
    }
}

#[test]
fn a_file_reads_back_and_never_when_it_is_cut_short_or_does_not_add_up() {
    let text = ramp().to_json();
    assert!(ProbeGrid::is_meant(text.as_bytes()));
    assert_eq!(ProbeGrid::from_json(text.as_bytes()).unwrap(), ramp());
    for length in 0..text.trim_end().len() {
        assert!(ProbeGrid::from_json(&text.as_bytes()[..length]).is_err());
    }
    for (old, new, words) in [
        ("[3,1,2]", "[3,2,2]", "12 cells, but 6 probes"),
        ("[3,1,2]", "[4000000000,4000000000,4000000000]", "past the limit"),
        ("[2.0,1.0,6.0]", "[2.0,0.0,6.0]", "longer than 0"),
        ("[0.0, 0.0, 0.0]", "[1e35, 0, 0]", "out of range"),
        ("\"version\": 1", "\"version\": 2", "version 2"),
    ] {
        let error = ProbeGrid::from_json(text.replace(old, new).as_bytes()).unwrap_err();
        assert!(error.cause().contains(words), "{error}");
    }
}
