//! Refuses an output that would land on an input, or on another output.

use std::path::{Path, PathBuf};

#[cfg(feature = "cli")]
use super::location::partial;
use super::location::{Location, is_special, is_stream};
use crate::error::Error;
use crate::input::files_read;

/// The files that are spoken for. Make it after the last input has been read.
pub(crate) struct Claims(Vec<Claim>);

struct Claim {
    /// The path as the user knows it.
    path: PathBuf,
    location: Location,
    access: Access,
    /// Who has it, in words that can follow "which".
    holder: String,
}

#[derive(Clone, Copy, PartialEq)]
enum Access {
    Read,
    /// It is written in place, as the file behind `/dev/stdout` is. Several outputs may do that.
    Append,
    /// It is written as a draft, which then takes its name.
    Replace,
}

impl Claim {
    /// There is none on a device or a pipe, which all may share. Nor is there one on a path that
    /// leads nowhere, since the attempt to open it gives the better error.
    fn new(path: &Path, access: Access, holder: String) -> Option<Self> {
        let location = Location::of(path).ok().filter(|_| !is_special(path))?;
        Some(Self { path: path.into(), location, access, holder })
    }

    fn is_same_file(&self, other: &Self) -> bool {
        let is_shared = self.access == Access::Append && other.access == Access::Append;
        self.location.is_same(&other.location) && !is_shared
    }

    fn has_draft(&self, other: &Self) -> bool {
        self.access == Access::Replace && self.location.has_draft(&other.location)
    }
}

impl Claims {
    /// The claims of every file that this process has read. `reader` is what an error calls it.
    pub fn of_inputs(reader: &str) -> Self {
        let claim = |path: &PathBuf| Claim::new(path, Access::Read, format!("{reader} reads"));
        Self(files_read().iter().filter_map(claim).collect())
    }

    /// The claims of a command: its inputs, and the files to which the shell has sent what it prints.
    #[cfg(feature = "cli")]
    pub fn of_command() -> Self {
        let mut claims = Self::of_inputs("the command");
        for (path, name) in [("/dev/stdout", "output"), ("/dev/stderr", "error")] {
            let holder = format!("is the command's standard {name}");
            claims.0.extend(Claim::new(path.as_ref(), Access::Append, holder));
        }
        claims
    }

    /// Claims the file that `writer` is to write, unless it is spoken for.
    pub fn write(&mut self, writer: &str, path: &Path) -> Result<(), Error> {
        self.add(writer, path, format!("{writer} writes"))
    }

    /// The same for an option that the user may have left out.
    #[cfg(feature = "cli")]
    pub fn write_option(&mut self, option: &str, path: &Option<PathBuf>) -> Result<(), Error> {
        path.iter().try_for_each(|path| self.write(&format!("`{option}`"), path))
    }

    /// The same for a file that is [set aside](super::OutputFile::set_aside) if its run does not
    /// finish. It takes both names.
    #[cfg(feature = "cli")]
    pub fn write_or_set_aside(
        &mut self,
        option: &str,
        path: &Option<PathBuf>,
    ) -> Result<(), Error> {
        self.write_option(option, path)?;
        let file = path.as_deref().filter(|path| !is_stream(path));
        let Some(location) = file.and_then(|path| Location::of(path).ok()) else { return Ok(()) };
        self.add(
            &format!("if the run does not finish, `{option}`"),
            &partial(&location.path),
            format!("`{option}` writes if the run does not finish"),
        )
    }

    /// Claims the checkpoint that a run resumes, unless the run saves to the same file. A later
    /// checkpoint may replace it, though nothing else may. Call it before any output is claimed.
    #[cfg(feature = "cli")]
    pub fn resume(&mut self, resumed: &Option<PathBuf>, saved: &Option<PathBuf>) {
        let replaced = saved.as_deref().and_then(|path| Location::of(path).ok());
        let resumed = (resumed.as_deref())
            .and_then(|path| Claim::new(path, Access::Read, "the command reads".into()))
            .filter(|claim| !replaced.is_some_and(|saved| saved.is_same(&claim.location)));
        self.0.extend(resumed);
    }

    fn add(&mut self, writer: &str, path: &Path, holder: String) -> Result<(), Error> {
        let access = if is_stream(path) { Access::Append } else { Access::Replace };
        let Some(new) = Claim::new(path, access, holder) else { return Ok(()) };
        for old in &self.0 {
            let (own, other, holder) = (path.display(), old.path.display(), &old.holder);
            let harm = if new.is_same_file(old) {
                format!("would replace {own}, which {holder}")
            } else if new.has_draft(old) {
                format!("would take {other} for an old draft and delete it, which {holder}")
            } else if old.has_draft(&new) {
                format!("would write {own}, the name of a draft of {other}, which {holder}")
            } else {
                continue;
            };
            return Err(Error::Invalid(format!("{writer} {harm}")));
        }
        self.0.push(new);
        Ok(())
    }
}
