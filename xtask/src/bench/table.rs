//! Figures beside their targets, as a Markdown table.

pub struct Row {
    what: String,
    figure: String,
    /// The target in words, and how the figure stands against it.
    target: Option<(String, Verdict)>,
    /// The figure and its target, if they are numbers.
    numbers: Option<(f64, Target)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Met,
    KnownMiss,
    NewMiss,
}

impl Verdict {
    fn new(is_met: bool) -> Self {
        if is_met { Self::Met } else { Self::NewMiss }
    }

    fn label(self) -> &'static str {
        match self {
            Self::Met => "met",
            Self::KnownMiss => "known miss",
            Self::NewMiss => "MISSED",
        }
    }
}

/// What a figure has to be.
pub enum Target {
    AtLeast(f64),
    AtMost(f64),
    Under(f64),
}

impl Row {
    /// A figure that has no target.
    pub fn note(what: impl Into<String>, figure: impl Into<String>) -> Self {
        Self { what: what.into(), figure: figure.into(), target: None, numbers: None }
    }

    pub fn check(what: impl Into<String>, holds: bool) -> Self {
        let figure = if holds { "yes" } else { "no" };
        Self { target: Some(("yes".to_owned(), Verdict::new(holds))), ..Self::note(what, figure) }
    }

    /// `unit` follows both numbers, and `detail` says what `value` was worked out from.
    pub fn new(
        what: impl Into<String>,
        value: f64,
        unit: &str,
        detail: &str,
        target: Target,
    ) -> Self {
        let (words, is_met) = match target {
            Target::AtLeast(least) => (format!("at least {least}{unit}"), value >= least),
            Target::AtMost(most) => (format!("at most {most}{unit}"), value <= most),
            Target::Under(limit) => (format!("under {limit}{unit}"), value < limit),
        };
        Self {
            target: Some((words, Verdict::new(is_met))),
            numbers: Some((value, target)),
            ..Self::note(what, format!("{value:.2}{unit} ({detail})"))
        }
    }

    pub fn what(&self) -> &str {
        &self.what
    }

    pub fn verdict(&self) -> Option<Verdict> {
        self.target.as_ref().map(|(_, verdict)| *verdict)
    }

    /// Makes a miss a known one, if the figure is no worse than `worst`.
    pub fn tolerate(&mut self, worst: f64) {
        let is_tolerable = match self.numbers {
            Some((value, Target::AtLeast(_))) => value >= worst,
            Some((value, Target::AtMost(_) | Target::Under(_))) => value <= worst,
            None => false,
        };
        if is_tolerable && let Some((_, verdict @ Verdict::NewMiss)) = &mut self.target {
            *verdict = Verdict::KnownMiss;
        }
    }
}

pub fn render(rows: &[Row]) -> String {
    let cells = rows.iter().map(|row| match &row.target {
        Some((target, verdict)) => [&*row.what, &row.figure, target, verdict.label()],
        None => [&*row.what, &row.figure, "", ""],
    });
    let heading = [["What", "Measured", "Target", "Result"], ["---"; 4]];
    let lines: Vec<[&str; 4]> = heading.into_iter().chain(cells).collect();
    let width =
        |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
    let line = |line: &[&str; 4]| {
        let cells = (0..4).map(|column| format!("| {:1$} ", line[column], width(column)));
        cells.collect::<String>() + "|\n"
    };
    lines.iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_target_is_missed_on_its_wrong_side_and_by_a_figure_that_is_not_a_number() {
        let is_missed =
            |value, target| Row::new("", value, "", "", target).verdict() == Some(Verdict::NewMiss);
        assert!(!is_missed(1.5, Target::AtLeast(1.5)) && is_missed(1.499, Target::AtLeast(1.5)));
        assert!(!is_missed(1.5, Target::AtMost(1.5)) && is_missed(1.501, Target::AtMost(1.5)));
        assert!(!is_missed(399.0, Target::Under(400.0)) && is_missed(400.0, Target::Under(400.0)));
        assert!(
            is_missed(f64::NAN, Target::AtLeast(0.0)) && is_missed(f64::NAN, Target::Under(1.0))
        );
        assert!(
            render(&[Row::check("digest", false)]).ends_with("| no       | yes    | MISSED |\n")
        );
    }
}
