//! The command line's grammar.

use std::num::NonZeroU32;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use super::options::{EngineName, Layout, Runs, Settings, VIRTUAL_WORKERS, seconds};
use super::run_arguments::RunArguments;
use crate::report::Format;
use crate::study::tune::Budget;

/// A parallel discrete-event simulator in which the synchronisation protocol is data.
///
/// A PROTOCOL is a name from `spectrum list`, or the path of a descriptor.
#[derive(Parser)]
#[command(name = "spectrum", version)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
#[allow(clippy::large_enum_variant, reason = "a process has one command")]
pub(super) enum Command {
    /// List the built-in protocols by their nine design variables
    List {
        #[arg(long, value_enum, default_value_t)]
        format: Format,
    },
    /// Say in plain words what a protocol does, and what it needs from a model
    Explain(ExplainArguments),
    /// Say how two protocols differ; the exit status is 1 if they do
    Diff(DiffArguments),
    /// Try a protocol on generated models and hostile schedules; the exit status is 1 if it goes wrong
    Audit(AuditArguments),
    /// Show the 512 cells of the design space, and run them all on a scenario
    Atlas(AtlasArguments),
    /// Check descriptors, scenarios, machine files, netlists and topologies, without running them
    Check(CheckArguments),
    /// Run a scenario
    Run(RunArguments),
    /// Run a scenario under many protocols, and compare each with a sequential run
    Compare(CompareArguments),
    /// Find a scenario's critical path, and the bound on its speed-up
    Analyze(AnalyzeArguments),
    /// Run every combination of some fields' values, over several seeds
    Sweep(SweepArguments),
    /// Search the design space for the fastest accurate protocol
    Tune(TuneArguments),
    /// Measure this computer's costs for a scenario, as --machine here does, and print the machine file
    Calibrate(CalibrateArguments),
    /// Tell, step by step, what a protocol does on a tiny scenario
    Snapshot(SnapshotArguments),
    /// Look for the bugs in a model that ruin parallel runs
    Verify(VerifyArguments),
    /// Make a crate with a model, a scenario, a descriptor and tests, to start your own from
    New(NewArguments),
}

impl Command {
    /// The options of its runs, if it takes any.
    pub fn settings(&self) -> Option<&Settings> {
        match self {
            Self::Diff(DiffArguments { settings, .. })
            | Self::Atlas(AtlasArguments { settings, .. })
            | Self::Run(RunArguments { settings, .. })
            | Self::Analyze(AnalyzeArguments { settings, .. })
            | Self::Tune(TuneArguments { settings, .. })
            | Self::Snapshot(SnapshotArguments { settings, .. }) => Some(settings),
            Self::Compare(CompareArguments { runs, .. })
            | Self::Sweep(SweepArguments { runs, .. })
            | Self::Verify(VerifyArguments { runs, .. }) => Some(&runs.settings),
            Self::List { .. }
            | Self::Explain(_)
            | Self::Audit(_)
            | Self::Check(_)
            | Self::Calibrate(_)
            | Self::New(_) => None,
        }
    }
}

#[derive(Args)]
pub(super) struct ExplainArguments {
    pub protocol: String,
    /// Instead, print its descriptor with nothing left to inherit
    #[arg(long, conflicts_with_all = ["format", "scenario"])]
    pub ron: bool,
    /// Also tell what will really run on this scenario
    #[arg(long)]
    pub scenario: Option<PathBuf>,
    /// [default: 4]
    #[arg(long, value_name = "N", requires = "scenario")]
    pub workers: Option<u32>,
    #[command(flatten)]
    pub layout: Layout,
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
}

#[derive(Args)]
pub(super) struct DiffArguments {
    #[arg(value_name = "A")]
    pub first: String,
    #[arg(value_name = "B")]
    pub second: String,
    /// Also run both on this scenario, to find the step at which they part
    #[arg(long)]
    pub scenario: Option<PathBuf>,
    /// [default: 2]
    #[arg(long, value_name = "N", requires = "scenario")]
    pub workers: Option<u32>,
    #[command(flatten)]
    pub settings: Settings,
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
}

#[derive(Args)]
pub(super) struct AuditArguments {
    pub protocol: String,
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = clap::value_parser!(u32).range(1..))]
    pub cases: u32,
    /// The number of the first case
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// Run only this case, as an earlier audit printed it
    #[arg(long, conflicts_with_all = ["cases", "seed"])]
    pub case: Option<String>,
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
}

#[derive(Args)]
pub(super) struct AtlasArguments {
    /// Run every point on this scenario
    #[arg(group = "subject")]
    pub scenario: Option<PathBuf>,
    /// The same, as `explain` and `diff` spell it
    #[arg(long = "scenario", value_name = "SCENARIO", group = "subject")]
    pub named_scenario: Option<PathBuf>,
    /// Write each point's descriptor into this folder
    #[arg(long, value_name = "DIR")]
    pub save: Option<PathBuf>,
    /// Also write a page with a map of the speed-ups
    #[arg(long, value_name = "FILE", requires = "subject")]
    pub html: Option<PathBuf>,
    #[arg(long, value_enum, default_value = "virtual")]
    pub engine: EngineName,
    /// [default: 4, or one for each core on threads or with --machine here]
    #[arg(long, value_name = "N", requires = "subject")]
    pub workers: Option<u32>,
    #[command(flatten)]
    pub settings: Settings,
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
}

#[derive(Args)]
pub(super) struct CheckArguments {
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<String>,
    /// Also check that each protocol can run this scenario
    #[arg(long)]
    pub scenario: Option<PathBuf>,
    /// The workers to check the scenario for
    #[arg(long, value_name = "N", default_value_t = VIRTUAL_WORKERS)]
    pub workers: u32,
}

#[derive(Args)]
pub(super) struct NewArguments {
    /// A folder that is empty or does not exist yet; the crate takes its name
    pub dir: PathBuf,
    /// The checkout of Spectrum that the crate depends on [default: the one that this program was built from]
    #[arg(long, value_name = "CHECKOUT")]
    pub path: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct CompareArguments {
    /// [default: a built-in torus of queues]
    pub scenario: Option<PathBuf>,
    #[command(flatten)]
    pub runs: Runs,
    /// Runs of each protocol, which give a spread [default: 1, or 3 on threads]
    #[arg(long, value_name = "N", value_parser = replicates)]
    pub repeats: Option<NonZeroU32>,
    /// Leave out the closing runs on this computer's threads, so that the output is repeatable
    #[arg(long)]
    pub no_here: bool,
    /// Also write a page with charts and space-time diagrams
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct AnalyzeArguments {
    pub scenario: PathBuf,
    /// Also weigh each event by the time that its handler takes on this computer
    #[arg(long)]
    pub measured: bool,
    /// The workers to find the bound for
    #[arg(long, value_name = "N", default_value_t = VIRTUAL_WORKERS)]
    pub workers: u32,
    #[command(flatten)]
    pub settings: Settings,
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
}

#[derive(Args)]
pub(super) struct SweepArguments {
    pub scenario: PathBuf,
    /// A field of the scenario, the descriptor or the machine, or else workers, protocol, machine or placement
    #[arg(long, required = true, value_name = "KEY=A,B,...")]
    pub vary: Vec<String>,
    /// Runs of each point, on consecutive seeds [default: 5, or 1 if the seed varies]
    #[arg(long, value_name = "N", value_parser = replicates, alias = "repeats")]
    pub seeds: Option<NonZeroU32>,
    /// Run the scenario's warm-up once for each seed, and branch every point from its end
    #[arg(long)]
    pub branch: bool,
    /// Keep the finished rows here: as JSON if it ends in .json, and otherwise as CSV
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Also write a page with the curves
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    #[command(flatten)]
    pub runs: Runs,
}

#[derive(Args)]
pub(super) struct TuneArguments {
    pub scenario: PathBuf,
    /// Write the winner's descriptor here
    #[arg(long, value_name = "FILE")]
    pub save: PathBuf,
    /// What to try beyond the catalogue: a number of points, or of seconds as in 90s
    #[arg(long, value_name = "N|Ns", value_parser = budget, default_value = "200")]
    pub budget: Budget,
    /// Descriptors of your own, which run after the catalogue and which the search also starts from
    #[arg(long, value_delimiter = ',', value_name = "A,B,...", alias = "protocol")]
    pub protocols: Vec<String>,
    #[arg(long, value_enum, default_value = "virtual")]
    pub engine: EngineName,
    /// [default: 4, or one for each core on threads or with --machine here]
    #[arg(long, value_name = "N")]
    pub workers: Option<u32>,
    #[command(flatten)]
    pub settings: Settings,
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
}

#[derive(Args)]
pub(super) struct CalibrateArguments {
    /// The scenario whose events are timed [default: a built-in PHOLD]
    pub scenario: Option<PathBuf>,
    /// Also write the machine file here
    #[arg(long, value_name = "FILE")]
    pub save: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct VerifyArguments {
    pub scenario: PathBuf,
    #[command(flatten)]
    pub runs: Runs,
}

#[derive(Args)]
pub(super) struct SnapshotArguments {
    /// Several need --dir
    #[arg(required = true, value_name = "PROTOCOL")]
    pub protocols: Vec<String>,
    /// [default: a built-in ring of four queues]
    #[arg(long)]
    pub scenario: Option<PathBuf>,
    /// Compare with this file; on a change, show a diff and exit with status 1
    #[arg(long, value_name = "FILE")]
    pub check: Option<PathBuf>,
    /// Compare each protocol with DIR/NAME.snap; if any differs or is missing, exit with status 1
    #[arg(long, conflicts_with = "check")]
    pub dir: Option<PathBuf>,
    /// Write the files of --dir that differ or are missing
    #[arg(long, requires = "dir", conflicts_with = "check")]
    pub update: bool,
    /// Pass over the first N steps
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub skip: u64,
    /// Start ten steps before the first that has this text, as in "cancelled back"
    #[arg(long, value_name = "TEXT")]
    pub around: Option<String>,
    /// The steps to tell [default: 120]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    pub steps: Option<u32>,
    /// Only the virtual engine is repeatable
    #[arg(long, value_parser = ["virtual"], default_value = "virtual")]
    engine: String,
    /// [default: 2]
    #[arg(long, value_name = "N")]
    pub workers: Option<u32>,
    #[command(flatten)]
    pub settings: Settings,
}

fn replicates(text: &str) -> Result<NonZeroU32, &'static str> {
    text.parse().ok().filter(|count: &NonZeroU32| count.get() <= 1000).ok_or("expected 1 to 1000")
}

fn budget(text: &str) -> Result<Budget, &'static str> {
    match text.strip_suffix('s') {
        Some(number) => seconds(number).map(Budget::Time),
        None => text
            .parse()
            .map(|count: u32| Budget::Candidates(count as usize))
            .map_err(|_| "expected a number of points, or of seconds as in 90s"),
    }
}
