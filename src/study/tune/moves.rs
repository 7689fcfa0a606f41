//! Random steps through the design space.

use std::mem::discriminant;

use super::design::{Design, mend};
use crate::component::Span;
use crate::model::{Group, Random};
use crate::protocol::Binding;
use crate::protocol::variables::{
    Accuracy, Acquisition, Adaptation, Aggressiveness, Dissemination, Embedding, Risk, Saving,
    Sizes, Synchrony, pick,
};

const MOST_CLUSTERS: usize = 4;

pub(super) struct Moves {
    random: Random,
    /// The adaptive rules to draw from. Each can go into any binding that has its control.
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

    /// Draws a design near one of `ranked`. Those that come first are the likeliest parents.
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
        let (sizes, random) =
            (Sizes { span: self.span(), count: 1 << self.random.below(11) }, &mut self.random);
        match random.below(14) {
            0 => binding.aggressiveness = Aggressiveness::draw(random, sizes),
            1 => binding.accuracy = Accuracy::draw(random),
            2 => binding.risk = Risk::draw(random, sizes),
            3 => binding.embedding = Embedding::draw(random),
            4 => {
                toggle(
                    &mut binding.dissemination,
                    Dissemination::draw_null_messages(random, sizes),
                    random,
                );
                binding
                    .embedding
                    .extend(binding.embedding.is_empty().then_some(Embedding::LinkDelays));
            }
            5 => toggle(&mut binding.dissemination, Dissemination::draw_gvt(random), random),
            6 => toggle(
                &mut binding.dissemination,
                Dissemination::draw_refinement(random, sizes),
                random,
            ),
            7 => toggle(&mut binding.acquisition, Acquisition::draw(random), random),
            8 => binding.synchrony = Synchrony::draw(random, sizes),
            9 => {
                let rule = pick(random, &self.rules);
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
                    (other.aggressiveness.clone(), other.accuracy, other.risk.clone());
                binding.adaptability.clone_from(&other.adaptability);
            }
            _ => self.resize(binding),
        }
    }

    /// Scales a window, a step or a count.
    fn resize(&mut self, binding: &mut Binding) {
        let factor = pick(&mut self.random, &[0.5, 0.7, 1.4, 2.0]);
        let span = |span: &mut Span| *span = span.with_factor(two_digits(span.factor() * factor));
        let count = |count: &mut u32| *count = (f64::from(*count) * factor).round().max(1.0) as u32;
        match (self.random.below(3), &mut binding.accuracy) {
            (0, _) => binding.aggressiveness.resize(&span, &count),
            (1, _) => binding.risk.resize(&span, &count),
            (_, Accuracy::Rollback(Saving::Every(events))) => count(events),
            _ => binding.synchrony.resize(&span),
        }
    }

    fn span(&mut self) -> Span {
        Span::MeanDelays(pick(&mut self.random, &[0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 4.0, 8.0]))
    }
}

/// Adds a component. If the list has one of its kind, that is replaced or removed.
fn toggle<T: PartialEq>(list: &mut Vec<T>, component: T, random: &mut Random) {
    let same_kind = list.iter().position(|own| discriminant(own) == discriminant(&component));
    let removed = same_kind.map(|index| list.remove(index));
    if removed.is_none_or(|old| old != component && random.chance(0.6)) {
        list.push(component);
    }
}

fn two_digits(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}
