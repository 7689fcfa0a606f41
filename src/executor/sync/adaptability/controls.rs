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
use crate::model::Delay;
use crate::placement::{ShardId, ShardLink};
use crate::protocol::variables::{Adaptation, Cancellation, Control, Saving};

/// Where one of a rule's controllers starts.
pub(super) struct Start {
    /// The peer and the delay of the link that it is for, if it is for one.
    pub link: Option<(ShardId, Delay)>,
    pub setting: f64,
}

/// The parts of a shard that rules can move.
pub(in crate::executor) struct Controls<'s, 'a> {
    pub site: &'s Site<'a>,
    pub speculation: Option<&'s mut Speculation>,
    pub risk: &'s mut RiskGate,
    pub kernel: &'s mut (dyn Kernel + 'a),
}

impl Controls<'_, '_> {
    /// The first setting of each of a rule's controllers: the binding's own value, or else the most
    /// optimistic. A control of links has one for each, and a control with nothing to move has none.
    pub(super) fn starts(&self, rule: &Adaptation, requests: &Requests) -> Vec<Start> {
        if rule.on.is_some() || rule.adjust == Control::Telling {
            return self.starts_of_links(rule, requests);
        }
        let aggressiveness = self.speculation.as_ref().map(|speculation| &speculation.throttles);
        let window = |throttles: &Throttles, bound: Span| {
            Some(self.in_unit_of(bound, throttles.window.as_ref()?.width))
        };
        let own = match rule.adjust {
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
            Control::Quantum(..)
            | Control::Aggressive
            | Control::Parallel
            | Control::Telling
            | Control::Withholding(..)
            | Control::Migration(_) => None,
        };
        vec![Start { link: None, setting: own.unwrap_or(f64::INFINITY) }]
    }

    fn in_unit_of(&self, bound: Span, width: Delay) -> f64 {
        let unit = bound.with_factor(1.0).measure(&self.site.plan.units);
        width.ticks() as f64 / unit.ticks().max(1) as f64
    }

    /// `Risk` is a control of the links out, and the others are of the links in.
    fn starts_of_links(&self, rule: &Adaptation, requests: &Requests) -> Vec<Start> {
        let (Site { id, plan, .. }, mut tellings) = (*self.site, requests.tellings());
        let is_outward = matches!(rule.adjust, Control::Risk(..));
        let limits = if is_outward {
            Some(&self.risk.links)
        } else {
            self.speculation.as_ref().map(|own| &own.links)
        };
        let start = |link: ShardLink| {
            let peer = if is_outward { link.to } else { link.from };
            let setting = match rule.adjust {
                Control::Telling => tellings.next()?.into(),
                Control::Withholding(..) => 0.0,
                Control::Window(bound, _) | Control::Risk(bound, _) => {
                    let width = limits.and_then(|limits| limits.get(peer)?.window);
                    width.map_or(f64::INFINITY, |width| self.in_unit_of(bound, width))
                }
                _ => 1.0,
            };
            let is_selected = rule.on.as_ref().is_none_or(|links| plan.selects(links, &link));
            is_selected.then_some(Start { link: Some((peer, link.delay)), setting })
        };
        let links = if is_outward { plan.graph.outbound(id) } else { plan.graph.inbound(id) };
        links.into_iter().filter_map(start).collect()
    }

    /// Takes every setting that rules have for single links.
    pub(super) fn set_links(
        &mut self,
        settings: &mut dyn Iterator<Item = (Control, ShardId, f64)>,
    ) {
        let Some(speculation) = &mut self.speculation else { return };
        speculation.links.clear_rulings();
        self.risk.links.clear_rulings();
        for (control, peer, setting) in settings {
            let (limits, bound) = match control {
                Control::Window(bound, _) => (&mut speculation.links, bound),
                Control::Risk(bound, _) => (&mut self.risk.links, bound),
                Control::Aggressive if setting == 0.0 => {
                    speculation.links.entry(peer).is_shut = true;
                    continue;
                }
                _ => continue,
            };
            let width = bound.with_factor(setting).measure(&self.site.plan.units);
            let ruled = &mut limits.entry(peer).ruled_window;
            *ruled = Some(ruled.map_or(width, |other| other.min(width)));
        }
        self.kernel.adjust(RecoverySetting::LinkRisk(self.risk.links.clone()));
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
            Control::Telling
            | Control::Withholding(..)
            | Control::Parallel
            | Control::Migration(_) => {}
        }
    }
}
