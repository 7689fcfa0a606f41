//! The text of a file, and errors that quote it.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::error::InputError;
use super::foreign::binary_format;
use super::inventory::note_read;

/// The limit on a file's size. It is far above any real netlist, and low enough that reading a
/// device or the wrong file soon ends.
const LARGEST_FILE: u64 = 256 << 20;

#[derive(Clone, Debug)]
pub(crate) struct Source {
    path: PathBuf,
    text: String,
}

impl Source {
    /// Text that is said to come from `path`. Every kind of line end becomes `\n`.
    pub fn new(path: impl Into<PathBuf>, text: &str) -> Self {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        Self { path: path.into(), text }
    }

    /// Reads an input. From then on, no output may replace it.
    pub fn read(path: &Path) -> Result<Self, InputError> {
        Self::read_old_output(path).inspect(|_| note_read(path))
    }

    /// Reads a file only to compare it with the output that may replace it.
    pub fn read_old_output(path: &Path) -> Result<Self, InputError> {
        let unreadable = |cause: &dyn Display| {
            InputError::new(format!("cannot read {}: {cause}", path.display()))
        };
        let mut bytes = Vec::new();
        let file = File::open(path).map_err(|error| unreadable(&error))?;
        // A pipe or a device has no length until it is read.
        let length = file.metadata().map_or(0, |metadata| metadata.len());
        if length <= LARGEST_FILE {
            file.take(LARGEST_FILE + 1)
                .read_to_end(&mut bytes)
                .map_err(|error| unreadable(&error))?;
        }
        if length.max(bytes.len() as u64) > LARGEST_FILE {
            return Err(unreadable(&format!("it is larger than {} MiB", LARGEST_FILE >> 20)));
        }
        if let Some(format) = binary_format(&bytes) {
            return Err(unreadable(&format));
        }
        let (text, encoding, damaged) = guess_encoding(&bytes).decode(&bytes);
        if damaged || text.contains('\0') {
            return Err(unreadable(&format!("it is not valid {} text", encoding.name())));
        }
        Ok(Self::new(path, &text))
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The extension in lower case. It is empty if there is none.
    pub fn extension(&self) -> String {
        self.path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
    }

    /// The lines that are not blank, trimmed and without their `#` comments.
    pub fn statements(&self) -> impl Iterator<Item = &str> {
        let code = self.text.lines().map(|line| line.split('#').next().unwrap_or(line).trim());
        code.filter(|statement| !statement.is_empty())
    }

    /// Resolves a path that this file names, relative to the file's own folder.
    pub fn beside(&self, relative: impl AsRef<Path>) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(relative)
    }

    /// An error about the file as a whole.
    pub fn error(&self, message: impl Display) -> InputError {
        InputError::new(format!("{}: {message}", self.path.display()))
    }

    /// An error that points at `part`, which is a slice of [`text`](Self::text).
    pub fn error_at(&self, part: &str, message: impl Display) -> InputError {
        let start = (part.as_ptr() as usize).wrapping_sub(self.text.as_ptr() as usize);
        match self.text.get(start..start.saturating_add(part.len())) {
            Some(_) => self.error_in(start..start + part.len(), message),
            None => self.error(message),
        }
    }

    /// An error that points at a range of bytes, cut short at the end of its first line.
    pub fn error_in(&self, span: Range<usize>, message: impl Display) -> InputError {
        let before = &self.text[..span.start];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let line = self.text[line_start..].split('\n').next().unwrap_or_default();
        let within = span.start - line_start..(span.end - line_start).min(line.len());
        let snippet = Snippet::source(line)
            .line_start(before.matches('\n').count() + 1)
            .path(self.path.display().to_string())
            .annotation(AnnotationKind::Primary.span(within));
        let report = Level::ERROR.no_name().primary_title(message.to_string()).element(snippet);
        InputError::new(Renderer::plain().render(&[report]))
    }
}

/// The encoding to use if there is no byte-order mark. Our formats start with ASCII, so a zero in
/// the first two bytes shows UTF-16.
fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}
