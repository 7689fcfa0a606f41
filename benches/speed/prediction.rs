//! How well the calibrated virtual engine predicts the speed-ups of two threads.

use std::time::Duration;

use spectrum::{Error, Protocol, Setup, study};

use crate::workload::Workload;
use crate::{Arguments, Result, once, sample, spread};

/// A protocol that has taken this many seconds on a workload gets no more turns.
const ENOUGH: f64 = 3.0;

pub fn report(arguments: &Arguments) -> Result<()> {
    use Workload::{Dense, Heavy, Large, Multiplier, S38417, Tight, Torus};
    let usual = Workload::available()
        .filter(|w| matches!(w, Dense | Tight | Large | Torus | Heavy | Multiplier | S38417));
    let mut errors = Vec::new();
    println!("| workload | protocol | predicted | measured (least to most) | error |");
    println!("|---|---|--:|--:|--:|");
    for workload in arguments.chosen(usual) {
        errors.extend(compare(workload, arguments.runs)?);
    }
    let within = errors.iter().filter(|&&error| error <= 0.2).count();
    let (pairs, [_, median, most]) = (errors.len(), spread(errors).ok_or("no run finished")?);
    println!(
        "\nOf {pairs} pairs, {within} are within 20%. The median error is {:.0}%, and the worst {:.0}%.",
        median * 100.0,
        most * 100.0
    );
    Ok(())
}

/// Each core protocol's error, as a share of the measured median.
fn compare(workload: Workload, turns: u32) -> Result<Vec<f64>> {
    let (simulation, protocols) = (workload.simulation()?, Protocol::core());
    let machine = study::calibrate(&simulation)?;
    eprint!("{}: {}", workload.name(), machine.to_ron());
    let mut measured = vec![(Vec::new(), 0.0); protocols.len()];
    for _ in 0..turns {
        for (protocol, (speedups, spent)) in
            protocols.iter().zip(&mut measured).filter(|(_, (_, spent))| *spent < ENOUGH)
        {
            let sequential =
                sample(&mut once(workload, "sequential")?).ok_or("the sequential run failed")?;
            let own = sample(&mut once(workload, &format!("{}:2", protocol.name()))?);
            *spent += own.as_ref().map_or(ENOUGH, |own| own.wall_seconds);
            speedups.extend(own.map(|own| sequential.wall_seconds / own.wall_seconds));
        }
    }
    let mut errors = Vec::new();
    for (protocol, (speedups, _)) in protocols.iter().zip(measured) {
        let setup = Setup::virtual_machine(protocol, 2)
            .machine(machine)
            .time_limit(Duration::from_secs(60));
        let predict = || match simulation.run(&setup) {
            Err(Error::Refused(_) | Error::TimedOut(_)) => Ok(None),
            other => other.map(|outcome| outcome.prediction),
        };
        let real = spread(speedups);
        let figures = match real.zip(real.map(|_| predict()).transpose()?.flatten()) {
            Some(([least, median, most], predicted)) => {
                let error = predicted.speedup / median - 1.0;
                errors.push(error.abs());
                format!(
                    "{:.3} | {median:.3} ({least:.3} to {most:.3}) | {:+.0}%",
                    predicted.speedup,
                    error * 100.0
                )
            }
            None => "did not finish | |".into(),
        };
        println!("| {} | {} | {figures} |", workload.name(), protocol.name());
    }
    Ok(errors)
}
