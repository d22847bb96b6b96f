//! Cuts and parses the coming records on other threads.
//!
//! The text is still read in order by one thread, which makes every decision. It only finds most of
//! its records ready. What was prepared from a wrong start, as within a quoted field, is never
//! asked for, so neither the values nor the messages depend on the threads.

use std::collections::VecDeque;
use std::io::{self, BufRead, Cursor, Read};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use memchr::memrchr2;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::number::Notation;
use super::records::{Cut, Records};
use crate::read::input::{BUFFER_BYTES, Bytes};

/// A piece has at least this size, and stays in the processor's cache with all that is made of it.
const PIECE_BYTES: usize = 1 << 17;
/// A longer line is left to the thread that reads.
const LONGEST_PIECE: usize = 4 << 20;
const PIECES_PER_THREAD: usize = 6;
/// More would only wait for the thread that reads.
const MOST_THREADS: usize = 6;

/// Stands for a cell that is not spelled in a usual way. No usual cell is infinite.
pub(super) const UNUSUAL: f64 = f64::INFINITY;

/// How the records are to be parsed.
pub(super) struct Form {
    pub notation: Notation,
    pub is_label: Vec<bool>,
}

/// Whole lines of the text.
struct Piece {
    bytes: Vec<u8>,
    is_taken: AtomicBool,
    parsed: OnceLock<Parsed>,
}

struct Parsed {
    records: Vec<Ready>,
    fields: Vec<Range<u32>>,
    /// One for each field.
    values: Vec<f64>,
}

struct Ready {
    /// Within the piece, without the byte that ends the line.
    bytes: Range<usize>,
    fields: Range<usize>,
    lines: u64,
}

impl Piece {
    fn new(bytes: Vec<u8>) -> Arc<Self> {
        Arc::new(Self { bytes, is_taken: AtomicBool::new(false), parsed: OnceLock::new() })
    }

    /// Parses it, unless another thread has begun to.
    fn take_on(&self, form: &Form) {
        if !self.is_taken.swap(true, Ordering::Relaxed) {
            self.parsed.get_or_init(|| self.parse(form));
        }
    }

    fn parse(&self, Form { notation, is_label }: &Form) -> Parsed {
        let room = self.bytes.len() / 6;
        let (fields, values) = (Vec::with_capacity(room), Vec::with_capacity(room));
        let mut parsed = Parsed { records: Vec::new(), fields, values };
        let (mut records, mark) =
            (Records::new(&self.bytes[..], notation.separator), notation.mark());
        while matches!(records.advance(), Ok(true)) {
            let (record, first) = (&records.record, parsed.fields.len());
            let bytes = record.offset..record.offset + record.bytes.len();
            if bytes.end == self.bytes.len() {
                break;
            }
            parsed.fields.extend_from_slice(&record.fields);
            parsed.values.resize(parsed.fields.len(), UNUSUAL);
            let cells = parsed.values[first..].iter_mut().zip(record.spans_from(0));
            for ((value, span), _) in cells.zip(is_label).filter(|(_, is_label)| !**is_label) {
                *value = notation.quick_in(&record.bytes, span, mark).unwrap_or(UNUSUAL);
            }
            let (fields, lines) = (first..parsed.fields.len(), records.line - record.line);
            parsed.records.push(Ready { bytes, fields, lines });
        }
        parsed
    }
}

struct Ahead {
    pool: ThreadPool,
    form: Arc<Form>,
    piece: Arc<Piece>,
    /// How many of its bytes have been read, and how many of its records passed.
    position: usize,
    passed: usize,
    coming: VecDeque<Arc<Piece>>,
    /// The start of a line, which the next piece will begin with.
    rest: Vec<u8>,
    /// How the input ended. An error waits until all that came before it has been read.
    end: Option<io::Result<()>>,
}

impl Ahead {
    fn read_piece(&mut self, input: &mut Bytes) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(PIECE_BYTES + 2 * BUFFER_BYTES);
        bytes.append(&mut self.rest);
        while self.end.is_none() && bytes.len() < LONGEST_PIECE {
            // Reads of the usual size fail at the usual place.
            let start = bytes.len();
            bytes.resize(start + BUFFER_BYTES, 0);
            let count = input.read(&mut bytes[start..]);
            bytes.truncate(start + *count.as_ref().unwrap_or(&0));
            if !matches!(count, Ok(1..)) {
                self.end = Some(count.map(drop));
            } else if bytes.len() >= PIECE_BYTES
                && let Some(last) = memrchr2(b'\n', b'\r', &bytes[start..])
            {
                self.rest.extend(bytes.drain(start + last + 1..));
                break;
            }
        }
        bytes
    }

    /// What is left of the current piece, or else the next one.
    fn available(&mut self, input: &mut Bytes) -> io::Result<&[u8]> {
        while self.position == self.piece.bytes.len() {
            let wanted = PIECES_PER_THREAD * (self.pool.current_num_threads() + 1);
            while self.end.is_none() && self.coming.len() < wanted {
                let (piece, form) = (Piece::new(self.read_piece(input)), self.form.clone());
                self.coming.push_back(piece.clone());
                self.pool.spawn_fifo(move || piece.take_on(&form));
            }
            let Some(piece) = self.coming.pop_front() else {
                return self.end.replace(Ok(())).unwrap_or(Ok(())).map(|()| &[][..]);
            };
            // This thread parses too, where it would otherwise wait.
            let all = std::iter::once(&piece).chain(&self.coming);
            all.take_while(|_| piece.parsed.get().is_none()).for_each(|p| p.take_on(&self.form));
            piece.parsed.get_or_init(|| piece.parse(&self.form));
            (self.piece, self.position, self.passed) = (piece, 0, 0);
        }
        Ok(&self.piece.bytes[self.position..])
    }
}

/// The bytes of a text, and with threads its records too.
pub(super) struct Feed {
    input: Bytes,
    ahead: Option<Ahead>,
    /// The fields of the current record, if it came ready.
    ready: Option<Range<usize>>,
}

impl Feed {
    pub fn new(input: Bytes) -> Self {
        Self { input, ahead: None, ready: None }
    }

    /// The caller counts as one of the `threads`. If no other can be started, it goes on alone.
    pub fn share(&mut self, threads: usize, form: Form) {
        let helpers = threads.clamp(2, MOST_THREADS) - 1;
        self.ahead = ThreadPoolBuilder::new().num_threads(helpers).build().ok().map(|pool| Ahead {
            pool,
            form: Arc::new(form),
            piece: Piece::new(Vec::new()),
            position: 0,
            passed: 0,
            coming: VecDeque::new(),
            rest: Vec::new(),
            end: None,
        });
    }

    /// The other threads, once they have been started.
    pub fn pool(&self) -> Option<&ThreadPool> {
        self.ahead.as_ref().map(|ahead| &ahead.pool)
    }

    /// Passes the record that starts here, if it is ready.
    pub fn next_ready(&mut self) -> Option<Cut<'_>> {
        self.ready = None;
        let Ahead { piece, position, passed, .. } = self.ahead.as_mut()?;
        let parsed = piece.parsed.get()?;
        *passed +=
            parsed.records[*passed..].iter().take_while(|r| r.bytes.start < *position).count();
        let ready = parsed.records.get(*passed).filter(|ready| ready.bytes.start == *position)?;
        (*position, self.ready) = (ready.bytes.end + 1, Some(ready.fields.clone()));
        Some(Cut {
            bytes: &piece.bytes[ready.bytes.clone()],
            ending: piece.bytes[ready.bytes.end],
            fields: &parsed.fields[ready.fields.clone()],
            lines: ready.lines,
        })
    }

    /// A value or [`UNUSUAL`] for each field of that record, until anything more is read.
    pub fn values(&self) -> Option<&[f64]> {
        Some(&self.ahead.as_ref()?.piece.parsed.get()?.values[self.ready.clone()?])
    }

    /// Makes `bytes` the next to be read.
    pub fn put_back(&mut self, bytes: Vec<u8>) {
        if !bytes.is_empty() {
            let rest = std::mem::replace(self, Self::new(Box::new(io::empty())));
            self.input = Box::new(Cursor::new(bytes).chain(rest));
        }
    }
}

impl Read for Feed {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?.read(bytes).inspect(|&count| self.consume(count))
    }
}

impl BufRead for Feed {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.ready = None;
        match &mut self.ahead {
            Some(ahead) => ahead.available(&mut self.input),
            None => self.input.fill_buf(),
        }
    }

    fn consume(&mut self, count: usize) {
        match &mut self.ahead {
            Some(ahead) => ahead.position += count,
            None => self.input.consume(count),
        }
    }
}
