//! The options of `points`.

use std::path::PathBuf;

use bakehouse_formats::points::Shape;
use bakehouse_tool::{Error, Result, UpOption};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use bakehouse_geometry::sequence::{Sequence, have_common_factor};

pub const MAX_COUNT: u32 = 100_000_000;
const MAX_BASE: u32 = 1000;

const SHAPES: [Shape; 5] =
    [Shape::Disk, Shape::Sphere, Shape::Hemisphere, Shape::CosineHemisphere, Shape::Square];

/// The options of [`super::Points`].
#[derive(Clone, Debug, clap::Args)]
pub struct Options {
    /// Exactly this many points [default: 10000, or 64 for a shape]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(MAX_COUNT)))]
    pub(crate) count: Option<u32>,

    /// In place of a count: the least distance between points, in the mesh's units
    #[arg(long, value_name = "LENGTH", value_parser = length, allow_negative_numbers = true)]
    #[arg(conflicts_with = "count")]
    pub(crate) radius: Option<f64>,

    /// How points are placed
    #[arg(long, default_value = "poisson")]
    pub(crate) method: Method,

    /// Another seed gives other points
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(crate) seed: u64,

    /// The two bases of `halton`, with no common factor [default: 2,3]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    #[arg(value_parser = clap::value_parser!(u32).range(2..=i64::from(MAX_BASE)))]
    pub(crate) bases: Vec<u32>,

    /// An image on the mesh's UVs: points are dense where it is bright, and absent where it is black
    #[arg(long, value_name = "IMAGE", conflicts_with = "shape")]
    pub(crate) density: Option<PathBuf>,

    /// Put no point where the alpha of a material cuts the surface out, as around a leaf
    #[arg(long, conflicts_with = "shape")]
    pub(crate) skip_cutouts: bool,

    /// Declare only glTF's own attributes in a .glb, as the others can trip Blender's importer
    #[arg(long, conflicts_with = "shape")]
    pub(crate) no_custom_attributes: bool,

    /// Write each point relative to its object, so that it can follow when that moves
    #[arg(long, conflicts_with = "shape")]
    pub(crate) object_space: bool,

    #[command(flatten)]
    pub(crate) up: UpOption,

    /// Sample this shape in place of a mesh, for a shader
    #[arg(long, value_parser = shapes())]
    pub(crate) shape: Option<Shape>,

    /// Give each direction of a kernel a step from 0 to 1 along it, as SSAO and SSDO take
    #[arg(long, requires = "shape")]
    pub(crate) radial_steps: bool,

    /// The name of the constant in a shader [default: the output's, in capitals]
    #[arg(long, value_name = "NAME", value_parser = identifier, requires = "shape")]
    pub(crate) name: Option<String>,
}

/// How points are placed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Method {
    /// Blue noise: no two points are close
    Poisson,
    /// The Halton sequence: stratified, with low discrepancy
    Halton,
    /// The Sobol sequence: as halton, and at its best at powers of two
    Sobol,
    /// Each point on its own, so with clumps and gaps
    Random,
}

impl Method {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Poisson => "poisson",
            Self::Halton => "halton",
            Self::Sobol => "sobol",
            Self::Random => "random",
        }
    }
}

/// How many points are wanted.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Amount {
    Count(usize),
    Radius(f64),
}

impl Options {
    /// What clap cannot express.
    pub(crate) fn check(&self) -> Result<()> {
        if self.radial_steps && self.shape.is_none_or(|shape| shape.dimensions() == 2) {
            return Err(Error::new("`radial-steps` applies only to a sphere or a hemisphere"));
        }
        match self.bases[..] {
            [] => Ok(()),
            _ if self.method != Method::Halton => {
                Err(Error::new("`bases` applies only to the method `halton`"))
            }
            [a, b] if have_common_factor(a, b) => {
                let cause = format!("the bases {a} and {b} have a common factor");
                Err(Error::new(cause).with_help("their points would line up: take two primes"))
            }
            [_, _] => Ok(()),
            _ => Err(Error::new("`bases` takes two numbers, as in 2,3")),
        }
    }

    pub(crate) fn amount(&self, default_count: usize) -> Amount {
        let count = Amount::Count(self.count.map_or(default_count, |count| count as usize));
        self.radius.map_or(count, Amount::Radius)
    }

    /// `None` for Poisson points, which follow no formula.
    pub(crate) fn sequence(&self) -> Option<Sequence> {
        let bases = self.bases[..].try_into().unwrap_or([2, 3]);
        match self.method {
            Method::Poisson => None,
            Method::Halton => Some(Sequence::halton(bases, self.seed)),
            Method::Sobol => Some(Sequence::sobol(self.seed)),
            Method::Random => Some(Sequence::random(self.seed)),
        }
    }
}

fn shapes() -> impl TypedValueParser<Value = Shape> {
    PossibleValuesParser::new(SHAPES.map(Shape::name)).try_map(|name| {
        SHAPES.into_iter().find(|shape| shape.name() == name).ok_or("no such shape")
    })
}

fn length(text: &str) -> Result<f64, &'static str> {
    let is_length = |length: &f64| length.is_finite() && *length > 0.0;
    text.parse().ok().filter(is_length).ok_or("expected a number above 0")
}

fn identifier(text: &str) -> Result<String, &'static str> {
    let is_plain = text.starts_with(|letter: char| letter.is_ascii_alphabetic())
        && text.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    is_plain.then(|| text.to_owned()).ok_or("expected a letter, and then letters, digits or _")
}
