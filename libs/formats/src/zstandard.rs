//! Zstandard frames. The C library is the faster, so it decodes too wherever the writers need it.

/// `None` unless `frame` holds exactly `length` bytes.
pub fn decompress(frame: &[u8], length: usize) -> Option<Vec<u8>> {
    #[cfg(feature = "writers")]
    let data = zstd::bulk::decompress(frame, length).ok();
    #[cfg(not(feature = "writers"))]
    let data = decompress_in_rust(frame, length);
    data.filter(|data| data.len() == length)
}

#[cfg(any(test, not(feature = "writers")))]
fn decompress_in_rust(frame: &[u8], most: usize) -> Option<Vec<u8>> {
    let mut data = Vec::with_capacity(most);
    ruzstd::decoding::FrameDecoder::new().decode_all_to_vec(frame, &mut data).ok().map(|()| data)
}

#[cfg(feature = "writers")]
pub fn compress(data: &[u8], level: i32) -> crate::Result<Vec<u8>> {
    zstd::bulk::compress(data, level).map_err(crate::Error::new)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rust_decoder_reads_what_the_c_library_writes_and_nothing_less() {
        let data: Vec<u8> = (0..50_000_u32).map(|it| (it * it % 251 / 9) as u8).collect();
        let frame = compress(&data, 3).unwrap();
        assert_eq!(decompress_in_rust(&frame, data.len()), Some(data.clone()));
        assert_eq!(decompress_in_rust(&frame, data.len() - 1), None);
        assert_eq!(decompress_in_rust(&frame[..frame.len() - 1], data.len()), None);
        // A tile of 32-bit floats ends with such a frame.
        let skipped = [&frame[..], b"\x50\x2a\x4d\x18\x02\0\0\0ab"].concat();
        assert_eq!(decompress_in_rust(&skipped, data.len()), Some(data));
    }
}
