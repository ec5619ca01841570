//! Fits glTF's material to what one texel shows under many lights: photometric stereo, with a GGX
//! lobe for the highlight, and a loss that lets shadows go.
//!
//! Values are in units of white matte that faces the light. Residuals are differences of square
//! roots, about as the eye sees them, so that a glint does not outweigh all other lights.

use bakehouse_imaging::color::LUMINANCE;
use glam::{Mat3, Vec3, Vec4, vec3};

/// What glTF's dielectric reflects head-on.
const DIELECTRIC: f32 = 0.04;
/// The GGX widths that are tried first. A narrower lobe falls between the lights of any dome, and
/// a wider one cannot be told from diffuse light.
const ALPHAS: [f32; 5] = [0.04, 0.08, 0.16, 0.3, 0.55];
const LEAST_ALPHA: f32 = 0.03;
const MOST_ALPHA: f32 = 0.7;
/// The residuals at which a sample has a quarter of its weight, where the texel's mean is 1: one
/// that is darker than the model, as in a shadow, and one that is brighter.
const TOO_DARK: f32 = 0.15;
const TOO_BRIGHT: f32 = 0.5;
/// Added under each root, as black is mostly noise and bounced light.
const FLOOR: f32 = 0.04;
/// The cosine of the steepest normal. Few lights reach a steeper one.
const LEAST_UP: f32 = 0.17;
/// The misfit that a lobe has to explain to be e times narrower. Without it, a narrow one fits
/// the noise of a single sample.
const NARROWNESS: f32 = 0.003;
/// Added to that for each sample that clipped, in which a peak of any height could hide.
const NARROWNESS_IF_CLIPPED: f32 = 0.015;
const STEPS: usize = 12;

/// A texel of the maps, in linear values.
#[derive(Clone, Copy, Debug)]
pub struct Fitted {
    pub albedo: Vec3,
    pub normal: Vec3,
    /// The root of GGX's α.
    pub roughness: f32,
    pub metallic: f32,
}

/// Four vectors, by axis.
#[derive(Clone, Copy)]
struct Vectors([Vec4; 3]);

impl Vectors {
    fn dot(&self, other: Vec3) -> Vec4 {
        self.0[0] * other.x + self.0[1] * other.y + self.0[2] * other.z
    }

    fn weighted_sum(&self, weights: Vec4) -> Vec3 {
        self.0.map(|axis| axis.dot(weights)).into()
    }

    /// Those that are missing are zero.
    fn gather<T>(four: &[T], vector: impl Fn(&T) -> Vec3) -> Self {
        let vectors = [0, 1, 2, 3].map(|lane| four.get(lane).map_or(Vec3::ZERO, &vector));
        Self([0, 1, 2].map(|axis| Vec4::from(vectors.map(|vector| vector[axis]))))
    }
}

/// Four pairs of a view and a light.
struct Directions {
    view: Vectors,
    light: Vectors,
    half: Vectors,
    /// 0 in the lanes past the last pair.
    present: Vec4,
}

/// What a texel shows in those, over its mean luminance.
struct Seen {
    color: Vectors,
    luminance: Vec4,
    root: Vec4,
    /// 1 where the camera clipped, so that the truth may be brighter.
    clipped: Vec4,
}

/// The model of luminance: `diffuse` × cosine + `specular` × GGX.
#[derive(Clone, Copy)]
struct Model {
    normal: Vec3,
    alpha: f32,
    diffuse: f32,
    specular: f32,
}

/// The model's two terms at unit strength, and how the lobe changes.
struct Terms {
    cosine: Vec4,
    lobe: Vec4,
    /// Over the lobe: its derivatives by the half vector's cosine, and by ln α.
    by_half: Vec4,
    by_alpha: Vec4,
}

impl Model {
    #[inline(always)]
    fn terms(&self, at: &Directions) -> Terms {
        let square = self.alpha * self.alpha;
        let cosine = at.light.dot(self.normal).max(Vec4::ZERO);
        let to_view = at.view.dot(self.normal).max(Vec4::splat(0.05));
        let half = at.half.dot(self.normal).max(Vec4::ZERO);
        let peak = (half * half * (square - 1.0) + 1.0).recip();
        // Smith's height-correlated term.
        let masking = |cosine: Vec4| (cosine * cosine * (1.0 - square) + square).sqrt();
        let below = cosine * masking(to_view) + to_view * masking(cosine);
        Terms {
            cosine,
            lobe: 0.5 * square * peak * peak * cosine / below,
            by_half: 4.0 * (1.0 - square) * half * peak,
            by_alpha: 2.0 - 4.0 * square * half * half * peak,
        }
    }

    /// The residuals, the slope of the root, and the Geman–McClure weights' roots.
    #[inline(always)]
    fn compare(&self, terms: &Terms, seen: &Seen) -> [Vec4; 3] {
        let root = (self.diffuse * terms.cosine + self.specular * terms.lobe + FLOOR).sqrt();
        let residual = root - seen.root;
        let is_dark = residual.cmpgt(Vec4::ZERO);
        let counts = Vec4::select(is_dark, 1.0 - seen.clipped, Vec4::ONE);
        let scale = Vec4::select(is_dark, Vec4::splat(TOO_DARK), Vec4::splat(TOO_BRIGHT));
        let weight = counts * scale * scale / (scale * scale + residual * residual);
        [residual, 0.5 / root, weight]
    }
}

/// Fits texel after texel of one set.
pub struct Fitter {
    directions: Vec<Directions>,
    count: f32,
    /// The value at which the camera clipped.
    white: f32,
    /// These two are of the texel in hand.
    seen: Vec<Seen>,
    narrowness: f32,
}

impl Fitter {
    /// `pairs` has the view and the light of each sample.
    pub fn new(pairs: &[(Vec3, Vec3)], white: f32) -> Self {
        let directions = pairs.chunks(4).map(|four| Directions {
            view: Vectors::gather(four, |pair| pair.0),
            light: Vectors::gather(four, |pair| pair.1),
            half: Vectors::gather(four, |pair| (pair.0 + pair.1).normalize_or(Vec3::Z)),
            present: Vectors::gather(four, |_| Vec3::ONE).0[0],
        });
        let count = pairs.len() as f32;
        Self { directions: directions.collect(), count, white, seen: Vec::new(), narrowness: 0.0 }
    }

    /// `colors` has a sample for each pair.
    pub fn fit(&mut self, colors: &[Vec3]) -> Fitted {
        let mean = colors.iter().sum::<Vec3>().dot(LUMINANCE) / self.count;
        if !(1e-6..1e12).contains(&mean) {
            return Fitted { albedo: Vec3::ZERO, normal: Vec3::Z, roughness: 1.0, metallic: 0.0 };
        }
        self.seen.clear();
        self.seen.extend(colors.chunks(4).map(|four| {
            let color = Vectors::gather(four, |color| *color / mean);
            let (luminance, [red, green, blue]) = (color.dot(LUMINANCE), color.0);
            let is_clipped = red.max(green).max(blue).cmpgt(Vec4::splat(0.95 * self.white / mean));
            let clipped = Vec4::select(is_clipped, Vec4::ONE, Vec4::ZERO);
            Seen { color, luminance, root: (luminance + FLOOR).sqrt(), clipped }
        }));
        let clipped = self.seen.iter().map(|seen| seen.clipped).sum::<Vec4>().element_sum();
        self.narrowness = NARROWNESS + NARROWNESS_IF_CLIPPED * clipped;
        let starts = [self.matte_normal(), self.glint_normal()];
        let starts = starts.into_iter().flat_map(|normal| ALPHAS.map(|alpha| (normal, alpha)));
        let starts = starts.map(|(normal, alpha)| self.with_strengths(normal, alpha));
        let best =
            starts.map(|model| (self.loss(&model), model)).min_by(|a, b| a.0.total_cmp(&b.0));
        let model = self.refined(best.expect("there are widths to try"));
        let (colors, overlap) = self.colors(&model);
        in_gltf_terms(&model, colors.map(|color| color * mean), overlap)
    }

    fn samples(&self) -> impl Iterator<Item = (&Directions, &Seen)> {
        self.directions.iter().zip(&self.seen)
    }

    /// Lambertian photometric stereo, reweighted against highlights and shadows.
    fn matte_normal(&self) -> Vec3 {
        let mut scaled = Vec3::ZERO;
        for round in 0..4 {
            // It keeps the normal upright along an axis in which the lights do not vary.
            let (mut matrix, mut right) = (Mat3::from_diagonal(vec3(1e-3, 1e-3, 1e-6)), Vec3::ZERO);
            for (at, Seen { luminance, .. }) in self.samples() {
                let weight = if round == 0 {
                    // Samples near the mean are the least likely to be either.
                    *luminance / (1.0 + luminance * luminance * luminance)
                } else {
                    let residual = at.light.dot(scaled) - luminance;
                    luminance.min(Vec4::splat(0.2)) / (0.04 + residual * residual)
                };
                let [x, y, z] = at.light.0.map(|axis| at.light.weighted_sum(weight * axis));
                matrix += Mat3::from_cols(x, y, z);
                right += at.light.weighted_sum(weight * luminance);
            }
            scaled = matrix.inverse() * right;
        }
        upright(scaled)
    }

    /// The mean half vector of the brightest samples, which is all that a metal has to go by.
    fn glint_normal(&self) -> Vec3 {
        let weighted = |(at, seen): (&Directions, &Seen)| {
            let square = seen.luminance * seen.luminance;
            at.half.weighted_sum(square * square)
        };
        upright(self.samples().map(weighted).sum())
    }

    fn with_strengths(&self, normal: Vec3, alpha: f32) -> Model {
        let model = Model { normal, alpha, diffuse: 0.0, specular: 0.0 };
        let mut sums = [Vec4::ZERO; 5];
        for (at, &Seen { luminance, .. }) in self.samples() {
            let Terms { cosine, lobe, .. } = model.terms(at);
            // As the roots would weigh them, but for the darkest, which may be shadows.
            let weight = luminance / ((luminance + 0.5) * (luminance + 0.5));
            let products =
                [cosine * cosine, cosine * lobe, lobe * lobe, cosine * luminance, lobe * luminance];
            sums.iter_mut().zip(products).for_each(|(sum, product)| *sum += weight * product);
        }
        let [diffuse, specular] = solve_positive(sums.map(Vec4::element_sum));
        Model { diffuse, specular, ..model }
    }

    fn loss(&self, model: &Model) -> f32 {
        let of_four = |(at, seen): (&Directions, &Seen)| {
            let [residual, _, weight] = model.compare(&model.terms(at), seen);
            at.present * weight * residual * residual
        };
        let misfit = self.samples().map(of_four).sum::<Vec4>().element_sum();
        misfit + self.narrowness * (MOST_ALPHA / model.alpha).ln()
    }

    /// Levenberg–Marquardt, in two turns of the normal, ln α and the two strengths. The slopes
    /// leave out the masking, which varies slowly.
    fn refined(&self, (mut loss, mut model): (f32, Model)) -> Model {
        let mut damping = 0.01;
        for _ in 0..STEPS {
            let (right, up) = model.normal.any_orthonormal_pair();
            let mut sums = [[Vec4::ZERO; 6]; 5];
            for (at, seen) in self.samples() {
                let terms = model.terms(at);
                let [residual, slope, weight] = model.compare(&terms, seen);
                let (weight, glint) = (weight * at.present, model.specular * terms.lobe);
                let is_lit = terms.cosine.cmpgt(Vec4::ZERO);
                let matte = Vec4::select(is_lit, Vec4::splat(model.diffuse), Vec4::ZERO);
                let turn =
                    |way| matte * at.light.dot(way) + glint * terms.by_half * at.half.dot(way);
                let slopes =
                    [turn(right), turn(up), glint * terms.by_alpha, terms.cosine, terms.lobe];
                let slopes = slopes.map(|it| it * slope * weight);
                for row in 0..5 {
                    for column in row..5 {
                        sums[row][column] += slopes[row] * slopes[column];
                    }
                    sums[row][5] -= slopes[row] * weight * residual;
                }
            }
            let mut system = sums.map(|row| row.map(Vec4::element_sum));
            system[2][5] += 0.5 * self.narrowness;
            let limits = [
                (2, model.alpha <= LEAST_ALPHA, model.alpha >= MOST_ALPHA),
                (3, model.diffuse <= 0.0, false),
                (4, model.specular <= 0.0, false),
            ];
            for (row, is_least, is_most) in limits {
                // What presses against its limit stays, and the others move without it.
                if if system[row][5] < 0.0 { is_least } else { is_most } {
                    system[row][row] = 1e12;
                }
            }
            (0..5).for_each(|row| system[row][row] = system[row][row] * (1.0 + damping) + 1e-5);
            let step = solve_symmetric(system);
            // All of the step is shortened, as α and the specular strength have to move together.
            let step = step.map(|part| part / step[2].abs().max(0.5) * 0.5);
            let next = Model {
                normal: upright(model.normal + right * step[0] + up * step[1]),
                alpha: (model.alpha * step[2].exp()).clamp(LEAST_ALPHA, MOST_ALPHA),
                diffuse: (model.diffuse + step[3]).max(0.0),
                specular: stepped(model.specular, step[4]),
            };
            let next_loss = self.loss(&next);
            if next_loss < loss {
                let has_settled = next_loss > 0.995 * loss;
                (model, loss, damping) = (next, next_loss, damping / 4.0);
                if has_settled {
                    break;
                }
            } else if damping > 1.0 {
                break;
            } else {
                damping = (10.0 * damping).max(0.05);
            }
        }
        model
    }

    /// The diffuse and the specular colour, from the samples that the model explains; and the
    /// diffuse strength that comes nearest to the lobe.
    fn colors(&self, model: &Model) -> ([Vec3; 2], f32) {
        let (mut sums, mut rights) = (Vec3::ZERO, [Vec3::ZERO; 2]);
        for (at, seen) in self.samples() {
            let terms = model.terms(at);
            let [_, slope, weight] = model.compare(&terms, seen);
            // A clipped sample has lost its hue.
            let weight = slope * slope * weight * weight * (1.0 - 0.99 * seen.clipped);
            let [cosine, lobe] = [terms.cosine, terms.lobe].map(|term| weight * term);
            sums += vec3(cosine.dot(terms.cosine), cosine.dot(terms.lobe), lobe.dot(terms.lobe));
            // Only how each channel differs from the luminance, which is fitted already.
            let tint = Vectors(seen.color.0.map(|channel| channel - seen.luminance));
            rights[0] += tint.weighted_sum(cosine);
            rights[1] += tint.weighted_sum(lobe);
        }
        // Where the two terms look alike, the tint goes to the stronger.
        let matte_share = model.diffuse / (model.diffuse + model.specular + 1e-9);
        let [a, c] = [sums.x * (1.02 - 0.02 * matte_share), sums.z * (1.0 + 0.02 * matte_share)];
        let (b, determinant) = (sums.y, (a * c - sums.y * sums.y).max(1e-20));
        let colors = [
            model.diffuse + (c * rights[0] - b * rights[1]) / determinant,
            model.specular + (a * rights[1] - b * rights[0]) / determinant,
        ];
        (colors.map(|color| color.max(Vec3::ZERO)), b / a.max(1e-20))
    }
}

/// glTF has no strength for a highlight: it is a dielectric's, or a metal's.
fn in_gltf_terms(model: &Model, [diffuse, specular]: [Vec3; 2], overlap: f32) -> Fitted {
    let ramp = |value: f32, from: f32, to: f32| ((value - from) / (to - from)).clamp(0.0, 1.0);
    let (matte, gloss) = (diffuse.dot(LUMINANCE), specular.dot(LUMINANCE));
    let is_wide = ramp(model.alpha, 0.3, 0.5);
    let metallic = ramp(gloss / (gloss + matte + 1e-9), 0.4, 0.9)
        * ramp(gloss, 2.0 * DIELECTRIC, 4.0 * DIELECTRIC)
        * (1.0 - is_wide);
    // What a dielectric cannot reflect is a metal's colour, or, in a wide lobe, as good as diffuse.
    let excess = (1.0 - DIELECTRIC / gloss.max(DIELECTRIC)) * is_wide * overlap;
    let albedo = diffuse / (1.0 - gloss.min(DIELECTRIC)) + specular * (metallic + excess).min(1.0);
    // A weaker highlight is widened until it has the same peak, so that none gives a roughness of 1.
    let alpha = model.alpha * (DIELECTRIC / gloss.clamp(1e-9, DIELECTRIC)).sqrt();
    let albedo = albedo / albedo.max_element().max(1.0);
    Fitted { albedo, normal: model.normal, roughness: alpha.min(1.0).sqrt(), metallic }
}

/// By a factor where the step is short: a lobe's tail stays as it is along a line in logarithms.
fn stepped(strength: f32, step: f32) -> f32 {
    if step.abs() < 1.2 * strength {
        strength * (step / strength).exp()
    } else {
        (strength + step).max(0.0)
    }
}

fn upright(vector: Vec3) -> Vec3 {
    let normal = vector.normalize_or(Vec3::Z);
    if normal.z < LEAST_UP { normal.with_z(LEAST_UP).normalize() } else { normal }
}

/// The least-squares strengths of two terms, neither negative. The sums are of the products
/// first², first × second, second², first × value and second × value.
fn solve_positive([a, b, c, first, second]: [f32; 5]) -> [f32; 2] {
    let determinant = (a * c - b * b).max(1e-20);
    match [(c * first - b * second) / determinant, (a * second - b * first) / determinant] {
        [_, ..=0.0] => [first / a.max(1e-20), 0.0],
        [..=0.0, _] => [0.0, second / c.max(1e-20)],
        both => both,
    }
}

/// Of a positive definite system, of which the upper triangle and the right side are given.
fn solve_symmetric(mut system: [[f32; 6]; 5]) -> [f32; 5] {
    for pivot in 0..5 {
        let above = system[pivot];
        for (row, values) in system.iter_mut().enumerate().skip(pivot + 1) {
            let factor = above[row] / above[pivot];
            (row..6).for_each(|column| values[column] -= factor * above[column]);
        }
    }
    let mut solution = [0.0; 5];
    for (row, values) in system.iter().enumerate().rev() {
        let known: f32 = (row + 1..5).map(|column| values[column] * solution[column]).sum();
        solution[row] = (values[5] - known) / values[row];
    }
    solution
}
