//! Phase portraits of PETRELS' limit at rank 1, in the plane of Q² and G.

use subtrack_model::{Rng, Signal};
use subtrack_plot::{Axis, Color, Figure, Marker, Panel, Series};
use subtrack_theory::{PhasePlane, mu_thresholds};

use crate::Error;
use crate::document::entry::{Entry, Parsed};
use crate::document::sections::flatten;
use crate::evidence::verdict::{Check, Gap};
use crate::kinds::experiment::{Analysis, Experiment, Job, Trials};
use crate::setting::{Clock, read_signal};
use crate::text::{brief, exact};

/// A trajectory has settled when it is this near the fixed point. The solver is far more exact.
const SETTLED: f64 = 1e-6;
/// Starts keep this share of the plane away from Q² = 0 and G = 0, which nothing leaves.
const INSET: f64 = 0.02;

pub(crate) struct Portrait {
    signal: Signal,
    discounts: Vec<f64>,
    largest_gain: f64,
    starts: usize,
    clock: Clock,
}

impl Portrait {
    pub fn read(root: &Entry) -> Parsed<Self> {
        root.table(&["kind", "title", "seed", "model", "portrait", "time", "quick"])?;
        let model = root.require("model")?.table(&["lambda", "snr", "alpha", "sigma"])?;
        let portrait = root.require("portrait")?.table(&["mu", "gain", "starts"])?;
        let flat = flatten(root)?;
        let signal = read_signal(&flat)?;
        if signal.rank() != 1 {
            return Err(model.require("lambda")?.must_be("one number in a portrait"));
        }
        let discounts = portrait.require("mu")?.some_items(64)?.iter();
        let clock = Clock::read(&flat, 1, 201)?;
        if clock.points > 2001 {
            return Err(flat.require("points")?.must_be("at most 2001 in a portrait"));
        }
        Ok(Self {
            discounts: discounts.map(|mu| mu.number_in(1e-6..=1e6)).collect::<Parsed<_>>()?,
            largest_gain: portrait.require("gain")?.number_in(1e-6..=1e6)?,
            starts: portrait.read("starts", |starts| starts.count(2..=100))?.unwrap_or(16) as usize,
            signal,
            clock,
        })
    }

    /// Points spread evenly along the bottom, the right side and the top. From the left side,
    /// trajectories would only creep along the axis.
    fn starts(&self) -> impl Iterator<Item = [f64; 2]> {
        (0..self.starts).map(|index| {
            let around = 3.0 * index as f64 / (self.starts - 1) as f64;
            let [square, height] = match around {
                ..1.0 => [around, 0.0],
                1.0..2.0 => [1.0, around - 1.0],
                _ => [3.0 - around, 1.0],
            };
            [square.max(INSET), height.max(INSET) * self.largest_gain]
        })
    }

    fn guides(&self, plane: &PhasePlane) -> [Series; 3] {
        let gains = (1..=800).map(|index| self.largest_gain * f64::from(index) / 800.0);
        let overlap = Series::line(gains.clone().map(|g| (plane.overlap_nullcline(g), g)));
        let gain = Series::line(gains.map(|g| (plane.gain_nullcline(g), g)));
        let fixed = Series::markers([plane.fixed_point().into()], Marker::Dot);
        [
            overlap.color(Color::GREEN).label("dQ²/dt = 0"),
            gain.color(Color::RED).dashed().label("dG/dt = 0"),
            fixed.color(Color::BLUE).label("fixed point"),
        ]
    }
}

impl Experiment for Portrait {
    fn jobs(&self) -> Vec<Job> {
        Vec::new()
    }

    fn engine(&self) -> String {
        "theory".into()
    }

    fn trial(&self, _job: usize, _rng: Rng) -> Result<Vec<f64>, Error> {
        unreachable!("a portrait has no jobs")
    }

    fn probe(&self, _job: usize, _rng: Rng) -> Result<f64, Error> {
        unreachable!("a portrait has no jobs")
    }

    fn analyse(&self, _trials: &[Trials]) -> Result<Analysis, Error> {
        // Times crowd towards the start, where trajectories move fastest.
        let end = self.clock.end;
        let times: Vec<f64> = self.clock.times().iter().map(|t| end * (t / end).powi(4)).collect();
        let threshold = mu_thresholds(&self.signal)[0];
        let header = ["mu", "trajectory", "t", "squared_cosine", "step"];
        let mut table = vec![header.map(String::from).to_vec()];
        let (mut panels, mut checks) = (Vec::new(), Vec::new());
        for &mu in &self.discounts {
            let plane = PhasePlane::new(&self.signal, mu)?;
            let kind = if mu < threshold { "informative" } else { "uninformative" };
            let x = Axis::linear("squared cosine similarity Q²").range(0.0, 1.0);
            let y = Axis::linear("effective step G").range(0.0, self.largest_gain);
            let mut panel = Panel::new(x, y).title(format!("μ = {}: {kind}", exact(mu)));
            let ([fixed_square, fixed_gain], mut gaps, mut agrees) =
                (plane.fixed_point(), vec![], true);
            for (number, start) in (1..).zip(self.starts()) {
                let path = plane.trajectory(start, &times)?;
                table.extend(times.iter().zip(&path).map(|(&time, &[square, gain])| {
                    [mu, f64::from(number), time, square, gain].map(exact).to_vec()
                }));
                let [square, gain] = path[path.len() - 1];
                let size = (square - fixed_square).hypot(gain / fixed_gain - 1.0);
                gaps.push(Gap { size, allowed: SETTLED, place: format!("trajectory {number}") });
                agrees &= (square > SETTLED) == (mu < threshold);
                let line = Series::line(path.into_iter().map(Into::into));
                panel = panel.with(line.color(Color::BLACK).arrow());
            }
            panels.push(self.guides(&plane).into_iter().fold(panel, Panel::with));

            let name = format!("μ = {}, trajectories' ends against the fixed point", exact(mu));
            checks.extend(Check::of_gaps(name, &gaps));
            let detail =
                format!("the threshold is {}, so every end must be {kind}", brief(threshold));
            checks.push(Check::new(format!("μ = {}, Proposition 2", exact(mu)), agrees, detail));
        }
        let (strength, sigma) = (brief(self.signal.strengths()[0]), brief(self.signal.sigma()));
        let caption = format!(
            "Trajectories of the limit for αλ² = {strength} and σ = {sigma}. The threshold is μ = {}.",
            brief(threshold)
        );
        Ok(Analysis { table, figure: Figure::new(panels).caption(caption), checks })
    }
}
