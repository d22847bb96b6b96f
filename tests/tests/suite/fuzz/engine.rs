//! A seeded mutation fuzzer. In place of coverage, it keeps each input that gives a new kind of
//! outcome, and mutates those further.

use std::collections::HashSet;
use std::panic::{self, RefUnwindSafe};
use std::time::{Duration, Instant};
use std::{env, fs};

use rand::RngExt;
use subtrack_model::{Rng, trial_rng};

const MAX_KEPT: usize = 3000;

/// Numbers at the edges of what readers convert, allocate or divide by.
const NUMBERS: [&str; 20] = [
    "0",
    "1",
    "-1",
    "2",
    "0.0",
    "-0",
    "1e-320",
    "1e-30",
    "1e30",
    "1e308",
    "1e999",
    "nan",
    "inf",
    "255",
    "65536",
    "1000000",
    "4294967296",
    "9223372036854775807",
    "18446744073709551615",
    "99999999999999999999999",
];
const FLOATS: [f64; 10] =
    [0.0, -1.0, 0.5, 1e-320, 1e-200, 1e30, 1e200, f64::MAX, f64::INFINITY, f64::NAN];
const INTEGERS: [u64; 8] = [0, 1, 2, 1000, 1 << 31, 1 << 32, i64::MAX as u64, u64::MAX];

pub struct Target<'a> {
    pub name: &'a str,
    pub seeds: Vec<Vec<u8>>,
    /// Pieces of the format to insert.
    pub tokens: &'a [&'a str],
    /// How many inputs an ordinary test run tries.
    pub rounds: u64,
}

fn setting(name: &str) -> Option<u64> {
    env::var(name).ok().map(|value| value.parse().expect("a whole number"))
}

impl Target<'_> {
    /// `read` gives an error's text or what it read, in a few words. It panics at a fault.
    pub fn fuzz(self, read: impl Fn(&[u8]) -> Result<String, String> + RefUnwindSafe) {
        let mut rng = trial_rng(setting("FUZZ_SEED").unwrap_or(0), 0);
        let deadline = setting("FUZZ_SECONDS").map(|s| Instant::now() + Duration::from_secs(s));
        let (mut corpus, mut kinds) = (self.seeds.clone(), HashSet::new());
        let (mut rounds, mut accepted, mut slowest) = (0, 0, (Duration::ZERO, vec![]));
        while deadline.map_or(rounds < self.rounds, |deadline| Instant::now() < deadline) {
            // Most of what is kept is broken, so half of the time goes to the sound seeds.
            let pool = if rng.random() { &corpus[..] } else { &self.seeds };
            let mut input = pick(pool, &mut rng).clone();
            for _ in 0..1 << rng.random_range(0..3) {
                let other = pick(&corpus, &mut rng);
                self.mutate(&mut input, other, &mut rng);
            }
            let start = Instant::now();
            let Ok(outcome) = panic::catch_unwind(|| read(&input)) else {
                panic!("round {rounds} failed; the input is in {}", self.save("fault", &input));
            };
            if start.elapsed() > slowest.0 {
                slowest = (start.elapsed(), input.clone());
            }
            rounds += 1;
            accepted += u64::from(outcome.is_ok());
            if kinds.insert(kind(&outcome.unwrap_or_else(|error| error))) && corpus.len() < MAX_KEPT
            {
                corpus.push(input);
            }
        }
        assert!(0 < accepted && accepted < rounds, "{accepted} of {rounds} inputs were read");
        if deadline.is_some() {
            let (name, kinds, path) = (self.name, kinds.len(), self.save("slowest", &slowest.1));
            println!("{name}: {rounds} inputs, {accepted} read, {kinds} kinds of outcome");
            println!("the slowest took {:?}, and is in {path}", slowest.0);
        }
    }

    fn save(&self, why: &str, input: &[u8]) -> String {
        let path = format!("{}/fuzz-{}-{why}", env!("CARGO_TARGET_TMPDIR"), self.name);
        fs::write(&path, input).unwrap();
        path
    }

    fn mutate(&self, input: &mut Vec<u8>, other: &[u8], rng: &mut Rng) {
        let at = rng.random_range(0..=input.len());
        let end = (at + rng.random_range(1..20)).min(input.len());
        let is_numeric = |byte: &u8| byte.is_ascii_digit() || *byte == b'.';
        let (replaced, bytes): (_, Vec<u8>) = match rng.random_range(0..12) {
            0 => (at..end, vec![]),
            1 if rng.random_ratio(1, 4) => (at..input.len(), vec![]),
            1 | 2 => (at..end.min(at + 1), vec![rng.random()]),
            3 => (at..at, input[at..end].repeat(rng.random_range(1..40))),
            4 => (
                at..at,
                other.iter().skip(rng.random_range(0..=other.len())).take(60).copied().collect(),
            ),
            5 | 6 => (at..at, pick(self.tokens, rng).as_bytes().into()),
            7 => {
                // A whole line goes, doubles or gives way to a token.
                let start =
                    input[..at].iter().rposition(|byte| *byte == b'\n').map_or(0, |n| n + 1);
                let line =
                    input[start..].split_inclusive(|byte| *byte == b'\n').next().unwrap_or(&[]);
                let choices =
                    [vec![], line.repeat(2), format!("{}\n", pick(self.tokens, rng)).into()];
                (start..start + line.len(), pick(&choices, rng).clone())
            }
            8 | 9 => {
                let start = at + input[at..].iter().take_while(|byte| !is_numeric(byte)).count();
                let length = input[start..].iter().take_while(|byte| is_numeric(byte)).count();
                (start..start + length, pick(&NUMBERS, rng).as_bytes().into())
            }
            _ => {
                let word =
                    if rng.random() { pick(&FLOATS, rng).to_bits() } else { *pick(&INTEGERS, rng) };
                let start = at - at % 8;
                (start..(start + 8).min(input.len()), word.to_le_bytes().into())
            }
        };
        input.splice(replaced, bytes);
        input.truncate(1 << 16);
    }
}

fn pick<'a, T>(items: &'a [T], rng: &mut Rng) -> &'a T {
    &items[rng.random_range(0..items.len())]
}

/// An outcome without its numbers and quotations.
fn kind(outcome: &str) -> String {
    let unquoted = outcome.split(['"', '`']).step_by(2).flat_map(str::chars);
    unquoted.filter(char::is_ascii_alphabetic).take(120).collect()
}
