//! Gives an edge with no delay the time that light takes between its nodes.
//!
//! Some files call their coordinates `lat` and `lon` although they are points on a plane. That
//! shows in a coordinate that is out of range, or in edges whose `dist` is the straight line
//! between them.

use super::attributes::{Attributes, Role};
use super::draft::{Draft, DraftEdge};
use super::import::{Import, settle};
use super::quantity::{Dimension, Unit};
use super::structure::{Edge, Reading};
use crate::input::{InputError, Source};
use crate::model::{Delay, Timescale};

const EARTH_RADIUS_METRES: f64 = 6.371e6;
/// The speed of light in optical fibre.
const METRES_A_SECOND: f64 = 2e8;
/// No real link is longer, and the delay of one this long is far from overflowing.
const MOST_METRES: f64 = 1e15;

#[derive(Clone, Copy)]
struct Coordinates {
    latitude: f64,
    longitude: f64,
}

impl Coordinates {
    fn of(node: &Attributes<'_>, source: &Source) -> Result<Option<Self>, InputError> {
        let Some((latitude, longitude)) = node.get(Role::Latitude).zip(node.get(Role::Longitude))
        else {
            return Ok(None);
        };
        let (latitude, longitude) = (latitude.quantity(source)?, longitude.quantity(source)?);
        // A letter after a coordinate is a point of the compass, which must not pass for a unit.
        if let (Some(_), Some(value)) = (latitude.unit.or(longitude.unit), node.get(Role::Latitude))
        {
            return Err(value.error(source, "expected coordinates with signs, and no letters"));
        }
        Ok(Some(Self { latitude: latitude.number, longitude: longitude.number }))
    }

    fn could_be_degrees(self) -> bool {
        self.latitude.abs() <= 90.0 && self.longitude.abs() <= 360.0
    }
}

/// The great-circle distance in metres. It uses `libm`, so that every platform gets the same number
/// of ticks.
fn great_circle(ends: [Coordinates; 2]) -> f64 {
    let [a, b] = ends.map(|at| (at.latitude.to_radians(), at.longitude.to_radians()));
    let haversine = |angle: f64| libm::sin(angle / 2.0) * libm::sin(angle / 2.0);
    let chord = haversine(a.0 - b.0) + libm::cos(a.0) * libm::cos(b.0) * haversine(a.1 - b.1);
    2.0 * libm::asin(chord.clamp(0.0, 1.0).sqrt()) * EARTH_RADIUS_METRES
}

fn straight_line([a, b]: [Coordinates; 2]) -> f64 {
    libm::hypot(a.latitude - b.latitude, a.longitude - b.longitude)
}

pub(super) fn through_fibre(metres: f64) -> Result<Delay, String> {
    if !(0.0..=MOST_METRES).contains(&metres) {
        return Err(format!("expected a length of 0 to {MOST_METRES:e} m, found {metres:?} m"));
    }
    let ticks = Timescale::default().unit().ticks() as f64 * (metres / METRES_A_SECOND);
    Ok(Delay::from_ticks(ticks.round() as u64))
}

/// An edge that needs a delay, and whose nodes both have coordinates.
struct Placed<'d, 'a> {
    index: usize,
    edge: &'d DraftEdge<'a>,
    ends: [Coordinates; 2],
}

impl Placed<'_, '_> {
    /// The length that the edge states, in metres. A bare number is in kilometres.
    fn stated(&self) -> Option<f64> {
        let length = self.edge.attributes.get(Role::Distance)?.readable()?;
        let unit = length.unit.unwrap_or(Unit::KILOMETRE);
        (unit.dimension == Dimension::Length).then_some(length.number * unit.size)
    }
}

/// Whether most edges that state a length above zero pass the test, which is given it in metres.
fn most(placed: &[Placed<'_, '_>], test: impl Fn(f64, [Coordinates; 2]) -> bool) -> bool {
    let stated = || placed.iter().filter_map(|it| Some((it.stated().filter(|&m| m > 0.0)?, it)));
    2 * stated().filter(|(metres, it)| test(*metres, it.ends)).count() > stated().count()
}

pub(super) fn assign(
    source: &Source,
    import: &Import,
    draft: &Draft<'_>,
    edges: &mut [Edge],
    reading: &mut Reading,
) -> Result<(), InputError> {
    if draft.node_attributes.is_empty() || import.degrees == Some(false) {
        return Ok(());
    }
    let mut placed = Vec::new();
    for (index, edge) in draft.edges.iter().enumerate() {
        let place =
            |end: usize| Coordinates::of(&draft.node_attributes[edge.ends[end].index()], source);
        if edges[index].delay.is_none()
            && edge.ends[0] != edge.ends[1]
            && let (Some(from), Some(to)) = (place(0)?, place(1)?)
        {
            placed.push(Placed { index, edge, ends: [from, to] });
        }
    }
    let mut ends = placed.iter().flat_map(|it| it.ends.into_iter().zip(it.edge.ends));
    let stray = ends.find(|(at, _)| !at.could_be_degrees());
    let off_the_globe = stray.map(|(at, _)| format!("({:?}, {:?})", at.latitude, at.longitude));
    if let (Some(true), Some(point)) = (import.degrees, &off_the_globe) {
        let why =
            format!("expected a latitude within 90 degrees, and a longitude within 360: {point}");
        let value =
            stray.and_then(|(_, node)| draft.node_attributes[node.index()].get(Role::Latitude));
        return Err(value.map_or_else(|| source.error(&why), |value| value.error(source, &why)));
    }
    let is_straight = |metres: f64, ends| (metres / 1e3 / straight_line(ends) - 1.0).abs() < 0.01;
    let why_plane = match off_the_globe {
        Some(point) => Some(format!("{point} is no latitude and longitude")),
        None => (import.degrees.is_none() && most(&placed, is_straight))
            .then(|| "the edges' lengths are straight lines between them".into()),
    };
    let label = placed.iter().find_map(|it| it.edge.attributes.get(Role::Distance));
    let label = label.map(|value| &value.attribute.label);
    let lengths = "`delay_from` and `delay_unit: \"km\"`";
    if let Some(why) = why_plane {
        let what = format!("the coordinates are not taken as degrees, since {why}");
        reading.guesses.push(match label {
            Some(label) => settle(
                format!("{what}, so delays come from {label} in km"),
                &format!("`degrees`, or {lengths},"),
            ),
            None => settle(what, "`degrees: false`"),
        });
        for it in &placed {
            if let Some(value) = it.edge.attributes.get(Role::Distance) {
                value.quantity(source)?;
                let delay = it.stated().map(through_fibre).transpose();
                edges[it.index].delay = delay.map_err(|why| value.error(source, why))?;
                reading.note_delay_origin(&value.attribute.label);
            }
        }
        return Ok(());
    }
    // Fibre is seldom more than three times as long as the great circle, and is never shorter.
    let disagrees = |metres: f64, ends| !(0.9..3.0).contains(&(metres / great_circle(ends)));
    if let Some(label) = label.filter(|_| import.degrees.is_none() && most(&placed, disagrees)) {
        let what = format!("the coordinates are taken as degrees, but {label} in km disagrees");
        reading.guesses.push(settle(what, &format!("`degrees`, or {lengths},")));
    }
    for it in &placed {
        edges[it.index].delay = through_fibre(great_circle(it.ends)).ok();
        reading.note_delay_origin("coordinates in degrees");
    }
    Ok(())
}
