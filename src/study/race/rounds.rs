//! Who runs when. This sees only rates, so it is tested with no clock.

use crate::cold_sort::ColdSort;
use crate::error::Error;
use crate::study::statistics::trimmed_mean;

const MOST_ROUNDS: usize = 9;
/// The most entrants in each round after the first.
const FINALISTS: usize = 5;
/// An entrant runs again if its rate is at least this share of the best.
const IN_CONTENTION: f64 = 0.65;
/// So many of the fastest protocols are also tried on fewer workers.
const TRIED_ON_FEWER: usize = 2;
/// An entrant is trusted once it has run this often, or as often as any other.
const CONVINCING: usize = 3;

/// A protocol, by its place in the field, on a number of workers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Entry {
    pub protocol: usize,
    pub workers: u32,
}

pub(super) trait Track {
    /// The committed events a second of one run, which is sequential if there is no entry. It is `None` if the
    /// entry cannot run.
    fn rate(&mut self, entry: Option<Entry>) -> Result<Option<f64>, Error>;

    fn has_time(&self) -> bool;
}

pub(super) struct Entrant {
    pub entry: Entry,
    pub rates: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Rounds {
    pub sequential: Vec<f64>,
    /// The fastest first, among those that are trusted and then among the rest.
    pub entrants: Vec<Entrant>,
    /// The protocols from this place on had no run, for lack of time.
    pub reached: usize,
}

pub(super) fn typical(rates: &[f64]) -> f64 {
    trimmed_mean(rates).unwrap_or(0.0)
}

/// The numbers of workers that are tried: one for each core, and then half as many again and again.
pub(super) fn worker_counts(cores: u32) -> impl Iterator<Item = u32> {
    std::iter::successors(Some(cores), |count| Some(count / 2)).take_while(|&count| count >= 2)
}

impl Rounds {
    pub fn run(track: &mut impl Track, protocols: usize, cores: u32) -> Result<Self, Error> {
        let mut rounds =
            Self { sequential: track.rate(None)?.into_iter().collect(), ..Self::default() };
        while rounds.reached < protocols && (rounds.entrants.is_empty() || track.has_time()) {
            rounds.enter(track, Entry { protocol: rounds.reached, workers: cores })?;
            rounds.reached += 1;
        }
        let leaders: Vec<Entry> =
            rounds.entrants.iter().take(TRIED_ON_FEWER).map(|own| own.entry).collect();
        for workers in worker_counts(cores).skip(1) {
            for &leader in &leaders {
                if track.has_time() {
                    rounds.enter(track, Entry { workers, ..leader })?;
                }
            }
        }
        for _ in 1..MOST_ROUNDS {
            if track.has_time() {
                rounds.run_finalists(track)?;
            }
        }
        let most = rounds.entrants.iter().map(|own| own.rates.len()).max().unwrap_or(0);
        let (trusted, others): (Vec<_>, Vec<_>) =
            rounds.entrants.into_iter().partition(|own| own.rates.len() >= most.min(CONVINCING));
        Ok(Self { entrants: trusted.into_iter().chain(others).collect(), ..rounds })
    }

    fn enter(&mut self, track: &mut impl Track, entry: Entry) -> Result<(), Error> {
        self.entrants
            .extend(track.rate(Some(entry))?.map(|rate| Entrant { entry, rates: vec![rate] }));
        self.rank();
        Ok(())
    }

    fn run_finalists(&mut self, track: &mut impl Track) -> Result<(), Error> {
        self.sequential.extend(track.rate(None)?);
        let best = self.entrants.first().map_or(0.0, |best| typical(&best.rates));
        // Noise mostly slows a run, so an entrant with few runs is judged by its fastest.
        let hope = |own: &Entrant| match own.rates.len() < CONVINCING {
            true => own.rates.iter().copied().fold(0.0, f64::max) / IN_CONTENTION.sqrt(),
            false => typical(&own.rates),
        };
        self.entrants.cold_sort_by(|a, b| hope(b).total_cmp(&hope(a)));
        for own in self.entrants.iter_mut().take(FINALISTS) {
            if track.has_time() && hope(own) >= IN_CONTENTION * best {
                own.rates.extend(track.rate(Some(own.entry))?);
            }
        }
        self.rank();
        Ok(())
    }

    fn rank(&mut self) {
        self.entrants.cold_sort_by(|a, b| typical(&b.rates).total_cmp(&typical(&a.rates)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives each run the rate that `rate` makes of its entry and its number, until `most` have been made.
    struct Scripted<F> {
        rate: F,
        runs: Vec<Option<Entry>>,
        most: usize,
    }

    impl<F: Fn(Entry, usize) -> Option<f64>> Track for Scripted<F> {
        fn rate(&mut self, entry: Option<Entry>) -> Result<Option<f64>, Error> {
            let earlier = self.runs.iter().filter(|&&run| run == entry).count();
            self.runs.push(entry);
            Ok(entry.map_or(Some(1.0), |entry| (self.rate)(entry, earlier)))
        }

        fn has_time(&self) -> bool {
            self.runs.len() < self.most
        }
    }

    fn rounds(cores: u32, most: usize, rate: impl Fn(Entry, usize) -> Option<f64>) -> Rounds {
        Rounds::run(&mut Scripted { rate, runs: Vec::new(), most }, 8, cores).unwrap()
    }

    #[test]
    fn one_lucky_run_does_not_win_and_one_unlucky_run_does_not_lose() {
        let found = rounds(2, 100, |entry, earlier| match (entry.protocol, earlier) {
            (0, 0) => Some(3.0),
            (1, 0) => Some(1.0),
            (1, _) => Some(1.6),
            (7, _) => Some(0.1),
            _ => Some(1.1),
        });
        assert_eq!(found.entrants[0].entry, Entry { protocol: 1, workers: 2 });
        let hopeless = found.entrants.last().unwrap();
        assert_eq!((hopeless.entry.protocol, hopeless.rates.len()), (7, 1));
    }

    #[test]
    fn fewer_workers_win_where_they_are_faster() {
        let gain = |workers| if workers == 4 { 3.0 } else { 1.5 };
        let found =
            rounds(16, 100, |entry, _| Some(gain(entry.workers) + entry.protocol as f64 / 100.0));
        assert_eq!(found.entrants[0].entry, Entry { protocol: 7, workers: 4 });
    }

    #[test]
    fn with_no_time_it_still_measures_one_protocol_that_can_run() {
        let found = rounds(2, 0, |entry, _| (entry.protocol >= 2).then_some(1.5));
        assert_eq!((found.reached, found.entrants.len(), found.sequential.len()), (3, 1, 1));
    }
}
