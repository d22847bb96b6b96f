//! Cells that are merged into one.

use calamine::Dimensions;

use super::Position;
use super::book::Value;

/// Gives each cell of a merge down one column the value that it shows, as a group's name is shown
/// beside its rows. Returns the cells that other merges hide. All are in rising order.
pub(super) fn spread(cells: &mut Vec<(Position, Value)>, merges: &[Dimensions]) -> Vec<Position> {
    let mut rows: Vec<u32> = cells.iter().map(|cell| cell.0.0).collect();
    rows.dedup();
    let last_column = cells.iter().map(|cell| cell.0.1).max().unwrap_or(0);
    let covered =
        merges.iter().filter(|m| m.start.1 <= m.end.1.min(last_column)).flat_map(|merge| {
            let from = &rows[rows.partition_point(|row| *row < merge.start.0)..];
            let columns = merge.start.1..=merge.end.1.min(last_column);
            (from.iter().take_while(|row| **row <= merge.end.0))
                .flat_map(move |&row| columns.clone().map(move |column| ((row, column), merge)))
        });
    let find = |position| cells.binary_search_by_key(&position, |cell| cell.0).ok();
    let (mut shown, mut hidden) = (Vec::new(), Vec::new());
    // Only a damaged sheet, whose merges overlap, has more.
    for (position, merge) in covered.take(16 * cells.len() + (1 << 16)) {
        match find(merge.start).filter(|_| merge.start.1 == merge.end.1) {
            _ if position == merge.start || find(position).is_some() => {}
            Some(top) => shown.push((position, cells[top].1.clone())),
            None => hidden.push(position),
        }
    }
    cells.append(&mut shown);
    cells.sort_by_key(|cell| cell.0);
    cells.dedup_by_key(|cell| cell.0);
    hidden.sort_unstable();
    hidden
}
