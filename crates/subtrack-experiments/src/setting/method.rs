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

    /// The names of the rules, each between `quotes`.
    pub fn rules_in_words(quotes: &str) -> String {
        let rules = TRACKERS.iter().filter(|listing| listing.rule.is_some());
        in_words(rules.map(|rule| format!("{quotes}{}{quotes}", rule.name)), "or")
    }

    pub fn title(self) -> &'static str {
        self.0.title
    }

    pub fn is_first_order(self) -> bool {
        self.0.knob == Knob::Step
    }

    /// Whether it is a rotation rule, which has a single effective step.
    pub fn is_rule(self) -> bool {
        self.0.rule.is_some()
    }

    pub fn keys(self) -> &'static [&'static str] {
        self.0.knob.keys()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Method {
    pub algorithm: Algorithm,
    pub tuning: Tuning,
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

impl Method {
    /// `table` is an `[[algorithm]]`, with any swept values set in it.
    pub(super) fn read(table: &Entry, n: usize, start: &Start) -> Parsed<Self> {
        let algorithm = Algorithm::read(table.require("name")?)?;
        if !algorithm.is_first_order() {
            let entry = table.require("mu")?;
            let mu = entry.number(check_non_negative)?;
            if mu >= n as f64 {
                return Err(entry.must_be(&format!("below n = {n}, as the discount is 1 − mu/n")));
            }
            let delta = table.require("delta")?.number_in(1e-30..=1e30)?;
            return Ok(Self { algorithm, tuning: Tuning::Discount { mu, delta } });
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
        Ok(Self { algorithm, tuning: Tuning::Step(tau) })
    }
}
