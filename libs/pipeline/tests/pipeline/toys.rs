//! Small tools on text files, one for each kind of output.
//!
//! A line of an input is copied, unless it is one of these:
//! - `use FILE` stands for the text of that file, in any letter case;
//! - `list FOLDER` stands for the names and texts of the `.png` files there;
//! - `gate NAME` halts the job until the test opens that gate, or the job is cancelled;
//! - `fail` and `panic` do as they say.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use bakehouse_assets::{Files, paths};
use bakehouse_tool::{Baker, Context, Error, Help, OutputKind, Report, Result, Tool};

pub const TOYS: &[Baker] = &[
    Baker::of::<Copy<1>>(),
    Baker::of::<Split>(),
    Baker::of::<Album>(),
    Baker::of::<Shelf>(),
    Baker::of::<Fragile>(),
];

const HELP: Help = Help { about: "", input: "", output: "", examples: &[] };

/// The paths of the gates that jobs have reached, and of those that are open.
static REACHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
static OPEN: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

pub fn times_reached(gate: &Path) -> usize {
    REACHED.lock().unwrap().iter().filter(|reached| *reached == gate).count()
}

pub fn open(gate: &Path) {
    OPEN.lock().unwrap().push(gate.to_owned());
}

fn text_of(path: &Path, context: &Context) -> Result<String> {
    let folder = paths::folder_of(path);
    let mut text = String::new();
    for line in String::from_utf8_lossy(&context.read(path)?).split_inclusive('\n') {
        match line.trim_end().split_once(' ').unwrap_or((line.trim_end(), "")) {
            ("use", name) => {
                let missing = || Error::new(format!("{name} is missing")).in_file(path);
                text +=
                    &text_of(&context.locate(&folder.join(name))?.ok_or_else(missing)?, context)?;
            }
            ("list", name) => text += &album_of(&folder.join(name), context)?,
            ("gate", name) => {
                let gate = folder.join(name);
                REACHED.lock().unwrap().push(gate.clone());
                while !OPEN.lock().unwrap().contains(&gate) {
                    context.progress(1, 2)?;
                    std::thread::sleep(Duration::from_millis(1));
                }
            }
            ("fail", _) => return Err(Error::new("it is broken").in_file(path)),
            ("panic", _) => panic!("a toy was told to panic"),
            _ => text += line,
        }
    }
    Ok(text)
}

fn album_of(folder: &Path, context: &Context) -> Result<String> {
    let page = |image: &PathBuf| {
        Ok(format!("{}={};", paths::portable(image, folder), text_of(image, context)?))
    };
    context.list_images(folder)?.iter().map(page).collect()
}

fn done() -> Result<Report> {
    Ok(Report::new("done".to_owned(), serde_json::json!({ "toy": true })))
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Case {
    Same,
    Upper,
}

#[derive(clap::Args)]
pub struct CopyOptions {
    #[arg(long, value_enum, default_value = "same")]
    case: Case,
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=9))]
    repeat_count: u8,
    #[arg(long)]
    first_word: bool,
    #[arg(long)]
    footer: Vec<PathBuf>,
    #[arg(long, default_value_t = 1)]
    memory: u64,
}

/// The input's text.
pub struct Copy<const VERSION: u32>;

impl<const VERSION: u32> Tool for Copy<VERSION> {
    const NAME: &str = "copy";
    const VERSION: u32 = VERSION;
    const OUTPUT: OutputKind = OutputKind::File;
    const HELP: Help = HELP;
    type Options = CopyOptions;

    fn bake(input: &Path, options: &CopyOptions, context: &Context) -> Result<Report> {
        let mut text = text_of(input, context)?;
        if options.first_word {
            text.truncate(text.find(' ').unwrap_or(text.len()));
        }
        if let Case::Upper = options.case {
            text = text.to_uppercase();
        }
        text = text.repeat(options.repeat_count.into());
        for footer in &options.footer {
            text += &text_of(footer, context)?;
        }
        context.write(context.output(), text.as_bytes())?;
        done()
    }

    fn memory(_input: &Path, options: &CopyOptions) -> u64 {
        options.memory
    }
}

#[derive(clap::Args)]
pub struct NoOptions {}

fn parts(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split_whitespace().filter_map(|part| part.split_once(':'))
}

/// A file in a folder for each `NAME:TEXT` of the input.
pub struct Split;

impl Tool for Split {
    const NAME: &str = "split";
    const VERSION: u32 = 1;
    const OUTPUT: OutputKind = OutputKind::Folder;
    const HELP: Help = HELP;
    type Options = NoOptions;

    fn bake(input: &Path, _: &NoOptions, context: &Context) -> Result<Report> {
        for (name, text) in parts(&text_of(input, context)?) {
            context.write(&context.output().join(name), text.as_bytes())?;
        }
        done()
    }
}

/// One file from a folder of images.
pub struct Album;

impl Tool for Album {
    const NAME: &str = "album";
    const VERSION: u32 = 1;
    const OUTPUT: OutputKind = OutputKind::File;
    const HELP: Help = HELP;
    type Options = NoOptions;

    fn bake(input: &Path, _: &NoOptions, context: &Context) -> Result<Report> {
        context.write(context.output(), album_of(input, context)?.as_bytes())?;
        done()
    }
}

/// As [`Split`], but a store: it writes and removes its files by itself.
pub struct Shelf;

impl Tool for Shelf {
    const NAME: &str = "shelf";
    const VERSION: u32 = 1;
    const OUTPUT: OutputKind = OutputKind::Store;
    const HELP: Help = HELP;
    type Options = NoOptions;

    fn bake(input: &Path, _: &NoOptions, context: &Context) -> Result<Report> {
        let text = text_of(input, context)?;
        for old in fs::read_dir(context.output()).unwrap().flatten() {
            let _ = fs::remove_file(old.path());
        }
        for (name, text) in parts(&text) {
            let path = context.output().join(name);
            fs::write(&path, text).map_err(|error| Error::io("write", &path, &error))?;
            context.declare(&path);
        }
        done()
    }
}

/// As [`Shelf`], but it panics outside `bake`, when asked about a file of its store.
pub struct Fragile;

impl Tool for Fragile {
    const NAME: &str = "fragile";
    const VERSION: u32 = 1;
    const OUTPUT: OutputKind = OutputKind::Store;
    const HELP: Help = HELP;
    type Options = NoOptions;

    fn bake(input: &Path, options: &NoOptions, context: &Context) -> Result<Report> {
        Shelf::bake(input, options, context)
    }

    fn may_write(_output: &Path, _path: &Path) -> bool {
        panic!("a toy is out of order")
    }
}
