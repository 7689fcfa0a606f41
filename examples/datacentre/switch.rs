//! A switch with a first-in-first-out buffer at each output.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use spectrum::kinds::{Handles, Kind, Kinds, Port, Scope};
use spectrum::model::{Alarm, Context, Delay, Summary, Tally, Time};

use super::parameters::{Design, Host};

/// A request, or the reply to one.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Packet {
    pub from: Host,
    pub to: Host,
    /// Tells the client which of its attempts a reply answers.
    pub attempt: Alarm,
}

#[derive(Clone, Copy)]
pub enum Tier {
    /// Its outputs lead to the rack's sockets, and then to the spines.
    Leaf { rack: u16 },
    /// Its outputs lead to the leaves.
    Spine,
}

pub struct Switch {
    pub design: Arc<Design>,
    pub tier: Tier,
    pub outputs: Vec<Port<Packet>>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Buffers {
    /// When each output will have sent all that it has been given.
    free_at: Vec<Time>,
    waits: Tally,
    dropped: u64,
}

impl Buffers {
    pub fn new(outputs: usize) -> Self {
        Self { free_at: vec![Time::ZERO; outputs], waits: Tally::default(), dropped: 0 }
    }

    /// Queues a packet. Returns its output and its wait there, unless that buffer is full.
    #[inline]
    pub fn admit<E>(
        &mut self,
        design: &Design,
        tier: Tier,
        to: Host,
        context: &mut Context<'_, E>,
    ) -> Option<(usize, Delay)> {
        let output = match tier {
            Tier::Spine => to.rack.into(),
            Tier::Leaf { rack } if rack == to.rack => to.socket.into(),
            Tier::Leaf { .. } => {
                2 * usize::from(design.hosts)
                    + context.random().below(design.spines.into()) as usize
            }
        };
        let start = self.free_at[output].max(context.now());
        let wait = context.until(start);
        if wait > design.longest_wait {
            self.dropped += 1;
            return None;
        }
        self.free_at[output] = start + design.transmission;
        let units = context.units(wait);
        self.waits.record(context, units);
        Some((output, wait))
    }

    pub fn report(&self, summary: &mut Summary) {
        summary.count("dropped", self.dropped);
        summary.tally("switch_wait", &self.waits);
    }
}

impl Kind for Switch {
    type State = Buffers;
    type Inputs = (Packet,);

    fn init(&self, _: &mut Scope<'_, Self, impl Kinds>) -> Buffers {
        Buffers::new(self.outputs.len())
    }

    fn summarise(&self, buffers: &Buffers, _: Time, summary: &mut Summary) {
        buffers.report(summary);
    }
}

impl Handles<Packet> for Switch {
    fn handle(
        &self,
        buffers: &mut Buffers,
        packet: &Packet,
        context: &mut Scope<'_, Self, impl Kinds>,
    ) {
        if let Some((output, wait)) = buffers.admit(&self.design, self.tier, packet.to, context) {
            context.send_after(self.outputs[output], wait, *packet);
        }
    }
}
