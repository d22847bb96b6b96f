//! A run's share of the trials.

use std::fmt;
use std::str::FromStr;

use crate::Error;

const MOST_SHARDS: u32 = 100_000;

/// Part I of N of a run's trials, written `I/N` and counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: u32,
    count: u32,
}

impl Shard {
    pub(crate) const WHOLE: Self = Self { index: 1, count: 1 };

    /// Shard `index` of `count`.
    ///
    /// # Errors
    /// Unless 1 ≤ `index` ≤ `count` ≤ 100,000.
    pub fn new(index: u32, count: u32) -> Result<Self, Error> {
        if (1..=count).contains(&index) && count <= MOST_SHARDS {
            Ok(Self { index, count })
        } else {
            Err(refusal(&format!("{index}/{count}")))
        }
    }

    /// Deals the trials out in turn. Each job begins one shard further on, so that jobs with few
    /// trials spread out too.
    pub(crate) fn holds(self, job: usize, trial: u32) -> bool {
        (job as u64 + u64::from(trial)) % u64::from(self.count) == u64::from(self.index - 1)
    }

    pub(crate) fn file_ending(self) -> String {
        format!("-{}-of-{}.txt", self.index, self.count)
    }
}

fn refusal(text: &str) -> Error {
    Error::Argument(format!("a shard is I/N with 1 ≤ I ≤ N ≤ {MOST_SHARDS}, got {text}"))
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.split_once('/').map(|(index, count)| (index.parse(), count.parse())) {
            Some((Ok(index), Ok(count))) => Self::new(index, count),
            _ => Err(refusal(text)),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}
