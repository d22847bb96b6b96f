//! Runs that the peers repeat. Matrices pass through a folder as raw numbers, row by row, and
//! seconds go to standard output.

use std::fs;
use std::path::Path;

use anyhow::Result;
use subtrack::{Data, Fit, Silent};
use subtrack_algorithms::{
    Algorithm, BatchStart, Grouse, Mat, MatRef, Sample, Step, StreamingPca, Track, Tracker,
};
use subtrack_benches::{RULES, Shape, Workload, seconds_per_call};

fn write(path: &Path, numbers: impl IntoIterator<Item = f64>) -> Result<()> {
    Ok(fs::write(path, numbers.into_iter().flat_map(f64::to_ne_bytes).collect::<Vec<_>>())?)
}

fn write_matrix(path: &Path, matrix: MatRef<'_, f64>) -> Result<()> {
    write(path, matrix.row_iter().flat_map(|row| row.iter().copied()))
}

fn read_table(folder: &Path) -> Result<Vec<f64>> {
    Ok(fs::read(folder.join("table"))?
        .as_chunks()
        .0
        .iter()
        .map(|&x| f64::from_ne_bytes(x))
        .collect())
}

/// Writes the start, some samples and each rule's basis after them, and times an update.
pub fn update(shape: Shape, folder: &Path) -> Result<()> {
    let workload = Workload::new(shape)?;
    let shared = &workload.pool[..workload.pool.len().min(4_000_000 / shape.n)];
    let mut table = vec![f64::NAN; shared.len() * shape.n];
    for (row, buffer) in table.chunks_mut(shape.n).zip(shared) {
        buffer.sample().entries().for_each(|(index, value)| row[index] = value);
    }
    write(&folder.join("table"), table)?;
    write_matrix(&folder.join("start"), workload.start.as_ref())?;
    for name in RULES {
        let mut tracker = workload.tracker(name)?;
        shared.iter().try_for_each(|buffer| tracker.update(buffer.sample()).map(drop))?;
        write_matrix(&folder.join(name), tracker.basis().as_ref())?;
    }
    // The rules take turns, so that a busy moment of the machine spoils none of them.
    let mut best = [f64::INFINITY; RULES.len()];
    for _ in 0..5 {
        for (best, name) in best.iter_mut().zip(RULES) {
            *best = best.min(seconds_per_call(0.2, workload.updates(name)?));
        }
    }
    best.iter().for_each(|seconds| println!("{seconds}"));
    Ok(())
}

/// Times a whole fit, from an empty estimator to its components, and returns the estimator.
fn timed_fit(
    table: &[f64],
    n: usize,
    d: usize,
    algorithm: Algorithm,
    passes: u32,
) -> Result<StreamingPca> {
    let fit = || -> Result<StreamingPca> {
        let mut pca = StreamingPca::builder(n, d).algorithm(algorithm).build()?;
        for pass in 0..passes {
            if pass > 0 {
                pca.repeat_pass()?;
            }
            pca.update_block(table)?;
        }
        pca.components()?;
        Ok(pca)
    };
    let pca = fit()?;
    println!("{}", seconds_per_call(0.2, || drop(fit())));
    Ok(pca)
}

/// Fits the default estimator to the table, and writes the table filled.
pub fn fill(n: usize, d: usize, passes: u32, folder: &Path) -> Result<()> {
    let mut table = read_table(folder)?;
    let pca = timed_fit(&table, n, d, Algorithm::default(), passes)?;
    table.chunks_mut(n).try_for_each(|row| pca.impute(row).map(drop))?;
    write(&folder.join("filled"), table)
}

/// Fits the table as the crate `subtrack` does by default, and writes the components.
pub fn fit(n: usize, d: usize, folder: &Path) -> Result<()> {
    let table = read_table(folder)?;
    let fit = || Fit::new(d).run(&mut Data::from_rows(&table, n)?, &Silent);
    println!("{}", seconds_per_call(0.2, || drop(fit())));
    write_matrix(&folder.join("components"), fit()?.pca().components()?.transpose())
}

/// Fits the table in one pass, and writes the components.
pub fn components(n: usize, d: usize, algorithm: Algorithm, folder: &Path) -> Result<()> {
    let pca = timed_fit(&read_table(folder)?, n, d, algorithm, 1)?;
    write_matrix(&folder.join("components"), pca.components()?)
}

/// Runs GROUSE over the table from a batch start, with the learning rate 1/(λ² k) for the `weakest`
/// direction's λ, and writes its basis as components.
pub fn track(n: usize, d: usize, weakest: f64, folder: &Path) -> Result<()> {
    let table = read_table(folder)?;
    let (first, rest) = table.split_at(2 * d * n);
    let t0 = 2.0 * d as f64 / n as f64;
    let run = || -> Result<Mat<f64>> {
        let mut batch = BatchStart::new(n, d)?;
        first.chunks(n).try_for_each(|row| batch.push(Sample::dense(row)))?;
        let rule = Grouse::new(Step::inverse_time((weakest * weakest * t0).recip(), t0)?);
        let mut tracker = Tracker::new(batch.basis()?.as_ref(), rule)?;
        rest.chunks(n).try_for_each(|row| tracker.update(Sample::dense(row)).map(drop))?;
        Ok(tracker.basis())
    };
    println!("{}", seconds_per_call(0.2, || drop(run())));
    write_matrix(&folder.join("components"), run()?.transpose())
}
