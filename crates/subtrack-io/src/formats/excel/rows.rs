//! Makes room for new rows in the XML of a sheet.

use super::xml::{Form, Rewrite, tags};
use super::{address, column_of};
use crate::error::Fault;

/// The elements of a sheet that point to no cells, or only to those that are shown or selected.
const UNMOVED: &str = "worksheet sheetPr tabColor outlinePr pageSetUpPr sheetViews sheetView pane \
                       selection sheetFormatPr cols col sheetData v mergeCells \
                       sheetProtection phoneticPr printOptions pageMargins pageSetup headerFooter \
                       oddHeader oddFooter";

/// Where a row goes once a new one stands before each of `places`, which rise.
pub(super) fn moved(row: u32, places: &[u32]) -> u32 {
    row.saturating_add(places.partition_point(|place| *place <= row) as u32)
}

/// The sheet with an empty row before each of `places`, unless it has formulas, charts or anything
/// else that would then point to the wrong cells.
pub(super) fn spread(text: &str, places: &[u32]) -> Result<Option<String>, Fault> {
    let row_of = |cell: &str| {
        cell.trim_start_matches(char::is_alphabetic).parse::<u32>().ok()?.checked_sub(1)
    };
    let shifted = |cell: &str| Some(address((moved(row_of(cell)?, places), column_of(cell))));
    let (mut rewrite, mut row, mut next, mut in_text) = (Rewrite::new(text), 0, 0, false);
    for tag in tags(text) {
        let tag = tag?;
        let (name, value) = match tag.name() {
            // Runs of formatted text have many kinds of element.
            "is" => {
                in_text = tag.form == Form::Open;
                continue;
            }
            _ if in_text || tag.form == Form::Close => continue,
            "row" => {
                row = tag.get("r").and_then(|number| row_of(&number)).unwrap_or(next);
                next = row.saturating_add(1);
                ("r", Some((u64::from(moved(row, places)) + 1).to_string()))
            }
            "c" => {
                let Some(cell) = tag.get("r") else { continue };
                ("r", Some(address((moved(row, places), column_of(&cell)))))
            }
            "dimension" | "mergeCell" => {
                let range = tag.get("ref").unwrap_or_default();
                let corners: Option<Vec<_>> = range.split(':').map(shifted).collect();
                ("ref", corners.map(|corners| corners.join(":")))
            }
            name if UNMOVED.split_whitespace().any(|known| known == name) => continue,
            _ => return Ok(None),
        };
        let Some(value) = value else { return Ok(None) };
        rewrite.replace(tag.span.clone(), &tag.with(tag.form, &[(name, &value)]));
    }
    Ok(Some(rewrite.finish()))
}
