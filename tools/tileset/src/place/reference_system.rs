//! The EPSG codes that are known.

use std::ops::RangeInclusive;

use super::utm::Zone;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ReferenceSystem {
    /// `datum` is `None` for WGS 84.
    Utm {
        zone: Zone,
        datum: Option<&'static str>,
    },
    EarthCentred,
}

/// Codes that count up with their zones: the codes, the first zone, whether it is south, and the datum.
const FAMILIES: [(RangeInclusive<u32>, u32, bool, Option<&str>); 9] = [
    (32601..=32660, 1, false, None),
    (32701..=32760, 1, true, None),
    (25828..=25838, 28, false, Some("ETRS89")),
    (26901..=26923, 1, false, Some("NAD83")),
    (6330..=6348, 1, false, Some("NAD83(2011)")),
    (28348..=28358, 48, true, Some("GDA94")),
    (7846..=7859, 46, true, Some("GDA2020")),
    (31965..=31976, 11, false, Some("SIRGAS 2000")),
    (31977..=31985, 17, true, Some("SIRGAS 2000")),
];

impl ReferenceSystem {
    pub fn of(code: u32) -> Result<Self, String> {
        if let Some((codes, first, is_south, datum)) =
            FAMILIES.into_iter().find(|it| it.0.contains(&code))
        {
            return Ok(Self::Utm {
                zone: Zone { number: first + code - codes.start(), is_south },
                datum,
            });
        }
        let what = match code {
            4978 => return Ok(Self::EarthCentred),
            4326 | 4979 | 4258 | 4269 => "has degrees, and not metres",
            3857 => "is Web Mercator, which is not true to scale",
            _ => "is no UTM zone on WGS 84, ETRS89, NAD83, GDA94, GDA2020 or SIRGAS 2000",
        };
        Err(format!(
            "EPSG:{code} {what}. Export the mesh in its UTM zone (32601 to 32660 in the north, \
             32701 to 32760 in the south), or place it by `longitude` and `latitude`"
        ))
    }
}

/// A known code, with or without "EPSG:" before it.
pub fn parse_code(text: &str) -> Result<u32, String> {
    let number = text.to_ascii_uppercase().trim_start_matches("EPSG:").parse();
    let code = number.map_err(|_| "expected a number such as 32631")?;
    ReferenceSystem::of(code).map(|_| code)
}
