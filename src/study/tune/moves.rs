//! Random steps through the design space.

use std::mem::discriminant;

use super::design::{Design, mend};
use crate::model::{Group, Random};
use crate::protocol::adaptability::Adaptation;
use crate::protocol::variables::{
    Accuracy, Acquisition, Aggressiveness, Algorithm, Cancellation, Dissemination, Embedding,
    NullTiming, Risk, Saving, Synchrony, Trigger,
};
use crate::protocol::{Binding, Span};

const MOST_CLUSTERS: usize = 4;

pub(super) struct Moves {
    random: Random,
    /// The rules of the catalogue, which go into any binding that has their control.
    rules: Vec<Adaptation>,
    /// The clusters that a uniform design may split into: the model's groups, or else halves.
    selections: Vec<String>,
}

impl Moves {
    pub fn new(seed: u64, rules: Vec<Adaptation>, groups: &[Group]) -> Self {
        let named = groups.iter().take(groups.len().min(MOST_CLUSTERS).saturating_sub(1).max(1));
        let mut selections: Vec<String> =
            named.map(|group| format!("Group({:?})", group.name)).collect();
        selections.extend(groups.is_empty().then(|| "Share(0.5)".into()));
        selections.push("Rest".into());
        Self { random: Random::new(seed, 0), rules, selections }
    }

    /// A design near one of `ranked`, whose first are the likeliest parents.
    pub fn child(&mut self, ranked: &[&Design]) -> Design {
        let mut design = self.favoured(ranked).clone();
        loop {
            let other = &self.favoured(ranked).0[0].1;
            if design.0.len() == 1 && self.random.chance(0.08) {
                design.0 = self
                    .selections
                    .iter()
                    .map(|lps| (lps.clone(), design.0[0].1.clone()))
                    .collect();
            }
            let cluster = self.random.below(design.0.len() as u32) as usize;
            self.change(&mut design.0[cluster].1, other);
            mend(&mut design.0[cluster].1);
            if self.random.chance(0.6) {
                return design;
            }
        }
    }

    fn favoured<'a>(&mut self, ranked: &[&'a Design]) -> &'a Design {
        ranked[(self.random.standard_exponential() * 4.0) as usize % ranked.len()]
    }

    fn change(&mut self, binding: &mut Binding, other: &Binding) {
        let (span, count) = (self.span(), 1 << self.random.below(11));
        match self.random.below(14) {
            0 => {
                use Aggressiveness::*;
                binding.aggressiveness = self.pick(&[
                    Never,
                    Unbounded,
                    Window(span),
                    Window(span),
                    Events(count),
                    Budget(count),
                    Scratch,
                    Initiate,
                ]);
            }
            1 => {
                use Saving::*;
                let every = Every(2 << self.random.below(5));
                let saving = self.pick(&[Copy, every, Incremental, Reverse, Cheapest]);
                binding.accuracy = if self.random.chance(0.2) {
                    Accuracy::Reevaluate(saving)
                } else {
                    Accuracy::Rollback(saving)
                };
            }
            2 => {
                use Risk::*;
                binding.risk = self.pick(&[
                    Never,
                    Always,
                    Always,
                    Window(span),
                    FirstEvents(count),
                    Initiate,
                    WithinCluster,
                ]);
            }
            3 => {
                use Embedding::*;
                let period = Period(Span::Lookaheads(1.0));
                binding.embedding = self
                    .pick(&[&[][..], &[LinkDelays], &[Distances], &[Appointments], &[period]])
                    .to_vec();
            }
            4 => {
                use NullTiming::*;
                let when = self.pick(&[WhenBlocked, WhenBlocked, Eager, Carrier, Below(span)]);
                self.toggle(&mut binding.dissemination, Dissemination::NullMessages(when));
                binding
                    .embedding
                    .extend(binding.embedding.is_empty().then_some(Embedding::LinkDelays));
            }
            5 => {
                use Algorithm::*;
                let algorithm = self.pick(&[Barrier, Mattern, Marker, Samadi, TokenRing, Snapshot]);
                self.toggle(&mut binding.dissemination, Dissemination::GlobalMinimum(algorithm));
            }
            6 => {
                use Dissemination::{AntiMessages, Resynchronise, RollbackCalls};
                let trigger = self.pick(&[
                    Trigger::Events(count),
                    Trigger::Uncommitted(count),
                    Trigger::Blocked,
                ]);
                let (lazy, trigger) =
                    (AntiMessages(Cancellation::Lazy), Dissemination::Trigger(trigger));
                let told = self.pick(&[
                    lazy,
                    lazy,
                    trigger,
                    trigger,
                    RollbackCalls,
                    Resynchronise(0.5, span),
                ]);
                self.toggle(&mut binding.dissemination, told);
            }
            7 => {
                let asked = self.pick(&[
                    Acquisition::Requests,
                    Acquisition::Requests,
                    Acquisition::Polling,
                ]);
                self.toggle(&mut binding.acquisition, asked);
            }
            8 => {
                use Synchrony::*;
                binding.synchrony = self.pick(&[
                    Asynchronous,
                    Asynchronous,
                    UntilBlocked,
                    Steps(span),
                    Lag(span),
                    EventHorizon,
                ]);
            }
            9 => {
                let rule = self.rules[self.random.below(self.rules.len() as u32) as usize];
                let had = binding.adaptability.contains(&rule);
                binding.adaptability.retain(|own| own.adjust.name() != rule.adjust.name());
                binding.adaptability.extend((!had).then_some(rule));
            }
            10 => {
                (binding.embedding, binding.acquisition) =
                    (other.embedding.clone(), other.acquisition.clone());
                (binding.dissemination, binding.synchrony) =
                    (other.dissemination.clone(), other.synchrony);
            }
            11 => {
                (binding.aggressiveness, binding.accuracy, binding.risk) =
                    (other.aggressiveness, other.accuracy, other.risk);
                binding.adaptability.clone_from(&other.adaptability);
            }
            _ => self.resize(binding),
        }
    }

    /// Scales a window, a step or a count.
    fn resize(&mut self, binding: &mut Binding) {
        let factor = self.pick(&[0.5, 0.7, 1.4, 2.0]);
        let span = |span: Span| span.with_factor(two_digits(span.factor() * factor));
        let count = |count: &mut u32| *count = (f64::from(*count) * factor).round().max(1.0) as u32;
        match (self.random.below(3), &mut *binding) {
            (
                0,
                Binding {
                    aggressiveness: Aggressiveness::Events(n) | Aggressiveness::Budget(n),
                    ..
                },
            )
            | (1, Binding { risk: Risk::FirstEvents(n), .. })
            | (2, Binding { accuracy: Accuracy::Rollback(Saving::Every(n)), .. }) => count(n),
            (0, _) => binding.aggressiveness = binding.aggressiveness.map(span),
            (1, _) => binding.risk = binding.risk.map(span),
            _ => binding.synchrony = binding.synchrony.map(span),
        }
    }

    fn span(&mut self) -> Span {
        Span::MeanDelays(self.pick(&[0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 4.0, 8.0]))
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.below(choices.len() as u32) as usize]
    }

    /// Adds a component. If the list has one of its kind, that is replaced or removed.
    fn toggle<T: PartialEq>(&mut self, list: &mut Vec<T>, component: T) {
        let same_kind = list.iter().position(|own| discriminant(own) == discriminant(&component));
        let removed = same_kind.map(|index| list.remove(index));
        if removed.is_none_or(|old| old != component && self.random.chance(0.6)) {
            list.push(component);
        }
    }
}

fn two_digits(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}
