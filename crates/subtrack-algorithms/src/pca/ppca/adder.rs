//! Adds samples to moments, in blocks where that is faster. The sums are the same either way.

use std::borrow::Cow;

use subtrack_linalg::internal::{Backlog, Entries};

use super::moments::Moments;
use super::posterior::Posterior;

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
        let lengths @ (vector, _) = (moments.cross.ncols(), moments.second.ncols());
        let by_entry =
            entries_per_sample * (moments.cross.stride() + moments.second.stride()) as f64;
        let by_column = moments.dimension() as f64 * (COST_OF_A_COLUMN + vector as f64 / 2.0);
        if by_entry < by_column {
            self.backlog = None;
        } else if self.backlog.is_none() {
            self.backlog = Some(Backlog::new(moments.cross.isa(), moments.dimension(), lengths));
        }
    }

    /// Adds a sample, as a model sees it.
    pub fn add(&mut self, moments: &mut Moments, entries: Entries<'_>, posterior: &Posterior) {
        let Some(backlog) = &mut self.backlog else { return moments.add(entries, posterior) };
        let (first, second) = (posterior.first_moment(), posterior.second_moment());
        let by_gaps = posterior.missing().is_some();
        moments.add_to_total(by_gaps, second);
        backlog.push((entries, moments.dimension()), [first, second], by_gaps);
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
