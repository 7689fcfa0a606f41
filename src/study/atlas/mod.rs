//! The 512 cells of Reynolds' design space, each with a protocol or the reason why it has none.
//!
//! `cells` says which can exist, `recipe` writes a descriptor for each that can, and `survey` runs them all.

mod cells;
mod recipe;
mod survey;

pub use cells::{Cell, Void, atlas};
pub use survey::{Survey, Worth};
