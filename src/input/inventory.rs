//! The files that this process has read, so that no output replaces one.
//!
//! The list belongs to the process, as the files do. A machine or a placement is plain data that
//! cannot carry its path to the run that might overwrite it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

static FILES: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

fn files() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    FILES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Records an input. A path that leads to no file, as that of a pipe does, needs no protection.
pub(crate) fn note_read(path: &Path) {
    if let Ok(path) = path.canonicalize() {
        files().insert(path);
    }
}

/// The inputs so far. Those that have been deleted are forgotten, so their names are free again.
pub(crate) fn files_read() -> Vec<PathBuf> {
    let mut files = files();
    files.retain(|path| path.is_file());
    files.iter().cloned().collect()
}
