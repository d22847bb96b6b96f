//! What the screen, complex samples and incremental SVD cost, over the plain real update.

use anyhow::Result;
use subtrack_algorithms::internal::{Parameters, TRACKERS};
use subtrack_algorithms::{
    ComplexSample, ComplexTracker, Mat, Screened, Step, StreamingPca, Track, c64,
};
use subtrack_benches::{DELTA, MU, SHAPES, TAU, Workload, seconds_per_call};

/// The two take turns, so that a busy moment of the machine spoils neither.
fn ratio(mut dearer: impl FnMut(), mut plain: impl FnMut()) -> f64 {
    let mut best = [f64::INFINITY; 2];
    for _ in 0..5 {
        best[0] = best[0].min(seconds_per_call(0.03, &mut dearer));
        best[1] = best[1].min(seconds_per_call(0.03, &mut plain));
    }
    best[0] / best[1]
}

fn screened_tracker(workload: &Workload) -> Result<f64> {
    let mut tracker = Screened::new(workload.tracker("grouse")?);
    let mut screened = workload.cycle(|sample| _ = tracker.update(sample).expect("it is valid"));
    (0..2 * workload.pool.len()).for_each(|_| screened());
    Ok(ratio(screened, workload.updates("grouse")?))
}

fn screened_default(workload: &Workload) -> Result<f64> {
    let settled = |robust| -> Result<_> {
        let mut pca =
            StreamingPca::builder(workload.shape.n, workload.shape.d).robust(robust).build()?;
        let mut update = workload.cycle(move |sample| pca.update(sample).expect("it is valid"));
        (0..2100.max(2 * workload.pool.len())).for_each(|_| update());
        Ok(update)
    };
    Ok(ratio(settled(true)?, settled(false)?))
}

/// The highest ratio among the trackers that have a complex form, and that tracker's name.
fn complex(workload: &Workload) -> Result<(f64, &'static str)> {
    let (shape, pool) = (workload.shape, &workload.pool);
    let start = Mat::from_fn(shape.n, shape.d, |i, j| c64::from(workload.start[(i, j)]));
    // The same samples, dense or sparse, each with a phase of its own.
    let turned = |k: usize| {
        let (sample, phase) = (pool[k].sample(), c64::cis(k as f64));
        match sample.as_dense() {
            Some(values) => (Vec::new(), values.iter().map(|y| phase * y).collect()),
            None => sample.entries().map(|(i, y)| (i, phase * y)).unzip(),
        }
    };
    let samples: Vec<(Vec<usize>, Vec<c64>)> = (0..pool.len()).map(turned).collect();
    let (step, mut highest) = (Step::constant(TAU)?, (0.0, ""));
    let given = Parameters { step, mu: MU, delta: DELTA, ..Parameters::new(shape.alpha) };
    for listing in TRACKERS.iter().filter(|listing| listing.takes_complex()) {
        let mut tracker = ComplexTracker::of(listing, start.as_ref(), &given)?;
        let mut next = samples.iter().cycle().map(|(indices, values)| match indices.len() {
            0 => ComplexSample::dense(values),
            _ => ComplexSample::sparse(indices, values),
        });
        let update = || _ = tracker.update(next.next().expect("it cycles")).expect("it is valid");
        let own = ratio(update, workload.updates(listing.name)?);
        highest = if own > highest.0 { (own, listing.name) } else { highest };
    }
    Ok(highest)
}

pub fn report() -> Result<()> {
    println!(
        "| n | d | α | screened GROUSE | screened `em` | complex, at most | `isvd` over GROUSE |"
    );
    println!("|---|---|---|---|---|---|---|");
    // The last shape needs gigabytes for a complex gain in each row.
    for shape in &SHAPES[..5] {
        let workload = Workload::new(*shape)?;
        let (tracker, default) = (screened_tracker(&workload)?, screened_default(&workload)?);
        let (complex, name) = complex(&workload)?;
        let svd = ratio(workload.updates("isvd")?, workload.updates("grouse")?);
        let (n, d, alpha) = (shape.n, shape.d, shape.alpha);
        println!(
            "| {n} | {d} | {alpha} | {tracker:.1} | {default:.1} | {complex:.1} ({name}) | {svd:.1} |"
        );
    }
    Ok(())
}
