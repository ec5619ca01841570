//! Finds the orientation in an EXIF block.

fn find(bytes: &[u8], tag: u16) -> Option<u64> {
    let little_endian = bytes.starts_with(b"II");
    let number = |at: usize, length: usize| {
        let digits = bytes.get(at..)?.get(..length)?.iter();
        let push = |sum: u64, digit: &u8| sum << 8 | u64::from(*digit);
        Some(if little_endian { digits.rev().fold(0, push) } else { digits.fold(0, push) })
    };
    let directory = usize::try_from(number(4, 4)?).ok()?;
    for index in 0..number(directory, 2)? as usize {
        let entry = directory + 2 + index * 12;
        if number(entry, 2)? == u64::from(tag) {
            let length = match number(entry + 2, 2)? {
                1 => 1,
                3 => 2,
                4 => 4,
                _ => return None,
            };
            return number(entry + 8, length);
        }
    }
    None
}

/// The orientation in an EXIF block: upright if it is absent or nonsense.
pub(super) fn orientation(bytes: &[u8]) -> u8 {
    const ORIENTATION: u16 = 274;
    match find(bytes.strip_prefix(b"Exif\0\0").unwrap_or(bytes), ORIENTATION) {
        Some(value @ 1..=8) => value as u8,
        _ => 1,
    }
}
