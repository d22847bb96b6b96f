//! The lines that the caller passes over. A copy keeps them, so many of them wait on disk.

use std::io::{self, BufRead, Write};

use memchr::memchr2;

use crate::read::input::{Bytes, FileCursor, scratch};

const HELD_BYTES: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Skipped {
    first: Option<FileCursor>,
    last: Vec<u8>,
}

impl Skipped {
    pub fn read(input: &mut Bytes, mut lines: u64) -> io::Result<Self> {
        let (mut file, mut last, mut after_cr) = (None, Vec::new(), false);
        while lines > 0 || after_cr {
            let available = input.fill_buf()?;
            let count = match (available.first(), memchr2(b'\n', b'\r', available)) {
                (Some(b'\n'), _) if after_cr => 1,
                (None, _) => break,
                _ if lines == 0 => break,
                (_, None) => available.len(),
                (_, Some(end)) => {
                    lines -= 1;
                    end + 1
                }
            };
            after_cr = available[count - 1] == b'\r';
            last.extend(&available[..count]);
            input.consume(count);
            if last.len() > HELD_BYTES {
                let spill = file.take().map_or_else(scratch, Ok)?;
                file.insert(spill).write_all(&last)?;
                last.clear();
            }
        }
        Ok(Self { first: file.map(FileCursor::new).transpose()?, last })
    }

    pub fn copy_to(&self, output: &mut impl Write) -> io::Result<()> {
        if let Some(mut first) = self.first.clone() {
            io::copy(&mut first, output)?;
        }
        output.write_all(&self.last)
    }
}
