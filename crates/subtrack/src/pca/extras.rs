//! What a job can say of each row besides its answer: how unusual it is, and its wild cells.

use std::borrow::Cow;

use subtrack_algorithms::Projection;

use super::Fitted;
#[cfg(feature = "files")]
use crate::data::OutlierList;
use crate::data::{Finished, Need};
use crate::observer::Watch;
use crate::{Column, Data, Observer, Outlier, Output, Result, StreamingPca, Task, Written};

/// Asks [`transform_with`](crate::transform_with) or [`Tracking`](crate::Tracking) for more.
///
/// ```
/// use subtrack::{Data, Extras, Fit, Settings, Silent, transform_with};
///
/// let cell = |k: usize| ((k / 6) as f64).sin() * (1 + k % 6) as f64 + 0.01 * ((k * k) as f64).sin();
/// let mut table: Vec<f64> = (0..6 * 300).map(cell).collect();
/// table[6 * 70 + 4] += 5.0;
/// let mut data = Data::from_rows(&table, 6)?;
/// let mut settings = Settings::default();
/// settings.robust = true;
/// let fitted = Fit::new(1).settings(settings).run(&mut data, &Silent)?;
///
/// let (mut answers, mut wild) = (Vec::new(), Vec::new());
/// let extras = Extras::default().surprise(true).outliers(&mut wild);
/// transform_with(fitted.pca(), &mut data, &mut answers, extras, &Silent)?;
/// let [_score, _residual, chance, blame] = answers[4 * 70..][..4] else { panic!() };
/// assert!(chance < 1e-9 && blame == 4.0);
/// assert_eq!((wild[0].row, wild[0].column.index), (70, 4));
/// # Ok::<(), subtrack::Error>(())
/// ```
#[derive(Debug, Default)]
#[must_use]
pub struct Extras<'o> {
    pub(super) surprise: bool,
    pub(super) outliers: Option<Output<'o, Outlier>>,
}

impl<'o> Extras<'o> {
    /// Adds two columns after the scores: `chance`, that of a residual so large, and `blame`, the
    /// column that adds most to it. In memory that is its number from 0. A file has its name, or
    /// else its number from 1.
    pub fn surprise(self, surprise: bool) -> Self {
        Self { surprise, ..self }
    }

    /// Lists the cells that are set aside. A model that is not robust answers as if it were, and
    /// one that learns stays so. A file has the columns `row` from 1, `column`, `value` and
    /// `expected`.
    pub fn outliers(self, output: impl Into<Output<'o, Outlier>>) -> Self {
        Self { outliers: Some(output.into()), ..self }
    }
}

/// `pca`, or a robust copy of it if one `is_needed`.
pub(super) fn robust_if(is_needed: bool, pca: &StreamingPca) -> Result<Cow<'_, StreamingPca>> {
    let mut pca = Cow::Borrowed(pca);
    if is_needed && !pca.is_robust() {
        pca.to_mut().make_robust()?;
    }
    Ok(pca)
}

enum Destination<'o> {
    Nowhere,
    Memory(&'o mut Vec<Outlier>),
    #[cfg(feature = "files")]
    File(Box<OutlierList>),
}

/// Counts the cells that are set aside, and lists them if that was asked for.
pub(super) struct SetAside<'o> {
    destination: Destination<'o>,
    names: Option<Vec<String>>,
    count: u64,
}

impl<'o> SetAside<'o> {
    pub fn new(output: Option<Output<'o, Outlier>>, data: &Data) -> Result<Self> {
        let names = output.as_ref().and(data.names()).map(Vec::from);
        let destination = match output {
            None => Destination::Nowhere,
            Some(Output::Memory(cells)) => Destination::Memory(cells),
            #[cfg(feature = "files")]
            Some(Output::File(path)) => {
                Destination::File(Box::new(OutlierList::create(path, data)?))
            }
        };
        Ok(Self { destination, names, count: 0 })
    }

    pub fn add(&mut self, row: u64, projection: Option<&Projection>) -> Result<()> {
        let wild = projection.map_or(&[][..], Projection::outliers);
        self.count += wild.len() as u64;
        let cells = wild.iter().map(|wild| {
            let column = Column::new(self.names.as_deref(), wild.column);
            Outlier::new(row, column, wild.value, wild.expected)
        });
        match &mut self.destination {
            Destination::Nowhere => {}
            Destination::Memory(listed) => listed.extend(cells),
            #[cfg(feature = "files")]
            Destination::File(list) => cells.into_iter().try_for_each(|cell| list.push(&cell))?,
        }
        Ok(())
    }

    pub fn flush(&mut self) -> Result<()> {
        #[cfg(feature = "files")]
        if let Destination::File(list) = &mut self.destination {
            list.flush()?;
        }
        Ok(())
    }

    /// The count, and the list if it is a file.
    #[cfg_attr(not(feature = "files"), allow(unused_mut))]
    pub fn close(self) -> Result<(u64, Finished)> {
        let mut finished = Finished::default();
        #[cfg(feature = "files")]
        if let Destination::File(list) = self.destination {
            finished.add(list.finish()?);
        }
        Ok((self.count, finished))
    }
}

impl Fitted {
    /// Lists the cells that are set aside, as [`Extras::outliers`] does. If the model has a
    /// `memory`, `data` must be the table that it was fitted to.
    ///
    /// # Errors
    /// As [`impute`](Self::impute).
    pub fn outliers<'o>(
        &self,
        data: &mut Data<'_>,
        output: impl Into<Output<'o, Outlier>>,
        observer: &dyn Observer,
    ) -> Result<Written> {
        let watch = Watch::new(observer);
        data.prepare(false, &watch);
        data.check_dimension(self.pca().dimension())?;
        let (mut wild, learned) =
            (SetAside::new(Some(output.into()), data)?, self.learned.robust()?);
        let (mut pass, mut model) =
            (data.pass(Task::Projecting, Need::Numbers, &watch)?, learned.imputer());
        while pass.advance()? {
            wild.add(pass.row(), Some(&model.project(pass.sample())?))?;
        }
        let ((outlier_cells, list), reading) = (wild.close()?, pass.finish().clone());
        list.commit(None, &watch)?;
        Ok(Written { reading, filled_cells: 0, outlier_cells, warnings: watch.into_warnings() })
    }
}
