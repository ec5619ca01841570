//! What `info` and `verify` read of the exports: KTX2 files and Deep Zoom descriptors.

#[path = "../../../libs/catalog/src/deep_zoom.rs"]
mod deep_zoom;

use std::fs;
use std::path::PathBuf;
use std::sync::LazyLock;

use bakehouse_formats::ktx2::Outline;
use bakehouse_tool::Result;
use bakehouse_vt::{Export, Vt};

use self::deep_zoom::DeepZoom;
use crate::{bake, scratch};

/// A Deep Zoom image whose tiles are there, and then a KTX2 file.
static EXPORTS: LazyLock<[PathBuf; 2]> = LazyLock::new(|| {
    let image = scratch::write("exported/a.png", &super::image::png(8, false));
    let store = bake::to_path::<Vt>(&image, "exported/a.vt", "--tile 64").unwrap();
    ["exported/a.dzi", "exported/a.ktx2"]
        .map(|name| bake::to_path::<Export>(&store, name, "--source a.png").unwrap())
});

pub fn seeds() -> Vec<Vec<u8>> {
    EXPORTS.iter().map(|path| fs::read(path).unwrap()).collect()
}

pub fn read(input: &[u8]) -> Result<()> {
    if input.starts_with(b"\xabKTX") {
        let Outline { size, levels, .. } = Outline::read(input)?;
        assert!(size.height > 0 && levels > 0);
    } else {
        let DeepZoom { sides, tiles } = DeepZoom::read(input, &EXPORTS[0])?;
        assert!(!sides.contains(&0) && !tiles.is_empty());
        assert!(tiles.iter().all(|tile| tile.starts_with(scratch::path("exported/a_files"))));
    }
    Ok(())
}
