//! Makes the algorithm that a descriptor names.

use super::chandy_lamport::{ChandyLamport, MarkerLinks};
use super::mattern::Mattern;
use super::reduction::Reduction;
use super::route::Route;
use super::samadi::Samadi;
use super::token_ring::TokenRing;
use crate::component::{Gvt, GvtPort};
use crate::protocol::variables::{GvtAlgorithm, TransitKind};

/// The copy for the shard of `port`. `drains` says that every shard waits for each result anyway.
pub(super) fn algorithm(
    named: &GvtAlgorithm,
    port: &GvtPort,
    drains: bool,
    neighbours: impl FnOnce() -> MarkerLinks,
) -> Box<dyn Gvt> {
    let (route, transit) = match named {
        GvtAlgorithm::Reduction { route, transit, .. } => (*route, *transit),
        GvtAlgorithm::Custom(_, custom) => return custom.make(),
        shorthand => return algorithm(&shorthand.spelt_out(), port, drains, neighbours),
    };
    let reduction = Reduction::new(Route::new(route, port.shard(), port.shards()));
    match transit {
        TransitKind::Counts => Box::new(Mattern::new(reduction, drains)),
        TransitKind::Intervals => Box::new(Samadi::new(reduction)),
        TransitKind::Acknowledgements => Box::new(TokenRing::new(reduction)),
        TransitKind::Markers => Box::new(ChandyLamport::new(reduction, neighbours())),
    }
}
