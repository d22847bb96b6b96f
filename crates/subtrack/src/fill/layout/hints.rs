//! Sees that a table is long, or holds several series, when nobody has said so.

use subtrack_fill::Rows;

use super::labels::{Labels, hash};
use super::naming::{has_word, is_about_time};
use super::pivot::distinct;
use super::timeline::{Records, Times};
use crate::{Data, Result};

/// About so many records are looked at.
const SAMPLE: usize = 30_000;
/// So many labels may name a series, and so many fitted columns.
const CANDIDATES: usize = 8;
/// So many fitted columns at either end of the table are looked at, and so many for their names.
const OUTER_COLUMNS: usize = 16;
/// After so many columns, whole numbers need a name or a pattern to be taken for a series.
const FIRST_COLUMNS: usize = 3;
/// A series has at least so many records, on average.
const LEAST_RECORDS: usize = 2;
const SERIES_WORDS: &str = "id patient subject participant site station sensor device";

/// Whether a column of numbers is named as `patient` or `site no` is, and not as a measurement such
/// as `patient age` or `sensor 2`.
fn names_series(name: &str) -> bool {
    let mut words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    has_word(name, SERIES_WORDS)
        && !name.contains(char::is_numeric)
        && words.all(|word| has_word(word, SERIES_WORDS) || has_word(word, "no nr num number code"))
}

/// A column that may name each record's series.
struct Candidate {
    /// What stands for it in an option.
    item: String,
    /// For each record of the sample, a number that is the same where the cells are.
    cells: Vec<u64>,
    is_label: bool,
}

impl Candidate {
    fn series(&self) -> Option<usize> {
        let series = distinct(self.cells.clone());
        (2..=self.cells.len() / LEAST_RECORDS).contains(&series).then_some(series)
    }

    fn is_named_as_series(&self) -> bool {
        if self.is_label { has_word(&self.item, SERIES_WORDS) } else { names_series(&self.item) }
    }

    fn comes_in_blocks(&self) -> bool {
        self.series() == Some(self.cells.chunk_by(|a, b| a == b).count())
    }

    /// Whether the series come round again and again in one order.
    fn takes_turns(&self) -> bool {
        self.series()
            .is_some_and(|series| self.cells.iter().zip(&self.cells[series..]).all(|(a, b)| a == b))
    }

    /// Whether `values` rise within each block, and start over in the next, as a time does.
    fn is_counted_by(&self, values: &[f64]) -> bool {
        let known = self.cells.iter().zip(values).filter(|(_, value)| !value.is_nan());
        let known: Vec<(&u64, &f64)> = known.collect();
        let blocks = || known.chunk_by(|a, b| a.0 == b.0);
        let moments = distinct(known.iter().map(|(_, value)| value.to_bits()).collect());
        moments > 2
            && known.len() >= (2 * moments).max(3 * blocks().count())
            && blocks().all(|block| block.is_sorted_by(|a, b| a.1 < b.1))
    }
}

/// What the rows suggest.
pub(super) struct Hint {
    /// The columns that seem to name a series. There may be none.
    pub by: Vec<String>,
    /// How many of them are being fitted.
    pub fitted: usize,
    /// Whether sorting by time would shuffle the series together.
    pub rules_out_sorting: bool,
}

pub(super) struct Hints<'a> {
    pub labels: &'a Labels,
    /// The labels that have a role already.
    pub taken: &'a [usize],
    pub data: &'a Data<'a>,
    pub table: &'a dyn Rows,
    /// The table's row of each record, unless they are the same.
    pub rows: Option<&'a [usize]>,
}

impl Hint {
    /// A column that is named as a series comes first, since a variable is looked for last.
    fn of(mut chosen: Vec<&Candidate>, rules_out_sorting: bool) -> Self {
        chosen.sort_by_key(|own| !own.is_named_as_series());
        let fitted = chosen.iter().filter(|own| !own.is_label).count();
        Self { by: chosen.iter().map(|own| own.item.clone()).collect(), fitted, rules_out_sorting }
    }
}

impl Hints<'_> {
    fn row_of(&self, record: usize) -> usize {
        self.rows.map_or(record, |rows| rows[record])
    }

    fn free_labels(&self) -> impl Iterator<Item = usize> {
        self.labels.kept().filter(|label| !self.taken.contains(label)).take(CANDIDATES)
    }

    /// The values in the `sample` of the columns that are looked at.
    fn columns(&self, sample: &[usize]) -> Result<Vec<(usize, Vec<f64>)>> {
        let width = self.table.columns();
        let is_outer = |column: &usize| *column.min(&(width - 1 - column)) < OUTER_COLUMNS;
        let names = self.data.names().unwrap_or_default();
        let named = (0..names.len()).filter(|at| !is_outer(at) && names_series(&names[*at]));
        let chosen = (0..width).filter(is_outer).chain(named.take(OUTER_COLUMNS));
        let mut columns: Vec<_> = chosen.map(|column| (column, Vec::new())).collect();
        let mut row = vec![f64::NAN; width];
        for &at in sample {
            self.table.read(self.row_of(at), &mut row)?;
            columns.iter_mut().for_each(|(column, values)| values.push(row[*column]));
        }
        Ok(columns)
    }

    /// The labels, and some columns of whole numbers without a gap, in the `sample`.
    fn candidates(&self, sample: &[usize]) -> Result<Vec<Candidate>> {
        let mut found = Vec::new();
        for label in self.free_labels() {
            let hashes = self.labels.hashes(&[label])?;
            let cells = sample.iter().map(|&at| hashes[self.row_of(at)]);
            let item = self.labels.item(label);
            found.push(Candidate { item, cells: cells.collect(), is_label: true });
        }
        let width = self.table.columns();
        let whole = self
            .columns(sample)?
            .into_iter()
            .filter(|(_, values)| width > 1 && values.iter().all(|value| value.fract() == 0.0));
        let fitted = whole.filter_map(|(column, values)| {
            let cells = values.into_iter().map(f64::to_bits).collect();
            let own = Candidate { item: self.data.item(column), cells, is_label: false };
            let stands_out =
                || own.is_named_as_series() || own.comes_in_blocks() || own.takes_turns();
            (column < FIRST_COLUMNS.min(width - 1) || stands_out()).then_some(own)
        });
        found.extend(fitted.take(CANDIDATES));
        found.retain(|own| !is_about_time(&own.item));
        Ok(found)
    }

    /// For records with times: the column, or the two, within which time no longer repeats or
    /// starts over.
    pub fn by_time(&self, records: Records<'_>) -> Result<Option<Hint>> {
        let Some(times) = records.times else { return Ok(None) };
        let (order, [rises, falls]) = records.sorted();
        let repeats = records.has_many_repeats(&order);
        // The records of a long table come as their first rows do, which says little.
        let is_as_written = self.rows.is_none() && records.groups.is_none();
        let starts_over =
            is_as_written && rises.min(falls) > 0 && 4 * rises.min(falls) < rises.max(falls);
        drop(order);
        if !repeats && !starts_over {
            return if records.groups.is_some() { Ok(None) } else { self.by_name(records.count) };
        }
        // A sample of the times keeps all the records of each.
        let every = records.count.div_ceil(SAMPLE) as u64;
        let is_sampled = |&at: &usize| hash(times.values[at]).is_multiple_of(every);
        let sample: Vec<usize> = (0..records.count).filter(is_sampled).collect();
        let times = Times { values: sample.iter().map(|&at| times.values[at]).collect(), ..*times };
        let (count, moments) = (sample.len(), distinct(times.values.iter().map(hash).collect()));
        let mut candidates = self.candidates(&sample)?;
        // Any measurement tells a few records apart, but it does not cross with the times.
        let crosses = |own: &Candidate| own.series().is_some_and(|all| all * moments <= 2 * count);

        candidates.retain(|own| {
            own.is_label || own.is_named_as_series() || own.comes_in_blocks() || crosses(own)
        });
        let explains = |chosen: &Vec<&Candidate>| {
            let group = |at: usize| {
                let given = records.groups.map(|groups| groups[sample[at]]);
                chosen.iter().fold(hash(given), |key, own| hash((key, own.cells[at])))
            };
            let groups: Vec<u64> = (0..count).map(group).collect();
            let series = Records { count, times: Some(&times), groups: Some(&groups) };
            let (order, [rises, falls]) = series.sorted();
            let number = distinct(groups.clone());
            // Parts that follow one another, such as files that were joined, are one series.
            let overlap = || {
                let order = Records { groups: None, ..series }.sorted().0;
                order.chunk_by(|&a, &b| groups[a] == groups[b]).count() > number
            };
            (2..=count / LEAST_RECORDS).contains(&number)
                && !series.has_many_repeats(&order)
                && (repeats || (rises.min(falls) == 0 && overlap()))
        };
        let pairs = candidates
            .iter()
            .enumerate()
            .flat_map(|(at, second)| candidates[..at].iter().map(move |first| vec![first, second]));
        let found = candidates.iter().map(|own| vec![own]).chain(pairs).find(explains);
        let found = found.or((repeats && starts_over).then(Vec::new));
        Ok(found.map(|chosen| Hint::of(chosen, true)))
    }

    fn first_candidates(&self, count: usize) -> Result<Vec<Candidate>> {
        self.candidates(&(0..count.min(SAMPLE)).collect::<Vec<_>>())
    }

    /// A column that is named as series are, and whose values repeat.
    fn by_name(&self, count: usize) -> Result<Option<Hint>> {
        if !self.data.names().unwrap_or_default().iter().any(|name| names_series(name))
            && !self.labels.names.iter().any(|name| has_word(name, SERIES_WORDS))
        {
            return Ok(None);
        }
        let candidates = self.first_candidates(count)?;
        let found =
            candidates.iter().find(|own| own.is_named_as_series() && own.series().is_some());
        Ok(found.map(|own| Hint::of(vec![own], false)))
    }

    /// For records without times: a column whose values come in blocks. One of numbers must be
    /// named as series are, or have another column count within its blocks.
    pub fn by_blocks(&self, count: usize) -> Result<Option<String>> {
        let mut candidates = self.first_candidates(count)?;
        candidates
            .retain(|own| own.comes_in_blocks() || own.is_named_as_series() && own.takes_turns());
        if candidates.is_empty() {
            return Ok(None);
        }
        let columns = self.columns(&(0..count.min(SAMPLE)).collect::<Vec<_>>())?;
        let is_counted =
            |own: &&Candidate| columns.iter().any(|(_, values)| own.is_counted_by(values));
        let found = (candidates.iter().find(is_counted))
            .or_else(|| candidates.iter().find(|own| own.is_named_as_series()))
            .or_else(|| candidates.iter().find(|own| own.is_label));
        Ok(found.map(|own| own.item.clone()))
    }

    /// For a table with one column of numbers and no time: of two labels that cross, as a subject
    /// and a variable do, the one with fewer values.
    pub fn variable(&self) -> Result<Option<String>> {
        let (labels, mut repeating) = (self.labels, Vec::new());
        for label in self.free_labels() {
            let values = distinct(labels.hashes(&[label])?);
            let repeats = (2..=labels.rows / LEAST_RECORDS).contains(&values);
            repeating.extend(repeats.then_some((values, label)));
        }
        repeating.sort_unstable();
        let all: Vec<usize> = repeating.iter().map(|(_, label)| *label).collect();
        let is_key = all.len() > 1 && distinct(labels.hashes(&all)?) == labels.rows;
        Ok(is_key.then(|| labels.item(all[0])))
    }
}
