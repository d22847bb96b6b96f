//! Sees that a table is long, or holds several series, when nobody has said so.

use super::labels::{Labels, hash};
use super::pivot::distinct;
use super::timeline::{Records, Times};
use crate::Result;

/// About so many records are looked at, and so many labels.
const SAMPLE: (usize, usize) = (30_000, 8);
/// A series has at least so many records, on average.
const LEAST_RECORDS: usize = 2;

/// The label, or the two, that would make series of `records`: within each, time no longer repeats
/// or turns back. `rows` has the table's row of each record, unless they are the same.
pub(super) fn series_labels(
    labels: &Labels,
    taken: &[usize],
    records: Records<'_>,
    rows: Option<&[usize]>,
) -> Result<Option<Vec<usize>>> {
    let (order, [rises, falls]) = records.sorted();
    let repeats = records.has_many_repeats(&order);
    let turns_back = rises.min(falls) > 0 && 4 * rises.min(falls) < rises.max(falls);
    let Some(times) = records.times.filter(|_| repeats || turns_back) else { return Ok(None) };
    // A sample of the times keeps all the records of each.
    let every = records.count.div_ceil(SAMPLE.0) as u64;
    let sample: Vec<usize> = (0..records.count).filter(|&at| hash(times.values[at]).is_multiple_of(every)).collect();
    let times = Times { values: sample.iter().map(|&at| times.values[at]).collect(), ..*times };
    let mut columns = Vec::new();
    for label in labels.kept().filter(|label| !taken.contains(label)).take(SAMPLE.1) {
        let hashes = labels.hashes(&[label])?;
        let cell = |&at: &usize| hash((records.groups.map(|groups| groups[at]), hashes[rows.map_or(at, |rows| rows[at])]));
        columns.push((label, sample.iter().map(cell).collect::<Vec<u64>>()));
    }
    let count = sample.len();
    let explains = |groups: &[u64]| {
        let series = Records { count, times: Some(&times), groups: Some(groups) };
        let (order, [rises, falls]) = series.sorted();
        (2..=count / LEAST_RECORDS).contains(&distinct(groups.to_vec()))
            && !series.has_many_repeats(&order)
            && (repeats || rises.min(falls) == 0)
    };
    if let Some((label, _)) = columns.iter().find(|(_, groups)| explains(groups)) {
        return Ok(Some(vec![*label]));
    }
    let mut pairs = columns.iter().enumerate().flat_map(|(at, second)| columns[..at].iter().map(move |first| (first, second)));
    let found = pairs.find(|(first, second)| explains(&first.1.iter().zip(&second.1).map(hash).collect::<Vec<_>>()));
    Ok(found.map(|(first, second)| vec![first.0, second.0]))
}

/// For a table with one column of numbers and no time: of two labels that cross, as a subject and
/// a variable do, the one with fewer values.
pub(super) fn variable_label(labels: &Labels) -> Result<Option<usize>> {
    let mut repeating = Vec::new();
    for label in labels.kept().take(SAMPLE.1) {
        let values = distinct(labels.hashes(&[label])?);
        repeating.extend((2..=labels.rows / LEAST_RECORDS).contains(&values).then_some((values, label)));
    }
    repeating.sort_unstable();
    let all: Vec<usize> = repeating.iter().map(|(_, label)| *label).collect();
    let is_key = all.len() > 1 && distinct(labels.hashes(&all)?) == labels.rows;
    Ok(all.first().copied().filter(|_| is_key))
}
