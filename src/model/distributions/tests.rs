//! Each distribution against its own law.

use libm::{erf, exp, lgamma, log, pow};

use super::*;
use crate::model::{Digest, Random};

const DRAWS: usize = 100_000;

fn draws<D: Draw>(distribution: &D) -> Vec<D::Value> {
    let mut random = Random::new(1, 0);
    (0..DRAWS).map(|_| random.draw(distribution)).collect()
}

/// Kolmogorov's test, which a true law fails once in a thousand. It compares at the values drawn, so it serves
/// a discrete law too. Returns a hash of the draws.
#[track_caller]
fn follows(mut samples: Vec<f64>, at_most: impl Fn(f64) -> f64) -> Digest {
    let hash = Digest::default().value(&samples).unwrap();
    samples.sort_by(f64::total_cmp);
    let mut passed = 0;
    for equal in samples.chunk_by(|a, b| a == b) {
        passed += equal.len();
        let gap = (passed as f64 / DRAWS as f64 - at_most(equal[0])).abs();
        assert!(gap < 1.95 / (DRAWS as f64).sqrt(), "off by {gap} at {}", equal[0]);
    }
    hash
}

fn normal(z: f64) -> f64 {
    0.5 + erf(z / 2f64.sqrt()) / 2.0
}

/// The hashes are pinned, since a change in any draw would change users' digests.
#[test]
fn continuous_draws_follow_their_laws_and_never_change() {
    type Law = fn(f64) -> f64;
    let laws: [(&str, Law); 11] = [
        ("Constant(2.0)", |_| 1.0),
        ("Uniform(min: -1.0, max: 3.0)", |x| (x + 1.0) / 4.0),
        ("Exponential(mean: 2.0)", |x| 1.0 - exp(-x / 2.0)),
        ("Normal(mean: 5.0, deviation: 2.0)", |x| normal((x - 5.0) / 2.0)),
        ("LogNormal(mu: 1.0, sigma: 0.5)", |x| normal((log(x) - 1.0) / 0.5)),
        ("Gamma(shape: 3.0, scale: 0.5)", |x| 1.0 - exp(-2.0 * x) * (1.0 + 2.0 * x + 2.0 * x * x)),
        ("Gamma(shape: 0.5, scale: 2.0)", |x| erf((x / 2.0).sqrt())),
        ("Weibull(shape: 1.5, scale: 2.0)", |x| 1.0 - exp(-pow(x / 2.0, 1.5))),
        ("Pareto(shape: 3.5, scale: 2.0)", |x| 1.0 - pow(2.0 / x, 3.5)),
        ("Triangular(min: 1.0, mode: 2.0, max: 5.0)", |x| {
            if x < 2.0 { pow(x - 1.0, 2.0) / 4.0 } else { 1.0 - pow(5.0 - x, 2.0) / 12.0 }
        }),
        ("Empirical([4.0, 1.0, 3.0, 3.0])", |x| if x == 1.0 { 0.25 } else { x / 4.0 }),
    ];
    let hashes = laws.map(|(text, law)| {
        let distribution: Distribution = ron::from_str(text).unwrap();
        let samples = draws(&distribution);
        let mean = samples.iter().sum::<f64>() / DRAWS as f64;
        assert!((mean / distribution.mean() - 1.0).abs() < 0.015, "{text}: {mean}");
        format!("{} {text}", follows(samples, law))
    });
    insta::assert_snapshot!(hashes.join("\n"));
}

#[test]
fn discrete_draws_follow_their_laws_and_never_change() {
    let real = |counts: Vec<u64>| counts.into_iter().map(|count| count as f64).collect();
    let up_to = |last: f64, weight: &dyn Fn(f64) -> f64| {
        (0..=last as u32).map(|k| weight(k.into())).sum::<f64>()
    };
    let mut hashes = Vec::new();
    for mean in [0.3, 9.9, 10.0, 47.5, 3000.0] {
        let law = |count| up_to(count, &|k| exp(k * log(mean) - mean - lgamma(k + 1.0)));
        hashes.push(format!(
            "{} Poisson {mean}",
            follows(real(draws(&Poisson::new(mean).unwrap())), law)
        ));
    }
    for (items, exponent) in [(1, 1.0), (7, 0.0), (50, 0.9), (1000, 1.0), (1000, 2.5), (9, 32.0)] {
        let weights = |last| up_to(last, &|index| pow(index + 1.0, -exponent));
        let (samples, all) =
            (draws(&Zipf::new(items, exponent).unwrap()), weights(items as f64 - 1.0));
        hashes.push(format!(
            "{} Zipf {items} {exponent}",
            follows(real(samples), |last| weights(last) / all)
        ));
    }
    let choice: Weighted<f64> =
        ron::from_str("[(9.0, 0.0), (1.0, 2.0), (4.0, 6.0), (9.0, 0.0)]").unwrap();
    hashes.push(format!("{} Weighted", follows(draws(&choice), |value| value / 4.0)));
    assert!(draws(&Poisson::new(0.0).unwrap()).iter().all(|&count| count == 0));
    insta::assert_snapshot!(hashes.join("\n"));
}

#[test]
fn wrong_parameters_are_named() {
    let refusals = [
        (Distribution::exponential(0.0).err(), "`mean` to be a number above zero, found 0.0"),
        (Distribution::normal(f64::NAN, 1.0).err(), "`mean` to be a finite number, found NaN"),
        (Distribution::log_normal(0.0, -1.0).err(), "`sigma` to be zero or more"),
        (Distribution::weibull(1.0, f64::INFINITY).err(), "`scale`"),
        (
            Distribution::triangular(1.0, 4.0, 3.0).err(),
            "`max` to be at least `mode`, which is 4.0",
        ),
        (Distribution::uniform(f64::NAN, 3.0).err(), "`min`"),
        (Distribution::empirical([]).err(), "at least one observation"),
        (Distribution::empirical([1.0, f64::NAN, 2.0]).err(), "found NaN"),
        (Poisson::new(-1.0).err(), "`mean`"),
        (Zipf::new(0, 1.0).err(), "`items`"),
        (Zipf::new(5, f64::NAN).err(), "`exponent`"),
        (Weighted::new([('a', 0.0)]).err(), "the sum of the weights"),
    ];
    for (refusal, cause) in refusals {
        assert!(refusal.as_ref().is_some_and(|why| why.to_string().contains(cause)), "{refusal:?}");
    }
}
