//! Delimited text. Its form is detected from the first lines, and every later row is held to it.

mod head;
mod labels;
mod layout;
mod number;
mod numeric_header;
mod plain;
mod records;
mod rows;

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use head::{Head, Line};
use labels::Kind;
use layout::Layout;
use number::Notation;
pub(crate) use records::{Record, Records};
use rows::Role;

use super::columns::Heading;
use super::input::{Bytes, Decoded};
use super::markers::Markers;
use super::{list, quote};
use crate::error::Fault;
use crate::{Decimal, ReadOptions, Separator};

pub(crate) struct TextSource {
    records: Records<Bytes>,
    notation: Notation,
    /// The first rows, until the variables are known.
    first_rows: Vec<Line>,
    /// The header's cells, one for each column.
    header: Option<Vec<Vec<u8>>>,
    roles: Vec<Role>,
    values: Vec<f64>,
    /// Never set on a live stream, where every line is owed an answer.
    starts_with_label: bool,
    /// Whether a row labelled "Total" or so has been noted.
    has_total: bool,
    /// The comment lines between the last row and this one, or the end.
    pub comments: Vec<u8>,
    /// Everything above the first row.
    pub preamble: Vec<u8>,
    pub line_end: &'static [u8],
    pub byte_order_mark: bool,
}

pub(super) fn decode_name(bytes: &[u8]) -> String {
    number::decode(bytes).trim_matches(number::is_padding).to_owned()
}

impl TextSource {
    pub(super) fn new(
        text: Decoded,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Result<(Self, Heading), Fault> {
        let markers = Markers::new(&options.na);
        let mut input = text.bytes;
        let (mut head, separator, mut lines, mut layout) =
            look_ahead(&mut input, options, &markers)?;
        notes.append(&mut layout.notes);
        let header = layout.header.map(|header| header_cells(&lines[header].record, &layout));
        if let Some(name) = header.iter().flatten().find(|name| str::from_utf8(name).is_err()) {
            notes.push(format!(
                "the header is not UTF-8, so it is read as windows-1252, as in {}; if that is \
                 wrong, name the encoding with --encoding",
                quote(&decode_name(name))
            ));
        }
        let first_rows = lines.split_off(layout.start);
        let Some(first) = first_rows.first().map(|row| &row.record) else {
            return Err(Fault::new(
                "there is no row of numbers; if the table has some, see --separator and --no-header",
            ));
        };
        let mut heading = Heading {
            format: format!("text, {separator}-separated"),
            width: layout.width,
            names: header.as_ref().map(|cells| cells.iter().map(|c| decode_name(c)).collect()),
            labels: vec![],
        };
        if let Some(encoding) = text.encoding {
            heading.format += &format!(", {}", encoding.name());
        }
        heading.format += if header.is_some() { ", with a header" } else { ", no header" };
        find_labels(&mut heading, &first_rows, options, notes)?;
        heading.width -= trailing_separators(&heading, &layout, &head, options, notes);
        heading.labels.retain(|&label| label < heading.width);

        let line_end: &[u8] = if head.has_crlf() { b"\r\n" } else { b"\n" };
        let rows = head.bytes.split_off(first.offset);
        let mut records =
            Records::new(Box::new(Cursor::new(rows).chain(input)) as Bytes, separator);
        records.line = first.line;
        let (decimal, grouped) = (options.decimal, options.decimal.is_some());
        let source = Self {
            records,
            notation: Notation { decimal, grouped, separator, markers },
            first_rows,
            header,
            roles: vec![],
            values: vec![f64::NAN; heading.width],
            starts_with_label: !options.live && heading.labels.first() == Some(&0),
            has_total: false,
            comments: vec![],
            preamble: head.bytes,
            line_end,
            byte_order_mark: text.byte_order_mark,
        };
        Ok((source, heading))
    }

    /// Prepares to parse `variables`, and settles the decimal mark from them.
    pub(super) fn assign_roles(
        &mut self,
        heading: &mut Heading,
        variables: &[usize],
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Result<(), Fault> {
        let rows = std::mem::take(&mut self.first_rows);
        let detected = options.columns.is_empty() && options.model.is_none();
        self.roles = vec![Role::Label; heading.width];
        for &column in heading.labels.iter().filter(|_| detected) {
            self.roles[column] = Role::of_label(column, &rows);
        }
        let unobserved = options.model.as_ref().map_or(&[][..], |model| &model.unobserved);
        for (position, &column) in variables.iter().enumerate() {
            let is_open = detected || unobserved.binary_search(&position).is_ok();
            let has_numbers = || rows.iter().any(|row| row.cell(column).value().is_some());
            self.roles[column] = if is_open && !has_numbers() { Role::Blank } else { Role::Number };
        }
        let declared = heading.resolve(&options.labels, "--labels")?;
        for (role, _) in self.roles.iter_mut().zip(declared).filter(|(_, declared)| *declared) {
            *role = Role::Label;
        }
        if self.notation.decimal.is_none() {
            head::detect_decimal(&mut self.notation, &rows, variables, notes)?;
        }
        if self.has_decimal_commas() {
            heading.format += ", decimal commas";
        }
        Ok(())
    }

    pub fn record(&self) -> &Record {
        &self.records.record
    }

    pub fn separator(&self) -> Separator {
        self.records.separator
    }

    pub fn has_decimal_commas(&self) -> bool {
        self.notation.decimal == Some(Decimal::Comma)
    }

    pub fn header(&self) -> Option<&[Vec<u8>]> {
        self.header.as_deref()
    }

    pub(super) fn header_cell(&self, column: usize) -> Option<Vec<u8>> {
        self.header()?.get(column).cloned()
    }

    pub(super) fn values(&self) -> &[f64] {
        &self.values
    }
}

/// Reads as far as detection needs: on a live stream, just to the end of the first row.
fn look_ahead(
    input: &mut Bytes,
    options: &ReadOptions,
    markers: &Markers,
) -> Result<(Head, Separator, Vec<Line>, Layout), Fault> {
    let mut head = Head::default();
    loop {
        head.grow(input, options.skip)?;
        if !(options.live || head.is_full()) {
            continue;
        }
        let separator = options.separator.unwrap_or_else(|| head.separator(markers));
        let lines = head.lines(separator, options, markers)?;
        if !(head.is_full() || layout::ends_in_a_row(&lines, options)) {
            continue;
        }
        match Layout::detect(&lines, separator, options)? {
            Some(layout) if head.is_full() || layout.start < lines.len() => {
                return Ok((head, separator, lines, layout));
            }
            None if head.is_full() => return Err(Fault::new("the table is empty")),
            _ => {}
        }
    }
}

fn header_cells(record: &Record, layout: &Layout) -> Vec<Vec<u8>> {
    let cell = |column: usize| match column.checked_sub(usize::from(layout.shifted)) {
        None => vec![],
        Some(field) => match &*record.cell(field) {
            [b'#', name @ ..] if field == 0 && !name.is_empty() => name.trim_ascii().to_vec(),
            name => name.to_vec(),
        },
    };
    (0..layout.width).map(cell).collect()
}

fn find_labels(
    heading: &mut Heading,
    first_rows: &[Line],
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<(), Fault> {
    let is_row = |row: &&Line| row.cells.len() >= heading.width && !row.record.is_remark();
    // Spreadsheets leave rows of bare separators, which say nothing of any column.
    let rows: Vec<&Line> = first_rows.iter().filter(is_row).filter(|row| row.used > 0).collect();
    let declared = heading.resolve(&options.labels, "--labels")?;
    let mut remarks: BTreeMap<String, Vec<usize>> = BTreeMap::new();
    for column in (0..heading.width).filter(|&column| !declared[column]) {
        let (kind, remark) = labels::classify(column, heading.names.as_deref(), &rows);
        if let Kind::Label = kind {
            heading.labels.push(column);
        }
        if let Some(remark) = remark {
            remarks.entry(remark).or_default().push(column);
        }
    }
    let by_name =
        heading.names.is_some() && options.model.as_ref().is_some_and(|m| m.names.is_some());
    if options.columns.is_empty() && !by_name {
        notes.extend(remarks.into_iter().take(20).map(|(remark, columns)| {
            let each = if columns.len() > 1 { ": each" } else { "" };
            format!("{}{each} {remark}", list(columns.into_iter().map(|c| heading.describe(c))))
        }));
    }
    Ok(())
}

/// How many of the last fields are no columns. Without a header they may be columns whose values
/// come later, so they go only if the whole text was seen, or the model has no room for them.
fn trailing_separators(
    heading: &Heading,
    layout: &Layout,
    head: &Head,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> usize {
    match &options.model {
        _ if !options.columns.is_empty() || !options.labels.is_empty() => 0,
        Some(model) => {
            let variables = heading.width - heading.labels.len();
            variables.saturating_sub(model.dimension).min(layout.blank_tail)
        }
        None if head.complete && layout.blank_tail > 0 => {
            notes.push(format!(
                "every row ends in a separator, which is not taken for a column; if it is one, \
                 pass --columns 1:{}",
                heading.width
            ));
            layout.blank_tail
        }
        None => 0,
    }
}
