//! Moves finished files into a store, in an order that leaves a whole generation at every moment.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use bakehouse_assets::file_system;
use twox_hash::XxHash3_128;

use super::files::{self, packs_in};
use super::index::Head;
use super::pack;
use super::store::Store;
use crate::{Error, Result};

/// Prepares `folder` for a store that is built from scratch, and returns the one that it replaces.
pub fn make_way(folder: &Path) -> Result<Option<Store>> {
    let failed = |error: io::Error| Error::io("write", folder, &error);
    let mesh = folder.join(files::MESH);
    if mesh.exists() && !Store::exists(folder) && packs_in(folder).map_err(failed)?.is_empty() {
        let error = Error::new("the store would overwrite this file, which is not part of one");
        return Err(error.in_file(mesh).with_help("move it away, or choose another output"));
    }
    match Store::open(folder) {
        Ok(replaced) => finish_update(&replaced).map(|()| Some(replaced)).map_err(failed),
        Err(error) if Store::is_from_later_release(folder) => Err(error),
        Err(_) => Ok(None),
    }
}

/// Publishes the `index` file in `scratch`, with the mesh there if it has one.
pub fn switch(
    scratch: &Path,
    folder: &Path,
    index: &Head,
    has_new_pack: bool,
    on_switch: impl FnOnce(),
) -> io::Result<()> {
    let has_new_mesh = index.mesh_checksum.is_some() && scratch.join(files::MESH).exists();
    if has_new_pack {
        let name = files::pack(index.pack_number);
        file_system::rename(&scratch.join(&name), &folder.join(&name))?;
    }
    if has_new_mesh {
        file_system::rename(&scratch.join(files::MESH), &folder.join(files::NEXT_MESH))?;
    }
    if has_new_pack || has_new_mesh {
        sync_names(folder);
    }
    file_system::rename(&scratch.join(files::INDEX), &folder.join(files::INDEX))?;
    on_switch();
    if has_new_pack || has_new_mesh {
        // After a power cut, the old index must not be found without its files.
        sync_names(folder);
    }
    tidy(folder, index, has_new_mesh)
}

pub fn whole_store(baked: &Path, folder: &Path) -> Result<()> {
    let failed = |error: io::Error| Error::io("write", folder, &error);
    let head = Store::open(baked)?.index.head;
    for entry in fs::read_dir(baked).map_err(failed)? {
        let sync = |path| File::options().write(true).open(path)?.sync_data();
        entry.and_then(|entry| sync(entry.path())).map_err(failed)?;
    }
    if let Some(old) =
        make_way(folder)?.filter(|old| old.index.head.pack_number == head.pack_number)
    {
        renumber(old, &baked.join("aside")).map_err(|error| error.in_file(folder))?;
    }
    switch(baked, folder, &head, true, || ()).map_err(failed)
}

/// Frees the name of the store's pack, by publishing the same generation with a copy of it.
fn renumber(store: Store, scratch: &Path) -> Result<()> {
    let folder = store.folder().to_owned();
    let mut head = store.index.head.clone();
    head.pack_number = head.pack_number.wrapping_add(1);
    let index = head.encode(&store.index.all_tiles()?);
    let publish = || {
        fs::create_dir_all(scratch)?;
        let copy = scratch.join(files::pack(head.pack_number));
        fs::copy(store.pack_path(), &copy)?;
        drop(store);
        let new_starts =
            [(copy, pack::header(head.pack_number)), (scratch.join(files::INDEX), index)];
        for (path, start) in new_starts {
            let mut file = File::options().write(true).create(true).truncate(false).open(path)?;
            file.write_all(&start).and_then(|()| file.sync_data())?;
        }
        switch(scratch, &folder, &head, true, || ())
    };
    publish().map_err(|error| Error::io("write", &folder, &error))
}

/// Completes or undoes what a killed update left beside `store`.
pub fn finish_update(store: &Store) -> io::Result<()> {
    let (index, usual) = (files::current_index(store.folder()), store.index_path());
    if index != usual {
        file_system::rename(&index, &usual)?;
    }
    let next_mesh = file_system::read(&store.folder().join(files::NEXT_MESH)).ok();
    let is_published =
        next_mesh.is_some_and(|bytes| Some(XxHash3_128::oneshot(&bytes)) == store.mesh_checksum());
    tidy(store.folder(), &store.index.head, is_published)
}

/// Leaves only the files of `index` in the folder, under their usual names.
fn tidy(folder: &Path, index: &Head, next_mesh_is_published: bool) -> io::Result<()> {
    if next_mesh_is_published {
        file_system::rename(&folder.join(files::NEXT_MESH), &folder.join(files::MESH))?;
    }
    let old_packs = packs_in(folder)?
        .into_iter()
        .filter(|number| *number != index.pack_number)
        .map(files::pack);
    let old_meshes = [Some(files::NEXT_MESH), index.mesh_checksum.is_none().then_some(files::MESH)];
    let unused = old_packs.chain(old_meshes.into_iter().flatten().map(String::from));
    let displaced = [files::INDEX, files::MESH].map(|it| file_system::displaced(&folder.join(it)));
    let mut unused = unused.map(|name| folder.join(name)).chain(displaced).filter(|it| it.exists());
    unused.try_for_each(|path| file_system::remove_file(&path))
}

/// Makes renames durable, on systems that can open a folder for that.
fn sync_names(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}
