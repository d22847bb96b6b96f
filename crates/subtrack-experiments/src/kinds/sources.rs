//! A line of sensors, few of them heard at a time, follows sources that jump.

use subtrack_algorithms::{ComplexSample, ComplexTracker, c64, frequencies};
use subtrack_linalg::internal::{check_positive, check_share};
use subtrack_model::{Rng, draw_snapshot, random_complex_basis};
use subtrack_plot::{Axis, Color, Figure, Marker, Panel, Series};

use super::experiment::{Analysis, Experiment, Job, Trials};
use crate::Error;
use crate::document::entry::{Entry, Parsed};
use crate::evidence::verdict::{Check, Gap};
use crate::setting::{MOST_TRIALS, read_mu};
use crate::text::{exact, grouped};

/// The frequencies are read this many times in each scene.
const READINGS: usize = 60;

const KEYS: [&str; 10] = [
    "n",
    "alpha",
    "sigma",
    "strengths",
    "scenes",
    "samples",
    "mu",
    "delta",
    "settled",
    "tolerance",
];

#[derive(Clone)]
pub(crate) struct Sources {
    n: usize,
    alpha: f64,
    sigma: f64,
    strengths: Vec<f64>,
    /// Each scene's frequencies, in the order of the strengths.
    scenes: Vec<Vec<f64>>,
    /// In each scene.
    samples: usize,
    mu: f64,
    delta: f64,
    /// The share of a scene after which the tolerance holds.
    settled: f64,
    tolerance: f64,
    trials: u32,
}

impl Sources {
    pub fn read(root: &Entry) -> Parsed<Self> {
        root.table(&["kind", "title", "seed", "trials", "sources", "quick"])?;
        let table = root.require("sources")?.table(&KEYS)?;
        let strengths = table.require("strengths")?.some_items(64)?.iter();
        let strengths: Vec<f64> =
            strengths.map(|item| item.number_in(1e-30..=1e30)).collect::<Parsed<_>>()?;
        let scene = |scene: &Entry| match scene.items() {
            items if items.len() == strengths.len() => {
                items.iter().map(|item| item.number_in(-0.5..=0.5)).collect()
            }
            _ => Err(scene.must_be(&format!("lists of {} frequencies each", strengths.len()))),
        };
        let n = table.require("n")?.count(strengths.len() as u64 + 1..=1_000_000)? as usize;
        Ok(Self {
            n,
            alpha: table.require("alpha")?.number(check_share)?,
            sigma: table.require("sigma")?.number_in(0.0..=1e30)?,
            scenes: table
                .require("scenes")?
                .some_items(64)?
                .iter()
                .map(scene)
                .collect::<Parsed<_>>()?,
            samples: table.require("samples")?.count(READINGS as u64..=1_000_000_000)? as usize,
            mu: read_mu(table.require("mu")?, n)?,
            delta: table.require("delta")?.number_in(1e-30..=1e30)?,
            settled: table.require("settled")?.number_in(0.0..=1.0)?,
            tolerance: table.require("tolerance")?.number(check_positive)?,
            trials: root.require("trials")?.count(1..=MOST_TRIALS)? as u32,
            strengths,
        })
    }

    /// The samples of a scene before its `reading`, which counts from 0.
    fn samples_by(&self, reading: usize) -> usize {
        (reading + 1) * self.samples / READINGS
    }
}

/// The largest distance, on the circle, between paired frequencies in their best pairing.
fn largest_error(found: &[f64], sorted_truth: &[f64]) -> f64 {
    let distance = |(a, b): (&f64, &f64)| ((a - b + 0.5).rem_euclid(1.0) - 0.5).abs();
    let paired = |shift| {
        found.iter().cycle().skip(shift).zip(sorted_truth).map(distance).fold(0.0, f64::max)
    };
    (0..found.len()).map(paired).fold(f64::INFINITY, f64::min)
}

impl Experiment for Sources {
    fn jobs(&self) -> Vec<Job> {
        let (cells, scenes) = ((self.n * self.strengths.len()) as f64, self.scenes.len());
        let (values, cost) = (
            scenes * READINGS * self.strengths.len(),
            10.0 * cells * (scenes * self.samples) as f64,
        );
        vec![Job { trials: self.trials, values, cost, bytes: 200.0 * cells }]
    }

    fn engine(&self) -> String {
        "direct".into()
    }

    fn trial(&self, _: usize, mut rng: Rng) -> Result<Vec<f64>, Error> {
        let start = random_complex_basis(self.n, self.strengths.len(), &mut rng)?;
        let mut tracker = ComplexTracker::petrels(start.as_ref(), self.mu, self.delta, self.alpha)?;
        let (mut row, mut values) = (vec![c64::ZERO; self.n], Vec::new());
        for scene in &self.scenes {
            let sources: Vec<_> =
                scene.iter().copied().zip(self.strengths.iter().copied()).collect();
            let mut done = 0;
            for due in (0..READINGS).map(|reading| self.samples_by(reading)) {
                for _ in std::mem::replace(&mut done, due)..due {
                    draw_snapshot(&mut row, &sources, self.alpha, self.sigma, &mut rng);
                    tracker.update(ComplexSample::dense(&row))?;
                }
                values.extend(frequencies(tracker.basis().as_ref())?);
            }
        }
        Ok(values)
    }

    fn probe(&self, job: usize, rng: Rng) -> Result<f64, Error> {
        let small = Self { samples: READINGS, scenes: self.scenes[..1].to_vec(), ..self.clone() };
        Ok(small.trial(job, rng)?[..self.strengths.len()].iter().sum())
    }

    fn analyse(&self, trials: &[Trials]) -> Result<Analysis, Error> {
        let rank = self.strengths.len();
        let mut table = vec![
            ["sample", "source", "truth", "first_trial", "largest_error"]
                .map(String::from)
                .to_vec(),
        ];
        let mut tracks = Panel::new(
            Axis::linear("samples"),
            Axis::linear("frequency, in cycles per sensor").range(-0.5, 0.7),
        );
        let (mut found, mut errors, mut checks) = (Vec::new(), Vec::new(), Vec::new());
        for (index, scene) in self.scenes.iter().enumerate() {
            let (mut truth, first, mut gaps) = (scene.clone(), index * self.samples, Vec::new());
            truth.sort_by(f64::total_cmp);
            for reading in 0..READINGS {
                let (place, sample) =
                    ((index * READINGS + reading) * rank, first + self.samples_by(reading));
                let each =
                    trials[0].iter().map(|trial| largest_error(&trial[place..][..rank], &truth));
                let (error, at) = (each.fold(0.0, f64::max), sample as f64);
                for (source, (&truth, &own)) in truth.iter().zip(&trials[0][0][place..]).enumerate()
                {
                    table.push([at, (source + 1) as f64, truth, own, error].map(exact).to_vec());
                    found.push((at, own));
                }
                errors.push((at, error));
                if (reading + 1) as f64 >= self.settled * READINGS as f64 {
                    gaps.push(Gap {
                        size: error,
                        allowed: self.tolerance,
                        place: format!("sample {sample}"),
                    });
                }
            }
            checks.extend(Check::of_gaps(
                format!("scene {}, every frequency once settled", index + 1),
                &gaps,
            ));
            for frequency in truth {
                let line = [first, first + self.samples].map(|sample| (sample as f64, frequency));
                tracks = tracks.with(Series::line(line).color(Color::BLACK).label("sources"));
            }
        }
        let readings: Vec<f64> = errors.iter().map(|(at, _)| *at).collect();
        let end = (self.scenes.len() * self.samples) as f64;
        let bound = Series::line([(0.0, self.tolerance), (end, self.tolerance)])
            .color(Color::GREY)
            .dashed();
        let errors = Panel::new(Axis::linear("samples"), Axis::log("largest error of any trial"))
            .with(Series::line(errors).color(Color::BLUE))
            .with(bound.label("allowed once settled"));
        // Every third reading, so that the lines show between the markers.
        let is_shown = |(at, _): &(f64, f64)| readings.iter().step_by(3).any(|shown| shown == at);
        let tracks = tracks.with(
            Series::markers(found.into_iter().filter(is_shown), Marker::Plus)
                .color(Color::BLUE)
                .label("PETRELS and ESPRIT"),
        );
        let (trials, heard) = (grouped(self.trials.into()), (self.alpha * self.n as f64).round());
        let caption = format!(
            "{} sensors, about {heard} heard at a time. Left, the first of {trials} trials.",
            self.n
        );
        Ok(Analysis { table, figure: Figure::new([tracks, errors]).caption(caption), checks })
    }
}
