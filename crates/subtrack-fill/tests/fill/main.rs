//! The fill model, tried as its callers use it.

mod accuracy;
mod control;
mod doubt;
mod edges;
mod stream;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use subtrack_fill::{Filled, Filler, Options, Request, Table, Work};

const GAP: f64 = f64::NAN;

struct Random(ChaCha8Rng);

impl Random {
    fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    fn chance(&mut self, share: f64) -> bool {
        self.0.random_bool(share)
    }

    /// Rows near a subspace, whose coefficients and noise both keep `persistence` from row to row.
    fn table(
        &mut self,
        rows: usize,
        columns: usize,
        rank: usize,
        noise: f64,
        persistence: f64,
    ) -> Vec<f64> {
        let loadings: Vec<f64> =
            (0..columns * rank).map(|_| self.normal() / (rank as f64).sqrt()).collect();
        let mut state: Vec<f64> = (0..rank + columns).map(|_| self.normal()).collect();
        let mut values = Vec::new();
        for _ in 0..rows {
            let fresh = (1.0 - persistence * persistence).sqrt();
            state.iter_mut().for_each(|x| *x = persistence * *x + fresh * self.normal());
            let common = |x: &[f64]| x.iter().zip(&state).map(|(x, w)| x * w).sum::<f64>();
            values.extend(
                loadings.chunks(rank).zip(&state[rank..]).map(|(x, own)| common(x) + noise * own),
            );
        }
        values
    }

    fn hide(&mut self, values: &[f64], share: f64) -> Vec<f64> {
        values.iter().map(|&value| if self.chance(share) { GAP } else { value }).collect()
    }
}

fn fit(values: &[f64], columns: usize) -> Filler {
    Filler::fit(&Table::new(values, columns).unwrap(), &Options::default(), &Work::default())
        .unwrap()
}

fn apply(filler: &Filler, values: &[f64], ask: impl FnOnce(&mut Request)) -> Filled {
    let mut request = Request::default();
    ask(&mut request);
    let table = Table::new(values, filler.columns().len()).unwrap();
    let filled = filler.fill(&table, &request, &Work::default()).unwrap();
    for (given, ours) in values.iter().zip(&filled.values).filter(|(given, _)| !given.is_nan()) {
        assert_eq!(given, ours, "a value was changed");
    }
    filled
}

fn fill(values: &[f64], columns: usize) -> Vec<f64> {
    apply(&fit(values, columns), values, |_| {}).values
}

fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, count), x| (sum + x, count + 1.0));
    sum / count
}

fn gaps(shown: &[f64]) -> impl Iterator<Item = usize> {
    (0..shown.len()).filter(|&cell| shown[cell].is_nan())
}

/// The root mean square error in the gaps.
fn error(filled: &[f64], truth: &[f64], shown: &[f64]) -> f64 {
    mean(gaps(shown).map(|cell| (filled[cell] - truth[cell]).powi(2))).sqrt()
}

fn bits(values: &[f64]) -> Vec<u64> {
    values.iter().map(|value| value.to_bits()).collect()
}
