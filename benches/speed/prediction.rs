//! How well the calibrated virtual engine predicts the speed-ups of two threads.

use std::time::Duration;

use spectrum::{Error, Protocol, Setup, study};

use crate::turns::{once, sample, spread};
use crate::workload::Workload;
use crate::{Arguments, Result};

/// A protocol that has taken this many seconds on a workload gets no more turns.
const ENOUGH: f64 = 3.0;

pub fn report(arguments: &Arguments) -> Result<()> {
    use Workload::{Dense, Heavy, Large, Multiplier, S38417, Tight, Torus};
    let usual = Workload::available()
        .filter(|w| matches!(w, Dense | Tight | Large | Torus | Heavy | Multiplier | S38417));
    let mut errors = Vec::new();
    println!("| workload | protocol | predicted | best against best | error | median | error |");
    println!("|---|---|--:|--:|--:|--:|--:|");
    for workload in arguments.chosen(usual) {
        errors.extend(compare(workload, arguments.runs)?);
    }
    for (index, measure) in ["best against best", "the median"].into_iter().enumerate() {
        let errors: Vec<f64> = errors.iter().map(|pair| pair[index].abs() * 100.0).collect();
        let (pairs, within) = (errors.len(), errors.iter().filter(|&&error| error <= 20.0).count());
        let [_, median, most] = spread(errors).ok_or("no run finished")?;
        println!(
            "\nBy {measure}, {within} of {pairs} are within 20%. \
             The median error is {median:.0}%, and the worst {most:.0}%."
        );
    }
    Ok(())
}

/// Prints the predicted and the measured speed-up of each core protocol. Returns each prediction's
/// relative error against two measures: the ratio of the fastest runs, and the median ratio.
fn compare(workload: Workload, turns: u32) -> Result<Vec<[f64; 2]>> {
    let (simulation, protocols) = (workload.simulation()?, Protocol::core());
    let machine = study::calibrate(&simulation)?;
    eprint!("{}: {}", workload.name(), machine.to_ron());
    let mut measured = vec![(Vec::new(), 0.0); protocols.len()];
    for _ in 0..turns {
        for (protocol, (times, spent)) in
            protocols.iter().zip(&mut measured).filter(|(_, (_, spent))| *spent < ENOUGH)
        {
            let sequential =
                sample(&mut [once(workload, "sequential")?]).ok_or("the sequential run failed")?;
            let own = sample(&mut [once(workload, &format!("{}:2", protocol.name()))?]);
            *spent += own.as_ref().map_or(ENOUGH, |own| own.wall_seconds);
            times.extend(own.map(|own| [sequential.wall_seconds, own.wall_seconds]));
        }
    }
    let mut errors = Vec::new();
    for (protocol, (times, _)) in protocols.iter().zip(measured) {
        let setup = Setup::virtual_machine(protocol, 2)
            .machine(machine)
            .time_limit(Duration::from_secs(60));
        let predict = || match simulation.run(&setup) {
            Err(Error::Refused(_) | Error::TimedOut(_)) => Ok(None),
            other => other.map(|outcome| outcome.prediction),
        };
        let fastest = |index: usize| times.iter().map(|turn| turn[index]).fold(f64::MAX, f64::min);
        let real = spread(times.iter().map(|[sequential, own]| sequential / own).collect());
        let figures = match real.zip(real.map(|_| predict()).transpose()?.flatten()) {
            Some(([_, median, _], predicted)) => {
                let (best, predicted) = (fastest(0) / fastest(1), predicted.speedup);
                errors.push([predicted / best - 1.0, predicted / median - 1.0]);
                let beside =
                    |real: f64| format!("{real:.3} | {:+.0}%", (predicted / real - 1.0) * 100.0);
                format!("{predicted:.3} | {} | {}", beside(best), beside(median))
            }
            None => "did not finish | | | |".into(),
        };
        println!("| {} | {} | {figures} |", workload.name(), protocol.name());
    }
    Ok(errors)
}
