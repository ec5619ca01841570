//! Parses a run of OBJ statements without knowing what came before it.

use crate::mesh::colors::NO_COLOR;
use crate::mesh::cursor::{Cursor, quoted};
use crate::mesh::limits::{self, MAX_COUNT};
use crate::mesh::polygon::Fan;
use crate::{Error, Result, text};

pub const POSITION: usize = 0;
pub const UV: usize = 1;
pub const NORMAL: usize = 2;

/// An index that counts from the chunk's first vertex, forwards or back, is stored added to this.
/// [`MAX_COUNT`] keeps all such sums above [`LEAST_RELATIVE`] and all other indices below it.
const RELATIVE: u32 = 3 << 30;
const LEAST_RELATIVE: u32 = 2 << 30;

/// The index of a UV or normal that a corner does not have.
const ABSENT: u32 = u32::MAX;

/// Statements that change nothing in the triangles.
const IGNORED: &str = "mg vp vc lod bevel c_interp d_interp usemap maplib shadow_obj \
    trace_obj cstype deg bmat step curv2 parm trim hole scrv sp end con ctech stech";

/// What a piece of an OBJ file holds. Lines count from 1 at its start.
#[derive(Default)]
pub struct Chunk {
    pub positions: Vec<[f64; 3]>,
    /// Colours as written, up to the last vertex that has one.
    pub colors: Vec<[f32; 4]>,
    /// The colours of ZBrush's `#MRGB` comments, which are for the file's vertices in order.
    pub polypaint: Vec<[f32; 4]>,
    pub uvs: Vec<[f32; 2]>,
    pub normals: Vec<[f32; 3]>,
    /// For each attribute, the indices of the triangles that have it.
    pub indices: [Vec<[u32; 3]>; 3],
    pub runs: Vec<Run>,
    /// Each counts from the start of its run.
    pub fans: Vec<Fan>,
    pub libraries: Vec<String>,
    pub skipped: Vec<Skipped>,
    /// Whether vertices are joined by anything but faces.
    pub has_curves: bool,
    pub lines: usize,
    /// The fault that ended the chunk, and its line.
    pub error: Option<(Error, usize)>,
    /// For each attribute, the highest index that counts from the start of the file.
    pub highest: [Reference; 3],
    /// For each attribute that has relative indices, how far before the chunk they reach.
    deepest: [Option<Reference>; 3],
}

/// Consecutive triangles with one material and the same attributes.
#[derive(Default)]
pub struct Run {
    /// The name that `usemtl` gave just before the run.
    pub material: Option<String>,
    /// The name that `o` gave just before the run.
    pub object: Option<String>,
    /// The name that `g` gave just before the run.
    pub group: Option<String>,
    /// The smoothing group that `s` gave just before the run; 0 for none.
    pub smoothing: Option<u32>,
    pub has: [bool; 3],
    pub triangles: usize,
    pub fans: usize,
}

/// An index, counted from 1, and where it stands. It is checked when the counts are known.
#[derive(Clone, Copy, Default)]
pub struct Reference {
    pub number: u32,
    pub line: usize,
}

/// Statements of one kind that were passed over, and the line of the first.
pub struct Skipped {
    pub what: &'static str,
    pub line: usize,
    pub count: usize,
}

impl Skipped {
    pub fn add_to(self, list: &mut Vec<Self>) {
        match list.iter_mut().find(|known| known.what == self.what) {
            Some(known) => known.count += self.count,
            None => list.push(self),
        }
    }
}

impl Chunk {
    /// Replaces the content with that of `text`, and keeps the allocations.
    pub fn parse(&mut self, text: &[u8]) {
        self.positions.clear();
        self.colors.clear();
        self.polypaint.clear();
        self.uvs.clear();
        self.normals.clear();
        self.indices.iter_mut().for_each(Vec::clear);
        self.fans.clear();
        (self.runs, self.libraries, self.skipped) = Default::default();
        (self.highest, self.deepest, self.error, self.has_curves) = Default::default();

        let mut cursor = Cursor::new(text, 1);
        let mut corners = Vec::new();
        while !cursor.rest().is_empty() {
            if !cursor.has_word() {
                self.comment(&cursor);
            } else if let Err(error) = self.statement(&mut cursor, &mut corners) {
                self.error = Some((error, cursor.line()));
                return;
            }
            cursor.next_line();
        }
        self.lines = cursor.line() - 1;
    }

    /// Makes the relative indices of an attribute absolute, given how many values came before the
    /// chunk. Fails with the line of one that reaches back too far.
    pub fn resolve_relative(&mut self, attribute: usize, before: usize) -> Result<(), usize> {
        let Some(deepest) = self.deepest[attribute] else { return Ok(()) };
        if deepest.number as usize > before {
            return Err(deepest.line);
        }
        for index in self.indices[attribute].as_flattened_mut() {
            if *index >= LEAST_RELATIVE {
                *index = index.wrapping_sub(RELATIVE).wrapping_add(before as u32);
            }
        }
        Ok(())
    }

    #[inline]
    fn statement(&mut self, cursor: &mut Cursor, corners: &mut Vec<[u32; 3]>) -> Result<()> {
        let mut keyword = cursor.word();
        // Files that were joined end to end have byte-order marks in the middle.
        while let [0xef, 0xbb, 0xbf, rest @ ..] = keyword {
            keyword = rest;
        }
        match keyword {
            [b'f' | b'F'] | b"fo" => self.face(cursor, corners)?,
            [b'v' | b'V'] => self.vertex(cursor)?,
            [b'v' | b'V', b't' | b'T'] => {
                let u = cursor.number()?.ok_or_else(|| Error::new("a UV needs a number"))?;
                let v = cursor.number()?.unwrap_or(0.0);
                self.uvs.push([u as f32, (1.0 - v) as f32]);
            }
            [b'v' | b'V', b'n' | b'N'] => {
                self.normals.push(three_numbers(cursor, "normal")?.map(|value| value as f32));
            }
            [] | [b'#', ..] => {}
            _ => self.rare_statement(keyword, cursor),
        }
        Ok(())
    }

    #[cold]
    fn rare_statement(&mut self, keyword: &[u8], cursor: &mut Cursor) {
        let is = |name: &str| keyword.eq_ignore_ascii_case(name.as_bytes());
        let line = cursor.line();
        let rest = cursor.remainder();
        if is("usemtl") {
            self.runs.push(Run { material: Some(rest), ..Run::default() });
        } else if is("o") {
            self.runs.push(Run { object: Some(rest), ..Run::default() });
        } else if is("g") {
            self.runs.push(Run { group: Some(rest), ..Run::default() });
        } else if is("s") {
            let group = rest.split_whitespace().next().unwrap_or("off");
            let named = u32::from(!group.eq_ignore_ascii_case("off"));
            self.runs
                .push(Run { smoothing: Some(group.parse().unwrap_or(named)), ..Run::default() });
        } else if is("mtllib") {
            self.libraries.push(rest);
        } else if is("surf") {
            self.has_curves = true;
            self.skip("free-form surfaces left out", line);
        } else if is("l") || is("curv") {
            self.has_curves = true;
            self.skip("lines and curves left out", line);
        } else if is("p") {
            self.skip("points left out", line);
        } else if !IGNORED.split(' ').any(is) {
            self.skip("lines skipped as they are not OBJ", line);
        }
    }

    /// Each colour is MMRRGGBB in hexadecimal, where MM is a mask for sculpting.
    fn comment(&mut self, cursor: &Cursor) {
        let Some(rest) = cursor.rest().strip_prefix(b"#MRGB ") else { return };
        let (words, surplus) = rest[..text::first_line(rest).0].trim_ascii().as_chunks::<8>();
        let mut is_sound = surplus.is_empty();
        for word in words {
            let number = str::from_utf8(word).ok().and_then(|it| u32::from_str_radix(it, 16).ok());
            is_sound &= number.is_some();
            self.polypaint.push(number.map_or(NO_COLOR, |number| {
                let [_, r, g, b] = number.to_be_bytes().map(f32::from);
                [r, g, b, f32::NAN]
            }));
        }
        if !is_sound {
            self.skip("`#MRGB` lines with something other than colours", cursor.line());
        }
    }

    fn skip(&mut self, what: &'static str, line: usize) {
        Skipped { what, line, count: 1 }.add_to(&mut self.skipped);
    }

    #[inline]
    fn vertex(&mut self, cursor: &mut Cursor) -> Result<()> {
        let position = three_numbers(cursor, "vertex")?;
        let (mut color, mut count) = (NO_COLOR, 0);
        while count < color.len()
            && let Some(value) = cursor.number()?
        {
            color[count] = value as f32;
            count += 1;
        }
        // One more number is a weight, which only free-form surfaces use.
        if count >= 3 {
            self.colors.resize(self.positions.len(), NO_COLOR);
            self.colors.push(color);
        }
        self.positions.push(position);
        Ok(())
    }

    #[inline]
    fn face(&mut self, cursor: &mut Cursor, corners: &mut Vec<[u32; 3]>) -> Result<()> {
        corners.clear();
        let mut has = [true; 3];
        while cursor.has_word() {
            let start = cursor.rest();
            let corner = self.corner(cursor).ok_or_else(|| bad_corner(start))?;
            has = std::array::from_fn(|attribute| has[attribute] & (corner[attribute] != ABSENT));
            corners.push(corner);
            limits::check_corners(corners.len())?;
        }
        if corners.len() < 3 {
            self.skip("faces skipped as they have fewer than three corners", cursor.line());
            return Ok(());
        }
        if self.runs.last().is_none_or(|run| run.has != has) {
            self.runs.push(Run { has, ..Run::default() });
        }
        for (attribute, list) in self.indices.iter_mut().enumerate() {
            if has[attribute] {
                for pair in corners[1..].windows(2) {
                    list.push([corners[0][attribute], pair[0][attribute], pair[1][attribute]]);
                }
            }
        }
        let (last, triangles) = (self.runs.len() - 1, corners.len() - 2);
        let run = &mut self.runs[last];
        if triangles > 1 {
            self.fans.push(Fan { first: run.triangles as u32, triangles: triangles as u32 });
            run.fans += 1;
        }
        run.triangles += triangles;
        Ok(())
    }

    #[inline]
    fn corner(&mut self, cursor: &mut Cursor) -> Option<[u32; 3]> {
        let mut corner = [self.index(cursor, POSITION)?, ABSENT, ABSENT];
        if cursor.take(b'/') {
            corner[UV] = self.index(cursor, UV)?;
            if cursor.take(b'/') {
                corner[NORMAL] = self.index(cursor, NORMAL)?;
            }
        }
        (corner[POSITION] != ABSENT && cursor.at_word_end()).then_some(corner)
    }

    /// An index counted from 0. Nothing, or the 0 that some exporters write, is [`ABSENT`].
    #[inline(always)]
    fn index(&mut self, cursor: &mut Cursor, attribute: usize) -> Option<u32> {
        let is_relative = cursor.take(b'-');
        let number = cursor.digits();
        if number > MAX_COUNT as u64 {
            return None;
        }
        let (number, line) = (number as u32, cursor.line());
        if is_relative {
            return (number > 0).then(|| self.relative_index(number, attribute, line));
        }
        if number > self.highest[attribute].number {
            self.highest[attribute] = Reference { number, line };
        }
        Some(number.wrapping_sub(1))
    }

    fn relative_index(&mut self, back: u32, attribute: usize, line: usize) -> u32 {
        let count = [self.positions.len(), self.uvs.len(), self.normals.len()][attribute] as u32;
        let number = back.saturating_sub(count);
        if self.deepest[attribute].is_none_or(|deepest| number > deepest.number) {
            self.deepest[attribute] = Some(Reference { number, line });
        }
        RELATIVE + count - back
    }
}

#[inline]
fn three_numbers(cursor: &mut Cursor, what: &str) -> Result<[f64; 3]> {
    match (cursor.number()?, cursor.number()?, cursor.number()?) {
        (Some(x), Some(y), Some(z)) => Ok([x, y, z]),
        _ => Err(Error::new(format!("a {what} needs three numbers"))),
    }
}

#[cold]
fn bad_corner(text: &[u8]) -> Error {
    Error::new(format!("{} is not the corner of a face", quoted(text))).with_help(format!(
        "a corner is written 1, 1/2, 1//3 or 1/2/3, with indices from 1 to {MAX_COUNT}"
    ))
}
