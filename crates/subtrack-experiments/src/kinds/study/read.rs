//! Turns a trajectory's or a sweep's manifest into settings and jobs.

use std::collections::HashMap;

use subtrack_linalg::internal::{check_non_negative, check_positive};
use subtrack_plot::Marker;

use super::sweep::Sweep;
use super::{Bound, Case, Cell, Line, Study};
use crate::document::entry::{Entry, Parsed, Value};
use crate::document::sections::{flatten, parameter_keys};
use crate::setting::limit::{self, Against};
use crate::setting::measure::Measure;
use crate::setting::{Algorithm, Engine, Setting, Start, Tuning};
use crate::text::{distinct, exact};

const MOST_CELLS: usize = 20_000;
/// Of cases, of algorithms, and of panels.
const MOST_PARTS: usize = 64;

const KEYS: [&str; 15] = [
    "kind",
    "title",
    "seed",
    "trials",
    "engine",
    "measure",
    "model",
    "start",
    "time",
    "change",
    "algorithm",
    "case",
    "check",
    "plot",
    "quick",
];

const MARKERS: [(&str, Marker); 7] = [
    ("circle", Marker::Circle),
    ("cross", Marker::Cross),
    ("square", Marker::Square),
    ("triangle", Marker::Triangle),
    ("diamond", Marker::Diamond),
    ("plus", Marker::Plus),
    ("dot", Marker::Dot),
];

impl Study {
    pub fn read(root: &Entry, is_sweep: bool) -> Parsed<Self> {
        root.table(&[&KEYS[..], if is_sweep { &["sweep"] } else { &[] }].concat())?;
        let sweeps = if is_sweep { root.require("sweep")?.some_items(2)? } else { &[] };
        let flat = flatten(root)?;
        let measures = root.read("measure", |measures| {
            let items = measures.some_items(Measure::NAMES.len())?.iter();
            items.map(|item| item.choice(&Measure::NAMES)).collect::<Parsed<Vec<_>>>()
        })?;
        let plot = root.get("plot").map(|plot| plot.table(&["bars", "stagger"])).transpose()?;
        let plot = |key| plot.and_then(|plot| plot.get(key));
        let mut study = Self {
            measures: distinct(measures.unwrap_or(vec![Measure::Cosine])),
            sweeps: sweeps.iter().map(Sweep::read).collect::<Parsed<_>>()?,
            cases: read_cases(root, &flat)?,
            lines: read_lines(root.require("algorithm")?)?,
            bars: plot("bars").map_or(Ok(2.0), |bars| bars.number_in(0.0..=100.0))?,
            stagger: plot("stagger").map_or(Ok(false), Entry::flag)?,
            best: None,
            cells: Vec::new(),
            jobs: Vec::new(),
        };
        study.check_sweeps(root)?;
        study.best = flat.read("best", |best| study.read_best(best))?;
        study.lay_out(root)?;
        Ok(study)
    }

    fn check_sweeps(&self, root: &Entry) -> Parsed<()> {
        let cases = root.get("case").map_or(&[][..], Entry::items);
        for (index, sweep) in self.sweeps.iter().enumerate() {
            let (key, place) = (sweep.key.as_str(), sweep.entry(0.0));
            let sets_snr = self.cases.iter().any(|case| case.flat.get("snr").is_some())
                || self.sweeps.iter().any(|sweep| sweep.key == "snr");
            let is_taken = self.lines.iter().any(|line| line.algorithm.keys().contains(&key));
            if let Some(entry) = cases.iter().find_map(|case| case.get(key)) {
                return Err(entry.problem(format!("{key} is swept, so a case cannot set it")));
            } else if self.sweeps[..index].iter().any(|earlier| earlier.key == key) {
                return Err(place.problem(format!("{key} is swept twice")));
            } else if key == "lambda" && sets_snr {
                return Err(place.problem("snr sets the size of lambda, so sweep snr instead"));
            } else if is_method_key(key) && !is_taken {
                return Err(place.problem(format!("{key} is swept, but no algorithm takes it")));
            }
        }
        Ok(())
    }

    fn read_best(&self, best: &Entry) -> Parsed<usize> {
        if !self.sweeps.is_empty() || !self.measures.contains(&Measure::Cosine) {
            return Err(best.problem("best needs a trajectory that measures \"cosine\""));
        }
        let labels: Vec<_> = self.lines.iter().map(|line| line.label.as_str()).zip(0..).collect();
        best.choice(&labels)
    }

    /// Makes a cell of each case, point and algorithm, and groups those that can share draws.
    fn lay_out(&mut self, root: &Entry) -> Parsed<()> {
        let points: usize = self.sweeps.iter().map(|sweep| sweep.values.len()).product();
        let count = self.cases.len() * points * self.lines.len();
        if count > MOST_CELLS {
            return Err(root.problem(format!(
                "cases × swept values × algorithms must be at most {MOST_CELLS}, got {count}"
            )));
        }
        let mut job_of = HashMap::new();
        for index in 0..count {
            let (line, point) = (index % self.lines.len(), index / self.lines.len() % points);
            let case = index / self.lines.len() / points;
            let values = self.values_at(point);
            let setting = self.setting(case, line, &values)?;
            self.check_measures(root, case, &setting)?;

            let changes_draws = |key: &str| match setting.engine {
                Engine::Direct => !is_method_key(key),
                Engine::Reduced => ["n", "alpha", "end", "q0"].contains(&key),
            };
            let swept = self.sweeps.iter().zip(&values).filter(|(s, _)| changes_draws(&s.key));
            let draws: Vec<u64> = swept.map(|(_, value)| value.to_bits()).collect();
            let job = *job_of.entry((case, draws)).or_insert(self.jobs.len());
            self.jobs.resize(self.jobs.len().max(job + 1), Vec::new());
            self.jobs[job].push(index);
            self.cells.push(Cell { case, line, values, setting });
        }
        match self.panel_count() {
            ..=MOST_PARTS => Ok(()),
            panels => Err(root.problem(format!("a figure holds 64 panels at most, got {panels}"))),
        }
    }

    /// The swept values of a point, the last sweep running fastest.
    fn values_at(&self, mut point: usize) -> Vec<f64> {
        let mut values = vec![0.0; self.sweeps.len()];
        for (value, sweep) in values.iter_mut().zip(&self.sweeps).rev() {
            *value = sweep.values[point % sweep.values.len()];
            point /= sweep.values.len();
        }
        values
    }

    /// The setting of one case and algorithm at any values of the swept parameters.
    pub(super) fn setting(&self, case: usize, line: usize, values: &[f64]) -> Parsed<Setting> {
        let (mut flat, mut table) = (self.cases[case].flat.clone(), self.lines[line].table.clone());
        for (sweep, &value) in self.sweeps.iter().zip(values) {
            let target = if is_method_key(&sweep.key) { &mut table } else { &mut flat };
            target.set(sweep.entry(value));
        }
        let points = if self.measures.contains(&Measure::EscapeTime) { 1001 } else { 31 };
        Setting::read(&flat, &table, points)
    }

    fn check_measures(&self, root: &Entry, case: usize, setting: &Setting) -> Parsed<()> {
        let Case { flat, against, .. } = &self.cases[case];
        if *against == Against::SteadyState {
            let settles = match setting.method.tuning {
                Tuning::Step(_) => limit::forgetting(setting).is_some(),
                Tuning::Discount { mu, .. } => mu > 0.0,
            };
            if self.sweeps.is_empty() || !settles {
                let problem = "a steady state needs a sweep, and a constant tau or a mu above 0";
                return Err(flat.require("against")?.problem(problem));
            }
        }
        let has_limit = limit::has_theory(setting)
            && (*against == Against::SteadyState || !matches!(setting.start, Start::Random));
        for &measure in &self.measures {
            let need: &str = match measure {
                Measure::Step if !setting.method.algorithm.has_step() => {
                    &Algorithm::in_words(Algorithm::has_step, "")
                }
                Measure::Step if setting.method.robust => "an algorithm that is not robust",
                Measure::Step | Measure::Distance if setting.is_complex => "real samples",
                Measure::Distance if setting.engine == Engine::Reduced => "the direct engine",
                Measure::Distance if self.lines.len() < 2 => "two algorithms or more",
                Measure::EscapeTime if self.sweeps.is_empty() => "kind = \"sweep\"",
                Measure::Error if !has_limit => {
                    "a limit, which this start, algorithm or model has not"
                }
                _ => continue,
            };
            let problem = format!("the measure {:?} needs {need}", measure.name());
            return Err(root.require("measure")?.problem(problem));
        }
        Ok(())
    }
}

fn is_method_key(key: &str) -> bool {
    ["tau", "mu", "delta"].contains(&key)
}

fn read_cases(root: &Entry, base: &Entry) -> Parsed<Vec<Case>> {
    let read = |table: Option<&Entry>| {
        let mut flat = base.clone();
        table.map_or(&[][..], Entry::entries).iter().for_each(|entry| flat.set(entry.clone()));
        let bias = flat.read("bias", |bias| bias.number(check_non_negative))?.unwrap_or(1.0);
        let tolerance = flat.read("tolerance", |tolerance| match &tolerance.value {
            Value::Text(text) if text == "auto" => Ok(None),
            Value::Text(_) => Err(tolerance.must_be("a number above 0, or \"auto\"")),
            _ => tolerance.number(check_positive).map(Some),
        })?;
        Ok(Case {
            label: flat.read("label", Entry::text)?.unwrap_or_default(),
            panel: flat.read("panel", Entry::text)?,
            against: flat.read("against", |a| a.choice(&Against::NAMES))?.unwrap_or(Against::Limit),
            bound: Bound { tolerance: tolerance.flatten(), bias },
            flat,
        })
    };
    let Some(tables) = root.get("case") else { return Ok(vec![read(None)?]) };
    let keys = ["label", "panel"].into_iter().chain(parameter_keys()).filter(|&key| key != "best");
    let keys: Vec<&str> = keys.collect();
    let mut cases: Vec<Case> = Vec::new();
    for table in tables.some_items(MOST_PARTS)? {
        let label = table.table(&keys)?.require("label")?;
        let case = read(Some(table))?;
        if cases.iter().any(|earlier| earlier.label == case.label) {
            return Err(label.must_be("different for each case"));
        }
        cases.push(case);
    }
    Ok(cases)
}

fn read_lines(list: &Entry) -> Parsed<Vec<Line>> {
    let tables = list.some_items(MOST_PARTS)?;
    let mut lines: Vec<Line> = Vec::new();
    for table in tables {
        table.table(&["name", "tau", "mu", "delta", "robust", "label", "panel", "marker"])?;
        let name = table.require("name")?;
        let algorithm = Algorithm::read(name)?;
        table
            .table(&[algorithm.keys(), &["name", "robust", "label", "panel", "marker"]].concat())?;

        let namesakes = tables.iter().filter_map(|table| table.get("name")?.as_text());
        let is_alone = namesakes.filter(|&other| Some(other) == name.as_text()).count() == 1;
        let label = match table.read("label", Entry::text)? {
            Some(label) => label,
            None if is_alone => algorithm.title().to_owned(),
            None => format!("{}{}", algorithm.title(), parameters_in_words(table)),
        };
        if lines.iter().any(|earlier| earlier.label == label) {
            return Err(table.problem(format!("two algorithms are labelled {label:?}")));
        }
        lines.push(Line {
            name: if is_alone { name.text()? } else { label.clone() },
            panel: table.read("panel", Entry::text)?,
            marker: table.read("marker", |marker| marker.choice(&MARKERS))?,
            table: table.clone(),
            algorithm,
            label,
        });
    }
    Ok(lines)
}

/// ", μ = 5, δ = 10".
fn parameters_in_words(table: &Entry) -> String {
    let words =
        [("tau", "τ"), ("mu", "μ"), ("delta", "δ")].into_iter().filter_map(|(key, symbol)| {
            let entry = table.get(key)?;
            let value = entry.as_number().map(exact).or(entry.as_text().map(str::to_owned))?;
            Some(format!(", {symbol} = {value}"))
        });
    let is_robust =
        table.get("robust").is_some_and(|robust| matches!(robust.value, Value::Flag(true)));
    words.chain(is_robust.then(|| ", screened".to_owned())).collect()
}
