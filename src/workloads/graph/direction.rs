//! Decides which way each edge leads, and counts an edge once if a list repeats it.

use super::draft::{Draft, Listing};
use super::import::{Import, settle};
use super::structure::Edge;

/// The directions in which something joins two nodes.
#[derive(Clone, Copy, Default)]
struct Ways {
    /// From the lower id to the higher.
    up: bool,
    down: bool,
}

impl Ways {
    /// The directions in which the entries are written.
    fn written(entries: &[Entry]) -> Self {
        let any = |up: bool| entries.iter().any(|entry| (entry.edge.from < entry.edge.to) == up);
        Self { up: any(true), down: any(false) }
    }

    fn both(self) -> bool {
        self.up && self.down
    }
}

struct Entry {
    edge: Edge,
    /// Whether the edge leads one way only, if the scenario or the file says.
    directed: Option<bool>,
}

/// `edges` match the draft's one for one.
pub(super) fn orient(
    import: &Import,
    draft: &Draft<'_>,
    edges: Vec<Edge>,
    guesses: &mut Vec<String>,
) -> Vec<Edge> {
    let stated = draft.edges.iter().map(|edge| import.directed.or(edge.directed));
    let entries = edges.into_iter().zip(stated).map(|(edge, directed)| Entry { edge, directed });
    match draft.listing {
        Listing::Symmetric => entries.map(|entry| entry.edge).collect(),
        Listing::Declared => {
            entries.map(|it| Edge { directed: it.directed == Some(true), ..it.edge }).collect()
        }
        listing => merge(entries.collect(), listing, guesses),
    }
}

fn merge(mut entries: Vec<Entry>, listing: Listing, guesses: &mut Vec<String>) -> Vec<Edge> {
    let pair = |Entry { edge, .. }: &Entry| (edge.from.min(edge.to), edge.from.max(edge.to));
    let figures = |Entry { edge, .. }: &Entry| (edge.delay, edge.bandwidth.map(f64::to_bits));
    entries.sort_unstable_by_key(|entry| (pair(entry), figures(entry)));
    // These count the pairs of nodes for which nothing states a direction.
    let (mut single, mut mirrored, mut uneven) = (0, 0, 0);
    let mut edges = Vec::new();
    for joining in entries.chunk_by(|a, b| pair(a) == pair(b)) {
        let (low, high) = pair(&joining[0]);
        let alike = || joining.chunk_by(|a, b| figures(a) == figures(b));
        let is_mirrored = Ways::written(joining).both();
        let is_uneven = is_mirrored && !alike().all(|same| Ways::written(same).both());
        if low != high && joining.iter().any(|entry| entry.directed.is_none()) {
            single += usize::from(!is_mirrored);
            mirrored += usize::from(is_mirrored);
            uneven += usize::from(is_uneven);
        }
        let usually_directed = is_uneven || listing == Listing::Matrix;
        for same in alike() {
            let ways = Ways::written(same);
            let directed =
                !ways.both() && same.iter().all(|entry| entry.directed.unwrap_or(usually_directed));
            let (from, to) = if directed && ways.down { (high, low) } else { (low, high) };
            edges.push(Edge { from, to, directed, ..same[0].edge });
        }
    }
    let pairs = single + mirrored;
    let mut announce = |what: String| guesses.push(settle(what, "`directed`"));
    if listing == Listing::Matrix {
        if single > 0 {
            announce(format!(
                "the matrix is not symmetric, so {single} of {pairs} edges lead one way"
            ));
        }
        return edges;
    }
    if uneven > 0 {
        announce(format!(
            "{uneven} of {pairs} pairs of nodes are listed in both directions with different \
             figures, so each direction keeps its own"
        ));
    }
    if single > 0 && (mirrored > 0 || listing == Listing::RowsCalledDirected) {
        let although = match mirrored {
            0 => "a comment calls the graph directed",
            _ => "the rest are listed in both",
        };
        announce(format!(
            "{single} of {pairs} edges are listed in one direction, and are taken to lead both \
             ways, although {although}"
        ));
    }
    edges
}
