//! Finds the corrections that make the two sides of every seam agree, by robust least squares on
//! logarithms, where a gain is a sum.
//!
//! First each photo gets a gain and a vignetting. What is left goes to a lattice over each photo
//! that is held smooth, so that the correction fades away from the seams and leaves detail be.

use bakehouse_formats::vt::{Correction, Size};
use bakehouse_geometry::seams::{SeamSide, Stretch};
use bakehouse_tool::Result;
use glam::{DVec3, Vec2};

/// Cells of the lattice along the longer side of a photo.
const CELLS: u32 = 32;
/// The weights of a step between neighbouring nodes and of a node's own size, where a cell's length
/// of seam weighs 1.
const STIFFNESS: f64 = 0.3;
const FADING: f64 = 1e-2;
/// Only settles the brightness of the whole: the mean of the photos' gains is none.
const ANCHOR: f64 = 1e-4;
/// Keeps a vignetting that the seams say little about near none.
const VIGNETTING_DOUBT: f64 = 0.1;
/// Light below this is mostly noise, and counts for less.
const DARK: f64 = 0.01;
/// A stretch that stays far off shows something else in each photo, such as a pillar in front, and
/// must not bend its surroundings. It counts a quarter at this many times the median misfit, or at
/// the least misfit of a stage, in stops.
const OUTLYING: f64 = 2.5;
const PHOTO_STAGE: Stage = Stage { rounds: 6, least_misfit: 0.15 };
const LATTICE_STAGE: Stage = Stage { rounds: 3, least_misfit: 0.1 };
const MOST_STOPS: f64 = 4.0;
const MOST_ITERATIONS: usize = 400;
const TOLERANCE: f64 = 1e-4;

struct Stage {
    rounds: usize,
    least_misfit: f64,
}

/// Unknowns with their weights, which sum to the correction at one place.
type Terms = [(usize, f64); 4];

fn sum(terms: &Terms, values: &[DVec3]) -> DVec3 {
    terms.iter().map(|&(unknown, weight)| values[unknown] * weight).sum()
}

/// A photo's gain, and its vignetting: that goes by the square of the distance from the middle, and
/// has a mean of zero.
fn photo_terms(photo: usize, place: Vec2, size: Size) -> Terms {
    let sides = size.as_vec2();
    let square = ((2.0 * place - 1.0) * sides).length_squared() / sides.length_squared();
    [(2 * photo, 1.0), (2 * photo + 1, f64::from(square) - 1.0 / 3.0), (0, 0.0), (0, 0.0)]
}

/// The nodes of one photo.
#[derive(Clone, Copy)]
struct Lattice {
    first: usize,
    nodes: Size,
}

impl Lattice {
    fn of_all(nodes: impl Iterator<Item = Size>) -> Vec<Self> {
        let mut next = 0;
        let lattice = |nodes: Size| {
            next += nodes.area() as usize;
            Self { first: next - nodes.area() as usize, nodes }
        };
        nodes.map(lattice).collect()
    }

    fn indices(self) -> std::ops::Range<usize> {
        self.first..self.first + self.nodes.area() as usize
    }

    fn last(self) -> Vec2 {
        self.nodes.as_vec2() - 1.0
    }

    fn place(self, node: usize) -> Vec2 {
        let index = (node - self.first) as u32;
        Vec2::new((index % self.nodes.width) as f32, (index / self.nodes.width) as f32)
            / self.last()
    }

    /// The four nodes around a place, with their bilinear weights.
    fn around(self, place: Vec2) -> Terms {
        let last = self.last();
        let at = place.clamp(Vec2::ZERO, Vec2::ONE) * last;
        [Vec2::ZERO, Vec2::X, Vec2::Y, Vec2::ONE].map(|corner| {
            let node = (at.floor() + corner).min(last).as_uvec2();
            let weight = (1.0 - corner - at.fract()).abs().element_product();
            (self.first + (node.y * self.nodes.width + node.x) as usize, f64::from(weight))
        })
    }

    /// Each pair of neighbouring nodes.
    fn links(self) -> impl Iterator<Item = [usize; 2]> {
        let (width, end) = (self.nodes.width as usize, self.indices().end);
        let across =
            self.indices().filter(move |node| !(node + 1 - self.first).is_multiple_of(width));
        across
            .map(|node| [node, node + 1])
            .chain((self.first..end - width).map(move |node| [node, node + width]))
    }
}

/// Asks that the corrections of two sides differ by `target`.
struct Equation {
    sides: [Terms; 2],
    target: DVec3,
    trust: f64,
    weight: f64,
}

impl Equation {
    /// `applied` gives the stops that a side has been corrected by already.
    fn new(
        Stretch { sides, length, .. }: &Stretch,
        sizes: &[Size],
        terms: impl Fn(&SeamSide) -> Terms,
        applied: impl Fn(&SeamSide) -> DVec3,
    ) -> Self {
        let [a, b] = sides;
        let light = |side: &SeamSide| side.color.as_dvec3().max(DVec3::splat(1e-4));
        let stops = |side: &SeamSide| light(side).map(f64::log2) + applied(side);
        let side =
            |side: &SeamSide| f64::from(sizes[side.photo].width.max(sizes[side.photo].height));
        let cells = f64::from(*length) * f64::from(CELLS) / side(a).midpoint(side(b));
        let darker = light(a).element_sum().min(light(b).element_sum()) / 3.0;
        let unclipped = f64::from(1.0 - a.clipped.max(b.clipped)).max(0.1).powi(2);
        let trust = cells * unclipped * darker / (darker + DARK);
        Self { sides: [terms(a), terms(b)], target: stops(b) - stops(a), trust, weight: trust }
    }

    fn difference(&self, values: &[DVec3]) -> DVec3 {
        sum(&self.sides[0], values) - sum(&self.sides[1], values)
    }

    fn spread(&self, value: DVec3, into: &mut [DVec3]) {
        for (terms, weight) in self.sides.iter().zip([self.weight, -self.weight]) {
            terms.iter().for_each(|&(unknown, share)| into[unknown] += value * (share * weight));
        }
    }
}

struct System {
    equations: Vec<Equation>,
    /// Pairs of unknowns that are held together.
    links: Vec<[usize; 2]>,
    /// How much each unknown is held to zero.
    ridges: Vec<f64>,
}

impl System {
    /// The normal equations' matrix times `values`.
    fn times(&self, values: &[DVec3]) -> Vec<DVec3> {
        let mut product: Vec<_> =
            values.iter().zip(&self.ridges).map(|(value, ridge)| value * ridge).collect();
        for &[a, b] in &self.links {
            let pull = (values[a] - values[b]) * STIFFNESS;
            (product[a], product[b]) = (product[a] + pull, product[b] - pull);
        }
        self.equations.iter().for_each(|it| it.spread(it.difference(values), &mut product));
        product
    }

    /// Reweighs the equations by their misfit in each round.
    fn solve(mut self, stage: Stage, check: &impl Fn() -> Result<()>) -> Result<Vec<DVec3>> {
        let mut values = vec![DVec3::ZERO; self.ridges.len()];
        for _ in 0..stage.rounds {
            let misfit = |it: &Equation| {
                ((it.difference(&values) - it.target).length_squared() / 3.0).sqrt()
            };
            let misfits: Vec<_> = self.equations.iter().map(|it| (misfit(it), it.trust)).collect();
            let scale = stage.least_misfit.max(OUTLYING * weighted_median(misfits.clone()));
            for (equation, (misfit, trust)) in self.equations.iter_mut().zip(misfits) {
                equation.weight = trust / (1.0 + (misfit / scale).powi(2)).powi(2);
            }
            self.improve(&mut values, check)?;
        }
        Ok(values)
    }

    /// Conjugate gradients, for the three channels at once.
    fn improve(&self, values: &mut [DVec3], check: &impl Fn() -> Result<()>) -> Result<()> {
        let dot = |a: &[DVec3], b: &[DVec3]| {
            a.iter().zip(b).map(|(a, b)| a * b).sum::<DVec3>().max(DVec3::splat(1e-60))
        };
        let mut wanted = vec![DVec3::ZERO; values.len()];
        self.equations.iter().for_each(|it| it.spread(it.target, &mut wanted));
        let enough = dot(&wanted, &wanted).max_element() * TOLERANCE * TOLERANCE;
        let mut residual: Vec<_> =
            wanted.into_iter().zip(self.times(values)).map(|(a, b)| a - b).collect();
        let (mut direction, mut square) = (residual.clone(), dot(&residual, &residual));
        for _ in 0..MOST_ITERATIONS {
            check()?;
            if square.max_element() <= enough {
                break;
            }
            let product = self.times(&direction);
            let step = square / dot(&direction, &product);
            for index in 0..values.len() {
                values[index] += step * direction[index];
                residual[index] -= step * product[index];
            }
            let before = std::mem::replace(&mut square, dot(&residual, &residual));
            direction
                .iter_mut()
                .zip(&residual)
                .for_each(|(it, residual)| *it = residual + square / before * *it);
        }
        Ok(())
    }
}

fn weighted_median(mut pairs: Vec<(f64, f64)>) -> f64 {
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = pairs.iter().map(|(_, weight)| weight).sum::<f64>() / 2.0;
    let is_past_half = |(_, weight): &(f64, f64)| {
        left -= weight;
        left <= 0.0
    };
    pairs.into_iter().find(is_past_half).map_or(0.0, |(value, _)| value)
}

/// A correction for each of the photos of `sizes`. `check` can stop the work with an error.
pub fn corrections(
    stretches: &[Stretch],
    sizes: &[Size],
    check: impl Fn() -> Result<()>,
) -> Result<Vec<Option<Correction>>> {
    let of_photo = |side: &SeamSide| photo_terms(side.photo, side.place, sizes[side.photo]);
    let equations =
        stretches.iter().map(|it| Equation::new(it, sizes, of_photo, |_| DVec3::ZERO)).collect();
    let ridges = [ANCHOR, VIGNETTING_DOUBT].repeat(sizes.len());
    let photos = System { equations, links: Vec::new(), ridges }.solve(PHOTO_STAGE, &check)?;

    let nodes = |size: &Size| {
        let along = |side: u32| (side * CELLS).div_ceil(size.width.max(size.height)) + 1;
        Size::new(along(size.width), along(size.height))
    };
    let lattices = Lattice::of_all(sizes.iter().map(nodes));
    let of_lattice = |side: &SeamSide| lattices[side.photo].around(side.place);
    let applied = |side: &SeamSide| sum(&of_photo(side), &photos);
    let system = System {
        equations: stretches
            .iter()
            .map(|it| Equation::new(it, sizes, of_lattice, applied))
            .collect(),
        links: lattices.iter().flat_map(|lattice| lattice.links()).collect(),
        ridges: vec![FADING; lattices.last().map_or(0, |last| last.indices().end)],
    };
    let rest = system.solve(LATTICE_STAGE, &check)?;
    let correction = |(photo, lattice): (usize, &Lattice)| {
        let stops = |node: usize| {
            rest[node] + sum(&photo_terms(photo, lattice.place(node), sizes[photo]), &photos)
        };
        let limited =
            |node| stops(node).map(|it| it.clamp(-MOST_STOPS, MOST_STOPS)).as_vec3().into();
        Correction::new(lattice.nodes, lattice.indices().map(limited))
    };
    Ok(lattices.iter().enumerate().map(correction).collect())
}
