//! Finding textures, and loading a mesh that must have them.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::*;
use crate::image::Size;

const OBJ: &str = "mtllib a.mtl\nusemtl m\nv 0 0 0\nv 1 0 0\nv 1 1 0\n\
    vt 0 0\nvt 1 0\nvt 1 1\nf 1/1 2/2 3/3\n";

/// A folder with `a.obj`, whose one material has these `maps`, and with empty `images`.
fn scan(maps: &str, images: &[&str]) -> Folder {
    let folder = Folder::with(&[("a.obj", OBJ), ("a.mtl", &format!("newmtl m\n{maps}"))]);
    images.iter().for_each(|name| folder.write(name, ""));
    folder
}

fn textured(folder: &Folder, fallback: Option<&str>) -> Result<Mesh> {
    load_textured(&folder.path("a.obj"), fallback.map(|name| folder.path(name)).as_deref(), &Disk)
}

#[test]
fn textures_are_found_as_people_name_them() {
    for (written, file, warnings) in [
        (".\\Maps\\Wall 1.JPG", "maps/wall 1.jpg", 0),
        ("C:\\Users\\me\\scan\\maps\\wall.jpg", "maps/wall.jpg", 1),
        ("/home/nobody/wall.jpg", "wall.jpg", 1),
        ("file:///D:/wall.jpg", "wall.jpg", 1),
        ("wall.jpg", "Textures/wall.jpg", 1),
    ] {
        let mesh = textured(&scan(&format!("map_Kd {written}"), &[file]), None).unwrap();
        assert!(mesh.images[0].name.eq_ignore_ascii_case(file), "{written}");
        assert_eq!(mesh.warnings.len(), warnings, "{written}");
    }
    let twice = scan("map_Kd a.png\nmap_Ks ./b/../a.png", &["a.png", "b/c.png"]);
    assert_eq!(image_names(&twice.load("a.obj").unwrap()), ["a.png"]);
}

#[test]
fn a_texture_is_named_from_the_folder_of_its_library() {
    let folder = scan("", &["lib/a.png", "a.png"]);
    folder.write("a.obj", OBJ.replace("a.mtl", "lib/b.mtl"));
    folder.write("lib/b.mtl", "newmtl m\nmap_Kd a.png");
    assert_eq!(image_names(&folder.load("a.obj").unwrap()), ["lib/a.png"]);
}

#[test]
fn a_lost_photo_is_not_replaced_by_its_namesake_and_all_that_are_lost_are_named() {
    let two_materials = |first: &str, second: &str| {
        let folder = scan(&format!("map_Kd {first}\nnewmtl n\nmap_Kd {second}"), &["wall.png"]);
        folder.write("a.obj", format!("{OBJ}usemtl n\nf 1/1 2/2 3/3\n"));
        textured(&folder, None)
    };
    for (first, second) in [("wall.png", "north/wall.png"), ("north/wall.png", "wall.png")] {
        assert!(
            two_materials(first, second)
                .unwrap_err()
                .cause()
                .contains("`north/wall.png` is missing")
        );
    }
    assert_eq!(image_names(&two_materials("wall.png", "C:/scan/wall.png").unwrap()), ["wall.png"]);
    assert!(
        two_materials("x.png", "y.png")
            .unwrap_err()
            .help()
            .unwrap()
            .ends_with("also missing: y.png")
    );
}

#[test]
fn the_lack_of_a_texture_is_explained() {
    let cause = |obj: &str, maps: &str| {
        let folder = scan(maps, &["a.png"]);
        folder.write("b.obj", obj);
        load_textured(&folder.path("b.obj"), None, &Disk).unwrap_err()
    };
    let bare = cause(OBJ, "Kd 1 1 1");
    assert_eq!(bare.cause(), "the mesh has no textures: its MTL file, a.mtl, names no texture");
    assert!(bare.help().unwrap().contains("--texture"));
    let missing = cause(OBJ, "\nmap_Kd gone.png").to_string();
    assert!(missing.ends_with("a.mtl:3: the texture `gone.png` is missing"));
    for (old, new, message) in [
        ("1/1 2/2 3/3", "1 2 3", "the mesh has no UVs"),
        ("mtllib a.mtl", "", "it names no MTL file"),
        ("a.mtl", "gone.mtl", "the MTL file `gone.mtl` is missing"),
        ("usemtl m", "usemtl n", "a.mtl does not define the material `n`"),
    ] {
        assert!(
            cause(&OBJ.replace(old, new), "map_Kd a.png").cause().contains(message),
            "{message}"
        );
    }
}

#[test]
fn the_fallback_stands_in_for_an_absent_or_missing_colour_only() {
    for maps in ["Kd 0.5 0.5 0.5", "map_Kd gone.png", "bump b.png"] {
        let mesh = textured(&scan(maps, &["b.png"]), Some("b.png")).unwrap();
        // As heights, the file gives a second map.
        assert_eq!(
            image_names(&mesh),
            ["b.png", "b.png#2"][..if maps.contains("bump") { 2 } else { 1 }]
        );
        assert_eq!(mesh.color_texture(&mesh.parts[0]).unwrap().image, 0);
        assert_eq!(
            (mesh.materials[0].base_color, mesh.warnings.len()),
            ([1.0; 4], usize::from(maps.contains("gone")))
        );
    }
    let folder = scan("map_Kd a.png", &["a.png", "b.png"]);
    let mesh = textured(&folder, Some("b.png")).unwrap();
    assert_eq!(image_names(&mesh), ["a.png"]);
    assert!(mesh.warnings[0].contains("is not used"));
    assert_eq!(textured(&folder, Some("c.png")).unwrap_err().path(), Some(&*folder.path("c.png")));
}

#[test]
fn udim_sets_are_split_by_tile_and_numbered_photos_are_not() {
    let load = |maps: &str, images: &[&str], faces: &str| {
        let folder = scan(maps, images);
        folder.write("a.obj", format!("{OBJ}vt 1 0\nvt 2 0\nvt 2 1\n{faces}"));
        textured(&folder, None)
    };
    let tiles = |maps: &str, images: &[&str], faces: &str| {
        load(maps, images, faces).unwrap().materials.iter().filter(|it| it.udim.is_some()).count()
    };
    let (set, second_tile) = (["s.1001.png", "s.1002.png"], "f 1/4 2/5 3/6");
    assert_eq!(tiles("map_Kd s.<UDIM>.png", &set, ""), 1);
    assert_eq!(tiles("map_Kd s.1001.png", &set, second_tile), 2);
    assert_eq!(tiles("map_Kd s.1001.png", &set, ""), 0);
    assert_eq!(tiles("map_Kd s.1001.png", &set[..1], second_tile), 0);
    let one_each = "map_Kd s.1001.png\nnewmtl n\nmap_Kd s.1002.png";
    assert_eq!(tiles(one_each, &set, &format!("usemtl n\n{second_tile}")), 0);

    let gap = load("map_Kd s.<UDIM>.png", &set[1..], second_tile).unwrap();
    assert_eq!(gap.warnings, ["the UDIM set `s.<UDIM>.png` has no file for tile 1001"]);
    let (part, texture) = (&gap.parts[1], gap.color_texture(&gap.parts[1]).unwrap());
    assert_eq!(gap.images[texture.image].name, set[1]);
    assert_eq!(gap.texture_corners(part, texture, 0), [[0.0, 1.0], [1.0, 1.0], [1.0, 0.0]]);
    assert!(load("map_Kd s.<UDIM>.png", &[], "").unwrap_err().cause().contains("has no file"));
}

/// The disk, but for one question that fails.
struct FailingAt(usize, AtomicUsize);

impl FailingAt {
    fn ask(&self) -> Result<Disk> {
        let is_chosen = self.1.fetch_add(1, Ordering::Relaxed) == self.0;
        if is_chosen { Err(Error::new("not yet")) } else { Ok(Disk) }
    }
}

impl Files for FailingAt {
    fn read(&self, path: &Path) -> Result<Vec<u8>> {
        self.ask()?.read(path)
    }

    fn locate(&self, path: &Path) -> Result<Option<PathBuf>> {
        self.ask()?.locate(path)
    }

    fn list_images(&self, folder: &Path) -> Result<Vec<PathBuf>> {
        self.ask()?.list_images(folder)
    }

    fn image_size(&self, path: &Path) -> Result<Size> {
        self.ask()?.image_size(path)
    }
}

#[test]
fn no_error_from_the_files_is_swallowed() {
    let folder = scan("map_Kd C:/old/a.png\nbump gone.png", &["a.png"]);
    let load = |files: &FailingAt| {
        load_textured(&folder.path("a.obj"), Some(&folder.path("a.png")), files)
    };
    let counter = FailingAt(usize::MAX, 0.into());
    load(&counter).unwrap();
    let questions = counter.1.into_inner();
    assert!(questions >= 6);
    for question in 0..questions {
        assert_eq!(load(&FailingAt(question, 0.into())).unwrap_err().cause(), "not yet");
    }
}
