//! Finds the header and the first row among titles and comments.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use super::head::Line;
use super::number::Cell;
use super::{decode_name, numeric_header};
use crate::error::Fault;
use crate::message::say;
use crate::read::quote;
use crate::{Hint, Message, ReadOptions, Separator};

/// Where the parts of a table are among its first lines.
pub(super) struct Layout {
    pub header: Option<Line>,
    /// The first line of data, or the number of lines if there is none yet.
    pub start: usize,
    pub width: usize,
    /// The header has no name for the first column, as in R's `write.table`.
    pub shifted: bool,
    /// How many of the last columns have no name and no value so far.
    pub blank_tail: usize,
    pub notes: Vec<Message>,
}

/// What most rows look like.
pub(super) struct Body<'a> {
    pub lines: &'a [Line],
    /// The number of fields.
    span: usize,
    /// For each field, whether it has no more words than numbers.
    pub numeric: Vec<bool>,
}

impl<'a> Body<'a> {
    fn new(lines: &'a [Line]) -> Option<Self> {
        let content = || lines.iter().filter(|line| !line.record.is_remark());
        let needed = content().map(|line| line.numbers.min(2)).max()?;
        let typical: Vec<&Line> = match needed {
            0 => content().next_back().into_iter().collect(),
            _ => content().filter(|line| line.numbers >= needed).collect(),
        };
        // Among spans that are equally typical, the header's and then the earliest wins.
        let mut tallies: HashMap<usize, (usize, usize, Reverse<u64>)> = HashMap::new();
        for line in &typical {
            tallies.entry(line.cells.len()).or_insert((0, 0, Reverse(line.record.line))).0 += 1;
        }
        for line in content() {
            tallies.entry(line.cells.len()).and_modify(|tally| tally.1 += 1);
        }
        let span = tallies.into_iter().max_by_key(|(_, tally)| *tally)?.0;
        let mut balance = vec![0i32; span];
        for line in typical.iter().filter(|line| line.cells.len() == span) {
            for (balance, cell) in balance.iter_mut().zip(&line.cells) {
                *balance += i32::from(cell.value().is_some()) - i32::from(*cell == Cell::Word);
            }
        }
        Some(Self { lines, span, numeric: balance.iter().map(|balance| *balance >= 0).collect() })
    }

    pub fn fits(&self, line: &Line) -> bool {
        line.cells.len() + 1 >= self.span && line.used <= self.span
    }

    /// The words that stand where rows have numbers.
    pub fn stray_words(&self, line: &Line) -> usize {
        let count = |numeric: &[bool]| {
            line.cells.iter().zip(numeric).filter(|(cell, n)| **n && **cell == Cell::Word).count()
        };
        let short = line.cells.len() + 1 == self.span;
        count(&self.numeric).max(if short { count(&self.numeric[1..]) } else { 0 })
    }

    fn could_be_names(&self, line: &Line, numeric_columns: usize) -> bool {
        let stray = self.stray_words(line);
        self.fits(line)
            && (stray > 0 || (numeric_columns == 0 && line.words > 0))
            && line.words >= numeric_columns.min(2)
            && 2 * (line.words + line.numbers) > numeric_columns
            && (line.numbers == 0
                || (stray >= line.numbers.max(2) && line.has_distinct_words() && line.has_a_name()))
    }

    fn could_be_data(&self, line: &Line) -> bool {
        let whole = line.cells.len() >= self.span || line.words == 0;
        !line.record.is_remark()
            && (line.numbers > line.words
                || (self.fits(line) && whole && self.stray_words(line) == 0)
                || (line.cells.len() == self.span
                    && line.numbers > 0
                    && line.used >= self.span.min(3)))
    }
}

impl Layout {
    /// `None` if there are only comments.
    pub fn detect(
        lines: &[Line],
        separator: Separator,
        options: &ReadOptions,
    ) -> Result<Option<Self>, Fault> {
        let Some(body) = Body::new(lines) else { return Ok(None) };
        let mut notes = Vec::new();
        let (header, start) = locate(&body, separator, options, &mut notes);
        let rows = || lines[start..].iter().filter(|l| body.fits(l) && !l.record.is_remark());
        let used = rows().map(|line| line.used).max().unwrap_or(0);
        // NumPy sets the sign apart, where it is a field of its own.
        let header_line = header.map(|header| match &lines[header] {
            line if separator == Separator::Space
                && line.record.raw(0) == b"#"
                && line.cells.len() > body.span =>
            {
                line.without_first()
            }
            line => line.clone(),
        });
        let names = header_line.as_ref();
        let shifted = names.is_some_and(|n| n.cells.len() + 1 == body.span && used > n.used);
        let width = match names {
            Some(names) if shifted && !has_row_names(rows()) => return Err(misfit(names, &body)),
            Some(names) if !body.fits(names) => return Err(misfit(names, &body)),
            Some(names) => used.max(names.used + usize::from(shifted)).max(1),
            None => body.span,
        };
        if let Some(names) = names.filter(|_| shifted) {
            notes.push(
                format!(
                    "the header on line {} is one name short, so the first column is taken for \
                     row names, as R writes them; otherwise add the name",
                    names.record.line
                )
                .into(),
            );
        }
        if let Some(names) = names.filter(|names| names.record.is_remark()) {
            notes.push(say![
                format!(
                    "line {} has a word for each column, so it is taken for the header; if it is \
                     only a comment, pass ",
                    names.record.line
                ),
                Hint::Header(false)
            ]);
        }
        let above = &lines[..header.unwrap_or(start)];
        let mut titles = above.iter().filter(|line| line.used > 0 && !line.record.is_remark());
        if let Some(title) = titles.next_back() {
            notes.push(say![
                format!(
                    "the lines up to line {} ({}) are taken for a title; ",
                    title.record.line,
                    quote(&decode_name(&title.record.bytes))
                ),
                Hint::Skip(None),
                ", ",
                Hint::Header(true),
                " and ",
                Hint::Header(false),
                " decide"
            ]);
        }
        let blank_tail = if header.is_none() { width - used.max(1) } else { 0 };
        Ok(Some(Self { header: header_line, start, width, shifted, blank_tail, notes }))
    }
}

/// The header and the first line of data.
fn locate(
    body: &Body<'_>,
    separator: Separator,
    options: &ReadOptions,
    notes: &mut Vec<Message>,
) -> (Option<usize>, usize) {
    let lines = body.lines;
    let content = || (0..lines.len()).filter(|&line| !lines[line].record.is_remark());
    if options.header == Some(false) {
        return (None, content().next().unwrap_or(lines.len()));
    }
    let numeric_columns = body.numeric.iter().filter(|numeric| **numeric).count();
    let could_be_names = |line: usize| body.could_be_names(&lines[line], numeric_columns);
    let has_numbers = |line: usize, least: usize| {
        body.fits(&lines[line]) && lines[line].numbers >= least && !could_be_names(line)
    };
    let solid = [2, 1].iter().find_map(|&least| content().find(|&line| has_numbers(line, least)));
    let above = content().take_while(|&line| Some(line) != solid);
    let best = above.filter(|&line| could_be_names(line)).max_by_key(|&at| {
        let line = &lines[at];
        let prose = (0..line.used).any(|field| line.record.raw(field).starts_with(b" "));
        // A title can have as many words as there are columns; units come under the names.
        let order = if separator == Separator::Space { at as i64 } else { -(at as i64) };
        (line.words + line.numbers, line.has_distinct_words(), line.words, !prose, order)
    });
    if let Some(header) = best {
        let next = header + 1;
        let is_heading = |&at: &usize| {
            let (line, is_first) = (&lines[at], at == next);
            let has_words = body.stray_words(line) > 0
                && (line.cell(0) == Cell::Empty || (is_first && could_be_names(at)));
            line.numbers == 0 && !line.record.is_remark() && (has_words || is_ruler(lines, at))
        };
        let units = (next..solid.unwrap_or(0)).take_while(is_heading).count();
        let extra = pivot_lines(&lines[header..]).max(units);
        if extra > 0 {
            notes.push(say![
                format!(
                    "line {} is taken for a second header line, such as units, and not fitted{}; \
                     if it has the names, use ",
                    lines[next].record.line,
                    match extra {
                        1 => String::new(),
                        2 => ", nor is the next".into(),
                        _ => format!(", nor are the next {}", extra - 1),
                    }
                ),
                Hint::Skip(None)
            ]);
        }
        if lines[header].numbers > 0 && options.header.is_none() {
            notes.push(say![
                format!(
                    "line {} has both words and numbers, and is taken for the header; if it is \
                     data, pass ",
                    lines[header].record.line
                ),
                Hint::Header(false)
            ]);
        }
        return (Some(header), next + extra);
    }
    if let Some(solid) = solid
        && (options.header == Some(true) || numeric_header::decide(body, solid, options, notes))
    {
        return (Some(solid), solid + 1);
    }
    let start = content().find(|&line| body.could_be_data(&lines[line]) || Some(line) == solid);
    let mut start = start.unwrap_or(lines.len());
    // A spreadsheet's spacer under a title is no row.
    if content().next().is_some_and(|first| first < start) {
        let spacers = lines[start..].iter().take_while(|line| line.used == 0).count();
        if start + spacers < lines.len() && lines[start - 1].words <= 1 {
            start += spacers;
        }
    }
    // Names behind a `#`, as NumPy writes them, or too many or too few names, which is an error.
    let is_header = |&at: &usize| match (&lines[at], separator) {
        (line, Separator::Space) => line.record.is_remark() && has_spaced_names(line, body.span),
        (line, _) if line.record.is_remark() => {
            line.cells.len() == body.span && line.words == body.span && body.span > 1
        }
        (line, _) => line.cells.len() != body.span && line.words >= 2 && 2 * line.words > body.span,
    };
    let header = start.checked_sub(1).filter(is_header);
    // Units come under the names.
    let above = header.filter(|&at| lines[at].record.is_remark()).and_then(|at| at.checked_sub(1));
    let is_names = |at: &usize| lines[*at].record.is_remark() && lines[*at].has_distinct_words();
    (above.filter(is_header).filter(is_names).or(header), start)
}

/// Whether a comment names columns that spaces separate. Any sentence could have a word for each.
fn has_spaced_names(line: &Line, span: usize) -> bool {
    const PROSE: [&str; 12] =
        ["the", "of", "from", "for", "and", "by", "with", "is", "are", "this", "my", "data"];
    let is_prose = |field| {
        let word = decode_name(&line.record.cell(field)).to_lowercase();
        PROSE.contains(&word.trim_start_matches('#')) || word.ends_with([':', ',', '='])
    };
    let has_lone_sign = line.record.raw(0) == b"#";
    line.words == line.cells.len()
        && line.words == span + usize::from(has_lone_sign)
        && span > 1 + usize::from(has_lone_sign)
        && !(0..line.words).any(is_prose)
}

/// Whether a line is all dashes, as for columns without units, in a table whose gaps are not.
fn is_ruler(lines: &[Line], at: usize) -> bool {
    let dashes = |line: &Line| {
        let is_dashes = |&field: &usize| {
            decode_name(&line.record.cell(field)).chars().all(|c| "-–—".contains(c))
        };
        (0..line.used).filter(|&field| line.cell(field) == Cell::Missing).filter(is_dashes).count()
    };
    let line = &lines[at];
    let filled = line.cells.iter().filter(|cell| **cell != Cell::Empty).count();
    filled > 0 && dashes(line) == filled && lines[at + 1..].iter().all(|line| dashes(line) == 0)
}

/// How many lines under the first belong to a header of two levels, as pandas writes a pivot: names
/// that repeat, their parts, which may be numbers, and perhaps the name of the index.
fn pivot_lines(lines: &[Line]) -> usize {
    let [names, parts, third, ..] = lines else { return 0 };
    let is_level = !names.has_distinct_words()
        && !parts.record.is_remark()
        && parts.used == names.used
        && (1..names.used)
            .all(|c| (names.cell(c) == Cell::Empty) == (parts.cell(c) == Cell::Empty));
    let names_the_index = third.numbers == 0
        && third.used == third.words
        && third.used < names.used - 1
        && third.has_a_name()
        && !third.record.is_remark();
    let has_corner = parts.cell(0) == Cell::Empty && third.cell(0) != Cell::Empty;
    match is_level && names.cell(0) == Cell::Empty {
        true if names_the_index => 2,
        true if has_corner => 1,
        _ => 0,
    }
}

/// Row names are words or integers, and differ from each other.
fn has_row_names<'a>(mut rows: impl Iterator<Item = &'a Line>) -> bool {
    let mut seen = HashSet::new();
    rows.all(|row| {
        row.cell(0).value().is_none_or(|value| value.fract() == 0.0)
            && seen.insert(row.record.raw(0))
    })
}

fn misfit(header: &Line, body: &Body<'_>) -> Fault {
    let problem = format!(
        "the header has {} names but the rows have {} cells; mend it, or pass over it with ",
        header.used, body.span
    );
    Fault::at(header.record.line, say![problem, Hint::Skip(Some(header.record.line))])
}

/// Whether the last line of a live stream is a row, which must be answered without waiting.
pub(super) fn ends_in_a_row(lines: &[Line], options: &ReadOptions) -> bool {
    let mut content = lines.iter().rev().filter(|line| !line.record.is_remark());
    let Some(last) = content.next() else { return false };
    let width = last.cells.len();
    let under_names = content.any(|line| line.words >= 2 && line.cells.len() + 1 >= width);
    let dated = last.words == 1 && last.record.cell(0).first().is_some_and(u8::is_ascii_digit);
    options.header == Some(false)
        || last.words == 0
        || (last.numbers >= 2 && (last.numbers >= last.words || under_names))
        || (last.words < width && (under_names || dated))
}
