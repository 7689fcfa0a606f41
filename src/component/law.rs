//! The part of an adaptive rule that turns what was observed into a setting.

/// Where a control stands, in the unit of its bounds in the descriptor.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Setting {
    /// The value that the law last gave. A count or a switch takes the nearest whole number.
    pub value: f64,
    /// The least that it may be.
    pub least: f64,
    /// The most that it may be.
    pub most: f64,
    /// Whether the control is only on (1) or off (0).
    pub is_switch: bool,
}

/// Moves one control of one shard, at each review of its rule.
///
/// What it returns is held to the control's bounds, and NaN leaves the setting as it is.
pub trait Law: Send {
    /// The next setting, given what the rule has observed.
    fn update(&mut self, observed: f64, setting: Setting) -> f64;

    /// The next setting, when there was nothing to observe.
    fn update_unobserved(&mut self, setting: Setting) -> f64 {
        setting.value
    }

    /// Whether it is close to a change. Reviews of `Parallel` grow rarer only while it is not.
    fn is_wavering(&self) -> bool {
        false
    }
}
