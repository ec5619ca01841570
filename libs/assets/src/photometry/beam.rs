//! How wide a beam is.

use super::{Distribution, System};

impl Distribution {
    /// The beam angle and the field angle in the plane through `c` and `c` + 180°: the full widths
    /// at which the light falls to 50% and to 10% of the highest in that plane.
    ///
    /// They span every lobe on the brighter side of the horizon, so a batwing counts as one beam
    /// and a luminaire's uplight does not widen its downlight. A dark plane has none.
    pub fn beam_and_field_angles(&self, c: f64) -> Option<[f64; 2]> {
        let gammas = self.gammas();
        let half = |c: f64| gammas.iter().map(|&g| (g, self.intensity(c, g))).collect::<Vec<_>>();
        let (mut right, mut left) = (half(c), half(c + 180.0));
        let brighter = |a: (f64, f64), b: (f64, f64)| if b.1 > a.1 { b } else { a };
        let (peak_gamma, peak) = right.iter().chain(&left).copied().reduce(brighter)?;
        if peak <= 0.0 {
            return None;
        }
        if peak_gamma > 90.0 {
            for half in [&mut right, &mut left] {
                half.reverse();
                half.iter_mut().for_each(|point| point.0 = 180.0 - point.0);
            }
        }
        let left = left.iter().rev().map(|&(gamma, candela)| (-gamma, candela));
        let curve: Vec<(f64, f64)> = left.chain(right).collect();
        Some([width(&curve, 0.5 * peak)?, width(&curve, 0.1 * peak)?])
    }

    /// Values of γ from 0 to 180 between which a vertical cut is close to linear.
    #[doc(hidden)]
    pub fn gammas(&self) -> Vec<f64> {
        // The light stops dead at the end of a table.
        const JUST_PAST: f64 = 1e-4;
        let mut gammas = vec![0.0, 90.0, 180.0];
        let mut add = |angles: &[f64]| {
            let ends = [angles[0] - JUST_PAST, angles[angles.len() - 1] + JUST_PAST];
            gammas.extend(angles.iter().chain(&ends).map(|angle| angle.abs().min(180.0)));
        };
        add(self.vertical());
        if self.system() != System::C {
            add(self.horizontal());
        }
        gammas.sort_by(f64::total_cmp);
        gammas.dedup();
        gammas
    }
}

/// `curve` is candela by the angle from the beam's axis, from −180 to 180.
fn width(curve: &[(f64, f64)], level: f64) -> Option<f64> {
    let is_lit = |point: &(f64, f64)| point.0.abs() <= 90.0 && point.1 >= level;
    let (first, last) = (curve.iter().position(is_lit)?, curve.iter().rposition(is_lit)?);
    let crossing = |dark: usize, lit: usize| {
        let (dark, lit) = (curve[dark], curve[lit]);
        dark.0 + (lit.0 - dark.0) * (level - dark.1) / (lit.1 - dark.1)
    };
    let is_dark = |index: &usize| curve[*index].1 < level;
    let start = (0..first).rev().find(is_dark).map_or(-180.0, |dark| crossing(dark, dark + 1));
    let end = (last..curve.len()).find(is_dark).map_or(180.0, |dark| crossing(dark, dark - 1));
    Some(end - start)
}
