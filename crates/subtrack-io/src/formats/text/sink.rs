//! Writes text: a copy that keeps every byte but those of its gaps, or a table spelled anew.

use std::borrow::Cow;
use std::io::Write;

use super::TextSource;
use crate::error::Fault;
use crate::formats::{Created, Field, Shape, Sink, densify};
use crate::write::output::{Output, extension};
use crate::{Sample, Separator, TableReader};

struct TextSink {
    style: Style,
    separator: u8,
    width: usize,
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
    Ok(Box::new(TextSink { style, separator, width: shape.width(), dense: vec![], bytes }))
}

impl Sink for TextSink {
    fn write(
        &mut self,
        output: &mut Output,
        reader: Option<&TableReader>,
        values: Sample<'_>,
    ) -> Result<(), Fault> {
        let Self { style, separator, width, dense, bytes } = self;
        let values = densify(values, *width, dense);
        bytes.clear();
        match (style, reader.and_then(TableReader::source_as::<TextSource>)) {
            (Style::Same, Some(text)) => patch(text, &text.values, values, bytes),
            (Style::Converted, Some(text)) => convert(text, values, *separator, bytes),
            (Style::Spelled(fields), _) => spell(fields, reader, values, *separator, bytes),
            (_, None) => return Err(Fault::new("the row is from another table")),
        }
        Ok(output.write_all(bytes)?)
    }

    fn finish(
        self: Box<Self>,
        output: &mut Output,
        reader: Option<&TableReader>,
    ) -> Result<(), Fault> {
        if let (Style::Same, Some(text)) =
            (self.style, reader.and_then(TableReader::source_as::<TextSource>))
        {
            output.write_all(&text.comments)?;
        }
        Ok(())
    }
}

fn spell(
    fields: &[Field],
    reader: Option<&TableReader>,
    values: &[f64],
    separator: u8,
    bytes: &mut Vec<u8>,
) {
    for &field in fields {
        match field {
            Field::Label(column) => {
                push_fields(bytes, reader.iter().map(|reader| reader.spelled(column)), separator);
            }
            Field::Value(index) => {
                if !values[index].is_nan() {
                    push_number(bytes, values[index]);
                } else if separator == b' ' || values.len() == 1 {
                    bytes.extend(b"NaN");
                }
                bytes.push(separator);
            }
        }
    }
    end_line(bytes);
}

/// The record's own bytes, except in the cells that were filled.
fn patch(text: &TextSource, observed: &[f64], row: &[f64], bytes: &mut Vec<u8>) {
    let record = text.record();
    let commas = text.has_decimal_commas();
    let quote: &[u8] = if commas && text.separator() == Separator::Comma { b"\"" } else { b"" };
    bytes.extend(&text.comments);
    let mut copied = 0;
    for (column, (old, new)) in observed.iter().zip(row).enumerate() {
        if old.is_nan() && !new.is_nan() {
            let span = record.span(column);
            bytes.extend(&record.bytes[copied..span.start]);
            copied = span.end;
            bytes.extend(quote);
            let start = bytes.len();
            push_number(bytes, *new);
            if commas && let Some(point) = bytes[start..].iter_mut().find(|byte| **byte == b'.') {
                *point = b',';
            }
            bytes.extend(quote);
        }
    }
    bytes.extend(&record.bytes[copied..]);
    bytes.extend(text.line_end);
}

fn convert(text: &TextSource, row: &[f64], separator: u8, bytes: &mut Vec<u8>) {
    let cells = row.iter().enumerate().map(|(column, &value)| {
        let cell = text.record().cell(column);
        if value.is_nan() || fast_float2::parse(&cell).is_ok_and(|plain: f64| plain == value) {
            return cell;
        }
        let mut number = Vec::new();
        push_number(&mut number, value);
        Cow::Owned(number)
    });
    push_fields(bytes, cells, separator);
    end_line(bytes);
}

/// The shortest text that reads back as the same number.
pub(crate) fn push_number(bytes: &mut Vec<u8>, value: f64) {
    bytes.extend(zmij::Buffer::new().format(value).as_bytes());
}

/// Appends each field, quoted where a reader needs it, with a separator after it.
fn push_fields(bytes: &mut Vec<u8>, fields: impl Iterator<Item = impl AsRef<[u8]>>, separator: u8) {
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
fn end_line(bytes: &mut Vec<u8>) {
    bytes.pop();
    bytes.push(b'\n');
}
