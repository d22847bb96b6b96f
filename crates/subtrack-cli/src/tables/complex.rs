//! What the commands share for complex samples.

use std::path::Path;

use anyhow::Result;
use subtrack::Settings;
use subtrack::complex::{ComplexData, ComplexPca, fit};
use subtrack::internal::USUAL_PASSES;
use subtrack_io::ComplexModelFile;
use subtrack_io::internal::ComplexReader;

use super::{FitArgs, InputArgs, Report};
use crate::terminal::Terminal;
use crate::usage;

pub fn is_complex(data: &Path) -> bool {
    ComplexReader::recognises(data)
}

pub fn only_for_real(flag: &str) -> anyhow::Error {
    usage(format!("{flag} is for real samples, and these are complex"))
}

/// A flag as [`open`] takes it.
pub fn given(flag: Option<&str>) -> (&str, bool) {
    (flag.unwrap_or_default(), flag.is_some())
}

/// Opens the array, unless one of the `flags` for real samples is given.
pub fn open(
    data: &Path,
    input: &InputArgs,
    flags: &[(&str, bool)],
) -> Result<ComplexData<'static>> {
    if let Some((flag, _)) = flags.iter().find(|(_, is_given)| *is_given) {
        return Err(only_for_real(flag));
    }
    if input.describes_text() {
        return Err(usage(
            "of the flags for reading a table, a complex array takes only --transpose",
        ));
    }
    Ok(ComplexData::open(data, input.is_transposed())?)
}

/// The `saved` model, or else a new one.
pub fn model(
    saved: Option<&Path>,
    settings: &Settings,
    rank: Option<usize>,
    data: &ComplexData,
) -> Result<ComplexPca> {
    let Some(saved) = saved else {
        let rank = rank.ok_or_else(|| usage("complex samples need --rank D, or a saved model"))?;
        return Ok(settings.build_complex(data.shape().1, rank)?);
    };
    let pca = ComplexModelFile::open(saved)?;
    settings.check_against_complex(&pca, rank)?;
    Ok(pca)
}

/// A model that has learned from `data`.
pub fn learn(
    saved: Option<&Path>,
    fitting: &FitArgs,
    data: &mut ComplexData,
) -> Result<(ComplexPca, Report)> {
    let (settings, rank, passes) = fitting.for_complex()?;
    let mut pca = model(saved, &settings, rank, data)?;
    let passes = passes.unwrap_or(if saved.is_some() { 1 } else { USUAL_PASSES });
    let reading = fit(&mut pca, data, passes, &Terminal::default())?;
    let mut report = Report::of_complex(&pca, passes);
    report.reading = Some(reading);
    Ok((pca, report))
}
