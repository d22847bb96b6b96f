//! The one place that calls an ODE solver.
//!
//! The limits have transients as short as 10⁻¹⁴ and horizons as long as 10¹², so they are solved
//! in the clock ln(1 + t · rate). DOP853 goes first, and Radau takes over if it finds stiffness.

use ivp::methods::{DOP853, RADAU, Tolerance};
use ivp::prelude::{ControlFlag, FirstOrderSystem, Matrix, MatrixStorage, Status, StepInterpolant};
use ivp::solout::SolOut;

use crate::Error;

/// The relative tolerance of every published number.
pub(crate) const PRECISE: f64 = 1e-12;

/// Radau factors a dense Jacobian at every step, which beyond this size costs more than it saves.
const MAX_IMPLICIT_SIZE: usize = 72;
const STEPS_PER_STINT: usize = 300;
const MAX_STINTS: usize = 400;

type Velocity<'a> = &'a dyn Fn(f64, &[f64], &mut [f64]);
type Stop<'a> = &'a dyn Fn(f64, &[f64]) -> bool;

/// The equation y′ = velocity(t, y), and what the solver should know about it.
pub(crate) struct Ode<'a> {
    pub velocity: Velocity<'a>,
    /// One over the shortest time scale at t = 0.
    pub rate: f64,
    pub tolerance: f64,
    /// For each component, the size below which its error is absolute rather than relative.
    pub floors: &'a [f64],
    /// Times at which the velocity is not smooth.
    pub kinks: &'a [f64],
    /// Sees each accepted time and state. Once it says so, that state stands for all later times.
    pub stop: Option<Stop<'a>>,
}

/// Passes times that are finite, not negative and in order.
pub(crate) fn check_times(times: &[f64]) -> Result<(), Error> {
    let mut previous = 0.0;
    for &time in times {
        if !(time >= previous && time.is_finite()) {
            let range = "finite, at least 0 and not below the one before";
            return Err(Error::parameter("each time", time, range));
        }
        previous = time;
    }
    Ok(())
}

impl Ode<'_> {
    /// The state at each of `times`, from `start` at t = 0.
    pub fn solve(&self, start: &[f64], times: &[f64]) -> Result<Vec<Vec<f64>>, Error> {
        check_times(times)?;
        let horizon = times.last().copied().unwrap_or(0.0);
        if horizon == 0.0 || start.is_empty() {
            return Ok(vec![start.to_vec(); times.len()]);
        }
        let system = LogClock { ode: self, rate: self.rate.max(1.0 / horizon) };
        if !(system.rate * horizon).is_finite() {
            return Err(Error::Solver { time: 0.0 });
        }
        let mut walk = Walk {
            system: &system,
            clock: 0.0,
            state: start.to_vec(),
            stride: 0.05,
            setbacks: 0,
            stopped: false,
        };
        let mut kinks = self.kinks.iter().peekable();
        let mut states = Vec::with_capacity(times.len());
        for &time in times {
            while let Some(&kink) = kinks.next_if(|&&kink| kink < time) {
                walk.advance(kink)?;
            }
            walk.advance(time)?;
            states.push(walk.state.clone());
        }
        Ok(states)
    }
}

struct LogClock<'a> {
    ode: &'a Ode<'a>,
    rate: f64,
}

impl LogClock<'_> {
    fn time(&self, clock: f64) -> f64 {
        clock.exp_m1() / self.rate
    }
}

impl FirstOrderSystem for LogClock<'_> {
    fn derivative(&self, clock: f64, state: &[f64], slope: &mut [f64]) {
        let time = self.time(clock);
        (self.ode.velocity)(time, state, slope);
        let stretch = time + 1.0 / self.rate;
        slope.iter_mut().for_each(|value| *value *= stretch);
    }

    // The library's default assumes components of size 1.
    fn jac(&self, clock: f64, state: &[f64], jacobian: &mut Matrix) {
        let mut moved = state.to_vec();
        let (mut above, mut below) = (moved.clone(), moved.clone());
        for (column, (&value, &floor)) in state.iter().zip(self.ode.floors).enumerate() {
            let nudge = 1e-6 * value.abs().max(floor);
            moved[column] = value + nudge;
            self.derivative(clock, &moved, &mut above);
            moved[column] = value - nudge;
            self.derivative(clock, &moved, &mut below);
            moved[column] = value;
            for (row, (above, below)) in above.iter().zip(&below).enumerate() {
                jacobian[(row, column)] = (above - below) / (2.0 * nudge);
            }
        }
    }
}

/// The last accepted point, from which either solver can go on.
struct Walk<'a> {
    system: &'a LogClock<'a>,
    clock: f64,
    state: Vec<f64>,
    stride: f64,
    /// The stints that fell short of their end.
    setbacks: usize,
    stopped: bool,
}

impl Walk<'_> {
    fn advance(&mut self, time: f64) -> Result<(), Error> {
        let end = (time * self.system.rate).ln_1p();
        for _ in 0..MAX_STINTS {
            if self.has_reached(end) {
                return Ok(());
            }
            if !self.stint(end) {
                break;
            }
        }
        Err(Error::Solver { time: self.system.time(self.clock) })
    }

    fn has_reached(&self, end: f64) -> bool {
        self.stopped || end - self.clock <= 1e-14 * end
    }

    /// Runs one solver for a bounded number of steps. Returns whether it is worth going on.
    fn stint(&mut self, end: f64) -> bool {
        let system = self.system;
        let (ode, begin, start) = (system.ode, self.clock, self.state.clone());
        // Vectors, because Radau rescales a scalar tolerance once per component.
        let relative = Tolerance::Vector(vec![ode.tolerance; start.len()]);
        let absolute = Tolerance::Vector(ode.floors.iter().map(|x| x * ode.tolerance).collect());
        // The larger the system, the longer it pays to put up with DOP853's short steps.
        let patience = start.len() / 4;
        let result = if self.setbacks > patience && start.len() <= MAX_IMPLICIT_SIZE {
            // With more than two Newton iterations, this Radau can accept a step that it gave up on.
            let solver = RADAU {
                max_steps: STEPS_PER_STINT,
                mass_storage: MatrixStorage::Identity,
                newton_maxiter: 2,
                newton_tol: Some(0.01),
                first_step: Some(self.stride.min(0.5 * (end - begin))),
                ..RADAU::default()
            };
            solver.solve(system, begin, &start, end, relative, absolute, Some(self))
        } else {
            let solver = DOP853 {
                max_steps: STEPS_PER_STINT,
                first_step: Some(self.stride),
                stiff_test: if patience == 0 { 10 } else { usize::MAX },
                dense_output: false,
                ..DOP853::default()
            };
            solver.solve(system, begin, &start, end, relative, absolute, Some(self))
        };
        let Ok(result) = result else { return false };
        // Not the status: Radau reports a failure when it lands a rounding error short of the end.
        if self.has_reached(end) {
            self.stride = result.h.max(1e-4);
            return true;
        }
        self.setbacks += 1;
        self.stride = 0.1 * result.h.min(if self.clock > begin { 1.0 } else { self.stride });
        result.status != Status::StepSizeTooSmall
    }
}

impl SolOut for Walk<'_> {
    fn solout(
        &mut self,
        _previous: f64,
        clock: &mut f64,
        state: &mut [f64],
        _interpolant: Option<&StepInterpolant<'_>>,
    ) -> ControlFlag {
        if !state.iter().all(|value| value.is_finite()) {
            return ControlFlag::Interrupt;
        }
        self.clock = *clock;
        self.state.copy_from_slice(state);
        self.stopped =
            self.system.ode.stop.is_some_and(|stop| stop(self.system.time(*clock), state));
        if self.stopped { ControlFlag::Interrupt } else { ControlFlag::Continue }
    }
}
