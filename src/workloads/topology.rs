//! The shapes of a queueing network.

use serde::Deserialize;

use crate::model::LpId;

#[derive(Clone, Copy, Debug, Deserialize)]
pub(super) enum Topology {
    /// Columns and rows. Each node has four neighbours.
    Torus(u32, u32),
    /// Each node has two neighbours.
    Ring(u32),
    /// Each node leads to the next, and the last leads nowhere.
    Tandem(u32),
}

impl Topology {
    pub fn nodes(self) -> u64 {
        match self {
            Self::Torus(columns, rows) => u64::from(columns) * u64::from(rows),
            Self::Ring(nodes) | Self::Tandem(nodes) => nodes.into(),
        }
    }

    #[inline]
    pub fn degree(self, LpId(node): LpId) -> u32 {
        match self {
            Self::Torus(..) => 4,
            Self::Ring(_) => 2,
            Self::Tandem(nodes) => u32::from(node + 1 < nodes),
        }
    }

    /// `which` is below the node's degree.
    #[inline]
    pub fn neighbour(self, LpId(node): LpId, which: u32) -> LpId {
        let round = |at: u32, step: u32, size: u32| {
            let ahead = at + if which.is_multiple_of(2) { step } else { size - step };
            if ahead < size { ahead } else { ahead - size }
        };
        LpId(match self {
            Self::Torus(columns, rows) if which < 2 => round(node, columns, columns * rows),
            Self::Torus(columns, _) => node - node % columns + round(node % columns, 1, columns),
            Self::Ring(nodes) => round(node, 1, nodes),
            Self::Tandem(_) => node + 1,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn neighbours(topology: Topology, node: u32) -> Vec<u32> {
        let node = LpId(node);
        (0..topology.degree(node)).map(|which| topology.neighbour(node, which).0).collect()
    }

    #[test]
    fn edges_wrap_round_except_in_a_tandem_line() {
        assert_eq!(neighbours(Topology::Torus(4, 3), 0), [4, 8, 1, 3]);
        assert_eq!(neighbours(Topology::Torus(4, 3), 11), [3, 7, 8, 10]);
        assert_eq!(neighbours(Topology::Ring(5), 0), [1, 4]);
        assert_eq!(neighbours(Topology::Tandem(3), 1), [2]);
        assert!(neighbours(Topology::Tandem(3), 2).is_empty());
    }
}
