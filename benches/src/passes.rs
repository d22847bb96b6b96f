//! The two passes of an update over the basis, without the d × d work between them.

use subtrack_linalg::internal::{Entries, InstructionSet, Layout, Rows, Storage, View};

use crate::Workload;

/// A basis in the layout that suits a workload, and its samples in the form that this takes.
pub struct Passes<'a> {
    workload: &'a Workload,
    lists: Vec<(Vec<usize>, Vec<f64>)>,
    storage: Storage,
    sums: Rows,
    next: usize,
}

impl<'a> Passes<'a> {
    /// Lists the samples' entries beforehand.
    pub fn new(workload: &'a Workload) -> Self {
        let (isa, start) = (InstructionSet::best(), workload.start.as_ref());
        let (mut storage, mut layout) = (Storage::new(isa, start), Layout::new(isa, start.shape()));
        let count = workload.pool[0].sample().entries().count();
        (0..10_000).for_each(|_| layout.adapt(&mut storage, count));
        Self {
            workload,
            lists: workload.pool.iter().map(|buffer| buffer.sample().entries().unzip()).collect(),
            storage,
            sums: Rows::zeros(workload.shape.d + 1, workload.shape.d),
            next: 0,
        }
    }

    /// Whether the kernels mask tiles, rather than gather rows.
    pub fn is_masked(&self) -> bool {
        matches!(self.storage, Storage::Tiles(_))
            && self.workload.pool[0].sample().as_dense().is_some()
    }

    fn with_next(&mut self, pass: impl FnOnce(&mut Storage, &mut Rows, View<'_>)) {
        self.next = (self.next + 1) % self.lists.len();
        let (indices, values) = &self.lists[self.next];
        let view = match self.workload.pool[self.next].sample().as_dense() {
            Some(dense) if self.is_masked() => View::Masked(dense),
            _ => View::Listed(Entries { indices, values, squares: 0.0 }),
        };
        pass(&mut self.storage, &mut self.sums, view);
    }

    /// The first pass alone: the Gram matrix of the next sample's rows.
    pub fn sums(&mut self) {
        self.with_next(|storage, sums, view| _ = storage.sums(view, sums));
    }

    /// Both passes. The second changes the next sample's rows, here by nothing.
    pub fn sums_and_update(&mut self) {
        self.with_next(|storage, sums, view| {
            storage.sums(view, sums);
            sums.padded_row_mut(0).fill(0.0);
            storage.update(view, sums.padded_row(0), sums.padded_row(0));
        });
    }
}
