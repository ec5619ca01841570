//! "Did you mean".

const MIN_SIMILARITY: f64 = 0.5;

/// The word in `known` that `typed` is probably a typo of.
pub fn closest<'a>(typed: &str, known: &[&'a str]) -> Option<&'a str> {
    // The comparison is quadratic, and no real name is this long.
    let typed: String = typed.to_lowercase().chars().take(256).collect();
    let likeness =
        |word: &str| strsim::normalized_damerau_levenshtein(&typed, &word.to_lowercase());
    let scored = known.iter().map(|word| (likeness(word), *word));
    let best =
        scored.filter(|(score, _)| *score >= MIN_SIMILARITY).max_by(|a, b| a.0.total_cmp(&b.0));
    best.map(|(_, word)| word)
}

/// Suggests the closest word, or else lists the known ones.
pub fn help(typed: &str, known: &[&str]) -> String {
    const LISTED: usize = 20;
    if let Some(word) = closest(typed, known) {
        return format!("did you mean `{word}`?");
    }
    let listed: Vec<_> = known.iter().take(LISTED).map(|word| format!("`{word}`")).collect();
    match known.len() {
        0 => "there is none to choose from".to_owned(),
        1..=LISTED => format!("choose from {}", listed.join(", ")),
        _ => format!("choose from {} and others", listed.join(", ")),
    }
}
