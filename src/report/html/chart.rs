//! Charts of speed-up against one axis of a sweep.

use std::collections::BTreeMap;

use maud::{Markup, html};

use super::legend::key;
use crate::cold_sort::ColdSort;
use crate::report::wording::{basis, figure, with_interval};
use crate::study::statistics::Estimate;
use crate::study::sweep::{Row, Sweep, Target};

const MOST_PANELS: usize = 12;
/// The number of curve colours that `page.css` defines, as the classes `c0`, `c1` and so on.
pub(super) const COLOURS: usize = 7;
const LEFT: f64 = 52.0;
const RIGHT: f64 = 415.0;
const TOP: f64 = 10.0;
const BOTTOM: f64 = 265.0;
/// The assumed width of one character of a tick's label, in SVG units.
const CHARACTER: f64 = 7.5;

/// Maps the data values in `from` linearly onto the SVG coordinates in `onto`.
#[derive(Clone, Copy)]
pub(super) struct AxisScale {
    pub from: (f64, f64),
    pub onto: (f64, f64),
}

impl AxisScale {
    pub fn at(&self, value: f64) -> f64 {
        let ((low, high), (start, end)) = (self.from, self.onto);
        let share = if high > low { (value - low) / (high - low) } else { 0.5 };
        ((start + share * (end - start)) * 10.0).round() / 10.0
    }

    /// The coordinates and labels of about `count` round values within the range.
    pub fn ticks(&self, count: f64) -> Vec<(f64, String)> {
        let (low, high) = self.from;
        let rough = (high - low).max(1e-12) / count;
        let power = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|lead| lead * power)
            .find(|&step| step >= rough)
            .unwrap_or(10.0 * power);
        let decimals = (-step.log10().floor()).max(0.0) as usize;
        let multiples =
            (0..=count as u32).map(|index| ((low / step).ceil() + f64::from(index)) * step);
        multiples
            .take_while(|&tick| tick <= high)
            .map(|tick| (self.at(tick), format!("{tick:.decimals$}")))
            .collect()
    }
}

/// Charts of speed-up against the axis `across`. Each protocol has a curve if protocols vary, and
/// otherwise each value of another axis does. Each combination of the remaining axes has a panel.
pub(super) fn curves(sweep: &Sweep, across: usize) -> Markup {
    let mut others: Vec<usize> = sweep.varied().filter(|&axis| axis != across).collect();
    let protocol = |axis: &usize| sweep.axes[*axis].target == Target::Protocol;
    others.cold_sort_by_key(protocol);
    let series = others.pop().or((0..sweep.axes.len()).find(protocol)).unwrap_or(across);
    let mut panels: BTreeMap<Vec<usize>, Vec<&Row>> = BTreeMap::new();
    for row in sweep.rows.iter().filter(|row| row.speedup.is_some()) {
        panels.entry(others.iter().map(|&axis| row.at[axis]).collect()).or_default().push(row);
    }
    let fixed = || (0..sweep.axes.len()).filter(|&axis| axis != across && axis != series);
    html! {
        @for rows in panels.values().take(MOST_PANELS) {
            figure {
                (panel(sweep, rows, across, series))
                @if fixed().count() > 0 { figcaption { (label(sweep, rows[0], fixed())) } }
            }
        }
        @if panels.len() > MOST_PANELS { p.note { "Only the first " (MOST_PANELS) " of " (panels.len()) " panels are shown." } }
    }
}

/// The x coordinate of each value of an axis. Numbers are on a linear scale, or a logarithmic one
/// if they are positive and span a wide range. Values that are not all numbers are spaced evenly.
fn places(values: &[String]) -> Vec<f64> {
    let numbers: Option<Vec<f64>> =
        values.iter().map(|value| value.parse().ok().filter(|x: &f64| x.is_finite())).collect();
    let mut places =
        numbers.clone().unwrap_or_else(|| (0..values.len()).map(|index| index as f64).collect());
    let range = |of: &[f64]| {
        of.iter().fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)))
    };
    let (low, high) = range(&places);
    if numbers.is_some() && low > 0.0 && high >= 20.0 * low {
        places.iter_mut().for_each(|place| *place = place.ln());
    }
    let margin = if numbers.is_some() { 8.0 } else { 45.0 };
    let scale = AxisScale { from: range(&places), onto: (LEFT + margin, RIGHT - margin) };
    places.into_iter().map(|place| scale.at(place)).collect()
}

fn panel(sweep: &Sweep, rows: &[&Row], across: usize, series: usize) -> Markup {
    let (axis, xs) = (&sweep.axes[across], places(&sweep.axes[across].values));
    let mut lines: BTreeMap<usize, Vec<(f64, Estimate, &Row)>> = BTreeMap::new();
    let mut bounds: BTreeMap<usize, f64> = BTreeMap::new();
    for row in rows {
        lines
            .entry(row.at[series])
            .or_default()
            .extend(row.speedup.map(|speedup| (xs[row.at[across]], speedup, *row)));
        if let Some(bound) = row.bound {
            bounds
                .entry(row.at[across])
                .and_modify(|most| *most = most.max(bound))
                .or_insert(bound);
        }
    }
    lines.values_mut().for_each(|points| points.cold_sort_by(|a, b| a.0.total_cmp(&b.0)));
    let highest = lines
        .values()
        .flatten()
        .map(|point| point.1.ends().1)
        .chain(bounds.values().copied())
        .fold(1.0, f64::max);
    let y = AxisScale { from: (0.0, highest * 1.05), onto: (BOTTOM, TOP) };
    let mut bound: Vec<_> = bounds.into_iter().map(|(at, bound)| (xs[at], y.at(bound))).collect();
    bound.cold_sort_by(|a, b| a.0.total_cmp(&b.0));
    let style = |which: usize| {
        format!(
            "curve c{}{}",
            which % COLOURS,
            if which / COLOURS % 2 == 1 { " dashed" } else { "" }
        )
    };
    let title = format!("{} speed-up", basis(sweep.engine));
    html! {
        svg viewBox="0 0 440 308" role="img" aria-label={ (title) " against " (axis.key) } {
            @for (height, text) in y.ticks(6.0) {
                line.grid x1=(LEFT) x2=(RIGHT) y1=(height) y2=(height) {}
                text x=(LEFT - 6.0) y=(height + 4.0) text-anchor="end" { (text) }
            }
            @for (x, text) in tick_labels(&axis.values, &xs) {
                line.grid x1=(x) x2=(x) y1=(BOTTOM) y2=(BOTTOM + 5.0) {}
                text x=(x) y=(BOTTOM + 19.0) text-anchor="middle" { (text) }
            }
            text x=((LEFT + RIGHT) / 2.0) y="303" text-anchor="middle" { (axis.key) }
            text transform="translate(13 138) rotate(-90)" text-anchor="middle" { (title) }
            polyline.curve.bound points=(polyline(bound.iter().copied())) { title { "the bound" } }
            @for (&which, points) in &lines {
                g class=(style(which)) {
                    polyline points=(polyline(points.iter().map(|(x, speedup, _)| (*x, y.at(speedup.middle))))) {}
                    @for (x, speedup, row) in points {
                        @if let Some((low, high)) = speedup.interval {
                            line x1=(x) x2=(x) y1=(y.at(low.max(0.0))) y2=(y.at(high)) {}
                        }
                        circle cx=(x) cy=(y.at(speedup.middle)) r="3" {
                            title { (label(sweep, row, [series, across])) ": " (with_interval(*speedup)) }
                        }
                    }
                }
            }
        }
        ul.legend {
            @for (&which, points) in &lines {
                @let inexact = if points[0].2.telling.accurate { "" } else { " (inexact)" };
                (line_key(&style(which), &(label(sweep, points[0].2, [series]) + inexact)))
            }
            @if !bound.is_empty() { (line_key("curve bound", "the bound")) }
        }
    }
}

/// The x coordinate and shortened label of each value. A label that would touch the one before it
/// is left out.
fn tick_labels(values: &[String], xs: &[f64]) -> Vec<(f64, String)> {
    let most = (((RIGHT - LEFT) / values.len() as f64 / CHARACTER) as usize).max(8);
    let short = |value: &String| match value.parse() {
        _ if value.chars().count() <= most.min(8) => value.clone(),
        Ok(number) => figure(number),
        _ if value.chars().count() <= most => value.clone(),
        // The end is kept, since the values of one variable tend to share their beginning.
        _ => {
            format!("…{}", value.chars().skip(value.chars().count() + 1 - most).collect::<String>())
        }
    };
    let mut labels: Vec<_> = xs.iter().copied().zip(values.iter().map(short)).collect();
    labels.cold_sort_by(|a, b| a.0.total_cmp(&b.0));
    let half = |text: &str| text.chars().count() as f64 * CHARACTER / 2.0;
    labels.dedup_by(|later, earlier| later.0 - half(&later.1) < earlier.0 + half(&earlier.1));
    labels
}

pub(super) fn polyline(points: impl Iterator<Item = (f64, f64)>) -> String {
    points.map(|(x, y)| format!("{x},{y} ")).collect()
}

pub(super) fn line_key(class: &str, meaning: &str) -> Markup {
    key(html! { g class=(class) { polyline points="0,6 26,6" {} } }, meaning)
}

/// A row's values on some axes, as in "cmb, workers = 4".
pub(super) fn label(sweep: &Sweep, row: &Row, axes: impl IntoIterator<Item = usize>) -> String {
    let part = |axis: usize| match sweep.axes[axis].target {
        Target::Protocol => sweep.value(row, axis).into(),
        _ => format!("{} = {}", sweep.axes[axis].key, sweep.value(row, axis)),
    };
    axes.into_iter().map(part).collect::<Vec<_>>().join(", ")
}
