//! Point sets and kernels.

use std::path::Path;

use bakehouse_assets::image::Size;
use bakehouse_assets::{Disk, Files, Result};
use bakehouse_formats::points::{Format, Kernel, PointSet, Space};
use serde_json::json;

use super::head;
use crate::kind::Recognise;
use crate::thumbnail::{self, budget};
use crate::{Description, Drawn, Kind, ViewAs};

/// Known by its first bytes, as it shares its extensions with meshes.
pub const POINT_SET: Kind = Kind {
    thumbnail: draw_set,
    view_as: Some(ViewAs::Points),
    ..Kind::output(
        Recognise::Content(|path| Format::of(&head(path, Format::HEAD_BYTES)).is_some()),
        describe_set,
    )
};

/// Anyone's table, or a damaged point set. Reading it as a set says what it lacks.
pub const OTHER_CSV: Kind = Kind {
    is_output: |_| false,
    is_listed: false,
    ..Kind::output(Recognise::Extensions(&["csv"]), describe_set)
};

fn draw_set(path: &Path, frame: Size) -> Drawn {
    let _room = budget::reserve_for_geometry(budget::length(path)?)?;
    Ok(vec![thumbnail::points::set(&PointSet::decode(&Disk.read(path)?)?.into_world(), frame)?])
}

fn describe_set(bytes: &[u8]) -> Result<Description> {
    let (set, has_header) = (PointSet::decode(bytes)?, Format::of(bytes) != Some(Format::Csv));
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
    Ok(Description::new(rows, json))
}

pub fn describe_kernel(bytes: &[u8]) -> Result<Description> {
    let Kernel { shape, method, points, .. } = Kernel::from_json(bytes)?;
    let (shape, count) = (shape.name(), points.len());
    let json = json!({ "kind": "kernel", "shape": shape, "method": method, "count": count });
    let rows = vec![("kernel", format!("{count} points on a {shape}")), ("method", method)];
    Ok(Description::new(rows, json))
}
