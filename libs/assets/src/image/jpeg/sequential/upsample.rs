//! Brings a subsampled component to full size, with the filters and the rounding of libjpeg.

/// By how much a component is smaller than the picture, across and down.
pub type Ratio = [usize; 2];

/// Whether rows are blended with their neighbours, and not only repeated.
pub fn blends_rows(ratio: Ratio, width: usize) -> bool {
    ratio == [1, 2] || (ratio == [2, 2] && width > 2)
}

/// Fills `out` from the `near` row, and the `far` one where [`blends_rows`]. `is_lower` says that
/// `far` lies below. `out` has `ratio[0]` samples for each of `near`.
pub fn row(
    ratio: Ratio,
    [near, far]: [&[u8]; 2],
    is_lower: bool,
    sums: &mut Vec<u16>,
    out: &mut [u8],
) {
    let blend = |(near, far): (&u8, &u8)| 3 * u16::from(*near) + u16::from(*far);
    sums.clear();
    match ratio {
        [1, 2] => {
            for (out, pair) in out.iter_mut().zip(near.iter().zip(far)) {
                *out = ((blend(pair) + 1 + u16::from(is_lower)) >> 2) as u8;
            }
        }
        [2, 2] if near.len() > 2 => {
            sums.extend(near.iter().zip(far).map(blend));
            double::<4>(sums, [8, 7], out);
        }
        [2, 1] if near.len() > 2 => {
            sums.extend(near.iter().copied().map(u16::from));
            double::<2>(sums, [1, 2], out);
        }
        [across, _] => out.chunks_mut(across).zip(near).for_each(|(out, it)| out.fill(*it)),
    }
}

/// Each sample gives two, which are three parts itself and one part a neighbour.
fn double<const SHIFT: u32>(sums: &[u16], rounding: [u16; 2], out: &mut [u8]) {
    let pair = |before: u16, this: u16, after: u16| {
        let [left, right] = [before + rounding[0], after + rounding[1]].map(|it| it + 3 * this);
        (left >> SHIFT | (right >> SHIFT) << 8).to_le_bytes()
    };
    let (pairs, last) = (out.as_chunks_mut().0, sums.len() - 1);
    let neighbours = sums.iter().zip(&sums[1..]).zip(&sums[2..]);
    for (out, ((&before, &this), &after)) in pairs[1..].iter_mut().zip(neighbours) {
        *out = pair(before, this, after);
    }
    pairs[0] = pair(sums[0], sums[0], sums[1]);
    pairs[last] = pair(sums[last - 1], sums[last], sums[last]);
}
