use super::{Placement, Placer};
use crate::model::{Delay, LinkTable, Links, LpId};

fn table(lps: u32, links: impl Iterator<Item = (u32, u32)>) -> LinkTable {
    // Scattered ids, so that blocks of ids would be a bad placement.
    let id = |lp: u32| LpId(lp * 37 % lps);
    let links: Links = links.map(|(from, to)| (id(from), id(to), Delay::TICK)).collect();
    LinkTable::new(lps, links).unwrap()
}

#[test]
fn a_grid_is_cut_near_its_best() {
    let right = (0..1024).filter(|lp| lp % 32 < 31).map(|lp| (lp, lp + 1));
    let links = table(1024, right.chain((0..992).map(|lp| (lp, lp + 32))));
    for (shards, best_cut) in [(2, 32), (4, 64), (16, 192)] {
        let placement = Placer::Default.place(&links, None, shards);
        let apart = |from, to| placement.shard_of(from) != placement.shard_of(to);
        let cut = links.listed().filter(|&(from, to, _)| apart(from, to)).count();
        assert!(cut <= best_cut * 3 / 2, "{cut} links cut by {shards} shards");
        assert!(placement.shards().all(|s| placement.slots(s).len() as u32 == 1024 / shards));
    }
}

#[test]
fn an_acyclic_model_can_be_kept_acyclic() {
    let links =
        table(100, (0..100).flat_map(|lp| (lp + 1..100).step_by(9).map(move |to| (lp, to))));
    let placement = Placement::acyclic(&links, 7).unwrap();
    assert!(links.listed().all(|(a, b, _)| placement.shard_of(a) <= placement.shard_of(b)));
    assert!(Placement::acyclic(&table(3, [(0, 1), (1, 0)].into_iter()), 2).is_none());
}
