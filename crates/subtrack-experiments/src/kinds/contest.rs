//! Every algorithm of the estimator on the same streams, as the directions grow unequal.
//!
//! Each runs one pass as a user gets it: from its own start, at its own steps.

use subtrack_algorithms::{Algorithm, PcaError, StreamingPca, principal_angles};
use subtrack_linalg::internal::check_share;
use subtrack_model::{Rng, SampleBuffer, Signal, Stream, random_basis};
use subtrack_plot::{Axis, Color, Figure, Marker, Panel, Series};
use subtrack_theory::batch_cosines;

use super::experiment::{Analysis, Experiment, Job, Trials};
use crate::Error;
use crate::document::entry::{Entry, Parsed};
use crate::evidence::statistics::{FEWEST_TRIALS, Moments, chance_errors};
use crate::evidence::verdict::{Check, Gap};
use crate::setting::MOST_TRIALS;
use crate::text::{exact, grouped};

#[derive(Clone)]
pub(crate) struct Contest {
    n: usize,
    rank: usize,
    /// The weakest direction's λ.
    lambda: f64,
    alpha: f64,
    sigma: f64,
    /// The strongest λ over the weakest. Those between are evenly spaced in logarithms.
    conditions: Vec<f64>,
    samples: u64,
    trials: u32,
}

fn title(algorithm: Algorithm) -> &'static str {
    algorithm.listing().map_or("online EM", |listing| listing.title)
}

fn refused(error: PcaError) -> Error {
    Error::Argument(error.to_string())
}

impl Contest {
    pub fn read(root: &Entry) -> Parsed<Self> {
        root.table(&["kind", "title", "seed", "trials", "contest", "quick"])?;
        let table = root.require("contest")?;
        table.table(&["n", "rank", "lambda", "alpha", "sigma", "conditions", "samples"])?;
        let rank = table.require("rank")?.count(2..=100)?;
        let conditions = table.require("conditions")?.some_items(64)?.iter();
        Ok(Self {
            n: table.require("n")?.count(2 * rank..=1_000_000)? as usize,
            rank: rank as usize,
            lambda: table.require("lambda")?.number_in(1e-20..=1e20)?,
            alpha: table.require("alpha")?.number(check_share)?,
            sigma: table.require("sigma")?.number_in(1e-20..=1e20)?,
            conditions: conditions.map(|item| item.number_in(1.0..=1e6)).collect::<Parsed<_>>()?,
            samples: table.require("samples")?.count(10 * rank..=1_000_000_000)?,
            trials: root.require("trials")?.count(FEWEST_TRIALS as u64..=MOST_TRIALS)? as u32,
        })
    }

    fn signal(&self, condition: f64) -> Result<Signal, Error> {
        let lambda = |j: usize| self.lambda * condition.powf(j as f64 / (self.rank - 1) as f64);
        Ok(Signal::new(
            &(0..self.rank).rev().map(lambda).collect::<Vec<_>>(),
            self.alpha,
            self.sigma,
        )?)
    }
}

impl Experiment for Contest {
    fn jobs(&self) -> Vec<Job> {
        let (values, cells) = (Algorithm::ALL.len(), (self.n * self.rank) as f64);
        let (cost, bytes) =
            (20.0 * cells * self.samples as f64, 1e8 + 50.0 * cells * (self.rank + 30) as f64);
        vec![Job { trials: self.trials, values, cost, bytes }; self.conditions.len()]
    }

    fn engine(&self) -> String {
        "direct".into()
    }

    /// The worst cosine of each algorithm.
    fn trial(&self, job: usize, mut rng: Rng) -> Result<Vec<f64>, Error> {
        let truth = random_basis(self.n, self.rank, &mut rng)?;
        let mut stream = Stream::new(truth.as_ref(), &self.signal(self.conditions[job])?, rng)?;
        let build =
            |&algorithm| StreamingPca::builder(self.n, self.rank).algorithm(algorithm).build();
        let mut rivals: Vec<_> =
            Algorithm::ALL.iter().map(build).collect::<Result<_, _>>().map_err(refused)?;
        let mut buffer = SampleBuffer::default();
        for _ in 0..self.samples {
            stream.draw(&mut buffer);
            rivals.iter_mut().try_for_each(|pca| pca.update(buffer.sample())).map_err(refused)?;
        }
        let worst_cosine = |pca: &StreamingPca| {
            let basis = pca.components().map_err(refused)?.transpose();
            Ok(principal_angles(truth.as_ref(), basis)?[self.rank - 1].cos())
        };
        rivals.iter().map(worst_cosine).collect()
    }

    fn probe(&self, job: usize, rng: Rng) -> Result<f64, Error> {
        let samples = 2 * StreamingPca::usual_warm_up(self.rank) as u64;
        let small = Self { n: 4 * self.rank, alpha: self.alpha.max(0.5), samples, ..self.clone() };
        Ok(small.trial(job, rng)?.iter().sum())
    }

    fn analyse(&self, trials: &[Trials]) -> Result<Analysis, Error> {
        let time = self.samples as f64 / self.n as f64;
        let limit = batch_cosines(&self.signal(1.0)?, time)?[self.rank - 1];
        let mut table =
            vec![["algorithm", "condition", "mean", "sd", "theory"].map(String::from).to_vec()];
        let level = Series::line(self.conditions.iter().map(|&condition| (condition, limit)));
        let (across, up) =
            (Axis::log("strongest λ over weakest λ"), Axis::linear("worst cosine after one pass"));
        let mut panel =
            Panel::new(across, up).with(level.color(Color::BLACK).dashed().label("batch limit"));
        let errors = chance_errors(self.trials as usize, self.conditions.len());
        let mut checks = Vec::new();
        for (index, &algorithm) in Algorithm::ALL.iter().enumerate() {
            let moments =
                trials.iter().map(|trials| Moments::of(trials.iter().map(|trial| trial[index])));
            let points: Vec<(f64, Moments)> =
                self.conditions.iter().copied().zip(moments).collect();
            let gap = |&(condition, own): &(f64, Moments)| Gap {
                size: (own.mean - limit).max(0.0),
                allowed: errors * own.standard_error(),
                place: format!("a ratio of {}", exact(condition)),
            };
            let name = format!("{}, not above the batch limit", title(algorithm));
            checks.extend(Check::of_gaps(name, &points.iter().map(gap).collect::<Vec<_>>()));
            table.extend(points.iter().map(|(condition, own)| {
                let numbers = [*condition, own.mean, own.sd, limit].map(exact);
                [algorithm.name().to_owned()].into_iter().chain(numbers).collect()
            }));
            let means = points.iter().map(|(x, own)| (*x, own.mean));
            // The palette has fewer colours than there are algorithms.
            let is_taken = (0..index).any(|earlier| Color::nth(earlier) == Color::nth(index));
            let color = if is_taken { Color::GREY } else { Color::nth(index) };
            let markers = Series::markers(means.clone(), Marker::nth(index)).color(color);
            let markers = markers.error_bars(points.iter().map(|(_, own)| own.standard_error()));
            panel =
                panel.with(Series::line(means).color(color)).with(markers.label(title(algorithm)));
        }
        let [trials, samples, n] = [self.trials.into(), self.samples, self.n as u64].map(grouped);
        let caption = format!(
            "Mean ± 1 standard error of {trials} trials; {samples} samples, n = {n}, rank {}.",
            self.rank
        );
        Ok(Analysis { table, figure: Figure::new([panel]).caption(caption), checks })
    }
}
