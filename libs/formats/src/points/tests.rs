use glam::{DMat4, DVec3};

use super::*;

fn set(count: u32, origin: [f64; 3], space: Space) -> PointSet {
    let point = |index: u32| Point {
        position: [index as f32 / 4.0, 1.0, -2.5],
        normal: [0.6, 0.8, 0.0],
        uv: [0.1, index as f32],
        color: [index as u8, !index as u8, 7, index as u8],
        radius: 0.3,
        triangle: index * 1000,
        barycentrics: [0.25, 0.7],
        object: index % 2,
    };
    let stretched =
        DMat4::from_translation(DVec3::Z) * DMat4::from_scale(DVec3::new(2.0, 1.0, 1.0));
    let objects = [("\"Tür\"\nend_header\n🚪", stretched), ("", DMat4::IDENTITY)];
    let objects = objects
        .map(|(name, matrix)| Object { name: name.to_owned(), transform: matrix.to_cols_array() });
    PointSet {
        origin,
        points: (0..count).map(point).collect(),
        objects: objects.into(),
        space,
        area: 2.5,
    }
}

fn encoded(set: &PointSet, format: Format) -> Vec<u8> {
    let mut bytes = Vec::new();
    set.write(format, &mut bytes).unwrap();
    bytes
}

#[test]
fn every_format_reads_back_in_order() {
    for origin in [[0.0; 3], [500_000.0, 0.0, -4_000_000.0]] {
        for space in [Space::World, Space::Object] {
            let set = set(300, origin, space);
            for format in [Format::Ply, Format::Glb] {
                let bytes = encoded(&set, format);
                assert_eq!(Format::of(&bytes[..Format::HEAD_BYTES]), Some(format));
                assert_eq!(PointSet::decode(&bytes).unwrap(), set);
            }
            let text = encoded(&set, Format::Csv);
            assert_eq!(encoded(&PointSet::decode(&text).unwrap(), Format::Csv), text);
        }
    }
}

#[test]
fn a_file_that_is_cut_short_extended_or_changed_is_refused() {
    for format in [Format::Ply, Format::Glb] {
        let mut bytes = encoded(&set(3, [0.0; 3], Space::World), format);
        for length in 0..bytes.len() {
            assert!(PointSet::decode(&bytes[..length]).is_err(), "{format:?} cut at {length}");
        }
        assert!(PointSet::decode(&[&bytes[..], &[0]].concat()).is_err());
        let index = bytes.len() - 40;
        bytes[index] ^= 1;
        assert!(PointSet::decode(&bytes).unwrap_err().cause().contains("checksum"));
    }
    let mut text = encoded(&set(3, [0.0; 3], Space::World), Format::Csv);
    text.extend(b"1,2,3\n");
    assert_eq!(PointSet::decode(&text).unwrap_err().line(), Some(5));
}

#[test]
fn a_mesh_is_no_point_set() {
    assert_eq!(
        Format::of(b"ply\nformat binary_little_endian 1.0\ncomment Bakehouse\nelement"),
        None
    );
    let mut mesh = Vec::new();
    crate::glb::write(&mut mesh, [0.0; 3], &[], &[]).unwrap();
    assert_eq!(Format::of(&mesh), None);
}

#[test]
fn objects_carry_their_points_into_the_world() {
    let world = set(4, [0.0; 3], Space::Object).into_world();
    assert_eq!(world.points[2].position, [1.0, 1.0, -1.5]);
    assert_eq!(world.points[3].position, [0.75, 1.0, -2.5]);
    let expected = Vec3::new(0.3, 0.8, 0.0).normalize();
    assert!(Vec3::from(world.points[2].normal).distance(expected) < 1e-6);
    assert_eq!((world.space, world.radius_scale(1)), (Space::World, 2.0));
}

#[test]
fn an_object_that_puts_a_point_out_of_range_is_refused() {
    for format in [Format::Ply, Format::Glb] {
        let mut far = set(3, [0.0; 3], Space::Object);
        far.objects[1].transform[5] = 1e300;
        let error = PointSet::decode(&encoded(&far, format)).unwrap_err();
        assert!(error.cause().contains("point 1 has a value out of range"), "{error}");
    }
}

#[test]
fn a_kernel_reads_back_and_its_faults_are_named() {
    let points = vec![[0.1, -1e-7, 0.0], [0.0, 1.0, 0.0]];
    let kernel = Kernel {
        shape: Shape::Disk,
        method: "poisson".to_owned(),
        points,
        steps: Default::default(),
    };
    let text = kernel.to_json();
    assert!(Kernel::is_meant(text.as_bytes()));
    assert_eq!(Kernel::from_json(text.as_bytes()).unwrap(), kernel);
    for (old, new, expected) in [
        ("\"count\": 2", "\"count\": 3", "2 points of 3"),
        ("1.0]", "1.5]", "point 1, [0.0, 1.5], is not on the disk"),
        ("disk", "sphere", "point 0"),
        ("disk", "cube", "3:"),
        ("\"version\": 1", "\"version\": 2", "version 2"),
    ] {
        let error = Kernel::from_json(text.replace(old, new).as_bytes()).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}
