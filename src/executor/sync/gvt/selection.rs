//! Makes the algorithm that a descriptor names.

use super::bauer_sporrer::BauerSporrer;
use super::bellenot::Bellenot;
use super::chandy_lamport::ChandyLamport;
use super::lin_lazowska::LinLazowska;
use super::mattern::Mattern;
use super::pgvt::PassiveGvt;
use super::reduction::Reduction;
use super::route::{Neighbours, Route};
use super::samadi::Samadi;
use super::speedes::Speedes;
use super::token_ring::TokenRing;
use super::tomlinson_garg::TomlinsonGarg;
use super::varghese::Varghese;
use crate::component::{Gvt, GvtPort};
use crate::protocol::variables::{GvtAlgorithm, RouteKind, TransitKind};

/// The copy for the shard of `port`. `drains` says that every shard waits for each result anyway.
pub(super) fn algorithm(
    named: &GvtAlgorithm,
    port: &GvtPort,
    drains: bool,
    neighbours: impl FnOnce() -> Neighbours,
) -> Box<dyn Gvt> {
    let along = |route| Reduction::new(Route::new(route, port.shard(), port.shards()));
    match *named {
        GvtAlgorithm::Reduction { route, transit, .. } => match transit {
            TransitKind::Counts => Box::new(Mattern::new(along(route), drains)),
            TransitKind::Intervals => Box::new(Samadi::new(along(route))),
            TransitKind::Acknowledgements => Box::new(TokenRing::new(along(route))),
            TransitKind::Markers => Box::new(ChandyLamport::new(along(route), neighbours())),
            TransitKind::Sequences => Box::new(LinLazowska::new(along(route), neighbours())),
        },
        GvtAlgorithm::Bellenot => Box::new(Bellenot::new(along(RouteKind::Tree), port)),
        GvtAlgorithm::TomlinsonGarg => Box::new(TomlinsonGarg::new(port)),
        GvtAlgorithm::Passive => Box::new(PassiveGvt::new(port)),
        GvtAlgorithm::BauerSporrer => Box::new(BauerSporrer::new(port)),
        GvtAlgorithm::Varghese => Box::new(Varghese::new(along(RouteKind::Tree), neighbours())),
        GvtAlgorithm::Speedes => Box::new(Speedes::new(along(RouteKind::Tree))),
        GvtAlgorithm::Custom(_, ref custom) => custom.make(),
        ref shorthand => algorithm(&shorthand.spelt_out(), port, drains, neighbours),
    }
}
