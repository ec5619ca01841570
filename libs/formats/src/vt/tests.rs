//! The store as its readers see it while a writer changes it, and the index against damage.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Barrier, OnceLock};
use std::{fs, io};

use bakehouse_assets::image::encode_png;
use proptest::prelude::*;
use twox_hash::XxHash3_128;

use super::*;
use crate::ErrorKind;

const CHECKSUM_BYTES: usize = 16;

struct Folder(tempfile::TempDir);

impl Folder {
    /// A store of 2×1 tiles with the greys 10 and 20, parents of grey 15, a note and a mesh.
    fn with_store() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        fs::create_dir_all(folder.scratch()).unwrap();
        let mut writer = StoreWriter::create(folder.path(), &folder.scratch()).unwrap();
        put(&mut writer, key(0, 0), 10);
        put(&mut writer, key(0, 1), 20);
        (1..8).for_each(|level| put(&mut writer, key(level, 0), 15));
        writer.put_note(7, b"note").unwrap();
        writer.put_mesh(|out| out.write_all(b"first mesh")).unwrap();
        writer.publish(layout()).unwrap();
        folder
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn scratch(&self) -> PathBuf {
        self.path().join("scratch")
    }

    fn open(&self) -> Store {
        Store::open(self.path()).unwrap()
    }

    fn update(&self, change: impl FnOnce(&mut StoreWriter)) -> Store {
        let base = self.open();
        let mut writer = StoreWriter::update(&base, &self.scratch()).unwrap();
        change(&mut writer);
        writer.publish(layout()).unwrap().store
    }
}

fn layout() -> Layout {
    let rect = Rect { x: 3, y: 5, size: Size::new(100, 50) };
    let source = Source::new("wände/a.png".into(), rect, [Wrap::Mirror, Wrap::Clamp]);
    Layout::new(
        Grid::new(Size::new(128, 64), 64, 2).unwrap(),
        vec![Layer::color(Codec::Png, false)],
        vec![source],
    )
}

fn key(level: u8, x: u32) -> TileKey {
    TileKey { layer: 0, level, y: 0, x }
}

fn put(writer: &mut StoreWriter, key: TileKey, grey: u8) {
    let bitmap =
        Bitmap { size: Size::new(68, 68), has_alpha: false, data: vec![grey; 68 * 68 * 3] };
    let mut encoded = Vec::new();
    encode_png(&bitmap, &mut encoded).unwrap();
    writer.put_tile(key, TileId::of(&bitmap.data, 0), &encoded).unwrap();
}

fn grey(store: &Store, key: TileKey) -> Option<u8> {
    store.decode_tile(key).unwrap().map(|bitmap| bitmap.data[0])
}

#[test]
fn an_open_store_keeps_its_generation_through_updates_and_compactions() {
    let folder = Folder::with_store();
    let first = folder.open();
    for round in 0..10 {
        let store = folder.update(|writer| {
            put(writer, key(0, 1), 100 + round);
            writer.put_mesh(|out| out.write_all(&[round])).unwrap();
        });
        store.verify().unwrap();
        assert!(store.dead_bytes().unwrap() <= store.pack_bytes() / 3);
        assert_eq!(store.changed_since(&first).unwrap(), [key(0, 1)]);
        assert_eq!(store.read_note(7).unwrap().unwrap(), b"note");
        assert!(store.is_latest() && !first.is_latest());
    }
    assert!(!first.pack_path().exists(), "ten updates must have caused a compaction");
    assert_eq!(grey(&first, key(0, 1)), Some(20));
    assert_eq!(first.read_mesh().unwrap().unwrap(), b"first mesh");
    assert_eq!((folder.open().generation(), grey(&folder.open(), key(0, 1))), (11, Some(109)));
}

#[test]
fn the_digest_follows_the_content_and_not_the_pack() {
    let folder = Folder::with_store();
    let digest = folder.open().digest().unwrap();
    assert_ne!(folder.update(|writer| put(writer, key(0, 0), 99)).digest().unwrap(), digest);
    assert_eq!(folder.update(|writer| put(writer, key(0, 0), 10)).digest().unwrap(), digest);
    assert_eq!(
        folder.update(|writer| put(writer, key(0, 0), 10)).generation(),
        3,
        "nothing changed"
    );
}

#[test]
fn identical_tiles_share_bytes_and_absent_ones_are_black() {
    let folder = Folder::with_store();
    let first = folder.open();
    assert_eq!(first.index.head.live_blobs(&first.index.all_tiles().unwrap()).len(), 4);
    let store = folder.update(|writer| writer.retain_tiles(|kept| kept != key(0, 0)));
    assert_eq!(
        (store.changed_since(&first).unwrap(), first.changed_since(&store).unwrap()),
        (vec![key(0, 0)], vec![key(0, 0)])
    );
    let region = store.read_region(0, 0, Rect { x: 63, y: 9, size: Size::new(2, 1) }).unwrap();
    assert_eq!(region.data, [0, 0, 0, 20, 20, 20]);
}

#[test]
fn a_dropped_writer_leaves_every_byte_as_it_was() {
    let folder = Folder::with_store();
    let base = folder.open();
    let before = fs::read(base.pack_path()).unwrap();
    let mut writer = StoreWriter::update(&base, &folder.scratch()).unwrap();
    writer.put_note(8, &vec![1; 3 << 20]).unwrap();
    drop(writer);
    assert_eq!(fs::read(base.pack_path()).unwrap(), before);
    assert!(base.is_latest());
}

#[test]
fn damage_to_any_byte_of_any_file_is_found() {
    let folder = Folder::with_store();
    let store = folder.open();
    for path in [store.index_path(), store.pack_path().to_owned(), store.mesh_path().unwrap()] {
        let whole = fs::read(&path).unwrap();
        for place in 0..whole.len() {
            let mut flipped = whole.clone();
            flipped[place] ^= 0x10;
            for damaged in [&flipped[..], &whole[..place]] {
                fs::write(&path, damaged).unwrap();
                let verdict = Store::open(folder.path()).and_then(|store| store.verify());
                let kind = verdict.map_err(|error| error.kind());
                assert_eq!(kind, Err(ErrorKind::InvalidData), "{} at {place}", path.display());
            }
        }
        fs::write(&path, whole).unwrap();
    }
    folder.open().verify().unwrap();
}

fn resealed(index: &[u8], change: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut body = index[..index.len() - CHECKSUM_BYTES].to_vec();
    change(&mut body);
    body.extend(XxHash3_128::oneshot(&body).to_le_bytes());
    body
}

#[test]
fn trailing_bytes_and_later_versions_are_refused() {
    let folder = Folder::with_store();
    let index = fs::read(folder.path().join("index")).unwrap();
    let refusal = |change: fn(&mut Vec<u8>)| {
        fs::write(folder.path().join("index"), resealed(&index, change)).unwrap();
        (
            Store::open(folder.path()).unwrap_err().to_string(),
            Store::is_from_later_release(folder.path()),
        )
    };
    assert!(matches!(refusal(|body| body.push(0)), (cause, false) if cause.contains("length")));
    assert!(matches!(refusal(|body| body[8] = 2), (cause, true) if cause.contains("version 2")));
}

#[test]
fn an_index_with_a_right_checksum_and_wrong_content_never_panics() {
    let folder = Folder::with_store();
    let index = fs::read(folder.path().join("index")).unwrap();
    let config = ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::with_cases(1000)
    };
    proptest!(config, |(edits in prop::collection::vec((12..index.len() - CHECKSUM_BYTES, any::<u8>()), 1..4))| {
        let bytes = resealed(&index, |body| edits.iter().for_each(|&(place, byte)| body[place] = byte));
        fs::write(folder.path().join("index"), bytes).unwrap();
        if let Ok(store) = Store::open(folder.path()) && store.verify().is_ok() {
            prop_assert!(store.tiles().all(|tile| store.decode_tile(tile.unwrap().0).is_ok()));
        }
    });
}

#[test]
fn a_folder_with_another_program_s_index_is_no_store() {
    let folder = tempfile::tempdir().unwrap();
    let index = folder.path().join("index");
    fs::write(&index, "<html>").unwrap();
    assert!(!Store::exists(folder.path()));
    fs::remove_file(&index).and_then(|()| fs::create_dir(&index)).unwrap();
    assert!(!Store::exists(folder.path()));

    let folder = Folder::with_store();
    fs::write(folder.path().join("index"), "").unwrap();
    assert!(Store::exists(folder.path()), "a damaged store is still one");
}

/// A file whose reads wait until two are under way, and fail once the network is `down`.
struct Remote {
    bytes: Vec<u8>,
    meeting: Arc<OnceLock<Barrier>>,
    down: Arc<AtomicBool>,
}

impl ReadAt for Remote {
    fn length(&self) -> io::Result<u64> {
        self.bytes.length()
    }

    fn read_exact_at(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        if self.down.load(Ordering::Relaxed) {
            return Err(io::ErrorKind::TimedOut.into());
        }
        self.meeting.get().map(Barrier::wait);
        self.bytes.read_exact_at(offset, bytes)
    }
}

#[test]
fn a_store_from_anywhere_is_read_by_threads_at_once_and_a_failed_read_is_no_damage() {
    let folder = Folder::with_store();
    let (meeting, down) = (Arc::<OnceLock<Barrier>>::default(), Arc::<AtomicBool>::default());
    let (path, shared) = (folder.path().to_owned(), (meeting.clone(), down.clone()));
    let store = Store::open_with("remote.vt".as_ref(), move |name| {
        let (meeting, down) = if name == "index" { Default::default() } else { shared.clone() };
        Ok(Remote { bytes: fs::read(path.join(name))?, meeting, down })
    });
    let store = store.unwrap();
    store.verify().unwrap();
    assert!(store.is_latest());
    folder.update(|writer| put(writer, key(0, 0), 99));
    assert!(!store.is_latest());

    meeting.get_or_init(|| Barrier::new(2));
    let greys = std::thread::scope(|scope| {
        let other = scope.spawn(|| grey(&store, key(0, 1)));
        [grey(&store, key(0, 0)), other.join().unwrap()]
    });
    assert_eq!(greys, [Some(10), Some(20)]);
    down.store(true, Ordering::Relaxed);
    assert_eq!(store.read_tile(key(0, 0)).unwrap_err().kind(), ErrorKind::Io);
}
