//! What a sheet holds besides its measurements: sums, and small tables at the side.

use super::book::Sheet;
use crate::formats::text::{Kind, remark_on_columns};
use crate::message::say;
use crate::read::columns::Heading;
use crate::read::list;
use crate::{Hint, Message, ReadOptions};

const BESIDE: &str = "is part of a small table at the side";
const DERIVED: &str = "is worked out from other columns by formulas";

/// Makes labels of such columns, and names such rows. `columns` are the table's in the sheet.
pub(super) fn set_apart(
    sheet: &Sheet,
    columns: &[u32],
    heading: &mut Heading,
    options: &ReadOptions,
    notes: &mut Vec<Message>,
) {
    let mut label = |reason: &str, find: &dyn Fn(&[u32]) -> Vec<u32>| {
        let is_fitted = |column: &usize| heading.labels.binary_search(column).is_err();
        let fitted: Vec<u32> = (0..heading.width).filter(is_fitted).map(|c| columns[c]).collect();
        let remark = format!("{reason}, so it is not fitted; to fit it, name it in ");
        let kind =
            |column| (column, (Kind::Label, Some(say![remark.clone(), Hint::Columns(None)])));
        let found =
            find(&fitted).into_iter().filter_map(|column| columns.binary_search(&column).ok());
        remark_on_columns(heading, found.map(kind).collect(), options, notes);
        heading.labels.sort_unstable();
    };
    label(BESIDE, &|fitted| at_the_side(sheet, columns, fitted));
    label(DERIVED, &|fitted| sheet.references.derived(&sheet.cells, fitted));
    if !sheet.summaries.is_empty() {
        let rows = list(sheet.summaries.iter().map(|row| (row + 1).to_string()));
        let place = if sheet.summaries.len() == 1 { "row" } else { "rows" };
        notes.push(format!(
            "the formulas in {place} {rows} sum up other rows, so they are neither fitted nor filled"
        ).into());
    }
}

/// Empty columns cut a sheet into blocks. These are the `fitted` columns of those blocks whose
/// numbers span less than half as many rows as another's.
fn at_the_side(sheet: &Sheet, columns: &[u32], fitted: &[u32]) -> Vec<u32> {
    let mut block_of = vec![0; 1 << 14];
    for (block, columns) in columns.chunk_by(|a, b| a + 1 == *b).enumerate() {
        columns.iter().for_each(|&column| block_of[column as usize] = block);
    }
    let mut spans: Vec<Option<(u32, u32)>> = vec![None; columns.len()];
    for &((row, column), _) in sheet.cells.iter().filter(|cell| cell.1.is_numeric()) {
        spans[block_of[column as usize]].get_or_insert((row, row)).1 = row;
    }
    let height = |span: &Option<(u32, u32)>| span.map(|(first, last)| last + 1 - first);
    let most = spans.iter().filter_map(height).max().unwrap_or(0);
    let is_small =
        |&column: &u32| height(&spans[block_of[column as usize]]).is_some_and(|own| 2 * own < most);
    fitted.iter().copied().filter(is_small).collect()
}
