//! The readers of KTX2, DDS and Deep Zoom files that `info`, `verify` and the report use.

#[path = "../../../libs/catalog/src/deep_zoom.rs"]
mod deep_zoom;

use std::fs;
use std::path::PathBuf;
use std::sync::LazyLock;

use bakehouse_formats::{dds, ktx2};
use bakehouse_texture::Texture;
use bakehouse_tool::Result;
use bakehouse_vt::{Export, Vt};

use self::deep_zoom::DeepZoom;
use crate::{bake, scratch};

/// A Deep Zoom image whose tiles are there, and then textures.
static EXPORTS: LazyLock<[PathBuf; 5]> = LazyLock::new(|| {
    let image = scratch::write("exported/a.png", &super::image::png(8, false));
    let store = bake::to_path::<Vt>(&image, "exported/a.vt", "--tile 64").unwrap();
    let export = |name| bake::to_path::<Export>(&store, name, "--source a.png").unwrap();
    let texture = |name, flags| bake::to_path::<Texture>(&image, name, flags).unwrap();
    [
        export("exported/a.dzi"),
        export("exported/a.ktx2"),
        texture("exported/b.ktx2", "--codec bc6h"),
        texture("exported/a.dds", "--codec bc1"),
        texture("exported/b.dds", ""),
    ]
});

pub fn seeds() -> Vec<Vec<u8>> {
    EXPORTS.iter().map(|path| fs::read(path).unwrap()).collect()
}

pub fn read(input: &[u8]) -> Result<()> {
    if input.starts_with(b"\xabKTX") {
        let ktx2::Outline { size, levels, .. } = ktx2::Outline::read(input)?;
        assert!(size.height > 0 && levels > 0);
        ktx2::preview(input, 4).map(|mip| mip.values(0));
    } else if input.starts_with(b"DDS ") {
        assert!(dds::Outline::read(input)?.size.area() > 0);
        dds::preview(input, 4).map(|mip| mip.values(0));
    } else {
        let DeepZoom { sides, tiles } = DeepZoom::read(input, &EXPORTS[0])?;
        assert!(!sides.contains(&0) && !tiles.is_empty());
        assert!(tiles.iter().all(|tile| tile.starts_with(scratch::path("exported/a_files"))));
    }
    Ok(())
}
