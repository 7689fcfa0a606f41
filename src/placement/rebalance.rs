//! Chooses the LPs that migrate, given the work that each has had.
//!
//! It moves few LPs and leaves the rest where they are, so what a placement has won in short links is kept.

use std::collections::VecDeque;

use crate::cold_sort::ColdSort;
use crate::model::{LinkTable, LpId};

/// A worker gives no more away once its surplus is less than this share of the mean load.
const TOLERANCE: f64 = 0.02;
/// LPs move only if the sum of the squares of the workers' loads falls by at least this share.
const LEAST_GAIN: f64 = 0.01;
/// At a border, an LP stays if its work is less than this share of the mean on its worker. To move it would cost as
/// much as any other, and gain nothing.
const IDLE: f64 = 0.5;

/// The LPs' workers, as they are being changed.
pub(crate) struct Rebalance<'a> {
    /// The work of each LP, in any unit.
    work: &'a [f64],
    homes: Vec<u32>,
    /// The work of each worker's LPs together.
    loads: Vec<f64>,
    /// The LPs that each worker had at first and has still, in order of id. None is ever left without one.
    residents: Vec<Vec<LpId>>,
    /// The sum of the squares of the loads at first.
    unevenness: f64,
}

impl<'a> Rebalance<'a> {
    /// `homes` has each LP's worker. Each of the `workers` must have an LP.
    pub fn new(homes: &[u32], workers: usize, work: &'a [f64]) -> Self {
        let (mut loads, mut residents) = (vec![0.0; workers], vec![Vec::new(); workers]);
        for ((lp, &home), work) in (0..).map(LpId).zip(homes).zip(work) {
            loads[home as usize] += work;
            residents[home as usize].push(lp);
        }
        Self { work, homes: homes.into(), unevenness: squares(&loads), loads, residents }
    }

    /// Each LP's new worker, unless the moves would gain too little.
    pub fn finish(self) -> Option<Vec<u32>> {
        (squares(&self.loads) < (1.0 - LEAST_GAIN) * self.unevenness).then_some(self.homes)
    }

    fn work_of(&self, lp: LpId) -> f64 {
        self.work[lp.index()]
    }

    fn home_of(&self, lp: LpId) -> usize {
        self.homes[lp.index()] as usize
    }

    fn relocate(&mut self, lp: LpId, to: usize) {
        let (from, work) = (self.home_of(lp), self.work_of(lp));
        self.loads[from] -= work;
        self.loads[to] += work;
        self.homes[lp.index()] = to as u32;
    }

    /// Has each worker with more than the mean load give LPs to those with the least. `offer` lists a giver's LPs
    /// for a taker, in the order in which they should go.
    fn level(&mut self, offer: impl Fn(&Self, usize, usize) -> Vec<LpId>) {
        let mean = self.loads.iter().sum::<f64>() / self.loads.len() as f64;
        let mut givers = Vec::from_iter(0..self.loads.len());
        givers.cold_sort_by(|&a, &b| self.loads[b].total_cmp(&self.loads[a]));
        for giver in givers {
            while self.loads[giver] > (1.0 + TOLERANCE) * mean
                && let Some(taker) =
                    (0..self.loads.len()).min_by(|&a, &b| self.loads[a].total_cmp(&self.loads[b]))
            {
                let (mut wanted, had) = (
                    (self.loads[giver] - mean).min(mean - self.loads[taker]),
                    self.residents[giver].len(),
                );
                let mut left = had;
                for lp in offer(self, giver, taker) {
                    // An LP goes if that brings what has gone nearer to what is wanted.
                    if left > 1 && self.work_of(lp) > 0.0 && self.work_of(lp) < 2.0 * wanted {
                        (wanted, left) = (wanted - self.work_of(lp), left - 1);
                        self.relocate(lp, taker);
                    }
                }
                self.residents[giver].retain(|lp| self.homes[lp.index()] as usize == giver);
                if left == had {
                    break;
                }
            }
        }
    }

    fn by_work(&self, mut lps: Vec<LpId>) -> Vec<LpId> {
        lps.cold_sort_by(|&a, &b| self.work_of(b).total_cmp(&self.work_of(a)).then(a.cmp(&b)));
        lps
    }

    /// Levels the loads by moving the LPs with the most work.
    pub fn move_slowest(&mut self) {
        self.level(|this, giver, _| this.by_work(this.residents[giver].clone()));
    }

    /// Levels the loads by moving connected sets of busy LPs, so that few links are cut.
    pub fn move_borders(&mut self, links: &LinkTable) {
        self.level(|this, giver, taker| this.spreading(links, giver, taker));
    }

    /// The giver's busy LPs, breadth first. The search starts beside the taker, or else at another border.
    fn spreading(&self, links: &LinkTable, giver: usize, taker: usize) -> Vec<LpId> {
        let residents = &self.residents[giver];
        let least = IDLE * self.loads[giver] / residents.len() as f64;
        let busy =
            Vec::from_iter(residents.iter().copied().filter(|&lp| self.work_of(lp) >= least));
        let leads_to = |lp: LpId, test: &dyn Fn(usize) -> bool| {
            links.listed_from(lp).iter().any(|&to| test(self.home_of(to)))
        };
        let mut starts = busy.clone();
        starts.cold_sort_by_key(|&lp| {
            (!leads_to(lp, &|home| home == taker), !leads_to(lp, &|home| home != giver), lp)
        });
        let (mut is_listed, mut order, mut queue) =
            (vec![false; busy.len()], Vec::new(), VecDeque::new());
        for start in starts {
            queue.push_back(start);
            while let Some(lp) = queue.pop_front() {
                if busy
                    .binary_search(&lp)
                    .is_ok_and(|index| !std::mem::replace(&mut is_listed[index], true))
                {
                    order.push(lp);
                    queue.extend(links.listed_from(lp));
                }
            }
        }
        order
    }

    /// Gives a worker of its own to each of the LPs with the most work, as many as there are workers.
    pub fn part_laggards(&mut self) {
        let mut laggards = self.by_work((0..self.homes.len() as u32).map(LpId).collect());
        laggards.truncate(self.loads.len());
        let mut has_one = vec![false; self.loads.len()];
        laggards.retain(|&lp| {
            std::mem::replace(&mut has_one[self.home_of(lp)], true) && self.work_of(lp) > 0.0
        });
        let mut free = Vec::from_iter((0..self.loads.len()).filter(|&worker| !has_one[worker]));
        free.cold_sort_by(|&a, &b| self.loads[a].total_cmp(&self.loads[b]));
        laggards.into_iter().zip(free).for_each(|(lp, worker)| self.relocate(lp, worker));
    }
}

fn squares(loads: &[f64]) -> f64 {
    loads.iter().map(|load| load * load).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Delay;

    /// A ring of eight LPs on each of two workers, whose busy LPs are those that are not 0.
    fn after(work: [f64; 16], choose: fn(&mut Rebalance<'_>, &LinkTable)) -> Option<String> {
        let ring = (0..16)
            .flat_map(|lp| [1, 15].map(|step| (LpId(lp), LpId((lp + step) % 16), Delay::TICK)));
        let mut rebalance = Rebalance::new(&Vec::from_iter((0..16).map(|lp| lp / 8)), 2, &work);
        choose(&mut rebalance, &LinkTable::new(16, ring.collect()).unwrap());
        Some(rebalance.finish()?.iter().map(u32::to_string).collect())
    }

    const CHOICES: [fn(&mut Rebalance<'_>, &LinkTable); 3] = [
        |lps, links| lps.move_borders(links),
        |lps, _| lps.move_slowest(),
        |lps, _| lps.part_laggards(),
    ];

    #[test]
    fn each_choice_moves_the_lps_that_it_is_named_for() {
        let mut work = [0.0; 16];
        work[..8].copy_from_slice(&[3.0, 3.0, 3.0, 3.0, 5.0, 3.0, 4.0, 3.0]);
        let homes = CHOICES.map(|choose| after(work, choose).unwrap());
        assert_eq!(homes, ["1111000011111111", "1000101011111111", "0000001011111111"]);
    }

    #[test]
    fn nothing_moves_if_the_load_is_even_or_one_lp_has_it_all() {
        let one = std::array::from_fn(|lp| f64::from(lp == 3));
        for work in [[1.0; 16], [0.0; 16], one] {
            assert_eq!(CHOICES.map(|choose| after(work, choose)), [None, None, None]);
        }
    }
}
