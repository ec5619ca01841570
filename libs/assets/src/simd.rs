//! The instruction set that every kernel uses.

use std::sync::LazyLock;

use fearless_simd::Level;

/// The best that the processor has, unless `BAKEHOUSE_MAX_SIMD` is `avx2`.
#[inline]
pub fn simd_level() -> Level {
    static LEVEL: LazyLock<Level> =
        LazyLock::new(|| capped(std::env::var("BAKEHOUSE_MAX_SIMD").ok().as_deref()));
    *LEVEL
}

fn capped(cap: Option<&str>) -> Level {
    let best = Level::new();
    match cap {
        #[cfg(target_arch = "x86_64")]
        Some("avx2") => best.as_avx2().map_or(best, Level::Avx2),
        _ => best,
    }
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use std::mem::discriminant;

    use super::*;

    #[test]
    fn the_cap_leaves_avx2_and_nothing_wider() {
        assert_eq!(discriminant(&capped(None)), discriminant(&Level::new()));
        let is_avx2 = matches!(capped(Some("avx2")), Level::Avx2(_));
        assert_eq!(is_avx2, Level::new().as_avx2().is_some());
    }
}
