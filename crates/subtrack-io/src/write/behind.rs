//! A stream that another thread may write to, while this one prepares the next bytes.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rayon::ThreadPool;

/// So many bytes are handed over at a time.
const PORTION: usize = 1 << 20;

pub(super) struct Behind<W> {
    outlet: Arc<Mutex<Outlet<W>>>,
    /// These come after the outlet's.
    gathered: Vec<u8>,
}

struct Outlet<W> {
    /// `None` once it has been given up.
    stream: Option<W>,
    waiting: Vec<u8>,
    /// Kept for the thread that owns the stream.
    failure: Option<io::Error>,
}

fn lock<W>(outlet: &Mutex<Outlet<W>>) -> MutexGuard<'_, Outlet<W>> {
    outlet.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<W: Write> Outlet<W> {
    fn drain(&mut self) {
        if let Some(stream) = self.stream.as_mut().filter(|_| self.failure.is_none()) {
            self.failure = stream.write_all(&self.waiting).err();
        }
        self.waiting.clear();
    }

    /// The stream, after all that was waiting. A failure stays, since bytes were lost.
    fn caught_up(&mut self) -> io::Result<&mut W> {
        self.drain();
        if let Some(failure) = &mut self.failure {
            let copy = io::Error::new(failure.kind(), failure.to_string());
            return Err(std::mem::replace(failure, copy));
        }
        self.stream.as_mut().ok_or_else(|| io::ErrorKind::BrokenPipe.into())
    }
}

impl<W: Write + Send + 'static> Behind<W> {
    pub fn new(stream: W) -> Self {
        let outlet = Outlet { stream: Some(stream), waiting: Vec::new(), failure: None };
        Self { outlet: Arc::new(Mutex::new(outlet)), gathered: Vec::new() }
    }

    /// Leaves the writing to a thread of `pool`, if one is free in time. A later call tells of a
    /// failure.
    pub fn write_later(&mut self, bytes: &[u8], pool: &ThreadPool) -> io::Result<()> {
        self.gathered.extend_from_slice(bytes);
        if self.gathered.len() >= PORTION {
            drop(self.hand_over()?);
            let outlet = self.outlet.clone();
            pool.spawn_fifo(move || lock(&outlet).drain());
        }
        Ok(())
    }

    fn hand_over(&mut self) -> io::Result<MutexGuard<'_, Outlet<W>>> {
        let mut outlet = lock(&self.outlet);
        outlet.caught_up()?;
        std::mem::swap(&mut outlet.waiting, &mut self.gathered);
        Ok(outlet)
    }

    pub fn into_inner(mut self) -> io::Result<W> {
        let mut outlet = self.hand_over()?;
        outlet.caught_up()?;
        outlet.stream.take().ok_or_else(|| io::ErrorKind::BrokenPipe.into())
    }
}

impl<W: Write + Send + 'static> Write for Behind<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.hand_over()?.caught_up()?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.hand_over()?.caught_up()?.flush()
    }
}

/// A draft must be gone before the process ends, whatever other threads still hold.
impl<W> Drop for Behind<W> {
    fn drop(&mut self) {
        lock(&self.outlet).stream = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pool() -> ThreadPool {
        rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap()
    }

    #[test]
    fn bytes_keep_their_order_whoever_writes_them() {
        let bytes: Vec<u8> = (0..9 * PORTION).map(|k| (k % 251) as u8).collect();
        let (mut behind, pool) = (Behind::new(Vec::new()), pool());
        for (k, part) in bytes.chunks(100_003).enumerate() {
            if k % 30 == 7 { behind.write_all(part) } else { behind.write_later(part, &pool) }
                .unwrap();
        }
        assert!(behind.into_inner().unwrap() == bytes);
    }

    #[test]
    fn a_failure_on_another_thread_is_told_and_stays() {
        let mut behind = Behind::new(io::Cursor::new([0; 10]));
        behind.write_later(&vec![1; PORTION], &pool()).unwrap();
        assert_eq!(behind.flush().unwrap_err().kind(), io::ErrorKind::WriteZero);
        assert_eq!(behind.into_inner().unwrap_err().kind(), io::ErrorKind::WriteZero);
    }
}
