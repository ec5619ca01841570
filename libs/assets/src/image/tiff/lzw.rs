//! LZW for a chunk that is decoded in one go. The output is then its own dictionary, so that a code
//! is one short copy. On photos that is several times as fast as a decoder that streams.

const CLEAR: usize = 256;
const END: usize = 257;
const CODES: usize = 4096;
/// Bytes that a short string is copied with, whatever its length.
const COPY: usize = 16;

/// The room that [`decode`] needs after the bytes that it is asked for: for the rest of the last
/// string, and for the strings of one byte.
pub const SLACK: usize = CODES + 256 + 2 * COPY;

/// Fills all of `out` but its last [`SLACK`] bytes. `None` for a stream that is damaged, short or
/// of the old kind.
pub fn decode(input: &[u8], out: &mut [u8]) -> Option<()> {
    let (length, literals) = (out.len() - SLACK, out.len() - 256 - COPY);
    // Where each code's string starts in `out`, and its length.
    let mut strings = [(0_u32, 0_u32); CODES];
    for byte in 0..=u8::MAX {
        out[literals + usize::from(byte)] = byte;
        strings[usize::from(byte)] = ((literals + usize::from(byte)) as u32, 1);
    }
    let (mut bit, mut written, mut next, mut width) = (0, 0, 0, 9);
    while written < length {
        let bytes = match input.get(bit / 8..)?.first_chunk() {
            Some(bytes) => *bytes,
            None if bit + width > 8 * input.len() => return None,
            None => std::array::from_fn(|at| input.get(bit / 8 + at).copied().unwrap_or(0)),
        };
        let code = (u32::from_be_bytes(bytes) << (bit % 8) >> (32 - width)) as usize;
        bit += width;
        if code == CLEAR {
            (next, width) = (END + 1, 9);
            continue;
        } else if code == END || code >= next {
            return None;
        }
        let (start, count) = strings[code % CODES];
        let (start, count) = (start as usize, count as usize);
        if count <= COPY && start + count != written + 1 {
            out.copy_within(start..start + COPY, written);
        } else {
            // The newest string ends in the byte that is written first here.
            out[written] = out[start];
            out.copy_within(start..start + count, written);
        }
        if next < CODES {
            strings[next] = (written as u32, count as u32 + 1);
            next += 1;
            width += usize::from(next == 1 << width && next < CODES);
        }
        written += count;
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use weezl::BitOrder;
    use weezl::encode::Encoder;

    use super::*;

    #[test]
    fn noise_and_runs_come_back_through_many_tables_and_a_cut_stream_does_not() {
        for (levels, length) in [(256, 1), (256, 30_000), (3, 200_000), (1, 9_000_000)] {
            let noise =
                |index: u32| (index.wrapping_mul(2_654_435_761).wrapping_pow(3) >> 16) % levels;
            let bytes: Vec<u8> = (0..length).map(|index| noise(index) as u8).collect();
            let stream = Encoder::with_tiff_size_switch(BitOrder::Msb, 8).encode(&bytes).unwrap();
            let mut out = vec![0; bytes.len() + SLACK];
            assert_eq!(decode(&stream, &mut out), Some(()));
            assert!(out[..bytes.len()] == bytes, "{levels} levels");
            assert_eq!(decode(&stream[..stream.len() - 3], &mut out), None);
        }
    }
}
