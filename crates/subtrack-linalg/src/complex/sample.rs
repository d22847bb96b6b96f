//! A borrowed view of one complex sample with missing entries.

use faer::c64;

/// As [`Sample`](crate::Sample), with complex entries. One is missing if either part is NaN.
#[derive(Clone, Copy, Debug)]
pub struct ComplexSample<'a> {
    pub(crate) indices: Option<&'a [usize]>,
    pub(crate) values: &'a [c64],
}

impl<'a> ComplexSample<'a> {
    /// A sample with one value per coordinate.
    pub fn dense(values: &'a [c64]) -> Self {
        Self { indices: None, values }
    }

    /// A sample that lists its observed entries, in any order.
    pub fn sparse(indices: &'a [usize], values: &'a [c64]) -> Self {
        Self { indices: Some(indices), values }
    }

    /// The observed entries as `(index, value)`, in the order given.
    pub fn entries(self) -> impl Iterator<Item = (usize, c64)> + Clone + 'a {
        self.values.iter().enumerate().filter(|(_, value)| !value.is_nan()).map_while(
            move |(position, &value)| match self.indices {
                Some(indices) => indices.get(position).map(|&index| (index, value)),
                None => Some((position, value)),
            },
        )
    }
}
