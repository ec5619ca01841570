//! The targets that Bakehouse is known to miss. They are reported, and do not fail a run.

use super::table::{Row, Verdict};

pub struct KnownMiss {
    benchmark: &'static str,
    /// The row's first column.
    row: &'static str,
    reason: &'static str,
    /// The worst figure that is still this miss. Beyond it, the miss is a new one.
    worst: f64,
}

pub const KNOWN_MISSES: &[KnownMiss] = &[
    KnownMiss {
        benchmark: "vt-large",
        row: "TIFF of raw tiles of 40000×30000 at 256 px, speed against libvips",
        reason: "The peer has nothing to decode, and does not hash the 3.6 GB",
        worst: 1.4,
    },
    KnownMiss {
        benchmark: "unwrap",
        row: "`unwrap` of the gargoyle, speed against xatlas in CPU time",
        reason: "It lies within the runs' spread of the target, and no one step takes much of its time",
        worst: 8.5,
    },
    KnownMiss {
        benchmark: "lightmap-chair",
        row: "The same denoised: error against that of Cycles with OIDN",
        reason: "A few texels inside the chair are filled with light, where Cycles leaves them dark",
        worst: 1.1,
    },
];

/// Marks the known misses among one benchmark's rows, and returns a note on each entry for it.
pub fn mark(known: &[KnownMiss], benchmark: &str, rows: &mut [Row]) -> Vec<String> {
    let note = |KnownMiss { row: name, reason, worst, .. }: &KnownMiss| {
        let Some(row) = rows.iter_mut().find(|row| row.what() == *name) else {
            return format!("Not measured, but listed in {}: {name}", file!());
        };
        row.tolerate(*worst);
        match row.verdict() {
            Some(Verdict::KnownMiss) => format!("Known miss: {name}. {reason}."),
            Some(Verdict::NewMiss) => format!("Worse than its known miss of {worst}: {name}"),
            _ => format!("No longer missed, so remove it from {}: {name}", file!()),
        }
    };
    known.iter().filter(|miss| miss.benchmark == benchmark).map(note).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bench::BENCHMARKS;
    use crate::bench::table::{Target, render};

    fn judge(benchmark: &str, row: &str, value: f64, target: Target) -> (Verdict, String) {
        let known = [KnownMiss { benchmark: "b", row: "r", reason: "Hard", worst: 5.0 }];
        let mut rows = [Row::new(row, value, "", "", target)];
        let notes = mark(&known, benchmark, &mut rows);
        (rows[0].verdict().unwrap(), notes.concat())
    }

    #[test]
    fn a_miss_is_known_up_to_its_worst_figure_in_the_direction_of_the_target() {
        let verdict = |value, target| judge("b", "r", value, target).0;
        assert_eq!(verdict(5.0, Target::AtLeast(9.0)), Verdict::KnownMiss);
        assert_eq!(verdict(4.9, Target::AtLeast(9.0)), Verdict::NewMiss);
        assert_eq!(verdict(4.9, Target::AtMost(1.0)), Verdict::KnownMiss);
        assert_eq!(verdict(5.1, Target::Under(1.0)), Verdict::NewMiss);
        assert_eq!(verdict(f64::NAN, Target::AtLeast(9.0)), Verdict::NewMiss);
    }

    #[test]
    fn an_entry_excuses_only_its_own_row_and_is_reported_once_it_is_of_no_use() {
        assert_eq!(judge("other", "r", 6.0, Target::AtLeast(9.0)), (Verdict::NewMiss, "".into()));
        let (verdict, note) = judge("b", "renamed", 6.0, Target::AtLeast(9.0));
        assert!(verdict == Verdict::NewMiss && note.starts_with("Not measured"), "{note}");
        let (verdict, note) = judge("b", "r", 9.0, Target::AtLeast(9.0));
        assert!(verdict == Verdict::Met && note.starts_with("No longer missed"), "{note}");
    }

    #[test]
    fn a_known_miss_is_shown_against_the_real_target() {
        let known = [KnownMiss { benchmark: "b", row: "r", reason: "Hard", worst: 82.0 }];
        let mut rows = [Row::new("r", 83.0, "%", "", Target::AtLeast(95.0))];
        mark(&known, "b", &mut rows);
        assert!(render(&rows).ends_with("| at least 95% | known miss |\n"));
        assert!(KNOWN_MISSES.iter().all(|miss| BENCHMARKS.iter().any(|it| it.0 == miss.benchmark)));
    }
}
