//! An algorithm of the catalogue, with its settings.

use std::sync::{Arc, OnceLock};

use subtrack_algorithms::internal::{Knob, Listing, TRACKERS, in_words};
use subtrack_linalg::Step;
use subtrack_linalg::internal::{check_non_negative, check_positive};

use super::Start;
use crate::document::entry::{Entry, Parsed};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Algorithm(pub &'static Listing);

impl Algorithm {
    pub fn read(name: &Entry) -> Parsed<Self> {
        let names: Vec<_> = TRACKERS.iter().map(|listing| (listing.name, Self(listing))).collect();
        name.choice(&names)
    }

    /// The names of those that pass `filter`, each between `quotes`.
    pub fn in_words(filter: impl Fn(Self) -> bool, quotes: &str) -> String {
        let passing = TRACKERS.iter().filter(|listing| filter(Self(listing)));
        in_words(passing.map(|listing| format!("{quotes}{}{quotes}", listing.name)), "or")
    }

    pub fn title(self) -> &'static str {
        self.0.title
    }

    pub fn is_first_order(self) -> bool {
        self.0.knob == Knob::Step
    }

    pub fn is_rule(self) -> bool {
        self.0.rule.is_some()
    }

    /// Whether the measure `step` means anything for it.
    pub fn has_step(self) -> bool {
        self.is_rule() && self.0.knob != Knob::Discount
    }

    pub fn keys(self) -> &'static [&'static str] {
        self.0.knob.keys()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Method {
    pub algorithm: Algorithm,
    pub tuning: Tuning,
    /// Whether the screen for outliers stands in front of it.
    pub robust: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Tuning {
    Step(Tau),
    Discount { mu: f64, delta: f64 },
}

#[derive(Clone, Debug)]
pub(crate) enum Tau {
    Given(Step),
    /// What theory advises. It is worked out on first use, so that reading stays quick.
    Advised(subtrack_theory::Method, Arc<OnceLock<Step>>),
}

pub(crate) fn read_mu(entry: &Entry, n: usize) -> Parsed<f64> {
    match entry.number(check_non_negative)? {
        mu if mu < n as f64 => Ok(mu),
        _ => Err(entry.must_be(&format!("below n = {n}, as the discount is 1 − mu/n"))),
    }
}

impl Method {
    /// `table` is an `[[algorithm]]`, with any swept values set in it.
    pub(super) fn read(table: &Entry, n: usize, start: &Start) -> Parsed<Self> {
        let algorithm = Algorithm::read(table.require("name")?)?;
        let robust = table.read("robust", Entry::flag)?.unwrap_or(false);
        if !algorithm.is_first_order() {
            let is_spared = |key| algorithm.0.knob == Knob::Discount && table.get(key).is_none();
            let mu = if is_spared("mu") { 0.0 } else { read_mu(table.require("mu")?, n)? };
            let delta = if is_spared("delta") {
                f64::INFINITY
            } else {
                table.require("delta")?.number_in(1e-30..=1e30)?
            };
            return Ok(Self { algorithm, tuning: Tuning::Discount { mu, delta }, robust });
        }
        let tau = table.require("tau")?;
        let given = |step: Result<Step, _>| step.map(Tau::Given).map_err(|e| tau.problem(e));
        let advised = |method| match start {
            Start::Random => Err(tau.problem("theory advises no step for a random start")),
            _ => Ok(Tau::Advised(method, Arc::default())),
        };
        let tau = match tau.as_text() {
            Some("best-constant") => advised(subtrack_theory::Method::ConstantStep),
            Some("best-schedule") => advised(subtrack_theory::Method::Schedule),
            Some(text) => given(text.parse()),
            None => given(Step::constant(tau.number(check_positive)?)),
        }?;
        Ok(Self { algorithm, tuning: Tuning::Step(tau), robust })
    }
}
