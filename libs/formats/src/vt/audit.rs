//! Tells the files of a store that a baker wrote from those that somebody has edited or put there.

use std::path::Path;

use bakehouse_assets::file_system;
use twox_hash::XxHash3_128;

use super::index_file::{self, IndexFile};
use super::read_at::OpenFile;
use super::store::Store;
use super::{files, pack};

/// Enough of a GLB file to hold its `asset`.
const GLB_START_BYTES: u64 = 128;
const GENERATOR: &[u8] = br#""generator":"Bakehouse""#;

impl Store {
    /// Whether `file` in the store `folder` is as a baker wrote it. `None` for a name that no store has.
    ///
    /// A killed update leaves bytes that no index names, and so no checksum covers. They pass only
    /// `after_kill`, and then by how their file starts.
    #[doc(hidden)]
    pub fn audit(folder: &Path, file: &Path, after_kill: bool) -> Option<bool> {
        let name = file.file_name()?.to_str()?;
        let head = || {
            OpenFile::on_disk(&files::current_index(folder))
                .and_then(IndexFile::new)
                .ok()
                .map(|index| index.head)
        };
        let is_published_mesh = || {
            let has =
                |sum| file_system::read(file).is_ok_and(|it| XxHash3_128::oneshot(&it) == sum);
            head().and_then(|head| head.mesh_checksum).is_some_and(has)
        };
        let start = |length| file_system::read_start(file, length).unwrap_or_default();
        Some(match name {
            files::INDEX => index_file::is_sealed(file),
            files::MESH => is_published_mesh(),
            files::NEXT_MESH if after_kill => {
                start(GLB_START_BYTES).windows(GENERATOR.len()).any(|text| text == GENERATOR)
            }
            files::NEXT_MESH => is_published_mesh(),
            _ => match (files::pack_number(name)?, head()) {
                (number, Some(head)) if head.pack_number == number => {
                    (after_kill || file.metadata().is_ok_and(|it| it.len() == head.pack_length))
                        && Self::open(folder).and_then(|store| store.verify_pack()).is_ok()
                }
                (number, _) => after_kill && start(pack::HEADER_BYTES) == pack::header(number),
            },
        })
    }
}
