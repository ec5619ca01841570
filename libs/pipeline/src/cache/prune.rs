//! Shrinks a cache to a given size by evicting the least recently used entries.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use bakehouse_tool::{Error, Result};
use object_store::ObjectMeta;
use object_store::path::Path as Name;

use super::CacheSettings;
use super::entry::{BLOBS, Chunk, ENTRIES, Entry, MAX_TEXT_BYTES, QUESTIONS, is_hash};
use super::remote::{CacheError, Connection, Remote, age};
use crate::Stop;

/// An unreferenced chunk that is younger than this may belong to an upload in progress.
const UPLOAD_TIME: Duration = Duration::from_secs(3600);

/// What [`prune_cache`] has left and removed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pruned {
    /// How many jobs' results are left.
    pub entries: usize,
    /// The size of all that is left.
    pub bytes: u64,
    /// How many jobs' results were removed.
    pub removed_entries: usize,
    /// The size of all that was removed.
    pub removed_bytes: u64,
}

/// Removes entries until the cache holds at most `max_bytes`. Builds may go on meanwhile. With
/// [`CacheSettings::is_read_only`] it only says what it would do.
pub fn prune_cache(settings: &CacheSettings, max_bytes: u64, stop: &Stop) -> Result<Pruned> {
    let is_cancelled = || stop.is_requested();
    // Open it read-only, so that a mistyped folder is not created.
    let existing = CacheSettings { is_read_only: true, ..settings.clone() };
    let pruned = Connection::open(&existing, &is_cancelled)
        .and_then(|open| prune(open.remote(&is_cancelled), max_bytes, settings.is_read_only));
    pruned.map_err(|error| match error {
        CacheError::Down(why) | CacheError::Damaged(why) => {
            Error::new(format!("cannot use the cache {}: {why}", settings.address))
        }
        CacheError::Declined => Error::cancelled(),
    })
}

fn prune(remote: Remote, max_bytes: u64, is_dry_run: bool) -> Result<Pruned, CacheError> {
    let list = |folder: &str| -> Result<Vec<ObjectMeta>, CacheError> {
        let mut objects = remote.list(&folder.into())?;
        // Leave alone any file that is not named by a hash.
        objects.retain(|meta| meta.location.filename().is_some_and(is_hash));
        Ok(objects)
    };
    // List the entries first, so that the chunks of every listed entry are listed too.
    let entries = list(ENTRIES)?;
    let parts = [list(QUESTIONS)?, list(BLOBS)?].concat();
    let sizes: HashMap<&Name, u64> = parts.iter().map(|meta| (&meta.location, meta.size)).collect();

    let mut pruned = Pruned::default();
    let (mut kept, mut named, mut to_delete) = (HashSet::new(), HashSet::new(), Vec::new());
    let mut is_full = false;
    for batch in entries.chunks(256) {
        let names: Vec<_> = batch.iter().map(|meta| meta.location.clone()).collect();
        for object in remote.get(&names, MAX_TEXT_BYTES)?.into_iter().flatten() {
            let entry = Entry::decode(&object.bytes, &object.meta.location);
            let mut needs: HashSet<Name> =
                entry.iter().flat_map(Entry::chunks).map(Chunk::name).collect();
            needs.extend(entry.as_ref().map(|entry| entry.questions.as_str().into()));
            let new_sizes =
                needs.iter().filter(|name| !kept.contains(*name)).map(|name| sizes.get(name));
            let cost = new_sizes.sum::<Option<u64>>().filter(|_| entry.is_some());
            let cost = cost.map(|parts| parts + object.meta.size);
            // An entry that could never fit must not evict all the older ones.
            let cost = cost.filter(|cost| *cost <= max_bytes);
            is_full |= cost.is_some_and(|cost| pruned.bytes + cost > max_bytes);
            if let Some(cost) = cost.filter(|_| !is_full) {
                (pruned.entries, pruned.bytes) = (pruned.entries + 1, pruned.bytes + cost);
                kept.extend(needs);
            } else {
                pruned.removed_entries += 1;
                pruned.removed_bytes += object.meta.size;
                to_delete.push(object.meta.location);
                named.extend(needs);
            }
        }
    }
    for meta in parts.iter().filter(|meta| !kept.contains(&meta.location)) {
        let may_be_needed = !named.contains(&meta.location) && age(meta) < UPLOAD_TIME;
        if may_be_needed && pruned.bytes + meta.size <= max_bytes {
            pruned.bytes += meta.size;
        } else {
            pruned.removed_bytes += meta.size;
            to_delete.push(meta.location.clone());
        }
    }
    if !is_dry_run {
        remote.delete(&to_delete)?;
    }
    Ok(pruned)
}
