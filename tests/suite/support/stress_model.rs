//! The audit's stress model, as simulations of 30 ticks.

use std::sync::Arc;

use spectrum::Simulation;
use spectrum::model::Delay;
pub use spectrum::study::Shape;
use spectrum::study::StressModel;

use super::fuse::Fuse;

pub fn stress_model(shape: Shape, lps: u32, lookahead: u64, seed: u64) -> Simulation {
    fused_stress_model(shape, lps, lookahead, seed, None, Arc::default())
}

/// A stress model whose handler burns the fuse at each call. If it is given a stop interval, some
/// of its events ask to stop the run.
pub fn fused_stress_model(
    shape: Shape,
    lps: u32,
    lookahead: u64,
    seed: u64,
    stop_interval: Option<Delay>,
    fuse: Arc<Fuse>,
) -> Simulation {
    let model = StressModel::new(
        (shape, lps, lookahead, seed),
        stop_interval,
        Box::new(move || fuse.burn()),
    );
    Simulation::new(model).unwrap().until(30.0).unwrap().seed(seed)
}
