//! `StreamingPca`, for every algorithm behind it.

mod accuracy;
mod alarms;
mod awkward;
mod batch_em;
mod robust;
mod saving;
mod streams;
mod vast;
mod weak;

use subtrack_algorithms::{Algorithm, Mat, PcaBuilder, Sample, StreamingPca, principal_angles};
use subtrack_model::{SampleBuffer, Signal, Stream, random_basis, trial_rng};

type Table = Vec<Vec<f64>>;

/// Rows of the paper's model, and its subspace.
fn draw(
    n: usize,
    lambda: &[f64],
    alpha: f64,
    sigma: f64,
    rows: usize,
    seed: u64,
) -> (Table, Mat<f64>) {
    let mut rng = trial_rng(seed, 0);
    let truth = random_basis(n, lambda.len(), &mut rng).unwrap();
    let mut stream =
        Stream::new(truth.as_ref(), &Signal::new(lambda, alpha, sigma).unwrap(), rng).unwrap();
    let mut buffer = SampleBuffer::default();
    let row = |_| {
        stream.draw(&mut buffer);
        let mut row = vec![f64::NAN; n];
        buffer.sample().entries().for_each(|(i, value)| row[i] = value);
        row
    };
    ((0..rows).map(row).collect(), truth)
}

/// An easy table of 12 columns and rank 2, with a fifth of its cells missing.
fn easy(rows: usize) -> (Table, Mat<f64>) {
    draw(12, &[6.0, 3.0], 0.8, 0.2, rows, 1)
}

/// Applies `change` to each cell, given its row, its column and its value.
fn map(table: &Table, change: impl Fn(usize, usize, f64) -> f64) -> Table {
    let row = |(k, row): (usize, &Vec<f64>)| {
        row.iter().enumerate().map(|(i, y)| change(k, i, *y)).collect()
    };
    table.iter().enumerate().map(row).collect()
}

/// The table with `share` of its cells hidden at random.
fn hide(table: &Table, share: f64) -> Table {
    let (mask, _) = draw(table[0].len(), &[1.0], 1.0 - share, 1.0, table.len(), 99);
    map(table, |k, i, y| if mask[k][i].is_nan() { f64::NAN } else { y })
}

fn builders(dimension: usize, rank: usize) -> impl Iterator<Item = PcaBuilder> {
    Algorithm::ALL
        .iter()
        .map(move |&algorithm| StreamingPca::builder(dimension, rank).algorithm(algorithm))
}

fn feed(pca: &mut StreamingPca, rows: &[Vec<f64>], passes: usize) {
    for pass in 0..passes {
        if pass > 0 {
            pca.repeat_pass().unwrap();
        }
        rows.iter().for_each(|row| pca.update(Sample::dense(row)).unwrap());
    }
}

fn fit(builder: PcaBuilder, rows: &[Vec<f64>], passes: usize) -> StreamingPca {
    let mut pca = builder.build().unwrap();
    feed(&mut pca, rows, passes);
    pca
}

fn basis(pca: &StreamingPca) -> Mat<f64> {
    pca.components().unwrap().transpose().to_owned()
}

fn angles(pca: &StreamingPca, other: &Mat<f64>) -> Vec<f64> {
    principal_angles(basis(pca).as_ref(), other.as_ref()).unwrap()
}

fn largest_angle(pca: &StreamingPca, other: &Mat<f64>) -> f64 {
    angles(pca, other).pop().unwrap()
}

fn imputed(pca: &StreamingPca, table: &Table) -> Table {
    let mut filled = table.clone();
    filled.iter_mut().for_each(|row| _ = pca.impute(row).unwrap());
    filled
}

/// The root mean square error over the cells that `shown` lacks and `whole` has.
fn hidden_error(whole: &Table, shown: &Table, filled: &Table) -> f64 {
    let cells = whole.concat().into_iter().zip(shown.concat()).zip(filled.concat());
    let hidden = cells.filter(|((whole, shown), _)| shown.is_nan() && !whole.is_nan());
    let squares: Vec<f64> = hidden.map(|((whole, _), filled)| (whole - filled).powi(2)).collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

/// What must hold of every model, whatever the data.
#[track_caller]
fn assert_sound(pca: &StreamingPca) {
    let (basis, rank) = (basis(pca), pca.rank());
    for (a, b) in (0..rank).flat_map(|a| (0..rank).map(move |b| (a, b))) {
        let product: f64 =
            basis.col_as_slice(a).iter().zip(basis.col_as_slice(b)).map(|(x, y)| x * y).sum();
        assert!((product - f64::from(a == b)).abs() < 1e-10, "{pca:?}");
    }
    for axis in (0..rank).map(|j| basis.col_as_slice(j)) {
        let most = axis.iter().copied().fold(0.0, f64::max);
        assert!(axis.iter().all(|entry| entry.abs() <= most), "{pca:?}");
    }
    let (variances, ratios) =
        (pca.explained_variance().unwrap(), pca.explained_variance_ratio().unwrap());
    assert!(variances.is_sorted_by(|a, b| a >= b), "{variances:?} {pca:?}");
    let noise = [pca.noise_variance().unwrap()];
    let amounts = [variances, ratios, pca.signal_variance().unwrap(), &noise].concat();
    assert!(amounts.iter().all(|x| x.is_finite() && *x >= 0.0), "{amounts:?} {pca:?}");
    assert!(ratios.iter().sum::<f64>() <= 1.0, "{ratios:?} {pca:?}");
    let mut row = vec![f64::NAN; pca.dimension()];
    pca.impute(&mut row).unwrap();
    assert!(
        row.iter().zip(pca.counts()).all(|(y, &count)| y.is_finite() == (count > 0)),
        "{pca:?}"
    );
}
