//! Splits a pass with many draws. A software adapter keeps tens of KiB of main memory for each draw
//! until it has been drawn, and a store has one for each source.

use crate::gpu::Gpu;

const SOFTWARE_DRAWS_AT_ONCE: usize = 128;

/// The draws of a pass that are submitted together.
#[derive(Clone, Copy)]
pub struct Share {
    is_first: bool,
    pub is_last: bool,
}

impl Share {
    /// There is always one, as a pass with no draws still clears its targets.
    pub fn split<'a, T>(
        gpu: &Gpu,
        draws: &'a [T],
    ) -> impl Iterator<Item = (Self, &'a [T])> + use<'a, T> {
        let at_once = if gpu.is_software() { SOFTWARE_DRAWS_AT_ONCE } else { usize::MAX };
        let count = draws.len().div_ceil(at_once).max(1);
        let shares = draws.chunks(at_once).chain(draws.is_empty().then_some(draws)).enumerate();
        shares.map(move |(at, draws)| (Self { is_first: at == 0, is_last: at + 1 == count }, draws))
    }

    /// The first clears a target, and the others draw on.
    pub fn load<V>(self, clear: V) -> wgpu::LoadOp<V> {
        if self.is_first { wgpu::LoadOp::Clear(clear) } else { wgpu::LoadOp::Load }
    }
}
