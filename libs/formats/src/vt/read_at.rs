//! Positional reads: how a store reaches its files, wherever they are.

use std::fs::File;
use std::panic::AssertUnwindSafe;
use std::path::PathBuf;
use std::sync::Arc;
use std::{fmt, io};

use crate::{Error, Result};

/// A file that any number of threads read at once, each at its own offset: one on disk, an entry of
/// an archive, or a URL that takes range requests. See [`Store::open_with`](super::Store::open_with).
pub trait ReadAt: Send + Sync {
    /// The length of the file in bytes.
    fn length(&self) -> io::Result<u64>;

    /// Fills all of `bytes` from `offset` on, or fails.
    fn read_exact_at(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()>;
}

impl ReadAt for File {
    fn length(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    #[cfg(unix)]
    fn read_exact_at(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        std::os::unix::fs::FileExt::read_exact_at(self, bytes, offset)
    }

    #[cfg(windows)]
    fn read_exact_at(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        use std::os::windows::fs::FileExt;
        let mut done = 0;
        while done < bytes.len() {
            match self.seek_read(&mut bytes[done..], offset + done as u64)? {
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                count => done += count,
            }
        }
        Ok(())
    }

    #[cfg(not(any(unix, windows)))]
    fn read_exact_at(&self, _: u64, _: &mut [u8]) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

impl ReadAt for [u8] {
    fn length(&self) -> io::Result<u64> {
        Ok(self.len() as u64)
    }

    fn read_exact_at(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        let rest = usize::try_from(offset).ok().and_then(|offset| self.get(offset..));
        io::Read::read_exact(&mut rest.unwrap_or_default(), bytes)
    }
}

/// Implements the trait for types that lead to one that has it.
macro_rules! forward {
    ($(impl $(<$inner:ident>)? for $outer:ty;)*) => {$(
        impl$(<$inner: ReadAt + ?Sized>)? ReadAt for $outer {
            fn length(&self) -> io::Result<u64> {
                (**self).length()
            }

            fn read_exact_at(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
                (**self).read_exact_at(offset, bytes)
            }
        }
    )*};
}

forward! {
    impl for Vec<u8>;
    impl<T> for &T;
    impl<T> for Box<T>;
    impl<T> for Arc<T>;
}

/// An open file of a store. On disk it stays readable when a baker replaces or removes its name.
pub struct OpenFile {
    /// For messages.
    pub path: PathBuf,
    /// As it was when the file was opened.
    pub length: u64,
    file: AssertUnwindSafe<Box<dyn ReadAt>>,
}

impl OpenFile {
    pub fn new(path: PathBuf, opened: io::Result<impl ReadAt + 'static>) -> Result<Self> {
        match opened.and_then(|file| Ok((file.length()?, file))) {
            Ok((length, file)) => Ok(Self { path, length, file: AssertUnwindSafe(Box::new(file)) }),
            Err(error) => Err(Error::io("read", &path, &error)),
        }
    }

    pub fn on_disk(path: &std::path::Path) -> Result<Self> {
        Self::new(path.to_owned(), bakehouse_assets::file_system::open(path))
    }

    pub fn read(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.file
            .read_exact_at(offset, bytes)
            .map_err(|error| Error::io("read", &self.path, &error))
    }

    pub fn read_vec(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.read(offset, &mut bytes).map(|()| bytes)
    }
}

impl fmt::Debug for OpenFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.fmt(f)
    }
}
