//! The pyramid: linear light, borders, alpha, and sources that keep to themselves.

use bakehouse_formats::vt::{Rect, Size, Store, TileKey};
use image::{GrayImage, Luma, Rgb, RgbImage, Rgba, RgbaImage};

use super::{open, photo, save};
use crate::project::Project;

/// The texels of `level` that lie in the source, wholly or in part.
fn texels_of(store: &Store, source: usize, level: u8) -> Vec<[u8; 4]> {
    let rect = store.layout().sources[source].rect;
    let (x, y) = (rect.x >> level, rect.y >> level);
    let size = Size::new(
        rect.columns().end.div_ceil(1 << level) - x,
        rect.rows().end.div_ceil(1 << level) - y,
    );
    store
        .read_region(0, level, Rect { x, y, size })
        .unwrap()
        .into_bitmap()
        .into_rgba()
        .as_chunks()
        .0
        .to_vec()
}

#[test]
fn a_checkerboard_is_188_at_every_coarser_level() {
    let project = Project::new();
    save(
        &project,
        "in/board.png",
        GrayImage::from_fn(600, 300, |x, y| Luma([255 * ((x + y) % 2) as u8])),
    );
    project.json("vt in -o out.vt --codec png");
    let store = open(&project, "out.vt");
    for level in 1..store.layout().grid.levels() {
        assert!(
            texels_of(&store, 0, level).iter().all(|texel| *texel == [188, 188, 188, 255]),
            "level {level}"
        );
    }
}

#[test]
fn a_source_keeps_its_colour_until_it_is_two_texels_wide() {
    let project = Project::new();
    let sources = [
        (1000, 700, [255, 0, 0]),
        (513, 512, [0, 255, 0]),
        (300, 900, [0, 0, 255]),
        (33, 5, [255, 255, 0]),
        (1, 1, [9, 9, 9]),
    ];
    for (number, (width, height, color)) in sources.into_iter().enumerate() {
        save(
            &project,
            &format!("in/{number}.png"),
            RgbImage::from_pixel(width, height, Rgb(color)),
        );
    }
    for (codec, tolerance) in [("png", 0), ("jpeg", 12)] {
        project.json(&format!("vt in -o out.vt --tile 64 --codec {codec}"));
        let store = open(&project, "out.vt");
        for (number, (width, height, color)) in sources.into_iter().enumerate() {
            for level in (0..).take_while(|level| *level == 0 || width.max(height) >> level >= 2) {
                for texel in texels_of(&store, number, level) {
                    let is_near =
                        (0..3).all(|channel| texel[channel].abs_diff(color[channel]) <= tolerance);
                    assert!(is_near, "{codec}: source {number} has {texel:?} at level {level}");
                }
            }
        }
    }
}

#[test]
fn the_last_level_is_the_mean_of_the_sources_without_the_empty_space() {
    let project = Project::new();
    save(&project, "in/red.png", RgbImage::from_pixel(300, 100, Rgb([255, 0, 0])));
    save(&project, "in/green.png", RgbImage::from_pixel(100, 100, Rgb([0, 255, 0])));
    project.json("vt in -o out.vt --codec png");
    let store = open(&project, "out.vt");
    // Three quarters and one quarter of the light, in sRGB.
    assert_eq!(texels_of(&store, 0, store.layout().grid.levels() - 1), [[225, 137, 0, 255]]);
}

#[test]
fn borders_repeat_the_neighbouring_tiles() {
    let project = Project::new();
    for (seed, (width, height)) in [(500, 333), (512, 256), (257, 400)].into_iter().enumerate() {
        save(&project, &format!("in/{seed}.png"), photo(width, height, seed as u64));
    }
    project.json("vt in -o out.vt --codec png --tile 64 --border 8");
    let store = open(&project, "out.vt");
    let mut compared = 0;
    for (key, _) in store.tiles().map(Result::unwrap) {
        let tile = store.decode_tile(key).unwrap().unwrap();
        for (dx, dy) in [(1, 0), (0, 1)] {
            let Some(next) =
                store.decode_tile(TileKey { x: key.x + dx, y: key.y + dy, ..key }).unwrap()
            else {
                continue;
            };
            for (x, y) in (0..80 - 64 * dy).flat_map(|y| (0..80 - 64 * dx).map(move |x| (x, y))) {
                assert_eq!(
                    tile.pixel(x + 64 * dx, y + 64 * dy),
                    next.pixel(x, y),
                    "{key} at {x},{y}"
                );
            }
            compared += 1;
        }
    }
    assert!(compared > 200);
}

#[test]
fn alpha_survives_the_jpeg_codec_and_leaves_no_dark_fringe() {
    let project = Project::new();
    let stripes = RgbaImage::from_fn(300, 300, |x, _| {
        Rgba(if x % 2 == 0 { [250, 120, 30, 255] } else { [0; 4] })
    });
    save(&project, "in/leaf.png", stripes.clone());
    project.json("vt in -o out.vt");
    let store = open(&project, "out.vt");
    assert_eq!(texels_of(&store, 0, 0).as_flattened(), stripes.as_raw());
    for level in 1..store.layout().grid.levels() {
        assert!(
            texels_of(&store, 0, level).iter().all(|texel| *texel == [250, 120, 30, 128]),
            "level {level}"
        );
    }
}

#[test]
fn export_gives_back_the_source_where_info_says_it_is() {
    let project = Project::new();
    let original = photo(301, 203, 3);
    save(&project, "in/sub/wall.png", original.clone());
    project.json("vt in -o out.vt --codec png");
    let info = project.json("info out.vt");
    let source = &info["sources"][0];
    assert_eq!(source["path"], "sub/wall.png");
    project.json(&format!(
        "export out.vt -o part.png --region {},{},{},{}",
        source["x"], source["y"], source["width"], source["height"]
    ));
    assert_eq!(image::open(project.path("part.png")).unwrap().into_rgb8(), original);

    project.json("export out.vt -o only.png");
    assert_eq!(image::open(project.path("only.png")).unwrap().into_rgb8(), original);

    save(&project, "in/other.png", photo(20, 20, 4));
    let info = project.json("vt in -o out.vt --codec png");
    project.json("export out.vt -o level.png --level 2");
    let (width, height) = image::image_dimensions(project.path("level.png")).unwrap();
    assert_eq!(
        [width * 4, height * 4],
        ["width", "height"].map(|key| info[key].as_u64().unwrap() as u32)
    );
    assert!(project.fails("export out.vt -o x.png --level 40", 1).contains("no level 40"));
    assert!(
        project.fails("export out.vt -o x.png --region 9000,0,100,1", 1).contains("not inside")
    );
    assert!(project.fails("export out.vt -o x.bmp", 1).contains(".png"));
    assert!(!project.path("x.png").exists());
}
