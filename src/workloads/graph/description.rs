//! Tells what was understood of a topology file, for `check`.

use super::Purpose;
use super::format::GraphFormat;
use super::structure::{Graph, Span, range};

impl Graph {
    /// One line with the counts, the format, the directions and, if they were read, the delays and
    /// the bandwidths. Self-loops carry nothing, so they are only in the counts.
    pub fn describe(&self, format: GraphFormat, purpose: Purpose) -> String {
        let links = || self.edges.iter().filter(|edge| edge.from != edge.to);
        let (all, one_way) = (links().count(), links().filter(|edge| edge.directed).count());
        let direction = match one_way {
            0 => "both ways".into(),
            _ if one_way == all => "one way".into(),
            _ => format!("one way on {one_way} of {all} edges"),
        };
        let mut parts = vec![
            format!("a topology of {} nodes and {} edges", self.nodes, self.edges.len()),
            format!("format: {}", format.name()),
            format!("direction: {direction}"),
        ];
        if purpose == Purpose::Neighbours {
            return parts.join("; ");
        }
        let lacking = |given: usize| match all - given {
            0 => String::new(),
            rest => format!(", and none on {rest} of {all} edges"),
        };
        let delays = links().filter_map(|edge| edge.delay);
        parts.push(match Span::of(delays.clone()) {
            Some(span) => {
                let origins = self.reading.delay_origins.join(" and ");
                format!("delays: {span}, from {origins}{}", lacking(delays.count()))
            }
            None => "delays: none".into(),
        });
        if let Some(label) = &self.reading.unused {
            parts.push(format!("not used as a delay: {label}"));
        }
        let rates = || links().filter_map(|edge| edge.bandwidth);
        let units = [(1e9, "Gbit/s"), (1e6, "Mbit/s"), (1e3, "kbit/s"), (1.0, "bit/s")];
        parts.push(match rates().reduce(f64::min).zip(rates().reduce(f64::max)) {
            Some(ends) => {
                format!("bandwidths: {}{}", range(ends.into(), &units), lacking(rates().count()))
            }
            None => "bandwidths: none".into(),
        });
        parts.join("; ")
    }
}
