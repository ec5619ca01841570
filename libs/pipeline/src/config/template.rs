//! A path with placeholders for parts of the input's path.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use bakehouse_tool::Result;

use super::suggest;
use super::yaml::Place;
use crate::location::relative_to;

#[derive(Clone, PartialEq)]
enum Piece {
    Text(String),
    Stem,
    /// The stem without this ending, as in `{stem-_low}`.
    StemWithout(String),
    Name,
    Extension,
    Parent,
    Folders,
}

static PLACEHOLDERS: [(&str, Piece); 5] = [
    ("{stem}", Piece::Stem),
    ("{name}", Piece::Name),
    ("{ext}", Piece::Extension),
    ("{parent}", Piece::Parent),
    ("{dir}", Piece::Folders),
];

const STEM_WITHOUT: &str = "{stem-";

impl Piece {
    /// `typed` has its braces.
    fn named(typed: &str) -> Option<Self> {
        let ending = typed.strip_prefix(STEM_WITHOUT).and_then(|rest| rest.strip_suffix('}'));
        let known = || PLACEHOLDERS.iter().find(|(name, _)| *name == typed).map(|it| it.1.clone());
        ending.map(|ending| Self::StemWithout(ending.to_owned())).or_else(known)
    }

    fn of<'a>(&'a self, input: &'a Path, base: &Path) -> &'a OsStr {
        let folder = || input.parent().unwrap_or(input);
        let part = match self {
            Self::Text(text) => Some(OsStr::new(text)),
            Self::Stem => input.file_stem(),
            Self::StemWithout(ending) => input.file_stem().map(|stem| without(stem, ending)),
            Self::Name => input.file_name(),
            Self::Extension => input.extension(),
            Self::Parent => folder().file_name(),
            Self::Folders => relative_to(folder(), base).map(Path::as_os_str),
        };
        part.unwrap_or_default()
    }
}

/// In any letter case, as patterns match.
fn without<'a>(stem: &'a OsStr, ending: &str) -> &'a OsStr {
    let parts =
        stem.to_str().and_then(|it| it.split_at_checked(it.len().checked_sub(ending.len())?));
    parts.filter(|(_, end)| end.eq_ignore_ascii_case(ending)).map_or(stem, |it| OsStr::new(it.0))
}

/// Whether `text` holds a placeholder, or one in doubled braces.
pub fn has_placeholder(text: &str) -> bool {
    text.contains('{') && names().chain([STEM_WITHOUT]).any(|name| text.contains(name))
}

/// The placeholders, with their braces.
pub fn names() -> impl Iterator<Item = &'static str> {
    PLACEHOLDERS.iter().map(|(name, _)| *name)
}

/// What the placeholder `name` stands for.
pub fn part<'a>(name: &str, input: &'a Path, base: &Path) -> &'a OsStr {
    let known = PLACEHOLDERS.iter().find(|(known, _)| *known == name);
    known.map_or(OsStr::new(""), |(_, piece)| piece.of(input, base))
}

pub struct Template(Vec<Piece>);

impl Template {
    pub fn parse(text: &str, place: Place) -> Result<Self> {
        if !text.contains(['{', '}']) {
            return Ok(Self(vec![Piece::Text(text.to_owned())]));
        }
        let mut pieces = Vec::new();
        let mut literal = String::new();
        let mut rest = text;
        while let Some(next) = rest.chars().next() {
            let length = if rest.starts_with("{{") || rest.starts_with("}}") {
                literal.push(next);
                2
            } else if next == '{' {
                let typed = rest.find('}').map_or(rest, |end| &rest[..=end]);
                let piece = Piece::named(typed).ok_or_else(|| {
                    let help = suggest::help(typed, &Vec::from_iter(names()));
                    place.error(format!("unknown placeholder `{typed}`")).with_help(help)
                })?;
                pieces.extend([Piece::Text(std::mem::take(&mut literal)), piece]);
                typed.len()
            } else {
                literal.push(next);
                next.len_utf8()
            };
            rest = &rest[length..];
        }
        pieces.push(Piece::Text(literal));
        Ok(Self(pieces))
    }

    /// The output for `input`, which a pattern found below the folder `base`.
    pub fn fill(&self, input: &Path, base: &Path) -> PathBuf {
        let mut path = OsString::with_capacity(input.as_os_str().len());
        for (index, piece) in self.0.iter().enumerate() {
            path.push(match piece {
                // An empty `{dir}` in front must not make the path absolute.
                Piece::Text(text) if index > 0 && path.is_empty() => {
                    OsStr::new(text.trim_start_matches('/'))
                }
                piece => piece.of(input, base),
            });
        }
        path.into()
    }

    /// The inverse of [`Self::fill`]: the inputs whose output could be `relative` below
    /// [`Self::folder`]. Parts that the output does not determine are taken from `like`. Both
    /// `like` and the results are relative to the pattern's base.
    pub fn inputs_for(&self, relative: &str, like: &Path) -> Vec<PathBuf> {
        let [Piece::Text(start), rest @ ..] = &self.0[..] else { return Vec::new() };
        let start = &start[start.rfind('/').map_or(0, |at| at + 1)..];
        let mut inputs = Vec::new();
        let mut add = |parts: &[(&Piece, &str)]| {
            let part = |wanted| parts.iter().find(|(piece, _)| **piece == wanted).map(|it| it.1);
            let extension = part(Piece::Extension).map(OsStr::new).or(like.extension());
            let name = part(Piece::Name).map(PathBuf::from).or_else(|| {
                let stem = parts.iter().find_map(|(piece, text)| match piece {
                    Piece::Stem => Some((*text).to_owned()),
                    Piece::StemWithout(ending) => Some(format!("{text}{ending}")),
                    _ => None,
                })?;
                Some(Path::new(&stem).with_added_extension(extension.unwrap_or_default()))
            });
            let folders = match part(Piece::Folders).or(part(Piece::Parent)) {
                Some(folders) => vec![Path::new(folders), Path::new("")],
                None => like.ancestors().skip(1).collect(),
            };
            inputs.extend(name.iter().flat_map(|name| folders.iter().map(move |it| it.join(name))));
        };
        relative
            .strip_prefix(start)
            .into_iter()
            .for_each(|relative| divide(rest, relative, &mut Vec::new(), &mut add));
        inputs
    }

    /// The ending that every output's name shares, unless a placeholder may supply the extension.
    pub fn ending(&self) -> Option<PathBuf> {
        match &self.0[..] {
            [Piece::Text(whole)] => Some(whole.into()),
            [.., Piece::Text(end)] if end.contains(['.', '/']) => Some(format!("name{end}").into()),
            _ => None,
        }
    }

    /// The literal text, without the placeholders.
    pub fn text(&self) -> String {
        let texts =
            self.0.iter().map(|piece| if let Piece::Text(text) = piece { text } else { "" });
        texts.collect()
    }

    /// The innermost folder that holds every output.
    pub fn folder(&self) -> &Path {
        match &self.0[..] {
            [Piece::Text(whole)] => Path::new(whole),
            [Piece::Text(start), ..] => {
                Path::new(&start[..start.rfind('/').map_or(0, |at| at + 1)])
            }
            _ => Path::new(""),
        }
    }
}

/// Calls `found` for each way to split `text` among `pieces`.
fn divide<'a>(
    pieces: &'a [Piece],
    text: &'a str,
    parts: &mut Vec<(&'a Piece, &'a str)>,
    found: &mut impl FnMut(&[(&Piece, &str)]),
) {
    match pieces {
        [] if text.is_empty() => found(parts),
        [] => {}
        [Piece::Text(literal), rest @ ..] => {
            // An empty `{dir}` also drops the slash after it.
            let is_after_nothing = parts.last().is_some_and(|(_, part)| part.is_empty());
            let literal = if is_after_nothing { literal.trim_start_matches('/') } else { literal };
            text.strip_prefix(literal)
                .into_iter()
                .for_each(|text| divide(rest, text, parts, found));
        }
        [piece, rest @ ..] => {
            let is_deep = *piece == Piece::Folders;
            let most = text.find('/').filter(|_| !is_deep).unwrap_or(text.len());
            for end in (usize::from(!is_deep)..=most).filter(|&end| text.is_char_boundary(end)) {
                // A repeated placeholder must have the same value, which also bounds this search.
                if parts.iter().all(|(other, part)| *other != piece || *part == &text[..end]) {
                    parts.push((piece, &text[..end]));
                    divide(rest, &text[end..], parts, found);
                    parts.pop();
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn placeholders_stand_for_parts_of_the_input() {
        let fill = |text: &str, input: &str| {
            let template = Template::parse(text, Place { line: 1, column: 1 }).unwrap();
            template.fill(Path::new(input), Path::new("/p/in"))
        };
        let deep = "/p/in/a/b/wall.v2.jpg";
        assert_eq!(fill("out/{dir}/{stem}.png", deep), Path::new("out/a/b/wall.v2.png"));
        assert_eq!(fill("{parent}-{ext}/{name}", deep), Path::new("b-jpg/wall.v2.jpg"));
        assert_eq!(fill("{dir}/{stem}", "/p/in/wall.jpg"), Path::new("wall"));
        assert_eq!(fill("{stem-_low}_high.obj", "/p/in/urn_LOW.obj"), Path::new("urn_high.obj"));
        assert_eq!(fill("{stem-_low}.glb", "/p/in/größe.obj"), Path::new("größe.glb"));
        assert_eq!(fill("/{{stem}}/{stem}", "/p/in/{dir}.jpg"), Path::new("/{stem}/{dir}"));
    }
}
