//! From a table to its model and its fills.

use std::collections::BTreeSet;

use subtrack_fill::{Filler, Rows, Work};

use super::answers::{Answers, Part, Pieces};
use super::layout::{Arranged, Arrangement, Survey};
use super::load::{Types, load};
use super::progress::Relay;
use super::review::{review, review_fills};
use super::write::{Tally, write_tables};
use super::{Doubt, Impute, Model, Outputs};
use crate::data::warn_of_wild_cells;
use crate::observer::Watch;
use crate::{Data, Observer, Outlier, Reading, Result, Warning};

/// What [`Impute::fit`] gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fitted {
    /// The model.
    pub model: Model,
    /// How the rows were put in order.
    pub arrangement: Arrangement,
    /// The warnings that arose.
    pub warnings: Vec<Warning>,
}

/// What [`Impute::run`] found on its way.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Imputation {
    /// The model that filled the table.
    pub model: Model,
    /// What the table holds.
    pub reading: Reading,
    /// How the rows were put in order.
    pub arrangement: Arrangement,
    /// How many gaps got a value.
    pub filled_cells: u64,
    /// How many did not: they are too long, or their column has no value.
    pub unfilled_cells: u64,
    #[cfg(feature = "files")]
    #[doc(hidden)]
    pub added_rows: Vec<super::write::AddedRow>,
    /// The values that were kept but left out of the model, in the table's order.
    pub outliers: Vec<Outlier>,
    /// The gaps, and some columns with their fills, if [`Outputs::figure`] asked for it.
    #[cfg(feature = "plot")]
    pub figure: Option<subtrack_plot::Figure>,
    /// The warnings that arose.
    pub warnings: Vec<Warning>,
}

impl Impute {
    /// Learns a model of `data`, and fills nothing.
    ///
    /// # Errors
    /// If a setting does not suit the table, the table cannot be read or holds no value, or the
    /// observer cancels.
    pub fn fit(&self, data: &mut Data<'_>, observer: &dyn Observer) -> Result<Fitted> {
        let (watch, relay) = (Watch::new(observer), Relay::new(observer));
        let work = relay.work(self.share_threads(data));
        let (model, table, _) = self.learn(data, true, (&watch, &relay), &work)?;
        Ok(Fitted { model, arrangement: table.arrangement, warnings: watch.into_warnings() })
    }

    /// Fills `data`, and first learns a model of it unless one was given. A pipe must have been
    /// opened by `Data::keeping`, since it is read twice.
    ///
    /// # Errors
    /// As [`fit`](Self::fit), and if an output cannot be written. No file has then changed.
    pub fn run<'o>(
        &self,
        data: &mut Data<'_>,
        outputs: impl Into<Outputs<'o>>,
        observer: &dyn Observer,
    ) -> Result<Imputation> {
        let mut outputs = outputs.into();
        #[cfg(feature = "files")]
        outputs.check(data.name().filter(|_| !data.is_stream()).map(std::path::Path::new))?;
        let (watch, relay) = (Watch::new(observer), Relay::new(observer));
        let work = relay.work(self.share_threads(data));
        let (model, table, types) =
            self.learn(data, outputs.keeps_model(), (&watch, &relay), &work)?;

        let request = self.request(types.has_decimals, outputs.has_intervals(), outputs.draws());
        let filling = model.filler().filling(&table, &request, &work)?;
        let (unfamiliar, mut capped) = (filling.unfamiliar_columns(), BTreeSet::new());
        let pieces =
            filling.map(|piece| Ok(piece?)).inspect(|piece: &Result<subtrack_fill::Filled>| {
                capped.extend(piece.iter().flat_map(|piece| piece.capped.iter().copied()));
            });
        #[cfg(feature = "plot")]
        let mut sketch =
            outputs.has_figure.then(|| super::plot::Sketch::new(&table)).transpose()?;
        #[cfg(feature = "plot")]
        let pieces = pieces.inspect(|piece: &Result<_>| {
            sketch.iter_mut().zip(piece).for_each(|(sketch, piece)| sketch.add(piece));
        });
        let tables = outputs.take_tables();
        // The flags come first in any case, since they are counted.
        let parts = [Part::Flags].into_iter().chain(tables.iter().map(|table| table.0)).collect();
        let mut answers = Answers::new(Box::new(pieces) as Pieces, parts, &table.plan)?;
        relay.mute();
        #[cfg_attr(not(feature = "files"), allow(unused_mut))]
        let (tally, mut finished) =
            write_tables(data, tables, &mut answers, (&table, &types), &watch)?;
        let Tally { reading, filled_cells, unfilled_cells, empty_rows, .. } = tally;
        let wild = table.plan.outliers(&answers.wild, data.names());
        drop(answers);

        warn_of_wild_cells(wild.iter().map(|cell| (cell, 1)), false, data, &watch);
        review_fills(&model, unfamiliar, capped, table.arrangement.is_across, &watch);
        if empty_rows > 0 && !model.is_ordered() {
            watch.warn(Doubt::EmptyRows { rows: empty_rows }.into());
        }
        #[cfg(feature = "plot")]
        let figure = sketch.map(|sketch| {
            sketch.figure(&model, request.level, data.name(), outputs.plot_format(), &watch)
        });
        #[cfg(feature = "files")]
        {
            use subtrack_io::internal::Draft;
            if let Some(path) = outputs.outliers {
                let mut list = crate::data::OutlierList::create(path, data)?;
                wild.iter().try_for_each(|cell| list.push(cell))?;
                finished.add(list.finish()?);
            }
            if let Some(path) = outputs.model {
                finished.add(Draft::of_bytes(path, &model.to_bytes()?)?);
            }
            #[cfg(feature = "plot")]
            if let Some((path, figure)) = outputs.plot.zip(figure.as_ref()) {
                let bytes =
                    subtrack_plot::Format::of(path).and_then(|format| figure.render(format));
                finished.add(Draft::of_bytes(path, &bytes.map_err(crate::Error::Plot)?)?);
            }
        }
        finished.commit(data.name(), &watch)?;
        Ok(Imputation {
            model,
            reading,
            arrangement: table.arrangement,
            filled_cells,
            unfilled_cells,
            #[cfg(feature = "files")]
            added_rows: tally.added_rows,
            outliers: wild,
            #[cfg(feature = "plot")]
            figure,
            warnings: watch.into_warnings(),
        })
    }

    /// The job's threads, if it was given any, are the table's too.
    fn share_threads(&self, data: &mut Data<'_>) -> usize {
        data.threads = self.threads.unwrap_or(data.threads);
        data.threads
    }

    /// With `keeps_model`, the model is to serve other tables too.
    fn learn<'a>(
        &self,
        data: &mut Data<'a>,
        keeps_model: bool,
        (watch, relay): (&Watch, &Relay),
        work: &Work<'_>,
    ) -> Result<(Model, Arranged<'a>, Types)> {
        self.check()?;
        data.prepare(false, watch);
        let mut survey = Survey::new(self, data, keeps_model)?;
        let (rows, types) = load(data, watch, |pass| survey.note(pass))?;
        let mut table = survey.arrange(rows, data, watch)?;
        let names = table.names.clone();
        let positions = if table.arrangement.variables.is_none() { data.positions() } else { &[] };
        let bounds = self.bounds_among(table.columns(), names.as_deref(), positions)?;
        let mut model = match &self.model {
            Some(model) => {
                model.check_columns(table.columns(), names.as_deref())?;
                model.clone()
            }
            None => {
                let mut filler = Filler::fit(&table, &self.options, work)?;
                // Absent rows would pass for gaps, and so distort the error to expect.
                if !filler.is_ordered() && table.drop_absent_rows()? {
                    filler =
                        Filler::fit(&table, &self.clone().order(super::Order::None).options, work)?;
                }
                let spacing = table.plan.spacing.filter(|_| filler.is_ordered());
                Model::new(filler, names, spacing)
            }
        };
        relay.end();
        model.set_bounds(&bounds)?;
        if let Some(doubt) = table.doubt_of_order.take().filter(|_| model.is_ordered()) {
            watch.warn(doubt.into());
        }
        if table.arrangement.series > 1 && !model.is_ordered() {
            watch.warn(Doubt::SeriesUnused.into());
        }
        review(&model, table.arrangement.is_across, watch);
        Ok((model, table, types))
    }
}
