//! A point set as binary PLY. Comments hold what the format has no place for.

use std::io::{self, Write};

use bakehouse_assets::parallel::prelude::*;
use twox_hash::XxHash3_64;

use super::{Object, Point, PointSet, Summary, damaged};
use crate::Result;

const START: &str = "ply\nformat binary_little_endian 1.0\ncomment Bakehouse points ";
const OBJECT: &str = "comment object ";
const END: &str = "end_header\n";

/// What follows the position, as in [`Point`].
const PROPERTIES: [(&str, &str); 6] = [
    ("float", "nx ny nz u v"),
    ("uchar", "red green blue alpha"),
    ("float", "radius"),
    ("uint", "triangle"),
    ("float", "bary1 bary2"),
    ("uint", "object"),
];
const POSITION_BYTES: usize = size_of::<[f32; 3]>();

/// Widely used readers refuse a line of over 1024 bytes, and the transform takes up to 400.
const MAX_NAME_BYTES: usize = 512;

pub fn is_ours(head: &[u8]) -> bool {
    head.starts_with(START.as_bytes())
}

#[cfg(feature = "writers")]
pub fn write(set: &PointSet, out: &mut dyn Write) -> io::Result<()> {
    if set.origin == [0.0; 3] {
        let data = bytemuck::cast_slice(&set.points);
        write_header(set, XxHash3_64::oneshot(data), out)?;
        return out.write_all(data);
    }
    let encode = |point: &Point, record: &mut Vec<u8>| {
        for (value, origin) in point.position.into_iter().zip(set.origin) {
            record.extend((origin + f64::from(value)).to_le_bytes());
        }
        record.extend(&bytemuck::bytes_of(point)[POSITION_BYTES..]);
    };
    write_header(set, super::checksum(&set.points, encode)?, out)?;
    super::stream(&set.points, encode, |bytes| out.write_all(bytes))
}

fn write_header(set: &PointSet, checksum: u64, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{START}{}", serde_json::to_string(&set.summary(checksum))?)?;
    for Object { name, transform } in &set.objects {
        let (name, transform) = (escaped(name), serde_json::to_string(transform)?);
        writeln!(out, "{OBJECT}{{\"name\":\"{name}\",\"transform\":{transform}}}")?;
    }
    write!(out, "element vertex {}\n{}{END}", set.points.len(), properties(set.origin))
}

/// A JSON string's content, in ASCII, that no reader can take for the end of the header.
fn escaped(name: &str) -> String {
    let mut text = String::new();
    for letter in name.chars() {
        let ends_header = letter == '_' && text.ends_with("end");
        if text.len() >= MAX_NAME_BYTES {
            break;
        } else if matches!(letter, ' '..='~') && !matches!(letter, '"' | '\\') && !ends_header {
            text.push(letter);
        } else {
            text.extend(
                letter.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")),
            );
        }
    }
    text
}

fn properties(origin: [f64; 3]) -> String {
    let position = (if origin == [0.0; 3] { "float" } else { "double" }, "x y z");
    let lines = |(kind, names): (&'static str, &'static str)| {
        names.split(' ').map(move |name| format!("property {kind} {name}\n"))
    };
    [position].into_iter().chain(PROPERTIES).flat_map(lines).collect()
}

pub fn decode(bytes: &[u8]) -> Result<PointSet> {
    let end = bytes.windows(END.len()).position(|window| window == END.as_bytes());
    let end = end.ok_or_else(|| damaged("its header has no end"))?;
    let header = std::str::from_utf8(&bytes[START.len()..end]).map_err(damaged)?;
    let data = &bytes[end + END.len()..];

    let (comments, element) =
        header.split_once("\nelement vertex ").ok_or_else(|| damaged("it has no vertices"))?;
    let mut comments = comments.lines();
    let summary: Summary =
        serde_json::from_str(comments.next().unwrap_or_default()).map_err(damaged)?;
    let objects = comments.filter_map(|line| line.strip_prefix(OBJECT)).map(serde_json::from_str);
    let objects = objects.collect::<Result<_, _>>().map_err(damaged)?;
    let origin = summary.origin;
    let count = element.strip_suffix(&properties(origin)).and_then(|n| n.trim().parse().ok());
    let count: usize = count.ok_or_else(|| damaged("its properties have been changed"))?;

    let is_far = origin != [0.0; 3];
    let stride = size_of::<Point>() + if is_far { POSITION_BYTES } else { 0 };
    if count.checked_mul(stride) != Some(data.len()) {
        return Err(damaged(format!("{} bytes are not {count} points", data.len())));
    }
    let set = summary.open(objects, data)?;
    let point = |record: &[u8]| {
        // After a position of doubles, this takes their second half for the position.
        let mut point: Point = bytemuck::pod_read_unaligned(&record[stride - size_of::<Point>()..]);
        if is_far {
            let position: [f64; 3] = bytemuck::pod_read_unaligned(&record[..2 * POSITION_BYTES]);
            point.position = [0, 1, 2].map(|axis| (position[axis] - origin[axis]) as f32);
        }
        point
    };
    Ok(PointSet { points: data.par_chunks(stride).map(point).collect(), ..set })
}
