//! Why an option's value was refused, in words that need no knowledge of Rust.

use std::error::Error;
use std::num::{IntErrorKind, ParseFloatError, ParseIntError};

/// `why` is the source of clap's error.
pub fn in_plain_words(why: &(dyn Error + 'static)) -> String {
    let text = why.to_string();
    match why.downcast_ref().map(ParseIntError::kind) {
        Some(IntErrorKind::PosOverflow | IntErrorKind::NegOverflow) => "it has too many digits",
        Some(_) => "expected a whole number",
        None if why.is::<ParseFloatError>() => "expected a number",
        None => return range(&text).unwrap_or(text),
    }
    .to_owned()
}

fn range(text: &str) -> Option<String> {
    let (least, end) = text.split_once(" is not in ")?.1.split_once("..")?;
    let most: i128 = match end.strip_prefix('=') {
        Some(most) => most.parse().ok()?,
        None => end.parse::<i128>().ok()? - 1,
    };
    Some(format!("expected {least} to {most}"))
}

#[cfg(test)]
mod tests {
    use clap::builder::ValueParser;
    use clap::{Arg, Command, value_parser};

    use super::*;

    #[test]
    fn what_clap_says_of_numbers_is_reworded() {
        let said = |parser: ValueParser, value: &str| {
            let command = Command::new("a").arg(Arg::new("b").value_parser(parser));
            in_plain_words(
                command.try_get_matches_from(["a", value]).unwrap_err().source().unwrap(),
            )
        };
        assert_eq!(said(value_parser!(u8).range(..=9).into(), "10"), "expected 0 to 9");
        assert_eq!(said(value_parser!(u16).range(1..1000).into(), "0"), "expected 1 to 999");
        assert_eq!(said(value_parser!(u16).range(1..).into(), "0"), "expected 1 to 65535");
        assert_eq!(said(value_parser!(u32).into(), "64x64"), "expected a whole number");
        assert_eq!(said(value_parser!(u64).into(), &"9".repeat(20)), "it has too many digits");
        assert_eq!(said(value_parser!(f64).into(), "one"), "expected a number");
    }
}
