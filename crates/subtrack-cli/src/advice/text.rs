//! Numbers in and out, and the choice between text and JSON.

use std::io::{self, Write};

use serde::Serialize;
use subtrack::advice::Trials;
use subtrack::advice::theory::Tuner;

/// Parses a whole number that may be written as `20000`, `20_000` or `2e4`.
pub fn count(text: &str) -> Result<u64, String> {
    match text.replace('_', "").parse::<f64>() {
        Ok(value) if value.fract() == 0.0 && (0.0..=Tuner::MAX_SAMPLES as f64).contains(&value) => {
            Ok(value as u64)
        }
        _ => Err("give a whole number from 0 to 1e15, such as 20000 or 2e4".to_owned()),
    }
}

/// Cosines with four decimals, or enough to show how far the smallest is from 1.
pub fn cosines(values: &[f64]) -> Vec<String> {
    let gap = 1.0 - values.iter().copied().fold(1.0, f64::min);
    let decimals = if gap < 1e-12 { 4 } else { (2.0 - gap.log10()).max(4.0) as usize };
    values.iter().map(|value| format!("{value:.decimals$}")).collect()
}

/// Each cosine of the trials as "mean ± sd".
pub fn spreads(finite: &Trials) -> Vec<String> {
    let text = |(mean, sd): (String, &f64)| format!("{mean} ± {sd:.*}", mean.len() - 2);
    cosines(&finite.mean).into_iter().zip(&finite.sd).map(text).collect()
}

/// Which of the limit and the reduced chain gave some cosines.
pub fn engine(is_from_trials: bool) -> &'static str {
    if is_from_trials { "reduced" } else { "limit" }
}

/// Prints a report, as `text` or as JSON, and then its warnings on standard error.
pub fn tell(
    json: bool,
    report: &impl Serialize,
    text: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    warnings: &[String],
) -> anyhow::Result<()> {
    let mut out = io::stdout().lock();
    if json {
        writeln!(out, "{}", serde_json::to_string_pretty(report)?)?;
    } else {
        text(&mut out)?;
    }
    warnings.iter().try_for_each(|warning| writeln!(io::stderr(), "warning: {warning}"))?;
    Ok(())
}
