//! The paper's trackers, its model's streams, and its limits.

use std::sync::Mutex;

use numpy::{IntoPyArray, PyReadonlyArray2};
use pyo3::prelude::*;
use subtrack::advice::theory::{self, Settings};
use subtrack::algorithms::internal::{
    Knob, Listing, Parameters, TRACKERS, in_words, tracker_named,
};
use subtrack::algorithms::{Outcome, Screened, Track};
use subtrack::internal::{densify, feed};
use subtrack::{Observer, PcaError, Task};
use subtrack_model::{Law, SampleBuffer, Signal, random_basis, start_with_overlap, trial_rng};

use crate::arrays::{Matrix, Table, Vector, from_matrix, from_rows, matrix};
use crate::errors::{reserve, value_error};
use crate::watch::{Watch, lock};

/// `_options.Knobs`.
#[derive(FromPyObject)]
pub struct Knobs {
    pub tau: Option<String>,
    pub mu: Option<f64>,
    pub delta: Option<f64>,
}

impl Knobs {
    pub fn step(&self) -> PyResult<Option<subtrack::Step>> {
        self.tau.as_deref().map(str::parse).transpose().map_err(value_error)
    }

    pub fn for_tracker(
        &self,
        name: &str,
        alpha: f64,
        epsilon: Option<f64>,
    ) -> PyResult<(&'static Listing, Parameters)> {
        let Some(listing) = tracker_named(name) else {
            let names = in_words(TRACKERS.iter().map(|listing| listing.name), "or");
            return Err(value_error(format!("`algorithm` must be {names}, got {name:?}")));
        };
        let (keys, given) = (listing.knob.keys(), self.given());
        let can_do_without = listing.knob == Knob::Discount;
        if keys != given && !(can_do_without && given.iter().all(|key| keys.contains(key))) {
            let given = if given.is_empty() { "none".to_owned() } else { in_words(given, "and") };
            return Err(value_error(format!(
                "{name} takes {}, got {given}",
                in_words(keys, "and")
            )));
        }
        let mut parameters = Parameters::new(alpha);
        if can_do_without {
            (parameters.mu, parameters.delta) = (0.0, f64::INFINITY);
        }
        parameters.step = self.step()?.unwrap_or(parameters.step);
        parameters.mu = self.mu.unwrap_or(parameters.mu);
        parameters.delta = self.delta.unwrap_or(parameters.delta);
        parameters.epsilon = epsilon.unwrap_or(parameters.epsilon);
        Ok((listing, parameters))
    }

    fn given(&self) -> Vec<&'static str> {
        let all = [
            ("tau", self.tau.is_some()),
            ("mu", self.mu.is_some()),
            ("delta", self.delta.is_some()),
        ];
        all.into_iter().filter_map(|(key, is_given)| is_given.then_some(key)).collect()
    }
}

#[pyclass(frozen, module = "subtrack._native")]
pub struct Tracker(Mutex<Box<dyn Track + Send>>);

#[pymethods]
impl Tracker {
    #[new]
    fn new(
        name: &str,
        start: PyReadonlyArray2<'_, f64>,
        knobs: Knobs,
        alpha: f64,
        epsilon: Option<f64>,
        robust: bool,
    ) -> PyResult<Self> {
        let (listing, parameters) = knobs.for_tracker(name, alpha, epsilon)?;
        let tracker = (listing.tracker)(matrix(&start)?, &parameters).map_err(value_error)?;
        Ok(Self(Mutex::new(if robust { Box::new(Screened::new(tracker)) } else { tracker })))
    }

    /// Each row's coefficients and then its residual norm, or NaN if it was skipped.
    fn update<'py>(
        &self,
        py: Python<'py>,
        table: Table<'_>,
        watch: &Watch,
    ) -> PyResult<Matrix<'py>> {
        let (view, width) = (table.view()?, py.detach(|| lock(&self.0).rank()) + 1);
        let mut fits = reserve::<f64>(view.rows, width)?;
        watch.run(py, || {
            let mut tracker = lock(&self.0);
            feed(&mut view.data()?, Task::Tracking, watch, |sample| {
                match tracker.update(sample).map_err(PcaError::from)? {
                    Outcome::Used(fit) => {
                        fits.extend(fit.coefficients().iter().chain(&[fit.residual_norm()]))
                    }
                    Outcome::Skipped(_) => fits.resize(fits.len() + width, f64::NAN),
                }
                Ok(())
            })
        })?;
        from_rows(py, fits, width)
    }

    fn basis<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        from_matrix(py, py.detach(|| lock(&self.0).basis()).as_ref())
    }
}

fn law(keyword: &str, name: &str) -> PyResult<Law> {
    match name {
        "gaussian" => Ok(Law::Gaussian),
        "rademacher" => Ok(Law::Rademacher),
        "uniform" => Ok(Law::Uniform),
        "laplace" => Ok(Law::Laplace),
        _ => Err(value_error(format!(
            "`{keyword}` must be gaussian, rademacher, uniform or laplace, got {name:?}"
        ))),
    }
}

#[pyclass(frozen, module = "subtrack._native")]
pub struct Stream(Mutex<subtrack_model::Stream>);

#[pymethods]
impl Stream {
    /// The draws are those of the command's `simulate`.
    #[new]
    fn new(
        py: Python<'_>,
        n: usize,
        signal: (Vec<f64>, f64, f64),
        laws: (String, String),
        seed: u64,
    ) -> PyResult<Self> {
        let signal = Signal::new(&signal.0, signal.1, signal.2).map_err(value_error)?;
        let (noise, coefficients) = (law("noise", &laws.0)?, law("coefficients", &laws.1)?);
        // The basis is held a few times over while it is made orthonormal.
        reserve::<f64>(n, 4 * signal.rank())?;
        let stream = py.detach(|| {
            let mut rng = trial_rng(seed, 0);
            subtrack_model::Stream::new(
                random_basis(n, signal.rank(), &mut rng)?.as_ref(),
                &signal,
                rng,
            )
        });
        let stream = stream.map_err(value_error)?.with_noise(noise).with_coefficients(coefficients);
        Ok(Self(Mutex::new(stream)))
    }

    fn truth<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        from_matrix(py, py.detach(|| lock(&self.0).truth().to_owned()).as_ref())
    }

    fn set_truth(&self, py: Python<'_>, truth: PyReadonlyArray2<'_, f64>) -> PyResult<()> {
        let truth = matrix(&truth)?;
        py.detach(|| lock(&self.0).set_truth(truth)).map_err(value_error)
    }

    fn draw<'py>(&self, py: Python<'py>, count: usize, watch: &Watch) -> PyResult<Matrix<'py>> {
        let n = py.detach(|| lock(&self.0).truth().nrows());
        let mut rows = reserve(count, n)?;
        py.detach(|| {
            let (mut stream, mut buffer) = (lock(&self.0), SampleBuffer::default());
            for row in (0..count).take_while(|_| !watch.is_cancelled()) {
                stream.draw(&mut buffer);
                rows.resize((row + 1) * n, f64::NAN);
                densify(buffer.sample(), &mut rows[row * n..]);
            }
        });
        from_rows(py, rows, n)
    }

    /// A basis with this overlap with the truth, or else a random one.
    fn start<'py>(
        &self,
        py: Python<'py>,
        overlap: Option<PyReadonlyArray2<'_, f64>>,
        seed: u64,
    ) -> PyResult<Matrix<'py>> {
        let overlap = overlap.as_ref().map(matrix).transpose()?;
        let start = py.detach(|| {
            // Not the draws of the truth, which are those of trial 0.
            let (stream, mut rng) = (lock(&self.0), trial_rng(seed, 1));
            match (overlap, stream.truth()) {
                (Some(overlap), truth) => start_with_overlap(truth, overlap, &mut rng),
                (None, truth) => random_basis(truth.nrows(), truth.ncols(), &mut rng),
            }
        });
        from_matrix(py, start.map_err(value_error)?.as_ref())
    }
}

#[pyfunction]
pub fn principal_angles<'py>(
    py: Python<'py>,
    first: PyReadonlyArray2<'_, f64>,
    second: PyReadonlyArray2<'_, f64>,
) -> PyResult<Vector<'py>> {
    let (first, second) = (matrix(&first)?, matrix(&second)?);
    let angles = py.detach(|| subtrack::algorithms::principal_angles(first, second));
    Ok(angles.map_err(value_error)?.into_pyarray(py))
}

#[pyfunction]
pub fn limit<'py>(
    py: Python<'py>,
    signal: (Vec<f64>, f64, f64),
    knobs: Knobs,
    q0: PyReadonlyArray2<'_, f64>,
    times: Vec<f64>,
) -> PyResult<Matrix<'py>> {
    let signal = Signal::new(&signal.0, signal.1, signal.2).map_err(value_error)?;
    let settings = match (knobs.step()?, knobs.mu, knobs.delta) {
        (Some(step), None, None) => Settings::FirstOrder { step },
        (None, Some(mu), Some(delta)) => Settings::Petrels { mu, delta },
        _ => {
            return Err(value_error(
                "give `tau` for Oja and GROUSE, or `mu` and `delta` for PETRELS",
            ));
        }
    };
    let q0 = matrix(&q0)?;
    let cosines = py.detach(|| theory::limit(&signal, &settings, q0, &times));
    from_rows(py, cosines.map_err(value_error)?.concat(), signal.rank())
}
