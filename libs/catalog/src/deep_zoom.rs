//! Reads a Deep Zoom descriptor, and finds the tiles that it stands for.

use std::path::{Path, PathBuf};

use bakehouse_assets::{Disk, Error, Files, Result, image, paths, text};

pub struct DeepZoom {
    pub sides: [u32; 2],
    pub tiles: Vec<PathBuf>,
}

impl DeepZoom {
    /// Fails at the first tile that is missing.
    pub fn read(bytes: &[u8], path: &Path) -> Result<Self> {
        let text = text::decode(bytes);
        let lacks = |name: &str| Error::new(format!("damaged Deep Zoom: it has no valid `{name}`"));
        let attribute = |name: &str| {
            let value = text.split_once(&format!("{name}=\"")).and_then(|it| it.1.split_once('"'));
            value.map(|(value, _)| value).ok_or_else(|| lacks(name))
        };
        let number = |name: &str| {
            attribute(name)?.parse().ok().filter(|&it: &u32| it > 0).ok_or_else(|| lacks(name))
        };
        let (sides, tile) = ([number("Width")?, number("Height")?], number("TileSize")?);
        let is_image = |it: &&str| {
            it.bytes().all(|byte| byte.is_ascii_alphanumeric())
                && image::has_image_extension(Path::new(&format!("tile.{it}")))
        };
        let extension = attribute("Format").ok().filter(is_image).ok_or_else(|| lacks("Format"))?;
        let mut name = path.file_stem().unwrap_or_default().to_owned();
        name.push("_files");
        let folder = path.with_file_name(name);

        let (last, mut tiles) =
            (u64::from(sides[0].max(sides[1])).next_power_of_two().ilog2(), Vec::new());
        for level in 0..=last {
            let span = u64::from(tile) << (last - level);
            let [columns, rows] = sides.map(|side| u64::from(side).div_ceil(span));
            for (row, column) in (0..rows).flat_map(|row| (0..columns).map(move |it| (row, it))) {
                let tile = folder.join(format!("{level}/{column}_{row}.{extension}"));
                let missing =
                    || Error::new(format!("{} is missing", paths::shown(&tile).display()));
                tiles.push(Disk.locate(&tile)?.ok_or_else(missing)?);
            }
        }
        Ok(Self { sides, tiles })
    }
}
