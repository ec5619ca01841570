//! File operations that behave alike on every system: a read that a named pipe cannot block, and
//! renames and removals that work on Windows while another program has the file open.

use std::ffi::OsString;
use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, UNIX_EPOCH};

/// How long a file may stay busy. A virus scanner holds a new file for about a second at most.
pub const PATIENCE: Duration = Duration::from_secs(5);
const LONGEST_PAUSE: Duration = Duration::from_millis(100);

/// The metadata of a regular file. Anything else is an error, as it could block a read for ever.
pub fn regular(path: &Path) -> io::Result<Metadata> {
    match fs::metadata(path)? {
        metadata if metadata.is_file() => Ok(metadata),
        metadata if metadata.is_dir() => Err(io::Error::other("it is a folder")),
        _ => Err(io::Error::other("it is not a regular file")),
    }
}

/// Opens a [`regular`] file for reading.
pub fn open(path: &Path) -> io::Result<File> {
    regular(path).and_then(|_| File::open(path))
}

/// The content of a [`regular`] file.
pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    regular(path).and_then(|_| fs::read(path))
}

/// The first `length` bytes of a [`regular`] file, or all of a shorter one.
pub fn read_start(path: &Path, length: u64) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    open(path)?.take(length).read_to_end(&mut start)?;
    Ok(start)
}

/// Moves a file over whatever is at `to`, and tries again while either is busy.
///
/// Where Windows refuses to replace an open file, as on FAT and on network shares, the old file is
/// first moved to [`displaced`]. For that moment there is nothing at `to`.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    retry(|| match fs::rename(from, to) {
        Err(error) if cfg!(windows) && is_busy(&error) && to.is_file() => displace(from, to),
        renamed => renamed,
    })
}

/// Where [`rename`] keeps the old file at `path` until the new one is in place.
pub fn displaced(path: &Path) -> PathBuf {
    hidden(path, ".old.baking")
}

fn displace(from: &Path, to: &Path) -> io::Result<()> {
    let old = displaced(to);
    fs::rename(to, &old)?;
    fs::rename(from, to).inspect_err(|_| drop(fs::rename(&old, to)))?;
    // The new file is in place, so the rename has succeeded whatever happens to the old one.
    let _ = unlink(&old);
    Ok(())
}

/// Removes a file, and tries again while it is busy. Its name is free at once, also if it is open.
pub fn remove_file(path: &Path) -> io::Result<()> {
    retry(|| unlink(path))
}

fn unlink(path: &Path) -> io::Result<()> {
    if !cfg!(windows) || path.is_dir() {
        return fs::remove_file(path);
    }
    // A deleted file can keep its name until the last reader closes it.
    let unique = UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
    let doomed = hidden(path, &format!(".{unique:x}.baking"));
    fs::rename(path, &doomed)?;
    fs::remove_file(&doomed).inspect_err(|_| drop(fs::rename(&doomed, path)))
}

/// `.NAME` and `suffix`, beside `path`.
pub fn hidden(path: &Path, suffix: &str) -> PathBuf {
    let mut name = OsString::from(".");
    name.extend([path.file_name().unwrap_or_default(), suffix.as_ref()]);
    path.with_file_name(name)
}

/// Whether the error may mean only that another program has the file open.
pub fn is_busy(error: &io::Error) -> bool {
    // ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION, ERROR_LOCK_VIOLATION and ERROR_DELETE_PENDING.
    cfg!(windows) && matches!(error.raw_os_error(), Some(5 | 32 | 33 | 303))
        || error.kind() == io::ErrorKind::ResourceBusy
}

/// Repeats `operation` while it finds a file [busy](is_busy), for a few seconds.
pub fn retry<T>(mut operation: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    let (started, mut pause) = (Instant::now(), Duration::from_millis(1));
    loop {
        match operation() {
            Err(error) if is_busy(&error) && started.elapsed() < PATIENCE => {}
            result => return result,
        }
        std::thread::sleep(pause);
        pause = LONGEST_PAUSE.min(2 * pause);
    }
}

/// Whether writing to the file would also change one of another name, as after `cp -al` or `cp -as`.
pub fn is_linked(path: &Path) -> bool {
    let found = fs::metadata(path).ok().and_then(|metadata| Identity::of(path, &metadata));
    path.is_symlink() || found.is_some_and(|found| found.links > 1)
}

/// What the system knows of a file that a program cannot easily put back.
pub struct Identity {
    /// In nanoseconds since 1970, wrapping around after the year 2262.
    pub modified: i64,
    /// When its content or its metadata last changed, in the same units.
    pub changed: i64,
    /// Its inode, or its NTFS file id.
    pub id: u64,
    links: u64,
}

impl Identity {
    /// `metadata` is that of `path`.
    #[cfg(unix)]
    pub fn of(_path: &Path, metadata: &Metadata) -> Option<Self> {
        use std::os::unix::fs::MetadataExt;
        let time = |seconds: i64, nanos| seconds.wrapping_mul(1_000_000_000).wrapping_add(nanos);
        Some(Self {
            modified: time(metadata.mtime(), metadata.mtime_nsec()),
            changed: time(metadata.ctime(), metadata.ctime_nsec()),
            id: metadata.ino(),
            links: metadata.nlink(),
        })
    }

    /// `None` where the file system has no change time, as FAT.
    #[cfg(all(windows, feature = "importers"))]
    #[expect(
        unsafe_code,
        reason = "std lacks these, and without them every build hashes every file"
    )]
    pub fn of(path: &Path, _metadata: &Metadata) -> Option<Self> {
        use std::os::windows::fs::OpenOptionsExt;
        use std::os::windows::io::AsRawHandle;

        use windows_sys::Win32::Storage::FileSystem::{
            BY_HANDLE_FILE_INFORMATION, FILE_BASIC_INFO, FILE_READ_ATTRIBUTES, FileBasicInfo,
            GetFileInformationByHandle, GetFileInformationByHandleEx,
        };

        /// Windows counts in steps of 100 ns from 1601.
        const TICKS_TO_1970: i64 = 116_444_736_000_000_000;

        // With no access to the content, this disturbs no editor and wakes no virus scanner.
        let file = File::options().access_mode(FILE_READ_ATTRIBUTES).open(path).ok()?;
        let (mut times, mut ids) =
            (FILE_BASIC_INFO::default(), BY_HANDLE_FILE_INFORMATION::default());
        let (handle, size) = (file.as_raw_handle(), size_of::<FILE_BASIC_INFO>() as u32);
        // SAFETY: `file` keeps the handle open, and each call gets a structure of the type and the
        // size that it fills.
        let is_known = unsafe {
            GetFileInformationByHandleEx(handle, FileBasicInfo, (&raw mut times).cast(), size) != 0
                && GetFileInformationByHandle(handle, &raw mut ids) != 0
        };
        let time = |ticks: i64| ticks.wrapping_sub(TICKS_TO_1970).wrapping_mul(100);
        (is_known && times.ChangeTime != 0).then(|| Self {
            modified: time(times.LastWriteTime),
            changed: time(times.ChangeTime),
            id: u64::from(ids.nFileIndexHigh) << 32 | u64::from(ids.nFileIndexLow),
            links: ids.nNumberOfLinks.into(),
        })
    }

    #[cfg(not(any(unix, all(windows, feature = "importers"))))]
    pub fn of(_path: &Path, _metadata: &Metadata) -> Option<Self> {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_busy_file_is_tried_again() {
        for (kind, expected) in [(io::ErrorKind::ResourceBusy, 4), (io::ErrorKind::NotFound, 1)] {
            let mut tries = 0;
            let _ = retry(|| {
                tries += 1;
                if tries < 4 { Err(kind.into()) } else { Ok(()) }
            });
            assert_eq!(tries, expected);
        }
    }
}
