//! Reads many files at once, without holding many large ones at once.

use std::path::{Path, PathBuf};

use indicatif::ProgressBar;
use rayon::prelude::*;

/// What the files of one batch may take in all. A larger file is read alone.
const BATCH_BYTES: u64 = 2 << 30;

pub struct Reader<'a> {
    root: &'a Path,
    bar: &'a ProgressBar,
}

impl<'a> Reader<'a> {
    pub fn new(root: &'a Path, bar: &'a ProgressBar) -> Self {
        Self { root, bar }
    }

    /// Each path with what `read` makes of it. `memory` guesses the bytes that this takes.
    pub fn each<T: Send>(
        &self,
        paths: Vec<PathBuf>,
        memory: fn(&Path) -> u64,
        read: impl Fn(&Path) -> T + Sync,
    ) -> Vec<(PathBuf, T)> {
        self.begin(paths.len());
        let costs: Vec<_> = paths.par_iter().map(|path| memory(&self.root.join(path))).collect();
        let mut results = Vec::new();
        while results.len() < paths.len() {
            let totals = costs[results.len()..].iter().scan(0, |total: &mut u64, &cost| {
                *total = total.saturating_add(cost);
                Some(*total)
            });
            let count = totals.take_while(|&total| total <= BATCH_BYTES).count().max(1);
            let batch = paths[results.len()..][..count].par_iter().with_max_len(1);
            results.par_extend(batch.map(|path| self.one(path, &read)));
        }
        results
    }

    /// One by one, for a reader that uses every thread by itself.
    pub fn in_turn<T>(
        &self,
        paths: impl IntoIterator<Item = PathBuf, IntoIter: ExactSizeIterator>,
        read: impl Fn(&Path) -> T,
    ) -> Vec<(PathBuf, T)> {
        let paths = paths.into_iter();
        self.begin(paths.len());
        paths.map(|path| self.one(&path, &read)).collect()
    }

    fn begin(&self, count: usize) {
        self.bar.set_position(0);
        self.bar.set_length(count as u64);
    }

    fn one<T>(&self, path: &Path, read: impl Fn(&Path) -> T) -> (PathBuf, T) {
        let result = read(&self.root.join(path));
        self.bar.inc(1);
        (path.to_owned(), result)
    }
}
