//! The paper's one-dimensional example of a scaling limit.

use subtrack_linalg::internal::check_positive;
use subtrack_model::{Rng, Toy};
use subtrack_plot::{Axis, Color, Figure, Marker, Panel, Series};
use subtrack_theory::toy_limit;

use crate::Error;
use crate::document::entry::{Entry, Parsed};
use crate::document::sections::flatten;
use crate::evidence::statistics::{FEWEST_TRIALS, Moments, chance_errors, chance_sd_share};
use crate::evidence::verdict::{Check, Gap};
use crate::kinds::experiment::{Analysis, Experiment, Job, Trials};
use crate::setting::{Clock, LARGEST_N, MOST_TRIALS, samples_by};
use crate::text::{brief, exact, grouped};

/// q ← q − (τ/n) q + v / n^(1/2 + δ), for several n.
pub(crate) struct ToyStudy {
    sizes: Vec<usize>,
    tau: f64,
    delta: f64,
    q0: f64,
    clock: Clock,
    trials: u32,
}

impl ToyStudy {
    pub fn read(root: &Entry) -> Parsed<Self> {
        root.table(&["kind", "title", "seed", "trials", "toy", "time", "quick"])?;
        let toy = root.require("toy")?.table(&["n", "tau", "delta", "q0"])?;
        let sizes = toy.require("n")?.some_items(64)?.iter();
        let sizes = sizes.map(|n| Ok(n.count(1..=LARGEST_N)? as usize));
        let sizes = sizes.collect::<Parsed<Vec<_>>>()?;
        let (smallest, largest) =
            sizes.iter().fold((usize::MAX, 0), |(a, b), &n| (a.min(n), b.max(n)));
        let tau = toy.require("tau")?;
        if tau.number(check_positive)? >= smallest as f64 {
            return Err(tau.must_be(&format!("below n = {smallest}")));
        }
        Ok(Self {
            tau: tau.number(check_positive)?,
            delta: toy.require("delta")?.number_in(1e-6..=1.0)?,
            q0: toy.require("q0")?.number_in(-1e6..=1e6)?,
            clock: Clock::read(&flatten(root)?, largest, 31)?,
            trials: root.require("trials")?.count(FEWEST_TRIALS as u64..=MOST_TRIALS)? as u32,
            sizes,
        })
    }

    /// The exact deviation: the noise of each step, shrunk by the steps after it.
    fn deviation(&self, n: usize, time: f64) -> f64 {
        let (steps, n) = (samples_by(time, n) as f64, n as f64);
        let shrink = 2.0 * (-self.tau / n).ln_1p();
        (n.powf(-1.0 - 2.0 * self.delta) * (steps * shrink).exp_m1() / shrink.exp_m1()).sqrt()
    }

    fn checks(&self, n: usize, points: &[(f64, Moments)]) -> impl Iterator<Item = Check> {
        let (trials, count) = (self.trials as usize, points.len());
        let (errors, share) = (chance_errors(trials, count), chance_sd_share(trials, count));
        // The exact mean q₀ (1 − τ/n)^⌊nt⌋ is this near the limit.
        let bias = self.q0.abs() * self.tau / n as f64;
        let (mut means, mut deviations) = (Vec::new(), Vec::new());
        for &(time, simulated) in points {
            let (place, deviation) = (format!("t = {}", brief(time)), self.deviation(n, time));
            let size = (simulated.mean - toy_limit(self.tau, self.q0, time)).abs();
            let allowed = errors * simulated.standard_error() + bias;
            means.push(Gap { size, allowed, place: place.clone() });
            if deviation > 0.0 {
                let size = (simulated.sd - deviation).abs();
                deviations.push(Gap { size, allowed: share * deviation, place });
            }
        }
        let n = grouped(n as u64);
        let means = Check::of_gaps(format!("n = {n}, mean against the limit"), &means);
        let deviations =
            Check::of_gaps(format!("n = {n}, sd against its exact value"), &deviations);
        means.into_iter().chain(deviations)
    }
}

impl Experiment for ToyStudy {
    fn jobs(&self) -> Vec<Job> {
        let (trials, values) = (self.trials, self.clock.points);
        let job =
            |&n| Job { trials, values, cost: 1e4 + 5.0 * n as f64 * self.clock.end, bytes: 0.0 };
        self.sizes.iter().map(job).collect()
    }

    fn engine(&self) -> String {
        "direct".into()
    }

    fn trial(&self, job: usize, rng: Rng) -> Result<Vec<f64>, Error> {
        let n = self.sizes[job];
        let (mut toy, mut done) = (Toy::new(n, self.tau, self.delta, self.q0, rng)?, 0);
        let value_at = |time| {
            toy.advance(samples_by(time, n) - done);
            done = samples_by(time, n);
            toy.value()
        };
        Ok(self.clock.times().into_iter().map(value_at).collect())
    }

    fn probe(&self, job: usize, rng: Rng) -> Result<f64, Error> {
        let mut toy = Toy::new(self.sizes[job].min(100), self.tau.min(1.0), self.delta, 1.0, rng)?;
        toy.advance(20);
        Ok(toy.value())
    }

    fn analyse(&self, trials: &[Trials]) -> Result<Analysis, Error> {
        let limit = |time| toy_limit(self.tau, self.q0, time);
        let curve = Clock { points: 201, ..self.clock }.times().into_iter().map(|t| (t, limit(t)));
        let mut panel = Panel::new(Axis::linear("time t = k/n"), Axis::linear("value q"))
            .with(Series::line(curve).color(Color::BLACK).label("limit n → ∞"));
        let mut table = vec![["n", "t", "mean", "sd", "theory"].map(String::from).to_vec()];
        let mut checks = Vec::new();
        for (index, (&n, trials)) in self.sizes.iter().zip(trials).enumerate() {
            let moments = |point: usize| Moments::of(trials.iter().map(|trial| trial[point]));
            let times = self.clock.times().into_iter().enumerate();
            let points: Vec<_> = times.map(|(point, time)| (time, moments(point))).collect();
            checks.extend(self.checks(n, &points));
            table.extend(points.iter().map(|&(time, Moments { mean, sd, .. })| {
                [n as f64, time, mean, sd, limit(time)].map(exact).to_vec()
            }));
            // The sizes take turns, or their bars would lie on top of each other.
            let shown = points.iter().skip(index).step_by(self.sizes.len());
            let markers =
                Series::markers(shown.clone().map(|(t, q)| (*t, q.mean)), Marker::nth(index))
                    .error_bars(shown.map(|(_, q)| q.sd))
                    .color(Color::nth(index));
            panel = panel.with(markers.label(format!("n = {}", grouped(n as u64))));
        }
        let (trials, delta) = (grouped(self.trials.into()), exact(self.delta));
        let caption = format!("Mean ± 1 sd of {trials} trials; δ = {delta}.");
        Ok(Analysis { table, figure: Figure::new([panel]).caption(caption), checks })
    }
}
