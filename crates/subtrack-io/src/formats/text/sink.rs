//! Writes text: a copy that keeps every byte but those of its gaps, or a table spelled anew.

use std::borrow::Cow;
use std::io::Write;

use super::TextSource;
use super::cells::Role;
use crate::error::Fault;
use crate::formats::{Created, Field, Row, Shape, Sink, densify};
use crate::write::output::{Output, extension};
use crate::{Separator, TableReader};

struct TextSink {
    style: Style,
    separator: u8,
    width: usize,
    /// Whether it copies a table, and not a bare array.
    is_table: bool,
    dense: Vec<f64>,
    bytes: Vec<u8>,
}

enum Style {
    /// Text as it came.
    Same,
    /// The cells of a text, with another separator and decimal points.
    Converted,
    Spelled(Vec<Field>),
}

pub(super) fn create(shape: Shape<'_>, output: &mut Output) -> Created {
    let wanted = match output.extension.as_str() {
        "csv" => Some(b','),
        "tsv" | "tab" => Some(b'\t'),
        "txt" | "dat" => Some(b' '),
        _ => None,
    };
    let (separator, mut bytes) = (wanted.unwrap_or(b','), vec![]);
    let style = if let Shape::Copy { reader } = shape
        && let Some(text) = reader.source_as::<TextSource>()
    {
        if text.byte_order_mark && output.is_file() {
            bytes.extend("\u{feff}".as_bytes());
        }
        let own = text.separator();
        let is_same = wanted.is_none_or(|wanted| wanted == own.byte())
            || output.extension == extension(reader.name().as_ref()).0
            || (separator == b',' && own == Separator::Semicolon);
        if is_same {
            output.write_all(&std::mem::take(&mut bytes))?;
            text.skipped.copy_to(output)?;
            bytes.extend(&text.preamble);
            Style::Same
        } else {
            Style::Converted
        }
    } else {
        Style::Spelled(shape.fields())
    };
    if let Some(names) = shape.names().filter(|_| !matches!(style, Style::Same)) {
        push_fields(&mut bytes, names.iter(), separator);
        end_line(&mut bytes);
    }
    output.write_all(&bytes)?;
    let is_table = matches!(shape, Shape::Copy { reader } if !reader.source().is_matrix());
    Ok(Box::new(TextSink {
        style,
        separator,
        width: shape.width(),
        is_table,
        dense: vec![],
        bytes,
    }))
}

impl Sink for TextSink {
    fn write(&mut self, output: &mut Output, row: Row<'_>) -> Result<(), Fault> {
        self.bytes.clear();
        if row.added.is_none() {
            self.push_asides(row.reader);
        }
        let Self { style, separator, width, is_table, dense, bytes } = self;
        let values = densify(row.values, *width, dense);
        let plain = Spelling { separator: *separator, has_commas: false, is_table: *is_table };
        let text = row.reader.and_then(TableReader::source_as::<TextSource>);
        match (style, text) {
            (Style::Spelled(fields), _) => plain.spell(fields, row, values, bytes),
            (_, None) => return Err(Fault::new("the row is from another table")),
            (Style::Same, Some(text)) => {
                let (separator, has_commas) = (text.separator().byte(), text.has_decimal_commas());
                let own = Spelling { separator, has_commas, ..plain };
                if row.added.is_some() {
                    own.spell(&added_fields(row), row, values, bytes);
                    bytes.pop();
                    // Rows may end in separators, and all must be alike.
                    bytes.extend(std::iter::repeat_n(separator, text.spare_fields));
                } else {
                    own.patch(text, row, values, bytes);
                }
                bytes.extend(text.line_end);
            }
            (Style::Converted, _) if row.added.is_some() => {
                plain.spell(&added_fields(row), row, values, bytes)
            }
            (Style::Converted, Some(text)) => plain.convert(text, row, values, bytes),
        }
        Ok(output.write_on(text.and_then(|text| text.records.input.pool()), bytes)?)
    }

    fn finish(
        mut self: Box<Self>,
        output: &mut Output,
        reader: Option<&TableReader>,
    ) -> Result<(), Fault> {
        self.bytes.clear();
        self.push_asides(reader);
        Ok(output.write_all(&self.bytes)?)
    }
}

impl TextSink {
    /// In a copy, the lines between the last row and the reader's place.
    fn push_asides(&mut self, reader: Option<&TableReader>) {
        let Some(reader) = reader.filter(|_| self.is_table) else { return };
        if let (Style::Same, Some(text)) = (&self.style, reader.source_as::<TextSource>()) {
            return self.bytes.extend(&text.comments);
        }
        for cells in reader.source().asides() {
            push_fields(&mut self.bytes, cells.iter().map(ToString::to_string), self.separator);
            end_line(&mut self.bytes);
        }
    }
}

fn added_fields(row: Row<'_>) -> Vec<Field> {
    let field =
        |(c, is_value): (usize, &bool)| if *is_value { Field::Value(c) } else { Field::Label(c) };
    row.changed.iter().enumerate().map(field).collect()
}

#[derive(Clone, Copy)]
struct Spelling {
    separator: u8,
    has_commas: bool,
    is_table: bool,
}

impl Spelling {
    fn push_value(self, value: f64, is_alone: bool, bytes: &mut Vec<u8>) {
        if value.is_nan() {
            return bytes.extend(if self.separator == b' ' || is_alone {
                &b"NaN"[..]
            } else {
                b""
            });
        }
        let start = bytes.len();
        push_number(bytes, value);
        // A column of whole numbers must stay one for the next program.
        if self.is_table && bytes.ends_with(b".0") {
            bytes.truncate(bytes.len() - 2);
        }
        if self.has_commas
            && let Some(point) = bytes[start..].iter_mut().find(|byte| **byte == b'.')
        {
            *point = b',';
            if self.separator == b',' {
                bytes.insert(start, b'"');
                bytes.push(b'"');
            }
        }
    }

    fn spell(self, fields: &[Field], row: Row<'_>, values: &[f64], bytes: &mut Vec<u8>) {
        for &field in fields {
            match field {
                Field::Value(index) if !(values[index].is_nan() && row.is_withheld(index)) => {
                    match row.long_whole(index, values[index]) {
                        Some(whole) => bytes.extend(whole.to_string().bytes()),
                        None => self.push_value(values[index], values.len() == 1, bytes),
                    }
                    bytes.push(self.separator);
                }
                Field::Label(column) | Field::Value(column) => {
                    push_fields(bytes, [row.spelled(column)].into_iter(), self.separator);
                }
            }
        }
        end_line(bytes);
    }

    /// The record's own bytes, except in the cells that are changed.
    fn patch(self, text: &TextSource, row: Row<'_>, values: &[f64], bytes: &mut Vec<u8>) {
        let (record, mut copied) = (text.record(), 0);
        for column in (0..values.len()).filter(|&column| row.changed[column]) {
            let span = record.span(column);
            bytes.extend(&record.bytes[copied..span.start]);
            copied = span.end;
            self.push_value(values[column], values.len() == 1, bytes);
            if let Some(flag) = text.flag(column).filter(|_| !row.is_replaced) {
                bytes.extend(flag.bytes().filter(|byte| *byte != self.separator));
            }
        }
        bytes.extend(&record.bytes[copied..]);
    }

    fn convert(self, text: &TextSource, row: Row<'_>, values: &[f64], bytes: &mut Vec<u8>) {
        let cells = values.iter().enumerate().map(|(column, &value)| {
            let (cell, is_changed) = (text.record().cell(column), row.changed[column]);
            let is_kept = match value.is_nan() {
                true => {
                    !cell.is_empty() || matches!(text.roles[column], Role::Label | Role::Word(_))
                }
                false => fast_float2::parse(&cell).is_ok_and(|plain: f64| plain == value),
            };
            if is_kept && !is_changed {
                return cell;
            }
            let mut number = Vec::new();
            self.push_value(value, values.len() == 1, &mut number);
            let flag = text.flag(column).filter(|_| !(is_changed && row.is_replaced));
            number.extend(flag.unwrap_or_default().bytes());
            Cow::Owned(number)
        });
        push_fields(bytes, cells, self.separator);
        end_line(bytes);
    }
}

/// The shortest text that reads back as the same number.
pub(crate) fn push_number(bytes: &mut Vec<u8>, value: f64) {
    bytes.extend(zmij::Buffer::new().format(value).as_bytes());
}

/// Appends each field, quoted where a reader needs it, with a separator after it.
pub(crate) fn push_fields(
    bytes: &mut Vec<u8>,
    fields: impl Iterator<Item = impl AsRef<[u8]>>,
    separator: u8,
) {
    for field in fields {
        let field = field.as_ref();
        // Other separators are quoted too, so that nobody has to guess which one is meant.
        let needs_quotes = field.iter().any(|b| *b == separator || b"\",;\t|\r\n".contains(b))
            || field.trim_ascii().len() < field.len()
            || field.starts_with(b"#")
            || (field.is_empty() && separator == b' ');
        if !needs_quotes {
            bytes.extend(field);
        } else {
            bytes.push(b'"');
            for &byte in field {
                bytes.extend(std::iter::repeat_n(byte, 1 + usize::from(byte == b'"')));
            }
            bytes.push(b'"');
        }
        bytes.push(separator);
    }
}

/// Turns the last separator into the end of the line.
pub(crate) fn end_line(bytes: &mut Vec<u8>) {
    bytes.pop();
    bytes.push(b'\n');
}
