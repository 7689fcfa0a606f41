//! What a comparison's figures say, in plain sentences.

use super::wording::{basis, figure, listed, percent, whole_percent, workers};
use crate::engine::TimeSpent;
use crate::study::Trial;

/// Speed-ups within this share of each other are a tie.
const LEVEL: f64 = 0.01;

/// The ways to lose time, in the order of [`TimeSpent::shares`] without its first entry, useful
/// work. Each completes "it spent half of its time".
const LOSSES: [&str; 5] = [
    "on work that was rolled back",
    "saving states",
    "blocked",
    "on the protocol's own messages",
    "passing events between workers",
];
/// The index of blocking in [`LOSSES`].
const BLOCKING: usize = 2;

/// Sentences that name the winner on each number of workers, and explain the results on the largest
/// number.
pub(crate) fn findings(trials: &[Trial]) -> Vec<String> {
    let groups = || trials.chunk_by(|a, b| a.workers == b.workers);
    let mut sentences: Vec<String> = groups().map(winner).collect();
    let Some(widest) = groups().max_by_key(|group| group[0].workers) else { return sentences };
    let reasons: Vec<String> = [ceiling(widest)]
        .into_iter()
        .flatten()
        .chain(losses(widest))
        .chain(trade(widest))
        .collect();
    if groups().count() > 1 && !reasons.is_empty() {
        sentences.push(format!("What follows is for {}.", workers(widest[0].workers)));
    }
    sentences.extend(reasons);
    let named = |test: fn(&Trial) -> bool| names(trials.iter().filter(|trial| test(trial)));
    sentences.extend(named(Trial::is_supercritical).map(|names| {
        format!("{names} beat the bound, and so ran supercritically: work done out of order turned out right, and stood.")
    }));
    sentences.extend(
        named(Trial::is_failure).map(|names| {
            format!("Something is wrong under {names}. `verify` looks for the cause.")
        }),
    );
    sentences
}

/// The trial with the highest speed-up among those that did not fail. Of equals, the first wins.
pub(super) fn fastest<'a>(trials: impl Iterator<Item = &'a Trial>) -> Option<&'a Trial> {
    let sound = trials.filter(|trial| trial.speedup.is_some() && !trial.is_failure());
    sound.reduce(|best, trial| if trial.speedup > best.speedup { trial } else { best })
}

/// The share by which `trial` is faster than `best`. There is none over a speed-up of zero, which is
/// that of a run with no events.
pub(super) fn gain(trial: &Trial, best: &Trial) -> Option<f64> {
    Some(trial.speedup? / best.speedup? - 1.0).filter(|gain| gain.is_finite())
}

fn best_accurate(group: &[Trial]) -> Option<(&Trial, f64)> {
    fastest(group.iter().filter(|trial| trial.accurate))
        .and_then(|best| Some((best, best.speedup?)))
}

/// Whether `trial` ties with `best`: the ranges of their repeats overlap, or its speed-up is within
/// [`LEVEL`] of the best.
fn is_level(trial: &Trial, best: &Trial) -> bool {
    let overlap = trial.spread.zip(best.spread).is_some_and(|(own, best)| own.1 >= best.0);
    overlap || trial.speedup >= best.speedup.map(|best| best * (1.0 - LEVEL))
}

fn winner(group: &[Trial]) -> String {
    let on = workers(group[0].workers);
    let Some((best, speedup)) = best_accurate(group) else {
        return format!("On {on}, no accurate protocol gave a result.");
    };
    let others = || {
        group
            .iter()
            .filter(|trial| trial.accurate && !trial.is_failure() && !std::ptr::eq(*trial, best))
    };
    let verb =
        if others().any(|trial| trial.speedup.is_some()) { "was the fastest, with" } else { "had" };
    let share =
        best.share_of_bound().map(|share| format!(", {} of the bound", whole_percent(share)));
    let level = names(others().filter(|trial| is_level(trial, best)))
        .map(|names| format!(" {names} did as well."));
    let slower = if speedup < 0.995 { " A sequential run would be faster." } else { "" };
    let (name, basis, share, level) =
        (&best.protocol, basis(best.engine), share.unwrap_or_default(), level.unwrap_or_default());
    format!("On {on}, {name} {verb} a {basis} speed-up of {speedup:.2}{share}.{level}{slower}")
}

/// A sentence on what limits the bound on speed-up, if that is well below the number of workers.
fn ceiling(group: &[Trial]) -> Option<String> {
    let analysis = best_accurate(group)?.0.analysis.as_ref()?;
    let cause = if analysis.bound >= 0.85 * f64::from(group[0].workers) {
        return None;
    } else if analysis.average_parallelism <= 1.15 * analysis.bound {
        format!(
            "the model itself, whose average parallelism is {}",
            figure(analysis.average_parallelism)
        )
    } else if analysis.busiest_share * analysis.bound >= 0.9 {
        format!(
            "the placement, which gives one worker {} of the events",
            whole_percent(analysis.busiest_share)
        )
    } else {
        "the placement, whose workers are busy at different times".into()
    };
    Some(format!("No protocol can be expected to pass {:.2}, because of {cause}.", analysis.bound))
}

/// Sentences on why the slower accurate protocols lost. They are grouped by the kind of loss in
/// which each exceeded the winner by the most seconds.
fn losses(group: &[Trial]) -> Vec<String> {
    let Some((best, _)) = best_accurate(group) else { return Vec::new() };
    let time = |trial: &Trial| trial.result.as_ref().ok()?.time;
    let worst = |trial: &Trial| {
        let (own, winners) = (time(trial)?, time(best)?);
        let seconds = |time: TimeSpent, loss: usize| time.shares()[1 + loss].1 * time.total();
        let excess = |loss: &usize| seconds(own, *loss) - seconds(winners, *loss);
        (0..LOSSES.len()).max_by(|a, b| excess(a).total_cmp(&excess(b)))
    };
    let sentence = |(loss, cause): (usize, &&str)| {
        let behind = || {
            group.iter().filter(|trial| {
                trial.accurate && !is_level(trial, best) && worst(trial) == Some(loss)
            })
        };
        let shares = || behind().filter_map(time).map(|time| time.shares()[1 + loss].1);
        let (least, most) =
            (whole_percent(shares().reduce(f64::min)?), whole_percent(shares().reduce(f64::max)?));
        let share = if least == most { least } else { format!("{least} to {most}") };
        let [was, it, its] =
            if behind().count() == 1 { ["was", "it", "its"] } else { ["were", "they", "their"] };
        let cautious = |trial: &&Trial| {
            trial.result.as_ref().is_ok_and(|run| run.counters.peak_uncommitted == 0)
        };
        let why = behind()
            .find(cautious)
            .filter(|_| loss == BLOCKING)
            .and_then(lookahead)
            .unwrap_or_default();
        Some(format!(
            "{} {was} slower mainly because {it} spent {share} of {its} time {cause}.{why}",
            names(behind())?
        ))
    };
    LOSSES.iter().enumerate().filter_map(sentence).collect()
}

fn lookahead(trial: &Trial) -> Option<String> {
    let analysis = trial.analysis.as_ref()?;
    Some(match (analysis.lookahead?, analysis.events_per_lookahead?) {
        (0.0, _) => " The lookahead between workers is zero.".into(),
        (lookahead, events) => format!(
            " A lookahead of {} holds {} events for each worker.",
            figure(lookahead),
            figure(events)
        ),
    })
}

/// A sentence on how much speed the fastest inexact protocol gained, and how much accuracy it lost.
fn trade(group: &[Trial]) -> Option<String> {
    let (inexact, (best, _)) =
        (fastest(group.iter().filter(|trial| !trial.accurate))?, best_accurate(group)?);
    let gain = gain(inexact, best)?;
    let pace = format!(
        "{} {} than {}",
        percent(gain.abs()),
        if gain < 0.0 { "slower" } else { "faster" },
        best.protocol
    );
    let price = match inexact.deviations.first() {
        Some(worst) => format!("its `{}` was off by {}", worst.result, percent(worst.error)),
        None if inexact.matches_reference == Some(true) => "happened to be exact".into(),
        None => "gave the same figures from other events".into(),
    };
    Some(format!(
        "{}, which does not promise the right answer, was {pace}, and {price}.",
        inexact.protocol
    ))
}

/// The trials' distinct protocols as "a, b and c", with a long list cut short. Returns `None` if
/// there are no trials.
fn names<'a>(trials: impl Iterator<Item = &'a Trial>) -> Option<String> {
    let mut names: Vec<String> = Vec::new();
    for trial in trials {
        names.extend((!names.contains(&trial.protocol)).then(|| trial.protocol.clone()));
    }
    listed(names)
}
