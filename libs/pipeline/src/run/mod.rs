//! The `run` step, which wraps a user's command as a tool.

mod inputs;
mod lock;
mod outputs;
pub mod process;

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

use bakehouse_assets::paths;
use bakehouse_tool::{Context, Error, Help, OutputKind, Recipe, Report, Result, Tool};
use serde::{Deserialize, Serialize};

use self::inputs::Inputs;
use self::lock::CommandLock;
use self::outputs::Outputs;
pub use self::outputs::last_good;
use crate::location::resolve;
use crate::manifest::Method;

pub const NAME: &str = "run";
const VERSION: u32 = 1;
/// How many times one job starts its command if the inputs change while it runs.
const MAX_RUNS: usize = 3;

/// The command of one job. Paths are absolute.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Invocation {
    /// The program and its arguments.
    pub words: Vec<Vec<Part>>,
    /// The word that a shell will read as a script.
    pub script: Option<usize>,
    pub env: BTreeMap<String, String>,
    pub root: OsString,
    pub inputs: Vec<OsString>,
    pub outputs: Vec<OsString>,
    pub has_folder_output: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Part {
    Text(String),
    /// The value of a placeholder, taken from a file's name.
    Name(OsString),
    Output(usize),
    OutputFolder,
}

impl Invocation {
    pub fn into_recipe(self) -> Recipe {
        match self.has_folder_output {
            true => Recipe::new::<Run<true>>(Options { invocation: self }),
            false => Recipe::new::<Run<false>>(Options { invocation: self }),
        }
    }

    pub fn method(&self, version: Option<&str>) -> Method {
        let name = |path: &OsString| paths::portable(Path::new(path), self.root());
        let spell = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Name(name) => name.to_string_lossy().into_owned(),
            Part::Output(index) => format!("{{{}}}", name(&self.outputs[*index])),
            Part::OutputFolder => "{outdir}".to_owned(),
        };
        let words: Vec<String> =
            self.words.iter().map(|word| word.iter().map(spell).collect()).collect();
        let outputs: Vec<_> = self.outputs.iter().map(name).collect();
        let mut options = BTreeMap::from([
            ("command".to_owned(), serde_json::json!(words).to_string()),
            ("outputs".to_owned(), serde_json::json!(outputs).to_string()),
        ]);
        options.extend(version.map(|version| ("version".to_owned(), version.to_owned())));
        options.extend(self.env.iter().map(|(key, value)| (format!("env.{key}"), value.clone())));
        options.extend(self.inputs.iter().map(|input| Method::input_option(&name(input))));
        Method::new(NAME, VERSION, options)
    }

    fn root(&self) -> &Path {
        Path::new(&self.root)
    }

    fn arguments(&self, outputs: &Outputs) -> Result<Vec<OsString>> {
        let word = |(index, parts): (usize, &Vec<Part>)| {
            let mut word = OsString::new();
            for part in parts {
                let text = match part {
                    Part::Text(text) => text.into(),
                    Part::Name(name) => name.clone(),
                    Part::Output(index) => self.spell(outputs.staged(*index)),
                    Part::OutputFolder => self.spell(outputs.staged_folder()),
                };
                if self.script == Some(index) && !matches!(part, Part::Text(_)) {
                    check_shell_safe(&text)?;
                }
                word.push(text);
            }
            Ok(word)
        };
        self.words.iter().enumerate().map(word).collect()
    }

    fn spell(&self, staged: &Path) -> OsString {
        Path::new(".").join(paths::relative(staged, self.root())).into()
    }

    /// Warns of arguments that name undeclared files. An undeclared script often causes stale
    /// outputs.
    fn warn_of_undeclared(&self, inputs: &Inputs, context: &Context) {
        let mut names = Vec::new();
        for (index, word) in self.words.iter().enumerate().skip(1) {
            for part in word {
                match part {
                    Part::Text(text) if self.script == Some(index) => {
                        names.extend(text.split_whitespace())
                    }
                    Part::Text(text) if word.len() == 1 => names.push(text),
                    _ => {}
                }
            }
        }
        for name in names {
            let path = resolve(self.root(), Path::new(name));
            let is_declared =
                inputs.contains(&path) || self.outputs.iter().any(|it| path.starts_with(it));
            if !is_declared && path.starts_with(self.root()) && path.is_file() {
                context.warn(format!(
                    "{name} is not among the inputs, so a change to it runs nothing"
                ));
            }
        }
    }

    /// Whether a placeholder tells the command where to write this output.
    fn names_output(&self, index: usize) -> bool {
        self.words.iter().flatten().any(|part| match part {
            Part::Output(named) => *named == index,
            Part::OutputFolder => index == 0,
            Part::Text(_) | Part::Name(_) => false,
        })
    }

    fn run(&self, context: &Context) -> Result<Report> {
        let is_staged = (0..self.outputs.len()).all(|index| self.names_output(index));
        let place = if is_staged { context.work_folder() } else { context.output() };
        let lock = CommandLock::take(self.root(), place, context)?;
        let mut runs = 0;
        loop {
            let inputs = Inputs::record(self, context)?;
            let outputs = Outputs::prepare(self, context)?;
            let words = self.arguments(&outputs)?;
            let (program, arguments) =
                words.split_first().ok_or_else(|| Error::new("no command"))?;
            let has_folder = Path::new(program).components().count() > 1;
            let mut command =
                Command::new(if has_folder { self.root().join(program) } else { program.into() });
            command.args(arguments).envs(&self.env).current_dir(self.root()).stdin(lock.as_stdin());
            let name = program.to_string_lossy();
            let printed = process::run(command, &name, context);
            runs += 1;
            match inputs.changed(self)? {
                // The command may have moved the input, so the output may be the only copy.
                Some(file) if !file.exists() => {
                    let error = Error::new(format!("this input went away while `{name}` ran"))
                        .in_file(file);
                    return Err(outputs
                        .rescue(self.root())
                        .into_iter()
                        .fold(error, Error::with_help));
                }
                Some(_) if runs < MAX_RUNS && context.check_cancelled().is_ok() => continue,
                Some(file) => {
                    let error = Error::new(format!("this input changes whenever `{name}` runs"))
                        .in_file(file);
                    return Err(error.with_help("a command must leave its inputs as they are"));
                }
                None => self.warn_of_undeclared(&inputs, context),
            }
            let printed = printed?;
            let count = outputs.collect(context).map_err(|error| match error.help() {
                None if !printed.is_empty() => {
                    error.with_help(format!("`{name}` printed:\n{printed}"))
                }
                _ => error,
            })?;
            let summary =
                format!("`{name}` wrote {count} file{}", if count == 1 { "" } else { "s" });
            return Ok(Report::new(
                summary,
                serde_json::json!({ "files": count, "printed": printed }),
            ));
        }
    }
}

/// Refuses a file name that a shell would interpret as code.
fn check_shell_safe(name: &OsStr) -> Result<()> {
    let is_harmless =
        |byte: &u8| !byte.is_ascii() || byte.is_ascii_alphanumeric() || b"_-./+,:@".contains(byte);
    if name.as_encoded_bytes().iter().all(is_harmless) {
        return Ok(());
    }
    Err(Error::new(format!("the shell would take `{}` for more than a name", name.display()))
        .with_help(
            r#"pass it as an argument: [sh, -c, 'tool "$1" > "$2"', sh, "{input}", "{output}"]"#,
        ))
}

#[derive(clap::Args)]
struct Options {
    #[arg(skip)]
    invocation: Invocation,
}

struct Run<const HAS_FOLDER_OUTPUT: bool>;

impl<const HAS_FOLDER_OUTPUT: bool> Tool for Run<HAS_FOLDER_OUTPUT> {
    const NAME: &'static str = NAME;
    const VERSION: u32 = VERSION;
    const OUTPUT: OutputKind =
        if HAS_FOLDER_OUTPUT { OutputKind::Folder } else { OutputKind::File };
    const HELP: Help = Help { about: "Run a command", input: "", output: "", examples: &[] };
    type Options = Options;

    fn bake(_input: &Path, options: &Options, context: &Context) -> Result<Report> {
        options.invocation.run(context)
    }

    fn other_outputs(_output: &Path, options: &Options) -> Vec<PathBuf> {
        options.invocation.outputs.iter().skip(1).map(PathBuf::from).collect()
    }
}
