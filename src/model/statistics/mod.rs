//! Statistics that an LP keeps in its state.
//!
//! A rollback restores them with the rest of the state, and a checkpoint holds them. A state may be
//! copied before every event, so none of them allocates when it is cloned. They use basic arithmetic
//! alone, which is the same on every platform. Each is given the handler's context, from which it learns
//! whether the warm-up is over, and through which it fails on a sample that is not a finite number.

mod histogram;
mod level;
mod tally;

pub use histogram::Histogram;
pub(super) use level::Integral;
pub use level::Level;
pub use tally::Tally;

use super::context::Context;

/// Whether a sample is a finite number. If it is not, the handler fails.
#[inline(always)]
fn is_sound<E>(context: &mut Context<'_, E>, sample: f64) -> bool {
    if !sample.is_finite() {
        context.fail(complaint(sample));
    }
    sample.is_finite()
}

#[cold]
fn complaint(sample: f64) -> String {
    format!("gave a statistic the value {sample}, which is not a finite number")
}

/// Whether a sample is sound, and is taken after the warm-up.
#[inline(always)]
fn counts<E>(context: &mut Context<'_, E>, sample: f64) -> bool {
    is_sound(context, sample) && context.now() >= context.warm_up()
}
