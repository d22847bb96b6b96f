//! One pass over a table's rows.

use super::array::ArraySource;
use super::columns::Heading;
use super::markers::Markers;
use super::market::MarketSource;
use super::text::TextSource;
use super::transpose::TransposedText;
use super::{ReadOptions, Table};
use crate::error::Fault;
use crate::{Error, Sample};

pub(super) enum Source {
    Text(Box<TextSource>),
    TransposedText(TransposedText),
    Array(ArraySource),
    Market(MarketSource),
}

/// One pass over a [`Table`], a row at a time, in memory that does not grow with the rows.
///
/// The columns to fit are its variables. The others are labels.
pub struct TableReader {
    name: String,
    source: Source,
    heading: Heading,
    pub(super) format: String,
    /// For a transposed table, the same one as the file has it.
    pub(crate) upright: Option<Table>,
    /// The position in the file of each variable.
    variables: Vec<usize>,
    /// For each column of the file its variable, unless all are variables in their own order.
    slots: Option<Vec<Option<usize>>>,
    labels: Vec<usize>,
    names: Option<Vec<String>>,
    markers: Markers,
    notes: Vec<String>,
    rows: u64,
    ended: bool,
    indices: Vec<usize>,
    values: Vec<f64>,
}

impl TableReader {
    pub(super) fn new(
        name: String,
        mut source: Source,
        mut heading: Heading,
        options: &ReadOptions,
        mut notes: Vec<String>,
    ) -> Result<Self, Fault> {
        let variables = heading.variables(options, &mut notes)?;
        let (mut slots, mut labels) = (None, Vec::new());
        if !variables.iter().copied().eq(0..heading.width) {
            let slots = slots.insert(vec![None; heading.width]);
            variables.iter().enumerate().for_each(|(slot, &column)| slots[column] = Some(slot));
            labels.extend((0..heading.width).filter(|&column| slots[column].is_none()));
        }
        if let Source::Text(text) = &mut source {
            text.assign_roles(&mut heading, &variables, options, &mut notes)?;
        }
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
            notes,
            rows: 0,
            ended: false,
            indices: vec![],
            values: vec![],
        })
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

    /// The format in words, such as `text, semicolon-separated, decimal commas, with a header`.
    pub fn format(&self) -> &str {
        &self.format
    }

    /// Takes the remarks so far on what could be read in another way. Show them to the user: each
    /// names the option that decides.
    pub fn take_notes(&mut self) -> Vec<String> {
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
        match self.source {
            Source::Market(_) => Sample::sparse(&self.indices, &self.values),
            _ => Sample::dense(&self.values),
        }
    }

    pub(super) fn next(&mut self) -> Result<bool, Fault> {
        let result = if self.ended { Ok(false) } else { self.read_row() };
        self.ended = !matches!(result, Ok(true));
        result
    }

    fn read_row(&mut self) -> Result<bool, Fault> {
        self.indices.clear();
        self.values.clear();
        let found = match &mut self.source {
            Source::Text(text) => text.advance(&self.heading, &mut self.notes)?,
            Source::TransposedText(text) => text.advance()?,
            Source::Array(array) => array.advance()?,
            Source::Market(market) => market.advance()?,
        };
        if !found {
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
        // Text is checked as it is parsed, when the line is known.
        if matches!(self.source, Source::Array(_) | Source::Market(_)) {
            self.check_values()?;
        }
        Ok(true)
    }

    fn check_values(&mut self) -> Result<(), Fault> {
        for (position, value) in self.values.iter_mut().enumerate() {
            if self.markers.has_number(*value) {
                *value = f64::NAN;
            } else if value.abs() > Sample::MAX_MAGNITUDE {
                let variable = self.indices.get(position).map_or(position, |&slot| slot);
                return Err(Fault::new(format!(
                    "row {}, {} holds {value:e}, and the limit is {:e}; if it stands for a \
                     missing value, pass --na={value:e}",
                    self.rows,
                    self.heading.describe(self.variables[variable]),
                    Sample::MAX_MAGNITUDE,
                )));
            }
        }
        Ok(())
    }

    /// Every column of the current row, with labels that are text as missing.
    pub(crate) fn whole_row(&self) -> Sample<'_> {
        match &self.source {
            Source::Text(text) => Sample::dense(text.values()),
            Source::TransposedText(text) => Sample::dense(text.values()),
            Source::Array(array) => Sample::dense(array.values()),
            Source::Market(market) => market.sample(),
        }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn width(&self) -> usize {
        self.heading.width
    }

    pub(crate) fn variables(&self) -> &[usize] {
        &self.variables
    }

    /// The source, if the rows are lines of text.
    pub(crate) fn text(&self) -> Option<&TextSource> {
        if let Source::Text(text) = &self.source { Some(text) } else { None }
    }

    /// The columns before this one are not in the file: they hold its header.
    pub(crate) fn first_stored_column(&self) -> usize {
        if let Source::TransposedText(text) = &self.source { text.label_columns() } else { 0 }
    }

    /// The names of the label columns, in the file's own bytes.
    pub(crate) fn label_header(&self) -> Vec<Vec<u8>> {
        let name = |&column: &usize| {
            let raw = self.text().and_then(|text| text.header_cell(column));
            let name = || self.heading.name(column).map(|name| name.as_bytes().to_vec());
            raw.or_else(name).unwrap_or_else(|| format!("column{}", column + 1).into_bytes())
        };
        self.labels.iter().map(name).collect()
    }

    /// The labels of the current row, in the file's own bytes.
    pub(crate) fn label_cells(&self) -> impl Iterator<Item = Vec<u8>> {
        self.labels.iter().map(|&column| match &self.source {
            Source::Text(text) => text.record().cell(column).into_owned(),
            Source::TransposedText(text) if column < text.label_columns() => text.label().to_vec(),
            _ => {
                let row = self.whole_row();
                let value = match row.as_dense() {
                    Some(values) => Some(values[column]).filter(|value| !value.is_nan()),
                    None => row.entries().find(|entry| entry.0 == column).map(|entry| entry.1),
                };
                value.map_or(vec![], |value| value.to_string().into_bytes())
            }
        })
    }
}
