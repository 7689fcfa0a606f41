//! Gives each edge its delay and bandwidth, from the attributes that the file has for it.

use std::rc::Rc;

use super::attributes::{Attributes, Role, Value};
use super::draft::Draft;
use super::geography::{self, through_fibre};
use super::import::{Import, settle};
use super::quantity::{Dimension, Quantity, Unit};
use super::structure::{Edge, Reading, Span};
use crate::input::{InputError, Source, quoted};
use crate::model::{Delay, Timescale};

/// A delay with no unit is in seconds. Hardly any link takes this many, so such a number suggests
/// that another unit was meant.
const SUSPECT_SECONDS: f64 = 1.0;

struct Figures<'d, 'a> {
    source: &'a Source,
    import: &'d Import,
    draft: &'d Draft<'a>,
}

/// Fills in `edges`, which match the draft's one for one.
pub(super) fn assign(
    source: &Source,
    import: &Import,
    draft: &Draft<'_>,
    edges: &mut [Edge],
    reading: &mut Reading,
) -> Result<(), InputError> {
    let figures = Figures { source, import, draft };
    figures.named_delays(edges, reading)?;
    figures.unnamed_delays(edges, reading)?;
    figures.refuse_unknown_units(edges)?;
    geography::assign(source, import, draft, edges, reading)?;
    figures.bandwidths(edges, reading)?;
    let lacking = draft.edges.iter().zip(&*edges).filter(|(_, edge)| edge.delay.is_none());
    let candidates = [Role::NearDelay, Role::Distance, Role::Other];
    reading.unused = lacking
        .flat_map(|(edge, _)| candidates.map(|role| edge.attributes.get(role)))
        .find_map(|value| Some(value?.attribute.label.to_string()));
    Ok(())
}

fn delay(number: f64, unit: Unit) -> Result<Delay, String> {
    match unit.dimension {
        Dimension::Time => {
            Timescale::default().delay(number * unit.size).map_err(|why| why.to_string())
        }
        Dimension::Length => through_fibre(number * unit.size),
        Dimension::Rate => Err("expected a time, found a bandwidth".into()),
    }
}

impl<'d, 'a> Figures<'d, 'a> {
    /// The edges that have a value in this role: the index, all the attributes and that value.
    fn with(
        &self,
        role: Role,
    ) -> impl Iterator<Item = (usize, &'d Attributes<'a>, &'d Value<'a>)> + use<'d, 'a> {
        let edges = self.draft.edges.iter().map(|edge| &edge.attributes).enumerate();
        edges.filter_map(move |(at, all)| Some((at, all, all.get(role)?)))
    }

    /// A value's number and its unit. The unit comes from the first of these to give one: the
    /// value, the scenario, the name, an attribute beside it, and an attribute of the graph.
    fn resolve(&self, value: &Value<'_>, beside: &Attributes<'_>) -> Result<Quantity, InputError> {
        let Quantity { number, unit } = value.quantity(self.source)?;
        let is_rate = value.attribute.role == Role::Bandwidth;
        let (settled, unit_role) = match is_rate {
            true => (self.import.bandwidth_unit.map(|unit| unit.0), Role::BandwidthUnit),
            false => (self.import.delay_unit.map(|unit| unit.0), Role::DelayUnit),
        };
        let mut unit = unit.or(settled).or(value.attribute.unit);
        let dimension = if is_rate { Dimension::Rate } else { Dimension::Time };
        for attributes in [beside, &self.draft.attributes] {
            if let (None, Some(stated)) = (unit, attributes.get(unit_role)) {
                unit = stated.quantity(self.source)?.unit;
            }
            let any = attributes.get(Role::AnyUnit).and_then(|any| any.readable()?.unit);
            unit = unit.or(any.filter(|unit| unit.dimension == dimension));
        }
        Ok(Quantity { number, unit })
    }

    /// Refuses a scenario that names an attribute which no edge has, and announces a choice between
    /// two attributes.
    fn check_choice(
        &self,
        role: Role,
        (field, chosen): (&str, &Option<String>),
        reading: &mut Reading,
    ) -> Result<(), InputError> {
        if let (Some(name), None) = (chosen, self.with(role).next()) {
            let why = format!("no edge has a value for {}, which {field} names", quoted(name));
            return Err(self.source.error(why));
        }
        let contested = |(_, _, value): (_, _, &Value<'_>)| {
            Some((value.attribute.label.clone(), value.rival.clone()?))
        };
        if let Some((label, rival)) = self.with(role).find_map(contested) {
            let what = format!("edges have both {rival} and {label}, and {label} is used");
            reading.guesses.push(settle(what, field));
        }
        Ok(())
    }

    fn named_delays(&self, edges: &mut [Edge], reading: &mut Reading) -> Result<(), InputError> {
        self.check_choice(Role::Delay, ("`delay_from`", &self.import.delay_from), reading)?;
        let mut suspect: Option<(Rc<str>, f64)> = None;
        for (at, all, value) in self.with(Role::Delay) {
            let Quantity { number, unit } = self.resolve(value, all)?;
            let found = delay(number, unit.unwrap_or(Unit::SECOND));
            edges[at].delay = Some(found.map_err(|why| value.error(self.source, why))?);
            reading.note_delay_origin(&value.attribute.label);
            if unit.is_none() && number >= suspect.as_ref().map_or(SUSPECT_SECONDS, |most| most.1) {
                suspect = Some((value.attribute.label.clone(), number));
            }
        }
        if let Some((label, most)) = suspect {
            let what = format!("{label} has no unit and is taken as seconds, up to {most} s");
            reading.guesses.push(settle(what, "`delay_unit`"));
        }
        Ok(())
    }

    fn unnamed_delays(&self, edges: &mut [Edge], reading: &mut Reading) -> Result<(), InputError> {
        let Some((_, _, first)) = self.with(Role::Unnamed).next() else { return Ok(()) };
        let (label, mut delays, mut is_guess) = (&first.attribute.label, Vec::new(), false);
        let fields = "`delay_unit`, or `ignore: [\"weight\"]`,";
        for (at, all, value) in self.with(Role::Unnamed) {
            let Quantity { number, unit } = self.resolve(value, all)?;
            is_guess |= unit.is_none();
            match delay(number, unit.or(self.draft.usual_unit).unwrap_or(Unit::SECOND)) {
                Ok(delay) => delays.push((at, delay)),
                Err(why) if unit.is_some() => return Err(value.error(self.source, why)),
                Err(_) => {
                    let what = format!("{label} is ignored, since {number:?} cannot be a delay");
                    reading.guesses.push(settle(what, fields));
                    return Ok(());
                }
            }
        }
        if let Some(span) = Span::of(delays.iter().map(|&(_, delay)| delay)).filter(|_| is_guess) {
            let unit = if self.draft.usual_unit.is_some() { "milliseconds" } else { "seconds" };
            let what = format!("{label} has no name, and is taken as the delay in {unit}: {span}");
            reading.guesses.push(settle(what, fields));
        }
        reading.note_delay_origin(label);
        delays.into_iter().for_each(|(at, delay)| edges[at].delay = Some(delay));
        Ok(())
    }

    /// An edge whose only delay is a number in an unknown unit would silently get another delay.
    fn refuse_unknown_units(&self, edges: &[Edge]) -> Result<(), InputError> {
        let has_delays = edges.iter().any(|edge| edge.delay.is_some());
        let is_bare = |value: &Value<'_>| value.readable().is_some_and(|it| it.unit.is_none());
        match self.with(Role::NearDelay).find(|(_, _, value)| !has_delays && is_bare(value)) {
            Some((_, _, value)) => {
                let fields = "`delay_from` and `delay_unit`, or `ignore`,";
                Err(value.error(self.source, settle("its unit is unknown", fields)))
            }
            None => Ok(()),
        }
    }

    fn bandwidths(&self, edges: &mut [Edge], reading: &mut Reading) -> Result<(), InputError> {
        /// Hardly any link carries fewer bits a second, so a smaller number suggests another unit.
        const SUSPECT_BITS: f64 = 9600.0;
        let choice = ("`bandwidth_from`", &self.import.bandwidth_from);
        self.check_choice(Role::Bandwidth, choice, reading)?;
        let mut suspect = None;
        for (at, all, value) in self.with(Role::Bandwidth) {
            let Quantity { number, unit } = self.resolve(value, all)?;
            let Unit { dimension, size } = unit.unwrap_or(Unit::BIT_A_SECOND);
            let bits = number * size;
            if dimension != Dimension::Rate {
                return Err(value.error(self.source, "expected a unit such as `Mbps`"));
            } else if !(1.0..=1e15).contains(&bits) {
                let why = format!("expected 1 to 1e15 bits a second, found {bits:?}");
                return Err(value.error(self.source, why));
            } else if unit.is_none() && bits < SUSPECT_BITS {
                suspect.get_or_insert((&value.attribute.label, bits));
            }
            edges[at].bandwidth = Some(bits);
        }
        if let Some((label, bits)) = suspect {
            let what = format!("{label} has no unit, so {bits} is taken as bits a second");
            reading.guesses.push(settle(what, "`bandwidth_unit`"));
        }
        if let (None, Some((_, _, near))) =
            (self.with(Role::Bandwidth).next(), self.with(Role::NearBandwidth).next())
        {
            let what = format!("{} is not taken as the bandwidth", near.attribute.label);
            reading
                .guesses
                .push(settle(what, "`bandwidth_from` and `bandwidth_unit`, or `ignore`,"));
        }
        Ok(())
    }
}
