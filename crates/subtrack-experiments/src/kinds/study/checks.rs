//! The checks of a trajectory or a sweep.

use super::results::{Point, Results};
use super::{Study, Subject, joined};
use crate::evidence::statistics::{FEWEST_TRIALS, Fit, chance_errors, interval_width};
use crate::evidence::verdict::{Check, Gap};
use crate::setting::Start;
use crate::setting::measure::Measure;
use crate::text::{brief, exact};

const NO_ESCAPE: &str = "a trial or the limit had not escaped by the end: raise `end`";

/// A line fitted against ln n, and the slope that theory gives it.
pub(super) struct Rate {
    pub fit: Fit,
    /// Half the width of the slope's 95% interval.
    pub interval: f64,
    expected: f64,
    trials: usize,
}

impl Study {
    pub(super) fn checks(&self, results: &Results) -> Vec<Check> {
        let mut checks = Vec::new();
        for &measure in &self.measures {
            for subject in self.subjects(measure) {
                let setting = self.first_setting(subject);
                let is_random = matches!(setting.start, Start::Random);
                if measure.vanishes() || measure == Measure::EscapeTime && is_random {
                    let angles = 0..setting.signal.rank();
                    checks.extend(angles.filter_map(|a| self.slope(results, subject, measure, a)));
                } else if measure != Measure::Step || !setting.method.algorithm.is_first_order() {
                    checks.extend(self.gaps(results, subject, measure));
                }
            }
        }
        if let Some(best) = self.best {
            let rivals = self.subjects(Measure::Cosine).filter(|rival| rival.line != best);
            checks.extend(rivals.filter_map(|rival| self.lead(results, best, rival)));
        }
        checks
    }

    /// Every mean lies near theory.
    fn gaps(&self, results: &Results, subject: Subject, measure: Measure) -> Option<Check> {
        let case = &self.cases[subject.case];
        let points = results.of(self.cells_of(subject), measure);
        let points: Vec<Point> = points.filter(|point| !point.theory.is_nan()).collect();
        let trials = points.first()?.simulated.trials;
        if trials < FEWEST_TRIALS && case.bound.tolerance.is_none() {
            return None;
        }
        let errors = chance_errors(trials, points.len());
        let gap = |point: &Point| {
            let n = self.cells[point.cell].setting.n as f64;
            // Steps and times are not bounded by 1, so above 1 their bounds are relative.
            let scale = point.theory.abs().max(1.0);
            let allowed = match case.bound.tolerance {
                Some(tolerance) => scale * tolerance,
                None => {
                    errors * point.simulated.standard_error() + scale * case.bound.bias / n.sqrt()
                }
            };
            // Where all trials agree, as at t = 0, only rounding is left.
            let allowed = allowed + 1e-12;
            Gap {
                size: (point.simulated.mean - point.theory).abs(),
                allowed,
                place: self.place(point),
            }
        };
        let (label, theory) = (self.label(subject), case.against.description());
        let name = format!("{label}, {} against the {theory}", measure.name());
        if measure == Measure::EscapeTime && points.iter().any(|p| p.simulated.mean.is_nan()) {
            return Some(Check::new(name, false, NO_ESCAPE.to_owned()));
        }
        Check::of_gaps(name, &points.iter().map(gap).collect::<Vec<_>>())
    }

    fn place(&self, point: &Point) -> String {
        let cell = &self.cells[point.cell];
        let swept = self.sweeps.iter().zip(&cell.values);
        let mut parts: Vec<_> =
            swept.map(|(s, &v)| format!("{} = {}", s.symbol, exact(v))).collect();
        parts.extend(self.sweeps.is_empty().then(|| format!("t = {}", brief(point.time))));
        parts
            .extend((cell.setting.signal.rank() > 1).then(|| format!("angle {}", point.angle + 1)));
        parts.join(", ")
    }

    /// How a measure grows with n, in a sweep over n alone: a vanishing measure as a power, and an
    /// escape time as a logarithm.
    pub(super) fn rate(
        &self,
        results: &Results,
        subject: Subject,
        measure: Measure,
        angle: usize,
    ) -> Option<Rate> {
        let [sweep] = &self.sweeps[..] else { return None };
        let points = results.of(self.cells_of(subject), measure);
        let points: Vec<Point> = points.filter(|point| point.angle == angle).collect();
        let trials = points.first()?.simulated.trials;
        if sweep.key != "n" || points.len() < 2 || trials < FEWEST_TRIALS {
            return None;
        }
        let fit = |height: &dyn Fn(&Point) -> (f64, f64)| {
            let row = |(n, point): (&f64, _)| [n.ln(), height(point).0, height(point).1];
            Fit::through(&sweep.values.iter().zip(&points).map(row).collect::<Vec<_>>())
        };
        let (fit, expected) = if measure.vanishes() {
            let log = |p: &Point| {
                (p.simulated.mean.ln(), p.simulated.standard_error() / p.simulated.mean)
            };
            (fit(&log), -0.5)
        } else {
            let simulated = fit(&|point| (point.simulated.mean, point.simulated.standard_error()));
            (simulated, fit(&|point| (point.theory, 0.0)).slope)
        };
        let interval = interval_width(trials, 0.95) * fit.slope_error;
        Some(Rate { fit, interval, expected, trials })
    }

    /// The slope against ln n is that of theory.
    fn slope(
        &self,
        results: &Results,
        subject: Subject,
        measure: Measure,
        angle: usize,
    ) -> Option<Check> {
        let Rate { fit, interval, expected, trials } =
            self.rate(results, subject, measure, angle)?;
        let (bound, smallest) = (self.cases[subject.case].bound, self.first_setting(subject));
        let bias = expected.abs() * bound.bias / (smallest.n as f64).sqrt();
        let allowed = bound.tolerance.unwrap_or(chance_errors(trials, 1) * fit.slope_error + bias);
        let [slope, interval, theory, room] = [fit.slope, interval, expected, allowed].map(brief);
        let detail = if measure == Measure::EscapeTime && (fit.slope - expected).is_nan() {
            NO_ESCAPE.to_owned()
        } else {
            format!("slope {slope} ± {interval} (95%), theory {theory}, {room} allowed")
        };
        let angle = (smallest.signal.rank() > 1).then(|| format!("angle {}", angle + 1));
        let subject = joined([self.label(subject).as_str(), angle.as_deref().unwrap_or("")]);
        let log = if measure.vanishes() { "ln " } else { "" };
        let name = format!("{subject}, {log}{} against ln n", measure.name());
        Some(Check::new(name, (fit.slope - expected).abs() <= allowed, detail))
    }

    /// Algorithm `best` ends with a better worst cosine than `rival`, by more than chance.
    fn lead(&self, results: &Results, best: usize, rival: Subject) -> Option<Check> {
        let winner = Subject { line: best, ..rival };
        let last = |subject| results.of(self.cells_of(subject), Measure::Cosine).last();
        let (ahead, behind) = (last(winner)?.simulated, last(rival)?.simulated);
        let error = ahead.standard_error().hypot(behind.standard_error());
        let needed =
            if ahead.trials < FEWEST_TRIALS { 0.0 } else { chance_errors(ahead.trials, 1) * error };
        let name = format!("{} ends ahead of {}", self.label(winner), self.lines[rival.line].label);
        let [first, second, lead] = [ahead.mean, behind.mean, needed].map(brief);
        let detail = format!("cosine {first} against {second}, a lead of {lead} needed");
        Some(Check::new(name, ahead.mean - behind.mean > needed, detail))
    }
}
