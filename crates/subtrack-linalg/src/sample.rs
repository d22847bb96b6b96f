//! A borrowed view of one sample with missing entries.

/// One sample, borrowed from the caller. It is checked by whatever receives it.
#[derive(Clone, Copy, Debug)]
pub struct Sample<'a> {
    pub(crate) indices: Option<&'a [usize]>,
    pub(crate) values: &'a [f64],
}

impl<'a> Sample<'a> {
    /// The largest size of an entry. It leaves room for sums of squares and their products.
    pub const MAX_MAGNITUDE: f64 = 1e100;

    /// A sample with one value per coordinate, where NaN is a missing entry.
    pub fn dense(values: &'a [f64]) -> Self {
        Self { indices: None, values }
    }

    /// A sample that lists its observed entries, so that its cost follows their number.
    ///
    /// Indices count from 0 and may come in any order; rising order is fastest. A NaN value is
    /// a missing entry here too.
    pub fn sparse(indices: &'a [usize], values: &'a [f64]) -> Self {
        Self { indices: Some(indices), values }
    }

    /// The observed entries as `(index, value)`, in the order given.
    pub fn entries(self) -> impl Iterator<Item = (usize, f64)> + Clone + 'a {
        self.values.iter().enumerate().filter(|(_, value)| !value.is_nan()).map_while(
            move |(position, &value)| match self.indices {
                Some(indices) => indices.get(position).map(|&index| (index, value)),
                None => Some((position, value)),
            },
        )
    }

    /// The slice behind a dense sample; `None` for a sparse one.
    pub fn as_dense(self) -> Option<&'a [f64]> {
        self.indices.is_none().then_some(self.values)
    }
}
