//! Step sizes that may vary in time.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use crate::Error;
use crate::error::{check_non_negative, check_positive, readable};

/// The step τ(t) of Oja's method and GROUSE.
///
/// Time is t = k/n after k samples of dimension n, and an update uses the learning rate τ(t)/n.
/// Flags, manifests and advice share the text form of [`FromStr`] and [`Display`](fmt::Display):
///
/// | text | step |
/// |---|---|
/// | `0.5` | [`Step::constant`] |
/// | `0.5/(1+t/2)` | [`Step::inverse_time`] |
/// | `0:2,1.5:1,3:0.4` | [`Step::piecewise_linear`], as `t:tau` pairs |
///
/// ```
/// use subtrack_linalg::Step;
///
/// let step: Step = "0.5/(1+t/2)".parse()?;
/// assert_eq!(step.at(2.0), 0.25);
/// # Ok::<(), subtrack_linalg::Error>(())
/// ```
#[derive(Clone)]
pub struct Step(Form);

#[derive(Clone)]
enum Form {
    Constant(f64),
    InverseTime { tau: f64, t0: f64 },
    PiecewiseLinear(Arc<[(f64, f64)]>),
    Function(Arc<dyn Fn(f64) -> f64 + Send + Sync>),
}

impl Step {
    /// τ(t) = `tau`.
    ///
    /// # Errors
    /// If `tau` is not finite and above 0.
    pub fn constant(tau: f64) -> Result<Self, Error> {
        Ok(Self(Form::Constant(check_positive("tau", tau)?)))
    }

    /// τ(t) = `tau` / (1 + t/`t0`).
    ///
    /// # Errors
    /// If either argument is not finite and above 0.
    pub fn inverse_time(tau: f64, t0: f64) -> Result<Self, Error> {
        let (tau, t0) = (check_positive("tau", tau)?, check_positive("tau's time scale", t0)?);
        Ok(Self(Form::InverseTime { tau, t0 }))
    }

    /// Straight lines through `(t, tau)` points, level before the first and after the last.
    ///
    /// # Errors
    /// If there is no point, a number is negative or not finite, or the times do not rise.
    pub fn piecewise_linear(points: &[(f64, f64)]) -> Result<Self, Error> {
        if points.is_empty() {
            return Err(Error::parameter("the number of tau's points", 0.0, "at least 1"));
        }
        let mut previous = f64::NEG_INFINITY;
        for &(time, tau) in points {
            check_non_negative("tau", tau)?;
            if check_non_negative("each of tau's times", time)? <= previous {
                return Err(Error::parameter("each of tau's times", time, "above the one before"));
            }
            previous = time;
        }
        Ok(Self(Form::PiecewiseLinear(points.into())))
    }

    /// Any function of time. It has no text form that parses.
    ///
    /// Its values must be finite and at least 0. The update or solver that meets another value
    /// returns an error.
    pub fn from_fn(tau: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self(Form::Function(Arc::new(tau)))
    }

    /// τ at `time`.
    #[inline]
    pub fn at(&self, time: f64) -> f64 {
        match &self.0 {
            Form::Constant(tau) => *tau,
            Form::InverseTime { tau, t0 } => tau / (1.0 + time / t0),
            Form::PiecewiseLinear(points) => interpolate(points, time),
            Form::Function(tau) => tau(time),
        }
    }

    /// τ, if the step was made by [`Step::constant`].
    pub fn as_constant(&self) -> Option<f64> {
        match self.0 {
            Form::Constant(tau) => Some(tau),
            _ => None,
        }
    }

    /// The times at which τ is known not to be smooth, where a solver should restart.
    #[doc(hidden)]
    pub fn kinks(&self) -> Vec<f64> {
        match &self.0 {
            Form::PiecewiseLinear(points) => points.iter().map(|point| point.0).collect(),
            _ => Vec::new(),
        }
    }
}

fn interpolate(points: &[(f64, f64)], time: f64) -> f64 {
    match points.partition_point(|point| point.0 <= time) {
        0 => points[0].1,
        next if next == points.len() => points[next - 1].1,
        next => {
            let ((t0, tau0), (t1, tau1)) = (points[next - 1], points[next]);
            tau0 + (tau1 - tau0) * ((time - t0) / (t1 - t0))
        }
    }
}

impl FromStr for Step {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let syntax = || Error::StepSyntax { text: text.to_owned() };
        let number = |part: &str| part.trim().parse::<f64>().map_err(|_| syntax());
        if text.contains(':') {
            let point = |pair: &str| {
                let (time, tau) = pair.split_once(':').ok_or_else(syntax)?;
                Ok((number(time)?, number(tau)?))
            };
            let points: Vec<_> = text.split(',').map(point).collect::<Result<_, Error>>()?;
            return Self::piecewise_linear(&points);
        }
        let Some((tau, divisor)) = text.split_once('/') else {
            return Self::constant(number(text)?);
        };
        let divisor: String = divisor.split_whitespace().collect();
        let t0 = match divisor.strip_prefix("(1+t").and_then(|rest| rest.strip_suffix(')')) {
            Some("") => 1.0,
            Some(rest) => number(rest.strip_prefix('/').ok_or_else(syntax)?)?,
            None => return Err(syntax()),
        };
        Self::inverse_time(number(tau)?, t0)
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&match &self.0 {
            Form::Constant(tau) => readable(*tau),
            Form::InverseTime { tau, t0 } => format!("{}/(1+t/{})", readable(*tau), readable(*t0)),
            Form::PiecewiseLinear(points) => {
                let pair = |&(time, tau)| format!("{}:{}", readable(time), readable(tau));
                points.iter().map(pair).collect::<Vec<_>>().join(",")
            }
            Form::Function(_) => "a function of t".to_owned(),
        })
    }
}

impl fmt::Debug for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Step({self})")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_round_trips() {
        for text in ["0.5", "1e-9", "0.5/(1+t/2)", "0:2,1.5:1,3:0.4"] {
            assert_eq!(text.parse::<Step>().unwrap().to_string(), text);
        }
        assert_eq!(" 3 / (1 + t)".parse::<Step>().unwrap().at(2.0), 1.0);
    }

    #[test]
    fn points_are_joined_and_their_ends_held() {
        let step = Step::piecewise_linear(&[(1.0, 2.0), (3.0, 1.0)]).unwrap();
        assert_eq!([0.0, 1.0, 2.0, 3.0, 9.0].map(|t| step.at(t)), [2.0, 2.0, 1.5, 1.0, 1.0]);
    }

    #[test]
    fn bad_text_names_the_value() {
        for (text, cause) in [
            ("", "got \"\""),
            ("1/t", "got \"1/t\""),
            ("1/(1+t2)", "got \"1/(1+t2)\""),
            ("-1", "above 0, got -1"),
            ("nan", "got NaN"),
            ("1/(1+t/0)", "time scale must be finite and above 0, got 0"),
            ("1:1,1:2", "above the one before, got 1"),
        ] {
            let message = text.parse::<Step>().unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }
}
