//! Tells an [`Observer`] of the fill model's progress.

use std::cell::Cell;

use subtrack_fill::{Progress, Stage, Work};

use crate::{Observer, Task};

pub(super) struct Relay<'a> {
    observer: &'a dyn Observer,
    /// What the observer was last told, while that task is open.
    told: Cell<Option<Progress>>,
    is_muted: Cell<bool>,
}

impl<'a> Relay<'a> {
    pub fn new(observer: &'a dyn Observer) -> Self {
        Self { observer, told: Cell::new(None), is_muted: Cell::new(false) }
    }

    pub fn work(&self, threads: usize) -> Work<'_> {
        Work::default().threads(threads).watch(|progress| {
            if !self.is_muted.get() {
                self.tell(progress);
            }
            !self.observer.is_cancelled()
        })
    }

    /// Ends the open task and begins no other, since a pass has its own.
    pub fn mute(&self) {
        self.end();
        self.is_muted.set(true);
    }

    pub fn end(&self) {
        if self.told.take().is_some() {
            self.observer.end();
        }
    }

    fn tell(&self, now: Progress) {
        let goes_on = |told: &Progress| {
            (told.stage, told.total) == (now.stage, now.total) && told.done <= now.done
        };
        let done = self.told.get().filter(goes_on).map(|told| told.done).unwrap_or_else(|| {
            self.end();
            let task = match now.stage {
                Stage::Surveying => Task::Surveying,
                Stage::Choosing => Task::Choosing,
                Stage::Filling => Task::Filling,
                _ => Task::Modelling,
            };
            self.observer.begin(task, Some(now.total as u64));
            0
        });
        self.observer.advance((now.done - done) as u64);
        self.told.set(Some(now));
    }
}

impl Drop for Relay<'_> {
    fn drop(&mut self) {
        self.end();
    }
}
