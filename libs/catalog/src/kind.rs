//! What an entry of the catalogue holds, and what can be asked of it.

use std::panic;
use std::path::{Path, PathBuf};

use bakehouse_assets::image::{self, Size};
use bakehouse_assets::{Disk, Error, Result, paths};

use crate::kinds::{KINDS, other::UNKNOWN};
use crate::thumbnail::Drawn;
use crate::{Blank, BtfTool, Description};

/// A kind of file.
#[derive(Clone, Copy)]
pub struct Kind {
    pub(crate) recognise: Recognise,
    pub(crate) describe: Describe,
    pub(crate) verify: Verify,
    /// Whether `verify` checks such a file when it finds one in a folder.
    pub(crate) is_output: fn(&Path) -> bool,
    /// Whether `info` names such a file among those of a folder.
    pub(crate) is_listed: bool,
    pub(crate) thumbnail: fn(&Path, Size) -> Drawn,
    /// Whether the file holds a lamp's light, so that the viewer shows it lit.
    pub(crate) is_lamp: fn(&Path) -> bool,
    /// `None` if the viewer cannot show it, other than [as a lamp](Self::is_lamp).
    pub view_as: Option<ViewAs>,
    /// `None` if `init` passes over it.
    pub init_as: Option<InitAs>,
}

#[derive(Clone, Copy)]
pub(crate) enum Recognise {
    /// In lower case.
    Extensions(&'static [&'static str]),
    /// A test of the name alone.
    Name(fn(&Path) -> bool),
    /// A test that looks at the disk.
    Content(fn(&Path) -> bool),
}

#[derive(Clone, Copy)]
pub(crate) enum Describe {
    /// From the bytes of a file that needs no other.
    Bytes(fn(&[u8]) -> Result<Description>),
    Path(fn(&Path) -> Result<Description>),
    WithTool(fn(&Path, &BtfTool) -> Result<Description>),
    /// With advice on what to do instead.
    Refuse(&'static str),
}

#[derive(Clone, Copy)]
pub(crate) enum Verify {
    /// Reads the file to its end, which checks what checksums it has. What it finds is dropped.
    Bytes(fn(&[u8]) -> Result<Description>),
    Path(fn(&Path) -> Result<()>),
    /// Returns the files that belong to this one, and are yet to be checked.
    WithParts(fn(&Path) -> Result<Vec<PathBuf>>),
    Refuse,
}

/// Which of its loaders the viewer uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ViewAs {
    /// A virtual texture.
    Store,
    /// 3D Tiles.
    Tileset,
    /// A mesh.
    Mesh,
    /// One image.
    Image,
    /// The images in a folder.
    Folder,
    /// A mesh with radiance transfer.
    Transfer,
    /// Lighting or a kernel, which are both JSON.
    Lighting,
    /// A point set.
    Points,
    /// A measured material.
    Measured,
    /// The cameras of a scan.
    Cameras,
}

/// Which kind of source `init` takes a file for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InitAs {
    /// A mesh.
    Mesh,
    /// A texture, an environment map, or one image of a measured material.
    Image,
    /// A photometric file.
    Lamp,
    /// All the images of a measured material.
    Material,
    /// The cameras of a scan, or a part of them.
    Cameras,
    /// No tool reads it, and `init` says so.
    Unread,
}

impl Kind {
    /// An output that needs no other file, and that is whole if `describe` can read it.
    pub(crate) const fn output(
        recognise: Recognise,
        describe: fn(&[u8]) -> Result<Description>,
    ) -> Self {
        Self::new(recognise, Describe::Bytes(describe), Verify::Bytes(describe))
    }

    /// A file that neither `info` nor `verify` takes. `help` says what to do instead.
    pub(crate) const fn refused(extensions: &'static [&'static str], help: &'static str) -> Self {
        Self {
            is_output: |_| false,
            is_listed: false,
            ..Self::new(Recognise::Extensions(extensions), Describe::Refuse(help), Verify::Refuse)
        }
    }

    /// An output with no thumbnail, which neither the viewer nor `init` uses.
    pub(crate) const fn new(recognise: Recognise, describe: Describe, verify: Verify) -> Self {
        Self {
            recognise,
            describe,
            verify,
            is_output: |_| true,
            is_listed: true,
            thumbnail: |_, _| Err(Blank::Unknown),
            is_lamp: |_| false,
            view_as: None,
            init_as: None,
        }
    }

    /// As far as the name and the first bytes tell. An output that is yet to be built has one too.
    pub fn of(path: &Path) -> &'static Self {
        Self::find(path, true)
    }

    /// The kind of a plain file with this name. The disk is not asked.
    pub fn of_name(path: &Path) -> &'static Self {
        Self::find(path, false)
    }

    fn find(path: &Path, may_read: bool) -> &'static Self {
        let extension = paths::extension(path);
        let fits = |kind: &&Self| match kind.recognise {
            Recognise::Extensions(extensions) => extensions.contains(&extension.as_str()),
            Recognise::Name(test) => test(path),
            Recognise::Content(test) => may_read && test(path),
        };
        KINDS.iter().find(fits).unwrap_or(&UNKNOWN)
    }

    /// What `info` says of the file.
    pub fn describe(&self, path: &Path, tool: &BtfTool) -> Result<Description> {
        let description = match self.describe {
            Describe::Bytes(describe) => image::read(path, &Disk).and_then(|it| describe(&it)),
            Describe::Path(describe) => describe(path),
            Describe::WithTool(describe) => describe(path, tool),
            Describe::Refuse(help) => {
                Err(Error::new("not a file that `info` describes").with_help(help))
            }
        };
        description.map_err(|error| error.in_file(path))
    }

    /// Fails if the file is damaged. Returns the files that belong to it, and are yet to be checked.
    pub fn verify(&self, path: &Path) -> Result<Vec<PathBuf>> {
        let parts = match self.verify {
            Verify::Bytes(read) => {
                image::read(path, &Disk).and_then(|bytes| read(&bytes)).map(|_| Vec::new())
            }
            Verify::Path(verify) => verify(path).map(|()| Vec::new()),
            Verify::WithParts(verify) => verify(path),
            Verify::Refuse => Err(Error::new("not an output, so there is nothing to verify")),
        };
        parts.map_err(|error| error.in_file(path))
    }

    /// Whether `verify` checks the file when it finds it in a folder.
    pub fn is_output(&self, path: &Path) -> bool {
        (self.is_output)(path)
    }

    /// Whether the file is photometry or a baked light. A painted one is an image like any other.
    pub fn is_lamp(&self, path: &Path) -> bool {
        (self.is_lamp)(path)
    }

    /// One picture or more, each within `frame`.
    pub fn thumbnails(&self, path: &Path, frame: Size) -> Drawn {
        // A studio's command can write anything, and a panic must not cost the whole report.
        panic::catch_unwind(|| (self.thumbnail)(path, frame)).unwrap_or(Err(Blank::Unreadable))
    }
}
