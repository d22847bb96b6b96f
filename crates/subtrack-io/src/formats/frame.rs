//! A frame of typed columns that another program holds, read as a typed file would be.

use std::sync::Arc;

use super::text::{Kind, classify_numbers, remark_on_columns};
use super::{Opened, Source, Storage};
use crate::error::Fault;
use crate::read::check_width;
use crate::read::columns::Heading;
use crate::{Hint, Label, Message, ReadOptions, Sample};

/// The rows that decide whether a column of numbers is an identifier, as many as in Parquet.
const TELLING_ROWS: usize = 1024;

/// Columns of equal length.
pub struct Frame {
    /// Without names it is a bare array, in which no column is taken for a label.
    pub names: Option<Vec<String>>,
    /// The columns.
    pub columns: Vec<FrameColumn>,
    /// The number of rows.
    pub rows: usize,
}

/// One column of a [`Frame`].
pub enum FrameColumn {
    /// Numbers, with NaN for a gap.
    Numbers {
        /// One for each row.
        values: Vec<f64>,
        /// Whether their type holds only whole numbers.
        is_whole: bool,
        /// Whether their type has at most single precision.
        is_single: bool,
    },
    /// Anything else.
    Labels {
        /// The values that occur.
        distinct: Vec<Label<'static>>,
        /// For each row, its value's place among those. Any other number stands for null.
        codes: Vec<i64>,
    },
}

impl FrameColumn {
    /// A cell as a label.
    pub fn label(&self, row: usize) -> Label<'static> {
        match (self, self.number(row)) {
            (Self::Labels { distinct, codes }, _) => {
                let place = codes.get(row).and_then(|&code| usize::try_from(code).ok());
                place.and_then(|place| distinct.get(place)).cloned().unwrap_or(Label::Null)
            }
            (Self::Numbers { is_whole: true, .. }, number) if !number.is_nan() => {
                Label::Integer(number as i128)
            }
            (Self::Numbers { .. }, number) => Label::of_number(number),
        }
    }

    fn number(&self, row: usize) -> f64 {
        match self {
            Self::Numbers { values, .. } => values.get(row).copied().unwrap_or(f64::NAN),
            Self::Labels { .. } => f64::NAN,
        }
    }
}

struct FrameSource {
    frame: Arc<Frame>,
    /// How many rows have been given out.
    read: usize,
    row: Vec<f64>,
}

pub(crate) fn open(frame: Arc<Frame>, options: &ReadOptions, notes: &mut Vec<Message>) -> Opened {
    let mut heading = Heading::unnamed("frame".into(), check_width(frame.columns.len() as u64)?);
    heading.names.clone_from(&frame.names);
    if let Some(names) = &frame.names {
        let declared = heading.resolve(&options.labels, &Hint::Labels(None))?;
        let kind = |column: usize| match &frame.columns[column] {
            FrameColumn::Labels { .. } => (column, (Kind::Label, None)),
            FrameColumn::Numbers { values, .. } => {
                let first = &values[..values.len().min(TELLING_ROWS)];
                let numbers: Vec<f64> = first.iter().copied().filter(|x| !x.is_nan()).collect();
                let is_complete = !numbers.is_empty() && numbers.len() == first.len();
                (column, classify_numbers(column, Some(names), &numbers, is_complete, false))
            }
        };
        let kinds = (0..heading.width).filter(|&column| !declared[column]).map(kind).collect();
        remark_on_columns(&mut heading, kinds, options, notes);
    }
    let row = vec![f64::NAN; heading.width];
    Ok((Box::new(FrameSource { frame, read: 0, row }), heading))
}

impl Source for FrameSource {
    fn prepare(
        &mut self,
        heading: &mut Heading,
        variables: &[usize],
        _: &ReadOptions,
        _: &mut Vec<Message>,
    ) -> Result<(), Fault> {
        let is_label = |&&at: &&usize| matches!(self.frame.columns[at], FrameColumn::Labels { .. });
        variables.iter().find(is_label).map_or(Ok(()), |&column| {
            let column = heading.describe(column);
            Err(Fault::new(format!("{column} has no type of number, so it cannot be fitted")))
        })
    }

    fn advance(&mut self, _: &Heading, _: &mut Vec<Message>) -> Result<bool, Fault> {
        if self.read == self.frame.rows {
            return Ok(false);
        }
        let cells = self.row.iter_mut().zip(&self.frame.columns);
        cells.for_each(|(cell, column)| *cell = column.number(self.read));
        self.read += 1;
        Ok(true)
    }

    fn row(&self) -> Sample<'_> {
        Sample::dense(&self.row)
    }

    fn label(&self, column: usize) -> Label<'_> {
        self.read.checked_sub(1).map_or(Label::Null, |row| self.frame.columns[column].label(row))
    }

    fn is_matrix(&self) -> bool {
        self.frame.names.is_none()
    }

    fn storage(&self, column: usize) -> Storage {
        match self.frame.columns[column] {
            FrameColumn::Numbers { is_whole: true, .. } => Storage::Whole,
            FrameColumn::Numbers { is_single: true, .. } => Storage::Single,
            FrameColumn::Numbers { .. } => Storage::Double,
            FrameColumn::Labels { .. } => Storage::Spelled,
        }
    }
}
