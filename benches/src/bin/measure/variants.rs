//! What the screen, complex samples and incremental SVD cost, over the plain real update.

use std::time::Instant;

use anyhow::Result;
use subtrack_algorithms::internal::{Parameters, TRACKERS};
use subtrack_algorithms::{
    ComplexSample, ComplexTracker, Mat, Sample, Screened, Step, StreamingPca, Track, c64,
};
use subtrack_benches::{DELTA, MU, SHAPES, Shape, TAU, Workload, seconds_per_call};
use subtrack_model::SampleBuffer;

/// The two take turns, so that a busy moment of the machine spoils neither.
fn ratio(mut dearer: impl FnMut(), mut plain: impl FnMut()) -> f64 {
    let mut best = [f64::INFINITY; 2];
    for _ in 0..5 {
        best[0] = best[0].min(seconds_per_call(0.03, &mut dearer));
        best[1] = best[1].min(seconds_per_call(0.03, &mut plain));
    }
    best[0] / best[1]
}

/// Samples are drawn this many at a time. A round is long enough to hold the screen's rare work.
const BLOCK: usize = 16;
const BLOCKS_IN_A_ROUND: usize = 16;

/// The median ratio of the learners' times over several rounds, after `settling` samples.
///
/// The samples are fresh. A pool that repeats would give each column a few residuals again and
/// again, and the screen would find outliers among those.
fn ratio_on_a_stream(
    shape: Shape,
    settling: usize,
    mut learners: [impl FnMut(Sample<'_>); 2],
) -> Result<f64> {
    let (mut stream, mut block) = (shape.problem()?.0, vec![SampleBuffer::default(); BLOCK]);
    let mut round = |blocks: usize| {
        let mut seconds = [0.0; 2];
        for turn in 0..blocks {
            block.iter_mut().for_each(|buffer| stream.draw(buffer));
            for which in [turn % 2, 1 - turn % 2] {
                let began = Instant::now();
                block.iter().for_each(|buffer| learners[which](buffer.sample()));
                seconds[which] += began.elapsed().as_secs_f64();
            }
        }
        seconds[0] / seconds[1]
    };
    round(settling / BLOCK);
    let mut ratios: Vec<f64> = (0..15).map(|_| round(BLOCKS_IN_A_ROUND)).collect();
    ratios.sort_by(f64::total_cmp);
    Ok(ratios[ratios.len() / 2])
}

fn screened_tracker(workload: &Workload) -> Result<f64> {
    let screened = Box::new(Screened::new(workload.tracker("grouse")?));
    let trackers: [Box<dyn Track + Send>; 2] = [screened, workload.tracker("grouse")?];
    let learners = trackers.map(|mut tracker| {
        move |sample: Sample<'_>| _ = tracker.update(sample).expect("it is valid")
    });
    ratio_on_a_stream(workload.shape, 1000, learners)
}

fn screened_default(shape: Shape) -> Result<f64> {
    let build = |robust| StreamingPca::builder(shape.n, shape.d).robust(robust).build();
    let learners = [build(true)?, build(false)?]
        .map(|mut pca| move |sample: Sample<'_>| pca.update(sample).expect("it is valid"));
    ratio_on_a_stream(shape, 2100, learners)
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
        let (tracker, default) = (screened_tracker(&workload)?, screened_default(*shape)?);
        let (complex, name) = complex(&workload)?;
        let svd = ratio(workload.updates("isvd")?, workload.updates("grouse")?);
        let (n, d, alpha) = (shape.n, shape.d, shape.alpha);
        println!(
            "| {n} | {d} | {alpha} | {tracker:.1} | {default:.1} | {complex:.1} ({name}) | {svd:.1} |"
        );
    }
    Ok(())
}
