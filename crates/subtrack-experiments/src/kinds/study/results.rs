//! Each cell's means and deviations beside theory, and `data.csv`.

use super::Study;
use crate::Error;
use crate::evidence::statistics::Moments;
use crate::kinds::experiment::Trials;
use crate::setting::limit;
use crate::setting::measure::Measure;
use crate::text::exact;

/// One measure of one angle, at one time in one cell.
#[derive(Clone, Copy)]
pub(super) struct Point {
    pub cell: usize,
    pub time: f64,
    /// From 0.
    pub angle: usize,
    pub measure: Measure,
    pub simulated: Moments,
    pub theory: f64,
}

/// The points of each cell, by time, then angle, then measure.
pub(super) struct Results(Vec<Vec<Point>>);

impl Results {
    pub fn new(study: &Study, trials: &[Trials]) -> Result<Self, Error> {
        let mut points = vec![Vec::new(); study.cells.len()];
        for (cells, trials) in study.jobs.iter().zip(trials) {
            let mut offset = 0;
            for &cell in cells {
                points[cell] = summarise(study, cell, trials, offset)?;
                offset += points[cell].len();
            }
        }
        Ok(Self(points))
    }

    /// The points of one measure in these cells.
    pub fn of(
        &self,
        cells: impl Iterator<Item = usize>,
        measure: Measure,
    ) -> impl Iterator<Item = Point> {
        cells.flat_map(|cell| &self.0[cell]).filter(move |point| point.measure == measure).copied()
    }

    /// A row per algorithm, case, time or swept values, and angle.
    pub fn table(&self, study: &Study) -> Vec<Vec<String>> {
        let has_cases = study.cases[0].flat.get("label").is_some();
        let mut header = vec!["algorithm".to_owned()];
        header.extend(study.sweeps.iter().map(|sweep| sweep.key.clone()));
        header.extend(study.sweeps.is_empty().then(|| "t".to_owned()));
        header.push("angle".to_owned());
        for (index, measure) in study.measures.iter().enumerate() {
            let name = measure.name().replace('-', "_");
            let prefix = if index == 0 { String::new() } else { name + "_" };
            header.extend(["mean", "sd", "theory"].map(|column| format!("{prefix}{column}")));
        }
        header.extend(has_cases.then(|| "case".to_owned()));
        header.push("engine".to_owned());

        let mut rows = vec![header];
        for cell in study.subjects(Measure::Cosine).flat_map(|subject| study.cells_of(subject)) {
            let super::Cell { case, line, values, setting } = &study.cells[cell];
            for points in self.0[cell].chunks(study.measures.len()) {
                let mut row = vec![study.lines[*line].name.clone()];
                row.extend(values.iter().copied().map(exact));
                row.extend(study.sweeps.is_empty().then(|| exact(points[0].time)));
                row.push((points[0].angle + 1).to_string());
                for Point { simulated, theory, .. } in points {
                    row.extend([simulated.mean, simulated.sd, *theory].map(exact));
                }
                row.extend(has_cases.then(|| study.cases[*case].label.clone()));
                row.push(setting.engine.name().to_owned());
                rows.push(row);
            }
        }
        rows
    }
}

/// The cell's numbers start at `offset` in each trial.
fn summarise(
    study: &Study,
    cell: usize,
    trials: &Trials,
    offset: usize,
) -> Result<Vec<Point>, Error> {
    let super::Cell { case, setting, .. } = &study.cells[cell];
    let (times, rank) = (study.recording().times(setting), setting.signal.rank());
    let predict = |&measure| limit::predict(setting, measure, study.cases[*case].against, &times);
    let theories: Vec<_> = study.measures.iter().map(predict).collect::<Result<_, _>>()?;

    let mut points = Vec::new();
    for (moment, &time) in times.iter().enumerate() {
        for angle in 0..rank {
            for (index, (&measure, theory)) in study.measures.iter().zip(&theories).enumerate() {
                let place = offset + (moment * study.measures.len() + index) * rank + angle;
                let theory = theory[moment][angle];
                let simulated = Moments::of(trials.iter().map(|trial| match measure {
                    Measure::SquaredCosine => trial[place].powi(2),
                    Measure::Error => (trial[place] - theory).abs(),
                    _ => trial[place],
                }));
                let theory = if measure.vanishes() { f64::NAN } else { theory };
                points.push(Point { cell, time, angle, measure, simulated, theory });
            }
        }
    }
    Ok(points)
}
