//! The limits against the paper as printed, against each other, and against their invariances.

mod first_order;
mod petrels;
mod refusals;
mod tuning;

use subtrack_linalg::internal::{product, singular_values};
use subtrack_theory::{Mat, MatRef, Settings, Signal, Step};

fn signal(lambda: &[f64], alpha: f64, sigma: f64) -> Signal {
    Signal::new(lambda, alpha, sigma).unwrap()
}

fn matrix<const N: usize>(rows: [[f64; N]; N]) -> Mat<f64> {
    Mat::from_fn(N, N, |i, j| rows[i][j])
}

fn scaled_identity(rank: usize, value: f64) -> Mat<f64> {
    Mat::from_fn(rank, rank, |i, j| value * f64::from(i == j))
}

fn tilted() -> Mat<f64> {
    matrix([[0.5, 0.2, 0.0], [-0.1, 0.4, 0.2], [0.1, 0.0, 0.3]])
}

/// A start of any rank with no zero entry.
fn dense(rank: usize) -> Mat<f64> {
    let ripple = |i: usize, j: usize| ((1 + 3 * i + 7 * j * j + i * j) as f64).sin() / rank as f64;
    Mat::from_fn(rank, rank, |i, j| 0.5 * f64::from(i == j) + 0.3 * ripple(i, j))
}

fn step(text: &str) -> Step {
    text.parse().unwrap()
}

fn stepping(text: &str) -> Settings {
    Settings::FirstOrder { step: step(text) }
}

fn multiply(factors: &[&Mat<f64>]) -> Mat<f64> {
    let rest = factors[1..].iter();
    rest.fold(factors[0].clone(), |left, right| product(left.as_ref(), right.as_ref()))
}

fn cosines_of(overlap: MatRef<'_, f64>) -> Vec<f64> {
    singular_values(overlap).unwrap()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(close, "found {found:?}, expected {expected:?}");
}

/// Classical Runge–Kutta with fixed steps: a second solver that shares nothing with the crate's.
fn runge_kutta(
    start: &[f64],
    end: f64,
    steps: usize,
    velocity: impl Fn(&[f64]) -> Vec<f64>,
) -> Vec<f64> {
    let h = end / steps as f64;
    let moved = |y: &[f64], k: &[f64], by: f64| -> Vec<f64> {
        y.iter().zip(k).map(|(y, k)| y + by * k).collect()
    };
    (0..steps).fold(start.to_vec(), |y, _| {
        let k1 = velocity(&y);
        let k2 = velocity(&moved(&y, &k1, h / 2.0));
        let k3 = velocity(&moved(&y, &k2, h / 2.0));
        let k4 = velocity(&moved(&y, &k3, h));
        (0..y.len()).map(|i| y[i] + h / 6.0 * (k1[i] + 2.0 * (k2[i] + k3[i]) + k4[i])).collect()
    })
}
