//! The default estimator's time over that of the bare GROUSE.

use std::time::Instant;

use anyhow::Result;
use subtrack_algorithms::StreamingPca;
use subtrack_benches::{Shape, Workload, seconds_per_call};

const SHAPES: [Shape; 5] = [
    Shape { n: 200, d: 10, alpha: 0.5 },
    Shape { n: 20_000, d: 4, alpha: 0.5 },
    Shape { n: 4096, d: 32, alpha: 0.5 },
    Shape { n: 4096, d: 64, alpha: 0.5 },
    Shape { n: 1_000_000, d: 10, alpha: 0.001 },
];

/// So many samples are past the warm-up of every shape.
const START: usize = 10_000;

/// The sides take turns, so that a busy moment of the machine spoils neither.
const TURNS: usize = 3;

pub fn report(shapes: &[Shape]) -> Result<()> {
    println!("| n | d | α | GROUSE, µs | default, µs | ratio | first {START} samples, s |");
    println!("|---|---|---|---|---|---|---|");
    for &shape @ Shape { n, d, alpha } in if shapes.is_empty() { &SHAPES } else { shapes } {
        let workload = Workload::new(shape)?;
        let mut pca = StreamingPca::builder(n, d).build()?;
        let mut default = workload.cycle(|sample| pca.update(sample).expect("the pool is valid"));
        let began = Instant::now();
        (0..START).for_each(|_| default());
        let start = began.elapsed().as_secs_f64();
        // The estimator adds its samples in blocks of up to 64, so a round must hold whole blocks.
        let mut blocks = || (0..192).for_each(|_| default());
        let (mut tracker, mut ours) = (f64::INFINITY, f64::INFINITY);
        for _ in 0..TURNS {
            tracker = tracker.min(1e6 * seconds_per_call(0.2, workload.updates("grouse")?));
            ours = ours.min(1e6 * seconds_per_call(0.2, &mut blocks) / 192.0);
        }
        let ratio = ours / tracker;
        println!("| {n} | {d} | {alpha} | {tracker:.1} | {ours:.1} | {ratio:.1} | {start:.2} |");
    }
    Ok(())
}
