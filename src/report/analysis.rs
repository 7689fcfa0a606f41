//! The report of `analyze`: a model's parallelism, and the bounds on its speed-up.

use serde_json::{Value, json};

use super::format::{Format, json, paragraph, records_as_csv, row, table};
use super::wording::{duration, figure, whole_percent, workers};
use crate::study::{Analysis, LinkUse, MeasuredPath};

pub(crate) fn analysis(analysis: &Analysis, format: Format) -> String {
    let Value::Object(mut record) = json!(analysis) else { unreachable!("a struct is an object") };
    match format {
        Format::Table => {
            as_table(analysis)
                + &analysis
                    .measured
                    .map(|path| by_cost(&path, analysis.workers))
                    .unwrap_or_default()
        }
        Format::Json => {
            record.shift_insert(0, "format".into(), json!(1));
            json(&record)
        }
        Format::Csv => {
            record.shift_remove("limiting_links");
            if let Some(Value::Object(measured)) = record.shift_remove("measured") {
                record.extend(
                    measured.into_iter().map(|(key, value)| (format!("measured.{key}"), value)),
                );
            }
            records_as_csv(Vec::new(), &[record])
        }
    }
}

fn line(name: &str, value: String, meaning: &str) -> Vec<String> {
    vec![name.into(), value, meaning.into()]
}

fn as_table(analysis: &Analysis) -> String {
    let model = [
        line("events", analysis.events.to_string(), ""),
        line(
            "critical path",
            analysis.critical_path.to_string(),
            "events, of which each must wait for the last",
        ),
        line(
            "average parallelism",
            format!("{:.2}", analysis.average_parallelism),
            "the speed-up with a processor for each LP",
        ),
    ];
    let mut placed = vec![
        line("bound", format!("{:.2}", analysis.bound), "the most for any order of events"),
        line(
            "in timestamp order",
            format!("{:.2}", analysis.in_order_bound),
            "the most with no speculation",
        ),
        line("busiest worker", whole_percent(analysis.busiest_share), "of the events"),
    ];
    placed.extend(analysis.lookahead.zip(analysis.events_per_lookahead).map(
        |(lookahead, events)| {
            line(
                "lookahead",
                figure(lookahead),
                &format!("which holds {} events for each worker", figure(events)),
            )
        },
    ));
    let links = match &analysis.limiting_links[..] {
        [] => "No link joins two workers.\n".into(),
        links => {
            let header = row([
                "shortest links between workers",
                "declared delay",
                "least seen",
                "mean seen",
                "messages",
            ]);
            table([header].into_iter().chain(links.iter().map(link)), 1..5)
        }
    };
    let preface =
        paragraph("These speed-ups are limits, for events of equal cost and messages of none.");
    format!(
        "{preface}\n{}\nOn {}:\n{}\n{links}",
        table(model, 1..2),
        workers(analysis.workers),
        table(placed, 1..2)
    )
}

fn by_cost(path: &MeasuredPath, worker_count: u32) -> String {
    let preface = paragraph(&format!(
        "These are the limits if each event costs what its handler took here, less {} for the clock.",
        duration(path.clock_seconds)
    ));
    let model = [
        line("work", duration(path.work_seconds), "in all the handlers"),
        line("span", duration(path.span_seconds), "in those on the critical path"),
        line(
            "parallelism",
            format!("{:.2}", path.parallelism),
            "the speed-up with a processor for each LP",
        ),
    ];
    let placed = [
        line("bound", format!("{:.2}", path.bound), "the most for any order of events"),
        line(
            "in timestamp order",
            format!("{:.2}", path.in_order_bound),
            "the most with no speculation",
        ),
        line("busiest worker", whole_percent(path.busiest_share), "of the work"),
    ];
    format!(
        "\n{preface}\n{}\nOn {}:\n{}",
        table(model, 1..2),
        workers(worker_count),
        table(placed, 1..2)
    )
}

fn link(link: &LinkUse) -> Vec<String> {
    let ends = link
        .from
        .zip(link.to)
        .map_or("any LP -> any LP".into(), |(from, to)| format!("{from} -> {to}"));
    let [least, mean] =
        [link.least_seen, link.mean_seen].map(|delay| delay.map_or("-".into(), figure));
    vec![ends, figure(link.declared), least, mean, link.messages.to_string()]
}
