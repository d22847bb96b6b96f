//! What a format does to be written.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};

use crate::error::Fault;
use crate::write::output::Output;
use crate::{Label, Sample, TableReader};

/// Past this, a float no longer holds every whole number.
pub(super) const MOST_WHOLE: f64 = (1u64 << 53) as f64;

/// Turns rows into the bytes of one file.
pub(crate) trait Sink: Send {
    fn write(&mut self, output: &mut Output, row: Row<'_>) -> Result<(), Fault>;

    /// `reader` is that of a copy, past its last row.
    fn finish(
        self: Box<Self>,
        output: &mut Output,
        reader: Option<&TableReader>,
    ) -> Result<(), Fault>;
}

/// One row of a [`Shape`].
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    /// That of the shape, at the row in hand.
    pub reader: Option<&'a TableReader>,
    pub values: Sample<'a>,
    /// In a copy, the columns that take their value. The others stay as the file has them.
    pub changed: &'a [bool],
    /// Whether the values say something else than the file's, so that its flags do not apply.
    pub is_replaced: bool,
    /// For a row that the file does not have, a label for each column.
    pub added: Option<&'a [Label<'a>]>,
    /// The label of the column [`WORD`].
    pub word: Option<&'a str>,
}

/// Stands for the column of an answer's last value, where that is spelled as a word.
pub(crate) const WORD: usize = usize::MAX;

impl<'a> Row<'a> {
    pub fn new(reader: Option<&'a TableReader>, values: Sample<'a>) -> Self {
        Self { reader, values, changed: &[], is_replaced: false, added: None, word: None }
    }

    pub fn label(self, column: usize) -> Label<'a> {
        if column == WORD {
            return self.word.map_or(Label::Null, |word| Label::Text(word.into()));
        }
        match (self.added, self.reader) {
            (Some(labels), _) => labels[column].clone(),
            (None, reader) => reader.map_or(Label::Null, |reader| reader.source().label(column)),
        }
    }

    /// A label as text, in the file's own bytes if it has them.
    pub fn spelled(self, column: usize) -> Cow<'a, [u8]> {
        match self.reader.filter(|_| self.added.is_none() && column != WORD) {
            Some(reader) => reader.spelled(column),
            None => self.label(column).to_string().into_bytes().into(),
        }
    }

    /// A field for a format whose cells have types.
    #[cfg(any(feature = "excel", feature = "parquet"))]
    pub fn cell(self, field: Field, values: &[f64]) -> Label<'a> {
        match field {
            Field::Value(index) if !self.is_withheld(index) => self
                .long_whole(index, values[index])
                .map_or(Label::of_number(values[index]), Label::Integer),
            Field::Value(column) | Field::Label(column) => self.label(column),
        }
    }

    /// The whole number that a copy has in this column, if `value` lacks some of its digits.
    pub fn long_whole(self, column: usize, value: f64) -> Option<i128> {
        let is_kept = || self.added.is_none() && self.changed.get(column) == Some(&false);
        if !(value.abs() >= MOST_WHOLE && is_kept()) {
            return None;
        }
        let whole: i128 = match self.label(column) {
            Label::Integer(whole) => whole,
            Label::Text(digits) => digits.trim().parse().ok()?,
            _ => return None,
        };
        (whole.to_string() != value.to_string()).then_some(whole)
    }

    /// Whether a copy has text in place of this column's value, such as `<0.5`.
    pub fn is_withheld(self, column: usize) -> bool {
        self.added.is_none()
            && self.changed.get(column) == Some(&false)
            && self.reader.is_some_and(|reader| reader.source().withheld().contains(&column))
    }
}

/// What the table to be written holds.
#[derive(Clone, Copy)]
pub(crate) enum Shape<'a> {
    Numbers {
        width: usize,
        names: Option<&'a [String]>,
    },
    /// The reader's labels, and then a value for each name.
    Answers {
        reader: &'a TableReader,
        names: &'a [String],
        /// Whether the last value is a word, in the formats that hold text.
        ends_in_word: bool,
    },
    /// The reader's table. A row has a value for each of its columns, fitted or not.
    Copy {
        reader: &'a TableReader,
    },
}

/// Where a column of the output comes from.
#[derive(Clone, Copy)]
pub(crate) enum Field {
    /// This column of the reader.
    Label(usize),
    /// This one of the row's values.
    Value(usize),
}

impl Shape<'_> {
    /// How many values a row has.
    pub fn width(self) -> usize {
        match self {
            Self::Numbers { width, .. } => width,
            Self::Answers { names, .. } => names.len(),
            Self::Copy { reader } => reader.width(),
        }
    }

    pub fn fields(self) -> Vec<Field> {
        let values = (0..self.width()).map(Field::Value);
        match self {
            Self::Answers { reader, ends_in_word, .. } => {
                let numbers = values.take(self.width() - usize::from(ends_in_word));
                let labels = reader.label_columns().iter().copied().map(Field::Label);
                labels.chain(numbers).chain(ends_in_word.then_some(Field::Label(WORD))).collect()
            }
            Self::Copy { reader } if !reader.source().is_matrix() => {
                let mut fields: Vec<Field> = values.collect();
                reader.label_columns().iter().for_each(|&c| fields[c] = Field::Label(c));
                fields
            }
            _ => values.collect(),
        }
    }

    /// A name for each field, if there is a header. One from a text file keeps its bytes.
    pub fn names(self) -> Option<Vec<Vec<u8>>> {
        let bytes = |name: &String| name.as_bytes().to_vec();
        match self {
            Self::Numbers { names, .. } => Some(names?.iter().map(bytes).collect()),
            Self::Answers { reader, names, .. } => {
                Some(reader.label_header().into_iter().chain(names.iter().map(bytes)).collect())
            }
            Self::Copy { reader } => (0..reader.width()).map(|c| reader.header_cell(c)).collect(),
        }
    }
}

pub(crate) fn densify<'a>(sample: Sample<'a>, width: usize, dense: &'a mut Vec<f64>) -> &'a [f64] {
    sample.as_dense().unwrap_or_else(|| {
        dense.clear();
        dense.resize(width, f64::NAN);
        sample.entries().for_each(|(index, value)| dense[index] = value);
        dense
    })
}

/// For a format that holds numbers alone, and counts them in its header: the rows wait in a file.
pub(super) struct Matrix {
    pub width: usize,
    pub rows: u64,
    /// The values that it has room for, unless that is all of them.
    columns: Option<Vec<usize>>,
    picked: Vec<f64>,
    bytes: Vec<u8>,
    body: BufWriter<File>,
}

impl Matrix {
    pub fn new(shape: Shape<'_>, output: &Output) -> io::Result<Self> {
        let columns = match shape {
            Shape::Copy { reader } if !reader.source().is_matrix() => {
                let mut columns = reader.positions().to_vec();
                columns.sort_unstable();
                Some(columns)
            }
            _ => None,
        };
        let width = columns.as_ref().map_or(shape.width(), Vec::len);
        let body = BufWriter::with_capacity(1 << 16, output.scratch()?);
        Ok(Self { width, rows: 0, columns, picked: vec![], bytes: vec![], body })
    }

    /// Adds the bytes that `encode` makes of a row.
    pub fn push(
        &mut self,
        values: Sample<'_>,
        encode: impl FnOnce(Sample<'_>, &mut Vec<u8>),
    ) -> io::Result<()> {
        let mut values = values;
        if let (Some(columns), Some(row)) = (&self.columns, values.as_dense()) {
            self.picked.clear();
            self.picked.extend(columns.iter().map(|&column| row[column]));
            values = Sample::dense(&self.picked);
        }
        self.rows += 1;
        self.bytes.clear();
        encode(values, &mut self.bytes);
        self.body.write_all(&self.bytes)
    }

    pub fn finish(self, header: &[u8], output: &mut Output) -> io::Result<()> {
        let mut body = self.body.into_inner()?;
        body.rewind()?;
        output.write_all(header)?;
        io::copy(&mut io::BufReader::with_capacity(1 << 18, body), output).map(drop)
    }
}
