//! The words in which a snapshot tells a step.

use crate::executor::{Nanoseconds, Note, Occasion};
use crate::model::{LpId, Names, Time, Timescale};
use crate::placement::ShardId;
use crate::protocol::variables::Control;

pub(super) struct Narrator {
    pub timescale: Timescale,
    pub names: Names,
}

impl Narrator {
    pub fn step(&self, began: Nanoseconds, shard: ShardId, notes: &[Note]) -> String {
        let told: Vec<String> = notes.iter().map(|&note| self.tell(note)).collect();
        format!("{:6.1} us  {shard}  {}", began.seconds() * 1e6, told.join("; "))
    }

    fn time(&self, time: Time) -> String {
        if time > Time::MAX { "never".into() } else { format!("{:.3}", self.timescale.clock(time)) }
    }

    fn event(&self, verb: &str, lp: LpId, time: Time) -> String {
        format!("{verb} {}@{}", self.names.or_id(lp), self.time(time))
    }

    fn tell(&self, note: Note) -> String {
        match note {
            Note::Ran(lp, time) => self.event("ran", lp, time),
            Note::RanLate(lp, time) => self.event("ran late", lp, time),
            Note::Speculated(lp, time) => self.event("speculated", lp, time),
            Note::Reevaluated(lp, time) => self.event("slipped in", lp, time),
            Note::PassedOver(lp, time) => self.event("passed over", lp, time),
            Note::CancelledBack(time) => format!("cancelled back to {}", self.time(time)),
            Note::Resynchronised(time) => format!("resynchronised to {}", self.time(time)),
            Note::CalledHorizon(time) => format!("called an event horizon at {}", self.time(time)),
            Note::Called(time) => format!("called a rollback at {}", self.time(time)),
            Note::Heeded(from, time) => {
                format!("heeded {from}'s correction at {}", self.time(time))
            }
            Note::Returned(to, time) => {
                format!("returned to {to} what it sent at {}", self.time(time))
            }
            Note::Pruned(copies) => format!("pruned {copies} of its copies"),
            Note::EndedLocalWave(time) => format!("found its knot's minimum {}", self.time(time)),
            Note::FoundPaths(to, time) => {
                format!("found no path to {to} before {}", self.time(time))
            }
            Note::MarkedCritical(from) => format!("marked the link from {from} critical"),
            Note::Leapt(time) => format!("leapt to {}", self.time(time)),
            Note::Suspended(lp, time) => self.event("suspended", lp, time),
            Note::Sent(lp, time) => self.event("sent", lp, time),
            Note::Held(lp, time) => self.event("held", lp, time),
            Note::Released(lp, time) => self.event("released", lp, time),
            Note::Withdrew(lp, time) => self.event("dropped unsent", lp, time),
            Note::Cancelled(lp, time) => self.event("cancelled", lp, time),
            Note::Kept(lp, time) => self.event("let stand", lp, time),
            Note::RolledBack(lp, time) => {
                self.names.annotate(&format!("rolled back {lp} to {}", self.time(time)))
            }
            Note::Undid(lp, time) => self.event("undid", lp, time),
            Note::Committed(events, time) => {
                format!("committed {events} before {}", self.time(time))
            }
            Note::Blocked(time) => format!("blocked at {}", self.time(time)),
            Note::Paused(time) => format!("paused at {}", self.time(time)),
            Note::Adjusted(Control::Migration(_), _, lps) => format!("moved {lps} LPs"),
            Note::Adjusted(control, from, setting) => {
                let way = if matches!(control, Control::Risk(..)) { "towards" } else { "from" };
                let link = from.map(|shard| format!(" {way} {shard}")).unwrap_or_default();
                let setting = match control.is_switch() {
                    true => if setting == 1.0 { "on" } else { "off" }.into(),
                    false => format!("to {}", (setting * 1e3).round() / 1e3),
                };
                format!("set {}{link} {setting}", control.name())
            }
            Note::Promised(to, time, occasion) => {
                let how = match occasion {
                    Occasion::BesideEvents => "",
                    Occasion::Answer => " in answer",
                    Occasion::Null => " by null message",
                };
                format!("promised {to} {}{how}", self.time(time))
            }
            Note::Asked(whom) => format!("asked {whom}"),
            Note::Polled(whom, time) => format!("polled {whom} for {}", self.time(time)),
            Note::AnsweredPoll(to, time) => format!("told {to} it ran to {}", self.time(time)),
            Note::Reported(to, time) => format!("reported {} to {to}", self.time(time)),
            Note::EndedWave(Some(time)) => format!("found global minimum {}", self.time(time)),
            Note::EndedWave(None) => "found messages in transit".into(),
        }
    }
}
