//! How the HTML report shows the figures of a job.

use serde_json::Value;

/// The label and the unit for one key of [`Report::data`](crate::Report::data).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Figure {
    /// The key. `resolution` stands for `width` and `height` together.
    pub key: &'static str,
    /// What a person calls it.
    pub label: &'static str,
    /// How its number is written.
    pub unit: Unit,
    /// Whether it says how good or how large the result is, and so is shown unfolded.
    pub is_headline: bool,
    /// For a figure that is not in the data: works it out from what is.
    pub compute: Option<fn(&Value) -> Option<f64>>,
}

/// How a number is written.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Unit {
    /// As it is.
    Plain,
    /// With this text after it.
    Suffix(&'static str),
    /// From 0 to 1, as a percentage.
    Share,
    /// In KiB, MiB and so on.
    Bytes,
}

impl Figure {
    /// A figure that is always in view.
    pub const fn headline(key: &'static str, label: &'static str, unit: Unit) -> Self {
        Self { key, label, unit, is_headline: true, compute: None }
    }

    /// A figure among the job's details.
    pub const fn detail(key: &'static str, label: &'static str, unit: Unit) -> Self {
        Self { is_headline: false, ..Self::headline(key, label, unit) }
    }

    /// This figure, with its value worked out from the whole of the data.
    #[must_use]
    pub const fn computed(self, compute: fn(&Value) -> Option<f64>) -> Self {
        Self { compute: Some(compute), ..self }
    }
}
