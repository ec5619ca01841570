//! All that a photometric file says, in one form for both formats.

use std::fmt;

use super::{Distribution, Opening};
use crate::{Error, Result};

/// A luminaire: its light, and what its maker says about it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Luminaire {
    /// The format that it was read from.
    pub format: Format,
    /// Its candela with the first lamp set, without the ballast and tilt factors.
    pub distribution: Distribution,
    /// Its texts, in order. Those of EULUMDAT have the keyword that IES has for them.
    pub labels: Vec<Label>,
    /// The lamps that it can be fitted with: at least one set, and one set at a time.
    pub lamp_sets: Vec<LampSet>,
    /// The part that gives light.
    pub opening: Opening,
    /// Its output with the ballast that is sold, over that with the ballast of the test.
    pub ballast_factor: f64,
    /// A second such factor, which IES had before 1995.
    pub ballast_lamp_factor: f64,
    /// How an IES file of 2019 was made, as digits after `1.`.
    pub generation_code: Option<f64>,
    /// How its output changes when it is tilted.
    pub tilt: Option<Tilt>,
    /// The fields that only EULUMDAT has.
    pub eulumdat: Option<EulumdatFields>,
    /// What was odd about the file, and how it was read.
    pub warnings: Vec<String>,
}

impl Luminaire {
    /// The first text under an IES keyword, such as `MANUFAC`, that is not blank.
    pub fn label(&self, keyword: &str) -> Option<&str> {
        let is_wanted = |label: &&Label| label.keyword == keyword && !label.text.is_empty();
        self.labels.iter().find(is_wanted).map(|label| label.text.as_str())
    }

    /// The best that the file has for a name.
    pub fn name(&self) -> Option<&str> {
        ["LUMINAIRE", "LUMCAT", "OTHER"].into_iter().find_map(|keyword| self.label(keyword))
    }

    /// The power that it draws, if the file says.
    pub fn watts(&self) -> Option<f64> {
        self.lamp_sets.first().map(|set| set.watts).filter(|watts| *watts > 0.0)
    }

    /// Puts a lamp set, counted from 1, in first place, and scales the light to it.
    #[doc(hidden)]
    pub fn fit_lamp_set(&mut self, number: usize) -> Result<()> {
        let count = self.lamp_sets.len();
        if !(1..=count).contains(&number) {
            return Err(Error::new(format!("there is no lamp set {number}: the file has {count}")));
        }
        if let (Some(old), Some(new)) =
            (self.lamp_sets[0].lumens, self.lamp_sets[number - 1].lumens)
        {
            self.distribution.scale(new / old);
        }
        self.lamp_sets[..number].rotate_right(1);
        Ok(())
    }
}

/// A file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// IES LM-63.
    Ies(Year),
    /// EULUMDAT.
    Eulumdat,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ies(year) => write!(f, "IES LM-63-{}", *year as u16),
            Self::Eulumdat => f.write_str("EULUMDAT"),
        }
    }
}

/// An edition of IES LM-63.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Year {
    /// It has no version line and no keywords.
    Y1986 = 1986,
    /// It brought keywords.
    Y1991 = 1991,
    /// It dropped the ballast-lamp factor.
    Y1995 = 1995,
    /// It changed the codes for the opening's shape, and dropped tables from C90 to C270.
    Y2002 = 2002,
    /// It brought the generation code, and dropped tilt files.
    Y2019 = 2019,
}

impl Year {
    /// Every edition, oldest first.
    pub const ALL: &[Self] = &[Self::Y1986, Self::Y1991, Self::Y1995, Self::Y2002, Self::Y2019];
}

/// A text of the file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Label {
    /// In capitals and without brackets. A line that has none is `OTHER`.
    pub keyword: String,
    /// The text, on one line.
    pub text: String,
}

impl Label {
    /// A label, with the white space at the ends of its text removed.
    pub fn new(keyword: &str, text: &str) -> Self {
        Self {
            keyword: keyword.trim().to_uppercase(),
            text: text.trim_matches(|c: char| c.is_whitespace() || c == '\0').to_owned(),
        }
    }
}

/// The lamps in a luminaire.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LampSet {
    /// How many there are.
    pub count: u32,
    /// Their flux, all together. An IES file of absolute photometry has none.
    pub lumens: Option<f64>,
    /// Whether the luminaire was measured as a whole, and not against its bare lamps.
    pub is_absolute: bool,
    /// The power of the luminaire with them; 0 if unknown.
    pub watts: f64,
    /// What kind they are.
    pub name: String,
    /// Their colour, as the maker words it.
    pub color: String,
    /// Their colour rendering, as the maker words it.
    pub rendering: String,
}

/// Factors on the output of a tilted luminaire.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tilt {
    /// How the lamp lies in the luminaire: 1 to 3, as in IES.
    pub geometry: u8,
    /// Angles of tilt.
    pub angles: Vec<f64>,
    /// The factor at each.
    pub factors: Vec<f64>,
}

/// What EULUMDAT holds and IES does not.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct EulumdatFields {
    /// Ityp: 1 is round, 2 linear, and 0 or 3 any other.
    pub kind: u8,
    /// The length, width and height of the housing in metres. A width of 0 makes it round.
    pub housing: [f64; 3],
    /// The heights of the luminous sides at C0, C90, C180 and C270, in metres.
    pub side_heights: [f64; 4],
    /// The tilt during the measurement.
    pub tilt: f64,
    /// The direct ratios for the ten standard room indices.
    pub direct_ratios: [f64; 10],
}
