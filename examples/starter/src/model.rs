//! Customers come in by a door, walk to a counter, and are served there in turn.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use spectrum::InputError;
use spectrum::kinds::{Handles, Kind, Kinds, Port, Scope, System, Wiring};
use spectrum::model::distributions::Distribution;
use spectrum::model::{Delay, Histogram, Level, Summary, Time};
use spectrum::workloads::Fields;

/// The `model` of a scenario.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Shop {
    /// The time between two customers.
    gaps: Distribution,
    service: Distribution,
    /// The time from the door to the counter.
    walk: f64,
}

/// Checks the parameters, and wires the LPs.
pub fn build(shop: Shop, fields: &Fields<'_>) -> Result<System<(Door, Counter)>, InputError> {
    fields.require_end()?;
    let walk = fields.delay("walk", shop.walk)?;
    let mut wiring = Wiring::new(fields.delay("gaps", shop.gaps.mean())?);
    let counter = wiring.add("counter", |_| Counter { service: shop.service });
    wiring.add("door", |ports| Door { gaps: shop.gaps, aisle: ports.to(counter, walk) });
    Ok(wiring.build()?)
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Opens;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Customer {
    number: u64,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Served;

pub struct Door {
    gaps: Distribution,
    aisle: Port<Customer>,
}

impl Kind for Door {
    /// The number of customers so far.
    type State = u64;
    type Inputs = (Opens,);

    fn init(&self, context: &mut Scope<'_, Self, impl Kinds>) -> u64 {
        context.schedule(Delay::ZERO, Opens);
        0
    }
}

impl Handles<Opens> for Door {
    fn handle(&self, customers: &mut u64, _: &Opens, context: &mut Scope<'_, Self, impl Kinds>) {
        *customers += 1;
        context.send(self.aisle, Customer { number: *customers });
        let gap = context.draw_delay(&self.gaps);
        context.schedule(gap, Opens);
    }
}

pub struct Counter {
    service: Distribution,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Queue {
    /// When each customer arrived. The first is being served.
    arrivals: VecDeque<Time>,
    served: u64,
    waits: Histogram,
    busy: Level,
}

impl Counter {
    /// Starts on the first customer, if there is one.
    fn serve(&self, queue: &mut Queue, context: &mut Scope<'_, Self, impl Kinds>) {
        queue.busy.set(context, if queue.arrivals.is_empty() { 0.0 } else { 1.0 });
        if let Some(&arrived) = queue.arrivals.front() {
            let wait = context.since(arrived);
            queue.waits.record(context, wait);
            let service = context.draw_delay(&self.service);
            context.schedule(service, Served);
        }
    }
}

impl Kind for Counter {
    type State = Queue;
    type Inputs = (Customer, Served);

    fn init(&self, _: &mut Scope<'_, Self, impl Kinds>) -> Queue {
        Queue::default()
    }

    fn summarise(&self, queue: &Queue, end: Time, summary: &mut Summary) {
        summary.count("served", queue.served);
        summary.level("busy", &queue.busy, end);
        summary.histogram("wait", &queue.waits);
    }
}

impl Handles<Customer> for Counter {
    fn handle(&self, queue: &mut Queue, _: &Customer, context: &mut Scope<'_, Self, impl Kinds>) {
        queue.arrivals.push_back(context.now());
        if queue.arrivals.len() == 1 {
            self.serve(queue, context);
        }
    }
}

impl Handles<Served> for Counter {
    fn handle(&self, queue: &mut Queue, _: &Served, context: &mut Scope<'_, Self, impl Kinds>) {
        queue.arrivals.pop_front();
        queue.served += 1;
        self.serve(queue, context);
    }
}
