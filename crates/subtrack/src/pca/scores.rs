//! Each row's scores and residual under a model.

use subtrack_algorithms::Projection;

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
    let (watch, names) = (Watch::new(observer), score_names(pca.rank()));
    data.prepare(false, &watch);
    data.check_dimension(pca.dimension())?;
    let mut pass = data.pass(Task::Projecting, Need::Labels, &watch)?;
    let mut writer = Writer::new(output.into(), Answers::Named(&names), &mut pass)?;
    let mut answer = vec![f64::NAN; names.len()];
    while pass.advance()? {
        put_scores(Some(&pca.transform(pass.sample())?), &mut answer);
        writer.write(&mut pass, &answer)?;
    }
    let reading = writer.finish(pass)?;
    if reading.empty_rows > 0 {
        watch.warn(crate::Warning::EmptyRowsScored { rows: reading.empty_rows });
    }
    Ok(Written { reading, filled_cells: 0, warnings: watch.into_warnings() })
}

pub(super) fn score_names(rank: usize) -> Vec<String> {
    (1..=rank).map(|component| format!("pc{component}")).chain(["residual".into()]).collect()
}

/// The row that goes under [`score_names`]: all gaps if there is no model yet.
pub(super) fn put_scores(projection: Option<&Projection>, answer: &mut [f64]) {
    let Some(projection) = projection else { return answer.fill(f64::NAN) };
    let rank = projection.scores().len();
    answer[..rank].copy_from_slice(projection.scores());
    answer[rank] = projection.residual_norm();
}
