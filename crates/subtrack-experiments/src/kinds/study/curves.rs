//! Draws a trajectory, or a sweep of one parameter: theory as lines, simulation as markers.

use subtrack_plot::{Axis, Color, Figure, Marker, Panel, Series};

use super::results::{Point, Results};
use super::{Study, Subject, joined};
use crate::Error;
use crate::setting::Start;
use crate::setting::limit::{self, Against};
use crate::setting::measure::Measure;
use crate::text::{brief, distinct, exact, grouped};

/// What one panel shows.
pub(super) struct Group {
    measure: Measure,
    title: String,
    subjects: Vec<Subject>,
}

/// A line of points for each angle.
type Lines = Vec<Vec<(f64, f64)>>;

impl Study {
    pub(super) fn groups(&self) -> Vec<Group> {
        let mut groups: Vec<Group> = Vec::new();
        for &measure in &self.measures {
            for subject in self.subjects(measure) {
                let title = self.panel_title(subject, measure);
                match groups.iter_mut().find(|g| g.measure == measure && g.title == title) {
                    Some(group) => group.subjects.push(subject),
                    None => groups.push(Group { measure, title, subjects: vec![subject] }),
                }
            }
        }
        groups
    }

    /// Unless the manifest says otherwise, a trajectory parts the first-order methods from the
    /// others, since their limits differ.
    fn panel_title(&self, subject: Subject, measure: Measure) -> String {
        let line = &self.lines[subject.line];
        let family = line.algorithm.is_first_order();
        let is_mixed = self.lines.iter().any(|other| other.algorithm.is_first_order() != family);
        let title = match &line.panel {
            Some(title) => title.clone(),
            None if is_mixed && self.sweeps.is_empty() && !measure.vanishes() => {
                let kin = self.lines.iter().filter(|other| other.panel.is_none());
                let kin = kin.map(|other| other.algorithm).filter(|a| a.is_first_order() == family);
                distinct(kin.map(|algorithm| algorithm.title())).join(" and ")
            }
            None => String::new(),
        };
        joined([title.as_str(), self.cases[subject.case].panel.as_deref().unwrap_or("")])
    }

    pub(super) fn draw(&self, results: &Results) -> Result<Figure, Error> {
        let groups = self.groups();
        let panels = groups.iter().map(|group| self.panel(results, group));
        Ok(Figure::new(panels.collect::<Result<Vec<_>, _>>()?).share_y().caption(self.caption()))
    }

    fn panel(&self, results: &Results, group: &Group) -> Result<Panel, Error> {
        let Group { measure, ref subjects, .. } = *group;
        let ranks = subjects.iter().map(|&subject| self.first_setting(subject).signal.rank());
        let families =
            distinct(subjects.iter().map(|s| self.lines[s.line].algorithm.is_first_order()));
        let y_label = match (measure, &families[..]) {
            (Measure::Step, [true]) => "step τ",
            (Measure::Step, [false]) => "effective step G",
            _ => measure.axis_label(ranks.max().unwrap_or(1)),
        };
        let x = self.sweeps.first().map_or(Axis::linear("time t = k/n"), |sweep| sweep.axis());
        let y = if measure.vanishes() { Axis::log(y_label) } else { Axis::linear(y_label) };
        let mut panel = Panel::new(x, y).title(&group.title);

        let lines = match measure.vanishes() {
            true => self.fitted_lines(results, group),
            false => self.theory_lines(group)?,
        };
        for series in self.threshold_lines(results, group).into_iter().chain(lines) {
            panel = panel.with(series);
        }
        for (place, &subject) in subjects.iter().enumerate() {
            let mut points: Vec<Point> = results.of(self.cells_of(subject), measure).collect();
            // At t = 0 these are rounding errors, which would stretch the logarithmic axis.
            points.retain(|point| !measure.vanishes() || point.time > 0.0);
            if self.stagger {
                let rank = self.first_setting(subject).signal.rank();
                let turns = points.chunks(rank).skip(place).step_by(subjects.len());
                points = turns.flatten().copied().collect();
            }
            let label =
                self.legend_label(subject, subjects) + &self.slopes(results, subject, measure);
            panel = panel.with(self.markers(subject, &points).label(label));
        }
        Ok(panel)
    }

    /// The fitted slopes of a vanishing measure, to follow its label.
    fn slopes(&self, results: &Results, subject: Subject, measure: Measure) -> String {
        let angles = (0..self.first_setting(subject).signal.rank()).filter(|_| measure.vanishes());
        let rates: Vec<_> =
            angles.filter_map(|a| self.rate(results, subject, measure, a)).collect();
        let slopes: Vec<_> = rates.iter().map(|rate| format!("{:.3}", rate.fit.slope)).collect();
        let slopes = slopes.join(", ").replace('-', "−");
        match &rates[..] {
            [] => String::new(),
            [rate] => format!(": slope {slopes} ± {:.3}", rate.interval),
            _ => format!(": slopes {slopes}"),
        }
    }

    fn markers(&self, subject: Subject, points: &[Point]) -> Series {
        let x = |point: &Point| *self.cells[point.cell].values.first().unwrap_or(&point.time);
        let bar = |point: &Point| match point.measure.vanishes() {
            true => self.bars * point.simulated.standard_error(),
            false => self.bars * point.simulated.sd,
        };
        let style = self.style(subject);
        let marker = self.lines[subject.line].marker.unwrap_or(Marker::nth(style));
        Series::markers(points.iter().map(|point| (x(point), point.simulated.mean)), marker)
            .error_bars(points.iter().map(bar))
            .color(Color::nth(style))
    }

    /// A case keeps its colour across panels if panels part the algorithms, and the reverse.
    fn style(&self, subject: Subject) -> usize {
        let title = |subject| self.panel_title(subject, Measure::Cosine);
        let lines = (0..self.lines.len()).map(|line| title(Subject { line, case: 0 }));
        let cases = (0..self.cases.len()).map(|case| title(Subject { line: 0, case }));
        if self.cases.len() > 1 && distinct(lines).len() == self.lines.len() {
            subject.case
        } else if distinct(cases).len() == self.cases.len() {
            subject.line
        } else {
            subject.case * self.lines.len() + subject.line
        }
    }

    /// Names the subject by what sets it apart from the others in its panel.
    fn legend_label(&self, subject: Subject, among: &[Subject]) -> String {
        if among.len() > 1 && among.iter().all(|other| other.line == subject.line) {
            self.cases[subject.case].label.clone()
        } else if among.iter().all(|other| other.case == subject.case) {
            self.lines[subject.line].label.clone()
        } else {
            self.label(subject)
        }
    }

    /// Each subject's theory in its colour. A curve that several share is drawn once, in black.
    fn theory_lines(&self, group: &Group) -> Result<Vec<Series>, Error> {
        let mut drawn: Vec<(Lines, Color)> = Vec::new();
        for &subject in &group.subjects {
            let lines = self.theory(subject, group.measure)?;
            let own = if group.subjects.len() == 1 {
                Color::BLACK
            } else {
                Color::nth(self.style(subject))
            };
            match drawn.iter_mut().find(|(earlier, _)| coincide(earlier, &lines)) {
                Some((_, color)) => *color = Color::BLACK,
                None if is_visible(&lines) => drawn.push((lines, own)),
                None => {}
            }
        }
        let first = group.subjects[0];
        let label = match (group.measure, &self.first_setting(first).start) {
            (Measure::EscapeTime, Start::Random) => "limit from Q₀ = 1/√n",
            _ if self.cases[first.case].against == Against::SteadyState => "steady state",
            _ => "limit n → ∞",
        };
        let is_coloured = drawn.iter().any(|(_, color)| *color != Color::BLACK);
        let label = if is_coloured { format!("lines: {label}") } else { label.to_owned() };
        let key = (!drawn.is_empty()).then(|| Series::line([]).color(Color::BLACK).label(label));
        let lines = drawn.into_iter().flat_map(|(lines, color)| {
            lines.into_iter().map(move |line| Series::line(line).color(color))
        });
        Ok(key.into_iter().chain(lines).collect())
    }

    fn theory(&self, subject: Subject, measure: Measure) -> Result<Lines, Error> {
        let (first, against) = (self.first_setting(subject), self.cases[subject.case].against);
        let (mut places, mut values) = (Vec::new(), Vec::new());
        if let Some(sweep) = self.sweeps.first() {
            for value in sweep.dense() {
                let Ok(setting) = self.setting(subject.case, subject.line, &[value]) else {
                    continue;
                };
                values.extend(limit::predict(&setting, measure, against, &[setting.clock.end])?);
                places.push(value);
            }
        } else {
            // Denser at the start, where PETRELS moves fastest.
            let end = first.clock.end;
            places = (0..=600).map(|index| end * (f64::from(index) / 600.0).powi(2)).collect();
            places.extend(first.change.iter().flat_map(|c| [c.at * (1.0 - 1e-9), c.at]));
            places.sort_by(f64::total_cmp);
            places.dedup();
            values = limit::predict(first, measure, against, &places)?;
        }
        let line = |angle: usize| places.iter().zip(&values).map(|(&x, y)| (x, y[angle])).collect();
        Ok((0..first.signal.rank()).map(line).collect())
    }

    fn fitted_lines(&self, results: &Results, group: &Group) -> Vec<Series> {
        let mut series = Vec::new();
        for &subject in &group.subjects {
            for angle in 0..self.first_setting(subject).signal.rank() {
                let Some(rate) = self.rate(results, subject, group.measure, angle) else {
                    continue;
                };
                let height = |n: f64| (rate.fit.intercept + rate.fit.slope * n.ln()).exp();
                let line = self.sweeps[0].values.iter().map(|&n| (n, height(n)));
                series.push(Series::line(line).color(Color::nth(self.style(subject))));
            }
        }
        if !series.is_empty() {
            // A guide with theory's slope, set below all the data.
            let sizes = &self.sweeps[0].values;
            let points =
                group.subjects.iter().flat_map(|&s| results.of(self.cells_of(s), group.measure));
            let scaled = points.map(|p| p.simulated.mean * self.cells[p.cell].values[0].sqrt());
            let level = 0.7 * scaled.fold(f64::INFINITY, f64::min);
            let guide = Series::line(sizes.iter().map(|&n| (n, level / n.sqrt())));
            series.push(guide.color(Color::BLACK).dashed().label("slope −1/2"));
        }
        series
    }

    /// In a sweep of τ or μ, a vertical line where each direction is lost.
    fn threshold_lines(&self, results: &Results, group: &Group) -> Vec<Series> {
        let [sweep] = &self.sweeps[..] else { return Vec::new() };
        if !matches!(group.measure, Measure::Cosine | Measure::SquaredCosine) {
            return Vec::new();
        }
        let (first, last) = (sweep.values[0], sweep.values[sweep.values.len() - 1]);
        let is_swept = |s: &&Subject| self.lines[s.line].algorithm.keys()[0] == sweep.key;
        let margins =
            group.subjects.iter().filter(is_swept).flat_map(|&subject| {
                limit::margins(self.first_setting(subject)).unwrap_or_default()
            });
        let thresholds =
            margins.map(|margin| first + margin).filter(|x| (first..=last).contains(x));
        // Half as high as the data, which leaves a corner for the legend.
        let points = results.of(self.cells_of(group.subjects[0]), group.measure);
        let height = points.map(|point| point.simulated.mean).fold(0.0, f64::max) / 2.0;
        let line = |x| Series::line([(x, 0.0), (x, height)]).color(Color::GREY).dashed();
        distinct(thresholds).into_iter().map(|x| line(x).label("thresholds")).collect()
    }

    fn caption(&self) -> String {
        let settings = || self.cells.iter().map(|cell| &cell.setting);
        let kinds =
            self.measures.iter().map(|m| if m.vanishes() { "standard errors" } else { "sd" });
        let bars = match distinct(kinds)[..] {
            [kind] => format!("± {} {kind}", exact(self.bars)),
            _ => format!("± {} sd (standard errors on a logarithmic axis)", exact(self.bars)),
        };
        let trials =
            distinct(settings().map(|setting| grouped(setting.trials.into()))).join(" or ");
        let engines = distinct(settings().map(|s| s.engine.description())).join(" and ");
        let mut caption = format!("Mean {bars} of {trials} trials; {engines}");
        let first = &self.cells[0].setting;
        if settings().all(|setting| setting.n == first.n) {
            caption += &format!(", n = {}", grouped(first.n as u64));
        }
        let ends_together = settings().all(|setting| setting.clock.end == first.clock.end);
        if !self.sweeps.is_empty() && self.measures != [Measure::EscapeTime] && ends_together {
            caption += &format!(", t = {}", brief(first.clock.end));
        }
        caption + "."
    }
}

/// A limit that is known at one point alone makes no line.
fn is_visible(lines: &Lines) -> bool {
    lines.iter().flat_map(|line| line.windows(2)).any(|ends| ends.iter().all(|end| !end.1.is_nan()))
}

fn coincide(a: &Lines, b: &Lines) -> bool {
    let near = |(p, q): (&(f64, f64), &(f64, f64))| {
        p.0 == q.0 && ((p.1 - q.1).abs() < 1e-7 || p.1.is_nan() && q.1.is_nan())
    };
    a.len() == b.len() && a.iter().flatten().zip(b.iter().flatten()).all(near)
}
