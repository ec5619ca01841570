//! Memory in amounts that a file dictates. Where the system refuses it, that is an error, and not
//! the abort that Rust makes of it.

use bytemuck::Zeroable;

use crate::{Error, ErrorKind, Result};

/// `count` zeros, whose pages are not touched. `task` is the subject of the error's sentence.
pub(crate) fn zeroed<T: Zeroable>(count: usize, task: &str) -> Result<Vec<T>> {
    bytemuck::try_zeroed_vec(count)
        .map_err(|()| refused(count.saturating_mul(size_of::<T>()), task))
}

/// Asks for `bytes` and gives them back, ahead of code that cannot take a refusal.
pub(crate) fn check(bytes: usize, task: &str) -> Result<()> {
    let mut trial = Vec::<u8>::new();
    trial.try_reserve_exact(bytes).map_err(|_| refused(bytes, task))?;
    // Or the compiler would drop an allocation that nothing uses.
    std::hint::black_box(&mut trial);
    Ok(())
}

fn refused(bytes: usize, task: &str) -> Error {
    let mebibytes = bytes.div_ceil(1 << 20);
    Error::new(format!("{task} needs {mebibytes} MiB of memory, which is more than is available"))
        .with_kind(ErrorKind::TooLarge)
}
