//! The chunks of a PNG file.

/// The type and the data of each chunk, up to the first that is cut short. None if `file` is no PNG.
pub fn png_chunks(file: &[u8]) -> impl Iterator<Item = (&[u8; 4], &[u8])> {
    let mut rest = file.strip_prefix(b"\x89PNG\r\n\x1a\n").unwrap_or_default();
    std::iter::from_fn(move || {
        let (length, after) = rest.split_first_chunk()?;
        let (kind, after) = after.split_first_chunk()?;
        let (data, after) = after.split_at_checked(u32::from_be_bytes(*length) as usize)?;
        // The CRC.
        rest = after.get(4..)?;
        Some((kind, data))
    })
}
