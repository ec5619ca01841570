//! The `TRIANGLES` and `INDICES` modes. An index takes `stride` bytes: 2 or 4.

use super::stream::{Stream, unzigzag};
use crate::{Error, Result, memory};

const TRIANGLES_HEADER: u8 = 0xe1;
const SEQUENCE_HEADER: u8 = 0xd1;

/// Each index is a step from one of two earlier ones.
pub fn decode_sequence(packed: &[u8], count: usize, stride: usize) -> Result<Vec<u8>> {
    let (_, mut stream) = Stream::open(packed, SEQUENCE_HEADER..=SEQUENCE_HEADER)?;
    stream.take_tail(4)?;
    stream.require(count)?;
    let mut bytes = memory::zeroed(count * stride, "unpacking it")?;
    let mut baselines = [0_u32; 2];
    for index in bytes.chunks_exact_mut(stride) {
        let code = stream.varint()?;
        let baseline = &mut baselines[code as usize & 1];
        *baseline = baseline.wrapping_add(unzigzag(code >> 1));
        index.copy_from_slice(&baseline.to_le_bytes()[..stride]);
    }
    stream.finish()?;
    Ok(bytes)
}

/// Each triangle is one byte that refers to recent edges and vertices, and perhaps more data.
pub fn decode_triangles(packed: &[u8], count: usize, stride: usize) -> Result<Vec<u8>> {
    if !count.is_multiple_of(3) {
        return Err(Error::new(format!("{count} indices do not make whole triangles")));
    }
    let (_, mut data) = Stream::open(packed, TRIANGLES_HEADER..=TRIANGLES_HEADER)?;
    let (table, codes) = (data.take_tail(16)?, data.take(count / 3)?);
    let mut bytes = memory::zeroed(count * stride, "unpacking it")?;
    let (edges, vertices) = Default::default();
    let mut decoder = Triangles { data, table, edges, vertices, next: 0, last: 0 };
    for (&code, triangle) in codes.iter().zip(bytes.chunks_exact_mut(3 * stride)) {
        let corners = match nibbles(code) {
            [15, kind] => decoder.apart(kind)?,
            [edge, third] => decoder.on_edge(edge, third)?,
        };
        for (corner, index) in corners.iter().zip(triangle.chunks_exact_mut(stride)) {
            index.copy_from_slice(&corner.to_le_bytes()[..stride]);
        }
    }
    decoder.data.finish()?;
    Ok(bytes)
}

fn nibbles(byte: u8) -> [usize; 2] {
    [byte >> 4, byte & 15].map(usize::from)
}

struct Triangles<'a> {
    data: Stream<'a>,
    /// The commonest codes of a second and a third corner.
    table: &'a [u8],
    edges: Recent<[u32; 2]>,
    vertices: Recent<u32>,
    /// The first vertex that has not been used.
    next: u32,
    /// The vertex that was last given as a step.
    last: u32,
}

impl Triangles<'_> {
    /// A triangle that shares an edge with a recent one.
    fn on_edge(&mut self, edge: usize, third: usize) -> Result<[u32; 3]> {
        let [a, b] = self.edges.get(edge)?;
        let c = match third {
            0 => self.unused(),
            1..=12 => self.vertices.get(third)?,
            13 => self.step(u32::MAX),
            14 => self.step(1),
            _ => self.spelled_out()?,
        };
        if !(1..=12).contains(&third) {
            self.vertices.push(c);
        }
        self.edges.push([c, b]);
        self.edges.push([a, c]);
        Ok([a, b, c])
    }

    /// A triangle that shares none.
    fn apart(&mut self, kind: usize) -> Result<[u32; 3]> {
        let others = if kind < 14 { self.table[kind] } else { self.data.byte()? };
        if kind >= 14 && others == 0 {
            self.next = 0;
        }
        let [second, third] = nibbles(others);
        let codes = [if kind == 15 { 15 } else { 0 }, second, third];
        let mut corners = [0; 3];
        for (corner, code) in corners.iter_mut().zip(codes) {
            *corner = match code {
                0 => self.unused(),
                15 => self.spelled_out()?,
                _ => self.vertices.get(code - 1)?,
            };
        }
        // Only now, as the codes count from before this triangle.
        for (corner, code) in corners.into_iter().zip(codes) {
            if matches!(code, 0 | 15) {
                self.vertices.push(corner);
            }
        }
        let [a, b, c] = corners;
        [[b, a], [c, b], [a, c]].into_iter().for_each(|edge| self.edges.push(edge));
        Ok(corners)
    }

    fn unused(&mut self) -> u32 {
        let vertex = self.next;
        self.next = vertex.wrapping_add(1);
        vertex
    }

    fn step(&mut self, by: u32) -> u32 {
        self.last = self.last.wrapping_add(by);
        self.last
    }

    fn spelled_out(&mut self) -> Result<u32> {
        self.data.varint().map(|code| self.step(unzigzag(code)))
    }
}

/// The last 16 values that were pushed.
#[derive(Default)]
struct Recent<T> {
    ring: [T; 16],
    pushed: usize,
}

impl<T: Copy> Recent<T> {
    fn push(&mut self, value: T) {
        self.ring[self.pushed % 16] = value;
        self.pushed += 1;
    }

    /// The newest has the age 0.
    fn get(&self, age: usize) -> Result<T> {
        let place = self.pushed.checked_sub(age + 1);
        let place = place.ok_or_else(|| Error::new("a triangle refers back past the first"))?;
        Ok(self.ring[place % 16])
    }
}
