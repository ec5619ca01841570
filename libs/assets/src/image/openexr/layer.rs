//! Which of an EXR's parts and channels are the picture.

use std::collections::BTreeMap;

use exr::meta::header::Header;

use crate::image::Channels;
use crate::{Error, Result};

/// What renderers and compositors call the finished picture, from the surest.
const PICTURE_NAMES: [&str; 10] =
    ["rgba", "rgb", "combined", "beauty", "composite", "final", "main", "image", "ci", "c"];

/// The most names that a message lists.
const LISTED: usize = 8;

/// Channels that make a picture.
pub struct Layer {
    /// The index of its header.
    pub part: usize,
    /// In that header's list of channels, in the order of a pixel's samples.
    pub indices: Vec<usize>,
    pub channels: Channels,
    /// Whether it has red, green and blue, and not a vector or one value.
    pub is_color: bool,
    /// What the names of its channels start with, such as `ViewLayer.Combined`.
    prefix: String,
    /// That, within the name of its part if the file has several.
    name: String,
}

/// A channel's index, and the end of its name.
type Member<'a> = (usize, &'a str);

impl Layer {
    /// Warns where the file has others, unless this one has no name.
    pub fn choose(headers: &[Header], warnings: &mut Vec<String>) -> Result<Self> {
        let all_in = |(part, header)| Self::all_in(part, header, headers.len() > 1);
        let mut layers: Vec<_> = headers.iter().enumerate().flat_map(all_in).collect();
        let Some(best) = (0..layers.len()).min_by_key(|index| layers[*index].rank()) else {
            let names = listed(headers.iter().flat_map(names));
            let cause = format!("the EXR has neither R, G and B nor a grey channel, only {names}");
            return Err(Error::new(cause)
                .with_help("choose its channels: `oiiotool IN --ch R=A,G=B,B=C -o OUT.exr`"));
        };
        let layer = layers.remove(best);
        if !layers.is_empty() && !layer.name.is_empty() {
            let others = listed(layers.iter().map(|it| format!("`{}`", it.shown_name())));
            warnings.push(format!("the layer `{}` is read, and not {others}", layer.name));
        }
        Ok(layer)
    }

    fn shown_name(&self) -> &str {
        if self.name.is_empty() { "(no name)" } else { &self.name }
    }

    /// The least is the likeliest picture. Of equals, the first in the file is taken.
    fn rank(&self) -> impl Ord + use<> {
        // A part's name can end with its view, as in `rgba.left` and `rgba_left`.
        let name = self.name.to_lowercase();
        let words = name.split('.').map(|it| it.trim_end_matches("_left"));
        let own = words.rev().find(|word| !["left", "main"].contains(word)).unwrap_or(&name);
        let fit = match PICTURE_NAMES.iter().position(|known| *known == own) {
            _ if name.is_empty() => 0,
            Some(place) => 1 + place,
            None => usize::MAX,
        };
        (!self.is_color, fit, !self.prefix.is_empty(), self.channels.colours() == 1)
    }

    fn all_in(part: usize, header: &Header, has_other_parts: bool) -> Vec<Self> {
        let names: Vec<_> = names(header).collect();
        let mut groups = BTreeMap::<&str, Vec<Member>>::new();
        for (index, name) in names.iter().enumerate() {
            let (prefix, suffix) = name.rsplit_once('.').unwrap_or(("", name));
            groups.entry(prefix).or_default().push((index, suffix));
        }
        let part_name = header.own_attributes.layer_name.as_ref().filter(|_| has_other_parts);
        let part_name = part_name.map(ToString::to_string).unwrap_or_default();
        let layer = |(prefix, members): (&str, Vec<Member>)| {
            let (indices, channels, is_color) = picture_in(&members)?;
            let name = match prefix {
                "" => part_name.clone(),
                _ if part_name.is_empty() || prefix.starts_with(&part_name) => prefix.to_owned(),
                _ => format!("{part_name}.{prefix}"),
            };
            Some(Self { part, indices, channels, is_color, prefix: prefix.to_owned(), name })
        };
        groups.into_iter().filter_map(layer).collect()
    }
}

/// The channels of one layer that make its picture, and whether they are colour.
fn picture_in(members: &[Member]) -> Option<(Vec<usize>, Channels, bool)> {
    let find = |names: &[&str]| {
        let has = |name: &&str| members.iter().find(|it| it.1.eq_ignore_ascii_case(name));
        names.iter().find_map(has).map(|member| member.0)
    };
    let all = |names: [&[&str]; 3]| names.into_iter().map(find).collect::<Option<Vec<_>>>();
    let alpha = find(&["A", "alpha"]).filter(|_| members.len() > 1);
    let color = all([&["R", "red"], &["G", "green"], &["B", "blue"]]);
    let is_color = color.is_some();
    let grey = || match find(&["Y"]) {
        Some(luminance) if find(&["RY", "X"]).is_none() => Some(luminance),
        _ if members.len() > 1 + usize::from(alpha.is_some()) => None,
        _ => members.iter().map(|member| member.0).find(|index| Some(*index) != alpha),
    };
    let mut indices =
        color.or_else(|| all([&["X"], &["Y"], &["Z"]])).or_else(|| Some(vec![grey()?]))?;
    let channels = if indices.len() == 1 { Channels::Grey } else { Channels::Rgb };
    indices.extend(alpha);
    Some((indices, channels.with_alpha(alpha.is_some()), is_color))
}

fn names(header: &Header) -> impl Iterator<Item = String> {
    header.channels.list.iter().map(|channel| channel.name.to_string())
}

fn listed(mut names: impl Iterator<Item = String>) -> String {
    let list = names.by_ref().take(LISTED).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => list,
        more => format!("{list} and {more} more"),
    }
}
