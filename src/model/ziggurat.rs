//! Exponential draws by the ziggurat method of Marsaglia and Tsang (2000).
//!
//! The area under e^-x is cut into layers of equal area. Nearly every draw falls in the part of its
//! layer that is wholly under the curve, and costs one multiplication. The tables are worked out at
//! compile time from basic arithmetic alone, so they are the same on every platform.

use super::random::Random;
use super::time::Delay;

const LAYERS: usize = 256;
/// The value of x at which the tail starts. It is chosen so that the layers exactly fill the area.
const TAIL: f64 = 7.697_117_470_131_05;
/// The height of the curve where the tail starts, `e^-TAIL`.
const TAIL_HEIGHT: f64 = 4.541_343_538_414_966e-4;

/// The width of each layer and the height of its base, from the bottom up.
static EDGES: [(f64, f64); LAYERS + 1] = {
    let area = (TAIL + 1.0) * TAIL_HEIGHT;
    let mut edges = [(0.0, 1.0); LAYERS + 1];
    edges[0] = (TAIL + 1.0, 0.0);
    let mut layer = 1;
    while layer < LAYERS {
        let height = edges[layer - 1].1 + area / edges[layer - 1].0;
        edges[layer] = (minus_log(height), height);
        layer += 1;
    }
    edges
};

/// -ln x, for x in (0, 1], by the series of the inverse hyperbolic tangent.
const fn minus_log(mut x: f64) -> f64 {
    let mut sum = 0.0;
    while x < 0.5 {
        (x, sum) = (x * 2.0, sum + std::f64::consts::LN_2);
    }
    let ratio = (1.0 - x) / (1.0 + x);
    let (mut power, mut odd) = (ratio, 1.0);
    while odd < 40.0 {
        (sum, power, odd) = (sum + 2.0 * power / odd, power * ratio * ratio, odd + 2.0);
    }
    sum
}

/// For each layer, its width over 2⁵³, which is exact, and the width of the layer above.
static STEPS: [(f64, f64); LAYERS] = {
    let (mut steps, mut layer) = ([(0.0, 0.0); LAYERS], 0);
    while layer < LAYERS {
        steps[layer] = (EDGES[layer].0 / (1u64 << 53) as f64, EDGES[layer + 1].0);
        layer += 1;
    }
    steps
};

impl Random {
    /// An exponential delay with the given mean, rounded down to a tick.
    #[inline(always)]
    pub fn exponential(&mut self, mean: Delay) -> Delay {
        mean.scaled(self.standard_exponential())
    }

    /// An exponential draw with a mean of one.
    #[inline(always)]
    pub(crate) fn standard_exponential(&mut self) -> f64 {
        exponential(self)
    }
}

#[inline(always)]
fn exponential(random: &mut Random) -> f64 {
    let bits = random.bits();
    let layer = bits as usize % LAYERS;
    let (step, inner_width) = STEPS[layer];
    let x = (bits >> 11) as f64 * step;
    if x < inner_width { x } else { at_edge(random, layer, x) }
}

/// Finishes a draw whose `x` lies in the part of its layer that may be above the curve.
#[cold]
#[inline(never)]
fn at_edge(random: &mut Random, layer: usize, x: f64) -> f64 {
    if layer == 0 {
        // The distribution is memoryless, so a draw from its tail is `TAIL` plus a fresh draw.
        return TAIL + exponential(random);
    }
    let (base, top) = (EDGES[layer].1, EDGES[layer + 1].1);
    let height = base + random.uniform() * (top - base);
    if is_under_curve(layer, x, height) { x } else { exponential(random) }
}

/// Whether `height < e^-x`, for an `x` at the edge of `layer`. A few terms of a series nearly always
/// decide that, and `exp` is called only where they leave any doubt.
#[inline(always)]
fn is_under_curve(layer: usize, x: f64, height: f64) -> bool {
    /// This is far more than the rounding errors of the tables and of `exp`.
    const DOUBT: f64 = 1e-12;
    let (corner, top) = EDGES[layer + 1];
    // The curve is `top * e^-d`, and `1 - d + d²/2` lies above `e^-d` by less than `d³/6`.
    let d = x - corner;
    let excess = top * (1.0 - d + 0.5 * d * d) - height;
    if excess.abs() > top * (d * d * d * 0.17) + DOUBT {
        return excess > 0.0;
    }
    // `libm` is used because the platform's `exp` differs in its last bit between systems.
    height < libm::exp(-x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_layers_follow_the_curve_and_just_fill_it() {
        assert!((EDGES[1].0 - TAIL).abs() < 1e-12);
        assert!(EDGES[1..].iter().all(|(x, height)| ((-x).exp() - height).abs() < 1e-14));
        let ((width, base), area) = (EDGES[LAYERS - 1], EDGES[0].0 * EDGES[1].1);
        assert!((width * (1.0 - base) / area - 1.0).abs() < 1e-9);
    }

    #[test]
    fn the_series_decides_as_exp_does_even_a_hair_from_the_curve() {
        let mut random = Random::new(1, 0);
        for layer in (1..LAYERS).cycle().take(100_000) {
            let (inner, outer) = (EDGES[layer + 1].0, EDGES[layer].0);
            let x = inner + (outer - inner) * random.uniform().powi(4);
            let curve = libm::exp(-x);
            let height = curve + (random.uniform() - 0.5) * 0.5_f64.powi(random.below(60) as i32);
            assert_eq!(is_under_curve(layer, x, height), height < curve, "{height} at {x}");
        }
    }

    #[test]
    fn exponential_draws_follow_the_distribution_into_its_tail() {
        const DRAWS: usize = 4_000_000;
        let mut stream = Random::new(1, 0);
        let draws: Vec<f64> = (0..DRAWS).map(|_| stream.standard_exponential()).collect();
        for x in [0.01, 0.05, 0.3, 1.0, 2.5, 5.0, 7.5, 9.0_f64] {
            let (above, p) = (draws.iter().filter(|&&draw| draw > x).count(), (-x).exp());
            let deviation = (DRAWS as f64 * p * (1.0 - p)).sqrt();
            assert!((above as f64 - DRAWS as f64 * p).abs() < 4.0 * deviation, "above {x}");
        }
    }
}
