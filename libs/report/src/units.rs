//! Numbers as people read them.

use std::time::Duration;

/// With commas between the thousands.
pub fn count(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", count(number / 1000), number % 1000),
    }
}

/// `noun` must take an s in the plural.
pub fn counted(number: usize, noun: &str) -> String {
    format!("{} {noun}{}", count(number as u64), if number == 1 { "" } else { "s" })
}

/// To three significant digits, or to the unit if that is finer.
pub fn number(value: f64) -> String {
    let (sign, size) = (if value < 0.0 { "−" } else { "" }, value.abs());
    if size != 0.0 && !(1e-4..1e15).contains(&size) {
        return format!("{sign}{size:.2e}");
    }
    if size >= 100.0 || size.fract() == 0.0 {
        return format!("{sign}{}", count(size.round() as u64));
    }
    format!("{sign}{size:.*}", (2.0 - size.log10().floor()) as usize)
}

pub fn bytes(bytes: u64) -> String {
    let power = (bytes.max(1).ilog(1024) as usize).min(4);
    let unit = ["B", "KiB", "MiB", "GiB", "TiB"][power];
    format!("{} {unit}", number(bytes as f64 / 1024f64.powi(power as i32)))
}

pub fn time(time: Duration) -> String {
    match time.as_secs() {
        0 if time.is_zero() => "0".to_owned(),
        0 if time.as_millis() == 0 => "<1 ms".to_owned(),
        0 => format!("{} ms", time.as_millis()),
        1..60 => format!("{} s", (time.as_secs_f64() * 10.0).round() / 10.0),
        seconds @ 60..3600 if seconds.is_multiple_of(60) => format!("{} min", seconds / 60),
        seconds @ 60..3600 => format!("{} min {} s", seconds / 60, seconds % 60),
        seconds => format!("{} h {} min", seconds / 3600, seconds / 60 % 60),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_three_digits_at_any_size() {
        let shown = [0.0, 0.032_34, -0.771_2, 45.67, 1_200_300.4, 2e-9].map(number);
        assert_eq!(shown, ["0", "0.0323", "−0.771", "45.7", "1,200,300", "2.00e-9"]);
        assert_eq!([0, 1023, 1536, 5 << 30].map(bytes), ["0 B", "1,023 B", "1.50 KiB", "5 GiB"]);
        let times = [12, 4650, 61_000].map(|ms| time(Duration::from_millis(ms)));
        assert_eq!(times, ["12 ms", "4.7 s", "1 min 1 s"]);
    }
}
