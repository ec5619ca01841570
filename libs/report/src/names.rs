//! Paths and messages as the page shows them: from the pipeline's folder, never from the machine's.

use std::path::{Path, is_separator};

use bakehouse_assets::{Error, paths};

/// A studio's command can print megabytes.
const MAX_LETTERS: usize = 4000;

pub struct Names<'a> {
    root: &'a Path,
    /// The pipeline's folder and its ancestors below the root, each with its relative path.
    folders: Vec<(String, String)>,
    way_to_top: String,
}

/// An error, ready to show.
pub struct Fault {
    pub message: String,
    pub help: Option<String>,
}

impl<'a> Names<'a> {
    pub fn new(root: &'a Path) -> Self {
        let folders = root.ancestors().filter(|folder| folder.parent().is_some()).enumerate();
        let folders = folders.map(|(up, folder)| (folder.display().to_string(), "../".repeat(up)));
        let folders: Vec<_> = folders.collect();
        Self { root, way_to_top: "../".repeat(folders.len()), folders }
    }

    /// The name of the pipeline's folder.
    pub fn project(&self) -> String {
        self.root.file_name().map_or("Pipeline".into(), |name| name.to_string_lossy().into_owned())
    }

    /// A path that has only the top folder in common with the pipeline is cut down to its name.
    pub fn path(&self, path: &Path) -> String {
        let path = paths::normalized(path);
        let top = self.folders.last().map_or(self.root, |(folder, _)| Path::new(folder));
        if !path.starts_with(top) {
            return format!("…/{}", path.file_name().unwrap_or_default().display());
        }
        let name = paths::portable(&path, self.root);
        if name.is_empty() { ".".to_owned() } else { name }
    }

    pub fn fault(&self, error: &Error) -> Fault {
        let numbers = [error.line(), error.column()].into_iter().flatten().map(|n| n.to_string());
        let file = error.path().map(|path| self.path(path));
        let place = file.into_iter().chain(numbers).collect::<Vec<_>>().join(":");
        let cause = self.text(error.cause());
        Fault {
            message: if place.is_empty() { cause } else { format!("{place}: {cause}") },
            help: error.help().map(|help| self.text(help)),
        }
    }

    /// A message of bounded length, with the absolute paths in it shortened as by [`Self::path`].
    pub fn text(&self, text: &str) -> String {
        let (mut shown, mut rest, mut is_in_word) = (String::new(), text, false);
        while let Some(letter) = rest.chars().next() {
            if let Some((way, after)) = (!is_in_word).then(|| self.folder_at(rest)).flatten() {
                shown += way;
                (rest, is_in_word) = (after, true);
                continue;
            }
            shown.push(letter);
            rest = &rest[letter.len_utf8()..];
            is_in_word = is_in_name(letter) || letter == '<';
        }
        shortened(shown)
    }

    /// If `text` starts with a folder of this machine: what to say instead, and the text after it.
    fn folder_at<'t>(&self, text: &'t str) -> Option<(&str, &'t str)> {
        for (folder, way) in &self.folders {
            let Some(after) = text.strip_prefix(folder.as_str()) else { continue };
            if let Some(inside) = after.strip_prefix(is_separator) {
                return Some((way, inside));
            }
            if !after.starts_with(|next| is_in_name(next) && next != '.') {
                return Some((if way.is_empty() { "./" } else { way }, after));
            }
        }
        // The pipeline names a file on another mount by climbing to the top folder and down again.
        if let Some(below) =
            text.strip_prefix(&self.way_to_top).filter(|_| !self.folders.is_empty())
        {
            return Some(("…/", &below[folders_in(below).len()..]));
        }
        let (top, below) = text.split_at_checked(if text.starts_with('/') { 1 } else { 3 })?;
        let folders = Path::new(top).is_absolute().then(|| folders_in(below))?;
        let first = folders.split(is_separator).next().filter(|first| !first.is_empty())?;
        Path::new(top).join(first).is_dir().then(|| ("…/", &below[folders.len()..]))
    }
}

/// The path at the start of `text`, up to and with its last separator.
fn folders_in(text: &str) -> &str {
    let end = text.find(|it| !is_in_name(it) && !is_separator(it)).unwrap_or(text.len());
    text[..end].trim_end_matches(is_in_name)
}

fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || "._-+~@".contains(letter)
}

/// Cuts out the middle, as the cause of a failure is often at the end of a log.
fn shortened(text: String) -> String {
    let head = text.char_indices().nth(MAX_LETTERS / 2);
    match (head, text.char_indices().nth_back(MAX_LETTERS / 2)) {
        (Some((head, _)), Some((tail, _))) if head < tail => {
            format!("{}\n[…]\n{}", &text[..head], &text[tail..])
        }
        _ => text,
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn messages_lose_their_absolute_paths_and_nothing_else() {
        let names = Names::new(Path::new("/home/ann/my game"));
        for (text, shown) in [
            ("cannot read `/home/ann/my game/a.png`", "cannot read `a.png`"),
            ("in /home/ann/my game: no /home/ann/b.png", "in ./: no ../b.png"),
            ("/home/ann/my games/c.png", "../my games/c.png"),
            ("../../../mnt/scans/d.obj changed", "…/d.obj changed"),
            ("/usr/local/bin/tool: killed", "…/tool: killed"),
        ] {
            assert_eq!(names.text(text), shown);
        }
        let plain = "1/2 of maps/usr/é.png, </b>, s3://bucket/usr/key and / alone";
        assert_eq!(names.text(plain), plain);
        assert_eq!(names.path(Path::new("/mnt/share/scan.obj")), "…/scan.obj");
    }

    #[test]
    fn a_long_log_keeps_its_start_and_its_end() {
        let shown = Names::new(Path::new("/a")).text(&format!("start{}end", "é".repeat(99_999)));
        assert!(shown.starts_with("start") && shown.ends_with("end") && shown.len() < 9000);
    }
}
