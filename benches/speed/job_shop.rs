//! A job shop, written as a new user would write it, with no thought for the cost of copying a state.
//!
//! Jobs arrive a little faster than the machines can serve them, so the queues grow through the whole
//! run. Each job in a queue holds its own route on the heap.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use spectrum::model::{Context, Delay, Links, LpId, Model};
use spectrum::{Error, Simulation};

const MACHINES: u32 = 200;
const OPERATIONS: usize = 5;
const SERVICE: Delay = Delay::from_ticks(1_000_000_000);
/// The mean time between two new jobs at one machine, which loads the machines to 102%.
const BETWEEN_ORDERS: Delay = Delay::from_ticks(4_900_000_000);
const TRANSPORT: Delay = Delay::from_ticks(50_000_000);

struct JobShop;

pub fn simulation(end: f64) -> Result<Simulation, Error> {
    Simulation::new(JobShop)?.until(end)
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Job {
    /// The machines that it has yet to visit, the last first.
    route: Vec<u32>,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Machine {
    /// The first job is the one in service.
    queue: VecDeque<Job>,
    finished: u64,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
enum Event {
    Order,
    Arrival(Job),
    Done,
}

fn start_service(context: &mut Context<'_, Event>) {
    let service = context.random().exponential(SERVICE);
    context.schedule(service, Event::Done);
}

fn await_order(context: &mut Context<'_, Event>) {
    let wait = context.random().exponential(BETWEEN_ORDERS);
    context.schedule(wait, Event::Order);
}

impl Model for JobShop {
    type State = Machine;
    type Event = Event;

    fn lps(&self) -> u32 {
        MACHINES
    }

    fn links(&self) -> Links {
        Links::any_to_any(TRANSPORT)
    }

    fn typical_delay(&self) -> Delay {
        SERVICE
    }

    fn init(&self, context: &mut Context<'_, Event>) -> Machine {
        await_order(context);
        Machine::default()
    }

    fn handle(&self, machine: &mut Machine, event: &Event, context: &mut Context<'_, Event>) {
        let job = match event {
            Event::Order => {
                await_order(context);
                Job { route: (1..OPERATIONS).map(|_| context.random().below(MACHINES)).collect() }
            }
            Event::Arrival(job) => job.clone(),
            Event::Done => {
                let Some(mut job) = machine.queue.pop_front() else {
                    return context.fail("an idle machine has finished a job");
                };
                match job.route.pop() {
                    Some(next) => context.send(LpId(next), TRANSPORT, Event::Arrival(job)),
                    None => machine.finished += 1,
                }
                if !machine.queue.is_empty() {
                    start_service(context);
                }
                return;
            }
        };
        machine.queue.push_back(job);
        if machine.queue.len() == 1 {
            start_service(context);
        }
    }
}
