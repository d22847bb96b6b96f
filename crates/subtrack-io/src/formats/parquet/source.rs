//! Reads a Parquet file a batch of rows at a time.

use arrow_array::{ArrayRef, RecordBatch};
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;

use super::file::{ParquetFile, unreadable};
use super::values;
use crate::error::Fault;
use crate::formats::guard::{damaged, guarded};
use crate::formats::sink::MOST_WHOLE;
use crate::formats::text::{Kind, classify_numbers, remark_on_columns, too_long};
use crate::formats::{Opened, Source, Storage};
use crate::message::say;
use crate::read::columns::Heading;
use crate::read::input::Input;
use crate::read::{check_width, quote};
use crate::{Hint, Label, Message, ReadOptions, Sample};

pub(super) struct ParquetSource {
    pub file: ParquetFile,
    /// How many rows have been given out.
    pub rows: u64,
    batches: ParquetRecordBatchReader,
    batch: RecordBatch,
    /// The batch's numbers, row after row.
    numbers: Vec<f64>,
    /// The number of its rows that have been given out.
    used: usize,
    /// The bytes of text and lists so far.
    unpacked: u128,
    /// The variables whose type holds nothing but null.
    withheld: Vec<usize>,
}

pub(super) fn open(input: Input, options: &ReadOptions, notes: &mut Vec<Message>) -> Opened {
    let file = input.into_file()?;
    let (file, batches) = guarded(|| {
        let file = ParquetFile::open(file)?;
        Ok((file.clone(), file.batches().build().map_err(unreadable)?))
    })?;
    let names: Vec<String> =
        file.schema().fields().iter().map(|field| field.name().clone()).collect();
    let mut heading = Heading::unnamed("Parquet".into(), check_width(names.len() as u64)?);
    heading.names = Some(names);
    let batch = guarded(|| Ok(RecordBatch::new_empty(file.metadata.schema().clone())))?;
    let mut source = ParquetSource {
        file,
        rows: 0,
        batches,
        batch,
        numbers: vec![],
        used: 0,
        unpacked: 0,
        withheld: vec![],
    };
    source.fetch()?;

    let declared = heading.resolve(&options.labels, &Hint::Labels(None))?;
    let index = source.file.pandas().and_then(|notes| notes["index_columns"].as_array().cloned());
    let is_index = |column| {
        index
            .iter()
            .flatten()
            .any(|name| name.as_str().is_some_and(|name| Some(name) == heading.name(column)))
    };
    let kind = |column: usize| match is_index(column) || source.file.is_categorical[column] {
        true => (column, (Kind::Label, None)),
        false => (column, source.classify(column, &heading)),
    };
    let kinds = (0..heading.width).filter(|&column| !declared[column]).map(kind).collect();
    remark_on_columns(&mut heading, kinds, options, notes);
    Ok((Box::new(source), heading))
}

impl ParquetSource {
    fn fetch(&mut self) -> Result<bool, Fault> {
        // A file whose list of contents is readable does not show that its columns are encrypted.
        let failed = |error| damaged(format!("a column is unreadable, or encrypted ({error})"));
        let Some(batch) = guarded(|| self.batches.next().transpose().map_err(failed))? else {
            return Ok(false);
        };
        let texts = batch.columns().iter().filter(|array| !array.data_type().is_primitive());
        let size = |array: &ArrayRef| array.to_data().get_slice_memory_size().unwrap_or(0) as u128;
        self.unpacked += texts.map(size).sum::<u128>();
        if self.unpacked > self.file.room() {
            return Err(Fault::new(format!(
                "the file's text unpacks past {} bytes, the limit for a file of its size",
                self.file.room()
            )));
        }
        let width = batch.num_columns();
        self.numbers.clear();
        self.numbers.resize(batch.num_rows() * width, f64::NAN);
        for (column, array) in batch.columns().iter().enumerate() {
            values::copy_numbers(array, self.numbers.iter_mut().skip(column).step_by(width));
        }
        (self.batch, self.used) = (batch, 0);
        Ok(true)
    }

    /// From the first batch.
    fn classify(&self, column: usize, heading: &Heading) -> (Kind, Option<Message>) {
        let array = self.batch.column(column);
        if values::storage(array.data_type()).is_some() {
            let numbers = self.numbers.iter().skip(column).step_by(heading.width).copied();
            let numbers: Vec<f64> = numbers.filter(|number| !number.is_nan()).collect();
            let is_complete = !numbers.is_empty() && numbers.len() == array.len();
            let is_long =
                array.data_type().is_integer() && numbers.iter().any(|n| n.abs() > MOST_WHOLE);
            return match classify_numbers(
                column,
                heading.names.as_deref(),
                &numbers,
                is_complete,
                false,
            ) {
                (Kind::Measurement, _) if is_long => too_long(),
                found => found,
            };
        }
        let mut labels = (0..array.len()).map(|row| values::label(array, row));
        let remark = match labels.find(|label| *label != Label::Null) {
            Some(Label::Text(text)) if text.contains('.') && text.parse::<f64>().is_ok() => {
                Some(say![format!(
                    "has the type of text, as in {}, so it is not fitted; to fit it, save it as \
                 numbers",
                    quote(&text)
                )])
            }
            _ => None,
        };
        (Kind::Label, remark)
    }
}

impl Source for ParquetSource {
    fn prepare(
        &mut self,
        heading: &mut Heading,
        variables: &[usize],
        _: &ReadOptions,
        _: &mut Vec<Message>,
    ) -> Result<(), Fault> {
        for &column in variables {
            match self.file.schema().field(column).data_type() {
                kind if kind.is_null() => self.withheld.push(column),
                kind if values::storage(kind).is_some() => {}
                kind => {
                    let column = heading.describe(column);
                    return Err(Fault::new(format!(
                        "{column} has the type {kind}, so it cannot be fitted; save it as numbers"
                    )));
                }
            }
        }
        Ok(())
    }

    fn advance(&mut self, _: &Heading, _: &mut Vec<Message>) -> Result<bool, Fault> {
        while self.used == self.batch.num_rows() {
            if !self.fetch()? {
                let groups = self.file.metadata.metadata().row_groups().iter();
                let claimed: i128 = groups.map(|group| i128::from(group.num_rows())).sum();
                return match i128::from(self.rows) == claimed {
                    true => Ok(false),
                    false => Err(unreadable(format!("it has {} of {claimed} rows", self.rows))),
                };
            }
        }
        self.used += 1;
        self.rows += 1;
        Ok(true)
    }

    fn row(&self) -> Sample<'_> {
        let width = self.batch.num_columns();
        Sample::dense(&self.numbers[self.used.saturating_sub(1) * width..self.used * width])
    }

    fn label(&self, column: usize) -> Label<'_> {
        self.used
            .checked_sub(1)
            .map_or(Label::Null, |row| values::label(self.batch.column(column), row))
    }

    fn storage(&self, column: usize) -> Storage {
        values::storage(self.file.schema().field(column).data_type()).unwrap_or(Storage::Spelled)
    }

    fn withheld(&self) -> &[usize] {
        &self.withheld
    }
}
