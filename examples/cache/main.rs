//! A model with too few LPs to share among cores, which shares out its time instead.
//!
//! `cargo run --release --example cache`

mod model;

use std::error::Error;

use spectrum::model::distributions::Zipf;
use spectrum::{Setup, Simulation};

const READS: f64 = 1e7;
/// The length of a stretch, which is many times what the caches take to forget.
const STRETCH: f64 = 5e5;
const REPEATS: usize = 5;

fn main() -> Result<(), Box<dyn Error>> {
    let workers = std::thread::available_parallelism()?.get() as u32;
    let caches = model::Caches { popularity: Zipf::new(1_000_000, 0.9)?, sets: [64, 256] };
    let simulation = Simulation::forgetful(caches)?.until(READS)?;
    println!("sequential  time-parallel  gain  guesses joined  digest");
    let mut gains = Vec::new();
    for _ in 0..REPEATS {
        let sequential = simulation.run(&Setup::sequential())?;
        let parallel = simulation.run(&Setup::time_parallel(workers, STRETCH))?;
        if (parallel.digest, &parallel.results) != (sequential.digest, &sequential.results) {
            return Err("the time-parallel run differs from the sequential one".into());
        }
        let (one, many) = (sequential.wall_seconds, parallel.wall_seconds);
        let (gain, guesses) = (one / many, parallel.guesses.unwrap_or_default());
        let joined = format!("{} of {}", guesses.joined, guesses.made);
        println!(
            "{one:8.3} s  {many:11.3} s  {gain:4.2}  {joined:>14}  {} in both",
            parallel.digest
        );
        gains.push(gain);
    }
    gains.sort_by(f64::total_cmp);
    println!("The median gain on {workers} threads is {:.2}.", gains[REPEATS / 2]);
    Ok(())
}
