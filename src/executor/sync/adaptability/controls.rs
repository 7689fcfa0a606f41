//! The controls: where each starts, and what a new setting changes.
//!
//! Each is safe to move between any two steps. None of them touches the LBTS, and the rollback log
//! keeps what every setting needs to undo an event.

use super::pause::Pause;
use crate::component::Span;
use crate::executor::kernel::{Kernel, RecoverySetting};
use crate::executor::site::Site;
use crate::executor::sync::acquisition::Requests;
use crate::executor::sync::aggressiveness::Speculation;
use crate::executor::sync::risk::RiskGate;
use crate::executor::sync::throttles::Throttles;
use crate::protocol::variables::{Cancellation, Control, Saving};

/// The parts of a shard that rules can move.
pub(in crate::executor) struct Controls<'s, 'a> {
    pub site: &'s Site<'a>,
    pub speculation: Option<&'s mut Speculation>,
    pub risk: &'s mut RiskGate,
    pub kernel: &'s mut (dyn Kernel + 'a),
}

impl Controls<'_, '_> {
    /// The first setting of each of a rule's controllers: the binding's own value, or else the most
    /// optimistic. `Telling` has one for each link in, and a control with nothing to move has none.
    pub(super) fn starts(&self, control: Control, requests: &Requests) -> Vec<f64> {
        let aggressiveness = self.speculation.as_ref().map(|speculation| &speculation.throttles);
        let window = |throttles: &Throttles, bound: Span| {
            let unit = bound.with_factor(1.0).measure(&self.site.plan.units);
            Some(throttles.window.as_ref()?.width.ticks() as f64 / unit.ticks().max(1) as f64)
        };
        let own = match control {
            Control::Window(bound, _) => {
                aggressiveness.and_then(|throttles| window(throttles, bound))
            }
            Control::Risk(bound, _) => window(&self.risk.throttles, bound),
            Control::Memory(..) => {
                aggressiveness.and_then(|throttles| Some(throttles.events.as_ref()?.most.into()))
            }
            Control::SavingInterval(..) => match self.kernel.saving() {
                Some(Saving::Every(events)) => Some(events.into()),
                _ => return Vec::new(),
            },
            Control::Lazy => {
                Some((self.site.binding.anti_messages() == Some(Cancellation::Lazy)).into())
            }
            Control::Delay(..) | Control::Blocking(..) => Some(0.0),
            Control::Telling => return requests.tellings().map(f64::from).collect(),
            Control::Quantum(..)
            | Control::Aggressive
            | Control::Parallel
            | Control::Migration(_) => None,
        };
        vec![own.unwrap_or(f64::INFINITY)]
    }

    pub(super) fn set(&mut self, control: Control, setting: f64, pause: &mut Pause) {
        let units = &self.site.plan.units;
        let set_window = |throttles: &mut Throttles, bound: Span| {
            throttles
                .window
                .iter_mut()
                .for_each(|window| window.width = bound.with_factor(setting).measure(units));
        };
        // Every control below belongs to a binding that speculates.
        let Some(speculation) = &mut self.speculation else { return };
        match control {
            Control::Window(bound, _) => set_window(&mut speculation.throttles, bound),
            Control::Risk(bound, _) => set_window(&mut self.risk.throttles, bound),
            Control::Memory(..) => speculation
                .throttles
                .events
                .iter_mut()
                .for_each(|events| events.most = setting as u32),
            Control::SavingInterval(..) => {
                self.kernel.adjust(RecoverySetting::SavingInterval(setting as u32))
            }
            Control::Quantum(..) => speculation.quantum = setting as usize,
            Control::Delay(..) => pause.delay = setting,
            Control::Blocking(..) => pause.chance = setting,
            Control::Aggressive => speculation.is_on = setting == 1.0,
            Control::Lazy => self.kernel.adjust(RecoverySetting::LazyCancellation(setting == 1.0)),
            // The shard switches each link as its change is made, and the coordinator moves the run.
            Control::Telling | Control::Parallel | Control::Migration(_) => {}
        }
    }
}
