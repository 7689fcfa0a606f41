//! The draws that others are scaled from.

use libm::{exp, log};

use crate::model::random::Random;

/// Mean 0 and variance 1, by Marsaglia's polar method. Its second value is dropped, since a stream has no
/// place to keep it.
pub(super) fn normal(random: &mut Random) -> f64 {
    loop {
        let [x, y] = [(); 2].map(|()| 2.0 * random.uniform() - 1.0);
        let square = x * x + y * y;
        if square > 0.0 && square < 1.0 {
            return x * (-2.0 * log(square) / square).sqrt();
        }
    }
}

/// Scale 1, by the method of Marsaglia and Tsang (2000).
pub(super) fn gamma(random: &mut Random, shape: f64) -> f64 {
    if shape < 1.0 {
        return gamma(random, shape + 1.0) * exp(-random.standard_exponential() / shape);
    }
    let centre = shape - 1.0 / 3.0;
    let spread = 1.0 / (9.0 * centre).sqrt();
    loop {
        let (z, chance) = (normal(random), random.uniform());
        let root = 1.0 + spread * z;
        let (cube, square) = (root * root * root, z * z);
        // The first test accepts most draws without a logarithm, and implies the second.
        if cube > 0.0
            && (chance < 1.0 - 0.0331 * square * square
                || log(chance) < square / 2.0 + centre * (1.0 - cube + log(cube)))
        {
            return centre * cube;
        }
    }
}
