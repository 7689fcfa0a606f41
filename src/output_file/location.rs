//! Where a path leads, however it is spelt, and the names that writing to it also takes.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::{fs, io};

/// Linux follows this many symbolic links before it takes them for a loop.
const MOST_LINKS: usize = 40;

/// A name in a folder. There need not be a file of that name yet.
pub(super) struct Location {
    /// The absolute path, whose last part is no symbolic link.
    pub path: PathBuf,
    folder: FileId,
    file: Option<FileId>,
}

impl Location {
    /// Follows symbolic links, even if the last one leads to no file. Fails if the folder is missing.
    pub fn of(path: &Path) -> io::Result<Self> {
        let mut hops = hops(path);
        let last = hops.by_ref().take(MOST_LINKS + 1).last().unwrap_or_default();
        if hops.next().is_some() {
            return Err(io::Error::other("its symbolic links form a loop"));
        }
        // The system is asked about the path as it was given, so that a link which it refuses to
        // follow, such as a stranger's in a shared folder, is not followed here either.
        let file = match FileId::of(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            other => Some(other?),
        };
        let is_folder =
            last.to_string_lossy().trim_end_matches('.').ends_with(std::path::is_separator);
        let whole = std::path::absolute(last)?;
        let (folder, name) = (whole.parent().zip(whole.file_name()))
            .filter(|_| !is_folder)
            .ok_or(io::ErrorKind::IsADirectory)?;
        let folder = folder.canonicalize()?;
        Ok(Self { path: folder.join(name), folder: FileId::of(&folder)?, file })
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    fn name(&self) -> &OsStr {
        self.path.file_name().unwrap_or_default()
    }

    /// Whether both are one name, or two names of one file.
    pub fn is_same(&self, other: &Self) -> bool {
        self.file.is_some() && self.file == other.file
            || self.folder == other.folder && self.name() == other.name()
    }

    /// How the name of each draft of this file starts.
    pub fn draft_prefix(&self) -> String {
        format!(".spectrum-{:08x}-", crc32fast::hash(self.name().as_encoded_bytes()))
    }

    /// Whether `other` would be taken for an abandoned draft of this file, and so be deleted.
    pub fn has_draft(&self, other: &Self) -> bool {
        self.folder == other.folder
            && other.name().as_encoded_bytes().starts_with(self.draft_prefix().as_bytes())
    }
}

/// What all the names of one file or folder have in common.
#[derive(PartialEq)]
struct FileId {
    #[cfg(unix)]
    device_and_inode: (u64, u64),
    #[cfg(not(unix))]
    canonical_path: PathBuf,
}

impl FileId {
    #[cfg(unix)]
    fn of(path: &Path) -> io::Result<Self> {
        use std::os::unix::fs::MetadataExt;
        fs::metadata(path).map(|file| Self { device_and_inode: (file.dev(), file.ino()) })
    }

    #[cfg(not(unix))]
    fn of(path: &Path) -> io::Result<Self> {
        path.canonicalize().map(|canonical_path| Self { canonical_path })
    }
}

/// The path, and then the target of each symbolic link in turn. It never ends if they form a loop.
fn hops(path: &Path) -> impl Iterator<Item = PathBuf> {
    let follow = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), follow)
}

/// Whether `path` must be written in place: it is a device, a pipe, or a file that the shell has
/// opened, such as `/dev/stdout`.
pub(super) fn is_stream(path: &Path) -> bool {
    let opened = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"];
    hops(path).take(MOST_LINKS).any(|hop| opened.iter().any(|name| hop.starts_with(name)))
        || is_special(path)
}

/// Whether something other than a plain file is there, so that writing to it can lose no data.
pub(super) fn is_special(path: &Path) -> bool {
    path.exists() && !path.is_file()
}

/// The name under which an unfinished version of the file at `path` is kept.
#[cfg(feature = "cli")]
pub(super) fn partial(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".partial");
    name.into()
}
