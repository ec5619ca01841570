//! The tile store: its index, its pack and its mesh.

use std::fs;

use bakehouse_formats::vt::{PageTable, Rect, Region, Size, Store};
use bakehouse_tool::Result;
use bakehouse_vt::Vt;
use twox_hash::{XxHash3_64, XxHash3_128};

use crate::checksums::{number, put};
use crate::{bake, parts, scratch};

// From `docs/formats/vt-format.md`.
const PREAMBLE_BYTES: usize = 20;
const TILE_BYTES: usize = 42;
const SEAL_BYTES: usize = 16;

pub fn seeds() -> Vec<Vec<u8>> {
    scratch::write("scan/a.png", &super::image::png(8, false));
    scratch::write("scan/b.png", &super::image::png(4, true));
    scratch::write("scan/a.mtl", b"newmtl a\nmap_Kd a.png\nnorm b.png\n");
    let mesh = scratch::write("scan/a.obj", super::obj::SQUARE.as_bytes());
    let bright = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 1\n\x80\x40\x20\x84";
    let folder = scratch::write("sky/a.hdr", bright).with_file_name("");
    let jobs = [
        (&mesh, "--quality 10 --layers color --level-seams"),
        (&mesh, "--codec png --trim --trim-margin 0"),
        (&mesh, "--codec bc7"),
        (&mesh, "--codec bc1"),
        (&folder, "--codec png"),
        (&folder, "--codec bc7"),
    ];
    let mut seeds = Vec::new();
    for (input, flags) in jobs {
        let name = format!("{}.vt", seeds.len());
        let folder = bake::to_path::<Vt>(input, &name, &format!("--tile 64 {flags}")).unwrap();
        let store = Store::open(&folder).unwrap();
        let [index, pack] =
            [&store.index_path(), store.pack_path()].map(|path| fs::read(path).unwrap());
        seeds.push(parts::join(&[&index, &pack]));
    }
    seeds
}

pub fn read(input: &[u8]) -> Result<()> {
    let (index, pack) = parts::split(input);
    let mut index = index.to_vec();
    mend(&mut index, pack);
    scratch::write("a.vt/index", &index);
    scratch::write("a.vt/mesh.glb", &[]);
    // Any other number names a pack that is missing.
    scratch::write(&format!("a.vt/tiles-{}.pack", number(&index, 28, 1).unwrap_or(0) % 4), pack);
    let store = Store::open(&scratch::path("a.vt"))
        .inspect_err(|error| assert!(error.path().is_some(), "no file is named: {error}"))?;
    store.digest()?;
    store.dead_bytes()?;
    assert_eq!(store.changed_since(&store)?, []);

    let layout = store.layout();
    layout.source_at([0.5, 0.5]);
    for source in &layout.sources {
        Region::of_source(source, &layout.grid);
        source.pixel_at([0.5, 0.5]);
    }
    let keys = store.tiles().map(|tile| Ok(tile?.0)).collect::<Result<Vec<_>>>()?;
    PageTable::new(layout.grid, 16).fill(keys.iter().copied().zip(0..));
    let verdict = store.verify();
    // The first and the last are of different layers and levels, and all would be slow.
    for &key in keys.first().into_iter().chain(keys.last()) {
        let tile = layout.grid.tile();
        let corner = Rect { x: key.x * tile, y: key.y * tile, size: Size::new(1, 1) };
        store.read_region(key.layer, key.level, corner)?.into_bitmap();
    }
    verdict
}

/// Sets the length of the head, and the checksums of the mesh, of the tiles and of the index.
fn mend(index: &mut [u8], pack: &[u8]) -> Option<()> {
    let end = index.len().checked_sub(SEAL_BYTES)?;
    let head = end.checked_sub(PREAMBLE_BYTES + TILE_BYTES * number(index, 16, 4)?)?;
    put(index, 12, &(head as u32).to_le_bytes());
    put(index, 41, &XxHash3_128::oneshot(&[]).to_le_bytes());
    for tile in index[PREAMBLE_BYTES + head..end].chunks_exact_mut(TILE_BYTES) {
        let (offset, length) = (number(tile, 22, 8)?, number(tile, 30, 4)?);
        if let Some(blob) = pack.get(offset..).and_then(|rest| rest.get(..length)) {
            put(tile, 34, &XxHash3_64::oneshot(blob).to_le_bytes());
        }
    }
    put(index, end, &XxHash3_128::oneshot(&index[..end]).to_le_bytes());
    Some(())
}
