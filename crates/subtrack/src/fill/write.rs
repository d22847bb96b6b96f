//! The pass that writes the results back, in the table's own order.

use super::answers::{Answers, Part, changed};
use super::layout::Arranged;
use super::load::Types;
use crate::data::{self, Finished, Need, Pass, Writer};
use crate::observer::Watch;
use crate::{Data, Output, Reading, Result, Sample, Task};

pub(super) struct Tally {
    pub reading: Reading,
    pub filled_cells: u64,
    pub unfilled_cells: u64,
    /// The rows that had no value, and got some.
    pub empty_rows: u64,
    #[cfg(feature = "files")]
    pub added_rows: Vec<AddedRow>,
}

/// A row for an absent time in a table in memory, which itself has no room for labels.
#[cfg(feature = "files")]
#[derive(Clone, Debug)]
pub struct AddedRow {
    /// Its place among the answers.
    pub place: usize,
    /// The table's row whose time it follows.
    pub beside: usize,
    /// One for each of the table's labels.
    pub labels: Vec<subtrack_io::Label<'static>>,
}

/// One row of every table. The flags come first, and then a part for each writer.
struct Row<'a> {
    cells: Vec<f64>,
    width: usize,
    parts: Vec<Part>,
    whole_columns: &'a [usize],
    #[cfg(feature = "files")]
    added: Vec<AddedRow>,
}

impl Row<'_> {
    /// Takes the next answer, and says how many of its cells are filled.
    fn settle(&mut self, withheld: &[usize]) -> u64 {
        for (part, cells) in self.parts.iter().zip(self.cells.chunks_mut(self.width)) {
            match part {
                Part::Flags => withheld.iter().for_each(|&column| cells[column] = 0.0),
                _ => self.whole_columns.iter().for_each(|&at| cells[at] = cells[at].round() + 0.0),
            }
        }
        self.cells[..self.width].iter().filter(|&&flag| flag == 1.0).count() as u64
    }

    /// Gives the columns that the model does not see their own values.
    fn keep(&mut self, columns: &[usize], sample: Sample<'_>) {
        for &column in columns {
            let value = sample.entries().find(|entry| entry.0 == column).map_or(f64::NAN, |e| e.1);
            for (part, cells) in self.parts.iter().zip(self.cells.chunks_mut(self.width)) {
                cells[column] = if *part == Part::Flags { 0.0 } else { value };
            }
        }
    }

    /// Writes the times that are absent after `row`, and says how many of their cells are filled,
    /// and how many are not.
    #[cfg(feature = "files")]
    fn add_absent(
        &mut self,
        row: usize,
        completion: &super::layout::Completion,
        answers: &mut Answers,
        writers: &mut [Writer],
        pass: &mut Pass,
    ) -> Result<(u64, u64)> {
        let labels =
            pass.reader().map_or(Ok(Vec::new()), |reader| completion.labels(row, reader))?;
        let (mut absent, mut filled): (Vec<_>, _) = ((1..).zip(labels).collect(), 0);
        let cells = (absent.len() * self.width) as u64;
        if completion.is_newest_first {
            absent.reverse();
        }
        for (later, labels) in absent {
            answers.read(row, later, &mut self.cells)?;
            filled += self.settle(&[]);
            for (writer, (_, cells)) in writers.iter_mut().zip(self.tables()) {
                writer.insert(pass, &labels, cells)?;
            }
            if writers.iter().any(|writer| matches!(writer, Writer::Memory(_))) {
                let place = row + usize::from(!completion.is_newest_first) + self.added.len();
                self.added.push(AddedRow { place, beside: row, labels });
            }
        }
        Ok((filled, cells - filled))
    }

    fn tables(&self) -> impl Iterator<Item = (Part, &[f64])> {
        self.parts.iter().copied().zip(self.cells.chunks(self.width)).skip(1)
    }

    fn write(&self, writers: &mut [Writer], pass: &mut Pass) -> Result<()> {
        writers.iter_mut().zip(self.tables()).try_for_each(|(writer, (part, cells))| match part {
            Part::Flags => writer.write_replaced(pass, cells),
            _ => writer.write(pass, cells),
        })
    }
}

/// `answers` must have the flags as their first part, and then those of `tables`.
pub(super) fn write_tables(
    data: &mut Data,
    tables: Vec<(Part, Output)>,
    answers: &mut Answers,
    (table, types): (&Arranged, &Types),
    watch: &Watch,
) -> Result<(Tally, Finished)> {
    let (width, plan) = (data.dimension(), &table.plan);
    let task = if plan.keeps_order() { Task::Filling } else { Task::Writing };
    let mut pass = data.pass(task, Need::Labels, watch)?;
    let (mut parts, mut writers) = (vec![Part::Flags], Vec::new());
    for (part, output) in tables {
        parts.push(part);
        writers.push(Writer::new(output, data::Answers::Filled, &mut pass)?);
    }
    let cells = vec![f64::NAN; width * parts.len()];
    let mut row = Row {
        cells,
        width,
        parts,
        whole_columns: &types.whole_columns,
        #[cfg(feature = "files")]
        added: Vec::new(),
    };
    let left_out = plan.left_out();
    let (mut rows, mut filled_cells, mut unfilled_cells, mut empty_rows) = (0, 0, 0, 0);
    while pass.advance()? {
        if rows == plan.table_rows {
            return Err(changed());
        }
        #[cfg(feature = "files")]
        if let Some(completion) = table.completion.as_ref().filter(|all| all.is_newest_first) {
            let (filled, left) =
                row.add_absent(rows, completion, answers, &mut writers, &mut pass)?;
            (filled_cells, unfilled_cells) = (filled_cells + filled, unfilled_cells + left);
        }
        answers.read(rows, 0, &mut row.cells)?;
        row.keep(&left_out, pass.sample());
        let withheld = pass.withheld();
        let (filled, observed) = (row.settle(&withheld), pass.sample().entries().count());
        filled_cells += filled;
        unfilled_cells += ((width - observed - withheld.len()) as u64).saturating_sub(filled);
        empty_rows += u64::from(observed == 0 && filled > 0 && plan.keeps_columns());
        row.write(&mut writers, &mut pass)?;
        #[cfg(feature = "files")]
        if let Some(completion) = table.completion.as_ref().filter(|all| !all.is_newest_first) {
            let (filled, left) =
                row.add_absent(rows, completion, answers, &mut writers, &mut pass)?;
            (filled_cells, unfilled_cells) = (filled_cells + filled, unfilled_cells + left);
        }
        rows += 1;
    }
    if rows != plan.table_rows {
        return Err(changed());
    }
    let mut finished = Finished::default();
    writers.into_iter().try_for_each(|writer| writer.close(&mut pass, &mut finished))?;
    let reading = pass.finish().clone();
    let tally = Tally {
        reading,
        filled_cells,
        unfilled_cells,
        empty_rows,
        #[cfg(feature = "files")]
        added_rows: row.added,
    };
    Ok((tally, finished))
}
