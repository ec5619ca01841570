//! The JSON file of a grid.

use bakehouse_assets::text;
use glam::{DVec3, UVec3, Vec3};
use serde::Deserialize;
use serde_json::json;

use super::{ProbeGrid, check};
use crate::sh::CONVENTION;
use crate::{Error, ErrorKind, Result};

const VERSION: u32 = 1;
/// A grid at the limit has about 110 MB.
const MAX_BYTES: usize = 256 << 20;
/// Sums of larger coefficients could overflow.
const LARGEST: f32 = 1e30;

#[derive(Deserialize)]
#[serde(expecting = "an object with `min`, `max`, `counts` and `probes`")]
struct File {
    version: Option<u32>,
    convention: Option<String>,
    min: [f64; 3],
    max: [f64; 3],
    counts: [u32; 3],
    #[serde(default)]
    direct_light: bool,
    probes: Vec<Entry>,
}

/// Its `position` follows from its place, and is written for those who read the file by hand.
#[derive(Deserialize)]
struct Entry {
    coefficients: [[f32; 3]; 9],
}

impl ProbeGrid {
    /// Whether a JSON file is meant as a grid, even if it is damaged.
    pub fn is_meant(bytes: &[u8]) -> bool {
        let text = text::decode(bytes);
        text.contains("\"probes\"") && text.contains("\"counts\"")
    }

    /// The text of the file, with a probe on each line.
    pub fn to_json(&self) -> String {
        let keys = [
            ("version", json!(VERSION)),
            ("degree", json!(2)),
            ("convention", json!(CONVENTION)),
            ("quantity", json!("radiance")),
            ("direct_light", json!(self.has_direct)),
            ("min", json!(self.min.to_array())),
            ("max", json!(self.max.to_array())),
            ("counts", json!(self.counts.to_array())),
        ];
        let head: String =
            keys.iter().map(|(key, value)| format!("  \"{key}\": {value},\n")).collect();
        let line = |(index, probe): (usize, &super::Probe)| {
            let position = ((self.position(index) * 1e6).round() / 1e6 + 0.0).to_array();
            let colors = probe.map(|color| color.to_array());
            format!("    {{ \"position\": {position:?}, \"coefficients\": {colors:?} }}")
        };
        let lines: Vec<_> = self.probes.iter().enumerate().map(line).collect();
        format!("{{\n{head}  \"probes\": [\n{}\n  ]\n}}\n", lines.join(",\n"))
    }

    /// Reads the file.
    pub fn from_json(bytes: &[u8]) -> Result<Self> {
        Self::parse(bytes).map_err(|error| error.with_kind(ErrorKind::InvalidData))
    }

    fn parse(bytes: &[u8]) -> Result<Self> {
        if bytes.len() > MAX_BYTES {
            let cause = format!("it is past the limit of {} MiB for probes", MAX_BYTES >> 20);
            return Err(Error::new(cause).with_kind(ErrorKind::TooLarge));
        }
        let file: File = serde_json::from_str(&text::decode(bytes)).map_err(|error| {
            let message = error.to_string();
            let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
            Error::new(format!("not a grid of probes: {cause}"))
                .at(error.line(), error.column().max(1))
        })?;
        if let Some(version) = file.version.filter(|version| *version != VERSION) {
            let cause = format!("these probes have version {version}, and only {VERSION} is known");
            return Err(Error::new(cause)
                .with_kind(ErrorKind::Unsupported)
                .with_help("bake them again, or update Bakehouse"));
        }
        if file.convention.is_some_and(|convention| convention != CONVENTION) {
            return Err(Error::new("the coefficients follow another convention")
                .with_kind(ErrorKind::Unsupported)
                .with_help(format!("convert them to: {CONVENTION}")));
        }
        let (min, max, counts) = (DVec3::from(file.min), file.max.into(), UVec3::from(file.counts));
        check(min, max, counts)?;
        let (cells, found) = (counts.element_product() as usize, file.probes.len());
        if cells != found {
            return Err(Error::new(format!("the grid has {cells} cells, but {found} probes")));
        }
        let is_bad = |it: &Entry| it.coefficients.as_flattened().iter().any(|n| n.abs() > LARGEST);
        if let Some(index) = file.probes.iter().position(is_bad) {
            return Err(Error::new(format!(
                "probe {index} has a coefficient that is out of range"
            )));
        }
        let probes = file.probes.iter().map(|it| it.coefficients.map(Vec3::from)).collect();
        Ok(Self { min, max, counts, probes, has_direct: file.direct_light })
    }
}
