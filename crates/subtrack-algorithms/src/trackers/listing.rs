//! What the estimator, manifests, the command and the tests need to know of a tracker.

use subtrack_linalg::internal::InstructionSet;
use subtrack_linalg::{Error, MatRef, Step, Turn};

use super::interface::{DEFAULT_EPSILON, Fit, Track};
use super::rule::Rule;
use super::steering::{Gains, Steer, Steering};

/// A tracker's entry in the catalogue. Each is written in its tracker's own file.
#[derive(Debug)]
pub struct Listing {
    /// In flags, manifests and stored states.
    pub name: &'static str,
    /// In figures.
    pub title: &'static str,
    /// The settings that it takes.
    pub knob: Knob,
    /// The theory that describes it.
    pub limit: Limit,
    /// The d × d matrices that it keeps beside the basis.
    pub gains: Gains,
    /// Makes its rule, if it is one.
    pub rule: Option<MakeRule>,
    /// Makes the tracker, from a start.
    pub tracker: MakeTracker,
    /// How [`StreamingPca`](crate::StreamingPca) runs it.
    pub(crate) steer: Steer,
    /// How it learns from complex samples, if it does.
    pub(crate) complex: Option<ComplexForm>,
}

/// The updates that a [`ComplexTracker`](crate::ComplexTracker) has.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ComplexForm {
    /// A real rule with a step, which sees each coefficient as its two parts.
    Stepped(fn(Steering, Fit<'_>, &mut [f64]) -> Result<Turn, Error>),
    Petrels,
    FullPetrels,
    Past,
}

type MakeRule = fn(&Parameters) -> Result<Box<dyn Rule>, Error>;
type MakeTracker = fn(MatRef<'_, f64>, &Parameters) -> Result<Box<dyn Track + Send>, Error>;

impl Listing {
    /// Whether it has a form for complex samples.
    pub fn takes_complex(&self) -> bool {
        self.complex.is_some()
    }
}

impl PartialEq for Listing {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

/// The settings that a tracker takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Knob {
    /// A step τ.
    Step,
    /// A rate of forgetting μ, and a first gain δ.
    Gain,
    /// The same two, which it can do without.
    Discount,
}

impl Knob {
    /// Their names in flags and manifests.
    pub fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Step => &["tau"],
            Self::Gain | Self::Discount => &["mu", "delta"],
        }
    }
}

/// Which of the paper's limits a tracker follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// Theorem 1.
    FirstOrder,
    /// Theorem 2.
    Petrels,
    /// Theorem 2, if nothing is missing.
    PetrelsIfComplete,
    /// Neither.
    Unknown,
}

/// The settings of any tracker. Each reads those of its [`Knob`].
#[derive(Clone, Debug)]
pub struct Parameters {
    /// τ.
    pub step: Step,
    /// μ.
    pub mu: f64,
    /// δ.
    pub delta: f64,
    /// The share of entries that are observed.
    pub alpha: f64,
    /// The ε of the skip test.
    pub epsilon: f64,
    /// The kernels to use.
    pub isa: InstructionSet,
}

impl Parameters {
    /// For data with a share `alpha` observed. τ, μ and δ are NaN, so a tracker refuses any that
    /// it needs and was not given.
    pub fn new(alpha: f64) -> Self {
        let (step, mu, delta) = (Step::from_fn(|_| f64::NAN), f64::NAN, f64::NAN);
        Self { step, mu, delta, alpha, epsilon: DEFAULT_EPSILON, isa: InstructionSet::best() }
    }
}
