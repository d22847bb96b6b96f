//! Checks a sample and lists its observed entries, without allocating.

use crate::isa::InstructionSet;
use crate::kernels::scan;
use crate::{Error, Sample};

/// Below this sum of squares, products of entries would lose digits to underflow.
const NEGLIGIBLE: f64 = 1.0 / (Sample::MAX_MAGNITUDE * Sample::MAX_MAGNITUDE);

/// Why a valid sample taught a tracker nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Skip {
    /// No entry is observed.
    Empty,
    /// Every observed entry is zero, or their norm is below 1e-100.
    AllZero,
    /// Fewer entries are observed than the rank.
    TooSparse,
    /// The observed rows of the basis do not fix the coefficients: λ_min(XᵀΩX) ≤ ε.
    IllConditioned,
}

impl std::fmt::Display for Skip {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Empty => "no entry is observed",
            Self::AllZero => "every observed entry is zero",
            Self::TooSparse => "fewer entries are observed than the rank",
            Self::IllConditioned => "the observed entries do not fix the coefficients",
        })
    }
}

/// The reason to skip `count` entries whose squares sum to `squares`, whatever the basis.
pub fn reason_to_skip(count: usize, squares: f64, rank: usize) -> Option<Skip> {
    if count == 0 {
        Some(Skip::Empty)
    } else if squares < NEGLIGIBLE {
        Some(Skip::AllZero)
    } else if count < rank {
        Some(Skip::TooSparse)
    } else {
        None
    }
}

/// The observed entries of a checked sample: distinct indices in range, and finite values.
#[derive(Clone, Copy, Debug)]
pub struct Entries<'a> {
    /// The coordinates, in the sample's order.
    pub indices: &'a [usize],
    /// One value per index.
    pub values: &'a [f64],
    /// The sum of the squared values.
    pub squares: f64,
}

/// Room for the entries of any sample of one dimension. Pages that stay unused cost no memory.
#[derive(Clone, Debug)]
pub struct Observed {
    isa: InstructionSet,
    indices: Vec<usize>,
    values: Vec<f64>,
    /// All false between calls.
    marks: Vec<bool>,
}

impl Observed {
    /// Room for samples with `dimension` coordinates.
    pub fn new(dimension: usize) -> Self {
        Self::on(InstructionSet::best(), dimension)
    }

    pub(crate) fn on(isa: InstructionSet, dimension: usize) -> Self {
        let room = dimension + scan::SLACK;
        Self { isa, indices: vec![0; room], values: vec![0.0; room], marks: vec![false; dimension] }
    }

    /// Checks `sample` and lists its observed entries.
    ///
    /// # Errors
    /// If its length, an index or the size of a value is wrong.
    pub fn gather<'a>(&'a mut self, sample: Sample<'a>) -> Result<Entries<'a>, Error> {
        let count = match sample.indices {
            None => {
                check_length(sample.values, self.marks.len())?;
                scan::compress(self.isa, sample.values, &mut self.indices, &mut self.values)
            }
            Some(indices) => {
                self.check_indices(indices, sample.values.len())?;
                let squares = scan::sum_of_squares(self.isa, sample.values);
                if !squares.is_nan() {
                    check_magnitude(sample, squares)?;
                    return Ok(Entries { indices, values: sample.values, squares });
                }
                let mut count = 0;
                for (index, value) in sample.entries() {
                    (self.indices[count], self.values[count]) = (index, value);
                    count += 1;
                }
                count
            }
        };
        let (indices, values) = (&self.indices[..count], &self.values[..count]);
        let squares = scan::sum_of_squares(self.isa, values);
        check_magnitude(sample, squares)?;
        Ok(Entries { indices, values, squares })
    }

    /// Checks the shape of `sample` and gives it in dense form. Magnitudes are left to the caller.
    pub(crate) fn densify<'a>(&'a mut self, sample: Sample<'a>) -> Result<&'a [f64], Error> {
        let dimension = self.marks.len();
        let Some(indices) = sample.indices else {
            return check_length(sample.values, dimension).map(|()| sample.values);
        };
        self.check_indices(indices, sample.values.len())?;
        let dense = &mut self.values[..dimension];
        dense.fill(f64::NAN);
        for (&index, &value) in indices.iter().zip(sample.values) {
            dense[index] = value;
        }
        Ok(dense)
    }

    /// The coordinates that `indices`, which are checked, leave out.
    pub(crate) fn complement(&mut self, indices: &[usize]) -> &[usize] {
        let mut count = 0;
        if indices.len() < self.marks.len() {
            indices.iter().for_each(|&index| self.marks[index] = true);
            for (index, mark) in self.marks.iter_mut().enumerate() {
                self.indices[count] = index;
                count += usize::from(!std::mem::take(mark));
            }
        }
        &self.indices[..count]
    }

    pub(crate) fn check_indices(&mut self, indices: &[usize], values: usize) -> Result<(), Error> {
        let dimension = self.marks.len();
        if indices.len() != values {
            return Err(Error::Unpaired { indices: indices.len(), values });
        }
        if indices.last().is_none_or(|&last| last < dimension) && scan::rises(self.isa, indices) {
            return Ok(());
        }
        if let Some(&index) = indices.iter().find(|&&index| index >= dimension) {
            return Err(Error::IndexOutOfRange { index, dimension });
        }
        let repeated = indices.iter().find(|&&i| std::mem::replace(&mut self.marks[i], true));
        indices.iter().for_each(|&index| self.marks[index] = false);
        repeated.map_or(Ok(()), |&index| Err(Error::RepeatedIndex { index }))
    }
}

fn check_length(values: &[f64], expected: usize) -> Result<(), Error> {
    let found = values.len();
    if found == expected { Ok(()) } else { Err(Error::Length { expected, found }) }
}

/// The sum of squares is at hand anyway, and spares ordinary samples the search.
pub(crate) fn check_magnitude(sample: Sample<'_>, squares: f64) -> Result<(), Error> {
    const LIMIT: f64 = Sample::MAX_MAGNITUDE;
    if squares < LIMIT * LIMIT {
        return Ok(());
    }
    let excess = sample.entries().find(|(_, value)| value.abs() > LIMIT);
    excess.map_or(Ok(()), |(index, value)| Err(Error::Magnitude { index, value }))
}
