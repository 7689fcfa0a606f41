//! Tests that are too long for a plain `cargo test`, but of which a part is worth running there.
//!
//! Such a test is a function of an [`Extent`], and [`sample_and_whole`] makes two tests of it. The
//! whole repeats the few runs of the sample, so that what it asserts of all its runs together, such
//! as the share that were exact, does not depend on where the sample ends.

use spectrum::Protocol;

/// How many of its runs a test makes.
#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    /// About a second's worth, without optimisation.
    Sample,
    Whole,
}

impl Extent {
    pub fn pick<T>(self, sample: T, whole: T) -> T {
        if self == Self::Sample { sample } else { whole }
    }

    /// The core protocols for a sample, and otherwise the whole catalogue.
    pub fn protocols(self) -> Vec<Protocol> {
        if self == Self::Sample { Protocol::core() } else { Protocol::catalogue() }
    }

    pub fn accurate_protocols(self) -> Vec<Protocol> {
        self.protocols().into_iter().filter(Protocol::is_accurate).collect()
    }
}

/// For each function `name(Extent)`, makes the test `name::sample` and the ignored test `name::whole`.
macro_rules! sample_and_whole {
    ($($name:ident),+ $(,)?) => {$(
        mod $name {
            use $crate::support::Extent;

            #[test]
            fn sample() {
                super::$name(Extent::Sample);
            }

            #[test]
            #[ignore = "takes a while"]
            fn whole() {
                super::$name(Extent::Whole);
            }
        }
    )+};
}
pub(crate) use sample_and_whole;
