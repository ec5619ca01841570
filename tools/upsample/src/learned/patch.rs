//! What a network is shown of a pixel's surroundings, and which new pixels it answers for.

use bakehouse_imaging::plane::Plane;

use crate::source::{Role, WHITE};

/// A network sees 7×7 pixels without the corners, and three numbers about them.
pub const RADIUS: usize = 3;
const TAPS: usize = 45;
pub const INPUTS: usize = TAPS + 3;

/// It answers for the pixel's four new ones, and the ring around them.
pub const OUTPUTS: usize = 16;

/// The places of the taps, from the centre outward.
const PLACES: [(isize, isize); TAPS] = {
    let (mut places, mut count, mut distance) = ([(0, 0); TAPS], 0, 0);
    while count < TAPS {
        let mut cell = 0;
        while cell < 49 {
            let (x, y) = (cell % 7 - 3, cell / 7 - 3);
            if x * x + y * y == distance {
                places[count] = (x, y);
                count += 1;
            }
            cell += 1;
        }
        distance += 1;
    }
    places
};

/// How much each tap counts toward a patch's contrast: a bell that sums to 1.
pub const BELL: [f32; INPUTS] = {
    let (mut bell, mut tap) = ([0.0; INPUTS], 0);
    while tap < TAPS {
        let (x, y) = PLACES[tap];
        let (mut weight, mut distance) = (0.0814, x * x + y * y);
        while distance > 0 {
            weight *= 0.78;
            distance -= 1;
        }
        bell[tap] = weight;
        tap += 1;
    }
    bell
};

/// One of the eight ways to turn and mirror a square.
#[derive(Clone, Copy)]
pub struct Turn(pub usize);

impl Turn {
    pub const NONE: Self = Self(0);
    pub const COUNT: usize = 8;

    fn of(self, (x, y): (isize, isize)) -> (isize, isize) {
        let (x, y) = if self.0 & 4 != 0 { (y, x) } else { (x, y) };
        (if self.0 & 1 != 0 { -x } else { x }, if self.0 & 2 != 0 { -y } else { y })
    }

    /// Where input `index` of a turned patch is in the unturned one.
    pub fn input(self, index: usize) -> usize {
        let turned = PLACES.get(index).map(|&place| self.of(place));
        PLACES.iter().position(|place| Some(*place) == turned).unwrap_or(index)
    }

    /// The same for an output.
    pub fn output(self, index: usize) -> usize {
        let (x, y) = self.of((index as isize % 4 * 2 - 3, index as isize / 4 * 2 - 3));
        ((y + 3) / 2 * 4 + (x + 3) / 2) as usize
    }
}

/// Reads patches from planes of one width.
pub struct Reader {
    offsets: [usize; TAPS],
    /// Contrast under this is seen as what it is, and not raised.
    faint: f32,
    role: f32,
}

impl Reader {
    /// `quantum` is the step between two of the input's values.
    pub fn new(width: usize, turn: Turn, role: Role, quantum: f32) -> Self {
        let offset = |(x, y): (isize, isize)| {
            RADIUS.strict_add_signed(y) * width + RADIUS.strict_add_signed(x)
        };
        let role = match role {
            Role::Detail => 1.0,
            Role::Chroma => -1.0,
            Role::Alpha => 2.0,
        };
        Self { offsets: PLACES.map(|place| offset(turn.of(place))), faint: 2.0 * quantum, role }
    }

    /// Fills `inputs` from the patch whose top left corner is at `x`, `y`, at unit contrast.
    /// Returns the contrast that was divided out, and the patch's own.
    #[inline(always)]
    pub fn read(&self, plane: &Plane, x: usize, y: usize, inputs: &mut [f32]) -> (f32, f32) {
        let (values, inputs) = (&plane.values[y * plane.width + x..], &mut inputs[..INPUTS]);
        let mut taps = [0.0; INPUTS];
        for (tap, offset) in taps.iter_mut().zip(&self.offsets) {
            *tap = values[*offset];
        }
        let mean = taps[..9].iter().sum::<f32>() / 9.0;
        let taps = taps.map(|tap| tap - mean);
        let sums: [f32; 16] = std::array::from_fn(|lane| {
            let term = |tap: usize| taps[tap] * taps[tap] * BELL[tap];
            term(lane) + term(lane + 16) + term(lane + 32)
        });
        let sums: [f32; 4] =
            std::array::from_fn(|i| (sums[i] + sums[i + 8]) + (sums[i + 4] + sums[i + 12]));
        let variance = (sums[0] + sums[2]) + (sums[1] + sums[3]);
        let scale = (variance + self.faint * self.faint).sqrt();
        let inverse = 1.0 / scale;
        inputs.iter_mut().zip(taps).for_each(|(input, tap)| *input = tap * inverse);
        let level = (4.0 * mean / WHITE - 2.0).clamp(-3.0, 3.0);
        inputs[TAPS..].copy_from_slice(&[self.role, 2.0 * self.faint * inverse, level]);
        (scale, variance.sqrt())
    }
}
