//! Keeps a solution in the store's notes: one for each texture, and a list of those.

use std::collections::{BTreeMap, HashSet};

use bakehouse_formats::vt::{Store, StoreWriter};
use bakehouse_tool::{Digest, Error, Result};
use serde::{Deserialize, Serialize};

const LIST_NOTE: u128 = 2;
/// Of the notes' form and meaning. Those of another version are solved again.
const VERSION: u32 = 2;
/// The top two bits of the id of a texture's note, which no other note has.
const TAG: u128 = 1;

/// These go by content.
pub fn note_id(digest: Digest) -> u128 {
    TAG << 126 | digest.prefix() >> 2
}

#[derive(Serialize, Deserialize)]
pub struct Solution {
    /// Of all that it was solved for, but the textures' contents.
    pub problem: Digest,
    /// For each source, the digest of its note, if it has seams.
    pub sources: Vec<Option<Digest>>,
    /// The notes that the store does not have yet.
    #[serde(skip)]
    pub new_notes: BTreeMap<u128, Vec<u8>>,
}

impl Solution {
    /// Whether a store has one, even one that is of no use.
    pub fn is_in(store: &Store) -> bool {
        !matches!(store.read_note(LIST_NOTE), Ok(None))
    }

    pub fn read(store: &Store) -> Option<Self> {
        let (version, solution): (u32, _) =
            postcard::from_bytes(&store.read_note(LIST_NOTE).ok()??).ok()?;
        (version == VERSION).then_some(solution)
    }

    /// Takes the notes along, for a store that will be written from the start.
    pub fn carried_from(mut self, store: &Store) -> Option<Self> {
        let note = |id| Some((id, store.read_note(id).ok()??));
        self.new_notes = self.note_ids().map(note).collect::<Option<_>>()?;
        Some(self)
    }

    fn note_ids(&self) -> impl Iterator<Item = u128> {
        self.sources.iter().flatten().map(|digest| note_id(*digest))
    }

    /// Whether a note is one of a solution's.
    pub fn owns(id: u128) -> bool {
        id == LIST_NOTE || id >> 126 == TAG
    }

    /// Replaces the store's solution, or removes it.
    pub fn write(solution: Option<Self>, writer: &mut StoreWriter) -> Result<()> {
        let wanted = HashSet::<_>::from_iter(
            solution.iter().flat_map(|it| it.note_ids().chain([LIST_NOTE])),
        );
        writer.retain_notes(|id| !Self::owns(id) || wanted.contains(&id));
        let Some(solution) = solution else { return Ok(()) };
        solution.new_notes.iter().try_for_each(|(id, note)| writer.put_note(*id, note))?;
        writer.put_note(LIST_NOTE, &postcard::to_stdvec(&(VERSION, solution)).map_err(Error::new)?)
    }
}
