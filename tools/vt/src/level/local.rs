//! Takes up what the global gains leave of each step, in layers from broad to fine (`field`).
//!
//! Broad layers are gains, and pass over places where the two sides show different things. Fine
//! ones are offsets and take up everything, so a misalignment fades out within a few texels.

use std::borrow::Cow;

use bakehouse_geometry::charts::Mapping;
use bakehouse_tool::Result;
use foldhash::HashMap;
use glam::{I16Vec3, Vec4};
use rayon::prelude::*;

use super::field::{Node, PackedLayer, QUANTUM, Stencil, Value, unquantised};
use super::global::Gains;
use super::samples::{Border, Line, Samples, Tones};
use super::tone;

/// The broadest layer has at least this many cells along its texture.
const CELLS_ACROSS: u32 = 10;
/// A chart this many samples wide gives way no more than any larger one.
const LARGE_CHART: u32 = 128;
/// Tones agree if they differ by no more than rounding to 8 bits and resampling can make them.
const AGREEING: f32 = 1.5 / 255.0;

/// The layers of one patch.
#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct Layers {
    /// Of natural logarithms of a gain in tone.
    pub gain: Vec<PackedLayer>,
    /// Of tones.
    pub offset: Vec<PackedLayer>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Gain,
    Offset,
}

/// How one layer is fitted.
#[derive(Clone, Copy)]
struct Fit {
    kind: Kind,
    rounds: u32,
    /// A step this large counts a quarter.
    tolerance: f32,
    /// How much a node is held to zero, where a cell's length of seam weighs 1.
    damping: f32,
    /// Nodes change by multiples of this many quanta.
    coarseness: i16,
}

/// The finest layers, from the finest. All above them are gains, whose coarse values keep a slight
/// change at a seam from touching every texel near it.
const OFFSET_FITS: [Fit; 3] = [
    Fit { kind: Kind::Offset, rounds: 5, tolerance: f32::INFINITY, damping: 0.05, coarseness: 1 },
    Fit { kind: Kind::Offset, rounds: 1, tolerance: 0.8, damping: 0.1, coarseness: 1 },
    Fit { kind: Kind::Offset, rounds: 1, tolerance: 0.25, damping: 0.1, coarseness: 1 },
];
const GAIN_FIT: Fit =
    Fit { kind: Kind::Gain, rounds: 2, tolerance: 0.11, damping: 0.4, coarseness: 3 };

struct Pass<'a> {
    samples: &'a Samples,
    patches: &'a [&'a [Border]],
    /// The texture that stays as it is.
    fixed: Option<usize>,
    level: u8,
    fit: Fit,
}

/// The layers of each patch, and the tones that the samples then have. A patch is a run of one
/// texture's charts that share their layers, and every chart is in one.
pub fn fit(
    samples: &Samples,
    patches: &[&[Border]],
    tones: Tones,
    gains: &Gains,
    check: impl Fn() -> Result<()>,
) -> Result<(Vec<Layers>, Vec<Vec4>)> {
    let (Samples { borders, spacing_level, .. }, fixed) = (samples, gains.fixed);
    let mut layers = vec![Layers::default(); patches.len()];
    let mut seen = chosen(samples, tones, gains);

    let (gained, mut state) = (gains.applied(samples, &seen), vec![Vec4::ZERO; seen.len()]);
    let broadest = (0..samples.textures.len()).map(|it| broadest_level(samples, it)).max();
    for level in (spacing_level + OFFSET_FITS.len() as u8..=broadest.unwrap_or(0)).rev() {
        let pass = Pass { samples, patches, fixed, level, fit: GAIN_FIT };
        let fitted = pass.run(&mut state, |_| Cow::Borrowed(&gained), &check)?;
        layers.iter_mut().zip(fitted).for_each(|(layers, layer)| layers.gain.extend(layer));
    }
    for border in borders {
        for at in border.samples.clone() {
            let gained = gained[at] * tone::exp(std::mem::take(&mut state[at]));
            seen[at] = samples.ranges[border.texture].spared(seen[at], gained);
        }
    }
    drop(gained);

    let show = |offsets: &[Vec4]| {
        Vec::from_iter(seen.iter().zip(offsets).map(|(tone, offset)| tone::offset(*tone, *offset)))
    };
    for (above, fit) in OFFSET_FITS.into_iter().enumerate().rev() {
        let pass = Pass { samples, patches, fixed, level: spacing_level + above as u8, fit };
        let fitted = pass.run(&mut state, |state| show(state).into(), &check)?;
        layers.iter_mut().zip(fitted).for_each(|(layers, layer)| layers.offset.extend(layer));
    }
    Ok((layers, show(&state)))
}

/// The tones to level. A pixel on the screen shows what is just inside each face, so those are what
/// should agree. But where the sides agree on the edge itself, the difference is the picture's own.
fn chosen(samples: &Samples, Tones { mut inside, on_edge }: Tones, gains: &Gains) -> Vec<Vec4> {
    let gained = gains.applied(samples, &on_edge);
    for line in samples.borders.iter().flat_map(|border| &border.lines) {
        for (own, other) in line.samples().zip(line.other_samples()) {
            let step = (gained[own] - gained[other]).truncate().abs().max_element();
            inside[own] = on_edge[own].lerp(inside[own], (step / AGREEING - 1.0).clamp(0.0, 1.0));
        }
    }
    inside
}

fn broadest_level(samples: &Samples, texture: usize) -> u8 {
    let size = samples.textures[texture].size;
    ((size.width.max(size.height) / CELLS_ACROSS).max(1).ilog2() as u8).max(samples.spacing_level)
}

impl Pass<'_> {
    /// The layer of each patch. It is applied to the `state` of the samples, the sum of the layers of
    /// its kind. `show` gives the tones to compare.
    fn run<'t>(
        &self,
        state: &mut [Vec4],
        show: impl Fn(&[Vec4]) -> Cow<'t, [Vec4]>,
        check: &impl Fn() -> Result<()>,
    ) -> Result<Vec<Option<PackedLayer>>> {
        let (mut values, mut layers) = (vec![Vec::new(); self.patches.len()], Vec::new());
        for left in (0..self.fit.rounds).rev() {
            check()?;
            let (tones, mut rest) = (show(state), &mut *state);
            let count = |patch: &[Border]| patch.iter().map(|it| it.samples.len()).sum::<usize>();
            let states = self.patches.iter().filter_map(|patch| rest.split_off_mut(..count(patch)));
            let improve =
                |((state, patch), values): ((&mut [Vec4], &&[Border]), &mut Vec<Value>)| {
                    let nodes = self.improve(patch, &tones, state, values).into_iter();
                    let last = (left == 0).then(|| nodes.zip(std::mem::take(values)));
                    PackedLayer::new(self.level, last?)
                };
            let patches = Vec::from_iter(states).into_par_iter().zip(self.patches);
            layers = patches.zip(&mut values).map(improve).collect();
        }
        Ok(layers)
    }

    /// How readily a chart gives way. Of a small one within a large one, the small one does.
    fn mobility(&self, border: &Border) -> f32 {
        let reach = match self.fit.kind {
            Kind::Gain => LARGE_CHART << self.samples.spacing_level,
            Kind::Offset => 3 << self.level,
        } as f32;
        let is_fixed = self.fixed == Some(border.texture);
        f32::from(!is_fixed) * reach * reach
            / (border.chart.texel_area as f32).clamp(9.0, reach * reach)
    }

    /// A change to a texture that is reused would show in places far from the seam.
    fn is_reused(&self, border: &Border) -> bool {
        self.samples.textures[border.texture].mapping == Mapping::Reused
    }

    /// What a sample asks of its nodes, and with what weight. Its side takes `share` of the step,
    /// and has the `state` already.
    #[inline]
    fn wish(&self, own: Vec4, other: Vec4, share: f32, state: Vec4) -> (Vec4, f32) {
        let [give, other_give] = [1.0 - own.w, 1.0 - other.w];
        let (step, share, trust) = match self.fit.kind {
            // It does not look at what the other side has done. Otherwise a change at one seam
            // would pass from chart to chart, through the whole scan.
            Kind::Gain => {
                let step = 2.0 * (other - own) / (own + other + 0.02);
                (step - state / share, Vec4::splat(share), give * other_give)
            }
            // The darker side makes up for what the brighter one cannot give.
            Kind::Offset => {
                let rising = share / (share + (1.0 - share) * other_give * other_give);
                let falling = share * give / (share * give * give + 1.0 - share).max(0.05);
                let share =
                    Vec4::select(other.cmpgt(own), Vec4::splat(rising), Vec4::splat(falling));
                (other - own, share, 1.0)
            }
        };
        let step = step.with_w(0.0);
        let misfit = 1.0 + step.length_squared() / (3.0 * self.fit.tolerance * self.fit.tolerance);
        (step * share, trust / (misfit * misfit))
    }

    /// The share of a line's step that its side takes, and the weight of each of its samples.
    fn part_of(&self, border: &Border, line: &Line) -> (f32, f32) {
        let other = &self.samples.borders[line.other_border as usize];
        let [own, other_mobility] = [self.mobility(border), self.mobility(other)];
        let is_ignored = self.is_reused(other)
            || line.is_borrowed[0]
            || self.fit.kind == Kind::Gain && !line.is_telling();
        let weight = match (is_ignored, self.level > self.samples.spacing_level) {
            (true, _) => 0.0,
            (_, true) => border.texels(line).min((4 << self.samples.spacing_level) as f32),
            (_, false) => border.texels(line),
        };
        (own / (own + f32::from(!line.is_borrowed[1]) * other_mobility), weight)
    }

    /// One round of Jacobi's method. It adds to the `values` of a patch's nodes, brings its `state`
    /// up to date, and returns those nodes.
    fn improve(
        &self,
        patch: &[Border],
        tones: &[Vec4],
        state: &mut [Vec4],
        values: &mut Vec<Value>,
    ) -> Vec<Node> {
        if self.fixed == Some(patch[0].texture)
            || self.is_reused(&patch[0])
            || self.level > broadest_level(self.samples, patch[0].texture)
        {
            return Vec::new();
        }
        let lines =
            || patch.iter().flat_map(|border| border.lines.iter().map(move |it| (border, it)));
        let (mut nodes, mut cells) = (Nodes::default(), Vec::with_capacity(state.len()));
        for (border, line) in lines() {
            let (share, weight) = self.part_of(border, line);
            let pairs = tones[line.samples()].iter().zip(&tones[line.other_samples()]);
            for (place, (&own, &other)) in line.places().zip(pairs) {
                let (wish, trust) = self.wish(own, other, share, state[cells.len()]);
                let Stencil { node, weights } = Stencil::at(place, self.level);
                let (cell, term) = (nodes.cell(node), wish.with_w(1.0) * (trust * weight));
                for (node, weight) in nodes.cells[cell].into_iter().zip(weights) {
                    nodes.sums[node as usize] += term * weight;
                }
                cells.push(cell as u32);
            }
        }

        let area: f64 = patch.iter().map(|border| border.chart.texel_area).sum();
        let damping = self.fit.damping * (area.sqrt() as f32).clamp(1.0, (1 << self.level) as f32);
        values.resize(nodes.sums.len(), [0; 3]);
        for (sum, value) in nodes.sums.iter_mut().zip(values) {
            let steps = *sum / ((sum.w + damping) * QUANTUM * f32::from(self.fit.coarseness));
            let steps = (steps + Vec4::splat(0.5).copysign(steps)).truncate().as_i16vec3();
            let change = steps.saturating_mul(I16Vec3::splat(self.fit.coarseness));
            *value = change.saturating_add((*value).into()).into();
            *sum = unquantised(change.into());
        }
        let places = lines().flat_map(|(_, line)| line.places());
        for ((place, cell), state) in places.zip(cells).zip(state) {
            let terms =
                nodes.cells[cell as usize].iter().zip(Stencil::at(place, self.level).weights);
            *state += terms.map(|(node, weight)| nodes.sums[*node as usize] * weight).sum::<Vec4>();
        }
        nodes.places
    }
}

/// The nodes of one layer of a patch, numbered in the order in which its samples reach them.
#[derive(Default)]
struct Nodes {
    places: Vec<Node>,
    /// Of what samples wish, with their weight in the fourth lane.
    sums: Vec<Vec4>,
    numbers: HashMap<Node, u32>,
    /// The 3×3 nodes around each cell that a line has entered.
    cells: Vec<[u32; 9]>,
    latest: Option<Node>,
}

impl Nodes {
    #[inline]
    fn cell(&mut self, middle @ [y, x]: Node) -> usize {
        if self.latest.replace(middle) != Some(middle) {
            let mut around = [0; 9];
            for (index, number) in (0..).zip(&mut around) {
                let node = [y + index / 3 - 1, x + index % 3 - 1];
                *number = *self.numbers.entry(node).or_insert_with(|| {
                    self.places.push(node);
                    self.sums.push(Vec4::ZERO);
                    self.places.len() as u32 - 1
                });
            }
            self.cells.push(around);
        }
        self.cells.len() - 1
    }
}
