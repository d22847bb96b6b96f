//! One pass over a table's rows.

use std::any::Any;
use std::borrow::Cow;

use super::columns::Heading;
use super::markers::{Codes, Markers};
use super::{ReadOptions, Table};
use crate::error::Fault;
use crate::formats::{Source, Storage};
use crate::message::say;
use crate::{Error, Hint, Label, Message, Sample};

/// The fourth powers of smaller numbers, which variances of variances need, are lost to underflow.
const TINY: f64 = 1e-75;

/// One pass over a [`Table`], a row at a time, in memory that does not grow with the rows.
///
/// The columns to fit are its variables. The others are labels.
pub struct TableReader {
    name: String,
    source: Box<dyn Source>,
    heading: Heading,
    pub(crate) format: String,
    /// For a transposed table, the same one as the file has it.
    pub(crate) upright: Option<Table>,
    /// The position in the file of each variable.
    variables: Vec<usize>,
    /// For each column of the file its variable, unless all are variables in their own order.
    slots: Option<Vec<Option<usize>>>,
    labels: Vec<usize>,
    names: Option<Vec<String>>,
    markers: Markers,
    codes: Codes,
    /// The columns of the current row whose number is a marker, unless the source saw to that.
    coded: Vec<usize>,
    /// The largest size of a value, until one is past [`TINY`].
    largest: f64,
    notes: Vec<Message>,
    rows: u64,
    ended: bool,
    is_sparse: bool,
    indices: Vec<usize>,
    values: Vec<f64>,
}

impl TableReader {
    pub(crate) fn new(
        name: String,
        mut source: Box<dyn Source>,
        mut heading: Heading,
        options: &ReadOptions,
        mut notes: Vec<Message>,
    ) -> Result<Self, Fault> {
        let variables = heading.variables(options, &mut notes)?;
        let (mut slots, mut labels) = (None, Vec::new());
        if !variables.iter().copied().eq(0..heading.width) {
            let slots = slots.insert(vec![None; heading.width]);
            variables.iter().enumerate().for_each(|(slot, &column)| slots[column] = Some(slot));
            labels.extend((0..heading.width).filter(|&column| slots[column].is_none()));
        }
        source.prepare(&mut heading, &variables, options, &mut notes)?;
        let codes = Codes::new(&heading, options, &mut notes);
        let is_sparse = source.row().as_dense().is_none();
        let names = heading.names.as_ref();
        Ok(Self {
            name,
            source,
            format: std::mem::take(&mut heading.format),
            upright: None,
            names: names.map(|names| variables.iter().map(|&c| names[c].clone()).collect()),
            heading,
            variables,
            slots,
            labels,
            markers: Markers::new(&options.na),
            codes,
            coded: vec![],
            largest: if options.is_upright { TINY } else { 0.0 },
            notes,
            rows: 0,
            ended: false,
            is_sparse,
            indices: vec![],
            values: vec![],
        })
    }

    /// Lets it read ahead on so many threads in all, unless it has begun. That is not for a pipe,
    /// where it would wait for rows that nobody has asked for.
    #[doc(hidden)]
    pub fn allow_threads(&mut self, threads: usize) {
        if self.rows == 0 {
            self.source.allow_threads(threads);
        }
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.variables.len()
    }

    /// The variables' names, if the table has a header.
    pub fn names(&self) -> Option<&[String]> {
        self.names.as_deref()
    }

    /// The names of the columns that are not variables. One without a name is `column 3` or so.
    pub fn labels(&self) -> Vec<String> {
        let name = |&column: &usize| match self.heading.name(column) {
            Some(name) => name.to_owned(),
            None => self.heading.describe(column),
        };
        self.labels.iter().map(name).collect()
    }

    /// The current row's cell in the column that [`labels`](Self::labels) names at `index`.
    ///
    /// # Panics
    /// If there is no such label.
    pub fn label(&self, index: usize) -> Label<'_> {
        let column = self.labels[index];
        if self.rows == 0 || self.ended { Label::Null } else { self.source.label(column) }
    }

    /// The variables that have no value in the current row and yet are no gaps: limits such as
    /// `<0.5`, and formulas without a result. [`FilledWriter::write`](crate::FilledWriter::write)
    /// leaves them as they are.
    pub fn withheld(&self) -> impl Iterator<Item = usize> {
        let variable = |&column: &usize| self.slots.as_ref().map_or(Some(column), |s| s[column]);
        self.source.withheld().iter().filter_map(variable)
    }

    /// For each variable, its place among all the table's columns, from 0.
    #[doc(hidden)]
    pub fn positions(&self) -> &[usize] {
        &self.variables
    }

    /// Whether the file's type for a variable holds whole numbers only. Text has no such types.
    #[doc(hidden)]
    pub fn has_whole_type(&self, variable: usize) -> bool {
        self.variables.get(variable).is_some_and(|&c| self.source.storage(c) == Storage::Whole)
    }

    /// Whether the table is a bare array of floats, whose numbers nobody spelled or rounded.
    #[doc(hidden)]
    pub fn is_float_array(&self) -> bool {
        self.source.is_matrix() && !self.has_whole_type(0)
    }

    /// The format in words, such as `text, semicolon-separated, decimal commas, with a header`.
    pub fn format(&self) -> &str {
        &self.format
    }

    /// Takes the remarks so far on what could be read in another way. Show them to the user: each
    /// names the option that decides.
    pub fn take_notes(&mut self) -> Vec<String> {
        self.take_messages().iter().map(Message::to_string).collect()
    }

    /// As [`take_notes`](Self::take_notes), for a program that has its own names for the options.
    pub fn take_messages(&mut self) -> Vec<Message> {
        std::mem::take(&mut self.notes)
    }

    /// Moves to the next row, and says whether there is one.
    ///
    /// # Errors
    /// If the input fails or is cut short, or the row is ragged or has a stray word or an infinity.
    /// The pass ends there.
    pub fn advance(&mut self) -> Result<bool, Error> {
        self.next().map_err(|fault| fault.reading(&self.name))
    }

    /// The variables of the current row. Only Matrix Market gives sparse samples.
    pub fn sample(&self) -> Sample<'_> {
        match self.is_sparse {
            true => Sample::sparse(&self.indices, &self.values),
            false => Sample::dense(&self.values),
        }
    }

    pub(crate) fn next(&mut self) -> Result<bool, Fault> {
        let result = if self.ended { Ok(false) } else { self.read_row() };
        self.ended = !matches!(result, Ok(true));
        result
    }

    fn read_row(&mut self) -> Result<bool, Fault> {
        self.indices.clear();
        self.values.clear();
        if !self.source.advance(&self.heading, &mut self.notes)? {
            if 0.0 < self.largest && self.largest < TINY {
                self.notes.push(format!(
                    "no value is larger than {:.0e}, which is too small to be fitted accurately; \
                     multiply them all by a power of ten",
                    self.largest
                ).into());
            }
            return Ok(false);
        }
        self.rows += 1;
        let (mut indices, mut values) =
            (std::mem::take(&mut self.indices), std::mem::take(&mut self.values));
        match (self.whole_row().as_dense(), &self.slots) {
            (Some(row), None) => values.extend_from_slice(row),
            (Some(row), Some(_)) => values.extend(self.variables.iter().map(|&c| row[c])),
            (None, slots) => {
                for (column, value) in self.whole_row().entries() {
                    if let Some(slot) = slots.as_ref().map_or(Some(column), |slots| slots[column]) {
                        indices.push(slot);
                        values.push(value);
                    }
                }
            }
        }
        (self.indices, self.values) = (indices, values);
        self.coded.clear();
        if !(self.source.checks_values() && self.codes.is_empty()) {
            self.check_values()?;
        }
        if self.largest < TINY {
            self.largest =
                self.values.iter().fold(self.largest, |most, value| most.max(value.abs()));
        }
        Ok(true)
    }

    fn check_values(&mut self) -> Result<(), Fault> {
        for (position, value) in self.values.iter_mut().enumerate() {
            let slot = self.indices.get(position).map_or(position, |&slot| slot);
            // In a very wide table, each look at the variables misses the cache.
            let column = if self.slots.is_some() { self.variables[slot] } else { slot };
            let is_single = || self.source.storage(column) == Storage::Single;
            let is_in = |markers: &Markers| markers.has_stored(*value, is_single);
            if is_in(&self.markers) || self.codes.of(column).any(is_in) {
                *value = f64::NAN;
                self.coded.push(column);
            } else if value.abs() > Sample::MAX_MAGNITUDE {
                return Err(Fault::new(say![
                    format!(
                        "row {}, {} holds {value:e}, and the limit is {:e}; if it stands for a \
                         missing value, pass ",
                        self.rows,
                        self.heading.describe(column),
                        Sample::MAX_MAGNITUDE
                    ),
                    Hint::NaNumber(*value)
                ]));
            }
        }
        Ok(())
    }

    /// Every column of the current row, with labels that are text as missing.
    pub(crate) fn whole_row(&self) -> Sample<'_> {
        self.source.row()
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn width(&self) -> usize {
        self.heading.width
    }

    pub(crate) fn coded_columns(&self) -> &[usize] {
        &self.coded
    }

    pub(crate) fn label_columns(&self) -> &[usize] {
        &self.labels
    }

    pub(crate) fn source(&self) -> &dyn Source {
        &*self.source
    }

    /// The source, if it is of this format.
    pub(crate) fn source_as<S: Source>(&self) -> Option<&S> {
        (self.source() as &dyn Any).downcast_ref()
    }

    /// The columns before this one are not in the file: they hold its header.
    pub(crate) fn first_stored_column(&self) -> usize {
        self.heading.first_stored
    }

    /// A column's name in the file's own bytes, if there is a header.
    pub(crate) fn header_cell(&self, column: usize) -> Option<Vec<u8>> {
        let name = || Some(self.heading.names.as_ref()?.get(column)?.as_bytes());
        self.source.name_spelling(column).or_else(name).map(Vec::from)
    }

    /// The names of the label columns, in the file's own bytes.
    pub(crate) fn label_header(&self) -> Vec<Vec<u8>> {
        let name = |&column: &usize| {
            let name = || self.heading.name(column).map(str::as_bytes);
            let name = self.source.name_spelling(column).or_else(name);
            name.map_or_else(|| format!("column{}", column + 1).into_bytes(), Vec::from)
        };
        self.labels.iter().map(name).collect()
    }

    /// A label of the current row as text, in the file's own bytes if it has them.
    pub(crate) fn spelled(&self, column: usize) -> Cow<'_, [u8]> {
        let spell = || self.source.label(column).to_string().into_bytes().into();
        self.source.spelling(column).unwrap_or_else(spell)
    }
}
