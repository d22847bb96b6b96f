//! Incremental SVD, GRASTA and the screen, each against an independent answer.

use subtrack_algorithms::internal::{Parameters, TRACKERS};
use subtrack_algorithms::{
    Error, Grasta, Grouse, IncrementalSvd, Mat, Sample, Screened, Step, Track, Tracker,
    principal_angles,
};
use subtrack_linalg::internal::{product, singular_values, symmetric_function, thin_svd};
use subtrack_model::{SampleBuffer, Signal, Stream, random_basis, trial_rng};

fn problem(n: usize, lambda: &[f64], alpha: f64, sigma: f64) -> (Stream, Mat<f64>) {
    let mut rng = trial_rng(1, 0);
    let [truth, start] = [(); 2].map(|()| random_basis(n, lambda.len(), &mut rng).unwrap());
    (Stream::new(truth.as_ref(), &Signal::new(lambda, alpha, sigma).unwrap(), rng).unwrap(), start)
}

fn next_row(stream: &mut Stream) -> Vec<f64> {
    let mut buffer = SampleBuffer::default();
    stream.draw(&mut buffer);
    buffer.sample().as_dense().unwrap().to_vec()
}

fn largest_angle(first: &Mat<f64>, second: &Mat<f64>) -> f64 {
    principal_angles(first.as_ref(), second.as_ref()).unwrap().pop().unwrap()
}

/// The observed rows of `basis`, the sample with zeros in its gaps, and the matrix that fits it.
fn masked(basis: &Mat<f64>, row: &[f64]) -> [Mat<f64>; 3] {
    let seen =
        Mat::from_fn(
            row.len(),
            basis.ncols(),
            |i, j| if row[i].is_nan() { 0.0 } else { basis[(i, j)] },
        );
    let y = Mat::from_fn(row.len(), 1, |i, _| if row[i].is_nan() { 0.0 } else { row[i] });
    let inverse =
        symmetric_function(product(seen.transpose(), seen.as_ref()).as_ref(), f64::recip).unwrap();
    let fitter = product(inverse.as_ref(), seen.transpose());
    [seen, y, fitter]
}

#[test]
fn incremental_svd_is_brands_update() {
    for (rank, mu) in [(1, 0.0), (3, 0.0), (6, 2.0)] {
        let (mut stream, mut x) = problem(40, &vec![2.0; rank], 0.7, 0.7);
        let rule = IncrementalSvd::new(mu).unwrap().with_first_step(400.0).unwrap();
        let (mut tracker, mut sizes) =
            (Tracker::new(x.as_ref(), rule).unwrap(), vec![0.1_f64.sqrt(); rank]);
        for _ in 0..300 {
            let row = next_row(&mut stream);
            let [seen, y, fitter] = masked(&x, &row);
            let w = product(fitter.as_ref(), y.as_ref());
            let r = y - product(seen.as_ref(), w.as_ref());
            let core = Mat::from_fn(rank + 1, rank + 1, |i, j| match (i < rank, j < rank) {
                (true, true) => f64::from(i == j) * (1.0 - mu / 40.0).sqrt() * sizes[i],
                (true, false) => w[(i, 0)],
                (false, _) => f64::from(j == rank) * r.norm_l2(),
            });
            let (left, values, _) = thin_svd(core.as_ref()).unwrap();
            let frame = Mat::from_fn(40, rank + 1, |i, j| {
                if j < rank { x[(i, j)] } else { r[(i, 0)] / r.norm_l2() }
            });
            (x, sizes) = (product(frame.as_ref(), left.subcols(0, rank)), values[..rank].to_vec());
            tracker.update(Sample::dense(&row)).unwrap();
        }
        assert!(largest_angle(&x, &tracker.basis()) < 1e-8, "rank {rank}");
        assert!(
            tracker
                .singular_values()
                .unwrap()
                .iter()
                .zip(&sizes)
                .all(|(a, b)| (a / b - 1.0).abs() < 1e-8)
        );
    }
}

#[test]
fn incremental_svd_of_complete_data_of_low_rank_is_the_batch_svd() {
    let (mut stream, start) = problem(30, &[50.0, 3.0, 1.0, 0.1], 1.0, 0.0);
    let rows: Vec<_> = (0..200).map(|_| next_row(&mut stream)).collect();
    let mut tracker = Tracker::new(start.as_ref(), IncrementalSvd::new(0.0).unwrap()).unwrap();
    rows.iter().for_each(|row| _ = tracker.update(Sample::dense(row)).unwrap());
    let batch = singular_values(Mat::from_fn(200, 30, |k, i| rows[k][i]).as_ref()).unwrap();
    assert!(
        tracker
            .singular_values()
            .unwrap()
            .iter()
            .zip(batch)
            .all(|(a, b)| (a / b - 1.0).abs() < 1e-8)
    );
    assert!(largest_angle(&tracker.basis(), &stream.truth().to_owned()) < 1e-8);
}

#[test]
fn grasta_follows_its_recursion_written_out() {
    let (stream, mut x) = problem(40, &[5.0, 3.0], 0.7, 0.5);
    let mut stream = stream.with_outliers(0.1, 10.0, 100.0).unwrap();
    let (mut tracker, rho) = (Grasta::new(x.as_ref(), Step::constant(0.1).unwrap()).unwrap(), 1.8);
    for _ in 0..100 {
        let row = next_row(&mut stream);
        let [seen, y, fitter] = masked(&x, &row);
        let (mut sparse, mut dual, mut w) =
            (Mat::zeros(40, 1), Mat::zeros(40, 1), Mat::zeros(2, 1));
        for _ in 0..20 {
            w = product(fitter.as_ref(), (&y - &sparse - &dual / rho).as_ref());
            let left = &y - product(seen.as_ref(), w.as_ref()) - &dual / rho;
            sparse = Mat::from_fn(40, 1, |i, _| {
                left[(i, 0)].signum() * (left[(i, 0)].abs() - 1.0 / rho).max(0.0)
            });
            dual += (product(seen.as_ref(), w.as_ref()) + &sparse - &y) * rho;
        }
        let whole = -(&dual + (product(seen.as_ref(), w.as_ref()) + &sparse - &y) * rho);
        let pull = &whole - product(x.as_ref(), product(x.transpose(), whole.as_ref()).as_ref());
        let (sin, cos) = (0.1 / 40.0 * pull.norm_l2() * w.norm_l2()).sin_cos();
        let u = &w / w.norm_l2();
        let change = product(x.as_ref(), u.as_ref()) * (cos - 1.0) + &pull * (sin / pull.norm_l2());
        x += product(change.as_ref(), u.transpose());
        tracker.update(Sample::dense(&row)).unwrap();
    }
    assert!(largest_angle(&x, &tracker.basis()) < 1e-9);
}

#[test]
fn a_screened_tracker_starts_at_random_and_follows_a_jump() {
    for listing in TRACKERS {
        let (stream, start) = problem(60, &[6.0, 4.0], 0.8, 0.1);
        let mut stream = stream.with_outliers(0.1, 10.0, 100.0).unwrap();
        let step = Step::constant(if listing.name == "grasta" { 0.005 } else { 0.05 }).unwrap();
        let given = Parameters { step, mu: 0.5, delta: 1.0, ..Parameters::new(0.72) };
        let mut tracker = Screened::new((listing.tracker)(start.as_ref(), &given).unwrap());
        for truth in [stream.truth().to_owned(), start] {
            stream.set_truth(truth.as_ref()).unwrap();
            (0..6000)
                .for_each(|_| _ = tracker.update(Sample::dense(&next_row(&mut stream))).unwrap());
            let angle = largest_angle(&truth, &tracker.basis());
            assert!(angle < 0.04, "{}: {angle}", listing.name);
        }
    }
}

/// A dense sample is screened at a glance, and a sparse one entry by entry.
#[test]
fn the_screen_finds_the_same_in_dense_and_sparse_samples() {
    for (n, rank, alpha) in [(1003, 1, 0.5), (700, 2, 1.0), (1501, 3, 0.4), (1200, 4, 0.8)] {
        let (mut stream, _) = problem(n, &vec![30.0; rank], alpha, 1.0);
        let rule = Grouse::new(Step::constant(0.01).unwrap());
        let mut dense = Screened::new(Tracker::new(stream.truth(), rule).unwrap());
        let (mut sparse, mut mild) = (dense.clone(), 0);
        for k in 0..1200 {
            let mut row = next_row(&mut stream);
            // Mild outliers, gross ones, and a column that comes late.
            row[n - 1 - k % 11] += [6.0, 0.0, 0.0, -6.0, 0.0, 0.0, 1e4][k % 7];
            row[5] = if k < 900 { f64::NAN } else { row[5] };
            let (indices, values): (Vec<_>, Vec<_>) = Sample::dense(&row).entries().unzip();
            dense.update(Sample::dense(&row)).unwrap();
            sparse.update(Sample::sparse(&indices, &values)).unwrap();
            assert_eq!(dense.outliers().len(), sparse.outliers().len(), "sample {k}");
            for (ours, theirs) in dense.outliers().iter().zip(sparse.outliers()) {
                assert_eq!((ours.column, ours.value), (theirs.column, theirs.value));
                assert!((ours.expected - theirs.expected).abs() < 1e-9);
                mild += usize::from(k % 7 == 0 && ours.column == n - 1 - k % 11);
            }
        }
        assert!(mild as f64 > 0.7 * alpha * 1200.0 / 7.0, "{mild}");
        assert!(largest_angle(&dense.basis(), &sparse.basis()) < 1e-10);
        let refusal = dense.update(Sample::dense(&vec![f64::INFINITY; n])).unwrap_err();
        assert!(matches!(refusal, Error::Magnitude { index: 0, .. }));
    }
}
