//! A storage service on a leaf-spine network, as three kinds of LP. Clients ask for keys, some of which are far
//! more popular than others, and ask again when a reply is late. How long is the tail of their latency?
//!
//! `cargo run --release --example datacentre -- run examples/datacentre/racks.ron --replications 10`

#[cfg(test)]
mod by_hand;
mod client;
mod network;
mod parameters;
mod server;
mod switch;

fn main() -> std::process::ExitCode {
    spectrum::cli::main_with(network::build)
}

#[cfg(test)]
mod tests {
    use spectrum::{Protocol, Setup, Simulation, study, workloads};

    use crate::{by_hand, network};

    const SCENARIO: &str = "examples/datacentre/racks.ron";

    fn short(simulation: Simulation) -> Simulation {
        simulation.warm_up(200.0).unwrap().until(900.0).unwrap()
    }

    #[test]
    fn it_is_sound_and_gives_the_results_of_the_model_written_by_hand() {
        let wired = short(workloads::load_with(SCENARIO, network::build).unwrap());
        let direct = short(workloads::load_with(SCENARIO, by_hand::build).unwrap());
        let [outcome, twin] =
            [&wired, &direct].map(|model| model.run(&Setup::sequential()).unwrap());
        assert_eq!((&outcome.results, outcome.counters), (&twin.results, twin.counters));
        assert!(outcome.results.get("latency.count") > Some(1000.0));

        let setups = ["cmb", "time-warp"]
            .map(|name| Setup::virtual_machine(&Protocol::named(name).unwrap(), 4));
        let found = study::verify(&wired, &setups, None).unwrap();
        assert!(found.passed(), "{found:#?}");
    }
}
