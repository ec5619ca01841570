//! The named values that travel in a light texture's header.

use bakehouse_assets::image::Size;

use super::Layout;
use crate::{Error, ErrorKind, Result};

/// The key that marks a light texture, and gives the version of the other keys.
const VERSION_KEY: &str = "light_version";
const VERSION: u32 = 1;

/// Keys and their values as text.
pub(super) type Pairs = Vec<(String, String)>;

/// How much light a texture stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rating {
    /// The candela of a texel whose luminance is 1.
    pub peak_cd: f64,
    /// The lumens of the luminaire, with those that a cookie leaves out.
    pub flux_lm: f64,
    /// A factor that is in neither figure.
    pub ballast_factor: f64,
    /// The temperature that it is tinted by.
    pub kelvin: Option<f64>,
}

pub(super) struct Metadata {
    pub layout: Layout,
    pub rating: Option<Rating>,
    /// What the stored values are to be multiplied by, where the container stops at 1.
    pub gain: f64,
}

impl Metadata {
    /// Sorted by key. Numbers have single precision, which every container can hold.
    pub fn pairs(&self) -> Pairs {
        let cone = if let Layout::Cookie { cone } = self.layout { Some(cone) } else { None };
        let numbers = [
            (VERSION_KEY, Some(VERSION.into())),
            ("cone_deg", cone),
            ("gain", Some(self.gain)),
            ("peak_cd", self.rating.map(|rating| rating.peak_cd)),
            ("flux_lm", self.rating.map(|rating| rating.flux_lm)),
            ("ballast_factor", self.rating.map(|rating| rating.ballast_factor)),
            ("kelvin", self.rating.and_then(|rating| rating.kelvin)),
        ];
        let given = |(key, number): (&str, Option<f64>)| {
            Some((key.to_owned(), (number? as f32).to_string()))
        };
        let mut pairs: Pairs = numbers.into_iter().filter_map(given).collect();
        pairs.push(("layout".to_owned(), self.layout.name().to_owned()));
        pairs.sort();
        pairs
    }

    /// Whether `pairs` are those of a light, also if its version has been damaged.
    pub fn is_in(pairs: &Pairs) -> bool {
        let has = |key: &str| pairs.iter().any(|pair| pair.0 == key);
        has(VERSION_KEY) || ["layout", "peak_cd", "flux_lm"].into_iter().all(has)
    }

    /// What `pairs` say, or for a plain picture what its proportions do.
    pub fn of(pairs: &Pairs, size: Size) -> Result<Self> {
        let text = |key: &str| pairs.iter().find(|pair| pair.0 == key).map(|pair| pair.1.trim());
        let number = |key: &str| {
            let parse =
                |text: &str| text.parse().ok().filter(|n| (0.0..=f32::MAX.into()).contains(n));
            let invalid =
                |text| Error::new(format!("expected a number for {key}, but found `{text}`"));
            text(key).map(|text| parse(text).ok_or_else(|| invalid(text))).transpose()
        };
        match number(VERSION_KEY)? {
            None if Self::is_in(pairs) => {
                let cause = format!("damaged light texture: it has no {VERSION_KEY}");
                return Err(Error::new(cause).with_help("bake it again"));
            }
            None => return Ok(Self { layout: painted_layout(size)?, rating: None, gain: 1.0 }),
            Some(version) if version == f64::from(VERSION) => {}
            Some(version) => {
                let cause = format!(
                    "this light texture has version {version}, and only {VERSION} is known"
                );
                return Err(Error::new(cause)
                    .with_kind(ErrorKind::Unsupported)
                    .with_help("bake it again, or update Bakehouse"));
            }
        }
        let name = text("layout").unwrap_or_default();
        let layouts = Layout::all(number("cone_deg")?.unwrap_or_default());
        let layout = layouts.into_iter().find(|layout| layout.name() == name);
        let (ballast_factor, kelvin) =
            (number("ballast_factor")?.unwrap_or(1.0), number("kelvin")?);
        let figures = number("peak_cd")?.zip(number("flux_lm")?);
        Ok(Self {
            layout: layout.ok_or_else(|| Error::new(format!("unknown layout `{name}`")))?,
            rating: figures.map(|(peak_cd, flux_lm)| Rating {
                peak_cd,
                flux_lm,
                ballast_factor,
                kelvin,
            }),
            gain: number("gain")?.unwrap_or(1.0),
        })
    }
}

fn painted_layout(size: Size) -> Result<Layout> {
    let has_size = |layout: &Layout| {
        layout.size(if layout.is_cube() { size.height } else { size.width }) == size
    };
    [Layout::Polar, Layout::Profile, Layout::LatLong, Layout::Cube]
        .into_iter()
        .find(has_size)
        .ok_or_else(|| {
            Error::new(format!("a picture of {size} has the shape of no light layout")).with_help(
                "make it square for polar, 2:1 for latlong, 6:1 for cube, or one row for profile",
            )
        })
}
