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
    /// The coordinates: in the sample's order, or rising if it has them all.
    pub indices: &'a [usize],
    /// One value per index.
    pub values: &'a [f64],
    /// The sum of the squared values.
    pub squares: f64,
}

impl Entries<'_> {
    /// Writes the sample to `row`, which has a place for each coordinate, with NaN at its gaps.
    pub fn densify(&self, row: &mut [f64]) {
        if self.values.len() == row.len() {
            return row.copy_from_slice(self.values);
        }
        row.fill(f64::NAN);
        self.indices.iter().zip(self.values).for_each(|(&index, &value)| row[index] = value);
    }
}

/// Room for the entries of any sample of one dimension. Pages that stay unused cost no memory.
#[derive(Clone, Debug)]
pub struct Observed {
    isa: InstructionSet,
    indices: Vec<usize>,
    values: Vec<f64>,
    /// All false between calls.
    marks: Vec<bool>,
    /// The last sample had every entry, so `indices` lists every coordinate.
    lists_all: bool,
}

impl Observed {
    /// Room for samples with `dimension` coordinates.
    pub fn new(dimension: usize) -> Self {
        Self::on(InstructionSet::best(), dimension)
    }

    pub(crate) fn on(isa: InstructionSet, dimension: usize) -> Self {
        let room = dimension + scan::SLACK;
        let (indices, values) = (vec![0; room], vec![0.0; room]);
        Self { isa, indices, values, marks: vec![false; dimension], lists_all: false }
    }

    /// Checks `sample` and lists its observed entries.
    ///
    /// # Errors
    /// If its length, an index or the size of a value is wrong.
    pub fn gather<'a>(&'a mut self, sample: Sample<'a>) -> Result<Entries<'a>, Error> {
        let dimension = self.marks.len();
        let count = match sample.indices {
            None => {
                check_length(sample.values, dimension)?;
                // A complete sample is likely after another, and needs no list of its own.
                let squares = self.lists_all.then(|| scan::sum_of_squares(self.isa, sample.values));
                if let Some(squares) = squares.filter(|squares| !squares.is_nan()) {
                    check_magnitude(sample, squares)?;
                    let indices = &self.indices[..dimension];
                    return Ok(Entries { indices, values: sample.values, squares });
                }
                scan::compress(self.isa, sample.values, &mut self.indices, &mut self.values)
            }
            Some(indices) => {
                self.check_indices(indices, sample.values.len())?;
                let squares = scan::sum_of_squares(self.isa, sample.values);
                let is_whole = !squares.is_nan() && indices.len() == dimension;
                if !squares.is_nan() && (!is_whole || scan::rises(self.isa, indices)) {
                    check_magnitude(sample, squares)?;
                    return Ok(Entries { indices, values: sample.values, squares });
                }
                let mut count = 0;
                for (index, value) in sample.entries() {
                    let place = if is_whole { index } else { count };
                    (self.indices[place], self.values[place]) = (index, value);
                    count += 1;
                }
                count
            }
        };
        self.lists_all = count == dimension;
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
            self.lists_all = false;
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
