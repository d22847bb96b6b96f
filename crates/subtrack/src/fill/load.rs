//! The one pass that makes a table's rows readable in any order.

use subtrack_fill::Rows;

use super::Refusal;
use super::shelf::Stacker;
use crate::data::{MOST_FILLED_COLUMNS, Need, Pass, densify};
use crate::observer::Watch;
use crate::{Data, Result, Task};

/// A sparse table of more cells than this is refused if under one in [`SPARSEST`] has a value.
const MOST_SPARSE_CELLS: usize = 1 << 25;
const SPARSEST: usize = 100;

/// What a table's types say about its fills.
#[derive(Default)]
pub(super) struct Types {
    /// Whether the numbers were spelled or rounded by someone.
    pub has_decimals: bool,
    pub whole_columns: Vec<usize>,
}

impl Types {
    #[cfg_attr(not(feature = "files"), allow(unused_variables))]
    pub fn of(pass: &mut Pass) -> Self {
        #[cfg(feature = "files")]
        if let Some(reader) = pass.reader() {
            let whole = (0..reader.dimension()).filter(|&column| reader.has_whole_type(column));
            return Self { has_decimals: !reader.is_float_array(), whole_columns: whole.collect() };
        }
        Self::default()
    }
}

pub(super) fn check_width(columns: usize) -> Result<()> {
    if columns > MOST_FILLED_COLUMNS { Err(Refusal::TooSparse { columns }.into()) } else { Ok(()) }
}

pub(super) fn check_density(columns: usize, cells: usize, observed: usize) -> Result<()> {
    if cells > MOST_SPARSE_CELLS && observed < cells / SPARSEST {
        return Err(Refusal::TooSparse { columns }.into());
    }
    check_width(columns)
}

/// Borrows an array, and shelves any other table. `visit` sees each row on the way.
pub(super) fn load<'a>(
    data: &mut Data<'a>,
    watch: &Watch,
    mut visit: impl FnMut(&mut Pass) -> Result<()>,
) -> Result<(Box<dyn Rows + 'a>, Types)> {
    let (columns, borrowed) = (data.dimension(), data.borrowed_rows());
    check_width(columns)?;
    let mut pass = data.pass(Task::Reading, Need::Labels, watch)?;
    let (mut stacker, mut row) = (Stacker::new(columns), vec![f64::NAN; columns]);
    let (mut cells, mut observed) = (0, 0);
    while pass.advance()? {
        let sample = pass.sample();
        if sample.as_dense().is_none() {
            (cells, observed) = (cells + columns, observed + sample.entries().count());
            check_density(columns, cells, observed)?;
        }
        if borrowed.is_none() {
            densify(sample, &mut row);
            stacker.push(&row)?;
        }
        visit(&mut pass)?;
    }
    let types = Types::of(&mut pass);
    pass.finish();
    let rows = match borrowed {
        Some(rows) => rows,
        None => Box::new(stacker.finish()?),
    };
    Ok((rows, types))
}
