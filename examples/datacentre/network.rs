//! The cabling: each rack has a leaf switch, and each leaf is joined to every spine.

use std::sync::Arc;

use spectrum::InputError;
use spectrum::kinds::{Address, System, Wiring};
use spectrum::workloads::Fields;

use super::client::Client;
use super::parameters::{DataCentre, Host};
use super::server::Server;
use super::switch::{Switch, Tier};

pub fn build(
    parameters: DataCentre,
    fields: &Fields<'_>,
) -> Result<System<(Switch, Client, Server)>, InputError> {
    let design = Arc::new(parameters.check(fields)?);
    let (cable, hop) = (design.cable, design.cable + design.transmission);
    let mut wiring = Wiring::new(hop);
    let spines: Vec<Address<Switch>> =
        (0..design.spines).map(|spine| wiring.declare(format!("spine{spine}"))).collect();
    let mut leaves = Vec::new();
    for rack in 0..design.racks {
        let leaf = wiring.declare::<Switch>(format!("leaf{rack}"));
        let clients = Vec::from_iter((0..design.hosts).map(|socket| {
            let (design, host) = (design.clone(), Host { rack, socket });
            wiring.add(format!("client{rack}.{socket}"), |ports| Client {
                design,
                host,
                uplink: ports.to(leaf, cable),
            })
        }));
        let servers = Vec::from_iter((0..design.hosts).map(|index| {
            wiring.add(format!("server{rack}.{index}"), |ports| Server {
                design: design.clone(),
                uplink: ports.to(leaf, cable),
            })
        }));
        wiring.define(leaf, |ports| {
            let mut outputs: Vec<_> = clients.iter().map(|&client| ports.to(client, hop)).collect();
            outputs.extend(servers.iter().map(|&server| ports.to(server, hop)));
            outputs.extend(spines.iter().map(|&spine| ports.to(spine, hop)));
            Switch { design: design.clone(), tier: Tier::Leaf { rack }, outputs }
        });
        leaves.push(leaf);
    }
    for spine in spines {
        wiring.define(spine, |ports| Switch {
            design: design.clone(),
            tier: Tier::Spine,
            outputs: leaves.iter().map(|&leaf| ports.to(leaf, hop)).collect(),
        });
    }
    Ok(wiring.build()?)
}
