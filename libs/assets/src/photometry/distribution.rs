//! Luminous intensity by direction: a table, interpolated linearly in its own two angles.

use glam::DVec3;

/// The pair of angles in which a table is measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    /// Type A: V is a latitude towards C0, and H a longitude towards C90.
    A,
    /// Type B: H is a latitude towards C90, and V a longitude towards C0.
    B,
    /// Type C: V is γ, from the nadir, and H is C, around it.
    C,
}

/// The mirror planes of a distribution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symmetry {
    /// It has none.
    None,
    /// It is the same all around the vertical.
    Axial,
    /// The plane C0–C180.
    AboutC0,
    /// The plane C90–C270.
    AboutC90,
    /// Both of those planes.
    Quadrant,
}

/// The unit vector at `c` and `gamma`.
pub fn direction_of(c: f64, gamma: f64) -> DVec3 {
    let ((sin_c, cos_c), (sin, cos)) = (c.to_radians().sin_cos(), gamma.to_radians().sin_cos());
    DVec3::new(sin * cos_c, -cos, -sin * sin_c)
}

/// C, from 0 to 360, and γ of a vector of any length.
pub fn angles_of(DVec3 { x, y, z }: DVec3) -> (f64, f64) {
    let c = (-z).atan2(x).to_degrees();
    (if c < 0.0 { c + 360.0 } else { c.abs() }, (x * x + z * z).sqrt().atan2(-y).to_degrees())
}

/// A luminaire's candela in every direction. It is dark beyond the ends of its table.
#[derive(Clone, Debug, PartialEq)]
pub struct Distribution {
    system: System,
    symmetry: Symmetry,
    vertical: Vec<f64>,
    /// With every mirror image. In type C the last is the first plus 360.
    horizontal: Vec<f64>,
    /// For each horizontal angle, its row of `candela`.
    rows: Vec<usize>,
    candela: Vec<f64>,
}

impl Distribution {
    /// Both lists of angles rise, and `candela` has a row for each of `stored`.
    pub(super) fn new(
        system: System,
        symmetry: Symmetry,
        stored: &[f64],
        vertical: Vec<f64>,
        candela: Vec<f64>,
    ) -> Self {
        let mut planes: Vec<(f64, usize)> = stored.iter().copied().zip(0..).collect();
        let mut mirror = |about: f64| {
            let images = planes.iter().map(|&(angle, row)| (tidy(2.0 * about - angle), row));
            planes.extend(images.collect::<Vec<_>>());
        };
        match (system, symmetry) {
            (_, Symmetry::None | Symmetry::Axial) => {}
            (System::A | System::B, _) => mirror(0.0),
            (_, Symmetry::AboutC0) => mirror(180.0),
            (_, Symmetry::AboutC90) => mirror(90.0),
            (_, Symmetry::Quadrant) => [90.0, 180.0].into_iter().for_each(mirror),
        }
        planes.sort_by(|a, b| a.0.total_cmp(&b.0));
        planes.dedup_by_key(|plane| plane.0);
        let (first, last) = (planes[0], planes[planes.len() - 1]);
        if system == System::C && tidy(last.0 - first.0) < 360.0 {
            planes.push((first.0 + 360.0, first.1));
        }
        let (horizontal, rows) = planes.into_iter().unzip();
        Self { system, symmetry, vertical, horizontal, rows, candela }
    }

    /// Takes the symmetry about C90–C270 for a table that is written out, if its values have it.
    pub(super) fn claim_mirror_about_c90(&mut self) {
        let is_same = |h: f64, v: f64| self.at(h, v) == self.at(tidy(180.0 - h), v);
        if (self.system, self.symmetry) == (System::C, Symmetry::None)
            && self.horizontal.iter().all(|&h| self.vertical.iter().all(|&v| is_same(h, v)))
        {
            self.symmetry = Symmetry::AboutC90;
        }
    }

    /// The angles in which it is measured.
    pub fn system(&self) -> System {
        self.system
    }

    /// Its mirror planes.
    pub fn symmetry(&self) -> Symmetry {
        self.symmetry
    }

    /// The vertical angles of the table, rising: at least two.
    pub fn vertical(&self) -> &[f64] {
        &self.vertical
    }

    /// The horizontal angles with their mirror images, rising. In type C they span one turn,
    /// which may start anywhere.
    pub fn horizontal(&self) -> &[f64] {
        &self.horizontal
    }

    /// The smallest step between two angles of the table.
    #[doc(hidden)]
    pub fn finest_step(&self) -> f64 {
        let pairs = self.vertical.windows(2).chain(self.horizontal.windows(2));
        pairs.map(|pair| pair[1] - pair[0]).fold(180.0, f64::min)
    }

    /// The candela at a horizontal and a vertical angle of the table's own [`System`].
    pub fn at(&self, mut horizontal: f64, vertical: f64) -> f64 {
        let start = self.horizontal[0];
        if self.system == System::C && !(start..start + 360.0).contains(&horizontal) {
            horizontal = start + (horizontal - start).rem_euclid(360.0);
        }
        let (Some((v, up)), Some((h, across))) =
            (locate(&self.vertical, vertical), locate(&self.horizontal, horizontal))
        else {
            return 0.0;
        };
        let along = |row: &[f64]| row[v] * (1.0 - up) + row[v + 1] * up;
        along(self.row(h)) * (1.0 - across) + along(self.row(h + 1)) * across
    }

    /// The candela at `c` and `gamma`, whatever the system.
    pub fn intensity(&self, c: f64, gamma: f64) -> f64 {
        match self.system {
            System::C => self.at(c, gamma),
            System::A | System::B => self.toward(direction_of(c, gamma)),
        }
    }

    /// The candela along a unit vector.
    pub fn toward(&self, direction: DVec3) -> f64 {
        let (c0, c90, nadir) = (direction.x, -direction.z, -direction.y);
        let latitude = |sine: f64| sine.clamp(-1.0, 1.0).asin().to_degrees();
        let (horizontal, vertical) = match self.system {
            System::A => (c90.atan2(nadir).to_degrees(), latitude(c0)),
            System::B => (latitude(c90), c0.atan2(nadir).to_degrees()),
            System::C if self.symmetry == Symmetry::Axial => (0.0, 90.0 - latitude(nadir)),
            System::C => angles_of(direction),
        };
        self.at(horizontal, vertical)
    }

    /// The highest candela.
    pub fn peak(&self) -> f64 {
        self.candela.iter().fold(0.0, |peak, &value| if value > peak { value } else { peak })
    }

    /// C and γ of the highest candela. Of several places it gives the lowest C.
    pub fn peak_angles(&self) -> (f64, f64) {
        let peak = self.peak();
        let places = self.horizontal.iter().enumerate().filter_map(|(index, &h)| {
            let v = self.vertical[self.row(index).iter().position(|&value| value == peak)?];
            let ((sin_h, cos_h), (sin_v, cos_v)) =
                (h.to_radians().sin_cos(), v.to_radians().sin_cos());
            let (c, gamma) = match self.system {
                System::A => angles_of(DVec3::new(sin_v, -cos_v * cos_h, -cos_v * sin_h)),
                System::B => angles_of(DVec3::new(cos_h * sin_v, -cos_h * cos_v, -sin_h)),
                System::C => (h.rem_euclid(360.0), v),
            };
            Some((if gamma % 180.0 == 0.0 { 0.0 } else { tidy(c) }, tidy(gamma)))
        });
        places.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    }

    /// The lumens: the exact integral of the interpolated table.
    pub fn flux(&self) -> f64 {
        self.flux_within(180.0)
    }

    /// The lumens below the horizon.
    pub fn downward_flux(&self) -> f64 {
        self.flux_within(90.0)
    }

    /// The flux where the angle that can pass the horizon stays within `limit`.
    fn flux_within(&self, limit: f64) -> f64 {
        let (h, v) = (&self.horizontal, &self.vertical);
        let (across, up) = match self.system {
            System::A => (even_weights(h, limit), cosine_weights(v, 0.0, 90.0)),
            System::B => (cosine_weights(h, 0.0, 90.0), even_weights(v, limit)),
            System::C => (even_weights(h, f64::MAX), cosine_weights(v, 90.0, limit)),
        };
        let of_row = |row: &[f64]| row.iter().zip(&up).map(|(cd, weight)| cd * weight).sum();
        let of_rows: Vec<f64> = self.candela.chunks_exact(v.len()).map(of_row).collect();
        self.rows.iter().zip(across).map(|(&row, weight)| of_rows[row] * weight).sum()
    }

    /// Multiplies the light by a positive factor.
    pub fn scale(&mut self, factor: f64) {
        self.candela.iter_mut().for_each(|value| *value *= factor);
    }

    /// The same light in type C. Types A and B are resampled, at half their finest step.
    #[must_use]
    pub fn to_type_c(&self) -> Self {
        const PLANE_STEP: f64 = 2.5;
        if self.system == System::C {
            return self.clone();
        }
        let finest = self.finest_step();
        let step = [1.0, 0.5, 0.25].into_iter().find(|step| 2.0 * step <= finest).unwrap_or(0.1);
        let passes_horizon = self.vertical.iter().chain(&self.horizontal).any(|a| a.abs() > 90.0);
        let series = |step: f64, last: f64| -> Vec<f64> {
            (0..=(last / step).round() as u32).map(|n| tidy(f64::from(n) * step)).collect()
        };
        let gammas = series(step, if passes_horizon { 180.0 } else { 90.0 });
        let last_plane = if self.symmetry == Symmetry::None { 360.0 - PLANE_STEP } else { 180.0 };
        let planes = series(PLANE_STEP, last_plane);
        let row = |&c: &f64| gammas.iter().map(move |&gamma| self.intensity(c, gamma));
        let candela = planes.iter().flat_map(row).collect();
        Self::new(System::C, self.symmetry, &planes, gammas, candela)
    }

    /// The light turned about the vertical, so that what was at C0 is at C `degrees`.
    #[must_use]
    pub fn rotated(&self, degrees: f64) -> Self {
        let degrees = degrees.rem_euclid(360.0);
        if degrees == 0.0 || self.symmetry == Symmetry::Axial {
            return self.clone();
        }
        let mut result = self.to_type_c();
        result.horizontal.iter_mut().for_each(|c| *c = tidy(*c + degrees));
        result.symmetry = match result.symmetry {
            _ if degrees % 90.0 != 0.0 => Symmetry::None,
            Symmetry::AboutC0 if degrees != 180.0 => Symmetry::AboutC90,
            Symmetry::AboutC90 if degrees != 180.0 => Symmetry::AboutC0,
            same => same,
        };
        result
    }

    fn row(&self, index: usize) -> &[f64] {
        &self.candela[self.rows[index] * self.vertical.len()..][..self.vertical.len()]
    }
}

/// Rounds away what arithmetic adds to an angle, so that mirror images meet exactly.
pub(super) fn tidy(angle: f64) -> f64 {
    (angle * 1e6).round() / 1e6 + 0.0
}

/// The interval of `angles` that holds `angle`, and how far along it that lies.
fn locate(angles: &[f64], angle: f64) -> Option<(usize, f64)> {
    const ROUNDING: f64 = 1e-9;
    let last = angles.len() - 1;
    if !(angles[0] - ROUNDING..=angles[last] + ROUNDING).contains(&angle) {
        return None;
    }
    let index = angles[1..last].partition_point(|&start| start <= angle);
    let along = (angle - angles[index]) / (angles[index + 1] - angles[index]);
    Some((index, along.clamp(0.0, 1.0)))
}

/// What each angle's value counts for in an integral over radians, from `-limit` to `limit`.
fn even_weights(angles: &[f64], limit: f64) -> Vec<f64> {
    weights(angles, 0.0, (-limit, limit), |x| (x, x * x / 2.0))
}

/// The same under the cosine of the angle from `equator`, from the first pole to `end`.
fn cosine_weights(angles: &[f64], equator: f64, end: f64) -> Vec<f64> {
    weights(angles, equator, (equator - 90.0, end), |x| {
        let (sin, cos) = x.sin_cos();
        (sin, x * sin + cos)
    })
}

/// `moments` gives antiderivatives of a density, and of x times it, at x radians from `origin`.
fn weights(
    angles: &[f64],
    origin: f64,
    (start, end): (f64, f64),
    moments: impl Fn(f64) -> (f64, f64),
) -> Vec<f64> {
    let radians = |angle: f64| (angle - origin).to_radians();
    let mut weights = vec![0.0; angles.len()];
    let mut before = moments(radians(angles[0].clamp(start, end)));
    for (index, pair) in angles.windows(2).enumerate() {
        let after = moments(radians(pair[1].clamp(start, end)));
        let (mass, moment) = (after.0 - before.0, after.1 - before.1);
        let upper = (moment - radians(pair[0]) * mass) / (pair[1] - pair[0]).to_radians();
        weights[index] += mass - upper;
        weights[index + 1] += upper;
        before = after;
    }
    weights
}
