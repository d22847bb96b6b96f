//! The pass that writes the results back, in the table's own order.

use super::answers::{Answers, Part, changed};
use super::layout::Arranged;
use super::load::Types;
use crate::data::{self, Finished, Need, Pass, Writer};
use crate::observer::Watch;
use crate::{Data, Output, Reading, Result, Task};

pub(super) struct Tally {
    pub reading: Reading,
    pub filled_cells: u64,
    pub unfilled_cells: u64,
    /// The rows that had no value, and got some.
    pub empty_rows: u64,
}

/// One row of every table. The flags come first, and then a part for each writer.
struct Row<'a> {
    cells: Vec<f64>,
    width: usize,
    parts: Vec<Part>,
    whole_columns: &'a [usize],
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
    let mut row = Row { cells, width, parts, whole_columns: &types.whole_columns };
    let (mut rows, mut filled_cells, mut unfilled_cells, mut empty_rows) = (0, 0, 0, 0);
    while pass.advance()? {
        if rows == plan.table_rows {
            return Err(changed());
        }
        answers.read(rows, 0, &mut row.cells)?;
        let withheld = pass.withheld();
        let (filled, observed) = (row.settle(&withheld), pass.sample().entries().count());
        filled_cells += filled;
        unfilled_cells += ((width - observed - withheld.len()) as u64).saturating_sub(filled);
        empty_rows += u64::from(observed == 0 && filled > 0 && plan.keeps_columns());
        row.write(&mut writers, &mut pass)?;
        rows += 1;
    }
    if rows != plan.table_rows {
        return Err(changed());
    }
    let mut finished = Finished::default();
    writers.into_iter().try_for_each(|writer| writer.close(&mut pass, &mut finished))?;
    let reading = pass.finish().clone();
    Ok((Tally { reading, filled_cells, unfilled_cells, empty_rows }, finished))
}
