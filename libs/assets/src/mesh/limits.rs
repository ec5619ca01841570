//! How large a mesh may be.

use crate::{Error, Result};

/// The most triangles, and the most vertices, in a mesh with all its instances.
pub const MAX_COUNT: usize = 250_000_000;

/// The most corners of one face.
pub const MAX_CORNERS: usize = 65_536;

/// The most UV sets that are read from a glTF primitive.
pub const MAX_UV_SETS: usize = 8;

/// The most items in a glTF accessor that has no data to vouch for its count.
pub const MAX_UNBACKED_ITEMS: usize = 16_000_000;

/// The most primitives that a glTF scene draws, with each instance counted separately.
const MAX_PRIMITIVES: usize = 10_000_000;

/// The most bytes in a glTF file's buffer views, once they are unpacked.
const MAX_VIEW_BYTES: u64 = 16 << 30;

/// Fails if a glTF scene draws too many primitives.
pub fn check_primitives(count: usize) -> Result<()> {
    if count > MAX_PRIMITIVES {
        let cause = format!("the scene draws more than the limit of {MAX_PRIMITIVES} primitives");
        return Err(Error::new(cause));
    }
    Ok(())
}

/// Fails if a glTF file's buffer views hold too much.
pub fn check_view_bytes(bytes: u64) -> Result<()> {
    if bytes > MAX_VIEW_BYTES {
        let limit = MAX_VIEW_BYTES >> 30;
        let cause = format!("{bytes} bytes of buffer views are more than the limit of {limit} GiB");
        return Err(Error::new(cause));
    }
    Ok(())
}

/// Fails if a mesh has too many `things`, a plural noun.
pub fn check_count(count: usize, things: &str) -> Result<()> {
    if count > MAX_COUNT {
        return Err(Error::new(format!("{count} {things} are more than the limit of {MAX_COUNT}")));
    }
    Ok(())
}

/// Fails if a face has too many corners.
#[inline]
pub fn check_corners(count: usize) -> Result<()> {
    if count > MAX_CORNERS {
        return Err(Error::new(format!("a face has more than the limit of {MAX_CORNERS} corners")));
    }
    Ok(())
}
