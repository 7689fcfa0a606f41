//! The built-in laws, which turn an observation into a control's next setting.
//!
//! They are of three families, with a file each. A `direct` law computes the setting from the
//! observation alone. A `stepping` law moves it by a factor, and so needs to know no gain. `backoff`
//! serves a switch whose effect can be observed only while it is on.

mod backoff;
mod direct;
mod stepping;

use crate::component::Law;
use crate::protocol::variables::LawKind;
use backoff::Backoff;
use direct::Direct;
use stepping::{Band, HillClimb};

pub(super) fn new_law(kind: &LawKind) -> Box<dyn Law> {
    match *kind {
        LawKind::Proportional(gain) => Box::new(Direct::Proportional { gain }),
        LawKind::SquareRoot(gain) => Box::new(Direct::SquareRoot { gain }),
        LawKind::Sigmoid(middle, width) => Box::new(Direct::Sigmoid { middle, width }),
        LawKind::Follow(low, high) => Box::new(Band::following(low..=high)),
        LawKind::Oppose(low, high) => Box::new(Band::opposing(low..=high)),
        LawKind::Minimise => Box::new(HillClimb::minimising()),
        LawKind::Maximise => Box::new(HillClimb::maximising()),
        LawKind::Backoff(threshold) => Box::new(Backoff::new(threshold)),
        LawKind::Trial(threshold) => Box::new(Backoff::observing_while_off(threshold)),
        LawKind::Custom(_, ref custom) => custom.make(),
    }
}
