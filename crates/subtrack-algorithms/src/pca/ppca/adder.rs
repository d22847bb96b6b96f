//! Adds samples to moments, in blocks where that is faster. The sums are the same either way.

use std::borrow::Cow;

use subtrack_linalg::internal::{Backlog, Entries};

use super::moments::Moments;
use super::posterior::{Expected, Posterior, Reach};

/// A block costs something for every column, observed or not: about as much as adding this many
/// numbers to sums in memory, and as many again as the column has coefficients.
const COST_OF_A_COLUMN: f64 = 3.0;

/// The totals of the moments are always current, but their columns only after a
/// [`flush`](Self::flush).
#[derive(Clone, Debug, Default)]
pub(crate) struct Adder {
    backlog: Option<Backlog>,
}

impl Adder {
    /// Flushes, and gets ready for samples of about so many entries.
    pub fn prepare(&mut self, moments: &mut Moments, entries_per_sample: f64) {
        self.flush(moments);
        let (second, cross) = (&moments.second, &moments.cross);
        let by_entry = entries_per_sample * (cross.stride() + second.stride()) as f64;
        let by_column = cross.nrows() as f64 * (COST_OF_A_COLUMN + cross.ncols() as f64 / 2.0);
        if by_entry < by_column {
            self.backlog = None;
        } else {
            self.backlog(moments);
        }
    }

    fn backlog(&mut self, Moments { second, cross, .. }: &Moments) -> &mut Backlog {
        let lengths = (cross.ncols(), second.ncols());
        self.backlog.get_or_insert_with(|| Backlog::new(cross.isa(), cross.nrows(), lengths))
    }

    /// Adds a sample, as a model sees it.
    pub fn add(&mut self, moments: &mut Moments, entries: Entries<'_>, posterior: &Posterior) {
        let Some(backlog) = &mut self.backlog else { return moments.add(entries, posterior) };
        entries.densify(backlog.next_sample());
        self.push(moments, posterior.expected());
    }

    /// As [`add`](Self::add), for a sample with NaN at its gaps.
    pub fn add_dense(&mut self, moments: &mut Moments, row: &[f64], expected: Expected<'_>) {
        self.backlog(moments).next_sample().copy_from_slice(row);
        self.push(moments, expected);
    }

    /// Whether the samples have so many entries that they are added in dense form.
    pub fn takes_blocks(&self) -> bool {
        self.backlog.is_some()
    }

    fn push(&mut self, moments: &mut Moments, Expected { first, second, reach }: Expected<'_>) {
        moments.add_to_total(reach, second);
        let backlog = self.backlog(moments);
        let for_columns = if reach == Reach::All { &[] } else { second };
        backlog.push([first, for_columns], reach != Reach::Observed);
        if backlog.is_full() {
            self.flush(moments);
        }
    }

    pub fn flush(&mut self, moments: &mut Moments) {
        if let Some(backlog) = &mut self.backlog {
            backlog.add_to(moments.columns());
            backlog.clear();
        }
    }

    /// What the moments would be after a flush.
    pub fn flushed<'a>(&self, moments: &'a Moments) -> Cow<'a, Moments> {
        let mut moments = Cow::Borrowed(moments);
        if let Some(backlog) = self.backlog.as_ref().filter(|backlog| !backlog.is_empty()) {
            backlog.add_to(moments.to_mut().columns());
        }
        moments
    }
}
