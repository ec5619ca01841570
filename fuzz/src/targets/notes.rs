//! The record that `vt` keeps in a store for its next update.

use std::fs;
use std::path::PathBuf;
use std::sync::LazyLock;

use bakehouse_formats::vt::{Store, StoreWriter};
use bakehouse_tool::Result;
use bakehouse_vt::Vt;

use crate::{bake, scratch};

const RECORD_NOTE: u128 = 0;
const FLAGS: [&str; 2] = ["--tile 64 --codec png", "--tile 64 --codec png --trim"];
const MATERIALS: &[u8] = b"newmtl a\nmap_Kd a.png\nnorm n.png\nnewmtl b\nmap_Kd b.png\n";

/// A mesh, and for each of [`FLAGS`] a store from before one of its images changed.
static BAKED: LazyLock<(PathBuf, [PathBuf; 2])> = LazyLock::new(|| {
    for name in ["a", "b", "n"] {
        scratch::write(&format!("notes/{name}.png"), &super::image::png(8, false));
    }
    scratch::write("notes/a.mtl", MATERIALS);
    let mesh = format!("{}usemtl b\nf 1/1 2/2 4/4\n", super::obj::SQUARE);
    let mesh = scratch::write("notes/a.obj", mesh.as_bytes());
    let stores =
        [0, 1].map(|it| bake::to_path::<Vt>(&mesh, &format!("{it}.vt"), FLAGS[it]).unwrap());
    scratch::write("notes/b.png", &super::image::png(8, true));
    (mesh, stores)
});

/// The first byte chooses the store.
pub fn seeds() -> Vec<Vec<u8>> {
    let record = |store| Store::open(store).unwrap().read_note(RECORD_NOTE).unwrap().unwrap();
    (0..).zip(&BAKED.1).map(|(number, store)| [vec![number], record(store)].concat()).collect()
}

pub fn read(input: &[u8]) -> Result<()> {
    let Some((&number, record)) = input.split_first() else { return Ok(()) };
    let ((mesh, stores), number) = (&*BAKED, usize::from(number) % FLAGS.len());
    let (folder, work) = (scratch::path("noted.vt"), scratch::path("notes"));
    let _ = fs::remove_dir_all(&folder);
    for file in fs::read_dir(&stores[number]).unwrap().flatten() {
        let name = format!("noted.vt/{}", file.file_name().display());
        scratch::write(&name, &fs::read(file.path()).unwrap());
    }
    let store = Store::open(&folder).unwrap();
    let mut writer = StoreWriter::update(&store, &work).unwrap();
    writer.put_note(RECORD_NOTE, record).unwrap();
    writer.publish(store.layout().clone()).unwrap();

    let updated = bake::to_path::<Vt>(mesh, "noted.vt", FLAGS[number]);
    Store::open(&folder).and_then(|store| store.verify()).expect("the store stays whole");
    updated.map(drop)
}
