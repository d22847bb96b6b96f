//! The fill model's results, row by row, in whatever order the table asks for them.

use subtrack_fill::{Filled, Rows, WildCell};

use super::layout::Plan;
use super::shelf::{Shelf, Stacker};
use crate::Result;

/// One of the tables that a fill gives.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    Values,
    /// 1 where a gap was filled, and 0 elsewhere.
    Flags,
    Lower,
    Upper,
    Draw(usize),
}

impl Part {
    fn at(self, piece: &Filled, cell: usize) -> f64 {
        match self {
            Self::Values => piece.values[cell],
            Self::Flags => f64::from(u8::from(piece.is_filled[cell])),
            Self::Lower => piece.lower[cell],
            Self::Upper => piece.upper[cell],
            Self::Draw(draw) => piece.draws[draw][cell],
        }
    }
}

pub(super) type Pieces<'a> = Box<dyn Iterator<Item = Result<Filled>> + 'a>;

enum Store<'a> {
    /// The rows are asked for in the order in which they come.
    Flowing { pieces: Pieces<'a>, piece: Filled },
    /// Each row of the shelf holds, for each column, every part.
    Shelved(Shelf),
}

pub(super) struct Answers<'a> {
    store: Store<'a>,
    parts: Vec<Part>,
    plan: &'a Plan,
    columns: usize,
    cells: Vec<f64>,
    /// In the model's rows and columns.
    pub wild: Vec<WildCell>,
}

impl<'a> Answers<'a> {
    /// Unless the plan keeps the rows' order, this does all the filling.
    pub fn new(pieces: Pieces<'a>, parts: Vec<Part>, plan: &'a Plan) -> Result<Self> {
        let (columns, mut cells, mut wild) = (plan.columns, Vec::new(), Vec::new());
        if plan.keeps_order() {
            let store = Store::Flowing { pieces, piece: Filled::default() };
            return Ok(Self { store, parts, plan, columns, cells, wild });
        }
        let mut stacker = Stacker::new(parts.len());
        for piece in pieces {
            let mut piece = piece?;
            for cell in 0..piece.values.len() {
                cells.clear();
                cells.extend(parts.iter().map(|part| part.at(&piece, cell)));
                stacker.push(&cells)?;
            }
            wild.append(&mut piece.wild);
        }
        Ok(Self { store: Store::Shelved(stacker.finish()?), parts, plan, columns, cells, wild })
    }

    /// Puts into `answer`, one part after another, the cells of a table's row, or of the absent
    /// row that comes `later` steps after it.
    pub fn read(&mut self, row: usize, later: usize, answer: &mut [f64]) -> Result<()> {
        let (width, count) = (self.plan.width, self.parts.len());
        for (start, columns) in self.plan.cells_of(row) {
            let start = start + later * self.columns;
            match &mut self.store {
                Store::Flowing { pieces, piece } => {
                    while start >= piece.first_row * self.columns + piece.values.len() {
                        *piece = pieces.next().ok_or_else(changed)??;
                        self.wild.append(&mut piece.wild);
                    }
                    let start = start - piece.first_row * self.columns;
                    for (part, answer) in self.parts.iter().zip(answer.chunks_mut(width)) {
                        let cells = answer[columns.clone()].iter_mut().zip(start..);
                        cells.for_each(|(value, cell)| *value = part.at(piece, cell));
                    }
                }
                Store::Shelved(shelf) => {
                    self.cells.resize(columns.len() * count, f64::NAN);
                    shelf.read(start, &mut self.cells)?;
                    for (column, parts) in columns.zip(self.cells.chunks(count)) {
                        (0..count).for_each(|part| answer[part * width + column] = parts[part]);
                    }
                }
            }
        }
        Ok(())
    }
}

/// The error for a second pass that finds other rows than the first.
pub(super) fn changed() -> crate::Error {
    subtrack_fill::Error::Read("the table changed while it was being filled".to_owned()).into()
}
