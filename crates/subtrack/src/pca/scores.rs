//! Each row's scores and residual under a model.

use subtrack_algorithms::{Projection, Surprise};

use super::extras::{Extras, SetAside, robust_if};
use crate::data::{Answers, Need, Writer};
use crate::observer::Watch;
use crate::{Data, Observer, Output, Result, StreamingPca, Task, Written};

/// Writes each row's scores `pc1`, `pc2`, … and then its `residual`: the norm of what the model
/// leaves of the row's observed cells. The model learns nothing.
///
/// # Errors
/// If the model has seen too little, the table has other columns or cannot be read, the output
/// cannot be written, or the observer cancels.
pub fn transform<'o>(
    pca: &StreamingPca,
    data: &mut Data<'_>,
    output: impl Into<Output<'o>>,
    observer: &dyn Observer,
) -> Result<Written> {
    transform_with(pca, data, output, Extras::default(), observer)
}

/// As [`transform`], with the [`Extras`] that are asked for.
///
/// # Errors
/// As [`transform`].
pub fn transform_with<'o>(
    pca: &StreamingPca,
    data: &mut Data<'_>,
    output: impl Into<Output<'o>>,
    extras: Extras<'_>,
    observer: &dyn Observer,
) -> Result<Written> {
    let (watch, names) = (Watch::new(observer), ScoreNames::new(pca.rank(), extras.surprise));
    data.prepare(false, &watch);
    data.check_dimension(pca.dimension())?;
    let pca = robust_if(extras.outliers.is_some(), pca)?;
    let mut wild = SetAside::new(extras.outliers, data)?;
    let mut pass = data.pass(Task::Projecting, Need::Labels, &watch)?;
    let mut writer = Writer::new(output.into(), names.answers(), &mut pass)?;
    let mut answer = vec![f64::NAN; names.names.len()];
    while pass.advance()? {
        let projection = pca.transform(pass.sample())?;
        let surprise = if extras.surprise { pca.surprise(pass.sample())? } else { None };
        put_scores(Some(&projection), surprise, writer.first_index(), &mut answer);
        writer.write(&mut pass, &answer)?;
        wild.add(pass.row(), Some(&projection))?;
    }
    let (outlier_cells, list) = wild.close()?;
    let reading = writer.finish_with(pass, list)?;
    if reading.empty_rows > 0 {
        watch.warn(crate::Warning::EmptyRowsScored { rows: reading.empty_rows });
    }
    Ok(Written { reading, filled_cells: 0, outlier_cells, warnings: watch.into_warnings() })
}

pub(super) struct ScoreNames {
    pub names: Vec<String>,
    has_surprise: bool,
}

impl ScoreNames {
    pub fn new(rank: usize, has_surprise: bool) -> Self {
        let last = &["residual", "chance", "blame"][..if has_surprise { 3 } else { 1 }];
        let scores = (1..=rank).map(|component| format!("pc{component}"));
        Self { names: scores.chain(last.iter().map(ToString::to_string)).collect(), has_surprise }
    }

    pub fn answers(&self) -> Answers<'_> {
        if self.has_surprise { Answers::Blaming(&self.names) } else { Answers::Named(&self.names) }
    }
}

/// The row that goes under the [`ScoreNames`], with gaps for what is not known yet.
pub(super) fn put_scores(
    projection: Option<&Projection>,
    surprise: Option<Surprise>,
    first_index: f64,
    answer: &mut [f64],
) {
    answer.fill(f64::NAN);
    let Some(projection) = projection else { return };
    let rank = projection.scores().len();
    answer[..rank].copy_from_slice(projection.scores());
    answer[rank] = projection.residual_norm();
    if let Some(Surprise { chance, blame, .. }) = surprise {
        answer[rank + 1..].copy_from_slice(&[chance, first_index + blame as f64]);
    }
}
