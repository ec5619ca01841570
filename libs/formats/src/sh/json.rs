//! The lighting file.

use bakehouse_assets::text;
use glam::DVec3;
use serde::Deserialize;
use serde_json::json;

use super::{Lighting, MAX_DEGREE, Quantity, count};
use crate::{Error, ErrorKind, Result};

const VERSION: u32 = 1;

pub(crate) const CONVENTION: &str = "real, orthonormal, index l(l+1)+m, no Condon-Shortley sign, \
    band 1 is (y, z, x); right-handed, +Y up";

/// A file of degree 15 has about 12 kB.
const MAX_BYTES: usize = 1 << 20;

/// What is smaller than this share of the largest coefficient is rounding, and is written as 0.
const NEGLIGIBLE: f64 = 1e-10;

#[derive(Deserialize)]
#[serde(expecting = "an object with `degree` and `coefficients`")]
struct File {
    version: Option<u32>,
    degree: usize,
    convention: Option<String>,
    quantity: Option<String>,
    peak_cd: Option<f64>,
    coefficients: Vec<[f64; 3]>,
}

impl Lighting {
    /// The text of a lighting file, with a coefficient on each line.
    pub fn to_json(&self) -> String {
        let largest = self.coefficients.iter().map(|c| c.abs().max_element()).fold(0.0, f64::max);
        let number =
            |value: f64| if value.abs() > largest * NEGLIGIBLE { value as f32 } else { 0.0 };
        let line = |color: &DVec3| format!("    {:?}", color.to_array().map(number));
        let lines: Vec<_> = self.coefficients.iter().map(line).collect();
        let mut keys = vec![
            ("version", json!(VERSION)),
            ("degree", json!(self.degree())),
            ("convention", json!(CONVENTION)),
            ("quantity", json!(self.quantity.name())),
        ];
        if let Quantity::Intensity { peak_cd: Some(peak) } = self.quantity {
            keys.push(("peak_cd", json!(peak)));
        }
        let head: String =
            keys.iter().map(|(key, value)| format!("  \"{key}\": {value},\n")).collect();
        format!("{{\n{head}  \"coefficients\": [\n{}\n  ]\n}}\n", lines.join(",\n"))
    }

    /// Reads a lighting file. One that was written by hand needs `degree` and `coefficients` only.
    pub fn from_json(bytes: &[u8]) -> Result<Self> {
        Self::parse(bytes).map_err(|error| error.with_kind(ErrorKind::InvalidData))
    }

    fn parse(bytes: &[u8]) -> Result<Self> {
        if bytes.len() > MAX_BYTES {
            return Err(Error::new(format!("not a lighting file: it is over {MAX_BYTES} bytes")));
        }
        let text = text::lines(&text::decode(bytes)).collect::<Vec<_>>().join("\n");
        if text.trim().is_empty() {
            return Err(Error::new("the file is empty"));
        }
        let file: File = serde_json::from_str(&text).map_err(|error| {
            let message = error.to_string();
            let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
            // What is no JSON at all may have been meant as anything.
            let what = if error.is_data() { "not a lighting file" } else { "not valid JSON" };
            Error::new(format!("{what}: {cause}")).at(error.line(), error.column().max(1))
        })?;
        if let Some(version) = file.version.filter(|version| *version != VERSION) {
            let cause = format!("this lighting has version {version}, and only {VERSION} is known");
            return Err(Error::new(cause)
                .with_kind(ErrorKind::Unsupported)
                .with_help("bake it again, or update Bakehouse"));
        }
        if file.convention.is_some_and(|convention| convention != CONVENTION) {
            return Err(Error::new("the coefficients follow another convention")
                .with_kind(ErrorKind::Unsupported)
                .with_help(format!("convert them to: {CONVENTION}")));
        }
        let (degree, found) = (file.degree, file.coefficients.len());
        if degree > MAX_DEGREE {
            return Err(Error::new(format!("degree {degree} is past the limit of {MAX_DEGREE}")));
        }
        if found != count(degree) {
            let cause = format!("degree {degree} has {} coefficients, not {found}", count(degree));
            return Err(Error::new(cause));
        }
        let intensity = Quantity::Intensity { peak_cd: file.peak_cd };
        let name = file.quantity.as_deref().unwrap_or("radiance");
        let known = [Quantity::Radiance, Quantity::Irradiance, intensity];
        let quantity = known.into_iter().find(|known| known.name() == name).ok_or_else(|| {
            Error::new(format!("expected radiance, irradiance or intensity, but found {name:?}"))
        })?;
        Ok(Self {
            quantity,
            ..Self::new(file.coefficients.into_iter().map(DVec3::from).collect())?
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::lighting::tests::beam;
    use super::*;

    #[test]
    fn a_file_reads_back_however_it_was_saved_and_never_when_cut_short() {
        let mut lighting = beam(DVec3::new(1.0, 2.0, 3.0), 3).scaled(DVec3::new(1e-9, 1e-7, 1e-8));
        lighting.quantity = Quantity::Intensity { peak_cd: Some(1200.0) };
        let text = lighting.to_json();
        let read = Lighting::from_json(text.as_bytes()).unwrap();
        assert_eq!((read.quantity, read.to_json()), (lighting.quantity, text.clone()));
        assert!(read.mean().distance(lighting.mean()) < 1e-15);
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let wide: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(Lighting::from_json(&wide).unwrap(), read);
        for length in 0..text.trim_end().len() {
            assert!(Lighting::from_json(&text.as_bytes()[..length]).is_err());
        }
    }

    #[test]
    fn faults_are_named() {
        for (keys, coefficient, expected) in [
            (r#""degree": 1"#, "1, 1, 1", "degree 1 has 4 coefficients, not 1"),
            (r#""degree": 99999999999"#, "1, 1, 1", "past the limit of 15"),
            (r#""degree": 0"#, "1, 1", "2:23: not a lighting file: invalid length 2"),
            (r#""degree": 0"#, "1, 1, 1e60", "coefficient 0 is out of range"),
            (r#""degree": 0, "degree": 0"#, "1, 1, 1", "duplicate field"),
            (r#""degree": 0, "version": 2"#, "1, 1, 1", "version 2"),
            (r#""degree": 0, "quantity": "lux""#, "1, 1, 1", "\"lux\""),
            (r#""degree": 0, "convention": "D3DX""#, "1, 1, 1", "another convention"),
        ] {
            let text = format!("{{{keys},\n\"coefficients\": [[{coefficient}]]}}");
            let error = Lighting::from_json(text.as_bytes()).unwrap_err().to_string();
            assert!(error.contains(expected), "{error}");
        }
    }
}
