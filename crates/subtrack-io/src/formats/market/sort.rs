//! Entries come in any order, so they are sorted by row on disk.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io::{self, BufReader, Read, Write};

use crate::read::input::{FileCursor, scratch};

/// How many entries are sorted in memory at a time.
const RUN_ENTRIES: usize = if cfg!(test) { 16 } else { 1 << 18 };

/// The row, the column and the value's bits.
type Entry = [u64; 3];

/// Sorted runs of entries: all but the last in a temporary file.
#[derive(Default)]
pub(super) struct Runs {
    file: Option<std::fs::File>,
    stored: usize,
    last: Vec<Entry>,
}

impl Runs {
    pub fn push(&mut self, entry: Entry) -> io::Result<()> {
        if self.last.len() == RUN_ENTRIES {
            self.last.sort_unstable();
            let file = self.file.take().map_or_else(scratch, Ok)?;
            let mut writer = io::BufWriter::with_capacity(1 << 16, self.file.insert(file));
            for word in self.last.as_flattened() {
                writer.write_all(&word.to_le_bytes())?;
            }
            writer.flush()?;
            self.last.clear();
            self.stored += 1;
        }
        self.last.push(entry);
        Ok(())
    }

    pub fn merge(mut self) -> io::Result<Merge> {
        self.last.sort_unstable();
        let mut merge =
            Merge { stored: vec![], last: self.last.into_iter(), heads: BinaryHeap::new() };
        if let Some(mut file) = self.file.map(FileCursor::new).transpose()? {
            for _ in 0..self.stored {
                merge.stored.push((BufReader::with_capacity(4096, file.clone()), RUN_ENTRIES));
                file.position += (RUN_ENTRIES * size_of::<Entry>()) as u64;
            }
        }
        (0..=self.stored).try_for_each(|run| merge.refill(run))?;
        Ok(merge)
    }
}

pub(super) struct Merge {
    /// Each run on disk, with the number of entries left in it.
    stored: Vec<(BufReader<FileCursor>, usize)>,
    last: std::vec::IntoIter<Entry>,
    heads: BinaryHeap<Reverse<(Entry, usize)>>,
}

impl Merge {
    pub fn next_in(&mut self, row: u64) -> io::Result<Option<Entry>> {
        match self.heads.peek() {
            Some(&Reverse((entry, run))) if entry[0] == row => {
                self.heads.pop();
                self.refill(run)?;
                Ok(Some(entry))
            }
            _ => Ok(None),
        }
    }

    fn refill(&mut self, run: usize) -> io::Result<()> {
        let entry = match self.stored.get_mut(run) {
            None => self.last.next(),
            Some((_, 0)) => None,
            Some((file, left)) => {
                let mut words = [[0; 8]; 3];
                file.read_exact(words.as_flattened_mut())?;
                *left -= 1;
                Some(words.map(u64::from_le_bytes))
            }
        };
        self.heads.extend(entry.map(|entry| Reverse((entry, run))));
        Ok(())
    }
}
