//! What a plan knows of a model.

use crate::component::TimeUnits;
use crate::model::{Delay, Group};

/// What a plan needs to know of a model, beside its links.
#[derive(Clone, Debug)]
pub(crate) struct Traits {
    pub units: TimeUnits,
    pub appointment_lead: Delay,
    pub reversible: bool,
    pub journalled: bool,
    pub has_irreversible_lps: bool,
    pub groups: Vec<Group>,
}
