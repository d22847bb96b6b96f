//! Rewrites some cells in the XML of a sheet.

use std::collections::HashMap;

use quick_xml::escape::{escape, unescape};

use super::sink::Edit;
use super::styles::Styles;
use super::xml::{Form, Rewrite, Tag, tags};
use super::{Position, address, column_of};
use crate::Label;
use crate::error::Fault;
use crate::formats::guard::damaged;
use crate::label::DAY;

pub(super) struct Patched {
    pub text: String,
    /// The cells whose formula gave way to a value.
    pub formulas: Vec<Position>,
}

struct Patcher<'a, 'b> {
    rewrite: Rewrite<'a>,
    /// Those still to be made, in rising order.
    edits: &'a [Edit],
    styles: &'a mut Styles<'b>,
    /// The workbook's number for 1970-01-01.
    epoch: f64,
    prefix: String,
    /// For each column, the style of its latest number, which an empty cell takes over.
    above: HashMap<u32, usize>,
}

pub(super) fn patch(
    text: &str,
    edits: &[Edit],
    styles: &mut Styles<'_>,
    epoch: f64,
) -> Result<Patched, Fault> {
    let rewrite = Rewrite::new(text);
    let mut patcher =
        Patcher { rewrite, edits, styles, epoch, prefix: String::new(), above: HashMap::new() };
    let mut formulas = Vec::new();
    // Formulas that other cells share, and whose own cell is replaced.
    let mut orphans: HashMap<String, (String, Position)> = HashMap::new();
    let (mut next, mut position, mut is_replaced): (Position, Position, bool) = Default::default();
    let mut formula: Option<Tag<'_>> = None;
    let mut tags = tags(text).skip_while(|tag| tag.as_ref().is_ok_and(|t| t.name() != "sheetData"));
    while let Some(tag) = tags.next().transpose()? {
        let (span, was_replaced) = (tag.span.clone(), is_replaced);
        match (tag.name(), tag.form) {
            ("sheetData", Form::Open) => patcher.prefix = tag.prefix().to_owned(),
            ("sheetData", _) => {
                patcher.add_rows(span.start, u32::MAX);
                break;
            }
            ("row", Form::Close) => patcher.add_cells(span.start, (position.0, u32::MAX)),
            ("row", form) => {
                let number = tag.get("r").and_then(|row| row.parse::<u32>().ok()?.checked_sub(1));
                position = (number.unwrap_or(next.0), 0);
                next = (position.0.saturating_add(1), 0);
                patcher.add_rows(span.start, position.0);
                if patcher.edits.first().is_some_and(|edit| edit.position.0 == position.0) {
                    patcher.rewrite.replace(span.clone(), &tag.with(Form::Open, &[("spans", "")]));
                    if form == Form::Empty {
                        patcher.add_cells(span.end, (position.0, u32::MAX));
                        patcher.rewrite.insert(span.end, &format!("</{}row>", tag.prefix()));
                    }
                }
            }
            ("c", Form::Close) => is_replaced = false,
            ("c", form) => {
                position.1 = tag.get("r").map_or(next.1, |address| column_of(&address));
                next.1 = position.1.saturating_add(1);
                let style = tag.get("s").and_then(|style| style.parse().ok()).unwrap_or(0);
                patcher.add_cells(span.start, position);
                if patcher.edits.first().is_some_and(|edit| edit.position == position) {
                    patcher.rewrite.replace(span.clone(), "");
                    patcher.add_cell(span.end, style);
                    is_replaced = form == Form::Open;
                } else if form == Form::Open
                    && tag.get("t").is_none_or(|kind| kind == "n" || kind == "d")
                {
                    patcher.above.insert(position.1, style);
                }
            }
            ("f", Form::Open) => formula = Some(tag),
            ("f", form) => {
                let start = formula.take().filter(|_| form == Form::Close).unwrap_or(tag);
                let shared =
                    start.get("si").filter(|_| start.get("t").is_some_and(|t| t == "shared"));
                let orphan = shared.as_ref().and_then(|index| orphans.get(index));
                if is_replaced {
                    formulas.push(position);
                    if let Some(index) =
                        shared.filter(|_| form == Form::Close && start.get("ref").is_some())
                    {
                        let own = unescape(&text[start.span.end..span.start]).map_err(damaged)?;
                        orphans.insert(index, (own.into_owned(), position));
                    }
                } else if let Some((template, origin)) = orphan {
                    let own = calamine::expand_shared_formula(template, *origin, position);
                    let (own, x) = (escape(own.map_err(damaged)?), start.prefix());
                    patcher
                        .rewrite
                        .replace(start.span.start..span.end, &format!("<{x}f>{own}</{x}f>"));
                }
            }
            _ => {}
        }
        if was_replaced {
            patcher.rewrite.skip_to(span.end);
        }
    }
    if !patcher.edits.is_empty() {
        return Err(damaged("the cells of its sheet are out of order"));
    }
    Ok(Patched { text: patcher.rewrite.finish(), formulas })
}

impl Patcher<'_, '_> {
    /// Makes the rows before `end` that the sheet leaves out because they are empty.
    fn add_rows(&mut self, at: usize, end: u32) {
        while let Some(row) =
            self.edits.first().map(|edit| edit.position.0).filter(|row| *row < end)
        {
            self.rewrite.insert(at, &format!("<{}row r=\"{}\">", self.prefix, row + 1));
            self.add_cells(at, (row, u32::MAX));
            self.rewrite.insert(at, &format!("</{}row>", self.prefix));
        }
    }

    /// Makes the cells of one row before `end` that the sheet leaves out.
    fn add_cells(&mut self, at: usize, end: Position) {
        while self.edits.first().is_some_and(|edit| ((end.0, 0)..end).contains(&edit.position)) {
            self.add_cell(at, 0);
        }
    }

    fn add_cell(&mut self, at: usize, own: usize) {
        let Some(edit) = self.edits.split_off_first() else { return };
        let plain =
            self.above.get(&edit.position.1).filter(|_| own == 0).map_or(own, |style| *style);
        let style = edit.is_shaded.then(|| self.styles.shaded(plain)).flatten().unwrap_or(plain);
        let (x, address) = (&self.prefix, address(edit.position));
        let number = |value: f64| {
            (
                "",
                format!(
                    "<{x}v>{}</{x}v>",
                    zmij::Buffer::new().format(value).trim_end_matches(".0")
                ),
            )
        };
        let days = |nanoseconds: i128| nanoseconds as f64 / DAY as f64;
        let (kind, value) = match (&edit.value, edit.value.number()) {
            (_, Some(value)) => number(value),
            (Label::Null, _) => ("", String::new()),
            (Label::Bool(value), _) => (" t=\"b\"", number(u8::from(*value).into()).1),
            (Label::Date(day), _) => number(self.epoch + f64::from(*day)),
            (Label::DateTime { nanoseconds, .. }, _) => number(self.epoch + days(*nanoseconds)),
            (Label::Time(nanoseconds), _) => number(days((*nanoseconds).into())),
            (Label::Duration(nanoseconds), _) => number(days(*nanoseconds)),
            (label, _) => {
                let text = escape(
                    label.to_string().replace(|c: char| c.is_control() && !c.is_whitespace(), " "),
                );
                (
                    " t=\"inlineStr\"",
                    format!("<{x}is><{x}t xml:space=\"preserve\">{text}</{x}t></{x}is>"),
                )
            }
        };
        let cell = format!("<{x}c r=\"{address}\" s=\"{style}\"{kind}>{value}</{x}c>");
        self.rewrite.insert(at, &cell);
    }
}
