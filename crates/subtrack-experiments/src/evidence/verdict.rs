//! Verdicts on a run.

use std::fmt;

use crate::text::brief;

/// One comparison of a run's results with theory.
#[derive(Clone, Debug)]
pub struct Check {
    name: String,
    passed: bool,
    gap: Option<f64>,
    detail: String,
}

/// How far one result lies from theory, and how far it may.
pub(crate) struct Gap {
    pub size: f64,
    pub allowed: f64,
    pub place: String,
}

impl Check {
    pub(crate) fn new(name: String, passed: bool, detail: String) -> Self {
        Self { name, passed, gap: None, detail }
    }

    /// Passes if every gap is allowed. A NaN fails. With no gap there is no check.
    pub(crate) fn of_gaps(name: String, gaps: &[Gap]) -> Option<Self> {
        let worst = |badness: fn(&Gap) -> f64| {
            gaps.iter().max_by(|a, b| badness(a).abs().total_cmp(&badness(b).abs()))
        };
        let largest = worst(|gap| gap.size)?;
        let tightest = worst(|gap| if gap.size == 0.0 { 0.0 } else { gap.size / gap.allowed })?;
        let describe = |gap: &Gap| {
            format!("{} of {} allowed, at {}", brief(gap.size), brief(gap.allowed), gap.place)
        };
        let mut detail = format!("largest gap {}", describe(largest));
        if !std::ptr::eq(largest, tightest) {
            detail += &format!("; tightest {}", describe(tightest));
        }
        let passed = gaps.iter().all(|gap| gap.size <= gap.allowed);
        Some(Self { name, passed, gap: Some(largest.size), detail })
    }

    /// What was compared.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether the results agree with theory.
    pub fn passed(&self) -> bool {
        self.passed
    }

    /// The largest distance from theory, for a check that compares values one by one.
    pub fn largest_gap(&self) -> Option<f64> {
        self.gap
    }

    /// What was measured and what was allowed, in words.
    pub fn detail(&self) -> &str {
        &self.detail
    }
}

/// One line, which starts with `pass` or `FAIL`.
impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}  {}: {}", if self.passed { "pass" } else { "FAIL" }, self.name, self.detail)
    }
}
