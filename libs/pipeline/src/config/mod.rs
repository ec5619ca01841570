//! Parses a pipeline file into steps.

pub mod command;
mod options;
mod resources;
pub mod scene;
mod step;
mod suggest;
pub mod template;
mod token_cache;
mod variables;
mod yaml;

use std::path::{Path, PathBuf};

use bakehouse_tool::{Baker, Error, OutputKind, Result};

use self::options::OptionParser;
pub use self::options::list_delimiter;
pub use self::step::{Action, Step};
use self::token_cache::TokenCache;
use self::variables::Variables;
pub use self::yaml::Place;
use self::yaml::{Entry, Node};
use crate::Settings;
use crate::location::Location;

const VERSION: &str = "1";
const MAX_BYTES: u64 = 64 << 20;

pub struct Pipeline {
    pub location: Location,
    pub steps: Vec<Step>,
    /// The profile whose variables were substituted; empty for none.
    pub profile: String,
    /// The names of all its profiles.
    pub profiles: Vec<String>,
    pub warnings: Vec<String>,
    /// The extensions of the folders that are stores.
    pub store_extensions: Vec<&'static str>,
}

impl Pipeline {
    pub fn read_bytes(file: &Path) -> Result<Vec<u8>> {
        let failed = |error| {
            Error::io("read", file, &error)
                .with_help("run this in the project's folder, name the file with -f FILE, or start one with `bakehouse init`")
        };
        let metadata = file.metadata().map_err(failed)?;
        if !metadata.is_file() {
            return Err(Error::new("cannot read: it is not a file").in_file(file));
        }
        if metadata.len() > MAX_BYTES {
            let cause = format!("a pipeline file can be {} MiB at most", MAX_BYTES >> 20);
            return Err(Error::new(cause).in_file(file));
        }
        std::fs::read(file).map_err(failed)
    }

    pub fn parse(
        bytes: &[u8],
        location: &Location,
        bakers: &[Baker],
        settings: &Settings,
    ) -> Result<Self> {
        let (text, profile) = (decode(bytes), settings.profile.as_deref());
        let mut token_cache = TokenCache::of(location);
        let mut parse = || {
            let tree = token_cache.parse(&text)?;
            let steps = steps_of(&tree)?;
            let mut variables = Variables::new(tree.entries("a pipeline")?, profile)?;
            let steps = if text.contains("${") { variables.fill(steps)? } else { steps.clone() };
            let steps = steps.entries("`steps`").map_err(|error| error.with_help(step::HELP))?;
            let parser = |baker| OptionParser::new(baker, &location.root, &settings.switches);
            let mut parsers: Vec<_> = bakers.iter().map(parser).collect();
            let step = |entry| Step::parse(entry, bakers, &mut parsers, location);
            let steps: Vec<_> = steps.iter().map(step).collect::<Result<_>>()?;
            let guess =
                guessed_name(bytes, &steps).map(|it| it.in_file(&location.file).to_string());
            let is_unused =
                |switch: &&String| !steps.iter().any(|step| step.switch() == Some(switch));
            let unused = settings.switches.iter().filter(is_unused);
            let unused =
                unused.map(|switch| format!("--{switch} does nothing, as no step can take it"));
            let stores = bakers.iter().filter(|baker| baker.output == OutputKind::Store);
            Ok(Self {
                location: location.clone(),
                warnings: guess.into_iter().chain(unused).collect(),
                store_extensions: stores.flat_map(|baker| baker.extensions).copied().collect(),
                steps,
                profile: profile.unwrap_or_default().to_owned(),
                profiles: variables.profiles,
            })
        };
        let pipeline = parse().map_err(|error: Error| error.in_file(&location.file))?;
        if !settings.dry_run {
            token_cache.save();
        }
        Ok(pipeline)
    }

    /// For each step, whether `names` has it. An empty list chooses every step.
    pub fn choose(&self, names: &[String]) -> Result<Vec<bool>> {
        let known: Vec<_> = self.steps.iter().map(|step| step.name.as_str()).collect();
        if let Some(name) = names.iter().find(|name| !known.contains(&name.as_str())) {
            let error = Error::new(format!("unknown step `{name}`")).in_file(&self.location.file);
            return Err(error.with_help(match self.profiles.contains(name) {
                true => format!("did you mean `--profile {name}`?"),
                false => suggest::help(name, &known),
            }));
        }
        Ok(self.steps.iter().map(|step| names.is_empty() || names.contains(&step.name)).collect())
    }

    pub fn error_at(&self, place: Place, cause: impl std::fmt::Display) -> Error {
        place.error(cause).in_file(&self.location.file)
    }

    /// The error for a step whose input is missing. If `suggests` is set, it searches the folder
    /// for a similar name.
    pub fn missing_input(&self, step: &Step, input: &Path, suggests: bool) -> Error {
        let cause = format!("the input {} does not exist", self.location.name(input));
        let error = self.error_at(step.input_place, cause);
        match suggests.then(|| similar_path(input)).flatten() {
            Some(path) => error.with_help(format!("did you mean {}?", self.location.name(&path))),
            None => error,
        }
    }
}

fn similar_path(missing: &Path) -> Option<PathBuf> {
    let folder = missing.parent()?;
    let entries = folder.read_dir().ok()?.flatten();
    let mut names: Vec<_> = entries.filter_map(|e| e.file_name().into_string().ok()).collect();
    names.sort();
    let names: Vec<_> = names.iter().map(String::as_str).collect();
    Some(folder.join(suggest::closest(missing.file_name()?.to_str()?, &names)?))
}

/// Checks the keys of the file, and returns the value of `steps`.
fn steps_of(tree: &Node) -> Result<&Node> {
    const KEYS: [&str; 5] = ["version", "vars", "profiles", "steps", "scene"];
    let entries = tree.entries("a pipeline")?;
    let find = |key: &str| entries.iter().find(|entry| &*entry.key == key);
    // Check the version first, because a later version may have unknown keys.
    if let Some(Entry { node, .. }) = find("version") {
        let version = node.text("version")?;
        if version != VERSION {
            let help = format!("this Bakehouse reads `version: {VERSION}`");
            return Err(node.place.error(format!("unknown version `{version}`")).with_help(help));
        }
    }
    let is_known = |key: &str| KEYS.contains(&key) || key.starts_with("x-");
    if let Some(Entry { key, place, .. }) = entries.iter().find(|entry| !is_known(&entry.key)) {
        return Err(place
            .error(format!("unknown key `{key}`"))
            .with_help(suggest::help(key, &KEYS)));
    }
    // An empty file is probably truncated, and building it would remove every output.
    let missing = || tree.place.error("the key `steps` is missing").with_help(step::HELP);
    Ok(&find("steps").ok_or_else(missing)?.node)
}

/// Warns if an output's name depends on a guessed code page. A wrong guess makes an input go
/// missing, which is noticed, but it would silently rename an output.
fn guessed_name(bytes: &[u8], steps: &[Step]) -> Option<Error> {
    let is_guessed = |step: &&Step| {
        let line = bytes.split(|&byte| byte == b'\n').nth(step.output_place.line - 1);
        line.is_some_and(|line| std::str::from_utf8(line).is_err())
    };
    // Zero bytes mean UTF-16.
    (std::str::from_utf8(bytes).is_err() && !bytes.contains(&0)).then_some(())?;
    let step = steps.iter().filter(|step| !step.output.text().is_ascii()).find(is_guessed)?;
    let name = step.output.text();
    Some(
        step.output_place
            .error(format!("`{name}` was read as Windows-1252; save the file as UTF-8")),
    )
}

fn decode(bytes: &[u8]) -> String {
    let text = bakehouse_assets::text::decode(bytes);
    // A comment in another code page decodes to control characters, which YAML forbids.
    let is_stray = |letter| ('\u{80}'..'\u{a0}').contains(&letter);
    if text.is_ascii() { text.into() } else { text.replace(is_stray, "\u{fffd}") }
}

/// A path with forward slashes, however it was typed.
fn path_text(node: &Node, key: &str) -> Result<String> {
    let text = node.text(key)?;
    if text.trim().is_empty() {
        return Err(node.place.error(format!("`{key}` has no value")));
    }
    // YAML escapes turn a path such as "scans\new" into these characters.
    let is_printable = text.bytes().all(|byte| (b' '..=b'~').contains(&byte));
    if !is_printable
        && text.contains(|letter: char| letter.is_control() || "\u{2028}\u{2029}".contains(letter))
    {
        let error = node.place.error(format!("`{key}` has a control character in it"));
        return Err(error.with_help(yaml::BACKSLASH_HELP));
    }
    let text = if text.contains('\\') { text.replace('\\', "/") } else { text.to_owned() };
    if text == "~" || text.starts_with("~/") {
        let error =
            node.place.error(format!("`{key}` starts with `~`, which only a shell expands"));
        return Err(error.with_help("give the path from the pipeline file's folder, or in full"));
    }
    Ok(text)
}
