//! Names a set of inputs with few patterns that match nothing else, and gives each its own output.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use bakehouse_assets::paths;

use super::listing::Listing;
use super::text::{self, without_placeholders};

/// Leaves room for what a tool adds to a name, in the 255 bytes that file systems allow.
const LONGEST_NAME: usize = 220;
/// Fewer names than this are clearer as a step each than as `{a,b}`.
const SHORTEST_LIST: usize = 3;

/// The `input` of a step, and the name that each of its jobs gives to its outputs.
#[derive(Clone, Default)]
pub struct Selection {
    pub input: String,
    /// The folder or the file to name the step after.
    pub label: PathBuf,
    /// The folders that start each name, with a slash after each.
    pub folders: String,
    /// Whether a match's own folders follow those.
    pub is_deep: bool,
    pub leaf: Leaf,
    /// Each job's first source, with its name.
    pub jobs: Vec<(PathBuf, PathBuf)>,
}

/// The end of the name that a job gives to its outputs.
#[derive(Clone, Default)]
pub enum Leaf {
    /// All of the name, for one input.
    Named(String),
    #[default]
    Stem,
    /// The stem without this ending.
    StemWithout(String),
    /// The stem and the extension.
    FileName,
}

impl Leaf {
    pub fn template(&self) -> String {
        match self {
            Self::Named(name) => without_placeholders(name),
            Self::Stem => "{stem}".to_owned(),
            Self::StemWithout(ending) => format!("{{stem-{ending}}}"),
            Self::FileName => "{name}".to_owned(),
        }
    }

    fn of<'a>(&'a self, file: &'a Path) -> Option<&'a OsStr> {
        match self {
            Self::Named(name) => Some(name.as_ref()),
            Self::Stem => file.file_stem(),
            Self::StemWithout(end) => file.file_stem()?.to_str()?.strip_suffix(end).map(OsStr::new),
            Self::FileName => file.file_name(),
        }
    }
}

impl Selection {
    /// The `output` of a step that writes into `folder`.
    pub fn output(&self, folder: &str, suffix: &str) -> String {
        let is_deep = self.is_deep && !matches!(self.leaf, Leaf::Named(_));
        let (start, own) =
            (without_placeholders(&self.folders), if is_deep { "{dir}/" } else { "" });
        format!("{folder}/{start}{own}{}{suffix}", self.leaf.template())
    }

    /// What that comes to for the job with this `name`.
    pub fn output_of(folder: &str, name: &Path, suffix: &str) -> PathBuf {
        let mut output = Path::new(folder).join(name).into_os_string();
        output.push(suffix.trim_end_matches('/'));
        output.into()
    }

    /// Selects those outputs, under the same names. A pattern needs `folder` to itself.
    pub fn after(&self, folder: &str, suffix: &str) -> Self {
        let (input, is_deep, leaf) = match &self.leaf {
            Leaf::Named(name) => (format!("{folder}/{name}{suffix}"), false, self.leaf.clone()),
            _ if self.is_deep || !self.folders.is_empty() => {
                (format!("{folder}/**/*{suffix}"), true, Leaf::Stem)
            }
            _ => (format!("{folder}/*{suffix}"), false, Leaf::Stem),
        };
        Self { input, folders: String::new(), is_deep, leaf, ..self.clone() }
    }
}

/// Chooses for all the steps whose outputs share a folder.
pub struct Selector<'a> {
    listing: &'a Listing,
    /// The extensions that a pattern lists if it can, so that it finds new files of other formats.
    family: &'a [&'a str],
    /// The end of an output's name.
    suffix: &'a str,
    /// The folder of all inputs, which outputs need not repeat.
    shared: PathBuf,
    claims: Claims,
    /// The inputs that no pattern singles out, and whose names a pipeline cannot hold.
    pub unnamed: Vec<PathBuf>,
}

/// Where below its folder a pattern looks.
#[derive(Clone, Copy)]
enum Depth<'a> {
    Here,
    OneDown,
    /// One down, in the folders of these names.
    Among(&'a [String]),
    Anywhere,
}

impl<'a> Selector<'a> {
    /// `inputs` are all that will be selected.
    pub fn new(
        listing: &'a Listing,
        family: &'a [&'a str],
        suffix: &'a str,
        inputs: &[&Path],
    ) -> Self {
        let holds_all = |folder: &&Path| inputs.iter().all(|input| input.starts_with(folder));
        let shared = inputs.iter().min_by_key(|input| input.iter().count());
        let shared = shared.and_then(|input| input.ancestors().skip(1).find(holds_all));
        let shared = shared.unwrap_or(Path::new("")).to_owned();
        Self { listing, family, suffix, shared, claims: Claims::default(), unnamed: Vec::new() }
    }

    /// Selections that together match exactly these files or folders.
    pub fn cover(&mut self, inputs: &[&Path]) -> Vec<Selection> {
        let (files, folders): (Vec<&Path>, Vec<_>) =
            inputs.iter().partition(|input| self.listing.root.join(input).is_file());
        let mut selections = self.cover_below(Path::new(""), &files);
        selections.extend(folders.into_iter().filter_map(|folder| self.single(folder)));
        selections
    }

    fn cover_below(&mut self, folder: &Path, files: &[&Path]) -> Vec<Selection> {
        let (mut here, mut below) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for &file in files {
            match file.ancestors().skip(1).find(|inner| inner.parent() == Some(folder)) {
                Some(inner) => below.entry(inner).or_default().push(file),
                None => here.push(file),
            }
        }
        // From the root, `**` would also match the outputs of other steps.
        let is_root = folder.as_os_str().is_empty();
        if !is_root
            && below.len() + usize::from(!here.is_empty()) > 1
            && let Some(selection) = self.by_extension(folder, Depth::Anywhere, files)
        {
            return vec![selection];
        }
        let mut selections = self.cover_here(folder, &here);
        let deeper: Vec<_> = below.values().flatten().copied().collect();
        if below.len() > 1
            && let Some(selection) = self.by_extension(folder, Depth::OneDown, &deeper)
        {
            selections.push(selection);
            return selections;
        }
        selections.extend(self.by_folder_name(folder, &mut below));
        selections.extend(below.iter().flat_map(|(inner, files)| self.cover_below(inner, files)));
        selections
    }

    /// A pattern such as `props/{bench,lamp,urn}/*.obj`. Removes those folders from `below`.
    fn by_folder_name(
        &mut self,
        folder: &Path,
        below: &mut BTreeMap<&Path, Vec<&Path>>,
    ) -> Option<Selection> {
        let is_listable = |inner: &Path, files: &[&Path]| {
            let found = self.listing.files_in(inner).iter().filter(|file| {
                file.parent() == Some(inner)
                    && self.family.contains(&paths::extension(file).as_str())
            });
            found.map(PathBuf::as_path).collect::<BTreeSet<_>>() == files.iter().copied().collect()
        };
        let listable = below.iter().filter(|(inner, files)| is_listable(inner, files));
        let listed: BTreeMap<_, _> = listable
            .filter_map(|(&inner, _)| Some((inner, list_entry(inner.file_name()?)?)))
            .collect();
        if listed.len() < SHORTEST_LIST {
            return None;
        }
        let files: Vec<_> = listed.keys().flat_map(|inner| &below[inner]).copied().collect();
        let names: Vec<_> = listed.values().cloned().collect();
        let selection = self.by_extension(folder, Depth::Among(&names), &files)?;
        below.retain(|inner, _| !listed.contains_key(inner));
        Some(selection)
    }

    fn cover_here(&mut self, folder: &Path, files: &[&Path]) -> Vec<Selection> {
        if files.is_empty() {
            return Vec::new();
        }
        if let Some(selection) = self.by_extension(folder, Depth::Here, files) {
            return vec![selection];
        }
        let mut by_extension = BTreeMap::<_, Vec<_>>::new();
        files
            .iter()
            .for_each(|&file| by_extension.entry(paths::extension(file)).or_default().push(file));
        let mut selections = Vec::new();
        for (extension, files) in by_extension {
            if let Some(selection) = self.by_extension(folder, Depth::Here, &files) {
                selections.push(selection);
                continue;
            }
            let (list, rest) = self.by_name(folder, &extension, &files);
            selections.extend(list);
            selections.extend(rest.into_iter().filter_map(|file| self.single(file)));
        }
        selections
    }

    /// A pattern such as `props/*.obj`, if one matches just `files`.
    fn by_extension(&mut self, folder: &Path, depth: Depth, files: &[&Path]) -> Option<Selection> {
        let listing = self.listing;
        let is_within = |path: &Path, depth| {
            path.strip_prefix(folder).is_ok_and(|rest| match depth {
                Depth::Here => rest.iter().count() == 1,
                Depth::OneDown => rest.iter().count() == 2,
                Depth::Among(names) => rest.parent().is_some_and(|inner| {
                    names.iter().any(|name| inner.as_os_str().eq_ignore_ascii_case(name))
                }),
                Depth::Anywhere => true,
            })
        };
        let enters = |path: &PathBuf| match depth {
            Depth::Here => false,
            Depth::OneDown | Depth::Among(_) => is_within(path, Depth::Here),
            Depth::Anywhere => is_within(path, depth),
        };
        if listing.unfollowed.iter().any(enters) {
            return None;
        }
        let is_exact = |extensions: &Vec<String>| {
            let all = listing.files_in(folder).iter().chain(&listing.earlier_outputs);
            let matches = all.filter(|path| {
                is_within(path, depth) && extensions.contains(&paths::extension(path))
            });
            matches.map(PathBuf::as_path).collect::<BTreeSet<_>>()
                == files.iter().copied().collect()
        };
        let present: BTreeSet<_> = files.iter().map(|file| paths::extension(file)).collect();
        let family = self.family.iter().map(ToString::to_string).collect();
        let extensions = [family, Vec::from_iter(present)].into_iter().find(is_exact)?;
        let folders = match depth {
            Depth::Here => String::new(),
            Depth::OneDown => "*/".to_owned(),
            Depth::Among(names) => either(names) + "/",
            Depth::Anywhere => "**/".to_owned(),
        };
        self.pattern(folder, &format!("{folders}*.{}", either(&extensions)), files)
    }

    /// A pattern such as `props/{bench,lamp,urn}.obj`, and the files that it cannot list.
    fn by_name<'f>(
        &mut self,
        folder: &Path,
        extension: &str,
        files: &[&'f Path],
    ) -> (Option<Selection>, Vec<&'f Path>) {
        let mut namesakes = BTreeMap::<_, usize>::new();
        for file in self.listing.files_in(folder) {
            *namesakes.entry(folded(file)).or_default() += 1;
        }
        let stem = |file: &Path| list_entry(file.file_stem()?);
        let is_listable =
            |file: &&Path| stem(file).is_some() && namesakes.get(&folded(file)) == Some(&1);
        let (listed, rest): (Vec<&Path>, _) = files.iter().copied().partition(is_listable);
        let stems: Vec<_> = listed.iter().filter_map(|file| stem(file)).collect();
        let names = format!("{}.{extension}", either(&stems));
        match (listed.len() >= SHORTEST_LIST)
            .then(|| self.pattern(folder, &names, &listed))
            .flatten()
        {
            Some(list) => (Some(list), rest),
            None => (None, files.to_vec()),
        }
    }

    /// A pattern such as `props/*_low.obj`, if it matches just `files`, which share a folder. Their
    /// outputs are named without `ending`.
    pub fn by_ending(&mut self, ending: &str, files: &[&Path]) -> Option<Selection> {
        let (folder, ending) = (files.first()?.parent()?, list_entry(ending.as_ref())?);
        let is_match = |file: &&PathBuf| {
            let name = file.file_name().unwrap_or_default().to_string_lossy();
            file.parent() == Some(folder) && name.to_lowercase().ends_with(&ending.to_lowercase())
        };
        let matches = self.listing.files_in(folder).iter().filter(is_match);
        (matches.count() == files.len()).then_some(())?;
        let leaf = match ending.rsplit_once('.')?.0 {
            "" => Leaf::Stem,
            end => Leaf::StemWithout(end.to_owned()),
        };
        self.pattern_with(leaf, folder, &format!("*{ending}"), files)
    }

    /// `wild` matches `files` below `folder`. `None` if their outputs would clash.
    fn pattern(&mut self, folder: &Path, wild: &str, files: &[&Path]) -> Option<Selection> {
        [Leaf::Stem, Leaf::FileName]
            .into_iter()
            .find_map(|it| self.pattern_with(it, folder, wild, files))
    }

    fn pattern_with(
        &mut self,
        leaf: Leaf,
        folder: &Path,
        wild: &str,
        files: &[&Path],
    ) -> Option<Selection> {
        // A file that is really called `*.obj` wins over the pattern.
        if self.listing.root.join(folder).join(wild.split('/').next()?).exists() {
            return None;
        }
        let input = text::spelled(&folder.join(wild))?;
        let folders =
            self.unshared(folder).iter().map(|name| format!("{}/", name.display())).collect();
        let job = |file: &&Path| {
            let name = leaf.of(file).filter(|name| name.len() <= LONGEST_NAME)?;
            Some((file.to_path_buf(), self.unshared(file.parent()?).join(name)))
        };
        let jobs = files.iter().map(job).collect::<Option<Vec<_>>>()?;
        self.claims
            .take(jobs.iter().map(|(_, name)| Selection::output_of("", name, self.suffix)))
            .then_some(())?;
        Some(Selection {
            input,
            label: folder.to_owned(),
            folders,
            is_deep: wild.contains('/'),
            leaf,
            jobs,
        })
    }

    /// One file or folder by its name.
    pub fn single(&mut self, path: &Path) -> Option<Selection> {
        let name =
            if self.listing.root.join(path).is_dir() { path.file_name() } else { path.file_stem() };
        self.named(path, &name.map_or("all".into(), |name| name.to_string_lossy()))
    }

    /// The same, with `name` for its outputs.
    pub fn named(&mut self, path: &Path, name: &str) -> Option<Selection> {
        let Some(input) = text::spelled(path) else {
            self.unnamed.push(path.to_owned());
            return None;
        };
        let name = &name[..name.floor_char_boundary(LONGEST_NAME)];
        let folder = path.parent().unwrap_or(path);
        let numbered = (2..).map(|number| PathBuf::from(format!("{name}-{number}")));
        let mut choices = [self.unshared(folder).join(name)].into_iter().chain(numbered);
        let free =
            choices.find(|it| self.claims.take([Selection::output_of("", it, self.suffix)]))?;
        let (label, leaf) = (folder.join(name), Leaf::Named(text::slashed(&free)));
        Some(Selection {
            input,
            label,
            leaf,
            jobs: vec![(path.to_owned(), free)],
            ..Selection::default()
        })
    }

    /// The part of `folder` that the outputs of its inputs repeat.
    fn unshared<'p>(&self, folder: &'p Path) -> &'p Path {
        folder.strip_prefix(&self.shared).unwrap_or(Path::new(""))
    }
}

/// `None` for a name that cannot stand in `{a,b}`.
fn list_entry(name: &OsStr) -> Option<String> {
    let is_plain = |name: &String| {
        !name.contains([',', '{', '}', '[', ']', '*', '?']) && name.len() <= LONGEST_NAME
    };
    text::spelled(name.as_ref()).filter(is_plain)
}

fn either(choices: &[String]) -> String {
    match choices {
        [only] => only.clone(),
        _ => format!("{{{}}}", choices.join(",")),
    }
}

/// A path as Windows and macOS compare it.
fn folded(path: &Path) -> PathBuf {
    path.to_string_lossy().to_lowercase().into()
}

/// The outputs that are taken, and their parent folders.
#[derive(Default)]
struct Claims {
    outputs: HashSet<PathBuf>,
    folders: HashSet<PathBuf>,
}

impl Claims {
    /// Claims all of `outputs`, or none if any equals, contains or lies inside a claimed one.
    fn take(&mut self, outputs: impl IntoIterator<Item = PathBuf>) -> bool {
        let mut new = Self::default();
        for output in outputs.into_iter().map(|output| folded(&output)) {
            if self.clashes(&output) || new.clashes(&output) {
                return false;
            }
            new.folders.extend(output.ancestors().skip(1).map(Path::to_owned));
            new.outputs.insert(output);
        }
        self.outputs.extend(new.outputs);
        self.folders.extend(new.folders);
        true
    }

    fn clashes(&self, output: &Path) -> bool {
        self.folders.contains(output)
            || output.ancestors().any(|outer| self.outputs.contains(outer))
    }
}
