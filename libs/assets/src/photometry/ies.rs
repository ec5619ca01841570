//! IES LM-63: lines of text up to `TILT=`, and then one stream of numbers.

use std::path::Path;

use super::numbers::{Comma, Numbers, Run, excerpt, line_at, offset_of};
use super::table::{self, Table};
use super::{
    Distribution, Format, Label, LampSet, Luminaire, MAX_ANGLES, Opening, Symmetry, System, Tilt,
    Year,
};
use crate::{Error, Files, Result, paths, text};

const METRES_IN_A_FOOT: f64 = 0.3048;

/// The most lines that are kept as labels.
const MAX_LABELS: usize = 10_000;

/// Where the text ends and the numbers start.
struct TiltLine<'a> {
    start: usize,
    source: TiltSource<'a>,
    end: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum TiltSource<'a> {
    None,
    Included,
    File(&'a str),
}

pub fn is_ies(text: &str) -> bool {
    year_of(text).is_some() || find_tilt(text).is_some()
}

pub fn parse(text: &str, path: &Path, files: &dyn Files) -> Result<Luminaire> {
    let tilt = find_tilt(text).ok_or_else(|| {
        Error::new("expected a line that starts with TILT=, but the file ends")
            .at_line(line_at(text, text.trim_end().len()))
    })?;
    let read = |comma| read(text, &tilt, comma);
    let mut luminaire = if may_have_decimal_commas(&text[tilt.end..]) {
        // The counts in the header hold for one reading only.
        read(Comma::DecimalMark).or_else(|error| read(Comma::Separator).map_err(|_| error))?
    } else {
        read(Comma::Separator)?
    };
    if let TiltSource::File(name) = tilt.source {
        luminaire.tilt = tilt_file(name, paths::folder_of(path), files)?;
        if luminaire.tilt.is_none() {
            let name = excerpt(name);
            luminaire.warnings.push(format!("the tilt file `{name}` is missing; tilt is left out"));
        }
    }
    Ok(luminaire)
}

/// The edition that the first line names.
fn year_of(text: &str) -> Option<Year> {
    let first = excerpt(text::lines(text.trim_start()).next()?).to_ascii_uppercase();
    let name = first.strip_prefix("IES")?;
    let digits: String = name.chars().filter(char::is_ascii_digit).collect();
    let digits = digits.strip_prefix("63").unwrap_or(&digits);
    let is_named = |year: &Year| {
        let number = (*year as u16).to_string();
        digits.starts_with(&number) || digits == &number[2..]
    };
    let unknown = (name.starts_with("NA") || name.contains("LM-63")).then_some(Year::Y2002);
    Year::ALL.iter().copied().find(is_named).or(unknown)
}

fn strip_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(word.len())?;
    let is_whole = !rest.starts_with(|c: char| c.is_alphanumeric() || c == '.' || c == '_');
    (start.eq_ignore_ascii_case(word) && is_whole).then_some(rest)
}

/// Free text may start with "Tilt=" too, so NONE and INCLUDE win over a file's name.
fn find_tilt(text: &str) -> Option<TiltLine<'_>> {
    let mut fallback = None;
    for line in text::lines(text) {
        let (start, line_end) = (offset_of(line, text), offset_of(line, text) + line.len());
        let value = strip_word(line.trim_start(), "TILT");
        let Some(value) = value.and_then(|rest| rest.trim_start().strip_prefix('=')) else {
            // Some exporters lose the line break before it.
            if let Some(label) = line.trim_end().strip_suffix("TILT=NONE") {
                let start = start + label.len();
                fallback = Some(TiltLine { start, source: TiltSource::None, end: line_end });
            }
            continue;
        };
        let value = value.trim();
        for (word, source) in [("NONE", TiltSource::None), ("INCLUDE", TiltSource::Included)] {
            if let Some(rest) = strip_word(value, word) {
                let has_numbers = rest.trim_start().starts_with(|c: char| c.is_ascii_digit());
                let end = if has_numbers { offset_of(rest, text) } else { line_end };
                return Some(TiltLine { start, source, end });
            }
        }
        let source = if value.is_empty() { TiltSource::None } else { TiltSource::File(value) };
        fallback = Some(TiltLine { start, source, end: line_end });
    }
    fallback
}

fn may_have_decimal_commas(numbers: &str) -> bool {
    let commas_in = |word: &str| word.trim_matches(',').matches(',').count();
    numbers.contains(',')
        && numbers.split([' ', '\t', '\r', '\n', ';']).map(commas_in).max() == Some(1)
}

fn labels(header: &str, has_version_line: bool) -> Vec<Label> {
    let mut labels: Vec<Label> = Vec::new();
    let lines = text::lines(header).map(str::trim).filter(|line| !line.is_empty());
    for line in lines.skip(usize::from(has_version_line)).take(MAX_LABELS) {
        let keyed = line.strip_prefix('[').and_then(|rest| rest.split_once(']'));
        let label =
            keyed.map_or_else(|| Label::new("OTHER", line), |(k, text)| Label::new(k, text));
        match labels.last_mut() {
            Some(last) if label.keyword == "MORE" => {
                if !last.text.is_empty() && !label.text.is_empty() {
                    last.text.push(' ');
                }
                last.text.push_str(&label.text);
            }
            _ => labels.push(label),
        }
    }
    labels
}

fn read(text: &str, tilt: &TiltLine, comma: Comma) -> Result<Luminaire> {
    let mut warnings = Vec::new();
    let mut numbers = Numbers::new(text, tilt.end, comma);
    let is_included = tilt.source == TiltSource::Included;
    let included = is_included.then(|| tilt_table(&mut numbers)).transpose()?;
    let header = numbers.run(13, "numbers after the TILT line")?;
    let distribution = distribution(&header, &mut numbers, &mut warnings)?;
    if comma == Comma::DecimalMark && text[tilt.end..].contains('.') {
        warnings.push("the numbers have points and commas; both are read as decimal marks".into());
    }

    let named_year = year_of(text);
    let year = named_year.unwrap_or(Year::Y1986);
    let field = |index: usize| header.values[index];
    if ![1.0, 2.0].contains(&field(6)) {
        warnings
            .push(format!("the unit {} is neither 1 nor 2; sizes are read as metres", field(6)));
    }
    let unit = if field(6) == 1.0 { METRES_IN_A_FOOT } else { 1.0 };
    let (opening, is_known) = Opening::of_ies([7, 8, 9].map(|index| field(index) * unit), year);
    if !is_known {
        warnings.push(format!("the signs of the opening name no shape; it is read as {opening}"));
    }
    let mut factor = |index: usize, name: &str| {
        if field(index) <= 0.0 {
            warnings.push(format!("the {name} is {}; it is read as 1", field(index)));
        }
        if field(index) > 0.0 { field(index) } else { 1.0 }
    };
    let (count, is_absolute) = (field(0).abs().round().max(1.0), field(1) <= 0.0);
    let mut luminaire = Luminaire {
        format: Format::Ies(year),
        distribution,
        labels: labels(&text[..tilt.start], named_year.is_some()),
        lamp_sets: Vec::new(),
        opening,
        ballast_factor: factor(10, "ballast factor"),
        ballast_lamp_factor: if year < Year::Y1995 {
            factor(11, "ballast-lamp factor")
        } else {
            1.0
        },
        generation_code: (year == Year::Y2019).then_some(field(11)),
        tilt: included,
        eulumdat: None,
        warnings,
    };
    let first_of = |keywords: &[&str]| {
        keywords.iter().find_map(|keyword| luminaire.label(keyword)).unwrap_or_default().to_owned()
    };
    let lamps = LampSet {
        count: count as u32,
        lumens: (!is_absolute).then_some(count * field(1)),
        is_absolute,
        watts: field(12).max(0.0),
        name: first_of(&["LAMP", "LAMPCAT"]),
        color: first_of(&["_COLORTEMP", "_CCT", "_SEARCH_COLORTEMP"]),
        rendering: first_of(&["_CRI", "_SEARCH_CRI"]),
    };
    luminaire.lamp_sets.push(lamps);
    // Since 2002 there is no short form for this symmetry, so our writer names it.
    if let Some(index) =
        luminaire.labels.iter().position(|l| *l == Label::new("_SYMMETRY", "C90-C270"))
    {
        luminaire.labels.remove(index);
        luminaire.distribution.claim_mirror_about_c90();
    }
    Ok(luminaire)
}

fn distribution(
    header: &Run,
    numbers: &mut Numbers,
    warnings: &mut Vec<String>,
) -> Result<Distribution> {
    let columns = header.count(3, "a count of vertical angles", 2, MAX_ANGLES)?;
    let rows = header.count(4, "a count of horizontal angles", 1, MAX_ANGLES)?;
    let size = table::size(rows, columns).map_err(|error| error.at_line(header.line(4)))?;
    let mut system =
        [System::C, System::B, System::A][header.count(5, "a photometric type", 1, 3)? - 1];
    let multiplier = header.values[2];
    if multiplier <= 0.0 {
        return Err(
            header.error(2, format!("expected a multiplier above 0, but found {multiplier}"))
        );
    }
    let vertical = table::angles(numbers, columns, "vertical angles")?;
    let horizontal = table::angles(numbers, rows, "horizontal angles")?;
    let values = numbers.run(size, format_args!("intensities ({rows} × {columns})"))?.values;

    let ((v_first, v_last), (h_first, h_last)) =
        (table::ends(&vertical.values), table::ends(&horizontal.values));
    let extra = numbers.count_from_here();
    if extra > 0 {
        // Too low a count makes the last angles of one list the first numbers of the next.
        let is_shifted = (extra.is_multiple_of(rows + 1) && h_first > v_last)
            || (extra.is_multiple_of(columns + 1) && values[0] > h_last && values[0] <= 360.0);
        let mut next = *numbers;
        if is_shifted || (next.next().is_some() && next.line() == numbers.line()) {
            return Err(table::miscounted(numbers, rows, columns, extra));
        }
        warnings.push(format!("numbers after the table are ignored: {extra}"));
    }

    let fits_only_c = h_first == h_last || h_last > 180.0 || (v_last > 90.0 && h_first >= 0.0);
    if system != System::C && v_first >= 0.0 && fits_only_c {
        warnings.push(format!(
            "the file says type {system:?} but has the angles of type C, and is read so"
        ));
        system = System::C;
    }
    let symmetry = if system == System::C {
        table::within(&vertical, "vertical angles of type C", 0.0, 180.0)?;
        table::symmetry_of(&horizontal, warnings)?
    } else {
        let (v_most, h_most) = if system == System::A { (90.0, 180.0) } else { (180.0, 90.0) };
        table::within(&vertical, &format!("vertical angles of type {system:?}"), -v_most, v_most)?;
        table::within(
            &horizontal,
            &format!("horizontal angles of type {system:?}"),
            -h_most,
            h_most,
        )?;
        if v_first == 0.0 {
            warnings
                .push("the vertical angles start at 0°; the half below that is dark".to_owned());
        }
        if h_first == 0.0 { Symmetry::AboutC0 } else { Symmetry::None }
    };
    let table = Table { horizontal: horizontal.values, vertical: vertical.values, values };
    Ok(table.finish(system, symmetry, multiplier, warnings))
}

fn tilt_table(numbers: &mut Numbers) -> Result<Tilt> {
    let header = numbers.run(2, "numbers at the start of the tilt table")?;
    let geometry = header.count(0, "a lamp-to-luminaire geometry", 1, 3)? as u8;
    let count = header.count(1, "a count of tilt angles", 1, MAX_ANGLES)?;
    let angles = table::angles(numbers, count, "tilt angles")?.values;
    Ok(Tilt { geometry, angles, factors: numbers.run(count, "tilt factors")?.values })
}

/// The file is looked for as named, and then beside the IES file.
fn tilt_file(name: &str, folder: &Path, files: &dyn Files) -> Result<Option<Tilt>> {
    let name = name.trim_matches(['"', '<', '>']).replace('\\', "/");
    for name in [&name, name.rsplit(['/', ':']).next().unwrap_or_default()] {
        let found = match Path::new(name) {
            path if path.is_absolute() => files.locate_absolute(path)?,
            path => files.locate(&folder.join(path))?,
        };
        let Some(path) = found else { continue };
        let bytes = super::read(&path, files)?;
        let text = text::decode(&bytes);
        let start = find_tilt(&text).map_or(0, |line| line.end);
        let comma =
            if may_have_decimal_commas(&text) { Comma::DecimalMark } else { Comma::Separator };
        return tilt_table(&mut Numbers::new(&text, start, comma))
            .map(Some)
            .map_err(|e| e.in_file(path));
    }
    Ok(None)
}
