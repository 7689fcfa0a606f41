//! The options of `run`.

use std::num::NonZeroU32;
use std::path::PathBuf;

use clap::Args;

use super::options::{EngineName, Settings};
use crate::report::Format;

#[derive(Args)]
pub(super) struct RunArguments {
    pub scenario: PathBuf,
    /// [default: auto]
    #[arg(long)]
    pub protocol: Option<String>,
    /// End at this time, in place of the scenario's; with --resume, it extends the run
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    pub end: Option<f64>,
    /// Leave what happens before this time out of the results
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    pub warm_up: Option<f64>,
    /// Run this many independent seeds on all cores, and give 95% confidence intervals
    #[arg(long, value_name = "N", value_parser = replications)]
    #[arg(conflicts_with_all = ["output", "log", "adjustments", "trace", "checkpoint", "resume"])]
    pub replications: Option<NonZeroU32>,
    /// Keep pace with the wall clock, at this many model units a second
    #[arg(
        long,
        value_name = "UNITS_PER_SECOND",
        allow_negative_numbers = true,
        conflicts_with = "replications"
    )]
    pub real_time: Option<f64>,
    #[command(flatten)]
    pub log: LogArguments,
    /// Write the model's output here
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write each change that an adaptive protocol makes here, as CSV
    #[arg(long, value_name = "FILE")]
    pub adjustments: Option<PathBuf>,
    /// Write the start of a virtual run here, as a trace for Perfetto
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// Save the run here on Ctrl-C, and as often as --checkpoint-every says, or else at its end time
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// The simulated time between checkpoints, in model units
    #[arg(long, value_name = "TIME", requires = "checkpoint", allow_negative_numbers = true)]
    pub checkpoint_every: Option<f64>,
    /// Go on from a checkpoint, under any protocol, engine and workers
    #[arg(long, value_name = "FILE")]
    pub resume: Option<PathBuf>,
    /// Let the resumed run have other parameters than the one that saved the checkpoint
    #[arg(long, requires = "resume")]
    pub branch: bool,
    /// [default: threads, or virtual with --trace]
    #[arg(long, value_enum)]
    pub engine: Option<EngineName>,
    /// [default: one for each core or rank, or 4 on a virtual machine other than here]
    #[arg(long, value_name = "N")]
    pub workers: Option<u32>,
    #[command(flatten)]
    pub settings: Settings,
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
}

#[derive(Args)]
pub(super) struct LogArguments {
    /// Write a line here for each committed event: its time, LP, sender and payload
    #[arg(long = "log", id = "log", value_name = "FILE")]
    pub file: Option<PathBuf>,
    /// Log only the events of these LPs: names, ids, groups, or ranges as in 8..16
    #[arg(long, value_name = "A,B,...", value_delimiter = ',', requires = "log", alias = "log-lp")]
    pub log_lps: Vec<String>,
    /// Log only the events at this time or later
    #[arg(long, value_name = "TIME", requires = "log", allow_negative_numbers = true)]
    pub log_from: Option<f64>,
    /// Log only the events before this time
    #[arg(long, value_name = "TIME", requires = "log", allow_negative_numbers = true)]
    pub log_until: Option<f64>,
}

fn replications(text: &str) -> Result<NonZeroU32, &'static str> {
    text.parse()
        .ok()
        .filter(|count: &NonZeroU32| count.get() <= 1_000_000)
        .ok_or("expected 1 to 1000000")
}
