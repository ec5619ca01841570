//! What a decoder offers that need not hold the whole picture.

use super::Image;
use crate::Result;

/// Gives a picture from the top, some rows at a time.
pub(super) trait Rows: Send {
    /// The next `count` rows, which must exist, as an image of their own; with 8 bits, in the
    /// allocation of `spare`. It has the warnings of all rows so far, at least once the last is read.
    fn read(&mut self, count: u32, spare: Vec<u8>) -> Result<Image>;
}
