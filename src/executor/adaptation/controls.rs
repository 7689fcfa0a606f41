//! The controls: where each starts, and what a new setting changes.
//!
//! Each is safe to move between any two steps. None of them touches the horizon, and the log keeps
//! what every setting needs to undo an event.

use super::Adapter;
use crate::executor::Shard;
use crate::executor::batch::Signal;
use crate::executor::policy::{Policy, Telling};
use crate::model::{Delay, Model};
use crate::protocol::adaptability::Control;
use crate::protocol::variables::{Aggressiveness, Risk, Saving};
use crate::protocol::{Span, TimeUnits};

/// The binding's own value, or else the most optimistic setting.
pub(super) fn start(control: Control, policy: &Policy, units: &TimeUnits) -> f64 {
    let in_units_of = |bound: Span, length: Delay| {
        length.ticks() as f64 / bound.with_factor(1.0).measure(units).ticks().max(1) as f64
    };
    match (control, policy.aggressiveness, policy.risk, policy.saving) {
        (Control::Window(unit, _), Aggressiveness::Window(width), ..)
        | (Control::Risk(unit, _), _, Risk::Window(width) | Risk::Buffered(width), _) => {
            in_units_of(unit, width)
        }
        (Control::Memory(..), Aggressiveness::Events(n) | Aggressiveness::Budget(n), ..)
        | (Control::SavingInterval(..), .., Some(Saving::Every(n))) => n.into(),
        (Control::Lazy, ..) => policy.lazy.into(),
        (Control::Delay(..) | Control::Blocking(..), ..) => 0.0,
        _ => f64::INFINITY,
    }
}

impl<M: Model> Shard<'_, M> {
    /// Brings the policy into line with the rules. A switch is on if all its rules say so.
    pub(super) fn apply_settings(&mut self, adapter: &mut Adapter) {
        let (policy, units) = (&mut self.policy, &self.plan.units);
        let all_on = |switch: Control| {
            let rules = adapter.loops.iter().filter(|each| each.rule.adjust == switch);
            rules.flat_map(|each| &each.governors).all(|governor| governor.setting() == 1.0)
        };
        for each in &adapter.loops {
            let Some(setting) = each.governors.first().map(|own| own.setting()) else { continue };
            let length = |unit: Span| unit.with_factor(setting).measure(units);
            match (each.rule.adjust, &mut policy.aggressiveness, &mut policy.risk) {
                (Control::Window(unit, _), Aggressiveness::Window(width), _)
                | (Control::Risk(unit, _), _, Risk::Window(width) | Risk::Buffered(width)) => {
                    *width = length(unit);
                }
                (Control::Memory(..), Aggressiveness::Events(n) | Aggressiveness::Budget(n), _) => {
                    *n = setting as u32;
                }
                (Control::SavingInterval(..), ..) => {
                    policy.saving = Some(Saving::Every(setting as u32))
                }
                (Control::Quantum(..), ..) => policy.quantum = setting as usize,
                (Control::Delay(..), ..) => adapter.pause.delay = setting,
                (Control::Blocking(..), ..) => adapter.pause.chance = setting,
                (Control::Aggressive, ..) => policy.aggressive = all_on(Control::Aggressive),
                (Control::Lazy, ..) => policy.lazy = all_on(Control::Lazy),
                _ => {}
            }
        }
    }

    /// The receiver decides, and starts or stops asking at once. So a link is never left with
    /// neither, though it has both until the sender hears.
    pub(super) fn switch_telling(&mut self, link: usize, on: bool) {
        let telling = if on { self.policy.telling_when_on() } else { Telling::Never };
        let link = &mut self.channels.inbound[link];
        link.told = on;
        self.outbox.signal(link.from, Signal::Tell(telling));
    }
}
