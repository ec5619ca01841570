//! How much memory the cutting of sources takes.

use bakehouse_assets::footprint::Footprint;
use bakehouse_formats::vt::Size;

use crate::plan::Planned;

/// How much the sources that are being cut at one time may take. A larger one runs alone.
pub const MEMORY_BUDGET: u64 = 256 << 20;

/// What a texel counts against it: its pixel, its mips and its share of the encoded tiles.
const TEXEL_BYTES: u64 = 5;

/// Whether a source of this size is past the budget.
pub fn runs_alone(size: Size) -> bool {
    size.area() * TEXEL_BYTES > MEMORY_BUDGET
}

/// About what cutting a layer of an 8-bit source takes, with the sums that fill in a trimmed one.
pub fn memory(source: &Planned) -> u64 {
    source.placed.full_size.area() * TEXEL_BYTES
        + u64::from(source.usage.is_some()) * source.cell.size.area() * 6
}

/// The most that the sources take which [`MEMORY_BUDGET`] lets be cut at one time. That counts each
/// at 8 bits, so deeper ones take more than the budget.
pub fn peak_memory(mut images: Vec<Footprint>, is_trimmed: bool, tile: u32) -> u64 {
    // Of all levels together, with what a TIFF's decoder holds.
    let rows_held = 5 * u64::from(tile) + 1024;
    let cost = |image: &Footprint| {
        let mips = if image.is_deep() { 6 } else { 2 };
        image.decoding()
            + image.pixels * (mips + 4 * u64::from(is_trimmed))
            + image.banded_row_bytes * rows_held
    };
    images.sort_by_key(|image| std::cmp::Reverse(cost(image)));
    let alone = images.first().map_or(0, cost);
    let (mut room, mut together) = (MEMORY_BUDGET, 0);
    let sharing =
        images.iter().filter(|image| (1..MEMORY_BUDGET).contains(&(TEXEL_BYTES * image.pixels)));
    for image in sharing.take(2 * rayon::current_num_threads()) {
        if let Some(left) = room.checked_sub(TEXEL_BYTES * image.pixels) {
            (room, together) = (left, together + cost(image));
        }
    }
    alone.max(together).max(MEMORY_BUDGET)
}
