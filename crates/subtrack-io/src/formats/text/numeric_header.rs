//! Tells a header of years, wavelengths or sensor numbers from a first row of data.

use std::collections::HashSet;

use super::decode_name;
use super::head::Line;
use super::layout::Body;
use super::number::Cell;
use crate::message::say;
use crate::{Hint, Message, ReadOptions};

/// Whether the first line with numbers is a header. Notes the decision unless it is plain.
pub(super) fn decide(
    body: &Body<'_>,
    at: usize,
    options: &ReadOptions,
    notes: &mut Vec<Message>,
) -> bool {
    let line = &body.lines[at];
    if let Some(names) = options.model.as_ref().and_then(|model| model.names.as_ref()) {
        let cells: HashSet<_> = (0..line.used).map(|c| decode_name(&line.record.cell(c))).collect();
        if names.iter().all(|name| cells.contains(name)) {
            return true;
        }
    }
    let below = body.lines[at + 1..].iter();
    let rows: Vec<&Line> = below.filter(|l| body.fits(l) && !l.record.is_remark()).collect();
    let number = line.record.line;
    match weigh(body, line, &rows) {
        Verdict::Header => {
            notes.push(say![
                format!(
                    "the numbers on line {number} are taken for column names; if they are data, \
                     pass "
                ),
                Hint::Header(false)
            ]);
            true
        }
        Verdict::Doubt => {
            notes.push(say![
                format!(
                    "line {number} is read as data, though it could hold the columns' names; if \
                     it does, pass "
                ),
                Hint::Header(true)
            ]);
            false
        }
        Verdict::Data => false,
    }
}

enum Verdict {
    Header,
    Doubt,
    Data,
}

fn weigh(body: &Body<'_>, line: &Line, rows: &[&Line]) -> Verdict {
    let columns: Vec<usize> = (0..line.used).filter(|&c| line.cell(c).value().is_some()).collect();
    let values_of = |line: &Line| -> Vec<f64> {
        columns.iter().filter_map(|&column| line.cell(column).value()).collect()
    };
    let values = values_of(line);
    let count = values.len();
    // Only the corner of a header is left empty, and the last names are not.
    let is_gap = |column: usize| matches!(line.cell(column), Cell::Empty | Cell::Missing);
    let width = rows.iter().map(|row| row.used).fold(line.used + 1, usize::max) - 1;
    if count < 2 || (1..width.max(line.used)).any(|c| body.numeric[c] && is_gap(c)) {
        return Verdict::Data;
    }
    let is_rare = |test: &dyn Fn(&[f64]) -> bool| {
        let comparable = rows.iter().map(|row| values_of(row)).filter(|v| 2 * v.len() > count);
        10 * comparable.filter(|values| test(values)).count() <= rows.len()
    };
    let integers = are_integers(&values);
    let distinct =
        values.iter().map(|value| value.to_bits()).collect::<HashSet<_>>().len() == count;
    let ordered = is_ordered(&values) && is_rare(&is_ordered);
    let even = count >= 3 && is_even(&values) && is_rare(&is_even);
    let far = rows.len() >= 5 && 10 * far_columns(line, &columns, rows) >= 8 * count;
    let odd_integers = integers && !rows.is_empty() && is_rare(&are_integers);
    let corner = has_corner(body, line, rows);
    let quotes =
        |line: &Line| columns.iter().filter(|&&c| line.record.raw(c).starts_with(b"\"")).count();
    let alone_quoted = quotes(line) == count && rows.iter().all(|row| quotes(row) == 0);

    let are_years = |values: &[f64]| values.iter().all(|value| (1800.0..=2200.0).contains(value));
    let years = integers && is_ordered(&values) && are_years(&values) && is_rare(&are_years);
    let counting = is_even(&values) && values[0] == 0.0 && values[1] == 1.0;
    let is_header = years
        || (alone_quoted && distinct && rows.len() >= 3)
        || (corner && distinct && (is_ordered(&values) && count >= 3 || far))
        || (counting && (odd_integers || is_gap(0)))
        || (even && rows.len() >= 5 && (count >= 5 || odd_integers))
        || (far && distinct && (integers || even || (is_ordered(&values) && count >= 4)));
    if is_header {
        Verdict::Header
    } else if distinct
        && (far
            || (even && (count >= 5 || rows.is_empty()))
            || (ordered && count >= 8 && !rows.is_empty()))
    {
        Verdict::Doubt
    } else {
        Verdict::Data
    }
}

/// Whether a cell stands where the rows have something else: a word above numbers or dates, or
/// nothing above an index or names.
fn has_corner(body: &Body<'_>, line: &Line, rows: &[&Line]) -> bool {
    let starts_with_digit =
        |line: &Line| line.record.cell(0).first().is_some_and(u8::is_ascii_digit);
    let is_key = |row: &&Line| {
        row.cell(0) == Cell::Word || row.cell(0).value().is_some_and(|v| v.fract() == 0.0)
    };
    let keys = || rows.iter().map(|row| row.record.raw(0)).collect::<HashSet<_>>().len();
    match line.cell(0) {
        _ if rows.is_empty() => false,
        Cell::Empty => rows.len() >= 3 && rows.iter().all(is_key) && keys() == rows.len(),
        Cell::Word if body.numeric[0] => true,
        Cell::Word => !starts_with_digit(line) && rows.iter().all(|row| starts_with_digit(row)),
        _ => false,
    }
}

/// How many of the line's values lie outside their column's range, by more than its length.
fn far_columns(line: &Line, columns: &[usize], rows: &[&Line]) -> usize {
    let is_far = |&&column: &&usize| {
        let values = rows.iter().filter_map(|row| row.cell(column).value());
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(l, h), v| (l.min(v), h.max(v)));
        let value = line.cell(column).value().unwrap_or(low);
        low < high && (value < 2.0 * low - high || value > 2.0 * high - low)
    };
    columns.iter().filter(is_far).count()
}

fn are_integers(values: &[f64]) -> bool {
    values.iter().all(|value| value.fract() == 0.0)
}

fn is_ordered(values: &[f64]) -> bool {
    values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b)
}

/// Evenly spaced, as far as rounded names can be.
fn is_even(values: &[f64]) -> bool {
    let [first, second, _, ..] = *values else { return false };
    let step = second - first;
    let tolerance = if values.len() >= 8 { 0.1 } else { 1e-6 } * step.abs();
    step != 0.0 && values.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() <= tolerance)
}
