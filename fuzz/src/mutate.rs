//! Mutations that libFuzzer is slow to find: an extreme in place of a number, and another kind of
//! value in place of an object.

use libfuzzer_sys::fuzzer_mutate;
use twox_hash::XxHash3_64;

const TEXTS: &str = "0 1 2 3 4 -1 -0 0.5 90 180 360 -90 255 256 65535 65536 2147483647 2147483648 \
    -2147483648 4294967295 4294967296 9223372036854775807 -9223372036854775808 \
    18446744073709551615 1e-9 1e-30 1e-45 1e-320 1e9 1e19 3e38 -3e38 1e39 1e155 1e308 -1e308 nan inf";

const FLOATS: [f32; 10] =
    [0.0, 1.0, -1.0, 1e-45, 1e-20, 1e4, 1e20, f32::MAX, f32::INFINITY, f32::NAN];

/// Changes the first `size` bytes of `data`, and returns their new count of at most `most`.
pub fn mutate(data: &mut [u8], size: usize, most: usize, seed: u32) -> usize {
    let pick = |salt: u8, count: usize| {
        XxHash3_64::oneshot_with_seed(seed.into(), &[salt]) as usize % count.max(1)
    };
    let changed = match pick(0, 10) {
        0..3 => with_extreme_text(&data[..size], pick),
        3 => with_extreme_float(&data[..size], pick),
        4 => with_other_value(&data[..size], pick),
        _ => None,
    };
    match changed.filter(|changed| changed.len() <= most) {
        Some(changed) => {
            data[..changed.len()].copy_from_slice(&changed);
            changed.len()
        }
        None => fuzzer_mutate(data, size, most),
    }
}

fn with_extreme_text(input: &[u8], pick: impl Fn(u8, usize) -> usize) -> Option<Vec<u8>> {
    let is_numeric = |byte: &u8| byte.is_ascii_digit() || b"-.".contains(byte);
    let from = pick(1, input.len());
    let digit = from + input[from..].iter().take(64).position(u8::is_ascii_digit)?;
    let start = digit - input[..digit].iter().rev().take_while(|byte| is_numeric(byte)).count();
    let end = digit + input[digit..].iter().take_while(|byte| is_numeric(byte)).count();
    let extreme = TEXTS.split(' ').nth(pick(2, TEXTS.split(' ').count()))?;
    Some([&input[..start], extreme.as_bytes(), &input[end..]].concat())
}

fn with_extreme_float(input: &[u8], pick: impl Fn(u8, usize) -> usize) -> Option<Vec<u8>> {
    let mut changed = input.to_vec();
    *changed[pick(1, input.len())..].first_chunk_mut()? =
        FLOATS[pick(2, FLOATS.len())].to_le_bytes();
    Some(changed)
}

/// For JSON, and the flow style of YAML.
fn with_other_value(input: &[u8], pick: impl Fn(u8, usize) -> usize) -> Option<Vec<u8>> {
    const VALUES: [&str; 6] = ["[]", "{}", "null", "0", "[0,0,4,null]", "[[]]"];
    let from = pick(1, input.len());
    let start = from + input[from..].iter().position(|byte| b"[{".contains(byte))?;
    let mut depth = 0;
    let length = input[start..].iter().position(|byte| {
        depth += i32::from(b"[{".contains(byte)) - i32::from(b"]}".contains(byte));
        depth == 0
    })?;
    let value = VALUES[pick(2, VALUES.len())].as_bytes();
    Some([&input[..start], value, &input[start + length + 1..]].concat())
}
