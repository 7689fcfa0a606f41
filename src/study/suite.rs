//! A folder of snapshots, as a test suite.

use std::collections::HashMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::snapshot::Snapshot;
use crate::error::Error;
use crate::input::Source;
use crate::output_file::{Claims, OutputFile};

const EXTENSION: &str = "snap";

/// What some protocols do now, beside what a folder holds as `NAME.snap` for each.
///
/// ```
/// use spectrum::{Protocol, study::{Snapshot, Suite}};
///
/// let folder = tempfile::tempdir()?;
/// let snapshots = [Snapshot::of(&Protocol::named("cmb")?)];
/// Suite::run(&folder, &snapshots)?.update()?;
/// assert!(Suite::run(&folder, &snapshots)?.passed());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Suite {
    /// One for each snapshot, in order.
    pub cases: Vec<Case>,
    /// The `.snap` files in the folder that belong to none of them.
    pub unclaimed: Vec<PathBuf>,
}

/// One protocol's snapshot in a [`Suite`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Case {
    /// Its file.
    pub path: PathBuf,
    /// What the file holds, or `None` if there is no such file.
    pub stored: Option<String>,
    /// What the protocol does now.
    pub now: String,
}

impl Case {
    pub(crate) fn of(path: PathBuf, now: String) -> Result<Self, Error> {
        // An editor may have changed the line ends, or the blank lines at the end.
        let text = |path: &Path| match Source::read_old_output(path) {
            Ok(source) => Ok(source.text().trim_end().to_owned() + "\n"),
            // A damaged file has changed like any other, so that an update can replace it.
            Err(error) if path.is_file() => {
                File::open(path).map(|_| format!("{error}\n")).map_err(|_| error)
            }
            Err(error) => Err(error),
        };
        Ok(Self { stored: path.exists().then(|| text(&path)).transpose()?, path, now })
    }

    /// Whether the file holds what the protocol does now.
    pub fn passed(&self) -> bool {
        self.stored.as_ref() == Some(&self.now)
    }
}

impl Suite {
    /// Takes each snapshot, and reads its file. It writes nothing, and the folder need not exist.
    pub fn run(folder: impl AsRef<Path>, snapshots: &[Snapshot]) -> Result<Self, Error> {
        let folder = folder.as_ref();
        let (paths, mut unclaimed) = (paths(folder, snapshots)?, stored_in(folder)?);
        unclaimed.retain(|file| !paths.contains(file));
        let cases = paths
            .into_iter()
            .zip(snapshots)
            .map(|(path, snapshot)| Case::of(path, snapshot.text()?));
        Ok(Self { cases: cases.collect::<Result<_, _>>()?, unclaimed })
    }

    /// Whether every case has passed. Unclaimed files do not count.
    pub fn passed(&self) -> bool {
        self.cases.iter().all(Case::passed)
    }

    /// Writes the file of each case that has not passed, and makes the folder if need be. It removes nothing.
    pub fn update(&self) -> Result<(), Error> {
        let mut claims = Claims::of_inputs("this program");
        self.cases.iter().try_for_each(|case| claims.write("a snapshot", &case.path))?;
        for Case { path, now, .. } in self.cases.iter().filter(|case| !case.passed()) {
            let made = path.parent().map_or(Ok(()), fs::create_dir_all);
            made.map_err(|error| {
                Error::Invalid(format!("cannot make the folder of {path:?}: {error}"))
            })?;
            OutputFile::create(path)?.put(now)?;
        }
        Ok(())
    }
}

/// Each snapshot's file. A name must not lead out of the folder, nor share a file on a disk that ignores case.
fn paths(folder: &Path, snapshots: &[Snapshot]) -> Result<Vec<PathBuf>, Error> {
    let mut taken = HashMap::new();
    let path = |name: &str| {
        if name.is_empty() || name.contains(|c: char| c.is_control() || r#"/\:*?"<>|"#.contains(c))
        {
            return Err(Error::Invalid(format!(
                "the protocol {name:?} needs a `name` that a file can have"
            )));
        }
        match taken.insert(name.to_lowercase(), name.to_owned()) {
            Some(other) => Err(Error::Invalid(format!(
                "two protocols, named {other:?} and {name:?}, would share one file: change the `name` in a descriptor"
            ))),
            None => Ok(folder.join(format!("{name}.{EXTENSION}"))),
        }
    };
    snapshots.iter().map(Snapshot::name).map(path).collect()
}

fn stored_in(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let listing =
        fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> = match listing {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
        other => other.map_err(|error| {
            Error::Invalid(format!("cannot read the folder {folder:?}: {error}"))
        })?,
    };
    files.retain(|file| file.extension().is_some_and(|extension| extension == EXTENSION));
    files.sort_unstable();
    Ok(files)
}
