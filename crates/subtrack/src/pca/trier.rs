//! Tries two models on held-out cells at once, where there is a second thread.

use std::thread;

use super::holdout::{Errors, Holdout};
use crate::observer::Watch;
use crate::{Absent, Data, Observer, Result, StreamingPca, Task};

/// The second thread reads a copy of the table, if that takes no more than 64 MB.
const MOST_COPIED: u64 = 1 << 22;

/// Compressed sparse rows.
struct Rows {
    offsets: Vec<usize>,
    indices: Vec<usize>,
    values: Vec<f64>,
}

/// Passes on nothing but a wish to stop, since tasks must come one after another.
struct Aside<'a>(&'a dyn Observer);

impl Observer for Aside<'_> {
    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }
}

pub(super) struct Trier<'a> {
    holdout: &'a Holdout,
    passes: u32,
    copy: Option<Rows>,
}

impl<'a> Trier<'a> {
    pub fn new(data: &mut Data, holdout: &'a Holdout, passes: u32, watch: &Watch) -> Result<Self> {
        let is_small =
            data.reading().is_some_and(|all| all.rows + all.observed_cells <= MOST_COPIED);
        if !is_small || crate::threads::count(data.threads) == 1 {
            return Ok(Self { holdout, passes, copy: None });
        }
        let mut copy = Rows { offsets: vec![0], indices: Vec::new(), values: Vec::new() };
        data.each(Task::Reading, watch, |_, sample| {
            copy.indices.extend(sample.entries().map(|entry| entry.0));
            copy.values.extend(sample.entries().map(|entry| entry.1));
            copy.offsets.push(copy.values.len());
            Ok(())
        })?;
        Ok(Self { holdout, passes, copy: Some(copy) })
    }

    /// The errors of each model, or the failure of the first that fails.
    pub fn try_all(
        &self,
        data: &mut Data,
        models: Vec<StreamingPca>,
        origin: Option<&StreamingPca>,
        watch: &Watch,
    ) -> Result<Vec<Errors>> {
        let (columns, observer) = (data.dimension(), Aside(watch.observer));
        let mut here = |pca| self.holdout.errors(data, (pca, origin), self.passes, watch);
        let (Some(Rows { offsets, indices, values }), [first, second]) = (&self.copy, &models[..])
        else {
            return models.into_iter().map(here).collect();
        };
        let aside = || {
            let mut copy = Data::from_sparse_rows(offsets, indices, values, columns, Absent::Gap)?;
            self.holdout.errors(
                &mut copy,
                (first.clone(), origin),
                self.passes,
                &Watch::new(&observer),
            )
        };
        let (found, second) = thread::scope(|scope| {
            let helper = thread::Builder::new().spawn_scoped(scope, aside);
            let second = here(second.clone());
            (helper.ok().and_then(|helper| helper.join().ok()?.ok()), second)
        });
        // A failure is met again here, where its message can name the table.
        Ok(vec![found.map_or_else(|| here(first.clone()), Ok)?, second?])
    }
}
