//! The files that a mesh names, found without reading its geometry. So this also serves meshes that
//! only another program can read.

use std::path::{Path, PathBuf};

use super::{Format, UdimTile, gltf, images, obj, ply};
use crate::{Files, Result};

/// How many tiles of a UDIM set are looked for: ten rows.
const UDIM_TILES: usize = 100;

/// The material libraries, buffers and images that the mesh at `path` names and that exist, sorted.
///
/// The mesh itself comes straight from the disk, and names nothing if it is damaged. All else is
/// asked of `files`.
pub fn named_files(path: &Path, files: &dyn Files) -> Result<Vec<PathBuf>> {
    let mut named = Named { mesh: path, files, found: Vec::new() };
    match Format::of_file(path) {
        Ok(Format::Obj) => {
            let libraries = obj::library_names(path);
            let is_wanted = !libraries.is_empty();
            libraries.iter().try_for_each(|name| named.add(name, path).map(drop))?;
            // As the reader does for an OBJ that was renamed together with its MTL.
            if is_wanted && named.found.is_empty() {
                named.found.extend(files.locate(&path.with_extension("mtl"))?);
            }
            for library in named.found.clone() {
                for name in obj::map_names(&files.read(&library)?) {
                    named.add_texture(&name, &library)?;
                }
            }
        }
        Ok(Format::Gltf) => {
            for spellings in gltf::outline::file_names(path) {
                for name in spellings {
                    if named.add_texture(&name, path)? {
                        break;
                    }
                }
            }
        }
        Ok(Format::Ply) => {
            for name in ply::texture_names(path) {
                named.add_texture(&name, path)?;
            }
        }
        Err(_) => {}
    }
    named.found.sort();
    named.found.dedup();
    Ok(named.found)
}

struct Named<'a> {
    mesh: &'a Path,
    files: &'a dyn Files,
    found: Vec<PathBuf>,
}

impl Named<'_> {
    /// Whether there is such a file.
    fn add(&mut self, name: &str, referrer: &Path) -> Result<bool> {
        let found = images::find(name, referrer, self.mesh, self.files)?;
        Ok(found.map(|found| self.found.push(found.path)).is_some())
    }

    fn add_texture(&mut self, name: &str, referrer: &Path) -> Result<bool> {
        if !UdimTile::names_set(name) {
            return self.add(name, referrer);
        }
        let mut tiles = UdimTile::all().take(UDIM_TILES);
        tiles.try_fold(false, |is_any, tile| Ok(self.add(&tile.member(name), referrer)? || is_any))
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::{Disk, paths};

    #[test]
    fn each_format_names_its_files_whatever_its_geometry() {
        let root = tempfile::tempdir().unwrap();
        let write = |name: &str, bytes: &[u8]| fs::write(root.path().join(name), bytes).unwrap();
        ["a b.png", "c.bin", "lamp.ies", "skin.1001.png", "skin.1012.png", "other.png"]
            .iter()
            .for_each(|name| write(name, b""));
        let json = r#"{"extensionsRequired":["KHR_draco_mesh_compression"],
            "buffers":[{"uri":"c.bin"},{"uri":"data:,x"}],"images":[{"uri":"a%20b.png"},{"uri":"gone.png"}],
            "extensions":{"EXT_lights_ies":{"lights":[{"uri":"lamp.ies"}]}}}"#;
        write("m.gltf", json.as_bytes());
        let lengths = [2, json.len() as u32 + 20, json.len() as u32].map(u32::to_le_bytes);
        write("m.glb", &[b"glTF", lengths.as_flattened(), b"JSON", json.as_bytes()].concat());
        let late = format!("{}# mtllib no.mtl\n  MTLLIB m.mtl\n", "v 0 0 0\n".repeat(200_000));
        write("m.obj", late.as_bytes());
        write("no.mtl", b"newmtl a\nmap_Kd other.png\n");
        write("m.mtl", b"newmtl a\nmap_Ns -bm 2 C:\\me\\a b.png\nmap_Kd skin.<UDIM>.png\n");
        let utf16 = "\u{feff}mtllib no.mtl\r\n".encode_utf16().flat_map(u16::to_le_bytes);
        write("wide.obj", &utf16.collect::<Vec<_>>());
        write("m.ply", b"ply\nformat ascii 1.0\ncomment TextureFile other.png\nend_header\n");
        write("broken.gltf", b"{");
        for (mesh, expected) in [
            ("m.gltf", &["a b.png", "c.bin", "lamp.ies"][..]),
            ("m.glb", &["a b.png", "c.bin", "lamp.ies"]),
            ("m.obj", &["a b.png", "m.mtl", "skin.1001.png", "skin.1012.png"]),
            ("wide.obj", &["no.mtl", "other.png"]),
            ("m.ply", &["other.png"]),
            ("broken.gltf", &[]),
        ] {
            let found = named_files(&root.path().join(mesh), &Disk).unwrap();
            let names: Vec<_> = found.iter().map(|it| paths::portable(it, root.path())).collect();
            assert_eq!(names, expected, "{mesh}");
        }
    }
}
