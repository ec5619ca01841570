//! Point sets as PLY, GLB and CSV, and kernels.

use bakehouse_formats::points::{Format, Kernel, PointSet};
use bakehouse_points::Points;
use bakehouse_tool::Result;
use twox_hash::XxHash3_64;

use crate::checksums::{number, put};
use crate::parts::find;
use crate::{bake, scratch};

pub fn seeds() -> Vec<Vec<u8>> {
    let mut seeds = Vec::new();
    for (x, space) in [(0, ""), (0, "--object-space"), (5_000_000, "")] {
        let mesh = format!("o a\nv {x} 0 0\nv {x} 1 0\nv {x} 0 1\nf 1 2 3\n");
        let (mesh, flags) =
            (scratch::write("a.obj", mesh.as_bytes()), format!("--count 3 {space}"));
        for name in ["a.ply", "a.glb", "a.csv"] {
            seeds.push(bake::to_bytes::<Points>(&mesh, name, &flags).unwrap());
        }
    }
    for shape in ["disk", "square", "sphere", "hemisphere"] {
        let flags = format!("--count 3 --shape {shape}");
        seeds.push(bake::to_bytes::<Points>("".as_ref(), "a.json", &flags).unwrap());
    }
    seeds
}

pub fn read(input: &[u8]) -> Result<()> {
    if Format::of(input).is_none() {
        Kernel::is_meant(input);
        let kernel = Kernel::from_json(input)?;
        Kernel::from_json(kernel.to_json().as_bytes()).expect("our own file");
        return Ok(());
    }
    let mut file = input.to_vec();
    mend(&mut file);
    let set = PointSet::decode(&file)?.into_world();
    assert!(set.radius_scale(1).is_finite(), "the scale is not finite");
    let is_finite = set.origin.iter().all(|value| value.is_finite())
        && set.points.iter().flat_map(|point| point.position).all(f32::is_finite);
    assert!(is_finite, "a position is not finite");
    Ok(())
}

/// Sets the checksum of the points, and the lengths in a GLB file.
fn mend(file: &mut [u8]) -> Option<()> {
    const KEY: &[u8] = br#""xxh3":""#;
    const END: &[u8] = b"end_header\n";
    let start = if file.starts_with(b"glTF") {
        put(file, 8, &(file.len() as u32).to_le_bytes());
        if let Some(length) = find(file, b"BIN\0").and_then(|at| at.checked_sub(24)) {
            put(file, 12, &(length as u32).to_le_bytes());
        }
        28 + number(file, 12, 4)?
    } else {
        find(file, END)? + END.len()
    };
    let sum = format!("{:016x}", XxHash3_64::oneshot(file.get(start..)?));
    put(file, find(file, KEY)? + KEY.len(), sum.as_bytes());
    Some(())
}
