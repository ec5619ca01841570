//! Mends checksums, so that a changed input gets past them.

use twox_hash::XxHash3_64;

/// The little-endian number of `length` bytes at `at`.
pub fn number(bytes: &[u8], at: usize, length: usize) -> Option<usize> {
    let digits = bytes.get(at..)?.get(..length)?;
    Some(digits.iter().rfold(0, |sum, &digit| sum << 8 | usize::from(digit)))
}

/// Writes `value` at `at`, if there is room.
pub fn put(bytes: &mut [u8], at: usize, value: &[u8]) {
    if let Some(place) = bytes.get_mut(at..).and_then(|rest| rest.get_mut(..value.len())) {
        place.copy_from_slice(value);
    }
}

/// Makes the last eight bytes the XXH3 of the others.
pub fn seal(bytes: &mut [u8]) {
    if let Some((content, sum)) = bytes.split_last_chunk_mut() {
        *sum = XxHash3_64::oneshot(content).to_le_bytes();
    }
}

pub fn crc(bytes: &[u8]) -> u32 {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum()
}

/// Any other file comes back as it is.
pub fn mended_png(input: &[u8]) -> Vec<u8> {
    let (mut file, mut at) = (input.to_vec(), 8);
    while input.starts_with(b"\x89PNG")
        && let Some(length) = input.get(at..).and_then(<[u8]>::first_chunk)
        && let Some(chunk) = input.get(at + 4..at + 8 + u32::from_be_bytes(*length) as usize)
    {
        put(&mut file, at + 4 + chunk.len(), &crc(chunk).to_be_bytes());
        at += chunk.len() + 8;
    }
    file
}
