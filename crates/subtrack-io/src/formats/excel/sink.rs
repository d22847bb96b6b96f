//! Writes a new sheet, or a copy of the workbook that was read.

use super::Position;
use super::book::{Book, Value};
use super::fresh::{self, FreshSheet};
use super::patch::Package;
use super::rows::moved;
use super::source::SheetSource;
use crate::error::Fault;
use crate::formats::guard::guarded;
use crate::formats::text::decode_name;
use crate::formats::{Created, Field, Row, Shape, Sink, densify};
use crate::write::output::Output;
use crate::{Label, TableReader};

pub(super) fn create(shape: Shape<'_>, output: &mut Output) -> Created {
    if let Shape::Copy { reader } = shape
        && reader.source_as::<SheetSource>().is_some()
    {
        return Ok(Box::new(CopySink::default()));
    }
    refuse_macros(output)?;
    let is_copy = matches!(shape, Shape::Copy { .. });
    let (fields, width) = (shape.fields(), shape.width());
    let mut sink =
        NewSink { sheet: FreshSheet::new(), fields, width, is_copy, rows: 0, dense: vec![] };
    if let Some(names) = shape.names() {
        sink.push(names.iter().map(|name| (Label::Text(decode_name(name).into()), false)))?;
    }
    Ok(Box::new(sink))
}

fn refuse_macros(output: &Output) -> Result<(), Fault> {
    match output.extension.as_str() {
        "xlsx" => Ok(()),
        _ => Err(Fault::new(
            "only the copy of a workbook with macros can be an .xlsm file; use .xlsx",
        )),
    }
}

/// Whether a value stands where the table that was read has none.
fn is_filled(row: Row<'_>, column: usize) -> bool {
    let was_gap = |reader: &TableReader| {
        reader.coded_columns().contains(&column)
            || crate::formats::number_as_label(reader.whole_row(), column) == Label::Null
    };
    row.changed.get(column) == Some(&true)
        && (row.added.is_some() || row.reader.is_some_and(was_gap))
}

struct NewSink {
    sheet: FreshSheet,
    fields: Vec<Field>,
    width: usize,
    is_copy: bool,
    rows: u32,
    dense: Vec<f64>,
}

impl NewSink {
    fn push<'a>(&mut self, cells: impl Iterator<Item = (Label<'a>, bool)>) -> Result<(), Fault> {
        self.rows += 1;
        cells.zip(0..).try_for_each(|((label, is_shaded), column)| {
            self.sheet.put((self.rows - 1, column), &label, is_shaded)
        })
    }

    fn push_asides(&mut self, reader: Option<&TableReader>) -> Result<(), Fault> {
        let asides = reader.filter(|_| self.is_copy).map(|reader| reader.source().asides());
        asides
            .into_iter()
            .flatten()
            .try_for_each(|line| self.push(line.into_iter().map(|cell| (cell, false))))
    }
}

impl Sink for NewSink {
    fn write(&mut self, _: &mut Output, row: Row<'_>) -> Result<(), Fault> {
        self.push_asides(row.reader.filter(|_| row.added.is_none()))?;
        let values = densify(row.values, self.width, &mut self.dense);
        let cell =
            |(column, &field): (usize, &Field)| (row.cell(field, values), is_filled(row, column));
        let cells: Vec<_> = self.fields.iter().enumerate().map(cell).collect();
        self.push(cells.into_iter())
    }

    fn finish(
        mut self: Box<Self>,
        output: &mut Output,
        reader: Option<&TableReader>,
    ) -> Result<(), Fault> {
        self.push_asides(reader)?;
        fresh::save(vec![self.sheet], output)
    }
}

/// A new value for a cell.
pub(super) struct Edit {
    pub position: Position,
    pub value: Label<'static>,
    pub is_shaded: bool,
}

#[derive(Default)]
struct CopySink {
    edits: Vec<Edit>,
    /// Each new row's cells by the sheet's columns, and whether they are filled.
    added: Vec<Vec<(u32, Label<'static>, bool)>>,
    /// For each of those whose place is known, the row of the sheet that it goes before.
    places: Vec<u32>,
    next_row: u32,
    /// Whether any row keeps its values.
    is_faithful: bool,
}

fn source(reader: Option<&TableReader>) -> Result<(&TableReader, &SheetSource), Fault> {
    reader
        .and_then(|reader| Some((reader, reader.source_as()?)))
        .ok_or_else(|| Fault::new("the row is from another table"))
}

impl Sink for CopySink {
    fn write(&mut self, _: &mut Output, row: Row<'_>) -> Result<(), Fault> {
        let (source, values) = (source(row.reader)?.1, row.values.as_dense().unwrap_or_default());
        if row.added.is_some() {
            let cell = |column: usize| {
                let field =
                    if row.changed[column] { Field::Value(column) } else { Field::Label(column) };
                (
                    source.position(column).1,
                    row.cell(field, values).into_owned(),
                    row.changed[column],
                )
            };
            self.added.push((0..values.len()).map(cell).collect());
            return Ok(());
        }
        self.places.resize(self.added.len(), source.position(0).0);
        self.is_faithful |= !row.is_replaced;
        self.next_row = source.position(0).0 + 1;
        for column in (0..values.len()).filter(|&column| row.changed[column]) {
            let (position, value) = (source.position(column), values[column]);
            self.edits.push(Edit {
                position,
                value: Label::of_number(value),
                is_shaded: !value.is_nan() && is_filled(row, column),
            });
        }
        Ok(())
    }

    fn finish(
        mut self: Box<Self>,
        output: &mut Output,
        reader: Option<&TableReader>,
    ) -> Result<(), Fault> {
        let (reader, source) = source(reader)?;
        self.places.resize(self.added.len(), self.next_row);
        let mut package = source.is_xlsx.then(|| Package::open(&source.file)).transpose()?;
        let fits = package.as_mut().map(Package::extension).transpose()? == Some(&output.extension);
        let edits = self.all_edits()?;
        let copy =
            |package: Package| package.copy(&source.sheet.name, &edits, &self.places, output);
        let losses = match package.filter(|_| fits).map(copy).transpose()?.flatten() {
            Some(losses) => {
                if self.is_faithful && !edits.is_empty() && !source.sheet.references.is_empty() {
                    output.notes.push(
                        "formulas keep their old results until the copy is recalculated, which \
                         Excel does on opening, and LibreOffice on Ctrl+Shift+F9"
                            .into(),
                    );
                }
                losses
            }
            None => {
                refuse_macros(output)?;
                fresh::save(guarded(|| self.rebuild(source, &edits))?, output)?;
                vec![
                    "anything but the values of its cells: no formulas, formats, charts or macros"
                        .into(),
                ]
            }
        };
        if losses.is_empty() {
            return Ok(());
        }
        let losses = losses.join(", or ");
        if output.replaces(reader) {
            return Err(Fault::new(format!(
                "the copy would not keep {losses}, so it does not replace the input; choose another name"
            )));
        }
        // A table of other values is not meant to stand in for the workbook.
        if self.is_faithful {
            output.notes.push(format!("the copy of the workbook does not keep {losses}").into());
        }
        Ok(())
    }
}

impl CopySink {
    /// The changed cells and those of the new rows, where the copy has them, in rising order.
    fn all_edits(&mut self) -> Result<Vec<Edit>, Fault> {
        let mut edits = std::mem::take(&mut self.edits);
        edits.iter_mut().for_each(|edit| edit.position.0 = moved(edit.position.0, &self.places));
        for ((place, cells), earlier) in self.places.iter().zip(self.added.drain(..)).zip(0..) {
            let edit = |(column, value, is_shaded)| Edit {
                position: (place + earlier, column),
                value,
                is_shaded,
            };
            edits.extend(cells.into_iter().map(edit));
        }
        edits.sort_by_key(|edit| edit.position);
        fresh::check_room((moved(self.next_row.saturating_sub(1), &self.places), 0))?;
        Ok(edits)
    }

    /// The values of every sheet.
    fn rebuild(&self, source: &SheetSource, edits: &[Edit]) -> Result<Vec<FreshSheet>, Fault> {
        let (mut book, mut sheets) = (Book::open(&source.file)?, Vec::new());
        for (name, is_shown) in book.names() {
            let is_read = name == source.sheet.name;
            let other = (!is_read).then(|| book.load(&name)).transpose()?;
            let (places, edits) =
                if is_read { (&self.places[..], edits) } else { Default::default() };
            let mut fresh = FreshSheet::named(&name, is_shown || is_read);
            for ((row, column), value) in &other.as_ref().unwrap_or(&source.sheet).cells {
                let position = (moved(*row, places), *column);
                let label = match value {
                    _ if edits.binary_search_by_key(&position, |edit| edit.position).is_ok() => {
                        continue;
                    }
                    Value::Number(number) => Label::Float(*number),
                    Value::Text(text) | Value::Error(text) => Label::Text((**text).into()),
                    Value::Other(label) => (**label).clone(),
                    Value::Uncalculated => continue,
                };
                fresh.put(position, &label, false)?;
            }
            for edit in edits {
                fresh.put(edit.position, &edit.value, edit.is_shaded)?;
            }
            sheets.push(fresh);
        }
        Ok(sheets)
    }
}
