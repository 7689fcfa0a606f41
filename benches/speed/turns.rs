//! Runs a workload's setups in turns, and prints their rows.

use std::process::{Child, Command, Stdio};

use spectrum::model::Random;

use crate::workload::Workload;
use crate::{Arguments, Result, Sample};

pub const HEADING: &str = "\
| workload | setup | M events/s | against sequential (least to most) | of the ceiling | best against best | peak MB |
|---|---|--:|--:|--:|--:|--:|";

/// A row of the table.
struct Contender {
    name: String,
    /// The commands that run at the same time.
    commands: Vec<Command>,
}

/// The positions of two contenders that every turn has.
const SEQUENTIAL: usize = 0;
const CEILING: usize = 1;

/// A sample for each contender, or `None` where it failed.
type Turn = Vec<Option<Sample>>;

/// The command that makes one run. Each run has a process of its own, so that it pays for its own
/// page faults and has its own peak of memory.
pub fn once(workload: Workload, setup: &str) -> Result<Command> {
    let program = std::env::current_exe()?;
    let mut command = Command::new(&program);
    if let [_, ranks, "mpi", ..] = setup.split([':', '@']).collect::<Vec<_>>()[..] {
        if !cfg!(feature = "mpi") {
            return Err(format!("`{setup}` needs `--features mpi`").into());
        }
        command = Command::new("mpirun");
        command.args(["-np", ranks]).arg(program);
    }
    command.args([&workload.name(), "--once", "--setups", setup]);
    Ok(command)
}

/// Runs the commands side by side. Their rates add up, as if they had shared one run's work.
pub fn sample(commands: &mut [Command]) -> Option<Sample> {
    let start =
        |command: &mut Command| command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
    let finish = |child: Child| serde_json::from_slice(&child.wait_with_output().ok()?.stdout).ok();
    let children: Vec<_> = commands.iter_mut().map(start).collect();
    let samples: Vec<Option<Sample>> =
        children.into_iter().map(|child| finish(child.ok()?)).collect();
    let add = |a: Sample, b: Sample| Sample {
        wall_seconds: (a.wall_seconds.recip() + b.wall_seconds.recip()).recip(),
        peak_megabytes: None,
        ..a
    };
    samples.into_iter().collect::<Option<Vec<_>>>()?.into_iter().reduce(add)
}

fn contenders(workload: Workload, arguments: &Arguments) -> Result<Vec<Contender>> {
    let setups = match arguments.setups.is_empty() {
        true => workload.setups().to_vec(),
        false => arguments.setups.iter().map(String::as_str).collect(),
    };
    let sequential = || once(workload, "sequential");
    let mut all =
        vec![("sequential", vec![sequential()?]), ("ceiling", vec![sequential()?, sequential()?])];
    for setup in setups {
        all.push((setup, vec![once(workload, setup)?]));
    }
    for other in arguments.against.iter().filter(|_| workload.file().exists()) {
        let (name, line) = other.split_once('=').ok_or("expected NAME=COMMAND")?;
        let mut words = line.split_whitespace();
        let mut command = Command::new(words.next().ok_or("expected a command")?);
        command.args(words).arg(workload.file());
        all.push((name, vec![command]));
    }
    Ok(all.into_iter().map(|(name, commands)| Contender { name: name.into(), commands }).collect())
}

/// Times one workload under each setup, and prints their rows. The setups take turns, so that a
/// slow spell of the machine falls on all alike. Each turn has a new order, since a run that
/// follows a single-threaded one finds the other core asleep.
pub fn measure(workload: Workload, arguments: &Arguments) -> Result<()> {
    let mut contenders = contenders(workload, arguments)?;
    let (mut turns, mut random) = (Vec::new(), Random::new(1, 0));
    for _ in 0..arguments.runs {
        let mut order: Vec<usize> = (0..contenders.len()).collect();
        order.sort_by_cached_key(|_| random.bits());
        let mut turn: Turn = order.iter().map(|_| None).collect();
        for index in order {
            turn[index] = sample(&mut contenders[index].commands);
        }
        turns.push(turn);
    }
    for (index, Contender { name, .. }) in contenders.iter().enumerate() {
        let is_wrong = |(reference, own): (&Sample, &Sample)| {
            own.digest.is_some() && own.digest != reference.digest
        };
        if pairs(&turns, SEQUENTIAL, index).any(is_wrong) {
            return Err(format!("{name} gave the wrong digest on {}", workload.name()).into());
        }
        let failed = match turns.len() - pairs(&turns, SEQUENTIAL, index).count() {
            0 => String::new(),
            failed => format!(" ({failed} did not finish)"),
        };
        let cells = cells(&turns, index).unwrap_or_default().join(" | ");
        println!("| {} | {name}{failed} | {cells} |", workload.name());
    }
    Ok(())
}

/// The samples of two contenders, from each turn in which both finished.
fn pairs(turns: &[Turn], base: usize, own: usize) -> impl Iterator<Item = (&Sample, &Sample)> {
    turns.iter().filter_map(move |turn| turn[base].as_ref().zip(turn[own].as_ref()))
}

/// A contender's figures, or `None` if it never finished.
fn cells(turns: &[Turn], index: usize) -> Option<[String; 5]> {
    let column = |base, figure: fn(&Sample, &Sample) -> Option<f64>| {
        spread(pairs(turns, base, index).filter_map(|(base, own)| figure(base, own)).collect())
    };
    let gain = |base: &Sample, own: &Sample| Some(base.wall_seconds / own.wall_seconds);
    let [_, rate, _] =
        column(SEQUENTIAL, |base, own| Some(base.committed as f64 / own.wall_seconds / 1e6))?;
    let ([least, median, most], [_, share, _]) =
        (column(SEQUENTIAL, gain)?, column(CEILING, gain)?);
    // The fastest runs are those that the machine disturbed least.
    let [base_fastest, ..] = column(SEQUENTIAL, |base, _| Some(base.wall_seconds))?;
    let [own_fastest, ..] = column(SEQUENTIAL, |_, own| Some(own.wall_seconds))?;
    let memory = column(SEQUENTIAL, |_, own| own.peak_megabytes);
    Some([
        format!("{rate:.0$}", if rate < 0.1 { 4 } else { 2 }),
        format!("{median:.2} ({least:.2} to {most:.2})"),
        format!("{share:.2}"),
        format!("{:.2}", base_fastest / own_fastest),
        memory.map(|[_, median, _]| format!("{median:.0}")).unwrap_or_default(),
    ])
}

/// The least, the median and the greatest of the figures, or `None` if there are none.
pub fn spread(mut figures: Vec<f64>) -> Option<[f64; 3]> {
    figures.sort_by(f64::total_cmp);
    Some([*figures.first()?, figures[figures.len() / 2], *figures.last()?])
}
