//! Which cells hold a protocol.

use super::recipe::descriptor;
use crate::protocol::{Classification, Protocol};

/// One way to classify a protocol by the nine variables.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cell {
    /// Its row of Figure 2.
    pub classification: Classification,
    /// The entries of the catalogue that are classified here.
    pub named: Vec<String>,
    /// A protocol that is classified here, or why there is none.
    pub protocol: Result<Protocol, Void>,
}

/// Why a cell has no protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Void {
    /// The variables contradict each other, so no simulator could have one.
    Contradiction(&'static str),
    /// A simulator could have one, but this one lacks the mechanism.
    Limit(&'static str),
}

impl Void {
    /// The reason, as a sentence.
    pub fn reason(self) -> &'static str {
        let (Self::Contradiction(reason) | Self::Limit(reason)) = self;
        reason
    }

    fn of(cell: &Classification) -> Option<Self> {
        Some(match *cell {
            Classification { aggressiveness: false, accuracy: false, .. } => Self::Contradiction(
                "Without aggressiveness only safe events run, so none can be out of order.",
            ),
            Classification { aggressiveness: false, risk: true, .. } => Self::Contradiction(
                "Without aggressiveness every event is right, so no message can be at risk.",
            ),
            Classification { accuracy: true, risk: true, dissemination: false, .. } => Self::Limit(
                "A wrong message is taken back only by an anti-message, which is dissemination. A receiver cannot ask whether one stands.",
            ),
            _ => return None,
        })
    }
}

/// Every cell of the design space. The protocols are made by one recipe, so two that differ in one cell of
/// Figure 2 differ in little else.
///
/// ```
/// let cells = spectrum::study::atlas();
/// assert_eq!(cells.len(), 512);
/// assert!(cells.iter().any(|cell| cell.protocol.is_ok() && cell.named.is_empty()));
/// ```
pub fn atlas() -> Vec<Cell> {
    let catalogue: Vec<_> =
        Protocol::catalogue().into_iter().map(|own| (own.classification(), own)).collect();
    let cell = |classification: Classification| {
        let named = catalogue.iter().filter(|(own, _)| *own == classification);
        let made =
            || Ok(Protocol::from_ron(&descriptor(&classification)).expect("the atlas is tested"));
        Cell {
            classification,
            named: named.map(|(_, entry)| entry.name().into()).collect(),
            protocol: Void::of(&classification).map_or_else(made, Err),
        }
    };
    Classification::all().map(cell).collect()
}
