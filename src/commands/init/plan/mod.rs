//! Chooses the steps for the sources that a survey found. Each job has a module of its own.

mod levels;
mod loose;
mod props;
mod scans;

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use super::guess::{self, Guess, Workflow};
use super::listing::Listing;
use super::purpose::{self, Purpose, Standing};
use super::selection::{Leaf, Selection, Selector};
use super::survey::Survey;
use super::{Omission, text};

const LONGEST_LABEL: usize = 32;

pub struct Step {
    pub name: String,
    pub purpose: &'static Purpose,
    pub input: String,
    pub output: String,
    /// Each job's first source, and its output.
    pub jobs: Vec<(PathBuf, PathBuf)>,
    /// The keys beside `input` and `output`, as YAML.
    pub keys: Vec<String>,
    /// Otherwise it is written as a comment.
    pub is_active: bool,
}

#[derive(Default)]
pub struct Plan<'a> {
    pub guesses: Vec<Guess<'a>>,
    pub all_steps: Vec<Step>,
    /// The name and the text of the scene file that lights each level.
    pub light_files: Vec<(String, String)>,
    pub omissions: Vec<Omission>,
}

/// Inputs, grouped by the extra keys that they need.
type Groups<'a> = BTreeMap<Vec<String>, Vec<&'a Path>>;

impl<'a> Plan<'a> {
    pub fn of(survey: &'a Survey, listing: &'a Listing, asked: Option<Workflow>) -> Self {
        let mut omissions = [&listing.omissions[..], &survey.omissions].concat();
        let guesses = guess::all(survey, asked, &mut omissions);
        let plan = Self { omissions, ..Self::default() };
        let mut planner = Planner { plan, survey, listing, names: HashSet::new() };
        let of = |workflow| Vec::from_iter(guesses.iter().filter(|it| it.workflow() == workflow));
        planner.add_scans(&of(Workflow::Scan), &of(Workflow::Prop));
        planner.add_props(&of(Workflow::Prop));
        planner.add_levels(&of(Workflow::Level));
        planner.add_loose_sources(&guesses, asked);
        if planner.plan.all_steps.is_empty() {
            planner.add_examples();
        }
        let mut plan = Self { guesses, ..planner.plan };
        plan.all_steps.sort_by_key(|step| !step.is_active);
        plan.omissions.sort();
        plan.omissions.dedup();
        plan
    }

    pub fn steps(&self, is_active: bool) -> impl Iterator<Item = &Step> {
        self.all_steps.iter().filter(move |step| step.is_active == is_active)
    }

    /// What each source becomes in the folder of this purpose.
    pub fn outputs(&self, purpose: &Purpose) -> BTreeMap<&Path, &Path> {
        let steps = self.steps(true).filter(|step| step.purpose.name == purpose.name);
        let jobs = steps.flat_map(|step| &step.jobs);
        jobs.map(|(source, output)| (source.as_path(), output.as_path())).collect()
    }
}

struct Planner<'a> {
    plan: Plan<'a>,
    survey: &'a Survey,
    listing: &'a Listing,
    names: HashSet<String>,
}

impl<'a> Planner<'a> {
    /// Adds a step for `selection`, and returns its outputs as the selection for a next one.
    fn add(
        &mut self,
        purpose: &'static Purpose,
        selection: &Selection,
        keys: &[String],
    ) -> Selection {
        let name = self.name(purpose, &selection.label);
        // In a folder of the step's own, the next step's pattern finds nothing else.
        let folder = match purpose.standing {
            Standing::Intermediate => format!("{}/work/{name}", self.listing.outputs),
            Standing::Product | Standing::Optional => self.folder_of(purpose),
        };
        let next = selection.after(&folder, purpose.suffix);
        let output = |name: &Path| Selection::output_of(&folder, name, purpose.suffix);
        self.plan.all_steps.push(Step {
            name,
            purpose,
            input: selection.input.clone(),
            output: selection.output(&folder, purpose.suffix),
            jobs: selection
                .jobs
                .iter()
                .map(|(source, name)| (source.clone(), output(name)))
                .collect(),
            keys: keys
                .iter()
                .cloned()
                .chain(purpose.keys.iter().map(ToString::to_string))
                .collect(),
            is_active: purpose.standing != Standing::Optional,
        });
        next
    }

    fn folder_of(&self, purpose: &Purpose) -> String {
        format!("{}/{}", self.listing.outputs, purpose.name)
    }

    /// All that the steps so far write into the folder of this purpose.
    fn products(&self, purpose: &Purpose) -> Option<Selection> {
        let folder = self.folder_of(purpose);
        let name = |output: &Path| Some(output.strip_prefix(&folder).ok()?.with_extension(""));
        let outputs = self.plan.outputs(purpose).into_iter();
        let jobs: Vec<_> =
            outputs.filter_map(|(source, it)| Some((source.to_owned(), name(it)?))).collect();
        let leaf = match &jobs[..] {
            [] => return None,
            [(_, only)] if text::spelled(only).is_some() => Leaf::Named(text::slashed(only)),
            _ => Leaf::Stem,
        };
        let is_deep = jobs.iter().any(|(_, name)| name.iter().count() > 1);
        let all = Selection { is_deep, leaf, jobs, ..Selection::default() };
        Some(all.after(&folder, purpose.suffix))
    }

    /// Selections of exactly these inputs, each with the keys of its group.
    fn select(
        &mut self,
        family: &[&str],
        suffix: &str,
        groups: &Groups,
    ) -> Vec<(Selection, Vec<String>)> {
        let inputs: Vec<_> = groups.values().flatten().copied().collect();
        let mut selector = Selector::new(self.listing, family, suffix, &inputs);
        let mut chosen = Vec::new();
        for (keys, inputs) in groups {
            let selections = match &inputs[..] {
                // Keys that were chosen for one file would not suit the next that a pattern finds.
                [only] if !keys.is_empty() => Vec::from_iter(selector.single(only)),
                _ => selector.cover(inputs),
            };
            chosen.extend(selections.into_iter().map(|selection| (selection, keys.clone())));
        }
        self.finish(&selector, &mut chosen);
        chosen
    }

    /// Notes what could not be selected. A selection that is alone needs no label.
    fn finish<T>(&mut self, selector: &Selector, chosen: &mut [(Selection, T)]) {
        selector.unnamed.iter().for_each(|path| self.cannot_spell(path, "its path"));
        if let [(only, _)] = chosen {
            only.label.clear();
        }
    }

    fn cannot_spell(&mut self, source: &Path, what: &str) {
        let why = "which has a backslash, a control character or bytes that are not UTF-8";
        self.omit(source, format!("a pipeline cannot spell {what}, {why}"));
    }

    fn omit(&mut self, path: &Path, reason: String) {
        self.plan.omissions.push(Omission::new(path, reason));
    }

    /// A pattern that matches nothing is only a warning, so these work before their folders exist.
    fn add_examples(&mut self) {
        let examples: [(&'static Purpose, _, _); 4] = [
            (&purpose::SITES, "scans", purpose::MESH_FILES),
            (&purpose::SHADED_PROPS, "props", purpose::MESH_FILES),
            (&purpose::LAMPS, "lamps", purpose::LAMP_FILES),
            (&purpose::SKIES, "skies", purpose::SKY_FILES),
        ];
        for (purpose, folder, family) in examples {
            let input = format!("{folder}/*.{{{}}}", family.join(","));
            self.add(purpose, &Selection { input, ..Selection::default() }, &[]);
        }
        self.plan.all_steps.iter_mut().for_each(|step| step.is_active = false);
    }

    /// A new name that needs no quotes, in YAML or in a shell.
    fn name(&mut self, purpose: &Purpose, label: &Path) -> String {
        let label = label.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let label: String = label.chars().take(LONGEST_LABEL).collect();
        let words = text::words(&label).filter(|word| *word != purpose.name);
        let plain = [purpose.name].into_iter().chain(words).collect::<Vec<_>>().join("-");
        let numbered = (2..).map(|number| format!("{plain}-{number}"));
        let mut choices = [plain.clone()].into_iter().chain(numbered);
        choices.find(|name| self.names.insert(name.clone())).unwrap_or_default()
    }
}

fn grouped<'a, K: Ord>(
    inputs: impl IntoIterator<Item = (K, &'a Path)>,
) -> BTreeMap<K, Vec<&'a Path>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    inputs.into_iter().for_each(|(keys, input)| groups.entry(keys).or_default().push(input));
    groups
}
