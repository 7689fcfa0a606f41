//! The report of `diff`: how two protocols differ on paper, and in a run.

use serde_json::{Value, json};

use super::format::{Format, csv, json, paragraph, printable, row, table};
use crate::protocol::Difference;
use crate::study::Divergence;

/// So many of the steps before the runs part are shown.
const LEAD_UP: usize = 3;

pub(crate) fn difference(
    names: [&str; 2],
    differences: &[Difference],
    divergence: Option<&Divergence>,
    format: Format,
) -> String {
    match format {
        Format::Table => {
            let runs = divergence
                .map(|runs| format!("\n{}\n{}", parting(names, runs), counters(names, runs)));
            bindings(names, differences) + &runs.unwrap_or_default()
        }
        Format::Json => {
            let mut report = json!({"format": 1, "protocols": names, "alike": differences.is_empty(), "differences": differences});
            divergence.into_iter().for_each(|runs| report["behaviour"] = as_json(runs));
            json(&report)
        }
        Format::Csv => {
            let variables = differences.iter().map(|own| {
                row([
                    own.variable,
                    own.cluster.as_deref().unwrap_or_default(),
                    &own.values[0],
                    &own.values[1],
                ])
            });
            let step = divergence
                .and_then(parting_step)
                .map(|step| ("parts at step", [step; 2].map(|step| step.to_string())));
            let figures = step.into_iter().chain(divergence.into_iter().flat_map(figures));
            let figures = figures.map(|(name, [one, other])| row([name, "", &one, &other]));
            csv([row(["what", "cluster", names[0], names[1]])]
                .into_iter()
                .chain(variables)
                .chain(figures))
        }
    }
}

fn parting_step(Divergence { common, next, .. }: &Divergence) -> Option<usize> {
    next.iter().any(Option::is_some).then_some(common.len() + 1)
}

fn as_json(runs: &Divergence) -> Value {
    json!({"parts_at_step": parting_step(runs), "steps": runs.next, "runs": runs.outcomes})
}

fn bindings([first, second]: [&str; 2], differences: &[Difference]) -> String {
    if differences.is_empty() {
        return paragraph(&format!("{first} and {second} bind every variable alike."));
    }
    let told =
        differences.iter().map(|Difference { variable, cluster, values, meanings, .. }| {
            let place = cluster.as_ref().map(|name| format!(", in `{name}`")).unwrap_or_default();
            let mut lines = vec![format!("{variable}{place}")];
            for ((name, value), meanings) in [first, second].iter().zip(values).zip(meanings) {
                lines.push(format!("  {name}: {value}"));
                lines.extend(
                    meanings
                        .iter()
                        .flat_map(|meaning| meaning.lines())
                        .map(|line| format!("      {}", line.trim())),
                );
            }
            lines.iter().map(|line| printable(line) + "\n").collect::<String>()
        });
    [paragraph(&format!("{first} and {second} differ in:"))]
        .into_iter()
        .chain(told)
        .collect::<Vec<_>>()
        .join("\n")
}

fn parting(names: [&str; 2], Divergence { common, next, .. }: &Divergence) -> String {
    let steps = common.len();
    match next {
        [None, None] if steps == Divergence::MOST_STEPS => {
            return format!(
                "On this scenario their first {steps} steps are the same, and no more are compared.\n"
            );
        }
        [None, None] => return format!("On this scenario all their {steps} steps are the same.\n"),
        _ => {}
    }
    let shared = common[steps.saturating_sub(LEAD_UP)..].iter().map(|step| ("both", step.as_str()));
    let own = names
        .into_iter()
        .zip(next)
        .map(|(name, step)| (name, step.as_deref().unwrap_or("(it has finished)")));
    let width = names.iter().map(|name| name.chars().count()).fold("both".len(), usize::max);
    let lines =
        shared.chain(own).map(|(who, step)| printable(&format!("  {who:width$}  {step}")) + "\n");
    format!("On this scenario they part at step {}:\n{}", steps + 1, lines.collect::<String>())
}

/// The figures of both runs, without the counters that are zero in both.
fn figures(Divergence { outcomes, .. }: &Divergence) -> Vec<(&'static str, [String; 2])> {
    let runs = outcomes.each_ref();
    let counters = runs[0].counters.named().zip(runs[1].counters.named());
    let counters = counters.filter(|((_, one), (_, other))| *one > 0 || *other > 0);
    let speedups =
        runs.map(|run| run.prediction.map(|own| format!("{:.2}", own.speedup)).unwrap_or_default());
    counters
        .map(|((name, one), (_, other))| (name, [one, other].map(|count| count.to_string())))
        .chain([
            ("predicted speed-up", speedups),
            ("digest", runs.map(|run| run.digest.to_string())),
        ])
        .collect()
}

fn counters([first, second]: [&str; 2], divergence: &Divergence) -> String {
    let rows =
        figures(divergence).into_iter().map(|(name, [one, other])| row([name, &one, &other]));
    table([row(["", first, second])].into_iter().chain(rows), 1..3)
}
