//! The laws whose setting is a function of the observation.

use crate::component::{Law, Setting};

/// A setting stands if it is within this share of the one that the law wants.
const DEAD_BAND: f64 = 0.2;
/// Near zero, the dead band is measured from this share of the control's range instead.
const SMALL_SETTING: f64 = 1.0 / 256.0;

pub(super) enum Direct {
    Proportional { gain: f64 },
    SquareRoot { gain: f64 },
    Sigmoid { middle: f64, width: f64 },
}

impl Law for Direct {
    fn update(&mut self, observed: f64, Setting { value, least, most, is_switch }: Setting) -> f64 {
        let wanted = match *self {
            Self::Proportional { gain } => gain * observed,
            Self::SquareRoot { gain } => gain * observed.max(0.0).sqrt(),
            Self::Sigmoid { middle, width } => {
                least + (most - least) / (1.0 + libm::exp((middle - observed) / width))
            }
        };
        let (wanted, margin) =
            (wanted.clamp(least, most), DEAD_BAND * value.max(SMALL_SETTING * (most - least)));
        let is_at_bound = wanted == least || wanted == most;
        if is_at_bound || is_switch || (wanted - value).abs() > margin { wanted } else { value }
    }
}
