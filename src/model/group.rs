//! Named sets of LPs.

use super::lp_id::LpId;

/// LPs that a descriptor can select as `Group("name")`. Groups may overlap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    pub(crate) name: String,
    pub(crate) lps: Vec<LpId>,
}

impl Group {
    /// The LPs that go by `name`.
    pub fn new(name: impl Into<String>, lps: impl IntoIterator<Item = LpId>) -> Self {
        Self { name: name.into(), lps: lps.into_iter().collect() }
    }
}
