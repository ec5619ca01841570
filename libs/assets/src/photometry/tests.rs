//! Small files with known answers, as makers write them and as people save and damage them.

use std::f64::consts::PI;
use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::{Disk, Result};

fn read(bytes: impl AsRef<[u8]>) -> Result<Luminaire> {
    parse(bytes.as_ref(), Path::new("lamp"), &Disk)
}

fn series(first: f64, step: f64, last: f64) -> Vec<f64> {
    (0..=((last - first) / step) as u32).map(|n| first + f64::from(n) * step).collect()
}

fn joined(numbers: impl IntoIterator<Item = f64>, separator: &str) -> String {
    numbers.into_iter().map(|number| format!("{number}{separator}")).collect()
}

/// Line 4 has the counts, lines 6 and 7 the angles, and each further line a plane.
fn ies(
    kind: u8,
    horizontal: &[f64],
    vertical: &[f64],
    candela: impl Fn(f64, f64) -> f64,
) -> String {
    let line = |numbers: Vec<f64>| joined(numbers, " ").trim_end().to_owned() + "\n";
    let rows: String = horizontal
        .iter()
        .map(|&h| line(vertical.iter().map(|&v| candela(h, v) / 2.0).collect()))
        .collect();
    format!(
        "IESNA:LM-63-2002\n[MANUFAC] Lümen €\nTILT=NONE\n2 500 2 {} {} {kind} 2 0.1 0.2 0\n0.9 1 12.5\n{}{}{rows}",
        vertical.len(),
        horizontal.len(),
        line(vertical.to_vec()),
        line(horizontal.to_vec()),
    )
}

fn small_ies() -> String {
    ies(1, &[0.0, 90.0, 180.0], &[0.0, 22.5, 45.0, 90.0], |h, v| 501.0 - h - 3.0 * v)
}

/// Eight planes, of which `stored` have values. The ratios start on line 33.
fn ldt(symmetry: u8, stored: &[f64], candela: impl Fn(f64, f64) -> f64) -> String {
    let (gammas, candela) = (series(0.0, 22.5, 180.0), &candela);
    let values = stored.iter().flat_map(|&c| gammas.iter().map(move |&g| candela(c, g) / 2.0));
    format!(
        "Lümen €\n3\n{symmetry}\n8\n45\n9\n22.5\nreport\nname\n\nfile\ndate\n300\n0\n50\n200\n0\n0\n0\n0\n0\n\
         100\n\n1.0\n0\n1\n2\nLED\n2000\n3000K\n80\n12.5\n{}{}{}{}",
        "0.5\n".repeat(10),
        joined(series(0.0, 45.0, 315.0), "\n"),
        joined(gammas.clone(), "\n"),
        joined(values, "\n"),
    )
}

fn small_ldt() -> String {
    ldt(2, &series(0.0, 45.0, 180.0), |c, g| 801.0 - c - 3.0 * g)
}

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found - expected).abs() <= share * expected.abs() + 1e-9, "{found} is not {expected}");
}

#[test]
fn flux_is_the_analytic_integral_in_every_system() {
    let flux = |text: String| read(text).unwrap().distribution.flux();
    let (quarter, half) = ([-90.0, 90.0], [-180.0, 180.0]);
    assert_near(flux(ies(1, &[0.0], &[0.0, 180.0], |_, _| 10.0)), 40.0 * PI, 1e-12);
    assert_near(flux(ies(1, &[0.0], &[90.0, 180.0], |_, _| 10.0)), 20.0 * PI, 1e-12);
    assert_near(flux(ies(2, &quarter, &half, |_, _| 10.0)), 40.0 * PI, 1e-12);
    assert_near(flux(ies(3, &half, &quarter, |_, _| 10.0)), 40.0 * PI, 1e-12);
    let lambert = ies(1, &[0.0], &series(0.0, 1.0, 90.0), |_, v| 100.0 * v.to_radians().cos());
    let lambert = read(lambert).unwrap().distribution;
    assert_near(lambert.flux(), 100.0 * PI, 1e-4);
    let [beam, field] = lambert.beam_and_field_angles(0.0).unwrap();
    assert_near(beam, 120.0, 1e-4);
    assert_near(field, 2.0 * 0.1f64.acos().to_degrees(), 1e-4);
}

#[test]
fn flux_agrees_with_a_sum_over_directions() {
    let candela = |h: f64, v: f64| 400.0 + h + 2.0 * v.abs();
    let (wide, narrow) = ([-120.0, -10.0, 35.0, 100.0], [-60.0, 0.0, 20.0, 75.0]);
    let files = [
        ies(1, &[0.0, 10.0, 200.0, 300.0], &[0.0, 30.0, 130.0], candela),
        ies(2, &narrow, &wide, candela),
        ies(3, &wide, &narrow, candela),
    ];
    for text in files {
        let light = read(text).unwrap().distribution;
        let ring = |gamma: f64| {
            let sum: f64 = series(0.25, 0.5, 360.0)
                .iter()
                .map(|&c| light.toward(direction_of(c, gamma)))
                .sum();
            sum * gamma.to_radians().sin() * 0.5f64.to_radians().powi(2)
        };
        assert_near(light.flux(), series(0.25, 0.5, 180.0).into_iter().map(ring).sum(), 2e-3);
        assert_near(
            light.downward_flux(),
            series(0.25, 0.5, 90.0).into_iter().map(ring).sum(),
            2e-3,
        );
        assert_near(light.to_type_c().flux(), light.flux(), 5e-3);
    }
}

#[test]
fn every_symmetry_mirrors_uneven_planes_to_the_right_side() {
    let by_plane = |h: f64, _| 1000.0 + h;
    let cases: [(&[f64], Symmetry, [f64; 4]); 6] = [
        (&[0.0, 10.0, 90.0], Symmetry::Quadrant, [10.0, 10.0, 10.0, 10.0]),
        (&[0.0, 10.0, 170.0, 180.0], Symmetry::AboutC0, [10.0, 170.0, 170.0, 10.0]),
        (&[90.0, 170.0, 190.0, 270.0], Symmetry::AboutC90, [170.0, 170.0, 190.0, 190.0]),
        (&[270.0, 350.0, 10.0, 90.0], Symmetry::AboutC90, [10.0, 10.0, 350.0, 350.0]),
        (&[0.0, 200.0, 340.0], Symmetry::None, [10.0, 170.0, 190.0, 170.0]),
        (&[-180.0, 0.0, 180.0], Symmetry::None, [10.0, 170.0, -170.0, -10.0]),
    ];
    for (planes, symmetry, expected) in cases {
        let luminaire = read(ies(1, planes, &[0.0, 90.0], by_plane)).unwrap();
        assert_eq!((luminaire.distribution.symmetry(), luminaire.warnings.len()), (symmetry, 0));
        for (c, plane) in [10.0, 170.0, 190.0, 350.0].into_iter().zip(expected) {
            assert_near(luminaire.distribution.toward(direction_of(c, 45.0)), 1000.0 + plane, 1e-9);
            assert_near(
                luminaire.distribution.rotated(90.0).at(c + 90.0, 45.0),
                1000.0 + plane,
                1e-9,
            );
        }
    }
}

#[test]
fn eulumdat_stores_the_planes_that_its_symmetry_needs() {
    let cases = [
        (0, series(0.0, 45.0, 315.0), [45.0, 135.0, 270.0]),
        (1, vec![0.0], [0.0; 3]),
        (2, series(0.0, 45.0, 180.0), [45.0, 135.0, 90.0]),
        (3, series(270.0, -45.0, 90.0), [135.0, 135.0, 270.0]),
        (3, series(0.0, 45.0, 315.0), [45.0, 135.0, 270.0]),
        (4, series(0.0, 45.0, 90.0), [45.0, 45.0, 90.0]),
    ];
    for (symmetry, stored, expected) in cases {
        let light = read(ldt(symmetry, &stored, |c, _| c + 1.0)).unwrap().distribution;
        assert_eq!(
            [45.0, 135.0, 270.0].map(|c| light.at(c, 45.0) - 1.0),
            expected,
            "Isym {symmetry}"
        );
    }
}

#[test]
fn types_a_and_b_have_v_towards_c0_and_h_towards_c90() {
    for kind in [2, 3] {
        let light =
            read(ies(kind, &[-90.0, 90.0], &[-90.0, 90.0], |h, v| 500.0 + h + 2.0 * v)).unwrap();
        assert_near(light.distribution.intensity(0.0, 30.0), 560.0, 1e-9);
        assert_near(light.distribution.intensity(90.0, 30.0), 530.0, 1e-9);
        assert_eq!(light.distribution.intensity(0.0, 100.0), 0.0);
    }
}

#[test]
fn lamp_sets_are_alternatives_in_either_order_of_lines() {
    let one = "1\n2\nLED\n2000\n3000K\n80\n12.5\n";
    for two in [
        "2\n2\nLED\n2000\n3000K\n80\n12.5\n-1\nHID\n5000\n4000K\n70\n50\n",
        "2\n2\n-1\nLED\nHID\n2000\n5000\n3000K\n4000K\n80\n70\n12.5\n50\n",
    ] {
        let mut luminaire = read(small_ldt().replace(one, two)).unwrap();
        assert_eq!(luminaire.distribution.peak(), 801.0);
        luminaire.fit_lamp_set(2).unwrap();
        assert_eq!((luminaire.distribution.peak(), luminaire.watts()), (2002.5, Some(50.0)));
        assert!(luminaire.fit_lamp_set(3).is_err());
    }
}

#[test]
fn a_file_as_people_save_it_reads_as_the_clean_one() {
    for clean in [small_ies(), small_ldt()] {
        let expected = read(&clean).unwrap();
        assert_eq!((expected.label("MANUFAC"), expected.warnings.len()), (Some("Lümen €"), 0));
        let texts = [
            format!("\u{feff}{clean}"),
            format!("\n \n{clean}\n\n"),
            format!("{clean}END\n\x1a 1 2 3"),
            clean.trim_end().to_owned(),
            clean.replace('\n', "\r"),
            clean.replace('\n', "\r\r\n"),
            clean.replace('\n', " \t\r\n "),
            clean.replace('.', ","),
            clean.replace("TILT=NONE", "Tilt = none").replace("[MANUFAC]", "[Manufac]"),
            clean
                .replace("\nTILT", "TILT")
                .replace(&"0.5\n".repeat(10), &("0.5 ".repeat(10) + "\n")),
        ];
        let utf16 = clean.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let legacy = encoding_rs::WINDOWS_1252.encode(&clean).0.into_owned();
        for bytes in texts.map(String::into_bytes).into_iter().chain([utf16, legacy]) {
            assert!(is_photometric(&bytes));
            assert_eq!(read(&bytes).as_ref(), Ok(&expected), "{}", String::from_utf8_lossy(&bytes));
        }
    }
    let clean = small_ies();
    let (header, numbers) = clean.split_once("NONE").unwrap();
    for separator in [",", ", ", ";", "\n", "\u{a0}"] {
        assert_eq!(read(format!("{header}NONE{}", numbers.replace(' ', separator))), read(&clean));
    }
    let nameless = read(small_ldt().replace("Lümen €", "")).unwrap();
    assert_eq!(nameless.distribution, read(small_ldt()).unwrap().distribution);
}

#[test]
fn the_twelfth_number_is_a_factor_only_before_1995() {
    let factor = |version: &str| {
        let text = small_ies().replace("IESNA:LM-63-2002", version).replace("0.9 1 ", "0.9 1.1 ");
        let luminaire = read(text).unwrap();
        assert_eq!((luminaire.distribution.peak(), luminaire.ballast_factor), (501.0, 0.9));
        (luminaire.format, luminaire.ballast_lamp_factor)
    };
    assert_eq!(factor("Tilt=5 degrees"), (Format::Ies(Year::Y1986), 1.1));
    assert_eq!(factor("IESNA91"), (Format::Ies(Year::Y1991), 1.1));
    assert_eq!(factor("IESNA: LM-63-1995"), (Format::Ies(Year::Y1995), 1.0));
    assert_eq!(factor("IES:LM-63-2019"), (Format::Ies(Year::Y2019), 1.0));
}

#[test]
fn tilt_is_included_or_in_a_file_that_may_be_missing() {
    let table = "1\n2\n0 90\n1 0.8\n";
    let included = read(small_ies().replace("NONE\n", &format!("INCLUDE\n{table}"))).unwrap();
    assert_eq!(included.tilt.as_ref().unwrap().factors, [1.0, 0.8]);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.ies");
    std::fs::write(&path, small_ies().replace("NONE", r"C:\LAMPS\MH.TLT")).unwrap();
    assert!(load(&path, &Disk).unwrap().warnings[0].contains("MH.TLT` is missing"));
    std::fs::write(folder.path().join("mh.tlt"), table).unwrap();
    assert_eq!(load(&path, &Disk).unwrap(), included);
}

#[test]
fn what_is_odd_but_readable_gets_a_warning() {
    let cases = [
        (small_ies() + "7 7 7\n", "after the table are ignored: 3"),
        (small_ldt() + "7\n", "after the table are ignored: 1"),
        (small_ldt().replace("\n0\n22.5", "\n\n22.5"), "empty lines"),
        (small_ldt().replace("100\n\n", "100\n50\n"), "the header says 50%"),
        (small_ldt().replace("\n2000\n", "\n2,000\n"), "not as thousands"),
        (small_ies().replace("0.1 0.2 0", "0 -0.2 0"), "a disc of 200 mm"),
        (small_ldt().replace("Lümen", "Ñâåò"), "garbled"),
        (small_ies().replace(" 25.5", " -0.1"), "down to -0.1"),
        (small_ies().replace("22.5 45", "45 45"), "listed twice"),
        (small_ies().replace("0 90 180", "0 90 170"), "mirrored about C0"),
        (ies(2, &[0.0], &[0.0, 90.0], |_, _| 1.0), "angles of type C"),
    ];
    for (text, words) in cases {
        let warnings = read(text).unwrap().warnings;
        assert!(warnings.iter().any(|warning| warning.contains(words)), "{words}: {warnings:?}");
    }
}

#[test]
fn each_fault_gets_its_line_and_what_was_expected_and_found() {
    let (ies_text, ldt_text) = (small_ies(), small_ldt());
    let axial = ies(1, &[0.0], &[0.0, 45.0, 90.0], |_, _| 0.0);
    let cases = [
        (
            ies_text.replace(" 25.5", ""),
            10,
            "expected 12 intensities (3 × 4), but the file ends after 11",
        ),
        (ies_text.replace(" 25.5", " 25 5"), 10, "expected 12 intensities (3 × 4), but found 13"),
        (ies_text.replace("205.5", "2o5.5"), 9, "found `2o5.5` after 4"),
        (ies_text.replace("205.5", "nan"), 9, "found `nan`"),
        (ies_text.replace("22.5 45", "45 22.5"), 6, "to be above 45, but found 22.5"),
        (ies_text.replace("2 4 3", "2 4 2"), 9, "expected 8 intensities (2 × 4), but found 13"),
        (ies_text.replace("2 4 3", "2 5 3"), 7, "out of order"),
        (ies_text.replace("2 4 3", "2 2000000000 3"), 4, "to 36001, but found 2000000000"),
        (ies_text.replace("2 4 3", "2 30000 30000"), 4, "at most 8388608 intensities"),
        (ies_text.replace("45 90", "45 190"), 6, "from 0 to 180, but found 190"),
        (ies_text.replace("TILT=NONE\n", ""), 9, "TILT="),
        (axial.replace("2 3 1", "2 2 1"), 8, "expected 2 intensities (1 × 2), but found 4"),
        (ldt_text[..ldt_text.len() - 5].to_owned(), 103, "(5 × 9), but the file ends after 44"),
        (ldt_text.replace("\n9\n", "\n8\n"), 99, "expected 40 intensities (5 × 8), but found 46"),
        (ldt_text.replace("\n8\n", "\n7\n"), 51, "out of order"),
        (ldt_text.replace("\n8\n", "\n999999999\n"), 4, "but found 999999999"),
        (ldt_text.replace("\n3\n2\n", "\n3\n5\n"), 3, "from 0 to 4, but found 5"),
        (ldt_text.replace("\n2000\n", "\nbright\n"), 29, "the lamps' flux, but found `bright`"),
    ];
    for (text, line, words) in cases {
        let error = read(text).unwrap_err();
        assert!(error.cause().contains(words), "{words}: {error}");
        assert_eq!(error.line(), Some(line), "{error}");
    }
}

#[test]
fn a_file_cut_anywhere_before_its_last_number_is_refused() {
    for text in [small_ies(), small_ldt()] {
        let last_number = text.trim_end().rfind([' ', '\n']).unwrap();
        for length in 0..=last_number {
            assert!(read(&text.as_bytes()[..length]).is_err(), "{length}");
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_damaged_file_is_refused_or_gives_finite_light(
        is_ies: bool,
        edits in prop::collection::vec((any::<usize>(), prop::sample::select(b"0123459-.,e \n\xc2".to_vec())), 1..5),
    ) {
        let mut bytes = if is_ies { small_ies() } else { small_ldt() }.into_bytes();
        let length = bytes.len();
        edits.into_iter().for_each(|(at, byte)| bytes[at % length] = byte);
        if let Ok(Luminaire { distribution: light, .. }) = read(bytes) {
            let (c, gamma) = light.peak_angles();
            let angles = light.beam_and_field_angles(c).unwrap_or_default();
            let figures = [light.flux(), light.rotated(33.0).intensity(c, gamma), angles[0], angles[1]];
            prop_assert!(figures.iter().all(|figure| figure.is_finite() && *figure >= 0.0));
        }
    }
}
