//! What is written is read again and compared with its source.

use std::path::Path;

use bakehouse_assets::Disk;
use bakehouse_assets::photometry::{self, Luminaire, Shape, Symmetry, Year};

use crate::{Options, adjust, check_readable, diagram, eulumdat, ies};

fn read(text: &str) -> Luminaire {
    photometry::parse(text.as_bytes(), Path::new("lamp"), &Disk).unwrap()
}

/// A luminaire that is different in every direction of its table.
fn luminaire(kind: u8, horizontal: &[f64], vertical: &[f64], opening: &str) -> Luminaire {
    let candela = |h: f64, v: f64| 500.0 + (h % 360.0) * (v / 180.0) * (1.0 - v.abs() / 180.0) + v;
    let values = horizontal.iter().flat_map(|&h| vertical.iter().map(move |&v| candela(h, v)));
    let numbers: Vec<String> =
        vertical.iter().chain(horizontal).copied().chain(values).map(|n| n.to_string()).collect();
    read(&format!(
        "IESNA:LM-63-2002\n[MANUFAC] <b>Lümen</b> & \"Söhne\"\x07\n[LUMINAIRE] Lantern\n[LAMP] LED\n[_PRICE] 7\n\
         TILT=NONE\n2 500 1 {} {} {kind} 2 {opening} 0.9 1 12.5\n{}",
        vertical.len(),
        horizontal.len(),
        numbers.join(" "),
    ))
}

fn every_kind() -> Vec<Luminaire> {
    let across = [-90.0, -20.0, 0.0, 5.0, 90.0];
    let cases: [(u8, &[f64], &[f64]); 9] = [
        (1, &[0.0], &[0.0, 10.0, 65.0]),
        (1, &[0.0, 20.0, 90.0], &[90.0, 100.0, 180.0]),
        (1, &[0.0, 35.0, 180.0], &[0.0, 45.0, 90.0]),
        (1, &[90.0, 100.0, 250.0, 270.0], &[0.0, 45.0, 180.0]),
        (1, &[0.0, 100.0, 340.0], &[0.0, 45.0, 120.0]),
        (1, &[0.0, 100.0, 360.0], &[20.0, 45.0, 180.0]),
        (2, &across, &across),
        (2, &across[2..], &across),
        (3, &across, &across),
    ];
    cases
        .map(|(kind, horizontal, vertical)| luminaire(kind, horizontal, vertical, "0.1 0.2 0.05"))
        .into()
}

#[track_caller]
fn assert_same_light(copy: &Luminaire, source: &Luminaire, turn: f64) {
    let (copy, source) = (&copy.distribution, &source.distribution);
    assert!(
        (copy.flux() / source.flux() - 1.0).abs() < 1e-3,
        "{} is not {}",
        copy.flux(),
        source.flux()
    );
    for c in (3..360).step_by(17).map(f64::from) {
        for gamma in (3..180).step_by(13).map(f64::from) {
            let (found, expected) = (copy.intensity(c + turn, gamma), source.intensity(c, gamma));
            assert!(
                (found - expected).abs() <= 0.005 * expected,
                "C{c} γ{gamma}: {found} is not {expected}"
            );
        }
    }
}

#[test]
fn a_converted_file_keeps_its_light_its_symmetry_and_its_facts() {
    for source in every_kind() {
        let years = Year::ALL.iter().map(|year| ies::write(&source, *year, &mut Vec::new()));
        let ldt = eulumdat::write(&source, &mut Vec::new());
        let back = ies::write(&read(&ldt), Year::Y2002, &mut Vec::new());
        for text in years.chain([ldt, back]) {
            let copy = read(&text);
            assert_same_light(&copy, &source, 0.0);
            assert_eq!(copy.distribution.symmetry(), source.distribution.symmetry(), "{text}");
            assert_eq!((copy.opening, &copy.lamp_sets), (source.opening, &source.lamp_sets));
            assert_eq!(
                (copy.name(), copy.warnings.len()),
                (Some("Lantern"), 0),
                "{:?}",
                copy.warnings
            );
        }
    }
}

#[test]
fn a_turn_moves_the_light_the_symmetry_and_the_opening() {
    for source in every_kind() {
        for rotate in [90.0, -90.0, 180.0, 33.0] {
            let mut turned = source.clone();
            adjust(&mut turned, &Options { rotate, ..Options::default() }, &mut Vec::new())
                .unwrap();
            for text in [
                eulumdat::write(&turned, &mut Vec::new()),
                ies::write(&turned, Year::Y1995, &mut Vec::new()),
            ] {
                let copy = read(&text);
                assert_same_light(&copy, &source, rotate);
                assert!(text.contains(&format!("{rotate} degrees")));
                assert_eq!(copy.opening.length, if rotate.abs() == 90.0 { 0.1 } else { 0.2 });
                if rotate == 90.0 && source.distribution.symmetry() == Symmetry::AboutC0 {
                    assert_eq!(copy.distribution.symmetry(), Symmetry::AboutC90);
                }
            }
        }
    }
}

#[test]
fn eulumdat_has_as_many_planes_as_a_reader_counts_on() {
    for source in every_kind() {
        let text = eulumdat::write(&source, &mut Vec::new());
        let line = |number: usize| text.lines().nth(number - 1).unwrap().parse::<usize>().unwrap();
        let (planes, gammas) = (line(4), line(6));
        let stored = [planes, 1, planes / 2 + 1, planes / 2 + 1, planes / 4 + 1][line(3)];
        assert_eq!(text.lines().count(), 42 + planes + gammas + stored * gammas);
        assert!(line(3) != 3 || line(43 + 3 * planes / 4) == 270);
    }
}

#[test]
fn an_opening_keeps_its_shape_or_a_note_says_what_it_becomes() {
    let shapes = [
        ("0 0 0", Shape::Box, 0),
        ("-.2 -.2 0", Shape::Cylinder, 0),
        ("-.2 -.2 .1", Shape::Cylinder, 0),
        ("-.2 -.3 0", Shape::Cylinder, 2),
        ("-.2 -.3 .1", Shape::Cylinder, 3),
        ("-.2 -.2 -.2", Shape::Ellipsoid, 1),
        ("-.2 .9 -.2", Shape::TubeAlongLength, 3),
        (".9 -.2 -.1", Shape::TubeAlongWidth, 4),
    ];
    for (signs, shape, losses) in shapes {
        let source = luminaire(1, &[0.0], &[0.0, 90.0], signs);
        assert_eq!(source.opening.shape, shape);
        let is_lost = |year: Option<&Year>| {
            let mut notes = Vec::new();
            let text = match year {
                Some(year) => ies::write(&source, *year, &mut notes),
                None => eulumdat::write(&source, &mut notes),
            };
            let is_noted = notes.iter().any(|note| note.contains("as an opening"));
            assert_eq!(read(&text).opening != source.opening, is_noted, "{signs} in {year:?}");
            is_noted
        };
        assert_eq!(
            Year::ALL.iter().map(Some).chain([None]).filter(|year| is_lost(*year)).count(),
            losses,
            "{signs}"
        );
    }
}

#[test]
fn what_eulumdat_cannot_hold_is_said() {
    let mut notes = Vec::new();
    eulumdat::write(&every_kind()[6], &mut notes);
    for words in ["type B", "ballast factor of 0.9", "_PRICE"] {
        assert!(notes.iter().any(|note| note.contains(words)), "{words}: {notes:?}");
    }
}

#[test]
fn the_diagram_has_the_nadir_down_c0_on_the_right_and_names_as_text() {
    let svg = diagram::draw(&read(
        "TILT=NONE\n1 -1 1 3 4 1 2 0 0 0 1 1 0\n0 45 90 0 90 180 270\n1 9 0 1 1 0 1 1 0 1 6 0",
    ));
    for (plane, side) in [("C0", 1.0), ("C90", -1.0)] {
        let points = svg
            .split(&format!(r#"id="{plane}" points=""#))
            .nth(1)
            .unwrap()
            .split('"')
            .next()
            .unwrap();
        let offset = |point: &str| {
            point.split_once(',').map(|(x, y)| {
                (x.parse::<f64>().unwrap() - 320.0, y.parse::<f64>().unwrap() - 384.0)
            })
        };
        let (x, y) = points
            .split(' ')
            .filter_map(offset)
            .max_by(|a, b| a.0.hypot(a.1).total_cmp(&b.0.hypot(b.1)))
            .unwrap();
        assert!(y > 100.0 && (x - side * y).abs() < 0.2, "{plane}: {x}, {y}");
    }
    let svg = diagram::draw(&every_kind()[0]);
    assert!(
        svg.contains("&lt;b&gt;Lümen&lt;/b&gt; &amp; &quot;Söhne&quot;")
            && !svg.contains(['\x07'])
            && !svg.contains("<b>")
    );
}

#[test]
fn a_conversion_that_could_not_be_read_is_refused() {
    let check = |lamps: &str, write: fn(&Luminaire) -> String| {
        let source = read(&format!("TILT=NONE\n{lamps} 2 1 1 2 0 0 0 1 1 0\n0 90 0 9000 1"));
        check_readable(write(&source).as_bytes(), Path::new("out"))
    };
    let to_ies: fn(&Luminaire) -> String = |lamp| ies::write(lamp, Year::Y2002, &mut Vec::new());
    let to_ldt: fn(&Luminaire) -> String = |lamp| eulumdat::write(lamp, &mut Vec::new());
    for (lamps, write) in [("1 -1 1e11", to_ies), ("4e9 1000 1", to_ldt), ("1 1e-9 1", to_ldt)] {
        check("1 1000 1", write).unwrap();
        let error = check(lamps, write).unwrap_err();
        assert!(error.cause().starts_with("once converted"), "{lamps}: {error}");
    }
}
