//! The kernel file: a few samples of a unit shape, for a shader to loop over.

use bakehouse_assets::text;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{VERSION, check_version};
use crate::{Error, ErrorKind, Result};

/// What a kernel samples. Round shapes have radius 1 about zero, and hemispheres face +Z.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Shape {
    /// Evenly by area.
    Disk,
    /// Directions, evenly.
    Sphere,
    /// Directions with z ≥ 0, evenly.
    Hemisphere,
    /// Directions with z ≥ 0, in proportion to z.
    CosineHemisphere,
    /// From 0 to 1 on both axes.
    Square,
}

impl Shape {
    /// As in the file, and on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Disk => "disk",
            Self::Sphere => "sphere",
            Self::Hemisphere => "hemisphere",
            Self::CosineHemisphere => "cosine-hemisphere",
            Self::Square => "square",
        }
    }

    /// How many coordinates a sample has: 2 or 3.
    pub const fn dimensions(self) -> usize {
        if matches!(self, Self::Disk | Self::Square) { 2 } else { 3 }
    }
}

/// Samples of a shape. Any prefix of them samples the whole shape too.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Kernel {
    /// What is sampled.
    pub shape: Shape,
    /// How, as `--method` names it.
    pub method: String,
    /// The samples, of which there is at least one. On a flat shape z is 0.
    pub points: Vec<[f32; 3]>,
    /// For each direction, how far along it to sample, from 0 to 1. Empty if there are no such steps.
    pub steps: Vec<f32>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with `shape` and `points`")]
struct File {
    version: Option<u32>,
    shape: Shape,
    #[serde(default)]
    method: String,
    count: Option<usize>,
    points: Vec<Vec<f32>>,
    #[serde(default)]
    steps: Vec<f32>,
}

impl Kernel {
    /// A kernel from its parts.
    pub fn new(shape: Shape, method: String, points: Vec<[f32; 3]>) -> Self {
        Self { shape, method, points, steps: Vec::new() }
    }

    /// How shader code with a kernel starts.
    #[doc(hidden)]
    pub const SHADER_MARK: &str = "// Baked by Bakehouse";

    /// Whether this JSON is meant as a kernel, whole or not, and not as some other file.
    #[doc(hidden)]
    pub fn is_meant(bytes: &[u8]) -> bool {
        text::decode(bytes).contains("\"shape\"")
    }

    /// The text of a kernel file, with a sample on each line.
    pub fn to_json(&self) -> String {
        let line = |point: &[f32; 3]| format!("    {:?}", &point[..self.shape.dimensions()]);
        let lines: Vec<_> = self.points.iter().map(line).collect();
        let keys = [
            ("version", json!(VERSION)),
            ("shape", json!(self.shape)),
            ("method", json!(self.method)),
            ("count", json!(self.points.len())),
        ];
        let head = keys.map(|(key, value)| format!("  \"{key}\": {value},\n")).concat();
        let list =
            |key: &str, lines: &[String]| format!("  \"{key}\": [\n{}\n  ]", lines.join(",\n"));
        let steps: Vec<_> = self.steps.iter().map(|step| format!("    {step:?}")).collect();
        let mut lists = vec![list("points", &lines)];
        lists.extend((!steps.is_empty()).then(|| list("steps", &steps)));
        format!("{{\n{head}{}\n}}\n", lists.join(",\n"))
    }

    /// Reads a kernel file. One that was written by hand needs `shape` and `points` only.
    pub fn from_json(bytes: &[u8]) -> Result<Self> {
        Self::parse(bytes).map_err(|error| error.with_kind(ErrorKind::InvalidData))
    }

    fn parse(bytes: &[u8]) -> Result<Self> {
        let file: File = serde_json::from_str(&text::decode(bytes)).map_err(|error| {
            let message = error.to_string();
            let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
            Error::new(format!("not a kernel: {cause}")).at(error.line(), error.column().max(1))
        })?;
        let File { version, shape, method, count, points, steps } = file;
        check_version(version.unwrap_or(VERSION))?;
        if points.is_empty() {
            return Err(Error::new("the kernel has no points"));
        }
        if let Some(count) = count.filter(|&count| count != points.len()) {
            return Err(Error::new(format!("the kernel has {} points of {count}", points.len())));
        }
        let point = |(index, numbers): (usize, &Vec<f32>)| {
            let point = [0, 1, 2].map(|axis| numbers.get(axis).copied().unwrap_or(0.0));
            let is_good = numbers.len() == shape.dimensions() && holds(shape, point);
            is_good.then_some(point).ok_or_else(|| {
                Error::new(format!("point {index}, {numbers:?}, is not on the {}", shape.name()))
            })
        };
        let points = points.iter().enumerate().map(point).collect::<Result<Vec<_>>>()?;
        if !steps.is_empty() && steps.len() != points.len() {
            let cause = format!("the kernel has {} steps for {} points", steps.len(), points.len());
            return Err(Error::new(cause));
        }
        if let Some(index) = steps.iter().position(|step| !(0.0..=1.0).contains(step)) {
            return Err(Error::new(format!("step {index}, {}, is not from 0 to 1", steps[index])));
        }
        Ok(Self { shape, method, points, steps })
    }
}

fn holds(shape: Shape, point: [f32; 3]) -> bool {
    // Enough for numbers that were typed with three decimals.
    const SLACK: f32 = 2e-3;
    let beyond = glam::Vec3::from(point).length() - 1.0;
    match shape {
        Shape::Square => point.iter().all(|value| (0.0..=1.0).contains(value)),
        Shape::Disk => beyond < SLACK,
        Shape::Sphere => beyond.abs() < SLACK,
        Shape::Hemisphere | Shape::CosineHemisphere => beyond.abs() < SLACK && point[2] >= 0.0,
    }
}
