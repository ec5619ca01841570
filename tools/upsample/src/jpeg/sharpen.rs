//! Keeps an enlarged JPEG from looking softer than bicubic.
//!
//! In a rough texture, some of what is removed as damage is grain. Giving it back would bring the
//! blocks back too, so the detail that is left is raised instead, by an unsharp mask.

use bakehouse_imaging::plane::Plane;
use bakehouse_imaging::resample::Filter;

const BLUR: [f32; 5] = [0.0625, 0.25, 0.375, 0.25, 0.0625];

/// The gradient energy to reach, against bicubic's. The margin is for the parts of a large image
/// that are not measured, and for further doublings.
const LEAST_ENERGY: f64 = 1.2;

/// A picture that needs more has next to no detail but its blocks.
const MAX_AMOUNT: f64 = 2.5;

/// The gradient energy, for each input pixel, of white noise of one level that bicubic has doubled.
const NOISE_ENERGY: f64 = 3.2;

pub fn sharpened(double: Plane, amount: f32) -> Plane {
    if amount == 0.0 {
        return double;
    }
    let mask = mask(&double);
    double.zip(&mask, |value, mask| value + amount * mask)
}

/// Sums over products of gradients, from which the energy at any amount follows.
#[derive(Clone, Copy)]
pub struct Sharpness {
    wanted: f64,
    own: f64,
    cross: f64,
    mask: f64,
}

impl Sharpness {
    /// `double` was made from `decoded`, whose noise of `grain` levels is not to be made up for.
    pub fn of(double: &Plane, decoded: &Plane, grain: f32) -> Self {
        let (bicubic, mask) = (decoded.scaled(Filter::BICUBIC, 0.5), mask(double));
        let noise = NOISE_ENERGY * f64::from(grain * grain) * decoded.area() as f64;
        Self {
            wanted: LEAST_ENERGY * (gradient_product(&bicubic, &bicubic) - noise),
            own: gradient_product(double, double),
            cross: gradient_product(double, &mask),
            mask: gradient_product(&mask, &mask),
        }
    }

    /// The least amount of sharpening that gives `parts` enough energy in all.
    pub fn amount(parts: &[Self]) -> f32 {
        let sum = |of: fn(&Self) -> f64| parts.iter().map(of).sum::<f64>();
        let (lacking, cross, mask) =
            (sum(|it| it.wanted - it.own), sum(|it| it.cross), sum(|it| it.mask));
        if lacking <= 0.0 || mask <= 0.0 {
            return 0.0;
        }
        (((cross * cross + mask * lacking).sqrt() - cross) / mask).min(MAX_AMOUNT) as f32
    }
}

fn mask(plane: &Plane) -> Plane {
    plane.convolved(&BLUR).zip(plane, |blurred, value| value - blurred)
}

fn gradient_product(a: &Plane, b: &Plane) -> f64 {
    let product = |a: [&[f32]; 2], b: [&[f32]; 2]| {
        let steps = a[0].iter().zip(a[1]).zip(b[0].iter().zip(b[1]));
        f64::from(steps.map(|((a0, a1), (b0, b1))| (a1 - a0) * (b1 - b0)).sum::<f32>())
    };
    let across =
        (0..a.height).map(|y| product([a.row(y), &a.row(y)[1..]], [b.row(y), &b.row(y)[1..]]));
    let down = (1..a.height).map(|y| product([a.row(y - 1), a.row(y)], [b.row(y - 1), b.row(y)]));
    across.chain(down).sum()
}
