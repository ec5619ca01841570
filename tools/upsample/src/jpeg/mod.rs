//! JPEG's damage: read from the file's header or found in the pixels, undone, and imitated.
//!
//! Only the tables come from the file. The coefficients are computed from the decoded pixels, so
//! every kind of scan, and a JPEG that was saved again as a PNG, take the same path.

mod chroma;
mod dct;
mod deblock;
mod detect;
mod header;
mod mottle;
mod quantiser;
mod restore;
mod sharpen;
#[cfg(test)]
pub mod tests;

use std::ops::Range;

use bakehouse_imaging::plane::{Plane, Rect};

pub use self::deblock::deblocked;
pub use self::mottle::evened;
pub use self::quantiser::{Leeway, Quantiser};
pub use self::sharpen::{Sharpness, sharpened};
use crate::source::{InputImage, Role};

/// How the upright input was compressed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Compression {
    /// Also for every channel that stands by itself.
    pub luma: Quantiser,
    /// For blue and red less luma, in levels.
    chroma: [Quantiser; 2],
    /// Whether the first three channels were stored as luma and chroma.
    pub has_chroma: bool,
    /// How many pixels a sample of chroma covers, across and down.
    subsampling: [usize; 2],
    /// A corner at which the blocks of every plane start.
    origin: [isize; 2],
}

/// A piece of a plane, as the file gave it.
pub struct Decoded {
    pub plane: Plane,
    pub quantiser: Quantiser,
    /// A corner of a block, counted from the piece's own.
    pub origin: [isize; 2],
}

/// An input that was a JPEG, with less of its damage.
pub struct Restored {
    pub image: InputImage,
    compression: Compression,
}

impl Restored {
    /// The blocks of luma that `rect` touches.
    pub fn whole_blocks(&self, rect: &Rect) -> Rect {
        self.compression.whole_blocks(rect, [1, 1], 0)
    }

    /// Plane `index` within `rect` of `source`, from which this was restored. `None` for a plane
    /// that has no blocks of its own size.
    pub fn decoded(&self, source: &InputImage, index: usize, rect: &Rect) -> Option<Decoded> {
        let (role, [x, y]) = (source.roles()[index], self.compression.origin);
        let quantiser = match role {
            Role::Chroma if self.compression.is_subsampled(role) => return None,
            Role::Chroma => self.compression.chroma[index - 1],
            _ => *self.compression.quantiser(role)?,
        };
        let origin = [x - rect.x.start, y - rect.y.start];
        Some(Decoded { plane: source.plane(index, rect), quantiser, origin })
    }
}

impl Compression {
    /// `None` for alpha, which JPEG does not hold.
    pub fn quantiser(&self, role: Role) -> Option<&Quantiser> {
        match role {
            Role::Detail => Some(&self.luma),
            Role::Chroma => Some(&self.chroma[1]),
            Role::Alpha => None,
        }
    }

    /// The blocks that `rect` touches in a plane of that `subsampling`, and `more` on each side.
    fn whole_blocks(&self, rect: &Rect, subsampling: [usize; 2], more: isize) -> Rect {
        let around = |range: &Range<isize>, axis: usize| {
            let block = (dct::SIDE * subsampling[axis]) as isize;
            let corner = |at: isize| at - (at - self.origin[axis]).rem_euclid(block);
            corner(range.start) - more * block..corner(range.end - 1) + (more + 1) * block
        };
        Rect { x: around(&rect.x, 0), y: around(&rect.y, 1) }
    }

    pub fn is_subsampled(&self, role: Role) -> bool {
        role == Role::Chroma && self.subsampling != [1, 1]
    }
}
