//! Markup as a type. Only a literal in this crate can hold a tag: all else is escaped on its way in.

use std::fmt::{self, Display, Write};

/// Markup that is safe to put into a page.
pub struct Html(String);

/// As `format!`, with every argument escaped unless it is [`Html`]. Attributes must be quoted.
macro_rules! html {
    ($template:literal $(, $value:expr)* $(,)?) => {
        // `concat!` keeps the template from capturing a variable, which would skip the escaping.
        $crate::html::Html::from_macro(format!(
            concat!($template) $(, $crate::html::Content::markup(&$value))*
        ))
    };
}
pub(crate) use html;

impl Html {
    /// For [`html!`] alone.
    pub fn from_macro(markup: String) -> Self {
        Self(markup)
    }

    /// The page's style sheet.
    pub fn style() -> Self {
        Self(concat!("<style>\n", include_str!("page/style.css"), "</style>").to_owned())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_bytes()
    }
}

/// `text` for a narrow column: a long path in it may break after a slash or an underscore.
pub fn breakable(text: &str) -> Html {
    /// A card has room for this many letters.
    const FITS: usize = 20;
    let word = |word: &str| match word.chars().nth(FITS) {
        Some(_) => {
            word.split_inclusive(['/', '\\', '_']).map(|part| html!("{}<wbr>", part)).collect()
        }
        None => html!("{}", word),
    };
    text.split_inclusive(char::is_whitespace).map(word).collect()
}

impl FromIterator<Html> for Html {
    fn from_iter<I: IntoIterator<Item = Html>>(parts: I) -> Self {
        Self(parts.into_iter().map(|part| part.0).collect())
    }
}

/// What can stand in a template.
pub trait Content {
    fn markup(&self) -> impl Display;
}

impl Content for Html {
    fn markup(&self) -> impl Display {
        &self.0
    }
}

impl Content for Option<Html> {
    fn markup(&self) -> impl Display {
        self.as_ref().map_or("", |html| &html.0)
    }
}

impl Content for str {
    fn markup(&self) -> impl Display {
        fmt::from_fn(move |out| Escaper(out).write_str(self))
    }
}

impl Content for String {
    fn markup(&self) -> impl Display {
        self.as_str().markup()
    }
}

impl Content for usize {
    fn markup(&self) -> impl Display {
        self
    }
}

impl<T: Content + ?Sized> Content for &T {
    fn markup(&self) -> impl Display {
        T::markup(self)
    }
}

struct Escaper<W>(W);

impl<W: Write> Write for Escaper<W> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().try_for_each(|letter| match letter {
            '&' => self.0.write_str("&amp;"),
            '<' => self.0.write_str("&lt;"),
            '>' => self.0.write_str("&gt;"),
            '"' => self.0.write_str("&quot;"),
            '\'' => self.0.write_str("&#39;"),
            '\n' | '\r' | '\t' => self.0.write_char(letter),
            // These reverse the text after them, so that one name could pass for another.
            '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => self.0.write_char('\u{fffd}'),
            _ if letter.is_control() => self.0.write_char('\u{fffd}'),
            _ => self.0.write_char(letter),
        })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn text_is_escaped_once_however_deep_it_is_nested() {
        let inner = html!("<b title=\"{}\">{}</b>", "\"'", "<&>\0\u{202e}");
        let expected = "<p><b title=\"&quot;&#39;\">&lt;&amp;&gt;\u{fffd}\u{fffd}</b></p>";
        assert_eq!(html!("<p>{}</p>", inner).0, expected);
    }
}
