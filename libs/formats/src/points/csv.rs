//! A point set as text, with the columns of the PLY file.

use std::io::{self, Write};
use std::str::{FromStr, Split};

use glam::DVec3;

use super::{Point, PointSet, damaged, origin_near};
use crate::Result;

const HEADER: &str = "x,y,z,nx,ny,nz,u,v,red,green,blue,alpha,radius,triangle,bary1,bary2,object";

pub fn is_ours(head: &[u8]) -> bool {
    head.starts_with(HEADER.as_bytes())
}

#[cfg(feature = "writers")]
pub fn write(set: &PointSet, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{HEADER}")?;
    let encode = |point: &Point, row: &mut Vec<u8>| {
        write_row(point, set.origin, row).expect("writing to memory does not fail");
    };
    super::stream(&set.points, encode, |bytes| out.write_all(bytes))
}

fn write_row(point: &Point, origin: [f64; 3], row: &mut Vec<u8>) -> io::Result<()> {
    let Point { position, normal, uv, color, radius, triangle, barycentrics, object } = *point;
    for (value, offset) in position.into_iter().zip(origin) {
        match origin == [0.0; 3] {
            true => write!(row, "{value},")?,
            false => write!(row, "{},", offset + f64::from(value))?,
        }
    }
    normal.iter().chain(&uv).try_for_each(|value| write!(row, "{value},"))?;
    color.iter().try_for_each(|value| write!(row, "{value},"))?;
    writeln!(row, "{radius},{triangle},{},{},{object}", barycentrics[0], barycentrics[1])
}

pub fn decode(bytes: &[u8]) -> Result<PointSet> {
    let text = std::str::from_utf8(bytes).map_err(damaged)?;
    if !text.ends_with('\n') {
        return Err(damaged("its last row is cut short"));
    }
    let (mut origin, mut points) = (None, Vec::new());
    for (line, row) in (1..).zip(text.lines()).skip(1) {
        let bad_row = || damaged("a row does not fit the header").at_line(line);
        points.push(parse_row(row, &mut origin).ok_or_else(bad_row)?);
    }
    Ok(PointSet { origin: origin.unwrap_or_default().into(), points, ..PointSet::default() })
}

/// The first row decides the origin.
fn parse_row(row: &str, origin: &mut Option<DVec3>) -> Option<Point> {
    let fields = &mut row.split(',');
    let position = DVec3::from_array(take(fields)?);
    let point = Point {
        position: (position - *origin.get_or_insert(origin_near(position))).as_vec3().into(),
        normal: take(fields)?,
        uv: take(fields)?,
        color: take(fields)?,
        radius: fields.next()?.parse().ok()?,
        triangle: fields.next()?.parse().ok()?,
        barycentrics: take(fields)?,
        object: fields.next()?.parse().ok()?,
    };
    fields.next().is_none().then_some(point)
}

fn take<T: FromStr + Copy + Default, const N: usize>(fields: &mut Split<char>) -> Option<[T; N]> {
    let mut values = [T::default(); N];
    for value in &mut values {
        *value = fields.next()?.parse().ok()?;
    }
    Some(values)
}
