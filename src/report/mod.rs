//! Turns results into tables, JSON, CSV, HTML pages and traces.
//!
//! Each kind of result has a file, whose functions take a finished result and return a `String`.
//! They run nothing and do no I/O, so the command line alone decides where the text goes. They
//! share [`mod@format`] and [`wording`], so that all reports lay out and round their figures alike.

mod advice;
mod analysis;
mod atlas;
mod audit;
mod catalogue;
mod comparison;
mod difference;
mod explanation;
mod findings;
mod format;
mod here;
mod html;
mod perfetto;
mod replications;
mod run;
mod suite;
mod sweep;
mod tuning;
mod verification;
mod wording;

pub(crate) use advice::advice;
pub(crate) use analysis::analysis;
pub(crate) use atlas::atlas;
pub(crate) use audit::audit;
pub(crate) use catalogue::catalogue;
pub(crate) use comparison::comparison;
pub(crate) use difference::difference;
pub(crate) use explanation::explanation;
pub(crate) use findings::findings;
pub(crate) use format::Format;
pub(crate) use here::recommendation;
pub(crate) use html::{Page, atlas_page};
pub(crate) use perfetto::trace;
pub(crate) use replications::replications;
pub(crate) use run::{adjustments, run};
pub(crate) use suite::{changes, suite};
pub(crate) use sweep::sweep;
pub(crate) use tuning::{descriptor, tuning};
pub(crate) use verification::verification;
pub(crate) use wording::figure;
