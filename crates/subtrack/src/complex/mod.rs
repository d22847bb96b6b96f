//! Jobs for complex samples, such as the snapshots of an array of sensors.
//!
//! ```
//! use subtrack::complex::{Answer, ComplexData, c64, track};
//! use subtrack::{Settings, Silent};
//!
//! // One source at 0.1 cycles per sensor, on eight sensors.
//! let phase = |k: usize| std::f64::consts::TAU * 0.1 * (k % 8) as f64 + ((k / 8) as f64).powi(2);
//! let rows: Vec<c64> = (0..8 * 500).map(|k| c64::cis(phase(k))).collect();
//!
//! let (mut pca, mut answers) = (Settings::default().build_complex(8, 1)?, Vec::new());
//! let mut data = ComplexData::from_rows(&rows, 8)?;
//! track(&mut pca, &mut data, Answer::Sources, &mut answers, |_| Ok(()), &Silent)?;
//! assert!((answers[answers.len() - 1].re - 0.1).abs() < 1e-3);
//! # Ok::<(), subtrack::Error>(())
//! ```

mod data;

use subtrack_algorithms::ComplexProjection;
pub use subtrack_algorithms::{ComplexPca, ComplexSample, c64};

pub use self::data::ComplexData;
use self::data::Writer;
use crate::observer::Watch;
use crate::{Error, Observer, Output, Reading, Result, Task, Written};

/// What to answer to each row.
///
/// In memory, residuals and frequencies have an imaginary part of 0. An `.npy` file is complex too,
/// and any other file has the columns `_re` and `_im` for each complex one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Answer {
    /// The complex scores `pc1`, `pc2`, …, and the `residual`.
    Scores,
    /// Those, and then the sources' frequencies `f1`, `f2`, …: sorted, in cycles per sensor from
    /// −0.5 to 0.5, by the model that has learned from the row.
    Sources,
    /// The row, its gaps filled.
    Filled,
}

/// Learns from `data` in so many `passes`, at least one. The command makes three.
///
/// # Errors
/// If the table has other columns, cannot be read or holds too little for the rank, or the observer
/// cancels.
pub fn fit(
    pca: &mut ComplexPca,
    data: &mut ComplexData<'_>,
    passes: u32,
    observer: &dyn Observer,
) -> Result<Reading> {
    let (watch, rank, mut pass) = (Watch::new(observer), pca.rank(), 1);
    loop {
        let task = Task::Learning { rank, pass, passes, is_trial: false };
        let reading = data.each(pca.dimension(), (task, &watch), |row| {
            Ok(pca.update(ComplexSample::dense(row))?)
        })?;
        if pass >= passes {
            pca.noise_variance()
                .map_err(|error| Error::Pca { input: reading.input.clone(), error })?;
            return Ok(reading);
        }
        pca.repeat_pass();
        pass += 1;
    }
}

/// Learns from `data`, and writes it with its gaps filled. A model with a memory would end up
/// describing only the last rows, so it makes one pass, as [`track`] does.
///
/// # Errors
/// As [`apply`].
pub fn impute<'o>(
    pca: &mut ComplexPca,
    data: &mut ComplexData<'_>,
    passes: u32,
    output: impl Into<Output<'o, c64>>,
    observer: &dyn Observer,
) -> Result<Written> {
    if pca.memory().is_some() {
        return track(pca, data, Answer::Filled, output, |_| Ok(()), observer);
    }
    fit(pca, data, passes, observer)?;
    apply(pca, data, Answer::Filled, output, observer)
}

/// Answers each row with a model that learns nothing.
///
/// # Errors
/// As [`fit`], and if the output cannot be written.
pub fn apply<'o>(
    pca: &ComplexPca,
    data: &mut ComplexData<'_>,
    answer: Answer,
    output: impl Into<Output<'o, c64>>,
    observer: &dyn Observer,
) -> Result<Written> {
    let (watch, mut filled_cells) = (Watch::new(observer), 0);
    let mut writer = start(pca, data, answer, output.into())?;
    let task = if answer == Answer::Filled { Task::Filling } else { Task::Projecting };
    let reading = data.each(pca.dimension(), (task, &watch), |row| {
        if answer == Answer::Filled {
            filled_cells += pca.impute(row)? as u64;
            return writer.write(row, &[]);
        }
        write_scores(&mut writer, Some(pca.transform(ComplexSample::dense(row))?), pca, answer)
    })?;
    writer.finish()?;
    Ok(Written { reading, filled_cells, outlier_cells: 0, warnings: watch.into_warnings() })
}

/// Answers each row with the model so far, and then learns from it and calls `after_row`. The first
/// few rows, before there is a model, are answered with gaps.
///
/// # Errors
/// As [`apply`], and those of `after_row`. The rows before that stay learned.
pub fn track<'o>(
    pca: &mut ComplexPca,
    data: &mut ComplexData<'_>,
    answer: Answer,
    output: impl Into<Output<'o, c64>>,
    mut after_row: impl FnMut(&ComplexPca) -> Result<()>,
    observer: &dyn Observer,
) -> Result<Written> {
    let (watch, mut filled_cells, mut filled) = (Watch::new(observer), 0, Vec::new());
    let mut writer = start(pca, data, answer, output.into())?;
    let reading = data.each(pca.dimension(), (Task::Tracking, &watch), |row| {
        if answer == Answer::Filled {
            row.clone_into(&mut filled);
            if pca.noise_variance().is_ok() {
                filled_cells += pca.impute(&mut filled)? as u64;
            }
            pca.update(ComplexSample::dense(row))?;
            writer.write(&filled, &[])?;
        } else {
            write_scores(&mut writer, pca.track(ComplexSample::dense(row))?, pca, answer)?;
        }
        after_row(pca)
    })?;
    writer.finish()?;
    Ok(Written { reading, filled_cells, outlier_cells: 0, warnings: watch.into_warnings() })
}

fn start<'o>(
    pca: &ComplexPca,
    data: &ComplexData,
    answer: Answer,
    output: Output<'o, c64>,
) -> Result<Writer<'o>> {
    let (rows, rank, sensors) = (data.shape().0, pca.rank(), pca.dimension());
    let numbered =
        |stem: &str, count: usize| (1..=count).map(|k| format!("{stem}{k}")).collect::<Vec<_>>();
    let residual = vec!["residual".to_owned()];
    let (complex, real) = match answer {
        Answer::Filled => (numbered("column", sensors), Vec::new()),
        Answer::Scores => (numbered("pc", rank), residual),
        Answer::Sources if rank >= sensors => {
            return Err(Error::Shape(format!("{rank} sources need more than {sensors} sensors")));
        }
        Answer::Sources => (numbered("pc", rank), [residual, numbered("f", rank)].concat()),
    };
    Writer::new(output, rows, &complex, &real)
}

fn write_scores(
    writer: &mut Writer,
    projection: Option<ComplexProjection>,
    pca: &ComplexPca,
    answer: Answer,
) -> Result<()> {
    let sources = if answer == Answer::Sources { pca.rank() } else { 0 };
    let Some(ComplexProjection { scores, residual_norm, .. }) = projection else {
        return writer
            .write(&vec![c64::new(f64::NAN, f64::NAN); pca.rank()], &vec![f64::NAN; 1 + sources]);
    };
    let frequencies = if sources > 0 { pca.frequencies()? } else { Vec::new() };
    writer.write(&scores, &[&[residual_norm], &frequencies[..]].concat())
}
