//! A network of first-come-first-served single servers.

use serde::{Deserialize, Serialize};

use super::scenario::Fields;
use super::topology::{Neighbours, Topology};
use crate::input::InputError;
use crate::model::{Context, Delay, Links, LpId, Model, Summary, Time, Undoing};

pub(super) struct Queueing {
    topology: Neighbours,
    population: u32,
    min_service: Delay,
    /// The mean of the exponential time that is added to `min_service`.
    mean_excess: Delay,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Server {
    /// The number of jobs at the server, including the one in service.
    jobs: u64,
    busy_until: Time,
    /// The length of the next service. It is drawn in advance, so that the server can make an
    /// appointment that includes it.
    next_service: Delay,
    /// The total length of all the services that have begun.
    work: Delay,
    served: u64,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum JobEvent {
    Arrives,
    Leaves,
}

impl JobEvent {
    /// Whether this event begins a service. `server` must already count the job's arrival or
    /// departure.
    #[inline(always)]
    fn began_service(self, server: &Server) -> bool {
        match self {
            Self::Arrives => server.jobs == 1,
            Self::Leaves => server.jobs > 0,
        }
    }
}

impl Queueing {
    pub fn new(
        fields: &Fields<'_>,
        topology: Topology,
        population: u32,
        mean_service: f64,
        min_service: f64,
    ) -> Result<Self, InputError> {
        let topology = topology.neighbours(fields)?;
        let mean = fields.delay("mean_service", mean_service)?;
        let least = fields.delay("min_service", min_service)?;
        if mean == Delay::ZERO {
            return Err(fields.mistake("mean_service", "expected a time above zero"));
        }
        if least > mean {
            let why = format!("expected at most `mean_service`, which is {mean_service:?}");
            return Err(fields.mistake("min_service", why));
        }
        fields.fix("population", population);
        Ok(Self { topology, population, min_service: least, mean_excess: mean - least })
    }

    #[inline(always)]
    fn draw_service(&self, context: &mut Context<'_, JobEvent>) -> Delay {
        (self.min_service + context.random().exponential(self.mean_excess)).max(Delay::TICK)
    }

    /// Begins a service. The job's arrival at the next server is sent at once, since nothing can
    /// change when it leaves, and sending early is what gives the link its lookahead.
    #[inline(always)]
    fn serve(&self, server: &mut Server, context: &mut Context<'_, JobEvent>) {
        let service = std::mem::replace(&mut server.next_service, self.draw_service(context));
        context.remember(server.busy_until.ticks());
        server.busy_until = context.now() + service;
        server.work = server.work + service;
        context.schedule(service, JobEvent::Leaves);
        let degree = self.topology.degree(context.lp());
        if degree > 0 {
            let next = self.topology.neighbour(context.lp(), context.random().below(degree));
            context.send(next, service, JobEvent::Arrives);
        }
    }
}

impl Model for Queueing {
    type State = Server;
    type Event = JobEvent;

    fn lps(&self) -> u32 {
        self.topology.nodes() as u32
    }

    fn links(&self) -> Links {
        self.topology.arcs().map(|(from, to)| (from, to, self.min_service)).collect()
    }

    fn typical_delay(&self) -> Delay {
        self.min_service + self.mean_excess
    }

    fn init(&self, context: &mut Context<'_, JobEvent>) -> Server {
        let (jobs, next_service) = (self.population.into(), self.draw_service(context));
        let mut server = Server { jobs, next_service, ..Server::default() };
        if jobs > 0 {
            self.serve(&mut server, context);
        }
        server
    }

    #[inline(always)]
    fn handle(&self, server: &mut Server, job: &JobEvent, context: &mut Context<'_, JobEvent>) {
        match job {
            JobEvent::Arrives => server.jobs += 1,
            JobEvent::Leaves => (server.jobs, server.served) = (server.jobs - 1, server.served + 1),
        }
        if job.began_service(server) {
            self.serve(server, context);
        }
    }

    fn is_reversible(&self) -> bool {
        true
    }

    fn reverse(&self, server: &mut Server, job: &JobEvent, undoing: &Undoing) {
        if job.began_service(server) {
            server.next_service = server.busy_until - undoing.now;
            server.work = server.work - server.next_service;
            server.busy_until = Time::from_ticks(undoing.memo);
        }
        match job {
            JobEvent::Arrives => server.jobs -= 1,
            JobEvent::Leaves => (server.jobs, server.served) = (server.jobs + 1, server.served - 1),
        }
    }

    fn appointment(&self, _: LpId, server: &Server, earliest_input: Time) -> Time {
        earliest_input.max(server.busy_until) + server.next_service
    }

    fn appointment_lead(&self) -> Delay {
        self.min_service.max(Delay::TICK)
    }

    fn summarise(&self, _: LpId, server: &Server, end: Time, summary: &mut Summary) {
        let busy = server.work - (server.busy_until - end);
        summary.gauge("nodes", 1);
        summary.count("served", server.served);
        summary.ratio("utilisation", busy.ticks() as f64, end.ticks() as f64);
    }
}
