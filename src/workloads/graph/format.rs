//! The formats of graphs that are read.

use serde::Deserialize;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum GraphFormat {
    GraphMl,
    Gml,
    NodeLink,
    Table,
    Metis,
    MatrixMarket,
    Lgl,
    Sndlib,
    Inet,
    Hpcc,
}

impl GraphFormat {
    pub fn name(self) -> &'static str {
        match self {
            Self::GraphMl => "GraphML",
            Self::Gml => "GML",
            Self::NodeLink => "node-link JSON",
            Self::Table => "a table of edges",
            Self::Metis => "METIS",
            Self::MatrixMarket => "Matrix Market",
            Self::Lgl => "LGL",
            Self::Sndlib => "SNDlib's native format",
            Self::Inet => "Inet",
            Self::Hpcc => "HPCC's topology format",
        }
    }
}
