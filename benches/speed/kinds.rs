//! Times the example `datacentre`, which is wired from kinds of LP, against the same model written by hand.

#[path = "../../examples/datacentre/by_hand.rs"]
mod by_hand;
#[path = "../../examples/datacentre/client.rs"]
mod client;
#[path = "../../examples/datacentre/network.rs"]
mod network;
#[path = "../../examples/datacentre/parameters.rs"]
mod parameters;
#[path = "../../examples/datacentre/server.rs"]
mod server;
#[path = "../../examples/datacentre/switch.rs"]
mod switch;

use spectrum::{Protocol, Setup, workloads};

use crate::turns::spread;
use crate::{Arguments, Result};

const SCENARIO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/datacentre/racks.ron");

pub fn report(arguments: &Arguments) -> Result<()> {
    let models = [
        workloads::load_with(SCENARIO, network::build)?,
        workloads::load_with(SCENARIO, by_hand::build)?,
    ];
    println!(
        "| setup | M events/s | against by hand (least to most) | best against best |\n|---|--:|--:|--:|"
    );
    let on_threads = |name| Protocol::named(name).map(|protocol| Setup::threads(&protocol, 2));
    for setup in [Setup::sequential(), on_threads("cmb")?, on_threads("time-warp")?] {
        let mut turns = Vec::new();
        for turn in 0..arguments.runs as usize {
            let mut rates = [0.0; 2];
            for model in [turn % 2, 1 - turn % 2] {
                let outcome = models[model].run(&setup)?;
                rates[model] = outcome.counters.committed as f64 / outcome.wall_seconds / 1e6;
            }
            turns.push(rates);
        }
        let column = |figure: fn(&[f64; 2]) -> f64| {
            spread(turns.iter().map(figure).collect()).unwrap_or_default()
        };
        let ([_, rate, best], [.., best_by_hand]) =
            (column(|rates| rates[0]), column(|rates| rates[1]));
        let ([least, median, most], name) =
            (column(|rates| rates[0] / rates[1]), setup.protocol_name());
        println!(
            "| {name} | {rate:.1} | {median:.2} ({least:.2} to {most:.2}) | {:.2} |",
            best / best_by_hand
        );
    }
    Ok(())
}
