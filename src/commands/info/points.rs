//! Describes a point set or a kernel.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use bakehouse_assets::{Disk, Files, paths};
use bakehouse_formats::points::{Format, Kernel, PointSet, Space};
use bakehouse_tool::Result;
use serde_json::json;

use super::Description;

/// `None` for a file that is neither. Both are read and checked to their end.
pub(super) fn describe(path: &Path) -> Option<Result<Description>> {
    let mut head = Vec::new();
    File::open(path).ok()?.take(Format::HEAD_BYTES as u64).read_to_end(&mut head).ok()?;
    let description = match (Format::of(&head), paths::extension(path).as_str()) {
        (None, "json") => describe_kernel(&Disk.read(path).ok().filter(|b| Kernel::is_meant(b))?),
        (format @ Some(_), _) | (format, "csv") => Disk
            .read(path)
            .and_then(|bytes| PointSet::decode(&bytes))
            .map(|set| describe_set(&set, format != Some(Format::Csv))),
        _ => return None,
    };
    Some(description.map_err(|error| error.in_file(path)))
}

/// As [`describe`], for `verify`.
pub fn verify(path: &Path) -> Option<Result<()>> {
    describe(path).map(|description| description.map(drop))
}

fn describe_set(set: &PointSet, has_header: bool) -> Description {
    let range = |value: &dyn Fn(usize) -> f32| {
        let grow = |[least, most]: [f32; 2], value: f32| [least.min(value), most.max(value)];
        (0..set.points.len()).map(value).fold([f32::MAX, f32::MIN], grow)
    };
    let ranges = [0, 1, 2].map(|axis| range(&|index| set.points[index].position[axis]));
    let [min, max] =
        [0, 1].map(|end| [0, 1, 2].map(|axis| set.origin[axis] + f64::from(ranges[axis][end])));
    let [least, most] = range(&|index| set.points[index].radius);
    let point = |[x, y, z]: [f64; 3]| format!("({x:.3}, {y:.3}, {z:.3})");
    let mut rows = vec![
        ("points", set.points.len().to_string()),
        ("bounds", format!("{} to {}", point(min), point(max))),
        ("radius", if least == most { least.to_string() } else { format!("{least} to {most}") }),
    ];
    let mut json = json!({
        "kind": "points",
        "count": set.points.len(),
        "min": min,
        "max": max,
        "min_radius": least,
        "max_radius": most,
    });
    if has_header {
        let space = if set.space == Space::World { "world" } else { "object" };
        rows.push(("area", (set.area as f32).to_string()));
        rows.push(("objects", format!("{}; points are in {space} space", set.objects.len())));
        json["area"] = set.area.into();
        json["space"] = space.into();
        json["objects"] = json!(set.objects);
    }
    Description { rows, json }
}

fn describe_kernel(bytes: &[u8]) -> Result<Description> {
    let Kernel { shape, method, points, .. } = Kernel::from_json(bytes)?;
    let (shape, count) = (shape.name(), points.len());
    let json = json!({ "kind": "kernel", "shape": shape, "method": method, "count": count });
    let rows = vec![("kernel", format!("{count} points on a {shape}")), ("method", method)];
    Ok(Description { rows, json })
}
