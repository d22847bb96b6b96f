//! From the first lines to a source that is ready for its rows.

use std::borrow::Cow;

use std::io::{Cursor, Read};

use super::ahead::Feed;
use super::asides::Pattern;
use super::cells::Role;
use super::hashes::Hashes;
use super::head::{self, Head, Line};
use super::labels;
use super::layout::{self, Layout};
use super::number::{self, Cell, Notation};
use super::records::{Record, Records};
use super::rows::Noted;
use super::skipped::Skipped;
use super::{annotations, decode_name};
use crate::error::Fault;
use crate::formats::Source;
use crate::message::say;
use crate::read::columns::Heading;
use crate::read::input::{Bytes, Input};
use crate::read::markers::{Codes, Markers};
use crate::read::quote;
use crate::{Decimal, Hint, Label, Message, ReadOptions, Sample, Separator};

pub(crate) struct TextSource {
    pub(super) records: Records<Feed>,
    /// The threads that may parse, until they have been started.
    pub(super) threads: usize,
    pub(super) notation: Notation,
    /// The first rows, until the variables are known.
    first_rows: Vec<Line>,
    /// The header's cells, one for each column.
    header: Option<Vec<Vec<u8>>>,
    pub(super) roles: Vec<Role>,
    /// For each column, whether its first rows hold only numbers that lose nothing as such.
    is_numeric: Vec<bool>,
    pub(super) values: Vec<f64>,
    pub(super) withheld: Vec<usize>,
    /// The columns of the current row that have a flag, each with it.
    pub(super) flags: Vec<(usize, String)>,
    pub(super) codes: Codes,
    pub(super) hashes: Hashes,
    pub(super) pattern: Pattern,
    /// Whether the first rows have cells such as `25.1 p` among their numbers.
    pub(super) is_annotated: bool,
    /// Whether each row has a label. Never set on a live stream, where every line is owed an answer.
    pub(super) is_labelled: bool,
    /// Whether bare separators may yet turn out to be padding at the end, in a table without labels.
    pub(super) may_be_padded: bool,
    /// Whether a blank line between two rows is one too, as it is in a single column.
    pub(super) has_blank_rows: bool,
    /// The record that waits behind such lines, and the number of the next of them.
    pub(super) waiting: Option<(Record, u64)>,
    pub(super) noted: Noted,
    /// The lines between the last row and this one, or the end, that are set aside.
    pub(super) asides: Vec<Record>,
    pub(super) skipped: Skipped,
    /// How many empty fields the first row has past the last column.
    pub(super) spare_fields: usize,
    /// Those lines as they were, with the comments among them.
    pub comments: Vec<u8>,
    /// Everything between the skipped lines and the first row.
    pub preamble: Vec<u8>,
    pub line_end: &'static [u8],
    pub byte_order_mark: bool,
}

impl TextSource {
    pub fn new(
        text: Input,
        options: &ReadOptions,
        notes: &mut Vec<Message>,
    ) -> Result<(Self, Heading), Fault> {
        let markers = Markers::new(&options.na);
        let mut input = text.bytes;
        let skipped = Skipped::read(&mut input, options.skip)?;
        let Start { mut head, separator, mut lines, mut layout, hashes, is_annotated } =
            look_ahead(&mut input, options, &markers)?;
        notes.append(&mut layout.notes);
        let header = layout.header.as_ref().map(|line| header_cells(&line.record, &layout));
        if let Some(name) = header.iter().flatten().find(|name| str::from_utf8(name).is_err()) {
            notes.push(say![
                format!(
                    "the header is not UTF-8, so it is read as windows-1252, as in {}; if that \
                     is wrong, name the encoding with ",
                    quote(&decode_name(name))
                ),
                Hint::Encoding(None)
            ]);
        }
        let mut first_rows = lines.split_off(layout.start);
        let Some(first) = first_rows.first().map(|row| row.record.clone()) else {
            return Err(Fault::new(say![
                "there is no row of numbers; if the table has some, see ",
                Hint::Separator,
                " and ",
                Hint::Header(false)
            ]));
        };
        let mut heading = Heading {
            format: format!("text, {separator}-separated"),
            width: layout.width,
            names: header.as_ref().map(|cells| cells.iter().map(|c| decode_name(c)).collect()),
            labels: vec![],
            first_stored: 0,
        };
        if let Some(encoding) = text.encoding {
            heading.format += &format!(", {}", encoding.name());
        }
        heading.format += if header.is_some() { ", with a header" } else { ", no header" };
        // The reader remarks on a code that names no column.
        let codes = Codes::new(&heading, options, &mut vec![]);
        for row in first_rows.iter_mut().filter(|_| !codes.is_empty()) {
            for column in 0..row.cells.len() {
                if codes
                    .of(column)
                    .any(|code| code.has_word(&decode_name(&row.record.cell(column))))
                {
                    row.set(column, Cell::Missing);
                }
            }
        }
        let mut pattern = Pattern::default();
        if !options.live {
            pattern = Pattern::new(&first_rows, layout.header.as_ref(), layout.width);
            // There the lines are variables, and a total is as good as any.
            if !(options.transpose || options.is_upright) {
                pattern.expect_totals(&first_rows, head.complete);
            }
        }
        let mut follows_break = false;
        first_rows.retain(|row| {
            let is_aside = !row.record.is_remark() && pattern.excludes(row, follows_break);
            follows_break = is_aside || row.used == 0;
            !is_aside
        });
        find_labels(&mut heading, &first_rows, options, notes)?;
        heading.width -= trailing_separators(&heading, &layout, &head, options, notes);
        heading.labels.retain(|&label| label < heading.width);

        let line_end: &[u8] = if head.has_crlf(&first) { b"\r\n" } else { b"\n" };
        let rows = head.bytes.split_off(first.offset);
        let mut records =
            Records::new(Feed::new(Box::new(Cursor::new(rows).chain(input))), separator);
        records.line = first.line;
        let (decimal, grouped) = (options.decimal, options.decimal.is_some());
        let is_labelled =
            !options.live && (heading.labels.first() == Some(&0) || pattern.key.is_some());
        let source = Self {
            may_be_padded: !options.live && !is_labelled && header.is_some() && heading.width > 1,
            has_blank_rows: !options.live && heading.width == 1 && !pattern.has_blanks,
            waiting: None,
            threads: 1,
            records,
            notation: Notation { decimal, grouped, separator, markers },
            first_rows,
            header,
            roles: vec![],
            is_numeric: vec![],
            values: vec![f64::NAN; heading.width],
            withheld: vec![],
            flags: vec![],
            codes,
            hashes,
            pattern,
            is_annotated,
            is_labelled,
            noted: Noted::default(),
            asides: vec![],
            skipped,
            spare_fields: first.len().saturating_sub(heading.width),
            comments: vec![],
            preamble: head.bytes,
            line_end,
            byte_order_mark: text.byte_order_mark,
        };
        Ok((source, heading))
    }

    pub fn record(&self) -> &Record {
        &self.records.record
    }

    /// The flag in a cell of the current row, with the space before it.
    pub(super) fn flag(&self, column: usize) -> Option<&str> {
        let at = self.flags.binary_search_by_key(&column, |flag| flag.0).ok()?;
        Some(&self.flags[at].1)
    }

    pub fn separator(&self) -> Separator {
        self.records.separator
    }

    pub fn has_decimal_commas(&self) -> bool {
        self.notation.decimal == Some(Decimal::Comma)
    }
}

impl Source for TextSource {
    /// Prepares to parse `variables`, and settles the decimal mark from them.
    fn prepare(
        &mut self,
        heading: &mut Heading,
        variables: &[usize],
        options: &ReadOptions,
        notes: &mut Vec<Message>,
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
        let declared = heading.resolve(&options.labels, &Hint::Labels(None))?;
        for (role, _) in self.roles.iter_mut().zip(declared).filter(|(_, declared)| *declared) {
            *role = Role::Label;
        }
        let is_numeric = |column: usize| {
            let mut rows = rows.iter().filter(|row| !row.record.is_remark());
            matches!(self.roles[column], Role::Label)
                && rows.all(|row| {
                    !matches!(typed(&row.record.cell(column), &self.notation), Label::Text(_))
                })
        };
        self.is_numeric = (0..heading.width).map(is_numeric).collect();
        if self.notation.decimal.is_none() {
            head::detect_decimal(&mut self.notation, &rows, variables, notes)?;
        }
        if self.has_decimal_commas() {
            heading.format += ", decimal commas";
        }
        Ok(())
    }

    fn advance(&mut self, heading: &Heading, notes: &mut Vec<Message>) -> Result<bool, Fault> {
        self.next_row(heading, notes)
    }

    fn allow_threads(&mut self, threads: usize) {
        self.threads = threads;
    }

    fn row(&self) -> Sample<'_> {
        Sample::dense(&self.values)
    }

    fn label(&self, column: usize) -> Label<'_> {
        match self.record().cell(column) {
            text if text.is_empty() => Label::Null,
            text if self.is_numeric[column] => typed(&text, &self.notation).into_owned(),
            Cow::Borrowed(text) => Label::Text(number::decode(text)),
            Cow::Owned(text) => Label::Text(number::decode(&text).into_owned().into()),
        }
    }

    fn spelling(&self, column: usize) -> Option<Cow<'_, [u8]>> {
        Some(self.record().cell(column))
    }

    fn name_spelling(&self, column: usize) -> Option<&[u8]> {
        Some(self.header.as_ref()?.get(column)?)
    }

    fn withheld(&self) -> &[usize] {
        &self.withheld
    }

    fn asides(&self) -> Vec<Vec<Label<'_>>> {
        let cell = |text: Cow<'_, [u8]>| match text.is_empty() {
            true => Label::Null,
            false => Label::Text(number::decode(&text).into_owned().into()),
        };
        let cells = |line: &Record| (0..line.len()).map(|field| cell(line.cell(field))).collect();
        self.asides.iter().map(cells).collect()
    }

    fn checks_values(&self) -> bool {
        true
    }
}

/// A label in a column of numbers. One with leading zeros, such as a postcode, stays text.
fn typed<'a>(bytes: &'a [u8], notation: &Notation) -> Label<'a> {
    let text = number::decode(bytes);
    let is_plain = |byte: &u8| byte.is_ascii_digit() || b"-.,".contains(byte);
    if Markers::is_usual(bytes) {
        return Label::Null;
    } else if matches!(bytes, [b'0', b'0'..=b'9', ..]) || !bytes.iter().all(is_plain) {
        return Label::Text(text);
    }
    let fraction = match notation.decimal {
        Some(Decimal::Comma) if !text.contains('.') => text.replace(',', ".").parse().ok(),
        Some(Decimal::Comma) => None,
        _ => text.parse().ok().filter(|_| text.contains('.')),
    };
    text.parse()
        .ok()
        .map(Label::Integer)
        .or(fraction.map(Label::Float))
        .unwrap_or(Label::Text(text))
}

/// The first lines, and what they show.
struct Start {
    head: Head,
    separator: Separator,
    lines: Vec<Line>,
    layout: Layout,
    hashes: Hashes,
    is_annotated: bool,
}

/// Reads as far as detection needs: on a live stream, just to the end of the first row.
fn look_ahead(input: &mut Bytes, options: &ReadOptions, markers: &Markers) -> Result<Start, Fault> {
    let mut head = Head::after(options.skip);
    loop {
        head.grow(input)?;
        if !(options.live || head.is_full()) {
            continue;
        }
        let separator = options.separator.unwrap_or_else(|| head.separator(markers));
        let mut lines = head.lines(separator, options, markers)?;
        let hashes = Hashes::settle(&mut lines, !head.is_full(), markers);
        let is_annotated = annotations::resolve(&mut lines, markers);
        if !(head.is_full() || layout::ends_in_a_row(&lines, options)) {
            continue;
        }
        match Layout::detect(&lines, separator, options)? {
            Some(layout) if head.is_full() || layout.start < lines.len() => {
                return Ok(Start { head, separator, lines, layout, hashes, is_annotated });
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
            // The sign makes the line a comment, unless it means "number".
            [b'#', name @ ..]
                if field == 0
                    && record.is_remark()
                    && !name.is_empty()
                    && !name.starts_with(b" of ") =>
            {
                name.trim_ascii().to_vec()
            }
            name => name.to_vec(),
        },
    };
    (0..layout.width).map(cell).collect()
}

fn find_labels(
    heading: &mut Heading,
    first_rows: &[Line],
    options: &ReadOptions,
    notes: &mut Vec<Message>,
) -> Result<(), Fault> {
    let is_row = |row: &&Line| row.cells.len() >= heading.width && !row.record.is_remark();
    // Spreadsheets leave rows of bare separators, which say nothing of any column.
    let rows: Vec<&Line> = first_rows.iter().filter(is_row).filter(|row| row.used > 0).collect();
    let declared = heading.resolve(&options.labels, &Hint::Labels(None))?;
    let classify = |column| labels::classify(column, heading.names.as_deref(), &rows);
    let kinds = (0..heading.width).filter(|&c| !declared[c]).map(|c| (c, classify(c))).collect();
    labels::remark_on_columns(heading, kinds, options, notes);
    Ok(())
}

/// How many of the last fields are no columns. Without a header they may be columns whose values
/// come later, so they go only if the whole text was seen, or the model has no room for them.
fn trailing_separators(
    heading: &Heading,
    layout: &Layout,
    head: &Head,
    options: &ReadOptions,
    notes: &mut Vec<Message>,
) -> usize {
    match &options.model {
        _ if !options.columns.is_empty() || !options.labels.is_empty() => 0,
        Some(model) => {
            let variables = heading.width - heading.labels.len();
            variables.saturating_sub(model.dimension).min(layout.blank_tail)
        }
        None if head.complete && layout.blank_tail > 0 => {
            notes.push(say![
                "every row ends in a separator, which is not taken for a column; if it is one, \
                 pass ",
                Hint::Columns(Some(format!("1:{}", heading.width)))
            ]);
            layout.blank_tail
        }
        None => 0,
    }
}
