//! The jobs give the same answers however the table is held, and keep their observer informed.

use std::sync::Mutex;

use subtrack::algorithms::internal::{PartSums, PooledFit};
use subtrack::{Absent, Data, Error, Fit, MatRef, Observer, Sample, Silent, Task, Warning};
use subtrack_linalg::internal::signed_unit;

const COLUMNS: usize = 9;

/// Rank 2 over a little noise, with a third of the cells as gaps.
fn table(rows: usize) -> Vec<f64> {
    let cell = |k: usize| {
        let (row, column) = (k / COLUMNS, k % COLUMNS);
        let term = |j| 3.0 * signed_unit(1, row, j) * signed_unit(2, column, j);
        let value = 10.0 + term(0) + term(1) + 0.3 * signed_unit(3, row, column);
        if signed_unit(4, row, column) > 0.33 { f64::NAN } else { value }
    };
    (0..rows * COLUMNS).map(cell).collect()
}

fn filled(mut data: Data) -> Vec<f64> {
    let mut filled = Vec::new();
    let fitted = Fit::new(2).run(&mut data, &Silent).unwrap();
    fitted.impute(&mut data, &mut filled, &Silent).unwrap();
    filled
}

fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    assert!(a.len() == b.len() && a.iter().chain(b).all(|value| value.is_finite()));
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

#[test]
fn every_layout_gives_the_same_fill() {
    let rows = table(300);
    let expected = filled(Data::from_rows(&rows, COLUMNS).unwrap());

    let by_columns: Vec<f64> = (0..rows.len()).map(|k| rows[k % 300 * COLUMNS + k / 300]).collect();
    let matrix = MatRef::from_column_major_slice(&by_columns, 300, COLUMNS);
    assert_eq!(filled(Data::from_matrix(matrix).unwrap()), expected);

    let (mut offsets, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
    for row in rows.chunks(COLUMNS) {
        indices.extend(Sample::dense(row).entries().map(|entry| entry.0));
        values.extend(Sample::dense(row).entries().map(|entry| entry.1));
        offsets.push(values.len());
    }
    let sparse = |absent| Data::from_sparse_rows(&offsets, &indices, &values, COLUMNS, absent);
    assert!(largest_difference(&filled(sparse(Absent::Gap).unwrap()), &expected) < 1e-9);
    let zeros: Vec<f64> = rows.iter().map(|&x| if x.is_nan() { 0.0 } else { x }).collect();
    assert_eq!(filled(sparse(Absent::Zero).unwrap()), zeros);
}

#[cfg(feature = "files")]
#[test]
fn a_file_gives_the_fill_of_its_array() {
    let (rows, folder) = (table(300), tempfile::tempdir().unwrap());
    let line = |row: &[f64]| row.iter().map(f64::to_string).collect::<Vec<_>>().join(",") + "\n";
    let path = folder.path().join("table.csv");
    std::fs::write(&path, rows.chunks(COLUMNS).map(line).collect::<String>()).unwrap();
    assert_eq!(
        filled(Data::open(&path).unwrap()),
        filled(Data::from_rows(&rows, COLUMNS).unwrap())
    );
}

#[test]
fn bad_arrays_are_named() {
    let message = |result: Result<Data, Error>| result.unwrap_err().to_string();
    assert_eq!(message(Data::from_rows(&[1.0; 5], 2)), "5 values do not make rows of 2");
    assert!(message(Data::from_rows(&[], 0)).contains("no columns"));
    let sparse =
        |offsets, indices| Data::from_sparse_rows(offsets, indices, &[1.0; 2], 3, Absent::Gap);
    assert!(message(sparse(&[0, 3], &[0, 1])).contains("offsets"));
    assert!(message(sparse(&[0, 2], &[0, 3])).contains("row 0"));

    let mut rows = table(20);
    rows[COLUMNS + 4] = f64::NEG_INFINITY;
    let error =
        Fit::new(1).run(&mut Data::from_rows(&rows, COLUMNS).unwrap(), &Silent).unwrap_err();
    assert!(error.to_string().starts_with("row 1, column 4 holds -inf"), "{error}");
}

#[derive(Default)]
struct Log {
    steps: Mutex<Vec<(Option<u64>, u64)>>,
    warnings: Mutex<Vec<Warning>>,
}

impl Observer for Log {
    fn begin(&self, _: Task, total: Option<u64>) {
        self.steps.lock().unwrap().push((total, 0));
    }

    fn advance(&self, steps: u64) {
        self.steps.lock().unwrap().last_mut().unwrap().1 += steps;
    }

    fn warn(&self, warning: &Warning) {
        self.warnings.lock().unwrap().push(warning.clone());
    }
}

#[test]
fn the_observer_hears_every_row_and_every_warning() {
    let mut rows = table(100);
    rows.iter_mut().step_by(COLUMNS).for_each(|cell| *cell = f64::NAN);
    let log = Log::default();
    let fitted = Fit::new(2).run(&mut Data::from_rows(&rows, COLUMNS).unwrap(), &log).unwrap();
    assert_eq!(*log.steps.lock().unwrap(), [(Some(100), 100); 3]);
    assert_eq!(*log.warnings.lock().unwrap(), fitted.warnings());
    let [Warning::UnobservedColumns { columns, .. }] = fitted.warnings() else { panic!() };
    assert_eq!((columns.len(), columns[0].index), (1, 0));
}

#[test]
fn sums_over_parts_give_the_model_of_the_whole() {
    let rows = table(1500);
    let fit =
        |rows| Fit::new(2).run(&mut Data::from_rows(rows, COLUMNS).unwrap(), &Silent).unwrap();
    let pooled = |part_rows: usize| {
        let mut rounds = PooledFit::new(fit(&rows[..40 * COLUMNS]).pca()).unwrap();
        loop {
            let of_part = |part: &[f64]| {
                let mut sums = PartSums::new(&rounds.model(), COLUMNS, 2).unwrap();
                part.chunks(COLUMNS).for_each(|row| sums.add(Sample::dense(row)).unwrap());
                sums.finish()
            };
            let add = |a: Vec<f64>, b: Vec<f64>| a.iter().zip(b).map(|(a, b)| a + b).collect();
            let total = rows.chunks(part_rows * COLUMNS).map(of_part).reduce(add).unwrap();
            if let Some(pca) = rounds.absorb(&total).unwrap() {
                return pca;
            }
        }
    };
    let (whole, in_one, in_many) = (fit(&rows).into_pca(), pooled(1500), pooled(7));
    assert_eq!((in_many.samples(), in_many.counts()), (1500, whole.counts()));
    assert!(largest_difference(in_one.mean().unwrap(), in_many.mean().unwrap()) < 1e-9);
    // The start's means, from 40 rows, are some tenths off.
    assert!(largest_difference(whole.mean().unwrap(), in_many.mean().unwrap()) < 0.005);
    assert!(
        (in_many.noise_variance().unwrap() / whole.noise_variance().unwrap() - 1.0).abs() < 0.01
    );
}

#[test]
fn repeated_passes_give_the_same_bits_on_any_threads() {
    // Wide complete rows, and gaps at a low and at a higher rank, take three different ways.
    for (rows, width, rank, least) in
        [(4000, 301, 3, -1.0), (24_001, 60, 3, -0.6), (24_001, 60, 8, -0.6)]
    {
        let cell = |k: usize| {
            let (row, column) = (k / width, k % width);
            let term = |j| signed_unit(1, row, j) * signed_unit(2, column, j);
            let value = (0..rank).map(term).sum::<f64>() + 0.1 * signed_unit(3, row, column);
            let is_gap = signed_unit(4, row, column) < least || row % 5000 == 777;
            if is_gap { f64::NAN } else { value }
        };
        let table: Vec<f64> = (0..rows * width).map(cell).collect();
        let fit = |threads| {
            let mut data = Data::from_rows(&table, width).unwrap().with_threads(threads);
            let pca = Fit::new(rank).run(&mut data, &Silent).unwrap().into_pca();
            (pca.components().unwrap().to_owned(), pca.mean().unwrap().to_vec())
        };
        let alone = fit(1);
        assert!([2, 4].map(fit).iter().all(|shared| *shared == alone), "rank {rank}");
    }
}
