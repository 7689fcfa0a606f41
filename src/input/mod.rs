//! Reading users' files: decoding them, parsing RON, and pointing at mistakes.
//!
//! Every reader starts from a [`Source`], which has already dealt with encodings and line ends, and
//! keeps the text so that any later error can quote the line at fault.

mod controls;
mod error;
mod foreign;
mod inventory;
mod names;
mod ron_edit;
mod ron_file;
mod ron_slips;
mod source;

pub(crate) use controls::escape_controls;
#[cfg(feature = "cli")]
pub(crate) use controls::is_control;
pub use error::InputError;
pub(crate) use inventory::{files_read, note_read};
pub(crate) use names::{alternatives, names_a_file, quoted, suggestion};
pub(crate) use ron_edit::on_one_line;
#[cfg(feature = "cli")]
pub(crate) use ron_edit::split_values;
pub(crate) use ron_slips::RonMistake;
pub(crate) use source::Source;
