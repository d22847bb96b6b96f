//! One simulation's parameters, read from a flattened manifest.

pub(crate) mod limit;
pub(crate) mod measure;
mod method;

use subtrack_algorithms::Rule;
use subtrack_algorithms::internal::Parameters;
use subtrack_linalg::internal::{check_positive, check_share, singular_values};
use subtrack_linalg::{Mat, Step};
use subtrack_model::{Law, Signal};
use subtrack_theory::{Settings, Tuner};

pub(crate) use self::method::{Algorithm, Method, Tau, Tuning, read_mu};
use crate::Error;
use crate::document::entry::{Entry, Parsed, Value};
use crate::document::sections::parameter;
use crate::text::rounded;

pub(crate) const LARGEST_N: u64 = 1_000_000_000_000;
pub(crate) const MOST_TRIALS: u64 = 10_000_000;
const LARGEST_RANK: usize = 1000;
/// Counts of samples stay exact as floating-point numbers.
const MOST_SAMPLES: f64 = 1e15;

const LAWS: [(&str, Law); 4] = [
    ("gaussian", Law::Gaussian),
    ("rademacher", Law::Rademacher),
    ("uniform", Law::Uniform),
    ("laplace", Law::Laplace),
];

/// One algorithm on one model.
#[derive(Clone, Debug)]
pub(crate) struct Setting {
    pub engine: Engine,
    pub trials: u32,
    pub n: usize,
    pub signal: Signal,
    /// The signal that reaches the tracker: behind a screen, the wild entries are gaps.
    pub heard: Signal,
    pub outliers: Outliers,
    pub is_complex: bool,
    pub noise: Law,
    pub coefficients: Law,
    pub start: Start,
    pub clock: Clock,
    pub change: Option<Change>,
    pub method: Method,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Engine {
    Direct,
    Reduced,
}

#[derive(Clone, Debug)]
pub(crate) enum Start {
    Random,
    Diagonal(Vec<f64>),
    Full(Mat<f64>),
}

/// The share of wild entries, and the range of the sizes of their errors.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outliers {
    pub share: f64,
    pub sizes: [f64; 2],
}

impl Outliers {
    fn read(flat: &Entry) -> Parsed<Self> {
        let sizes = flat.read("outlier_size", |sizes| {
            let items = sizes.items().iter().map(|size| size.number_in(0.0..=1e30));
            match items.collect::<Parsed<Vec<_>>>()?[..] {
                [least, largest] if least <= largest => Ok([least, largest]),
                _ => Err(sizes.must_be("two numbers, the smaller first")),
            }
        })?;
        let share = flat.read("outliers", |share| share.number_in(0.0..=0.99))?;
        Ok(Self { share: share.unwrap_or(0.0), sizes: sizes.unwrap_or([10.0, 100.0]) })
    }
}

/// Evenly spaced times from 0 to `end`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clock {
    pub end: f64,
    pub points: usize,
}

/// At time `at` the subspace U jumps to a U′ with UᵀU′ = `overlap` · I, otherwise random.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Change {
    pub at: f64,
    pub overlap: f64,
}

impl Engine {
    pub const NAMES: [(&str, Self); 2] = [("direct", Self::Direct), ("reduced", Self::Reduced)];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }

    pub fn description(self) -> &'static str {
        match self {
            Self::Direct => "direct simulation",
            Self::Reduced => "reduced chain",
        }
    }
}

impl Clock {
    /// `n` is the largest dimension that the clock will count samples for.
    pub fn read(flat: &Entry, n: usize, default_points: usize) -> Parsed<Self> {
        let entry = parameter(flat, "end")?;
        let end = entry.number(check_positive)?;
        if end * n as f64 > MOST_SAMPLES {
            return Err(entry.must_be(&format!("at most {MOST_SAMPLES:e} / n, for n = {n}")));
        }
        let points = flat.read("points", |points| points.count(2..=100_000))?;
        Ok(Self { end, points: points.map_or(default_points, |points| points as usize) })
    }

    pub fn times(self) -> Vec<f64> {
        let time = |index| rounded(self.end * index as f64 / (self.points - 1) as f64, 14);
        (0..self.points).map(time).collect()
    }
}

/// ⌊n t⌋, with no sample lost to rounding in the product.
pub(crate) fn samples_by(time: f64, n: usize) -> u64 {
    (time * n as f64 * (1.0 + 4.0 * f64::EPSILON)) as u64
}

pub(crate) fn read_signal(flat: &Entry) -> Parsed<Signal> {
    let alpha = parameter(flat, "alpha")?.number(check_share)?;
    let sigma = parameter(flat, "sigma")?.number_in(0.0..=1e30)?;
    let (entry, mut lambda) = match (flat.get("lambda"), flat.get("snr")) {
        (None, Some(snr)) => (snr, vec![1.0]),
        _ => {
            let entry = parameter(flat, "lambda")?;
            let items = entry.some_items(LARGEST_RANK)?.iter();
            (entry, items.map(|item| item.number_in(1e-30..=1e30)).collect::<Parsed<_>>()?)
        }
    };
    if let Some(snr) = flat.get("snr") {
        if sigma == 0.0 {
            return Err(snr.problem("snr is αλ²/σ², which needs a sigma above 0"));
        }
        let wanted = sigma * (snr.number_in(1e-30..=1e30)? / alpha).sqrt();
        let largest = lambda.iter().copied().fold(0.0, f64::max);
        lambda.iter_mut().for_each(|lambda| *lambda *= wanted / largest);
    }
    Signal::new(&lambda, alpha, sigma).map_err(|error| entry.problem(error))
}

impl Start {
    fn read(entry: &Entry, rank: usize) -> Parsed<Self> {
        let forms = format!("\"random\", a number, {rank} numbers or {rank} rows of {rank}");
        let row = |row: &Entry| match &row.value {
            Value::List(items) if items.len() == rank => {
                items.iter().map(|item| item.number_in(-1.0..=1.0)).collect::<Parsed<Vec<f64>>>()
            }
            _ => Err(entry.must_be(&forms)),
        };
        match &entry.value {
            Value::Text(text) if text == "random" => Ok(Self::Random),
            Value::Integer(_) | Value::Float(_) => {
                Ok(Self::Diagonal(vec![entry.number_in(-1.0..=1.0)?; rank]))
            }
            Value::List(rows) if rows.len() == rank && rows[0].as_number().is_none() => {
                let rows = rows.iter().map(row).collect::<Parsed<Vec<_>>>()?;
                let matrix = Mat::from_fn(rank, rank, |i, j| rows[i][j]);
                match singular_values(matrix.as_ref()).map_err(|error| entry.problem(error))?[0] {
                    largest if largest <= 1.0 + 1e-12 => Ok(Self::Full(matrix)),
                    largest => Err(entry.problem(format!(
                        "q0's singular values are cosines and must be at most 1, got {largest}"
                    ))),
                }
            }
            _ => row(entry).map(Self::Diagonal),
        }
    }

    /// Q(0), unless it is random.
    pub fn overlap(&self) -> Option<Mat<f64>> {
        match self {
            Self::Random => None,
            Self::Diagonal(entries) => Some(diagonal(entries)),
            Self::Full(matrix) => Some(matrix.clone()),
        }
    }
}

pub(crate) fn diagonal(entries: &[f64]) -> Mat<f64> {
    Mat::from_fn(entries.len(), entries.len(), |i, j| if i == j { entries[i] } else { 0.0 })
}

impl Setting {
    pub fn read(flat: &Entry, algorithm: &Entry, default_points: usize) -> Parsed<Self> {
        let signal = read_signal(flat)?;
        let changes = flat.get("at").or(flat.get("overlap")).is_some();
        // Room for the truth and the start, and for the next truth.
        let least_n = signal.rank() as u64 * if changes { 3 } else { 2 };
        let n = parameter(flat, "n")?.count(least_n..=LARGEST_N)? as usize;
        let clock = Clock::read(flat, n, default_points)?;
        let change = changes.then(|| {
            let at = parameter(flat, "at")?.number_in(0.0..=clock.end)?;
            Ok(Change { at, overlap: parameter(flat, "overlap")?.number_in(0.0..=1.0)? })
        });
        let law = |key| Ok(flat.read(key, |law| law.choice(&LAWS))?.unwrap_or(Law::Gaussian));
        let start = Start::read(parameter(flat, "q0")?, signal.rank())?;
        let (method, outliers) = (Method::read(algorithm, n, &start)?, Outliers::read(flat)?);
        let alpha = signal.alpha() * if method.robust { 1.0 - outliers.share } else { 1.0 };
        let setting = Self {
            heard: Signal::new(signal.lambda(), alpha, signal.sigma())
                .map_err(|error| flat.problem(error))?,
            is_complex: flat.read("complex", Entry::flag)?.unwrap_or(false),
            outliers,
            engine: flat.read("engine", |e| e.choice(&Engine::NAMES))?.unwrap_or(Engine::Direct),
            trials: parameter(flat, "trials")?.count(1..=MOST_TRIALS)? as u32,
            noise: law("noise")?,
            coefficients: law("coefficients")?,
            change: change.transpose()?,
            method,
            n,
            signal,
            start,
            clock,
        };
        setting.check_limits(flat, algorithm)?;
        Ok(setting)
    }

    /// Refuses what the reduced engine and complex samples cannot do.
    fn check_limits(&self, flat: &Entry, algorithm: &Entry) -> Parsed<()> {
        let is_reduced = self.engine == Engine::Reduced;
        let (purpose, is_able): (_, fn(Algorithm) -> bool) = match (is_reduced, self.is_complex) {
            (true, _) => ("the reduced engine", Algorithm::is_rule),
            (false, true) => ("complex samples", |algorithm| algorithm.0.takes_complex()),
            (false, false) => return Ok(()),
        };
        let names = Algorithm::in_words(is_able, "\"");
        for (table, key, is_refused, allowed) in [
            (flat, "noise", self.noise != Law::Gaussian, "\"gaussian\""),
            (flat, "coefficients", self.coefficients != Law::Gaussian, "\"gaussian\""),
            (flat, "outliers", self.outliers.share > 0.0, "0"),
            (flat, "complex", is_reduced && self.is_complex, "false"),
            (flat, "at", self.is_complex && self.change.is_some(), "left out"),
            (algorithm, "robust", self.method.robust, "false"),
            (algorithm, "name", !is_able(self.method.algorithm), &names),
        ] {
            if is_refused {
                return Err(table.require(key)?.must_be(&format!("{allowed} for {purpose}")));
            }
        }
        Ok(())
    }

    pub fn parameters(&self) -> Result<Parameters, Error> {
        let blank = Parameters::new(self.heard.alpha());
        Ok(match self.method.tuning {
            Tuning::Step(ref tau) => Parameters { step: self.step(tau)?, ..blank },
            Tuning::Discount { mu, delta } => Parameters { mu, delta, ..blank },
        })
    }

    /// The rule, if the algorithm is one.
    pub fn rule(&self) -> Result<Box<dyn Rule>, Error> {
        let listing = self.method.algorithm.0;
        let none = || Error::Argument(format!("{} is not a rule", listing.name));
        Ok(listing.rule.ok_or_else(none)?(&self.parameters()?)?)
    }

    /// The step that `tau` stands for in this setting.
    pub fn step(&self, tau: &Tau) -> Result<Step, Error> {
        let (method, known) = match tau {
            Tau::Given(step) => return Ok(step.clone()),
            Tau::Advised(method, known) => (method, known),
        };
        if let Some(step) = known.get() {
            return Ok(step.clone());
        }
        let start = self.start.overlap().expect("reading refuses advice for a random start");
        let tuner = Tuner::new(&self.heard, self.n, start.as_ref())?;
        let advice = tuner.best(method, samples_by(self.clock.end, self.n).max(1))?;
        let Settings::FirstOrder { step } = advice.settings() else {
            unreachable!("advice on a step is a step");
        };
        Ok(known.get_or_init(|| step.clone()).clone())
    }
}
