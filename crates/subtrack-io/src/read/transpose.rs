//! Reading a stored matrix by columns, in bounded memory.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufWriter, Read, Write};

use super::columns::Heading;
use super::element::Element;
use super::input::{FileCursor, scratch};
use super::{TableReader, check_width};
use crate::error::Fault;
use crate::formats::text::decode_name;
use crate::formats::{Opened, Source, Storage, number_as_label};
use crate::{Label, Message, Sample};

const BLOCK_BYTES: usize = 64 << 20;
const BLOCK_COLUMNS: usize = 2048;

/// The columns of a row-major matrix in a file, fetched a block at a time.
pub(crate) struct Columns {
    file: FileCursor,
    start: u64,
    element: Element,
    height: usize,
    count: u64,
    fetched: u64,
    /// `height` rows of `block_width` values, of which the first `next` have been given out.
    block: Vec<f64>,
    block_width: usize,
    next: usize,
}

impl Columns {
    /// The matrix has `height` rows of `count` elements, from the cursor's position on.
    pub(crate) fn new(file: FileCursor, element: Element, height: usize, count: u64) -> Self {
        let start = file.position;
        Self {
            file,
            start,
            element,
            height,
            count,
            fetched: 0,
            block: vec![],
            block_width: 0,
            next: 0,
        }
    }

    /// Appends the next column, if there is one.
    pub fn append_next(&mut self, values: &mut Vec<f64>) -> io::Result<bool> {
        if self.next == self.block_width {
            if self.fetched == self.count {
                return Ok(false);
            }
            self.fetch()?;
        }
        values.extend(self.block.iter().skip(self.next).step_by(self.block_width));
        self.next += 1;
        Ok(true)
    }

    fn fetch(&mut self) -> io::Result<()> {
        let fitting = (BLOCK_BYTES / 8 / self.height.max(1)).clamp(1, BLOCK_COLUMNS);
        let width = (self.count - self.fetched).min(fitting as u64);
        // Whole rows lie side by side, so one read can take many.
        let step = if width == self.count { 256 } else { 1 };
        let mut bytes = Vec::new();
        self.block.clear();
        for row in (0..self.height).step_by(step) {
            bytes.resize(step.min(self.height - row) * width as usize * self.element.size, 0);
            let offset = row as u64 * self.count + self.fetched;
            self.file.position = self.start + offset * self.element.size as u64;
            self.file.read_exact(&mut bytes)?;
            self.element.append(&bytes, &mut self.block);
        }
        (self.block_width, self.next) = (width as usize, 0);
        self.fetched += width;
        Ok(())
    }
}

/// Takes rows of one length into a temporary file, and gives back the columns.
pub(crate) struct Transposer {
    file: BufWriter<File>,
    rows: usize,
    width: usize,
}

impl Transposer {
    pub fn new(width: usize) -> io::Result<Self> {
        Ok(Self { file: BufWriter::with_capacity(1 << 16, scratch()?), rows: 0, width })
    }

    pub fn push(&mut self, row: &[f64]) -> io::Result<()> {
        self.rows += 1;
        row.iter().try_for_each(|value| self.file.write_all(&value.to_le_bytes()))
    }

    pub fn columns(self) -> io::Result<Columns> {
        let file = FileCursor::new(self.file.into_inner()?)?;
        Ok(Columns::new(file, Element::F64, self.rows, self.width as u64))
    }
}

/// A table with a sample in each column. Its header becomes a column of labels, and its first column
/// of labels becomes the header.
struct Transposed {
    columns: Columns,
    sample_names: Option<Vec<Vec<u8>>>,
    samples: usize,
    values: Vec<f64>,
    /// What all samples have in common.
    storage: Storage,
    is_workbook: bool,
    withheld: Vec<usize>,
}

/// Stands for a withheld cell on its way through the file. No value is infinite.
const WITHHELD: f64 = f64::INFINITY;

pub(super) fn open(mut upright: TableReader, notes: &mut Vec<Message>) -> Opened {
    let sample_names: Option<Vec<Vec<u8>>> =
        upright.positions().iter().map(|&column| upright.header_cell(column)).collect();
    let label_columns = usize::from(sample_names.is_some());
    let mut names =
        upright.label_header().first().map(|corner| vec![decode_name(corner); label_columns]);
    let mut transposer = Transposer::new(upright.dimension())?;
    let mut row = Vec::new();
    while upright.next()? {
        row.clear();
        row.extend(upright.sample().as_dense().unwrap_or_default());
        for column in upright.source().withheld() {
            upright.positions().binary_search(column).into_iter().for_each(|at| row[at] = WITHHELD);
        }
        transposer.push(&row)?;
        check_width(transposer.rows as u64)?;
        if let Some(names) = &mut names {
            names
                .extend(upright.label_columns().first().map(|&c| decode_name(&upright.spelled(c))));
        }
    }
    notes.extend(upright.take_messages());
    let heading = Heading {
        format: format!("{}, transposed", upright.format()),
        width: label_columns + check_width(transposer.rows as u64)?,
        names,
        labels: (0..label_columns).collect(),
        first_stored: label_columns,
    };
    let columns = transposer.columns()?;
    let kinds = upright.positions().iter().map(|&column| upright.source().storage(column));
    let storage =
        kinds.reduce(|a, b| if a == b { a } else { Storage::Spelled }).unwrap_or(Storage::Spelled);
    let (is_workbook, values, withheld) = (upright.source().is_workbook(), vec![], vec![]);
    let source =
        Transposed { columns, sample_names, samples: 0, values, storage, is_workbook, withheld };
    Ok((Box::new(source), heading))
}

impl Transposed {
    /// The current sample's name, if `column` is the one that holds it.
    fn name(&self, column: usize) -> Option<&[u8]> {
        let names = self.sample_names.as_ref().filter(|_| column == 0)?;
        Some(names.get(self.samples.wrapping_sub(1)).map_or(&[], Vec::as_slice))
    }
}

impl Source for Transposed {
    fn advance(&mut self, heading: &Heading, _: &mut Vec<Message>) -> Result<bool, Fault> {
        self.values.clear();
        self.values.resize(heading.first_stored, f64::NAN);
        self.samples += 1;
        let found = self.columns.append_next(&mut self.values)?;
        self.withheld.clear();
        for (column, value) in self.values.iter_mut().enumerate().filter(|(_, v)| **v == WITHHELD) {
            self.withheld.push(column);
            *value = f64::NAN;
        }
        Ok(found)
    }

    fn withheld(&self) -> &[usize] {
        &self.withheld
    }

    fn is_workbook(&self) -> bool {
        self.is_workbook
    }

    fn storage(&self, _: usize) -> Storage {
        self.storage
    }

    fn row(&self) -> Sample<'_> {
        Sample::dense(&self.values)
    }

    fn label(&self, column: usize) -> Label<'_> {
        match self.name(column) {
            Some(name) => Label::Text(decode_name(name).into()),
            None => number_as_label(self.row(), column),
        }
    }

    fn spelling(&self, column: usize) -> Option<Cow<'_, [u8]>> {
        self.name(column).map(Cow::from)
    }

    fn checks_values(&self) -> bool {
        true
    }
}
