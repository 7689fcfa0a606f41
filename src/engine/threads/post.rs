//! How mail gets from one thread to another.
//!
//! Batches go through a [pipe](super::pipe) for each pair of threads, which is laid when it is first
//! needed. All else goes through the receiver's channel, on which it can sleep. With many more threads
//! than cores, so do the batches: speed then hardly depends on it, and there may be very many pairs.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{AcqRel, Relaxed, SeqCst};
use std::time::Duration;

use bytesize::ByteSize;
use crossbeam_channel::{Receiver, Sender};

use super::pipe::{FIRST_CAPACITY, Inlet, Outlet, pipe};
use crate::allocation::size_of_many;
use crate::engine::worker::Mail;
use crate::prefetch::Extent;

/// A sender that has not yet seen that its receiver sleeps will not wake it. So a sleeper looks at its
/// pipes once more after this long, when any such batch has arrived.
const DOZE: Duration = Duration::from_millis(1);

/// Mail, and the memory that its receiver will read. Those cache lines are then fetched all at once,
/// and not one pointer after another.
type Letter = (Mail, [Extent; 2]);

/// The memory of a new pipe.
pub(super) const PIPE: ByteSize = size_of_many::<Letter>(FIRST_CAPACITY);

enum Notice {
    Mail(Mail),
    NewPipe(Outlet<Letter>),
    WakeUp,
}

/// The part of a thread's mailbox that the others use. The alignment keeps two off one cache line.
#[repr(align(128))]
pub(super) struct Address {
    channel: Sender<Notice>,
    /// Whether the channel may hold a notice. Asking the channel itself takes a memory fence.
    has_notice: AtomicBool,
    is_asleep: AtomicBool,
}

impl Address {
    pub fn send(&self, mail: Mail) {
        self.notify(Notice::Mail(mail));
    }

    fn notify(&self, notice: Notice) {
        _ = self.channel.send(notice);
        self.has_notice.swap(true, AcqRel);
    }
}

/// The part that only its own thread uses.
#[repr(align(128))]
pub(super) struct Mailbox {
    channel: Receiver<Notice>,
    /// The pipe to each thread, once it has been laid. It is empty if no pipes are used.
    inlets: Vec<Option<Inlet<Letter>>>,
    outlets: Vec<Outlet<Letter>>,
    /// The outlet that is looked at first, so that each has its turn.
    turn: usize,
    /// Whether notices are being taken from the channel, until it is empty.
    is_reading_notices: bool,
}

/// A mailbox that can lay pipes to the first `pipes` threads.
pub(super) fn mailbox(pipes: usize) -> (Address, Mailbox) {
    let (sender, channel) = crossbeam_channel::unbounded();
    let inlets = (0..pipes).map(|_| None).collect();
    (
        Address { channel: sender, has_notice: false.into(), is_asleep: false.into() },
        Mailbox { channel, inlets, outlets: Vec::new(), turn: 0, is_reading_notices: false },
    )
}

impl Mailbox {
    #[inline]
    pub fn send(&mut self, thread: usize, to: &Address, mail: Mail, contents: [Extent; 2]) {
        let Some(inlet) = self.inlets.get_mut(thread) else { return to.send(mail) };
        let inlet = inlet.get_or_insert_with(|| {
            let (inlet, outlet) = pipe();
            to.notify(Notice::NewPipe(outlet));
            inlet
        });
        inlet.push((mail, contents));
        if to.is_asleep.load(Relaxed) {
            to.notify(Notice::WakeUp);
        }
    }

    #[inline]
    pub fn receive(&mut self, own: &Address) -> Option<Mail> {
        if own.has_notice.load(Relaxed) {
            self.is_reading_notices |= own.has_notice.swap(false, AcqRel);
        }
        while self.is_reading_notices {
            match self.channel.try_recv().map(|notice| self.open(notice)) {
                Ok(None) => {}
                Ok(mail) => return mail,
                Err(_) => self.is_reading_notices = false,
            }
        }
        for _ in 0..self.outlets.len() {
            self.turn = if self.turn + 1 < self.outlets.len() { self.turn + 1 } else { 0 };
            if let Some((mail, contents)) = self.outlets[self.turn].pop() {
                if let Mail::Batch(batch, _) = &mail {
                    batch.prefetch();
                }
                contents.into_iter().for_each(Extent::prefetch);
                return Some(mail);
            }
        }
        None
    }

    fn open(&mut self, notice: Notice) -> Option<Mail> {
        match notice {
            Notice::Mail(mail) => return Some(mail),
            Notice::NewPipe(outlet) => self.outlets.push(outlet),
            Notice::WakeUp => {}
        }
        None
    }

    /// Waits for mail without using the core. It may give up before `longest` has passed.
    pub fn sleep(&mut self, own: &Address, longest: Duration) -> Option<Mail> {
        own.is_asleep.store(true, SeqCst);
        let mail = [DOZE, longest].into_iter().find_map(|wait| {
            let notice = self.channel.recv_timeout(wait).ok();
            notice.and_then(|notice| self.open(notice)).or_else(|| self.receive(own))
        });
        own.is_asleep.store(false, Relaxed);
        mail
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;
    use crate::model::LpId;
    use crate::model::event::Key;

    /// If a sleeper were not woken, this would take a day.
    #[test]
    fn mail_arrives_in_order_and_wakes_its_receiver_with_pipes_and_without() {
        for pipes in [0, 1] {
            let ((address, mut receiver), (_, mut sender)) = (mailbox(pipes), mailbox(pipes));
            let keys = || (0..2000).map(|id| Key::of_init(LpId(id)));
            thread::scope(|scope| {
                scope.spawn(|| {
                    for key in keys() {
                        if key.source.0 % 500 == 1 {
                            thread::sleep(5 * DOZE);
                        }
                        sender.send(0, &address, Mail::EndBefore(key), Default::default());
                    }
                });
                for key in keys() {
                    let mail = loop {
                        let found = receiver.receive(&address);
                        let day = Duration::from_secs(86_400);
                        if let Some(mail) = found.or_else(|| receiver.sleep(&address, day)) {
                            break mail;
                        }
                    };
                    assert!(matches!(mail, Mail::EndBefore(sent) if sent == key));
                }
            });
        }
    }
}
