//! Bytes between ranks. No call waits for a receiver, so full buffers cannot deadlock.

use std::collections::VecDeque;
use std::mem::ManuallyDrop;
use std::rc::Rc;
use std::thread;

use bytesize::ByteSize;
use mpi::Rank;
use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Source};

use crate::error::Error;
use crate::peers::{World, unsendable};
use crate::process::encoding::Why;

/// A packet takes no more letters once it is this long.
const FULL_PACKET: usize = 1 << 20;

/// A packet that MPI may still be reading. If it is dropped unfinished, it is leaked.
struct InFlight(ManuallyDrop<(Request<'static, [u8]>, Vec<u8>)>);

impl InFlight {
    /// Starts sending `packet`. A synchronous send finishes only when this packet, and so all
    /// earlier ones to that rank, have been received.
    fn start(all: &SimpleCommunicator, to: usize, packet: Vec<u8>, synchronous: bool) -> Self {
        // SAFETY: `mpi` offers only lexical scopes or `'static` for a request's buffer. The vector's heap
        // block does not move, and is neither changed nor freed until `finish` has seen the request end.
        #[expect(unsafe_code)]
        let bytes: &'static [u8] =
            unsafe { std::slice::from_raw_parts(packet.as_ptr(), packet.len()) };
        let to = all.process_at_rank(to as Rank);
        let request = match synchronous {
            true => to.immediate_synchronous_send(StaticScope, bytes),
            false => to.immediate_send(StaticScope, bytes),
        };
        Self(ManuallyDrop::new((request, packet)))
    }

    /// Returns the packet's buffer if the send has ended, and otherwise gives the send back.
    fn finish(self) -> Result<Vec<u8>, Self> {
        let (request, packet) = ManuallyDrop::into_inner(self.0);
        match request.test() {
            Ok(_) => Ok(packet),
            Err(request) => Err(Self(ManuallyDrop::new((request, packet)))),
        }
    }
}

/// The packets for one other rank. While a packet is in flight, letters gather in the next.
#[derive(Default)]
struct SendQueue {
    waiting: VecDeque<Vec<u8>>,
    in_flight: Option<InFlight>,
    /// Whether anything has been sent to that rank in this epoch.
    used: bool,
}

impl SendQueue {
    fn is_idle(&self) -> bool {
        self.waiting.is_empty() && self.in_flight.is_none()
    }
}

pub(super) struct Wire {
    all: Rc<SimpleCommunicator>,
    lines: Vec<SendQueue>,
    /// The ranks whose queues have a packet waiting or in flight.
    busy: Vec<usize>,
    spare: Vec<Vec<u8>>,
    /// The bytes of the packets that are waiting or in flight.
    unsent: usize,
}

impl Wire {
    pub fn new(world: World) -> Self {
        let lines = (0..world.size).map(|_| SendQueue::default()).collect();
        Self { all: world.communicator(), lines, busy: Vec::new(), spare: Vec::new(), unsent: 0 }
    }

    pub fn weight(&self) -> ByteSize {
        ByteSize(self.unsent as u64)
    }

    /// Queues a letter for rank `to`. The closure `letter` appends the letter's bytes to a packet.
    pub fn write(
        &mut self,
        to: usize,
        letter: impl FnOnce(&mut Vec<u8>) -> Result<(), Why>,
    ) -> Result<(), Error> {
        let line = &mut self.lines[to];
        if line.is_idle() {
            self.busy.push(to);
        }
        if line.waiting.back().is_none_or(|packet| packet.len() >= FULL_PACKET) {
            line.waiting.push_back(self.spare.pop().unwrap_or_default());
        }
        line.used = true;
        let packet = line.waiting.back_mut().expect("there is one now");
        let before = packet.len();
        let written = Error::catching(|| letter(packet).map_err(unsendable));
        let too_long = || Error::Aborted("a batch of events is longer than 2 GiB".into());
        let result = written
            .and_then(|()| mpi::Count::try_from(packet.len()).map(drop).map_err(|_| too_long()));
        if result.is_err() {
            packet.truncate(before);
        }
        self.unsent += packet.len() - before;
        result
    }

    /// Starts each send that can start. An empty packet is the last of an epoch.
    pub fn flush(&mut self) {
        self.busy.retain(|&to| {
            let line = &mut self.lines[to];
            loop {
                match line.in_flight.take().map(InFlight::finish) {
                    Some(Err(unfinished)) => break line.in_flight = Some(unfinished),
                    Some(Ok(mut packet)) => {
                        self.unsent -= packet.len();
                        packet.clear();
                        self.spare.push(packet);
                    }
                    None => {}
                }
                let Some(packet) = line.waiting.pop_front() else { break };
                let last = packet.is_empty();
                line.in_flight = Some(InFlight::start(&self.all, to, packet, last));
            }
            line.in_flight.is_some()
        });
    }

    /// Puts a packet that has arrived in `packet`, and returns its sender.
    pub fn read(&mut self, packet: &mut Vec<u8>) -> Option<usize> {
        let (message, status) = self.all.any_process().immediate_matched_probe()?;
        packet.resize(status.count(u8::equivalent_datatype()) as usize, 0);
        message.matched_receive_into(&mut packet[..]);
        Some(status.source_rank() as usize)
    }

    /// Called by all ranks, it returns every packet still in transit to this one, with its sender. Each
    /// rank enters a barrier once its own packets have been received, and reads until all have entered.
    pub fn drain(&mut self) -> Vec<(usize, Vec<u8>)> {
        for (to, line) in self.lines.iter_mut().enumerate().filter(|(_, line)| line.used) {
            if line.is_idle() {
                self.busy.push(to);
            }
            line.waiting.push_back(Vec::new());
            line.used = false;
        }
        let (mut packets, mut barrier) = (Vec::new(), None);
        loop {
            self.flush();
            let mut packet = Vec::new();
            match self.read(&mut packet) {
                Some(from) => packets.push((from, packet)),
                None => thread::yield_now(),
            }
            if self.busy.is_empty() {
                match barrier.take().unwrap_or_else(|| self.all.immediate_barrier()).test() {
                    Ok(_) => return packets,
                    Err(unfinished) => barrier = Some(unfinished),
                }
            }
        }
    }
}
