//! The HTML report of a comparison, a sweep or the atlas. It is one file with no script, font or network
//! access, so it can be mailed or archived and still opens. The charts are therefore inline SVG,
//! laid out here. Names come from users' files, so all markup is built with `maud` templates, which
//! escape text.

mod atlas;
mod chart;
mod legend;
mod space_time;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::catalogue::VARIABLES;
use super::sweep;
use super::wording::{basis, whole_percent, with_interval};
use crate::protocol::Protocol;
use crate::study::recording::Recording;
use crate::study::sweep::{Row, Sweep, Target};
pub(crate) use atlas::atlas_page;
use chart::label;
use legend::{key, swatch};

const MOST_BARS: usize = 200;
/// The CSS class and the label of each part of the time spent, in the order of
/// [`TimeSpent::shares`](crate::TimeSpent::shares).
const PARTS: [(&str, &str); 6] = [
    ("useful", "useful work"),
    ("wasted", "wasted work"),
    ("state_saving", "state saving"),
    ("blocked", "blocked"),
    ("protocol_messages", "protocol messages"),
    ("event_messages", "event messages"),
];

pub(crate) struct Page<'a> {
    pub scenario: &'a str,
    pub machine: &'a str,
    pub findings: Vec<String>,
    pub protocols: &'a [Protocol],
    /// The sweeps to chart, of which there must be at least one. The first is what the user asked
    /// for, and the others only add curves.
    pub sweeps: Vec<Sweep>,
    pub recordings: Vec<Recording>,
}

impl Page<'_> {
    pub fn render(&self) -> String {
        let main = &self.sweeps[0];
        let curves = |of_workers: bool| -> Vec<Markup> {
            let axes =
                self.sweeps.iter().flat_map(|sweep| sweep.varied().map(move |axis| (sweep, axis)));
            let wanted = |&(sweep, axis): &(&Sweep, usize)| match sweep.axes[axis].target {
                Target::Protocol => false,
                ref target => (*target == Target::Workers) == of_workers,
            };
            axes.filter(wanted).map(|(sweep, axis)| chart::curves(sweep, axis)).collect()
        };
        let body = html! {
            h1 { (self.scenario) }
            p.note { "On " (self.machine) ". " (sweep::method(main)) }
            @if !self.findings.is_empty() {
                ul.findings { @for sentence in &self.findings { li { (sentence) } } }
            }
            div.sections {
                @for (title, charts) in [("Speed-up against workers", curves(true)), ("Sweeps", curves(false))] {
                    @if !charts.is_empty() {
                        section {
                            h2 { (title) }
                            div.charts { @for chart in charts { (chart) } }
                        }
                    }
                }
            }
            h2 { "Where the time went" }
            (breakdown(main))
            h2 { "Space-time diagrams" }
            (space_time::diagrams(&self.recordings))
            h2 { "Design variables" }
            (matrix(self.protocols))
        };
        document(self.scenario, body)
    }
}

/// A whole page about a scenario.
fn document(scenario: &str, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { "Spectrum: " (scenario) }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body { (body) }
        }
    };
    page.into_string() + "\n"
}

/// A stacked bar for each point of a sweep, which shows where the workers' time went.
fn breakdown(sweep: &Sweep) -> Markup {
    let mut axes: Vec<usize> = sweep.varied().collect();
    let inner = axes.pop().or(sweep.axes.iter().position(|axis| axis.target == Target::Protocol));
    let rows = &sweep.rows[..sweep.rows.len().min(MOST_BARS)];
    html! {
        p.note { "Shares of all workers' time, and the speed-up. Both are " (basis(sweep.engine)) "." }
        ul.legend { @for (class, name) in PARTS { (swatch(class, name)) } }
        @for group in rows.chunk_by(|a, b| axes.iter().all(|&axis| a.at[axis] == b.at[axis])) {
            @if !axes.is_empty() { h3 { (label(sweep, &group[0], axes.clone())) } }
            div.bars {
                @for row in group {
                    span { (label(sweep, row, inner)) }
                    (bar(row))
                    span { (row.speedup.map(with_interval).unwrap_or_default()) (remark(row)) }
                }
            }
        }
        @if rows.len() < sweep.rows.len() { p.note { "Only the first " (MOST_BARS) " points are shown." } }
    }
}

fn bar(row: &Row) -> Markup {
    let Some(time) = row.time else { return html! { span.note { (row.telling.verdict()) } } };
    let parts = time.shares().into_iter().zip(PARTS);
    let parts: Vec<_> = parts
        .map(|((class, share), (_, name))| {
            (class, share, format!("{name} {}", whole_percent(share)))
        })
        .collect();
    let spoken = parts.iter().map(|part| part.2.as_str()).collect::<Vec<_>>().join(", ");
    html! {
        div.bar role="img" aria-label=(spoken) {
            @for (class, share, title) in parts {
                span class=(class) style=(format!("width:{:.2}%", share * 100.0)) title=(title) {}
            }
        }
    }
}

fn remark(row: &Row) -> String {
    let verdict = row.speedup.map(|_| row.telling.verdict()).filter(|verdict| verdict != "matches");
    verdict.map(|verdict| format!(" {verdict}")).unwrap_or_default()
}

/// The table of each protocol's design variables.
fn matrix(protocols: &[Protocol]) -> Markup {
    html! {
        p.note { "Reynolds' Figure 2, computed from the descriptors. A is asynchronous, and LS loosely synchronous." }
        div.scroll {
            table {
                tr { th { "protocol" } @for (variable, _) in VARIABLES { th { (variable) } } }
                @for protocol in protocols {
                    tr {
                        td title=(protocol.about()) { (protocol.name()) }
                        @for cell in protocol.classification().cells() { td class=(cell) { (cell) } }
                    }
                }
            }
        }
    }
}
