//! Draws a sweep of two parameters: heat maps, with the threshold on top.

use subtrack_plot::{Axis, Color, Figure, HeatMap, Panel, Series};

use super::results::Results;
use super::{Study, Subject, joined};
use crate::setting::limit;
use crate::setting::measure::Measure;
use crate::text::{exact, grouped};

impl Study {
    /// What each panel shows: a measure of one angle of a subject.
    fn maps(&self) -> impl Iterator<Item = (Measure, Subject, usize)> {
        let subjects = self.measures.iter().flat_map(|&m| self.subjects(m).map(move |s| (m, s)));
        subjects.flat_map(|(measure, subject)| {
            let rank = self.first_setting(subject).signal.rank();
            (0..rank).map(move |angle| (measure, subject, angle))
        })
    }

    pub(super) fn map_count(&self) -> usize {
        self.maps().count()
    }

    pub(super) fn draw_maps(&self, results: &Results) -> Figure {
        let (x, y) = (&self.sweeps[0], &self.sweeps[1]);
        Figure::new(self.maps().map(|(measure, subject, angle)| {
            let points = results.of(self.cells_of(subject), measure);
            let means = points.filter(|p| p.angle == angle).map(|p| p.simulated.mean).collect();
            let shades = match measure {
                Measure::Cosine => Axis::linear("mean cosine Q").range(0.0, 1.0),
                Measure::SquaredCosine => Axis::linear("mean squared cosine Q²").range(0.0, 1.0),
                _ => Axis::linear(measure.axis_label(1)),
            };
            let panel = Panel::new(x.axis(), y.axis())
                .title(self.map_title(subject, angle))
                .heat_map(HeatMap::new(x.values.clone(), y.values.clone(), means, shades));
            match self.threshold(subject, angle) {
                curve if curve.len() < 2 => panel,
                curve => {
                    panel.with(Series::line(curve).color(Color::RED).label("threshold in theory"))
                }
            }
        }))
    }

    fn map_title(&self, subject: Subject, angle: usize) -> String {
        let setting = self.first_setting(subject);
        let unless = |hidden: bool, text: String| if hidden { String::new() } else { text };
        let is_swept = |key| self.sweeps.iter().any(|sweep| sweep.key == key);
        let (case, engine) = (&self.cases[subject.case].label, setting.engine.description());
        let name = [
            self.lines[subject.line].label.clone(),
            unless(case == engine, case.clone()),
            unless(setting.signal.rank() == 1, format!("angle {}", angle + 1)),
            engine.to_owned(),
        ];
        let size = [
            unless(is_swept("n"), format!("n = {}", grouped(setting.n as u64))),
            unless(is_swept("end"), format!("t = {}", exact(setting.clock.end))),
            format!("{} trials", grouped(setting.trials.into())),
        ];
        let [name, size] = [&name[..], &size].map(|parts| joined(parts.iter().map(String::as_str)));
        format!("{name}\n{size}")
    }

    /// Where direction `angle` is lost. The boundary is sought along columns and along rows, and
    /// whichever meets it more often is kept, so that it may run either way.
    fn threshold(&self, subject: Subject, angle: usize) -> Vec<(f64, f64)> {
        let margin = |x: f64, y: f64| {
            let setting = self.setting(subject.case, subject.line, &[x, y]).ok()?;
            Some(limit::margins(&setting)?[angle]).filter(|margin| margin.is_finite())
        };
        let [x, y] = [0, 1].map(|axis| self.sweeps[axis].across_cells(81));
        let by_columns: Vec<_> =
            x.iter().filter_map(|&x| Some((x, crossing(&y, |y| margin(x, y))?))).collect();
        let by_rows: Vec<_> =
            y.iter().filter_map(|&y| Some((crossing(&x, |x| margin(x, y))?, y))).collect();
        if by_columns.len() >= by_rows.len() { by_columns } else { by_rows }
    }
}

/// The first place where `height` changes sign, between two of `places`.
fn crossing(places: &[f64], height: impl Fn(f64) -> Option<f64>) -> Option<f64> {
    let known: Vec<_> = places.iter().filter_map(|&place| Some((place, height(place)?))).collect();
    let pair = known.windows(2).find(|pair| (pair[0].1 > 0.0) != (pair[1].1 > 0.0))?;
    let ((a, above_a), (b, above_b)) = (pair[0], pair[1]);
    Some(a + (b - a) * above_a / (above_a - above_b))
}
