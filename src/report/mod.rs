//! Turns results into tables, JSON, CSV, pages and traces.

mod analysis;
mod catalogue;
mod comparison;
mod findings;
mod format;
mod html;
mod perfetto;
mod run;
mod sweep;
mod tuning;
mod verification;
mod wording;

pub(crate) use analysis::analysis;
pub(crate) use catalogue::catalogue;
pub(crate) use comparison::comparison;
pub(crate) use findings::findings;
pub(crate) use format::Format;
pub(crate) use html::Page;
pub(crate) use perfetto::trace;
pub(crate) use run::{adjustments, run};
pub(crate) use sweep::sweep;
pub(crate) use tuning::{descriptor, tuning};
pub(crate) use verification::verification;
pub(crate) use wording::figure;
