//! The page that shows a tileset.

mod libraries;

use std::collections::HashSet;
use std::path::PathBuf;

use bakehouse_formats::tileset::{PAGE_FILE, Tileset};
use bakehouse_tool::{Context, Result};

const HEADING: &str = "The page";

/// Each uses only those before it.
const MODULES: [&str; 7] = [
    include_str!("script/interface.js"),
    include_str!("script/framing.js"),
    include_str!("script/stage.js"),
    include_str!("script/model.js"),
    include_str!("script/measure.js"),
    include_str!("script/link.js"),
    include_str!("script/main.js"),
];

#[derive(Clone, Debug, Default, clap::Args)]
pub struct PageOptions {
    /// The title of the page [default: the input's name]
    #[arg(long, value_name = "TEXT", help_heading = HEADING)]
    pub title: Option<String>,
    /// Who made the model, shown with it [default: the mesh's copyright]
    #[arg(long, value_name = "TEXT", help_heading = HEADING)]
    pub credit: Option<String>,
    /// Copy three and 3d-tiles-renderer from this node_modules, so that the page needs no CDN
    #[arg(long, value_name = "DIR", help_heading = HEADING)]
    pub libraries: Option<PathBuf>,
}

/// `index.html` and all that it needs, by name in the site. The title and the credit are those of
/// the options, or else those of the tileset.
pub fn files(
    tileset: &Tileset,
    options: &PageOptions,
    context: &Context,
) -> Result<Vec<(String, Vec<u8>)>> {
    let script = script();
    let (mut files, base) = match &options.libraries {
        Some(folder) => (libraries::copy(folder, &script, context)?, libraries::IN_SITE),
        None => (Vec::new(), libraries::ON_CDN),
    };
    let title = options.title.as_deref().or(tileset.title.as_deref()).unwrap_or("3D model");
    let credit = options.credit.as_deref().or(tileset.credit.as_deref()).unwrap_or_default();
    let html = fill(&[
        ("title", &escaped(title)),
        ("credit", &escaped(credit)),
        ("style", include_str!("style.css")),
        ("imports", &libraries::import_map(base)),
        ("guard", include_str!("script/guard.js")),
        ("script", &script),
    ]);
    files.push((PAGE_FILE.to_owned(), html.into_bytes()));
    Ok(files)
}

/// The modules as one, so that the page is one file. They keep their top-level names apart.
fn script() -> String {
    let mut imports = HashSet::new();
    let is_kept = |line: &&str| {
        !line.starts_with("import ") || !line.contains("\"./") && imports.insert(line.to_string())
    };
    MODULES
        .iter()
        .flat_map(|module| module.lines())
        .filter(is_kept)
        .flat_map(|line| [line, "\n"])
        .collect()
}

/// Puts each value in place of its `{{name}}`. Values are not searched, as users write some.
fn fill(values: &[(&str, &str)]) -> String {
    let (mut rest, mut page) = (include_str!("index.html"), String::new());
    while let Some((before, (name, after))) =
        rest.split_once("{{").and_then(|it| Some((it.0, it.1.split_once("}}")?)))
    {
        page += before;
        page.extend(values.iter().filter(|value| value.0 == name).map(|value| value.1));
        rest = after;
    }
    // A checkout on Windows may have other line ends.
    (page + rest).replace("\r\n", "\n")
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
